//! The decoder's parameters.

use inion_sdk::{Rows, choice, params};

choice! {
    pub enum Features {
        Furia = "furia",
        Bands = "bands",
        Search = "search",
    }
}

choice! {
    pub enum Fuzziness {
        Crisp = "none",
        Frequency = "frequency",
        Space = "space",
        All = "all",
    }
}

choice! {
    pub enum Words {
        Three = "three",
        Five = "five",
    }
}

params! {
    pub struct Settings {
        /// Brain regions (furia), or channel bands by statistical test (bands) or floating search.
        features: Features = Features::Furia;
        /// The lowest frequency that a feature may use.
        low_hz: usize = 8, 1..=100;
        /// The highest frequency that a feature may use.
        high_hz: usize = 30, 3..=120;
        /// The signal that one decision uses.
        window_s: f64 = 1.0, 0.2..=4.0;
        /// How often a decision is made.
        decisions_per_second: f64 = 16.0, 0.1..=64.0;
        /// The most features to keep. The floating search keeps exactly this many.
        max_features: usize = 6, 1..=16;
        /// The most rules to learn for one class.
        rules_per_class: usize = 2, 1..=8;
        /// The share of calibration windows that count as outliers; 0 rejects nothing.
        outlier_share: f64 = 0.01, 0.0..=0.9;
        /// Rules of your own, such as [right, "C4 8-13 > C3 8-13 and C4 16-24 > C3 16-24"].
        expert_rules: Rows = Rows::default(), columns ["class", "when"];
        /// How sharply an expert's comparison turns from false to true, per unit of log power.
        expert_slope: f64 = 2.0, 0.01..=1000.0;
        /// How many terms, from low to high, the rules are worded in.
        words: Words = Words::Three;
        /// Folds in which the whole training is repeated, for an unbiased accuracy; 0 skips that.
        nested_folds: usize = 5, 0..=10;
        /// A lead field of your own, one row per channel and voxel. Empty uses three spheres.
        lead_field: Rows = Rows::default(), columns ["channel", "x", "y", "z", "gain_x", "gain_y", "gain_z"];
        /// The distance between the voxels of the spherical head.
        voxel_mm: f64 = 10.0, 6.0..=25.0;
        /// sLORETA's smoothing, as a share of the lead field's mean eigenvalue.
        regularisation: f64 = 0.01, 0.0..=100.0;
        /// Shuffles of the labels that the screening makes.
        permutations: usize = 1000, 100..=10000;
        /// The corrected significance levels to try.
        alphas: Vec<f64> = vec![0.01, 0.05, 0.1, 0.25, 0.5], 0.0..=1.0;
        /// The mean-shift radii to try, in standard deviations.
        radii: Vec<f64> = vec![0.75, 1.0, 1.25, 1.5, 1.75, 2.0], 0.25..=10.0;
        /// What gets degrees of membership: the regions (space), the bands (frequency), all or none.
        fuzzy: Fuzziness = Fuzziness::Space;
    }
}
