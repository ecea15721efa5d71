//! With an amplifier, a run needs a screen for its participant.

use inion_tests::Lab;

use crate::{
    emulators::{Emulator, cyton::Cyton},
    start, wait_for_alarm,
};

const NO_SCREEN: &str = "the participant's page is not open";
const PROFILE: &str = "
classes: [left, right]
stages:
  - {id: decoder, plugin: mdm}
  - {id: paradigm, plugin: graz, params: {feedback_runs: 0}}
";

#[test]
fn a_missing_screen_fails_the_pre_run_check_and_pauses_a_run() {
    let lab = Lab::new();
    let board = Emulator::new(Cyton::default());
    let session = start(
        &lab,
        &lab.write("graz.yaml", PROFILE),
        &board.source("cyton"),
        &[],
    );
    assert!(session.refusal(&["start"]).contains(NO_SCREEN));

    let attach = || {
        let terminal = lab.terminal(&["attach", &session.name, "--participant"], 80, 24);
        session.wait_until("the screen", |status| {
            !status["faults"].to_string().contains(NO_SCREEN)
        });
        terminal
    };
    let terminal = attach();
    session.ctl(&["start", "--force"]);
    session.wait_for_state("running");
    drop(terminal);
    let status = session.wait_for_state("paused");
    assert!(status["protocol"]["holds"].to_string().contains(NO_SCREEN));
    let terminal = attach();
    session.wait_for_state("running");

    drop(terminal);
    session.wait_for_state("paused");
    assert!(session.refusal(&["start"]).contains("--force"));
    session.ctl(&["start", "--force"]);
    wait_for_alarm(&session, NO_SCREEN);
    assert_eq!(session.wait_seconds(1.0)["protocol"]["state"], "running");
    session.quit_and_verify();
}
