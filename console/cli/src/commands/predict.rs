//! `inion predict`.

use std::{
    path::PathBuf,
    sync::atomic::{AtomicUsize, Ordering},
};

use anyhow::Result;
use inion_study::{
    Study,
    predict::{Cohort, Options},
};

use crate::print::{self, Progress};

#[derive(clap::Args)]
pub struct Arguments {
    /// Folders with the cohort's sessions below them
    #[arg(value_name = "DIR", required_unless_present = "traits")]
    folders: Vec<PathBuf>,
    /// A table with a column `participant` and a column for each trait; may be repeated
    #[arg(long, value_name = "CSV")]
    traits: Vec<PathBuf>,
    /// What to predict: accuracy, another figure of the runs, or a column of the traits
    #[arg(long, value_name = "NAME", default_value = "accuracy")]
    target: String,
    /// Use only these features; `smr*` stands for all that begin so
    #[arg(long, value_name = "A,B,...", value_delimiter = ',')]
    features: Vec<String>,
    /// The kind of penalty
    #[arg(long, value_enum, default_value = "lasso")]
    model: Regression,
    /// Leave out participants more than two standard deviations from the mean target
    #[arg(long)]
    drop_outliers: bool,
    /// Shuffles of the target, for the chance level
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u32).range(..=10_000))]
    permutations: u32,
    /// Seeds the shuffles
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Regression {
    Lasso,
    ElasticNet,
}

pub fn run(arguments: Arguments, json: bool) -> Result<()> {
    let study = Study::read(&arguments.folders)?;
    let mut cohort = Cohort::of(&study)?;
    for path in &arguments.traits {
        cohort.add_traits(path)?;
    }
    let options = Options {
        target: arguments.target,
        features: arguments.features,
        elastic_net: arguments.model == Regression::ElasticNet,
        drop_outliers: arguments.drop_outliers,
        permutations: arguments.permutations as usize,
        seed: arguments.seed,
    };
    let (bar, n_done) = (Progress::new(), AtomicUsize::new(0));
    let prediction = cohort.predict(&options, &|more| {
        let done = n_done.fetch_add(more, Ordering::Relaxed) + more;
        bar.show("permutations", done as f64 / options.permutations as f64);
    })?;
    drop(bar);
    if json {
        print::json(&prediction)?;
    } else {
        print::text(&prediction.document().to_string());
    }
    study.remarks.require_all()
}
