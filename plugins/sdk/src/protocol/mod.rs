//! Runs, trials and pauses, for plugins that lead a protocol.
//!
//! A [`Protocol`] works through a plan of runs. It obeys the operator's controls, and emits
//! `run-start`, `run-end`, `fit`, `waiting` and `finished`. What happens inside a trial is left to
//! the plugin, as [`Turn`]s reach it in the order of their sample indices.
//!
//! With the feature `interface-2`, a plugin implements `Paradigm`, and `ProtocolPlugin` does the
//! rest. Without it, the plugin calls [`Protocol::next`] in `process` until that gives no more
//! turns, and saves [`Protocol::progress`].

mod machine;
#[cfg(feature = "interface-2")]
mod paradigm;
mod plan;
#[cfg(feature = "interface-2")]
mod plugin;
#[cfg(feature = "interface-2")]
mod shell;
mod step;
#[cfg(feature = "interface-2")]
mod stimuli;
#[cfg(all(test, feature = "interface-2"))]
mod tests;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

pub use plan::RunPlan;
pub use step::{Step, Turn};
#[cfg(feature = "interface-2")]
pub use {
    paradigm::Paradigm,
    plugin::ProtocolPlugin,
    shell::{Shell, VOID_DELAY_S},
};

use crate::{Colour, Output, Point, Scene, Setup, Shape, Span};
use plan::SplitMix;

#[cfg(not(feature = "interface-2"))]
#[allow(deprecated)]
pub use crate::interface::{MODEL_LOADED, Queue};

/// Where a protocol stands, as the operator sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    /// Before a run.
    Waiting,
    Running,
    Paused,
    Finished,
}

/// The state machine of a paradigm whose trials go through phases of type `P`.
#[derive(Clone, Debug)]
pub struct Protocol<P> {
    plan: Vec<RunPlan>,
    lead_in: u64,
    place: i32,
    is_led_from_outside: bool,
    /// The end of the present step.
    step_end: u64,
    progress: Progress<P>,
    /// The status last drawn and the condition last put out.
    drawn: Option<Status>,
    last_summary: String,
}

/// All that a [`Protocol`] needs to go on in another instance. The plan is not part of it, so
/// changed settings apply from the next run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Progress<P> {
    status: Status,
    /// Whether inion knows that it wants the floor.
    has_asked: bool,
    random: SplitMix,
    now: u64,
    steps_seen: u8,
    /// Whether `waiting` or `finished` was emitted for what comes next.
    announced: bool,
    model_loaded: bool,
    next_planned: usize,
    added: VecDeque<RunPlan>,
    run: RunPlan,
    run_number: usize,
    run_samples: u64,
    trials_done: usize,
    /// The classes of the trials that were added to the run, in place of void ones.
    added_trials: Vec<usize>,
    /// The run does not end by itself before this.
    open_until: u64,
    serial: u32,
    trial_start: Option<u64>,
    phase: Option<P>,
    phase_start: u64,
    /// When the phase ends, or else when the next trial or run begins.
    timer: Option<u64>,
    deferred: VecDeque<Deferred>,
}

/// Work that must wait until the plugin has dealt with the turn before.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Deferred {
    TellInterrupted,
    TellRunEnd { completed: bool },
    CloseRun { completed: bool, again: bool },
}

impl<P> Protocol<P> {
    /// A protocol that waits for `start`, with a lead-in of one second.
    pub fn new(plan: Vec<RunPlan>, setup: &Setup) -> Self {
        Self {
            plan,
            lead_in: setup.samples(1.0),
            place: 0,
            is_led_from_outside: false,
            step_end: 0,
            drawn: None,
            last_summary: String::new(),
            progress: Progress {
                status: Status::Waiting,
                has_asked: false,
                random: SplitMix::new(setup.seed),
                now: 0,
                steps_seen: 0,
                announced: false,
                model_loaded: false,
                next_planned: 0,
                added: VecDeque::new(),
                run: RunPlan::test(""),
                run_number: 0,
                run_samples: 0,
                trials_done: 0,
                added_trials: Vec::new(),
                open_until: 0,
                serial: 0,
                trial_start: None,
                phase: None,
                phase_start: 0,
                timer: None,
                deferred: VecDeque::new(),
            },
        }
    }

    /// Sets the samples between `start` and the first trial, also after a pause.
    pub fn lead_in(self, n_samples: u64) -> Self {
        Self {
            lead_in: n_samples,
            ..self
        }
    }

    /// Leads before (negative) or after (positive) the other protocols, whatever the profile's order.
    pub fn place(self, place: i32) -> Self {
        Self { place, ..self }
    }

