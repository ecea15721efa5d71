//! `inion check`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use inion_study::{
    catalogue::session_folders,
    integrity::{State, Verdict},
};
use serde_json::json;

use crate::print::{self, Progress};

#[derive(clap::Args)]
pub struct Arguments {
    /// Sessions' folders, or folders with sessions below them
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
}

pub fn run(arguments: Arguments, json: bool) -> Result<()> {
    let folders = session_folders(&arguments.folders)?;
    let (bar, mut verdicts) = (Progress::new(), Vec::new());
    for folder in &folders {
        let share = verdicts.len() as f64 / folders.len() as f64;
        bar.show(&folder.to_string_lossy(), share);
        verdicts.push(Verdict::of(folder));
    }
    drop(bar);

    let n_failed = verdicts.iter().filter(|one| !one.passes()).count();
    if json {
        print::json(&json!({"passed": n_failed == 0, "sessions": verdicts}))?;
    } else {
        for verdict in &verdicts {
            describe(verdict, &verdicts);
        }
    }
    ensure!(
        n_failed == 0,
        "not whole: {n_failed} of {} sessions' folders",
        verdicts.len()
    );
    Ok(())
}

fn describe(verdict: &Verdict, all: &[Verdict]) {
    let (state, folder) = (print::word(&verdict.state), verdict.directory.display());
    print::text(&format!("{state:<11} {folder}"));
    let detail = |text: &str| print::text(&format!("{:13}{text}", ""));
    for problem in &verdict.problems {
        detail(&format!("{} {}", problem.file, problem.text));
    }
    if !verdict.added.is_empty() {
        detail(&format!(
            "not in its checksums: {}",
            verdict.added.join(", ")
        ));
    }
    match verdict.state {
        State::Readable => {
            detail("inion 0.1.0 wrote no checksums; `inion replay DIR --verify` checks its results")
        }
        State::Interrupted => detail("it was never closed; `inion resume DIR` and `quit` close it"),
        State::Whole | State::Recording | State::Damaged => {}
    }
    let is_whole_copy = |other: &&Verdict| other.state == State::Whole && other.id == verdict.id;
    if let Some(copy) = all.iter().find(is_whole_copy).filter(|_| !verdict.passes()) {
        detail(&format!("a whole copy is in {}", copy.directory.display()));
    }
}
