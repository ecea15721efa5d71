//! `inion check`, and what reports and exports make of copies and of damaged sessions.

use std::{fs, os::unix::fs::FileExt};

use inion_tests::json;
use rustix::process::Signal;

use super::*;

type Damage = fn(&Path);

fn open(path: &Path) -> fs::File {
    fs::File::options().write(true).open(path).unwrap()
}

fn remove(path: &Path) {
    fs::remove_file(path).unwrap();
}

/// At the end of a line, where no reader of lines can notice it.
fn cut(path: &Path) {
    let bytes = fs::read(path).unwrap();
    let end = bytes[..bytes.len() / 2]
        .iter()
        .rposition(|&byte| byte == b'\n');
    open(path).set_len(end.unwrap() as u64 + 1).unwrap();
}

fn flip_a_bit(path: &Path) {
    let mut bytes = fs::read(path).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    fs::write(path, bytes).unwrap();
}

fn zero_a_block(path: &Path) {
    (open(path).write_all_at(&[0; 2000], size(path) / 2)).unwrap();
}

fn first_in(folder: &Path, inner: &str) -> String {
    let entry = fs::read_dir(folder.join(inner)).unwrap().next().unwrap();
    format!("{inner}/{}", entry.unwrap().file_name().display())
}

/// The one problem that `check` finds.
#[track_caller]
fn only_problem(lab: &Lab, folder: &Path) -> String {
    let (checked, _) = lab.json_and_error(&["check", &folder.to_string_lossy()]);
    let session = &checked["sessions"][0];
    assert_eq!(session["state"], "damaged");
    let [problem] = list(&session["problems"]) else {
        panic!("{session}")
    };
    format!("{} {}", text(&problem["file"]), text(&problem["text"]))
}

fn resume_and_quit(lab: &Lab, folder: &Path) {
    let resumed = lab.start(&["resume", &folder.to_string_lossy(), "--speed", "20"]);
    resumed.wait_seconds(1.0);
    resumed.ctl(&["quit"]);
}

#[test]
fn check_names_each_file_that_is_missing_cut_or_altered() {
    let lab = Lab::new();
    let whole = folder_of(&complete(&lab, &[]));
    fs::write(whole.join("consent.txt"), "signed").unwrap();
    let checked = lab.json(&["check", "sessions"]);
    assert_eq!(checked["sessions"][0]["state"], "whole");
    assert_eq!(checked["sessions"][0]["added"], json!(["consent.txt"]));
    let mut sha256sum = lab.program("sha256sum");
    sha256sum.args(["--check", "--quiet", "--strict", "checksums.sha256"]);
    assert!(sha256sum.current_dir(&whole).status().unwrap().success());

    let (model, plugin) = (first_in(&whole, "models"), first_in(&whole, "plugins"));
    let cases: [(&str, Damage, &str); 10] = [
        ("recording.xdf", flip_a_bit, "is altered"),
        ("recording.xdf", remove, "is missing"),
        ("outputs.jsonl", cut, "is cut short"),
        ("journal.jsonl", zero_a_block, "is altered"),
        ("session.json", remove, "is missing"),
        ("profile.yaml", flip_a_bit, "is altered"),
        (&model, remove, "is missing"),
        (&plugin, flip_a_bit, "is altered"),
        ("checksums.sha256", remove, "is missing"),
        ("checksums.sha256", cut, ""),
    ];
    for (index, (file, mishap, words)) in cases.into_iter().enumerate() {
        let folder = copy(&lab, &whole, &format!("copies/{index}"));
        mishap(&folder.join(file));
        assert_says(&only_problem(&lab, &folder), &[&format!("{file} {words}")]);
    }
    let done = lab.command(&["check", "."]).output().unwrap();
    let printed = String::from_utf8_lossy(&done.stdout);
    assert_says(
        &printed,
        &["recording.xdf is altered", "a whole copy is in"],
    );
    assert_says(&String::from_utf8_lossy(&done.stderr), &["10 of 11"]);
}

