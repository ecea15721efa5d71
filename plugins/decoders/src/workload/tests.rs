use std::f64::consts::TAU;

use inion_math::{random::Random, stats::mean};
use inion_sdk::{
    Gap, GapKind, Plugin, Span,
    decoder::Decoder,
    testing::{self, Rig},
};

use super::*;
use inion_sdk::testing::{alarm, metric};

const RATE: usize = 128;
const CHANNELS: [&str; 8] = ["Fz", "F3", "F4", "Cz", "P3", "P4", "Pz", "Oz"];

/// Load raises frontal theta and lowers parietal alpha.
struct Person {
    rig: Rig<Decoder<Workload>>,
    random: Random,
    /// The amplitude of an alpha source at P3 and P4 that has nothing to do with load.
    distraction: f64,
    spoil: fn(&mut [f32]),
}

fn settings(model: Kind) -> Settings {
    Settings {
        model,
        ..Settings::default()
    }
}

fn setup() -> Setup {
    testing::setup(RATE as f64, &CHANNELS, &["low", "high"])
}

impl Person {
    fn new(settings: Settings) -> Self {
        Self {
            rig: Rig::new(settings, &setup()),
            random: Random::new(3),
            distraction: 0.0,
            spoil: |_| {},
        }
    }

    /// Gives the decisions that lie wholly in this stretch.
    fn work(&mut self, load: f64, noise_uv: f64, seconds: usize) -> Vec<Decision> {
        let start = self.rig.now;
        let mut samples = Vec::new();
        for index in start..start + (seconds * RATE) as u64 {
            let wave = |hz: f64| (TAU * hz * index as f64 / RATE as f64).sin();
            let (theta, alpha) = (
                (4.0 + 3.0 * load) * wave(5.5),
                (7.0 - 3.0 * load) * wave(10.0),
            );
            let other = self.distraction * wave(11.3);
            let sources = [
                theta,
                theta,
                theta,
                0.0,
                alpha + other,
                alpha + other,
                alpha,
                alpha,
            ];
            let mut sample = sources.map(|uv| (uv + noise_uv * self.random.normal()) as f32);
            (self.spoil)(&mut sample);
            samples.extend(sample);
        }
        self.rig.feed(&samples);
        let decisions = self.rig.output.decisions.iter();
        decisions
            .filter(|one| one.span.start >= start)
            .cloned()
            .collect()
    }

    fn index(&mut self, load: f64) -> f64 {
        let decisions = self.work(load, 5.0, 12);
        mean(
            &decisions
                .iter()
                .map(|one| one.index.unwrap())
                .collect::<Vec<_>>(),
        )
    }

    fn announce(&mut self, class: &str, purpose: Purpose, seconds: usize) {
        self.rig.send(EventKind::Example(Example {
            class: class.into(),
            span: Span::new(self.rig.now, self.rig.now + (seconds * RATE) as u64),
            purpose,
            group: 0,
        }));
    }

    fn blocks(mut self, loads: &[f64]) -> Self {
        for (block, &load) in loads.iter().enumerate() {
            self.announce(["low", "high"][block % 2], Purpose::Train, 20);
            self.work(load, 5.0, 20);
        }
        self
    }

    fn fitted(mut self) -> Self {
        self.rig.send(EventKind::Fit);
        self.work(0.0, 5.0, 1);
        self
    }

    fn calibrated(self) -> Self {
        self.blocks(&[0.0, 1.0, 0.0, 1.0]).fitted()
    }
}

#[test]
fn each_learning_model_solves_a_planted_signal_even_with_dependent_channels() {
    let faults: [fn(&mut [f32]); 4] = [
        |_| {},
        |sample| sample[3] = 0.0,
        |sample| sample[1] = sample[0],
        |sample| {
            let average = sample.iter().sum::<f32>() / 8.0;
            sample.iter_mut().for_each(|value| *value -= average);
        },
    ];
    for model in [Kind::BandPower, Kind::Fbcsp] {
        for spoil in faults {
            let mut person = Person {
                spoil,
                ..Person::new(settings(model))
            }
            .calibrated();
            let [low, middle, high] = [0.0, 0.5, 1.0].map(|load| person.index(load));
            assert!(
                low < -0.5 && middle.abs() < 0.4 && high > 0.5,
                "{low} {middle} {high}"
            );
            assert!(metric(&person.rig.output, "cv_accuracy").unwrap() > 0.9);
        }
    }
}

#[test]
fn theta_over_alpha_needs_no_calibration_and_follows_its_formula() {
    let mut person = Person::new(settings(Kind::ThetaAlpha));
    let index = person.work(1.0, 0.0, 6).last().unwrap().index.unwrap();
    assert!(
        (index - (49.0 - 16.0) / (49.0 + 16.0)).abs() < 0.02,
        "{index}"
    );
}

