//! Decoders in the Riemannian geometry of covariance matrices (Barachant et al. 2010, 2012).

use inion_math::{
    Matrix,
    covariance::Sliding,
    fgmdm::Discriminant,
    lda::Shrinkage,
    linear::Linear,
    logistic,
    mdm::{self, Mdm},
    spd::{Tangent, riemannian_mean_within},
    stats::by_class,
};
use inion_sdk::{History, Params, Result, Setup, Span, choice, params};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::motor::{
    decoder::{Learnt, Method, Trial, Windows, labels},
    validation::{Label, Scores, Validation, flatten, proceed},
};

/// How closely means are found. Windows lie several units from their mean.
const TOLERANCE: f64 = 0.01;

/// A classifier of covariances, each seen from the mean of them all.
pub trait Rule: Params + 'static {
    const NAME: &str;
    const ABOUT: &str;
    type Point: Clone;
    type Fitted: Serialize + DeserializeOwned;

    fn point(tangent: &Tangent, covariance: &Matrix) -> Self::Point;
    fn fit(
        &self,
        points: &[Self::Point],
        classes: &[usize],
        windows: Windows,
    ) -> Result<Self::Fitted>;
    fn scores(&self, fitted: &Self::Fitted, point: &Self::Point) -> Vec<f64>;
}

#[derive(Serialize, Deserialize)]
pub struct Classifier<F> {
    tangent: Tangent,
    fitted: F,
}

impl<F> Classifier<F> {
    pub fn scores<R: Rule<Fitted = F>>(&self, rule: &R, covariance: &Matrix) -> Vec<f64> {
        rule.scores(&self.fitted, &R::point(&self.tangent, covariance))
    }
}

/// Fits a rule to the windows of each trial. The folds share one tangent space, which is found
/// without labels.
pub fn learn<R: Rule>(
    rule: &R,
    trials: Vec<Vec<Matrix>>,
    labels: &[Label],
    windows: Windows,
) -> Result<Learnt<Classifier<R::Fitted>>> {
    let tangent = Tangent::at(&riemannian_mean_within(&trials.concat(), TOLERANCE));
    proceed(0.4, "fitting")?;
    let locate = |trial: Vec<Matrix>| {
        trial
            .iter()
            .map(|window| R::point(&tangent, window))
            .collect()
    };
    let points: Vec<Vec<R::Point>> = trials.into_iter().map(locate).collect();
    let fit = |trials: &[usize]| {
        let (points, classes) = flatten(&points, labels, trials);
        rule.fit(&points, &classes, windows)
    };
    let used: Vec<usize> = (0..labels.len()).collect();
    let fitted = fit(&used)?;
    let validation = Validation::run(labels, &mut |fold| {
        let fitted = fit(&fold.train)?;
        let score = |&trial: &usize| {
            points[trial]
                .iter()
                .map(|point| rule.scores(&fitted, point))
                .collect()
        };
        Ok(fold.test.iter().map(score).collect())
    })?;
    Ok(Learnt {
        classifier: Classifier { tangent, fitted },
        used,
        validation,
        csp: None,
    })
}

pub struct Riemannian<R> {
    rule: R,
    windows: Windows,
    sliding: Sliding,
}

impl<R: Rule> Method for Riemannian<R> {
    const NAME: &str = R::NAME;
    const ABOUT: &str = R::ABOUT;
    type Params = R;
    type Classifier = Classifier<R::Fitted>;

    fn new(rule: R, _: &Setup, windows: Windows) -> Result<Self> {
        Ok(Self {
            rule,
            windows,
            sliding: Sliding::new(windows.n_channels, windows.hop.max(windows.len / 32)),
        })
    }

    fn learn(&self, trials: &[Trial]) -> Result<Learnt<Self::Classifier>> {
        let windows = trials
            .iter()
            .map(|trial| trial.covariances().cloned().collect());
        learn(&self.rule, windows.collect(), &labels(trials), self.windows)
    }

