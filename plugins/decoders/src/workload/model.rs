//! The two models that learn workload, and the index that needs no learning.

use inion_math::{
    Matrix,
    csp::Csp,
    lda::{self, Shrinkage},
    linear::Linear,
    stats::{mean, percentile},
};
use inion_sdk::Result;
use serde::{Deserialize, Serialize};

use super::{Kind, Settings, artefact::FLAT_UV2, bank::Window, context, mrmr};

/// A window of the calibration.
pub struct Labelled {
    pub window: Window,
    pub class: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Features {
    /// ln(power in a band/power in all bands), channel by channel. `usual` stands in for the
    /// features of a channel that has gone flat.
    RelativePower { usual: Vec<f64> },
    /// The log variances of each band's CSP components, of which mRMR chose some.
    Spatial { bands: Vec<Csp>, chosen: Vec<usize> },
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
pub struct Model {
    features: Features,
    classifier: Linear,
    scale: Scale,
}

impl Model {
    /// `usage` is the context to be invariant to; it may be empty.
    pub fn fit(examples: &[&Labelled], usage: &[Window], settings: &Settings) -> Result<Self> {
        let labels: Vec<usize> = examples.iter().map(|example| example.class).collect();
        if !(labels.contains(&0) && labels.contains(&1)) {
            return Err("one of the two classes has no examples".into());
        }
        let (features, shrinkage) = match settings.model {
            Kind::Fbcsp => (spatial(examples, &labels, usage, settings), Shrinkage::Auto),
            _ => (relative(examples), Shrinkage::Fixed(settings.shrinkage)),
        };
        let rows: Vec<Vec<f64>> = (examples.iter())
            .map(|example| features.of(&example.window))
            .collect();
        let classifier = lda::fit(&rows, &labels, 2, shrinkage)?;
        let squares: Vec<f64> = (rows.iter())
            .map(|row| classifier.margin(row).powi(2))
            .collect();
        let spread = mean(&squares).sqrt().max(1e-12);
        Ok(Self {
            features,
            classifier,
            scale: Scale::Calibration { spread },
        })
    }

    /// Makes the index span these windows, but for 2.5% of outliers at either end.
    pub fn stretch_over(&mut self, windows: &[Window]) {
        let odds: Vec<f64> = windows.iter().map(|window| self.odds(window)).collect();
        let (low, high) = (percentile(&odds, 2.5), percentile(&odds, 97.5));
        if high > low {
            self.scale = Scale::Range { low, high };
        }
    }

    /// The log odds of high load.
    pub fn odds(&self, window: &Window) -> f64 {
        self.classifier.margin(&self.features.of(window))
    }

    pub fn index(&self, odds: f64) -> f64 {
        match self.scale {
            Scale::Calibration { spread } => (odds / spread).tanh(),
            Scale::Range { low, high } => {
                (2.0 * (odds - low) / (high - low) - 1.0).clamp(-1.0, 1.0)
            }
        }
    }
}

impl Features {
    fn of(&self, window: &Window) -> Vec<f64> {
        match self {
            Self::RelativePower { usual } => (relative_powers(window).into_iter().zip(usual))
                .map(|(value, &usual)| value.unwrap_or(usual))
                .collect(),
            Self::Spatial { bands, chosen } => {
                let all = component_powers(bands, window);
                chosen.iter().map(|&index| all[index]).collect()
            }
        }
    }
}

fn relative_powers(window: &Window) -> Vec<Option<f64>> {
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

fn relative(examples: &[&Labelled]) -> Features {
    let rows: Vec<_> = (examples.iter())
        .map(|example| relative_powers(&example.window))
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

fn component_powers(bands: &[Csp], window: &Window) -> Vec<f64> {
    let bands = bands.iter().zip(&window.covariances);
    bands
        .flat_map(|(csp, covariance)| csp.features(covariance))
        .collect()
}

fn mean_covariance<'a>(windows: impl Iterator<Item = &'a Window>, band: usize) -> Option<Matrix> {
    let covariances = windows.map(|window| (window.covariances[band].clone(), 1.0));
    let (sum, count) = covariances.reduce(|(sum, count), (next, _)| (sum + next, count + 1.0))?;
    Some(sum / count)
}

fn spatial(
    examples: &[&Labelled],
    labels: &[usize],
    usage: &[Window],
    settings: &Settings,
) -> Features {
    let fit_band = |band: usize| {
        let class_mean = |class| {
            let own = examples.iter().filter(|example| example.class == class);
            mean_covariance(own.map(|example| &example.window), band)
        };
        let means: Vec<Matrix> = (0..2).filter_map(class_mean).collect();
        // With few channels, the filters must be left some room.
        let n_channels = means[0].nrows();
        let n_directions = settings.context_directions.min(n_channels / 4);
        let penalty = mean_covariance(usage.iter(), band).map(|usage| {
            let calibration = (&means[0] + &means[1]) / 2.0;
            context::penalty(&calibration, &usage, n_directions) * settings.context_weight
        });
        let n_free = n_channels - penalty.as_ref().map_or(0, |_| n_directions);
        Csp::fit(&means, settings.pairs.min(n_free / 2), penalty.as_ref())
    };
    let bands: Vec<Csp> = (0..examples[0].window.powers.len()).map(fit_band).collect();
    let rows: Vec<Vec<f64>> = (examples.iter())
        .map(|example| component_powers(&bands, &example.window))
        .collect();
    let chosen = mrmr::select(&rows, labels, settings.features);
    Features::Spatial { bands, chosen }
}

/// ln(θ/α), with θ the mean power of the first band over `front` and α that of the second over
/// `back`. The index is tanh of half of it, which is (θ − α)/(θ + α).
pub fn log_theta_over_alpha(window: &Window, front: &[usize], back: &[usize]) -> f64 {
    let power = |band: usize, channels: &[usize]| {
        let powers = channels.iter().map(|&channel| window.powers[band][channel]);
        mean(&powers.collect::<Vec<_>>())
    };
    (power(0, front) / power(1, back)).ln()
}
