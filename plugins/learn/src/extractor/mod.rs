//! From a window's measurements to a feature vector.

pub mod evoked;

use inion_math::{
    Matrix,
    csp::Csp,
    spd::{Tangent, riemannian_mean_within},
};
use serde::{Deserialize, Serialize};

use crate::{
    Result, mrmr,
    sample::{self, Sample, n_classes},
};

/// A fitted feature extractor. It may use labels, so it is fitted afresh inside each fold.
pub trait Extractor: Sized {
    /// What is measured in a window, once and without labels.
    type Input: ?Sized;
    type Options;

    /// Every class occurs among the samples.
    fn fit(samples: &[Sample<&Self::Input>], options: &Self::Options) -> Result<Self>;

    fn features(&self, input: &Self::Input) -> Vec<f64>;
}

/// The mean of at least one matrix.
pub fn mean_matrix<'a>(matrices: impl IntoIterator<Item = &'a Matrix>) -> Option<Matrix> {
    let mut matrices = matrices.into_iter();
    let first = (matrices.next()?.clone(), 1.0);
    let (sum, count) = matrices.fold(first, |(sum, count), next| (sum + next, count + 1.0));
    Some(sum / count)
}

/// The mean matrix of each class.
pub fn class_means(samples: &[Sample<&Matrix>]) -> Result<Vec<Matrix>> {
    let mean = |class: usize| {
        let own = samples.iter().filter(|sample| sample.label.class == class);
        mean_matrix(own.map(|sample| sample.value))
            .ok_or_else(|| format!("class {} has no examples", class + 1))
    };
    (0..n_classes(samples).max(2)).map(mean).collect()
}

/// See [`Csp::fit`].
#[derive(Clone, Debug)]
pub struct CspOptions {
    pub n_pairs: usize,
    pub penalty: Option<Matrix>,
}

/// The log variances of common spatial patterns, from a covariance.
impl Extractor for Csp {
    type Input = Matrix;
    type Options = CspOptions;

    fn fit(samples: &[Sample<&Matrix>], options: &CspOptions) -> Result<Self> {
        let (means, penalty) = (class_means(samples)?, options.penalty.as_ref());
        Ok(Csp::fit(&means, options.n_pairs, penalty))
    }

    fn features(&self, covariance: &Matrix) -> Vec<f64> {
        Csp::features(self, covariance)
    }
}

/// A covariance as a vector in the tangent space at the training mean (Barachant et al. 2012).
/// The option is how closely that mean is found.
impl Extractor for Tangent {
    type Input = Matrix;
    type Options = f64;

    fn fit(samples: &[Sample<&Matrix>], tolerance: &f64) -> Result<Self> {
        let covariances: Vec<Matrix> = samples.iter().map(|s| s.value.clone()).collect();
        Ok(Self::at(&riemannian_mean_within(&covariances, *tolerance)))
    }

    fn features(&self, covariance: &Matrix) -> Vec<f64> {
        self.vector(covariance)
    }
}

/// Filter-bank CSP (Ang et al. 2008): CSP in each band, and the components that mRMR chooses.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FilterBankCsp {
    bands: Vec<Csp>,
    chosen: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct FilterBankOptions {
    /// One for each band.
    pub bands: Vec<CspOptions>,
    pub n_features: usize,
}

impl Extractor for FilterBankCsp {
    /// A covariance for each band.
    type Input = [Matrix];
    type Options = FilterBankOptions;

    fn fit(samples: &[Sample<&[Matrix]>], options: &FilterBankOptions) -> Result<Self> {
        let fit_band = |(band, options): (usize, &CspOptions)| {
            <Csp as Extractor>::fit(&sample::map(samples, |bands| &bands[band]), options)
        };
        let bands = options.bands.iter().enumerate().map(fit_band);
        let bands: Vec<Csp> = bands.collect::<Result<_>>()?;
        let all = sample::map(samples, |covariances| components(&bands, covariances));
        let (features, classes) = sample::columns(&all);
        let chosen = mrmr::select(&features, &classes, options.n_features);
        Ok(Self { bands, chosen })
    }

    fn features(&self, covariances: &[Matrix]) -> Vec<f64> {
        inion_math::stats::pick(&components(&self.bands, covariances), &self.chosen)
    }
}

fn components(bands: &[Csp], covariances: &[Matrix]) -> Vec<f64> {
    let bands = bands.iter().zip(covariances);
    bands.flat_map(|(csp, band)| csp.features(band)).collect()
}
