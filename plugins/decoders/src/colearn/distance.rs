//! The three distances between two stretches of signal.

use inion_math::{
    Matrix,
    kernel::dot,
    spd::{Tangent, inverse},
    stats::{mean, ranks},
};
use inion_sdk::choice;

choice! {
    pub enum Distance {
        Riemann = "riemann",
        Mahalanobis = "mahalanobis",
        Spearman = "spearman",
    }
}

impl Distance {
    pub const ALL: [Self; 3] = [Self::Riemann, Self::Mahalanobis, Self::Spearman];

    /// The form in which the distance is a sum of squares. 1 − ρ already is one.
    pub fn squared(self, distance: f64) -> f64 {
        match self {
            Self::Spearman => distance,
            _ => distance * distance,
        }
    }

    /// Undoes [`Distance::squared`].
    pub fn root(self, square: f64) -> f64 {
        match self {
            Self::Spearman => square,
            _ => square.max(0.0).sqrt(),
        }
    }
}

/// What one distance needs to know of a stretch of signal.
pub enum Signature {
    Riemann {
        covariance: Matrix,
        at: Tangent,
    },
    Mahalanobis {
        covariance: Matrix,
        inverse: Matrix,
    },
    /// For each component, its ranks with mean 0 and norm 1.
    Spearman(Vec<Vec<f64>>),
}

impl Signature {
    pub fn riemann(covariance: Matrix) -> Self {
        let at = Tangent::at(&covariance);
        Self::Riemann { covariance, at }
    }

    pub fn mahalanobis(covariance: Matrix) -> Self {
        Self::Mahalanobis {
            inverse: inverse(&covariance),
            covariance,
        }
    }

    /// From one spectrum or waveform for each component.
    pub fn spearman(components: &[Vec<f64>]) -> Self {
        let standardised = |values: &Vec<f64>| {
            let ranks = ranks(values);
            let middle = mean(&ranks);
            let centred: Vec<f64> = ranks.iter().map(|rank| rank - middle).collect();
            let norm = dot(&centred, &centred).sqrt().max(f64::MIN_POSITIVE);
            centred.iter().map(|rank| rank / norm).collect()
        };
        Self::Spearman(components.iter().map(standardised).collect())
    }

    /// How many numbers each distance compares.
    pub fn n_numbers(&self) -> usize {
        match self {
            Self::Riemann { covariance, .. } | Self::Mahalanobis { covariance, .. } => {
                covariance.nrows() * (covariance.nrows() + 1) / 2
            }
            Self::Spearman(components) => components.first().map_or(0, Vec::len),
        }
    }

    /// Between n × n covariances A and B:
    ///
    /// - Riemann: √Σ ln²λᵢ(A⁻¹B);
    /// - Mahalanobis: √((tr A⁻¹B + tr B⁻¹A)/2n − 1), from the mean squared Mahalanobis distance of
    ///   each one's samples under the other's covariance.
    ///
    /// Spearman gives 1 − ρ for each component. Signatures of different kinds give nothing.
    pub fn distances(&self, other: &Self) -> Vec<f64> {
        match (self, other) {
            (Self::Riemann { at, .. }, Self::Riemann { covariance, .. }) => {
                vec![at.distance(covariance)]
            }
            (
                Self::Mahalanobis {
                    covariance,
                    inverse,
                },
                Self::Mahalanobis {
                    covariance: theirs,
                    inverse: their_inverse,
                },
            ) => {
                let traces = inverse.dot(theirs) + their_inverse.dot(covariance);
                let square = traces / (2 * covariance.nrows()) as f64 - 1.0;
                vec![square.max(0.0).sqrt()]
            }
            (Self::Spearman(ours), Self::Spearman(theirs)) => (ours.iter().zip(theirs))
                .map(|(ours, theirs)| (1.0 - dot(ours, theirs)).max(0.0))
                .collect(),
            _ => Vec::new(),
        }
    }
}

/// The expected values are printed by tests/reference/colearning.py.
#[cfg(test)]
mod tests {
    use inion_math::{covariance::centre, kernel::gram, random::Random};
    use proptest::prelude::*;

    use super::*;

    fn chirps(pace: f64) -> Matrix {
        let mut signal = Matrix::from_fn(3, 100, |row, time| {
            let (channel, time) = (row as f64 + 1.0, time as f64);
            channel * (pace * channel * time + 0.001 * time * time).sin()
        });
        centre(&mut signal);
        gram(&signal) / 100.0
    }

    #[test]
    fn distances_agree_with_pyriemann_and_scipy() {
        let between = |of: fn(Matrix) -> Signature| of(chirps(0.2)).distances(&of(chirps(0.01)))[0];
        assert!((between(Signature::riemann) - 4.428_779_527_433_98).abs() < 1e-9);
        assert!((between(Signature::mahalanobis) - 3.527_104_534_999_339).abs() < 1e-9);
        let one = Signature::spearman(&[vec![3.0, 1.0, 4.0, 1.0, 5.0, 9.0]]);
        let other = Signature::spearman(&[vec![2.0, 7.0, 1.0, 8.0, 2.0, 8.0]]);
        assert!((one.distances(&other)[0] - 1.134_343_322_655_97).abs() < 1e-12);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 32,
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        /// This is why the covariance distances need no ICA rotation.
        #[test]
        fn covariance_distances_are_symmetric_and_blind_to_mixing(seed: u64) {
            let mut random = Random::new(seed);
            let mut draw = || gram(&Matrix::from_fn(4, 20, |_, _| random.normal()));
            let (one, other, mixing) = (draw(), draw(), draw());
            for of in [Signature::riemann, Signature::mahalanobis] {
                let mixed = |covariance: &Matrix| of(&mixing * covariance * &mixing);
                let plain = of(one.clone()).distances(&of(other.clone()))[0];
                prop_assert!((mixed(&other).distances(&mixed(&one))[0] - plain).abs() < 1e-7);
                prop_assert!(of(one.clone()).distances(&of(one.clone()))[0] < 1e-6);
            }
        }
    }
}
