//! Void trials, trials' values and outside markers in exports and in the report.

use std::{collections::BTreeMap, fs};

use inion_tests::{json, number};
use rustix::process::Signal;

use super::*;

const FORMATS: [(&str, &str); 5] = [
    ("edf", "a.edf"),
    ("bdf", "a.bdf"),
    ("brainvision", "a.vhdr"),
    ("xdf", "a.xdf"),
    ("csv", "a.csv"),
];

/// A table whose cells have no commas.
fn table(lab: &Lab, format: &str, flags: &[&str]) -> Vec<BTreeMap<String, String>> {
    let export = [
        "export", "sessions", "--to", format, "--out", "t.csv", "--force",
    ];
    lab.text(&[&export, flags].concat());
    let content = fs::read_to_string(lab.path().join("t.csv")).unwrap();
    let mut rows = content
        .lines()
        .map(|line| line.split(',').map(String::from));
    let names = rows.next().unwrap();
    rows.map(|row| names.clone().zip(row).collect()).collect()
}

fn events(lab: &Lab, path: &str) -> Value {
    lab.json(&["info", path])["events"].clone()
}

fn count(events: &Value, prefix: &str) -> usize {
    let all = events.as_object().unwrap().iter();
    let chosen = all.filter(|(label, _)| label.starts_with(prefix));
    chosen.map(|(_, count)| number(count) as usize).sum()
}

/// The session's events, which every export must have too.
fn events_in_every_format(lab: &Lab, folder: &Path) -> Value {
    let folder = folder.to_str().unwrap();
    let recorded = events(lab, folder);
    for (format, name) in FORMATS {
        lab.text(&["export", folder, "--to", format, "--out", name]);
        assert_eq!(events(lab, name), recorded, "{format}");
    }
    recorded
}

#[test]
fn trials_without_signal_are_void_in_every_export_and_in_the_report() {
    let lab = Lab::new();
    let outages = [
        "--set",
        "simulator.drop_every_s=25",
        "--set",
        "simulator.drop_samples=384",
    ];
    let folder = folder_of(&complete(&lab, &outages));
    let (n_valid, n_void) = (
        outputs(&folder, "trial").len(),
        outputs(&folder, "void").len(),
    );
    assert!(n_valid >= 10 && n_void >= 2, "{n_valid}, {n_void}");

    let events = events_in_every_format(&lab, &folder);
    assert_eq!(
        (count(&events, "cue/"), count(&events, "void/")),
        (n_valid, n_void)
    );
    // EEGLAB names an event by its description, the second field.
    let markers = fs::read_to_string(lab.path().join("a.vmrk")).unwrap();
    let n_named = |name: &str| markers.matches(&format!(",{name},")).count();
    assert_eq!(n_named("left") + n_named("right"), n_valid);
    assert_eq!(n_named("void_left") + n_named("void_right"), n_void);

    let trials = table(&lab, "trials", &["--cut-off-trials"]);
    let (void, valid): (Vec<_>, Vec<_>) = trials.iter().partition(|row| row["void"] == "TRUE");
    assert_eq!((valid.len(), void.len()), (n_valid, n_void));
    for row in void {
        assert_eq!(
            [&row["trial"], &row["correct"], &row["void_reason"]],
            ["", "", "lost-signal"]
        );
    }
    let runs = table(&lab, "runs", &[]);
    let in_runs = runs
        .iter()
        .map(|run| run["void_trials"].parse::<usize>().unwrap());
    assert_eq!(in_runs.sum::<usize>(), n_void);

    let report = lab.json(&["report", "sessions"]);
    assert_eq!(list(&report["sessions"][0]["void_trials"]).len(), n_void);
    let printed = lab.text(&["report", "sessions"]);
    assert_eq!(printed.matches("signal was lost").count(), n_void);
}

