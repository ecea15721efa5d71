//! The parameters of `composed`.

use inion_learn::classifier::Choice;
use inion_math::lda::Shrinkage;
use inion_sdk::{Param, Result, Rows, Value, choice, params};

const MAX_BANDS: usize = 12;

choice! {
    pub enum Kind {
        Csp = "csp",
        Fbcsp = "fbcsp",
        Tangent = "tangent",
        BandPower = "band-power",
        Xdawn = "xdawn",
        Input = "input",
    }
}

choice! {
    pub enum Family { Lda = "lda", Svm = "svm", Logistic = "logistic", Fuzzy = "fuzzy" }
}

/// One kind of features, or several side by side.
#[derive(Clone, Debug)]
pub struct Kinds(pub Vec<Kind>);

impl Param for Kinds {
    const CHOICES: &[&str] = Kind::CHOICES;

    fn to_value(&self) -> Value {
        Value::Texts(self.0.iter().map(|kind| kind.word().into()).collect())
    }

    fn from_value(value: &Value) -> Option<Self> {
        let words = Vec::<String>::from_value(value)?;
        let kinds = words.iter().map(|word| Kind::from_word(word));
        kinds.collect::<Option<_>>().map(Self)
    }
}

params! {
    pub struct Settings {
        /// The kinds of features, side by side; input is the features of an earlier stage.
        features: Kinds = Kinds(vec![Kind::Csp]);
        /// Shrinkage LDA, Gaussian SVM, logistic regression or fuzzy rules.
        classifier: Family = Family::Lda;
        /// csp and fbcsp: pairs of spatial filters. xdawn: filters for each class.
        pairs: usize = 3, 1..=16;
        /// csp and fbcsp: Tikhonov's penalty, as a share of the mean channel variance.
        penalty: f64 = 0.01, 0.0..=1e6;
        /// fbcsp and band-power: the frequency bands.
        bands: Rows = Rows::new(&[&["8", "12"], &["12", "16"], &["16", "20"], &["20", "24"], &["24", "30"]]), columns ["low_hz", "high_hz"];
        /// fbcsp: how many components mRMR keeps.
        fbcsp_features: usize = 12, 1..=200;
        /// xdawn: the stretches of time that an epoch is averaged down to.
        bins: usize = 48, 8..=256;
        /// Of all features, mRMR keeps this many; 0 keeps all, or 6 for fuzzy rules.
        max_features: usize = 0, 0..=1000;
        /// logistic: the inverse strength of the ridge penalty, as in scikit-learn.
        c: f64 = 1.0, 1e-6..=1e6;
        /// fuzzy: the most rules to learn for one class.
        rules_per_class: usize = 2, 1..=8;
    }
}

impl Settings {
    pub fn uses(&self, kind: Kind) -> bool {
        self.features.0.contains(&kind)
    }

    /// A fuzzy rule has a condition on every feature, so useless features drown the useful ones.
    pub fn max_features(&self) -> usize {
        match (self.max_features, self.classifier) {
            (0, Family::Fuzzy) => 6,
            (0, _) => usize::MAX,
            (count, _) => count,
        }
    }

    /// `overlap` is how many training windows are worth one independent one.
    pub fn choice(&self, overlap: f64) -> Choice {
        match self.classifier {
            Family::Lda => Choice::Lda(Shrinkage::Redundant(overlap)),
            Family::Svm => Choice::Svm,
            Family::Logistic => Choice::Logistic { c: self.c },
            Family::Fuzzy => Choice::Fuzzy {
                rules_per_class: self.rules_per_class,
            },
        }
    }

    /// None unless some features need them.
    pub fn bands_hz(&self) -> Result<Vec<[f64; 2]>> {
        match self.bands.0.len() {
            _ if !(self.uses(Kind::Fbcsp) || self.uses(Kind::BandPower)) => Ok(Vec::new()),
            1..=MAX_BANDS => crate::spectral::read_bands(&self.bands),
            count => Err(format!("bands needs 1 to {MAX_BANDS} rows, not {count}")),
        }
    }
}
