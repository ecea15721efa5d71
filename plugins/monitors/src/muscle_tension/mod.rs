//! The muscle-tension index and its relaxing cue (Lotte 2016, §2.4.3).

#[cfg(test)]
mod tests;

use inion_math::{
    spectrum::{Welch, band_power},
    stats::{mean, percentile},
};
use inion_sdk::{
    Action, Cadence, Content, Description, EventKind, Features, Gauge, History, Input, Layout,
    Mood, Output, Plugin, PortKind, Result, Scene, Setup, Span, channel_samples, params,
};

/// The feature that says how far the index is above the personal threshold.
pub const TENSION: &str = "tension_db";

const PANEL: &str = "Muscle tension";
const WINDOW_S: f64 = 1.0;
const PER_SECOND: f64 = 2.0;
/// Both mains frequencies lie in the band, and a Hann window spreads each over this much.
const MAINS_HZ: [(f64, f64); 2] = [(47.5, 52.5), (57.5, 62.5)];
/// Amplifiers damp what lies above this share of the sampling rate.
const USABLE_SHARE: f64 = 0.45;
const MIN_WIDTH_HZ: f64 = 5.0;
/// Fewer readings than this make no threshold.
const MIN_READINGS: usize = 10;

params! {
    pub struct Settings {
        /// Where tension is measured; without any of these, on all channels.
        channels: Vec<String> = ["F3", "Fz", "F4", "PO7", "Oz", "PO8"].map(String::from).into();
        /// Lower edge of the band.
        low_hz: f64 = 40.0, 20.0..=500.0;
        /// Upper edge of the band.
        high_hz: f64 = 70.0, 25.0..=1000.0;
        /// The percentile of the baseline that is the personal threshold.
        percentile: f64 = 60.0, 1.0..=100.0;
        /// The baseline is this much of the first run that is not for training, or all of it.
        baseline_s: f64 = 120.0, 5.0..=3600.0;
        /// Whether the participant hears the relaxing cue.
        relax: bool = true;
        /// How long tension must stay above the threshold for the cue.
        sustain_s: f64 = 3.0, 0.0..=60.0;
        /// The least time between two cues.
        interval_s: f64 = 15.0, 3.0..=600.0;
    }
}

pub struct Muscle {
    settings: Settings,
    setup: Setup,
    channels: Vec<usize>,
    /// The band's upper edge at this sampling rate; none when too little of the band is left.
    high_hz: Option<f64>,
    welch: Welch,
    history: History,
    /// Not saved with a model: the level at these frequencies changes each time the cap is put on.
    threshold_db: Option<f64>,
    baseline_db: Vec<f64>,
    /// Where the open run began, if it is not for training.
    run_start: Option<u64>,
    run_tensions_db: Vec<f64>,
    calm_at: u64,
    next_cue: u64,
    n_cues: u32,
    has_described_band: bool,
}

impl Plugin for Muscle {
    type Params = Settings;

    fn describe() -> Description {
        Description::monitor("muscle-tension", "Power at 40-70 Hz, with a cue to relax")
            .inputs(&[PortKind::Signal])
            .outputs(&[PortKind::Features, PortKind::Scene])
            .action(Action::new("relax", "Turn the relaxing cue on or off").key('r'))
            .action(Action::new("baseline", "Measure the muscle threshold again").key('b'))
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        if settings.high_hz < settings.low_hz + MIN_WIDTH_HZ {
            return Err(format!(
                "high_hz must be {MIN_WIDTH_HZ} or more above low_hz"
            ));
        }
        let high_hz = settings.high_hz.min((USABLE_SHARE * setup.rate_hz).floor());
        let window = setup.samples(WINDOW_S) as usize;
        Ok(Self {
            channels: setup.choose_channels(&settings.channels, |_| false),
            high_hz: (high_hz >= settings.low_hz + MIN_WIDTH_HZ).then_some(high_hz),
            welch: Welch::new(window, setup.rate_hz),
            history: History::new(setup.channels().len(), window),
            setup: setup.clone(),
            settings,
            threshold_db: None,
            baseline_db: Vec::new(),
            run_start: None,
            run_tensions_db: Vec::new(),
            calm_at: 0,
            next_cue: 0,
            n_cues: 0,
            has_described_band: false,
        })
    }

    fn layout(&self, _: &Setup) -> Layout {
        Layout::features(vec![TENSION.into()])
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        if !std::mem::replace(&mut self.has_described_band, true) {
            self.describe_band(output);
        }
        self.history.push(input, input.signal());
        let mut events = input.events.iter().peekable();
        for end in Cadence::new(self.setup.rate_hz, PER_SECOND).within(input.span) {
            while let Some(event) = events.next_if(|event| event.at < end) {
                self.receive(event.at, &event.what, output);
            }
            self.read(end, output);
        }
        events.for_each(|event| self.receive(event.at, &event.what, output));
        Ok(())
    }

    fn act(&mut self, action: &str, _: &[String]) -> Result<String> {
        match action {
            _ if self.high_hz.is_none() => Err(self.band_in_words()),
            "relax" => {
                self.settings.relax ^= true;
                let state = if self.settings.relax { "on" } else { "off" };
                Ok(format!("the relaxing cue is {state}"))
            }
            "baseline" => {
                self.threshold_db = None;
                self.baseline_db.clear();
                Ok("the threshold is measured again, in this run or the next".into())
            }
            _ => Err(format!("no action named {action}")),
        }
    }
}

