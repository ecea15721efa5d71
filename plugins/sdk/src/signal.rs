//! Windows and epochs that do not depend on how the signal was cut into steps.

use crate::{EventKind, GapKind, Input, Setup, Span};

/// How far in the past an example or a probe may begin.
pub const HISTORY_S: f64 = 20.0;

/// One channel of a signal in which all channels of one sample lie together.
pub fn channel_samples(signal: &[f32], channel: usize, n_channels: usize) -> Vec<f64> {
    let samples = signal.chunks_exact(n_channels);
    samples.map(|sample| sample[channel].into()).collect()
}

/// Moments at a steady pace. They fall on the ends of inion's steps when the pace divides the
/// profile's `steps_per_second`.
#[derive(Clone, Copy, Debug)]
pub struct Cadence {
    rate_hz: f64,
    per_second: f64,
}

impl Cadence {
    pub fn new(rate_hz: f64, per_second: f64) -> Self {
        Self {
            rate_hz,
            per_second: per_second.min(rate_hz),
        }
    }

    /// Whether any moment falls in the span.
    pub fn is_due(self, span: Span) -> bool {
        self.within(span).next().is_some()
    }

    /// The moments after the span's start, up to and including its end.
    pub fn within(self, span: Span) -> impl Iterator<Item = u64> {
        let first = (span.start as f64 * self.per_second / self.rate_hz) as u64;
        (first..)
            .map(move |count| (count as f64 * self.rate_hz / self.per_second) as u64)
            .skip_while(move |&moment| moment <= span.start)
            .take_while(move |&moment| moment <= span.end)
    }
}

/// The recent signal, all channels of one sample together.
#[derive(Clone, Debug)]
pub struct History {
    n_channels: usize,
    keep: usize,
    samples: Vec<f32>,
    span: Span,
    gaps: Vec<Span>,
}

impl History {
    /// Keeps `n_samples` from before the latest step, and the step itself.
    pub fn new(n_channels: usize, n_samples: usize) -> Self {
        Self {
            n_channels,
            keep: n_samples,
            samples: Vec::new(),
            span: Span::new(0, 0),
            gaps: Vec::new(),
        }
    }

    /// Appends a step's samples (the input's own, or ones made from them) and notes its gaps.
    pub fn push(&mut self, input: &Input, samples: &[f32]) {
        if input.span.start != self.span.end {
            self.samples.clear();
            self.span = Span::new(input.span.start, input.span.start);
        }
        // Dropping old samples only when half of them are old keeps the cost per sample constant.
        if self.span.len() > 2 * self.keep {
            let old = self.span.len() - self.keep;
            self.samples.drain(..old * self.n_channels);
            self.span.start += old as u64;
            self.gaps.retain(|gap| gap.end >= self.span.start);
        }
        self.samples.extend_from_slice(samples);
        self.span.end = input.span.end;
        for event in &input.events {
            if let EventKind::Gap(gap) = &event.what {
                let cut = Span::new(gap.span.end, gap.span.end);
                self.gaps.push(if gap.kind == GapKind::Cut {
                    cut
                } else {
                    gap.span
                });
            }
        }
    }

    /// The samples of a span, if all of them are here.
    pub fn get(&self, span: Span) -> Option<&[f32]> {
        if span.is_empty() || span.start < self.span.start || span.end > self.span.end {
            return None;
        }
        let first = (span.start - self.span.start) as usize * self.n_channels;
        Some(&self.samples[first..first + span.len() * self.n_channels])
    }

    /// The `n_samples` before `end`, with their span.
    pub fn window(&self, end: u64, n_samples: u64) -> Option<(Span, &[f32])> {
        let span = Span::new(end.checked_sub(n_samples)?, end);
        Some((span, self.get(span)?))
    }

    /// Whether filled-in samples or a cut lie inside the span.
    pub fn is_broken(&self, span: Span) -> bool {
        self.gaps.iter().any(|gap| gap.overlaps(span))
    }

    /// The index after the last sample.
    pub fn end(&self) -> u64 {
        self.span.end
    }
}

