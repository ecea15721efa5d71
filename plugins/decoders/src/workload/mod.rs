//! The workload index, from −1 (low load) to +1 (high load).

mod artefact;
mod bank;
mod calibration;
mod context;
mod model;
mod mrmr;
mod settings;
#[cfg(test)]
mod tests;

use inion_math::stats::softmax;
use inion_sdk::{
    Cadence, Content, Decision, Description, Epochs, EventKind, Example, Input, Output, Plugin,
    PortKind, Purpose, Result, Role, Setup, Span, State, decode, encode,
};
use serde::{Deserialize, Serialize};

use artefact::{Artefact, Gate};
use bank::{Band, Window};
use calibration::{Calibration, Validation};
use context::Usage;
use model::{Model, log_theta_over_alpha};
use settings::{Context, Kind, Settings};

const MAPS: &str = "High minus low load, dB";
/// Artefacts for this long, without a clean window, raise an alarm.
const BLIND_S: f64 = 20.0;
/// An example of a whole file is cut into at most this many windows.
const MAX_WINDOWS_PER_EXAMPLE: u64 = 50_000;

/// What a span of signal was asked for.
#[derive(Clone, Copy)]
enum Job {
    Reading,
    Probe(u32),
    Train(usize),
    Context,
}

/// What is saved.
#[derive(Clone, Serialize, Deserialize)]
struct Learnt {
    model: Model,
    kind: String,
    channels: Vec<String>,
    bands_hz: Vec<[f64; 2]>,
    validation: Option<Validation>,
    account: String,
}

pub struct Workload {
    settings: Settings,
    classes: Vec<String>,
    channels: Vec<String>,
    /// The channels of theta and of alpha.
    regions: [Vec<usize>; 2],
    bands_hz: Vec<[f64; 2]>,
    window: u64,
    cadence: Cadence,
    epochs: Epochs<Job>,
    bank: Vec<Band>,
    gate: Gate,
    calibration: Calibration,
    usage: Usage,
    learnt: Option<Learnt>,
    /// Why the last fit did not do all that was asked.
    trouble: Option<String>,
    /// The latest reading's artefact, and how many readings in a row have had one.
    blind: Option<(Artefact, u32)>,
    told: String,
}

