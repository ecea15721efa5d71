//! A one-electrode switch on the beta rebound that follows a foot movement.
//!
//! After Lotte 2008, §6.2.

use inion_learn::spectrum::Spectrometer;
use inion_math::stats::{mean, standard_deviation};
use inion_sdk::{
    Action, ArgumentKind, Condition, Content, Decision, Description, Example, Gauge, History, Mood,
    Output, Purpose, Result, Setup, State, decode,
    decoder::{Config, Method, Progress, Saved, Trial, Use, Window},
    encode, params,
};
use serde::{Deserialize, Serialize};

use crate::spectral;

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
pub struct Baseline {
    mean: f64,
    deviation: f64,
}

pub struct Rebound {
    settings: Settings,
    n_classes: usize,
    /// The class that the switch gives: the last one but rest.
    on_class: usize,
    spectrometer: Spectrometer,
    /// Samples in a second, and between two band powers.
    second: usize,
    hop: usize,
    moved_deviations: Option<f64>,
    n_decisions: usize,
}

impl Method for Rebound {
    const NAME: &str = "rebound";
    const ABOUT: &str = "Switches on when beta power at one electrode passes its baseline";
    const WINDOW_SETTINGS: bool = false;
    /// Each baseline replaces the one before.
    const KEEPS_TRIALS: bool = false;
    type Params = Settings;
    /// The control signal, in µV².
    type Measurement = f64;
    type Model = Baseline;

    fn describe(description: Description) -> Description {
        let set = Action::new(
            "deviations",
            "Set the threshold, in deviations above the baseline",
        );
        description
            .action(Action::new("stricter", "Raise the threshold").key('['))
            .action(Action::new("looser", "Lower the threshold").key(']'))
            .action(set.argument("count", ArgumentKind::Number))
    }

    fn new(mut settings: Settings, setup: &Setup, config: &mut Config) -> Result<Self> {
        settings.rest_class = setup.rest_name(&settings.rest_class);
        let on_class = setup
            .classes
            .iter()
            .rposition(|class| *class != settings.rest_class);
        let channel = vec![setup.channel(&settings.channel)?];
        config.set_window(1.0, POWERS_PER_SECOND as f64);
        let spectrometer =
            spectral::configure(config, setup, channel, settings.low_hz..settings.high_hz)?;
        let (second, hop) = (config.window, (config.window / POWERS_PER_SECOND).max(1));
        config.window += (settings.averaged - 1) * hop;
        (config.step, config.shortest) = (hop, config.window);
        config.scope.classes.clear();
        config.classes = vec![settings.rest_class.clone()];
        (config.min_classes, config.min_trials) = (1, 0);
        Ok(Self {
            n_classes: setup.classes.len(),
            on_class: on_class.ok_or("the profile needs a class other than rest")?,
            spectrometer,
            second,
            hop,
            moved_deviations: None,
            n_decisions: 0,
            settings,
        })
    }

    fn measure(&mut self, window: Window) -> Option<f64> {
        let seconds = window.samples.windows(self.second * window.n_channels);
        let power = |samples| {
            let spectrum = self.spectrometer.measure(samples)?;
            Some(spectrum.power(0, spectrum.cells_hz.clone()))
        };
        let powers = seconds.step_by(self.hop * window.n_channels).map(power);
        Some(mean(&powers.collect::<Option<Vec<_>>>()?)).filter(|power| power.is_finite())
    }

    fn use_of(&self, example: &Example, config: &Config) -> Option<Use> {
        let class = config.class(&example.class)?;
        (example.purpose != Purpose::Review).then_some(Use::Train(class))
    }

    fn fit(&self, trials: &[Trial<f64>], _: Progress) -> Result<Baseline> {
        let resting: Vec<f64> = trials.iter().flat_map(Trial::values).copied().collect();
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
        Ok(Baseline {
            mean: mean(&resting),
            deviation: standard_deviation(&resting),
        })
    }

