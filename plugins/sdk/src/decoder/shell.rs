//! The plugin around a [`Method`]: its events, actions and state.

use std::collections::VecDeque;

use super::{
    Bias, Config, Cut, Method, Saved, Trial, Use,
    config::{OutlierSettings, WindowSettings},
    gate::Gate,
    window::Recent,
};
use crate::{
    Action, Cadence, Condition, Description, Event, EventKind, Example, GapKind, HISTORY_S, Input,
    Layout, Output, Params, Plugin, PortKind, Request, Result, Role, Setup, Span, State, decode,
    encode,
};

/// A longer example is cut into pieces, each of which fits in the history.
const PIECE_S: f64 = 15.0;
/// An example of a whole file is cut into at most this many pieces.
const MAX_PIECES: u64 = 50_000;

/// What a span of signal is waited for.
#[derive(Clone, Copy)]
pub(super) enum Wanted {
    Example { purpose: Use, group: u32 },
    Probe(u32),
}

/// The plugin that a [`Method`] makes.
pub struct Decoder<M: Method> {
    pub(super) method: M,
    pub(super) config: Config,
    pub(super) outlier_ratio: f64,
    pub(super) recent: Recent,
    pub(super) gate: Gate,
    pub(super) model: Option<M::Model>,
    pub(super) bias: Bias,
    pub(super) trials: Vec<Trial<M::Measurement>>,
    pub(super) counts: Counts,
    /// In the order of their ends.
    wanted: VecDeque<(Span, Wanted)>,
    /// The void trials that an example may still overlap.
    void: Vec<Span>,
    /// Where runs ended or the signal was cut, and the number of the run before the first of them.
    run_ends: Vec<u64>,
    first_run: u32,
    pub(super) between_runs: bool,
    pub(super) last_adapted: u64,
    /// What the latest fit or restore came to.
    pub(super) summary: Option<String>,
    pub(super) alarm: Option<String>,
    /// Whether the condition and the method's panels may be out of date.
    pub(super) changed: bool,
    condition: Option<Condition>,
    /// What an action has put out, until the next step.
    notices: Option<Output>,
}

/// Of training trials, since the last `forget`.
#[derive(Default)]
pub(super) struct Counts {
    pub seen: usize,
    /// No window of theirs could be measured.
    pub unusable: usize,
    pub void: usize,
    /// They had to make room.
    pub dropped: usize,
}

impl<M: Method> Plugin for Decoder<M> {
    type Params = M::Params;

    fn describe() -> Description {
        let mut description = Description::new(Role::Decoder, M::NAME, M::ABOUT)
            .inputs(&[M::INPUT])
            .outputs(&[PortKind::Decisions, PortKind::Panel]);
        if M::WINDOW_SETTINGS {
            description = description.optional_input("eog", PortKind::Signal);
            description.parameters = WindowSettings::describe();
        }
        description.parameters.extend(OutlierSettings::describe());
        if M::KEEPS_TRIALS {
            description.actions = vec![
                Action::new("fit", "Fit again on all training trials so far"),
                Action::new("forget", "Drop the training trials so far; the model stays"),
            ];
        }
        M::describe(description)
    }

    fn new(params: M::Params, setup: &Setup) -> Result<Self> {
        let settings = match M::WINDOW_SETTINGS {
            true => WindowSettings::read(&setup.settings)?,
            false => WindowSettings::default(),
        };
        let mut config = Config::new(M::NAME, &settings, setup);
        match M::INPUT {
            PortKind::Features => {
                (config.scope.inputs, config.n_channels) = (setup.features.clone(), 0)
            }
            _ => config.check_channels(M::WINDOW_SETTINGS)?,
        }
        let method = M::new(params, setup, &mut config)?;
        if config.n_classes() < config.min_classes {
            return Err(format!(
                "{} needs two classes or more, and the profile has {}; list them under `classes`",
                M::NAME,
                config.n_classes()
            ));
        }
        Ok(Self {
            model: method.untrained(),
            method,
            recent: Recent::new(setup, config.n_channels),
            config,
            outlier_ratio: OutlierSettings::read(&setup.settings)?.outlier_ratio,
            gate: Gate::new(&settings, setup)?,
            bias: Bias::default(),
            trials: Vec::new(),
            counts: Counts::default(),
            wanted: VecDeque::new(),
            void: Vec::new(),
            run_ends: Vec::new(),
            first_run: 0,
            between_runs: false,
            last_adapted: 0,
            summary: None,
            alarm: None,
            changed: true,
            condition: None,
            notices: None,
        })
    }

    fn layout(&self, _: &Setup) -> Layout {
        Layout::features(Vec::new())
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        if let Some(notices) = self.notices.take() {
            *output = notices;
        }
        self.recent.push(input);
        self.gate.push(input);
        self.method.push(input);
        let mut due = self.windows_due(input);
        let mut now = input.span.start;
        for Event { at, what } in &input.events {
            now = (*at).clamp(now, input.span.end);
            self.advance(now, &mut due, input.catching_up, output);
            self.handle(what, now, output);
        }
        self.advance(input.span.end, &mut due, input.catching_up, output);
        if std::mem::take(&mut self.changed) {
            self.show(output);
        }
        Ok(())
    }

