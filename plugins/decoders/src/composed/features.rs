//! What each kind of features measures in a window, and the extractor that it fits.

use inion_learn::{
    Extractor, Sample,
    extractor::{
        CspOptions, FilterBankCsp, FilterBankOptions,
        evoked::{Evoked, Filters, bin},
    },
    sample,
};
use inion_math::{
    Matrix,
    covariance::{self, mean_squares},
    csp::{Csp, log_variance},
    spd::Tangent,
};
use inion_sdk::{Result, decoder::Window};
use serde::{Deserialize, Serialize};

use super::settings::{Kind, Settings};

/// How closely the mean behind the tangent space is found.
const TOLERANCE: f64 = 0.01;

/// All that is measured in a window. What no chosen kind needs stays empty.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Measurement {
    /// The calibration panels use it too.
    pub covariance: Matrix,
    band_covariances: Vec<Matrix>,
    band_powers: Vec<f64>,
    epoch: Matrix,
    input: Vec<f64>,
}

impl Measurement {
    /// `bands` is the window behind each filter. None if the input has no vector for it.
    pub fn of(window: Window, bands: &[&[f32]], settings: &Settings) -> Option<Self> {
        let Window {
            samples,
            n_channels,
            ..
        } = window;
        let mut found = Self {
            covariance: covariance::ledoit_wolf(samples, n_channels),
            ..Self::default()
        };
        for kind in &settings.features.0 {
            match kind {
                Kind::Csp | Kind::Tangent => {}
                Kind::Fbcsp => {
                    let covariances = bands
                        .iter()
                        .map(|band| covariance::sample(band, n_channels));
                    found.band_covariances = covariances.collect();
                }
                Kind::BandPower => {
                    let powers = bands.iter().flat_map(|band| mean_squares(band, n_channels));
                    found.band_powers = powers.map(log_variance).collect();
                }
                Kind::Xdawn => found.epoch = bin(samples, n_channels, settings.bins),
                Kind::Input if window.features.is_empty() => return None,
                Kind::Input => found.input = window.features.to_vec(),
            }
        }
        Some(found)
    }
}

/// Saved models number the variants, so add new ones at the end.
#[derive(Serialize, Deserialize)]
pub enum AnyExtractor {
    Csp(Csp),
    Fbcsp(FilterBankCsp),
    Tangent(Tangent),
    BandPower,
    Xdawn(Evoked),
    Input,
}

impl AnyExtractor {
    pub fn fit(kind: Kind, windows: &[Sample<&Measurement>], settings: &Settings) -> Result<Self> {
        let first = windows.first().ok_or("there is no window")?.value;
        let n_channels = first.covariance.nrows();
        let csp = CspOptions {
            n_pairs: settings.pairs,
            penalty: Some(Matrix::identity(n_channels, n_channels) * settings.penalty),
        };
        let covariances = sample::map(windows, |window| &window.covariance);
        Ok(match kind {
            Kind::Csp => Self::Csp(Extractor::fit(&covariances, &csp)?),
            Kind::Fbcsp => {
                let options = FilterBankOptions {
                    bands: vec![csp; first.band_covariances.len()],
                    n_features: settings.fbcsp_features,
                };
                let bands = sample::map(windows, |window| &window.band_covariances[..]);
                Self::Fbcsp(FilterBankCsp::fit(&bands, &options)?)
            }
            Kind::Tangent => Self::Tangent(Tangent::fit(&covariances, &TOLERANCE)?),
            Kind::BandPower => Self::BandPower,
            Kind::Xdawn => {
                let epochs = sample::map(windows, |window| &window.epoch);
                Self::Xdawn(Evoked::fit(
                    &epochs,
                    &Filters::XdawnTangent(settings.pairs),
                )?)
            }
            Kind::Input => Self::Input,
        })
    }

    pub fn features(&self, window: &Measurement) -> Vec<f64> {
        match self {
            Self::Csp(csp) => csp.features(&window.covariance),
            Self::Fbcsp(filters) => filters.features(&window.band_covariances),
            Self::Tangent(tangent) => tangent.features(&window.covariance),
            Self::BandPower => window.band_powers.clone(),
            Self::Xdawn(filters) => filters.features(&window.epoch),
            Self::Input => window.input.clone(),
        }
    }
}
