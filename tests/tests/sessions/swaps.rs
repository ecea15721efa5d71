//! Changing stages while a session runs.

use std::fs;

use inion_tests::{json, number};

use super::*;

/// At 128 Hz, decisions must follow one another at exactly eight samples.
fn assert_no_decision_lost_or_doubled(session: &Session) {
    let ends: Vec<f64> = outputs(&session.directory, "decision")
        .iter()
        .map(|line| number(&line["decision"]["span"]["end"]))
        .collect();
    assert!(ends.len() > 50);
    assert!(ends.windows(2).all(|pair| pair[1] - pair[0] == 8.0));
}

fn finish_run(session: &Session, number: usize) -> Value {
    session.wait_until("the run's end", |status| {
        status["runs"][number - 1]["state"] == "completed"
    })["runs"][number - 1]
        .clone()
}

#[test]
fn another_decoder_takes_over_mid_run_without_calibration_and_can_be_undone() {
    let lab = Lab::new();
    let session = calibrated(&lab, &["--set", "paradigm.trials_per_class=10"]);
    session.ctl(&["start"]);
    session.wait_until("a trial", |status| {
        status["runs"][1]["trials"].as_u64() >= Some(1)
    });
    session.ctl(&["pause"]);
    let swapped_at = session.ctl(&["swap", "decoder", "fgmdm"])["at"].clone();
    session.ctl(&["start"]);
    let run = finish_run(&session, 2);
    assert_eq!(run["plugins"], json!(["csp-lda", "fgmdm"]));
    assert!(number(&run["accuracy"]) >= 0.8, "{run}");

    session.ctl(&["undo"]);
    assert_eq!(stage(&session.status(), "decoder")["plugin"], "csp-lda");
    assert_says(&session.refusal(&["undo"]), &["no change to undo"]);
    session.wait_seconds(1.0);
    session.quit_and_verify();
    assert_eq!(entries(&session.directory, "change")[0]["at"], swapped_at);
    assert_no_decision_lost_or_doubled(&session);
}

#[test]
fn a_new_filter_refits_the_decoder_as_if_it_had_been_there_from_the_start() {
    let lab = Lab::new();
    let session = calibrated(&lab, &[]);
    session.ctl(&["save-model", "before.json"]);
    session.ctl(&["set", "filter.high_hz=13"]);
    session.ctl(&["save-model", "narrow.json"]);
    session.ctl(&["set", "filter.high_hz=30"]);
    session.ctl(&["save-model", "again.json"]);
    let model = |name| fs::read(lab.path().join(name)).unwrap();
    assert!(
        model("before.json") != model("narrow.json") && model("before.json") == model("again.json")
    );

    session.ctl(&["exclude", "cz"]);
    let status = session.wait_seconds(1.0);
    assert_eq!(
        (
            &status["channels"][4]["excluded"],
            &stage(&status, "decoder")["ready"]
        ),
        (&json!(true), &json!(true))
    );
    session.ctl(&["include", "Cz"]);
    session.quit_and_verify();
    assert_no_decision_lost_or_doubled(&session);
}

#[test]
fn a_swap_can_wait_for_the_trial_to_end_and_a_protocol_keeps_its_place() {
    let lab = Lab::new();
    let session = calibrated(&lab, &["--set", "paradigm.feedback_runs=1"]);
    session.ctl(&["set", "paradigm.feedback_s=8"]);
    session.ctl(&["start"]);
    session.wait_until("a trial", |status| {
        status["runs"][1]["trials"].as_u64() >= Some(1)
    });
    let at = number(&session.ctl(&["swap", "decoder", "mdm", "--at", "trial"])["at"]);
    session.ctl(&["set", "paradigm.feedback_s=2", "--at", "trial"]);
    assert_eq!(finish_run(&session, 2)["trials"], 10);
    session.quit_and_verify();
    let trials = outputs(&session.directory, "trial");
    assert!(
        trials
            .iter()
            .all(|trial| at <= number(&trial["start"]) || at >= number(&trial["end"]))
    );
}

#[test]
fn a_refused_swap_leaves_the_old_stage_running_and_says_why() {
    let lab = Lab::new();
    let session = calibrated(&lab, &[]);
    lab.write("text.wasm", "hello");
    for (command, reason) in [
        (&["swap", "decoder", "fgmmd"][..], "did you mean `fgmdm`"),
        (&["swap", "decodr", "mdm"], "did you mean `decoder`"),
        (&["swap", "decoder", "text.wasm"], "not a WebAssembly file"),
        (&["swap", "decoder", "missing.wasm"], "cannot load"),
        (&["swap", "decoder", "lda"], "it needs features"),
        (
            &[
                "swap",
                "decoder",
                &rogue(),
                "--set",
                "fault=trap",
                "--set",
                "at_s=3",
            ],
            "failed at 3.0 s",
        ),
        (&["swap", "paradigm", "gain"], "needs a protocol"),
        (&["set", "filter.high_hz=100"], "butterworth cannot start"),
        (&["set", "filter.order=2.5"], "whole number"),
        (&["shadow", "paradigm", "cued"], "cannot run as a shadow"),
        (&["promote"], "no shadow"),
    ] {
        assert_says(&session.refusal(command), &[reason]);
    }
    let status = session.status();
    assert_eq!(
        (
            &stage(&status, "decoder")["plugin"],
            &stage(&status, "decoder")["state"]
        ),
        (&json!("csp-lda"), &json!("running"))
    );
    session.quit_and_verify();
    assert_no_decision_lost_or_doubled(&session);
}

