//! Examples of rest: from a baseline, and from the time between trials.

use inion_sdk::{
    HISTORY_S, Purpose, Span,
    protocol::{Paradigm, Shell},
};

/// The class of the examples that a resting baseline gives.
pub const BASELINE: &str = "baseline";

const PIECE_S: f64 = 5.0;
const SHORTEST_S: f64 = 0.5;
const LONGEST_S: f64 = 10.0;

/// Gives the last part of a stretch without a task as an example, as far as decoders still hold it.
pub fn learn_from_idle(shell: &mut Shell<impl Paradigm>, group: u32, class: &str, idle: Span) {
    let rate_hz = shell.setup.rate_hz;
    let before = |end: u64, seconds: f64| end.saturating_sub((seconds * rate_hz) as u64);
    let start = (idle.start)
        .max(before(idle.end, LONGEST_S))
        .max(before(shell.now(), HISTORY_S));
    let span = Span::new(start, idle.end);
    if !class.is_empty() && shell.seconds(span) >= SHORTEST_S {
        shell.example_in(group, shell.setup.rest_name(class), span, Purpose::Train);
    }
}

/// The number and length of the short pieces into which a rest is cut, so that a pause loses little.
pub fn pieces(seconds: f64) -> (usize, f64) {
    let n_pieces = (seconds / PIECE_S).ceil();
    (n_pieces as usize, seconds / n_pieces.max(1.0))
}
