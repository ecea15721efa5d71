//! Which classes flicker, and which channels see it.

mod bank;
#[cfg(test)]
mod tests;

use crate::{Channel, Result, Setup};
pub use bank::target_bank;
use inion_math::stats::order;

pub const MAINS_HZ: [f64; 2] = [50.0, 60.0];

/// A class that flickers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target {
    pub class: usize,
    pub frequency_hz: f64,
}

/// The classes that flicker. One other class may stand for rest.
pub fn targets(setup: &Setup) -> Result<Vec<Target>> {
    let mut targets: Vec<Target> = Vec::new();
    for (class, name) in setup.classes.iter().enumerate() {
        let Some(frequency_hz) = setup.class_properties[class].flicker_hz else {
            continue;
        };
        let limit_hz = highest_hz(setup) - 1.0;
        if !(2.0..=limit_hz).contains(&frequency_hz) {
            return Err(format!(
                "the target {name} is out of reach: at {} samples a second, targets lie from 2 to \
                 {limit_hz:.1} Hz",
                setup.rate_hz
            ));
        }
        if targets.iter().any(|one| one.frequency_hz == frequency_hz) {
            return Err(format!(
                "two classes flicker at {frequency_hz} Hz; give each its own frequency"
            ));
        }
        targets.push(Target {
            class,
            frequency_hz,
        });
    }
    if targets.len() < 2 || setup.classes.len() > targets.len() + 1 {
        return Err(format!(
            "the classes are [{}]; name two or more after their flicker, like 15Hz, or give them a \
             flicker_hz, and have at most one other for rest",
            setup.classes.join(", ")
        ));
    }
    Ok(targets)
}

/// The highest frequency that is safely below half the sampling rate.
pub fn highest_hz(setup: &Setup) -> f64 {
    0.47 * setup.rate_hz
}

/// The indices of the `count` channels nearest to Oz, in their own order.
///
/// All are kept when there are no more than that, or when fewer than half have a known place.
pub fn occipital(channels: &[Channel], count: usize) -> Vec<usize> {
    let forwards = |channel: &Channel| channel.position.map_or(f64::MAX, |place| place.y);
    let n_placed = channels.iter().filter_map(|one| one.position).count();
    let mut chosen = order(&channels.iter().map(forwards).collect::<Vec<_>>());
    if 2 * n_placed >= channels.len() {
        chosen.truncate(count);
    }
    chosen.sort_unstable();
    chosen
}
