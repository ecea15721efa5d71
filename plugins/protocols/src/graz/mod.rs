//! The Graz protocol (Pfurtscheller and Neuper 2001; timings from Benaroch 2021, §4.3): cross,
//! beep, arrow, bar, blank.

mod material;
mod settings;
#[cfg(test)]
mod tests;

use inion_sdk::{
    Cue, Description, EventKind, Input, Output, Plugin,
    PortKind::{Decisions, Events, Scene as Scenes},
    Purpose, Request, Result, Role, Scene, Setup, Span, State, decode, encode,
    protocol::{Protocol, Step, Turn},
};
use serde::{Deserialize, Serialize};

use crate::{
    compass::{Bar, Compass, cross},
    rest::{self, example, trial},
};
use material::Material;
use settings::{BASELINE_RUN, BIAS_RUN, Settings};

const SHAM_STEP_S: f64 = 1.0 / 16.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
    Baseline,
    Cross,
    Beep,
    Arrow,
    Bar,
}

/// What is known of the trial under way.
#[derive(Default, Serialize, Deserialize)]
struct Present {
    task: (u64, u64),
    idle_from: u64,
    material: Material,
    bar: Option<Bar>,
    /// From -1 to 1; positive is towards the cue.
    sham: f32,
}

pub struct Graz {
    settings: Settings,
    setup: Setup,
    compass: Compass,
    protocol: Protocol<Phase>,
    present: Present,
    redraw: bool,
}

impl Plugin for Graz {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(
            Role::Protocol,
            "graz",
            "Cued imagery: calibration runs, then a feedback bar",
        )
        .inputs(&[Decisions, Events])
        .outputs(&[Events, Scenes])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        settings.check(setup)?;
        Ok(Self {
            protocol: Protocol::new(settings.plan(setup.classes.len()), setup)
                .place(-i32::from(settings.warm_up)),
            compass: Compass::new(&setup.classes),
            setup: setup.clone(),
            present: Present::default(),
            redraw: false,
            settings,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.plan_bias_run(input);
        let mut beep = false;
        let mut step = Step::new(input);
        while let Some(turn) = self.protocol.next(&mut step, output) {
            match turn {
                Turn::RunStart | Turn::Resumed | Turn::Interrupted => {
                    self.present.idle_from = self.protocol.now();
                }
                Turn::TrialStart => self.begin_trial(output),
                Turn::Elapsed(phase) => {
                    beep |= phase == Phase::Cross && self.settings.beep_s > 0.0;
                    self.leave(phase, output);
                }
                Turn::Decision(decision) if !self.protocol.run().training => {
                    self.present.bar = Bar::of(decision);
                    self.redraw |= self.protocol.phase() == Some(&Phase::Bar);
                }
                Turn::RunEnd { completed: true } if self.protocol.run().tag == BIAS_RUN => {
                    output.request(self.protocol.now(), Request::RefitBias);
                }
                _ => {}
            }
        }
        if std::mem::take(&mut self.redraw) && self.protocol.is_running() {
            let scene = self.scene();
            output.scene = Some(if beep { scene.tone(880.0, 0.1) } else { scene });
        }
        Ok(())
    }

    fn save(&self) -> State {
        encode(1, &(self.protocol.progress(), &self.present))
    }

    fn restore(&mut self, state: &State) -> Result {
        let progress;
        (progress, self.present) = decode(1, state)?;
        self.protocol.restore(progress);
        self.redraw = true;
        Ok(())
    }
}

impl Graz {
    fn plan_bias_run(&mut self, input: &Input) {
        let loaded = input
            .events
            .iter()
            .any(|event| event.what == EventKind::Request(Request::ModelLoaded));
        if loaded && self.settings.refit_bias && !self.protocol.model_loaded() {
            let run = self.settings.bias_run(self.setup.classes.len());
            self.protocol.add_run(run);
        }
    }

    fn class_name(&self) -> &str {
        (self.setup.classes.get(self.protocol.class())).map_or("", String::as_str)
    }

    fn enter(&mut self, phase: Phase, seconds: f64) {
        self.protocol.enter(phase, self.setup.samples(seconds));
        self.redraw = true;
    }

    fn cue(&mut self, class: String, seconds: f64, output: &mut Output) {
        let now = self.protocol.now();
        let span = Span::new(now, now + self.setup.samples(seconds));
        self.present.task = (span.start, span.end);
        let key = None;
        output.emit(now, EventKind::Cue(Cue { class, span, key }));
    }

