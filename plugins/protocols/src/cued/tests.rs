use inion_sdk::{Cue, EventKind, Recording, Span, Void, testing};

use super::*;
use crate::testing::{PAUSE, Rig, START, model_loaded, outline, story};

/// At 10 Hz, with a window of the first two seconds after the cue.
fn rig(settings: Settings) -> Rig<Cued> {
    let settings = Settings {
        from_s: 0.0,
        to_s: 2.0,
        ..settings
    };
    Rig::new(settings, &testing::setup(10.0, &["Cz"], &["a", "b"]))
}

fn file(training: Option<bool>, class: Option<&str>) -> EventKind {
    EventKind::RecordingStart(Recording {
        name: "file".into(),
        training,
        class: class.map(String::from),
    })
}

fn cue(class: &str, onset: u64) -> EventKind {
    EventKind::Cue(Cue {
        class: class.into(),
        span: Span::new(onset, onset),
        key: None,
    })
}

fn marker(text: &str) -> EventKind {
    EventKind::Marker(text.into())
}

/// One cue for each letter, so many samples apart.
fn cues(rig: &mut Rig<Cued>, classes: &str, apart: usize) {
    for class in classes.chars() {
        rig.send(cue(&class.to_string(), rig.now));
        rig.wait(apart);
    }
}

fn tell(rig: &mut Rig<Cued>, what: EventKind) {
    rig.send(what);
    rig.advance(0);
}

#[test]
fn training_keeps_the_first_trials_over_all_files_and_drops_a_cut_off_one() {
    let mut rig = rig(Settings {
        trials_per_class: 2,
        ..Settings::default()
    });
    tell(&mut rig, file(Some(true), None));
    cues(&mut rig, "aaa", 20);
    cues(&mut rig, "b", 19);
    tell(&mut rig, EventKind::RecordingEnd);
    tell(&mut rig, file(Some(true), None));
    cues(&mut rig, "abxbb", 20);
    let mut story = story(&rig.output);
    story.retain(|words| !words.starts_with("trial"));
    assert_eq!(
        story.join(", "),
        "train, example a 0-20, example a 20-40, end, train, example b 99-119, example b 139-159"
    );
}

#[test]
fn overlapping_early_and_late_cues_all_become_trials_for_any_cut() {
    for step in [1, 7] {
        let mut rig = rig(Settings::default());
        rig.step = step;
        rig.send(file(Some(false), None));
        rig.send(cue("a", 30));
        rig.send(cue("b", 25));
        rig.wait(100);
        tell(&mut rig, cue("a", 60));
        tell(&mut rig, EventKind::RecordingEnd);
        assert_eq!(
            story(&rig.output).join(", "),
            "test, probe 30-50, probe 25-45, trial b 25-45, trial a 30-50, \
             probe 60-80, trial a 60-80, end, finished"
        );
        let times: Vec<u64> = rig.output.events.iter().map(|event| event.at).collect();
        assert_eq!(times, [0, 0, 0, 45, 50, 100, 100, 100, 100]);
    }
}

#[test]
fn a_live_file_calibrates_on_its_first_trials_unless_a_model_is_loaded() {
    let play = |loaded: bool| {
        let mut rig = rig(Settings {
            calibration_trials: 1,
            ..Settings::default()
        });
        if loaded {
            rig.send(model_loaded());
        }
        rig.send(file(None, None));
        cues(&mut rig, "aba", 30);
        tell(&mut rig, EventKind::RecordingEnd);
        outline(&rig.output)
    };
    assert_eq!(
        play(false),
        "train example trial example trial end fit test probe trial end finished"
    );
    assert_eq!(
        play(true),
        "test probe trial probe trial probe trial end finished"
    );
}

#[test]
fn a_file_with_one_label_is_cut_into_blocks_of_one_group() {
    let mut rig = rig(Settings::default());
    for class in ["a", "b"] {
        rig.send(file(Some(true), Some(class)));
        rig.wait(50);
        tell(&mut rig, EventKind::RecordingEnd);
    }
    let examples = rig
        .output
        .events
        .iter()
        .filter_map(|event| match &event.what {
            EventKind::Example(one) => Some((one.class.as_str(), one.span.start, one.group)),
            _ => None,
        });
    assert_eq!(
        examples.collect::<Vec<_>>(),
        [("a", 0, 1), ("a", 20, 1), ("b", 50, 5), ("b", 70, 5)]
    );
}

#[test]
fn another_program_leads_the_runs_with_markers() {
    let mut rig = rig(Settings {
        calibration_runs: 1,
        scored_runs: 1,
        start_marker: "go".into(),
        end_marker: "stop".into(),
        ..Settings::default()
    });
    cues(&mut rig, "a", 30);
    for _ in 0..2 {
        rig.send(marker("go"));
        cues(&mut rig, "b", 30);
        tell(&mut rig, marker("stop"));
    }
    assert_eq!(
        outline(&rig.output),
        "waiting train example trial end fit waiting test probe trial end finished"
    );
}

#[test]
fn a_pause_drops_the_trial_and_ignores_cues() {
    let mut rig = rig(Settings::default());
    rig.send(START);
    cues(&mut rig, "a", 10);
    rig.send(PAUSE);
    cues(&mut rig, "a", 30);
    rig.send(START);
    cues(&mut rig, "b", 30);
    assert_eq!(
        story(&rig.output),
        ["waiting", "train", "example b 40-60", "trial b 40-60"]
    );
}

#[test]
fn rest_comes_from_between_the_cues_or_from_markers() {
    let rests = |rest_markers: Vec<String>| {
        let mut rig = rig(Settings {
            rest_class: "idle".into(),
            rest_markers,
            ..Settings::default()
        });
        rig.send(file(Some(true), None));
        cues(&mut rig, "axb", 50);
        rig.send(marker("T0"));
        rig.wait(30);
        let mut story = story(&rig.output);
        story.retain(|words| words.contains("idle"));
        story
    };
    assert_eq!(rests(Vec::new()), ["example idle 75-100"]);
    assert_eq!(rests(vec!["T0".into()]), ["example idle 150-170"]);
}

#[test]
fn calibration_waits_for_another_trial_in_place_of_a_void_one() {
    let mut rig = rig(Settings {
        calibration_trials: 1,
        ..Settings::default()
    });
    rig.send(START);
    cues(&mut rig, "a", 30);
    let (span, reason) = (Span::new(0, 20), String::new());
    rig.send(EventKind::Void(Void { span, reason }));
    cues(&mut rig, "ba", 30);
    assert_eq!(
        outline(&rig.output),
        "waiting train example trial example trial example trial end fit test"
    );
}
