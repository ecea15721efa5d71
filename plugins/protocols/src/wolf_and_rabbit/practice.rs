//! Calibration trials and goals, planned or asked for by the operator.

use inion_sdk::{
    Action,
    ArgumentKind::Class,
    EventKind, Example, Output, Probe, Purpose, Result, Span, Trial,
    protocol::{RunPlan, Status},
};
use serde::{Deserialize, Serialize};

use super::{CALIBRATION, GAME, Game, PRACTICE, Phase, REQUESTS};
use inion_sdk::{Request, named_class};

const MAX_TASKS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Task {
    class: usize,
    /// A goal is scored; any other task becomes a reference.
    is_goal: bool,
    /// Whether the delay comes before it, so that the act of asking stays out of the signal.
    is_delayed: bool,
    /// The tasks of one request share this number. Planned ones have 0.
    request: u32,
}

impl Task {
    fn planned(class: usize, is_goal: bool) -> Self {
        Self {
            class,
            is_goal,
            is_delayed: false,
            request: 0,
        }
    }
}

pub fn actions() -> Vec<Action> {
    vec![
        Action::new("round", "Add a calibration round").key('r'),
        Action::new("trial", "Add a calibration trial of one class")
            .key('t')
            .argument("class", Class),
        Action::new("goal", "Set a goal for the participant")
            .key('g')
            .argument("class", Class),
        Action::new("call-off", "Call off the last round, trial or goal").key('z'),
        Action::new("undo", "The same as call-off"),
        Action::new("end-practice", "End the practice; the game comes next").key('e'),
    ]
}

impl Game {
    /// The kind of the run that is under way or paused.
    fn open_run(&self) -> Option<u32> {
        let is_open = matches!(self.protocol.status(), Status::Running | Status::Paused);
        is_open.then(|| self.run_kind())
    }

    pub(super) fn obey(&mut self, action: &str, arguments: &[String]) -> Result<String> {
        let classes = &self.setup.classes;
        match action {
            "round" => self.ask((0..classes.len()).collect(), false),
            "trial" | "goal" => self.ask(vec![named_class(classes, arguments)?], action == "goal"),
            "call-off" | "undo" => self.call_off(),
            "end-practice" if self.open_run() == Some(PRACTICE) => {
                self.protocol.end_run(true);
                Ok("the practice is over; start begins the game".into())
            }
            "end-practice" => Err("no practice is under way".into()),
            _ => Err(format!("no action named {action}")),
        }
    }

    fn ask(&mut self, classes: Vec<usize>, is_goal: bool) -> Result<String> {
        if !is_goal {
            self.settings.condition.allow_feedback()?;
        }
        if self.standing.tasks.len() >= MAX_TASKS {
            return Err(format!("{MAX_TASKS} trials are waiting already"));
        }
        let is_coming = (self.protocol.next_run()).is_some_and(|run| run.tag == REQUESTS);
        match self.open_run() {
            Some(GAME) => return Err("the game is under way; let it end, or abort it".into()),
            Some(PRACTICE | REQUESTS) => {}
            _ if is_coming => {}
            _ => (self.protocol).add_run(RunPlan::test("extra trials").tag(REQUESTS).at_once()),
        }
        let when = match (self.standing.tasks.len(), self.protocol.status()) {
            (_, Status::Paused) => "after the pause".into(),
            _ if self.open_run() == Some(CALIBRATION) => "after the calibration".into(),
            (0, _) if is_goal => "now".into(),
            (0, _) => format!("in {} s", self.settings.delay_s),
            (n_before, _) => format!("after {n_before} more"),
        };
        let what = match (&classes[..], is_goal) {
            (&[class], true) => format!("the goal {}", self.setup.classes[class]),
            (&[class], false) => format!("a trial of {}", self.setup.classes[class]),
            _ => "a round".into(),
        };
        self.standing.n_requests += 1;
        for (place, class) in classes.into_iter().enumerate() {
            self.standing.tasks.push_back(Task {
                class,
                is_goal,
                is_delayed: place == 0 && !is_goal,
                request: self.standing.n_requests,
            });
        }
        if self.protocol.phase() == Some(&Phase::Free) {
            self.protocol.enter(Phase::Free, 0);
        }
        Ok(format!("{what} begins {when}"))
    }

    fn call_off(&mut self) -> Result<String> {
        let tasks = &mut self.standing.tasks;
        let last = (tasks.back().copied())
            .ok_or("nothing is waiting; the decoder's undo takes back what was recorded")?;
        tasks.retain(|task| task.request != last.request);
        if tasks.is_empty() && matches!(self.open_run(), Some(PRACTICE | REQUESTS)) {
            self.protocol.redo_trial();
            if std::mem::take(&mut self.standing.owes_fit) {
                self.outbox
                    .push(EventKind::Request(Request::DiscardExamples));
            }
        }
        Ok(format!(
            "called off the {}",
            if last.is_goal { "goal" } else { "calibration" }
        ))
    }

