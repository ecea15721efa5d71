//! The support vector machine with a Gaussian kernel, one class against the rest.
//!
//! The solver is sequential minimal optimisation, which picks each pair by its second-order gain.

use inion_math::stats::argmax;
use serde::{Deserialize, Serialize};

use crate::{
    sample::{self, Sample, UnitScale, squared_distance, thin},
    validation::{Folds, balanced_accuracy},
};

/// The kernel matrix grows with the square of the samples, so no more than these are used.
const MAX_SAMPLES: usize = 900;

/// The solver stops when no pair violates optimality by more than this.
const TOLERANCE: f64 = 1e-3;

/// Values of γ that are tried, as multiples of 1 / (the features' total variance).
const SHARPNESSES: [f64; 3] = [0.1, 0.4, 1.6];
const COSTS: [f64; 2] = [0.5, 4.0];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Svm {
    scale: UnitScale,
    gamma: f64,
    /// Each support vector with its `α y` for every class.
    supports: Vec<(Vec<f64>, Vec<f64>)>,
    biases: Vec<f64>,
}

impl Svm {
    /// Scales the features, and chooses γ and C by three-fold cross-validation.
    pub fn tune(samples: &[Sample], n_classes: usize) -> Self {
        let samples = thin(samples, MAX_SAMPLES / n_classes);
        let scale = UnitScale::fit(&samples);
        let variance = total_variance(&sample::map(&samples, |value| scale.apply(value)));
        let folds = Folds::for_tuning(&samples, 3);
        let mut choices = Vec::new();
        let mut accuracies = Vec::new();
        for gamma in SHARPNESSES.map(|sharpness| sharpness / variance) {
            let mut scored = COSTS.map(|_| Vec::new());
            for (train, test) in folds.splits(&samples) {
                let problem = Problem::new(&train, scale.clone(), gamma);
                for (cost, scored) in COSTS.into_iter().zip(&mut scored) {
                    let svm = problem.solve(n_classes, cost);
                    scored.extend(sample::map(&test, |value| svm.scores(value)));
                }
            }
            choices.extend(COSTS.map(|cost| (gamma, cost)));
            accuracies.extend(scored.iter().map(|scored| balanced_accuracy(scored)));
        }
        let (gamma, cost) = choices[argmax(&accuracies)];
        Self::fit(&samples, n_classes, scale, gamma, cost)
    }

    /// Minimises `½‖w‖² + Σ C_i ξ_i` with the kernel `exp(-γ‖x - y‖²)`. `C_i` is `cost` times
    /// `n / (2 n_side)`, so that a class and the rest weigh the same.
    pub fn fit(
        samples: &[Sample],
        n_classes: usize,
        scale: UnitScale,
        gamma: f64,
        cost: f64,
    ) -> Self {
        Problem::new(samples, scale, gamma).solve(n_classes, cost)
    }

    /// For each class, `Σ α_i y_i k(x_i, x) + b`: positive on its side, and 1 at the margin.
    pub fn scores(&self, features: &[f64]) -> Vec<f64> {
        let point = self.scale.apply(features);
        let mut scores = self.biases.clone();
        for (vector, factors) in &self.supports {
            let kernel = (-self.gamma * squared_distance(vector, &point)).exp();
            for (score, factor) in scores.iter_mut().zip(factors) {
                *score += factor * kernel;
            }
        }
        scores
    }
}

fn total_variance(samples: &[Sample]) -> f64 {
    let n_features = samples.first().map_or(0, |sample| sample.value.len());
    let mean = |of: &dyn Fn(&[f64]) -> f64| {
        samples.iter().map(|s| of(&s.value)).sum::<f64>() / samples.len() as f64
    };
    let centre: Vec<f64> = (0..n_features).map(|f| mean(&|value| value[f])).collect();
    mean(&|value| squared_distance(value, &centre)).max(1e-9)
}

/// Scaled samples with their kernel matrix.
struct Problem {
    samples: Vec<Sample>,
    scale: UnitScale,
    gamma: f64,
    kernel: Vec<Vec<f32>>,
}

