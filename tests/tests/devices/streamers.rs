//! OpenEEG and ThinkGear.

use inion_tests::{Lab, number};

use crate::{
    Recorded,
    emulators::{
        Emulator,
        streamers::{MindWave, OpenEeg},
    },
    start, wait_for_alarm,
};

#[test]
fn openeeg_is_scaled_and_its_losses_are_counted() {
    let lab = Lab::new();
    let amplifier = Emulator::new(OpenEeg);
    let settings = [
        "device.uv_per_count=0.5",
        "device.channels=C3,off,C4,off,off,off",
    ];
    let session = start(&lab, "monitor", &amplifier.source("openeeg"), &settings);
    session.wait_seconds(0.5);
    amplifier.bench().garbage = vec![0xa5, 0x5a, 2, 0xa5];
    amplifier.bench().n_to_drop = 259;
    session.wait_until("the loss", |status| number(&status["lost_samples"]) > 0.0);

    let recorded = Recorded::of(&session);
    let gaps = recorded.gaps("lost");
    assert_eq!(
        (gaps.len(), gaps[0].len(), recorded.header.rate_hz),
        (1, 259, 256.0)
    );
    assert_eq!(
        (recorded.mean(1), recorded.mean(2)),
        ((300.0 - 512.0) * 0.5, 5.0)
    );
    let ticks = recorded.channel(0);
    let n_ticks = (2.0 * (ticks[ticks.len() - 1] - ticks[0])).rem_euclid(1024.0);
    assert_eq!(n_ticks as usize, (ticks.len() - 1) % 1024);
}

#[test]
fn thinkgear_connects_its_dongle_and_reports_lost_contact() {
    let lab = Lab::new();
    let headset = Emulator::new(MindWave {
        n_searches_to_fail: 1,
        ..MindWave::default()
    });
    let session = start(&lab, "monitor", &headset.source("thinkgear"), &[]);
    session.wait_seconds(0.5);
    headset.bench().firmware.n_to_damage = 3;
    session.wait_until("three bad checksums", |status| status["lost_samples"] == 3);

    // With no counter, a dropout is measured by the clock.
    headset.bench().n_to_drop = 256;
    let status = session.wait_until("the dropout", |status| status["lost_samples"] != 3);
    assert!(
        (number(&status["lost_samples"]) - 259.0).abs() < 10.0,
        "{status}"
    );
    headset.bench().firmware.poor_signal = 200;
    wait_for_alarm(&session, "no skin contact");

    let recorded = Recorded::of(&session);
    assert_eq!(recorded.header.rate_hz, 512.0);
    assert!((recorded.mean(0) + 43.9).abs() < 0.1);
    assert_eq!(
        recorded.values[recorded.values.len() - 3..],
        [200.0, 61.0, 47.0]
    );
}

#[test]
fn a_wired_thinkgear_module_is_found_at_its_own_rate() {
    let lab = Lab::new();
    let module = Emulator::new(MindWave {
        is_wired: true,
        ..MindWave::default()
    });
    let session = start(&lab, "monitor", &module.source("thinkgear"), &[]);
    session.wait_seconds(0.5);
    assert!((Recorded::of(&session).mean(0) + 43.9).abs() < 0.1);
}

#[test]
fn the_wrong_device_on_a_port_is_noticed() {
    let lab = Lab::new();
    let headset = Emulator::new(MindWave::default());
    let message = lab.error(&[
        "run",
        "monitor",
        "--detach",
        "--source",
        &headset.source("openeeg"),
    ]);
    assert!(
        message.contains("sends data, but no samples of the OpenEEG"),
        "{message}"
    );
}
