//! The operator's commands. `inion ctl`, the console's keys and its `:` line all send these.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use serde::{Deserialize, Serialize};

use crate::plugin::PointerPhase;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, Subcommand)]
#[serde(rename_all = "kebab-case")]
pub enum Command {
    /// Report on signal, stages and runs
    Status,
    /// Print the plugins' panels
    Panels,
    /// Begin the next run, or go on after a pause
    Start {
        /// Begin although the pre-run check finds faults; this is journalled
        #[arg(long)]
        force: bool,
    },
    /// Pause the protocol; the interrupted trial is done again
    Pause,
    /// End the present run early
    Abort,
    /// Do the present or last run again
    Repeat,
    /// End the session and close its files
    Quit,
    /// Write a note into the recording
    Note {
        #[arg(required = true, allow_hyphen_values = true)]
        text: Vec<String>,
    },
    /// Send a marker, as an outside program would
    Mark { label: String },
    /// Press a key for the participant
    Respond { key: String },
    /// Click on the scene for the participant; the square from -1 to 1 is always visible
    #[command(allow_negative_numbers = true)]
    Point {
        x: f32,
        y: f32,
        /// One part of a stroke, in place of a whole click
        #[arg(long, value_enum)]
        phase: Option<PointerPhase>,
    },
    /// List bad, missing and bridged channels
    Check,
    /// Measure all impedances, or watch one channel until --stop
    Impedance {
        channel: Option<String>,
        #[arg(long, conflicts_with = "channel")]
        stop: bool,
    },
    /// Leave a channel out, and refit the decoders without it
    Exclude { channel: String },
    /// Take an excluded channel back in
    Include { channel: String },
    /// Replace a stage's plugin
    Swap {
        #[command(flatten)]
        candidate: Candidate,
        #[arg(long, value_enum, default_value_t)]
        at: Moment,
    },
    /// Change parameters of a running stage
    Set {
        #[arg(required = true, value_name = "STAGE.PARAM=VALUE")]
        settings: Vec<String>,
        #[arg(long, value_enum, default_value_t)]
        at: Moment,
    },
    /// Take back the last swap, change of parameters or exclusion
    Undo,
    /// Start a failed stage again
    Restart { stage: String },
    /// Swap a stage whenever its .wasm file changes
    Watch {
        stage: String,
        #[arg(long)]
        off: bool,
    },
    /// Run a candidate beside a live stage, unseen by the participant
    Shadow(Candidate),
    /// Make the shadow the live stage
    Promote {
        #[arg(long, value_enum, default_value_t)]
        at: Moment,
    },
    /// Stop the shadow
    Unshadow,
    /// Carry out one of a plugin's own actions
    Do {
        stage: String,
        action: String,
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Cancel a long fit, or a swap that has not yet taken over
    Cancel,
    /// Save what the decoders have learnt
    SaveModel { path: Option<PathBuf> },
    /// Load a saved model
    LoadModel { path: PathBuf },
    /// Acknowledge the photosensitivity warning, or stop all flicker
    Flicker {
        #[arg(value_enum)]
        permission: Flicker,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, Args)]
pub struct Candidate {
    pub stage: String,
    /// A plugin's name, FILE.wasm, or FILE.wasm#NAME for one of several in a file
    pub plugin: String,
    #[arg(long = "set", value_name = "PARAM=VALUE")]
    pub settings: Vec<String>,
}

/// When a change takes over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Moment {
    /// As soon as it has caught up
    #[default]
    Now,
    /// At the next trial boundary
    Trial,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Flicker {
    Allow,
    Stop,
}

/// A command as it is typed on the console's `:` line.
#[derive(Parser)]
#[command(name = ":", no_binary_name = true, disable_help_subcommand = true)]
pub struct Line {
    #[command(subcommand)]
    pub command: Command,
}

impl Command {
    /// Whether it changes nothing, so that an observer may send it.
    pub fn only_reads(&self) -> bool {
        matches!(self, Self::Status | Self::Panels | Self::Check)
    }
}
