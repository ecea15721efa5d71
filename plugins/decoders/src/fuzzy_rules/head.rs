//! The potentials of dipoles in three concentric spheres: brain, skull and scalp.
//!
//! The Legendre series is checked against MNE-Python. Lengths are in head radii.

use nalgebra::Vector3;

pub type Place = Vector3<f64>;

const HEAD_RADIUS_MM: f64 = 90.0;
const BRAIN_RADIUS: f64 = 0.87;
const SKULL_RADIUS: f64 = 0.92;

/// The skull's conductivity, as a share of that of brain and scalp.
const SKULL_CONDUCTIVITY: f64 = 1.0 / 80.0;

/// Voxels fill this shell, down to a little below the level of the ears.
pub const CORTEX_RADII: [f64; 2] = [0.45, 0.8];
const LOWEST_CORTEX: f64 = -0.15;

/// The terms fall as the dipole's radius to the nth power: 0.8⁶⁰ is about 10⁻⁶.
const N_TERMS: i32 = 60;

/// A cubic grid over the cortex.
pub fn voxels(spacing_mm: f64) -> Vec<Place> {
    let spacing = spacing_mm / HEAD_RADIUS_MM;
    let reach = (CORTEX_RADII[1] / spacing) as i32;
    let axis = || (-reach..=reach).map(|step| f64::from(step) * spacing);
    let grid =
        axis().flat_map(|x| axis().flat_map(move |y| axis().map(move |z| Place::new(x, y, z))));
    let shell = CORTEX_RADII[0]..=CORTEX_RADII[1];
    grid.filter(|place| shell.contains(&place.norm()) && place.z >= LOWEST_CORTEX)
        .collect()
}

pub struct ThreeShells {
    /// The factor of each Legendre term, from n = 1.
    factors: Vec<f64>,
}

impl ThreeShells {
    pub fn new() -> Self {
        let skull = SKULL_CONDUCTIVITY;
        let factor = |order: i32| {
            let n = f64::from(order);
            let [inner, outer] = [BRAIN_RADIUS, SKULL_RADIUS].map(|r| r.powi(2 * order + 1));
            let mixed = (n + 1.0) * skull + n;
            let denominator = mixed * (n * skull / (n + 1.0) + 1.0)
                + (1.0 - skull) * mixed * (inner - outer)
                - n * (1.0 - skull).powi(2) * inner / outer;
            skull * (2.0 * n + 1.0).powi(3) / (n * (n + 1.0) * denominator)
        };
        Self {
            factors: (1..=N_TERMS).map(factor).collect(),
        }
    }

    /// The potential at an electrode on the unit sphere from unit dipoles along x, y and z, in
    /// units of `1 / (4π σ R²)`:
    ///
    /// `Σ c_n bⁿ⁻¹ (n P_n(x) r + P_n'(x) (e - x r))`, where the dipole lies at `b r` and `x = r·e`.
    pub fn gain(&self, dipole: &Place, electrode: &Place) -> Place {
        let radius = dipole.norm();
        let outward = dipole.try_normalize(1e-12).unwrap_or(Place::z());
        let cosine = outward.dot(electrode);
        let (mut previous, mut legendre, mut derivative) = (1.0, cosine, 1.0);
        let (mut radial, mut tangential, mut decay) = (0.0, 0.0, 1.0);
        for (order, factor) in (1..).zip(&self.factors) {
            let n = f64::from(order);
            radial += factor * decay * n * legendre;
            tangential += factor * decay * derivative;
            decay *= radius;
            derivative = (n + 1.0) * legendre + cosine * derivative;
            let next = ((2.0 * n + 1.0) * cosine * legendre - n * previous) / (n + 1.0);
            (previous, legendre) = (legendre, next);
        }
        outward * radial + (electrode - outward * cosine) * tangential
    }
}
