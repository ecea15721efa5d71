//! Where the protocol stands, as told by the events.

use std::collections::BTreeSet;

use inion_api::{
    plugin::{Control, Cue, EventKind},
    status::ProtocolState,
};

#[derive(Debug, Default)]
pub struct ProtocolPosition {
    pub state: ProtocolState,
    /// What a waiting protocol will do next.
    pub next: Option<String>,
    pub cue: Option<Cue>,
    pub run_is_open: bool,
    /// No trial was under way at the end of the latest step.
    pub at_boundary: bool,
    n_protocols: usize,
    finished: BTreeSet<usize>,
}

impl ProtocolPosition {
    pub(super) fn new(n_protocols: usize) -> Self {
        let state = if n_protocols == 0 {
            ProtocolState::None
        } else {
            ProtocolState::Waiting
        };
        Self {
            state,
            n_protocols,
            at_boundary: true,
            ..Self::default()
        }
    }

    pub(super) fn begin_step(&mut self) {
        self.at_boundary = !self.run_is_open || self.state != ProtocolState::Running;
    }

    pub(super) fn hear(&mut self, from: Option<usize>, what: &EventKind) {
        use ProtocolState::*;
        match (what, self.state) {
            (_, None) => {}
            (EventKind::Control(Control::Start), Waiting | Paused) => self.state = Running,
            (EventKind::Control(Control::Pause), Running) => {
                (self.state, self.cue) = (Paused, Option::None)
            }
            (EventKind::RunStart(_), state) => {
                self.finished.retain(|stage| Some(*stage) != from);
                self.run_is_open = true;
                // A pause may already be on its way to the protocol.
                if state != Paused {
                    self.state = Running;
                }
            }
            (EventKind::RunEnd(_), _) => {
                (self.run_is_open, self.at_boundary, self.cue) = (false, true, Option::None)
            }
            (EventKind::Cue(cue), _) => self.cue = Some(cue.clone()),
            (EventKind::Trial(_), _) => (self.at_boundary, self.cue) = (true, Option::None),
            (EventKind::Waiting(next), _) => {
                self.finished.retain(|stage| Some(*stage) != from);
                (self.state, self.next) = (Waiting, Some(next.clone()));
            }
            (EventKind::Finished, _) => {
                self.finished.extend(from);
                if self.finished.len() == self.n_protocols {
                    (self.state, self.next) = (Finished, Option::None);
                }
            }
            _ => {}
        }
    }
}
