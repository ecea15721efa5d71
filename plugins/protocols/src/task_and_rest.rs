//! Cued imagery between long rests, which teaches and tests a self-paced decoder (Lotte 2008, §5.4).

use inion_sdk::{
    Colour, Description, HISTORY_S, Point, PortKind, Purpose, Result, Scene, Setup, Shape, Span,
    Trial, params,
    protocol::{Paradigm, Protocol, RunPlan, Shell, Turn},
};
use serde::{Deserialize, Serialize};

use crate::shapes::growing_disc;

/// The tag of the runs that show feedback.
const FEEDBACK: u32 = 1;

/// A disc reaches its full size after this many decisions for its class.
const FULL_LEVEL: u8 = 8;

params! {
    pub struct Settings {
        /// Runs without feedback, followed by a fit.
        calibration_runs: usize = 3, 0..=50;
        /// Runs with feedback that train too, each followed by a fit.
        retraining_runs: usize = 0, 0..=50;
        /// Runs with feedback that only test.
        test_runs: usize = 2, 0..=50;
        /// Trials of each class in one run.
        trials_per_class: usize = 10, 1..=200;
        /// The shortest rest before a task.
        rest_min_s: f64 = 4.0, 2.0..=19.0;
        /// The longest rest before a task.
        rest_max_s: f64 = 6.0, 2.0..=19.0;
        /// How long a task lasts.
        task_s: f64 = 5.0, 2.0..=15.0;
        /// The start of each task and each rest, which is not learnt from.
        reaction_s: f64 = 0.5, 0.0..=1.0;
        /// The class of the examples of rest.
        rest_class: String = "rest".into();
        /// Whether these runs come before another protocol of the profile.
        leads_in: bool = false;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Phase {
    Rest,
    Task,
}

pub struct TaskAndRest {
    settings: Settings,
    rest_class: String,
    /// The profile's classes other than rest.
    tasks: Vec<usize>,
}

impl Paradigm for TaskAndRest {
    type Params = Settings;
    type Phase = Phase;
    /// The size of each class's disc.
    type Memory = Vec<u8>;

    fn describe() -> Description {
        let about = "Cued imagery between long rests, for self-paced decoders";
        Description::protocol("task-and-rest", about).inputs(&[PortKind::Decisions])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<(Self, Protocol<Phase>)> {
        let rest_class = setup.rest_name(&settings.rest_class);
        let mut tasks = Vec::from_iter(0..setup.classes.len());
        tasks.retain(|&class| setup.classes[class] != rest_class);
        if tasks.is_empty() {
            return Err("the profile needs a class other than rest".into());
        }
        if settings.rest_max_s < settings.rest_min_s {
            return Err("rest_max_s must be at least rest_min_s".into());
        }
        let mut plan = vec![RunPlan::calibration("calibration"); settings.calibration_runs];
        if let Some(last) = plan.last_mut() {
            last.fit = true;
        }
        let retraining = RunPlan::training("retraining").then_fit().tag(FEEDBACK);
        plan.extend(vec![retraining; settings.retraining_runs]);
        let test = RunPlan::test("feedback").tag(FEEDBACK);
        plan.extend(vec![test; settings.test_runs]);
        let instruction = "Imagine the movement while it is named.\nRest while you see the cross.";
        let plan = plan.into_iter().map(|run| {
            let order = run.balanced(tasks.len(), settings.trials_per_class);
            let classes = order.classes.iter().map(|&task| tasks[task]).collect();
            order.ordered(classes).instruction(instruction)
        });
        let protocol = Protocol::new(plan.collect(), setup).place(-i32::from(settings.leads_in));
        Ok((
            Self {
                settings,
                rest_class,
                tasks,
            },
            protocol,
        ))
    }

    fn turn(&self, turn: Turn<Phase>, shell: &mut Shell<Self>) {
        let settings = &self.settings;
        match turn {
            Turn::RunStart | Turn::Resumed => shell.memory = vec![0; shell.setup.classes.len()],
            Turn::TrialStart => {
                let rest_s = shell.random_seconds(settings.rest_min_s, settings.rest_max_s);
                shell.begin(Phase::Rest, rest_s);
            }
            Turn::Elapsed(Phase::Rest) => {
                shell.cue(shell.class_name(), settings.task_s);
                shell.begin(Phase::Task, settings.task_s);
            }
            Turn::Elapsed(Phase::Task) => {
                let Span { start: cue, end } = shell.phase_span();
                let reaction = shell.setup.samples(settings.reaction_s);
                if shell.run().training {
                    // The rest is over by now, and must lie within the history that decoders keep.
                    let oldest = end.saturating_sub(shell.setup.samples(HISTORY_S));
                    let rest = Span::new(oldest.max(shell.trial_span().start + reaction), cue);
                    shell.example(&self.rest_class, rest, Purpose::Train);
                }
                shell.learn_or_score(Trial::new(
                    shell.class_name(),
                    Span::new(cue + reaction, end),
                ));
                shell.end_trial(0.0);
            }
            Turn::Decision(decision) if decision.probe.is_none() => {
                for (level, class) in shell.memory.iter_mut().zip(0..) {
                    *level = match decision.class == Some(class) {
                        true => (*level + 1).min(FULL_LEVEL),
                        false => level.saturating_sub(2),
                    };
                }
            }
            _ => {}
        }
    }

    /// Feedback goes on during rest, so that the participant can learn to keep it still.
    fn scene(&self, shell: &Shell<Self>) -> Scene {
        let labels = shell.setup.labels();
        let (heading, colour) = match shell.phase() {
            Some(Phase::Task) => (
                labels[shell.class()].as_str(),
                Colour::of_class(shell.class()),
            ),
            _ => ("+", Colour::GREY),
        };
        let mut shapes = vec![Shape::text(0.0, 0.25, heading, 0.25, colour)];
        let pitch = 1.8 / self.tasks.len() as f32;
        let radius = (0.45 * pitch).min(0.2);
        let discs = self.tasks.iter().enumerate();
        for (place, &class) in discs.filter(|_| shell.run().tag == FEEDBACK) {
            let (x, colour) = (pitch * (place as f32 + 0.5) - 0.9, Colour::of_class(class));
            let size = f32::from(shell.memory[class]) / f32::from(FULL_LEVEL);
            shapes.extend(growing_disc(Point::new(x, -0.4), radius, size, colour));
            shapes.push(Shape::text(x, -0.75, &labels[class], 0.08, colour));
        }
        Scene::new(shapes)
    }
}

#[cfg(test)]
mod tests {
    use inion_sdk::{Control, EventKind, testing::setup};

    use super::*;
    use crate::testing::Rig;

    #[test]
    fn each_calibration_trial_gives_a_rest_and_a_task_clear_of_their_onsets() {
        let settings = Settings {
            calibration_runs: 1,
            trials_per_class: 2,
            ..Default::default()
        };
        let mut rig = Rig::<TaskAndRest>::new(settings, &setup(16.0, &[], &["left", "right"]));
        rig.wait(4);
        rig.send(EventKind::Control(Control::Start));
        rig.wait(16 * 50);
        let (mut cues, mut examples) = (Vec::new(), Vec::new());
        for event in &rig.output.events {
            match &event.what {
                EventKind::Cue(cue) => cues.push(cue),
                EventKind::Example(example) => examples.push(example),
                _ => {}
            }
        }
        assert_eq!((cues.len(), examples.len()), (4, 8));
        for (cue, [rest, task]) in cues.iter().zip(examples.as_chunks().0) {
            assert_eq!((&rest.class[..], rest.span.end), ("rest", cue.span.start));
            assert_eq!(
                (&task.class, task.span.start),
                (&cue.class, cue.span.start + 8)
            );
        }
        assert_eq!(examples[2].span.start, cues[0].span.end + 8);
        assert!(
            rig.output
                .events
                .iter()
                .any(|event| event.what == EventKind::Fit)
        );
    }
}
