//! One set of spatial filters with its LDA.

use inion_math::{
    Matrix,
    csp::Csp,
    lda::{self, Shrinkage},
    linear::Linear,
    spd::euclidean_mean,
    stats::by_class,
};
use inion_sdk::Result;
use serde::{Deserialize, Serialize};

use super::settings::Average;
use crate::motor::{decoder::Trial, validation::Scores};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Member {
    pub csp: Csp,
    pub linear: Linear,
}

impl Member {
    pub fn scores(&self, trial: &Trial) -> Scores {
        trial
            .covariances()
            .map(|window| self.linear.scores(&self.csp.features(window)))
            .collect()
    }

    /// Members whose scores are weighed by a linear classifier are again one member: all their
    /// filters, and the product of the two layers. `top` takes each member's scores in turn.
    pub fn merge(members: &[Self], top: &Linear) -> Self {
        let stack = |part: &dyn Fn(&Csp) -> &Matrix| {
            let columns: Vec<Matrix> = members
                .iter()
                .map(|member| part(&member.csp).transpose())
                .collect();
            let entries: Vec<f64> = columns.iter().flat_map(Matrix::as_slice).copied().collect();
            let n_channels = columns[0].nrows();
            Matrix::from_row_slice(entries.len() / n_channels, n_channels, &entries)
        };
        let mut linear = Linear {
            weights: Vec::new(),
            biases: top.scores(
                &members
                    .iter()
                    .flat_map(|member| member.linear.biases.clone())
                    .collect::<Vec<_>>(),
            ),
        };
        for row in &top.weights {
            let weigh = |(member, shares): (&Self, &[f64])| {
                let weights = &member.linear.weights;
                let weight = |feature: usize| {
                    weights
                        .iter()
                        .zip(shares)
                        .map(|(w, share)| share * w[feature])
                        .sum()
                };
                (0..member.linear.n_features())
                    .map(weight)
                    .collect::<Vec<f64>>()
            };
            linear.weights.push(
                members
                    .iter()
                    .zip(row.chunks(top.biases.len()))
                    .flat_map(weigh)
                    .collect(),
            );
        }
        let csp = Csp {
            filters: stack(&|csp| &csp.filters),
            patterns: stack(&|csp| &csp.patterns),
        };
        Self { csp, linear }
    }
}

/// How a member is made.
#[derive(Clone, Debug)]
pub struct Recipe {
    pub n_classes: usize,
    pub n_pairs: usize,
    pub average: Average,
    pub shrinkage: Shrinkage,
    pub penalty: Option<Matrix>,
}

impl Recipe {
    pub fn class_means(&self, trials: &[&Trial]) -> Result<Vec<Matrix>> {
        let mean =
            |trial: &&Trial| euclidean_mean(&trial.covariances().cloned().collect::<Vec<_>>());
        let means: Vec<Matrix> = trials.iter().map(mean).collect();
        let classes: Vec<usize> = trials.iter().map(|trial| trial.label.class).collect();
        let classes = by_class(&means, &classes, self.n_classes)?;
        Ok(classes.iter().map(|class| self.average.of(class)).collect())
    }

    pub fn filters(&self, class_means: &[Matrix]) -> Csp {
        Csp::fit(class_means, self.n_pairs, self.penalty.as_ref())
    }

    pub fn fit(&self, trials: &[&Trial]) -> Result<Member> {
        self.fit_at(&self.class_means(trials)?, trials)
    }

    pub fn fit_at(&self, class_means: &[Matrix], trials: &[&Trial]) -> Result<Member> {
        let csp = self.filters(class_means);
        let (features, classes) = features(&csp, trials);
        let linear = lda::fit(&features, &classes, self.n_classes, self.shrinkage)?;
        Ok(Member { csp, linear })
    }
}

/// The features of all windows, with the class of each.
pub fn features(csp: &Csp, trials: &[&Trial]) -> (Vec<Vec<f64>>, Vec<usize>) {
    let windows = trials.iter().flat_map(|trial| {
        trial
            .covariances()
            .map(|window| (window, trial.label.class))
    });
    windows
        .map(|(window, class)| (csp.features(window), class))
        .unzip()
}