/// A span of signal that was asked for.
#[derive(Clone, Debug)]
pub struct Epoch<T> {
    pub tag: T,
    pub span: Span,
    /// All channels of one sample together.
    pub samples: Vec<f32>,
    /// Filled-in samples or a cut lie inside it.
    pub broken: bool,
}

/// Cuts out spans of signal, whether they are asked for before or after they happen.
///
/// Each step, call [`Epochs::push`], [`Epochs::want`] for its examples and probes, then
/// [`Epochs::take`].
#[derive(Clone, Debug)]
pub struct Epochs<T> {
    pub history: History,
    wanted: Vec<(Span, T)>,
}

impl<T> Epochs<T> {
    /// For spans of the first signal input.
    pub fn new(setup: &Setup) -> Self {
        Self::with_channels(setup, setup.channels().len())
    }

    /// For spans of a signal that the plugin makes itself.
    pub fn with_channels(setup: &Setup, n_channels: usize) -> Self {
        // The spare second covers the step that an event takes to arrive.
        let history = History::new(n_channels, setup.samples(HISTORY_S + 1.0) as usize);
        Self {
            history,
            wanted: Vec::new(),
        }
    }

    pub fn push(&mut self, input: &Input, samples: &[f32]) {
        self.history.push(input, samples);
    }

    /// Asks for a span of at most [`HISTORY_S`].
    pub fn want(&mut self, span: Span, tag: T) {
        self.wanted.push((span, tag));
    }

    /// The epochs that are now complete. One that is no longer in the history is dropped.
    pub fn take(&mut self) -> Vec<Epoch<T>> {
        let history = &self.history;
        self.wanted
            .extract_if(.., |(span, _)| span.end <= history.end())
            .filter_map(|(span, tag)| {
                let samples = history.get(span)?.to_vec();
                Some(Epoch {
                    tag,
                    span,
                    samples,
                    broken: history.is_broken(span),
                })
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Event, Gap, testing};

    fn step(start: u64, end: u64, events: Vec<Event>) -> Input {
        let signal = (start..end).map(|index| index as f32).collect();
        Input {
            events,
            signals: vec![signal],
            ..testing::input(Span::new(start, end))
        }
    }

    #[test]
    fn a_cadence_keeps_its_pace_at_an_awkward_rate_for_any_cut() {
        let cadence = Cadence::new(250.0, 16.0);
        let whole: Vec<u64> = cadence.within(Span::new(0, 2500)).collect();
        assert_eq!((whole.len(), whole[0], whole[159]), (160, 15, 2500));
        let cut: Vec<u64> = (0..500)
            .flat_map(|n| cadence.within(Span::new(5 * n, 5 * n + 5)))
            .collect();
        assert_eq!(cut, whole);
    }

    #[test]
    fn early_and_late_requests_get_their_samples() {
        let mut epochs = Epochs::new(&testing::setup(10.0, &["Cz"], &[]));
        let mut found = Vec::new();
        epochs.want(Span::new(600, 603), "early");
        for start in (0..1000).step_by(10) {
            let input = step(start, start + 10, Vec::new());
            epochs.push(&input, input.signal());
            if start == 900 {
                epochs.want(Span::new(700, 702), "late");
                epochs.want(Span::new(0, 2), "too late");
            }
            found.extend(
                epochs
                    .take()
                    .into_iter()
                    .map(|epoch| (epoch.tag, epoch.samples)),
            );
        }
        assert_eq!(
            found,
            [
                ("early", vec![600.0, 601.0, 602.0]),
                ("late", vec![700.0, 701.0])
            ]
        );
    }

    #[test]
    fn a_cut_breaks_only_the_windows_that_cross_it() {
        let mut history = History::new(1, 100);
        let cut = EventKind::Gap(Gap {
            span: Span::new(10, 10),
            kind: GapKind::Cut,
        });
        let input = step(0, 20, vec![Event { at: 10, what: cut }]);
        history.push(&input, input.signal());
        let broken = [(0, 10), (9, 11), (10, 20)]
            .map(|(start, end)| history.is_broken(Span::new(start, end)));
        assert_eq!(broken, [false, true, false]);
    }
}
