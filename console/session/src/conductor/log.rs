//! Sends what happens to the recorder, the outlets and the operator's log.

use inion_api::{
    now_s,
    plugin::EventKind,
    status::{Run, RunState},
};
use inion_drivers::OutletDecision;
use inion_engine::{
    bus::Topic,
    journal::{Entry, Line, OutputLine, Product},
    lock,
    step::Step,
};
use inion_recordings::store;

use super::Conductor;
use crate::recorder::{Record, marker};

/// In seconds of signal.
const RUNS_EVERY_S: f64 = 5.0;
const CHANNELS_EVERY_S: f64 = 60.0;

pub struct Log {
    topic: Topic<Record>,
    /// The runs as `outputs.jsonl` has them.
    recorded_runs: Vec<Run>,
    runs_due: u64,
    channels_due: u64,
    last_model: Option<inion_engine::model::Model>,
}

impl Log {
    pub fn new(topic: Topic<Record>) -> Self {
        Self {
            topic,
            recorded_runs: Vec::new(),
            runs_due: 0,
            channels_due: 0,
            last_model: None,
        }
    }

    pub(super) fn journal(&mut self, at: u64, entry: Entry) {
        self.topic.publish(Record::Journal(Line { at, entry }));
    }

    pub fn output(&mut self, line: OutputLine) {
        self.topic.publish(Record::Output(line));
    }

    pub(super) fn is_congested(&self) -> bool {
        self.topic.is_congested()
    }
}

impl Conductor {
    pub fn journal(&mut self, entry: Entry) {
        self.journal_at(self.parts.pipeline.now(), entry);
    }

    pub(super) fn journal_incidents(&mut self, at: u64) {
        for incident in self.parts.pipeline.take_incidents() {
            self.journal_at(at, incident);
        }
    }

    fn journal_at(&mut self, at: u64, entry: Entry) {
        if let Some(text) = entry.describe() {
            match &entry {
                Entry::Note(note) => {
                    self.mark(self.index_at(now_s()), format!("note/{note}"), true)
                }
                Entry::Remark(_) | Entry::Closed(_) | Entry::Resumed(_) => {}
                _ => self.mark(at, format!("session/{text}"), true),
            }
            self.say(text);
        }
        self.parts.log.journal(at, entry);
    }

    pub(super) fn remark(&mut self, text: String) {
        self.journal(Entry::Remark(inion_api::text::printable(&text)));
    }

    pub(super) fn say(&self, text: String) {
        let pipeline = &self.parts.pipeline;
        lock(&self.parts.shared.board).say(pipeline.plan().seconds(pipeline.now()), text);
    }

    pub(super) fn journal_channels(&mut self) {
        let shared = &self.parts.shared;
        let channels = shared.channels(&lock(&shared.board));
        self.journal(Entry::Channels(channels));
        let pipeline = &self.parts.pipeline;
        self.parts.log.channels_due =
            pipeline.now() + (CHANNELS_EVERY_S * pipeline.plan().rate_hz) as u64;
    }

    /// Marks an event, and the cue that an outside marker stands for.
    pub(super) fn mark_event(&mut self, at: u64, what: &EventKind, record: bool) {
        let Some(label) = marker(what) else { return };
        self.mark(at, label, record);
        if let EventKind::Marker(text) = what
            && let Some(class) = self.parts.pipeline.plan().class_cued_by(text)
        {
            let cue = format!("cue/{class}");
            if marker(what).as_ref() != Some(&cue) {
                self.mark(at, cue, true);
            }
        }
    }

    /// Marks the cues of void trials, so that no later analysis counts them.
    fn mark_void_trials(&mut self) {
        for void in self.parts.pipeline.void_trials().to_vec() {
            self.withdraw_cue(&void);
            let at = void.cue.unwrap_or(void.start);
            self.mark(at, format!("void/{}", void.class), true);
        }
    }

    fn mark(&mut self, at: u64, label: String, record: bool) {
        let time_s = self.time_of(at);
        self.parts
            .outlets
            .iter_mut()
            .for_each(|(outlet, _)| outlet.marker(time_s, &label));
        self.parts.shared.monitor.mark(at, label.clone());
        if record {
            self.parts.log.topic.publish(Record::Marker { at, label });
        }
    }

    fn time_of(&self, index: u64) -> f64 {
        self.clock.map_or_else(now_s, |clock| clock.time_of(index))
    }

