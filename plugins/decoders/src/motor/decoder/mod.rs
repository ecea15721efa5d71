//! The plugin around a [`Method`]: it gathers examples, fits, and decides on a sliding window.
//!
//! Events take effect at their own sample index, so nothing depends on the length of a step.

mod gate;
mod learning;
mod method;
mod settings;
mod trial;

use inion_sdk::{
    Action, Cadence, Condition, Decision, Description, Event, EventKind, Example, GapKind,
    HISTORY_S, History, Input, Layout, Output, Plugin, PortKind, Purpose, Request, Result, Role,
    Setup, Span, State,
};

use crate::motor::{
    model::{Identity, Model},
    quality::Head,
    validation::{Label, mean_scores},
};
use gate::{Gate, Limits};
pub use method::{Learnt, Method};
pub use settings::Settings;
pub use trial::{Excerpt, Trial, Window, Windows, labels};

const MAX_CHANNELS: usize = 256;
/// How often the gate and an adaptive method take in a window.
const FOLLOWS_PER_SECOND: f64 = 4.0;
/// A longer example is cut into pieces, each of which fits in the history.
const PIECE_S: f64 = 15.0;

/// What a span of signal is waited for.
#[derive(Clone, Copy)]
enum Want {
    Trial(Label),
    Baseline,
    Probe(u32),
}

pub struct Decoder<M: Method> {
    method: M,
    identity: Identity,
    head: Head,
    windows: Windows,
    cadence: Cadence,
    history: History,
    gate: Gate,
    gate_is_shut: bool,
    /// The latest condition, apart from the gate's alarm.
    condition: Option<Condition>,
    /// In the order of their ends.
    wanted: Vec<(Span, Want)>,
    trials: Vec<Trial>,
    /// How many of the last trials came after the latest fit or restore.
    n_fresh: usize,
    /// Trials that had to make room.
    n_dropped: usize,
    /// Where runs ended or the signal was cut, and the number of the run before the first of them.
    run_ends: Vec<u64>,
    first_run: u32,
    between_runs: bool,
    last_followed: u64,
    model: Option<Model<M::Classifier>>,
    /// What came about between two steps, to be put out with the next.
    notices: Option<Output>,
}

impl<M: Method> Plugin for Decoder<M> {
    type Params = Settings<M::Params>;

    fn describe() -> Description {
        let description = Description::new(Role::Decoder, M::NAME, M::ABOUT)
            .inputs(&[PortKind::Signal])
            .optional_input("eog", PortKind::Signal)
            .outputs(&[PortKind::Decisions, PortKind::Panel])
            .action(Action::new(
                "fit",
                "Fit again on all training trials so far",
            ))
            .action(Action::new(
                "forget",
                "Drop the training trials so far; the model stays",
            ));
        M::actions()
            .into_iter()
            .fold(description, Description::action)
    }

    fn new(Settings { own, shared }: Self::Params, setup: &Setup) -> Result<Self> {
        let head = Head::of(setup.channels());
        let n_channels = head.names.len();
        if !(1..=MAX_CHANNELS).contains(&n_channels) {
            return Err(format!(
                "{} takes 1 to {MAX_CHANNELS} channels, not {n_channels}",
                M::NAME
            ));
        }
        let identity = Identity::new(M::NAME, head.names.clone(), &setup.classes)?;
        let samples = |seconds: f64| setup.samples(seconds).max(1) as usize;
        let windows = Windows {
            n_channels,
            n_classes: setup.classes.len(),
            rate_hz: setup.rate_hz,
            len: samples(shared.window_s).max(4),
            step: samples(shared.train_step_s),
            hop: samples(1.0 / shared.decisions_per_second),
        };
        let mut notices = Output::default();
        notices.condition(false, "waiting for training trials");
        Ok(Self {
            method: M::new(own, setup, windows)?,
            identity,
            head,
            windows,
            cadence: Cadence::new(setup.rate_hz, shared.decisions_per_second),
            history: History::new(n_channels, samples(HISTORY_S + 2.0)),
            gate: Gate::new(&shared, setup)?,
            wanted: Vec::new(),
            trials: Vec::new(),
            n_fresh: 0,
            n_dropped: 0,
            gate_is_shut: false,
            condition: None,
            run_ends: Vec::new(),
            first_run: 0,
            between_runs: false,
            last_followed: 0,
            model: None,
            notices: Some(notices),
        })
    }

