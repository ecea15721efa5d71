//! Sessions from end to end: the real binary, real WebAssembly, a simulated participant.

#![allow(clippy::unwrap_used)] // The helpers are test code too.

mod control;
mod crashes;
mod evaluation;
mod exports;
mod integrity;
mod limits;
mod profiles;
mod protocols;
mod releases;
mod replay;
mod resuming;
mod sandbox;
mod stimuli;
mod storage;
mod swaps;

use std::path::{Path, PathBuf};

use inion_tests::{Lab, Session, Value, fixture, lines};

/// Graz trials of 4 s: ten to calibrate, then runs of ten with feedback.
const SHORT_STUDY: &str = "
classes: [left, right]
simulator: {rate_hz: 128, skill: 1, channels: [FC3, FC4, C5, C3, Cz, C4, C6, CP3, CP4]}
stages:
  - {id: filter, plugin: butterworth, params: {low_hz: 8, high_hz: 30}}
  - {id: decoder, plugin: csp-lda}
  - id: paradigm
    plugin: graz
    params: {calibration_runs: 1, feedback_runs: 2, trials_per_class: 5, fixation_s: 0.5, beep_s: 0,
             cue_s: 1, feedback_s: 2, rest_min_s: 0.5, rest_max_s: 0.5}
recorded:
  swap: {paradigm: cued}
  set: {paradigm.from_s: 0.5, paradigm.to_s: 3}
";

fn study(lab: &Lab) -> String {
    lab.write("study.yaml", SHORT_STUDY)
}

fn start<'a>(lab: &'a Lab, flags: &[&str]) -> Session<'a> {
    lab.start(&[&["run", &study(lab), "--seed", "1"], flags].concat())
}

/// A session whose calibration is over, waiting for its first run with feedback.
fn calibrated<'a>(lab: &'a Lab, flags: &[&str]) -> Session<'a> {
    let session = start(lab, &[&["--speed", "20"], flags].concat());
    session.ctl(&["start", "--force"]);
    session.wait_until("the fit", |status| {
        stage(status, "decoder")["ready"] == true
    });
    session.wait_for_state("waiting");
    session
}

/// Runs the short study to its end, and returns its last status.
fn complete(lab: &Lab, flags: &[&str]) -> Value {
    lab.json(&[&["run", &study(lab), "--headless", "--speed", "max"], flags].concat())
}

fn folder_of(status: &Value) -> PathBuf {
    text(&status["directory"]).into()
}

fn copy(lab: &Lab, from: &Path, to: &str) -> std::path::PathBuf {
    let to = lab.path().join(to);
    std::fs::create_dir_all(to.parent().unwrap()).unwrap();
    let done = lab.program("cp").arg("-r").args([from, &to]).status();
    assert!(done.unwrap().success());
    to
}

fn size(path: &Path) -> u64 {
    std::fs::metadata(path).unwrap().len()
}

fn rogue() -> String {
    fixture("rogue.wasm#rogue")
}

fn stage<'a>(status: &'a Value, id: &str) -> &'a Value {
    list(&status["stages"])
        .iter()
        .find(|stage| stage["id"] == id)
        .expect("that stage")
}

fn list(value: &Value) -> &[Value] {
    value.as_array().expect("a list")
}

fn text(value: &Value) -> &str {
    value.as_str().expect("a text")
}

/// The stored outputs of one kind: `decision`, `event`, `trial` or `run`.
fn outputs(folder: impl AsRef<Path>, kind: &str) -> Vec<Value> {
    let all = lines(folder.as_ref().join("outputs.jsonl"));
    all.iter()
        .filter_map(|line| line["output"].get(kind).cloned())
        .collect()
}

/// The journal's lines of one kind.
fn entries(folder: impl AsRef<Path>, kind: &str) -> Vec<Value> {
    let mut all = lines(folder.as_ref().join("journal.jsonl"));
    all.retain(|line| line["entry"] == kind || line["entry"].get(kind).is_some());
    all
}

#[track_caller]
fn assert_says(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in: {message}");
    }
}
