//! A resumed session is the unbroken one up to the kill, and goes on as that would have.

use std::{fs, os::unix::fs::FileExt, path::PathBuf};

use inion_tests::{json, number};
use rustix::process::Signal;

use super::*;

/// SplitMix64.
struct Random(u64);

impl Random {
    fn below(&mut self, limit: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ (mixed >> 31)) % limit
    }
}

/// Any of them may be refused, depending on what came before.
const COMMANDS: [&str; 20] = [
    "pause",
    "abort",
    "repeat",
    "mark outside",
    "respond Space",
    "note a note",
    "set filter.high_hz=26",
    "set filter.low_hz=10",
    "swap decoder fgmdm",
    "swap decoder csp-lda",
    "undo",
    "exclude C5",
    "include C5",
    "shadow decoder mdm",
    "shadow decoder fgmdm",
    "promote",
    "unshadow",
    "do decoder fit",
    "do extra crash",
    "think and cancel",
];

fn act_at_random(lab: &Lab, session: &Session, random: &mut Random, n_commands: usize) {
    let command = |words: &str| {
        let words: Vec<&str> = words.split(' ').collect();
        lab.command(&[&["ctl", &session.name], &words[..]].concat())
    };
    let attempt = |words: &str| command(words).output().unwrap().status.success();
    for _ in 0..n_commands {
        attempt("start --force");
        session.wait_seconds(1.0 + random.below(6) as f64);
        match COMMANDS[random.below(COMMANDS.len() as u64) as usize] {
            "think and cancel" => {
                let mut thinking = command("do extra think");
                std::thread::scope(|scope| {
                    let thought = scope.spawn(move || thinking.output());
                    while !thought.is_finished() && !attempt("cancel") {}
                });
            }
            "do extra crash" => {
                attempt("do extra crash");
                session.wait_seconds(1.0);
                attempt("restart extra");
            }
            words => drop(attempt(words)),
        }
    }
}

fn cut(path: &Path, n_bytes: u64) {
    let file = fs::File::options().write(true).open(path).unwrap();
    file.set_len(n_bytes).unwrap();
}

fn at(line: &Value) -> u64 {
    line["at"].as_u64().unwrap()
}

/// Keeps the lines up to this sample, and a piece of the next.
fn cut_lines(path: &Path, sample: u64) {
    let all = fs::read_to_string(path).unwrap();
    let kept = (all.split_inclusive('\n').zip(lines(path)))
        .take_while(|(_, line)| at(line) <= sample)
        .map(|(text, _)| text.len());
    cut(path, (kept.sum::<usize>() + 9).min(all.len()) as u64);
}

/// The decisions, events and trials before this sample.
fn results_before(folder: &Path, sample: u64) -> Vec<Value> {
    let mut all = lines(folder.join("outputs.jsonl"));
    all.retain(|line| at(line) < sample && line["output"].get("run").is_none());
    all
}

fn resume<'a>(lab: &'a Lab, folder: &Path) -> Session<'a> {
    lab.start(&["resume", &folder.to_string_lossy(), "--speed", "20"])
}

fn info(lab: &Lab, folder: &Path) -> Value {
    lab.json(&["info", &folder.to_string_lossy()])
}

fn resumed_at(folder: &Path) -> u64 {
    at(entries(folder, "resumed").last().unwrap())
}

/// `INION_TEST_SEEDS=N` tries more sessions.
#[test]
fn any_session_killed_at_any_point_resumes_verifies_and_agrees_with_the_unbroken_one() {
    let n_seeds = std::env::var("INION_TEST_SEEDS").map_or(2, |count| count.parse().unwrap());
    for seed in 1..=n_seeds {
        let (lab, random) = (Lab::new(), &mut Random(seed));
        let extra = format!(
            "  - {{id: extra, plugin: '{}'}}\n  - {{id: decoder",
            rogue()
        );
        let profile = SHORT_STUDY.replace("  - {id: decoder", &extra).replace(
            "skill: 1,",
            "skill: 1, drop_every_s: 37, drop_samples: 200,",
        );
        let (profile, seed_text) = (lab.write("study.yaml", profile), seed.to_string());
        let session = lab.start(&["run", &profile, "--seed", &seed_text, "--speed", "20"]);
        act_at_random(&lab, &session, random, 3);
        session.wait_seconds(30.0);
        act_at_random(&lab, &session, random, 12);
        let n_samples = session.quit_and_verify()["samples"].as_u64().unwrap();
        let unbroken = &session.directory;

        for kill in 0..3 {
            // The recording may have come less far than the logs, or further.
            let folder = copy(&lab, unbroken, &format!("killed-{kill}"));
            let (recording, sample) = (folder.join("recording.xdf"), random.below(n_samples));
            let n_bytes = size(&recording) * (sample + 2000 + random.below(2000)) / n_samples;
            let n_bytes = if kill == 0 { n_bytes * 2 / 3 } else { n_bytes };
            cut(&recording, n_bytes.min(size(&recording)));
            cut_lines(&folder.join("journal.jsonl"), sample);
            let stored_to = sample.saturating_sub(random.below(200));
            cut_lines(&folder.join("outputs.jsonl"), stored_to);
            let n_recorded = info(&lab, &folder)["samples"].as_u64().unwrap();
            let stored = results_before(&folder, n_recorded);
            let case = format!("seed {seed}, killed at sample {sample} with {n_recorded} recorded");

            let resumed = resume(&lab, &folder);
            act_at_random(&lab, &resumed, random, 2);
            let reached = resumed_at(&folder);
            resumed.end_with(Signal::KILL);
            resume(&lab, &folder).quit_and_verify();

            let results = results_before(&folder, reached);
            assert!(results == results_before(unbroken, reached), "{case}");
            assert!(
                results_before(&folder, u64::MAX).starts_with(&stored),
                "{case}"
            );
            let incidents = |folder: &Path, kind| {
                let mut all = entries(folder, kind);
                all.retain(|line| at(line) < reached);
                all
            };
            for kind in ["cancel", "fault", "change"] {
                assert_eq!(
                    incidents(&folder, kind),
                    incidents(unbroken, kind),
                    "{case}"
                );
            }
            let remarks = json!(entries(&folder, "remark")).to_string();
            assert!(!remarks.contains("did not replay"), "{case}: {remarks}");
        }
    }
}

