//! One set of spatial filters with its LDA.

use inion_learn::{extractor::mean_matrix, sample};
use inion_math::{
    Matrix,
    csp::Csp,
    kernel::stack,
    lda::{self, Shrinkage},
    linear::Linear,
    stats::by_class,
};
use inion_sdk::{Result, decoder::samples};
use serde::{Deserialize, Serialize};

use super::settings::Average;
use crate::motor::Trial;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Member {
    pub csp: Csp,
    pub linear: Linear,
}

impl Member {
    pub fn scores(&self, covariance: &Matrix) -> Vec<f64> {
        self.linear.scores(&self.csp.features(covariance))
    }

    /// Members whose scores are weighed by a linear classifier are again one member: all their
    /// filters, and the product of the two layers. `top` takes each member's scores in turn.
    pub fn merge(members: &[Self], top: &Linear) -> Self {
        let stacked = |part: fn(&Csp) -> Matrix| {
            let parts: Vec<Matrix> = members.iter().map(|member| part(&member.csp)).collect();
            stack(&parts)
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
            filters: stacked(|csp| csp.filters.clone()),
            patterns: stacked(|csp| csp.patterns.clone()),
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
    pub fn class_means(&self, trials: &[Trial]) -> Result<Vec<Matrix>> {
        let means: Vec<Matrix> = trials
            .iter()
            .filter_map(|trial| mean_matrix(trial.values()))
            .collect();
        let classes: Vec<usize> = trials.iter().map(|trial| trial.class).collect();
        let classes = by_class(&means, &classes, self.n_classes)?;
        Ok(classes.iter().map(|class| self.average.of(class)).collect())
    }

    pub fn filters(&self, class_means: &[Matrix]) -> Csp {
        Csp::fit(class_means, self.n_pairs, self.penalty.as_ref())
    }

    pub fn fit(&self, trials: &[Trial]) -> Result<Member> {
        self.fit_at(&self.class_means(trials)?, trials)
    }

    pub fn fit_at(&self, class_means: &[Matrix], trials: &[Trial]) -> Result<Member> {
        let csp = self.filters(class_means);
        let (features, classes) = features(&csp, trials);
        let linear = lda::fit(&features, &classes, self.n_classes, self.shrinkage)?;
        Ok(Member { csp, linear })
    }
}

/// The features of all windows, with the class of each.
pub fn features(csp: &Csp, trials: &[Trial]) -> (Vec<Vec<f64>>, Vec<usize>) {
    sample::columns(&sample::map(&samples(trials), |window| {
        csp.features(window)
    }))
}