    /// For runs that a file or another program begins and ends. There is no lead-in, and `abort`
    /// and `repeat` reach the plugin as events.
    pub fn led_from_outside(self) -> Self {
        Self {
            is_led_from_outside: true,
            ..self.lead_in(0)
        }
    }

    /// What to save.
    pub fn progress(&self) -> &Progress<P> {
        &self.progress
    }

    /// Goes on from saved progress. If samples were missed meanwhile, the trial is done again.
    /// A finished protocol whose plan has grown waits for the added runs.
    pub fn restore(&mut self, progress: Progress<P>) {
        self.progress = progress;
        if self.status() == Status::Waiting && self.next_run().is_none() {
            self.wait_anew();
        }
        self.drawn = None;
        self.last_summary.clear();
    }

    pub fn status(&self) -> Status {
        self.progress.status
    }

    pub fn is_running(&self) -> bool {
        self.status() == Status::Running
    }

    /// Whether a run is under way or paused.
    pub fn is_in_run(&self) -> bool {
        matches!(self.status(), Status::Running | Status::Paused)
    }

    /// The sample index of the present turn; between steps, the end of the last one.
    pub fn now(&self) -> u64 {
        self.progress.now
    }

    /// The present run, or the last one.
    pub fn run(&self) -> &RunPlan {
        &self.progress.run
    }

    /// Counted from 1. A repeated run keeps its number.
    pub fn run_number(&self) -> usize {
        self.progress.run_number
    }

    /// How long the run has lasted, pauses left out.
    pub fn run_samples(&self) -> u64 {
        self.progress.run_samples
    }

    /// The trials completed in this run, which is also the present trial's index.
    pub fn trials_done(&self) -> usize {
        self.progress.trials_done
    }

    /// The present trial's class in a run that has classes, otherwise 0.
    pub fn class(&self) -> usize {
        self.class_of(self.trials_done()).unwrap_or(0)
    }

    /// The class of one of the run's trials, counted from 0.
    pub fn class_of(&self, trial: usize) -> Option<usize> {
        let run = self.run();
        match run.trials.and_then(|planned| trial.checked_sub(planned)) {
            Some(added) => self.progress.added_trials.get(added).copied(),
            None => run.classes.get(trial).copied(),
        }
    }

    /// The trials that the run is to have, with the added ones; none if it lasts until it is ended.
    pub fn n_trials(&self) -> Option<usize> {
        Some(self.run().trials? + self.progress.added_trials.len())
    }

    /// Gives the run that has just begun one trial for each of these classes, in this order.
    pub fn set_order(&mut self, classes: Vec<usize>) {
        self.progress.run = self.run().clone().ordered(classes);
    }

    /// Adds trials to the end of the open run, all or none. So that a run ends even while the
    /// signal is bad, it grows by at most half of its planned trials, rounded up.
    pub fn add_trials(&mut self, classes: &[usize]) {
        let limit = self.run().trials.map_or(0, |planned| planned.div_ceil(2));
        if self.is_in_run() && self.progress.added_trials.len() + classes.len() <= limit {
            self.progress.added_trials.extend(classes);
        }
    }

    /// Keeps the run open after its last trial, until this sample index.
    pub fn keep_run_open(&mut self, until: u64) {
        self.progress.open_until = until;
    }

    /// A number that no other trial of the session has: use it for groups, probes and stimuli.
    pub fn serial(&self) -> u32 {
        self.progress.serial
    }

    /// Where the present trial began; none between trials.
    pub fn trial_start(&self) -> Option<u64> {
        self.progress.trial_start
    }

    /// The present phase; none between trials.
    pub fn phase(&self) -> Option<&P> {
        self.progress.phase.as_ref()
    }

    /// From the start of the present trial until now.
    pub fn trial_span(&self) -> Span {
        Span::new(self.trial_start().unwrap_or(self.now()), self.now())
    }

    /// From the start of the latest phase until now.
    pub fn phase_span(&self) -> Span {
        Span::new(self.progress.phase_start, self.now())
    }

    /// Whether a model was loaded, so that calibration runs are skipped.
    pub fn model_loaded(&self) -> bool {
        self.progress.model_loaded
    }

    /// A seeded whole number from `low` to `high`, both included.
    pub fn random(&mut self, low: u64, high: u64) -> u64 {
        self.progress.random.between(low, high)
    }

