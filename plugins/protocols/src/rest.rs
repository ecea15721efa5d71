//! Labelled spans: trials, examples, and the rest before and between them.

use inion_sdk::{EventKind, Example, HISTORY_S, Purpose, Span, Trial};

/// The class of the examples that a resting baseline gives.
pub const BASELINE: &str = "baseline";

const PIECE_S: f64 = 5.0;
const SHORTEST_S: f64 = 0.5;
const LONGEST_S: f64 = 10.0;

pub fn example(class: &str, span: Span, purpose: Purpose, group: u32) -> EventKind {
    EventKind::Example(Example {
        class: class.into(),
        span,
        purpose,
        group,
    })
}

pub fn trial(class: &str, span: Span, probe: Option<u32>) -> EventKind {
    EventKind::Trial(Trial {
        class: class.into(),
        span,
        probe,
        outcome: None,
        values: Vec::new(),
    })
}

/// The last part of a stretch without a task, as far as decoders still hold it at `now`.
pub fn usable(stretch: Span, now: u64, rate_hz: f64) -> Option<Span> {
    let before = |end: u64, seconds: f64| end.saturating_sub((seconds * rate_hz) as u64);
    let start = (stretch.start)
        .max(before(stretch.end, LONGEST_S))
        .max(before(now, HISTORY_S));
    let span = Span::new(start, stretch.end);
    (span.len() as f64 >= SHORTEST_S * rate_hz).then_some(span)
}

/// The number and length of the short pieces into which a rest is cut, so that a pause loses little.
pub fn pieces(seconds: f64) -> (usize, f64) {
    let n_pieces = (seconds / PIECE_S).ceil();
    (n_pieces as usize, seconds / n_pieces.max(1.0))
}
