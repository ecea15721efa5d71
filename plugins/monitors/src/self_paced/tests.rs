//! Dwell, the ROC and the two scorers, on decisions whose truth is known.

use inion_sdk::{
    Control, Cue, EventKind, Plugin, Run, Span, Trial,
    testing::{Rig, setup},
};

use inion_sdk::self_paced::Roc;

use super::{Acceptance, CommandRate, timeline::Settings};

/// Ten decisions a second, each on the last two samples.
fn running<P: Plugin<Params = Settings>>() -> Rig<P> {
    let settings = Settings {
        reaction_s: 0.0,
        ..Settings::default()
    };
    let mut rig = Rig::new(settings, &setup(20.0, &[], &["left", "right"]));
    rig.step = 2;
    rig.send(EventKind::RunStart(Run {
        name: "test".into(),
        training: false,
    }));
    rig
}

fn cue<P: Plugin>(rig: &mut Rig<P>, class: &str, n_decisions: u64) {
    let span = Span::new(rig.now, rig.now + 2 * n_decisions);
    rig.send(EventKind::Cue(Cue {
        class: class.into(),
        span,
        key: None,
    }));
}

/// `l` and `r` are commands, and a dot is a rejection.
fn play<P: Plugin>(rig: &mut Rig<P>, decisions: &str) {
    for letter in decisions.chars() {
        let class = "lr".find(letter).map(|class| class as u32);
        rig.step_deciding(2, class, f64::from(class.is_some()));
    }
}

fn end<P: Plugin>(rig: &mut Rig<P>) {
    rig.send(EventKind::RunEnd(true));
    rig.advance(0);
}

#[test]
fn the_partial_area_is_scikit_learns() {
    #[derive(serde::Deserialize)]
    struct Reference {
        scores: Vec<f64>,
        control: Vec<bool>,
        partial_area: f64,
    }
    let reference: Reference =
        serde_json::from_value(crate::reference::reference("self_paced")).unwrap();
    let windows: Vec<_> = reference
        .scores
        .into_iter()
        .zip(reference.control)
        .collect();
    assert!((Roc::new(&windows).partial_area() - reference.partial_area).abs() < 1e-12);
    assert!((Roc::new(&[(1.0, true), (1.0, false)]).partial_area() - 0.02).abs() < 1e-12);
}

proptest::proptest! {
    #[test]
    fn a_threshold_keeps_its_promise_despite_ties(
        scores in proptest::collection::vec(0..9u8, 2..60),
        rate in 0.0..=1.0f64,
    ) {
        let sides = [true, false].into_iter().cycle();
        let roc = Roc::new(&scores.into_iter().map(f64::from).zip(sides).collect::<Vec<_>>());
        assert!(roc.rates(roc.threshold_for_false_rate(rate)).0 <= rate + 1e-9);
        assert!(roc.rates(roc.threshold_for_true_rate(rate)).1 >= rate - 1e-9);
    }
}

#[test]
fn acceptance_is_counted_by_the_cues_and_leaves_out_pauses_and_foreign_classes() {
    let mut rig = running::<Acceptance>();
    play(&mut rig, ".......l..");
    cue(&mut rig, "left", 10);
    play(&mut rig, "..llllll.r");
    cue(&mut rig, "tongue", 4);
    play(&mut rig, "llll");
    rig.send(EventKind::Control(Control::Pause));
    play(&mut rig, "rrrrrr");
    rig.send(EventKind::Control(Control::Start));
    cue(&mut rig, "rest", 10);
    play(&mut rig, "r.........");
    end(&mut rig);
    let names = [
        "true_acceptance",
        "false_acceptance",
        "precision",
        "accepted_accuracy",
        "true_acceptance_at_10",
    ];
    assert_eq!(
        names.map(|name| rig.metric(name)),
        [0.7, 0.1, 7.0 / 9.0, 6.0 / 7.0, 0.7]
    );

    rig.send(EventKind::RunStart(Run {
        name: "next".into(),
        training: false,
    }));
    play(&mut rig, "l...");
    end(&mut rig);
    assert_eq!(rig.metric("false_acceptance"), 0.25);
}

#[test]
fn false_commands_are_per_minute_of_rest_and_a_marker_lasts_as_long_as_its_trial() {
    let mut rig = running::<CommandRate>();
    play(&mut rig, &".........l".repeat(3));
    cue(&mut rig, "right", 0);
    let start = rig.now;
    play(&mut rig, "..l.r...r.");
    let span = Span::new(start + 4, rig.now);
    rig.send(EventKind::Trial(Trial {
        class: "right".into(),
        span,
        probe: None,
        outcome: None,
        values: Vec::new(),
    }));
    play(&mut rig, &".".repeat(30));
    cue(&mut rig, "left", 5);
    play(&mut rig, ".....");
    end(&mut rig);
    assert!((rig.metric("false_commands_per_minute") - 30.0).abs() < 1e-9);
    let names = ["wrong_commands", "tasks_detected", "command_latency_s"];
    assert_eq!(names.map(|name| rig.metric(name)), [1.0, 0.5, 0.5]);
}

#[test]
fn a_void_task_and_lost_signal_are_neither_missed_commands_nor_rest() {
    let mut rig = running::<Acceptance>();
    play(&mut rig, "l...");
    let (span, kind) = (Span::new(rig.now, rig.now + 8), inion_sdk::GapKind::Lost);
    rig.send(EventKind::Gap(inion_sdk::Gap { span, kind }));
    play(&mut rig, "....");
    cue(&mut rig, "left", 4);
    play(&mut rig, "lll.");
    cue(&mut rig, "left", 4);
    play(&mut rig, "....");
    let (span, reason) = (Span::new(rig.now - 8, rig.now), String::new());
    rig.send(EventKind::Void(inion_sdk::Void { span, reason }));
    end(&mut rig);
    let rates = ["true_acceptance", "false_acceptance"].map(|name| rig.metric(name));
    assert_eq!(rates, [0.75, 0.25]);
}
