//! The permutation test, of one statistic or of many at once.
//!
//! Many are corrected by their greatest statistic (Holmes et al. 1996), as in Lotte 2008, §2.3.4.

use inion_math::random::Random;

use crate::{
    Progress, Result,
    linear_map::LinearMap,
    sample::{Sample, n_classes},
};

/// How well one measurement tells the classes apart.
#[derive(Clone, Copy, Debug)]
pub struct Evidence {
    /// The statistic under the true classes.
    pub statistic: f64,
    /// For this measurement by itself.
    pub p_alone: f64,
    /// Corrected for all measurements, through the distribution of their greatest statistic.
    pub p_corrected: f64,
}

/// The share η² of a measurement's variance that lies between the classes, given `(class, value)`.
///
/// It orders measurements as ANOVA's `F = η² (n - k) / ((1 - η²) (k - 1))` does, and as `|t|` does
/// for two classes.
pub fn separation(values: &[(usize, f64)]) -> f64 {
    let mean = values.iter().map(|pair| pair.1).sum::<f64>() / values.len() as f64;
    let n_classes = values.iter().map(|pair| pair.0 + 1).max().unwrap_or(0);
    let mut sums = vec![(0.0f64, 0.0f64); n_classes];
    let mut total = 0.0;
    for &(class, value) in values {
        sums[class] = (sums[class].0 + value - mean, sums[class].1 + 1.0);
        total += (value - mean).powi(2);
    }
    let between: f64 = sums.iter().map(|(sum, n)| sum * sum / n.max(1.0)).sum();
    if total > 1e-18 { between / total } else { 0.0 }
}

/// Tests the [`separation`] of each measurement of independent `examples`.
pub fn test_separations(
    examples: &[Sample<Vec<f32>>],
    n_permutations: usize,
    seed: u64,
    progress: Progress,
) -> Result<Vec<Evidence>> {
    let (table, n_classes) = (standardised(examples), n_classes(examples));
    let classes = examples.iter().map(|e| e.label.class).collect();
    let statistics = |classes: &[usize]| separations(&table, classes, n_classes);
    test(classes, statistics, n_permutations, seed, progress)
}

/// How often other orders of the `classes` give `statistics` as great as the true order does.
///
/// Every order is tried if there are at most `n_permutations`, and else that many at random. The
/// true order counts as one, so no p is 0.
pub fn test(
    mut classes: Vec<usize>,
    statistics: impl Fn(&[usize]) -> Vec<f32>,
    n_permutations: usize,
    seed: u64,
    progress: Progress,
) -> Result<Vec<Evidence>> {
    let observed = statistics(&classes);
    // Orders that tie with the true one must count, whatever the rounding.
    let bar = |value: &f32| value - 1e-6 * value.abs().max(1.0);
    let bars: Vec<f32> = observed.iter().map(bar).collect();
    let n_others = count_orders(&classes).round() - 1.0;
    let is_exact = n_others < n_permutations as f64;
    let n_tried = n_permutations.min(n_others as usize);
    let mut random = Random::new(seed);
    let mut reached = vec![1u32; observed.len()];
    let mut maxima = Vec::with_capacity(n_tried);
    for turn in 0..n_tried {
        if turn % 50 == 0 {
            let part = progress.nth(turn, n_tried);
            part.report("testing against shuffled labels")?;
        }
        match is_exact {
            true => next_order(&mut classes),
            false => random.shuffle(&mut classes),
        }
        let mut greatest = f32::MIN;
        for ((&value, &bar), reached) in statistics(&classes).iter().zip(&bars).zip(&mut reached) {
            *reached += u32::from(value >= bar);
            greatest = if value > greatest { value } else { greatest };
        }
        maxima.push(greatest);
    }
    maxima.sort_by(f32::total_cmp);
    let n_orders = (n_tried + 1) as f64;
    let evidence = (0..observed.len()).map(|column| Evidence {
        statistic: f64::from(observed[column]),
        p_alone: f64::from(reached[column]) / n_orders,
        p_corrected: 1.0 - maxima.partition_point(|&m| m < bars[column]) as f64 / n_orders,
    });
    Ok(evidence.collect())
}

/// The multinomial coefficient n!/(n₁!·n₂!·…).
fn count_orders(classes: &[usize]) -> f64 {
    let mut counts = vec![0.0; classes.iter().max().map_or(0, |most| most + 1)];
    let factors = classes.iter().zip(1..).map(|(&class, place)| {
        counts[class] += 1.0;
        f64::from(place) / counts[class]
    });
    factors.product()
}

/// The next order in a dictionary of them; the first follows the last.
fn next_order(classes: &mut [usize]) {
    let Some(pivot) = classes.windows(2).rposition(|pair| pair[0] < pair[1]) else {
        return classes.reverse();
    };
    let successor = classes.iter().rposition(|&class| class > classes[pivot]);
    classes.swap(pivot, successor.unwrap_or(pivot));
    classes[pivot + 1..].reverse();
}

/// One row per measurement, with mean 0 and length 1 over the examples.
fn standardised(examples: &[Sample<Vec<f32>>]) -> LinearMap {
    let n_measurements = examples.first().map_or(0, |example| example.value.len());
    let moments = (0..n_measurements).map(|row| {
        let values = || examples.iter().map(|e| f64::from(e.value[row]));
        let mean = values().sum::<f64>() / examples.len() as f64;
        let length = values().map(|v| (v - mean).powi(2)).sum::<f64>().sqrt();
        (mean, if length > 1e-4 { 1.0 / length } else { 0.0 })
    });
    let moments: Vec<(f64, f64)> = moments.collect();
    LinearMap::from_fn(n_measurements, examples.len(), |row, example| {
        (f64::from(examples[example].value[row]) - moments[row].0) * moments[row].1
    })
}

/// η² of every row: `Σ_c (sum over class c)² / n_c`.
fn separations(table: &LinearMap, classes: &[usize], n_classes: usize) -> Vec<f32> {
    let count = |class: usize| classes.iter().filter(|&&own| own == class).count().max(1) as f32;
    let squares = |class: usize, factor: f32| {
        let members: Vec<f32> = classes.iter().map(|&own| f32::from(own == class)).collect();
        let mut sums = table.apply(&members);
        sums.iter_mut().for_each(|sum| *sum = factor * sum.powi(2));
        sums
    };
    if n_classes == 2 {
        // The rows are centred, so one class's sum is the other's negative.
        return squares(0, 1.0 / count(0) + 1.0 / count(1));
    }
    let mut totals = squares(0, 1.0 / count(0));
    for class in 1..n_classes {
        for (total, square) in totals.iter_mut().zip(squares(class, 1.0 / count(class))) {
            *total += square;
        }
    }
    totals
}
