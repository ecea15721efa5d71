//! Several filters side by side on the same channels.

use crate::{EventKind, GapKind, Input, Result, Setup};
use inion_math::filter::{Filter, Sos};

use super::{MAINS_HZ, Target, highest_hz, occipital, targets};

/// Stacks filtered copies of the occipital channels: all channels of the first band, then all of
/// the second, and so on.
pub struct Bank {
    n_inputs: usize,
    /// The input channels that are used.
    pub chosen: Vec<usize>,
    filters: Vec<Filter>,
    /// Where the filters must start afresh.
    cuts: Vec<u64>,
}

impl Bank {
    pub fn new(setup: &Setup, max_channels: usize, designs: &[Sos]) -> Result<Self> {
        let chosen = occipital(setup.channels(), max_channels);
        if chosen.is_empty() {
            return Err("there are no channels; choose at least one".into());
        }
        let filter = |design| Filter::new(design, chosen.len());
        Ok(Self {
            n_inputs: setup.channels().len(),
            filters: designs.iter().map(filter).collect(),
            chosen,
            cuts: Vec::new(),
        })
    }

    /// A narrow band around each target and its harmonics, with each band's class and middle.
    /// Harmonics on a mains frequency are left out.
    pub fn around_targets(
        setup: &Setup,
        max_channels: usize,
        width_hz: f64,
        harmonics: usize,
    ) -> Result<(Self, Vec<Target>)> {
        let mut bands: Vec<Target> = Vec::new();
        let targets = targets(setup)?;
        for harmonic in 1..=harmonics {
            for target in &targets {
                let hz = harmonic as f64 * target.frequency_hz;
                let is_new = bands.iter().all(|old| (old.frequency_hz - hz).abs() > 1e-6);
                let is_clean = MAINS_HZ.iter().all(|mains| (mains - hz).abs() > width_hz);
                if is_new && (harmonic == 1 || is_clean && hz + width_hz / 2.0 < highest_hz(setup))
                {
                    bands.push(Target {
                        frequency_hz: hz,
                        ..*target
                    });
                }
            }
        }
        // A steeper filter this narrow would ring for seconds after the gaze has moved on.
        let design = |&Target {
                          frequency_hz: hz, ..
                      }: &Target| {
            let (low, high) = (hz - width_hz / 2.0, hz + width_hz / 2.0);
            Sos::butterworth(2, Some(low), Some(high), setup.rate_hz)
        };
        let designs = bands.iter().map(design).collect::<Result<Vec<_>>>()?;
        Ok((Self::new(setup, max_channels, &designs)?, bands))
    }

    pub fn n_bands(&self) -> usize {
        self.filters.len()
    }

    /// The number of channels that come out.
    pub fn width(&self) -> usize {
        self.n_bands() * self.chosen.len()
    }

    /// Filters one step.
    pub fn apply(&mut self, input: &Input) -> Vec<f32> {
        for event in &input.events {
            match &event.what {
                EventKind::Gap(gap) if gap.kind == GapKind::Cut => self.cuts.push(gap.span.end),
                _ => {}
            }
        }
        let mut stacked = Vec::with_capacity(input.span.len() * self.width());
        let mut rest = input.signal();
        let mut at = input.span.start;
        while let Some(&cut) = self.cuts.first().filter(|cut| **cut < input.span.end) {
            let n_before = cut.saturating_sub(at);
            let (before, after) = rest.split_at(n_before as usize * self.n_inputs);
            self.stack(before, &mut stacked);
            self.filters.iter_mut().for_each(Filter::reset);
            (rest, at) = (after, at + n_before);
            self.cuts.remove(0);
        }
        self.stack(rest, &mut stacked);
        stacked
    }

    fn stack(&mut self, samples: &[f32], stacked: &mut Vec<f32>) {
        let picked: Vec<f32> = samples
            .chunks_exact(self.n_inputs)
            .flat_map(|sample| self.chosen.iter().map(|&channel| sample[channel]))
            .collect();
        let mut copies = vec![picked; self.n_bands()];
        for (filter, copy) in self.filters.iter_mut().zip(&mut copies) {
            filter.apply(copy);
        }
        let n_chosen = self.chosen.len();
        for sample in 0..samples.len() / self.n_inputs {
            for copy in &copies {
                stacked.extend_from_slice(&copy[sample * n_chosen..][..n_chosen]);
            }
        }
    }

    /// One band's channels, out of a stacked signal.
    pub fn band(&self, stacked: &[f32], band: usize) -> Vec<f32> {
        let n_chosen = self.chosen.len();
        let mut samples = Vec::with_capacity(stacked.len() / self.n_bands());
        for sample in stacked.chunks_exact(self.width()) {
            samples.extend_from_slice(&sample[band * n_chosen..][..n_chosen]);
        }
        samples
    }
}
