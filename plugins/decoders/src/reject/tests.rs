//! The reject options on rhythms that each task weakens.

use std::f64::consts::TAU;

use inion_math::{random::Random, stats::mean};
use inion_sdk::{
    EventKind, Plugin,
    testing::{Rig, cancel_after, setup},
};

use super::{
    ladder::Ladder,
    settings::{Family, Features, Held, RejectOption, Settings},
};

type Reject = crate::Decoder<super::Reject>;

const TASKS: [&str; 3] = ["left", "right", "rest"];

/// Three seconds at 80 Hz. Each hand weakens the 11 Hz rhythm of one channel.
fn trial(task: usize, random: &mut Random) -> Vec<f32> {
    let sample = |index: usize| {
        let height = if index % 2 == task { 0.3 } else { 1.5 };
        (random.normal() + height * (TAU * 11.0 * (index / 2) as f64 / 80.0).sin()) as f32
    };
    (0..480).map(sample).collect()
}

fn trained(settings: Settings, classes: &[&str], n_tasks: usize) -> Rig<Reject> {
    let (mut rig, mut random) = (
        Rig::new(settings, &setup(80.0, &["C4", "C3"], classes)),
        Random::new(1),
    );
    for task in (0..n_tasks).cycle().take(12 * n_tasks) {
        rig.teach(TASKS[task], 240);
        rig.feed(&trial(task, &mut random));
    }
    rig.send(EventKind::Fit);
    rig.advance(0);
    rig
}

/// The share of a task's new windows whose class passes a test.
fn share(rig: &mut Rig<Reject>, task: usize, holds: impl Fn(Option<u32>) -> bool) -> f64 {
    let (mut random, start) = (Random::new(2), rig.now);
    for _ in 0..15 {
        rig.feed(&trial(task, &mut random));
    }
    let own = rig
        .output
        .decisions
        .iter()
        .filter(|d| d.span.start >= start);
    mean(
        &own.map(|decision| f64::from(holds(decision.class)))
            .collect::<Vec<_>>(),
    )
}

fn lda(option: RejectOption) -> Settings {
    Settings {
        option,
        classifier: Family::Lda,
        ..Settings::default()
    }
}

#[test]
fn every_option_around_every_classifier_finds_the_commands_and_rejects_rest() {
    use RejectOption::{Amtl1, Amtl2, Class, Specialised, Threshold};
    for classifier in [Family::Lda, Family::Svm, Family::Fuzzy] {
        for option in [Specialised, Class, Threshold, Amtl1, Amtl2] {
            let mut rig = trained(
                Settings {
                    classifier,
                    ..lda(option)
                },
                &TASKS[..2],
                3,
            );
            let found =
                [0, 1].map(|task| share(&mut rig, task, |class| class == Some(task as u32)));
            let accepted_rest = share(&mut rig, 2, |class| class.is_some());
            let fine = found[0] > 0.7 && found[1] > 0.7 && accepted_rest < 0.25;
            assert!(
                fine,
                "{classifier:?} {option:?}: {found:?}, rest {accepted_rest}"
            );
        }
    }
}

#[test]
fn the_operator_moves_the_false_acceptance_and_it_survives_a_save() {
    let settings = Settings {
        features: Features::Search,
        max_features: 3,
        ..lda(RejectOption::Class)
    };
    let mut rig = trained(settings.clone(), &TASKS[..2], 3);
    let mut accepted_at = |rate: &str| {
        rig.plugin.act("false-acceptance", &[rate.into()]).unwrap();
        share(&mut rig, 2, |class| class.is_some())
    };
    assert!(accepted_at("0.01") < 0.07);
    assert!((accepted_at("0.5") - 0.5).abs() < 0.15);
    assert!(rig.plugin.act("false-acceptance", &["10".into()]).is_err());

    let mut restored = Reject::new(settings, &setup(80.0, &["c4", "c3"], &TASKS[..2])).unwrap();
    restored.restore(&rig.plugin.save()).unwrap();
    assert_eq!(
        restored.act("stricter", &[]),
        rig.plugin.act("false-acceptance", &["0.4".into()])
    );
    let mut other = Reject::new(Settings::default(), &setup(80.0, &["Cz"], &TASKS[..2])).unwrap();
    assert!(
        other
            .restore(&rig.plugin.save())
            .unwrap_err()
            .contains("C4, C3")
    );
}

#[test]
fn rest_may_be_one_of_the_profiles_classes_and_is_still_no_command() {
    let mut rig = trained(lda(RejectOption::Specialised), &["rest", "right"], 3);
    assert!(share(&mut rig, 1, |class| class == Some(1)) > 0.9);
    assert!(share(&mut rig, 2, |class| class.is_none()) > 0.75);
    for decision in &rig.output.decisions {
        assert_eq!(
            decision.class.is_none(),
            decision.weights[0] >= decision.weights[1]
        );
    }
}

#[test]
fn without_rest_only_thresholds_on_true_acceptance_can_be_learnt() {
    let rig = trained(lda(RejectOption::Class), &TASKS[..2], 2);
    assert!(rig.alarm().contains("rest has 0 usable trials"));

    let settings = Settings {
        target: Held::TrueAcceptance,
        target_rate: 0.6,
        ..lda(RejectOption::Amtl2)
    };
    let mut rig = trained(settings, &TASKS[..2], 2);
    let accepted = [0, 1].map(|task| share(&mut rig, task, |class| class.is_some()));
    assert!((mean(&accepted) - 0.6).abs() < 0.15, "{accepted:?}");
    assert!(rig.plugin.act("false-acceptance", &["0.1".into()]).is_err());
}

#[test]
fn a_cancelled_fit_keeps_the_model_before_it() {
    let mut rig = trained(lda(RejectOption::Class), &TASKS[..2], 3);
    let state = rig.plugin.save();
    cancel_after(Some(10));
    rig.send(EventKind::Fit);
    rig.advance(0);
    cancel_after(None);
    assert!(rig.alarm().contains("cancelled") && rig.plugin.save() == state);
}

#[test]
fn amtl1_lowers_first_the_threshold_that_admits_no_rest() {
    let control: [&[f64]; 5] = [
        &[0.9, 0.0],
        &[0.8, 0.0],
        &[0.0, 0.6],
        &[0.0, 0.4],
        &[0.0, 0.2],
    ];
    let rest: [&[f64]; 1] = [&[0.85, 0.1]];
    let order =
        |ladder: Ladder| control.map(|own| ladder.levels(own).into_iter().fold(0.0, f64::max));
    assert_eq!(
        order(Ladder::learn(&control, &rest)),
        [0.8, 0.2, 1.0, 0.6, 0.4]
    );
    assert_eq!(
        order(Ladder::learn(&control, &[])),
        [0.8, 0.4, 1.0, 0.6, 0.2]
    );
}

#[test]
fn a_repeated_step_leads_to_the_same_point_from_another_target() {
    let setup = setup(80.0, &["C4", "C3"], &TASKS[..2]);
    let live = Reject::new(Settings::default(), &setup).unwrap();
    let settings = Settings {
        target: Held::TrueAcceptance,
        target_rate: 0.6,
        ..Settings::default()
    };
    let mut rebuilt = Reject::new(settings, &setup).unwrap();
    for (action, rate) in [("stricter", "0.07"), ("looser", "0.15")] {
        let repeated = rebuilt.act(action, &live.resolve(action, &[])).unwrap();
        assert_eq!(
            Ok(repeated),
            rebuilt.act("false-acceptance", &[rate.into()])
        );
    }
}
