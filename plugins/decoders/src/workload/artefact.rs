//! Finds the windows that say nothing about workload.

use std::collections::VecDeque;

use inion_math::{
    covariance::mean_squares,
    stats::{argmax, mean, median, percentile},
};
use inion_sdk::{EventKind, FilterBank, GapKind, History, Input, Result, Setup, Span};

use super::Settings;

/// Under both mains frequencies, and within reach of every amplifier that samples at 100 Hz.
const MUSCLE_BAND_HZ: [f64; 2] = [26.0, 40.0];
/// The usual muscle level is the lower quartile over this much of the past.
const MEMORY_S: f64 = 300.0;
const MIN_LEVELS: usize = 10;

/// A channel with less power than this carries no EEG.
pub const FLAT_UV2: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Artefact {
    Gap,
    Flat,
    Amplitude { channel: usize },
    Muscle,
}

pub struct Gate {
    limit_uv: f64,
    muscle_factor: f64,
    n_channels: usize,
    memory: u64,
    muscle: Option<FilterBank>,
    /// The end of each past window, with its mean power in the muscle band.
    levels: VecDeque<(u64, f64)>,
    cuts: Vec<u64>,
}

impl Gate {
    pub fn new(settings: &Settings, setup: &Setup) -> Result<Self> {
        let watches = settings.muscle_db > 0.0 && setup.rate_hz > 2.2 * MUSCLE_BAND_HZ[1];
        Ok(Self {
            limit_uv: settings.limit_uv,
            muscle_factor: 10_f64.powf(settings.muscle_db / 10.0),
            n_channels: setup.channels().len(),
            memory: setup.samples(MEMORY_S),
            muscle: (watches.then(|| FilterBank::band_passes(setup, &[MUSCLE_BAND_HZ])))
                .transpose()?,
            levels: VecDeque::new(),
            cuts: Vec::new(),
        })
    }

    pub fn push(&mut self, input: &Input) {
        for event in &input.events {
            if let EventKind::Gap(gap) = &event.what
                && gap.kind == GapKind::Cut
            {
                self.cuts.push(gap.span.end);
            }
        }
        if let Some(band) = &mut self.muscle {
            band.push(input);
        }
    }

    /// Where the stretch of unbroken recording around this index began.
    fn recording_start(&self, at: u64) -> u64 {
        let before = self.cuts.iter().copied().filter(|&cut| cut <= at);
        before.max().unwrap_or(0)
    }

    /// Adds a window to those that set the usual muscle level.
    pub fn remember(&mut self, span: Span, history: &History) {
        if let Some(level) = self.level(span)
            && level > FLAT_UV2
            && !history.is_broken(span)
        {
            self.levels.push_back((span.end, level));
        }
        let too_old = |&(end, _): &(u64, f64)| end + 2 * self.memory < span.end;
        while self.levels.front().is_some_and(too_old) {
            self.levels.pop_front();
        }
    }

    pub fn judge(&self, span: Span, history: &History) -> Option<Artefact> {
        let Some(samples) = history.get(span).filter(|_| !history.is_broken(span)) else {
            return Some(Artefact::Gap);
        };
        let mut peaks = vec![0.0_f64; self.n_channels];
        for sample in samples.chunks_exact(self.n_channels) {
            for (peak, &value) in peaks.iter_mut().zip(sample) {
                *peak = peak.max(f64::from(value.abs()));
            }
        }
        let channel = argmax(&peaks);
        if median(&mean_squares(samples, self.n_channels)) < FLAT_UV2 {
            Some(Artefact::Flat)
        } else if self.is_tense(span) {
            Some(Artefact::Muscle)
        } else if self.limit_uv > 0.0 && peaks[channel] > self.limit_uv {
            Some(Artefact::Amplitude { channel })
        } else {
            None
        }
    }

    fn level(&self, span: Span) -> Option<f64> {
        let bands = self.muscle.as_ref()?.get(span)?;
        Some(mean(&mean_squares(bands[0], self.n_channels)))
    }

    fn is_tense(&self, span: Span) -> bool {
        let from = (self.recording_start(span.start)).max(span.start.saturating_sub(self.memory));
        let past = (self.levels.iter()).filter(|(end, _)| from < *end && *end <= span.start);
        let past: Vec<f64> = past.map(|&(_, level)| level).collect();
        let too_high = |level| level > self.muscle_factor * percentile(&past, 25.0);
        past.len() >= MIN_LEVELS && self.level(span).is_some_and(too_high)
    }
}
