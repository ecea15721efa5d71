//! The filter bank, and what it measures in a window.

use inion_math::{
    Matrix, covariance,
    filter::{Filter, Sos},
};
use inion_sdk::{EventKind, GapKind, HISTORY_S, History, Input, Result, Setup, Span};

const ORDER: usize = 4;

/// A window of signal, as the models see it.
#[derive(Clone, Debug)]
pub struct Window {
    /// Bands × channels, in µV².
    pub powers: Vec<Vec<f64>>,
    /// One for each band; empty when the model needs none.
    pub covariances: Vec<Matrix>,
}

/// The recent signal in one frequency band.
pub struct Band {
    filter: Filter,
    history: History,
    n_channels: usize,
}

impl Band {
    pub fn new([low_hz, high_hz]: [f64; 2], setup: &Setup) -> Result<Self> {
        let design = Sos::butterworth(ORDER, Some(low_hz), Some(high_hz), setup.rate_hz)?;
        let n_channels = setup.channels().len();
        Ok(Self {
            filter: Filter::new(&design, n_channels),
            history: History::new(n_channels, setup.samples(HISTORY_S + 1.0) as usize),
            n_channels,
        })
    }

    pub fn push(&mut self, input: &Input) {
        let mut samples = input.signal().to_vec();
        let mut done = 0;
        for cut in cuts(input) {
            let at = (cut.saturating_sub(input.span.start) as usize * self.n_channels)
                .clamp(done, samples.len());
            self.filter.apply(&mut samples[done..at]);
            self.filter.reset();
            done = at;
        }
        self.filter.apply(&mut samples[done..]);
        self.history.push(input, &samples);
    }

    /// The mean square of each channel.
    pub fn powers(&self, span: Span) -> Option<Vec<f64>> {
        Some(mean_squares(self.history.get(span)?, self.n_channels))
    }

    fn covariance(&self, span: Span) -> Option<Matrix> {
        Some(covariance::ledoit_wolf(
            self.history.get(span)?,
            self.n_channels,
        ))
    }
}

/// Where unrelated signal begins in this step.
pub fn cuts(input: &Input) -> impl Iterator<Item = u64> {
    input.events.iter().filter_map(|event| match &event.what {
        EventKind::Gap(gap) if gap.kind == GapKind::Cut => Some(gap.span.end),
        _ => None,
    })
}

pub fn mean_squares(samples: &[f32], n_channels: usize) -> Vec<f64> {
    let mut sums = vec![0.0; n_channels];
    for sample in samples.chunks_exact(n_channels) {
        for (sum, &value) in sums.iter_mut().zip(sample) {
            *sum += f64::from(value) * f64::from(value);
        }
    }
    let n_samples = (samples.len() / n_channels).max(1) as f64;
    sums.into_iter().map(|sum| sum / n_samples).collect()
}

pub fn measure(bank: &[Band], span: Span, with_covariances: bool) -> Option<Window> {
    let covariances = bank.iter().filter(|_| with_covariances);
    Some(Window {
        powers: (bank.iter().map(|band| band.powers(span))).collect::<Option<_>>()?,
        covariances: (covariances.map(|band| band.covariance(span))).collect::<Option<_>>()?,
    })
}
