//! Trials whose cues come from outside: a recording, or a program that presents the stimuli.

mod runs;
#[cfg(test)]
mod tests;
mod trials;

use inion_sdk::{
    Description, HISTORY_S, Input, Output, Plugin,
    PortKind::{Decisions, Events, Scene as Scenes},
    Result, Role, Scene, Setup, State, decode, encode, params,
    protocol::Status,
};
use serde::{Deserialize, Serialize};

use crate::compass::{Bar, Compass};
use trials::Pending;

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

/// What ends the training of the open run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum RunKind {
    /// A training file, after which inion asks for the fit.
    Training,
    /// Live calibration, which this plugin follows with a fit.
    Calibration,
    #[default]
    Test,
}

#[derive(Serialize, Deserialize)]
struct Progress {
    status: Status,
    now: u64,
    steps_seen: u8,
    announced: bool,
    kind: RunKind,
    calibrated: bool,
    /// The file that is playing, and the class that all of it has.
    file: Option<(String, Option<usize>)>,
    calibration_runs: usize,
    scored_runs: usize,
    /// Training trials of each class, over all runs.
    learnt: Vec<usize>,
    trials_done: usize,
    serial: u32,
    file_group: u32,
    /// No trial's signal begins before this.
    clean_from: u64,
    idle_from: u64,
    /// In the order in which they fall due.
    pending: Vec<Pending>,
}

pub struct Cued {
    settings: Settings,
    setup: Setup,
    compass: Compass,
    progress: Progress,
    bar: Option<Bar>,
    /// The cued class and the bar that were drawn last.
    drawn: Option<(usize, Option<Bar>)>,
    told: String,
}

impl Plugin for Cued {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(
            Role::Protocol,
            "cued",
            "Trials cued by a recording or another program",
        )
        .inputs(&[Events])
        .optional_input("decisions", Decisions)
        .outputs(&[Events, Scenes])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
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
        Ok(Self {
            progress: Progress {
                status: Status::Waiting,
                now: 0,
                steps_seen: 0,
                announced: false,
                kind: RunKind::Test,
                calibrated: false,
                file: None,
                calibration_runs: 0,
                scored_runs: 0,
                learnt: vec![0; setup.classes.len()],
                trials_done: 0,
                serial: 0,
                file_group: 0,
                clean_from: 0,
                idle_from: 0,
                pending: Vec::new(),
            },
            compass: Compass::new(&setup.classes),
            setup: setup.clone(),
            bar: None,
            drawn: None,
            told: String::new(),
            settings,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        if input.span.start != self.progress.now {
            self.progress.now = input.span.start;
            self.start_afresh(output);
        }

        let arrival = |at: u64| at.min(input.span.end).max(input.span.start);
        let mut events: Vec<_> = input.events.iter().collect();
        events.sort_by_key(|event| arrival(event.at));
        for event in events {
            self.pass_time(arrival(event.at), output);
            self.receive(event, output);
        }
        self.pass_time(input.span.end, output);

        // The first step is spent learning of a file, other protocols and a loaded model.
        self.progress.steps_seen = self.progress.steps_seen.saturating_add(1);
        if self.progress.steps_seen > 1 {
            self.announce(output);
        }
        self.show(input, output);
        Ok(())
    }

    fn save(&self) -> State {
        encode(1, &self.progress)
    }

    fn restore(&mut self, state: &State) -> Result {
        self.progress = decode(1, state)?;
        self.progress.learnt.resize(self.setup.classes.len(), 0);
        Ok(())
    }
}

impl Cued {
    fn show(&mut self, input: &Input, output: &mut Output) {
        if let Some(decision) = input.decisions.iter().rfind(|one| one.probe.is_none()) {
            self.bar = Bar::of(decision);
        }
        let mut under_way = self.progress.pending.iter();
        let cued = under_way.rfind(|trial| trial.onset <= self.progress.now);
        let view = cued.and_then(|trial| Some((trial.class?, self.bar)));
        if view != self.drawn {
            self.drawn = view;
            let shapes = view.map_or_else(Vec::new, |(class, bar)| {
                let mut shapes = self.compass.board(Some(class));
                shapes.push(
                    bar.map_or_else(|| self.compass.arrow(class), |bar| self.compass.bar(bar)),
                );
                shapes
            });
            output.scene = Some(Scene::new(shapes));
        }

        let summary = self.summary();
        if summary != self.told {
            output.condition(true, summary.as_str());
            self.told = summary;
        }
    }

    fn summary(&self) -> String {
        let progress = &self.progress;
        match (progress.status, progress.kind, self.calibration_target()) {
            (Status::Finished, ..) => "finished".into(),
            (Status::Paused, ..) => "paused: cues are ignored".into(),
            (Status::Waiting, ..) => format!("next is {}", self.run_name(self.live_kind())),
            (_, RunKind::Calibration, Some(target)) => {
                let counts = self.setup.classes.iter().zip(&progress.learnt);
                let counts: Vec<String> = counts
                    .map(|(class, count)| format!("{class} {count} of {target}"))
                    .collect();
                format!("calibration: {}", counts.join(", "))
            }
            (_, kind, _) => format!("{}: trial {}", self.run_name(kind), progress.trials_done),
        }
    }
}
