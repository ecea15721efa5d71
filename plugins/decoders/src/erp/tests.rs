use inion_math::{Matrix, kernel::dot, random::Random, score::auc, stats::by_class};
use inion_sdk::{Event, Example, Gap, GapKind, Probe, testing::Rig};

use inion_learn::{extractor::evoked::*, sample::Label};
use inion_sdk::{Plugin, Purpose, decoder::Decoder};

use super::*;
use crate::reference::read;
use inion_sdk::testing::metric;

fn setup() -> inion_sdk::Setup {
    inion_sdk::testing::setup(128.0, &["Fz", "Cz", "Pz", "Oz"], &["nontarget", "target"])
}

const METHODS: [Method; 3] = [Method::XdawnTangent, Method::XdawnLda, Method::FisherLda];
/// From one stimulus to the next, and the samples in an epoch.
const PERIOD: u64 = 64;
const LENGTH: u64 = 102;

#[test]
fn filters_and_tangent_vectors_agree_with_pyriemann_and_scipy() {
    let epochs: Vec<Matrix> = (read::<Vec<Vec<f64>>>("evoked", "epochs").iter())
        .map(|values| Matrix::from_row_slice(4, 12, values))
        .collect();
    let epochs: Vec<&Matrix> = epochs.iter().collect();
    let classes = by_class(&epochs, &read::<Vec<usize>>("evoked", "labels"), 2).unwrap();
    let xdawn = xdawn(&average(&classes[1]), &total_covariance(&epochs), 2);
    for (name, filters) in [("xdawn", xdawn), ("fisher", fisher(&classes, 2))] {
        for (found, expected) in filters
            .row_iter()
            .zip(read::<Vec<Vec<f64>>>("evoked", name))
        {
            let found: Vec<f64> = found.iter().copied().collect();
            assert!((dot(&found, &expected).abs() - 1.0).abs() < 1e-9, "{name}");
        }
    }
    let labelled = (classes.iter().enumerate()).flat_map(|(class, own)| {
        let label = Label {
            class,
            example: 0,
            group: 0,
        };
        own.iter().map(move |&value| Sample { label, value })
    });
    let extractor = Evoked::fit(&labelled.collect::<Vec<_>>(), &Filters::XdawnTangent(2)).unwrap();
    for (epoch, expected) in epochs
        .iter()
        .zip(read::<Vec<f64>>("evoked", "tangent_products"))
    {
        let found = dot(&extractor.features(epoch), &extractor.features(epochs[0]));
        assert!((found - expected).abs() < 0.01, "{found} {expected}");
    }
}

/// Every fifth stimulus is followed by a parietal wave, under noise that all channels share.
struct Study {
    rig: Rig<Decoder<Erp>>,
    random: Random,
    response_uv: f64,
    spoil: fn(&mut [f32]),
    /// How many samples after their onsets the markers arrive; negative when they are early.
    delay: i64,
}

impl Study {
    fn new(method: Method) -> Self {
        Self {
            rig: Rig::new(
                Settings {
                    method,
                    ..Settings::default()
                },
                &setup(),
            ),
            random: Random::new(4),
            response_uv: 6.0,
            spoil: |_| {},
            delay: 0,
        }
    }

    fn play(&mut self, n_stimuli: u32, training: bool) {
        let first = self.rig.now + 5 * PERIOD;
        let onset = |stimulus: u32| first + PERIOD * u64::from(stimulus);
        let mut due = (0..n_stimuli).peekable();
        while self.rig.now < onset(n_stimuli + 10) {
            let now = self.rig.now;
            while let Some(id) = due.next_if(|&id| onset(id) as i64 + self.delay <= now as i64) {
                let span = Span::new(onset(id), onset(id) + LENGTH);
                let class = if id % 5 == 0 { "target" } else { "nontarget" }.into();
                let example = Example {
                    class,
                    span,
                    purpose: Purpose::Train,
                    group: id,
                };
                self.rig.send(match training {
                    true => EventKind::Example(example),
                    false => EventKind::Probe(Probe { id, span }),
                });
            }
            let mut samples = Vec::new();
            for index in now..now + PERIOD {
                let since = ((index + 5 * PERIOD - first) % (5 * PERIOD)) as f64;
                let wave = self.response_uv * (-((since - 42.0) / 8.0).powi(2)).exp();
                let common = 8.0 * self.random.normal();
                let mut sample = [0.1, 0.6, 1.0, 0.4]
                    .map(|gain| (gain * wave + common + 3.0 * self.random.normal()) as f32);
                (self.spoil)(&mut sample);
                samples.extend(sample);
            }
            self.rig.feed(&samples);
        }
    }

