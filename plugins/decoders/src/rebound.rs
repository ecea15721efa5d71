//! A one-electrode switch on the beta rebound that follows a foot movement.
//!
//! After Lotte 2008, §6.2.

use std::collections::VecDeque;

use inion_learn::spectrum::{Spectrometer, Spectrum};
use inion_math::stats::{mean, standard_deviation};
use inion_sdk::{
    Action, ArgumentKind, Cadence, Content, Decision, Description, Epochs, EventKind, Gauge, Input,
    Mood, Output, Plugin, PortKind, Purpose, Result, Role, Setup, Span, State, decode, encode,
    params,
};
use serde::{Deserialize, Serialize};

const STATE_VERSION: u32 = 1;
const POWERS_PER_SECOND: usize = 10;
const MIN_BASELINE_S: usize = 5;
const MAX_DEVIATIONS: f64 = 20.0;

/// A baseline below this, in µV², comes from an electrode that records nothing.
const FLAT_POWER: f64 = 1e-9;

params! {
    pub struct Settings {
        /// The electrode over the foot area.
        channel: String = "Cz".into();
        /// The lower edge of the beta band.
        low_hz: usize = 16, 1..=100;
        /// The upper edge of the beta band.
        high_hz: usize = 24, 3..=120;
        /// How many band powers, each of the last second and 100 ms apart, are averaged.
        averaged: usize = 4, 1..=20;
        /// The threshold, in standard deviations above the baseline's mean.
        deviations: f64 = 3.0, 0.0..=20.0;
        /// Examples of this class are the baseline.
        rest_class: String = "rest".into();
    }
}

/// Of the control signal, in µV².
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Baseline {
    mean: f64,
    deviation: f64,
}

pub struct Rebound {
    settings: Settings,
    n_classes: usize,
    /// The class that the switch gives: the last one but rest.
    on_class: usize,
    spectrometer: Spectrometer,
    cadence: Cadence,
    epochs: Epochs<()>,
    powers: VecDeque<f64>,
    /// The control signal at rest, since the last fit.
    resting: Vec<f64>,
    baseline: Option<Baseline>,
    moved_deviations: Option<f64>,
    failure: Option<String>,
    changed: bool,
    n_decisions: usize,
}

impl Plugin for Rebound {
    type Params = Settings;