#[test]
fn cross_validation_is_not_fooled_by_blocks_that_differ_for_other_reasons() {
    let person = Person::new(settings(Kind::BandPower))
        .blocks(&[0.0, 1.0, 1.0, 0.0])
        .fitted();
    assert!(metric(&person.rig.output, "cv_accuracy").unwrap() < 0.2);
    let person = Person::new(settings(Kind::BandPower))
        .blocks(&[0.0, 1.0])
        .fitted();
    assert_eq!(metric(&person.rig.output, "cv_accuracy"), None);
    assert!(person.rig.output.condition.unwrap().ready);
}

#[test]
fn a_context_keeps_a_new_source_from_reading_as_low_load() {
    let shift = |context| {
        let settings = Settings {
            context,
            context_directions: 1,
            ..settings(Kind::Fbcsp)
        };
        let mut person = Person::new(settings).blocks(&[0.0, 1.0, 0.0, 1.0]);
        person.distraction = 25.0;
        person.announce("practice", Purpose::Context, 40);
        for load in [0.0, 1.0] {
            person.work(load, 5.0, 20);
        }
        let mut person = person.fitted();
        let (low, high) = (person.index(0.0), person.index(1.0));
        ((low + high).abs() / 2.0, high - low)
    };
    let (plain, practice, recording) = (
        shift(Context::Off),
        shift(Context::Practice),
        shift(Context::Recording),
    );
    assert!(
        practice.0 < plain.0 / 2.0 && practice.1 > 1.0,
        "{plain:?} {practice:?}"
    );
    assert!(recording.0 < 0.2 && recording.1 > 1.0, "{recording:?}");
}

#[test]
fn blinks_clenching_flat_signal_and_lost_samples_are_gaps() {
    let all_gaps = |decisions: &[Decision]| {
        !decisions.is_empty()
            && decisions
                .iter()
                .all(|one| *one == Decision::unjudged(one.span))
    };
    let mut person = Person::new(settings(Kind::BandPower)).calibrated();
    assert!(all_gaps(&person.work(0.0, 20.0, 5)));
    let span = Span::new(person.rig.now, person.rig.now + 3 * RATE as u64);
    person.rig.send(EventKind::Gap(Gap {
        span,
        kind: GapKind::Lost,
    }));
    assert!(all_gaps(&person.work(0.0, 5.0, 3)));
    person.spoil = |sample| sample.fill(0.0);
    assert!(all_gaps(&person.work(0.0, 5.0, 3)));
    person.spoil = |sample| sample[4] += 400.0;
    assert!(all_gaps(&person.work(0.0, 5.0, 25)));
    assert!(
        alarm(&person.rig.output)
            .unwrap()
            .contains("P3 is beyond 150 µV")
    );
    person.spoil = |_| {};
    person.work(0.0, 5.0, 4);
    assert!(person.index(0.0) < -0.5);
    assert_eq!(alarm(&person.rig.output), None);
}

#[test]
fn band_power_outlives_a_lost_channel_and_another_gain() {
    let mut person = Person::new(settings(Kind::BandPower)).calibrated();
    person.spoil = |sample| {
        sample.iter_mut().for_each(|value| *value *= 0.3);
        sample[6] = 0.0;
    };
    person.work(0.0, 5.0, 4);
    assert!(person.index(0.0) < -0.5 && person.index(1.0) > 0.5);
}

#[test]
fn too_few_examples_are_an_alarm_and_give_no_decisions() {
    let person = Person::new(settings(Kind::Fbcsp)).blocks(&[0.0]).fitted();
    assert!(
        alarm(&person.rig.output)
            .unwrap()
            .contains("high has 0 usable windows")
    );
    assert!(person.rig.output.decisions.is_empty());
}

#[test]
fn a_saved_model_works_from_sample_zero_but_not_on_other_channels() {
    let state = Person::new(settings(Kind::Fbcsp))
        .calibrated()
        .rig
        .plugin
        .save();
    let mut later = Person::new(settings(Kind::Fbcsp));
    later.rig.plugin.restore(&state).unwrap();
    assert!(later.index(1.0) > 0.5);
    let fewer = testing::setup(128.0, &CHANNELS[..4], &["low", "high"]);
    let mut other = Decoder::<Workload>::new(settings(Kind::Fbcsp), &fewer).unwrap();
    assert!(
        other
            .restore(&state)
            .unwrap_err()
            .contains("Fz, F3, F4, Cz, P3")
    );
    let mut other = Decoder::<Workload>::new(settings(Kind::BandPower), &setup()).unwrap();
    assert!(other.restore(&state).unwrap_err().contains("model=fbcsp"));
}

#[test]
fn decisions_do_not_depend_on_the_length_of_the_steps() {
    let [short, long] = [5, 97].map(|step| {
        let mut person = Person::new(settings(Kind::Fbcsp));
        person.rig.step = step;
        person.calibrated().work(0.5, 5.0, 6)
    });
    assert!(!short.is_empty());
    assert_eq!(short, long);
}
