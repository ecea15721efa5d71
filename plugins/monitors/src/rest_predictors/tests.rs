use std::f64::consts::TAU;

use inion_math::random::Random;
use inion_sdk::{
    Span,
    testing::{self, Rig, metric, trial},
};

use super::*;
use crate::reference::reference;

fn numbers(list: &serde_json::Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

#[test]
fn the_spectral_model_agrees_with_scipy() {
    for case in reference("paradigms")["spectra"].as_array().unwrap() {
        let points: Vec<(f64, f64)> = (4..)
            .map(|bin| f64::from(bin) / 2.0)
            .zip(numbers(&case["db"]))
            .collect();
        let model = SpectrumFit::fit(&points);
        let ours = [
            model.height_db(5.0, 15.0),
            model.height_db(15.0, 30.0),
            model.exponent(),
        ];
        for (ours, theirs) in ours.iter().zip(numbers(&case["smr_beta_exponent"])) {
            assert!((ours - theirs).abs() < 0.01, "{ours} against {theirs}");
        }
    }
}

#[test]
fn a_laplacian_takes_the_customary_neighbours() {
    let around = |names: &[&str]| {
        let setup = testing::setup(100.0, names, &[]);
        Laplacian::around("C3", &setup).unwrap().formula
    };
    let dense = [
        "FC5", "FC3", "FC1", "C5", "C3", "C1", "Cz", "CP5", "CP3", "CP1",
    ];
    assert_eq!(around(&dense), "C3 against FC3 C5 C1 CP3");
    let sparse = ["F7", "F3", "Fz", "T3", "C3", "Cz", "C4", "P3", "Pz", "O1"];
    assert_eq!(around(&sparse), "C3 against F3 T3 Cz P3");
    assert_eq!(around(&["C3", "C4"]), "C3 alone");
}

/// A minute of white noise with a 10 Hz rhythm on two channels, as one run.
fn rest(rig: &mut Rig<RestPredictors>, class: &str, noise_uv: f64, rhythm_uv: f64, jolt_uv: f32) {
    let mut random = Random::new(3);
    for piece in 0..12 {
        let start = rig.now;
        let rhythm = |index: u32| rhythm_uv * (TAU * 10.0 * f64::from(index / 2) / 128.0).sin();
        let mut samples: Vec<f32> = (0..1280)
            .map(|index| (rhythm(index) + noise_uv * random.normal()) as f32)
            .collect();
        if piece == 5 {
            samples[600..700].fill(jolt_uv);
        }
        rig.feed(&samples);
        rig.send(trial(class, Span::new(start, rig.now), None));
    }
    rig.send(EventKind::RunEnd(true));
    rig.wait(8);
}

fn predictors() -> Rig<RestPredictors> {
    Rig::new(
        Default::default(),
        &testing::setup(128.0, &["C3", "C4"], &[]),
    )
}

#[test]
fn a_planted_rhythm_is_measured_in_spite_of_an_artefact() {
    let mut rig = predictors();
    rest(&mut rig, EYES_OPEN, 4.0, 0.0, 0.0);
    rest(&mut rig, EYES_CLOSED, 4.0, 4.0, 900.0);
    let figure = |name| metric(&rig.output, name).unwrap();
    assert!(figure("smr_db_open") < 1.5 && figure("smr_db_closed") > 12.0);
    // White noise has 0.25 µV² in each of 44 Hz, and the rhythm adds 8 µV² to alpha.
    assert!((figure("alpha_share_open") - 5.0 / 44.0).abs() < 0.02);
    assert!((figure("alpha_share_closed") - 9.25 / 19.0).abs() < 0.03);
    assert!((figure("pp_factor_open") - 1.0).abs() < 0.1);
    let rsp = (5.0 / 44.0 + 9.25 / 19.0) / (21.0 / 44.0 + 4.25 / 19.0);
    assert!((figure("rsp") - rsp).abs() < 0.08);
    assert_eq!(
        (figure("clean_epochs_open"), figure("clean_epochs_closed")),
        (8.0, 7.0)
    );
}

#[test]
fn a_flat_site_raises_an_alarm_and_gives_no_figures() {
    let mut rig = predictors();
    rest(&mut rig, EYES_OPEN, 0.0, 0.0, 0.0);
    assert!(rig.output.metrics.is_empty());
    assert!(rig.output.condition.unwrap().alarm.is_some());
}
