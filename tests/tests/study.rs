//! Long studies: the protocols, the report and the prediction.

use std::{fmt::Write, fs};

use inion_tests::{Lab, Value, data, json, number};

/// Calibration and two feedback runs of eight short trials, on five channels.
const SHORT: &str = "
version: 1
classes: [left, right]
simulator: {rate_hz: 128, channels: [FC3, C3, Cz, C4, FC4]}
stages:
  - {id: filter, plugin: butterworth, params: {low_hz: 8, high_hz: 30}}
  - {id: decoder, plugin: csp-lda}
  - id: paradigm
    plugin: graz
    params: {calibration_runs: 1, feedback_runs: 2, trials_per_class: 4, fixation_s: 0.5,
             cue_s: 1, feedback_s: 2, rest_min_s: 0.5, rest_max_s: 0.5}
  - {id: learning, plugin: learning, inputs: {signal: source}}
";

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

fn lab() -> Lab {
    let lab = Lab::new();
    lab.write("short.yaml", SHORT);
    lab
}

fn visit(lab: &Lab, more: &str) -> Value {
    lab.json(&words(&format!(
        "run short.yaml --headless --speed max --out study {more}"
    )))
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn each<'a>(items: &'a Value, key: &str) -> Vec<&'a str> {
    list(items)
        .iter()
        .filter_map(|item| item[key].as_str())
        .collect()
}

fn page(lab: &Lab) -> String {
    fs::read_to_string(lab.path().join("report.html")).expect("the page")
}

#[test]
fn the_report_has_the_consoles_numbers_and_flags_what_changed() {
    let lab = lab();
    let first = visit(&lab, "--subject a --visit 1 --set simulator.skill=0.4");
    let changes = "--channels C3,Cz,C4 --swap decoder=mdm --set paradigm.cue_s=1.5";
    let second = visit(&lab, &format!("--subject a --visit 2 --seed 2 {changes}"));
    visit(&lab, "--subject b --visit 1");

    let report = lab.json(&words("report study study/sub-a --csv runs.csv"));
    assert_eq!(list(&report["sessions"]).len(), 3);
    assert_eq!(report["sessions"][0]["runs"], first["runs"]);
    assert_eq!(report["sessions"][1]["runs"], second["runs"]);
    assert_eq!(
        each(&report["flags"], "text"),
        [
            "channels dropped: FC3, FC4",
            "decoder: csp-lda → mdm",
            "paradigm.cue_s: 1 → 1.5"
        ]
    );
    assert_eq!(report["drift"][0]["channels"], json!(["C3", "Cz", "C4"]));
    assert_eq!(list(&report["drift"][0]["places"]).len(), 6);
    let sheet = fs::read_to_string(lab.path().join("runs.csv")).unwrap();
    assert_eq!(sheet.lines().count(), 10);

    let (text, page) = (lab.text(&words("report study")), page(&lab));
    for run in &list(&first["runs"])[1..] {
        let accuracy = format!("{:.1}%", 100.0 * number(&run["accuracy"]));
        assert!(text.contains(&accuracy) && page.contains(&accuracy));
    }
    for part in [
        "SIMULATED",
        "Learning curve",
        "Drift map",
        "verdict",
        "Signal quality",
    ] {
        assert!(page.contains(part), "the page lacks {part}");
    }
    assert!(!page.contains("excluded"));
    assert!(!page.contains("<script") && !page.contains("src=") && !page.contains("://"));
}

#[test]
fn the_report_lists_what_the_operator_did_and_survives_damage() {
    let lab = lab();
    let session = lab.start(&words("run short.yaml --speed 10 --out study --subject a"));
    session.ctl(&["note", "<b>sneezed</b>"]);
    session.ctl(&words("swap decoder mdm"));
    session.wait_until("the swap", |status| status["stages"][1]["plugin"] == "mdm");
    let open = lab.json(&words("report study"));
    assert_eq!(open["sessions"][0]["closed"], false);
    session.ctl(&["quit"]);

    let damaged = visit(&lab, "--subject b");
    let journal = format!("{}/journal.jsonl", damaged["directory"].as_str().unwrap());
    fs::write(journal, "not a journal\n").unwrap();
    let (report, _) = lab.json_and_error(&words("report study"));
    assert!(
        report["warnings"][0]
            .as_str()
            .unwrap()
            .contains("journal.jsonl:1")
    );
    let actions = each(&report["sessions"][0]["actions"], "text").join("; ");
    assert!(
        actions.contains("sneezed") && actions.contains("mdm"),
        "{actions}"
    );
    assert!(each(&report["flags"], "text")[0].contains("during the session"));
    assert!(page(&lab).contains("&lt;b&gt;sneezed"));

    assert!(
        lab.error(&words("report study --out short.yaml"))
            .contains("not a report")
    );
    assert!(lab.error(&words("report sockets")).contains("no session"));
}

