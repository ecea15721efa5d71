//! The options of `csp-lda`.

use inion_math::random::Random;
use inion_sdk::{EventKind, Plugin, Rows};

use super::{Bench, params, setup};
use crate::{
    Decoder,
    motor::csp::{self, CspLda},
};

type Csp = Bench<Decoder<CspLda>>;

#[test]
fn each_option_solves_the_planted_signal_in_a_way_of_its_own() {
    let mut seen = Vec::new();
    for words in [
        "",
        "shrinkage=false",
        "penalty=none",
        "penalty=spatial",
        "average=riemannian",
        "average=log-euclidean",
        "average=median",
        "artificial=time artificial_trials=10",
        "artificial=time-frequency artificial_trials=10",
        "band=constrained",
        "band=unconstrained",
        "own_trials=4",
    ] {
        let mut bench = Csp::new(2, words);
        bench.calibrate(6);
        let mut next = bench.next_day(words);
        assert!(next.accuracy() > 0.9, "{words}");
        assert!(
            !seen.contains(&next.rig.output.decisions),
            "{words} changes nothing"
        );
        seen.push(next.rig.output.decisions);
    }
}

#[test]
fn the_chosen_band_lies_at_the_rhythms_planted_at_11_and_12_hz() {
    let mut bench = Csp::new(2, "band=unconstrained");
    bench.calibrate(20);
    let (low_hz, high_hz) = (bench.metric("band_low_hz"), bench.metric("band_high_hz"));
    assert!(
        (8.0..=12.0).contains(&low_hz) && (11.0..=15.0).contains(&high_hz),
        "{low_hz} to {high_hz}"
    );
}

#[test]
fn a_high_price_keeps_a_channel_out_of_the_filters() {
    let accuracy_with_broken = |prices: &[&[&str]]| {
        let mut settings: csp::Settings = params("penalty=weighted");
        settings.prices = Rows::new(prices);
        settings.strengths = vec![1000.0];
        let mut bench = Csp::new(2, "");
        bench.rig.plugin = Decoder::new(settings, &setup(2)).unwrap();
        bench.calibrate(8);
        bench.distort = |sample| sample[7] *= 1000.0;
        bench.accuracy()
    };
    assert!(accuracy_with_broken(&[&["fp1", "1000000"]]) > 0.9);
    assert!(accuracy_with_broken(&[&["fp1", "1"]]) < 0.7);
}

/// Three other people, each in a run of their own.
fn cohort(n_classes: usize, words: &str) -> Csp {
    let mut bench = Csp::new(n_classes, words);
    for person in 0..3 {
        bench.random = Random::new(10 + person);
        bench.teach(5);
        bench.send(EventKind::RunEnd(true));
    }
    bench
}

#[test]
fn pooled_and_ensemble_decoders_need_no_own_trials() {
    for words in [
        "transfer=pooled other_runs=3",
        "transfer=ensemble other_runs=3",
    ] {
        for n_classes in [2, 3] {
            let mut bench = cohort(n_classes, words);
            bench.send(EventKind::Fit);
            assert_eq!(bench.metric("other_runs"), 3.0);
            assert!(bench.next_day("").accuracy() > 0.9, "{words}");
        }
    }
}

#[test]
fn a_loaded_model_brings_its_people_to_a_short_calibration() {
    let mut others = cohort(2, "transfer=pooled other_runs=3");
    others.send(EventKind::Fit);
    for words in ["transfer=multi-user", "penalty=weighted"] {
        let mut bench = others.next_day(words);
        bench.send(EventKind::Fit);
        assert!(bench.alarm().contains("needs own trials"));
        bench.calibrate(2);
        assert_eq!(
            (bench.metric("other_runs"), bench.alarm()),
            (3.0, String::new())
        );
        assert!(bench.accuracy() > 0.9, "{words}");
    }
}

#[test]
fn options_that_cannot_work_are_refused_at_once() {
    for (n_classes, words, hint) in [
        (3, "band=constrained", "two classes"),
        (2, "band=constrained transfer=pooled", "set band to fixed"),
        (1, "", "two classes or more"),
    ] {
        let refused = Decoder::<CspLda>::new(params(words), &setup(n_classes));
        assert!(refused.is_err_and(|error| error.contains(hint)), "{words}");
    }
}
