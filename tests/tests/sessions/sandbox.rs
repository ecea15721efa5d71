//! Plugins that misbehave.

use std::thread;

use inion_tests::{json, number};

use super::*;

#[test]
fn each_fault_stops_its_stage_and_holds_the_run_while_the_recording_goes_on() {
    for (fault, reason) in [
        ("loop", "time limit"),
        ("trap", "on purpose"),
        ("memory", "512 MB of memory"),
        ("stack", "exhausted its stack"),
        ("flood-bus", "flooded the bus"),
        ("flood-log", "flooded the log"),
        ("steady-flood", "messages a second"),
        ("huge", "limit of 2048 KB"),
        ("nan", "NaN"),
        ("shape", "wrong shape"),
        ("escape", "escape code"),
        ("error", "\u{fffd}[31mit gives up"),
    ] {
        let lab = Lab::new();
        let (swap, fault) = (
            format!("decoder={}", rogue()),
            format!("decoder.fault={fault}"),
        );
        let flags = [
            "--speed",
            "max",
            "--swap",
            &swap,
            "--set",
            &fault,
            "--set",
            "decoder.at_s=30",
            "--set",
            "paradigm.trials_per_class=20",
        ];
        let session = start(&lab, &flags);
        session.ctl(&["start", "--force"]);
        let status = session.wait_for_state("paused");
        assert_eq!(stage(&status, "decoder")["state"], "failed");
        assert_says(text(&stage(&status, "decoder")["detail"]), &[reason]);
        assert_says(&status["alarms"].to_string(), &["decoder failed"]);
        assert_says(&session.refusal(&["start"]), &["restart or swap it"]);
        assert_eq!(session.wait_seconds(0.2)["recording"], true);

        session.ctl(&["swap", "decoder", "csp-lda"]);
        let status = session.wait_until("the run's end", |status| {
            status["runs"][0]["state"] == "completed"
        });
        assert_eq!(
            (&status["runs"][0]["trials"], &status["lost_samples"]),
            (&json!(40), &json!(0))
        );
        session.quit_and_verify();
    }
}

#[test]
fn a_stage_that_fails_on_the_past_restarts_from_its_last_state() {
    let lab = Lab::new();
    let swap = format!("filter={}", fixture("rogue.wasm#rogue-filter"));
    let session = start(
        &lab,
        &[
            "--speed",
            "max",
            "--swap",
            &swap,
            "--set",
            "filter.fault=trap",
            "--set",
            "filter.at_s=60",
        ],
    );
    session.ctl(&["start", "--force"]);
    session.wait_until("the fit", |status| {
        stage(status, "decoder")["ready"] == true
    });
    session.ctl(&["start", "--force"]);
    session.wait_until("the fault", |status| {
        stage(status, "decoder")["state"] == "starved"
    });
    assert_says(
        text(&session.ctl(&["restart", "filter"])["message"]),
        &["last saved state"],
    );
    let status = session.wait_until("the run's end", |status| {
        status["runs"][1]["state"] == "completed"
    });
    assert_eq!(stage(&status, "decoder")["ready"], true);
    session.ctl(&["swap", "decoder", "fgmdm"]);
    session.quit_and_verify();
}

#[test]
fn a_crashed_protocol_restarts_where_it_was() {
    let lab = Lab::new();
    let session = start(
        &lab,
        &[
            "--speed",
            "10",
            "--swap",
            &format!("paradigm={}", fixture("rogue.wasm#metronome")),
        ],
    );
    session.ctl(&["start", "--force"]);
    session.wait_until("trials", |status| {
        status["runs"][0]["trials"].as_u64() >= Some(5)
    });
    assert_says(
        &session.refusal(&["do", "paradigm", "crash"]),
        &["paradigm failed", "as asked"],
    );
    let before = number(&session.wait_seconds(1.0)["runs"][0]["trials"]);
    session.ctl(&["restart", "paradigm"]);
    session.wait_until("more trials", |status| {
        number(&status["runs"][0]["trials"]) > before + 2.0
    });
    session.ctl(&["pause"]);
    let status = session.wait_seconds(1.0);
    assert_eq!(
        stage(&status, "paradigm")["detail"],
        format!("{} trials", status["runs"][0]["trials"])
    );
    assert_eq!(list(&status["runs"]).len(), 1);
    session.quit_and_verify();
}

#[test]
fn a_failed_stage_that_nothing_depends_on_does_not_hold_the_run() {
    let lab = Lab::new();
    let extra = format!(
        "  - {{id: extra, plugin: '{}', params: {{fault: trap, at_s: 5}}}}\nscore: decoder\nrecorded:",
        rogue()
    );
    let profile = lab.write("extra.yaml", SHORT_STUDY.replace("recorded:", &extra));
    let status = lab.json(&["run", &profile, "--headless", "--speed", "max"]);
    assert_eq!(
        (
            &stage(&status, "extra")["state"],
            &status["protocol"]["state"]
        ),
        (&json!("failed"), &json!("finished"))
    );

    let swap = format!("decoder={}", rogue());
    let unattended = [
        "run",
        &profile,
        "--headless",
        "--speed",
        "max",
        "--swap",
        &swap,
        "--set",
        "decoder.fault=nan",
    ];
    assert_says(&lab.error(&unattended), &["decoder has failed", "NaN"]);
}