    fn layout(&self, _: &Setup) -> Layout {
        Layout::features(Vec::new())
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        if let Some(notices) = self.notices.take() {
            *output = notices;
        }
        self.history.push(input, input.signal());
        self.gate.push(input);
        let mut now = input.span.start;
        for Event { at, what } in &input.events {
            let at = (*at).clamp(now, input.span.end);
            self.advance(Span::new(now, at), input.catching_up, output);
            self.hear(what, at, output);
            now = at;
        }
        self.advance(Span::new(now, input.span.end), input.catching_up, output);
        self.tell_of_gate(output);
        Ok(())
    }

    fn act(&mut self, action: &str, _: &[String]) -> Result<String> {
        let mut notices = self.notices.take().unwrap_or_default();
        let answer = match action {
            "fit" => self.fit(&mut notices),
            "forget" => {
                (self.n_fresh, self.n_dropped) = (0, 0);
                Ok(format!(
                    "dropped {} training trials",
                    self.trials.drain(..).count()
                ))
            }
            _ => self.method.act(action, &mut notices),
        };
        self.notices = Some(notices);
        answer
    }

    fn save(&self) -> State {
        let trials = if self.method.shares_trials() {
            &self.trials[..]
        } else {
            &[]
        };
        self.identity
            .save(&(&self.model, &self.gate.limits, trials))
    }

    fn restore(&mut self, state: &State) -> Result {
        let (model, limits, mut trials): (Option<Model<_>>, Limits, Vec<Trial>) =
            self.identity.restore(state)?;
        trials.iter_mut().for_each(|trial| trial.restored = true);
        self.first_run = trials.iter().map(|trial| trial.run + 1).max().unwrap_or(0);
        let notices = self.notices.get_or_insert_default();
        match &model {
            Some(model) => {
                self.method.adopt(&model.classifier, true);
                notices.condition(true, "model loaded");
            }
            None => notices.condition(false, "waiting for training trials"),
        }
        (self.model, self.gate.limits, self.trials, self.n_fresh) = (model, limits, trials, 0);
        Ok(())
    }
}

impl<M: Method> Decoder<M> {
    fn hear(&mut self, what: &EventKind, at: u64, output: &mut Output) {
        let outcome = match what {
            EventKind::Fit => self.fit(output),
            EventKind::Request(Request::RefitBias) => self.refit_bias(output),
            EventKind::Example(example) => return self.expect(example),
            EventKind::Probe(probe) => return self.want(probe.span, Want::Probe(probe.id)),
            EventKind::Gap(gap) if gap.kind == GapKind::Cut => {
                return self.end_run(gap.span.end, true);
            }
            EventKind::RunStart(_) => return self.between_runs = false,
            EventKind::RunEnd(_) => {
                self.between_runs = true;
                return self.end_run(at, false);
            }
            _ => return,
        };
        if let Err(reason) = outcome {
            output.alarm(self.model.is_some(), format!("not fitted: {reason}"));
        }
    }

    /// A gate that rejects nearly everything leaves the participant without feedback.
    fn tell_of_gate(&mut self, output: &mut Output) {
        let is_shut = self.gate.is_shut(self.gate_is_shut) && !self.between_runs;
        if output.condition.is_none() && is_shut == self.gate_is_shut {
            return;
        }
        self.gate_is_shut = is_shut;
        self.condition = output.condition.take().or(self.condition.take());
        output.condition = self.condition.clone();
        if let Some(condition) = output.condition.as_mut().filter(|_| is_shut) {
            let alarm = "most windows are rejected as artefacts; check the electrodes and the EOG";
            condition.alarm.get_or_insert(alarm.into());
        }
    }

