//! The decoder's parameters.

use inion_sdk::{choice, params};

choice! {
    pub enum RejectOption {
        Specialised = "specialised",
        Class = "class",
        Threshold = "threshold",
        Amtl1 = "amtl1",
        Amtl2 = "amtl2",
    }
}

choice! {
    pub enum Family {
        Lda = "lda",
        Svm = "svm",
        Fuzzy = "fuzzy",
    }
}

choice! {
    pub enum Features {
        Bands = "bands",
        Search = "search",
    }
}

choice! {
    #[derive(serde::Serialize, serde::Deserialize)]
    pub enum Held {
        FalseAcceptance = "false-acceptance",
        TrueAcceptance = "true-acceptance",
    }
}

params! {
    pub struct Settings {
        /// How rest is rejected: by a specialised classifier, as one more class, by one threshold,
        /// or by a threshold per class learnt with rest (amtl1) or without (amtl2).
        option: RejectOption = RejectOption::Class;
        /// Linear discriminant, Gaussian support vector machine, or fuzzy rules.
        classifier: Family = Family::Svm;
        /// The rate that sets the operating point, in cross-validation on the calibration.
        target: Held = Held::FalseAcceptance;
        /// The value of that rate.
        target_rate: f64 = 0.1, 0.0..=1.0;
        /// Examples of this class are non-control.
        rest_class: String = "rest".into();
        /// The channels whose band powers are used; none means all.
        channels: Vec<String> = Vec::new();
        /// Bands are chosen by a statistical test (bands) or by floating search.
        features: Features = Features::Bands;
        /// The most features to keep. The floating search keeps exactly this many.
        max_features: usize = 12, 1..=24;
        /// The lowest frequency that a feature may use.
        low_hz: usize = 4, 1..=100;
        /// The highest frequency that a feature may use.
        high_hz: usize = 35, 3..=120;
        /// The signal that one decision uses.
        window_s: f64 = 1.0, 0.2..=4.0;
        /// How often a decision is made.
        decisions_per_second: f64 = 16.0, 0.1..=64.0;
    }
}
