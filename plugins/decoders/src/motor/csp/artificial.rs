//! Artificial trials, spliced from real ones of the same class (Lotte 2015).

use std::f64::consts::TAU;

use inion_math::random::Random;
use inion_sdk::choice;

const N_SEGMENTS: usize = 8;
const FRAME_S: f64 = 0.25;

choice! {
    pub enum Domain {
        None = "none",
        /// Each eighth of the new trial is that eighth of a real one.
        Time = "time",
        /// Each frame of its short-time Fourier transform is that frame of a real one.
        TimeFrequency = "time-frequency",
    }
}

/// A new trial, as long as the shortest of the real ones.
pub fn splice(
    domain: Domain,
    trials: &[&[f32]],
    n_channels: usize,
    rate_hz: f64,
    random: &mut Random,
) -> Vec<f32> {
    let len = trials
        .iter()
        .map(|trial| trial.len() / n_channels)
        .min()
        .unwrap_or(0);
    let mut draw = || trials[random.below(trials.len())];
    if domain != Domain::TimeFrequency {
        let edge = |segment: usize| segment * len / N_SEGMENTS * n_channels;
        let segments: Vec<_> = (0..N_SEGMENTS)
            .map(|k| &draw()[edge(k)..edge(k + 1)])
            .collect();
        return segments.concat();
    }
    // Whole frames are exchanged, so the transform and its inverse cancel. What remains is to add
    // up Hamming windows that overlap by half, scaled to add up to 1.
    let half = (FRAME_S * rate_hz / 2.0).max(1.0) as usize;
    let mut spliced = Vec::with_capacity(len * n_channels);
    let (mut fading, mut rising) = (draw(), draw());
    for index in 0..len {
        if index > 0 && index % half == 0 {
            (fading, rising) = (rising, draw());
        }
        let phase = TAU * (index % half) as f64 / (2 * half) as f64;
        let share = ((0.54 - 0.46 * phase.cos()) / 1.08) as f32;
        let sample = index * n_channels..(index + 1) * n_channels;
        let pairs = fading[sample.clone()].iter().zip(&rising[sample]);
        spliced.extend(pairs.map(|(old, new)| old + share * (new - old)));
    }
    spliced
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splices_keep_channels_together_and_only_frames_join_smoothly() {
        let trials = [[0.0, 0.0].repeat(160), [1.0, -1.0].repeat(170)];
        let trials = [&trials[0][..], &trials[1]];
        for (domain, jumps) in [(Domain::Time, true), (Domain::TimeFrequency, false)] {
            let spliced = splice(domain, &trials, 2, 80.0, &mut Random::new(1));
            assert_eq!(spliced.len(), 320);
            assert!(spliced.chunks(2).all(|sample| sample[0] == -sample[1]));
            let share = spliced.iter().step_by(2).sum::<f32>() / 160.0;
            assert!(
                (0.1..0.9).contains(&share),
                "{share} comes from the second trial"
            );
            assert_eq!(spliced.windows(3).any(|x| (x[2] - x[0]).abs() > 0.2), jumps);
        }
    }

    #[test]
    fn a_lone_trial_is_rebuilt_exactly() {
        let trial: Vec<f32> = (0..99).map(|index| index as f32).collect();
        for domain in [Domain::Time, Domain::TimeFrequency] {
            assert_eq!(
                splice(domain, &[&trial], 3, 40.0, &mut Random::new(1)),
                trial
            );
        }
    }
}
