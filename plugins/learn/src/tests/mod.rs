//! Against SciPy and scikit-learn (tests/reference/self_paced.py), and on planted effects.

use std::f64::consts::TAU;

use inion_math::{random::Random, stats::argmax};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::{
    Progress, bands,
    fuzzy::{Design, Vocabulary, subtractive_clustering},
    outliers, permutation,
    sample::{self, Label, Sample, UnitScale},
    search,
    spectrum::{Spectrometer, Spectrum},
    svm::Svm,
    validation::{Folds, Validation, balanced_accuracy},
};

fn reference<T: DeserializeOwned>(pointer: &str) -> T {
    let all: Value = serde_json::from_str(include_str!("reference.json")).unwrap();
    T::deserialize(all.pointer(pointer).unwrap()).unwrap()
}

fn labelled<T>(classes: Vec<usize>, values: Vec<T>) -> Vec<Sample<T>> {
    let sample = |(example, (class, value))| {
        let group = example as u32;
        Sample {
            label: Label {
                class,
                example,
                group,
            },
            value,
        }
    };
    classes
        .into_iter()
        .zip(values)
        .enumerate()
        .map(sample)
        .collect()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let near = found
        .iter()
        .zip(expected)
        .all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(
        near && found.len() == expected.len(),
        "{found:?} is not {expected:?}"
    );
}

/// Each class sits in two opposite corners of a square, which no line separates.
fn crossed(seed: u64) -> Vec<Sample> {
    let mut random = Random::new(seed);
    let corner = |index: usize| [index % 2, index / 2 % 2];
    let classes = (0..200).map(|index| corner(index)[0] ^ corner(index)[1]);
    let point = |index| {
        corner(index)
            .map(|side| 30.0 * side as f64 + 5.0 * random.normal())
            .into()
    };
    labelled(classes.collect(), (0..200).map(point).collect())
}

/// Noise on three channels. In class 1, the second also has rhythms from 18 to 22 Hz.
fn spectra_with_planted_band() -> Vec<Sample<Spectrum>> {
    let mut random = Random::new(3);
    let spectrometer = Spectrometer::new(100.0, 100, 4..34, 3, vec![0, 1, 2]).unwrap();
    let mut collection = Vec::new();
    for trial in 0..40 {
        let mut epoch: Vec<f32> = (0..900).map(|_| random.normal() as f32).collect();
        for hz in [18.5, 19.5, 20.5, 21.5]
            .into_iter()
            .filter(|_| trial % 2 == 1)
        {
            let phase = random.uniform(0.0, TAU);
            for (index, sample) in epoch.chunks_mut(3).enumerate() {
                sample[1] += 0.3 * (phase + TAU * hz * index as f64 / 100.0).sin() as f32;
            }
        }
        let label = Label {
            class: trial % 2,
            example: trial,
            group: trial as u32,
        };
        for window in epoch.windows(300).step_by(150) {
            let value = spectrometer.measure(window).unwrap();
            collection.push(Sample { label, value });
        }
    }
    collection
}

#[test]
fn cell_powers_are_scipys_welch_densities() {
    let spectrometer = Spectrometer::new(64.0, 128, 4..30, 1, vec![0]).unwrap();
    let spectrum = spectrometer
        .measure(&reference::<Vec<f32>>("/spectrum/samples"))
        .unwrap();
    let powers: Vec<f64> = (4..30).map(|hz| spectrum.power(0, hz..hz + 1)).collect();
    assert_near(&powers, &reference::<Vec<f64>>("/spectrum/powers"), 1e-3);
}

#[test]
fn the_svm_gives_scikit_learns_decision_values() {
    let samples: Vec<Sample> = labelled(reference("/svm/classes"), reference("/svm/points"));
    let unscaled = UnitScale {
        origins: vec![0.0; 2],
        extents: vec![1.0; 2],
    };
    let svm = Svm::fit(&samples, 3, unscaled, 0.7, 2.0);
    let expected: Vec<Vec<f64>> = reference("/svm/scores");
    for (sample, expected) in samples.iter().step_by(4).zip(expected) {
        let shifted: Vec<f64> = sample.value.iter().map(|value| value + 0.3).collect();
        assert_near(&svm.scores(&shifted), &expected, 5e-3);
    }
}

