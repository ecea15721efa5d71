//! Rough names for places on a spherical head, and for tasks.

use crate::fuzzy_rules::head::Place;

/// The area under a direction from the head's centre. The borders run midway between the rows of
/// 10-10 electrodes that usually lie over each area.
pub fn area(direction: &Place) -> String {
    let unit = direction.try_normalize(1e-9).unwrap_or(Place::z());
    let forward_degrees = unit.y.asin().to_degrees();
    let lobe = match forward_degrees {
        ..-45.0 if unit.z < 0.7 => "occipital",
        ..30.0 if unit.z < 0.42 => "temporal",
        ..-24.0 => "parietal",
        ..10.0 => "motor",
        ..26.0 => "premotor",
        _ => "frontal",
    };
    let side = match unit.x {
        ..-0.16 => "left",
        ..0.16 => "midline",
        _ => "right",
    };
    format!("{side} {lobe} area")
}

/// A class as it is spoken of in motor imagery.
pub fn task(class: &str) -> &str {
    match class {
        "left" => "left hand",
        "right" => "right hand",
        "hands" => "both hands",
        other => other,
    }
}
