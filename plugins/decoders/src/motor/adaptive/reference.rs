//! A running Riemannian mean that covariances are recentred on.

use inion_math::{
    Matrix,
    kernel::{congruence, product, scale_rows},
    spd::{Tangent, eigh, inverse_sqrt, power},
};

/// A mean G, with the transform that moves it to the identity.
///
/// The channels are scaled to unit variance before they are whitened. Unlike G^−½ alone, that
/// undoes a change of gains exactly, and leaves no rotation behind (Kessy et al. 2018).
#[derive(Clone, Debug)]
pub struct Reference {
    pub mean: Matrix,
    /// The seconds of signal that the mean counts as.
    pub weight_s: f64,
    scales: Vec<f64>,
    correlation: Tangent,
}

fn scaled(matrix: &Matrix, factors: &[f64]) -> Matrix {
    scale_rows(scale_rows(matrix.clone(), factors).transpose(), factors)
}

fn inverses(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.recip()).collect()
}

impl Reference {
    pub fn new(mean: Matrix, weight_s: f64) -> Self {
        let scales: Vec<f64> = mean
            .diagonal()
            .iter()
            .map(|variance| variance.sqrt())
            .collect();
        Self {
            correlation: Tangent::at(&scaled(&mean, &inverses(&scales))),
            scales,
            mean,
            weight_s,
        }
    }

    pub fn recentre(&self, covariance: &Matrix) -> Matrix {
        self.correlation
            .whiten(&scaled(covariance, &inverses(&self.scales)))
    }

    /// Undoes [`Reference::recentre`].
    pub fn restore(&self, recentred: &Matrix) -> Matrix {
        scaled(&self.correlation.colour(recentred), &self.scales)
    }

    /// The principal axes of the scaled mean, one in each row, the strongest first.
    pub fn axes(&self) -> Matrix {
        eigh(&-self.correlation.reference()).vectors.transpose()
    }

    /// A W with W·G·Wᵀ = I that is triangular along fixed `axes`.
    ///
    /// Any rotation of W would whiten as well, and the mean cannot tell which is right. But when
    /// channels mix anew, what matters most is strong components leaking into weak ones, and
    /// clearing each axis of the stronger ones undoes just that.
    pub fn whitener(&self, axes: &Matrix) -> Matrix {
        let along = congruence(axes, &self.correlation.reference());
        let factor = along.clone().cholesky();
        let cleared = factor.and_then(|factor| factor.l().solve_lower_triangular(axes));
        let cleared = cleared.unwrap_or_else(|| product(&inverse_sqrt(&along), axes));
        let transposed = product(&cleared.transpose(), axes);
        scale_rows(transposed, &inverses(&self.scales)).transpose()
    }

    /// Moves along the geodesic to a covariance, by its share of the total weight.
    pub fn absorb(&mut self, covariance: &Matrix, weight_s: f64) {
        let total_s = self.weight_s + weight_s;
        let moved = power(&self.recentre(covariance), weight_s / total_s);
        *self = Self::new(self.restore(&moved), total_s);
    }
}

#[cfg(test)]
mod tests {
    use inion_math::{kernel::gram, random::Random, spd};

    use super::*;

    fn matrices() -> [Matrix; 2] {
        let mut random = Random::new(1);
        [(); 2].map(|()| gram(&Matrix::from_fn(5, 9, |_, _| random.normal())))
    }

    #[test]
    fn absorbing_follows_the_geodesic() {
        let [mean, other] = matrices();
        let mut reference = Reference::new(mean.clone(), 3.0);
        reference.absorb(&other, 1.0);
        assert!(spd::distance(&reference.mean, &spd::geodesic(&mean, &other, 0.25)) < 1e-9);
    }

    #[test]
    fn the_whitener_undoes_gains_exactly() {
        let [mean, window] = matrices();
        let axes = Reference::new(window.clone(), 0.0).axes();
        let seen = |gains: &[f64], matrix: &Matrix| {
            let reference = Reference::new(scaled(&mean, gains), 0.0);
            congruence(&reference.whitener(&axes), &scaled(matrix, gains))
        };
        let gains = [0.1, 1.0, 2.0, 7.0, 0.5];
        assert!((seen(&gains, &mean) - Matrix::identity(5, 5)).norm() < 1e-9);
        assert!((seen(&gains, &window) - seen(&[1.0; 5], &window)).norm() < 1e-9);
    }
}