    fn begin_trial(&mut self, output: &mut Output) {
        if self.protocol.run().tag == BASELINE_RUN {
            let (_, piece_s) = rest::pieces(self.settings.baseline_s);
            self.cue(inion_sdk::labels::EYES_OPEN.into(), piece_s, output);
            self.enter(Phase::Baseline, piece_s);
        } else {
            let quiet_s = self.settings.fixation_s - self.settings.beep_s;
            self.enter(Phase::Cross, quiet_s.max(0.0));
        }
    }

    fn leave(&mut self, phase: Phase, output: &mut Output) {
        let now = self.protocol.now();
        match phase {
            Phase::Baseline => {
                let (span, group) = (self.protocol.phase_span(), self.protocol.serial());
                output.emit(now, example(rest::BASELINE, span, Purpose::Baseline, group));
                self.protocol.complete_trial(0);
            }
            Phase::Cross => {
                let beep_s = self.settings.beep_s.min(self.settings.fixation_s);
                self.enter(Phase::Beep, beep_s);
            }
            Phase::Beep => {
                let class = self.class_name().to_owned();
                self.present.material = Material::for_class(&class, &mut self.protocol);
                self.present.bar = None;
                self.present.sham = 0.0;
                let task_s = self.settings.cue_s + self.settings.feedback_s;
                self.cue(class, task_s, output);
                self.enter(Phase::Arrow, self.settings.cue_s);
            }
            Phase::Arrow | Phase::Bar if now < self.present.task.1 => {
                let mut n_samples = self.present.task.1 - now;
                if self.protocol.run().training && self.settings.sham {
                    self.move_sham_bar();
                    n_samples = n_samples.min(self.setup.samples(SHAM_STEP_S).max(1));
                }
                self.protocol.enter(Phase::Bar, n_samples);
                self.redraw = true;
            }
            Phase::Arrow | Phase::Bar => self.complete(output),
        }
    }

    /// A random walk that is drawn back to the middle.
    fn move_sham_bar(&mut self) {
        let push = self.protocol.random(0, 400) as f32 / 1000.0 - 0.2;
        let sham = (0.95 * self.present.sham + push).clamp(-1.0, 1.0);
        let away = usize::from(sham < 0.0);
        self.present.sham = sham;
        self.present.bar = Some(Bar {
            class: (self.protocol.class() + away) % self.setup.classes.len(),
            length: sham.abs(),
        });
    }

    fn complete(&mut self, output: &mut Output) {
        let (now, group) = (self.protocol.now(), self.protocol.serial());
        let (run, onset) = (self.protocol.run(), self.present.task.0);
        let span = Span::new(onset + self.setup.samples(self.settings.from_s), now);
        if run.training && !self.settings.rest_class.is_empty() {
            let idle = Span::new(self.present.idle_from, onset);
            if let Some(idle) = rest::usable(idle, now, self.setup.rate_hz) {
                let class = &self.settings.rest_class;
                output.emit(now, example(class, idle, Purpose::Train, group));
            }
        }
        if run.training || run.tag == BIAS_RUN {
            output.emit(now, example(self.class_name(), span, Purpose::Train, group));
        }
        output.emit(now, trial(self.class_name(), span, None));

        self.present.idle_from = now + self.setup.samples(self.settings.rest_margin_s);
        let blank = self.protocol.random(
            self.setup.samples(self.settings.rest_min_s),
            self.setup.samples(self.settings.rest_max_s),
        );
        self.protocol.complete_trial(blank);
        self.redraw = true;
    }

    fn scene(&self) -> Scene {
        let class = self.protocol.class();
        let task = |feedback: Option<_>| {
            let mut shapes = self.compass.board(Some(class));
            shapes.extend(self.present.material.shapes());
            shapes.extend(feedback);
            shapes
        };
        let shown = |bar: &Bar| bar.class == class || !self.settings.positive_only;
        Scene::new(match self.protocol.phase() {
            None => Vec::new(),
            Some(Phase::Baseline) => cross(),
            Some(Phase::Cross | Phase::Beep) => self.compass.board(None),
            Some(Phase::Arrow) => task(Some(self.compass.arrow(class))),
            Some(Phase::Bar) => {
                let bar = self.present.bar.filter(shown);
                task(bar.map(|bar| self.compass.bar(bar)))
            }
        })
    }
}
