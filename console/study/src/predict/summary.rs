//! What a prediction found.

use serde::Serialize;

use super::net::Penalty;
use crate::document::{Block, Document, Table, figure, fixed, percent};

const SIGNIFICANCE: f64 = 0.05;
/// The least p is 1 / (permutations + 1), so fewer than this cannot reach significance.
const LEAST_PERMUTATIONS: usize = 19;

#[derive(Debug, Serialize)]
pub struct Prediction {
    pub version: u32,
    pub target: String,
    pub model: &'static str,
    pub simulated: bool,
    /// The mean absolute error on participants that were held out, in the target's units.
    pub mae: f64,
    /// The same for predicting each by the mean of the others.
    pub mae_of_mean: f64,
    /// Between predicted and actual. Without any signal it tends to -1, not to 0.
    pub r: Option<f64>,
    pub permutations: usize,
    /// How often shuffled targets are predicted as well.
    pub p: Option<f64>,
    /// The errors that 5% and 1% of the shuffles get below.
    pub chance_mae_05: Option<f64>,
    pub chance_mae_01: Option<f64>,
    /// Of the model that is fitted to everyone.
    pub penalty: Penalty,
    pub features: Vec<Feature>,
    pub participants: Vec<Participant>,
    pub notes: Vec<String>,
}

/// Weights are in the target's units for each standard deviation of the feature.
#[derive(Debug, Serialize)]
pub struct Feature {
    pub name: String,
    /// Over the outer folds.
    pub selected_share: f64,
    pub mean_weight: f64,
    /// In the model that is fitted to everyone.
    pub weight: f64,
}

#[derive(Debug, Serialize)]
pub struct Participant {
    pub id: String,
    /// None for a newcomer, who is predicted by the model that is fitted to everyone.
    pub actual: Option<f64>,
    pub predicted: f64,
}

/// Why a p from so many permutations does not settle the question, if it does not.
pub(super) fn doubt_about(p: f64, n_permutations: usize) -> Option<String> {
    let standard_error = (SIGNIFICANCE * (1.0 - SIGNIFICANCE) / n_permutations as f64).sqrt();
    if n_permutations < LEAST_PERMUTATIONS {
        Some(format!(
            "With {n_permutations} permutations p cannot reach {SIGNIFICANCE}: give \
             --permutations 200 or more."
        ))
    } else {
        ((p - SIGNIFICANCE).abs() < 2.0 * standard_error).then(|| {
            format!(
                "With {n_permutations} permutations, another seed may put p on the other side \
                 of {SIGNIFICANCE}: more --permutations narrow it."
            )
        })
    }
}

impl Prediction {
    pub fn document(&self) -> Document {
        let verdict = match self.p {
            Some(_) if self.permutations < LEAST_PERMUTATIONS => {
                "There are too few permutations to compare the prediction with chance."
            }
            Some(p) if p <= SIGNIFICANCE && self.mae < self.mae_of_mean => {
                "The prediction is better than chance."
            }
            Some(_) => "The prediction is no better than chance: read nothing into the weights.",
            None => "Without permutations, nothing is known about chance.",
        };
        let mut blocks = vec![Block::Paragraph(verdict.into())];
        blocks.extend(
            self.simulated
                .then(|| Block::Warning("SIMULATED sessions are among the data.".into())),
        );
        blocks.extend(self.notes.iter().cloned().map(Block::Warning));
        let scores = [
            ("mean absolute error", figure(Some(self.mae))),
            ("  of guessing the mean", figure(Some(self.mae_of_mean))),
            ("  chance limit, p = 0.05", figure(self.chance_mae_05)),
            ("  chance limit, p = 0.01", figure(self.chance_mae_01)),
            (
                &format!("p, from {} permutations", self.permutations),
                fixed(self.p, 3),
            ),
            ("r, predicted against actual", fixed(self.r, 2)),
        ]
        .map(|(name, value)| vec![name.into(), value]);
        let selected = self
            .features
            .iter()
            .filter(|feature| feature.selected_share > 0.0);
        let features = selected.map(|feature| {
            let [mean, whole] =
                [feature.mean_weight, feature.weight].map(|weight| figure(Some(weight)));
            vec![
                feature.name.clone(),
                percent(Some(feature.selected_share)),
                mean,
                whole,
            ]
        });
        let participants = (self.participants.iter()).map(|one| {
            vec![
                one.id.clone(),
                figure(one.actual),
                figure(Some(one.predicted)),
            ]
        });
        blocks.extend(
            [
                Table::new(
                    "Nested leave-one-participant-out",
                    &["figure", ">value"],
                    scores,
                ),
                Table::new(
                    "Weights, for each standard deviation",
                    &["feature", ">selected", ">mean", ">final"],
                    features,
                ),
                Table::new(
                    "Participants",
                    &["participant", ">actual", ">predicted"],
                    participants,
                ),
            ]
            .map(Block::Table),
        );
        let n_known = self
            .participants
            .iter()
            .filter(|one| one.actual.is_some())
            .count();
        let (target, model, n_features) = (&self.target, self.model, self.features.len());
        Document {
            title: format!(
                "Predicting {target} by {model}: {n_known} participants, {n_features} features"
            ),
            blocks,
        }
    }
}