#[test]
fn long_work_shows_progress_and_its_cancelling_replays() {
    let lab = Lab::new();
    let session = start(&lab, &["--swap", &format!("decoder={}", rogue())]);
    thread::scope(|scope| {
        let thinking = scope.spawn(|| session.ctl(&["do", "decoder", "think"]));
        session.wait_until("progress", |status| status["work"]["what"] == "thinking");
        session.wait_seconds(0.5);
        session.ctl(&["cancel"]);
        assert_eq!(thinking.join().unwrap()["message"], "cancelled");
    });
    session.ctl(&["set", "decoder.at_s=1"]);
    session.wait_seconds(1.0);
    assert_says(
        text(&session.ctl(&["swap", "decoder", "mdm"])["message"]),
        &["not carried over: `think`"],
    );
    session.quit_and_verify();
    assert!(
        number(&outputs(&session.directory, "decision").last().unwrap()["decision"]["index"]) > 0.0
    );
}

#[test]
fn no_label_reaches_a_decoder() {
    let lab = Lab::new();
    let status = complete(&lab, &["--swap", &format!("decoder={}", rogue())]);
    assert_eq!(
        (
            &stage(&status, "decoder")["detail"],
            &status["runs"][2]["trials"]
        ),
        (&json!("0 labels seen"), &json!(10))
    );
}

#[test]
fn a_forbidden_import_is_refused_by_name() {
    let lab = Lab::new();
    let named = |name: &str| [&[name.len() as u8], name.as_bytes()].concat();
    let section = |id: u8, content: Vec<u8>| [vec![id, content.len() as u8], content].concat();
    let import = [
        vec![1],
        named("wasi_snapshot_preview1"),
        named("fd_write"),
        vec![0, 0],
    ]
    .concat();
    lab.write(
        "module.wasm",
        [
            b"\0asm\x01\0\0\0".to_vec(),
            section(1, vec![1, 0x60, 0, 0]),
            section(2, import),
        ]
        .concat(),
    );
    assert_says(
        &lab.error(&["plugin", "check", "module.wasm"]),
        &["module.wasm", "`wasi_snapshot_preview1.fd_write`"],
    );

    let import = [
        vec![1, 0],
        named("wasi:clocks/wall-clock@0.2.0"),
        vec![5, 0],
    ]
    .concat();
    lab.write(
        "component.wasm",
        [
            b"\0asm\x0d\0\x01\0".to_vec(),
            section(7, vec![1, 0x42, 0]),
            section(10, import),
        ]
        .concat(),
    );
    assert_says(
        &lab.error(&["plugin", "check", "component.wasm"]),
        &["`wasi:clocks/wall-clock@0.2.0`"],
    );
}

#[test]
fn plugin_check_passes_a_good_plugin_and_names_what_a_bad_one_fails() {
    let lab = Lab::new();
    assert_eq!(
        lab.json(&["plugin", "check", &fixture("rogue.wasm")])["passed"],
        true
    );
    for (fault, check) in [
        ("loop", "limits"),
        ("blocks", "block size"),
        ("amnesia", "save and restore"),
        ("empty-step", "empty steps"),
        ("gap", "gaps"),
        // The NaN that an x86 processor makes is negative, and the canonical one is positive.
        #[cfg(target_arch = "x86_64")]
        ("nan-bits", "other processors"),
    ] {
        let refusal = lab.error(&[
            "plugin",
            "check",
            &rogue(),
            "--set",
            &format!("fault={fault}"),
            "--set",
            "at_s=1",
        ]);
        assert_says(&refusal, &[&format!("fails on {check}")]);
    }
}

#[test]
fn every_built_in_plugin_passes_plugin_check() {
    let lab = Lab::new();
    for plugin in list(&lab.json(&["plugin", "list"])) {
        assert_eq!(
            lab.json(&["plugin", "check", text(&plugin["name"])])["passed"],
            true
        );
    }
}

#[test]
fn what_a_plugin_prints_reaches_the_log_as_plain_text() {
    let lab = Lab::new();
    let swap = format!("decoder={}", rogue());
    let session = start(&lab, &["--swap", &swap, "--set", "decoder.fault=print"]);
    let status = session.wait_until("the line", |status| {
        status["log"].to_string().contains("now at sample 0")
    });
    assert!(!status["log"].to_string().contains("\\u001b"));
    assert_ne!(stage(&status, "decoder")["state"], "faulted");
    session.quit_and_verify();
}
