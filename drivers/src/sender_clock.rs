//! Places markers by a clock that only their sender knows.
//!
//! OpenViBE stamps its signal and its markers in seconds since its own start. Those stamps cannot
//! be brought onto our clock, but they still say which sample a marker belongs to.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::mailbox::MOST_WAITING;

/// Two streams that a machine began to send within this time are taken for one program's.
const SAME_START_S: f64 = 1.0;
/// How far a marker's stamp may be from that of the signal that arrives with it.
const MOST_SKEW_S: f64 = 1.5;

/// Where and when a stream began.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub hostname: String,
    pub created_at_s: f64,
}

/// The signal's latest sample.
#[derive(Clone, Debug)]
pub(crate) struct Anchor {
    pub origin: Origin,
    pub index: u64,
    pub stamp_s: f64,
    pub arrival_s: f64,
    pub rate_hz: f64,
}

#[derive(Debug, Default)]
struct State {
    anchor: Option<Anchor>,
    placed: Vec<(u64, String)>,
}

/// Shared between a source and its marker inputs. The source delivers the markers placed by it.
#[derive(Clone, Debug, Default)]
pub struct SenderClock(Arc<Mutex<State>>);

impl SenderClock {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn set(&self, anchor: Option<Anchor>) {
        self.state().anchor = anchor;
    }

    /// Takes the marker if its stamp is on the signal's clock.
    pub(crate) fn place(&self, origin: &Origin, stamp_s: f64, arrival_s: f64, label: &str) -> bool {
        let mut state = self.state();
        let Some(anchor) = &state.anchor else {
            return false;
        };
        let later_s = stamp_s - anchor.stamp_s;
        let index = (anchor.index as f64 + later_s * anchor.rate_hz).round();
        let fits = origin.hostname == anchor.origin.hostname
            && (origin.created_at_s - anchor.origin.created_at_s).abs() < SAME_START_S
            && (later_s - (arrival_s - anchor.arrival_s)).abs() < MOST_SKEW_S
            && state.placed.len() < MOST_WAITING;
        // A marker from before the first sample has none to go on.
        if fits && index >= 0.0 {
            state.placed.push((index as u64, label.into()));
        }
        fits
    }

    /// The markers placed since the last call, each with the index of its sample.
    pub(crate) fn take_placed(&self) -> Vec<(u64, String)> {
        std::mem::take(&mut self.state().placed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_same_programs_markers_are_placed() {
        let origin = |hostname: &str, created_at_s| Origin {
            hostname: hostname.into(),
            created_at_s,
        };
        let clock = SenderClock::default();
        assert!(!clock.place(&origin("pc", 50.0), 20.0, 900.0, "no signal yet"));
        clock.set(Some(Anchor {
            origin: origin("pc", 50.0),
            index: 1000,
            stamp_s: 20.0,
            arrival_s: 900.0,
            rate_hz: 200.0,
        }));
        for (origin, stamp_s, label) in [
            (origin("pc", 50.01), 19.9, "before"),
            (origin("pc", 50.01), 20.25, "after"),
            (origin("other", 50.0), 20.0, "another machine"),
            (origin("pc", 70.0), 20.0, "another program"),
            (origin("pc", 50.0), 3.0, "another clock"),
            (origin("pc", 50.0), f64::NAN, "no stamp"),
        ] {
            clock.place(&origin, stamp_s, 900.1, label);
        }
        let expected = [(980, "before".into()), (1050, "after".into())];
        assert_eq!(clock.take_placed(), expected);
    }
}
