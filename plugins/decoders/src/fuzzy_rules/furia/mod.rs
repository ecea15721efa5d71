//! FuRIA, fuzzy region of interest activity: features that are each the power of one brain region
//! in one band.
//!
//! After Lotte 2008, §2.3.

pub mod mean_shift;
mod region;

use inion_learn::{
    Progress, Result,
    fuzzy::Design,
    permutation::{self, Evidence},
    sample::{self, Sample, example_means},
    spectrum::log_power,
    validation::{Folds, balanced_accuracy},
};

pub use region::Region;

use crate::fuzzy_rules::{head::Place, settings::Settings};

/// At most one pair in this many goes on to clustering. A strong effect leaks into the whole head,
/// and would otherwise make one region of it.
const MOST_SURVIVING: usize = 10;

/// When too little is significant, the best pair in this many is taken instead.
const BEST_GUESS: usize = 50;

/// The fuzzy classifier that compares candidates: its radius, and its rules per class.
const TRIAL_RADIUS: f64 = 0.7;
const TRIAL_RULES: usize = 1;

/// A voxel in a band of two cells, with a score in proportion to its F statistic.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    voxel: usize,
    first_cell: usize,
    score: f64,
}

pub struct Found {
    /// The strongest first.
    pub regions: Vec<Region>,
    /// The corrected p that all their pairs reach; none if the regions are only the best guess.
    pub alpha: Option<f64>,
}

pub struct Furia<'a> {
    pub voxels: &'a [Place],
    pub settings: &'a Settings,
    pub n_classes: usize,
    pub seed: u64,
}

impl Furia<'_> {
    /// Screens, clusters and fuzzifies for every α and radius of the settings. The winner has at
    /// least as many features as classes, and the most of `2 × accuracy in % - features`.
    ///
    /// Each window holds the powers of all voxels, cell by cell.
    pub fn learn(&self, windows: &[Sample<&[f32]>], progress: Progress) -> Result<Found> {
        let examples = example_means(windows, |activity| activity.to_vec());
        let ranked = self.screen(&examples, progress.part(0.0, 0.5))?;

        let mut alphas = self.settings.alphas.clone();
        alphas.sort_by(f64::total_cmp);
        let mut levels: Vec<(Option<f64>, usize)> = Vec::new();
        for alpha in alphas {
            let n_significant = ranked.partition_point(|pair| pair.1.p_corrected <= alpha);
            levels.push((
                Some(alpha),
                n_significant.min(ranked.len().div_ceil(MOST_SURVIVING)),
            ));
        }
        levels.retain(|level| level.1 > 0);
        levels.dedup_by_key(|level| level.1);
        levels.push((None, ranked.len().div_ceil(BEST_GUESS)));

        let folds = Folds::for_tuning(windows, 5);
        let n_needed = self.n_classes.min(self.settings.max_features);
        let mut best_rank = (false, f64::MIN);
        let mut best = Found {
            regions: Vec::new(),
            alpha: None,
        };
        for (level, &(alpha, n_pairs)) in levels.iter().enumerate() {
            if alpha.is_none() && best_rank.0 {
                break;
            }
            let part = progress.part(0.5, 1.0).nth(level, levels.len());
            let pairs = self.pairs(&ranked[..n_pairs]);
            for (turn, &radius) in self.settings.radii.iter().enumerate() {
                part.nth(turn, self.settings.radii.len())
                    .report("forming regions")?;
                let regions = self.regions(&pairs, radius, &examples);
                let rank = (
                    regions.len() >= n_needed,
                    self.merit(&regions, windows, &folds),
                );
                if rank > best_rank {
                    (best_rank, best) = (rank, Found { regions, alpha });
                }
            }
        }
        Ok(best)
    }

    /// Every pair's index with its evidence, the best first.
    fn screen(
        &self,
        examples: &[Sample<Vec<f32>>],
        progress: Progress,
    ) -> Result<Vec<(usize, Evidence)>> {
        let log_powers = sample::map(examples, |activity| {
            let with_next_cell = activity.iter().zip(&activity[self.voxels.len()..]);
            let powers = with_next_cell.map(|(low, high)| log_power(f64::from(low + high)) as f32);
            powers.collect()
        });
        let n_permutations = self.settings.permutations;
        let evidence =
            permutation::test_separations(&log_powers, n_permutations, self.seed, progress)?;
        let mut ranked: Vec<(usize, Evidence)> = evidence.into_iter().enumerate().collect();
        ranked.sort_by(|a, b| b.1.statistic.total_cmp(&a.1.statistic));
        Ok(ranked)
    }

    /// The published score is 1 - p. But all strong pairs share the least p that the shuffles can
    /// show, and all weak ones the greatest, so the statistic behind p serves instead.
    fn pairs(&self, survivors: &[(usize, Evidence)]) -> Vec<Pair> {
        let pair = |&(index, evidence): &(usize, Evidence)| Pair {
            voxel: index % self.voxels.len(),
            first_cell: index / self.voxels.len(),
            score: (evidence.statistic + 1e-9) / (1.0 - evidence.statistic).max(1e-6),
        };
        survivors.iter().map(pair).collect()
    }

    fn regions(&self, pairs: &[Pair], radius: f64, examples: &[Sample<Vec<f32>>]) -> Vec<Region> {
        let point = |pair: &Pair| self.voxels[pair.voxel].push(pair.first_cell as f64);
        let mut points: Vec<mean_shift::Point> = pairs.iter().map(point).collect();
        mean_shift::standardise(&mut points);
        let scores: Vec<f64> = pairs.iter().map(|pair| pair.score).collect();
        let mut clusters = mean_shift::clusters(&points, &scores, radius);
        let mass = |cluster: &[usize]| cluster.iter().map(|&pair| scores[pair]).sum::<f64>();
        clusters.sort_by(|a, b| mass(b).total_cmp(&mass(a)));
        let fuzzify = |cluster: &Vec<usize>| {
            let members: Vec<Pair> = cluster.iter().map(|&pair| pairs[pair]).collect();
            Region::fuzzify(&members, examples, self.voxels.len(), self.settings.fuzzy)
        };
        clusters
            .iter()
            .take(self.settings.max_features)
            .map(fuzzify)
            .collect()
    }

    fn merit(&self, regions: &[Region], windows: &[Sample<&[f32]>], folds: &Folds) -> f64 {
        let samples = sample::map(windows, |activity| {
            let features = regions.iter().map(|r| r.of(activity, self.voxels.len()));
            features.collect()
        });
        let scores = Design::held_out(&samples, folds, self.n_classes, TRIAL_RADIUS, TRIAL_RULES);
        200.0 * balanced_accuracy(&scores) - regions.len() as f64
    }
}
