//! `inion list` and `attach`.

use std::{thread, time::Duration};

use anyhow::{Result, bail, ensure};
use inion_api::{
    client::{Client, sessions},
    command::Command,
    status::Status,
    wire::{Ending, Role},
};
use inion_engine::archive::Archive;
use inion_tui::Exit;

use crate::{daemon, flags::Console, print};

#[derive(clap::Args)]
pub struct Arguments {
    /// Needed when several sessions are running
    name: Option<String>,
    /// Look without being able to change anything
    #[arg(long)]
    observe: bool,
    /// Show the participant's scene, and send the keys as responses
    #[arg(long, conflicts_with = "observe")]
    participant: bool,
    #[command(flatten)]
    console: Console,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let name = match (arguments.name, sessions()?.as_slice()) {
        (Some(name), _) => name,
        (None, [only]) => only.clone(),
        (None, []) => bail!("no session is running; start one with `inion run` or `inion demo`"),
        (None, several) => bail!(
            "several sessions are running; name one of {}",
            several.join(", ")
        ),
    };
    let role = match (arguments.observe, arguments.participant) {
        (true, _) => Role::Observer,
        (_, true) => Role::Participant,
        _ => Role::Operator,
    };
    console(&name, role, arguments.console)
}

/// Opens the console, and afterwards says how things stand.
pub fn console(name: &str, role: Role, console: Console) -> Result<()> {
    let before = status(name)?;
    ensure!(
        daemon::has_terminal(),
        "the console needs a terminal (over SSH, use `ssh -t`); `inion ctl {name} status` needs none"
    );
    let is_recorded = !before.replay && role != Role::Participant;
    let mut client = Client::connect(name, Role::Observer)?;
    let ending = is_recorded.then(|| thread::spawn(move || client.ending()));
    match (inion_tui::attach_with(name, role, console.into())?, ending) {
        (_, None) => {}
        (Exit::Detached, _) => print::text(&format!("detached; `inion attach {name}` goes back")),
        (Exit::Ended, Some(ending)) => {
            // A session that was killed says nothing more.
            let told = ending.join().ok().and_then(Result::ok);
            let ending = told.unwrap_or(Ending {
                directory: before.directory,
                ..Ending::default()
            });
            summarise(&ending, before.simulated)?;
        }
    }
    Ok(())
}

fn summarise(ending: &Ending, simulated: bool) -> Result<()> {
    if let Some(failure) = &ending.failure {
        bail!("{failure}");
    }
    let (archive, folder) = (
        Archive::open(&ending.directory)?,
        ending.directory.display(),
    );
    print::runs(&archive.scores()?.0);
    let simulated = if simulated { "simulated " } else { "" };
    print::text(&format!("the {simulated}session is in {folder}"));
    ending.warnings.iter().for_each(|text| print::warn(text));
    ensure!(
        archive.was_closed()?,
        "the session did not end properly; `inion resume {folder}` goes on with it"
    );
    Ok(())
}

pub fn list(json: bool) -> Result<()> {
    let mut all = Vec::new();
    for name in sessions()? {
        match status(&name) {
            Ok(status) => all.push(status),
            Err(error) => print::warn(&format!("{name}: {error:#}")),
        }
    }
    if json {
        return print::json(&all);
    }
    if all.is_empty() {
        print::text("no session is running");
        return Ok(());
    }
    let rows = all.into_iter().map(|status| {
        let (protocol, minutes) = (
            print::word(&status.protocol.state),
            format!("{:.0} min", status.cap_on_s / 60.0),
        );
        vec![
            status.name,
            status.profile,
            status.subject,
            status.source,
            protocol,
            minutes,
            status.consoles.to_string(),
            status.alarms.len().to_string(),
        ]
    });
    print::table(
        &[
            "name", "profile", "subject", "source", "protocol", "age", "consoles", "alarms",
        ],
        rows,
    );
    Ok(())
}

fn status(name: &str) -> Result<Status> {
    let mut client = Client::connect(name, Role::Observer)?;
    client.set_patience(Some(Duration::from_secs(20)))?;
    Ok(serde_json::from_value(
        client.command(Command::Status)?.value,
    )?)
}
