//! Standardised low-resolution electromagnetic tomography.
//!
//! After Lotte 2008, §2.2.1 and §2.3.2.

use inion_learn::{linear_map::LinearMap, spectrum::Spectrum};
use inion_math::{
    Matrix,
    covariance::centre,
    kernel::{gram, product},
    spd::eigh,
};

/// With `T = Kᵀ (K Kᵀ + α H)⁺` and `S = T K`, voxel v has the power `‖W_v m‖²`, where
/// `W_v = S_v^(-1/2) T_v`. `H` is the average reference, so the recording's own does not matter.
pub struct Sloreta {
    /// Wᵀ, `n_channels × 3 n_voxels`.
    filters: Matrix,
    fast: LinearMap,
}

impl Sloreta {
    /// α is `regularisation` times the mean eigenvalue of `K Kᵀ`, whatever the units of `K`.
    pub fn new(gains: &Matrix, regularisation: f64) -> Self {
        let mut referenced = gains.transpose();
        centre(&mut referenced);
        let gains = referenced.transpose();
        let spread = gram(&gains);
        let mean = spread.trace() / gains.nrows() as f64;
        let inverse = eigh(&spread).map(&|value| match value > 1e-12 * mean {
            true => 1.0 / (value + regularisation * mean),
            false => 0.0,
        });
        let mut filters = product(&inverse, &gains);
        for first in (0..gains.ncols()).step_by(3) {
            let resolution = eigh(&filters.columns(first, 3).tr_mul(&gains.columns(first, 3)));
            let least = 1e-10 * resolution.values[2];
            let root = resolution.map(&|value| if value > least { value.powf(-0.5) } else { 0.0 });
            let standardised = filters.columns(first, 3) * root;
            filters.columns_mut(first, 3).copy_from(&standardised);
        }
        let fast = LinearMap::from_fn(filters.ncols(), filters.nrows(), |row, channel| {
            filters[(channel, row)]
        });
        Self { filters, fast }
    }

    pub fn n_voxels(&self) -> usize {
        self.filters.ncols() / 3
    }

    /// Adds each voxel's power for one scalp map.
    pub fn add_powers(&self, scalp: &[f32], powers: &mut [f32]) {
        let currents = self.fast.apply(scalp);
        for (power, [x, y, z]) in powers.iter_mut().zip(currents.as_chunks::<3>().0) {
            *power += x * x + y * y + z * z;
        }
    }

    /// The power of every voxel in the first cell of a spectrum, then in the second, and so on.
    pub fn activity(&self, spectrum: &Spectrum) -> Vec<f32> {
        let mut activity = vec![0.0; spectrum.cells_hz.len() * self.n_voxels()];
        let cells = activity.chunks_mut(self.n_voxels());
        for (powers, cell_hz) in cells.zip(spectrum.cells_hz.clone()) {
            for part in spectrum.parts(cell_hz) {
                self.add_powers(part, powers);
            }
        }
        activity
    }

    /// `Q = Σ μ_v W_vᵀ W_v` for voxels with memberships μ. The region's power is `mᵀ Q m`, at a
    /// cost that does not grow with its size.
    pub fn region_form(&self, voxels: &[(usize, f64)]) -> LinearMap {
        let n_channels = self.filters.nrows();
        let weighted = Matrix::from_fn(n_channels, 3 * voxels.len(), |channel, column| {
            let (voxel, membership) = voxels[column / 3];
            self.filters[(channel, 3 * voxel + column % 3)] * membership.sqrt()
        });
        let form = gram(&weighted);
        LinearMap::from_fn(n_channels, n_channels, |row, column| form[(row, column)])
    }
}
