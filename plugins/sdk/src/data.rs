//! Reading a step's input and filling its output.

use crate::{Condition, Content, Decision, Event, EventKind, Input, Metric, Output, Panel, Span};

impl Span {
    pub fn new(start: u64, end: u64) -> Self {
        Self { start, end }
    }

    pub fn len(&self) -> usize {
        self.end.saturating_sub(self.start) as usize
    }

    pub fn is_empty(&self) -> bool {
        self.end <= self.start
    }

    pub fn overlaps(&self, other: Span) -> bool {
        self.start < other.end && other.start < self.end
    }
}

impl Input {
    /// The first signal input, all channels of one sample together.
    pub fn signal(&self) -> &[f32] {
        self.signals.first().map_or(&[], Vec::as_slice)
    }
}

impl Decision {
    /// Chooses the class with the greatest weight. The weights are scaled to add up to 1.
    pub fn from_weights(span: Span, mut weights: Vec<f64>) -> Self {
        let total: f64 = weights.iter().sum();
        if !(total.is_finite() && total > 0.0) {
            return Self::unjudged(span);
        }
        weights.iter_mut().for_each(|weight| *weight /= total);
        let best = (0..weights.len()).reduce(|best, class| {
            if weights[class] > weights[best] {
                class
            } else {
                best
            }
        });
        Self {
            weights,
            class: best.map(|class| class as u32),
            ..Self::unjudged(span)
        }
    }

    /// A decision on signal that could not be judged, such as an artefact.
    pub fn unjudged(span: Span) -> Self {
        Self {
            span,
            weights: Vec::new(),
            class: None,
            index: None,
            probe: None,
            margin: None,
            votes: Vec::new(),
        }
    }
}

#[allow(clippy::derivable_impls)] // The struct is generated.
impl Default for Output {
    fn default() -> Self {
        Self {
            signal: Vec::new(),
            features: Vec::new(),
            decisions: Vec::new(),
            events: Vec::new(),
            metrics: Vec::new(),
            scene: None,
            panels: Vec::new(),
            condition: None,
            log: Vec::new(),
        }
    }
}

impl Output {
    pub fn emit(&mut self, at: u64, what: EventKind) {
        self.events.push(Event { at, what });
    }

    /// Sets a figure of the present run. One that is not finite is left out.
    pub fn metric(&mut self, name: &str, value: f64) {
        if value.is_finite() {
            self.metrics.push(Metric {
                name: name.into(),
                value,
            });
        }
    }

    pub fn panel(&mut self, title: &str, content: Content) {
        self.panels.push(Panel {
            title: title.into(),
            content,
        });
    }

    /// Says how the stage is doing, and clears its alarm.
    pub fn condition(&mut self, ready: bool, text: impl Into<String>) {
        self.condition = Some(Condition {
            text: text.into(),
            ready,
            alarm: None,
        });
    }

    /// Raises an alarm in the operator's status line, until the next [`Output::condition`].
    pub fn alarm(&mut self, ready: bool, text: impl Into<String>) {
        let text = text.into();
        self.condition = Some(Condition {
            alarm: Some(text.clone()),
            text,
            ready,
        });
    }
}