#[test]
fn a_shadow_is_scored_beside_the_live_decoder_and_can_be_promoted() {
    let lab = Lab::new();
    let session = calibrated(&lab, &[]);
    session.ctl(&["shadow", "decoder", "fgmdm"]);
    session.ctl(&["start"]);
    let run = finish_run(&session, 2);
    assert_eq!(
        (&run["plugins"], &run["shadow"]["plugins"]),
        (&json!(["csp-lda"]), &json!(["fgmdm"]))
    );
    assert_eq!(
        (&run["shadow"]["trials"], &run["shadow"]["decisions"]),
        (&run["trials"], &run["decisions"])
    );
    assert!(number(&run["shadow"]["accuracy"]) >= 0.8);

    session.ctl(&["promote"]);
    session.ctl(&["start"]);
    assert_eq!(finish_run(&session, 3)["plugins"], json!(["fgmdm"]));
    assert_eq!(
        session.quit_and_verify()["runs"][1]["shadow"],
        run["shadow"]
    );
    assert_no_decision_lost_or_doubled(&session);
}

#[test]
fn a_watched_file_is_swapped_in_when_it_changes_unless_it_is_broken() {
    let lab = Lab::new();
    let bytes = fs::read(fixture("rogue.wasm")).unwrap();
    lab.write("mine.wasm", &bytes);
    let session = start(&lab, &["--swap", "decoder=mine.wasm#rogue"]);
    session.ctl(&["watch", "decoder"]);
    let logs =
        |wanted: &'static str| move |status: &Value| status["log"].to_string().contains(wanted);
    lab.write("mine.wasm", &bytes[..1000]);
    session.wait_until("the refusal", logs("a change was refused"));
    // An empty custom section makes it another file.
    lab.write("mine.wasm", [&bytes[..], b"\0\x02\x01x"].concat());
    session.wait_until("the swap", logs("swap decoder from rogue to rogue"));
    session.ctl(&["quit"]);
    fs::remove_file(lab.path().join("mine.wasm")).unwrap();
    lab.verify(&session.directory);
}

#[test]
fn a_hundred_swaps_lose_nothing_and_memory_does_not_grow() {
    let lab = Lab::new();
    let session = start(&lab, &["--speed", "max"]);
    session.ctl(&["start", "--force"]);
    session.wait_until("the fit", |status| {
        stage(status, "decoder")["ready"] == true
    });
    let mut memory_kb = Vec::new();
    for count in 0..100 {
        session.ctl(&["swap", "decoder", ["mdm", "csp-lda"][count % 2]]);
        memory_kb.push(inion_tests::memory_kb(session.pid as u32, "RssAnon").unwrap());
    }
    let least = |figures: &[f64]| figures.iter().copied().fold(f64::MAX, f64::min);
    // One leaked stage for each swap would be over 100 MB.
    assert!(
        least(&memory_kb[85..]) - least(&memory_kb[15..30]) < 8000.0,
        "{memory_kb:?}"
    );
    assert_eq!(session.wait_seconds(4.0)["lost_samples"], 0);
    session.quit_and_verify();
    assert_eq!(entries(&session.directory, "change").len(), 100);
    assert_no_decision_lost_or_doubled(&session);
}

#[test]
fn a_shadow_that_fails_is_dropped_and_the_session_replays() {
    let lab = Lab::new();
    let session = start(&lab, &["--speed", "max"]);
    session.ctl(&[
        "shadow",
        "decoder",
        &rogue(),
        "--set",
        "fault=loop",
        "--set",
        "at_s=35",
    ]);
    session.ctl(&["start", "--force"]);
    let status = session.wait_until("the shadow's end", |status| status["shadow"].is_null());
    assert_says(
        &status["log"].to_string(),
        &["the shadow has stopped", "time limit"],
    );
    session.quit_and_verify();
}

#[test]
fn a_plugin_of_another_role_is_refused_by_swap_shadow_and_the_flag() {
    let lab = Lab::new();
    let session = start(&lab, &[]);
    for (command, stage, plugin, needed) in [
        ("swap", "filter", "fgmdm", "a filter of the signal"),
        ("swap", "filter", "band-power", "a filter of the signal"),
        ("swap", "paradigm", "notch", "a protocol"),
        ("shadow", "decoder", "dwell", "a decoder"),
    ] {
        let refusal = lab.error(&["ctl", &session.name, command, stage, plugin]);
        assert_says(&refusal, &[plugin, &format!("`{stage}` needs {needed}")]);
    }
    session.ctl(&["swap", "filter", "notch"]);
    session.quit_and_verify();

    let refusal = lab.error(&["run", &study(&lab), "--headless", "--swap", "filter=fgmdm"]);
    assert_says(&refusal, &["--swap filter=fgmdm", "fgmdm is a decoder"]);
}

#[test]
fn a_shadow_works_off_the_live_thread_and_can_be_cancelled() {
    let lab = Lab::new();
    let session = start(&lab, &["--swap", &format!("decoder={}", rogue())]);
    session.ctl(&["shadow", "decoder", &rogue(), "--set", "at_s=1"]);
    // The shadow repeats this action, and thinks for as long as the live stage did.
    let mut think = lab.command(&["ctl", &session.name, "do", "decoder", "think"]);
    let mut thinking = think.spawn().unwrap();
    session.wait_until("the work", |status| status["work"]["what"] == "thinking");
    session.wait_seconds(5.0);
    session.ctl(&["cancel"]);
    thinking.wait().unwrap();
    session.wait_until("the shadow's work", |status| {
        status["work"]["what"] == "shadow: thinking"
    });

    // Only the live thread takes a note.
    session.ctl(&["note", "meanwhile"]);
    assert_says(&session.ctl(&["cancel"]).to_string(), &["shadow"]);
    assert!(session.status()["shadow"].is_null());
    session.quit_and_verify();
    assert_eq!(entries(&session.directory, "shadow-fault").len(), 1);
}
