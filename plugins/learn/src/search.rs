//! Sequential forward floating search.
//!
//! As used for the museum in Lotte 2008, §7.3.

use inion_math::{
    kernel::{add_scaled, gram},
    stats::argmax,
};
use nalgebra::DMatrix;

use crate::{
    Progress, Result,
    sample::{Sample, balancing_weights, n_classes, thin},
    validation::Folds,
};

/// The best subset of `size` out of `n_candidates` that the search meets: it adds the best
/// candidate, then drops members for as long as that beats the best subset of the smaller size.
pub fn floating(
    n_candidates: usize,
    size: usize,
    merit: impl Fn(&[usize]) -> f64,
    progress: Progress,
) -> Result<Vec<usize>> {
    let size = size.min(n_candidates);
    let pick = |mut subsets: Vec<Vec<usize>>| {
        subsets.iter_mut().for_each(|subset| subset.sort_unstable());
        let merits: Vec<f64> = subsets.iter().map(|subset| merit(subset)).collect();
        let place = argmax(&merits);
        (subsets.swap_remove(place), merits[place])
    };
    // The best subset of each size. Going back needs a strict gain, so the search ends.
    let mut records: Vec<(Vec<usize>, f64)> = vec![(Vec::new(), f64::INFINITY)];
    let mut at = 0;
    while at < size {
        let part = progress.nth(records.len() - 1, size + 1);
        part.report("searching for features")?;
        let members = &records[at].0;
        let outside = (0..n_candidates).filter(|candidate| !members.contains(candidate));
        let grown = pick(outside.map(|new| [members, &[new][..]].concat()).collect());
        at += 1;
        match records.get_mut(at) {
            Some(record) if grown.1 > record.1 => *record = grown,
            Some(_) => {}
            None => records.push(grown),
        }
        while at > 2 {
            let members = &records[at].0;
            let without = |place: usize| [&members[..place], &members[place + 1..]].concat();
            let shrunk = pick((0..at).map(without).collect());
            if shrunk.1.total_cmp(&records[at - 1].1).is_le() {
                break;
            }
            at -= 1;
            records[at] = shrunk;
        }
    }
    Ok(records.swap_remove(size).0)
}

/// Rates subsets of features by the probability that a linear discriminant gives to the true class
/// of held-out samples. Unlike accuracy it is smooth, so the search does not chase ties.
pub struct HeldOutMerit {
    folds: Vec<Fold>,
}

/// The moments of all features in one fold, from which those of any subset are read off.
struct Fold {
    /// `n_features × n_classes`.
    means: DMatrix<f64>,
    covariance: DMatrix<f64>,
    /// `n_held_out × n_features`.
    held_out: DMatrix<f64>,
    classes_and_weights: Vec<(usize, f64)>,
}

impl HeldOutMerit {
    const N_FOLDS: usize = 4;
    const MAX_PER_CLASS: usize = 250;
    /// Added to the variances, as a share of each: neighbouring bands are nearly collinear.
    const RIDGE: f64 = 0.05;

    pub fn new(samples: &[Sample]) -> Self {
        let samples = thin(samples, Self::MAX_PER_CLASS);
        let n_features = samples.first().map_or(0, |sample| sample.value.len());
        let folds = Folds::for_tuning(&samples, Self::N_FOLDS);
        let fold = |fold| {
            let (train, test) = folds.split(&samples, fold);
            Fold::new(&train, &test, n_features, n_classes(&samples))
        };
        Self {
            folds: (0..folds.count()).map(fold).collect(),
        }
    }

    /// From 0 to 1; every class counts the same.
    pub fn of(&self, subset: &[usize]) -> f64 {
        let total: f64 = self.folds.iter().map(|fold| fold.merit(subset)).sum();
        total / self.folds.len() as f64
    }
}

impl Fold {
    fn new(train: &[Sample], test: &[Sample], n_features: usize, n_classes: usize) -> Self {
        let weights = balancing_weights(train);
        let mut means = DMatrix::<f64>::zeros(n_features, n_classes);
        let mut counts = vec![0.0; n_classes];
        for sample in train {
            let class = sample.label.class;
            counts[class] += 1.0;
            for (mean, value) in means.column_mut(class).iter_mut().zip(&sample.value) {
                *mean += (value - *mean) / counts[class];
            }
        }
        let residuals = DMatrix::from_fn(n_features, train.len(), |feature, row| {
            let Sample { label, value } = &train[row];
            (value[feature] - means[(feature, label.class)]) * weights[row].sqrt()
        });
        let mut covariance = gram(&residuals);
        for feature in 0..n_features {
            let variance = &mut covariance[(feature, feature)];
            *variance += *variance * HeldOutMerit::RIDGE + 1e-6;
        }
        let classes = test.iter().map(|sample| sample.label.class);
        Self {
            means,
            covariance,
            held_out: DMatrix::from_fn(test.len(), n_features, |row, f| test[row].value[f]),
            classes_and_weights: classes.zip(balancing_weights(test)).collect(),
        }
    }

    fn merit(&self, subset: &[usize]) -> f64 {
        let covariance = self.covariance.select_rows(subset).select_columns(subset);
        let Some(cholesky) = covariance.cholesky() else {
            return 0.0;
        };
        let means = self.means.select_rows(subset);
        let directions = cholesky.solve(&means);
        let n_rows = self.held_out.nrows();
        let class_scores = (0..means.ncols()).map(|class| {
            let direction = directions.column(class);
            let mut scores = vec![-0.5 * direction.dot(&means.column(class)); n_rows];
            for (&feature, factor) in subset.iter().zip(&direction) {
                let values = &self.held_out.as_slice()[feature * n_rows..][..n_rows];
                add_scaled(&mut scores, *factor, values);
            }
            scores
        });
        let class_scores: Vec<Vec<f64>> = class_scores.collect();
        let rows = self.classes_and_weights.iter().enumerate();
        let posteriors = rows.map(|(row, &(class, weight))| {
            let own = class_scores[class][row];
            let odds = class_scores.iter().map(|scores| (scores[row] - own).exp());
            weight / odds.sum::<f64>()
        });
        posteriors.sum()
    }
}
