//! Learning rules: subtractive clustering class by class, then gradient descent.

use inion_math::stats::argmax;

use super::{Condition, FuzzySet, Rule, Rules};
use crate::{
    sample::{self, Sample, UnitScale, balancing_weights, squared_distance, thin},
    validation::{Folds, balanced_accuracy},
};

/// Cluster radii that are tried, in the unit square. The widest, with the fewest rules, wins a tie.
const RADII: [f64; 4] = [1.0, 0.7, 0.5, 0.3];

/// Clustering takes time in the square of a class's samples.
const MAX_PER_CLASS: usize = 300;

const N_EPOCHS: usize = 10;
const LEARNING_RATE: f64 = 0.001;
const LEAST_WIDTH: f64 = 0.02;

/// The places of at most `limit` cluster centres among the points.
///
/// A point's potential is `Σ_j exp(-4 ‖x - x_j‖² / r²)`. The highest becomes a centre and lowers
/// the others by `P* exp(-4 ‖x - x*‖² / (1.25 r)²)`, until none has 15% of the first peak.
pub fn subtractive_clustering(points: &[&[f64]], radius: f64, limit: usize) -> Vec<usize> {
    let closeness = |a: usize, b: usize, radius: f64| {
        (-4.0 * squared_distance(points[a], points[b]) / (radius * radius)).exp()
    };
    let mut potentials = vec![1.0; points.len()];
    for a in 0..points.len() {
        for b in 0..a {
            let share = closeness(a, b, radius);
            potentials[a] += share;
            potentials[b] += share;
        }
    }
    let least = 0.15 * potentials.iter().copied().fold(0.0, f64::max);
    let mut centres = Vec::new();
    while centres.len() < limit.min(points.len()) {
        let centre = argmax(&potentials);
        let peak = potentials[centre];
        if peak < least {
            break;
        }
        for (point, potential) in potentials.iter_mut().enumerate() {
            *potential -= peak * closeness(point, centre, 1.25 * radius);
        }
        centres.push(centre);
    }
    centres
}

/// How many rules there are, and about where. Rules trained from one design on different samples
/// correspond one to one, which lets cross-validation follow the deletion of a rule.
#[derive(Clone, Debug)]
pub struct Design {
    n_classes: usize,
    scale: UnitScale,
    radius: f64,
    /// Each rule's class and its centre in the unit cube.
    seeds: Vec<(usize, Vec<f64>)>,
}

impl Design {
    /// Clusters with the radius that does best in three-fold cross-validation.
    pub fn choose(samples: &[Sample], n_classes: usize, rules_per_class: usize) -> Self {
        let folds = Folds::for_tuning(samples, 3);
        let accuracies = RADII.map(|radius| {
            let held_out = Self::held_out(samples, &folds, n_classes, radius, rules_per_class);
            balanced_accuracy(&held_out)
        });
        let radius = RADII[argmax(&accuracies)];
        Self::cluster(samples, n_classes, radius, rules_per_class)
    }

    /// Each sample's scores from rules that were clustered and trained without its fold.
    pub fn held_out(
        samples: &[Sample],
        folds: &Folds,
        n_classes: usize,
        radius: f64,
        rules_per_class: usize,
    ) -> Vec<Sample> {
        let score = |(train, test): (Vec<Sample>, Vec<Sample>)| {
            let rules = Self::cluster(&train, n_classes, radius, rules_per_class).train(&train);
            sample::map(&test, |value| rules.scores(value))
        };
        folds.splits(samples).flat_map(score).collect()
    }

    /// `radius` is meant for two features. With more, it grows as distances in the cube do.
    pub fn cluster(
        samples: &[Sample],
        n_classes: usize,
        radius: f64,
        rules_per_class: usize,
    ) -> Self {
        let scale = UnitScale::fit(samples);
        let radius = radius * (scale.origins.len().max(2) as f64 / 2.0).sqrt();
        let scaled = sample::map(&thin(samples, MAX_PER_CLASS), |value| scale.apply(value));
        let mut seeds = Vec::new();
        for class in 0..n_classes {
            let own = scaled.iter().filter(|sample| sample.label.class == class);
            let points: Vec<&[f64]> = own.map(|sample| &sample.value[..]).collect();
            let centres = subtractive_clustering(&points, radius, rules_per_class);
            seeds.extend(centres.iter().map(|&at| (class, points[at].to_vec())));
        }
        Self {
            n_classes,
            scale,
            radius,
            seeds,
        }
    }

