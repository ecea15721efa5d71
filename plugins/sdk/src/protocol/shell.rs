//! What a paradigm works with: the protocol, its own memory, and short ways to emit events.

use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

use super::{Paradigm, Protocol, RunPlan, stimuli::Stimuli};
use crate::{Cue, EventKind, Example, Output, Probe, Purpose, Setup, Span, Tone, Trial};

/// inion declares a trial void within two steps of its report. A run stays open this long after its
/// last trial, which covers that at 7 steps a second or more.
pub const VOID_DELAY_S: f64 = 0.3;

/// A paradigm's view of its stage. It dereferences to the [`Protocol`], which says where the runs
/// stand: `now`, `run`, `phase`, `class`, `trials_done`.
pub struct Shell<P: Paradigm> {
    pub setup: Setup,
    pub memory: P::Memory,
    /// For metrics, panels and the log. The shell sets the scene and the condition.
    pub output: Output,
    pub(super) protocol: Protocol<P::Phase>,
    pub(super) stimuli: Stimuli,
    pub(super) reported: Reported,
    pub(super) tones: Vec<Tone>,
    pub(super) trials_have_changed: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Reported {
    /// The run's trials that are not void, each with its class in the run's order.
    pub trials: Vec<(Trial, usize)>,
    /// The present trial's probe.
    pub probe: Option<u32>,
}

impl<P: Paradigm> Deref for Shell<P> {
    type Target = Protocol<P::Phase>;

    fn deref(&self) -> &Self::Target {
        &self.protocol
    }
}

impl<P: Paradigm> DerefMut for Shell<P> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.protocol
    }
}

impl<P: Paradigm> Shell<P> {
    /// The name of the present trial's class.
    pub fn class_name(&self) -> String {
        self.name_of(self.class())
    }

    pub fn name_of(&self, class: usize) -> String {
        self.setup.classes.get(class).cloned().unwrap_or_default()
    }

    /// The span that begins now and lasts this long.
    pub fn ahead(&self, seconds: f64) -> Span {
        Span::new(self.now(), self.now() + self.setup.samples(seconds))
    }

    pub fn seconds(&self, span: Span) -> f64 {
        span.len() as f64 / self.setup.rate_hz
    }

    /// A seeded duration, in whole samples, from the least to the most.
    pub fn random_seconds(&mut self, least_s: f64, most_s: f64) -> f64 {
        let [least, most] = [least_s, most_s].map(|seconds| self.setup.samples(seconds));
        self.protocol.random(least, most) as f64 / self.setup.rate_hz
    }

    /// Begins a phase of the trial. `Turn::Elapsed` ends it.
    pub fn begin(&mut self, phase: P::Phase, seconds: f64) {
        self.protocol.enter(phase, self.setup.samples(seconds));
    }

    /// Begins a phase that ends at a sample index, or at once if that is past.
    pub fn begin_until(&mut self, phase: P::Phase, end: u64) {
        self.protocol.enter(phase, end.saturating_sub(self.now()));
    }

    /// Counts the trial as done. After the rest comes the next one, or the end of the run.
    pub fn end_trial(&mut self, rest_s: f64) {
        self.protocol.complete_trial(self.setup.samples(rest_s));
    }

    pub fn emit(&mut self, what: EventKind) {
        self.output.emit(self.now(), what);
    }

    pub fn mark(&mut self, text: impl Into<String>) {
        self.emit(EventKind::Marker(text.into()));
    }

    /// Plays a tone with this step's scene, after any that the step has already.
    pub fn tone(&mut self, frequency_hz: f32, seconds: f32) {
        self.tones.push(Tone {
            frequency_hz,
            seconds,
        });
    }

    /// Records that the participant is asked to do a task from now on.
    pub fn cue(&mut self, class: impl Into<String>, seconds: f64) {
        self.cue_key(class, seconds, None);
    }

    /// A cue to which `key` is the right response.
    pub fn cue_key(&mut self, class: impl Into<String>, seconds: f64, key: Option<&str>) {
        self.emit(EventKind::Cue(Cue {
            class: class.into(),
            span: self.ahead(seconds),
            key: key.map(String::from),
        }));
    }

    /// Gives decoders a labelled span, in the group of the present trial.
    pub fn example(&mut self, class: impl Into<String>, span: Span, purpose: Purpose) {
        self.example_in(self.serial(), class, span, purpose);
    }

    /// Examples of one group stay together in cross-validation.
    pub fn example_in(
        &mut self,
        group: u32,
        class: impl Into<String>,
        span: Span,
        purpose: Purpose,
    ) {
        self.emit(EventKind::Example(Example {
            class: class.into(),
            span,
            purpose,
            group,
        }));
    }

    /// In a test run, asks for one decision on the span, as the present trial's verdict. The
    /// answer's `probe` is the trial's `serial`.
    pub fn probe(&mut self, span: Span) {
        if !self.run().training {
            let id = self.serial();
            self.reported.probe = Some(id);
            self.emit(EventKind::Probe(Probe { id, span }));
        }
    }

    /// Reports a trial, which in a training run is also an example to learn from.
    pub fn learn_or_score(&mut self, trial: Trial) {
        if self.run().training {
            self.example(&trial.class, trial.span, Purpose::Train);
        }
        self.report(trial);
    }

    /// Reports a trial for inion to score and export.
    pub fn report(&mut self, trial: Trial) {
        let probe = trial.probe.or(self.reported.probe.take());
        self.report_as(self.class(), Trial { probe, ..trial });
    }

    pub(super) fn report_as(&mut self, class: usize, trial: Trial) {
        self.emit(EventKind::Trial(trial.clone()));
        self.reported.trials.push((trial, class));
        self.trials_have_changed = true;
        let until = self.ahead(VOID_DELAY_S).end;
        self.protocol.keep_run_open(until);
    }

    /// The trials that were reported in this run, or in the last one, and are not void.
    pub fn trials(&self) -> impl Iterator<Item = &Trial> + Clone {
        self.reported.trials.iter().map(|(trial, _)| trial)
    }

    /// Keeps only the trials that may still be declared void. With thousands of trials in a run,
    /// this keeps the saved state small.
    pub fn forget_old_trials(&mut self) {
        let n_old = self.reported.trials.len().saturating_sub(32);
        self.reported.trials.drain(..n_old);
    }

    /// Begins a run at once, without `Turn::RunStart`, for a protocol that is led from outside.
    pub fn open_run(&mut self, run: RunPlan) {
        self.close_run(false);
        self.reported = Reported::default();
        self.protocol.open_run_now(run, &mut self.output);
    }

    /// Ends any open run at once, without `Turn::RunEnd`, and without saying what comes next.
    pub fn close_run(&mut self, completed: bool) {
        self.protocol.close_run_now(completed, &mut self.output);
    }

    /// Says that the protocol waits to do this run or, without one, that it has finished.
    pub fn announce_run(&mut self, run: Option<RunPlan>) {
        self.protocol.set_next_run(run);
        self.protocol.wait_anew();
        self.protocol.announce(&mut self.output);
    }
}
