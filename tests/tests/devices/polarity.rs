//! Which way up a Cyton's signal is recorded, and how older recordings and models are used.

use std::{fs, path::Path};

use inion_recordings::{
    Polarity,
    xdf::encode::{self, Format, StreamInfo},
};
use inion_tests::{Lab, Value, fixture, number};

use crate::{
    Recorded,
    emulators::{
        Emulator,
        cyton::{Cyton, offset_uv},
    },
    monitor,
};

#[test]
fn an_electrode_above_its_reference_is_positive_unless_the_converters_sign_is_asked_for() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    let upright = |corrected: &[usize]| Polarity::Upright {
        corrected: corrected.into(),
    };
    let channels = vec![0, 1];
    for (setting, sign, polarity) in [
        ("device.srb1=false", 1.0, upright(&[0, 1])),
        ("device.srb1=true", 1.0, upright(&[])),
        ("device.srb2=C3=false", 1.0, upright(&[1])),
        (
            "device.polarity=converter",
            -1.0,
            Polarity::Inverted { channels },
        ),
    ] {
        let names = "device.channels=C3,C4,off,off,off,off,off,off";
        let session = monitor(&lab, &board, &[names, setting]);
        session.wait_seconds(1.0);
        let recorded = Recorded::of(&session);
        assert_eq!(recorded.header.polarity, polarity);
        for channel in 0..2 {
            let error_uv = recorded.mean(channel) - sign * offset_uv(channel);
            assert!(error_uv.abs() < 3.0, "{setting}: {error_uv}");
        }
    }
}

/// The first release recorded the fixture from an emulated board, with EMG measured between pins.
#[test]
fn a_first_release_session_is_said_to_be_inverted_and_is_resumed_so() {
    let lab = Lab::new();
    let mut copy = lab.program("cp");
    let copied = copy
        .args(["-r", &fixture("version-1-cyton"), "old"])
        .status();
    assert!(copied.unwrap().success());
    let info = lab.json(&["info", "old"]);
    assert_eq!(info["polarity"], "inverted");
    assert!(
        info["warnings"]
            .to_string()
            .contains("C3, Cz: the polarity is inverted"),
        "{info}"
    );

    let board = Emulator::new(Cyton::default());
    let source = board.source("cyton");
    lab.json(&[
        "resume",
        "old",
        "--source",
        &source,
        "--headless",
        "--seconds",
        "2",
    ]);
    lab.verify("old");
    let recorded = Recorded::read(&lab.path().join("old"));
    let last = |channel| recorded.channel(channel).pop().unwrap();
    assert!(last(0) < -50.0 && last(2) > 50.0);
}

/// A copy of a recording with the other sign, which claims this polarity.
fn negated(lab: &Lab, recorded: &Recorded, polarity: Polarity) -> String {
    let header = &recorded.header;
    let time_s = |sample: u64| sample as f64 / header.rate_hz;
    let signal = StreamInfo {
        name: "inion".into(),
        kind: "EEG".into(),
        rate_hz: header.rate_hz,
        channels: header.channels.clone(),
        description: polarity.elements(),
        ..StreamInfo::default()
    };
    let markers = StreamInfo {
        name: "inion-markers".into(),
        kind: "Markers".into(),
        format: Format::Text,
        ..StreamInfo::default()
    };
    let mut bytes = Vec::new();
    encode::file_header(&mut bytes, "");
    encode::stream_header(&mut bytes, 1, &signal);
    encode::stream_header(&mut bytes, 2, &markers);
    let times_s = Vec::from_iter((0..header.n_samples).map(time_s));
    let values = Vec::from_iter(recorded.values.iter().map(|value| -value));
    encode::float_samples(&mut bytes, 1, &times_s, &values);
    for event in &header.events {
        encode::text_sample(&mut bytes, 2, time_s(event.sample), &event.label);
    }
    lab.write(&format!("{}.xdf", polarity.word()), bytes)
}

#[test]
fn a_p300_model_gets_every_recording_the_way_up_that_it_learnt() {
    let lab = Lab::new();
    let [profile, old_model] =
        ["yaml", "json"].map(|end| fixture(&format!("version-1/models/p300.{end}")));
    let run = |source: &str, model: &str| {
        let status = lab.json(&[
            "run",
            &profile,
            "--source",
            source,
            "--model",
            model,
            "--headless",
            "--speed",
            "max",
            "--seconds",
            "90",
            "--seed",
            "1",
        ]);
        lab.verify(status["directory"].as_str().unwrap());
        status
    };
    let session = run("sim", &old_model)["directory"]
        .as_str()
        .unwrap()
        .to_owned();
    let recorded = Recorded::read(Path::new(&session));
    let all = || Vec::from_iter(0..recorded.header.channels.len());
    let unmarked = negated(&lab, &recorded, Polarity::AsDelivered);
    let corrected = negated(&lab, &recorded, Polarity::Upright { corrected: all() });
    let inverted = negated(&lab, &recorded, Polarity::Inverted { channels: all() });
    let auc = |result: Value| number(&result["runs"][0]["auc"]);
    let evaluate = |model: &str, test: &str| {
        auc(lab.json(&["evaluate", &profile, "--model", model, "--test", test]))
    };

    // The old model learnt from what a converter gave, and gets that again.
    let expected = evaluate(&old_model, &session);
    let play = |model: &str, file: &str| auc(run(&format!("file:{file}"), model));
    let played = play(&old_model, &session);
    assert!(evaluate(&old_model, &unmarked) < expected);
    assert_eq!(evaluate(&old_model, &corrected), expected);
    assert_eq!(play(&old_model, &corrected), played);

    // A model that learnt from an upright signal gets an inverted recording upright.
    let text = fs::read_to_string(&old_model).unwrap();
    let text = text.replacen('{', r#"{"sign_convention": "upright","#, 1);
    let upright_model = lab.write("upright.json", text);
    assert_eq!(evaluate(&upright_model, &inverted), expected);
    assert_eq!(play(&upright_model, &inverted), played);
}
