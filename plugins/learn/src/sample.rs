//! Labelled windows.

use inion_math::stats::percentile;
use serde::{Deserialize, Serialize};

/// Where a window comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Label {
    pub class: usize,
    /// The labelled span that the window was cut from.
    pub example: usize,
    /// Windows of one group stay together in cross-validation.
    pub group: u32,
}

/// One window's measurements, by default a feature vector.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sample<T = Vec<f64>> {
    pub label: Label,
    pub value: T,
}

/// A window, or a whole trial.
pub trait Labelled {
    fn label(&self) -> Label;
}

impl<T> Labelled for Sample<T> {
    fn label(&self) -> Label {
        self.label
    }
}

/// The measurements and the classes, apart.
pub fn columns<T: Clone>(samples: &[Sample<T>]) -> (Vec<T>, Vec<usize>) {
    let pair = |sample: &Sample<T>| (sample.value.clone(), sample.label.class);
    samples.iter().map(pair).unzip()
}

/// The same windows with other measurements.
pub fn map<'a, T, U>(samples: &'a [Sample<T>], measure: impl Fn(&'a T) -> U) -> Vec<Sample<U>> {
    let mapped = samples.iter().map(|sample| Sample {
        label: sample.label,
        value: measure(&sample.value),
    });
    mapped.collect()
}

/// One more than the highest class.
pub fn n_classes(samples: &[impl Labelled]) -> usize {
    let counts = samples.iter().map(|sample| sample.label().class + 1);
    counts.max().unwrap_or(0)
}

/// For each sample, a weight such that every class that occurs weighs the same, and all weigh 1.
pub fn balancing_weights<T>(samples: &[Sample<T>]) -> Vec<f64> {
    let mut counts = vec![0usize; n_classes(samples)];
    for sample in samples {
        counts[sample.label.class] += 1;
    }
    let n_present = counts.iter().filter(|&&count| count > 0).count();
    let weight = |sample: &Sample<T>| 1.0 / (n_present * counts[sample.label.class]) as f64;
    samples.iter().map(weight).collect()
}

/// At most `limit` evenly spaced samples of each class.
pub fn thin<T: Clone>(samples: &[Sample<T>], limit: usize) -> Vec<Sample<T>> {
    let mut kept = Vec::new();
    for class in 0..n_classes(samples) {
        let own: Vec<_> = samples.iter().filter(|s| s.label.class == class).collect();
        let count = own.len().min(limit);
        kept.extend((0..count).map(|index| own[index * own.len() / count].clone()));
    }
    kept
}

/// The logarithms of the [`shares`], which add up over a trial as inion adds up decisions.
pub fn log_shares(scores: &[f64]) -> Vec<f64> {
    shares(scores).into_iter().map(f64::ln).collect()
}

/// One sample per example, the mean of its windows. Overlapping windows are not independent, so
/// statistical tests are made on these.
pub fn example_means<T>(
    samples: &[Sample<T>],
    measure: impl Fn(&T) -> Vec<f32>,
) -> Vec<Sample<Vec<f32>>> {
    let examples = samples.chunk_by(|a, b| a.label.example == b.label.example);
    let mean = |windows: &[Sample<T>]| {
        let mut sums = measure(&windows[0].value);
        for window in &windows[1..] {
            for (sum, value) in sums.iter_mut().zip(measure(&window.value)) {
                *sum += value;
            }
        }
        sums.iter_mut().for_each(|sum| *sum /= windows.len() as f32);
        Sample {
            label: windows[0].label,
            value: sums,
        }
    };
    examples.map(mean).collect()
}

/// Shares that add up to 1 and grow as `exp(score)`. None is below a thousandth of the greatest, so
/// that one wild window cannot outvote the rest of a trial.
pub fn shares(scores: &[f64]) -> Vec<f64> {
    let top = scores.iter().copied().fold(f64::MIN, f64::max);
    let odds = scores.iter().map(|score| (score - top).exp().max(1e-3));
    let odds: Vec<f64> = odds.collect();
    let total: f64 = odds.iter().sum();
    odds.iter().map(|odd| odd / total).collect()
}

/// Maps each feature's 1st and 99th percentile to 0 and 1.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UnitScale {
    pub origins: Vec<f64>,
    pub extents: Vec<f64>,
}

impl UnitScale {
    pub fn fit(samples: &[Sample]) -> Self {
        let n_features = samples.first().map_or(0, |sample| sample.value.len());
        let range = |feature: usize| {
            let values: Vec<f64> = samples.iter().map(|sample| sample.value[feature]).collect();
            let (low, high) = (percentile(&values, 1.0), percentile(&values, 99.0));
            (low, if high - low > 1e-9 { high - low } else { 1.0 })
        };
        let (origins, extents) = (0..n_features).map(range).unzip();
        Self { origins, extents }
    }

    pub fn apply(&self, features: &[f64]) -> Vec<f64> {
        let scales = self.origins.iter().zip(&self.extents);
        let scaled = features.iter().zip(scales);
        scaled
            .map(|(value, (origin, extent))| (value - origin) / extent)
            .collect()
    }
}

pub fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}
