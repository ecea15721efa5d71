use inion_math::random::Random;
use inion_sdk::{
    Content, Decision, Features,
    testing::{self, Rig},
};

use super::*;
use inion_sdk::testing::{alarm, metric, run_start};

fn rig(settings: Settings) -> Rig<Monitor> {
    let setup = Setup {
        features: vec![TENSION.into()],
        ..testing::setup(100.0, &["Cz"], &["low", "high"])
    };
    let mut rig = Rig::new(settings, &setup);
    rig.send(run_start(false));
    rig
}

/// One reading a second, each of the second before it.
fn read(rig: &mut Rig<Monitor>, indices: impl IntoIterator<Item = Option<f64>>, tension_db: f64) {
    for index in indices {
        let span = Span::new(rig.now, rig.now + 100);
        rig.decide(Decision {
            index,
            ..Decision::unjudged(span)
        });
        let values = vec![tension_db];
        rig.next_input().features.push(Features { span, values });
        rig.advance(100);
    }
}

fn mark(rig: &mut Rig<Monitor>, label: &str) {
    rig.send(EventKind::Marker(label.into()));
}

#[test]
fn early_and_late_markers_bound_segments_and_artefacts_are_left_out() {
    let starts = vec!["T1".into()];
    let mut rig = rig(Settings {
        starts,
        ..Settings::default()
    });
    let marker = |at, label: &str| Event {
        at,
        what: EventKind::Marker(label.into()),
    };
    rig.next_input()
        .events
        .push(marker(500, "segment/Take off"));
    read(&mut rig, [Some(-1.0); 5], 0.0);
    read(&mut rig, [Some(0.25), None, Some(0.75), None], 0.0);
    mark(&mut rig, "some stimulus");
    read(&mut rig, [Some(-0.5); 3], 0.0);
    rig.next_input().events.push(marker(900, "T1"));
    read(&mut rig, [Some(-0.5)], 0.0);
    assert_eq!(metric(&rig.output, "index_take_off"), Some(0.5));
    assert_eq!(metric(&rig.output, "index_t1"), Some(-0.5));
    assert_eq!(metric(&rig.output, "artefact_share"), Some(2.0 / 13.0));
    let Content::Plot(plot) = rig.plugin.timeline(rig.now) else {
        panic!("not a plot")
    };
    let gaps: Vec<usize> = (0..13)
        .filter(|&at| plot.series[0].y[at].is_none())
        .collect();
    assert_eq!(gaps, [6, 8]);
}

#[test]
fn only_lasting_overload_outside_training_raises_the_alarm() {
    let mut rig = rig(Settings::default());
    read(
        &mut rig,
        [Some(0.0); 40].into_iter().chain([Some(0.9); 10]),
        0.0,
    );
    read(&mut rig, [None; 40], 0.0);
    assert_eq!(metric(&rig.output, "overloads"), Some(0.0));
    read(&mut rig, [Some(0.9); 30], 0.0);
    assert_eq!(alarm(&rig.output), Some("overload: above +0.5 for 30 s"));
    read(&mut rig, [Some(0.45); 30], 9.0);
    assert!(alarm(&rig.output).unwrap().contains("muscles are tense"));
    read(&mut rig, [Some(0.0); 10], 0.0);
    assert_eq!(
        (alarm(&rig.output), metric(&rig.output, "overloads")),
        (None, Some(1.0))
    );
    rig.send(run_start(true));
    read(&mut rig, [Some(0.9); 60], 0.0);
    assert_eq!(alarm(&rig.output), None);
}

#[test]
fn conditions_are_compared_when_their_segments_end() {
    let (mut rig, mut random) = (rig(Settings::default()), Random::new(5));
    for (name, level) in [("easy", -0.4), ("same", -0.4), ("hard", 0.4)] {
        mark(&mut rig, &format!("segment/{name}"));
        read(
            &mut rig,
            (0..100).map(|_| Some(level + 0.2 * random.normal())),
            0.0,
        );
    }
    assert_eq!(metric(&rig.output, "p_hard_vs_easy"), None);
    rig.send(EventKind::RunEnd(true));
    rig.advance(0);
    let figure = |name| metric(&rig.output, name).unwrap();
    assert!((figure("difference_hard_vs_easy") - 0.8).abs() < 0.1);
    assert!(figure("p_hard_vs_easy") < 0.01 && figure("p_same_vs_easy") > 0.05);
}

#[test]
fn segments_with_like_names_keep_their_own_figures() {
    let mut rig = rig(Settings::default());
    let segments = [
        ("A+", "index_a_plus", 0.5),
        ("A-", "index_a_minus", -0.5),
        ("take-off", "index_take_off", 0.25),
        ("Take off", "index_take_off_2", -0.25),
        ("take off 2", "index_take_off_2_2", 0.75),
    ];
    for (name, _, index) in segments {
        mark(&mut rig, &format!("segment/{name}"));
        read(&mut rig, [Some(index); 4], 0.0);
    }
    for (_, name, index) in segments {
        assert_eq!(metric(&rig.output, name), Some(index), "{name}");
    }
    let difference = metric(&rig.output, "difference_take_off_2_vs_take_off");
    assert_eq!(difference, Some(-0.5));
}