    fn expect(&mut self, example: &Example) {
        let want = match (example.purpose, self.identity.class(&example.class)) {
            (Purpose::Train, Some(class)) => Want::Trial(Label {
                class,
                group: example.group,
            }),
            (Purpose::Baseline, _) if M::ADAPTS => Want::Baseline,
            _ => return,
        };
        let (start, len) = (example.span.start, example.span.len() as u64);
        let n_pieces = len
            .div_ceil((PIECE_S * self.windows.rate_hz).max(1.0) as u64)
            .min(1000);
        for piece in 0..n_pieces {
            let edge = |piece: u64| start + piece * (len / n_pieces);
            self.want(Span::new(edge(piece), edge(piece + 1)), want);
        }
    }

    fn want(&mut self, span: Span, want: Want) {
        let place = self
            .wanted
            .partition_point(|(other, _)| other.end <= span.end);
        self.wanted.insert(place, (span, want));
    }

    /// The number of the run that a span ending here belongs to.
    fn run_at(&self, end: u64) -> u32 {
        self.first_run
            + self
                .run_ends
                .iter()
                .filter(|&&run_end| run_end < end)
                .count() as u32
    }

    fn end_run(&mut self, at: u64, cut: bool) {
        self.method.end_run(self.run_at(u64::MAX), cut);
        self.run_ends.push(at);
        if cut {
            self.gate.forget_recent();
        }
    }

    /// Does all that falls due after the span's start, up to and including its end.
    fn advance(&mut self, span: Span, catching_up: bool, output: &mut Output) {
        for moment in self.cadence.within(span) {
            self.collect(moment, output);
            if let Some(start) = moment.checked_sub(self.windows.len as u64) {
                let window = Span::new(start, moment);
                if !catching_up {
                    output.decisions.extend(self.decide(window));
                }
                self.follow(window, output);
            }
        }
        self.collect(span.end, output);
    }

    fn collect(&mut self, now: u64, output: &mut Output) {
        while self.wanted.first().is_some_and(|(span, _)| span.end <= now) {
            match self.wanted.remove(0) {
                (span, Want::Trial(label)) => self.add_trial(span, label, output),
                (span, Want::Baseline) => self.add_baseline(span),
                (span, Want::Probe(id)) => output.decisions.extend(self.answer(span, id)),
            }
        }
    }

    /// The scores of a window, unless it is broken or rejected.
    fn scores(&mut self, span: Span) -> Option<Vec<f64>> {
        let (model, samples) = (self.model.as_ref()?, self.history.get(span)?);
        let gate = &self.gate;
        let clean = !self.history.is_broken(span)
            && (!gate.is_on() || gate.passes(&gate.levels(span, samples), &gate.limits));
        clean.then(|| self.method.decide(&model.classifier, &self.history, span))?
    }

    fn decide(&mut self, span: Span) -> Option<Decision> {
        self.history.get(span)?;
        let scores = self.scores(span).unwrap_or_default();
        Some(self.model.as_ref()?.decision(span, scores))
    }

    /// The classifier knows windows of one length only, so a probe gets the mean of their scores.
    fn answer(&mut self, span: Span, id: u32) -> Option<Decision> {
        self.history.get(span)?;
        let step = self.windows.len / 4;
        let parts = Windows {
            step,
            ..self.windows
        }
        .within(span);
        let scores: Vec<_> = parts.filter_map(|part| self.scores(part)).collect();
        Some(Decision {
            probe: Some(id),
            ..self.model.as_ref()?.decision(span, mean_scores(&scores))
        })
    }

    fn follow(&mut self, span: Span, output: &mut Output) {
        let count =
            |index: u64| ((index + 1) as f64 * FOLLOWS_PER_SECOND / self.windows.rate_hz) as u64;
        if !(M::ADAPTS || self.gate.is_on()) || count(span.end) == count(self.last_followed) {
            return;
        }
        self.last_followed = span.end;
        let Some(samples) = self
            .history
            .get(span)
            .filter(|_| !self.history.is_broken(span))
        else {
            return;
        };
        let levels = self.gate.levels(span, samples);
        let passes = self.gate.follow(&levels);
        // Between runs the participant talks and moves, which is nothing to adapt to.
        if !self.between_runs && passes {
            let seconds =
                (self.windows.hop as f64 / self.windows.rate_hz).max(1.0 / FOLLOWS_PER_SECOND);
            self.method.follow(samples, seconds, output);
        }
    }
}