impl Plugin for Workload {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(
            Role::Decoder,
            "workload",
            "A workload index from -1 to 1, with gaps at artefacts",
        )
        .inputs(&[PortKind::Signal])
        .outputs(&[PortKind::Decisions, PortKind::Panel])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        setup.need_two_classes("low load first")?;
        settings.check()?;
        if setup.channels().is_empty() {
            return Err("workload needs at least one EEG channel".into());
        }
        let bands_hz = settings.bands_hz()?;
        Ok(Self {
            classes: setup.classes.clone(),
            channels: setup
                .channels()
                .iter()
                .map(|one| one.name.clone())
                .collect(),
            regions: [
                setup.choose_channels(&settings.theta_channels, |y| y > 0.1),
                setup.choose_channels(&settings.alpha_channels, |y| y < -0.1),
            ],
            window: setup.samples(settings.window_s),
            cadence: Cadence::new(setup.rate_hz, settings.per_second),
            epochs: Epochs::new(setup),
            bank: (bands_hz.iter().map(|&band| Band::new(band, setup))).collect::<Result<_>>()?,
            gate: Gate::new(&settings, setup)?,
            calibration: Calibration::default(),
            usage: Usage::default(),
            learnt: None,
            trouble: None,
            blind: None,
            told: String::new(),
            bands_hz,
            settings,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.epochs.push(input, input.signal());
        self.bank.iter_mut().for_each(|band| band.push(input));
        self.gate.push(input);
        let mut fit_at = None;
        for event in &input.events {
            match &event.what {
                EventKind::Example(example) => self.want(example),
                EventKind::Probe(probe) => self.epochs.want(probe.span, Job::Probe(probe.id)),
                EventKind::Fit => fit_at = Some(event.at.max(input.span.start)),
                EventKind::RunStart(run) if !run.training => {
                    self.report_validation(output);
                    // From here on, the operator's first panels should be the gauges.
                    output.panel(MAPS, Content::Nothing);
                }
                _ => {}
            }
        }
        let asked = self
            .epochs
            .take()
            .into_iter()
            .map(|one| (one.span, one.tag));
        let readings = (self.cadence.within(input.span))
            .filter_map(|end| Some((Span::new(end.checked_sub(self.window)?, end), Job::Reading)));
        let mut jobs: Vec<(Span, Job)> = readings.chain(asked).collect();
        jobs.sort_by_key(|(span, _)| span.end);
        for (span, job) in jobs {
            if fit_at.take_if(|at| *at < span.end).is_some() {
                self.fit(output);
            }
            self.carry_out(span, job, input.catching_up, output);
        }
        if fit_at.is_some() {
            self.fit(output);
        }
        self.tell(output);
        Ok(())
    }

    fn save(&self) -> State {
        encode(1, &self.learnt)
    }

    fn restore(&mut self, state: &State) -> Result {
        let learnt: Option<Learnt> = decode(1, state)?;
        if let Some(learnt) = &learnt {
            if learnt.kind != self.settings.model.word() || learnt.bands_hz != self.bands_hz {
                return Err(format!(
                    "the saved model is {} with the bands {:?}; set model and bands to match",
                    learnt.kind, learnt.bands_hz
                ));
            }
            if learnt.channels != self.channels {
                return Err(format!(
                    "the saved model is for the channels {}, and these are {}",
                    learnt.channels.join(", "),
                    self.channels.join(", ")
                ));
            }
        }
        (self.learnt, self.trouble) = (learnt, None);
        Ok(())
    }
}

impl Workload {
    /// Cuts an example into windows. One that is somewhat shorter than a window is taken whole.
    fn want(&mut self, example: &Example) {
        let class = self.classes.iter().position(|name| *name == example.class);
        let job = match (example.purpose, class) {
            _ if self.settings.model == Kind::ThetaAlpha => return,
            (Purpose::Train, Some(class)) => Job::Train(class),
            (Purpose::Context | Purpose::Baseline, _)
                if self.settings.context == Context::Practice =>
            {
                Job::Context
            }
            _ => return,
        };
        let length = example.span.len() as u64;
        if (self.window / 2..self.window).contains(&length) {
            self.epochs.want(example.span, job);
        }
        for number in 0..(length / self.window).min(MAX_WINDOWS_PER_EXAMPLE) {
            let start = example.span.start + number * self.window;
            self.epochs.want(Span::new(start, start + self.window), job);
        }
    }

    fn carry_out(&mut self, span: Span, job: Job, catching_up: bool, output: &mut Output) {
        let artefact = self.gate.judge(span, &self.epochs.history);
        let with_covariances = self.settings.model == Kind::Fbcsp;
        let measure = |bank: &[Band]| match artefact {
            None => bank::measure(bank, span, with_covariances),
            Some(_) => None,
        };
        match job {
            Job::Reading => {
                self.gate.remember(span, &self.epochs.history);
                let n_before = self.blind.map_or(0, |(_, count)| count);
                self.blind = artefact.map(|artefact| (artefact, n_before + 1));
                let decides = self.is_ready() && !catching_up;
                let gathers = self.settings.context == Context::Recording;
                let window = (decides || gathers).then(|| measure(&self.bank)).flatten();
                if decides {
                    output.decisions.push(self.decide(span, window.as_ref()));
                }
                if let Some(window) = window.filter(|_| gathers) {
                    self.usage.offer(window);
                }
            }
            Job::Probe(id) if self.is_ready() => output.decisions.push(Decision {
                probe: Some(id),
                ..self.decide(span, measure(&self.bank).as_ref())
            }),
            Job::Probe(_) => {}
            Job::Train(class) => {
                if self.settings.context == Context::Recording {
                    self.usage = Usage::default();
                }
                let recording = self.gate.recording_start(span.start);
                match measure(&self.bank) {
                    Some(window) => self.calibration.add(window, class, recording),
                    None => self.calibration.n_artefacts += 1,
                }
            }
            Job::Context => {
                if let Some(window) = measure(&self.bank) {
                    self.usage.offer(window);
                }
            }
        }
    }

    fn is_ready(&self) -> bool {
        self.learnt.is_some() || self.settings.model == Kind::ThetaAlpha
    }