    fn describe() -> Description {
        let set = Action::new(
            "deviations",
            "Set the threshold, in deviations above the baseline",
        );
        Description::new(
            Role::Decoder,
            "rebound",
            "Switches on when beta power at one electrode passes its baseline",
        )
        .inputs(&[PortKind::Signal])
        .outputs(&[PortKind::Decisions, PortKind::Panel])
        .action(Action::new("stricter", "Raise the threshold").key('['))
        .action(Action::new("looser", "Lower the threshold").key(']'))
        .action(set.argument("count", ArgumentKind::Number))
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        let on_class = setup
            .classes
            .iter()
            .rposition(|class| *class != settings.rest_class);
        Ok(Self {
            n_classes: setup.classes.len(),
            on_class: on_class.ok_or("the profile needs a class other than rest")?,
            spectrometer: Spectrometer::new(
                setup.rate_hz,
                setup.samples(1.0) as usize,
                settings.low_hz..settings.high_hz,
                setup.channels().len(),
                vec![setup.channel(&settings.channel)?],
            )?,
            cadence: Cadence::new(setup.rate_hz, POWERS_PER_SECOND as f64),
            epochs: Epochs::new(setup),
            powers: VecDeque::new(),
            resting: Vec::new(),
            baseline: None,
            moved_deviations: None,
            failure: None,
            changed: true,
            n_decisions: 0,
            settings,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.epochs.push(input, input.signal());
        let mut ends = self.cadence.within(input.span).peekable();
        for event in &input.events {
            match &event.what {
                EventKind::Example(example)
                    if example.purpose != Purpose::Review
                        && example.class == self.settings.rest_class =>
                {
                    self.epochs.want(example.span, ());
                }
                EventKind::Fit => {
                    while let Some(end) = ends.next_if(|&end| end <= event.at) {
                        self.decide(end, output);
                    }
                    self.gather();
                    (self.failure, self.changed) = (self.fit().err(), true);
                }
                _ => {}
            }
        }
        self.gather();
        ends.for_each(|end| self.decide(end, output));
        if !input.catching_up && std::mem::take(&mut self.changed) {
            match &self.failure {
                Some(failure) => output.alarm(self.baseline.is_some(), failure),
                None => output.condition(self.baseline.is_some(), self.summary()),
            }
        }
        Ok(())
    }

    fn resolve(&self, action: &str, arguments: &[String]) -> Vec<String> {
        let step = match (action, arguments) {
            ("stricter", []) => 0.25,
            ("looser", []) => -0.25,
            _ => return arguments.to_vec(),
        };
        let deviations = (self.deviations() + step).clamp(0.0, MAX_DEVIATIONS);
        vec![deviations.to_string()]
    }

    fn act(&mut self, action: &str, arguments: &[String]) -> Result<String> {
        let deviations = match (action, &self.resolve(action, arguments)[..]) {
            ("stricter" | "looser" | "deviations", [text]) => {
                let count = text
                    .parse()
                    .ok()
                    .filter(|n| (0.0..=MAX_DEVIATIONS).contains(n));
                count.ok_or_else(|| format!("it must be from 0 to {MAX_DEVIATIONS}, not {text}"))?
            }
            _ => return Err(format!("{action} does not take these arguments")),
        };
        (self.moved_deviations, self.changed) = (Some(deviations), true);
        Ok(self.summary())
    }

    fn save(&self) -> State {
        encode(STATE_VERSION, &(self.baseline, self.moved_deviations))
    }

    fn restore(&mut self, state: &State) -> Result {
        (self.baseline, self.moved_deviations) = decode(STATE_VERSION, state)?;
        (self.failure, self.changed) = (None, true);
        Ok(())
    }
}

impl Rebound {
    fn deviations(&self) -> f64 {
        self.moved_deviations.unwrap_or(self.settings.deviations)
    }

    fn threshold(&self) -> Option<f64> {
        let baseline = self.baseline?;
        Some(baseline.mean + self.deviations() * baseline.deviation)
    }

    fn summary(&self) -> String {
        let formula = format!("mean + {} SD", self.deviations());
        match self.threshold() {
            Some(threshold) => format!("threshold {threshold:.1} µV² ({formula})"),
            None => format!("waiting for a baseline ({formula})"),
        }
    }

    fn gather(&mut self) {
        for epoch in self.epochs.take().iter().filter(|epoch| !epoch.broken) {
            let spectra = self.spectrometer.slide(&epoch.samples, POWERS_PER_SECOND);
            let powers: Vec<f64> = spectra.map(|spectrum| band_power(&spectrum)).collect();
            self.resting
                .extend(powers.windows(self.settings.averaged).map(mean));
        }
    }

    /// Each baseline replaces the one before.
    fn fit(&mut self) -> Result {
        let resting = std::mem::take(&mut self.resting);
        if resting.len() < MIN_BASELINE_S * POWERS_PER_SECOND {
            return Err(format!(
                "the baseline needs {MIN_BASELINE_S} s of unbroken rest; repeat it"
            ));
        }
        if mean(&resting) < FLAT_POWER {
            let channel = &self.settings.channel;
            return Err(format!(
                "{channel} was flat during the baseline; check it and repeat"
            ));
        }
        self.baseline = Some(Baseline {
            mean: mean(&resting),
            deviation: standard_deviation(&resting),
        });
        Ok(())
    }

    fn decide(&mut self, end: u64, output: &mut Output) {
        let history = &self.epochs.history;
        let Some((span, window)) = history.window(end, self.spectrometer.n_window()) else {
            return;
        };
        self.powers
            .push_back(band_power(&self.spectrometer.measure(window)));
        if self.powers.len() > self.settings.averaged {
            self.powers.pop_front();
        }
        if history.is_broken(span) {
            self.powers.clear();
        }
        let Some(threshold) = self.threshold() else {
            return;
        };
        let n_earlier = (self.settings.averaged - 1) * span.len() / POWERS_PER_SECOND;
        let span = Span::new(span.start.saturating_sub(n_earlier as u64), end);
        let power = mean(self.powers.make_contiguous());
        if self.powers.len() < self.settings.averaged || !power.is_finite() {
            return output.decisions.push(Decision::unjudged(span));
        }

        let (ratio, on) = (power / threshold, power > threshold);
        let mut weights = vec![1.0; self.n_classes];
        weights[self.on_class] = ratio.max(1e-3);
        output.decisions.push(Decision {
            class: on.then_some(self.on_class as u32),
            index: Some(ratio),
            ..Decision::from_weights(span, weights)
        });
        self.n_decisions += 1;
        if self.n_decisions.is_multiple_of(3) {
            let gauge = Gauge {
                value: Some(power),
                min: 0.0,
                max: 2.0 * threshold,
                threshold: Some(threshold),
                text: format!("{power:.1} µV² at {}", self.settings.channel),
                mood: if on { Mood::Good } else { Mood::Plain },
            };
            output.panel("Beta power", Content::Gauge(gauge));
        }
    }
}

fn band_power(spectrum: &Spectrum) -> f64 {
    spectrum.power(0, spectrum.cells_hz.clone())
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use inion_math::random::Random;
    use inion_sdk::{
        EventKind, Plugin,
        testing::{Rig, setup},
    };

    use super::*;

    const CLASSES: [&str; 2] = ["moving", "rebound"];

    /// Unit noise at 100 Hz, with a sine.
    fn signal(seconds: usize, hz: f64, height: f64) -> Vec<f32> {
        let mut random = Random::new(seconds as u64);
        let sample =
            |index: usize| random.normal() + height * (TAU * hz * index as f64 / 100.0).sin();
        (0..100 * seconds)
            .map(sample)
            .map(|value| value as f32)
            .collect()
    }

    fn take_baseline(rig: &mut Rig<Rebound>, samples: &[f32]) {
        rig.teach("rest", samples.len() as u64);
        rig.feed(samples);
        rig.send(EventKind::Fit);
        rig.advance(0);
    }

    fn share_on(rig: &mut Rig<Rebound>, samples: &[f32]) -> f64 {
        let start = rig.now;
        rig.feed(samples);
        let own = rig
            .output
            .decisions
            .iter()
            .filter(|d| d.span.start >= start);
        inion_math::stats::mean(
            &own.map(|d| f64::from(d.class == Some(1)))
                .collect::<Vec<_>>(),
        )
    }

    #[test]
    fn the_switch_answers_to_beta_above_its_latest_baseline_only() {
        let mut rig = Rig::<Rebound>::new(Default::default(), &setup(100.0, &["Cz"], &CLASSES));
        take_baseline(&mut rig, &signal(20, 0.0, 0.0));
        assert!(share_on(&mut rig, &signal(60, 10.0, 3.0)) < 0.05);
        assert_eq!(share_on(&mut rig, &signal(5, 20.0, 2.0)), 1.0);
        rig.plugin.act("deviations", &["0".into()]).unwrap();
        assert!((share_on(&mut rig, &signal(61, 0.0, 0.0)) - 0.45).abs() < 0.2);

        take_baseline(&mut rig, &signal(20, 20.0, 3.0));
        assert_eq!(share_on(&mut rig, &signal(5, 20.0, 2.0)), 0.0);
    }

    #[test]
    fn a_flat_or_short_baseline_is_refused() {
        let mut rig = Rig::<Rebound>::new(Default::default(), &setup(100.0, &["Cz"], &CLASSES));
        take_baseline(&mut rig, &[7.0; 2000]);
        assert!(rig.alarm().contains("Cz was flat"));
        take_baseline(&mut rig, &signal(3, 0.0, 0.0));
        assert!(rig.alarm().contains("needs 5 s") && rig.output.decisions.is_empty());
    }

    #[test]
    fn a_repeated_step_leads_to_the_same_threshold_from_another() {
        let new = || Rebound::new(Default::default(), &setup(100.0, &["Cz"], &CLASSES)).unwrap();
        let (mut live, mut rebuilt) = (new(), new());
        rebuilt.act("deviations", &["8".into()]).unwrap();
        let arguments = live.resolve("stricter", &[]);
        assert_eq!(arguments, ["3.25"]);
        live.act("stricter", &[]).unwrap();
        rebuilt.act("stricter", &arguments).unwrap();
        assert_eq!(live.save(), rebuilt.save());
    }
}