#[test]
fn a_later_visit_refits_the_bias_and_is_compared_with_the_first() {
    let lab = lab();
    let first = visit(&lab, "--subject a --visit 1");
    let model = first["directory"].as_str().unwrap();
    let later = visit(
        &lab,
        &format!("--subject a --visit 2 --model {model} --set paradigm.refit_bias=true"),
    );
    assert_eq!(
        each(&later["runs"], "name"),
        ["bias refit", "feedback 1", "feedback 2"]
    );
    assert!(later["runs"][0]["accuracy"].is_number());
    assert!(later["runs"][0]["metrics"]["training_shift_alpha"].is_number());
    assert!(
        each(&later["stages"], "detail")[1].contains("biases refitted"),
        "{later}"
    );
    lab.verify(later["directory"].as_str().unwrap());
}

#[test]
fn the_race_follows_its_calibration_between_two_questionnaires() {
    let lab = Lab::new();
    let status = lab.json(&words("demo race --out study"));
    assert_eq!(
        each(&status["runs"], "name"),
        ["before", "baseline", "calibration", "race", "after"]
    );
    // Without any command the short track takes 87.5 s, and at full speed 50 s.
    let time_s = number(&status["runs"][3]["metrics"]["race_time_s"]);
    assert!((50.0..87.5).contains(&time_s), "{time_s}");
    let report = lab.json(&words("report study --no-drift"));
    assert_eq!(list(&report["sessions"][0]["answers"]).len(), 6);
}

#[test]
fn a_cohorts_skill_is_predicted_from_its_sessions_and_traits() {
    let lab = lab();
    let mut traits = String::from("Participant;Skill;Shoe size\n");
    for number in 0..10 {
        let (skill, shoe) = (f64::from(number) / 12.0, 36 + number * 7 % 10);
        let more = format!("--subject p{number} --seed {number} --set simulator.skill={skill}");
        visit(&lab, &format!("{more} --set paradigm.trials_per_class=10"));
        let skill = format!("{skill:.2}").replace('.', ",");
        writeln!(traits, "P{number};{skill};{shoe}").unwrap();
    }
    lab.write("traits.csv", traits + "newcomer;0,9;40\n");
    let found = lab.json(&words(
        "predict study --traits traits.csv --features skill,shoe*",
    ));
    assert_eq!(found["features"][0]["name"], "skill");
    assert!(number(&found["p"]) <= 0.05, "{found}");
    assert!(
        number(&found["participants"][10]["predicted"]) > 0.8,
        "{found}"
    );

    // Figures of the scored runs would give the target away.
    let all = lab.json(&words("predict study --permutations 0"))["features"].to_string();
    assert!(all.contains("class_distinctiveness_alpha") && !all.contains("training_shift"));
}

#[test]
fn closing_the_eyes_raises_real_alpha() {
    let Some(data) = data() else { return };
    let [open, closed] = [("open", 1), ("closed", 2)].map(|(eyes, run)| {
        format!(
            "eyes-{eyes}={}/eegmmidb/S001/S001R0{run}.edf",
            data.display()
        )
    });
    let sites = "predictors.sites=[O1, O2]";
    let found = Lab::new().json(&[
        "evaluate", "baseline", "--test", &open, &closed, "--set", sites,
    ]);
    let peak_db = |run: usize, name: &str| number(&found["runs"][run]["metrics"][name]);
    assert!(
        peak_db(1, "smr_db_closed") > peak_db(0, "smr_db_open") + 3.0,
        "{found}"
    );
}
