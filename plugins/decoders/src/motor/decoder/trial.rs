//! Training trials, kept as the covariances of their windows.

use inion_math::Matrix;
use inion_sdk::{History, Span};
use serde::{Deserialize, Serialize};

use super::gate::Levels;
use crate::motor::validation::Label;

/// The shape of the problem, and how trials are cut into windows.
#[derive(Clone, Copy, Debug)]
pub struct Windows {
    pub n_channels: usize,
    pub n_classes: usize,
    pub rate_hz: f64,
    /// Samples in a window.
    pub len: usize,
    /// Samples between two training windows.
    pub step: usize,
    /// Samples between two decisions.
    pub hop: usize,
}

impl Windows {
    /// The training windows of a span. A span shorter than a window is used whole.
    pub fn within(self, span: Span) -> impl Iterator<Item = Span> {
        let len = self.len.min(span.len()) as u64;
        let starts = (span.start..=span.end - len).step_by(self.step);
        starts.map(move |start| Span::new(start, start + len))
    }

    /// How many training windows hold each sample.
    pub fn overlap(self) -> f64 {
        (self.len as f64 / self.step as f64).max(1.0)
    }

    /// The samples of a span that is counted from the start of `samples`.
    pub fn cut(self, samples: &[f32], span: Span) -> &[f32] {
        &samples[span.start as usize * self.n_channels..span.end as usize * self.n_channels]
    }
}

/// A span of signal, after up to a second in which a filter can settle.
#[derive(Clone, Debug, Default)]
pub struct Excerpt {
    /// Samples before the span.
    pub lead: usize,
    pub samples: Vec<f32>,
}

impl Excerpt {
    pub fn of(history: &History, span: Span, rate_hz: f64) -> Option<Self> {
        let longer = Span::new(span.start.saturating_sub(rate_hz as u64), span.end);
        let whole = history.get(longer).filter(|_| !history.is_broken(longer));
        Some(Self {
            lead: whole.map_or(0, |_| longer.len() - span.len()),
            samples: whole.or(history.get(span))?.to_vec(),
        })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Window {
    pub covariance: Matrix,
    /// Counted from the trial's start.
    pub span: Span,
    pub levels: Levels,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trial {
    pub label: Label,
    /// Trials with the same number come from one unbroken run.
    pub run: u32,
    /// It came with a saved model.
    pub restored: bool,
    pub windows: Vec<Window>,
    /// Empty unless the method needs it. No signal goes into a saved model.
    #[serde(skip)]
    pub signal: Excerpt,
}

impl Trial {
    pub fn covariances(&self) -> impl Iterator<Item = &Matrix> {
        self.windows.iter().map(|window| &window.covariance)
    }

    pub fn bytes(&self) -> usize {
        8 * self.covariances().map(Matrix::len).sum::<usize>() + 4 * self.signal.samples.len()
    }
}

pub fn labels<'a>(trials: impl IntoIterator<Item = &'a Trial>) -> Vec<Label> {
    trials.into_iter().map(|trial| trial.label).collect()
}
