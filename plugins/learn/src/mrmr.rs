//! Feature selection by minimum redundancy and maximum relevance (Peng, Long and Ding 2005).

use inion_math::stats::{argmax, ranks};

/// Each feature is cut into this many equally frequent levels.
const LEVELS: usize = 3;

/// Chooses `count` columns of `features` (examples × features), each time the one with the
/// greatest I(f; class) − mean I(f; chosen), where I is the mutual information.
pub fn select(features: &[Vec<f64>], labels: &[usize], count: usize) -> Vec<usize> {
    let n_features = features.first().map_or(0, Vec::len);
    let column = |index| features.iter().map(|row: &Vec<f64>| row[index]).collect();
    let levels: Vec<Vec<usize>> = (0..n_features).map(column).map(levels).collect();
    let relevance: Vec<f64> = (levels.iter())
        .map(|feature| mutual_information(feature, labels))
        .collect();
    let mut redundancy = vec![0.0; n_features];
    let mut chosen = Vec::new();
    while chosen.len() < count.min(n_features) {
        let merit = |index| match chosen.contains(&index) {
            true => f64::MIN,
            false => relevance[index] - redundancy[index] / chosen.len().max(1) as f64,
        };
        let best = argmax(&(0..n_features).map(merit).collect::<Vec<_>>());
        for (sum, feature) in redundancy.iter_mut().zip(&levels) {
            *sum += mutual_information(feature, &levels[best]);
        }
        chosen.push(best);
    }
    chosen
}

fn levels(values: Vec<f64>) -> Vec<usize> {
    let level = |rank: f64| ((rank - 0.5) * LEVELS as f64 / values.len() as f64) as usize;
    ranks(&values).into_iter().map(level).collect()
}

/// Σ p(x, y)·ln(p(x, y)/(p(x)·p(y))), where the first values lie below [`LEVELS`].
fn mutual_information(first: &[usize], second: &[usize]) -> f64 {
    let n_values = second.iter().max().map_or(0, |most| most + 1);
    let mut joint = vec![vec![0.0_f64; n_values]; LEVELS];
    for (&x, &y) in first.iter().zip(second) {
        joint[x][y] += 1.0;
    }
    let total = first.len() as f64;
    let mut information = 0.0;
    for row in &joint {
        for (y, &count) in row.iter().enumerate().filter(|(_, count)| **count > 0.0) {
            let column: f64 = joint.iter().map(|row| row[y]).sum();
            let expected = row.iter().sum::<f64>() * column / total;
            information += count / total * (count / expected).ln();
        }
    }
    information
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::read;

    #[test]
    fn information_and_order_agree_with_scikit_learn() {
        let (features, labels): (Vec<Vec<f64>>, Vec<usize>) =
            (read("workload", "features"), read("workload", "labels"));
        for (index, expected) in read::<Vec<f64>>("workload", "relevance")
            .into_iter()
            .enumerate()
        {
            let feature = levels(features.iter().map(|row| row[index]).collect());
            assert!((mutual_information(&feature, &labels) - expected).abs() < 1e-12);
        }
        assert_eq!(
            select(&features, &labels, 99),
            read::<Vec<usize>>("workload", "order")
        );
    }

    #[test]
    fn a_copy_of_the_best_feature_loses_to_a_weaker_one_that_says_something_new() {
        let mut random = inion_math::random::Random::new(1);
        let labels: Vec<usize> = (0..600).map(|index| index % 2).collect();
        let example = |&label: &usize| {
            let strong = 2.0 * label as f64 + random.normal();
            vec![strong, 2.0 * strong, label as f64 + random.normal()]
        };
        let features: Vec<Vec<f64>> = labels.iter().map(example).collect();
        assert_eq!(select(&features, &labels, 2), [0, 2]);
    }
}
