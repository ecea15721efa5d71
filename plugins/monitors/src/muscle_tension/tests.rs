use std::f64::consts::TAU;

use inion_sdk::testing::{self, Rig};

use super::*;
use inion_sdk::testing::{metric, run_start};

fn rig(rate_hz: f64) -> Rig<Muscle> {
    let settings = Settings {
        baseline_s: 50.0,
        ..Settings::default()
    };
    Rig::new(settings, &testing::setup(rate_hz, &["Fz"], &[]))
}

fn hum(rig: &mut Rig<Muscle>, seconds: f64, waves: &[(f64, f64)]) {
    let rate_hz = rig.plugin.setup.rate_hz;
    let sample = |index: u64| {
        let wave = |(hz, uv): &(f64, f64)| uv * (TAU * hz * index as f64 / rate_hz).sin();
        waves.iter().map(wave).sum::<f64>() as f32
    };
    let samples: Vec<f32> = (rig.now..rig.now + (seconds * rate_hz) as u64)
        .map(sample)
        .collect();
    rig.feed(&samples);
}

#[test]
fn the_threshold_is_the_sixtieth_percentile_of_the_first_run_without_mains_or_alpha() {
    let mut rig = rig(256.0);
    rig.send(run_start(true));
    hum(&mut rig, 20.0, &[(44.0, 100.0)]);
    rig.send(run_start(false));
    for (seconds, uv) in [(27.0, 1.0), (6.0, 2.0), (19.0, 4.0)] {
        hum(
            &mut rig,
            seconds,
            &[(44.0, uv), (10.0, 30.0), (50.0, 50.0), (60.0, 50.0)],
        );
    }
    // A sine of 2 µV has a power of 2 µV².
    assert!((rig.plugin.threshold_db.unwrap() - 10.0 * 2_f64.log10()).abs() < 0.01);
    assert!((rig.output.features.last().unwrap().values[0] - 6.02).abs() < 0.01);
}

#[test]
fn the_cue_sounds_for_lasting_tension_and_can_be_turned_off() {
    let mut rig = rig(256.0);
    rig.send(run_start(false));
    for (seconds, uv) in [(50.5, 2.0), (5.0, 1.0), (1.0, 9.0), (5.0, 1.0)] {
        hum(&mut rig, seconds, &[(66.0, uv)]);
    }
    assert_eq!(rig.output.scene, None);
    hum(&mut rig, 20.0, &[(66.0, 9.0)]);
    assert_eq!(metric(&rig.output, "relaxing_cues"), Some(2.0));
    assert_eq!(rig.output.scene.take().unwrap().tones.len(), 3);
    rig.plugin.act("relax", &[]).unwrap();
    hum(&mut rig, 20.0, &[(66.0, 9.0)]);
    assert_eq!(rig.output.scene, None);
}

#[test]
fn a_low_rate_is_explained_and_is_no_failure() {
    for (rate_hz, words, measures) in [
        (125.0, "only 40-56 Hz", true),
        (80.0, "not measured", false),
    ] {
        let mut rig = rig(rate_hz);
        rig.send(run_start(false));
        hum(&mut rig, 10.0, &[(44.0, 2.0)]);
        let condition = rig.output.condition.unwrap();
        assert!(
            condition.ready && condition.text.contains(words),
            "{}",
            condition.text
        );
        assert_eq!(!rig.output.features.is_empty(), measures);
    }
}
