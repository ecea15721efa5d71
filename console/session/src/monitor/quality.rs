//! Judges each channel's latest two seconds. The limits suit scalp EEG in microvolts.

use inion_api::status::Quality;
use inion_drivers::SourceChannel;
use inion_math::{
    spectrum::{Welch, band_power},
    stats::{mean, standard_deviation},
};

const FLAT_UV: f64 = 0.1;
/// The OpenBCI GUI's limit, as a share of the converter's range.
const RAILED_SHARE: f64 = 0.9;
/// With an unknown range, a channel is railed when this share of it sits on its extremes.
const CLIPPED_SHARE: f64 = 0.25;
const CLIPPED_RANGE_UV: f64 = 300.0;
const NOISY_UV: f64 = 120.0;
const MAINS_UV: f64 = 20.0;
const MUSCLE_UV: f64 = 20.0;
const DRIFT_UV_PER_S: f64 = 150.0;
/// Hum or noise above this is an electrode that has come off.
const LOOSE_UV: f64 = 500.0;
/// Two channels are bridged when their difference is this small, in itself and against them.
const BRIDGE_UV: f64 = 0.5;
const BRIDGE_SHARE: f64 = 0.05;

#[derive(Clone, Debug, Default)]
pub struct Verdict {
    pub quality: Quality,
    pub reason: String,
    pub rms_uv: f64,
    /// The electrode gives no EEG at all.
    pub dead: bool,
}

/// `signals` holds two seconds of each channel. Only EEG is judged.
pub fn judge(
    signals: &[Vec<f64>],
    channels: &[SourceChannel],
    welch: &Welch,
    rate_hz: f64,
) -> Vec<Verdict> {
    let judge_one = |(signal, channel): (&Vec<f64>, &SourceChannel)| match channel.kind.as_str() {
        "eeg" => judge_channel(signal, channel, welch, rate_hz),
        _ => Verdict {
            rms_uv: standard_deviation(signal),
            ..Verdict::default()
        },
    };
    let mut verdicts: Vec<Verdict> = signals.iter().zip(channels).map(judge_one).collect();
    let alive: Vec<usize> = (0..signals.len())
        .filter(|&at| verdicts[at].quality != Quality::Unknown && !verdicts[at].dead)
        .collect();
    for (position, &first) in alive.iter().enumerate() {
        for &second in &alive[..position] {
            let limit = (BRIDGE_SHARE * verdicts[first].rms_uv).min(BRIDGE_UV);
            if are_alike(&signals[first], &signals[second], limit) {
                for (one, other) in [(first, second), (second, first)] {
                    verdicts[one].quality = Quality::Bridged;
                    verdicts[one].reason = format!(
                        "same signal as {}: wipe away the gel between them",
                        channels[other].name
                    );
                }
            }
        }
    }
    verdicts
}