#[test]
fn a_trial_that_a_quit_or_a_kill_cut_off_is_void_without_a_resume() {
    for killed in [false, true] {
        let lab = Lab::new();
        let session = start(&lab, &["--speed", "20", "--set", "paradigm.feedback_s=14"]);
        session.ctl(&["start", "--force"]);
        session.wait_until("two trials", |status| {
            status["runs"][0]["trials"].as_u64() >= Some(2)
        });
        // The session stands still while its files are looked at.
        let folder = session.directory.to_str().unwrap();
        inion_tests::wait_for("a trial under way", || {
            session.signal(Signal::CONT);
            session.wait_seconds(0.1);
            session.signal(Signal::STOP);
            let last_cue = outputs(folder, "event")
                .into_iter()
                .rev()
                .find_map(|output| output["event"]["what"]["Cue"]["span"]["start"].as_f64())?;
            let since_s = (number(&lab.json(&["info", folder])["samples"]) - last_cue) / 128.0;
            (1.0..5.0).contains(&since_s).then_some(())
        });
        if killed {
            session.end_with(Signal::KILL);
        } else {
            session.signal(Signal::TERM);
            session.end_with(Signal::CONT);
        }

        let events = events_in_every_format(&lab, &session.directory);
        let n_trials = table(&lab, "trials", &[]).len();
        assert_eq!(
            (count(&events, "cue/"), count(&events, "void/")),
            (n_trials, 1)
        );
        assert_eq!(
            table(&lab, "trials", &["--cut-off-trials"]).len(),
            n_trials + 1
        );
        let report = lab.json(&["report", "sessions", "--no-drift"]);
        assert_eq!(report["sessions"][0]["runs"][0]["void_trials"], 1);
    }
}

#[test]
fn outside_text_is_no_event_of_inions_own_in_any_export() {
    let lab = Lab::new();
    let session = start(&lab, &["--speed", "20"]);
    let texts = [
        "gap/lost/50",
        "gap/lost",
        "BAD_gap/cut",
        "void/left",
        "cue/up",
        "run-end",
    ];
    for text in texts {
        session.ctl(&["mark", text]);
    }
    session.wait_seconds(2.0);
    session.quit_and_verify();
    let events = events_in_every_format(&lab, &session.directory);
    assert_eq!(count(&events, "outside:"), texts.len());
    assert_eq!(count(&events, ""), texts.len(), "{events}");
}

#[test]
fn a_trials_named_values_are_columns_of_the_trials_and_of_bids() {
    let lab = Lab::new();
    let path = folder_of(&complete(&lab, &["--seconds", "30"])).join("outputs.jsonl");
    let mut stored = String::new();
    for mut line in lines(&path) {
        let trial = line.pointer_mut("/output/event/event/what/Trial");
        if let Some(trial) = trial {
            trial["values"] = json!([
                {"name": "began", "value": trial["span"]["start"]},
                {"name": "class", "value": "=face"},
            ]);
            let unscored = line.to_string().replace("\"left\"", "\"catch\"");
            stored.extend(unscored.contains("catch").then(|| unscored + "\n"));
        }
        stored += &format!("{line}\n");
    }
    fs::write(&path, stored).unwrap();

    let trials = table(&lab, "trials", &[]);
    let n_of = |class: &str| trials.iter().filter(|row| row["class"] == class).count();
    assert!(n_of("left") > 0 && n_of("catch") == n_of("left"));
    for row in &trials {
        assert_eq!(row["began"], format!("{}.0", row["start_sample"]));
        assert_eq!(row["value_class"], "'=face");
        assert_eq!(row["trial"].is_empty(), row["class"] == "catch");
    }
    let written = lab.json(&["export", "sessions", "--to", "bids", "--out", "set"]);
    let mut files = list(&written["files"]).iter().map(text);
    let events = files.find(|file| file.ends_with("events.tsv")).unwrap();
    let events = fs::read_to_string(lab.path().join(events)).unwrap();
    assert!(events.starts_with("onset\tduration\ttrial_type\tsample\tclass\tbegan\tvalue_class\n"));
    assert!(events.lines().all(|row| row.split('\t').count() == 7));
    for row in &trials {
        let (start, class) = (&row["start_sample"], &row["class"]);
        assert_says(
            &events,
            &[&format!("\ttrial\t{start}\t{class}\t{start}.0\t'=face\n")],
        );
    }
}
