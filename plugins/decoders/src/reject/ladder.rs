//! Automatic multiple-threshold learning, AMTL.
//!
//! After Lotte 2008, §5.3, which leaves open how the next threshold is chosen.

use inion_math::stats::{argmax, mean, standard_deviation};
use serde::{Deserialize, Serialize};

/// Beyond a ladder's ends the level goes on at this slope, so that no window ties with all others.
const SLOPE_BEYOND: f64 = 0.01;

/// The thresholds of every reliability function, in the order in which they were lowered. Stopping
/// at a level gives one set of thresholds, so the operating point can move without new training.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ladder {
    /// For each function, falling thresholds with the share of control windows still rejected.
    rungs: Vec<Vec<(f64, f64)>>,
}

impl Ladder {
    /// Starts by rejecting everything. Each step lowers one threshold just enough to admit another
    /// window of control: the one that admits the fewest windows of `rest` (AMTL1), and among
    /// those, or without any rest (AMTL2), the one that stays highest, in standard deviations of
    /// the windows that its function wins.
    pub fn learn(control: &[&[f64]], rest: &[&[f64]]) -> Self {
        let n_functions = control.first().map_or(0, |window| window.len());
        let (mut waiting, mut rest) = (control.to_vec(), rest.to_vec());
        let highest = |windows: &[&[f64]], function: usize| {
            windows
                .iter()
                .map(|own| own[function])
                .fold(f64::MIN, f64::max)
        };
        let norms = (0..n_functions).map(|function| {
            let won = control.iter().filter(|own| argmax(own) == function);
            let values: Vec<f64> = won.map(|own| own[function]).collect();
            (mean(&values), standard_deviation(&values).max(1e-9))
        });
        let norms: Vec<(f64, f64)> = norms.collect();
        let mut rungs: Vec<Vec<(f64, f64)>> = vec![Vec::new(); n_functions];
        while !waiting.is_empty() {
            let moves = (0..n_functions).map(|function| {
                let threshold = highest(&waiting, function);
                let n_rest = rest.iter().filter(|own| own[function] >= threshold).count();
                let (usual, spread) = norms[function];
                let fall = (usual - threshold) / spread;
                (n_rest, fall, function, threshold)
            });
            let cheapest = moves.min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            let Some((_, _, function, threshold)) = cheapest else {
                break;
            };
            rungs[function].push((threshold, waiting.len() as f64 / control.len() as f64));
            waiting.retain(|own| own[function] < threshold);
            rest.retain(|own| own[function] < threshold);
        }
        Self { rungs }
    }

    /// For each function, the level at which it first admits a window: near 1 for the surest.
    pub fn levels(&self, reliabilities: &[f64]) -> Vec<f64> {
        let level = |(rungs, &reliability): (&Vec<(f64, f64)>, &f64)| {
            let n_above = rungs.partition_point(|rung| rung.0 > reliability);
            match (n_above, rungs.get(n_above), rungs.last()) {
                (0, Some(top), _) => top.1 + (SLOPE_BEYOND * (reliability - top.0)).min(1.0),
                (_, Some(rung), _) => rung.1,
                (_, None, Some(bottom)) => (SLOPE_BEYOND * (reliability - bottom.0)).max(-1.0),
                (_, None, None) => -1.0,
            }
        };
        self.rungs.iter().zip(reliabilities).map(level).collect()
    }
}
