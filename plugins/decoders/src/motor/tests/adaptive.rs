//! Adaptation, and the artefact gate.

use inion_math::random::Random;
use inion_sdk::{Channel, EventKind, Plugin, Purpose, Span, testing::Rig};

use super::{Bench, CLASSES, TRIAL, params, setup};
use crate::{Decoder, motor::Adaptive};

type Adapting = Bench<Decoder<Adaptive>>;

fn shift(sample: &mut [f32]) {
    sample[0] *= 4.0;
    sample[1] *= 0.5;
    sample[3] += 0.2 * sample[4];
}

fn rest(bench: &mut Adapting) {
    for _ in 0..5 {
        let span = bench.play(9);
        bench.mark("baseline", span, Purpose::Baseline);
    }
    bench.send(EventKind::Marker(String::new()));
}

#[test]
fn rebias_follows_a_shift_unless_it_is_frozen() {
    let mut first = Adapting::new(2, "");
    first.calibrate(8);
    let mut bench = first.next_day("");
    bench.distort = shift;
    assert_eq!(
        bench.rig.plugin.act("freeze", &[]).unwrap(),
        "adaptation is frozen"
    );
    assert!(bench.accuracy() < 0.6);
    assert!(bench.metric("adaptation_shift") < 1e-6);
    bench.rig.plugin.act("freeze", &[]).unwrap();
    bench.accuracy();
    assert!(bench.accuracy() > 0.9 && bench.metric("adaptation_shift") > 2.0);
}

#[test]
fn the_baseline_alone_cancels_a_shift_between_days() {
    let mut first = Adapting::new(2, "rebias=false");
    rest(&mut first);
    first.calibrate(8);
    for (words, mended) in [
        ("rebias=false", true),
        ("rebias=false baseline=false", false),
    ] {
        let mut bench = first.next_day(words);
        bench.distort = shift;
        rest(&mut bench);
        assert_eq!(bench.accuracy() > 0.9, mended);
    }
}

fn rejected_in(bench: &Adapting, span: Span) -> usize {
    let decisions = bench.rig.output.decisions.iter();
    decisions
        .filter(|made| made.span.start >= span.start && made.weights.is_empty())
        .count()
}

#[test]
fn the_gate_rejects_a_burst_but_gets_used_to_a_lasting_gain_unless_fixed() {
    for (words, stays_shut) in [
        ("reject_uv=70", false),
        ("reject_uv=70 reject_ratio=0", true),
    ] {
        let mut bench = Adapting::new(2, words);
        bench.calibrate(4);
        let quiet = bench.play(0);
        assert_eq!(rejected_in(&bench, quiet), 0);
        bench.distort = |sample| sample[2] *= 20.0;
        let burst = bench.play(0);
        assert_eq!(rejected_in(&bench, burst), 17);
        let later = (0..12)
            .map(|_| bench.play(0))
            .max_by_key(|span| span.start)
            .unwrap();
        assert_eq!(rejected_in(&bench, later) > 0, stays_shut);
        assert_eq!(
            bench.alarm().contains("most windows are rejected"),
            stays_shut
        );
    }
}

#[test]
fn the_gate_rejects_eye_movements_but_not_what_all_three_electrodes_share() {
    let mut setup = setup(2);
    let channel = |kind: &str| Channel {
        name: kind.into(),
        kind: kind.into(),
        position: None,
    };
    setup
        .signals
        .push(["eog", "emg", "eog", "eog"].map(channel).into());
    let mut bench = Adapting::new(2, "");
    bench.rig = Rig::new(params(""), &setup);
    let mut random = Random::new(3);
    let mut play = |bench: &mut Adapting, class: usize, swings_uv: [f32; 4]| {
        let sample = |index| {
            swings_uv.map(|swing| swing * (index as f32 / 8.0).sin() + random.normal() as f32)
        };
        let eog = (0..TRIAL).flat_map(sample).collect();
        bench.rig.next_input().signals = vec![bench.signal(class), eog];
        bench.rig.advance(TRIAL);
        Span::new(bench.rig.now - TRIAL as u64, bench.rig.now)
    };
    for class in [0, 1].repeat(3) {
        let span = play(&mut bench, class, [0.0; 4]);
        bench.mark(CLASSES[class], span, Purpose::Train);
    }
    bench.send(EventKind::Fit);
    let shared = play(&mut bench, 0, [100.0, 900.0, 100.0, 100.0]);
    assert_eq!(rejected_in(&bench, shared), 0);
    let sideways = play(&mut bench, 0, [0.0, 0.0, 100.0, 0.0]);
    assert_eq!(rejected_in(&bench, sideways), 17);
}
