//! Workload, questionnaires and evoked potentials, end to end. The simulator's figures show that
//! the parts are joined rightly; only those of real EEG say anything about the methods.

use inion_tests::{Lab, Value, data, number, wait_for};

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

/// Runs a demo to its end and verifies its replay.
fn demo(lab: &Lab, line: &str) -> Value {
    let status = lab.json(&words(&format!("demo {line} --out study")));
    assert_eq!(status["protocol"]["state"], "finished");
    lab.verify(directory(&status));
    status
}

fn directory(status: &Value) -> &str {
    status["directory"].as_str().expect("a folder")
}

fn metric(run: &Value, name: &str) -> f64 {
    let value = run["metrics"][name].as_f64();
    value.unwrap_or_else(|| panic!("no {name} in {run}"))
}

/// XDF holds its markers as plain text.
fn is_recorded(status: &Value, marker: &str) -> bool {
    let bytes = std::fs::read(format!("{}/recording.xdf", directory(status))).expect("a recording");
    String::from_utf8_lossy(&bytes).contains(marker)
}

fn detail<'a>(status: &'a Value, id: &str) -> &'a str {
    let mut stages = status["stages"].as_array().expect("stages").iter();
    stages.find(|stage| stage["id"] == id).expect("that stage")["detail"]
        .as_str()
        .expect("a text")
}

#[test]
fn a_workload_session_tells_effort_from_a_clenched_jaw_and_is_reanalysed_offline() {
    let lab = Lab::new();
    let status = demo(&lab, "workload");
    let (last_block, monitoring) = (&status["runs"][3], &status["runs"][4]);
    assert!(metric(last_block, "cv_accuracy") > 0.7 && metric(last_block, "hit_rate") > 0.5);
    assert!((250.0..1200.0).contains(&metric(last_block, "reaction_ms")));
    assert!(metric(monitoring, "index_cruise") < -0.2 && metric(monitoring, "index_landing") > 0.2);
    assert!(metric(monitoring, "p_landing_vs_cruise") < 0.05);
    assert!(metric(monitoring, "relaxing_cues") >= 1.0);
    assert!(monitoring["metrics"]["index_clenching"].is_null());
    assert!(is_recorded(&status, "answer/nasa-tlx/mean/50"));

    let folder = directory(&status);
    let (blocks, task) = (format!("{folder}#1,2,3,4"), format!("{folder}#5"));
    let settings = words("--set decoder.model=fbcsp --set decoder.context=recording");
    let arguments = ["evaluate", "workload", "--train", &blocks, "--test", &task];
    let offline = lab.json(&[&arguments[..], &settings].concat());
    assert!(metric(&offline["runs"][0], "difference_landing_vs_cruise") > 0.2);
    // Segments of 25, 60 and 35 s, in whole pieces of 2 s.
    assert_eq!(offline["runs"][0]["trials"], 59);
    let refusal = lab.error(&[&arguments[..], &settings[2..]].concat());
    assert!(refusal.contains("set model=fbcsp"), "{refusal}");
}

#[test]
fn a_practice_block_gives_filter_bank_csp_its_context() {
    let line = "workload --set decoder.model=fbcsp --set paradigm.practice_s=20";
    let status = demo(&Lab::new(), line);
    assert!(detail(&status, "decoder").contains("context from"));
    assert!(metric(&status["runs"][5], "difference_landing_vs_cruise") > 0.2);
}

#[test]
fn the_operator_monitors_without_calibration_at_a_low_rate() {
    let lab = Lab::new();
    let session = lab.start(&words(
        "run workload --speed 30 --set decoder.model=theta-alpha --set paradigm.blocks=0 \
         --set simulator.rate_hz=125 --set monitor.overload=-1 --set monitor.overload_s=5",
    ));
    session.wait_for_state("waiting");
    session.ctl(&["start", "--force"]);
    session.ctl(&["do", "paradigm", "segment", "reading"]);
    session.wait_seconds(10.0);
    session.ctl(&["mark", "segment/typing"]);
    let status = session.wait_until("the second segment and the alarm", |status| {
        status["runs"][0]["metrics"]["index_typing"].is_number()
            && status["alarms"].to_string().contains("overload")
    });
    assert!(metric(&status["runs"][0], "index_reading").abs() < 1.0);
    assert!(detail(&status, "muscle").contains("only 40-56 Hz"));
    session.ctl(&["do", "paradigm", "finish"]);
    let status = session.wait_for_state("waiting");
    assert_eq!(status["protocol"]["run"], "nasa-tlx");
    assert_eq!(status["runs"][0]["state"], "completed");
    session.quit_and_verify();
}

#[test]
fn questionnaires_come_before_and_after_any_protocol() {
    let lab = Lab::new();
    let profile = "
version: 1
classes: [nontarget, target]
stages:
  - {id: paradigm, plugin: oddball, params: {calibration_runs: 0, test_runs: 1, stimuli: 5}}
  - {id: load, plugin: questionnaire}
  - id: mood
    plugin: questionnaire
    params:
      name: mood
      when: before
      mean: false
      items:
        - {item: sleepy, question: 'How sleepy are you?', low: Alert, high: Very sleepy, max: 9}
";
    lab.write("asking.yaml", profile);
    let status = demo(&lab, "asking.yaml");
    let runs = status["runs"].as_array().unwrap();
    let names: Vec<&Value> = runs.iter().map(|run| &run["name"]).collect();
    assert_eq!(names, ["mood", "test", "nasa-tlx"]);
    assert!(is_recorded(&status, "answer/mood/sleepy/5"));
}

