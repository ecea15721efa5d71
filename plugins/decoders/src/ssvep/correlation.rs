//! Canonical correlation between EEG and sine waves (Lin et al. 2007; Chen et al. 2015).

use std::f64::consts::TAU;

use inion_math::{
    Matrix,
    covariance::{centre, shrink, signal_matrix},
    kernel::{gram, product, product_transposed},
    spd::{eigenvalues, inverse_sqrt},
};

/// Keeps a flat or duplicated channel from being blown up into noise.
const RIDGE: f64 = 1e-9;

/// Rows of time series, centred and mixed so that they are orthonormal.
pub struct Basis(Matrix);

impl Basis {
    fn of(mut rows: Matrix) -> Self {
        centre(&mut rows);
        let whitener = inverse_sqrt(&shrink(gram(&rows), RIDGE));
        Self(product(&whitener, &rows))
    }

    /// The span of a window of EEG.
    pub fn of_signal(samples: &[f32], n_channels: usize) -> Self {
        Self::of(signal_matrix(samples, n_channels))
    }

    /// The span of sin 2πft and cos 2πft for each f, given in cycles per sample.
    pub fn of_waves(frequencies: &[f64], n_samples: usize) -> Self {
        let wave = |row: usize, sample: usize| {
            let (sine, cosine) = (TAU * frequencies[row / 2] * sample as f64).sin_cos();
            [sine, cosine][row % 2]
        };
        Self::of(Matrix::from_fn(2 * frequencies.len(), n_samples, wave))
    }

    pub fn n_samples(&self) -> usize {
        self.0.ncols()
    }

    /// ρ², where ρ is the greatest correlation between a mix of these rows and a mix of the
    /// other's: the greatest singular value of X·Yᵀ.
    pub fn squared_correlation(&self, other: &Self) -> f64 {
        let values = eigenvalues(&gram(&product_transposed(&self.0, &other.0)));
        values.last().map_or(0.0, |value| value.clamp(0.0, 1.0))
    }
}

/// w(n) = n^−1.25 + 0.25 for sub-band n, which is `band` + 1 (Chen et al. 2015).
pub fn band_weight(band: usize) -> f64 {
    ((band + 1) as f64).powf(-1.25) + 0.25
}
