//! The parameters of `csp-lda`.

use inion_math::{Matrix, covariance::shrink, spd};
use inion_sdk::{Rows, choice, params};

use super::{artificial::Domain, band::Search};

choice! {
    /// What a filter pays for (Lotte and Guan 2011).
    pub enum Penalty {
        None = "none",
        /// Its squared weights.
        Tikhonov = "tikhonov",
        /// The same, with a price for each channel.
        Weighted = "weighted",
        /// Differences between neighbouring channels.
        Spatial = "spatial",
    }
}

choice! {
    /// How the trials of a class are averaged (Yger et al. 2015).
    pub enum Average {
        Euclidean = "euclidean",
        Riemannian = "riemannian",
        LogEuclidean = "log-euclidean",
        Median = "median",
    }
}

impl Average {
    pub fn of(self, trials: &[Matrix]) -> Matrix {
        let definite = || {
            trials
                .iter()
                .map(|trial| shrink(trial.clone(), 1e-6))
                .collect::<Vec<_>>()
        };
        match self {
            Self::Euclidean => spd::euclidean_mean(trials),
            Self::Riemannian => spd::riemannian_mean_within(&definite(), 1e-3),
            Self::LogEuclidean => spd::log_euclidean_mean(&definite()),
            Self::Median => spd::median(&definite()),
        }
    }
}

choice! {
    /// How other people's trials are used (Lotte 2015).
    pub enum Transfer {
        None = "none",
        /// Own covariances are pulled towards those of similar people.
        MultiUser = "multi-user",
        /// One decoder on everyone's trials.
        Pooled = "pooled",
        /// One decoder for each person, and an LDA on their scores.
        Ensemble = "ensemble",
    }
}

params! {
    pub struct Settings {
        /// Pairs of spatial filters; with more than two classes, for each class against the rest.
        pairs: usize = 3, 1..=16;
        /// Shrink the LDA's covariance by Ledoit and Wolf's rule.
        shrinkage: bool = true;
        /// What keeps the filters simple.
        penalty: Penalty = Penalty::Tikhonov;
        /// The penalty, as a share of the mean channel variance; of several, cross-validation chooses.
        strengths: Vec<f64> = vec![0.001, 0.01, 0.1];
        /// For the weighted penalty; other channels cost 1. With no rows, other people's filters set the prices.
        prices: Rows = Rows::default(), columns ["channel", "price"];
        /// For the spatial penalty: how far smoothness reaches, in head radii.
        radius: f64 = 0.3, 0.01..=2.0;
        /// How the trials of a class are averaged.
        average: Average = Average::Euclidean;
        /// Add artificial trials, spliced in this domain.
        artificial: Domain = Domain::None;
        /// How many artificial trials are added to each class.
        artificial_trials: usize = 100, 1..=500;
        /// Choose the most discriminant frequency band at each fit.
        band: Search = Search::Fixed;
        /// The channels whose Laplacians choose the band.
        band_channels: Vec<String> = vec!["C3".into(), "C4".into()];
        /// How other people's trials are used.
        transfer: Transfer = Transfer::None;
        /// So many of the first training runs are other people's, as are all in a loaded model.
        other_runs: usize = 0, 0..=1000;
        /// Learn only from so many of the participant's first trials of each class; 0 for all.
        own_trials: usize = 0, 0..=100_000;
    }
}
