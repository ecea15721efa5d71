//! Covariance matrices of signal: channels × channels, mean removed, divided by the sample count.

use std::collections::VecDeque;

use crate::{
    Matrix,
    kernel::{add_scaled, dot, gram, scale_rows, widen},
};

/// Signal as a matrix of channels × samples.
pub fn signal_matrix(samples: &[f32], n_channels: usize) -> Matrix {
    let mut matrix = Matrix::zeros(n_channels, samples.len() / n_channels.max(1));
    widen(matrix.as_mut_slice(), samples);
    matrix
}

/// Removes the mean of each row, and returns those means.
pub fn centre(observations: &mut Matrix) -> Vec<f64> {
    let (size, count) = observations.shape();
    let mut mean = vec![0.0; size];
    for column in observations.as_slice().chunks_exact(size.max(1)) {
        add_scaled(&mut mean, 1.0, column);
    }
    mean.iter_mut().for_each(|sum| *sum /= count.max(1) as f64);
    for column in observations.as_mut_slice().chunks_exact_mut(size.max(1)) {
        add_scaled(column, -1.0, &mean);
    }
    mean
}

/// S = Σ(x − m)(x − m)ᵀ/n. It is singular when a channel is flat or a mix of others.
pub fn sample(samples: &[f32], n_channels: usize) -> Matrix {
    let mut signal = signal_matrix(samples, n_channels);
    centre(&mut signal);
    gram(&signal) / signal.ncols().max(1) as f64
}

/// S, shrunk by the share that Ledoit and Wolf (2004) give. Always positive definite.
pub fn ledoit_wolf(samples: &[f32], n_channels: usize) -> Matrix {
    ledoit_wolf_of(signal_matrix(samples, n_channels))
}

/// [`ledoit_wolf`] for any observations, one in each column.
pub fn ledoit_wolf_of(mut observations: Matrix) -> Matrix {
    centre(&mut observations);
    let covariance = gram(&observations) / observations.ncols().max(1) as f64;
    shrink_for(covariance, &observations)
}

/// S, shrunk towards its own diagonal by Ledoit and Wolf's share for the standardised channels.
/// A channel's gain scales its row and column, and changes nothing else.
pub fn ledoit_wolf_standardised(samples: &[f32], n_channels: usize) -> Matrix {
    let mut signal = signal_matrix(samples, n_channels);
    centre(&mut signal);
    let variances = row_variances(&signal);
    let floor = (1e-8 * crate::stats::mean(&variances)).max(1e-30);
    let scales: Vec<f64> = variances
        .iter()
        .map(|variance| variance.max(floor).sqrt())
        .collect();
    let units: Vec<f64> = scales.iter().map(|scale| scale.recip()).collect();
    let correlation = ledoit_wolf_of(scale_rows(signal, &units));
    scale_rows(scale_rows(correlation, &scales).transpose(), &scales)
}

/// The mean square of each channel.
pub fn mean_squares(samples: &[f32], n_channels: usize) -> Vec<f64> {
    row_variances(&signal_matrix(samples, n_channels))
}

/// The mean square of each row.
pub(crate) fn row_variances(centred: &Matrix) -> Vec<f64> {
    let share = 1.0 / centred.ncols().max(1) as f64;
    let mut sums = vec![0.0; centred.nrows()];
    for column in centred.as_slice().chunks_exact(centred.nrows()) {
        for (sum, value) in sums.iter_mut().zip(column) {
            *sum += share * value * value;
        }
    }
    sums
}

fn shrink_for(covariance: Matrix, centred: &Matrix) -> Matrix {
    let squares = dot(covariance.as_slice(), covariance.as_slice());
    let share = ledoit_wolf_share(centred, squares);
    shrink(covariance, share)
}

