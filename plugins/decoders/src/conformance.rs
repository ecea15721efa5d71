//! The cases that every decoder must pass, on a signal that all of them can solve.

use std::f64::consts::TAU;

use inion_math::{covariance::mean_squares, montage, random::Random, stats::argmax};
use inion_sdk::{
    Decision, EventKind, Features, Gap, GapKind, Offer, Params, Plugin, Position, Probe, Request,
    Setting, Setup, Span, Value, Void,
    decoder::Decoder,
    testing::{self, Rig, cancel_after},
};

use crate::{colearn, composed, erp, fuzzy_rules, lda, motor, rebound, reject, ssvep, workload};

const RATE: usize = 128;
const TRIAL: usize = 4 * RATE;
const CHANNELS: [&str; 4] = ["C3", "Cz", "C4", "Oz"];
const FLICKERS: [&str; 2] = ["12Hz", "20Hz"];
const SWITCH: [&str; 2] = ["rest", "20Hz"];

fn setup(classes: [&str; 2], settings: &[(&str, Value)]) -> Setup {
    let mut setup = testing::setup(RATE as f64, &CHANNELS, &classes);
    for channel in &mut setup.signals[0] {
        channel.position = montage::position(&channel.name).map(|[x, y, z]| Position { x, y, z });
    }
    setup.features = CHANNELS.map(|name| format!("{name} power")).into();
    let setting = |(name, value): &(&str, Value)| Setting {
        name: name.to_string(),
        value: value.clone(),
    };
    setup.settings = settings.iter().map(setting).collect();
    setup
}

fn text(word: &str) -> Value {
    Value::Text(word.into())
}

fn keeping_outliers(mut setup: Setup) -> Setup {
    setup.settings.push(Setting {
        name: "outlier_ratio".into(),
        value: Value::Number(0.0),
    });
    setup
}

fn pair(features: &[&str], classifier: &str) -> Setup {
    let features = Value::Texts(features.iter().map(|word| word.to_string()).collect());
    setup(
        FLICKERS,
        &[("features", features), ("classifier", text(classifier))],
    )
}

/// The first class has 12 Hz at C3 and the second 20 Hz at Cz, both locked to the trial's start.
struct Study<P> {
    rig: Rig<P>,
    classes: Vec<String>,
    random: Random,
}

impl<P: Plugin> Study<P> {
    fn new(setup: &Setup) -> Self {
        Self {
            rig: Rig::new(P::Params::read(&setup.settings).unwrap(), setup),
            classes: setup.classes.clone(),
            random: Random::new(1),
        }
    }

    fn next_span(&self) -> Span {
        Span::new(self.rig.now, self.rig.now + TRIAL as u64)
    }

    fn send(&mut self, what: EventKind) {
        self.rig.send(what);
        self.rig.advance(0);
    }

    /// One trial, with `glitch_uv` added to one sample. Each second also brings its log powers.
    fn play(&mut self, class: usize, glitch_uv: f32) {
        let mut samples = Vec::new();
        for index in 0..TRIAL {
            let mut sample = CHANNELS.map(|_| 2.0 * self.random.normal() as f32);
            let phase = TAU * [12.0, 20.0][class] * index as f64 / RATE as f64;
            sample[class] += 6.0 * phase.sin() as f32;
            sample[1] += if index == 200 { glitch_uv } else { 0.0 };
            samples.extend(sample);
        }
        for second in samples.chunks(RATE * CHANNELS.len()) {
            let (most, last) = second.split_at(second.len() - CHANNELS.len());
            let span = Span::new(self.rig.now, self.rig.now + RATE as u64);
            self.rig.feed(most);
            let powers = mean_squares(second, CHANNELS.len()).into_iter();
            let values = powers.map(f64::ln).collect();
            self.rig
                .next_input()
                .features
                .push(Features { span, values });
            self.rig.feed(last);
        }
    }

    fn teach(&mut self, label: usize, class: usize, glitch_uv: f32) {
        self.rig.teach(&self.classes[label], TRIAL as u64);
        self.play(class, glitch_uv);
    }

    /// Eight trials of each class, with the glitch in one of the first class.
    fn gather(&mut self, glitch_uv: f32) {
        for trial in 0..16 {
            self.teach(
                trial % 2,
                trial % 2,
                if trial == 4 { glitch_uv } else { 0.0 },
            );
        }
    }

    fn calibrated(setup: &Setup) -> Self {
        let mut study = Self::new(setup);
        study.gather(0.0);
        study.send(EventKind::Fit);
        study
    }

    fn is_ready(&self) -> bool {
        self.rig.output.condition.as_ref().unwrap().ready
    }

    /// All decisions on six new trials, and how many of those trials ended on the right one.
    fn test(&mut self) -> (Vec<Decision>, usize) {
        self.rig.output.decisions.clear();
        self.random = Random::new(2);
        let is_right = |&class: &usize| {
            let span = self.next_span();
            self.rig.send(EventKind::Probe(Probe { id: 1, span }));
            self.play(class, 0.0);
            let last = self.rig.output.decisions.last();
            last.is_some_and(|last| !last.weights.is_empty() && argmax(&last.weights) == class)
        };
        let n_right = [0, 1, 1, 0, 1, 0].into_iter().filter(is_right).count();
        (self.rig.output.decisions.clone(), n_right)
    }
}