#[test]
fn the_operator_asks_the_questions_while_another_protocol_leads() {
    let lab = Lab::new();
    let session = lab.start(&words("run workload --speed 20 --set paradigm.blocks=0"));
    session.ctl(&["start", "--force"]);
    session.wait_until("the run", |status| status["runs"][0]["state"] == "open");
    session.ctl(&words("do questionnaire ask landing"));
    let status = session.wait_until("the answers", |status| {
        status["runs"][0]["metrics"]["nasa_tlx_1_landing_mean"] == 50.0
    });
    assert_eq!(status["protocol"]["state"], "running");
    session.quit_and_verify();
}

#[test]
fn tones_and_wrong_moves_are_told_from_their_frequent_kin() {
    let lab = Lab::new();
    let tones = "p300 --set paradigm.stimulus=auditory --set simulator.skill=1";
    let (heard, watched) = (demo(&lab, tones), demo(&lab, "error-potential"));
    for run in [&heard["runs"][1], &watched["runs"][1]] {
        assert!(number(&run["auc"]) > 0.6, "{run}");
    }
    assert!(metric(&heard["runs"][1], "difference_uv") > 0.0);
    assert!(metric(&watched["runs"][1], "difference_uv") < 0.0);
}

#[test]
fn the_speller_copies_stops_early_and_spells_freely() {
    let lab = Lab::new();
    let status = demo(&lab, "p300-speller --set simulator.skill=1");
    let copy = &status["runs"][1];
    assert!(metric(copy, "character_accuracy") >= 0.8);
    assert!(metric(copy, "repetitions") < 12.0 && metric(copy, "characters_per_minute") > 2.8);
    assert!(is_recorded(&status, "spelt/K"));
}

#[test]
fn visual_comfort_votes_over_repetitions() {
    let line = "visual-comfort --set paradigm.trials_per_class=60";
    let run = &demo(&Lab::new(), line)["runs"][1];
    assert!(metric(run, "vote_accuracy_1") > 0.6);
    assert!(metric(run, "vote_accuracy_7") > metric(run, "vote_accuracy_1"));
}

#[test]
fn visual_comfort_counts_only_trials_whose_onset_the_stereo_program_reports() {
    let lab = Lab::new();
    let session = lab.start(&words(
        "run visual-comfort --speed 4 --set paradigm.trials_per_class=500",
    ));
    session.wait_for_state("waiting");
    session.ctl(&["start", "--force"]);
    let alarmed = |status: &Value| status["alarms"].to_string().contains("stereo program");
    assert_eq!(
        session.wait_until("the alarm", alarmed)["runs"][0]["trials"],
        0
    );
    wait_for("a trial with an onset", || {
        session.ctl(&["mark", "onset"]);
        (session.status()["runs"][0]["trials"] != 0).then_some(())
    });
    session.quit_and_verify();
}

#[test]
fn real_arithmetic_ranks_above_rest_under_other_peoples_saved_model() {
    let Some(data) = data() else { return };
    let files = |people: &[u32]| -> Vec<String> {
        let file = |class, person, part| {
            format!(
                "{class}={}/eegmat/Subject{person:02}_{part}.edf",
                data.display()
            )
        };
        let pairs = people
            .iter()
            .map(|&person| [file("low", person, 1), file("high", person, 2)]);
        pairs.flatten().collect()
    };
    let lab = Lab::new();
    let evaluate = |line: &str, files: Vec<String>| {
        lab.json(&[words(line), files.iter().map(String::as_str).collect()].concat())
    };
    evaluate(
        "evaluate workload --save-model people.model --train",
        files(&[0, 2, 4]),
    );
    let found = evaluate(
        "evaluate workload --model people.model --test",
        files(&[1, 3, 5]),
    );
    let pairs = found["runs"].as_array().unwrap().chunks(2);
    let ranked =
        pairs.filter(|pair| number(&pair[1]["mean_index"]) > number(&pair[0]["mean_index"]));
    assert_eq!(ranked.count(), 3, "{found}");
}

#[test]
fn a_real_p300_is_found_with_four_dry_electrodes() {
    let Some(data) = data() else { return };
    let folder = std::fs::read_dir(data.join("muse-p300/visual/subject1/session1")).unwrap();
    let mut files: Vec<String> = folder
        .map(|file| file.unwrap().path().display().to_string())
        .collect();
    files.sort();
    let mut arguments = words(
        "evaluate p300 --class nontarget=1 --class target=2 --channels TP9,AF7,AF8,TP10 --train",
    );
    arguments.extend(files.iter().map(String::as_str));
    arguments.insert(arguments.len() - 3, "--test");
    let found = Lab::new().json(&arguments);
    let aucs = found["runs"]
        .as_array()
        .unwrap()
        .iter()
        .map(|run| number(&run["auc"]));
    assert!(aucs.sum::<f64>() / 3.0 > 0.7, "{found}");
}