    /// Shuffles with the protocol's seeded numbers.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        self.progress.random.shuffle(items);
    }

    /// Begins a phase of the trial, in place of the present one. [`Turn::Elapsed`] ends it.
    pub fn enter(&mut self, phase: P, n_samples: u64) {
        self.set_phase(phase, Some(self.now().saturating_add(n_samples)));
    }

    /// Begins a phase without a time limit, such as the wait for a response.
    pub fn hold(&mut self, phase: P) {
        self.set_phase(phase, None);
    }

    fn set_phase(&mut self, phase: P, timer: Option<u64>) {
        if self.trial_start().is_some() {
            self.progress.phase = Some(phase);
            self.progress.phase_start = self.now();
            self.progress.timer = timer;
        }
    }

    /// Counts the trial as done. After the rest comes the next one, or the end of the run.
    pub fn complete_trial(&mut self, rest_samples: u64) {
        let progress = &mut self.progress;
        if let Some(start) = progress.trial_start.take() {
            progress.phase = None;
            progress.trials_done += 1;
            // Trials of no length would never let an endless run reach the end of the step.
            progress.timer = Some(progress.now.saturating_add(rest_samples).max(start + 1));
        }
    }

    /// Gives the present trial up, and does it again after the lead-in.
    pub fn redo_trial(&mut self) {
        if self.is_running() && self.trial_start().is_some() {
            self.interrupt();
            self.progress.timer = Some(self.now() + self.lead_in.max(1));
        }
    }

    /// Ends the run now, as a game does when its time is up. A trial under way is interrupted.
    pub fn end_run(&mut self, completed: bool) {
        self.stop_run(completed, false);
    }

    /// Adds a run ahead of the planned ones that have not begun, even after `finished`.
    pub fn add_run(&mut self, run: RunPlan) {
        self.progress.added.push_back(run);
        if matches!(self.status(), Status::Waiting | Status::Finished) {
            self.wait_anew();
        }
    }

    /// Replaces the added runs that have not begun, without announcing the change.
    pub fn set_next_run(&mut self, run: Option<RunPlan>) {
        self.progress.added = run.into_iter().collect();
    }

    /// The run that `start` would begin.
    pub fn next_run(&self) -> Option<&RunPlan> {
        self.runs_ahead().next()
    }

    fn runs_ahead(&self) -> impl Iterator<Item = &RunPlan> {
        let planned = self.plan.iter().skip(self.progress.next_planned);
        (self.progress.added.iter()).chain(planned.filter(|run| !self.skips(run)))
    }

    fn skips(&self, run: &RunPlan) -> bool {
        run.calibration && self.model_loaded()
    }

    /// Such as "feedback: run 2 of 4, trial 7 of 20".
    pub fn summary(&self) -> String {
        let (run, number) = (self.run(), self.run_number());
        let n_runs = number + self.runs_ahead().count();
        let trial = self.trials_done() + usize::from(self.trial_start().is_some());
        let trial = match self.n_trials() {
            Some(n_trials) => format!("trial {trial} of {n_trials}"),
            None => format!("trial {trial}"),
        };
        let place = format!("{}: run {number} of {n_runs}, {trial}", run.name);
        match (self.status(), self.next_run()) {
            (Status::Running, _) => place,
            (Status::Paused, _) => format!("paused in {place}"),
            (Status::Waiting, Some(next)) => {
                format!("next is {}: run {} of {n_runs}", next.name, number + 1)
            }
            _ => "finished".into(),
        }
    }

    /// Call after the step's last turn. It adds unseen shapes to the scene before a run, so that
    /// the operator is asked about flicker, and warned of unfit frequencies, before it starts.
    pub fn announce_flicker(
        &self,
        frequencies_hz: impl IntoIterator<Item = f32>,
        output: &mut Output,
    ) {
        if let Some(scene) = output
            .scene
            .as_mut()
            .filter(|_| self.status() == Status::Waiting)
        {
            let unseen = |frequency_hz| {
                Shape::circle(Point::new(0.0, -2.0), 0.0, Colour::BLACK).flicker(frequency_hz)
            };
            scene.shapes.extend(frequencies_hz.into_iter().map(unseen));
        }
    }

    /// What the participant sees outside a run. To show something else, set the output's scene
    /// after the last turn of the step.
    pub fn idle_scene(&self) -> Scene {
        match (self.status(), self.next_run()) {
            (Status::Running, _) => Scene::new(Vec::new()),
            (Status::Paused, _) => notice("Paused", ""),
            (Status::Waiting, Some(next)) => {
                notice(&format!("Next: {}", next.name), &next.instruction)
            }
            _ => notice("Finished. Thank you.", ""),
        }
    }
}

/// A heading with lines of smaller text below it.
pub fn notice(heading: &str, text: &str) -> Scene {
    let heading = Shape::label(Point::new(0.0, 0.2), heading, 0.12, Colour::WHITE);
    let lines = text.lines().zip(0_u16..).map(|(line, row)| {
        let centre = Point::new(0.0, -0.1 - 0.16 * f32::from(row));
        Shape::label(centre, line, 0.07, Colour::GREY)
    });
    Scene::new(std::iter::once(heading).chain(lines).collect())
}
