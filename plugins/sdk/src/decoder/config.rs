//! What the shell needs to know about a method, and the parameters that it adds to the method's own.

use super::Scope;
use crate::{Result, Setup, Span, choice, params};

const MAX_CHANNELS: usize = 256;

choice! {
    pub enum EogLimit { Robust = "robust", MeanSd = "mean-sd" }
}

params! {
    pub struct WindowSettings {
        /// The length of signal that each decision uses.
        window_s: f64 = 1.0, 0.1..=10.0;
        /// How often a decision is made.
        decisions_per_second: f64 = 16.0, 0.1..=100.0;
        /// The time between the windows that are cut from a training trial.
        train_step_s: f64 = 0.5, 0.05..=10.0;
        /// Reject a window in which a filtered channel exceeds this; 0 for no limit.
        reject_uv: f64 = 0.0, 0.0..=1e6;
        /// Raise that limit to this many times the usual peak, where that is more; 0 keeps it fixed.
        reject_ratio: f64 = 2.0, 0.0..=100.0;
        /// The EOG's limit: from the quietest training windows, or the mean + 3 SD of them all.
        eog_limit: EogLimit = EogLimit::Robust;
    }
}

params! {
    pub struct OutlierSettings {
        /// Training leaves out a window whose range is over this many times the usual one; 0 keeps all.
        outlier_ratio: f64 = 10.0, 0.0..=1e6;
    }
}

/// How an example is cut into windows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cut {
    /// Windows that are [`Config::step`] apart. A probe gets the mean of its windows' log weights.
    Sliding,
    /// Windows that follow each other, each a trial of its own. A probe is judged whole.
    Consecutive,
    /// The example is one window, and so is a probe.
    Whole,
}

/// [`Method::new`](super::Method::new) gets the defaults, and changes what it needs.
#[derive(Clone, Debug)]
pub struct Config {
    /// What a saved model must have been made for.
    pub scope: Scope,
    /// The classes that are learnt.
    pub classes: Vec<String>,
    pub min_classes: usize,
    /// A fit needs this many usable trials of each class.
    pub min_trials: usize,
    /// What the operator calls the trials, in the plural.
    pub noun: &'static str,
    pub rate_hz: f64,
    pub n_channels: usize,
    pub cut: Cut,
    /// Samples in a window.
    pub window: usize,
    /// Samples between two training windows.
    pub step: usize,
    /// An example that is shorter than a window is used whole, if it has this many samples.
    pub shortest: usize,
    /// With 0, only probes are answered.
    pub decisions_per_second: f64,
    pub answers_probes: bool,
    /// For a method whose state depends on its own past decisions.
    pub decides_while_catching_up: bool,
    /// With 0, there is neither a cross-validation nor a calibration panel.
    pub n_folds: usize,
    /// Whether `refit-bias` may shift the log weights of the decisions.
    pub refits_bias: bool,
    /// Whether [`Method::adapt`](super::Method::adapt) is called.
    pub adapts: bool,
    /// Whether each trial keeps its signal beside its measurements.
    pub keeps_signal: bool,
    /// Whether the trials' measurements go into the saved model.
    pub saves_trials: bool,
    /// Beyond this the oldest trials are dropped, so that a fit stays within a stage's memory.
    pub max_bytes: usize,
}

impl Config {
    pub(super) fn new(plugin: &str, settings: &WindowSettings, setup: &Setup) -> Self {
        let samples = |seconds: f64| setup.samples(seconds).max(1) as usize;
        let channels = setup.channels().iter();
        Self {
            scope: Scope {
                plugin: plugin.into(),
                inputs: channels.map(|channel| channel.name.clone()).collect(),
                classes: setup.classes.clone(),
                settings: String::new(),
            },
            classes: setup.classes.clone(),
            min_classes: 2,
            min_trials: 1,
            noun: "trials",
            rate_hz: setup.rate_hz,
            n_channels: setup.channels().len(),
            cut: Cut::Sliding,
            window: samples(settings.window_s).max(4),
            step: samples(settings.train_step_s),
            shortest: 4,
            decisions_per_second: settings.decisions_per_second,
            answers_probes: true,
            decides_while_catching_up: false,
            n_folds: 5,
            refits_bias: true,
            adapts: false,
            keeps_signal: false,
            saves_trials: false,
            max_bytes: 48 << 20,
        }
    }

    /// For a method with window parameters of its own.
    pub fn set_window(&mut self, window_s: f64, decisions_per_second: f64) {
        self.window = ((window_s * self.rate_hz).round() as usize).max(1);
        self.decisions_per_second = decisions_per_second;
    }

    pub fn n_classes(&self) -> usize {
        self.classes.len()
    }

    pub fn class(&self, name: &str) -> Option<usize> {
        self.classes.iter().position(|class| class == name)
    }

    /// Samples between two decisions.
    pub fn hop(&self) -> usize {
        ((self.rate_hz / self.decisions_per_second).round() as usize).max(1)
    }

    /// How many training windows hold each sample.
    pub fn overlap(&self) -> f64 {
        match self.cut {
            Cut::Sliding => (self.window as f64 / self.step as f64).max(1.0),
            Cut::Consecutive | Cut::Whole => 1.0,
        }
    }

    /// The windows of a trial or a probe, `step` apart.
    pub fn windows(&self, span: Span, step: usize) -> Vec<Span> {
        let len = match self.cut {
            _ if span.len() < self.shortest.max(1) => return Vec::new(),
            Cut::Sliding => self.window.min(span.len()) as u64,
            Cut::Consecutive | Cut::Whole => span.len() as u64,
        };
        let starts = (span.start..=span.end - len).step_by(step.max(1));
        starts.map(|start| Span::new(start, start + len)).collect()
    }

    /// `is_bounded` is for methods that keep a matrix of channels × channels for each window.
    pub(super) fn check_channels(&self, is_bounded: bool) -> Result {
        let plugin = &self.scope.plugin;
        match self.n_channels {
            0 => Err(format!("{plugin} needs at least one channel")),
            count if is_bounded && count > MAX_CHANNELS => Err(format!(
                "{plugin} takes 1 to {MAX_CHANNELS} channels, not {count}"
            )),
            _ => Ok(()),
        }
    }
}
