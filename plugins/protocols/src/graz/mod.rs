//! The Graz protocol (Pfurtscheller and Neuper 2001; timings from Benaroch 2021, §4.3): cross,
//! beep, arrow, bar, blank.

mod material;
mod settings;
#[cfg(test)]
mod tests;

use inion_sdk::{
    Description, EventKind, PortKind, Purpose, Request, Result, Scene, Setup, Span, Trial,
    labels::EYES_OPEN,
    protocol::{Paradigm, Protocol, Shell, Turn},
};
use serde::{Deserialize, Serialize};

use crate::{
    compass::{Bar, Compass},
    rest,
    shapes::cross,
};
use material::Material;
use settings::{BASELINE_RUN, BIAS_RUN, Settings};

const SHAM_STEP_S: f64 = 1.0 / 16.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Phase {
    Baseline,
    Cross,
    Beep,
    Arrow,
    Bar,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Memory {
    cue_start: u64,
    idle_from: u64,
    material: Material,
    bar: Option<Bar>,
    /// From -1 to 1; positive is towards the cue.
    sham: f32,
}

pub struct Graz {
    settings: Settings,
    compass: Compass,
}

impl Paradigm for Graz {
    type Params = Settings;
    type Phase = Phase;
    type Memory = Memory;

    fn describe() -> Description {
        Description::protocol(
            "graz",
            "Cued imagery: calibration runs, then a feedback bar",
        )
        .inputs(&[PortKind::Decisions])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<(Self, Protocol<Phase>)> {
        settings.check(setup)?;
        let runs = settings.plan(setup.classes.len());
        let protocol = Protocol::new(runs, setup).place(-i32::from(settings.warm_up));
        let compass = Compass::new(setup);
        Ok((Self { settings, compass }, protocol))
    }

    fn model_loaded(&self, shell: &mut Shell<Self>) {
        if self.settings.refit_bias {
            let run = self.settings.bias_run(shell.setup.classes.len());
            shell.add_run(run);
        }
    }

    fn turn(&self, turn: Turn<Phase>, shell: &mut Shell<Self>) {
        let Settings {
            fixation_s, beep_s, ..
        } = self.settings;
        match turn {
            Turn::RunStart | Turn::Resumed | Turn::Interrupted => {
                shell.memory.idle_from = shell.now();
            }
            Turn::TrialStart if shell.run().tag == BASELINE_RUN => {
                let (_, piece_s) = rest::pieces(self.settings.baseline_s);
                shell.cue(EYES_OPEN, piece_s);
                shell.begin(Phase::Baseline, piece_s);
            }
            Turn::Elapsed(Phase::Baseline) => {
                shell.example(rest::BASELINE, shell.phase_span(), Purpose::Baseline);
                shell.end_trial(0.0);
            }
            Turn::TrialStart => shell.begin(Phase::Cross, (fixation_s - beep_s).max(0.0)),
            Turn::Elapsed(Phase::Cross) => {
                if beep_s > 0.0 {
                    shell.tone(880.0, 0.1);
                }
                shell.begin(Phase::Beep, beep_s.min(fixation_s));
            }
            Turn::Elapsed(Phase::Beep) => self.show_arrow(shell),
            Turn::Elapsed(Phase::Arrow | Phase::Bar) => self.show_bar(shell),
            Turn::Decision(decision) if !shell.run().training => {
                shell.memory.bar = Bar::of(decision)
            }
            Turn::RunEnd { completed: true } if shell.run().tag == BIAS_RUN => {
                shell.emit(EventKind::Request(Request::RefitBias));
            }
            _ => {}
        }
    }

    fn scene(&self, shell: &Shell<Self>) -> Scene {
        let (compass, class) = (&self.compass, shell.class());
        let task = |feedback: Option<_>| {
            let material = shell.memory.material.shapes();
            [
                compass.board(Some(class)),
                material,
                Vec::from_iter(feedback),
            ]
            .concat()
        };
        let is_shown = |bar: &Bar| bar.class == class || !self.settings.positive_only;
        Scene::new(match shell.phase() {
            None => Vec::new(),
            Some(Phase::Baseline) => cross(),
            Some(Phase::Cross | Phase::Beep) => compass.board(None),
            Some(Phase::Arrow) => task(Some(compass.arrow(class))),
            Some(Phase::Bar) => task(
                shell
                    .memory
                    .bar
                    .filter(is_shown)
                    .map(|bar| compass.bar(bar)),
            ),
        })
    }
}

impl Graz {
    fn show_arrow(&self, shell: &mut Shell<Self>) {
        let (settings, class) = (&self.settings, shell.class_name());
        shell.memory.material = if class.eq_ignore_ascii_case(&settings.subtraction_class) {
            Material::subtraction(shell)
        } else if class.eq_ignore_ascii_case(&settings.rotation_class) {
            Material::cubes(shell)
        } else {
            Material::Nothing
        };
        shell.memory.cue_start = shell.now();
        (shell.memory.bar, shell.memory.sham) = (None, 0.0);
        shell.cue(class, settings.cue_s + settings.feedback_s);
        shell.begin(Phase::Arrow, settings.cue_s);
    }

    fn show_bar(&self, shell: &mut Shell<Self>) {
        let task_s = self.settings.cue_s + self.settings.feedback_s;
        let mut end = shell.memory.cue_start + shell.setup.samples(task_s);
        if shell.now() >= end {
            return self.complete(shell);
        }
        if shell.run().training && self.settings.sham {
            move_sham_bar(shell);
            end = end.min(shell.now() + shell.setup.samples(SHAM_STEP_S).max(1));
        }
        shell.begin_until(Phase::Bar, end);
    }

    fn complete(&self, shell: &mut Shell<Self>) {
        let (settings, onset) = (&self.settings, shell.memory.cue_start);
        let span = Span::new(onset + shell.setup.samples(settings.from_s), shell.now());
        if shell.run().training {
            let idle = Span::new(shell.memory.idle_from, onset);
            let group = shell.serial();
            rest::learn_from_idle(shell, group, &settings.rest_class, idle);
        } else if shell.run().tag == BIAS_RUN {
            shell.example(shell.class_name(), span, Purpose::Train);
        }
        shell.learn_or_score(Trial::new(shell.class_name(), span));
        shell.memory.idle_from = shell.ahead(settings.rest_margin_s).end;
        let blank_s = shell.random_seconds(settings.rest_min_s, settings.rest_max_s);
        shell.end_trial(blank_s);
    }
}

/// A random walk that is drawn back to the middle.
fn move_sham_bar(shell: &mut Shell<Graz>) {
    let push = shell.random(0, 400) as f32 / 1000.0 - 0.2;
    let sham = (0.95 * shell.memory.sham + push).clamp(-1.0, 1.0);
    shell.memory.sham = sham;
    shell.memory.bar = Some(Bar {
        class: (shell.class() + usize::from(sham < 0.0)) % shell.setup.classes.len(),
        length: sham.abs(),
    });
}
