//! The context-invariant regularisation of Lotte (2016, §3.2.2).

use inion_math::{Matrix, spd::eigh, stats::order};

/// K = UUᵀ, where U holds the `n_directions` eigenvectors of C_calibration − C_use with the
/// greatest |eigenvalue|. All three matrices are channels × channels.
pub fn penalty(calibration: &Matrix, usage: &Matrix, n_directions: usize) -> Matrix {
    let eigen = eigh(&(calibration - usage));
    let sizes: Vec<f64> = eigen.values.iter().map(|value| value.abs()).collect();
    let mut penalty = Matrix::zeros(sizes.len(), sizes.len());
    for &index in order(&sizes).iter().rev().take(n_directions) {
        let direction = eigen.vectors.column(index);
        penalty += direction * direction.transpose();
    }
    penalty
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::read;

    #[test]
    fn the_penalty_agrees_with_scipy() {
        let matrix = |name| Matrix::from_vec(5, 5, read("workload", name));
        let found = penalty(&matrix("calibration"), &matrix("usage"), 2);
        assert!((found - matrix("penalty")).norm() < 1e-10);
    }
}
