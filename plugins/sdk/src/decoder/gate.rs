//! The artefact gate of Benaroch (2021, §3.2.4): a limit on the filtered EEG, and limits on the
//! EOG that are learnt from the training data.

use std::collections::VecDeque;

use inion_math::{
    filter::{Filter, Sos},
    stats::{mean, median, percentile},
};
use serde::{Deserialize, Serialize};

use super::config::{EogLimit, WindowSettings};
use crate::{HISTORY_S, History, Input, Result, Setup, Span};

/// The usual peak is the median over this many windows, a minute's worth.
const N_RECENT: usize = 240;
/// Some windows are free of blinks even at one blink a second, when the median window is not.
const QUIET_PERCENTILE: f64 = 10.0;
/// On an EOG without blinks, this many times the quiet level is near mean|S| + 3·sd|S|.
const QUIET_RATIO: f64 = 4.0;
/// Below this a derivation carries no signal.
const FLAT_UV: f64 = 1e-3;

/// What the gate judges a window by.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Levels {
    peak_uv: f64,
    /// mean|S| and mean S², for each EOG derivation S.
    eyes: Vec<(f64, f64)>,
}

/// What the gate has learnt.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Limits {
    usual_peak_uv: f64,
    /// The greatest mean|S| that passes, for each EOG derivation S.
    eyes_uv: Vec<f64>,
}

impl Limits {
    pub(super) fn learn(windows: &[&Levels], eog_limit: EogLimit) -> Self {
        let limit = |derivation: usize| {
            let known = windows
                .iter()
                .filter_map(|levels| levels.eyes.get(derivation).copied());
            let (mut sizes, squares): (Vec<f64>, Vec<f64>) = known.unzip();
            match eog_limit {
                EogLimit::Robust => {
                    sizes.retain(|&size| size > FLAT_UV);
                    QUIET_RATIO * percentile(&sizes, QUIET_PERCENTILE)
                }
                EogLimit::MeanSd => {
                    mean(&sizes) + 3.0 * (mean(&squares) - mean(&sizes).powi(2)).max(0.0).sqrt()
                }
            }
        };
        let peaks: Vec<f64> = windows.iter().map(|levels| levels.peak_uv).collect();
        Self {
            usual_peak_uv: median(&peaks),
            eyes_uv: (0..windows.last().map_or(0, |levels| levels.eyes.len()))
                .map(limit)
                .collect(),
        }
    }
}

/// The EOG, filtered from 1 to 10 Hz.
struct Eyes {
    n_inputs: usize,
    channels: Vec<usize>,
    filter: Filter,
    history: History,
}

impl Eyes {
    fn n_derivations(n_channels: usize) -> usize {
        if n_channels == 3 { 2 } else { n_channels }
    }

    /// Three electrodes, above, beside and below one eye, give its vertical and horizontal
    /// movement. Any other number are taken as they are.
    fn push(&mut self, input: &Input, samples: &[f32]) {
        let mut derived = Vec::new();
        for sample in samples.chunks_exact(self.n_inputs) {
            if let [above, beside, below] = self.channels[..] {
                let (above, below) = (sample[above], sample[below]);
                derived.extend([above - below, sample[beside] - (above + below) / 2.0]);
            } else {
                derived.extend(self.channels.iter().map(|&channel| sample[channel]));
            }
        }
        self.filter.apply(&mut derived);
        self.history.push(input, &derived);
    }

    fn levels(&self, span: Span) -> Option<Vec<(f64, f64)>> {
        let (samples, width) = (
            self.history.get(span)?,
            Self::n_derivations(self.channels.len()),
        );
        let level = |derivation: usize| {
            let sizes = samples
                .chunks_exact(width)
                .map(|row| f64::from(row[derivation].abs()));
            let (sum, squares) = sizes.fold((0.0, 0.0), |sums, x| (sums.0 + x, sums.1 + x * x));
            (sum / span.len() as f64, squares / span.len() as f64)
        };
        Some((0..width).map(level).collect())
    }
}

pub struct Gate {
    /// The share of recent windows that were rejected, forgetting over some five seconds.
    rejected_share: f64,
    is_shut: bool,
    reject_uv: f64,
    reject_ratio: f64,
    eyes: Option<Eyes>,
    recent_peaks: VecDeque<f64>,
    pub eog_limit: EogLimit,
    pub limits: Limits,
}

