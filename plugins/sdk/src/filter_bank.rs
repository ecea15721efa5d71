//! Several filters side by side on the same channels.

use inion_math::filter::{Filter, Sos};

use crate::{EventKind, GapKind, HISTORY_S, History, Input, Result, Setup, Span};

/// Each channel's greatest value minus its least.
pub fn ranges(samples: &[f32], n_channels: usize) -> Vec<f64> {
    let mut extremes = vec![(f32::MAX, f32::MIN); n_channels];
    for sample in samples.chunks_exact(n_channels.max(1)) {
        for ((low, high), &value) in extremes.iter_mut().zip(sample) {
            (*low, *high) = (low.min(value), high.max(value));
        }
    }
    let range = |(low, high): (f32, f32)| f64::from(high) - f64::from(low);
    extremes.into_iter().map(range).collect()
}

/// Filters chosen channels of the first signal input. The filters start afresh at each cut.
pub struct FilterBank {
    /// The input channels that are used.
    pub chosen: Vec<usize>,
    n_inputs: usize,
    bands: Vec<(Filter, History)>,
    /// The cuts that lie ahead.
    cuts: Vec<u64>,
}

impl FilterBank {
    pub fn new(setup: &Setup, chosen: Vec<usize>, designs: &[Sos]) -> Result<Self> {
        if chosen.is_empty() {
            return Err("there are no channels; choose at least one".into());
        }
        let history = History::new(chosen.len(), setup.samples(HISTORY_S + 2.0) as usize);
        let band = |design| (Filter::new(design, chosen.len()), history.clone());
        Ok(Self {
            n_inputs: setup.channels().len(),
            bands: designs.iter().map(band).collect(),
            chosen,
            cuts: Vec::new(),
        })
    }

    /// Butterworth band-passes of the fourth order, on all channels.
    pub fn band_passes(setup: &Setup, bands_hz: &[[f64; 2]]) -> Result<Self> {
        let design =
            |&[low, high]: &[f64; 2]| Sos::butterworth(4, Some(low), Some(high), setup.rate_hz);
        let designs: Vec<Sos> = bands_hz.iter().map(design).collect::<Result<_>>()?;
        Self::new(setup, (0..setup.channels().len()).collect(), &designs)
    }

    pub fn n_bands(&self) -> usize {
        self.bands.len()
    }

    /// One step's samples in each band.
    pub fn filter(&mut self, input: &Input) -> Vec<Vec<f32>> {
        self.cuts
            .extend(input.events.iter().filter_map(|event| match &event.what {
                EventKind::Gap(gap) if gap.kind == GapKind::Cut => Some(gap.span.end),
                _ => None,
            }));
        let cuts: Vec<u64> = self
            .cuts
            .extract_if(.., |cut| *cut < input.span.end)
            .collect();
        let picked: Vec<f32> = (input.signal().chunks_exact(self.n_inputs))
            .flat_map(|sample| self.chosen.iter().map(|&channel| sample[channel]))
            .collect();
        let filtered = |(filter, _): &mut (Filter, History)| {
            let (mut samples, mut done) = (picked.clone(), 0);
            for cut in &cuts {
                let at = cut.saturating_sub(input.span.start) as usize * self.chosen.len();
                let at = at.clamp(done, samples.len());
                filter.apply(&mut samples[done..at]);
                filter.reset();
                done = at;
            }
            filter.apply(&mut samples[done..]);
            samples
        };
        self.bands.iter_mut().map(filtered).collect()
    }

    /// Filters one step, and keeps it for [`FilterBank::get`].
    pub fn push(&mut self, input: &Input) {
        let filtered = self.filter(input);
        for ((_, history), samples) in self.bands.iter_mut().zip(filtered) {
            history.push(input, &samples);
        }
    }

    /// The samples of a recent span in each band.
    pub fn get(&self, span: Span) -> Option<Vec<&[f32]>> {
        self.bands
            .iter()
            .map(|(_, history)| history.get(span))
            .collect()
    }

    /// The range of each channel in each band.
    pub fn ranges(&self, span: Span) -> Vec<f64> {
        let bands = self.get(span).into_iter().flatten();
        bands
            .flat_map(|band| ranges(band, self.chosen.len()))
            .collect()
    }
}