#[test]
fn damaged_or_missing_outputs_are_computed_again() {
    let lab = Lab::new();
    let whole = PathBuf::from(text(&complete(&lab, &["--seed", "1"])["directory"]));
    let n_decisions = |folder: &Path| number(&info(&lab, folder)["streams"][2]["samples"]);
    for damage in ["zeros", "removed"] {
        let folder = copy(&lab, &whole, damage);
        let path = folder.join("outputs.jsonl");
        if damage == "zeros" {
            let file = fs::File::options().write(true).open(&path).unwrap();
            file.write_all_at(&[0; 4096], size(&path) / 2).unwrap();
        } else {
            fs::remove_file(&path).unwrap();
        }
        let runs = resume(&lab, &folder).quit_and_verify()["runs"].clone();
        let reached = resumed_at(&folder);
        assert!(results_before(&folder, reached) == results_before(&whole, reached));
        assert_eq!(
            runs[2]["confusion"],
            lab.verify(&whole)["runs"][2]["confusion"]
        );
        // The recording does not get them a second time.
        assert_eq!(
            n_decisions(&folder),
            outputs(&folder, "decision").len() as f64
        );
    }
}

#[test]
fn the_cue_of_a_trial_that_a_kill_cut_off_is_void() {
    let lab = Lab::new();
    let session = start(&lab, &["--set", "paradigm.feedback_s=19"]);
    session.ctl(&["start", "--force"]);
    session.wait_until("a cue", |status| status["protocol"]["cue"].is_string());
    inion_tests::wait_for("the cue on disk", || {
        let stored = json!(outputs(&session.directory, "event")).to_string();
        stored.contains("Cue").then_some(())
    });
    session.wait_seconds(1.0);
    session.end_with(Signal::KILL);
    let verified = resume(&lab, &session.directory).quit_and_verify();
    assert_eq!(verified["runs"][0]["void_trials"], 1);
    let events = info(&lab, &session.directory)["events"].to_string();
    assert!(
        events.contains("void/") && !events.contains("cue/"),
        "{events}"
    );
}

#[test]
fn a_run_of_outside_cues_is_closed() {
    let lab = Lab::new();
    let flags = ["--class", "left=L", "--class", "right=R", "--speed", "10"];
    let session = start(&lab, &flags);
    session.ctl(&["start", "--force"]);
    session.ctl(&["mark", "L"]);
    inion_tests::wait_for("a trial", || outputs(&session.directory, "trial").pop());
    session.end_with(Signal::KILL);
    let resumed = resume(&lab, &session.directory);
    let run = &resumed.status()["runs"][0];
    assert_eq!(
        (&run["state"], &run["trials"]),
        (&json!("aborted"), &json!(1))
    );
    resumed.quit_and_verify();
}

#[test]
fn a_file_is_read_on_with_its_rate_and_unit_and_from_where_it_now_lies() {
    let lab = Lab::new();
    let rows = (0..3000).map(|row| format!("{},{}\n", row % 7, row % 5));
    let table = format!("C3,C4\n{}", rows.collect::<String>());
    lab.write("signal.csv", table);
    let play = |words: &[&str]| lab.json(&[words, &["--headless", "--speed", "max"]].concat());
    let begin = [
        "run",
        "monitor",
        "--source",
        "file:signal.csv",
        "--rate",
        "100",
        "--unit",
        "mV",
    ];
    let unbroken = text(&play(&begin)["directory"]).to_owned();
    let broken = text(&play(&[&begin[..], &["--seconds", "5"]].concat())["directory"]).to_owned();
    fs::rename(lab.path().join("signal.csv"), lab.path().join("moved.csv")).unwrap();
    play(&[
        "resume",
        &broken,
        "--source",
        "file:moved.csv",
        "--seconds",
        "10",
    ]);
    play(&["resume", &broken]);

    let signal = |folder: &str| {
        let path = Path::new(folder).join("recording.xdf");
        let mut follower = inion_recordings::xdf::Follower::open(&path, 1).unwrap();
        let mut values = Vec::new();
        while follower.read(&mut values).unwrap() > 0 {}
        values
    };
    assert_eq!(signal(&broken)[2 * 2999], 3000.0);
    assert!(signal(&broken) == signal(&unbroken));
}
