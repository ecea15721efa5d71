//! Decoders in the Riemannian geometry of covariance matrices (Barachant et al. 2010, 2012).

use inion_learn::{Classifier, Extractor, Sample, classifier::Logistic, sample};
use inion_math::{
    Matrix,
    covariance::{Sliding, ledoit_wolf},
    fgmdm::Discriminant,
    lda::Shrinkage,
    mdm,
    spd::{Tangent, riemannian_mean_within},
    stats::by_class,
};
use inion_sdk::{
    Decision, Params, Result, Setup, State, choice,
    decoder::{
        self, Calibration, Config, Method, Progress, Saved, Window, held_out_scores, samples,
    },
    params,
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{Trial, quality};

/// How closely means are found. Windows lie several units from their mean.
const TOLERANCE: f64 = 0.01;

/// A classifier of covariances, each seen from the mean of them all.
pub trait Rule: Params + 'static {
    const NAME: &str;
    const ABOUT: &str;
    type Point: Clone;
    type Fitted: Serialize + DeserializeOwned;

    fn point(tangent: &Tangent, covariance: &Matrix) -> Self::Point;
    fn fit(&self, points: &[Sample<Self::Point>], config: &Config) -> Result<Self::Fitted>;
    fn scores(&self, fitted: &Self::Fitted, point: &Self::Point) -> Vec<f64>;
}

#[derive(Serialize, Deserialize)]
pub struct TangentModel<F> {
    tangent: Tangent,
    fitted: F,
}

pub struct Riemannian<R> {
    rule: R,
    config: Config,
    setup: Setup,
    sliding: Sliding,
}

impl<R: Rule> Method for Riemannian<R> {
    const NAME: &str = R::NAME;
    const ABOUT: &str = R::ABOUT;
    type Params = R;
    type Measurement = Matrix;
    type Model = TangentModel<R::Fitted>;

    fn new(rule: R, setup: &Setup, config: &mut Config) -> Result<Self> {
        Ok(Self {
            rule,
            config: config.clone(),
            setup: setup.clone(),
            sliding: Sliding::new(config.n_channels, config.hop().max(config.window / 32)),
        })
    }

    fn measure(&mut self, window: Window) -> Option<Matrix> {
        Some(ledoit_wolf(window.samples, window.n_channels))
    }

    fn fit(&self, trials: &[Trial], progress: Progress) -> Result<Self::Model> {
        let windows = samples(trials);
        let tangent = Tangent::fit(&windows, &TOLERANCE)?;
        progress.nth(1, 2).report("fitting")?;
        let points = sample::map(&windows, |window| R::point(&tangent, window));
        let fitted = self.rule.fit(&points, &self.config)?;
        Ok(TangentModel { tangent, fitted })
    }

    fn scores(&self, model: &Self::Model, covariance: &Matrix) -> Vec<f64> {
        self.rule
            .scores(&model.fitted, &R::point(&model.tangent, covariance))
    }

    /// The folds share the model's tangent space, which was found without labels.
    fn validate(
        &self,
        model: &Self::Model,
        trials: &[Trial],
        n_folds: usize,
        progress: Progress,
    ) -> Result<Vec<Sample>> {
        let locate =
            |trial: &Trial| trial.remeasured(|one| Some(R::point(&model.tangent, &one.value)));
        let located: Vec<_> = trials.iter().map(locate).collect();
        let fit = |trials: &[decoder::Trial<R::Point>], _| {
            let points = sample::map(&samples(trials), |&point| point.clone());
            self.rule.fit(&points, &self.config)
        };
        held_out_scores(&located, n_folds, progress, fit, |fitted, trial| {
            trial
                .values()
                .map(|point| self.rule.scores(fitted, point))
                .collect()
        })
    }

    fn conclude(&mut self, _: &mut Self::Model, calibration: &mut Calibration<Matrix>) -> Result {
        quality::inspect(&samples(calibration.trials), None, &self.setup, calibration)
    }

    fn decide(&mut self, model: &Self::Model, window: Window) -> Option<Decision> {
        let covariance = self.sliding.ledoit_wolf(window.span.start, window.samples);
        Some(Decision::from_scores(
            window.span,
            &self.scores(model, &covariance),
        ))
    }

    fn upgrade(&self, state: &State, saved: &mut Saved<Self::Model, Matrix>) -> Result {
        crate::motor::upgrade(state, saved)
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
    pub struct Mdm {
        /// A class at distance d weighs exp(-d²) (softmax) or 1/d² (inverse).
        weights: Weights = Weights::Softmax;
    }
}

impl Rule for Mdm {
    const NAME: &str = "mdm";
    const ABOUT: &str = "Chooses the class whose mean covariance is nearest";
    type Point = Matrix;
    type Fitted = mdm::Mdm;

    fn point(tangent: &Tangent, covariance: &Matrix) -> Matrix {
        tangent.whiten(covariance)
    }

    fn fit(&self, points: &[Sample<Matrix>], config: &Config) -> Result<mdm::Mdm> {
        let (points, labels) = sample::columns(points);
        let classes = by_class(&points, &labels, config.n_classes())?;
        let means: Vec<_> = classes
            .iter()
            .map(|class| riemannian_mean_within(class, TOLERANCE))
            .collect();
        Ok(mdm::Mdm::from_means(&means))
    }

    fn scores(&self, fitted: &mdm::Mdm, point: &Matrix) -> Vec<f64> {
        self.weights.scores(&fitted.distances(point))
    }
}

params! {
    pub struct FgMdm {
        /// A class at distance d weighs exp(-d²) (softmax) or 1/d² (inverse).
        weights: Weights = Weights::Softmax;
    }
}

impl Rule for FgMdm {
    const NAME: &str = "fgmdm";
    const ABOUT: &str = "Nearest mean covariance, along the directions that tell the classes apart";
    type Point = Vec<f64>;
    type Fitted = Discriminant;

    fn point(tangent: &Tangent, covariance: &Matrix) -> Vec<f64> {
        tangent.vector(covariance)
    }

    fn fit(&self, points: &[Sample], config: &Config) -> Result<Discriminant> {
        let (points, labels) = sample::columns(points);
        Discriminant::fit(
            &points,
            &labels,
            config.n_classes(),
            Shrinkage::Redundant(config.overlap()),
        )
    }

    fn scores(&self, fitted: &Discriminant, point: &Vec<f64>) -> Vec<f64> {
        self.weights.scores(&fitted.distances(point))
    }
}

params! {
    pub struct TangentLogistic {
        /// The inverse strength of the ridge penalty, as in scikit-learn.
        c: f64 = 1.0, 1e-6..=1e6;
    }
}

impl Rule for TangentLogistic {
    const NAME: &str = "tangent-logistic";
    const ABOUT: &str = "Logistic regression on covariances in their tangent space";
    type Point = Vec<f64>;
    type Fitted = Logistic;

    fn point(tangent: &Tangent, covariance: &Matrix) -> Vec<f64> {
        tangent.vector(covariance)
    }

    fn fit(&self, points: &[Sample], config: &Config) -> Result<Logistic> {
        Logistic::fit(points, config.n_classes(), &self.c)
    }

    fn scores(&self, fitted: &Logistic, point: &Vec<f64>) -> Vec<f64> {
        fitted.scores(point)
    }
}
