//! The most discriminant frequency band (Blankertz et al. 2008), and its constrained form
//! (Benaroch 2021, §8.2).

use inion_math::{
    montage,
    spectrum::Welch,
    stats::{argmax, mean, pearson},
};
use inion_sdk::{Result, Setup, choice};
use serde::{Deserialize, Serialize};

use crate::motor::quality::places;

/// The curve has a value at each multiple of this, from 0 Hz.
const STEP_HZ: f64 = 0.5;
const N_BINS: usize = 76;
/// Savitzky and Golay's weights for a parabola through 11 bins.
const SMOOTHING: [f64; 11] = [-36., 9., 44., 69., 84., 89., 84., 69., 44., 9., -36.];

choice! {
    pub enum Search {
        /// The signal is used as it comes.
        Fixed = "fixed",
        /// From 5 to 20 Hz, at least 3.5 Hz wide, with its centre from 8 to 16 Hz.
        Constrained = "constrained",
        /// Anywhere from 5 to 35 Hz.
        Unconstrained = "unconstrained",
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Band {
    pub low_hz: f64,
    pub high_hz: f64,
    pub peak_hz: f64,
    pub peak: f64,
    /// Frequencies, each with its summed correlation.
    pub curve: Vec<(f64, f64)>,
}

impl Band {
    /// The edges for a filter. One narrower than 2 Hz would ring for longer than a window.
    pub fn edges_hz(&self) -> (f64, f64) {
        let margin = (2.0 - (self.high_hz - self.low_hz)).max(0.0) / 2.0;
        (self.low_hz - margin, self.high_hz + margin)
    }
}

pub struct Selector {
    search: Search,
    n_channels: usize,
    /// Each site, with the neighbours of its Laplacian.
    sites: Vec<(usize, Vec<usize>)>,
    welch: Welch,
}

impl Selector {
    pub fn new(search: Search, sites: &[String], setup: &Setup) -> Result<Self> {
        if setup.classes.len() != 2 || setup.rate_hz < 80.0 || sites.is_empty() {
            return Err(
                "choosing a band needs two classes, 80 Hz or more, and band_channels; \
                        otherwise set band to fixed"
                    .into(),
            );
        }
        let places = places(setup);
        let site = |name: &String| {
            let centre = setup
                .channel(&montage::canonical(name))
                .map_err(|error| format!("band_channels: {error}"))?;
            let neighbours = montage::nearest(&places, centre, 4);
            Ok((
                centre,
                if neighbours.len() == 4 {
                    neighbours
                } else {
                    Vec::new()
                },
            ))
        };
        Ok(Self {
            search,
            n_channels: places.len(),
            sites: sites.iter().map(site).collect::<Result<_>>()?,
            welch: Welch::new(setup.samples(1.0 / STEP_HZ) as usize, setup.rate_hz),
        })
    }

    /// Chooses from trials of signal, each with its class.
    pub fn choose(&self, trials: &[(&[f32], usize)]) -> Band {
        let classes: Vec<f64> = trials.iter().map(|trial| trial.1 as f64).collect();
        let correlations = |(centre, neighbours): &(usize, Vec<usize>)| {
            let laplacian = |sample: &[f32]| {
                let around: f32 = neighbours.iter().map(|&channel| sample[channel]).sum();
                f64::from(sample[*centre] - around / 4.0)
            };
            let spectrum = |trial: &(&[f32], usize)| {
                self.welch.density(
                    &trial
                        .0
                        .chunks(self.n_channels)
                        .map(laplacian)
                        .collect::<Vec<_>>(),
                )
            };
            let spectra: Vec<Vec<f64>> = trials.iter().map(spectrum).collect();
            let at = |bin: usize| {
                let powers: Vec<f64> = spectra
                    .iter()
                    .map(|bins| bins[bin].max(1e-30).ln())
                    .collect();
                pearson(&powers, &classes).unwrap_or(0.0)
            };
            (0..N_BINS).map(at).collect()
        };
        select(
            &self.sites.iter().map(correlations).collect::<Vec<_>>(),
            self.search,
        )
    }
}

fn bin(frequency_hz: f64) -> usize {
    (frequency_hz / STEP_HZ) as usize
}

fn smooth(curve: &[f64]) -> Vec<f64> {
    let at = |centre: usize| {
        let value = |offset: usize| curve[(centre + offset).saturating_sub(5).min(N_BINS - 1)];
        (0..SMOOTHING.len())
            .map(|offset| SMOOTHING[offset] * value(offset))
            .sum::<f64>()
            / 429.0
    };
    (0..N_BINS).map(at).collect()
}

/// The band, from each site's correlation of log power with the class.
fn select(sites: &[Vec<f64>], search: Search) -> Band {
    let constrained = search == Search::Constrained;
    let sites: Vec<Vec<f64>> = sites
        .iter()
        .map(|site| {
            if constrained {
                smooth(site)
            } else {
                site.clone()
            }
        })
        .collect();
    let (first, last) = (bin(5.0), bin(if constrained { 20.0 } else { 35.0 }));
    let (from, to) = if constrained {
        (bin(8.0), bin(16.0))
    } else {
        (first, last)
    };
    // Sizes rather than signed values, so that the order of the classes does not matter.
    let size = |bin: usize| mean(&sites.iter().map(|site| site[bin].abs()).collect::<Vec<_>>());
    let peak = from + argmax(&(from..=to).map(size).collect::<Vec<_>>());
    let score = |bin: usize| {
        sites
            .iter()
            .map(|site| site[bin] * site[peak].signum())
            .sum::<f64>()
    };

    let (mut low, mut high) = (peak, peak);
    while low > first && score(low - 1) >= 0.05 * score(peak) {
        low -= 1;
    }
    while high < last && score(high + 1) >= 0.05 * score(peak) {
        high += 1;
    }
    while constrained && high - low < bin(3.5) {
        if high == last || (low > first && score(low - 1) > score(high + 1)) {
            low -= 1;
        } else {
            high += 1;
        }
    }
    if constrained {
        low = low.min(2 * to - high);
        high = high.max((2 * from).saturating_sub(low));
    }
    let hz = |bin: usize| bin as f64 * STEP_HZ;
    Band {
        low_hz: hz(low),
        high_hz: hz(high),
        peak_hz: hz(peak),
        peak: score(peak),
        curve: (first..=last).map(|bin| (hz(bin), score(bin))).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two sites of opposite sign, from plateaus given as (low, high, height).
    fn edges(plateaus: &[(f64, f64, f64)], search: Search) -> (f64, f64) {
        let mut curve = vec![0.0; N_BINS];
        for &(low_hz, high_hz, height) in plateaus {
            curve[bin(low_hz)..=bin(high_hz)].fill(height);
        }
        let opposite = curve.iter().map(|value| -value / 2.0).collect();
        let band = select(&[opposite, curve], search);
        (band.low_hz, band.high_hz)
    }

    #[test]
    fn the_free_band_is_the_best_one_however_narrow_or_high() {
        assert_eq!(
            edges(
                &[(10.0, 12.0, 0.3), (24.0, 25.0, -0.6)],
                Search::Unconstrained
            ),
            (24.0, 25.0)
        );
    }

    #[test]
    fn the_constrained_band_is_wide_enough_and_centred_from_8_to_16_hz() {
        for plateau in [
            (10.0, 10.0, 0.5),
            (15.5, 30.0, 0.5),
            (5.0, 8.0, 0.5),
            (9.0, 9.0, 0.0),
        ] {
            let (low_hz, high_hz) = edges(&[plateau], Search::Constrained);
            assert!(high_hz - low_hz >= 3.5 && (16.0..=32.0).contains(&(low_hz + high_hz)));
            assert!(low_hz <= plateau.0 && plateau.0 <= high_hz && high_hz <= 20.0);
        }
    }
}
