//! The `inion` command.

mod commands;
mod daemon;
mod flags;
mod print;

use std::{io::Write, process::ExitCode};

use anyhow::Result;
use clap::{Parser, Subcommand};
use inion_api::text::printable;
use inion_engine::library::{BuiltIn, Library};

use commands::*;

mod embedded {
    include!(concat!(env!("OUT_DIR"), "/embedded.rs"));
}

/// The experimenter's console for EEG brain-computer interface studies
#[derive(Parser)]
#[command(name = "inion", version, after_help = "Begin with `inion demo`.")]
struct Cli {
    /// Print one JSON value instead of text
    #[arg(long, global = true)]
    json: bool,
    /// Be the session's own process
    #[arg(long, hide = true)]
    serve: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Try a profile on a simulated participant
    Demo(run::Demo),
    /// Record a session, and supervise it in the console
    Run(run::Run),
    /// Go on with a session that was interrupted
    Resume(run::Resume),
    /// List the running sessions
    List,
    /// Open the console on a running session
    Attach(attach::Arguments),
    /// Send one command to a running session
    Ctl(ctl::Arguments),
    /// Calibrate on some recordings and score others
    Evaluate(evaluate::Arguments),
    /// Watch a session again, verify it, or try another decoder on it
    Replay(replay::Arguments),
    /// Describe a recording
    Info(info::Arguments),
    /// Write a recording or a session in another format
    Export(export::Arguments),
    /// Tell whether every session of a study is whole and unaltered
    Check(check::Arguments),
    /// Report on a session or a whole study
    Report(report::Arguments),
    /// Predict a cohort's accuracy from its features and traits
    Predict(predict::Arguments),
    /// List, start and check plugins
    #[command(subcommand)]
    Plugin(plugin::Command),
    /// List, print and check profiles
    #[command(subcommand)]
    Profile(profile::Command),
    /// List serial ports and LSL streams
    Devices(devices::Arguments),
    /// Print shell completions, or write the manual pages
    #[command(subcommand)]
    Generate(generate::Command),
}

fn main() -> ExitCode {
    inion_engine::memory::share_malloc_arenas_under_cap();
    let Cli {
        json,
        serve,
        command,
    } = Cli::parse();
    let done = match command {
        Command::Demo(arguments) => run::demo(arguments, serve, json),
        Command::Run(arguments) => run::run(arguments, serve, json),
        Command::Resume(arguments) => run::resume(arguments, serve, json),
        Command::List => attach::list(json),
        Command::Attach(arguments) => attach::run(arguments),
        Command::Ctl(arguments) => ctl::run(arguments, json),
        Command::Evaluate(arguments) => evaluate::run(arguments, json),
        Command::Replay(arguments) => replay::run(arguments, serve, json),
        Command::Info(arguments) => info::run(arguments, json),
        Command::Export(arguments) => export::run(arguments, json),
        Command::Check(arguments) => check::run(arguments, json),
        Command::Report(arguments) => report::run(arguments, json),
        Command::Predict(arguments) => predict::run(arguments, json),
        Command::Plugin(command) => plugin::run(command, json),
        Command::Profile(command) => profile::run(command, json),
        Command::Devices(arguments) => devices::run(arguments, json),
        Command::Generate(command) => generate::run(command),
    };
    let Err(error) = done else {
        return ExitCode::SUCCESS;
    };
    let message = format!("{error:#}")
        .lines()
        .map(printable)
        .collect::<Vec<_>>()
        .join("\n");
    if serve {
        daemon::announce(Err(message));
    } else {
        let _ = writeln!(std::io::stderr(), "inion: {message}");
    }
    ExitCode::FAILURE
}

fn library() -> Result<Library> {
    Library::new(BuiltIn {
        bundles: embedded::BUNDLES,
        profiles: embedded::PROFILES,
    })
}
