use inion_sdk::{Control, Plugin, Rows, testing};

use super::*;
use crate::testing::{Rig, metric, trials};

fn setup() -> Setup {
    testing::setup(100.0, &["Cz"], &["low", "high"])
}

fn rig(settings: Settings) -> Rig<NBack> {
    let mut rig = Rig::new(
        Settings {
            letters: 8,
            ..settings
        },
        &setup(),
    );
    rig.step = 5;
    rig.wait(20);
    rig
}

fn control(rig: &mut Rig<NBack>, control: Control, n_samples: usize) {
    rig.send(EventKind::Control(control));
    rig.wait(n_samples);
}

fn count(rig: &Rig<NBack>, test: impl Fn(&EventKind) -> bool) -> usize {
    rig.output
        .events
        .iter()
        .filter(|event| test(&event.what))
        .count()
}

#[test]
fn reactions_are_timed_from_the_screen_and_only_the_first_key_counts() {
    let mut rig = rig(Settings::default());
    control(&mut rig, Control::Start, 100);
    for _ in 0..8 {
        let target = letter(&rig.plugin.shell).unwrap().target;
        let keys = if target {
            ["ArrowLeft", "ArrowRight"]
        } else {
            ["ArrowRight", "ArrowLeft"]
        };
        rig.wait(10);
        let stimulus = rig.plugin.shell.serial();
        rig.send(EventKind::Shown(inion_sdk::Shown {
            stimulus,
            measured: true,
        }));
        rig.wait(45);
        keys.into_iter()
            .for_each(|key| rig.send(EventKind::Response(key.into())));
        rig.wait(145);
    }
    let figures =
        ["hit_rate", "false_alarm_rate", "reaction_ms"].map(|name| metric(&rig.output, name));
    assert_eq!(figures, [Some(1.0), Some(0.0), Some(450.0)]);
    let last = *trials(&rig.output).last().unwrap();
    assert_eq!(last.number("response_time"), Some(0.45));
    assert!(last.flag("response_correct"));
}

#[test]
fn blocks_alternate_and_practice_and_monitoring_follow() {
    let segments = Rows::new(&[&["easy", "5", "low"], &["break", "2"]]);
    let mut rig = rig(Settings {
        blocks: 4,
        practice_s: 10.0,
        segments,
        ..Settings::default()
    });
    for _ in 0..6 {
        control(&mut rig, Control::Start, 1800);
    }
    let words = rig
        .output
        .events
        .iter()
        .filter_map(|event| match &event.what {
            EventKind::Example(example) => Some(format!("{}:{}", example.class, example.group)),
            EventKind::Marker(label) => Some(label.clone()),
            EventKind::Fit => Some("fit".into()),
            EventKind::Finished => Some("finished".into()),
            _ => None,
        });
    let mut words: Vec<String> = words.collect();
    words.dedup();
    assert_eq!(
        words.join(" "),
        "low:1 high:2 low:3 high:4 fit practice:5 fit segment/easy segment/break finished"
    );
}

#[test]
fn a_pause_drops_its_letter_and_the_next_two_are_not_scored() {
    let mut rig = rig(Settings::default());
    control(&mut rig, Control::Start, 1800);
    control(&mut rig, Control::Start, 800);
    control(&mut rig, Control::Pause, 500);
    let is_high = |what: &EventKind| matches!(what, EventKind::Example(one) if one.class == "high");
    assert_eq!(count(&rig, is_high), 3);
    control(&mut rig, Control::Start, 1800);
    assert_eq!(
        (count(&rig, is_high), metric(&rig.output, "unanswered")),
        (8, Some(6.0))
    );
}

#[test]
fn the_operator_names_segments_and_finishes_the_monitoring() {
    let mut rig = rig(Settings {
        blocks: 0,
        ..Settings::default()
    });
    assert!(rig.plugin.act("finish", &[]).is_err());
    control(&mut rig, Control::Start, 300);
    rig.plugin
        .act("segment", &["final".into(), "approach".into()])
        .unwrap();
    rig.plugin.act("finish", &[]).unwrap();
    rig.wait(10);
    let marker = EventKind::Marker("segment/final approach".into());
    for expected in [marker, EventKind::RunEnd(true), EventKind::Finished] {
        assert_eq!(count(&rig, |what| *what == expected), 1, "{expected:?}");
    }
}

#[test]
fn a_faulty_segment_is_refused_by_its_row() {
    let segments = Rows::new(&[&["easy", "5"], &["hard", "soon"]]);
    let refusal = NBack::new(
        Settings {
            segments,
            ..Settings::default()
        },
        &setup(),
    )
    .err();
    assert!(refusal.unwrap().starts_with("segments, row 2"));
}

#[test]
fn cues_cover_a_scored_segment_which_stays_one_trial() {
    let mut rig = rig(Settings {
        blocks: 0,
        segments: Rows::new(&[&["landing", "7", "high"], &["jaw", "5", "clench"]]),
        ..Settings::default()
    });
    control(&mut rig, Control::Start, 2000);
    let (mut cues, mut trials) = (Vec::new(), Vec::new());
    for event in &rig.output.events {
        match &event.what {
            EventKind::Cue(cue) => cues.push(cue.span),
            EventKind::Trial(trial) => trials.push(trial.span),
            _ => {}
        }
    }
    let lengths: Vec<usize> = cues.iter().map(|span| span.len()).collect();
    assert_eq!(lengths, [700, 500, 300, 500]);
    assert_eq!(trials, [Span::new(cues[0].start, cues[2].end)]);
    assert_eq!(count(&rig, |what| *what == EventKind::Finished), 1);
}

#[test]
fn only_letters_that_come_three_times_a_second_are_announced_as_flashes() {
    let announces = |blank_s| {
        let rig = rig(Settings {
            letter_s: 0.1,
            blank_s,
            ..Settings::default()
        });
        let shapes = rig.output.scene.unwrap().shapes;
        shapes.iter().any(|shape| shape.flicker_hz == Some(0.0))
    };
    assert!(announces(0.2) && !announces(0.4));
}
