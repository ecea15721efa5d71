use inion_math::random::Random;
use inion_sdk::{
    EventKind, Example, Features, Gap, GapKind, Plugin, Probe, Purpose, Request, Span,
    testing::{self, Rig},
};

use super::{Bench, CLASSES, params, setup};
use crate::{
    lda::FeatureLda,
    motor::{Adaptive, CspLda, FgMdm, Mdm, Riemannian, TangentLogistic},
};
use inion_sdk::decoder::{Decoder, Method};

type Lda = Decoder<FeatureLda>;

macro_rules! for_each_method {
    ($check:ident) => {
        $check::<CspLda>();
        $check::<Riemannian<Mdm>>();
        $check::<Riemannian<FgMdm>>();
        $check::<Riemannian<TangentLogistic>>();
        $check::<Adaptive>();
    };
}

fn refit_bias() -> EventKind {
    EventKind::Request(Request::RefitBias)
}

#[test]
fn every_decoder_solves_two_classes_and_three_also_from_a_saved_model() {
    fn check<M: Method>() {
        for n_classes in [2, 3] {
            let mut bench = Bench::<Decoder<M>>::new(n_classes, "");
            bench.calibrate(8);
            assert!(bench.rig.output.decisions.is_empty());
            assert_eq!(
                (bench.metric("cv_accuracy"), bench.alarm()),
                (1.0, String::new()),
                "{}",
                M::NAME
            );
            assert!(bench.accuracy() > 0.9, "{}", M::NAME);
            assert!(bench.next_day("").accuracy() > 0.85, "{}", M::NAME);
        }
    }
    for_each_method!(check);
}

#[test]
fn flat_repeated_and_average_referenced_channels_do_no_harm() {
    fn check<M: Method>() {
        let faults: [fn(&mut [f32]); 3] = [
            |sample| sample[7] = 0.0,
            |sample| sample[7] = sample[0],
            |sample| {
                let mean = sample.iter().sum::<f32>() / 8.0;
                sample.iter_mut().for_each(|value| *value -= mean);
            },
        ];
        for fault in faults {
            let mut bench = Bench::<Decoder<M>>::new(2, "");
            bench.distort = fault;
            bench.calibrate(8);
            assert!(bench.accuracy() > 0.9, "{}", M::NAME);
        }
        let mut dead = Bench::<Decoder<M>>::new(2, "");
        dead.distort = |sample| sample.fill(0.0);
        dead.calibrate(3);
        assert!(dead.accuracy() <= 0.5, "{}", M::NAME);
    }
    for_each_method!(check);
}

#[test]
fn decisions_depend_neither_on_the_steps_nor_on_having_been_heard() {
    fn check<M: Method>() {
        let run = |step: usize, catching_up: bool| {
            let mut bench = Bench::<Decoder<M>>::new(2, "reject_uv=70 window_s=0.9");
            bench.rig.step = step;
            bench.calibrate(3);
            let samples = bench.signal(0);
            bench.rig.next_input().catching_up = catching_up;
            bench.rig.feed(&samples);
            let span = bench.play(1);
            bench
                .rig
                .output
                .decisions
                .retain(|decision| decision.span.end > span.start);
            bench.rig.output.decisions
        };
        assert_eq!(run(8, false).len(), 32);
        assert_eq!(run(8, false), run(3, false), "{}", M::NAME);
        assert_eq!(run(8, false), run(200, true), "{}", M::NAME);
    }
    for_each_method!(check);
}

#[test]
fn cross_validation_stays_near_chance_when_there_is_nothing_to_learn() {
    fn check<M: Method>() {
        let mut bench = Bench::<Decoder<M>>::new(2, "train_step_s=0.125");
        for class in CLASSES[..2].iter().cycle().take(40) {
            let span = bench.play(9);
            bench.mark(class, span, Purpose::Train);
        }
        bench.send(EventKind::Fit);
        assert!(bench.metric("cv_accuracy") < 0.7, "{}", M::NAME);
    }
    for_each_method!(check);
}

#[test]
fn a_fit_that_lacks_a_class_or_is_cancelled_is_an_alarm() {
    let mut bench = Bench::<Decoder<CspLda>>::new(2, "");
    let span = bench.play(0);
    bench.mark("left", span, Purpose::Train);
    bench.mark("right", span, Purpose::Review);
    bench.send(EventKind::Fit);
    assert!(bench.alarm().contains("right has 0 usable trials"));

    bench.calibrate(1);
    let before = bench.rig.plugin.save();
    testing::cancel_after(Some(2));
    bench.calibrate(5);
    assert!(
        bench.alarm().contains("cancelled") && bench.rig.output.condition.as_ref().unwrap().ready
    );
    assert_eq!(bench.rig.plugin.save(), before);
}

