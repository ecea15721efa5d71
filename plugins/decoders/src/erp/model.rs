//! From an epoch to the evidence for the second class.

use inion_math::{
    Matrix,
    covariance::ledoit_wolf_of,
    kernel::product,
    lda::{self, Shrinkage},
    linear::Linear,
    spd::{Tangent, riemannian_mean_within},
    stats::by_class,
};
use inion_sdk::{Result, choice};
use serde::{Deserialize, Serialize};

use super::spatial::{average, fisher, total_covariance, xdawn};

/// The reference point only has to lie amid the covariances.
const MEAN_TOLERANCE: f64 = 1e-3;

choice! {
    pub enum Method {
        XdawnTangent = "xdawn-tangent",
        XdawnLda = "xdawn-lda",
        FisherLda = "fisher-lda",
    }
}

/// Averages signal over `n_bins` equal stretches. The result is channels × bins.
pub fn bin(samples: &[f32], n_channels: usize, n_bins: usize) -> Matrix {
    let n_samples = samples.len() / n_channels;
    Matrix::from_fn(n_channels, n_bins, |channel, bin| {
        let from = bin * n_samples / n_bins;
        let to = ((bin + 1) * n_samples / n_bins).max(from + 1);
        let values = (from..to).map(|sample| f64::from(samples[sample * n_channels + channel]));
        values.sum::<f64>() / (to - from) as f64
    })
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Extractor {
    /// Filters × channels.
    filters: Matrix,
    /// The filtered class averages, and the tangent space of the covariances with them.
    /// Without these, the features are the filtered samples themselves.
    covariances: Option<(Matrix, Tangent)>,
}

impl Extractor {
    pub fn fit(classes: &[Vec<&Matrix>], method: Method, n_filters: usize) -> Self {
        let plain = |filters| Self {
            filters,
            covariances: None,
        };
        if method == Method::FisherLda {
            return plain(fisher(classes, n_filters));
        }
        let epochs = classes.concat();
        let covariance = total_covariance(&epochs);
        let [first, second] = [0, 1].map(|class| {
            let response = average(&classes[class]);
            let filters = xdawn(&response, &covariance, n_filters);
            (product(&filters, &response), filters)
        });
        if method == Method::XdawnLda {
            return plain(second.1);
        }
        let (prototypes, filters) = (stack(&first.0, &second.0), stack(&first.1, &second.1));
        let matrices: Vec<Matrix> = (epochs.iter())
            .map(|epoch| with_prototypes(&prototypes, &product(&filters, epoch)))
            .collect();
        let tangent = Tangent::at(&riemannian_mean_within(&matrices, MEAN_TOLERANCE));
        Self {
            filters,
            covariances: Some((prototypes, tangent)),
        }
    }

    pub fn features(&self, epoch: &Matrix) -> Vec<f64> {
        let filtered = product(&self.filters, epoch);
        match &self.covariances {
            Some((prototypes, tangent)) => tangent.vector(&with_prototypes(prototypes, &filtered)),
            None => filtered.data.into(),
        }
    }
}

/// The covariance of an epoch stacked under the class averages. Its cross terms hold the likeness
/// of the waveforms, which a covariance of the epoch alone would lose. It is pyRiemann's construction.
fn with_prototypes(prototypes: &Matrix, filtered: &Matrix) -> Matrix {
    ledoit_wolf_of(stack(prototypes, filtered))
}

fn stack(top: &Matrix, bottom: &Matrix) -> Matrix {
    let n_rows = top.nrows() + bottom.nrows();
    Matrix::from_fn(n_rows, top.ncols(), |row, column| {
        match row.checked_sub(top.nrows()) {
            Some(lower) => bottom[(lower, column)],
            None => top[(row, column)],
        }
    })
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Model {
    extractor: Extractor,
    classifier: Linear,
}

impl Model {
    pub fn fit(
        epochs: &[&Matrix],
        labels: &[usize],
        method: Method,
        n_filters: usize,
    ) -> Result<Self> {
        let extractor = Extractor::fit(&by_class(epochs, labels, 2)?, method, n_filters);
        let features: Vec<Vec<f64>> = epochs.iter().map(|one| extractor.features(one)).collect();
        Ok(Self {
            classifier: lda::fit(&features, labels, 2, Shrinkage::Auto)?,
            extractor,
        })
    }

    /// The LDA's log odds of the second class, as if both were equally likely.
    pub fn margin(&self, epoch: &Matrix) -> f64 {
        self.classifier.margin(&self.extractor.features(epoch))
    }
}
