//! The co-learning protocol: calibration, practice with the operator, and the game.

mod condition;
mod practice;
mod scenery;
mod settings;
#[cfg(test)]
mod tests;
mod turns;

use std::collections::VecDeque;

use inion_sdk::{
    Description, PortKind, Result, Scene, Setup,
    protocol::{Paradigm, Protocol, RunPlan, Shell, Turn},
};
use serde::{Deserialize, Serialize};

use self::condition::Condition;
use practice::Task;
use scenery::Cast;
use settings::{Player, Settings};
use turns::Score;

/// The tags of the runs.
const CALIBRATION: u32 = 0;
const PRACTICE: u32 = 1;
/// What the operator asked for outside the practice; it ends when that is done.
const REQUESTS: u32 = 2;
const GAME: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Phase {
    /// Practice with nothing asked.
    Free,
    /// The rest, or the delay, before a task.
    Ready(Task),
    Task(Task),
    /// The sound of this class's animal.
    Call(usize),
    Select {
        class: usize,
        onset: u64,
    },
}

#[derive(Default, Serialize, Deserialize)]
pub struct Memory {
    /// What is asked for; the first may be under way.
    tasks: VecDeque<Task>,
    n_requests: u32,
    /// Whether examples have gone out since the last fit.
    needs_fit: bool,
    score: Score,
}

pub struct Game {
    settings: Settings,
    cast: Cast,
}

impl Paradigm for Game {
    type Params = Settings;
    type Phase = Phase;
    type Memory = Memory;

    fn describe() -> Description {
        let about = "Leads co-learning: calibration rounds, goals, and the wolf and rabbit game";
        Description {
            actions: practice::actions(),
            ..Description::protocol("wolf-and-rabbit", about).inputs(&[PortKind::Decisions])
        }
    }

    fn new(settings: Settings, setup: &Setup) -> Result<(Self, Protocol<Phase>)> {
        if settings.settle_s >= settings.turn_s {
            return Err("settle_s must be shorter than turn_s, or no turn can be won".into());
        }
        let (cast, n_classes) = (Cast::new(&settings.tasks, setup)?, setup.classes.len());
        let tasks = cast
            .animals
            .map(|class| cast.captions[class].join(": "))
            .join("\n");
        let rounds = match settings.condition {
            Condition::Standard => settings.standard_rounds,
            _ => settings.rounds,
        };
        let order = (0..rounds * n_classes).map(|trial| trial % n_classes);
        let mut plan = Vec::new();
        if settings.player == Player::Participant {
            let calibration = RunPlan::calibration("calibration").ordered(order.collect());
            plan.push(calibration.then_fit().tag(CALIBRATION).instruction(&tasks));
            if settings.practice_s > 0.0 {
                plan.push(RunPlan::test("practice").tag(PRACTICE).instruction(&tasks));
            }
        }
        let rules = format!("Choose the animal that you hear.\n{tasks}");
        plan.push(RunPlan::test("game").tag(GAME).instruction(rules));
        Ok((Self { settings, cast }, Protocol::new(plan, setup)))
    }

    fn configured(&self, shell: &mut Shell<Self>) {
        shell.emit(self.settings.condition.to_request());
    }

    fn turn(&self, turn: Turn<Phase>, shell: &mut Shell<Self>) {
        match turn {
            Turn::RunStart => {
                shell.emit(self.settings.condition.to_request());
                shell.memory.score = Score::default();
                if shell.run().tag == PRACTICE {
                    self.set_opening_goals(shell);
                }
            }
            Turn::TrialStart if shell.run().tag == GAME => self.call_animal(shell),
            Turn::TrialStart | Turn::Elapsed(Phase::Free) => self.next_task(shell),
            Turn::Elapsed(Phase::Ready(task)) => self.begin_task(task, shell),
            Turn::Elapsed(Phase::Task(task)) => self.end_task(task, shell),
            Turn::Elapsed(Phase::Call(class)) => self.begin_selection(class, shell),
            Turn::Elapsed(Phase::Select { class, onset }) => self.tick(class, onset, shell),
            Turn::Decision(decision) => self.take_decision(decision, shell),
            Turn::Event(event) => turns::note_onset(event, shell),
            Turn::RunEnd { .. } => practice::close_tasks(shell),
            Turn::Interrupted | Turn::Resumed => {}
        }
    }

    fn scene(&self, shell: &Shell<Self>) -> Scene {
        let cast = &self.cast;
        let still = |caption: &str| cast.shapes(None, false, &[caption]);
        let task = |class: usize| cast.shapes(Some(class), true, &cast.captions[class]);
        let mut shapes = match shell.phase() {
            Some(Phase::Free) => cast.shapes(None, true, &["Practise", "try either animal"]),
            Some(Phase::Ready(_)) => still("Get ready"),
            Some(Phase::Task(Task { class, .. }) | Phase::Select { class, .. }) => task(*class),
            Some(Phase::Call(_)) => still("Listen"),
            None => still(self.result_in_words(&shell.memory.score)),
        };
        if shell.run().tag == GAME {
            shapes.extend(self.way_home(shell));
        }
        Scene::new(shapes)
    }

    fn flicker_hz(&self) -> Vec<f32> {
        self.cast.flicker_hz.iter().flatten().copied().collect()
    }

    fn figures(&self, shell: &mut Shell<Self>) {
        if shell.run().tag == GAME {
            turns::report(shell);
        }
    }

    fn act(&self, action: &str, arguments: &[String], shell: &mut Shell<Self>) -> Result<String> {
        self.take_action(action, arguments, shell)
    }

    fn summary(&self, shell: &Shell<Self>) -> String {
        match shell.run().tag {
            GAME if shell.is_running() => self.game_summary(shell),
            PRACTICE | REQUESTS if shell.is_running() => self.practice_summary(shell),
            _ => shell.summary(),
        }
    }
}
