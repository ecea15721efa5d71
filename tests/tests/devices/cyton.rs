//! Starting a Cyton, and what it then delivers.

use inion_tests::Lab;

use crate::{
    Recorded, channel,
    emulators::{
        Emulator,
        cyton::{CLOCK_INPUT, Cyton, Electrode, TEST_UV, USUAL, offset_uv},
    },
    monitor,
};

#[track_caller]
fn assert_offsets(recorded: &Recorded, inputs: impl IntoIterator<Item = usize>) {
    for (channel, input) in inputs.into_iter().enumerate() {
        let error_uv = recorded.mean(channel) - offset_uv(input);
        assert!(
            input == CLOCK_INPUT || error_uv.abs() < 3.0,
            "input {input}: {error_uv}"
        );
    }
}

#[test]
fn a_board_left_streaming_with_other_settings_starts_clean() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    {
        let firmware = &mut board.bench().firmware;
        (firmware.is_streaming, firmware.driven[2]) = (true, [true; 2]);
        firmware.settings[0] = *b"000110";
    }
    // The sign that ends a reply can also occur among samples.
    board.bench().garbage = b"$$$".into();
    let session = monitor(&lab, &board, &[]);
    assert_eq!(session.wait_seconds(1.0)["lost_samples"], 0);

    let recorded = Recorded::of(&session);
    assert_eq!(
        (recorded.header.rate_hz, recorded.header.channels.len()),
        (250.0, 11)
    );
    assert_offsets(&recorded, 0..8);
    let last_axes = &recorded.values[recorded.values.len() - 3..];
    assert!(
        last_axes
            .iter()
            .zip([-0.1, 0.2, 1.0])
            .all(|(g, sent)| (g - sent).abs() < 1e-6)
    );
    inion_tests::wait_for("the stop", || {
        (!board.bench().firmware.is_streaming).then_some(())
    });
    assert_eq!(board.bench().firmware.heard, "sv~~/0dbs");
}

#[test]
fn a_board_left_at_another_rate_and_mode_keeps_our_gain_and_has_its_accelerometer() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    board.bench().firmware.rate_code = b'4';
    board.bench().firmware.mode = b'2';
    let session = monitor(&lab, &board, &["device.gain=8"]);
    session.wait_seconds(1.0);
    assert!(board.bench().firmware.drive_alternates);
    let recorded = Recorded::of(&session);
    assert_offsets(&recorded, 0..8);
    assert_eq!(recorded.values.last(), Some(&1.0));
}

#[test]
fn each_firmware_starts_the_test_signal_on_the_inputs_that_ask_for_it() {
    let lab = Lab::new();
    for version in 1..=3 {
        let board = Emulator::new(Cyton::default());
        board.bench().firmware.version = version;
        let settings = ["device.input=O1=test", "device.gain=12"];
        let session = monitor(&lab, &board, &settings);
        session.wait_seconds(1.1);
        let recorded = Recorded::of(&session);
        assert_offsets(&recorded, 0..6);
        let wave = recorded.channel(6);
        let count = |level: f64| wave.iter().filter(|uv| (*uv - level).abs() < 0.1).count();
        assert!(count(TEST_UV) >= 128 && count(-TEST_UV) >= 128, "{version}");
    }
}

#[test]
fn scale_and_railing_follow_each_of_the_seven_gains() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    let session = monitor(&lab, &board, &["device.gain=1,2,4,6,8,12,24,24"]);
    session.wait_seconds(1.0);
    assert_offsets(&Recorded::of(&session), 0..8);

    // This is 96% of the range at a gain of 12, and beyond it at 24.
    board.bench().firmware.electrodes = [Electrode::OffsetUv(360_000.0); 16];
    let session = monitor(&lab, &board, &["device.gain=1,2,4,6,8,12,24,24"]);
    let status = session.wait_until("verdicts", |status| {
        channel(status, "O1")["quality"] != "unknown"
    });
    let railed = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1"]
        .map(|name| channel(&status, name)["quality"] == "railed");
    assert_eq!(railed, [false, false, false, false, false, true, true]);
}

#[test]
fn the_profile_names_and_sets_the_inputs_even_on_the_first_firmware() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    board.bench().firmware.version = 1;
    let profile = "version: 1\nstages: []\ndevice:\n  channels: [C3, off, C4, EOG, off, off, off, off]\n  \
                   gain: [24, EOG=8]\n  bias: [EOG=false]\n  accelerometer: false\n";
    let profile = lab.write("own.yaml", profile);
    let session = crate::start(&lab, &profile, &board.source("cyton"), &[]);
    assert_eq!(channel(&session.wait_seconds(1.0), "EOG")["kind"], "eog");
    assert_eq!(
        board.bench().firmware.settings[..4],
        [USUAL, *b"160000", USUAL, *b"040010"]
    );

    let recorded = Recorded::of(&session);
    assert_eq!(recorded.header.channels.len(), 3);
    assert_offsets(&recorded, [0, 2, 3]);
}

#[test]
fn a_daisy_gives_sixteen_channels_at_125_hz_and_may_lose_either_half() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    board.bench().firmware.has_daisy = true;
    let session = monitor(&lab, &board, &[]);
    for (half, n_lost) in [(0, 1), (1, 2)] {
        session.wait_seconds(0.5);
        inion_tests::wait_for("that half's turn", || {
            let mut bench = board.bench();
            (bench.firmware.counter % 2 == half).then(|| bench.n_to_drop = 1)
        });
        session.wait_until("the loss", |status| status["lost_samples"] == n_lost);
    }
    let recorded = Recorded::of(&session);
    assert_eq!(recorded.header.rate_hz, 125.0);
    assert_offsets(&recorded, 0..16);
    assert!(recorded.slip().abs() < 0.2);

    // The rate belongs to the stream: without its Daisy the same board sends 250 samples.
    let status = monitor(&lab, &board, &["device.daisy=false"]).status();
    assert_eq!(status["rate_hz"], 250.0);
}

#[test]
fn settings_that_do_not_fit_the_board_are_refused() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    for (setting, expected) in [
        ("device.daisy=true", "finds no Daisy"),
        (
            "device.channels=C3,C4",
            "has 2 names, but the device has 8 inputs",
        ),
        ("device.gain=Cz=2", "there is no channel `Cz`"),
        ("device.gain=5", "1, 2, 4, 6, 8, 12, 24"),
    ] {
        let source = board.source("cyton");
        let message = lab.error(&[
            "run", "monitor", "--source", &source, "--set", setting, "--detach",
        ]);
        assert!(message.contains(expected), "{message}");
    }
}
