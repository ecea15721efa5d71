//! What a session reports about itself. These are the shapes that `--json` prints.

use std::{collections::BTreeMap, path::PathBuf};

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Status {
    pub pid: u32,
    pub name: String,
    /// The session's folder or, while that cannot be written, the copy that can.
    pub directory: PathBuf,
    /// The folder of the second copy, if there is to be one.
    pub mirror: Option<PathBuf>,
    pub profile: String,
    pub subject: String,
    pub source: String,
    pub simulated: bool,
    /// The session is being played back from its folder.
    pub replay: bool,
    /// Times real time; none is as fast as possible.
    pub speed: Option<f64>,
    pub rate_hz: f64,
    pub samples: u64,
    pub lost_samples: u64,
    /// Samples are arriving and reach the disk.
    pub recording: bool,
    /// Seconds since the session first began.
    pub cap_on_s: f64,
    pub classes: Vec<String>,
    pub protocol: Protocol,
    pub stages: Vec<Stage>,
    /// A candidate that runs unseen beside the live stage of the same id.
    pub shadow: Option<Stage>,
    /// A swap or a long fit that is under way.
    pub work: Option<Work>,
    pub channels: Vec<Channel>,
    /// What the pre-run check finds now.
    pub faults: Vec<String>,
    pub impedance: Impedance,
    pub runs: Vec<Run>,
    pub alarms: Vec<String>,
    pub timing: Timing,
    /// The participant's page, if one is served.
    pub screen: Option<Screen>,
    pub flicker: FlickerState,
    pub consoles: usize,
    /// The latest things that happened, oldest first.
    pub log: Vec<LogLine>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Protocol {
    pub state: ProtocolState,
    /// The open run, or what comes next.
    pub run: Option<String>,
    /// Trials completed in the open run.
    pub trials: usize,
    pub cue: Option<String>,
    /// Why the session itself holds the protocol, such as a failed stage or a hidden page.
    pub holds: Vec<String>,
    /// Set while `start` would be refused for a reason that the operator may waive.
    pub waiver: Option<Waiver>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Waiver {
    /// `flicker allow`
    AllowFlicker,
    /// `start --force`
    Force,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ProtocolState {
    /// The profile has no protocol.
    #[default]
    None,
    Waiting,
    Running,
    Paused,
    Finished,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Stage {
    pub id: String,
    pub plugin: String,
    pub state: StageState,
    /// The plugin's own account of itself, or why it failed.
    pub detail: String,
    /// False while it has no model.
    pub ready: bool,
    /// The stages that feed it.
    pub inputs: Vec<String>,
    /// Mean time for one step, and that time as a share of the step's length.
    pub cost_us: f64,
    pub load: f64,
    pub memory_bytes: usize,
    pub watched: bool,
    pub settings: BTreeMap<String, String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum StageState {
    #[default]
    Running,
    /// A stage that feeds it has failed.
    Starved,
    Failed,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Work {
    pub stage: String,
    pub what: String,
    pub done: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Channel {
    pub name: String,
    /// `eeg`, `eog` and so on.
    pub kind: String,
    pub quality: Quality,
    /// The evidence, in words.
    pub reason: String,
    pub rms_uv: f64,
    /// Seen from above, nose up; the head's outline has radius 1.
    pub position: Option<(f64, f64)>,
    /// Whether it feeds the pipeline.
    pub used: bool,
    pub excluded: bool,
    /// None until measured, and when no tone was found.
    pub impedance_kohm: Option<f64>,
    /// Seconds since the last try.
    pub impedance_age_s: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Quality {
    /// Too little signal yet, or not a channel that is judged.
    #[default]
    Unknown,
    Good,
    Drift,
    Muscle,
    Mains,
    Noisy,
    Bridged,
    Railed,
    Flat,
}

impl Quality {
    pub fn word(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::Good => "good",
            Self::Drift => "drift",
            Self::Muscle => "muscle",
            Self::Mains => "mains",
            Self::Noisy => "noisy",
            Self::Bridged => "bridged",
            Self::Railed => "railed",
            Self::Flat => "flat",
        }
    }

    /// The channel carries no signal of its own.
    pub fn is_bad(self) -> bool {
        self >= Self::Bridged
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Impedance {
    pub supported: bool,
    /// The channel that is driven now.
    pub measuring: Option<String>,
    /// `wet`, `saline`, `dry` or `active`, which sets the two limits.
    pub electrodes: String,
    pub good_below_kohm: f64,
    pub bad_above_kohm: f64,
}

/// The figures of one run. Shares run from 0 to 1; what does not apply is none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Run {
    /// Counted from 1.
    pub number: usize,
    pub name: String,
    pub training: bool,
    pub state: RunState,
    /// Every plugin whose decisions went into the figures.
    pub plugins: Vec<String>,
    pub start_s: f64,
    pub seconds: f64,
    /// The trials that count. Void ones are not among them.
    pub trials: usize,
    /// Trials that were spoilt or cut off, and are in no figure.
    pub void_trials: usize,
    pub correct: Option<usize>,
    pub accuracy: Option<f64>,
    /// The mean of each class's own accuracy, which is the fair figure when classes are unbalanced.
    pub balanced_accuracy: Option<f64>,
    /// The share of right decisions inside trials.
    pub window_accuracy: Option<f64>,
    /// The least accuracy that guessing reaches with a probability of 5% or less.
    pub chance_limit: Option<f64>,
    pub kappa: Option<f64>,
    pub itr_bits_per_minute: Option<f64>,
    pub auc: Option<f64>,
    /// A row per cued class and a column per verdict; the last column is "no verdict".
    pub confusion: Vec<Vec<usize>>,
    /// All outputs of the decoder, between trials too.
    pub decisions: usize,
    pub mean_index: Option<f64>,
    /// Trials that count although a few of their samples were lost.
    pub trials_with_gaps: usize,
    pub dropped_frames: u64,
    /// Figures that plugins report.
    pub metrics: BTreeMap<String, f64>,
    /// The same run as the shadow decoded it.
    pub shadow: Option<Box<Run>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RunState {
    #[default]
    Open,
    Completed,
    Aborted,
}

/// One scored trial.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Trial {
    pub run: usize,
    /// Counted from 1 within the run.
    pub number: usize,
    pub start: u64,
    pub end: u64,
    pub class: String,
    pub verdict: Option<String>,
    /// None when nothing decoded it.
    pub correct: Option<bool>,
    /// Evidence for the second class over the first.
    pub score: Option<f64>,
    pub seconds: Option<f64>,
    pub plugin: Option<String>,
    /// Lost samples lie inside it.
    pub gap: bool,
    pub dropped_frames: u64,
}

/// A trial that the system spoilt or cut off. It is in no figure.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VoidTrial {
    pub run: usize,
    /// The trial's signal; if it was cut off, from its cue to the interruption.
    pub start: u64,
    pub end: u64,
    pub class: String,
    pub reason: VoidReason,
    /// The protocol saw it through. False when it was cut off.
    pub completed: bool,
    /// The sample of its cue's marker, if it had a cue of its own.
    pub cue: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum VoidReason {
    LostSignal,
    Impedance,
    /// The signal breaks off, as at the end of a file.
    Cut,
    StageFailed,
    Paused,
    Aborted,
    Quit,
    Crash,
}

impl VoidReason {
    pub fn text(self) -> &'static str {
        match self {
            Self::LostSignal => "signal was lost",
            Self::Impedance => "an impedance was measured",
            Self::Cut => "the signal broke off",
            Self::StageFailed => "a stage had failed",
            Self::Paused => "the protocol was paused",
            Self::Aborted => "the run was aborted",
            Self::Quit => "the session was ended",
            Self::Crash => "the session crashed",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Timing {
    /// From a block's arrival to its decision's publication, over the latest decisions.
    pub latency_median_ms: Option<f64>,
    pub latency_p99_ms: Option<f64>,
    /// The share of real time that the pipeline needs.
    pub load: f64,
    /// How much signal waits for the pipeline.
    pub behind_s: f64,
    /// How long decisions paused at the last swap.
    pub swap_pause_ms: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Screen {
    /// With its token; observers get an empty text.
    pub address: String,
    pub connected: bool,
    pub visible: bool,
    pub refresh_hz: Option<f64>,
    pub dropped_frames: u64,
    /// The browser plays nothing until the page has had a click or a key.
    pub muted: bool,
    /// Those that the page has yet to fetch and decode.
    pub stimuli_loading: usize,
    /// The first stimulus that the browser failed on.
    pub undecodable: Option<String>,
    /// Only when a channel carries a photodiode.
    pub photodiode: Option<ScreenDelay>,
}

/// From the stimuli's markers to the light on the screen.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ScreenDelay {
    pub stimuli: u64,
    /// The stimuli for which the diode showed no flash.
    pub missed: u64,
    /// The mean and the standard deviation of the latest 1000 delays.
    pub delay_ms: Option<f64>,
    pub jitter_ms: Option<f64>,
}

impl std::fmt::Display for ScreenDelay {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        if let Some(delay_ms) = self.delay_ms {
            write!(out, "delay {delay_ms:.1} ms, ")?;
        }
        if let Some(jitter_ms) = self.jitter_ms {
            write!(out, "jitter {jitter_ms:.1} ms, ")?;
        }
        let n_seen = self.stimuli.saturating_sub(self.missed);
        write!(out, "saw {n_seen} of {} stimuli", self.stimuli)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FlickerState {
    #[default]
    Unused,
    /// A scene wants to flicker, and the operator has not allowed it.
    Withheld,
    Allowed,
}

pub const PHOTOSENSITIVITY_WARNING: &str = "Flicker can trigger seizures in people with photosensitive \
    epilepsy. Ask the participant about seizures and migraine before you allow it.";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LogLine {
    /// Seconds of signal.
    pub at_s: f64,
    pub text: String,
}
