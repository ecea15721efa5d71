//! `inion replay`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use inion_api::{command::Candidate, wire::Role};
use inion_engine::{
    amend::Amendment,
    archive::Archive,
    journal::Change,
    library::Library,
    replay::{Replay, verify},
};
use serde_json::json;

use super::attach;
use crate::{
    daemon,
    flags::{Console, Speed},
    library, print,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// The session's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Reproduce every decision bit for bit, or name the first difference
    #[arg(long, conflicts_with_all = ["swaps", "settings"])]
    verify: bool,
    /// Score the session as another plugin would have decoded it
    #[arg(long = "swap", value_name = "STAGE=PLUGIN")]
    swaps: Vec<String>,
    /// Score the session as it would have been with another parameter
    #[arg(long = "set", value_name = "STAGE.PARAM=VALUE")]
    settings: Vec<String>,
    /// Times real time, in the console
    #[arg(long, value_name = "N|max", default_value = "1")]
    speed: Speed,
    #[command(flatten)]
    console: Console,
}

pub fn run(arguments: Arguments, serve: bool, json: bool) -> Result<()> {
    let what_if = !arguments.swaps.is_empty() || !arguments.settings.is_empty();
    if serve {
        return inion_session::play_back(
            &arguments.folder,
            arguments.speed.0,
            &library()?,
            |status| daemon::announce(Ok(status)),
        );
    }
    if !arguments.verify && !what_if && !json && daemon::has_terminal() {
        return attach::console(&daemon::spawn()?.name, Role::Operator, arguments.console);
    }
    let (archive, library) = (Archive::open(&arguments.folder)?, library()?);
    let progress = print::Progress::new();
    if arguments.verify {
        let verified = verify(&archive, &library, |share| {
            progress.show("verifying", share)
        })?;
        drop(progress);
        if json {
            let mut value = serde_json::to_value(&verified)?;
            value["verified"] = true.into();
            return print::json(&value);
        }
        print::text(&format!(
            "verified: {} decisions, {} events and {} trials from {} samples are the same, bit for bit",
            verified.decisions, verified.events, verified.trials, verified.samples
        ));
        if verified.unrecorded > 0 {
            print::text(&format!(
                "the session was cut short, and its last {} outputs were never stored",
                verified.unrecorded
            ));
        }
        return Ok(());
    }

    let mut replay = Replay::open(&archive, &library)?;
    if what_if {
        // Tried first, so that a slip does not wait for the end of a long replay.
        change(&arguments, &replay, &library)?;
    }
    while replay.step()?.is_some() {
        progress.show("replaying", replay.sample_reader.share_read());
    }
    let recorded = replay.pipeline.runs().to_vec();
    let mut runs = recorded.clone();
    if what_if {
        let shadow = replay.what_if(change(&arguments, &replay, &library)?)?;
        replay.pipeline.check_learnt(&shadow)?;
        shadow
            .not_repeated
            .iter()
            .for_each(|what| progress.warn(&format!("not carried over: {what}")));
        runs = shadow.runs().to_vec();
    }
    drop(progress);
    if json {
        return print::json(
            &json!({"runs": runs, "recorded": recorded, "simulated": archive.manifest.simulated}),
        );
    }
    print::text("as recorded:");
    print::runs(&recorded);
    if what_if {
        print::text(
            "\nwith the change (the participant saw the recorded feedback, and might have done otherwise):",
        );
        print::runs(&runs);
    }
    Ok(())
}

fn change(arguments: &Arguments, replay: &Replay, library: &Library) -> Result<Change> {
    let amendment = Amendment {
        plan: replay.pipeline.plan(),
        library,
        directory: Path::new(""),
    };
    let mut change = Change::default();
    for swap in &arguments.swaps {
        let (stage, plugin) = swap
            .split_once('=')
            .with_context(|| format!("write --swap {swap} as STAGE=PLUGIN"))?;
        let candidate = Candidate {
            stage: stage.into(),
            plugin: plugin.into(),
            settings: Vec::new(),
        };
        change.stages.extend(amendment.swap(&candidate)?.stages);
    }
    amendment.set(change, &arguments.settings)
}
