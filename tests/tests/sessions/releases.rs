//! What a release stored opens in every later one. These fixtures are never made again.

use std::fs;

use inion_tests::json;

use super::*;

#[test]
fn a_version_1_session_verifies_reports_and_resumes_with_its_own_plugin() {
    let lab = Lab::new();
    copy(&lab, Path::new(&fixture("version-1/session")), "old");
    let kinds = [
        "event", "action", "cancel", "model", "change", "undo", "shadow", "promote", "unshadow",
        "fault", "note", "channels", "resumed",
    ];
    assert!(
        kinds
            .iter()
            .all(|kind| !entries(lab.path().join("old"), kind).is_empty())
    );

    let runs = lab.verify("old")["runs"].clone();
    let stored = outputs(lab.path().join("old"), "run").pop().unwrap();
    for key in ["trials", "confusion", "decisions"] {
        assert_eq!(runs[0][key], stored[key], "{key}");
    }
    assert_eq!(lab.json(&["info", "old"])["events"]["note/a note"], 1);
    assert_says(&lab.text(&["report", "old"]), &["beat"]);

    let status = lab.json(&[
        "resume",
        "old",
        "--headless",
        "--speed",
        "max",
        "--seconds",
        "60",
    ]);
    assert!(status["runs"][0]["trials"].as_u64() > runs[0]["trials"].as_u64());
    lab.verify("old");
}

#[test]
fn a_version_2_session_verifies_with_its_void_trials_and_resumes() {
    let lab = Lab::new();
    copy(&lab, Path::new(&fixture("version-2/session")), "old");
    for kind in ["model", "cancel", "promote", "interrupt", "source"] {
        assert!(!entries(lab.path().join("old"), kind).is_empty(), "{kind}");
    }

    let verified = lab.verify("old");
    let counts = ["samples", "decisions", "trials", "void_trials"].map(|key| &verified[key]);
    assert_eq!(json!(counts), json!([3575, 140, 13, 5]));
    assert_eq!(lab.json(&["info", "old"])["events"]["void/b"], 4);
    assert_says(&lab.text(&["report", "old"]), &["beat"]);

    let flags = ["--headless", "--speed", "max", "--seconds", "60"];
    let status = lab.json(&[&["resume", "old"], &flags[..]].concat());
    assert!(status["runs"][0]["trials"].as_u64() > Some(13));
    lab.verify("old");
}

/// Each profile has the model of its decoder beside it.
#[test]
fn version_1_profiles_run_with_their_models() {
    let lab = Lab::new();
    let files = fs::read_dir(fixture("version-1/models"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let profiles: Vec<_> = files
        .filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "yaml")
        })
        .collect();
    assert!(profiles.len() >= 10);
    for profile in profiles {
        let (profile, model) = (profile.to_string_lossy(), profile.with_extension("json"));
        let status = lab.json(&[
            "run",
            &profile,
            "--model",
            &model.to_string_lossy(),
            "--headless",
            "--speed",
            "max",
            "--seconds",
            "5",
        ]);
        let decoder = stage(&status, "decoder");
        assert_eq!(
            (&decoder["state"], &decoder["ready"]),
            (&json!("running"), &json!(true)),
            "{profile}"
        );
    }
}
