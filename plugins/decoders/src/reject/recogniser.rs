//! Band powers and a classifier of any of the three families.

use inion_learn::{
    Classifier, Progress, Result,
    bands::{self, Band, log_powers},
    classifier::{AnyClassifier, Choice},
    sample::{self, Sample},
    spectrum::Spectrum,
};
use inion_math::lda::Shrinkage;
use serde::{Deserialize, Serialize};

use super::settings::{Family, Features, Settings};

const RULES_PER_CLASS: usize = 3;

/// Training windows overlap, so that this many are worth one.
pub const WINDOWS_PER_LENGTH: usize = 4;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recogniser {
    pub bands: Vec<Band>,
    classifier: AnyClassifier,
}

impl Recogniser {
    pub fn train(
        windows: &[Sample<&Spectrum>],
        n_classes: usize,
        settings: &Settings,
        seed: u64,
        progress: Progress,
    ) -> Result<Self> {
        let (most, part) = (settings.max_features, progress.part(0.0, 0.5));
        let bands = match settings.features {
            // Behind the gate of a switch there is only one class.
            _ if n_classes == 1 => Vec::new(),
            Features::Bands => bands::select(windows, 2 * n_classes..most, false, seed, part)?,
            Features::Search => bands::search(windows, most, part)?,
        };
        progress.part(0.5, 1.0).report("training the classifier")?;
        let samples = sample::map(windows, |spectrum| log_powers(&bands, spectrum));
        let choice = match settings.classifier {
            Family::Lda => Choice::Lda(Shrinkage::Redundant(WINDOWS_PER_LENGTH as f64)),
            Family::Svm => Choice::Svm,
            Family::Fuzzy => Choice::Fuzzy {
                rules_per_class: RULES_PER_CLASS,
            },
        };
        let classifier = AnyClassifier::fit(&samples, n_classes, &choice)?;
        Ok(Self { bands, classifier })
    }

    /// The reliability ψ of each class: the SVM's output, the log fulfilment of the strongest rule,
    /// or the discriminant's lead over the best other class, which grows with the distance from
    /// their hyperplane.
    pub fn reliabilities(&self, spectrum: &Spectrum) -> Vec<f64> {
        let scores = self.classifier.scores(&log_powers(&self.bands, spectrum));
        let lead = |class: usize| {
            let others = scores[..class].iter().chain(&scores[class + 1..]);
            (scores[class] - others.copied().fold(f64::MIN, f64::max)) / 2.0
        };
        match self.classifier {
            AnyClassifier::Lda(_) => (0..scores.len()).map(lead).collect(),
            _ => scores,
        }
    }
}