    pub(super) fn publish(&mut self, step: &Step) {
        let (mut run_changed, mut trial_ended) = (false, false);
        let has_stimulus = self
            .parts
            .pipeline
            .chain
            .stages
            .iter()
            .flat_map(|stage| &stage.output.scene)
            .any(|scene| scene.stimulus.is_some());
        for output in self.parts.pipeline.products() {
            match &output {
                Product::Decision {
                    scored: true,
                    decision,
                    ..
                } => {
                    let time_s = self.time_of(decision.span.end.saturating_sub(1));
                    let sent = OutletDecision {
                        class: decision.class,
                        index: decision.index,
                        weights: &decision.weights,
                    };
                    for (outlet, _) in &self.parts.outlets {
                        outlet.decision(time_s, sent);
                    }
                    lock(&self.parts.shared.board).decision = Some(decision.clone());
                    self.note_latency();
                }
                // A cue that comes with a stimulus is marked when that is really drawn.
                Product::Event { event, .. } => match &event.what {
                    EventKind::Cue(_) if has_stimulus => {}
                    EventKind::Cue(cue) => self.mark_event(cue.span.start, &event.what, true),
                    what => self.mark_event(event.at, what, true),
                },
                Product::Trial(_) => trial_ended = true,
                Product::Void(void) => {
                    trial_ended = true;
                    self.say(format!(
                        "a trial of {} is void: {}",
                        void.class,
                        void.reason.text()
                    ));
                }
                Product::Decision { .. } | Product::Run(_) => {}
            }
            self.parts.log.output(OutputLine {
                at: step.span.end,
                output,
            });
        }
        self.mark_void_trials();
        self.send_signals(step);
        for stage in &self.parts.pipeline.chain.stages {
            stage
                .output
                .log
                .iter()
                .for_each(|line| self.say(format!("{}: {line}", stage.spec.id)));
        }
        for sent in &step.events {
            match &sent.event.what {
                EventKind::RunStart(run) => self.say(format!("{} begins", run.name)),
                EventKind::RunEnd(_) => self
                    .parts
                    .pipeline
                    .scorer
                    .runs()
                    .iter()
                    .rfind(|run| run.state != RunState::Open)
                    .iter()
                    .for_each(|run| self.say(summary(run))),
                _ => continue,
            }
            run_changed = true;
        }
        if run_changed || step.span.end >= self.parts.log.channels_due {
            self.journal_channels();
        }
        self.record_runs(run_changed || trial_ended);
    }

    fn send_signals(&mut self, step: &Step) {
        let time_s = self.time_of(step.span.start);
        let stages = &self.parts.pipeline.chain.stages;
        for (outlet, stage) in self
            .parts
            .outlets
            .iter_mut()
            .filter(|_| !step.span.is_empty())
        {
            let samples = stage.map_or(&step.samples, |stage| &stages[stage].output.signal);
            outlet.signal(time_s, samples);
        }
    }

    /// Stores the runs whose figures have changed: at once, or else every few seconds.
    pub(super) fn record_runs(&mut self, at_once: bool) {
        let (pipeline, log) = (&mut self.parts.pipeline, &mut self.parts.log);
        let at = pipeline.now();
        if !at_once && at < log.runs_due {
            return;
        }
        log.runs_due = at + (RUNS_EVERY_S * pipeline.plan().rate_hz) as u64;
        let runs = pipeline.runs();
        log.recorded_runs.resize(runs.len(), Run::default());
        for (run, recorded) in runs
            .iter()
            .zip(&mut log.recorded_runs)
            .filter(|(run, recorded)| run != recorded)
        {
            recorded.clone_from(run);
            log.topic.publish(Record::Output(OutputLine {
                at,
                output: Product::Run(Box::new(run.clone())),
            }));
        }
    }

    /// Saves the model in the session's folder, if there is a new one.
    pub(super) fn keep_model(&mut self) {
        let pipeline = &mut self.parts.pipeline;
        if !pipeline
            .chain
            .scored()
            .is_some_and(|stage| pipeline.chain.stages[stage].is_ready())
        {
            return;
        }
        let (model, now) = (pipeline.model(), pipeline.now());
        self.journal_incidents(now);
        let log = &mut self.parts.log;
        let Some(model) = model
            .ok()
            .filter(|model| !model.stages.is_empty() && log.last_model.as_ref() != Some(model))
        else {
            return;
        };
        let name = format!("{}/{now:012}.json", store::MODELS);
        let kept = (model.to_bytes()).and_then(|bytes| self.parts.shared.disk.keep(&name, &bytes));
        log.last_model = Some(model);
        if let Err(error) = kept {
            self.say(format!("the model was not saved: {error:#}"));
        }
    }
}

fn summary(run: &Run) -> String {
    let ending = if run.state == RunState::Aborted {
        "aborted"
    } else {
        "ends"
    };
    let trials = match run.correct {
        Some(correct) => format!("{correct} of {} trials right", run.trials),
        None => format!("{} trials", run.trials),
    };
    match run.void_trials {
        0 => format!("{} {ending}: {trials}", run.name),
        n_void => format!("{} {ending}: {trials}, and {n_void} void", run.name),
    }
}