impl Gate {
    pub fn new(settings: &WindowSettings, setup: &Setup) -> Result<Self> {
        let inputs = setup.signals.get(1).map_or(&[][..], Vec::as_slice);
        let channels: Vec<usize> = (0..inputs.len())
            .filter(|&index| inputs[index].kind == "eog")
            .collect();
        let eyes = match Eyes::n_derivations(channels.len()) {
            0 => None,
            width => Some(Eyes {
                n_inputs: inputs.len(),
                channels,
                filter: Filter::new(
                    &Sos::butterworth(4, Some(1.0), Some(10.0), setup.rate_hz)?,
                    width,
                ),
                history: History::new(width, setup.samples(HISTORY_S + 2.0) as usize),
            }),
        };
        Ok(Self {
            rejected_share: 0.0,
            is_shut: false,
            reject_uv: settings.reject_uv,
            reject_ratio: settings.reject_ratio,
            eyes,
            recent_peaks: VecDeque::new(),
            eog_limit: settings.eog_limit,
            limits: Limits::default(),
        })
    }

    pub fn is_on(&self) -> bool {
        self.reject_uv > 0.0 || self.eyes.is_some()
    }

    pub fn push(&mut self, input: &Input) {
        if let (Some(eyes), Some(samples)) = (&mut self.eyes, input.signals.get(1)) {
            eyes.push(input, samples);
        }
    }

    pub fn levels(&self, span: Span, samples: &[f32]) -> Levels {
        // The bits of sizes sort as the sizes do, and integers make a loop that vectorises.
        let sizes = samples.iter().map(|sample| sample.abs().to_bits());
        Levels {
            peak_uv: f32::from_bits(sizes.fold(0, u32::max)).into(),
            eyes: self
                .eyes
                .as_ref()
                .and_then(|eyes| eyes.levels(span))
                .unwrap_or_default(),
        }
    }

    /// Judges the latest window. It also keeps track of the usual peak, so that a lasting change of
    /// gain is not rejected for ever.
    pub fn follow(&mut self, levels: &Levels) -> bool {
        if self.recent_peaks.len() == N_RECENT {
            self.recent_peaks.pop_front();
        }
        self.recent_peaks.push_back(levels.peak_uv);
        self.limits.usual_peak_uv = median(self.recent_peaks.make_contiguous());
        let passes = self.passes(levels, &self.limits);
        self.rejected_share += (f64::from(!passes) - self.rejected_share) / 20.0;
        self.is_shut = self.rejected_share > if self.is_shut { 0.4 } else { 0.7 };
        passes
    }

    /// Whether most windows are being rejected. Once that is so, it takes fewer to stay so.
    pub fn is_shut(&self) -> bool {
        self.is_shut
    }

    /// Whether the peak is over `ratio` times the usual one; never if that is 0.
    pub fn is_outlier(&self, levels: &Levels, ratio: f64) -> bool {
        ratio > 0.0 && levels.peak_uv > ratio * self.limits.usual_peak_uv
    }

    pub fn forget_recent(&mut self) {
        self.recent_peaks.clear();
    }

    /// A window with no signal at all does not pass a limit on amplitude either.
    pub fn passes(&self, levels: &Levels, limits: &Limits) -> bool {
        let limit_uv = self.reject_uv.max(self.reject_ratio * limits.usual_peak_uv);
        let mut eyes = levels.eyes.iter().zip(&limits.eyes_uv);
        (self.reject_uv == 0.0 || (1e-6..=limit_uv).contains(&levels.peak_uv))
            && eyes.all(|(level, limit)| level.0 <= limit.max(FLAT_UV))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The limit after so many windows of each steady size.
    fn limit_uv(counts: &[(usize, f64)], eog_limit: EogLimit) -> f64 {
        let windows = counts.iter().flat_map(|&(count, size)| {
            let eyes = vec![(size, size * size)];
            vec![Levels { peak_uv: 1.0, eyes }; count]
        });
        let windows: Vec<Levels> = windows.collect();
        Limits::learn(&windows.iter().collect::<Vec<_>>(), eog_limit).eyes_uv[0]
    }

    #[test]
    fn neither_blinks_nor_a_flat_stretch_move_the_robust_limit() {
        for other in [(0, 40.0), (5, 40.0), (80, 40.0), (80, 0.0)] {
            assert_eq!(limit_uv(&[(20, 5.0), other], EogLimit::Robust), 20.0);
        }
    }

    #[test]
    fn benarochs_limit_is_three_deviations_above_the_mean() {
        assert_eq!(limit_uv(&[(20, 5.0), (20, 45.0)], EogLimit::MeanSd), 85.0);
    }
}