fn does_not_judge_a_gap<P: Plugin>(setup: &Setup) {
    let mut study = Study::<P>::calibrated(setup);
    let span = study.next_span();
    let lost = Span::new(span.start + 100, span.end - 60);
    study.rig.output.decisions.clear();
    study.send(EventKind::Gap(Gap {
        span: lost,
        kind: GapKind::Lost,
    }));
    study.send(EventKind::Probe(Probe { id: 1, span }));
    study.play(0, 0.0);
    let decisions = study.rig.output.decisions.iter();
    let over: Vec<_> = decisions.filter(|one| one.span.overlaps(lost)).collect();
    assert!(!over.is_empty());
    assert!(
        over.iter()
            .all(|one| one.weights.is_empty() && one.class.is_none())
    );
    assert_eq!(study.test().1, 6);
}

/// The example is mislabelled, so learning from it would change the decisions.
fn never_learns_from_a_gap_or_a_void_trial<P: Plugin>(setup: &Setup) {
    let setup = &keeping_outliers(setup.clone());
    let void = |span| {
        EventKind::Void(Void {
            span,
            reason: String::new(),
        })
    };
    let gap = |span| {
        EventKind::Gap(Gap {
            span,
            kind: GapKind::Lost,
        })
    };
    let decisions = |announced: bool, before: Option<fn(Span) -> EventKind>, after: bool| {
        let mut study = Study::<P>::new(setup);
        study.gather(0.0);
        let span = study.next_span();
        before.into_iter().for_each(|event| study.send(event(span)));
        match announced {
            true => study.teach(0, 1, 0.0),
            false => study.play(1, 0.0),
        }
        if after {
            study.send(void(span));
        }
        study.send(EventKind::Fit);
        study.test().0
    };
    let clean = decisions(false, None, false);
    assert!(decisions(true, None, false) != clean);
    assert!(decisions(true, Some(void), false) == clean);
    assert!(decisions(true, None, true) == clean);
    assert!(decisions(true, Some(gap), false) == decisions(false, Some(gap), false));
}

fn sets_a_glitch_aside<P: Plugin>(setup: &Setup) {
    let mut study = Study::<P>::new(setup);
    study.gather(i32::MAX as f32);
    study.send(EventKind::Fit);
    let counted = |name| testing::metric(&study.rig.output, name).is_some_and(|count| count >= 1.0);
    assert!(counted("outlier_training_windows") || counted("unusable_training_trials"));
    assert_eq!(study.test().1, 6);
}

fn survives_a_cancelled_fit<P: Plugin>(setup: &Setup) {
    let cancelled_fit = |study: &mut Study<P>| {
        cancel_after(Some(0));
        study.send(EventKind::Fit);
        cancel_after(None);
        assert!(study.rig.alarm().contains("cancelled"));
    };
    let mut study = Study::<P>::new(setup);
    study.gather(0.0);
    cancelled_fit(&mut study);
    assert!(!study.is_ready());
    study.send(EventKind::Fit);
    assert!(!study.rig.alarm().contains("cancelled"));
    cancelled_fit(&mut study);
    assert!(study.is_ready());
    assert_eq!(study.test().1, 6);
}

fn says_so_without_examples<P: Plugin>(setup: &Setup) {
    let mut study = Study::<P>::new(setup);
    study.gather(0.0);
    study.send(EventKind::Request(Request::DiscardExamples));
    study.send(EventKind::Fit);
    assert!(study.rig.alarm().starts_with("not fitted") && !study.is_ready());
    assert!(study.test().0.is_empty());
}

fn refuses_an_unfit_model<P: Plugin>(setup: &Setup) {
    let mut study = Study::<P>::calibrated(setup);
    let state = study.rig.plugin.save();
    let mut other = setup.clone();
    other.signals[0][1].name = "FCz".into();
    other.features[1] = "FCz power".into();
    other.settings.push(Setting {
        name: "channel".into(),
        value: text("FCz"),
    });
    let refusal = Study::<P>::new(&other)
        .rig
        .plugin
        .restore(&state)
        .unwrap_err();
    assert!(refusal.contains("FCz"), "{refusal}");

    let (mut cut_short, mut newer) = (state.clone(), state.clone());
    cut_short.bytes.truncate(state.bytes.len() - 1);
    newer.version += 1;
    assert!(study.rig.plugin.restore(&cut_short).is_err());
    assert!(study.rig.plugin.restore(&newer).is_err());
    assert!(study.rig.plugin.save() == state);
}

fn restores_and_decides_alike_for_any_step<P: Plugin>(setup: &Setup) {
    let state = Study::<P>::calibrated(setup).rig.plugin.save();
    let [fine, coarse] = [3, 127].map(|step| {
        let mut study = Study::<P>::new(setup);
        study.rig.plugin.restore(&state).unwrap();
        assert!(study.rig.plugin.save() == state);
        study.rig.step = step;
        study.test()
    });
    assert_eq!(fine.1, 6);
    assert!(fine == coarse);
}