    fn review(&self, classifier: &Self::Classifier, trial: &Trial) -> Scores {
        trial
            .covariances()
            .map(|window| classifier.scores(&self.rule, window))
            .collect()
    }

    fn decide(
        &mut self,
        classifier: &Self::Classifier,
        history: &History,
        span: Span,
    ) -> Option<Vec<f64>> {
        let covariance = self.sliding.ledoit_wolf(span.start, history.get(span)?);
        Some(classifier.scores(&self.rule, &covariance))
    }
}

choice! {
    /// How the distances δ to the classes become weights.
    pub enum Weights {
        /// In proportion to exp(−δ²), as in pyRiemann.
        Softmax = "softmax",
        /// In proportion to 1/δ², as in Benaroch (2021).
        Inverse = "inverse",
    }
}

impl Weights {
    fn scores(self, distances: &[f64]) -> Vec<f64> {
        match self {
            Self::Softmax => mdm::scores(distances),
            Self::Inverse => distances
                .iter()
                .map(|distance| -2.0 * distance.max(1e-9).ln())
                .collect(),
        }
    }
}

params! {
    pub struct Nearest {
        /// A class at distance d weighs exp(-d²) (softmax) or 1/d² (inverse).
        weights: Weights = Weights::Softmax;
    }
}

impl Rule for Nearest {
    const NAME: &str = "mdm";
    const ABOUT: &str = "Chooses the class whose mean covariance is nearest";
    type Point = Matrix;
    type Fitted = Mdm;

    fn point(tangent: &Tangent, covariance: &Matrix) -> Matrix {
        tangent.whiten(covariance)
    }

    fn fit(&self, points: &[Matrix], classes: &[usize], windows: Windows) -> Result<Mdm> {
        let classes = by_class(points, classes, windows.n_classes)?;
        let means: Vec<_> = classes
            .iter()
            .map(|class| riemannian_mean_within(class, TOLERANCE))
            .collect();
        Ok(Mdm::from_means(&means))
    }

    fn scores(&self, fitted: &Mdm, point: &Matrix) -> Vec<f64> {
        self.weights.scores(&fitted.distances(point))
    }
}

params! {
    pub struct Filtered {
        /// A class at distance d weighs exp(-d²) (softmax) or 1/d² (inverse).
        weights: Weights = Weights::Softmax;
    }
}

impl Rule for Filtered {
    const NAME: &str = "fgmdm";
    const ABOUT: &str = "Nearest mean covariance, along the directions that tell the classes apart";
    type Point = Vec<f64>;
    type Fitted = Discriminant;

    fn point(tangent: &Tangent, covariance: &Matrix) -> Vec<f64> {
        tangent.vector(covariance)
    }

    fn fit(
        &self,
        points: &[Vec<f64>],
        classes: &[usize],
        windows: Windows,
    ) -> Result<Discriminant> {
        Discriminant::fit(
            points,
            classes,
            windows.n_classes,
            Shrinkage::Redundant(windows.overlap()),
        )
    }

    fn scores(&self, fitted: &Discriminant, point: &Vec<f64>) -> Vec<f64> {
        self.weights.scores(&fitted.distances(point))
    }
}

params! {
    pub struct Logistic {
        /// The inverse strength of the ridge penalty, as in scikit-learn.
        c: f64 = 1.0, 1e-6..=1e6;
    }
}

impl Rule for Logistic {
    const NAME: &str = "tangent-logistic";
    const ABOUT: &str = "Logistic regression on covariances in their tangent space";
    type Point = Vec<f64>;
    type Fitted = Linear;

    fn point(tangent: &Tangent, covariance: &Matrix) -> Vec<f64> {
        tangent.vector(covariance)
    }

    fn fit(&self, points: &[Vec<f64>], classes: &[usize], windows: Windows) -> Result<Linear> {
        logistic::fit(points, classes, windows.n_classes, self.c)
    }

    fn scores(&self, fitted: &Linear, point: &Vec<f64>) -> Vec<f64> {
        fitted.scores(point)
    }
}
