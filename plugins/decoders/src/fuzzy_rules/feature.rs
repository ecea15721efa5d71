//! A learnt feature: how it is measured, what it is called, and where it lies.

use std::ops::Range;

use inion_learn::{
    bands::Band,
    linear_map::LinearMap,
    spectrum::{Spectrum, log_power},
};
use inion_math::montage;
use serde::{Deserialize, Serialize};

use crate::fuzzy_rules::{
    anatomy, furia::Region, head::Place, lead_field::LeadField, sloreta::Sloreta,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Feature {
    /// Such as "left motor area".
    pub place: String,
    pub hz: Range<usize>,
    pub measure: Measure,
    /// How strongly each channel sees it, up to 1.
    pub scalp: Vec<f32>,
    /// Its voxels as seen from above, on a head of radius 1, each with its membership.
    pub spots: Vec<[f32; 3]>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Measure {
    Channel(Band),
    /// `log Σ_f μ_f Σ zᵀ Q z`, over the parts `z` of each cell `f`.
    Region {
        form: LinearMap,
        cells_hz: Vec<(usize, f64)>,
    },
}

impl Feature {
    pub fn of_band(band: Band, channels: &[String]) -> Self {
        let name = &channels[band.channel];
        let place = montage::position(name).map(Place::from);
        Self {
            place: place.map_or(name.clone(), |at| {
                format!("{name} ({})", anatomy::area(&at))
            }),
            hz: band.hz.clone(),
            scalp: (0..channels.len())
                .map(|own| f32::from(own == band.channel))
                .collect(),
            spots: place.iter().map(|at| spot(at, 1.0)).collect(),
            measure: Measure::Channel(band),
        }
    }

    pub fn of_region(region: &Region, low_hz: usize, field: &LeadField, inverse: &Sloreta) -> Self {
        let voxels = || region.voxels.iter().copied();
        let centre: Place = voxels()
            .map(|(voxel, degree)| field.voxels[voxel] * degree)
            .sum();
        let seen_by = |channel: usize| {
            let gain = |voxel: usize| field.gains.fixed_view::<1, 3>(channel, 3 * voxel);
            let powers = voxels().map(|(voxel, degree)| degree * gain(voxel).norm_squared());
            powers.sum::<f64>()
        };
        let scalp: Vec<f64> = (0..field.channels.len()).map(seen_by).collect();
        let greatest = scalp.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let cells = region.cells.iter();
        let cells_hz: Vec<(usize, f64)> = cells.map(|cell| (low_hz + cell.0, cell.1)).collect();
        Self {
            place: anatomy::area(&centre),
            hz: cells_hz[0].0..cells_hz[cells_hz.len() - 1].0 + 1,
            measure: Measure::Region {
                form: inverse.region_form(&region.voxels),
                cells_hz,
            },
            scalp: scalp
                .iter()
                .map(|power| (power / greatest) as f32)
                .collect(),
            spots: voxels()
                .map(|(voxel, degree)| spot(&field.voxels[voxel], degree))
                .collect(),
        }
    }

    pub fn value(&self, spectrum: &Spectrum) -> f64 {
        match &self.measure {
            Measure::Channel(band) => band.log_power(spectrum),
            Measure::Region { form, cells_hz } => {
                let power = |&(cell_hz, weight): &(usize, f64)| {
                    let parts = spectrum.parts(cell_hz);
                    weight * parts.map(|part| form.quadratic_form(part)).sum::<f64>()
                };
                log_power(cells_hz.iter().map(power).sum())
            }
        }
    }

    /// Such as "left motor area, 14-28 Hz".
    pub fn name(&self) -> String {
        format!("{}, {}-{} Hz", self.place, self.hz.start, self.hz.end)
    }
}

/// A window's feature vector.
pub fn values(features: &[Feature], spectrum: &Spectrum) -> Vec<f64> {
    features
        .iter()
        .map(|feature| feature.value(spectrum))
        .collect()
}

/// What the operator calls a feature: A to Z, then AA and so on.
pub fn letter(feature: usize) -> String {
    let last = char::from(b'A' + (feature % 26) as u8);
    match feature / 26 {
        0 => last.into(),
        rounds => format!("{}{last}", letter(rounds - 1)),
    }
}

fn spot(place: &Place, membership: f64) -> [f32; 3] {
    let (x, y) = montage::project([place.x, place.y, place.z]);
    [x as f32, y as f32, membership as f32]
}
