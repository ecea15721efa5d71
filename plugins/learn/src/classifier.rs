//! From feature vectors to a score for each class.

use inion_math::{
    lda::{self, Shrinkage},
    linear::Linear,
    logistic,
};
use serde::{Deserialize, Serialize};

use crate::{
    Result,
    fuzzy::{Design, Rules},
    sample::{Sample, columns},
    svm::Svm,
};

/// A fitted classifier.
pub trait Classifier: Sized {
    type Options;

    /// Every class occurs among the samples.
    fn fit(samples: &[Sample], n_classes: usize, options: &Self::Options) -> Result<Self>;

    /// One score for each class; the highest wins.
    fn scores(&self, features: &[f64]) -> Vec<f64>;
}

/// Linear discriminant analysis; see [`lda::fit`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Lda(pub Linear);

impl Classifier for Lda {
    type Options = Shrinkage;

    fn fit(samples: &[Sample], n_classes: usize, shrinkage: &Shrinkage) -> Result<Self> {
        let (features, classes) = columns(samples);
        lda::fit(&features, &classes, n_classes, *shrinkage).map(Self)
    }

    fn scores(&self, features: &[f64]) -> Vec<f64> {
        self.0.scores(features)
    }
}

/// Logistic regression; see [`logistic::fit`]. Its option is C.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Logistic(pub Linear);

impl Classifier for Logistic {
    type Options = f64;

    fn fit(samples: &[Sample], n_classes: usize, c: &f64) -> Result<Self> {
        let (features, classes) = columns(samples);
        logistic::fit(&features, &classes, n_classes, *c).map(Self)
    }

    fn scores(&self, features: &[f64]) -> Vec<f64> {
        self.0.scores(features)
    }
}

/// Which classifier to fit, with its options.
#[derive(Clone, Copy, Debug)]
pub enum Choice {
    Lda(Shrinkage),
    Svm,
    Fuzzy { rules_per_class: usize },
    Logistic { c: f64 },
}

/// Any of the classifiers. Saved models number the variants, so add new ones at the end.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum AnyClassifier {
    OneClass,
    Lda(Lda),
    Svm(Svm),
    Fuzzy(Rules),
    Logistic(Logistic),
}

impl Classifier for AnyClassifier {
    type Options = Choice;

    fn fit(samples: &[Sample], n_classes: usize, choice: &Choice) -> Result<Self> {
        Ok(match *choice {
            _ if n_classes == 1 => Self::OneClass,
            Choice::Lda(shrinkage) => Self::Lda(Lda::fit(samples, n_classes, &shrinkage)?),
            Choice::Svm => Self::Svm(Svm::tune(samples, n_classes)),
            Choice::Fuzzy { rules_per_class } => {
                Self::Fuzzy(Design::choose(samples, n_classes, rules_per_class).train(samples))
            }
            Choice::Logistic { c } => Self::Logistic(Logistic::fit(samples, n_classes, &c)?),
        })
    }

    fn scores(&self, features: &[f64]) -> Vec<f64> {
        match self {
            Self::OneClass => vec![0.0],
            Self::Lda(lda) => lda.scores(features),
            Self::Svm(svm) => svm.scores(features),
            Self::Fuzzy(rules) => rules.scores(features),
            Self::Logistic(logistic) => logistic.scores(features),
        }
    }
}
