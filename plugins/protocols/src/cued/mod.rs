//! Trials whose cues come from outside: a recording, or a program that presents the stimuli.

mod runs;
#[cfg(test)]
mod tests;
mod trials;

use inion_sdk::{
    Description, HISTORY_S, PortKind, Result, Scene, Setup, Trial, params,
    protocol::{Paradigm, Protocol, Shell, Status, Turn},
};
use serde::{Deserialize, Serialize};

use crate::compass::{Bar, Compass};
use trials::Pending;

/// The tag of live calibration, which this plugin follows with a fit. After a training file, inion
/// asks for the fit.
const CALIBRATION: u32 = 1;

params! {
    pub struct Settings {
        /// Where a trial's signal begins, counted from its cue.
        from_s: f64 = 0.5, -10.0..=600.0;
        /// Where a trial's signal ends, counted from its cue.
        to_s: f64 = 3.5, -10.0..=600.0;
        /// Learn from only the first so many trials of each class; 0 for all.
        trials_per_class: usize = 0, 0..=1000000;
        /// Live, fit after so many trials of each class and score the rest; 0 for no calibration.
        calibration_trials: usize = 4, 0..=1000000;
        /// Live, fit after so many whole runs instead; 0 to go by calibration_trials.
        calibration_runs: usize = 0, 0..=1000;
        /// Calibrate even with a loaded model, as when it holds other people's trials.
        recalibrate: bool = false;
        /// Live, finish after so many scored runs; 0 for no limit.
        scored_runs: usize = 0, 0..=1000;
        /// The length of the trials into which a file with one label is cut.
        block_s: f64 = 2.0, 0.1..=20.0;
        /// A marker that begins a run; empty for none.
        start_marker: String = String::new();
        /// A marker that ends a run; empty for none.
        end_marker: String = String::new();
        /// A marker that ends the protocol; empty for none.
        finish_marker: String = String::new();
        /// Give the time between training trials as examples of this class; empty for none.
        rest_class: String = String::new();
        /// How long after a trial those examples begin.
        rest_margin_s: f64 = 0.5, 0.0..=60.0;
        /// Take the examples of rest_class from from_s to to_s after these markers instead.
        rest_markers: Vec<String> = Vec::new();
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct Memory {
    calibrated: bool,
    /// The file that is playing, and the class that all of it has.
    file: Option<(String, Option<usize>)>,
    calibration_runs: usize,
    scored_runs: usize,
    /// Training trials of each class, over all runs.
    learnt: Vec<usize>,
    /// In this run.
    n_trials: usize,
    /// The latest number given to a file or a trial, for groups and probes.
    last_id: u32,
    file_group: u32,
    /// No trial's signal begins before this.
    clean_from: u64,
    idle_from: u64,
    /// In the order in which they fall due.
    pending: Vec<Pending>,
    bar: Option<Bar>,
}

impl Memory {
    fn file_class(&self) -> Option<usize> {
        self.file.as_ref()?.1
    }
}

/// Outside trials can overlap, so the shell's one trial only times the next of them to end.
pub struct Cued {
    settings: Settings,
    compass: Compass,
}

impl Paradigm for Cued {
    type Params = Settings;
    type Phase = ();
    type Memory = Memory;

    fn describe() -> Description {
        Description::protocol("cued", "Trials cued by a recording or another program")
            .optional_input("decisions", PortKind::Decisions)
    }

    fn new(settings: Settings, setup: &Setup) -> Result<(Self, Protocol<()>)> {
        let Settings { from_s, to_s, .. } = settings;
        if setup.samples(to_s - from_s) == 0 || to_s - from_s > HISTORY_S {
            return Err(format!(
                "the window runs from {from_s} s to {to_s} s; it must end after it begins, \
                 and last at most {HISTORY_S} s"
            ));
        }
        if settings.rest_class.is_empty() && !settings.rest_markers.is_empty() {
            return Err("rest_markers needs rest_class, the class of their examples".into());
        }
        let protocol = Protocol::new(Vec::new(), setup).led_from_outside();
        let compass = Compass::new(setup);
        Ok((Self { settings, compass }, protocol))
    }

    fn configured(&self, shell: &mut Shell<Self>) {
        shell.memory.learnt.resize(shell.setup.classes.len(), 0);
        self.plan_next_run(shell);
    }

    fn turn(&self, turn: Turn<()>, shell: &mut Shell<Self>) {
        let now = shell.now();
        match turn {
            Turn::RunStart => self.start_run(shell),
            Turn::Resumed => self.drop_pending(shell),
            Turn::Interrupted => shell.memory.idle_from = shell.memory.idle_from.max(now),
            Turn::Elapsed(()) => self.complete_due_trials(shell),
            Turn::Event(event) => self.receive(event, shell),
            Turn::Decision(decision) if decision.probe.is_none() => {
                shell.memory.bar = Bar::of(decision);
            }
            _ => {}
        }
        self.plan_next_run(shell);
        match shell.memory.pending.first() {
            Some(first) => shell.begin_until((), first.span.end),
            None => shell.hold(()),
        }
    }

    fn scene(&self, shell: &Shell<Self>) -> Scene {
        let Memory { pending, bar, .. } = &shell.memory;
        let cued = pending.iter().rfind(|trial| trial.onset <= shell.now());
        let Some(class) = cued.and_then(|trial| trial.class) else {
            return self.idle_scene(shell);
        };
        let mut shapes = self.compass.board(Some(class));
        shapes.push(bar.map_or_else(|| self.compass.arrow(class), |bar| self.compass.bar(bar)));
        Scene::new(shapes)
    }

    fn idle_scene(&self, _: &Shell<Self>) -> Scene {
        Scene::new(Vec::new())
    }

    /// A cue cannot be asked for again, but calibration can wait for one more of its class.
    fn redo(&self, trial: &Trial, _: usize, shell: &mut Shell<Self>) {
        if let Some(class) = shell.setup.class_index(&trial.class)
            && shell.run().training
        {
            shell.memory.learnt[class] = shell.memory.learnt[class].saturating_sub(1);
        }
    }

    fn summary(&self, shell: &Shell<Self>) -> String {
        match (shell.status(), self.calibration_target()) {
            (Status::Finished, _) => "finished".into(),
            (Status::Paused, _) => "paused: cues are ignored".into(),
            (Status::Waiting, _) => format!("next is {}", self.live_run(&shell.memory).name),
            (_, Some(target)) if shell.run().tag == CALIBRATION => {
                let counts = shell.setup.classes.iter().zip(&shell.memory.learnt);
                let counts = counts.map(|(class, count)| format!("{class} {count} of {target}"));
                format!("calibration: {}", counts.collect::<Vec<_>>().join(", "))
            }
            _ => format!("{}: trial {}", shell.run().name, shell.memory.n_trials),
        }
    }
}