#[test]
fn check_tells_running_and_interrupted_sessions_from_damaged_ones() {
    let lab = Lab::new();
    let state = || lab.json_and_error(&["check", "sessions"]).0["sessions"][0]["state"].clone();
    let session = start(&lab, &["--speed", "20"]);
    session.wait_seconds(60.0);
    assert_eq!(state(), "recording");
    session.end_with(Signal::KILL);
    let recording = session.directory.join("recording.xdf");
    open(&recording).set_len(size(&recording) - 3).unwrap();
    assert_eq!(state(), "interrupted");

    let damaged = copy(&lab, &session.directory, "damaged");
    (open(&damaged.join("recording.xdf")).write_all_at(&[0; 60_000], 20_000)).unwrap();
    assert_says(
        &only_problem(&lab, &damaged),
        &["recording.xdf", "breaks off"],
    );

    resume_and_quit(&lab, &session.directory);
    assert_eq!(lab.json(&["check", "sessions"])["passed"], true);
}

#[test]
fn a_resume_does_not_hide_what_was_altered_before_it() {
    let lab = Lab::new();
    let folder = folder_of(&complete(&lab, &["--seconds", "5"]));
    flip_a_bit(&folder.join("profile.yaml"));
    resume_and_quit(&lab, &folder);
    assert_says(&only_problem(&lab, &folder), &["profile.yaml is altered"]);
}

#[test]
fn a_session_of_the_first_release_is_read_through() {
    let lab = Lab::new();
    let old = PathBuf::from(fixture("version-1/session"));
    let checked = lab.json(&["check", &old.to_string_lossy()]);
    assert_eq!(checked["sessions"][0]["state"], "readable");
    let plugin = first_in(&old, "plugins");
    let cases: [(&str, Damage); 4] = [
        ("recording.xdf", cut),
        ("outputs.jsonl", zero_a_block),
        ("journal.jsonl", remove),
        (&plugin, flip_a_bit),
    ];
    for (index, (file, mishap)) in cases.into_iter().enumerate() {
        let folder = copy(&lab, &old, &format!("copies/{index}"));
        mishap(&folder.join(file));
        assert!(only_problem(&lab, &folder).starts_with(file));
    }
    copy(&lab, &old, "twice/a");
    copy(&lab, &old, "twice/b");
    assert_eq!(list(&lab.json(&["report", "twice"])["sessions"]).len(), 1);
}

/// The folders that a report on `sessions` is made of.
fn reported(report: &Value) -> Vec<PathBuf> {
    list(&report["sessions"]).iter().map(folder_of).collect()
}

const REPORT: &[&str] = &["report", "sessions", "--no-drift"];

#[test]
fn of_several_copies_the_furthest_sound_one_counts_once() {
    let lab = Lab::new();
    let folder = folder_of(&complete(&lab, &["--seconds", "60"]));
    copy(&lab, &folder, "sessions/early");
    resume_and_quit(&lab, &folder);
    let backup = copy(&lab, &folder, "sessions/backup");

    let report = lab.json(REPORT);
    assert_eq!(reported(&report), [folder.as_path()]);
    assert_says(
        &report["warnings"].to_string(),
        &["early is a copy", "backup is a copy"],
    );
    let exported = |format: &str| {
        lab.json(&["export", "sessions", "--to", format, "--out", format]);
        lab.path().join(format)
    };
    let runs = fs::read_to_string(exported("runs")).unwrap();
    assert_eq!(
        runs.lines().count() - 1,
        list(&report["sessions"][0]["runs"]).len()
    );
    let scans = exported("bids").join("sub-unnamed/ses-01/sub-unnamed_ses-01_scans.tsv");
    assert_eq!(fs::read_to_string(scans).unwrap().lines().count(), 2);

    cut(&folder.join("outputs.jsonl"));
    assert_eq!(reported(&lab.json(REPORT)), [backup]);

    // Now two copies each hold something that the other lacks.
    resume_and_quit(&lab, &lab.path().join("sessions/early"));
    let (report, message) = lab.json_and_error(REPORT);
    assert_eq!(reported(&report).len(), 1);
    assert_says(&message, &["its journal differs"]);
}

