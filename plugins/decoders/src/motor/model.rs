//! What all decoders' models share: their biases, and the checks on a saved one.

use inion_math::stats::{by_class, softmax};
use inion_sdk::{Decision, Result, Span, State, decode, encode};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::motor::validation::{Label, Scores, mean_scores};

const STATE_VERSION: u32 = 1;

/// A fitted classifier, with offsets to its scores.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Model<T> {
    pub classifier: T,
    /// The mean scores on the training trials, each class counting equally.
    balance: Vec<f64>,
    offsets: Vec<f64>,
}

impl<T> Model<T> {
    /// `scores` are the classifier's own on its training trials.
    pub fn new(
        classifier: T,
        scores: &[Scores],
        labels: &[Label],
        n_classes: usize,
    ) -> Result<Self> {
        Ok(Self {
            classifier,
            balance: balance(scores, labels, n_classes)?,
            offsets: vec![0.0; n_classes],
        })
    }

    /// Shifts the scores so that new trials balance as the training trials did. For an LDA of two
    /// classes, that puts the threshold midway between the new class means.
    pub fn refit_bias(&mut self, scores: &[Scores], labels: &[Label]) -> Result {
        let now = balance(scores, labels, self.offsets.len())?;
        self.offsets = self
            .balance
            .iter()
            .zip(now)
            .map(|(then, now)| then - now)
            .collect();
        Ok(())
    }

    /// No scores give an unjudged decision.
    pub fn decision(&self, span: Span, mut scores: Vec<f64>) -> Decision {
        scores
            .iter_mut()
            .zip(&self.offsets)
            .for_each(|(score, offset)| *score += offset);
        if !scores.iter().all(|score| score.is_finite()) {
            return Decision::unjudged(span);
        }
        Decision::from_weights(span, softmax(&scores))
    }
}

fn balance(scores: &[Scores], labels: &[Label], n_classes: usize) -> Result<Vec<f64>> {
    let trials: Vec<_> = scores.iter().map(|trial| mean_scores(trial)).collect();
    let classes: Vec<_> = labels.iter().map(|label| label.class).collect();
    let classes = by_class(&trials, &classes, n_classes)?;
    Ok(mean_scores(
        &classes
            .iter()
            .map(|class| mean_scores(class))
            .collect::<Vec<_>>(),
    ))
}

/// What a model was made for. A saved one is taken over only where all of it is the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    pub plugin: String,
    /// The names of the channels or features.
    pub inputs: Vec<String>,
    pub classes: Vec<String>,
}

impl Identity {
    pub fn new(plugin: &str, inputs: Vec<String>, classes: &[String]) -> Result<Self> {
        if classes.len() < 2 {
            return Err(format!(
                "{plugin} needs two classes or more, and the profile has {}; list them under `classes`",
                classes.len()
            ));
        }
        Ok(Self {
            plugin: plugin.into(),
            inputs,
            classes: classes.to_vec(),
        })
    }

    pub fn class(&self, name: &str) -> Option<usize> {
        self.classes.iter().position(|class| class == name)
    }

    /// Fails, naming the classes, unless each has a trial.
    pub fn check_covered(&self, labels: &[Label]) -> Result {
        let lacks = |class: &usize| !labels.iter().any(|label| label.class == *class);
        let missing: Vec<&str> = (0..self.classes.len())
            .filter(lacks)
            .map(|class| &*self.classes[class])
            .collect();
        if missing.is_empty() {
            return Ok(());
        }
        Err(format!(
            "no usable training trial of {}; record a calibration run",
            missing.join(", ")
        ))
    }

    pub fn save(&self, content: &impl Serialize) -> State {
        encode(STATE_VERSION, &(self, content))
    }

    pub fn restore<T: DeserializeOwned>(&self, state: &State) -> Result<T> {
        let saved: Self = decode(STATE_VERSION, state)?;
        for (what, theirs, ours) in [
            (
                "plugin",
                &[saved.plugin][..],
                std::slice::from_ref(&self.plugin),
            ),
            ("channels or features", &saved.inputs, &self.inputs),
            ("classes", &saved.classes, &self.classes),
        ] {
            if theirs != ours {
                return Err(format!(
                    "the model was made for the {what} {}, and this stage has {}",
                    theirs.join(", "),
                    ours.join(", ")
                ));
            }
        }
        decode::<(Self, T)>(STATE_VERSION, state).map(|(_, content)| content)
    }
}
