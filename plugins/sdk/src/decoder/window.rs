//! The recent input, and one window of it.

use std::collections::VecDeque;

use crate::{Features, HISTORY_S, History, Input, Setup, Span, filter_bank::ranges};

/// A span of the stage's input.
#[derive(Clone, Copy, Debug)]
pub struct Window<'a> {
    pub span: Span,
    /// All channels of one sample together.
    pub samples: &'a [f32],
    pub n_channels: usize,
    /// The last vector of the features input that ends inside the window; empty without one.
    pub features: &'a [f64],
    pub history: &'a History,
}

impl Window<'_> {
    /// Each channel's greatest value minus its least.
    pub fn ranges(&self) -> Vec<f64> {
        ranges(self.samples, self.n_channels)
    }

    /// Whether filled-in samples or a cut lie inside it.
    pub fn is_broken(&self) -> bool {
        self.history.is_broken(self.span)
    }
}

pub(super) struct Recent {
    pub history: History,
    /// How many samples before the latest step are at hand.
    pub reach: u64,
    features: VecDeque<Features>,
    n_channels: usize,
}

impl Recent {
    pub fn new(setup: &Setup, n_channels: usize) -> Self {
        // The spare seconds cover the step that an event takes to arrive, and an excerpt's lead.
        let reach = setup.samples(HISTORY_S + 2.0);
        Self {
            history: History::new(n_channels, reach as usize),
            reach,
            features: VecDeque::new(),
            n_channels,
        }
    }

    pub fn push(&mut self, input: &Input) {
        let samples = if self.n_channels == 0 {
            &[]
        } else {
            input.signal()
        };
        self.history.push(input, samples);
        let is_old = |old: &Features| old.span.end + self.reach < input.span.start;
        self.features.drain(..self.features.partition_point(is_old));
        self.features.extend(input.features.iter().cloned());
    }

    /// None unless all of the span is at hand.
    pub fn window(&self, span: Span) -> Option<Window<'_>> {
        let n_ended = (self.features).partition_point(|one| one.span.end <= span.end);
        let last = n_ended.checked_sub(1).map(|last| &self.features[last]);
        let inside = last.filter(|last| last.span.end > span.start);
        Some(Window {
            span,
            samples: self.history.get(span)?,
            n_channels: self.n_channels,
            features: inside.map_or(&[], |last| &last.values),
            history: &self.history,
        })
    }

    pub fn unbroken(&self, span: Span) -> Option<Window<'_>> {
        self.window(span).filter(|window| !window.is_broken())
    }

    /// The spans of the feature vectors inside a span, at least `step` apart.
    pub fn feature_spans(&self, span: Span, step: usize) -> Vec<Span> {
        let mut spans: Vec<Span> = self.features.iter().map(|one| one.span).collect();
        spans.retain(|own| span.start <= own.start && own.end <= span.end);
        spans.dedup_by(|next, last| next.end < last.end + step as u64);
        spans
    }
}
