//! Spectra in cells of 1 Hz, from which the power of any band and any spatial filter follows.

use std::ops::Range;

use inion_math::spectrum::Welch;
use serde::{Deserialize, Serialize};

/// The power of a flat channel, in µV², so that its logarithm is finite.
const POWER_FLOOR: f64 = 1e-12;

/// The natural logarithm of a power, finite for any input.
pub fn log_power(power: f64) -> f64 {
    power.max(POWER_FLOOR).min(f64::from(f32::MAX)).ln()
}

/// Measures windows by [`Welch::between_whole_hertz`], with segments of one second (or the whole
/// window, if that is shorter). Cell `k` spans `k` to `k + 1` Hz.
#[derive(Clone, Debug)]
pub struct Spectrometer {
    cells_hz: Range<usize>,
    n_window: usize,
    /// Channels in one sample, and the places of those that are measured.
    stride: usize,
    channels: Vec<usize>,
    welch: Welch,
}

impl Spectrometer {
    /// For windows of `n_window` samples with `stride` channels each, of which `channels` count.
    pub fn new(
        rate_hz: f64,
        n_window: usize,
        cells_hz: Range<usize>,
        stride: usize,
        channels: Vec<usize>,
    ) -> Result<Self, String> {
        let Range { start, end } = cells_hz;
        if end < start + 2 {
            return Err(format!(
                "high_hz ({end}) must lie at least 2 Hz above low_hz ({start})"
            ));
        }
        if end as f64 > rate_hz / 2.0 {
            return Err(format!(
                "high_hz is {end}; it can be at most half the rate of {rate_hz} Hz"
            ));
        }
        Ok(Self {
            cells_hz,
            n_window,
            stride,
            channels,
            welch: Welch::between_whole_hertz(n_window, rate_hz),
        })
    }

    /// The spectrum of one window, all channels of one sample together; none if it is too short.
    pub fn measure(&self, window: &[f32]) -> Option<Spectrum> {
        let (stride, channels, len) = (self.stride, &self.channels, self.welch.segment_len());
        if window.len() < self.n_window * stride {
            return None;
        }
        // The segments are spread evenly, so that they use the whole window.
        let spare = window.len() / stride - len;
        let n_hops = (2 * spare).div_ceil(len);
        let n_parts = 2 * (n_hops + 1);
        let share = (1.0 / (n_hops + 1) as f64).sqrt();
        let mut coefficients = vec![0.0; self.cells_hz.len() * n_parts * channels.len()];
        for segment in 0..=n_hops {
            let first = spare * segment / n_hops.max(1);
            for (place, channel) in channels.iter().enumerate() {
                let own = window[first * stride + channel..].iter().step_by(stride);
                let series: Vec<f64> = own.take(len).map(|&sample| sample.into()).collect();
                let bins = self.welch.coefficients(&series);
                for (cell, bin) in bins[self.cells_hz.clone()].iter().enumerate() {
                    let real = (cell * n_parts + 2 * segment) * channels.len() + place;
                    coefficients[real] = (share * bin.re) as f32;
                    coefficients[real + channels.len()] = (share * bin.im) as f32;
                }
            }
        }
        Some(Spectrum {
            cells_hz: self.cells_hz.clone(),
            n_channels: channels.len(),
            n_parts,
            coefficients,
        })
    }
}

/// The Fourier coefficients of one window.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spectrum {
    pub cells_hz: Range<usize>,
    pub n_channels: usize,
    n_parts: usize,
    coefficients: Vec<f32>,
}

impl Spectrum {
    /// Vectors `z` over the channels such that `Σ z zᵀ` is the cell's covariance, in µV².
    pub fn parts(&self, cell_hz: usize) -> impl Iterator<Item = &[f32]> {
        let size = self.n_parts * self.n_channels;
        let first = (cell_hz - self.cells_hz.start) * size;
        self.coefficients[first..first + size].chunks_exact(self.n_channels)
    }

    /// One channel's power in a band, in µV².
    pub fn power(&self, channel: usize, cells_hz: Range<usize>) -> f64 {
        let parts = cells_hz.flat_map(|cell_hz| self.parts(cell_hz));
        parts.map(|part| f64::from(part[channel]).powi(2)).sum()
    }
}
