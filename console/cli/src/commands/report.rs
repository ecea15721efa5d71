//! `inion report`.

use std::{
    fs::{self, File},
    io::Read,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use inion_recordings::store;
use inion_study::{Study, document::GENERATOR, report::Report};

use crate::print;

#[derive(clap::Args)]
pub struct Arguments {
    /// Sessions' folders, or folders with sessions below them
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// The page to write; it replaces an earlier report, but no other file
    #[arg(long, value_name = "FILE", default_value = "report.html")]
    out: PathBuf,
    /// Also write a new table with a row for each run
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Leave out the drift maps, for which all the signal is read
    #[arg(long)]
    no_drift: bool,
}

pub fn run(arguments: Arguments, json: bool) -> Result<()> {
    let page = std::path::absolute(&arguments.out)?;
    ensure!(
        !page.exists() || is_report(&page),
        "{} exists and is not a report; choose another file with --out",
        page.display()
    );
    let study = Study::read(&arguments.folders)?;
    let report = Report::new(&study, !arguments.no_drift);
    if let Some(path) = &arguments.csv {
        store::write_new(path, &report.csv()?)?;
    }
    let document = report.document();
    (page.parent().map_or(Ok(()), fs::create_dir_all))
        .and_then(|()| fs::write(&page, document.html()))
        .with_context(|| {
            format!(
                "cannot write {}; choose another file with --out",
                page.display()
            )
        })?;
    if json {
        report.warnings.iter().for_each(|text| print::warn(text));
        let mut value = serde_json::to_value(&report)?;
        value["page"] = page.to_string_lossy().into();
        print::json(&value)?;
    } else {
        print::text(&format!(
            "{document}\nThe page with the charts: {}",
            page.display()
        ));
    }
    study.remarks.require_all()
}

fn is_report(path: &Path) -> bool {
    let mut head = Vec::new();
    let read = path.is_file()
        && File::open(path)
            .and_then(|file| file.take(512).read_to_end(&mut head))
            .is_ok();
    read && String::from_utf8_lossy(&head).contains(GENERATOR)
}
