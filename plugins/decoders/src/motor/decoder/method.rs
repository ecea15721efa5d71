//! What sets one decoder apart from another.

use inion_math::{Matrix, covariance, csp::Csp};
use inion_sdk::{Action, History, Output, Params, Result, Row, Setup, Span};
use serde::{Serialize, de::DeserializeOwned};

use super::{Trial, Windows};
use crate::motor::validation::{Scores, Validation};

/// The result of a fit.
pub struct Learnt<C> {
    pub classifier: C,
    /// The indices of the trials that it was fitted to.
    pub used: Vec<usize>,
    pub validation: Validation,
    /// The decoder's own spatial filters, if it has one set of them.
    pub csp: Option<Csp>,
}

/// A way to tell classes apart by the covariance of a window.
pub trait Method: Sized + 'static {
    const NAME: &str;
    const ABOUT: &str;
    /// Whether [`Method::follow`] is wanted.
    const ADAPTS: bool = false;

    type Params: Params;
    type Classifier: Serialize + DeserializeOwned;

    fn new(params: Self::Params, setup: &Setup, windows: Windows) -> Result<Self>;

    /// The covariance that is kept of a training window.
    fn covariance(samples: &[f32], n_channels: usize) -> Matrix {
        covariance::ledoit_wolf(samples, n_channels)
    }

    /// Whether trials must keep their signal too.
    fn needs_signal(&self) -> bool {
        false
    }

    /// Whether the trials' covariances go into the saved model, for the next person's fit.
    fn shares_trials(&self) -> bool {
        false
    }

    /// Fits a classifier to trials, among which every class occurs.
    fn learn(&self, trials: &[Trial]) -> Result<Learnt<Self::Classifier>>;

    /// The classifier's scores for each window of a trial.
    fn review(&self, classifier: &Self::Classifier, trial: &Trial) -> Scores;

    /// The trial as the classifier sees it, if it filters the signal further.
    fn refiltered(&self, _classifier: &Self::Classifier, _trial: &Trial) -> Option<Trial> {
        None
    }

    /// Its scores for a span of the signal; none if that cannot be judged.
    fn decide(
        &mut self,
        classifier: &Self::Classifier,
        history: &History,
        span: Span,
    ) -> Option<Vec<f64>>;

    /// Takes up a classifier that was just fitted, or else restored.
    fn adopt(&mut self, _classifier: &Self::Classifier, _restored: bool) {}

    /// Puts out figures of the method's own after a fit, and returns rows for its panel.
    fn report(&self, _classifier: &Self::Classifier, _output: &mut Output) -> Vec<Row> {
        Vec::new()
    }

    /// Takes in a clean window without a label, which stands for so many seconds.
    fn follow(&mut self, _samples: &[f32], _seconds: f64, _output: &mut Output) {}

    /// Takes in the clean windows of a stretch of baseline.
    fn baseline(&mut self, _windows: &[Matrix], _seconds: f64) {}

    /// The run with this number is over; after a `cut`, the signal is unrelated to it.
    fn end_run(&mut self, _run: u32, _cut: bool) {}

    fn actions() -> Vec<Action> {
        Vec::new()
    }

    fn act(&mut self, action: &str, _output: &mut Output) -> Result<String> {
        Err(format!("no action named {action}"))
    }
}
