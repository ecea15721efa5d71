//! How much memory and time a stage may use.

use inion_api::plugin::{Event, EventKind};
use serde::{Deserialize, Serialize};

/// Times are processor time, so a busy machine does not make a stage fail.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Limits {
    pub memory_mb: f64,
    pub step_ms: f64,
    pub fit_s: f64,
    /// For one step, beyond the signal itself.
    pub output_kb: f64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            memory_mb: 512.0,
            step_ms: 1000.0,
            fit_s: 300.0,
            output_kb: 2048.0,
        }
    }
}

/// Which time limit a step is under. Any call that reports progress gets the limit of a fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pace {
    Step,
    Command,
    Fit,
}

impl Pace {
    pub fn of<'a>(events: impl IntoIterator<Item = &'a Event>) -> Self {
        let pace = |event: &Event| match event.what {
            EventKind::Fit => Self::Fit,
            EventKind::Example(_) | EventKind::Request(_) | EventKind::RunEnd(_) => Self::Command,
            _ => Self::Step,
        };
        events.into_iter().map(pace).max().unwrap_or(Self::Step)
    }
}

/// Setting up, saving or taking in an example may be slower than a step, but a mistake there
/// should not keep the operator waiting for as long as a fit may take.
pub(super) const CHORE_S: f64 = 10.0;
