//! What a decoder saves, and the check that it suits the stage that loads it.

use inion_math::stats::{argmax, column_means};
use serde::{Deserialize, Serialize};

use super::{Limits, Trial};
use crate::{Decision, Result, State, encode};

/// What a model was made for. A saved one is taken over only where all of it is the same, whatever
/// its case. A method empties what its models do not depend on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scope {
    pub plugin: String,
    /// The names of the channels or features.
    pub inputs: Vec<String>,
    pub classes: Vec<String>,
    /// The parameters that shape the measurements, in words.
    pub settings: String,
}

impl Scope {
    pub(super) fn accept(&self, saved: &Self) -> Result {
        let parts = |scope: &Self| {
            let (inputs, classes) = (scope.inputs.join(", "), scope.classes.join(", "));
            [
                scope.plugin.clone(),
                classes,
                inputs,
                scope.settings.clone(),
            ]
        };
        let names = [
            "the plugin ",
            "the classes ",
            "the channels or features ",
            "",
        ];
        let pairs = parts(saved).into_iter().zip(parts(self));
        let differences: Vec<String> = (pairs.zip(names))
            .filter(|((theirs, ours), _)| !theirs.eq_ignore_ascii_case(ours))
            .map(|((theirs, ours), what)| format!("{what}{theirs}, and this stage has {ours}"))
            .collect();
        if differences.is_empty() {
            return Ok(());
        }
        Err(format!(
            "the model was made for {}; use the same, or calibrate again",
            differences.join("; it was made for ")
        ))
    }
}

/// Offsets to a model's log weights.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Bias {
    /// The mean scores on the training trials, each class counting equally.
    balance: Vec<f64>,
    offsets: Vec<f64>,
}

impl Bias {
    /// `class_means` are the mean scores on the training trials of each class.
    pub(super) fn new(class_means: &[Vec<f64>]) -> Self {
        Self {
            balance: column_means(class_means),
            offsets: Vec::new(),
        }
    }

    /// Shifts the scores so that new trials balance as the training trials did. For an LDA of two
    /// classes, that puts the threshold midway between the new class means.
    pub(super) fn refit(&mut self, class_means: &[Vec<f64>]) {
        let pairs = self.balance.iter().zip(column_means(class_means));
        self.offsets = pairs.map(|(then, now)| then - now).collect();
    }

    pub(super) fn can_refit(&self) -> bool {
        !self.balance.is_empty()
    }

    pub(super) fn apply(&self, decision: &mut Decision) {
        if decision.weights.is_empty() || self.offsets.iter().all(|offset| *offset == 0.0) {
            return;
        }
        let pairs = decision.weights.iter().zip(&self.offsets);
        let scores: Vec<f64> = pairs.map(|(weight, offset)| weight.ln() + offset).collect();
        decision.weights = inion_math::stats::softmax(&scores);
        decision.class = Some(argmax(&scores) as u32);
    }
}

/// The content of a model file.
#[derive(Debug, Serialize, Deserialize)]
pub struct Saved<Model, Measurement> {
    pub scope: Scope,
    pub model: Option<Model>,
    pub bias: Bias,
    pub limits: Limits,
    pub trials: Vec<Trial<Measurement>>,
    /// From [`Method::save`](super::Method::save).
    pub own: State,
}

impl<Model, Measurement> Saved<Model, Measurement> {
    pub(super) fn empty(scope: Scope) -> Self {
        Self {
            scope,
            model: None,
            bias: Bias::default(),
            limits: Limits::default(),
            trials: Vec::new(),
            own: encode(0, &()),
        }
    }
}