    fn scores(&self, baseline: &Baseline, power: &f64) -> Vec<f64> {
        let mut scores = vec![0.0; self.n_classes];
        scores[self.on_class] = (power / self.threshold(baseline)).max(1e-3).ln();
        scores
    }

    fn decide(&mut self, baseline: &Baseline, window: Window) -> Option<Decision> {
        let (power, threshold) = (self.measure(window)?, self.threshold(baseline));
        Some(Decision {
            class: (power > threshold).then_some(self.on_class as u32),
            index: Some(power / threshold),
            ..Decision::from_scores(window.span, &self.scores(baseline, &power))
        })
    }

    fn follow(
        &mut self,
        _: Window,
        decided: Option<(&Baseline, &mut Decision)>,
        output: &mut Output,
    ) -> bool {
        self.n_decisions += 1;
        if let Some((baseline, decision)) = decided
            && let Some(ratio) = decision.index
            && self.n_decisions.is_multiple_of(3)
        {
            let threshold = self.threshold(baseline);
            let gauge = Gauge {
                value: Some(ratio * threshold),
                min: 0.0,
                max: 2.0 * threshold,
                threshold: Some(threshold),
                text: format!("{:.1} µV² at {}", ratio * threshold, self.settings.channel),
                mood: decision.class.map_or(Mood::Plain, |_| Mood::Good),
            };
            output.panel("Beta power", Content::Gauge(gauge));
        }
        false
    }

    fn show(
        &self,
        baseline: Option<&Baseline>,
        _: usize,
        condition: &mut Condition,
        _: &mut Output,
    ) {
        condition.text = self.summary(baseline);
    }

    fn resolve(
        &self,
        _: Option<&Baseline>,
        action: &str,
        arguments: &[String],
    ) -> Option<Vec<String>> {
        let step = match (action, arguments) {
            ("stricter", []) => 0.25,
            ("looser", []) => -0.25,
            _ => return None,
        };
        let deviations = (self.deviations() + step).clamp(0.0, MAX_DEVIATIONS);
        Some(vec![deviations.to_string()])
    }

    fn act(
        &mut self,
        baseline: &mut Option<Baseline>,
        _: &History,
        action: &str,
        arguments: &[String],
    ) -> Result<String> {
        let resolved = self.resolve(None, action, arguments);
        let ("stricter" | "looser" | "deviations", [text]) =
            (action, resolved.as_deref().unwrap_or(arguments))
        else {
            return Err(format!("{action} does not take these arguments"));
        };
        let count = text
            .parse()
            .ok()
            .filter(|n| (0.0..=MAX_DEVIATIONS).contains(n));
        let count =
            count.ok_or_else(|| format!("it must be from 0 to {MAX_DEVIATIONS}, not {text}"))?;
        self.moved_deviations = Some(count);
        Ok(self.summary(baseline.as_ref()))
    }

    fn save(&self) -> State {
        encode(1, &self.moved_deviations)
    }

    fn restore(&mut self, state: &State) -> Result {
        decode(1, state).map(|moved| self.moved_deviations = moved)
    }

    fn upgrade(&self, state: &State, saved: &mut Saved<Baseline, f64>) -> Result {
        let (baseline, moved): (_, Option<f64>) = decode(1, state)?;
        (saved.model, saved.own) = (baseline, encode(1, &moved));
        Ok(())
    }
}

impl Rebound {
    fn deviations(&self) -> f64 {
        self.moved_deviations.unwrap_or(self.settings.deviations)
    }

    fn threshold(&self, baseline: &Baseline) -> f64 {
        baseline.mean + self.deviations() * baseline.deviation
    }

    fn summary(&self, baseline: Option<&Baseline>) -> String {
        let formula = format!("mean + {} SD", self.deviations());
        match baseline.map(|baseline| self.threshold(baseline)) {
            Some(threshold) => format!("threshold {threshold:.1} µV² ({formula})"),
            None => format!("waiting for a baseline ({formula})"),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use inion_math::random::Random;
    use inion_sdk::{
        EventKind, Plugin,
        testing::{Rig, setup},
    };

    type Rebound = crate::Decoder<super::Rebound>;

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
