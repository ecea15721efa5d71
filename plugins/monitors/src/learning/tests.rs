use inion_math::{kernel::congruence, random::Random};
use inion_sdk::{Content, Run, testing, testing::Rig};
use serde_json::Value;

use super::*;
use inion_sdk::testing::{metric, trial};

use crate::reference::reference;

fn numbers(list: &serde_json::Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

fn matrices(classes: &Value) -> Vec<Vec<Matrix>> {
    let classes: Vec<Vec<Vec<f64>>> = serde_json::from_value(classes.clone()).unwrap();
    let class = |class: Vec<_>| {
        class
            .into_iter()
            .map(|cells| Matrix::from_vec(3, 3, cells))
            .collect()
    };
    classes.into_iter().map(class).collect()
}

#[test]
fn the_measures_agree_with_pyriemann() {
    let case = &reference("paradigms")["learning"];
    let (train, test) = (
        Geometry::of(&matrices(&case["train"])),
        matrices(&case["test"]),
    );
    let three = Geometry::of(&test);
    let corners = |class: &Vec<Matrix>| class.iter().map(|matrix| matrix[0]).collect();
    let ours = [
        Geometry::of(&test[..2]).distinctiveness(),
        three.distinctiveness(),
        three.distinctiveness_from(2),
        three.stability(),
        three.shift_from(&train),
        three.adaptation_to(&train),
        fisher_score(&test.iter().map(corners).collect::<Vec<_>>()),
    ];
    let theirs = numbers(&case["measures"]);
    assert_eq!(theirs.len(), ours.len());
    for (ours, theirs) in ours.iter().zip(theirs) {
        assert!((ours - theirs).abs() < 1e-4, "{ours} against {theirs}");
    }
}

#[test]
fn mixing_the_channels_shifts_the_data_but_leaves_the_skill() {
    let before = matrices(&reference("paradigms")["learning"]["test"]);
    for seed in 0..10 {
        let mut random = Random::new(seed);
        let mixing = Matrix::from_fn(3, 3, |_, _| random.normal());
        let mix = |class: &Vec<Matrix>| class.iter().map(|one| congruence(&mixing, one)).collect();
        let after = Geometry::of(&before.iter().map(mix).collect::<Vec<_>>());
        let before = Geometry::of(&before);
        assert!((after.distinctiveness() - before.distinctiveness()).abs() < 1e-3);
        assert!((after.stability() - before.stability()).abs() < 1e-3);
        assert!(after.shift_from(&before) > 0.3);
    }
}

fn rig() -> Rig<Learning> {
    let setup = testing::setup(128.0, &["C3", "Cz", "C4"], &["left", "right"]);
    Rig::new(Settings::default(), &setup)
}

/// Sixteen trials of noise, in which `right` scales C3 by `contrast`.
fn run(rig: &mut Rig<Learning>, training: bool, contrast: f64, gains: [f64; 3]) {
    let mut random = Random::new(rig.now);
    let name = "run".into();
    rig.send(EventKind::RunStart(Run { name, training }));
    for class in ["left", "right"].repeat(8) {
        let mut gains = gains;
        gains[0] *= if class == "right" { contrast } else { 1.0 };
        let samples = (0..3 * 640).map(|index| (gains[index % 3] * random.normal()) as f32);
        rig.feed(&samples.collect::<Vec<f32>>());
        rig.send(trial(class, Span::new(rig.now - 512, rig.now), None));
    }
    rig.send(EventKind::RunEnd(true));
    rig.wait(8);
}

#[test]
fn a_learner_grows_distinct_at_the_planted_channel() {
    let mut rig = rig();
    run(&mut rig, true, 1.0, [5.0; 3]);
    let at_first = metric(&rig.output, "class_distinctiveness_alpha").unwrap();
    assert_eq!(metric(&rig.output, "training_shift_alpha"), None);
    run(&mut rig, false, 0.4, [5.0; 3]);
    assert!(metric(&rig.output, "class_distinctiveness_alpha").unwrap() > 2.0 * at_first);
    let Content::Maps(maps) = &rig.output.panels[2].content else {
        panic!("the third panel holds no maps");
    };
    let [c3, cz, c4] = maps[0].values[..] else {
        panic!("three channels");
    };
    assert!(c3 > 3.0 * cz.max(c4), "{c3} {cz} {c4}");
}

#[test]
fn a_later_day_is_compared_with_the_saved_training_data() {
    let mut first = rig();
    run(&mut first, true, 0.5, [5.0; 3]);
    first.send(EventKind::Fit);
    first.wait(8);
    let mut later = rig();
    later.plugin.restore(&first.plugin.save()).unwrap();
    run(&mut later, false, 0.5, [5.0; 3]);
    let same = metric(&later.output, "training_shift_alpha").unwrap();
    run(&mut later, false, 0.5, [5.0, 15.0, 5.0]);
    let moved = metric(&later.output, "training_shift_alpha").unwrap();
    assert!(same < 0.5 && moved > 1.5, "{same} {moved}");
}

#[test]
fn artefacts_and_flat_channels_give_words_and_never_a_wrong_number() {
    let mut rig = rig();
    run(&mut rig, false, 1.0, [500.0; 3]);
    let text = rig.output.condition.clone().unwrap().text;
    assert_eq!(text, "run: 0 clean trials, 16 left out; each class needs 3");
    assert!(rig.output.metrics.is_empty());
    run(&mut rig, false, 0.5, [5.0, 0.0, 5.0]);
    assert!(metric(&rig.output, "class_distinctiveness_alpha").unwrap() > 1.0);
}
