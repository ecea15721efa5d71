//! The SMR predictor's model of a resting spectrum (Blankertz et al. 2010):
//!
//! PSD(f) ≈ k₁ + k₂/f^λ + a₁·exp(−(f − μ₁)²/2σ₁²) + a₂·exp(−(f − μ₂)²/2σ₂²), in dB.

use inion_math::nalgebra::{SMatrix, SVector};

type Parameters = SVector<f64, 9>;

/// In the order k₁, k₂, λ, then a, μ, σ for each peak.
const LOWER: [f64; 9] = [-1e6, -1e6, 0.01, 0.0, 5.0, 0.5, 0.0, 15.0, 0.5];
const UPPER: [f64; 9] = [1e6, 1e6, 4.0, 100.0, 15.0, 5.0, 100.0, 30.0, 5.0];
const MAX_STEPS: usize = 200;

pub struct SpectrumFit(Parameters);

impl SpectrumFit {
    /// Least squares over (frequency in Hz, density in dB), from several places of the first peak.
    pub fn fit(points: &[(f64, f64)]) -> Self {
        let (first, last) = (points.first(), points.last());
        let (top, bottom) = (first.map_or(0.0, |p| p.1), last.map_or(0.0, |p| p.1));
        let fits = [10.0, 7.5, 12.5].map(|centre_hz| {
            let fall = 2.0 * (top - bottom);
            let start = [
                bottom + fall,
                fall,
                1.0,
                3.0,
                centre_hz,
                1.5,
                2.0,
                20.0,
                3.0,
            ];
            levenberg_marquardt(start.into(), points)
        });
        let best = fits
            .into_iter()
            .reduce(|a, b| if b.1 < a.1 { b } else { a });
        Self(best.map_or_else(Parameters::zeros, |(parameters, _)| parameters))
    }

    /// λ.
    pub fn exponent(&self) -> f64 {
        self.0[2]
    }

    pub fn floor_db(&self, frequency_hz: f64) -> f64 {
        self.0[0] + self.0[1] * decay(frequency_hz, self.0[2])
    }

    /// The greatest height of the peaks above the floor, within a band.
    pub fn height_db(&self, low_hz: f64, high_hz: f64) -> f64 {
        let grid = (0..=200).map(|step| low_hz + (high_hz - low_hz) * f64::from(step) / 200.0);
        grid.map(|frequency_hz| predict(&self.0, frequency_hz).0 - self.floor_db(frequency_hz))
            .fold(0.0, f64::max)
    }
}

/// (f^−λ − 1)/λ gives the same floors as f^−λ, but stays well conditioned as λ nears 0, where a
/// true 1/f spectrum lies.
fn decay(frequency_hz: f64, exponent: f64) -> f64 {
    (frequency_hz.powf(-exponent) - 1.0) / exponent
}

/// The model's value, and its gradient.
fn predict(p: &Parameters, frequency_hz: f64) -> (f64, Parameters) {
    let decay = decay(frequency_hz, p[2]);
    let mut value = p[0] + p[1] * decay;
    let mut gradient = Parameters::zeros();
    gradient[0] = 1.0;
    gradient[1] = decay;
    gradient[2] = -p[1] * (frequency_hz.ln() * (p[2] * decay + 1.0) + decay) / p[2];
    for peak in [3, 6] {
        let (height, width) = (p[peak], p[peak + 2]);
        let z = (frequency_hz - p[peak + 1]) / width;
        let bell = (-z * z / 2.0).exp();
        value += height * bell;
        gradient[peak] = bell;
        gradient[peak + 1] = height * bell * z / width;
        gradient[peak + 2] = height * bell * z * z / width;
    }
    (value, gradient)
}

fn cost(parameters: &Parameters, points: &[(f64, f64)]) -> f64 {
    let error = |&(frequency_hz, db): &(f64, f64)| db - predict(parameters, frequency_hz).0;
    points.iter().map(|point| error(point).powi(2)).sum()
}

/// A parameter is held fixed in a step that would take it past its bound.
fn levenberg_marquardt(mut parameters: Parameters, points: &[(f64, f64)]) -> (Parameters, f64) {
    let mut lowest = cost(&parameters, points);
    let mut damping = 1.0;
    for _ in 0..MAX_STEPS {
        let (mut normal, mut pull) = (SMatrix::<f64, 9, 9>::zeros(), Parameters::zeros());
        for &(frequency_hz, db) in points {
            let (value, gradient) = predict(&parameters, frequency_hz);
            normal += gradient * gradient.transpose();
            pull += gradient * (db - value);
        }
        for index in 0..9 {
            let pressed = (parameters[index] <= LOWER[index] && pull[index] < 0.0)
                || (parameters[index] >= UPPER[index] && pull[index] > 0.0);
            let diagonal = normal[(index, index)];
            normal[(index, index)] += if pressed {
                1e30
            } else {
                damping * (diagonal + 1e-6)
            };
        }
        let Some(step) = normal.cholesky().map(|factor| factor.solve(&pull)) else {
            break;
        };
        let tried = (parameters + step).sup(&LOWER.into()).inf(&UPPER.into());
        let gain = lowest - cost(&tried, points);
        if gain > 0.0 {
            (parameters, lowest) = (tried, lowest - gain);
            damping = (damping / 3.0).max(1e-9);
        } else {
            damping *= 4.0;
        }
        if (gain > 0.0 && gain < 1e-10 * lowest) || damping > 1e9 {
            break;
        }
    }
    (parameters, lowest)
}
