//! What a channel's first samples say about it.

use std::collections::BTreeSet;

use crate::median::median;

/// Fewer samples than this show nothing.
const MIN_SAMPLES: usize = 50;
const MAX_CODES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Constant,
    /// It counts in steps of 1 or 2, or never falls.
    Counts,
    /// It holds a few whole numbers for a while each.
    Codes,
    /// It is updated less often than it is sampled.
    Held,
    Varies,
    TooShort,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Values {
    pub shape: Shape,
    /// The median size of the changes from one sample to the next, repeats left out.
    pub step: f64,
    /// The median distance from the median.
    pub spread: f64,
    pub peak: f64,
    /// The first that is not missing, or else 0.
    pub first: f64,
}

impl Values {
    /// A missing value counts as a repeat of the one before.
    pub fn of(samples: impl Iterator<Item = f32>) -> Self {
        let mut values: Vec<f64> = Vec::new();
        for sample in samples {
            let value = Some(f64::from(sample)).filter(|value| value.is_finite());
            values.extend(value.or(values.last().copied()));
        }
        let steps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let middle = median(values.iter().copied()).unwrap_or(0.0);
        let changes = steps.iter().filter(|&&step| step != 0.0);
        Self {
            shape: shape(&values, &steps),
            step: median(changes.map(|step| step.abs())).unwrap_or(0.0),
            spread: median(values.iter().map(|value| (value - middle).abs())).unwrap_or(0.0),
            first: values.first().copied().unwrap_or(0.0),
            peak: values.iter().fold(0.0, |peak, value| value.abs().max(peak)),
        }
    }
}

fn shape(values: &[f64], steps: &[f64]) -> Shape {
    if values.len() < MIN_SAMPLES {
        return Shape::TooShort;
    }
    let count = |test: &dyn Fn(f64) -> bool| steps.iter().filter(|&&step| test(step)).count();
    let n_changes = count(&|step| step != 0.0);
    let n_falls = count(&|step| step < 0.0);
    let n_counted = count(&|step| step == 1.0).max(count(&|step| step == 2.0));
    // An electrode that leaves its rail changes on every sample while it does.
    let n_in_a_row = steps
        .windows(2)
        .filter(|pair| pair[0] != 0.0 && pair[1] != 0.0)
        .count();

    if n_changes == 0 {
        Shape::Constant
    } else if n_changes >= 8 && (n_falls == 0 || 10 * n_counted >= 8 * n_changes) {
        Shape::Counts
    } else if 3 * n_changes > steps.len() || 10 * n_in_a_row > 6 * n_changes {
        Shape::Varies
    } else if are_codes(values) {
        Shape::Codes
    } else if 10 * n_in_a_row <= n_changes {
        Shape::Held
    } else {
        Shape::Varies
    }
}

fn are_codes(values: &[f64]) -> bool {
    let is_code = |value: &f64| value.fract() == 0.0 && (-1.0..=65_535.0).contains(value);
    let codes = || -> BTreeSet<i32> { values.iter().map(|&value| value as i32).collect() };
    values.iter().all(is_code) && codes().len() <= MAX_CODES
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shape_of(value: impl Fn(f32) -> f32) -> Shape {
        Values::of((0..1000).map(|sample| value(sample as f32))).shape
    }

    #[test]
    fn housekeeping_is_told_from_signal() {
        assert_eq!(shape_of(|at| at % 128.0), Shape::Counts);
        assert_eq!(shape_of(|at| (at / 12.0).floor() * 0.047), Shape::Counts);
        assert_eq!(shape_of(|at| f32::from(at % 99.0 == 7.0)), Shape::Codes);
        assert_eq!(shape_of(|at| (at / 26.0).floor().sin()), Shape::Held);
        assert_eq!(shape_of(|_| 4.0), Shape::Constant);
    }

    #[test]
    fn drifting_coarse_and_railed_electrodes_are_signal() {
        assert_eq!(shape_of(|at| at + 5.0 * at.sin()), Shape::Varies);
        assert_eq!(shape_of(|at| (3.0 * at.sin()).round()), Shape::Varies);
        let railed = |at: f32| (1e4 * (at / 30.0).sin()).min(-9e3);
        assert_eq!(shape_of(railed), Shape::Varies);
    }
}
