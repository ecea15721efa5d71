//! `inion evaluate`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use inion_engine::{
    evaluate::{Evaluation, InputFile},
    model::Model,
    profile::Overrides,
};
use inion_recordings::ReadOptions;
use serde_json::json;

use crate::{flags::Changes, library, print};

#[derive(clap::Args)]
pub struct Arguments {
    /// A built-in profile or a YAML file
    profile: String,
    /// Recordings to calibrate on; CLASS=FILE labels a whole file, and SESSION#1,3 takes those runs
    #[arg(long, num_args = 1.., value_name = "FILE")]
    train: Vec<String>,
    /// Recordings to score, each played from the calibrated state
    #[arg(long, num_args = 1.., value_name = "FILE", required_unless_present = "save_model")]
    test: Vec<String>,
    /// Learn from the first N trials of each class only
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    trials_per_class: Option<u32>,
    /// Begin with a saved model, or the last one of a session's folder
    #[arg(long, value_name = "FILE|DIR")]
    model: Option<PathBuf>,
    /// Save the calibrated model, for `inion run --model`
    #[arg(long, value_name = "FILE", requires = "train")]
    save_model: Option<PathBuf>,
    /// Seeds the plugins' random numbers
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    read: ReadOptions,
}

pub fn run(arguments: Arguments, json: bool) -> Result<()> {
    if let Some(path) = &arguments.save_model {
        ensure!(
            !path.exists(),
            "{} exists already; choose another name",
            path.display()
        );
    }
    let library = library()?;
    let settings = arguments
        .trials_per_class
        .iter()
        .map(|count| format!("paradigm.trials_per_class={count}"))
        .collect();
    let overrides = Overrides {
        recorded: true,
        settings,
        ..Overrides::default()
    };
    let profile = arguments
        .changes
        .load(&arguments.profile, overrides, &library)?;
    let inputs = |files: &[String]| {
        files
            .iter()
            .map(|file| InputFile::parse(file))
            .collect::<Vec<_>>()
    };
    let progress = print::Progress::new();
    let evaluation = Evaluation {
        profile: &profile,
        library: &library,
        read: &arguments.read,
        seed: arguments.seed,
        progress: &|path, share| progress.show(&path.to_string_lossy(), share),
        warn: &|text| progress.warn(text),
    };
    let model = arguments.model.as_deref().map(Model::read).transpose()?;
    let test = inputs(&arguments.test);
    let learnt_from = (arguments.model.iter())
        .find_map(|path| InputFile::parse(&path.to_string_lossy()).recording());
    for file in &test {
        if file.runs.is_none() && learnt_from.is_some() && file.recording() == learnt_from {
            progress.warn(&format!(
                "{}: the model was trained in this same session, so its score says little about \
                 new signal; SESSION#N takes only the run N",
                file.path.display()
            ));
        }
    }
    let evaluated = evaluation.run(&inputs(&arguments.train), &test, model)?;
    drop(progress);
    if let Some(path) = &arguments.save_model {
        evaluated.model.context("nothing was learnt")?.write(path)?;
    }
    if json {
        return print::json(
            &json!({"runs": evaluated.runs, "training": evaluated.training, "simulated": evaluated.simulated}),
        );
    }
    print::runs(&evaluated.runs);
    if evaluated.simulated {
        print::text("SIMULATED signal: its accuracy is no evidence for a method");
    }
    arguments
        .save_model
        .iter()
        .for_each(|path| print::text(&format!("saved {}", path.display())));
    Ok(())
}
