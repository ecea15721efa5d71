//! Short ways to write a test's inputs and to read a plugin's outputs.

use super::Rig;
use crate::{Decision, EventKind, Example, Output, Plugin, Purpose, Run, Span, Trial};

/// The latest value of a metric.
pub fn metric(output: &Output, name: &str) -> Option<f64> {
    let found = output.metrics.iter().rfind(|metric| metric.name == name);
    found.map(|metric| metric.value)
}

pub fn alarm(output: &Output) -> Option<&str> {
    output.condition.as_ref()?.alarm.as_deref()
}

pub fn run_start(training: bool) -> EventKind {
    let name = "run".into();
    EventKind::RunStart(Run { name, training })
}

pub fn trial(class: &str, span: Span, probe: Option<u32>) -> EventKind {
    EventKind::Trial(Trial {
        probe,
        ..Trial::new(class, span)
    })
}

impl<P: Plugin> Rig<P> {
    /// The latest value of a metric. It panics if there is none.
    pub fn metric(&self, name: &str) -> f64 {
        metric(&self.output, name).expect(name)
    }

    /// The present alarm, or an empty text.
    pub fn alarm(&self) -> &str {
        alarm(&self.output).unwrap_or_default()
    }

    /// Marks the next samples as a training example.
    pub fn teach(&mut self, class: &str, n_samples: u64) {
        self.send(EventKind::Example(Example {
            class: class.into(),
            span: Span::new(self.now, self.now + n_samples),
            purpose: Purpose::Train,
            group: self.now as u32,
        }));
    }

    /// One step that ends with a decision on the last `n_window` samples.
    pub fn step_deciding(&mut self, n_window: u64, class: Option<u32>, index: f64) {
        let end = self.now + self.step as u64;
        self.decide(Decision {
            class,
            index: Some(index),
            ..Decision::unjudged(Span::new(end.saturating_sub(n_window), end))
        });
        self.advance(self.step);
    }
}
