//! The lines of a session's two logs: what came in, and what came out.

use inion_api::{
    plugin::{Control, Decision, Event, EventKind, Gap},
    status::{Channel, Run, Trial, VoidReason, VoidTrial},
};
use serde::{Deserialize, Serialize};

use crate::{model::Model, plan::StageSpec};

/// A line of `journal.jsonl`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Line {
    /// The entry takes effect before the step that begins at this sample.
    pub at: u64,
    pub entry: Entry,
}

/// Everything from outside but the samples.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Entry {
    /// A marker, response, display report, gap or control of the protocol.
    Event(Event),
    Action(Action),
    Model(Box<Model>),
    Change(Change),
    Undo,
    Shadow(Change),
    Promote,
    Unshadow,
    /// The shadow lags as the next entry ends it: it never made the step that ends at this sample.
    ShadowBehind {
        next_end: u64,
    },
    /// The shadow has failed, or was cancelled.
    ShadowFault(String),
    /// The stage fails here. A time-out cannot be computed again, so every fault is journalled.
    Fault {
        stage: String,
        reason: String,
    },
    /// The stage's next call is told to stop at this report of progress.
    Cancel {
        stage: String,
        report: u64,
    },
    /// A step that ends off the grid, at this sample: at the end of a file, or before a resume.
    ShortStep {
        end: u64,
    },
    DroppedFrames(u64),
    /// The trial under way, if there is one, is void for this reason.
    Interrupt(VoidReason),
    // The rest has no effect on the pipeline.
    Note(String),
    /// The operator started a run in spite of these faults.
    Override(Vec<String>),
    /// Quality and impedance of every channel: at each run's start and end, and every minute.
    Channels(Vec<Channel>),
    /// Something that inion saw or did, in words.
    Remark(String),
    /// The source from a `resume` on, and the options for reading it.
    Source {
        source: String,
        read: serde_json::Map<String, serde_json::Value>,
    },
    /// With the local date and time.
    Resumed(String),
    Closed(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Action {
    pub stage: String,
    pub name: String,
    pub arguments: Vec<String>,
}

/// A swap, new parameters, a restart or another choice of channels.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Change {
    /// In words, for the operator.
    pub text: String,
    /// The stages that are made anew. Those that depend on them follow.
    pub stages: Vec<StageSpec>,
    pub used: Option<Vec<usize>>,
    /// Begin from the stage's last saved state and not from the past, on which it fails.
    pub from_checkpoint: bool,
}

impl Entry {
    pub fn gap(&self) -> Option<Gap> {
        match self {
            Self::Event(Event {
                what: EventKind::Gap(gap),
                ..
            }) => Some(*gap),
            _ => None,
        }
    }

    pub fn ends_shadow(&self) -> bool {
        use Entry::*;
        matches!(
            self,
            Change(_) | Undo | Shadow(_) | Promote | Unshadow | ShadowFault(_)
        )
    }

    /// In words, if it is worth a line in a log or a report.
    pub fn describe(&self) -> Option<String> {
        Some(match self {
            Self::Event(Event {
                what: EventKind::Control(control),
                ..
            }) => match control {
                Control::Start => "start".into(),
                Control::Pause => "pause".into(),
                Control::Abort => "abort the run".into(),
                Control::Repeat => "repeat the run".into(),
            },
            Self::Action(action) => format!(
                "{}: {} {}",
                action.stage,
                action.name,
                action.arguments.join(" ")
            )
            .trim_end()
            .into(),
            Self::Model(_) => "load a model".into(),
            Self::Change(change) => change.text.clone(),
            Self::Undo => "undo the last change".into(),
            Self::Shadow(change) => format!("shadow: {}", change.text),
            Self::Promote => "promote the shadow".into(),
            Self::Unshadow => "stop the shadow".into(),
            Self::ShadowFault(reason) => format!("the shadow has stopped: {reason}"),
            Self::Fault { stage, reason } => format!("{stage} failed: {reason}"),
            Self::Cancel { stage, .. } => format!("cancel the work of {stage}"),
            Self::Note(text) => format!("note: {text}"),
            Self::Override(faults) => format!("started in spite of: {}", faults.join("; ")),
            Self::Remark(text) => text.clone(),
            Self::Resumed(time) => format!("resumed at {time}"),
            Self::Closed(time) => format!("closed at {time}"),
            Self::Event(_)
            | Self::ShortStep { .. }
            | Self::DroppedFrames(_)
            | Self::Interrupt(_)
            | Self::ShadowBehind { .. }
            | Self::Source { .. }
            | Self::Channels(_) => return None,
        })
    }
}

/// A line of `outputs.jsonl`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OutputLine {
    /// The end of the step that made it.
    pub at: u64,
    pub output: Product,
}

/// What the pipeline made of the journal and the samples.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Product {
    Decision {
        stage: String,
        scored: bool,
        decision: Decision,
    },
    /// From a protocol.
    Event {
        stage: String,
        event: Event,
    },
    Trial(Trial),
    Void(VoidTrial),
    /// A run's figures so far. A later line with the same number replaces it.
    Run(Box<Run>),
}
