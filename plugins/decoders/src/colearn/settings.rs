//! The decoder's parameters.

use inion_sdk::{choice, params};

use super::{
    distance::Distance,
    vote::{TupleWeights, Votes},
};

choice! {
    pub enum Average {
        /// The epochs' covariances and spectra.
        Power = "power",
        /// The epochs themselves, which cancels rhythms that are not locked to them.
        Waveform = "waveform",
    }
}

choice! {
    pub enum Compared {
        Spectra = "spectra",
        Waveforms = "waveforms",
    }
}

choice! {
    pub enum Classifier {
        Votes = "votes",
        CspLda = "csp-lda",
    }
}

params! {
    pub struct Settings {
        /// The distance to begin with; the operator can switch it.
        distance: Distance = Distance::Riemann;
        /// The signal behind each output.
        window_s: f64 = 3.75, 0.5..=15.0;
        /// Outputs in each second.
        decisions_per_second: f64 = 4.0, 0.1..=16.0;
        /// The length of an epoch.
        epoch_s: f64 = 1.0, 0.25..=15.0;
        /// Epochs to average, spread evenly over the window.
        epochs: usize = 5, 1..=50;
        /// What is averaged over the epochs: their power, or their waveform as in the paper.
        average: Average = Average::Power;
        /// Principal components behind the Riemannian and Mahalanobis distances; the paper has 10.
        dimensions: usize = 24, 1..=64;
        /// Narrows those to this many spatial filters for each class; 0 does not, as in the paper.
        focus: usize = 0, 0..=8;
        /// Independent components behind the Spearman distance.
        components: usize = 10, 1..=32;
        /// What the Spearman distance ranks.
        spearman: Compared = Compared::Spectra;
        /// Share by which a covariance is pulled towards the identity.
        shrinkage: f64 = 1e-6, 0.0..=1.0;
        /// Soft votes average the tuples' weights; hard ones count them, as in the paper.
        votes: Votes = Votes::Soft;
        /// How a tuple's distances become weights; the paper uses range.
        tuple_weights: TupleWeights = TupleWeights::Softmax;
        /// Whether a reference's own noise is taken off the distances to it; not in the paper.
        balance: bool = true;
        /// Whether the margin follows the scatter of the tuples.
        automatic_margin: bool = true;
        /// The margin when it is not automatic, or there are fewer than three tuples.
        margin: f64 = 0.1, 0.0..=1.0;
        /// The most that the automatic margin may reach; the paper has no limit.
        max_margin: f64 = 0.25, 0.0..=1.0;
        /// Identical results in a row before the output changes.
        debounce: usize = 4, 1..=100;
        /// How long ago the output was that `right` and `wrong` refer to.
        reaction_s: f64 = 0.5, 0.0..=5.0;
        /// References kept for each class; beyond that the oldest goes.
        max_references: usize = 20, 1..=50;
        /// The tuples' votes, or the standard system that the paper compares them with.
        classifier: Classifier = Classifier::Votes;
    }
}
