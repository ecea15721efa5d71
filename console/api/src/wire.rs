//! The control socket's protocol: one line of JSON asks, one line answers.
//!
//! Clients fetch what they draw, so a frozen client leaves nothing waiting in the session.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::{
    command::Command,
    plugin::{Decision, Description, Panel, Scene, Tone},
    status::Status,
};

pub const VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    Operator,
    /// May look, and nothing else.
    Observer,
    /// Gets the scene without its operator-only shapes, and may respond and point.
    Participant,
}

/// The first line of a connection.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hello {
    pub version: u32,
    pub role: Role,
    /// Where the client's relative paths begin.
    pub directory: PathBuf,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Request {
    /// Answered with a [`Reply`].
    Command(Command),
    /// Answered with a [`Frame`].
    View(View),
    /// Answered with a [`Catalogue`].
    Catalogue,
    /// Answered with an [`Ending`], once the session has ended.
    Ending,
}

/// How a session ended.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ending {
    /// The folder that holds it, which after a failure is not the one that it began in.
    pub directory: PathBuf,
    /// About the copies that are not whole.
    pub warnings: Vec<String>,
    /// Why it did not end well.
    pub failure: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Reply {
    /// For people; may have several lines.
    pub text: String,
    /// For `--json`.
    pub value: serde_json::Value,
}

/// What a client wants to draw.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct View {
    pub traces: Option<TraceView>,
    /// Indices into [`Status::channels`].
    pub spectra: Vec<usize>,
    pub panels: bool,
    pub scene: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TraceView {
    pub first_channel: usize,
    pub n_channels: usize,
    /// At most [`MAX_TRACE_S`].
    pub seconds: f64,
    pub n_columns: usize,
    /// Leaves out the display filter, which takes away drift and mains hum.
    pub raw: bool,
}

pub const MAX_TRACE_S: f64 = 20.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Frame {
    /// A participant gets the default.
    pub status: Status,
    pub traces: Option<Traces>,
    pub spectra: Vec<Spectrum>,
    /// With the id of the stage that each comes from.
    pub panels: Vec<(String, Panel)>,
    /// All stages' scenes, laid over one another.
    pub scene: Option<Scene>,
    /// The tones that began since this client's last frame.
    pub tones: Vec<Tone>,
    /// The scored stage's latest.
    pub decision: Option<Decision>,
    /// Rises whenever the [`Catalogue`] changes.
    pub generation: u64,
}

/// The latest signal, cut into columns. Column `n` of the session always covers the same samples,
/// so a sweeping display redraws only the newest ones.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Traces {
    /// The number of the first column here, counted from the start of the session.
    pub first_column: u64,
    /// For each channel, the least and greatest microvolts of each column, oldest first.
    pub channels: Vec<Vec<(f32, f32)>>,
    /// Markers and cues, by column number.
    pub markers: Vec<(u64, String)>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spectrum {
    pub channel: usize,
    pub step_hz: f64,
    /// Decibels over 1 µV²/Hz, from 0 Hz up.
    pub decibels: Vec<f32>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Catalogue {
    /// What each stage runs now, by its id.
    pub stages: Vec<(String, Description)>,
    /// The names that `swap` and `shadow` accept.
    pub plugins: Vec<String>,
    /// Their descriptions.
    pub offers: Vec<Description>,
}
