//! What can go wrong between a board and the session.

use std::{fs, os::unix::fs::PermissionsExt};

use inion_tests::{Lab, binary, number};
use rustix::process::{Signal, geteuid};

use crate::{
    Recorded,
    emulators::{
        Emulator,
        cyton::{Cyton, offset_uv},
        streamers::MindWave,
    },
    monitor, wait_for_alarm, wait_for_calm,
};

fn refusal(lab: &Lab, source: &str) -> String {
    lab.error(&["run", "monitor", "--source", source, "--detach"])
}

#[test]
fn each_way_of_not_connecting_has_its_own_message() {
    let lab = Lab::new();
    let (board, silent) = (
        Emulator::new(Cyton::default()),
        Emulator::new(MindWave::default()),
    );
    let session = monitor(&lab, &board, &[]);
    let busy = refusal(&lab, &board.source("cyton"));
    assert_eq!(session.wait_seconds(0.2)["lost_samples"], 0);
    session.ctl(&["quit"]);
    board.bench().firmware.is_powered = false;

    let file = lab.write("notes.txt", "");
    for (message, expected) in [
        (busy, "is in use by another program"),
        (
            refusal(&lab, &board.source("cyton")),
            "hears no board; switch the Cyton on",
        ),
        (
            refusal(&lab, &silent.source("cyton")),
            "check that it is the Cyton's dongle",
        ),
        (
            refusal(&lab, &format!("cyton:{file}.gone")),
            "plug the dongle or cable in",
        ),
        (
            refusal(&lab, &format!("cyton:{file}")),
            "is not a serial port",
        ),
        (
            refusal(&lab, "cytn:/dev/null"),
            "did you mean `cyton:PORT`?",
        ),
    ] {
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_port_without_permission_names_the_group_to_join() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    fs::set_permissions(&board.port, fs::Permissions::from_mode(0o000)).unwrap();
    let mut command = lab.command(&[]);
    if geteuid().is_root() {
        // Root may open anything, so it becomes an ordinary user.
        command = lab.program("unshare");
        command
            .args(["--map-user=1000", "--map-group=1000"])
            .arg(binary());
    }
    command.args(["run", "monitor", "--headless", "--seconds", "1", "--source"]);
    let output = command.arg(board.source("cyton")).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        message.contains("no permission") && message.contains("dialout"),
        "{message}"
    );
}

#[test]
fn losses_are_counted_exactly_filled_and_marked() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    let session = monitor(&lab, &board, &[]);
    let (losses, mut total) = ([1, 255, 256, 258], 0);
    for n_packets in losses {
        session.wait_seconds(0.3);
        board.bench().garbage = vec![0xa0, 7, 0xc0, 0xa0, 0xa0, 0xc0];
        session.wait_seconds(0.1);
        board.bench().n_to_drop = n_packets;
        total += n_packets;
        let status = session.wait_until("the loss", |status| {
            number(&status["lost_samples"]) >= total as f64
        });
        assert_eq!(status["lost_samples"], total);
    }
    let recorded = Recorded::of(&session);
    let gaps = recorded.gaps("lost");
    assert_eq!(gaps.iter().map(|gap| gap.len()).collect::<Vec<_>>(), losses);
    assert!(recorded.slip().abs() < 0.2, "{}", recorded.slip());
}

#[test]
fn a_session_that_is_held_up_loses_nothing() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    let session = monitor(&lab, &board, &[]);
    session.wait_seconds(0.5);
    session.signal(Signal::STOP);
    let until = board.bench().tick + 300;
    inion_tests::wait_for("more than a lap", || {
        (board.bench().tick > until).then_some(())
    });
    session.signal(Signal::CONT);
    let n_lost = number(&session.wait_seconds(2.5)["lost_samples"]) as usize;

    // Whatever the line could not hold is counted, and nothing else.
    let recorded = Recorded::of(&session);
    assert!(
        n_lost < 256 && recorded.slip().abs() < 0.2,
        "{n_lost} {}",
        recorded.slip()
    );
}

#[test]
fn bursts_are_named_with_their_fix_and_lose_nothing() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    let session = monitor(&lab, &board, &[]);
    board.bench().burst_ticks = 125;
    let status = wait_for_alarm(&session, "data arrives in bursts");
    assert!(status["alarms"].to_string().contains("latency_timer"));
    assert_eq!(status["lost_samples"], 0);
    assert!(Recorded::of(&session).slip().abs() < 0.2);
}

#[test]
fn an_unplugged_and_then_a_restarted_board_rejoin_the_session() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    let session = monitor(&lab, &board, &["device.gain=8"]);
    session.wait_seconds(1.0);

    board.unplug();
    wait_for_alarm(&session, "plug");
    board.plug_in();
    wait_for_calm(&session);
    session.wait_seconds(1.0);

    board.bench().firmware.power_cycle();
    wait_for_alarm(&session, "has stalled; check the Cyton's battery");
    wait_for_calm(&session);
    let status = session.wait_seconds(1.0);

    let recorded = Recorded::of(&session);
    let gaps = recorded.gaps("lost");
    assert_eq!(gaps.len(), 2);
    assert_eq!(status["lost_samples"], gaps[0].len() + gaps[1].len());
    // Without a counter, each gap is as exact as the times of arrival.
    assert!(recorded.slip().abs() < 4.5, "{}", recorded.slip());
    // The gain was set again, or the values would be three times as large.
    let after = &recorded.channel(3)[gaps[1].end..];
    assert!(
        after
            .iter()
            .all(|value| (value - offset_uv(3)).abs() < 40.0)
    );
}

#[test]
fn another_board_is_not_let_into_the_session() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    let session = monitor(&lab, &board, &[]);
    board.unplug();
    board.bench().firmware.has_daisy = true;
    board.plug_in();
    wait_for_alarm(&session, "the OpenBCI Cyton+Daisy is connected now");
}

#[test]
fn a_killed_session_goes_on_with_its_board_after_one_cut() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    let session = monitor(&lab, &board, &[]);
    session.wait_seconds(2.0);
    session.end_with(Signal::KILL);
    let folder = session.directory.to_string_lossy();
    let n_before = number(&lab.json(&["info", &folder])["samples"]) as usize;
    let resumed = lab.start(&["resume", &folder]);
    let arrived = number(&resumed.wait_seconds(1.0)["samples"]) as usize;

    let recorded = Recorded::of(&resumed);
    assert!(recorded.gaps("cut").iter().all(|cut| cut.start == n_before));
    assert!(!recorded.gaps("cut").is_empty());
    assert!(recorded.channel(3).len() >= arrived);
    assert!((recorded.mean(3) - offset_uv(3)).abs() < 40.0);
}