#[test]
fn the_permutation_test_agrees_with_scipys_anova() {
    for (case, n_classes) in [(0, 2.0), (1, 3.0)] {
        let at = |name: &str| format!("/anova/{case}/{name}");
        let examples = labelled(reference(&at("classes")), reference(&at("values")));
        let evidence = permutation::test_separations(&examples, 5000, 1, Progress::SILENT).unwrap();
        let check = |name: &str, tolerance, of: &dyn Fn(&permutation::Evidence) -> f64| {
            let found: Vec<f64> = evidence.iter().map(of).collect();
            assert_near(&found, &reference::<Vec<f64>>(&at(name)), tolerance);
        };
        let freedom = (18.0 - n_classes) / (n_classes - 1.0);
        check("f", 1e-3, &|e| freedom * e.statistic / (1.0 - e.statistic));
        check("p_alone", 0.03, &|e| e.p_alone);
        check("p_corrected", 0.03, &|e| e.p_corrected);
    }
}

#[test]
fn subtractive_clustering_takes_the_densest_point_of_each_heap() {
    let points = [[0.0], [0.1], [0.12], [0.2], [0.8], [0.9], [1.0]];
    let points: Vec<&[f64]> = points.iter().map(|point| &point[..]).collect();
    assert_eq!(subtractive_clustering(&points, 0.5, 5), [1, 5]);
}

#[test]
fn rules_and_the_svm_separate_what_no_line_can() {
    let (train, test) = (crossed(1), crossed(2));
    let rules = Design::choose(&train, 2, 3).train(&train);
    let svm = Svm::tune(&train, 2);
    assert!(balanced_accuracy(&sample::map(&test, |value| rules.scores(value))) > 0.95);
    assert!(balanced_accuracy(&sample::map(&test, |value| svm.scores(value))) > 0.95);
    let least_familiar = test
        .iter()
        .map(|s| rules.familiarity(&s.value))
        .fold(0.0, f64::min);
    assert!(rules.familiarity(&[80.0, 15.0]) < least_familiar);
}

#[test]
fn rules_are_worded_relative_to_each_other() {
    let samples = crossed(1);
    let rules = Design::cluster(&samples, 2, 0.5, 2).train(&samples);
    let worded = (0..rules.rules.len()).map(|rule| {
        let [a, b] = [0, 1].map(|feature| Vocabulary::THREE.word(&rules, rule, feature).unwrap());
        format!("{a} {b} {}", rules.rules[rule].class)
    });
    let mut worded: Vec<String> = worded.collect();
    worded.sort();
    assert_eq!(
        worded,
        ["high high 0", "high low 1", "low high 1", "low low 0"]
    );
}

#[test]
fn both_selections_find_a_planted_band() {
    let collection = spectra_with_planted_band();
    let windows = sample::map(&collection, |spectrum| spectrum);
    let tested = bands::select(&windows, 1..4, true, 1, Progress::SILENT).unwrap();
    let searched = bands::search(&windows, 1, Progress::SILENT).unwrap();
    for band in [&tested[0], &searched[0]] {
        assert!(
            band.channel == 1 && band.hz.start >= 17 && band.hz.end <= 23,
            "{band:?}"
        );
    }
    assert!(tested[0].hz.len() >= 3, "neighbours are merged: {tested:?}");
    assert_eq!(
        bands::search(&windows, 3, Progress::new(|_, _| false)),
        Err("the fit was cancelled".into())
    );
}

#[test]
fn the_floating_search_drops_a_first_choice_that_others_outdo_together() {
    let merit = |subset: &[usize]| {
        let alone: f64 = subset
            .iter()
            .map(|&member| [5.0, 3.0, 2.0, 1.0][member])
            .sum();
        let has = |members: &[usize]| f64::from(members.iter().all(|m| subset.contains(m)));
        alone + 6.0 * has(&[1, 2]) + 9.0 * has(&[1, 2, 3])
    };
    assert_eq!(
        search::floating(4, 3, merit, Progress::SILENT),
        Ok(vec![1, 2, 3])
    );
}

