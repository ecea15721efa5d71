//! Known resistors on an emulated Cyton.

use inion_tests::{Lab, Value, number};

use crate::{
    Recorded, channel,
    emulators::{
        Emulator,
        cyton::{Cyton, USUAL, offset_uv},
        streamers::OpenEeg,
    },
    monitor, start,
};

fn kohm(status: &Value, name: &str) -> Option<f64> {
    channel(status, name)["impedance_kohm"].as_f64()
}

fn is_near(read: Option<f64>, kohm: f64) -> bool {
    read.is_some_and(|read| (read / kohm - 1.0).abs() < 0.1)
}

#[test]
fn resistors_from_5_kohm_to_1_mohm_read_within_a_tenth() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    // The smallest follows the largest, whose tone must not linger.
    let resistors = [("C3", 1000.0), ("Cz", 5.0), ("C4", 51.0), ("Pz", 330.0)];
    board.bench().firmware.resistors_kohm[..4].copy_from_slice(&resistors.map(|pair| pair.1));
    let settings = [
        "device.channels=C3,Cz,C4,Pz,off,off,off,EMG",
        "device.gain=Cz=12",
    ];
    let session = monitor(&lab, &board, &settings);
    session.wait_seconds(0.5);
    let settings_before = board.bench().firmware.settings;
    board.bench().firmware.heard.clear();

    session.ctl(&["impedance"]);
    let status = session.wait_seconds(0.5);
    for (name, resistor) in resistors {
        println!("{resistor} kΩ read {:?}", kohm(&status, name));
        assert!(
            is_near(kohm(&status, name), resistor),
            "{}",
            channel(&status, name)
        );
    }
    let ages_s = ["C3", "Pz"].map(|name| number(&channel(&status, name)["impedance_age_s"]));
    assert!(ages_s[0] > ages_s[1] + 1.0);
    assert_eq!(status["lost_samples"], 0);

    let firmware = board.bench().firmware.clone();
    let expected = "s x1000010X z101Z b  s z100Z x1060110X x2000010X z201Z b  \
                    s z200Z x2050110X x3000010X z301Z b  s z300Z x3060110X x4000010X z401Z b  \
                    s z400Z x4060110X b";
    assert_eq!(firmware.heard, expected.replace(' ', ""));
    assert_eq!(
        (firmware.settings, firmware.driven),
        (settings_before, [[false; 2]; 16])
    );

    // The true samples are kept, and every one that has the tone in it is marked.
    let recorded = Recorded::of(&session);
    let gaps = recorded.gaps("impedance");
    let values = recorded.channel(0).into_iter().enumerate();
    let mut driven = values.filter(|(_, value)| (value - offset_uv(0)).abs() > 50.0);
    assert!(driven.clone().count() > 250);
    assert!(driven.all(|(index, _)| gaps.iter().any(|gap| gap.contains(&index))));
}

#[test]
fn older_firmware_and_either_reference_measure_without_a_reset() {
    let lab = Lab::new();
    for (version, reference) in [(1, "device.srb1=false"), (2, "device.srb1=true")] {
        let board = Emulator::new(Cyton::default());
        board.bench().firmware.version = version;
        let session = monitor(&lab, &board, &[reference]);
        session.wait_seconds(0.2);
        board.bench().firmware.heard.clear();
        session.ctl(&["impedance", "C3"]);
        session.wait_until("10 kΩ", |status| is_near(kohm(status, "C3"), 10.0));
        assert!(!board.bench().firmware.heard.contains('v'));
    }
}

#[test]
fn one_channel_of_a_daisy_is_watched_while_gel_goes_in() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    board.bench().firmware.has_daisy = true;
    board.bench().firmware.resistors_kohm[10] = 200.0;
    let session = monitor(&lab, &board, &[]);
    session.wait_seconds(0.5);
    session.ctl(&["impedance", "F3"]);
    session.wait_until("200 kΩ", |status| is_near(kohm(status, "F3"), 200.0));
    board.bench().firmware.resistors_kohm[10] = 5.0;
    session.wait_until("5 kΩ", |status| is_near(kohm(status, "F3"), 5.0));

    // A drive that has turned into DC leaves no tone, and that is no reading of zero.
    board.bench().firmware.drive_alternates = false;
    let status = session.wait_until("no reading", |status| kohm(status, "F3").is_none());
    assert_eq!(status["impedance"]["measuring"], "F3");

    // Quitting in the middle takes the current off.
    assert!(Recorded::of(&session).slip().abs() < 2.5);
    let firmware = board.bench().firmware.clone();
    assert!(
        firmware.heard.ends_with("xE000010XzE01ZbszE00ZxE060110X"),
        "{}",
        firmware.heard
    );
    assert_eq!(
        (firmware.settings, firmware.driven),
        ([USUAL; 16], [[false; 2]; 16])
    );
}

#[test]
fn a_sweep_ends_when_the_dongle_is_pulled() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    let session = monitor(&lab, &board, &[]);
    session.wait_seconds(0.2);
    session.ctl(&["impedance", "C3"]);
    session.wait_until("the drive", |status| {
        status["impedance"]["measuring"] == "C3"
    });
    board.unplug();
    session.wait_until("its end", |status| {
        status["impedance"]["measuring"].is_null()
    });
    board.plug_in();
    session.wait_seconds(1.0);
    assert_eq!(board.bench().firmware.driven, [[false; 2]; 16]);
}

#[test]
fn the_drive_and_a_run_exclude_each_other() {
    let lab = Lab::new();
    let session = start(&lab, "mi-csp", "sim", &["simulator.impedance_kohm=C3=80"]);
    session.wait_seconds(0.2);
    session.ctl(&["impedance", "C3"]);
    assert!(session.refusal(&["start"]).contains("being measured"));
    session.wait_until("80 kΩ", |status| is_near(kohm(status, "C3"), 80.0));
    session.ctl(&["impedance", "--stop"]);
    session.wait_until("its end", |status| {
        status["impedance"]["measuring"].is_null()
    });

    session.ctl(&["start", "--force"]);
    session.wait_for_state("running");
    assert!(session.refusal(&["impedance"]).contains("during a run"));
    session.quit_and_verify();
}

#[test]
fn a_source_that_cannot_measure_says_so() {
    let lab = Lab::new();
    let amplifier = Emulator::new(OpenEeg);
    let session = start(&lab, "monitor", &amplifier.source("openeeg"), &[]);
    assert!(
        session
            .refusal(&["impedance"])
            .contains("cannot measure impedances")
    );
}
