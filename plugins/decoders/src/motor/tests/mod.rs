//! Each decoder on a planted signal, in which class k weakens source k.

mod adaptive;
mod calibration;
mod decoders;

use std::f64::consts::TAU;

use inion_math::{montage, random::Random, stats::argmax};
use inion_sdk::{
    EventKind, Example, Params, Plugin, Position, Purpose, Setting, Setup, Span, Value,
    testing::{self, Rig},
};

const RATE: usize = 128;
const TRIAL: usize = 2 * RATE;
const CHANNELS: [&str; 8] = ["C3", "C4", "Cz", "FC3", "FC4", "CP3", "CP4", "Fp1"];
const CLASSES: [&str; 3] = ["left", "right", "feet"];

fn setup(n_classes: usize) -> Setup {
    let mut setup = testing::setup(RATE as f64, &CHANNELS, &CLASSES[..n_classes]);
    for channel in &mut setup.signals[0] {
        channel.position = montage::position(&channel.name).map(|[x, y, z]| Position { x, y, z });
    }
    setup
}

fn params<P: Params>(words: &str) -> P {
    P::read(&settings(words)).unwrap()
}

/// Settings from words such as `pairs=2 band=constrained`.
fn settings(words: &str) -> Vec<Setting> {
    let setting = |word: &str| {
        let (name, text) = word.split_once('=').unwrap();
        let value = text
            .parse()
            .map(Value::Number)
            .or(text.parse().map(Value::Flag));
        Setting {
            name: name.into(),
            value: value.unwrap_or_else(|_| Value::Text(text.into())),
        }
    };
    words.split_whitespace().map(setting).collect()
}

/// A decoder, with a made-up participant in front of it.
struct Bench<P> {
    rig: Rig<P>,
    random: Random,
    n_classes: usize,
    /// The channel over each class's source.
    sources: [usize; 3],
    /// What the electrodes do to each sample.
    distort: fn(&mut [f32]),
}

impl<P: Plugin> Bench<P> {
    fn new(n_classes: usize, words: &str) -> Self {
        Self {
            rig: Rig::new(
                params(words),
                &Setup {
                    settings: settings(words),
                    ..setup(n_classes)
                },
            ),
            random: Random::new(1),
            n_classes,
            sources: [0, 1, 2],
            distort: |_| {},
        }
    }

    /// A trial's worth of 12 Hz rhythms in noise; a class beyond the last is rest.
    fn signal(&mut self, class: usize) -> Vec<f32> {
        let phases = [(); 3].map(|()| self.random.uniform(0.0, TAU));
        let mut samples = Vec::new();
        for index in 0..TRIAL {
            let shared = self.random.normal();
            let mut sample = CHANNELS.map(|_| (2.0 * (shared + self.random.normal())) as f32);
            for (source, &channel) in self.sources.iter().enumerate() {
                let phase =
                    phases[source] + TAU * (11.0 + source as f64) * index as f64 / RATE as f64;
                let wave = phase.sin() as f32 * if source == class { 2.0 } else { 6.0 };
                sample[channel] += wave;
                sample[3 + source] += wave / 2.0;
                sample[4 + source] += wave / 2.0;
            }
            (self.distort)(&mut sample);
            samples.extend(sample);
        }
        samples
    }

    fn play(&mut self, class: usize) -> Span {
        let samples = self.signal(class);
        self.rig.feed(&samples);
        Span::new(self.rig.now - TRIAL as u64, self.rig.now)
    }

    fn mark(&mut self, class: &str, span: Span, purpose: Purpose) {
        self.rig.send(EventKind::Example(Example {
            class: class.into(),
            span,
            purpose,
            group: span.start as u32,
        }));
    }

    fn teach(&mut self, trials_per_class: usize) {
        for class in (0..self.n_classes)
            .cycle()
            .take(trials_per_class * self.n_classes)
        {
            let span = self.play(class);
            self.mark(CLASSES[class], span, Purpose::Train);
        }
    }

    fn send(&mut self, what: EventKind) {
        self.rig.send(what);
        self.rig.advance(0);
    }

    fn calibrate(&mut self, trials_per_class: usize) {
        self.teach(trials_per_class);
        self.send(EventKind::Fit);
    }

    /// The share of right decisions in new trials.
    fn accuracy(&mut self) -> f64 {
        let (mut right, mut total) = (0_u32, 0_u32);
        for class in (0..self.n_classes).cycle().take(4 * self.n_classes) {
            let span = self.play(class);
            for decision in self
                .rig
                .output
                .decisions
                .iter()
                .filter(|made| made.span.start >= span.start)
            {
                assert!(decision.weights.iter().all(|weight| weight.is_finite()));
                right += u32::from(decision.class.is_some() && argmax(&decision.weights) == class);
                total += 1;
            }
        }
        f64::from(right) / f64::from(total)
    }

    /// A fresh stage with this one's model.
    fn next_day(&self, words: &str) -> Self {
        let mut next = Self::new(self.n_classes, words);
        next.random = Random::new(2);
        next.rig.plugin.restore(&self.rig.plugin.save()).unwrap();
        next
    }

    fn metric(&self, name: &str) -> f64 {
        self.rig
            .output
            .metrics
            .iter()
            .rfind(|metric| metric.name == name)
            .unwrap()
            .value
    }

    fn alarm(&self) -> String {
        self.rig
            .output
            .condition
            .clone()
            .unwrap()
            .alarm
            .unwrap_or_default()
    }
}