impl Problem {
    fn new(samples: &[Sample], scale: UnitScale, gamma: f64) -> Self {
        let samples = sample::map(samples, |value| scale.apply(value));
        let mut kernel = vec![vec![1.0; samples.len()]; samples.len()];
        for (i, a) in samples.iter().enumerate() {
            for (j, b) in samples[..i].iter().enumerate() {
                let value = (-gamma * squared_distance(&a.value, &b.value)).exp() as f32;
                (kernel[i][j], kernel[j][i]) = (value, value);
            }
        }
        Self {
            samples,
            scale,
            gamma,
            kernel,
        }
    }

    fn solve(&self, n_classes: usize, cost: f64) -> Svm {
        let mut machines: Vec<(Vec<f64>, f64)> = Vec::new();
        for class in 0..n_classes {
            machines.push(match &machines[..] {
                [(factors, bias)] if n_classes == 2 => {
                    (factors.iter().map(|factor| -factor).collect(), -bias)
                }
                _ => self.separate(class, cost),
            });
        }
        let supports = self.samples.iter().enumerate().filter_map(|(i, sample)| {
            let factors: Vec<f64> = machines.iter().map(|machine| machine.0[i]).collect();
            let supports = factors.iter().any(|&factor| factor != 0.0);
            supports.then(|| (sample.value.clone(), factors))
        });
        Svm {
            scale: self.scale.clone(),
            gamma: self.gamma,
            supports: supports.collect(),
            biases: machines.iter().map(|machine| machine.1).collect(),
        }
    }

    /// The factors `α y` and the bias that set one class apart.
    fn separate(&self, class: usize, cost: f64) -> (Vec<f64>, f64) {
        let n = self.samples.len();
        let inside = || self.samples.iter().map(|s| s.label.class == class);
        let n_inside = inside().filter(|&inside| inside).count();
        let mut factors = vec![0.0; n];
        if n_inside == 0 || n_inside == n {
            return (factors, if n_inside == 0 { -1.0 } else { 1.0 });
        }
        let limit = |n_side: usize| cost * n as f64 / (2 * n_side) as f64;
        let bounds = inside().map(|inside| match inside {
            true => (0.0, limit(n_inside)),
            false => (-limit(n - n_inside), 0.0),
        });
        let bounds: Vec<(f64, f64)> = bounds.collect();
        // The gradient of the dual: `y_i - Σ_j α_j y_j k_ij`.
        let mut slopes: Vec<f64> = inside().map(|is| if is { 1.0 } else { -1.0 }).collect();

        let mut bias = 0.0;
        for _ in 0..100 * n {
            let can_rise = (0..n).filter(|&i| factors[i] < bounds[i].1);
            let Some(up) = can_rise.max_by(|&a, &b| slopes[a].total_cmp(&slopes[b])) else {
                break;
            };
            let curvature = |down: usize| (2.0 - 2.0 * f64::from(self.kernel[up][down])).max(1e-9);
            let (mut down, mut best_gain, mut lowest) = (up, 0.0, slopes[up]);
            for i in (0..n).filter(|&i| factors[i] > bounds[i].0 && slopes[i] < slopes[up]) {
                let gain = (slopes[up] - slopes[i]).powi(2) / curvature(i);
                if gain > best_gain {
                    (down, best_gain) = (i, gain);
                }
                lowest = lowest.min(slopes[i]);
            }
            bias = (slopes[up] + lowest) / 2.0;
            if slopes[up] - lowest < TOLERANCE {
                break;
            }
            let (room_up, room_down) = (bounds[up].1 - factors[up], factors[down] - bounds[down].0);
            let free_step = (slopes[up] - slopes[down]) / curvature(down);
            let step = free_step.min(room_up).min(room_down);
            // Measured from the bounds, so that a factor that reaches one lies on it exactly.
            factors[up] = bounds[up].1 - (room_up - step);
            factors[down] = bounds[down].0 + (room_down - step);
            let rows = self.kernel[up].iter().zip(&self.kernel[down]);
            for (slope, (rising, falling)) in slopes.iter_mut().zip(rows) {
                *slope -= step * f64::from(rising - falling);
            }
        }
        (factors, bias)
    }
}
