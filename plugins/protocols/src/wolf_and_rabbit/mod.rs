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
    Cue, Description, EventKind, Input, Output, Plugin,
    PortKind::{self, Decisions, Events},
    Result, Role, Scene, Setup, Span, State, decode, encode,
    protocol::{Progress, Protocol, RunPlan, Step, Turn},
};
use serde::{Deserialize, Serialize};

use self::condition::Condition;
use practice::Task;
use scenery::Cast;
use settings::{Player, Settings};
use turns::Tally;

const STATE_VERSION: u32 = 1;

/// The tags of the runs.
const CALIBRATION: u32 = 0;
const PRACTICE: u32 = 1;
/// What the operator asked for outside the practice; it ends when that is done.
const REQUESTS: u32 = 2;
const GAME: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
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

/// Where the protocol stands, beyond its runs and trials.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Standing {
    /// What is asked for; the first may be under way.
    tasks: VecDeque<Task>,
    n_requests: u32,
    /// Whether examples have gone out since the last fit.
    owes_fit: bool,
    tally: Tally,
}

pub struct Game {
    settings: Settings,
    setup: Setup,
    cast: Cast,
    protocol: Protocol<Phase>,
    standing: Standing,
    /// What actions have to tell the other stages.
    outbox: Vec<EventKind>,
    told: String,
}

impl Game {
    fn plan(settings: &Settings, cast: &Cast, n_classes: usize) -> Vec<RunPlan> {
        let tasks = cast.animals.map(|class| cast.task(class)).join("\n");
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
        plan
    }

    fn run_kind(&self) -> u32 {
        self.protocol.run().tag
    }

    fn enter(&mut self, phase: Phase, seconds: f64) {
        self.protocol.enter(phase, self.setup.samples(seconds));
    }

    fn emit(&self, what: EventKind, output: &mut Output) {
        output.emit(self.protocol.now(), what);
    }

    fn cue(&self, class: usize, seconds: f64, output: &mut Output) {
        let now = self.protocol.now();
        let cue = Cue {
            class: self.setup.classes[class].clone(),
            span: Span::new(now, now + self.setup.samples(seconds)),
            key: None,
        };
        self.emit(EventKind::Cue(cue), output);
    }

    /// The scene in which the participant is to do a class's task.
    fn task_scene(&self, class: usize) -> Scene {
        let scene = self.cast.scene(Some(class), true, &self.cast.task(class));
        scene.stimulus(self.protocol.serial())
    }

    fn take_turn(&mut self, turn: Turn<Phase>, output: &mut Output) {
        match turn {
            Turn::RunStart => {
                self.emit(self.settings.condition.to_request(), output);
                self.standing.tally = Tally::default();
                if self.run_kind() == PRACTICE {
                    self.set_opening_goals();
                }
            }
            Turn::TrialStart if self.run_kind() == GAME => self.call_animal(output),
            Turn::TrialStart | Turn::Elapsed(Phase::Free) => self.next_task(output),
            Turn::Elapsed(Phase::Ready(task)) => self.begin_task(task, output),
            Turn::Elapsed(Phase::Task(task)) => self.end_task(task, output),
            Turn::Elapsed(Phase::Call(class)) => self.begin_selection(class, output),
            Turn::Elapsed(Phase::Select { class, onset }) => self.tick(class, onset, output),
            Turn::Decision(decision) => self.consider(decision, output),
            Turn::Event(event) => self.note_onset(event),
            Turn::RunEnd { .. } => self.close_tasks(output),
            Turn::Interrupted | Turn::Resumed => {}
        }
    }

    fn summary(&self) -> String {
        if !self.protocol.is_running() {
            return self.protocol.summary();
        }
        match self.run_kind() {
            CALIBRATION => self.protocol.summary(),
            GAME => self.game_summary(),
            _ => self.practice_summary(),
        }
    }
}

impl Plugin for Game {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Leads co-learning: calibration rounds, goals, and the wolf and rabbit game";
        Description {
            actions: practice::actions(),
            ..Description::new(Role::Protocol, "wolf-and-rabbit", about)
                .inputs(&[Decisions, Events])
                .outputs(&[Events, PortKind::Scene])
        }
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        if settings.settle_s >= settings.turn_s {
            return Err("settle_s must be shorter than turn_s, or no turn can be won".into());
        }
        let cast = Cast::new(setup)?;
        let plan = Self::plan(&settings, &cast, setup.classes.len());
        Ok(Self {
            protocol: Protocol::new(plan, setup),
            outbox: vec![settings.condition.to_request()],
            settings,
            setup: setup.clone(),
            cast,
            standing: Standing::default(),
            told: String::new(),
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        for what in self.outbox.drain(..) {
            output.emit(input.span.start, what);
        }
        let mut step = Step::new(input);
        while let Some(turn) = self.protocol.next(&mut step, output) {
            self.take_turn(turn, output);
        }
        self.animate(input.span, output);
        let classes = 0..self.setup.classes.len();
        let frequencies_hz = classes.filter_map(|class| self.cast.flicker_hz(class));
        self.protocol.announce_flicker(frequencies_hz, output);
        let summary = self.summary();
        if output.condition.is_some() || summary != self.told {
            output.condition(true, summary.as_str());
            self.told = summary;
        }
        Ok(())
    }

    fn act(&mut self, action: &str, arguments: &[String]) -> Result<String> {
        self.obey(action, arguments)
    }

    fn save(&self) -> State {
        let classes = &self.setup.classes;
        encode(
            STATE_VERSION,
            &(classes, self.protocol.progress(), &self.standing),
        )
    }

    fn restore(&mut self, state: &State) -> Result {
        let (classes, progress, standing): (Vec<String>, Progress<Phase>, Standing) =
            decode(STATE_VERSION, state)?;
        if classes != self.setup.classes {
            return Err(format!(
                "the saved protocol has other classes: {}",
                classes.join(", ")
            ));
        }
        self.protocol.restore(progress);
        self.standing = standing;
        Ok(())
    }
}
