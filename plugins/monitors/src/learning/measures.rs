//! Measures of a user's skill that need no classifier (Lotte and Jeunet 2018; Benaroch 2021, §3.2).
//!
//! δ is the Riemannian distance, M a mean, and σ the root of the mean δ² from it.

use inion_math::{
    Matrix,
    spd::{Tangent, distance, riemannian_mean_within},
    stats::{mean, median},
};
use serde::{Deserialize, Serialize};

const TOLERANCE: f64 = 1e-4;

/// The Riemannian mean of some covariance matrices, and their spread around it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cluster {
    centre: Matrix,
    sigma: f64,
    mean_distance: f64,
}

impl Cluster {
    fn of(matrices: &[Matrix]) -> Self {
        let centre = riemannian_mean_within(matrices, TOLERANCE);
        let at = Tangent::at(&centre);
        let distances: Vec<f64> = matrices.iter().map(|matrix| at.distance(matrix)).collect();
        let squares: Vec<f64> = distances.iter().map(|distance| distance.powi(2)).collect();
        Self {
            centre,
            sigma: mean(&squares).sqrt(),
            mean_distance: mean(&distances),
        }
    }

    /// δ(M_a, M_b)/(½(σ_a + σ_b)).
    fn apart_from(&self, other: &Self) -> f64 {
        2.0 * distance(&self.centre, &other.centre) / (self.sigma + other.sigma)
    }
}

/// The trials of a run or of the training data, in one frequency band.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Geometry {
    classes: Vec<Cluster>,
    pooled: Cluster,
}

impl Geometry {
    /// From the matrices of each class; none may be empty.
    pub fn of(by_class: &[Vec<Matrix>]) -> Self {
        Self {
            classes: by_class.iter().map(|class| Cluster::of(class)).collect(),
            pooled: Cluster::of(&by_class.concat()),
        }
    }

    /// classDis: δ(M_a, M_b)/(½(σ_a + σ_b)) for two classes, and Σδ(M_k, M)/Σσ_k for more.
    pub fn distinctiveness(&self) -> f64 {
        if let [first, second] = self.classes.as_slice() {
            return first.apart_from(second);
        }
        let at = Tangent::at(&self.pooled.centre);
        let between: f64 = (self.classes.iter())
            .map(|class| at.distance(&class.centre))
            .sum();
        between / self.classes.iter().map(|class| class.sigma).sum::<f64>()
    }

    /// restDis: each task's two-class distinctiveness from rest, averaged.
    pub fn distinctiveness_from(&self, rest: usize) -> f64 {
        let tasks = (0..self.classes.len()).filter(|&class| class != rest);
        let each = tasks.map(|task| self.classes[task].apart_from(&self.classes[rest]));
        mean(&each.collect::<Vec<f64>>())
    }

    /// classStab: 1/(1 + mean δ from the class's mean), averaged over the classes.
    pub fn stability(&self) -> f64 {
        let each = (self.classes.iter()).map(|class| 1.0 / (1.0 + class.mean_distance));
        mean(&each.collect::<Vec<f64>>())
    }

    /// δ(M_train, M)/σ_train: how far the EEG as a whole has moved since training.
    pub fn shift_from(&self, training: &Self) -> f64 {
        distance(&training.pooled.centre, &self.pooled.centre) / training.pooled.sigma
    }

    /// TTA = [Σδ(M_k^train, M_k)/σ_k^train + δ(M^train, M)/σ^train]/(K + 1), after each side is
    /// recentred on its own mean. That makes the last term 0, so it is left to
    /// [`Geometry::shift_from`].
    pub fn adaptation_to(&self, training: &Self) -> f64 {
        let [ours, theirs] = [self, training].map(|side| Tangent::at(&side.pooled.centre));
        let pairs = self.classes.iter().zip(&training.classes);
        let moved = pairs.map(|(now, then)| {
            distance(&theirs.whiten(&then.centre), &ours.whiten(&now.centre)) / then.sigma
        });
        moved.sum::<f64>() / (self.classes.len() + 1) as f64
    }
}

/// Σ(m_k − m̄)²/ΣMAD_k², from each class's median m_k and median absolute deviation. It is 0 for
/// values that do not vary.
pub fn fisher_score(by_class: &[Vec<f64>]) -> f64 {
    let medians: Vec<f64> = by_class.iter().map(|class| median(class)).collect();
    let middle = mean(&medians);
    let between: f64 = medians.iter().map(|own| (own - middle).powi(2)).sum();
    let deviation = |(class, own): (&Vec<f64>, &f64)| {
        let gaps: Vec<f64> = class.iter().map(|value| (value - own).abs()).collect();
        median(&gaps).powi(2)
    };
    let within: f64 = by_class.iter().zip(&medians).map(deviation).sum();
    if within > 0.0 { between / within } else { 0.0 }
}
