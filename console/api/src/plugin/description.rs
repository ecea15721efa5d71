//! What a plugin says about itself.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Filter,
    Decoder,
    Postprocessor,
    Protocol,
    Monitor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PortKind {
    Signal,
    Features,
    Decisions,
    Events,
    Scene,
    Panel,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Port {
    pub name: String,
    pub kind: PortKind,
    pub optional: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    Flag(bool),
    Number(f64),
    Text(String),
    Numbers(Vec<f64>),
    Texts(Vec<String>),
    Table(Vec<Vec<String>>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Parameter {
    pub name: String,
    pub help: String,
    pub default: Value,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub whole: bool,
    pub choices: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ArgumentKind {
    Class,
    Number,
    Text,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Argument {
    pub name: String,
    pub kind: ArgumentKind,
    pub optional: bool,
    pub choices: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Action {
    pub name: String,
    pub help: String,
    pub key: Option<char>,
    pub arguments: Vec<Argument>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Description {
    pub name: String,
    pub version: String,
    pub about: String,
    pub role: Role,
    pub inputs: Vec<Port>,
    pub outputs: Vec<PortKind>,
    pub parameters: Vec<Parameter>,
    pub actions: Vec<Action>,
}

impl Description {
    pub fn puts_out(&self, kind: PortKind) -> bool {
        self.outputs.contains(&kind)
    }

    pub fn takes(&self, kind: PortKind) -> bool {
        self.inputs.iter().any(|port| port.kind == kind)
    }

    /// Whether it can stand in for another plugin: it has the same role, and a filter still puts
    /// out what the stages below it read.
    pub fn can_replace(&self, old: &Self) -> bool {
        let keeps = |kind: PortKind| !old.puts_out(kind) || self.puts_out(kind);
        self.role == old.role
            && (self.role != Role::Filter || (keeps(PortKind::Signal) && keeps(PortKind::Features)))
    }

    /// Its role in words, which tell the two kinds of filter apart.
    pub fn role_in_words(&self) -> String {
        match self.role {
            Role::Filter if self.puts_out(PortKind::Signal) => "a filter of the signal".into(),
            Role::Filter => "a filter that puts out features".into(),
            role => format!("a {role}"),
        }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Filter => "filter",
            Self::Decoder => "decoder",
            Self::Postprocessor => "postprocessor",
            Self::Protocol => "protocol",
            Self::Monitor => "monitor",
        })
    }
}

impl fmt::Display for PortKind {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Signal => "signal",
            Self::Features => "features",
            Self::Decisions => "decisions",
            Self::Events => "events",
            Self::Scene => "scene",
            Self::Panel => "panel",
        })
    }
}

/// As it would be written after `--set`, except for a table, of which only the size is given.
impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Flag(flag) => write!(out, "{flag}"),
            Self::Number(number) => write!(out, "{number}"),
            Self::Text(text) => write!(out, "{text}"),
            Self::Numbers(numbers) => write!(out, "{numbers:?}"),
            Self::Texts(texts) => write!(out, "[{}]", texts.join(", ")),
            Self::Table(rows) => write!(out, "({} rows)", rows.len()),
        }
    }
}
