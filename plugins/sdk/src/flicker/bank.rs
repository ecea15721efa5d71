//! Narrow filters around the flicker frequencies.

use inion_math::filter::Sos;

use super::{MAINS_HZ, Target, highest_hz, occipital, targets};
use crate::{FilterBank, Result, Setup};

/// A narrow band around each target and its harmonics, on the occipital channels, with each band's
/// class and middle. Harmonics on a mains frequency are left out.
pub fn target_bank(
    setup: &Setup,
    max_channels: usize,
    width_hz: f64,
    harmonics: usize,
) -> Result<(FilterBank, Vec<Target>)> {
    let mut bands: Vec<Target> = Vec::new();
    let targets = targets(setup)?;
    for harmonic in 1..=harmonics {
        for target in &targets {
            let hz = harmonic as f64 * target.frequency_hz;
            let is_new = bands.iter().all(|old| (old.frequency_hz - hz).abs() > 1e-6);
            let is_clean = MAINS_HZ.iter().all(|mains| (mains - hz).abs() > width_hz);
            if is_new && (harmonic == 1 || is_clean && hz + width_hz / 2.0 < highest_hz(setup)) {
                bands.push(Target {
                    frequency_hz: hz,
                    ..*target
                });
            }
        }
    }
    // A steeper filter this narrow would ring for seconds after the gaze has moved on.
    let design = |&Target {
                      frequency_hz: hz, ..
                  }: &Target| {
        let (low, high) = (hz - width_hz / 2.0, hz + width_hz / 2.0);
        Sos::butterworth(2, Some(low), Some(high), setup.rate_hz)
    };
    let designs = bands.iter().map(design).collect::<Result<Vec<_>>>()?;
    let chosen = occipital(setup.channels(), max_channels);
    Ok((FilterBank::new(setup, chosen, &designs)?, bands))
}
