//! The two models that learn workload, and the index that needs no learning.

use inion_learn::{
    Classifier, Extractor, Sample,
    classifier::Lda,
    extractor::{CspOptions, FilterBankCsp, FilterBankOptions, class_means, mean_matrix},
    sample,
};
use inion_math::{
    Matrix,
    lda::Shrinkage,
    linear::Linear,
    stats::{mean, percentile, pick},
};
use inion_sdk::Result;
use serde::{Deserialize, Serialize};

use super::{Kind, Settings, artefact::FLAT_UV2, context};

/// A window of signal, as the models see it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bands {
    /// Bands × channels, in µV².
    pub powers: Vec<Vec<f64>>,
    /// One for each band; empty when the model needs none.
    pub covariances: Vec<Matrix>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Features {
    /// ln(power in a band/power in all bands), channel by channel. `usual` stands in for the
    /// features of a channel that has gone flat.
    RelativePower {
        usual: Vec<f64>,
    },
    Spatial(FilterBankCsp),
    /// ln(θ/α), with θ the mean power of the first band over `front` and α that of the second over `back`.
    ThetaOverAlpha {
        front: Vec<usize>,
        back: Vec<usize>,
    },
}

/// From the classifier's log odds to the index.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Scale {
    /// tanh(odds/spread), the spread being their root mean square in the calibration.
    Calibration { spread: f64 },
    /// Linear, from the least to the greatest load of a finished recording.
    Range { low: f64, high: f64 },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Index {
    features: Features,
    classifier: Lda,
    scale: Scale,
}

impl Index {
    /// The index (θ − α)/(θ + α), which is tanh of half of ln(θ/α).
    pub fn theta_over_alpha(front: Vec<usize>, back: Vec<usize>) -> Self {
        Self {
            features: Features::ThetaOverAlpha { front, back },
            classifier: Lda(Linear {
                weights: vec![vec![0.0], vec![1.0]],
                biases: vec![0.0; 2],
            }),
            scale: Scale::Calibration { spread: 2.0 },
        }
    }

    /// `usage` is the context to be invariant to; it may be empty.
    pub fn fit(windows: &[Sample<&Bands>], usage: &[Bands], settings: &Settings) -> Result<Self> {
        let (features, shrinkage) = match settings.model {
            Kind::Fbcsp => (spatial(windows, usage, settings)?, Shrinkage::Auto),
            _ => (relative(windows), Shrinkage::Fixed(settings.shrinkage)),
        };
        let rows = sample::map(windows, |window| features.of(window));
        let classifier = Lda::fit(&rows, 2, &shrinkage)?;
        let squares: Vec<f64> = rows
            .iter()
            .map(|row| classifier.0.margin(&row.value).powi(2))
            .collect();
        let spread = mean(&squares).sqrt().max(1e-12);
        Ok(Self {
            features,
            classifier,
            scale: Scale::Calibration { spread },
        })
    }

    /// Makes the index span these windows, but for 2.5% of outliers at either end.
    pub fn stretch_over(&mut self, windows: &[Bands]) {
        let odds: Vec<f64> = windows.iter().map(|window| self.odds(window)).collect();
        let (low, high) = (percentile(&odds, 2.5), percentile(&odds, 97.5));
        if high > low {
            self.scale = Scale::Range { low, high };
        }
    }

    /// The log odds of high load.
    pub fn odds(&self, window: &Bands) -> f64 {
        self.classifier.0.margin(&self.features.of(window))
    }

    pub fn scaled(&self, odds: f64) -> f64 {
        match self.scale {
            Scale::Calibration { spread } => (odds / spread).tanh(),
            Scale::Range { low, high } => {
                (2.0 * (odds - low) / (high - low) - 1.0).clamp(-1.0, 1.0)
            }
        }
    }
}

impl Features {
    fn of(&self, window: &Bands) -> Vec<f64> {
        match self {
            Self::RelativePower { usual } => (relative_powers(window).into_iter().zip(usual))
                .map(|(value, &usual)| value.unwrap_or(usual))
                .collect(),
            Self::Spatial(filters) => filters.features(&window.covariances),
            Self::ThetaOverAlpha { front, back } => {
                let power = |band: usize, channels| mean(&pick(&window.powers[band], channels));
                vec![(power(0, front) / power(1, back)).ln()]
            }
        }
    }
}

fn relative_powers(window: &Bands) -> Vec<Option<f64>> {
    let total = |channel: usize| window.powers.iter().map(|band| band[channel]).sum::<f64>();
    let shares = window
        .powers
        .iter()
        .flat_map(|band| band.iter().enumerate());
    shares
        .map(|(channel, power)| {
            let total = total(channel);
            (total >= FLAT_UV2).then(|| (power / total).max(1e-12).ln())
        })
        .collect()
}

fn relative(examples: &[Sample<&Bands>]) -> Features {
    let rows: Vec<_> = (examples.iter())
        .map(|example| relative_powers(example.value))
        .collect();
    let usual = |feature: usize| {
        mean(
            &rows
                .iter()
                .filter_map(|row| row[feature])
                .collect::<Vec<_>>(),
        )
    };
    Features::RelativePower {
        usual: (0..rows[0].len()).map(usual).collect(),
    }
}

fn spatial(windows: &[Sample<&Bands>], usage: &[Bands], settings: &Settings) -> Result<Features> {
    let band_options = |band: usize| {
        let means = class_means(&sample::map(windows, |window| &window.covariances[band]))?;
        // With few channels, the filters must be left some room.
        let n_channels = means[0].nrows();
        let n_directions = settings.context_directions.min(n_channels / 4);
        let penalty =
            mean_matrix(usage.iter().map(|window| &window.covariances[band])).map(|usage| {
                let calibration = (&means[0] + &means[1]) / 2.0;
                context::penalty(&calibration, &usage, n_directions) * settings.context_weight
            });
        let n_free = n_channels - penalty.as_ref().map_or(0, |_| n_directions);
        Ok(CspOptions {
            n_pairs: settings.pairs.min(n_free / 2),
            penalty,
        })
    };
    let bands = (0..windows[0].value.powers.len()).map(band_options);
    let options = FilterBankOptions {
        bands: bands.collect::<Result<_>>()?,
        n_features: settings.features,
    };
    let covariances = sample::map(windows, |window| &window.covariances[..]);
    FilterBankCsp::fit(&covariances, &options).map(Features::Spatial)
}