    fn decide(&self, span: Span, window: Option<&Window>) -> Decision {
        let reading = window.map(|window| match &self.learnt {
            Some(Learnt { model, .. }) => {
                let odds = model.odds(window);
                (odds, model.index(odds))
            }
            None => {
                let odds = log_theta_over_alpha(window, &self.regions[0], &self.regions[1]);
                (odds, (odds / 2.0).tanh())
            }
        });
        match reading.filter(|(odds, _)| odds.is_finite()) {
            Some((odds, index)) => Decision {
                index: Some(index),
                ..Decision::from_weights(span, softmax(&[0.0, odds]))
            },
            None => Decision::unjudged(span),
        }
    }

    fn fit(&mut self, output: &mut Output) {
        let settings = &self.settings;
        if settings.model == Kind::ThetaAlpha {
            return;
        }
        let regularises = settings.model == Kind::Fbcsp;
        let usage = if regularises {
            &self.usage.windows[..]
        } else {
            &[]
        };
        let (mut model, validation) = match self.calibration.fit(usage, settings, &self.classes) {
            Ok(fitted) => fitted,
            Err(reason) => return self.trouble = Some(format!("not fitted: {reason}")),
        };
        let mut account = format!(
            "{} on {} windows, {} left out as artefacts; ",
            settings.model.word(),
            self.calibration.len(),
            self.calibration.n_artefacts
        );
        account += &match validation {
            Some(found) => format!(
                "{:.0}% right on unseen blocks ({} folds)",
                100.0 * found.accuracy,
                found.n_folds
            ),
            None => "cross-validation needs two blocks of each class".into(),
        };
        if !usage.is_empty() {
            account += &format!("; context from {} windows", usage.len());
        }
        if settings.context == Context::Recording {
            model.stretch_over(usage);
        }
        self.trouble = if !regularises && !self.usage.windows.is_empty() {
            Some("the practice is not used: only model=fbcsp takes a context".into())
        } else if settings.context == Context::Recording && usage.is_empty() {
            Some("fitted without context: no clean signal followed the calibration".into())
        } else {
            let n_windows = self.calibration.n_without_room;
            (n_windows > 0).then(|| format!("no memory for the last {n_windows} windows"))
        };
        output.log.push(account.clone());
        let maps = self.calibration.maps(&self.bands_hz, &self.channels);
        output.panel(MAPS, maps);
        self.learnt = Some(Learnt {
            model,
            kind: settings.model.word().into(),
            channels: self.channels.clone(),
            bands_hz: self.bands_hz.clone(),
            validation,
            account,
        });
        self.report_validation(output);
    }

    fn report_validation(&self, output: &mut Output) {
        if let Some(found) = self.learnt.as_ref().and_then(|learnt| learnt.validation) {
            output.metric("cv_accuracy", found.accuracy);
            output.metric("cv_auc", found.auc);
        }
    }

    fn alarm(&self) -> Option<String> {
        let long = |&(_, count): &(_, u32)| f64::from(count) >= BLIND_S * self.settings.per_second;
        let Some((artefact, _)) = self.blind.filter(long) else {
            return self.trouble.clone();
        };
        let reason = match artefact {
            Artefact::Gap => "samples are missing".into(),
            Artefact::Flat => "the signal is flat".into(),
            Artefact::Muscle => "muscle activity".into(),
            Artefact::Amplitude { channel } => format!(
                "{} is beyond {} µV; mend or exclude it",
                self.channels[channel], self.settings.limit_uv
            ),
        };
        Some(format!("no clean window for {BLIND_S} s: {reason}"))
    }

    fn tell(&mut self, output: &mut Output) {
        let names = |region: &[usize]| inion_math::stats::pick(&self.channels, region).join(" ");
        let alarm = self.alarm();
        let text = alarm.clone().unwrap_or_else(|| match &self.learnt {
            Some(learnt) => learnt.account.clone(),
            None if self.is_ready() => format!(
                "theta at {} against alpha at {}",
                names(&self.regions[0]),
                names(&self.regions[1])
            ),
            None => format!(
                "not calibrated: {} windows so far, and {} artefacts",
                self.calibration.len(),
                self.calibration.n_artefacts
            ),
        });
        if text != self.told {
            match alarm {
                Some(alarm) => output.alarm(self.is_ready(), alarm),
                None => output.condition(self.is_ready(), text.as_str()),
            }
            self.told = text;
        }
    }
}