macro_rules! cases {
    ($plugin:ty, $setup:expr; $($case:ident),+) => {$(
        #[test]
        fn $case() {
            super::$case::<$plugin>(&$setup);
        }
    )+};
}

macro_rules! trained {
    ($($name:ident: $method:ty = $setup:expr;)+) => {
        const N_TRAINED: usize = [$(stringify!($name)),+].len();
        $(mod $name {
            use super::*;
            cases!(Decoder<$method>, $setup;
                does_not_judge_a_gap,
                never_learns_from_a_gap_or_a_void_trial,
                sets_a_glitch_aside,
                survives_a_cancelled_fit,
                says_so_without_examples,
                refuses_an_unfit_model,
                restores_and_decides_alike_for_any_step
            );
        })+
    };
}

trained! {
    of_adaptive_fgmdm: motor::Adaptive = setup(FLICKERS, &[]);
    of_colearn: colearn::Colearn = setup(FLICKERS, &[]);
    of_composed: composed::Composed = pair(&["csp", "band-power"], "lda");
    of_csp_lda: motor::CspLda = setup(FLICKERS, &[]);
    of_erp: erp::Erp = setup(FLICKERS, &[]);
    of_fgmdm: motor::Riemannian<motor::FgMdm> = setup(FLICKERS, &[]);
    of_fuzzy_rules: fuzzy_rules::FuzzyRules = setup(FLICKERS, &[("features", text("bands"))]);
    of_lda: lda::FeatureLda = setup(FLICKERS, &[]);
    of_mdm: motor::Riemannian<motor::Mdm> = setup(FLICKERS, &[]);
    of_rebound: rebound::Rebound = setup(SWITCH, &[]);
    of_reject: reject::Reject = setup(SWITCH, &[("classifier", text("lda")), ("target_rate", Value::Number(0.0))]);
    of_ssvep_riemann: ssvep::Riemann = setup(FLICKERS, &[]);
    of_tangent_logistic: motor::Riemannian<motor::TangentLogistic> = setup(FLICKERS, &[]);
    of_workload: workload::Workload = setup(FLICKERS, &[]);
}

#[test]
fn the_untrained_decoders_do_not_judge_a_gap() {
    does_not_judge_a_gap::<ssvep::Cca>(&setup(FLICKERS, &[]));
    does_not_judge_a_gap::<ssvep::FilterBankCca>(&setup(FLICKERS, &[]));
}

#[test]
fn no_decoder_of_the_bundle_is_left_out() {
    // The others are `cca`, `fbcca` and the postprocessor `dwell`.
    assert_eq!(crate::Bundle::PLUGINS.len(), N_TRAINED + 3);
}

#[test]
fn every_kind_of_features_works_with_every_classifier() {
    let mut failures = Vec::new();
    for features in ["csp", "fbcsp", "tangent", "band-power", "xdawn", "input"] {
        for classifier in ["lda", "svm", "logistic", "fuzzy"] {
            let setup = pair(&[features], classifier);
            let first = Study::<Decoder<composed::Composed>>::calibrated(&setup);
            let panels = first.rig.output.panels.iter().map(|panel| &*panel.title);
            assert!(panels.eq(["Calibration", "CSP patterns", "Calibration quality"]));
            let mut later = Study::<Decoder<composed::Composed>>::new(&setup);
            later.rig.plugin.restore(&first.rig.plugin.save()).unwrap();
            let (held_out, n_right) = (first.rig.metric("cv_accuracy"), later.test().1);
            if held_out < 0.8 || n_right < 5 {
                failures.push((features, classifier, held_out, n_right));
            }
        }
    }
    assert_eq!(failures, []);
}

#[test]
fn outliers_can_be_kept() {
    let setup = setup(FLICKERS, &[]);
    let [screened, kept] = [setup.clone(), keeping_outliers(setup)].map(|setup| {
        let mut study = Study::<Decoder<motor::CspLda>>::new(&setup);
        study.gather(i32::MAX as f32);
        study.send(EventKind::Fit);
        testing::metric(&study.rig.output, "outlier_training_windows")
    });
    // Two of the half-overlapping windows hold the sample.
    assert_eq!((screened, kept), (Some(2.0), None));
}

#[test]
fn a_trial_that_turns_out_void_after_the_fit_is_unlearnt() {
    let setup = setup(FLICKERS, &[]);
    let mut study = Study::<Decoder<motor::CspLda>>::calibrated(&setup);
    let (clean, span) = (study.rig.plugin.save(), study.next_span());
    study.teach(0, 1, 0.0);
    study.send(EventKind::Fit);
    assert!(study.rig.plugin.save() != clean);
    study.send(EventKind::Void(Void {
        span,
        reason: String::new(),
    }));
    assert_eq!(study.rig.metric("void_training_trials"), 1.0);
    assert_eq!(study.test().0, {
        let mut other = Study::<Decoder<motor::CspLda>>::calibrated(&setup);
        other.play(1, 0.0);
        other.test().0
    });
}