    fn resolve(&self, action: &str, arguments: &[String]) -> Vec<String> {
        let resolved = self.method.resolve(self.model.as_ref(), action, arguments);
        resolved.unwrap_or_else(|| arguments.to_vec())
    }

    fn act(&mut self, action: &str, arguments: &[String]) -> Result<String> {
        let was_ready = self.model.is_some();
        let answer = match action {
            "fit" if M::KEEPS_TRIALS => {
                let mut notices = self.notices.take().unwrap_or_default();
                let answer = self.fit(&mut notices);
                self.notices = Some(notices);
                answer?
            }
            "forget" if M::KEEPS_TRIALS => {
                self.counts = Counts::default();
                let count = self.trials.drain(..).count();
                format!("dropped {count} training {}", self.config.noun)
            }
            _ => (self.method).act(&mut self.model, &self.recent.history, action, arguments)?,
        };
        if action != "fit" && was_ready != self.model.is_some() {
            self.alarm = None;
        }
        self.changed = true;
        Ok(answer)
    }

    fn save(&self) -> State {
        let trials = self.trials.iter().filter(|_| self.config.saves_trials);
        let as_foreign = |trial: &Trial<_>| Trial {
            foreign: true,
            ..trial.clone()
        };
        let saved = Saved {
            scope: self.config.scope.clone(),
            model: self.model.as_ref(),
            bias: self.bias.clone(),
            limits: self.gate.limits.clone(),
            trials: trials.map(as_foreign).collect(),
            own: self.method.save(),
        };
        encode(M::STATE_VERSION, &saved)
    }

    fn restore(&mut self, state: &State) -> Result {
        let mut saved = Saved::empty(self.config.scope.clone());
        if state.version == M::STATE_VERSION {
            // The scope comes first. Another plugin's model could not even be read.
            self.config
                .scope
                .accept(&decode(M::STATE_VERSION, state)?)?;
            saved = decode(M::STATE_VERSION, state)?;
        } else {
            self.method.upgrade(state, &mut saved)?;
            self.config.scope.accept(&saved.scope)?;
        }
        if saved
            .trials
            .iter()
            .any(|trial| trial.class >= self.config.n_classes())
        {
            return Err("the saved state is damaged: a trial has an unknown class".into());
        }
        self.method.restore(&saved.own)?;
        (self.bias, self.gate.limits) = (saved.bias, saved.limits);
        (self.trials, self.counts) = Default::default();
        let runs = saved.trials.iter().map(|trial| trial.run.saturating_add(1));
        self.first_run = runs.max().unwrap_or(0);
        for mut trial in saved.trials {
            (trial.foreign, trial.fresh) = (true, !M::KEEPS_TRIALS);
            self.keep(trial);
        }
        self.model = self.method.untrained().or(saved.model);
        if let Some(model) = &self.model {
            self.method.adopt(model, true, &mut self.config);
        }
        self.summary = self.model.is_some().then(|| "model loaded".into());
        (self.alarm, self.changed) = (None, true);
        Ok(())
    }
}

impl<M: Method> Decoder<M> {
    pub fn method(&self) -> &M {
        &self.method
    }

    pub fn model(&self) -> Option<&M::Model> {
        self.model.as_ref()
    }

    /// The windows that get a decision in this step.
    fn windows_due(&self, input: &Input) -> VecDeque<Span> {
        let config = &self.config;
        if M::INPUT == PortKind::Features || config.decisions_per_second == 0.0 {
            let spans = input.features.iter().map(|features| features.span);
            return spans.filter(|_| M::INPUT == PortKind::Features).collect();
        }
        let window = |end: u64| Some(Span::new(end.checked_sub(config.window as u64)?, end));
        let cadence = Cadence::new(config.rate_hz, config.decisions_per_second);
        cadence.within(input.span).filter_map(window).collect()
    }

    /// Does all that falls due up to and including `now`.
    fn advance(
        &mut self,
        now: u64,
        due: &mut VecDeque<Span>,
        catching_up: bool,
        output: &mut Output,
    ) {
        while let Some(span) = due.pop_front_if(|span| span.end <= now) {
            self.collect(span.end - 1, catching_up, output);
            self.decide_and_follow(span, catching_up, output);
        }
        self.collect(now, catching_up, output);
    }

    fn collect(&mut self, now: u64, catching_up: bool, output: &mut Output) {
        while let Some((span, wanted)) = self.wanted.pop_front_if(|(span, _)| span.end <= now) {
            self.changed = true;
            match wanted {
                Wanted::Probe(_) if catching_up => {}
                Wanted::Probe(id) => output.decisions.extend(self.answer(span, id)),
                Wanted::Example { purpose, .. }
                    if self.void.iter().any(|void| void.overlaps(span)) =>
                {
                    self.counts.void += usize::from(matches!(purpose, Use::Train(_)));
                }
                Wanted::Example { purpose, group } => self.take_example(span, purpose, group),
            }
        }
    }

