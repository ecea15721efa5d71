//! Calibration trials and goals, planned or asked for by the operator.

use inion_sdk::{
    Action,
    ArgumentKind::Class,
    EventKind, Purpose, Request, Result, Span, Trial, named_class,
    protocol::{RunPlan, Shell, Status},
};
use serde::{Deserialize, Serialize};

use super::{CALIBRATION, GAME, Game, PRACTICE, Phase, REQUESTS};

const MAX_TASKS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Task {
    pub class: usize,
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

/// The tag of the run that is under way or paused.
fn open_run(shell: &Shell<Game>) -> Option<u32> {
    shell.is_in_run().then(|| shell.run().tag)
}

fn fit_if_needed(shell: &mut Shell<Game>) {
    if std::mem::take(&mut shell.memory.needs_fit) {
        shell.emit(EventKind::Fit);
    }
}

/// When a run ends, what was recorded of a round is kept and what was still to come is dropped.
pub fn close_tasks(shell: &mut Shell<Game>) {
    fit_if_needed(shell);
    if shell.run().tag != CALIBRATION {
        shell.memory.tasks.clear();
    }
}

impl Game {
    pub(super) fn take_action(
        &self,
        action: &str,
        arguments: &[String],
        shell: &mut Shell<Self>,
    ) -> Result<String> {
        let classes = &shell.setup.classes;
        match action {
            "round" => self.ask((0..classes.len()).collect(), false, shell),
            "trial" | "goal" => self.ask(
                vec![named_class(classes, arguments)?],
                action == "goal",
                shell,
            ),
            "call-off" | "undo" => self.call_off(shell),
            "end-practice" if open_run(shell) == Some(PRACTICE) => {
                shell.end_run(true);
                Ok("the practice is over; start begins the game".into())
            }
            "end-practice" => Err("no practice is under way".into()),
            _ => Err(format!("no action named {action}")),
        }
    }

    fn ask(&self, classes: Vec<usize>, is_goal: bool, shell: &mut Shell<Self>) -> Result<String> {
        if !is_goal {
            self.settings.condition.allow_feedback()?;
        }
        if shell.memory.tasks.len() >= MAX_TASKS {
            return Err(format!("{MAX_TASKS} trials are waiting already"));
        }
        let is_coming = (shell.next_run()).is_some_and(|run| run.tag == REQUESTS);
        match open_run(shell) {
            Some(GAME) => return Err("the game is under way; let it end, or abort it".into()),
            Some(PRACTICE | REQUESTS) => {}
            _ if is_coming => {}
            _ => shell.add_run(RunPlan::test("extra trials").tag(REQUESTS).at_once()),
        }
        let when = match (shell.memory.tasks.len(), shell.status()) {
            (_, Status::Paused) => "after the pause".into(),
            _ if open_run(shell) == Some(CALIBRATION) => "after the calibration".into(),
            (0, _) if is_goal => "now".into(),
            (0, _) => format!("in {} s", self.settings.delay_s),
            (n_before, _) => format!("after {n_before} more"),
        };
        let what = match (&classes[..], is_goal) {
            (&[class], true) => format!("the goal {}", shell.setup.classes[class]),
            (&[class], false) => format!("a trial of {}", shell.setup.classes[class]),
            _ => "a round".into(),
        };
        shell.memory.n_requests += 1;
        for (place, class) in classes.into_iter().enumerate() {
            shell.memory.tasks.push_back(Task {
                class,
                is_goal,
                is_delayed: place == 0 && !is_goal,
                request: shell.memory.n_requests,
            });
        }
        if shell.phase() == Some(&Phase::Free) {
            shell.enter(Phase::Free, 0);
        }
        Ok(format!("{what} begins {when}"))
    }

    fn call_off(&self, shell: &mut Shell<Self>) -> Result<String> {
        let tasks = &mut shell.memory.tasks;
        let last = (tasks.back().copied())
            .ok_or("nothing is waiting; the decoder's undo takes back what was recorded")?;
        tasks.retain(|task| task.request != last.request);
        if tasks.is_empty() && matches!(open_run(shell), Some(PRACTICE | REQUESTS)) {
            shell.redo_trial();
            if std::mem::take(&mut shell.memory.needs_fit) {
                shell.emit(EventKind::Request(Request::DiscardExamples));
            }
        }
        Ok(format!(
            "called off the {}",
            if last.is_goal { "goal" } else { "calibration" }
        ))
    }

    pub(super) fn set_opening_goals(&self, shell: &mut Shell<Self>) {
        let n_classes = shell.setup.classes.len();
        let goals = 0..self.settings.goals_per_class * n_classes;
        let mut goals: Vec<Task> = goals
            .map(|one| Task::planned(one % n_classes, true))
            .collect();
        shell.shuffle(&mut goals);
        shell.memory.tasks.extend(goals);
    }

    fn practice_left(&self, shell: &Shell<Self>) -> u64 {
        let limit = shell.setup.samples(self.settings.practice_s);
        match shell.run().tag {
            PRACTICE => limit.saturating_sub(shell.run_samples()),
            _ => 0,
        }
    }

    pub(super) fn next_task(&self, shell: &mut Shell<Self>) {
        let task = match shell.run().tag {
            CALIBRATION => Some(Task::planned(shell.class(), false)),
            _ => shell.memory.tasks.front().copied(),
        };
        let shows_feedback = task.is_none_or(|task| task.is_goal);
        shell.emit(EventKind::Request(Request::ShowFeedback(shows_feedback)));
        match (task, self.practice_left(shell)) {
            (Some(task), _) if task.is_delayed => {
                shell.begin(Phase::Ready(task), self.settings.delay_s)
            }
            (Some(task), _) => shell.begin(Phase::Ready(task), self.settings.rest_s),
            (None, 0) => shell.end_run(true),
            (None, n_samples) => shell.enter(Phase::Free, n_samples),
        }
    }

    /// The last `trial_s` before a task's end, but nothing from before its start.
    fn task_span(&self, task: Span, shell: &Shell<Self>) -> Span {
        let n_samples = shell.setup.samples(self.settings.trial_s);
        Span::new(task.start.max(task.end.saturating_sub(n_samples)), task.end)
    }

    pub(super) fn begin_task(&self, task: Task, shell: &mut Shell<Self>) {
        let seconds = match task.is_goal {
            true => self.settings.goal_s,
            false => self.settings.onset_s + self.settings.trial_s,
        };
        shell.cue(shell.name_of(task.class), seconds);
        shell.present();
        if task.is_goal {
            shell.probe(self.task_span(shell.ahead(seconds), shell));
        }
        shell.begin(Phase::Task(task), seconds);
    }

    pub(super) fn end_task(&self, task: Task, shell: &mut Shell<Self>) {
        let (class, span) = (
            shell.name_of(task.class),
            self.task_span(shell.phase_span(), shell),
        );
        let purpose = match task.is_goal {
            true => Purpose::Review,
            false => Purpose::Train,
        };
        shell.example(&class, span, purpose);
        let is_calibration = shell.run().tag == CALIBRATION;
        // A calibration trial inside the practice must not count towards its accuracy.
        if task.is_goal || is_calibration {
            shell.report(Trial::new(class, span));
        }
        if !is_calibration {
            shell.memory.tasks.pop_front();
            shell.memory.needs_fit |= !task.is_goal;
            if (shell.memory.tasks.front()).is_none_or(|next| next.request != task.request) {
                fit_if_needed(shell);
            }
        }
        shell.end_trial(0.0);
    }

    pub(super) fn practice_summary(&self, shell: &Shell<Self>) -> String {
        let mut text = shell.run().name.clone();
        match shell.memory.tasks.front() {
            Some(task) => {
                let kind = if task.is_goal { "goal" } else { "recording" };
                text += &format!(": {kind} {}", shell.setup.classes[task.class]);
                if shell.memory.tasks.len() > 1 {
                    text += &format!(", {} more to come", shell.memory.tasks.len() - 1);
                }
            }
            None => {
                let minutes = self.practice_left(shell) as f64 / shell.setup.rate_hz / 60.0;
                text += &format!(": free, {} min left", minutes.ceil());
            }
        }
        text
    }
}
