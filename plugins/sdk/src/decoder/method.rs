//! What sets one decoder apart from another.

use inion_learn::{Progress, Sample};
use serde::{Serialize, de::DeserializeOwned};

use super::{Calibration, Config, Saved, Trial, Window, held_out_scores};
use crate::{
    Condition, Decision, Description, EventKind, Example, History, Input, Output, Params, PortKind,
    Purpose, Result, Setup, State, encode,
};

/// What becomes of an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// It is a training trial of this class.
    Train(usize),
    /// It goes to [`Method::observe`], with this class.
    Observe(usize),
}

/// A decoder's mathematics. It needs only the four functions that have no default.
pub trait Method: Sized + 'static {
    const NAME: &str;
    const ABOUT: &str;
    /// Raise it when `Model` changes its type, and read the old one in [`Method::upgrade`].
    /// Version 1 is left to states from before a decoder used this shell.
    const STATE_VERSION: u32 = 2;
    /// Signal, or features. With features, each vector is a window.
    const INPUT: PortKind = PortKind::Signal;
    /// Whether the shell adds `window_s`, `decisions_per_second`, `train_step_s` and the artefact
    /// limits to the parameters, and an `eog` input.
    const WINDOW_SETTINGS: bool = true;
    /// If not, a fit uses the trials up, and the actions `fit` and `forget` are left out.
    const KEEPS_TRIALS: bool = true;

    type Params: Params;
    /// What is kept of one window.
    type Measurement: Clone + Serialize + DeserializeOwned;
    type Model: Serialize + DeserializeOwned;

    fn new(params: Self::Params, setup: &Setup, config: &mut Config) -> Result<Self>;

    /// Measures a window that holds no gap. None leaves it out of training, or unjudged.
    fn measure(&mut self, window: Window) -> Option<Self::Measurement>;

    /// Learns from trials, among which every class occurs. It is also called for each fold.
    fn fit(&self, trials: &[Trial<Self::Measurement>], progress: Progress) -> Result<Self::Model>;

    /// The log weight of each class, up to a constant.
    fn scores(&self, model: &Self::Model, window: &Self::Measurement) -> Vec<f64>;

    // The input

    /// Adds inputs and actions.
    fn describe(description: Description) -> Description {
        description
    }

    /// Gets each step before its windows are measured, as for filters of the method's own.
    fn push(&mut self, _input: &Input) {}

    /// The sizes by which outliers are found. A method with filters gives those behind them.
    fn sizes(&self, window: Window) -> Vec<f64> {
        match Self::INPUT {
            PortKind::Features => window.features.to_vec(),
            _ => window.ranges(),
        }
    }

    /// None ignores the example.
    fn use_of(&self, example: &Example, config: &Config) -> Option<Use> {
        let class = config.class(&example.class)?;
        (example.purpose == Purpose::Train).then_some(Use::Train(class))
    }

    /// Sees each usable example when it is complete, also those for training.
    fn observe(&mut self, _trial: &Trial<Self::Measurement>, _purpose: Use) {}

    /// Sees each event before the shell does, with the number that the present run's trials have.
    fn on_event(
        &mut self,
        _model: Option<&Self::Model>,
        _event: &EventKind,
        _run: u32,
        _output: &mut Output,
    ) {
    }

    // Fitting

    /// A model that needs no training. With one, nothing is fitted.
    fn untrained(&self) -> Option<Self::Model> {
        None
    }

    /// Drops or regroups trials for one fit.
    fn select(&mut self, _trials: &mut Vec<Trial<Self::Measurement>>) -> Result {
        Ok(())
    }

    /// The scores of each window of a trial.
    fn trial_scores(&self, model: &Self::Model, trial: &Trial<Self::Measurement>) -> Vec<Vec<f64>> {
        trial.values().map(|one| self.scores(model, one)).collect()
    }

    /// The held-out scores. The folds may share what `model` has found without labels.
    fn validate(
        &self,
        _model: &Self::Model,
        trials: &[Trial<Self::Measurement>],
        n_folds: usize,
        progress: Progress,
    ) -> Result<Vec<Sample>> {
        let fit = |trials: &[_], progress| self.fit(trials, progress);
        let scores = |model: &_, trial: &_| self.trial_scores(model, trial);
        held_out_scores(trials, n_folds, progress, fit, scores)
    }

    /// Completes a new model, and adds to what the operator is told about it.
    fn conclude(
        &mut self,
        _model: &mut Self::Model,
        _calibration: &mut Calibration<Self::Measurement>,
    ) -> Result {
        Ok(())
    }

    /// Takes up a model that was just fitted, or else restored.
    fn adopt(&mut self, _model: &Self::Model, _restored: bool, _config: &mut Config) {}

    // Deciding

    /// Judges a window that holds no gap. Replace it for a faster way, or for a richer decision.
    fn decide(&mut self, model: &Self::Model, window: Window) -> Option<Decision> {
        let measurement = self.measure(window)?;
        let scores = self.scores(model, &measurement);
        Some(Decision::from_scores(window.span, &scores))
    }

    /// Sees every window at the pace of the decisions, with its decision if one was made.
    /// True asks for [`Method::show`].
    fn follow(
        &mut self,
        _window: Window,
        _decided: Option<(&Self::Model, &mut Decision)>,
        _output: &mut Output,
    ) -> bool {
        false
    }

    /// Takes in a clean window without a label, which stands for so many seconds.
    fn adapt(&mut self, _window: Window, _seconds: f64, _output: &mut Output) {}

    // The operator

    /// Puts out panels and changes the stage's condition, after anything has happened.
    fn show(
        &self,
        _model: Option<&Self::Model>,
        _n_trials: usize,
        _condition: &mut Condition,
        _output: &mut Output,
    ) {
    }

    /// See [`Plugin::resolve`](crate::Plugin::resolve). None keeps the arguments.
    fn resolve(
        &self,
        _model: Option<&Self::Model>,
        _action: &str,
        _arguments: &[String],
    ) -> Option<Vec<String>> {
        None
    }

    fn act(
        &mut self,
        _model: &mut Option<Self::Model>,
        _history: &History,
        action: &str,
        _arguments: &[String],
    ) -> Result<String> {
        Err(format!("no action named {action}"))
    }

    // Saving

    /// What is saved beside the model, such as a threshold that the operator has moved.
    fn save(&self) -> State {
        encode(0, &())
    }

    fn restore(&mut self, _state: &State) -> Result {
        Ok(())
    }

    /// Reads a state of another version into `saved`, which starts empty, with this stage's scope.
    fn upgrade(&self, state: &State, _saved: &mut Saved<Self::Model, Self::Measurement>) -> Result {
        crate::decode(Self::STATE_VERSION, state)
    }
}
