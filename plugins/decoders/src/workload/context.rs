//! The context-invariant regularisation of Lotte (2016, §3.2.2).

use inion_math::{Matrix, spd::eigh, stats::order};

use super::model::Bands;

/// More windows than this are thinned out, which bounds the memory of a long recording.
const MAX_WINDOWS: usize = 400;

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

/// An evenly spaced sample of the windows in which the index is to be used.
#[derive(Default)]
pub struct Usage {
    pub windows: Vec<Bands>,
    n_offered: usize,
    n_halvings: u32,
}

impl Usage {
    pub fn offer(&mut self, window: Bands) {
        if self.n_offered.is_multiple_of(1 << self.n_halvings) {
            self.windows.push(window);
        }
        self.n_offered += 1;
        if self.windows.len() > MAX_WINDOWS {
            self.windows = self.windows.drain(..).step_by(2).collect();
            self.n_halvings += 1;
        }
    }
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

    #[test]
    fn a_long_recording_is_thinned_evenly() {
        let mut usage = Usage::default();
        for start in 0..3000 {
            usage.offer(Bands {
                powers: vec![vec![f64::from(start)]],
                covariances: Vec::new(),
            });
        }
        let starts: Vec<u64> = usage
            .windows
            .iter()
            .map(|kept| kept.powers[0][0] as u64)
            .collect();
        assert_eq!(starts, (0..3000).step_by(8).collect::<Vec<_>>());
    }
}
