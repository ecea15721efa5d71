//! Comparing two conditions of a series whose neighbouring readings are alike.
//!
//! Shuffling single readings would take them for independent, and find differences in any slow
//! drift. Whole segments are shuffled where there are enough, and else blocks that are several
//! times as long as the series' memory.

use inion_learn::{Progress, permutation};
use inion_math::{kernel::dot, stats::mean};

/// All arrangements are tried when there are at most this many, and else this many at random.
const N_SHUFFLES: usize = 4999;
/// With four units on each side the least p is 2/70; with three it could not go under 0.1.
pub const MIN_UNITS: usize = 4;
/// A block lasts this many autocorrelation times. The last of them is left out of the test, so
/// that neighbouring blocks are as good as independent.
const TIMES_PER_BLOCK: usize = 5;
/// Longer series get longer blocks, and the autocorrelation is followed this far, which bounds
/// the work.
const MAX_BLOCKS: usize = 200;
const MAX_LAG: usize = 600;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Comparison {
    /// The second condition's mean minus the first's.
    pub difference: f64,
    /// Two-sided. None when a condition has fewer than [`MIN_UNITS`] units.
    pub p: Option<f64>,
    pub n_units: [usize; 2],
    /// Readings in a block; none when the units are whole segments.
    pub block_len: Option<usize>,
}

/// Each condition is a list of segments, and each segment a list of at least one reading.
pub fn compare(conditions: [&[Vec<f64>]; 2], seed: u64) -> Comparison {
    let whole = conditions
        .iter()
        .all(|segments| segments.len() >= MIN_UNITS);
    let block_len = (!whole).then(|| {
        let n_readings: usize = conditions.iter().copied().flatten().map(Vec::len).sum();
        let needed = TIMES_PER_BLOCK as f64 * autocorrelation_time(conditions);
        (needed.ceil() as usize).max(n_readings / MAX_BLOCKS)
    });
    let units = conditions.map(|segments| {
        let blocks = segments.iter().flat_map(|segment| {
            let n_blocks = block_len.map_or(1, |len| (segment.len() / len).max(1));
            let edge = move |block| block * segment.len() / n_blocks;
            (0..n_blocks).map(move |block| &segment[edge(block)..edge(block + 1)])
        });
        let unit = |block: &[f64]| {
            let n_left_out = block_len.map_or(0, |_| block.len() / TIMES_PER_BLOCK);
            let kept = &block[..block.len() - n_left_out];
            [kept.iter().sum(), kept.len() as f64]
        };
        blocks.map(unit).collect::<Vec<Unit>>()
    });
    let n_units = [units[0].len(), units[1].len()];
    let units = units.concat();
    let enough = n_units.iter().all(|&count| count >= MIN_UNITS);
    Comparison {
        difference: mean(&conditions[1].concat()) - mean(&conditions[0].concat()),
        p: enough.then(|| p_value(&units, n_units[0], seed)).flatten(),
        n_units,
        block_len,
    }
}

/// The sum and the number of some readings.
type Unit = [f64; 2];

/// The share of arrangements whose difference is at least as great as that of the given one.
fn p_value(units: &[Unit], n_first: usize, seed: u64) -> Option<f64> {
    let difference = |sides: &[usize]| {
        let mut totals = [[0.0; 2]; 2];
        for (&side, [sum, count]) in sides.iter().zip(units) {
            totals[side] = [totals[side][0] + sum, totals[side][1] + count];
        }
        let [first, second] = totals.map(|[sum, count]| sum / count);
        vec![(second - first).abs() as f32]
    };
    let sides = (0..units.len()).map(|unit| usize::from(unit >= n_first));
    let found = permutation::test(
        sides.collect(),
        difference,
        N_SHUFFLES,
        seed,
        Progress::SILENT,
    );
    Some(found.ok()?[0].p_alone)
}

