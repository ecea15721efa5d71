//! Features of evoked potentials. Epochs are channels × times.

use inion_math::{
    Matrix,
    covariance::{centre, ledoit_wolf_of, shrink},
    kernel::{gram, product, stack},
    spd::{Tangent, generalised_eigh, riemannian_mean_within},
    stats::by_class,
};
use serde::{Deserialize, Serialize};

use super::Extractor;
use crate::{
    Result,
    sample::{Sample, columns, n_classes},
};

/// Keeps flat, bridged and re-referenced channels from making the problem singular.
const SHRINKAGE: f64 = 1e-6;
/// The reference point only has to lie amid the covariances.
const MEAN_TOLERANCE: f64 = 1e-3;

/// The kind of spatial filters, with their number.
#[derive(Clone, Copy, Debug)]
pub enum Filters {
    /// xDAWN for each class. The features are the tangent vector of the filtered epoch's covariance.
    XdawnTangent(usize),
    /// xDAWN for the last class. The features are the filtered samples.
    Xdawn(usize),
    /// The features are the filtered samples.
    Fisher(usize),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Evoked {
    /// Filters × channels.
    filters: Matrix,
    /// The filtered class averages, and the tangent space of the covariances with them.
    covariances: Option<(Matrix, Tangent)>,
}

impl Extractor for Evoked {
    /// An epoch; see [`bin`].
    type Input = Matrix;
    type Options = Filters;

    fn fit(samples: &[Sample<&Matrix>], kind: &Filters) -> Result<Self> {
        let (epochs, labels) = columns(samples);
        let classes = by_class(&epochs, &labels, n_classes(samples))?;
        let plain = |filters| Self {
            filters,
            covariances: None,
        };
        let count = match *kind {
            Filters::Fisher(count) => return Ok(plain(fisher(&classes, count))),
            Filters::Xdawn(count) | Filters::XdawnTangent(count) => count,
        };
        let covariance = total_covariance(&epochs);
        let (mut prototypes, mut filters) = (Vec::new(), Vec::new());
        for response in classes.iter().map(|class| average(class)) {
            let own = xdawn(&response, &covariance, count);
            prototypes.push(product(&own, &response));
            filters.push(own);
        }
        if let Filters::Xdawn(_) = kind {
            return Ok(plain(filters.swap_remove(classes.len() - 1)));
        }
        let (prototypes, filters) = (stack(&prototypes), stack(&filters));
        let matrices: Vec<Matrix> = (epochs.iter())
            .map(|epoch| with_prototypes(&prototypes, product(&filters, epoch)))
            .collect();
        let tangent = Tangent::at(&riemannian_mean_within(&matrices, MEAN_TOLERANCE));
        Ok(Self {
            filters,
            covariances: Some((prototypes, tangent)),
        })
    }

    fn features(&self, epoch: &Matrix) -> Vec<f64> {
        let filtered = product(&self.filters, epoch);
        match &self.covariances {
            Some((prototypes, tangent)) => tangent.vector(&with_prototypes(prototypes, filtered)),
            None => filtered.data.into(),
        }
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

/// The covariance of an epoch stacked under the class averages. Its cross terms hold the likeness
/// of the waveforms, which a covariance of the epoch alone would lose. It is pyRiemann's construction.
fn with_prototypes(prototypes: &Matrix, filtered: Matrix) -> Matrix {
    ledoit_wolf_of(stack(&[prototypes.clone(), filtered]))
}

/// The average of at least one epoch.
pub fn average(epochs: &[&Matrix]) -> Matrix {
    let zero = Matrix::zeros(epochs[0].nrows(), epochs[0].ncols());
    epochs.iter().fold(zero, |sum, &epoch| sum + epoch) / epochs.len() as f64
}

/// The covariance of all epochs laid end to end.
pub fn total_covariance(epochs: &[&Matrix]) -> Matrix {
    let level = average(epochs).column_mean();
    let mut products = -(&level * level.transpose());
    for epoch in epochs {
        products += gram(epoch) / (epochs.len() * epoch.ncols()) as f64;
    }
    products
}

/// xDAWN (Rivet et al. 2009): the filters w with the greatest wᵀcov(P)w / wᵀCw, where P is the
/// `response` and C the covariance of the signal. The result is filters × channels.
pub fn xdawn(response: &Matrix, covariance: &Matrix, n_filters: usize) -> Matrix {
    let mut centred = response.clone();
    centre(&mut centred);
    leading(&gram(&centred), covariance, n_filters)
}

/// Fisher's filters (Lotte 2016, §3.2.3): those with the greatest wᵀS_b·w / wᵀS_w·w, where
/// S_b = Σₖpₖ(Mₖ − M)(Mₖ − M)ᵀ and S_w = mean (X − Mₖ)(X − Mₖ)ᵀ. Mₖ is the average of class k,
/// pₖ its share of the epochs, and M the average of all. The result is filters × channels.
pub fn fisher(classes: &[Vec<&Matrix>], n_filters: usize) -> Matrix {
    let all = classes.concat();
    let overall = average(&all);
    let mut between = Matrix::zeros(overall.nrows(), overall.nrows());
    let mut within = between.clone();
    for epochs in classes {
        let own = average(epochs);
        between += gram(&(&own - &overall)) * epochs.len() as f64;
        for &epoch in epochs {
            within += gram(&(epoch - &own));
        }
    }
    leading(&between, &within, n_filters)
}

/// The generalised eigenvectors with the greatest eigenvalues, as rows of unit length.
fn leading(raised: &Matrix, lowered: &Matrix, count: usize) -> Matrix {
    let vectors = generalised_eigh(raised, &shrink(lowered.clone(), SHRINKAGE)).vectors;
    let size = vectors.nrows();
    Matrix::from_fn(count.min(size), size, |filter, channel| {
        let vector = vectors.column(size - 1 - filter);
        vector[channel] / vector.norm()
    })
}
