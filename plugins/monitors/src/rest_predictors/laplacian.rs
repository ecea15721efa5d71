//! Small Laplacians for whatever montage there is.

use inion_math::{kernel::dot, montage};
use inion_sdk::{Result, Setup};

/// The cosine of the greatest angle to a neighbour, which admits the 10-20 system's spacing.
const NEAR: f64 = 0.62;

/// 4·(centre − mean of its neighbours). In the 10-10 system that is 4·C3 − FC3 − CP3 − C5 − C1.
pub struct Laplacian {
    centre: usize,
    neighbours: Vec<usize>,
    pub formula: String,
}

impl Laplacian {
    /// Takes the four nearest channels, or as many as are near. With none, the channel stands alone.
    pub fn around(site: &str, setup: &Setup) -> Result<Self> {
        let (centre, channels) = (setup.channel(site)?, setup.channels());
        let position = |index: usize| montage::position(&channels[index].name);
        let closeness = |index| Some((dot(&position(centre)?, &position(index)?), index));
        let mut near: Vec<(f64, usize)> = (0..channels.len())
            .filter_map(closeness)
            .filter(|&(closeness, index)| index != centre && closeness > NEAR)
            .collect();
        near.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut neighbours: Vec<usize> = near.iter().take(4).map(|&(_, index)| index).collect();
        neighbours.sort_unstable();
        let names: Vec<&str> = (neighbours.iter())
            .map(|&index| channels[index].name.as_str())
            .collect();
        let formula = match names.len() {
            0 => format!("{site} alone"),
            _ => format!("{site} against {}", names.join(" ")),
        };
        Ok(Self {
            centre,
            neighbours,
            formula,
        })
    }

    pub fn of(&self, sample: &[f32]) -> f32 {
        let around: f32 = self.neighbours.iter().map(|&index| sample[index]).sum();
        4.0 * (sample[self.centre] - around / self.neighbours.len().max(1) as f32)
    }
}
