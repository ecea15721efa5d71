//! From a cluster of (voxel, band) pairs to a fuzzy region with a fuzzy band.

use std::collections::BTreeMap;

use inion_learn::{permutation::separation, sample::Sample, spectrum::log_power};
use inion_math::stats::argmax;

use super::Pair;
use crate::fuzzy_rules::settings::Fuzziness;

/// The widths σ that are tried, as shares of the greatest discriminative power. The first is crisp.
const WIDTHS: [f64; 6] = [f64::INFINITY, 0.8, 0.4, 0.2, 0.1, 0.05];

/// Members that belong less than this are dropped.
const LEAST_MEMBERSHIP: f64 = 0.01;

/// Voxels, or spectral cells, each with a degree of membership.
pub type Members = Vec<(usize, f64)>;

#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    pub voxels: Members,
    /// Counted from the spectrum's first cell, in order.
    pub cells: Members,
}

impl Region {
    /// Weights a cluster's voxels and frequencies by `μ = exp(-½ ((d - max d) / σ)²)`, where `d` is
    /// the mean score across the other dimension. Each σ is the one that best separates the
    /// classes of `examples`, which hold voxel powers.
    pub fn fuzzify(
        cluster: &[Pair],
        examples: &[Sample<Vec<f32>>],
        n_voxels: usize,
        fuzziness: Fuzziness,
    ) -> Self {
        let (mut voxel_scores, mut cell_scores) = (BTreeMap::new(), BTreeMap::new());
        for pair in cluster {
            *voxel_scores.entry(pair.voxel).or_default() += pair.score;
            for cell in [pair.first_cell, pair.first_cell + 1] {
                *cell_scores.entry(cell).or_default() += pair.score;
            }
        }
        // The band reaches from the lowest frequency to the highest, holes included.
        let cells: Vec<usize> = cell_scores.keys().copied().collect();
        for cell in cells[0]..cells[cells.len() - 1] {
            cell_scores.entry(cell).or_default();
        }

        let mut region = Self {
            voxels: memberships(&voxel_scores, WIDTHS[0]),
            cells: memberships(&cell_scores, WIDTHS[0]),
        };
        let best = |candidates: [Self; WIDTHS.len()]| {
            let separations = candidates.each_ref().map(|candidate| {
                let value =
                    |e: &Sample<Vec<f32>>| (e.label.class, candidate.of(&e.value, n_voxels));
                separation(&examples.iter().map(value).collect::<Vec<_>>())
            });
            candidates[argmax(&separations)].clone()
        };
        for _ in 0..if fuzziness == Fuzziness::All { 2 } else { 1 } {
            if matches!(fuzziness, Fuzziness::Frequency | Fuzziness::All) {
                region = best(WIDTHS.map(|width| Self {
                    cells: memberships(&cell_scores, width),
                    ..region.clone()
                }));
            }
            if matches!(fuzziness, Fuzziness::Space | Fuzziness::All) {
                region = best(WIDTHS.map(|width| Self {
                    voxels: memberships(&voxel_scores, width),
                    ..region.clone()
                }));
            }
        }
        region
    }

    /// The feature, from the powers of all voxels cell by cell.
    pub fn of(&self, activity: &[f32], n_voxels: usize) -> f64 {
        let in_cell = |&(cell, weight): &(usize, f64)| {
            let powers = &activity[cell * n_voxels..][..n_voxels];
            let voxels = self.voxels.iter();
            let weighted = voxels.map(|&(voxel, membership)| membership * f64::from(powers[voxel]));
            weight * weighted.sum::<f64>()
        };
        log_power(self.cells.iter().map(in_cell).sum())
    }
}

fn memberships(scores: &BTreeMap<usize, f64>, width: f64) -> Members {
    let greatest = scores.values().copied().fold(1e-12, f64::max);
    let membership = |score: f64| (-0.5 * ((score / greatest - 1.0) / width).powi(2)).exp();
    let members = scores
        .iter()
        .map(|(&member, &score)| (member, membership(score)));
    members
        .filter(|member| member.1 >= LEAST_MEMBERSHIP)
        .collect()
}