    fn calibrated(mut self) -> Self {
        self.play(150, true);
        self.rig.send(EventKind::Fit);
        self.rig.advance(0);
        self
    }

    /// The log odds of each test stimulus, and whether it was a target.
    fn test(&mut self) -> Vec<(f64, bool)> {
        self.play(100, false);
        let score = |one: Decision| {
            (
                (one.weights[1] / one.weights[0]).ln(),
                one.probe.unwrap().is_multiple_of(5),
            )
        };
        self.rig.output.decisions.drain(..).map(score).collect()
    }
}

#[test]
fn each_method_solves_a_planted_response_even_with_dependent_channels() {
    let faults: [fn(&mut [f32]); 4] = [
        |_| {},
        |sample| sample[3] = 0.0,
        |sample| sample[1] = sample[0],
        |sample| {
            let [a, b, c, d] = [sample[0], sample[1], sample[2], sample[3]];
            sample
                .iter_mut()
                .for_each(|value| *value -= (a + b + c + d) / 4.0);
        },
    ];
    for (method, spoil) in METHODS
        .into_iter()
        .flat_map(|one| faults.map(|fault| (one, fault)))
    {
        let mut study = Study {
            spoil,
            ..Study::new(method)
        }
        .calibrated();
        let found = auc(&study.test()).unwrap();
        assert!(found > 0.85, "{method:?} {found}");
        assert!(metric(&study.rig.output, "cv_auc").unwrap() > 0.8);
    }
}

#[test]
fn without_a_response_the_decoder_claims_next_to_no_evidence() {
    for method in METHODS {
        let mut study = Study {
            response_uv: 0.0,
            ..Study::new(method)
        }
        .calibrated();
        let size: f64 = study
            .test()
            .iter()
            .map(|(odds, _)| odds.abs() / 100.0)
            .sum();
        assert!(
            size < 0.4 && metric(&study.rig.output, "cv_auc").unwrap() < 0.65,
            "{size}"
        );
    }
}

#[test]
fn early_and_late_markers_and_any_step_give_the_same_verdicts() {
    let [prompt, early, late] = [(0, 8), (-256, 3), (512, 64)].map(|(delay, step)| {
        let mut study = Study {
            delay,
            ..Study::new(Method::XdawnTangent)
        };
        study.rig.step = step;
        study.calibrated().test()
    });
    assert_eq!(prompt.len(), 100);
    assert_eq!((&early, &late), (&prompt, &prompt));
}

#[test]
fn a_saved_model_judges_all_but_broken_rejected_and_misshapen_epochs() {
    let state = Study::new(Method::XdawnLda).calibrated().rig.plugin.save();
    let mut rig = Rig::<Decoder<Erp>>::new(
        Settings {
            reject: Reject::Always,
            ..Settings::default()
        },
        &setup(),
    );
    rig.plugin.restore(&state).unwrap();
    let lost = Gap {
        span: Span::new(250, 252),
        kind: GapKind::Lost,
    };
    rig.next_input().events.push(Event {
        at: 250,
        what: EventKind::Gap(lost),
    });
    for (id, length) in [(0, LENGTH), (1, LENGTH), (2, LENGTH), (3, 64)] {
        let span = Span::new(200 * u64::from(id), 200 * u64::from(id) + length);
        rig.send(EventKind::Probe(Probe { id, span }));
    }
    let mut samples = vec![1.0; 4 * 800];
    samples[4 * 450] = 300.0;
    rig.feed(&samples);
    let judged: Vec<bool> = rig
        .output
        .decisions
        .iter()
        .map(|one| one.class.is_some())
        .collect();
    assert_eq!(judged, [true, false, false, false]);
    assert!(
        rig.output
            .condition
            .unwrap()
            .alarm
            .unwrap()
            .contains("lasts 0.50 s")
    );
}

#[test]
fn too_few_examples_are_an_alarm() {
    let mut study = Study::new(Method::XdawnTangent);
    study.play(12, true);
    study.rig.send(EventKind::Fit);
    assert!(study.test().is_empty());
    let condition = study.rig.output.condition.unwrap();
    assert!(
        !condition.ready
            && condition
                .alarm
                .unwrap()
                .contains("target has 3 usable epochs")
    );
}