    pub(super) fn set_opening_goals(&mut self) {
        let n_classes = self.setup.classes.len();
        let goals = 0..self.settings.goals_per_class * n_classes;
        let mut goals: Vec<Task> = goals
            .map(|one| Task::planned(one % n_classes, true))
            .collect();
        self.protocol.shuffle(&mut goals);
        self.standing.tasks.extend(goals);
    }

    fn practice_left(&self) -> u64 {
        let limit = self.setup.samples(self.settings.practice_s);
        match self.run_kind() {
            PRACTICE => limit.saturating_sub(self.protocol.run_samples()),
            _ => 0,
        }
    }

    pub(super) fn next_task(&mut self, output: &mut Output) {
        let task = match self.run_kind() {
            CALIBRATION => Some(Task::planned(self.protocol.class(), false)),
            _ => self.standing.tasks.front().copied(),
        };
        let is_recording = task.is_some_and(|task| !task.is_goal);
        self.emit(
            EventKind::Request(Request::ShowFeedback(!is_recording)),
            output,
        );
        match (task, self.practice_left()) {
            (Some(task), _) => {
                output.scene = Some(self.cast.scene(None, false, "Get ready"));
                let seconds = match task.is_delayed {
                    true => self.settings.delay_s,
                    false => self.settings.rest_s,
                };
                self.enter(Phase::Ready(task), seconds);
            }
            (None, 0) => self.protocol.end_run(true),
            (None, n_samples) => {
                output.scene = Some(self.cast.scene(None, true, "Practise: try either animal"));
                self.protocol.enter(Phase::Free, n_samples);
            }
        }
    }

    /// The last `trial_s` before a task's end, but nothing from before its start.
    fn task_span(&self, task: Span) -> Span {
        let start = task
            .end
            .saturating_sub(self.setup.samples(self.settings.trial_s));
        Span::new(start.max(task.start), task.end)
    }

    pub(super) fn begin_task(&mut self, task: Task, output: &mut Output) {
        let seconds = match task.is_goal {
            true => self.settings.goal_s,
            false => self.settings.onset_s + self.settings.trial_s,
        };
        self.cue(task.class, seconds, output);
        output.scene = Some(self.task_scene(task.class));
        if task.is_goal {
            let now = self.protocol.now();
            let probe = Probe {
                id: self.protocol.serial(),
                span: self.task_span(Span::new(now, now + self.setup.samples(seconds))),
            };
            self.emit(EventKind::Probe(probe), output);
        }
        self.enter(Phase::Task(task), seconds);
    }

    pub(super) fn end_task(&mut self, task: Task, output: &mut Output) {
        let (serial, span) = (
            self.protocol.serial(),
            self.task_span(self.protocol.phase_span()),
        );
        let class = &self.setup.classes[task.class];
        let example = Example {
            class: class.clone(),
            span,
            purpose: if task.is_goal {
                Purpose::Review
            } else {
                Purpose::Train
            },
            group: serial,
        };
        self.emit(EventKind::Example(example), output);
        let is_calibration = self.run_kind() == CALIBRATION;
        // A calibration trial inside the practice must not count towards its accuracy.
        if task.is_goal || is_calibration {
            let trial = Trial {
                values: Vec::new(),
                class: class.clone(),
                span,
                probe: task.is_goal.then_some(serial),
                outcome: None,
            };
            self.emit(EventKind::Trial(trial), output);
        }
        if !is_calibration {
            self.standing.tasks.pop_front();
            self.standing.owes_fit |= !task.is_goal;
            if (self.standing.tasks.front()).is_none_or(|next| next.request != task.request) {
                self.settle_fit(output);
            }
        }
        self.protocol.complete_trial(0);
    }

    fn settle_fit(&mut self, output: &mut Output) {
        if std::mem::take(&mut self.standing.owes_fit) {
            self.emit(EventKind::Fit, output);
        }
    }

    /// When a run ends, what was recorded of a round is kept and what was still to come is dropped.
    pub(super) fn close_tasks(&mut self, output: &mut Output) {
        self.settle_fit(output);
        if self.run_kind() != CALIBRATION {
            self.standing.tasks.clear();
        }
    }

    pub(super) fn practice_summary(&self) -> String {
        let mut text = self.protocol.run().name.clone();
        match self.standing.tasks.front() {
            Some(task) => {
                let kind = if task.is_goal { "goal" } else { "recording" };
                text += &format!(": {kind} {}", self.setup.classes[task.class]);
                if self.standing.tasks.len() > 1 {
                    text += &format!(", {} more to come", self.standing.tasks.len() - 1);
                }
            }
            None => {
                let minutes = self.practice_left() as f64 / self.setup.rate_hz / 60.0;
                text += &format!(": free, {} min left", minutes.ceil());
            }
        }
        text
    }
}
