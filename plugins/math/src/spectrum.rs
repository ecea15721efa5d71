//! Power spectra.

use std::{f64::consts::PI, fmt, sync::Arc};

use rustfft::{Fft, FftPlannerScalar, num_complex::Complex};

use crate::stats::mean;

/// Welch's (1967) estimate: the mean power of tapered segments that overlap by half, each with its
/// mean removed.
#[derive(Clone)]
pub struct Welch {
    // The scalar transform gives the same bits on every machine.
    transform: Arc<dyn Fft<f64>>,
    taper: Vec<Complex<f64>>,
    rate_hz: f64,
}

impl fmt::Debug for Welch {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Welch({} Hz bins)", self.step_hz())
    }
}

/// Scales a taper so that the squared transform is a one-sided density.
fn normalised(
    taper: impl Iterator<Item = Complex<f64>> + Clone,
    rate_hz: f64,
) -> Vec<Complex<f64>> {
    let energy: f64 = taper.clone().map(|weight| weight.norm_sqr()).sum();
    let scale = (2.0 / (rate_hz * energy)).sqrt();
    taper.map(|weight| weight * scale).collect()
}

fn hann(len: usize, rate_hz: f64) -> Vec<Complex<f64>> {
    let weight = |index| Complex::from((PI * index as f64 / len as f64).sin().powi(2));
    normalised((0..len).map(weight), rate_hz)
}

impl Welch {
    /// With SciPy's defaults: a Hann taper, and bins from 0 Hz.
    pub fn new(segment_len: usize, rate_hz: f64) -> Self {
        let len = segment_len.max(2);
        Self {
            transform: FftPlannerScalar::new().plan_fft_forward(len),
            taper: hann(len, rate_hz),
            rate_hz,
        }
    }

    /// With a sine taper of at most one second, and bin k in the middle between k and k + 1 Hz.
    /// A band in whole hertz is then a range of the [`Welch::coefficients`].
    pub fn between_whole_hertz(segment_len: usize, rate_hz: f64) -> Self {
        let n_bins = (rate_hz.round() as usize).max(1);
        let len = segment_len.clamp(1, n_bins);
        let weight = |index: usize| {
            let size = (PI * (index as f64 + 0.5) / len as f64).sin();
            Complex::from_polar(size, -PI * index as f64 / n_bins as f64)
        };
        Self {
            transform: FftPlannerScalar::new().plan_fft_forward(n_bins),
            taper: normalised((0..len).map(weight), rate_hz),
            rate_hz,
        }
    }

    pub fn segment_len(&self) -> usize {
        self.taper.len()
    }

    /// The distance between two bins.
    pub fn step_hz(&self) -> f64 {
        self.rate_hz / self.transform.len() as f64
    }

    /// The Fourier coefficients of one segment, whose squares are its density. A shorter segment
    /// gets a Hann taper of its own length.
    pub fn coefficients(&self, segment: &[f64]) -> Vec<Complex<f64>> {
        let short = (segment.len() < self.taper.len()).then(|| hann(segment.len(), self.rate_hz));
        let tapered = segment.iter().zip(short.as_ref().unwrap_or(&self.taper));
        let level = mean(segment);
        let mut bins: Vec<_> = tapered.map(|(x, weight)| weight * (x - level)).collect();
        bins.resize(self.transform.len(), Complex::default());
        self.transform.process(&mut bins);
        bins
    }

    /// The one-sided density of one channel, in units² per Hz: `segment_len / 2 + 1` bins from
    /// 0 Hz. Fewer samples than a segment are padded with zeros.
    pub fn density(&self, samples: &[f64]) -> Vec<f64> {
        let len = self.transform.len();
        let mut density = vec![0.0; len / 2 + 1];
        if samples.len() < 2 {
            return density;
        }
        let segment_len = self.taper.len().min(samples.len());
        let segments = samples
            .windows(segment_len)
            .step_by(segment_len.div_ceil(2));
        let share = 1.0 / segments.len() as f64;
        for segment in segments {
            let bins = density.iter_mut().zip(self.coefficients(segment));
            for (index, (sum, bin)) in bins.enumerate() {
                // The first and the last bin have no mirror image.
                let is_edge = index == 0 || 2 * index == len;
                *sum += share * bin.norm_sqr() * if is_edge { 0.5 } else { 1.0 };
            }
        }
        density
    }
}

/// The power between two frequencies. Each bin stands for half a step on either side of it, and
/// counts as far as it lies in the band, so that adjoining bands add up.
pub fn band_power(density: &[f64], step_hz: f64, low_hz: f64, high_hz: f64) -> f64 {
    let inside_hz = |bin: usize| {
        let from = if bin == 0 && low_hz <= 0.0 {
            f64::MIN
        } else {
            low_hz
        };
        let centre = bin as f64 * step_hz;
        (high_hz.min(centre + step_hz / 2.0) - from.max(centre - step_hz / 2.0)).max(0.0)
    };
    let bins = density.iter().enumerate();
    bins.map(|(bin, density)| density * inside_hz(bin)).sum()
}
