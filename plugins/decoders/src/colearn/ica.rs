//! FastICA with the tanh contrast and symmetric orthogonalisation (Hyvärinen 1999).

use inion_math::{
    Matrix,
    kernel::{gram, product, product_transposed},
    random::Random,
    spd::{eigh, inverse_sqrt},
};

const MAX_STEPS: usize = 100;
const TOLERANCE: f64 = 1e-4;
/// A direction weaker than this share of the strongest is rounding error, as after an average
/// reference.
const RANK_FLOOR: f64 = 1e-9;

/// Up to `count` principal directions of a covariance, strongest first, as the rows of a matrix
/// and with their variances. There is always at least one.
pub fn principal(covariance: &Matrix, count: usize) -> (Matrix, Vec<f64>) {
    let eigen = eigh(covariance);
    let size = covariance.nrows();
    let floor = eigen.values[size - 1] * RANK_FLOOR;
    let rank = eigen.values.iter().filter(|value| **value > floor).count();
    let count = count.min(rank).max(1);
    let direction = |row, column| eigen.vectors[(column, size - 1 - row)];
    let variances = eigen.values.iter().rev().take(count);
    (
        Matrix::from_fn(count, size, direction),
        variances.map(|value| value.max(1e-30)).collect(),
    )
}

/// The unmixing matrix (components × channels) of a centred signal (channels × samples).
///
/// On the whitened signal z it repeats W ← E[tanh(Wz)·zᵀ] − diag(E[1 − tanh²(Wz)])·W and
/// W ← (WWᵀ)^−½·W. Gaussian sources never settle; the rotation reached by then is as good as any.
pub fn unmixing(signal: &Matrix, n_components: usize, seed: u64) -> Matrix {
    let n_samples = signal.ncols() as f64;
    let (mut whitener, variances) = principal(&(gram(signal) / n_samples), n_components);
    for (mut row, variance) in whitener.row_iter_mut().zip(&variances) {
        row /= variance.sqrt();
    }
    let white = product(&whitener, signal);
    let size = white.nrows();
    let mut random = Random::new(seed);
    let mut rotation = orthogonalised(&Matrix::from_fn(size, size, |_, _| random.normal()));
    for _ in 0..MAX_STEPS {
        let contrast = product(&rotation, &white).map(f64::tanh);
        let mut next = product_transposed(&contrast, &white) / n_samples;
        for row in 0..size {
            let slope = 1.0 - contrast.row(row).norm_squared() / n_samples;
            for column in 0..size {
                next[(row, column)] -= slope * rotation[(row, column)];
            }
        }
        let next = orthogonalised(&next);
        let settled = |row| 1.0 - next.row(row).dot(&rotation.row(row)).abs() < TOLERANCE;
        let is_done = (0..size).all(settled);
        rotation = next;
        if is_done {
            break;
        }
    }
    product(&rotation, &whitener)
}

fn orthogonalised(rows: &Matrix) -> Matrix {
    product(&inverse_sqrt(&gram(rows)), rows)
}

#[cfg(test)]
mod tests {
    use inion_math::{covariance::centre, stats::pearson};

    use super::*;

    /// A sawtooth, a sine and sparse spikes, seen by five channels.
    fn sources_and_mixture() -> (Matrix, Matrix) {
        let mut random = Random::new(3);
        let mut sources = Matrix::from_fn(3, 3000, |row, time| match row {
            0 => (time % 37) as f64,
            1 => (0.3 * time as f64).sin(),
            _ => random.normal().powi(3),
        });
        centre(&mut sources);
        let mixture = Matrix::from_fn(5, 3, |_, _| random.normal()) * &sources;
        (sources, mixture)
    }

    #[test]
    fn mixed_sources_come_apart_although_the_channels_are_dependent() {
        let (sources, mixture) = sources_and_mixture();
        let found = unmixing(&mixture, 10, 1) * &mixture;
        assert_eq!(found.nrows(), 3);
        let series = |matrix: &Matrix, row| matrix.row(row).iter().copied().collect::<Vec<_>>();
        for source in 0..3 {
            let likeness = |row| pearson(&series(&sources, source), &series(&found, row)).unwrap();
            assert!((0..3).any(|row| likeness(row).abs() > 0.995));
        }
        assert!((gram(&found) / 3000.0 - Matrix::identity(3, 3)).norm() < 1e-8);
    }

    #[test]
    fn one_seed_gives_one_result() {
        let (_, mixture) = sources_and_mixture();
        assert_eq!(unmixing(&mixture, 3, 7), unmixing(&mixture, 3, 7));
    }
}