#[test]
fn few_examples_are_tested_in_every_order() {
    // Of the 6!/(2!·2!·2!) = 90 orders, the 3! that keep the pairs together separate as well.
    let values = [0.0, 0.1, 5.0, 5.1, 9.0, 9.1].map(|value| vec![value]);
    let examples = labelled(vec![1, 1, 0, 0, 2, 2], values.into());
    let evidence = permutation::test_separations(&examples, 1000, 1, Progress::SILENT).unwrap();
    assert_eq!(evidence[0].p_alone, 6.0 / 90.0);
}

#[test]
fn validation_weighs_the_classes_alike_and_needs_them_all() {
    let margins = [-1.0, -2.0, -3.0, 0.5, 1.0, -1.5];
    let scored = labelled(
        vec![0, 0, 0, 0, 1, 1],
        margins.map(|margin| vec![0.0, margin]).into(),
    );
    let found = Validation::of(&scored, 2).unwrap();
    assert_eq!(
        (found.accuracy, found.auc),
        ((0.75 + 0.5) / 2.0, Some(6.0 / 8.0))
    );
    assert!(Validation::of(&scored[..4], 2).is_none());
}

#[test]
fn an_outlier_is_far_beyond_its_own_class_or_alone_and_absurd() {
    let find = |classes: &[usize], sizes: &[f64]| {
        let windows = labelled(classes.into(), sizes.chunks(1).collect());
        let found = outliers::too_large(&windows, 10.0);
        (0..found.len()).filter(|&at| found[at]).collect::<Vec<_>>()
    };
    let classes = [0, 0, 0, 0, 0, 1, 1, 1];
    assert_eq!(
        find(&classes, &[1.0, 2.0, 1.0, 30.0, 1.0, 40.0, 30.0, 50.0]),
        [3]
    );
    assert_eq!(find(&[0, 1], &[1.0, 1e6]), [1]);
    assert!(find(&classes, &[0.0; 8]).is_empty());

    let values = [5.0, 5.2, 4.9, -90.0, 5.1, 70.0, 71.0, 69.0];
    let found = outliers::too_far(&labelled(classes.into(), values.chunks(1).collect()), 10.0);
    assert_eq!(found, values.map(|value| value < 0.0));
}

proptest::proptest! {
    #[test]
    fn folds_hold_each_sample_out_once_and_never_split_an_example(
        examples in proptest::collection::vec((0..3usize, 0..6u32), 2..30),
    ) {
        let windows = examples.into_iter().enumerate().flat_map(|(example, (class, group))| {
            vec![Sample { label: Label { class, example, group }, value: () }; 3]
        });
        let (samples, mut n_held_out) = (&windows.collect::<Vec<_>>(), 0);
        for (train, test) in Folds::by_group(samples, 5).splits(samples) {
            assert!(test.iter().all(|a| train.iter().all(|b| a.label.group != b.label.group)));
        }
        let folds = Folds::for_tuning(samples, 5);
        for fold in 0..folds.count() {
            let (train, test) = folds.split(samples, fold);
            assert!(test.iter().all(|a| train.iter().all(|b| a.label.example != b.label.example)));
            n_held_out += test.len();
        }
        assert_eq!(n_held_out, samples.len());
    }

    #[test]
    fn rules_do_not_depend_on_a_features_unit(factor in 0.001..1000.0f64, offset in -50.0..50.0f64) {
        let samples = &crossed(4)[..40];
        let verdicts = |samples: &[Sample]| -> Vec<usize> {
            let rules = Design::cluster(samples, 2, 0.5, 2).train(samples);
            samples.iter().map(|sample| argmax(&rules.scores(&sample.value))).collect()
        };
        let rescaled = sample::map(samples, |value| vec![value[0] * factor + offset, value[1]]);
        assert_eq!(verdicts(&rescaled), verdicts(samples));
    }
}
