//! Protocols in a session: they lead one at a time, and do void trials again.

use super::*;

const BASELINE: &str = "  - {id: rest, plugin: baseline, params: {rest_s: 10, margin_s: 0}}\n";

/// A protocol whose runs have one short trial of each class.
fn graz(id: &str, calibration_runs: u32, feedback_runs: u32) -> String {
    format!(
        "  - {{id: {id}, plugin: graz, params: {{calibration_runs: {calibration_runs}, \
         feedback_runs: {feedback_runs}, trials_per_class: 1, fixation_s: 0.5, beep_s: 0, cue_s: 1, \
         feedback_s: 1, rest_min_s: 0.5, rest_max_s: 0.5}}}}\n"
    )
}

fn profile(lab: &Lab, protocols: &[&str]) -> String {
    let head =
        "classes: [left, right]\nsimulator: {rate_hz: 128, channels: [C3, Cz, C4]}\nstages:\n";
    let decoder = format!("  - {{id: decoder, plugin: '{}'}}\n", rogue());
    lab.write(
        "in-turn.yaml",
        [head, &decoder, &protocols.concat()].concat(),
    )
}

fn names(status: &Value) -> Vec<&str> {
    let runs = list(&status["runs"]).iter();
    runs.map(|run| text(&run["name"])).collect()
}

/// Gives a control, and waits for the end of the run that it begins.
fn lead(session: &Session, control: &[&str]) -> String {
    let n_before = list(&session.status()["runs"]).len();
    session.ctl(control);
    let status = session.wait_until("the run's end", |status| {
        status["runs"][n_before]["state"] == "completed" && status["state"] != "running"
    });
    assert_eq!(list(&status["runs"]).len(), n_before + 1);
    session.wait_seconds(1.0);
    names(&status)[n_before].to_owned()
}

const START: &[&str] = &["start", "--force"];

#[test]
fn protocols_run_whole_in_the_profiles_order() {
    let (lab, graz) = (Lab::new(), graz("task", 0, 2));
    let runs = |protocols: &[&str]| {
        let status = lab.json(&[
            "run",
            &profile(&lab, protocols),
            "--headless",
            "--speed",
            "max",
        ]);
        lab.verify(text(&status["directory"]));
        let runs = list(&status["runs"]).iter();
        let brief =
            |run: &Value| [&run["name"], &run["state"], &run["trials"]].map(Value::to_string);
        runs.map(brief).collect::<Vec<_>>()
    };
    let (rest, task) = (runs(&[BASELINE]), runs(&[&graz]));
    assert_eq!(task.len(), 2);
    assert_eq!(runs(&[BASELINE, &graz]), [&rest[..], &task].concat());
    assert_eq!(runs(&[&graz, BASELINE]), [&task[..], &rest].concat());
}

#[test]
fn repeat_goes_to_the_protocol_that_ran_last_and_passes_over_one_without_runs() {
    let lab = Lab::new();
    let protocols = [graz("first", 1, 0), graz("empty", 0, 0), graz("last", 0, 1)];
    let profile = profile(&lab, &protocols.each_ref().map(String::as_str));
    let session = lab.start(&["run", &profile, "--speed", "30"]);
    for (control, expected) in [
        (START, "calibration"),
        (&["repeat"], "calibration"),
        (&["repeat"], "calibration"),
        (START, "feedback"),
        (&["repeat"], "feedback"),
    ] {
        assert_eq!(lead(&session, control), expected);
    }
    session.wait_for_state("finished");
    session.quit_and_verify();
}

#[test]
fn added_runs_go_before_a_later_protocol_unless_that_has_begun() {
    let lab = Lab::new();
    let profile = profile(&lab, &[&graz("first", 1, 0), &graz("last", 0, 2)]);
    let session = lab.start(&["run", &profile, "--speed", "30"]);
    assert_eq!(lead(&session, START), "calibration");
    session.ctl(&["set", "first.calibration_runs=2"]);
    session.wait_seconds(1.0);
    assert_eq!(lead(&session, START), "calibration 2");
    assert_eq!(lead(&session, START), "feedback 1");
    session.ctl(&["set", "first.calibration_runs=3"]);
    session.wait_seconds(1.0);
    assert_eq!(lead(&session, START), "feedback 2");
    assert_eq!(lead(&session, START), "calibration 3");
    session.wait_for_state("finished");
    session.quit_and_verify();
}

#[test]
fn a_protocol_of_the_first_interface_never_runs_beside_another() {
    let lab = Lab::new();
    let files = std::fs::read_dir(fixture("version-1/session/plugins")).unwrap();
    let file = files.flatten().next().unwrap().path();
    // It begins its run on `start`, and never says that it waits or has finished.
    let old = format!("  - {{id: old, plugin: '{}#metronome'}}\n", file.display());
    let new = graz("new", 0, 1);

    let session = lab.start(&["run", &profile(&lab, &[&old, &new]), "--speed", "30"]);
    session.ctl(START);
    assert_eq!(names(&session.wait_seconds(10.0)), ["beat"]);
    session.quit_and_verify();

    let session = lab.start(&["run", &profile(&lab, &[&new, &old]), "--speed", "30"]);
    session.ctl(START);
    let status = session.wait_for_state("paused");
    assert_eq!(names(&status), ["feedback"]);
    assert_says(
        text(&stage(&status, "old")["detail"]),
        &["while graz was leading"],
    );
    session.quit_and_verify();
}

#[test]
fn trials_that_an_outage_spoilt_are_done_again_and_never_learnt() {
    let outages = [
        "--seed=1",
        "--set=simulator.drop_every_s=17",
        "--set=simulator.drop_samples=192",
    ];
    let status = complete(&Lab::new(), &outages);
    let runs = list(&status["runs"]);
    for run in runs {
        assert!(run["void_trials"].as_u64() > Some(0));
        assert_eq!(run["trials"], 10);
    }
    assert_eq!(
        runs[0]["metrics"]["void_training_trials"].as_f64(),
        runs[0]["void_trials"].as_f64()
    );
    for class in list(&runs[1]["confusion"]) {
        assert_eq!(list(class).iter().filter_map(Value::as_u64).sum::<u64>(), 5);
    }
}