impl Muscle {
    fn band_in_words(&self) -> String {
        let Settings {
            low_hz, high_hz, ..
        } = self.settings;
        let rate_hz = self.setup.rate_hz;
        match self.high_hz {
            Some(edge) if edge == high_hz => format!("{low_hz}-{high_hz} Hz"),
            Some(edge) => format!(
                "only {low_hz}-{edge} Hz of {low_hz}-{high_hz} Hz at {rate_hz} samples a second"
            ),
            None => format!(
                "not measured: {low_hz}-{high_hz} Hz is out of reach at {rate_hz} samples a second"
            ),
        }
    }

    fn describe_band(&self, output: &mut Output) {
        let band = self.band_in_words();
        if self.high_hz != Some(self.settings.high_hz) {
            output.log.push(format!("muscle tension: {band}"));
        }
        if self.high_hz.is_none() {
            output.panel(PANEL, Content::Text(vec![band.clone()]));
            return output.condition(true, band);
        }
        let name = |&channel: &usize| self.setup.channels()[channel].name.as_str();
        let names: Vec<&str> = self.channels.iter().map(name).collect();
        output.condition(true, format!("{band}, on {}", names.join(" ")));
    }

    fn receive(&mut self, at: u64, what: &EventKind, output: &mut Output) {
        match what {
            EventKind::RunStart(run) => {
                self.run_start = (!run.training).then_some(at);
                self.run_tensions_db.clear();
                (self.calm_at, self.n_cues) = (at, 0);
            }
            EventKind::RunEnd(_) => {
                self.run_start = None;
                if self.threshold_db.is_none() && self.baseline_db.len() >= MIN_READINGS {
                    self.set_threshold(output);
                }
            }
            _ => {}
        }
    }

    fn set_threshold(&mut self, output: &mut Output) {
        let threshold_db = percentile(&self.baseline_db, self.settings.percentile);
        self.threshold_db = Some(threshold_db);
        output
            .log
            .push(format!("muscle threshold set to {threshold_db:.1} dB"));
    }

    /// 10·log₁₀ of the channels' mean power in the band, in µV², mains left out.
    fn index_db(&self, samples: &[f32]) -> Option<f64> {
        let (low_hz, high_hz) = (self.settings.low_hz, self.high_hz?);
        let power = |&channel: &usize| {
            let own = channel_samples(samples, channel, self.setup.channels().len());
            let (density, step_hz) = (self.welch.density(&own), self.welch.step_hz());
            let between = |from: f64, to: f64| {
                band_power(&density, step_hz, from.max(low_hz), to.min(high_hz))
            };
            let [(a, b), (c, d)] = MAINS_HZ;
            between(low_hz, a) + between(b, c) + between(d, high_hz)
        };
        let power = mean(&self.channels.iter().map(power).collect::<Vec<_>>());
        Some(10.0 * power.log10()).filter(|level| level.is_finite())
    }

    fn read(&mut self, end: u64, output: &mut Output) {
        let window = self.history.window(end, self.setup.samples(WINDOW_S));
        let Some((span, samples)) = window.filter(|_| self.high_hz.is_some()) else {
            return;
        };
        let index_db = self
            .index_db(samples)
            .filter(|_| !self.history.is_broken(span));
        let Some(index_db) = index_db else {
            self.calm_at = end;
            return output.panel(PANEL, gauge(None, "no signal".into(), Mood::Plain));
        };
        let in_run = self.run_start.is_some_and(|start| start <= span.start);
        if in_run && self.threshold_db.is_none() {
            self.baseline_db.push(index_db);
            self.calm_at = end;
            if self.baseline_db.len() as f64 >= self.settings.baseline_s * PER_SECOND {
                self.set_threshold(output);
            }
        }
        let so_far = (self.baseline_db.len() >= MIN_READINGS && self.threshold_db.is_none())
            .then(|| percentile(&self.baseline_db, self.settings.percentile));
        let Some(threshold_db) = self.threshold_db.or(so_far) else {
            let text = format!("{index_db:.1} dB, no threshold yet");
            return output.panel(PANEL, gauge(None, text, Mood::Plain));
        };
        let tension_db = index_db - threshold_db;
        let values = vec![tension_db];
        output.features.push(Features { span, values });
        if tension_db <= 0.0 {
            self.calm_at = end;
        }
        let tense = tension_db > 0.0
            && end.saturating_sub(self.calm_at) >= self.setup.samples(self.settings.sustain_s);
        if in_run {
            self.run_tensions_db.push(tension_db);
            self.report(span, tense, output);
        }
        let (word, mood) = match (so_far, tense) {
            (Some(_), _) => ("measuring the threshold", Mood::Plain),
            (None, true) => ("tense", Mood::Warning),
            (None, false) => ("relaxed", Mood::Good),
        };
        let text = format!("{tension_db:+.1} dB, {word}");
        output.panel(PANEL, gauge(Some(tension_db), text, mood));
    }

    fn report(&mut self, span: Span, tense: bool, output: &mut Output) {
        output.metric("mean_tension_db", mean(&self.run_tensions_db));
        let settled = self.threshold_db.is_some();
        if tense && settled && self.settings.relax && span.end >= self.next_cue {
            self.next_cue = span.end + self.setup.samples(self.settings.interval_s);
            self.n_cues += 1;
            output.metric("relaxing_cues", f64::from(self.n_cues));
            // A slow, falling triad, with nothing to look at.
            let triad = [392.0, 329.6, 261.6].into_iter();
            output.scene = Some(triad.fold(Scene::new(Vec::new()), |cue, hz| cue.tone(hz, 1.0)));
        }
    }
}

fn gauge(tension_db: Option<f64>, text: String, mood: Mood) -> Content {
    let (min, max) = (-10.0, 20.0);
    Content::Gauge(Gauge {
        value: tension_db.map(|value| value.clamp(min, max)),
        min,
        max,
        threshold: Some(0.0),
        text,
        mood,
    })
}