    fn handle(&mut self, event: &EventKind, now: u64, output: &mut Output) {
        let run = self.run_at(u64::MAX);
        (self.method).on_event(self.model.as_ref(), event, run, output);
        self.changed = true;
        match event {
            EventKind::Example(example) => self.expect(example, now),
            EventKind::Probe(probe) if self.config.answers_probes => {
                self.want(probe.span, Wanted::Probe(probe.id));
            }
            EventKind::Fit | EventKind::Request(Request::RefitBias) => {
                let outcome = match event {
                    EventKind::Fit => self.fit(output).map(drop),
                    _ => self.refit_bias(output),
                };
                if let Err(reason) = outcome {
                    self.alarm = Some(format!("not fitted: {reason}"));
                }
            }
            EventKind::Request(Request::DiscardExamples) => {
                self.trials.retain(|trial| !trial.fresh);
                (self.wanted).retain(|(_, wanted)| {
                    !matches!(
                        wanted,
                        Wanted::Example {
                            purpose: Use::Train(_),
                            ..
                        }
                    )
                });
            }
            EventKind::Void(void) => {
                let was_fitted_on = self.leave_out(void.span, now);
                if was_fitted_on && self.model.is_some() {
                    self.handle(&EventKind::Fit, now, output);
                }
            }
            EventKind::Gap(gap) if gap.kind == GapKind::Cut => {
                self.run_ends.push(gap.span.end);
                self.gate.forget_recent();
            }
            EventKind::RunStart(_) => self.between_runs = false,
            EventKind::RunEnd(_) => {
                self.run_ends.push(now);
                self.between_runs = true;
            }
            _ => {}
        }
    }

    /// Forgets the examples of a void trial, whether they came before this or are still to come.
    /// True if one of them has been fitted on already.
    fn leave_out(&mut self, void: Span, now: u64) -> bool {
        let is_void = |trial: &mut Trial<_>| trial.span.is_some_and(|span| span.overlaps(void));
        let gone: Vec<_> = self.trials.extract_if(.., is_void).collect();
        self.counts.void += gone.len();
        self.void.retain(|old| old.end + self.recent.reach >= now);
        self.void.push(void);
        gone.iter().any(|trial| !trial.fresh)
    }

    fn expect(&mut self, example: &Example, now: u64) {
        let Some(purpose) = self.method.use_of(example, &self.config) else {
            return;
        };
        let (start, len) = (example.span.start, example.span.len() as u64);
        let n_pieces = match self.config.cut {
            Cut::Consecutive => len / self.config.window as u64,
            _ => len.div_ceil((PIECE_S * self.config.rate_hz).max(1.0) as u64),
        };
        let piece_len = match self.config.cut {
            Cut::Consecutive => len.min(self.config.window as u64),
            _ => len / n_pieces.max(1),
        };
        for piece in 0..n_pieces.clamp(1, MAX_PIECES) {
            let start = start + piece * piece_len;
            if start + self.recent.reach < now {
                let text =
                    format!("an example was left out: its marker came over {HISTORY_S} s late");
                self.alarm = Some(text);
                continue;
            }
            let (span, group) = (Span::new(start, start + piece_len), example.group);
            self.want(span, Wanted::Example { purpose, group });
        }
    }

    fn want(&mut self, span: Span, wanted: Wanted) {
        let place = (self.wanted).partition_point(|(other, _)| other.end <= span.end);
        self.wanted.insert(place, (span, wanted));
    }

    /// The number of the run that a span ending here belongs to.
    pub(super) fn run_at(&self, end: u64) -> u32 {
        let ended = self.run_ends.iter().filter(|&&run_end| run_end < end);
        self.first_run.wrapping_add(ended.count() as u32)
    }

    fn show(&mut self, output: &mut Output) {
        let (n_trials, noun) = (self.trials.len(), self.config.noun);
        let text = match self.summary.clone().filter(|_| self.model.is_some()) {
            Some(summary) => summary,
            None if n_trials == 0 => format!("waiting for training {noun}"),
            None => format!("training {noun}: {n_trials}"),
        };
        let (ready, alarm) = (self.model.is_some(), self.alarm.clone());
        let mut condition = Condition { text, ready, alarm };
        (self.method).show(self.model.as_ref(), n_trials, &mut condition, output);
        // A gate that rejects nearly everything leaves the participant without feedback.
        if self.gate.is_shut() && !self.between_runs {
            let alarm = "most windows are rejected as artefacts; check the electrodes and the EOG";
            condition.alarm.get_or_insert(alarm.into());
        } else if let Some(alarm) = &condition.alarm {
            condition.text = alarm.clone();
        }
        if self.condition.as_ref() != Some(&condition) {
            self.condition = Some(condition.clone());
            output.condition = Some(condition);
        }
    }
}
