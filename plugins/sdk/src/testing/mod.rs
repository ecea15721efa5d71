//! Runs a plugin natively, for its unit tests.

use std::cell::Cell;

#[cfg(feature = "interface-2")]
mod shorthand;

#[cfg(feature = "interface-2")]
pub use shorthand::*;

use crate::{
    Channel, Decision, Event, EventKind, Input, Output, Plugin, Setup, Shown, Span, interface,
};

thread_local! {
    static REPORTS_LEFT: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Plays an operator who cancels long work after that many reports of progress.
pub fn cancel_after(reports: Option<usize>) {
    REPORTS_LEFT.set(reports);
}

pub(crate) fn progress(_done: f32, _what: &str) -> bool {
    let left = REPORTS_LEFT.get();
    REPORTS_LEFT.set(left.map(|left| left.saturating_sub(1)));
    left != Some(0)
}

/// A setup with one signal input of EEG channels without positions.
pub fn setup(rate_hz: f64, channels: &[&str], classes: &[&str]) -> Setup {
    let channel = |name: &&str| Channel {
        name: name.to_string(),
        kind: "eeg".into(),
        position: None,
    };
    Setup {
        signals: vec![channels.iter().map(channel).collect()],
        ..interface::bare_setup(rate_hz, crate::params::strings(classes))
    }
}

/// A step in which nothing comes in.
pub fn input(span: Span) -> Input {
    interface::bare_input(span)
}

/// Feeds a plugin step by step and gathers all that it puts out. Like inion, it answers each
/// stimulus with a `Shown` event. An error from the plugin is a panic.
pub struct Rig<P> {
    pub plugin: P,
    /// Everything so far; the scene and the condition are the latest.
    pub output: Output,
    /// The index of the next sample.
    pub now: u64,
    /// Samples in one step.
    pub step: usize,
    n_channels: usize,
    next: Input,
}

impl<P: Plugin> Rig<P> {
    pub fn new(params: P::Params, setup: &Setup) -> Self {
        Self {
            plugin: P::new(params, setup).expect("the plugin accepts its setup"),
            output: Output::default(),
            now: 0,
            step: (setup.rate_hz / 16.0).max(1.0) as usize,
            n_channels: setup.channels().len().max(1),
            next: input(Span::new(0, 0)),
        }
    }

    /// Delivers an event with the next step.
    pub fn send(&mut self, what: EventKind) {
        self.next.events.push(Event { at: self.now, what });
    }

    /// Delivers a decision with the next step.
    pub fn decide(&mut self, decision: Decision) {
        self.next.decisions.push(decision);
    }

    /// Feeds signal, all channels of one sample together.
    pub fn feed(&mut self, samples: &[f32]) {
        for block in samples.chunks(self.step * self.n_channels) {
            self.next.signals = vec![block.to_vec()];
            self.advance(block.len() / self.n_channels);
        }
    }

    /// Lets time pass over a flat signal.
    pub fn wait(&mut self, n_samples: usize) {
        self.feed(&vec![0.0; n_samples * self.n_channels]);
    }

    /// The input of the next step, for features and further signals.
    pub fn next_input(&mut self) -> &mut Input {
        &mut self.next
    }

    /// Makes one step of `n_samples` with the next input.
    pub fn advance(&mut self, n_samples: usize) {
        let span = Span::new(self.now, self.now + n_samples as u64);
        let input = Input {
            span,
            ..std::mem::replace(&mut self.next, input(span))
        };
        let mut new = Output::default();
        self.plugin
            .process(&input, &mut new)
            .expect("the plugin handles the step");
        self.now = span.end;
        if let Some(stimulus) = new.scene.as_ref().and_then(|scene| scene.stimulus) {
            self.send(EventKind::Shown(Shown {
                stimulus,
                measured: false,
            }));
        }
        let all = &mut self.output;
        all.signal.extend(new.signal);
        all.features.extend(new.features);
        all.decisions.extend(new.decisions);
        all.events.extend(new.events);
        all.metrics.extend(new.metrics);
        all.log.extend(new.log);
        for panel in new.panels {
            all.panels.retain(|old| old.title != panel.title);
            all.panels.push(panel);
        }
        all.scene = new.scene.or(all.scene.take());
        all.condition = new.condition.or(all.condition.take());
    }
}
