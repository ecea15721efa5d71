//! What the keys send.

use clap::Parser;
use inion_api::{
    command::{Command, Line},
    status::{FlickerState, ProtocolState, Waiver},
    wire::Role,
};

use super::Console;
use crate::Exit;

/// The command that `inion ctl` would send for these words.
fn ctl(words: &str) -> [Command; 1] {
    [Line::parse_from(shlex::split(words).unwrap()).command]
}

#[test]
fn keys_send_what_ctl_would() {
    for (keys, words) in [
        ("s", "start"),
        ("p", "pause"),
        ("Ay", "abort"),
        ("Ry", "repeat"),
        ("nquite dry!\n", "note 'quite dry!'"),
        ("Mblink\n", "mark blink"),
        ("!", "flicker stop"),
        ("Fy", "flicker allow"),
        (":flicker allow\ny", "flicker allow"),
        ("I", "impedance"),
        ("3↓w", "impedance Fp2"),
        ("3↓↓x", "exclude F3"),
        ("4↓wmdm\n", "swap decoder mdm"),
        ("4↓tw./mine.wasm\n", "swap decoder ./mine.wasm --at trial"),
        ("4↓hfg\n", "shadow decoder fgmdm"),
        ("4e12\t→\n", "set filter.low_hz=12 filter.kind=stop"),
        ("4r", "restart filter"),
        ("6P", "promote"),
        ("w2", "do decoder wrong right"),
        ("7m0.2\n", "do decoder margin 0.2"),
        ("5m\n", "do decoder margin"),
        ("Xseize\n", "do decoder seize"),
        (":sw\td\tf\t--a\tt\t\n", "swap decoder fgmdm --at trial"),
        (":set filter.k\t\t\t\n", "set filter.kind=stop"),
        (":do \tw\tl\t\n", "do decoder wrong left"),
        (":excl\tcz\t\n", "exclude Cz"),
        (":load-model Cargo.t\t\n", "load-model Cargo.toml"),
        (":note it's dry\n", "note \"it's dry\""),
    ] {
        assert_eq!(Console::operator().press(keys), ctl(words), "{keys:?}");
    }
}

#[test]
fn cancelled_and_wrong_entries_send_nothing() {
    for keys in [
        "An",
        "F\n\x1b",
        "n\n",
        "w\x1b",
        "w7",
        "2w",
        "4e\n",
        "4e500\n",
        ":swop\n",
        ":mark 'a\n",
    ] {
        assert_eq!(Console::operator().press(keys), [], "{keys:?}");
    }
    let mut console = Console::operator();
    console.app.paste("pqy");
    assert_eq!(console.press("4e500\n"), []);
    console.shows(&["low_hz ✕", "a number from 0 to 100"]);
}

#[test]
fn the_command_line_remembers() {
    let mut console = Console::operator();
    console.press(":undo\n:pause\n");
    assert_eq!(console.press(":↑↑↑\n"), ctl("undo"));
}

#[test]
fn quitting_asks_only_during_a_run() {
    let mut console = Console::operator();
    assert_eq!(console.press("qn:quit\n"), []);
    console.shows(&["End the session?"]);
    assert_eq!(console.press("y"), ctl("quit"));
    assert_eq!(console.app.exit, None);
    console.app.answered(&Command::Quit, Ok(String::new()));
    assert_eq!(console.app.exit, Some(Exit::Ended));

    console.app.frame.status.protocol.state = ProtocolState::Waiting;
    assert_eq!(console.press("q"), ctl("quit"));
}

#[test]
fn a_refused_start_offers_what_would_allow_it() {
    let mut console = Console::operator();
    let [start] = ctl("start");

    let refuse = |console: &mut Console, waiver| {
        console.app.frame.status.protocol.waiver = waiver;
        console.app.answered(&start, Err("refused".into()));
    };
    refuse(&mut console, None);
    assert!(console.app.dialog.is_none());

    refuse(&mut console, Some(Waiver::AllowFlicker));
    console.shows(&["seizures"]);
    let allow = console.press("y");
    assert_eq!(allow, ctl("flicker allow"));
    console.app.answered(&allow[0], Ok(String::new()));
    assert_eq!(console.press(""), ctl("start"));

    refuse(&mut console, Some(Waiver::Force));
    console.shows(&["pre-run check failed", "P4 is flat"]);
    assert_eq!(console.press("y"), ctl("start --force"));
}

#[test]
fn flicker_stops_from_inside_any_dialog() {
    for keys in ["?", "q", "nhalf a no", "4e", "w", ":"] {
        let mut console = Console::operator();
        console.app.frame.status.flicker = FlickerState::Allowed;
        console.press(keys);
        assert_eq!(console.press("!"), ctl("flicker stop"), "{keys:?}");
    }
}

#[test]
fn an_observer_sends_nothing_and_quits_only_the_console() {
    let mut console = Console::new(Role::Observer);
    assert_eq!(console.press("sp!Ayw1UPC3xi4r:pause\n"), []);
    console.shows(&["OBSERVER", "can only look"]);
    assert_eq!(console.press("q"), []);
    assert_eq!(console.app.exit, Some(Exit::Detached));
}

#[test]
fn a_participants_keys_are_responses() {
    let mut console = Console::new(Role::Participant);
    let responses =
        ["q", " ", "ArrowLeft", "Enter"].map(|key| Command::Respond { key: key.into() });
    assert_eq!(console.press("q ←\n"), responses);
}
