//! Keeps void trials out of a monitor's figures.

use inion_sdk::{EventKind, Input, Setup, Trial, protocol::VOID_DELAY_S};

/// Holds each trial back for as long as inion may still declare it void.
pub struct ValidTrials {
    delay: u64,
    /// Each with the sample at which it is due.
    held: Vec<(u64, Trial)>,
}

impl ValidTrials {
    pub fn new(setup: &Setup) -> Self {
        Self {
            delay: setup.samples(VOID_DELAY_S),
            held: Vec::new(),
        }
    }

    /// The step's events without the void trials. The others come late, but within their run.
    pub fn events(&mut self, input: &Input) -> Vec<EventKind> {
        let mut events = Vec::new();
        for event in &input.events {
            match &event.what {
                EventKind::Trial(trial) => {
                    let due = event.at.max(trial.span.end) + self.delay;
                    self.held.push((due, trial.clone()));
                }
                EventKind::Void(void) => self.held.retain(|(_, trial)| trial.span != void.span),
                other => {
                    if matches!(other, EventKind::RunStart(_) | EventKind::RunEnd(_)) {
                        self.release(u64::MAX, &mut events);
                    }
                    events.push(other.clone());
                }
            }
        }
        self.release(input.span.end, &mut events);
        events
    }

    fn release(&mut self, now: u64, events: &mut Vec<EventKind>) {
        let due = self.held.extract_if(.., |(due, _)| *due <= now);
        events.extend(due.map(|(_, trial)| EventKind::Trial(trial)));
    }
}