#[test]
fn a_probe_is_answered_on_its_span_and_a_gap_is_not_judged() {
    let mut bench = Bench::<Decoder<Riemannian<FgMdm>>>::new(2, "");
    bench.calibrate(5);
    let span = Span::new(bench.rig.now + 10, bench.rig.now + 200);
    bench.send(EventKind::Probe(Probe { id: 7, span }));
    bench.play(1);
    let answer = bench
        .rig
        .output
        .decisions
        .iter()
        .find(|decision| decision.probe == Some(7))
        .unwrap();
    assert_eq!((answer.span, answer.class), (span, Some(1)));

    let span = Span::new(bench.rig.now, bench.rig.now + 3);
    bench.send(EventKind::Gap(Gap {
        span,
        kind: GapKind::Lost,
    }));
    bench.play(0);
    assert!(
        bench
            .rig
            .output
            .decisions
            .iter()
            .all(|made| made.weights.is_empty() == made.span.overlaps(span))
    );
}

#[test]
fn a_model_is_refused_for_other_channels_or_another_plugin() {
    let state = Bench::<Decoder<CspLda>>::new(2, "").rig.plugin.save();
    let mut other = setup(2);
    other.signals[0].swap(0, 1);
    let error = Decoder::<CspLda>::new(params(""), &other)
        .unwrap()
        .restore(&state)
        .unwrap_err();
    assert!(
        error.contains("C3, C4") && error.contains("C4, C3"),
        "{error}"
    );
    let error = Bench::<Decoder<Adaptive>>::new(2, "")
        .rig
        .plugin
        .restore(&state)
        .unwrap_err();
    assert!(error.contains("csp-lda"), "{error}");
}

#[test]
fn refitting_the_bias_mends_a_shifted_decoder() {
    let mut first = Bench::<Decoder<CspLda>>::new(2, "pairs=1");
    first.calibrate(8);
    let mut bench = first.next_day("pairs=1");
    bench.distort = |sample| sample[0] *= 4.0;
    assert!(bench.accuracy() < 0.6);
    bench.teach(4);
    bench.send(refit_bias());
    assert!(bench.accuracy() > 0.9);
}

#[test]
fn the_operator_is_warned_of_a_decoder_that_has_learnt_the_eyes() {
    let mut bench = Bench::<Decoder<Riemannian<FgMdm>>>::new(2, "");
    bench.sources = [7, 1, 2];
    for class in [0, 1].repeat(8) {
        let span = bench.play(9 * class);
        bench.mark(CLASSES[class], span, Purpose::Train);
    }
    bench.send(EventKind::Fit);
    assert!(
        bench.alarm().contains("Fp1, which suggests eye movements"),
        "{}",
        bench.alarm()
    );
    let titles: Vec<_> = bench
        .rig
        .output
        .panels
        .iter()
        .map(|panel| &*panel.title)
        .collect();
    assert_eq!(
        titles,
        ["Calibration", "CSP patterns", "Calibration quality"]
    );
}

#[test]
fn the_quality_features_find_the_hand_areas_whatever_the_order_of_the_classes() {
    for (classes, distance) in [(["right", "left"], 0.0), (["left", "right"], 1.382)] {
        let mut bench = Bench::<Decoder<CspLda>>::new(2, "pairs=1");
        // The first class weakens C3, and the second C4.
        for class in [0, 1].repeat(8) {
            let span = bench.play(class);
            bench.mark(classes[class], span, Purpose::Train);
        }
        bench.send(EventKind::Fit);
        assert!((bench.metric("csp_peak_distance") - distance).abs() < 1e-3);
    }
}

#[test]
fn the_lda_learns_features_answers_probes_and_refits_its_bias() {
    let mut setup = setup(2);
    setup.features = vec!["a".into(), "b".into()];
    let mut rig = Rig::<Lda>::new(params(""), &setup);
    let mut random = Random::new(1);
    let mut trial = |rig: &mut Rig<Lda>, class: usize, shift: f64| {
        let span = Span::new(rig.now, rig.now + 256);
        rig.send(EventKind::Probe(Probe { id: 1, span }));
        for _ in 0..4 {
            let values = vec![
                shift + 8.0 * class as f64 + random.normal(),
                random.normal(),
            ];
            let span = Span::new(rig.now, rig.now + 64);
            rig.next_input().features.push(Features { span, values });
            rig.advance(64);
        }
        rig.send(EventKind::Example(Example {
            class: CLASSES[class].into(),
            span,
            purpose: Purpose::Train,
            group: span.start as u32,
        }));
        rig.output
            .decisions
            .last()
            .filter(|made| made.probe.is_some())
            .and_then(|made| made.class)
    };
    assert_eq!(
        [0, 1, 0, 1].map(|class| trial(&mut rig, class, 0.0)),
        [None; 4]
    );
    rig.send(EventKind::Fit);
    assert_eq!(
        [0, 1].map(|class| trial(&mut rig, class, 20.0)),
        [Some(1), Some(1)]
    );
    rig.send(refit_bias());
    assert_eq!(
        [0, 1].map(|class| trial(&mut rig, class, 20.0)),
        [Some(0), Some(1)]
    );
}