#[test]
fn a_session_that_is_left_out_fails_the_command_after_the_rest_is_written() {
    let lab = Lab::new();
    let sound = folder_of(&complete(&lab, &["--subject", "a", "--seconds", "30"]));
    let other = folder_of(&complete(&lab, &["--subject", "b", "--seconds", "30"]));
    let cases: [(&str, Damage); 4] = [
        ("session.json", remove),
        ("session.json", cut),
        ("journal.jsonl", zero_a_block),
        ("outputs.jsonl", cut),
    ];
    for (file, mishap) in cases {
        let before = fs::read(other.join(file)).unwrap();
        mishap(&other.join(file));
        let (report, message) = lab.json_and_error(REPORT);
        assert_eq!(reported(&report), [sound.as_path()]);
        assert_says(&message, &["lack a session", "sub-b", file]);
        for format in ["trials", "bids"] {
            let export = [
                "export", "sessions", "--to", format, "--out", format, "--force",
            ];
            assert!(!list(&lab.json_and_error(&export).0["files"]).is_empty());
        }
        fs::write(other.join(file), before).unwrap();
    }

    let manifest = fs::read_to_string(other.join("session.json")).unwrap();
    fs::write(
        other.join("session.json"),
        manifest.replace("\"b\"", "\"c\""),
    )
    .unwrap();
    let report = lab.json(REPORT);
    assert_eq!(report["sessions"][1]["subject"], "c");
    assert_says(text(&report["warnings"][0]), &["session.json is altered"]);
}

#[test]
fn bids_maps_ids_and_refuses_only_a_collision() {
    let lab = Lab::new();
    let record = |id| folder_of(&complete(&lab, &["--subject", id, "--seconds", "2"]));
    let export = |source: &'static str| ["export", source, "--to", "bids", "--out", "set"];
    let participants = || fs::read_to_string(lab.path().join("set/participants.tsv")).unwrap();
    record("Zoë");
    record("Zoe\u{308}");
    lab.text(&export("sessions"));
    assert_eq!(
        participants(),
        "participant_id\toriginal_id\nsub-Zoe\tZoë\n"
    );

    record("zoe");
    record("Åsa");
    assert_says(
        &lab.error(&export("sessions")),
        &["`zoe` and `Zoë`", "--label"],
    );
    lab.text(&[&export("sessions/sub-zoe")[..], &["--label", "zoe2"]].concat());
    record("zoe");
    lab.text(&export("sessions"));
    assert!(participants().ends_with("sub-Asa\tÅsa\nsub-zoe2\tzoe\n"));
    let second = "set/sub-zoe2/ses-01/eeg/sub-zoe2_ses-01_task-study_run-02_eeg.vhdr";
    assert!(lab.path().join(second).exists());
}

#[test]
fn sessions_and_exports_that_run_at_once_keep_out_of_each_others_way() {
    let lab = Lab::new();
    let at_once = |commands: Vec<Vec<&str>>| {
        let spawn = |arguments: &Vec<&str>| {
            let mut command = lab.command(arguments);
            command.stdout(std::process::Stdio::null()).spawn().unwrap()
        };
        for mut child in commands.iter().map(spawn).collect::<Vec<_>>() {
            assert!(child.wait().unwrap().success());
        }
    };
    let profile = study(&lab);
    let run = [
        "run",
        &profile,
        "--headless",
        "--speed",
        "max",
        "--seed",
        "1",
        "--subject",
    ];
    at_once(
        ["a", "a", "a", "b", "c", "d"]
            .map(|id| [&run[..], &[id]].concat())
            .into(),
    );
    let checked = lab.json(&["check", "sessions"]);
    assert_eq!(reported(&lab.json(REPORT)).len(), 6);

    let folders = list(&checked["sessions"])
        .iter()
        .map(|one| text(&one["directory"]));
    at_once(
        folders
            .map(|folder| vec!["export", folder, "--to", "bids", "--out", "set"])
            .collect(),
    );
    let n_rows = |name| {
        fs::read_to_string(lab.path().join(name))
            .unwrap()
            .lines()
            .count()
            - 1
    };
    assert_eq!(n_rows("set/participants.tsv"), 4);
    assert_eq!(n_rows("set/sub-a/ses-01/sub-a_ses-01_scans.tsv"), 3);
}
