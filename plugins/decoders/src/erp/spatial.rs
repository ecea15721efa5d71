//! Spatial filters for evoked potentials. Epochs are channels × times.

use inion_math::{
    Matrix,
    covariance::{centre, shrink},
    kernel::gram,
    spd::generalised_eigh,
};

/// Keeps flat, bridged and re-referenced channels from making the problem singular.
const SHRINKAGE: f64 = 1e-6;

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
