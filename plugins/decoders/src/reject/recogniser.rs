//! Band powers and a classifier of any of the three families.

use inion_learn::{
    bands::{self, Band, log_powers},
    fuzzy::{Design, Rules},
    progress::{Cancelled, Progress},
    sample::{self, Sample},
    spectrum::Spectrum,
    svm::Svm,
};
use inion_math::{
    lda::{self, Shrinkage},
    linear::Linear,
};
use serde::{Deserialize, Serialize};

use super::settings::{Family, Features, Settings};

const RULES_PER_CLASS: usize = 3;

/// Training windows overlap, so that this many are worth one.
pub const WINDOWS_PER_LENGTH: usize = 4;

/// Why there is no model.
pub struct Failure(pub String);

impl From<Cancelled> for Failure {
    fn from(_: Cancelled) -> Self {
        Self("training was cancelled".into())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recogniser {
    pub bands: Vec<Band>,
    classifier: Classifier,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Classifier {
    /// There is one class, as behind the gate of a switch.
    Trivial,
    Lda(Linear),
    Svm(Svm),
    Fuzzy(Rules),
}

impl Recogniser {
    pub fn train(
        windows: &[Sample<&Spectrum>],
        n_classes: usize,
        settings: &Settings,
        seed: u64,
        progress: Progress,
    ) -> Result<Self, Failure> {
        if n_classes == 1 {
            return Ok(Self {
                bands: Vec::new(),
                classifier: Classifier::Trivial,
            });
        }
        let (most, part) = (settings.max_features, progress.part(0.0, 0.5));
        let bands = match settings.features {
            Features::Bands => bands::select(windows, 2 * n_classes..most, false, seed, part)?,
            Features::Search => bands::search(windows, most, part)?,
        };
        progress.part(0.5, 1.0).report("training the classifier")?;
        let samples = sample::map(windows, |spectrum| log_powers(&bands, spectrum));
        let classifier = match settings.classifier {
            Family::Svm => Classifier::Svm(Svm::tune(&samples, n_classes)),
            Family::Fuzzy => {
                let design = Design::choose(&samples, n_classes, RULES_PER_CLASS);
                Classifier::Fuzzy(design.train(&samples))
            }
            Family::Lda => {
                let pairs = samples.into_iter().map(|s| (s.value, s.label.class));
                let (features, labels): (Vec<_>, Vec<_>) = pairs.unzip();
                let shrinkage = Shrinkage::Redundant(WINDOWS_PER_LENGTH as f64);
                Classifier::Lda(
                    lda::fit(&features, &labels, n_classes, shrinkage).map_err(Failure)?,
                )
            }
        };
        Ok(Self { bands, classifier })
    }

    /// The reliability ψ of each class: the SVM's output, the log fulfilment of the strongest rule,
    /// or the discriminant's lead over the best other class, which grows with the distance from
    /// their hyperplane.
    pub fn reliabilities(&self, spectrum: &Spectrum) -> Vec<f64> {
        let features = log_powers(&self.bands, spectrum);
        match &self.classifier {
            Classifier::Trivial => vec![0.0],
            Classifier::Svm(svm) => svm.scores(&features),
            Classifier::Fuzzy(rules) => rules.scores(&features),
            Classifier::Lda(linear) => {
                let scores = linear.scores(&features);
                let lead = |class: usize| {
                    let others = scores[..class].iter().chain(&scores[class + 1..]);
                    (scores[class] - others.copied().fold(f64::MIN, f64::max)) / 2.0
                };
                (0..scores.len()).map(lead).collect()
            }
        }
    }
}