    /// Tunes the rules, and keeps those of the epoch that classified the samples best.
    pub fn train(&self, samples: &[Sample]) -> Rules {
        let scaled = sample::map(samples, |value| self.scale.apply(value));
        let weights = balancing_weights(&scaled);
        let accuracy =
            |rules: &Rules| balanced_accuracy(&sample::map(&scaled, |value| rules.scores(value)));
        // Samples come trial by trial; this order mixes the classes without random numbers.
        let mut order: Vec<usize> = (0..scaled.len()).collect();
        order.sort_by_key(|&index| (index as u32).wrapping_mul(0x9E37_79B9));

        let mut rules = self.first_rules(&scaled);
        let mut kept = (accuracy(&rules), rules.clone());
        for epoch in 0..N_EPOCHS {
            let rate = LEARNING_RATE * scaled.len() as f64 / (1 + epoch) as f64;
            for &index in &order {
                descend(&mut rules, &scaled[index], rate * weights[index]);
            }
            let reached = accuracy(&rules);
            if reached > kept.0 {
                kept = (reached, rules.clone());
            }
        }
        self.unscaled(kept.1)
    }

    /// A seed is one noisy sample, so each rule starts at the mean of the samples nearest to it.
    fn first_rules(&self, scaled: &[Sample]) -> Rules {
        let mut centres: Vec<Vec<f64>> = self.seeds.iter().map(|seed| seed.1.clone()).collect();
        let mut counts = vec![0.0; centres.len()];
        for Sample { label, value } in scaled {
            let own = (0..centres.len()).filter(|&rule| self.seeds[rule].0 == label.class);
            let distance = |rule: usize| squared_distance(&self.seeds[rule].1, value);
            if let Some(rule) = own.min_by(|&a, &b| distance(a).total_cmp(&distance(b))) {
                counts[rule] += 1.0;
                for (mean, value) in centres[rule].iter_mut().zip(value) {
                    *mean += (value - *mean) / counts[rule];
                }
            }
        }
        let condition = |(feature, mean): (usize, f64)| Condition::Within {
            feature,
            set: FuzzySet {
                means: [mean; 2],
                widths: [self.radius / 8f64.sqrt(); 2],
            },
        };
        let rules = self.seeds.iter().zip(centres).map(|(seed, centre)| Rule {
            class: seed.0,
            conditions: centre.into_iter().enumerate().map(condition).collect(),
        });
        Rules {
            n_classes: self.n_classes,
            rules: rules.collect(),
        }
    }

    fn unscaled(&self, mut rules: Rules) -> Rules {
        for (feature, set) in rules.rules.iter_mut().flat_map(learnt_sets) {
            let (origin, extent) = (self.scale.origins[feature], self.scale.extents[feature]);
            set.means = set.means.map(|mean| origin + mean * extent);
            set.widths = set.widths.map(|width| width * extent);
        }
        rules
    }
}

fn learnt_sets(rule: &mut Rule) -> impl Iterator<Item = (usize, &mut FuzzySet)> {
    rule.conditions.iter_mut().filter_map(|c| match c {
        Condition::Within { feature, set } => Some((*feature, set)),
        Condition::Exceeds { .. } => None,
    })
}

/// One step down the error `½ (1 - μ_own + μ_other)²`, which moves the strongest rule of the
/// sample's class towards it and the strongest other rule away.
fn descend(rules: &mut Rules, sample: &Sample, rate: f64) {
    let strongest = |own: bool| {
        let all = rules.rules.iter().enumerate();
        all.filter(|(_, rule)| (rule.class == sample.label.class) == own)
            .map(|(place, rule)| (place, rule.log_fulfilment(&sample.value)))
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(place, log_fulfilment)| (place, log_fulfilment.exp()))
    };
    let (Some(own), Some(other)) = (strongest(true), strongest(false)) else {
        return;
    };
    let error = 1.0 - own.1 + other.1;
    for (rule, pull) in [own, (other.0, -other.1)] {
        for (feature, set) in learnt_sets(&mut rules.rules[rule]) {
            let value = sample.value[feature];
            let Some(side) = set.flank(value) else {
                continue;
            };
            let width = set.widths[side];
            let deviation = (value - set.means[side]) / width;
            let step = rate * error * pull * deviation / width;
            set.means[side] += step;
            set.widths[side] = (width + step * deviation).max(LEAST_WIDTH);
            if set.means[0] > set.means[1] {
                set.means = [set.centre(); 2];
            }
        }
    }
}
