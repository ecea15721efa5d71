//! How each voxel shows at each electrode: computed from the montage, or supplied as a table.

use std::collections::BTreeMap;

use inion_math::{Matrix, montage};
use inion_sdk::{Channel, Result, Rows};

use crate::fuzzy_rules::head::{self, CORTEX_RADII, Place, ThreeShells};

/// With fewer electrodes, the regions say nothing about the brain.
const MIN_CHANNELS: usize = 6;
const MAX_VOXELS: usize = 5000;

pub struct LeadField {
    /// The places of the channels that it covers, among the stage's.
    pub channels: Vec<usize>,
    /// In head radii: x to the right ear, y to the nose, z up.
    pub voxels: Vec<Place>,
    /// K, `n_channels × 3 n_voxels`.
    pub gains: Matrix,
}

impl LeadField {
    /// The three-shell model, for the channels whose place is known.
    pub fn spherical(channels: &[Channel], spacing_mm: f64) -> Result<Self> {
        let placed = channels.iter().enumerate().filter_map(|(index, channel)| {
            let position = channel.position?;
            let place = Place::new(position.x, position.y, position.z);
            Some((index, place.try_normalize(1e-9)?))
        });
        let (channels, electrodes): (Vec<usize>, Vec<Place>) = placed.unzip();
        check_count(channels.len(), "have a 10-10 name")?;
        let (head, voxels) = (ThreeShells::new(), head::voxels(spacing_mm));
        let mut gains = Matrix::zeros(electrodes.len(), 3 * voxels.len());
        for (voxel, place) in voxels.iter().enumerate() {
            for (row, electrode) in electrodes.iter().enumerate() {
                let gain = head.gain(place, electrode).transpose();
                gains
                    .fixed_view_mut::<1, 3>(row, 3 * voxel)
                    .copy_from(&gain);
            }
        }
        Ok(Self {
            channels,
            voxels,
            gains,
        })
    }

    /// Reads rows of channel, x, y, z and the three gains. Any units do. Channels that only the
    /// table has, or only the signal, are left out.
    pub fn read(table: &Rows, channels: &[Channel]) -> Result<Self> {
        let mut channel_of_name = BTreeMap::new();
        let mut voxel_of_place = BTreeMap::new();
        let mut voxels = Vec::new();
        let mut entries = BTreeMap::new();
        for (index, row) in table.0.iter().enumerate() {
            let fault = |what: String| format!("lead_field, row {}: {what}", index + 1);
            let (name, place, gain) = parse(row).map_err(fault)?;
            let find = || channels.iter().position(|c| montage::same(&c.name, name));
            let Some(channel) = *channel_of_name.entry(name).or_insert_with(find) else {
                continue;
            };
            // Adding zero makes -0 and 0 one place.
            let key = [place.x, place.y, place.z].map(|part| (part + 0.0).to_bits());
            let voxel = *voxel_of_place.entry(key).or_insert(voxels.len());
            if voxel == MAX_VOXELS {
                return Err(fault(format!("at most {MAX_VOXELS} voxels are allowed")));
            } else if voxel == voxels.len() {
                voxels.push(place);
            }
            if entries.insert((channel, voxel), gain).is_some() {
                return Err(fault(format!("{name} already has a row for this voxel")));
            }
        }
        let mut used: Vec<usize> = entries.keys().map(|key| key.0).collect();
        used.dedup();
        check_count(used.len(), "are in lead_field")?;

        let greatest = entries.values().map(|gain| gain.amax()).fold(0.0, f64::max);
        if greatest == 0.0 {
            return Err("lead_field: all its gains are 0".into());
        }
        let mut gains = Matrix::zeros(used.len(), 3 * voxels.len());
        for (row, &channel) in used.iter().enumerate() {
            for (voxel, at) in voxels.iter().enumerate() {
                let gain = entries.get(&(channel, voxel)).ok_or_else(|| {
                    let name = &channels[channel].name;
                    format!(
                        "lead_field: {name} has no row for the voxel at {}, {}, {}; \
                         every channel needs every voxel",
                        at.x, at.y, at.z
                    )
                })?;
                let gain = gain.transpose() / greatest;
                gains
                    .fixed_view_mut::<1, 3>(row, 3 * voxel)
                    .copy_from(&gain);
            }
        }
        let reach = voxels.iter().map(|at| at.norm()).fold(1e-12, f64::max);
        Ok(Self {
            channels: used,
            voxels: voxels
                .iter()
                .map(|at| at * CORTEX_RADII[1] / reach)
                .collect(),
            gains,
        })
    }
}

fn parse(row: &[String]) -> Result<(&str, Place, Place)> {
    if row.len() != 7 {
        return Err(format!(
            "it has {} cells, and needs channel, x, y, z, gain_x, gain_y, gain_z",
            row.len()
        ));
    }
    let mut numbers = [0.0; 6];
    for (number, cell) in numbers.iter_mut().zip(&row[1..]) {
        let parsed = cell.trim().parse().ok().filter(|n: &f64| n.abs() < 1e100);
        *number = parsed.ok_or_else(|| format!("\"{cell}\" is not a number"))?;
    }
    let [place, gain] = [&numbers[..3], &numbers[3..]].map(Place::from_column_slice);
    Ok((&row[0], place, gain))
}

fn check_count(n_channels: usize, property: &str) -> Result {
    if n_channels < MIN_CHANNELS {
        return Err(format!(
            "only {n_channels} channels {property}, and regions need at least {MIN_CHANNELS}; \
             set features to bands or search to use the channels themselves"
        ));
    }
    Ok(())
}
