//! What happens in a session, each thing at its sample index.

use serde::{Deserialize, Serialize};

use super::{Gap, Point, Request, Span};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub name: String,
    pub training: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Purpose {
    Train,
    Review,
    Context,
    Baseline,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Example {
    pub class: String,
    pub span: Span,
    pub purpose: Purpose,
    pub group: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Probe {
    pub id: u32,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Control {
    Start,
    Pause,
    Abort,
    Repeat,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recording {
    pub name: String,
    pub training: Option<bool>,
    pub class: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cue {
    pub class: String,
    pub span: Span,
    pub key: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub chosen: Option<String>,
    pub seconds: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Scalar {
    Number(f64),
    Text(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NamedValue {
    pub name: String,
    pub value: Scalar,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    pub class: String,
    pub span: Span,
    pub probe: Option<u32>,
    pub outcome: Option<Outcome>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub values: Vec<NamedValue>,
}

/// A trial that the system spoilt.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Void {
    pub span: Span,
    pub reason: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shown {
    pub stimulus: u32,
    pub measured: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub questionnaire: String,
    pub item: String,
    pub value: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
pub enum PointerPhase {
    Down,
    Move,
    Up,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pointer {
    pub point: Point,
    pub phase: PointerPhase,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum EventKind {
    RunStart(Run),
    RunEnd(bool),
    Example(Example),
    Probe(Probe),
    Fit,
    Request(Request),
    Gap(Gap),
    Control(Control),
    RecordingStart(Recording),
    RecordingEnd,
    Marker(String),
    Cue(Cue),
    Trial(Trial),
    Response(String),
    Shown(Shown),
    Answer(Answer),
    Waiting(String),
    Finished,
    Void(Void),
    Pointer(Pointer),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub at: u64,
    pub what: EventKind,
}

impl EventKind {
    /// Whether decoders may see it. Everything else could give a test label away.
    pub fn is_for_every_stage(&self) -> bool {
        use EventKind::*;
        matches!(
            self,
            RunStart(_) | RunEnd(_) | Example(_) | Probe(_) | Fit | Request(_) | Gap(_) | Void(_)
        )
    }
}