/// τ = 1 + 2Σρₖ, the number of readings that are worth one independent one. ρ is that of the
/// readings less their condition's mean, and the sum stops at the first pair ρ₂ₖ + ρ₂ₖ₊₁ ≤ 0.
fn autocorrelation_time(conditions: [&[Vec<f64>]; 2]) -> f64 {
    let mut residuals: Vec<Vec<f64>> = Vec::new();
    for segments in conditions {
        let level = mean(&segments.concat());
        let centred = |segment: &Vec<f64>| segment.iter().map(|value| value - level).collect();
        residuals.extend(segments.iter().map(centred));
    }
    let products = |lag: usize| {
        let long_enough = residuals.iter().filter(|segment| segment.len() > lag);
        long_enough
            .map(|segment| dot(&segment[lag..], &segment[..segment.len() - lag]))
            .sum::<f64>()
    };
    let pairs = (0..MAX_LAG)
        .step_by(2)
        .map(|lag| products(lag) + products(lag + 1));
    let sum: f64 = pairs.take_while(|&pair| pair > 0.0).sum();
    (2.0 * sum / products(0) - 1.0).max(1.0)
}

/// Holm's correction for several comparisons, in the order given.
pub fn holm(p_values: &[f64]) -> Vec<f64> {
    let mut corrected = p_values.to_vec();
    let mut floor = 0.0_f64;
    for (rank, index) in inion_math::stats::order(p_values).into_iter().enumerate() {
        floor = floor.max(p_values[index] * (p_values.len() - rank) as f64);
        corrected[index] = floor.min(1.0);
    }
    corrected
}

#[cfg(test)]
mod tests {
    use inion_math::random::Random;

    use super::*;
    use crate::reference::read;

    /// An AR(1) series of unit variance, whose τ is (1 + 0.8)/(1 − 0.8) = 9.
    fn sluggish(n_readings: usize, random: &mut Random) -> Vec<f64> {
        let mut value = random.normal();
        let next = |_| {
            value = 0.8 * value + 0.6 * random.normal();
            value
        };
        (0..n_readings).map(next).collect()
    }

    fn share_significant(n_tries: u64, shift: f64) -> f64 {
        let significant = (0..n_tries).filter(|&seed| {
            let series = sluggish(720, &mut Random::new(seed));
            let second = series[360..].iter().map(|value| value + shift).collect();
            let found = compare([&[series[..360].to_vec()], &[second]], seed);
            found.p.is_some_and(|p| p <= 0.05)
        });
        significant.count() as f64 / n_tries as f64
    }

    #[test]
    fn the_exact_test_agrees_with_scipy() {
        let segments = |name| -> Vec<Vec<f64>> { read("workload", name) };
        let found = compare([&segments("easy"), &segments("hard")], 1);
        assert_eq!((found.n_units, found.block_len), ([5, 6], None));
        assert!((found.p.unwrap() - read::<f64>("workload", "p")).abs() < 1e-12);
    }

    #[test]
    fn the_autocorrelation_time_is_that_of_theory() {
        let mut random = Random::new(2);
        let [first, second] = [(); 2].map(|()| [sluggish(400_000, &mut random)]);
        assert!((autocorrelation_time([&first, &second]) - 9.0).abs() < 0.4);
    }

    #[test]
    fn a_sluggish_series_without_an_effect_is_seldom_significant() {
        let share = share_significant(1000, 0.0);
        println!("false positives: {share}");
        // Shuffling single readings would give P(|z| > 1.96/3) = 0.51.
        // The bound is 5% and three standard errors of 1,000 tries.
        assert!(share < 0.071, "{share}");
    }

    #[test]
    fn a_real_effect_is_found() {
        assert!(share_significant(40, 1.0) > 0.85);
    }

    #[test]
    fn short_or_constant_series_claim_nothing() {
        let found = compare([&[vec![0.0; 12]], &[vec![1.0; 12]]], 1);
        assert_eq!((found.difference, found.p), (1.0, None));
        assert_eq!(
            compare([&[vec![0.5; 99]], &[vec![0.5; 99]]], 1).p,
            Some(1.0)
        );
    }

    #[test]
    fn holm_multiplies_by_the_number_left_and_keeps_the_order() {
        assert_eq!(holm(&[0.25, 0.0625, 0.21875]), [0.4375, 0.1875, 0.4375]);
    }
}