/// ρ = min(1, Σ‖xxᵀ − S‖²/(n²‖S − νI‖²)) with ν = tr S/d, from the centred observations (d × n)
/// and ‖S‖².
pub(crate) fn ledoit_wolf_share(centred: &Matrix, squared_norm: f64) -> f64 {
    let (size, count) = (centred.nrows().max(1), centred.ncols().max(1) as f64);
    let (mut trace, mut fourth_moment) = (0.0, 0.0);
    for column in centred.as_slice().chunks_exact(size) {
        let squares = dot(column, column);
        trace += squares / count;
        fourth_moment += squares * squares / count;
    }
    let spread = squared_norm - trace * trace / size as f64;
    let noise = (fourth_moment - squared_norm) / count;
    if spread > 0.0 {
        (noise / spread).clamp(0.0, 1.0)
    } else {
        1.0
    }
}

/// (1 − ρ)·C + ρ·νI with ν = tr C/d. A trace of shrinkage is always applied, so that the result
/// is positive definite even for a flat signal.
pub fn shrink(mut covariance: Matrix, share: f64) -> Matrix {
    let share = share.clamp(1e-10, 1.0);
    let size = covariance.nrows();
    let level = (covariance.trace() / size as f64).max(1e-30);
    covariance *= 1.0 - share;
    for index in 0..size {
        covariance[(index, index)] += share * level;
    }
    covariance
}

/// Ledoit-Wolf covariances of a window that slides along one band-passed signal.
///
/// The products Σxxᵀ are kept for blocks that lie at fixed sample indices, so each sample is
/// multiplied out once. A result depends on its window alone, not on the calls before it.
#[derive(Clone, Debug)]
pub struct Sliding {
    n_channels: usize,
    block_len: u64,
    /// The number of the first block that is kept.
    first: u64,
    blocks: VecDeque<Matrix>,
}

impl Sliding {
    /// The best `block_len` is the number of samples that the window moves by.
    pub fn new(n_channels: usize, block_len: usize) -> Self {
        Self {
            n_channels,
            block_len: block_len.max(1) as u64,
            first: 0,
            blocks: VecDeque::new(),
        }
    }

    /// The covariance of a window whose first sample has the index `start`.
    pub fn ledoit_wolf(&mut self, start: u64, samples: &[f32]) -> Matrix {
        let mut signal = signal_matrix(samples, self.n_channels);
        let count = signal.ncols().max(1) as f64;
        let mut covariance = self.products(start, samples) / count;
        let mean = centre(&mut signal);
        let columns = covariance.as_mut_slice().chunks_exact_mut(self.n_channels);
        for (column, factor) in columns.zip(&mean) {
            add_scaled(column, -factor, &mean);
        }
        shrink_for(covariance, &signal)
    }

    fn products(&mut self, start: u64, samples: &[f32]) -> Matrix {
        let (n_channels, len) = (self.n_channels, self.block_len);
        let end = start + (samples.len() / n_channels) as u64;
        let offset = |index: u64| (index - start) as usize * n_channels;
        let part = |from, to| {
            gram(&signal_matrix(
                &samples[offset(from)..offset(to)],
                n_channels,
            ))
        };
        let (first, last) = (start.div_ceil(len), end / len);
        if first >= last {
            return part(start, end);
        }
        let stale = first.checked_sub(self.first).unwrap_or(u64::MAX);
        self.blocks
            .drain(..stale.min(self.blocks.len() as u64) as usize);
        self.first = first;
        for block in first + self.blocks.len() as u64..last {
            self.blocks.push_back(part(block * len, (block + 1) * len));
        }
        let mut sum = Matrix::zeros(n_channels, n_channels);
        for block in self.blocks.iter().take((last - first) as usize) {
            add_scaled(sum.as_mut_slice(), 1.0, block.as_slice());
        }
        for (from, to) in [(start, first * len), (last * len, end)] {
            if from < to {
                add_scaled(sum.as_mut_slice(), 1.0, part(from, to).as_slice());
            }
        }
        sum
    }
}
