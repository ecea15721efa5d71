//! Minimum distance to the mean after geodesic filtering (Barachant et al. 2010).
//!
//! In the tangent space at the mean of all examples, only the directions that an LDA finds are
//! kept. The filtered matrices are then classified by [`Mdm`].

use serde::{Deserialize, Serialize};

use crate::{
    Matrix,
    kernel::{add_scaled, dot},
    lda::{self, Shrinkage},
    mdm::Mdm,
    spd::{exp, from_upper, riemannian_mean_within},
    stats::{by_class, mean},
};

/// FgMDM on tangent vectors.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Discriminant {
    /// With two classes, all filtered matrices lie on one geodesic. Distances along it are
    /// differences of one coordinate, and means are its plain means.
    Line { axis: Vec<f64>, centres: Vec<f64> },
    /// Orthonormal axes, one fewer than there are classes.
    Space { axes: Vec<Vec<f64>>, centres: Mdm },
}

impl Discriminant {
    pub fn fit(
        vectors: &[Vec<f64>],
        labels: &[usize],
        n_classes: usize,
        shrinkage: Shrinkage,
    ) -> Result<Self, String> {
        let mut axes = lda::fit(vectors, labels, n_classes, shrinkage)?.weights;
        // The classes' weights add up to zero, so one of them adds no direction.
        axes.remove(0);
        orthonormalise(&mut axes);
        if n_classes == 2 {
            let axis = axes.remove(0);
            let places: Vec<f64> = vectors.iter().map(|vector| dot(&axis, vector)).collect();
            let centres = by_class(&places, labels, 2)?
                .iter()
                .map(|class| mean(class))
                .collect();
            return Ok(Self::Line { axis, centres });
        }
        let filtered: Vec<Matrix> = vectors.iter().map(|vector| filter(&axes, vector)).collect();
        let classes = by_class(&filtered, labels, n_classes)?;
        let means: Vec<_> = classes
            .iter()
            .map(|class| riemannian_mean_within(class, 1e-3))
            .collect();
        let centres = Mdm::from_means(&means);
        Ok(Self::Space { axes, centres })
    }

    pub fn distances(&self, vector: &[f64]) -> Vec<f64> {
        match self {
            Self::Line { axis, centres } => {
                let place = dot(axis, vector);
                centres
                    .iter()
                    .map(|centre| (place - centre).abs())
                    .collect()
            }
            Self::Space { axes, centres } => centres.distances(&filter(axes, vector)),
        }
    }
}

/// The filtered matrix, left whitened: δ does not change under a congruence.
fn filter(axes: &[Vec<f64>], vector: &[f64]) -> Matrix {
    let mut kept = vec![0.0; vector.len()];
    for axis in axes {
        add_scaled(&mut kept, dot(axis, vector), axis);
    }
    exp(&from_upper(&kept))
}

/// Gram and Schmidt's process. An axis that adds no direction becomes zero.
fn orthonormalise(axes: &mut [Vec<f64>]) {
    for index in 0..axes.len() {
        let (earlier, rest) = axes.split_at_mut(index);
        let axis = &mut rest[0];
        let before = dot(axis, axis);
        for other in earlier {
            let overlap = dot(axis, other);
            add_scaled(axis, -overlap, other);
        }
        let after = dot(axis, axis);
        let factor = if after > 1e-20 * before {
            after.sqrt().recip()
        } else {
            0.0
        };
        axis.iter_mut().for_each(|entry| *entry *= factor);
    }
}
