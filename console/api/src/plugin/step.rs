//! What goes into one step of a stage, and what comes out.

use serde::{Deserialize, Serialize};

use super::{Event, Panel, Scene, Span};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Features {
    pub span: Span,
    pub values: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Vote {
    pub weights: Vec<f64>,
    pub highlighted: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Decision {
    pub span: Span,
    pub weights: Vec<f64>,
    pub class: Option<u32>,
    pub index: Option<f64>,
    pub probe: Option<u32>,
    pub margin: Option<f64>,
    pub votes: Vec<Vote>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Metric {
    pub name: String,
    pub value: f64,
}

/// A stage's own account of itself; it holds until the next one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Condition {
    pub text: String,
    pub ready: bool,
    pub alarm: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Input {
    pub span: Span,
    pub signals: Vec<Vec<f32>>,
    pub features: Vec<Features>,
    pub decisions: Vec<Decision>,
    pub further_decisions: Vec<Vec<Decision>>,
    pub events: Vec<Event>,
    pub catching_up: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Output {
    pub signal: Vec<f32>,
    pub features: Vec<Features>,
    pub decisions: Vec<Decision>,
    pub events: Vec<Event>,
    pub metrics: Vec<Metric>,
    pub scene: Option<Scene>,
    pub panels: Vec<Panel>,
    pub condition: Option<Condition>,
    pub log: Vec<String>,
}

/// What a stage has learnt, or where a protocol stands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub version: u32,
    pub bytes: Vec<u8>,
}