fn judge_channel(signal: &[f64], channel: &SourceChannel, welch: &Welch, rate_hz: f64) -> Verdict {
    let (earlier, latest) = signal.split_at(signal.len() / 2);
    let (low, high) = latest
        .iter()
        .fold((f64::MAX, f64::MIN), |(low, high), value| {
            (low.min(*value), high.max(*value))
        });
    let calibrated = channel.unit == "uV";
    let verdict = |quality: Quality, reason: String, rms_uv| Verdict {
        quality,
        reason,
        rms_uv,
        dead: quality.is_bad(),
    };

    let share = channel
        .full_scale
        .map(|full_scale| low.abs().max(high.abs()) / full_scale);
    if let Some(share) = share.filter(|share| *share > RAILED_SHARE) {
        return verdict(
            Quality::Railed,
            format!("at {:.0}% of the range: check the contact", 100.0 * share),
            standard_deviation(latest),
        );
    }
    if low == high || (calibrated && standard_deviation(latest) < FLAT_UV) {
        return verdict(
            Quality::Flat,
            "no signal: check the lead".into(),
            standard_deviation(latest),
        );
    }
    let clipped = latest
        .iter()
        .filter(|value| **value == low || **value == high)
        .count() as f64
        / latest.len() as f64;
    if clipped > CLIPPED_SHARE && high - low > CLIPPED_RANGE_UV && latest.len() >= 64 {
        return verdict(
            Quality::Railed,
            "it clips: check the contact".into(),
            standard_deviation(latest),
        );
    }
    if !calibrated {
        return verdict(
            Quality::Good,
            "not in microvolts, so not judged by size".into(),
            standard_deviation(latest),
        );
    }

    let density = welch.density(signal);
    let power = |low_hz: f64, high_hz: f64| {
        band_power(
            &density,
            welch.step_hz(),
            low_hz,
            high_hz.min(rate_hz / 2.0),
        )
    };
    let rms = |bands: &[(f64, f64)]| {
        bands
            .iter()
            .filter(|band| band.0 < rate_hz / 2.0)
            .map(|band| power(band.0, band.1))
            .sum::<f64>()
            .sqrt()
    };
    let eeg = rms(&[(2.0, 30.0)]);
    let (mains_hz, mains) = [50.0, 60.0]
        .map(|hz| (hz, rms(&[(hz - 2.0, hz + 2.0)])))
        .into_iter()
        .fold((0.0, 0.0), |a, b| if b.1 > a.1 { b } else { a });
    let muscle = rms(&[(30.0, 47.0), (53.0, 57.0), (63.0, 95.0)]);
    let drift = (mean(latest) - mean(earlier)).abs() * rate_hz / latest.len() as f64;
    let (quality, reason) = if mains > MAINS_UV && mains > muscle {
        (
            Quality::Mains,
            format!("{mains:.0} µV at {mains_hz} Hz: add gel, check the ground"),
        )
    } else if muscle > MUSCLE_UV && 4.0 * muscle > eeg {
        (
            Quality::Muscle,
            format!("{muscle:.0} µV above 30 Hz: relax jaw and neck"),
        )
    } else if drift > DRIFT_UV_PER_S {
        (
            Quality::Drift,
            format!("{drift:.0} µV a second: sweat, or gel still settling"),
        )
    } else if eeg > NOISY_UV {
        (
            Quality::Noisy,
            format!("{eeg:.0} µV: movement or a loose electrode"),
        )
    } else {
        (Quality::Good, format!("{eeg:.0} µV"))
    };
    Verdict {
        quality,
        reason,
        rms_uv: eeg,
        dead: mains.max(eeg) > LOOSE_UV,
    }
}

/// Whether the standard deviation of the difference is under the limit.
fn are_alike(first: &[f64], second: &[f64], limit: f64) -> bool {
    let differences = |count| {
        first
            .iter()
            .zip(second)
            .take(count)
            .map(|(a, b)| a - b)
            .collect::<Vec<f64>>()
    };
    // A few samples rule out nearly every pair.
    standard_deviation(&differences(16)) < 3.0 * limit
        && standard_deviation(&differences(usize::MAX)) < limit
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn each_fault_gets_its_own_word() {
        let wave = |hz: f64, uv: f64| move |time: f64| uv * (TAU * hz * time).sin();
        let cases: [(&dyn Fn(f64) -> f64, Quality); 10] = [
            (&|time| 30_000.0 + wave(10.0, 20.0)(time), Quality::Good),
            (
                &|time| {
                    if time < 1.0 {
                        wave(9.0, 20.0)(time)
                    } else {
                        4.0
                    }
                },
                Quality::Flat,
            ),
            (&|_| 187_500.0, Quality::Railed),
            (
                &|time| wave(3.0, 2000.0)(time).clamp(-1000.0, 1000.0),
                Quality::Railed,
            ),
            (&wave(60.0, 80.0), Quality::Mains),
            (
                &|time| wave(37.0, 40.0)(time) + wave(75.0, 40.0)(time),
                Quality::Muscle,
            ),
            (
                &|time| 400.0 * time + wave(11.0, 10.0)(time),
                Quality::Drift,
            ),
            (&wave(6.0, 400.0), Quality::Noisy),
            (&wave(12.0, 20.0), Quality::Bridged),
            (&|time| 500.0 + wave(12.0, 20.0)(time), Quality::Bridged),
        ];
        let signals: Vec<Vec<f64>> = cases
            .iter()
            .map(|(signal, _)| (0..500).map(|n| signal(f64::from(n) / 250.0)).collect())
            .collect();
        let channel = SourceChannel {
            name: "Cz".into(),
            kind: "eeg".into(),
            unit: "uV".into(),
            full_scale: Some(187_500.0),
        };
        let verdicts = judge(&signals, &vec![channel; 10], &Welch::new(250, 250.0), 250.0);
        assert_eq!(
            verdicts
                .iter()
                .map(|verdict| verdict.quality)
                .collect::<Vec<_>>(),
            cases.map(|(_, quality)| quality)
        );
    }
}
