//! Cued imagery between long rests, which teaches and tests a self-paced decoder (Lotte 2008, §5.4).

use inion_sdk::{
    Colour, Cue, Description, EventKind, Example, Input, Output, Plugin, Point, PortKind, Purpose,
    Result, Role, Scene, Setup, Shape, Span, State, Trial, decode, encode, params,
    protocol::{Protocol, RunPlan, Status, Step, Turn},
};
use serde::{Deserialize, Serialize};

const STATE_VERSION: u32 = 1;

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
    protocol: Protocol<Phase>,
    leads_in: bool,
    tasks: Vec<String>,
    rest_class: String,
    /// In samples.
    rest: [u64; 2],
    task: u64,
    reaction: u64,
    history: u64,
    /// For each of the profile's classes but rest: its place among them, and its disc's size.
    discs: Vec<(u32, u8)>,
}

impl Plugin for TaskAndRest {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(
            Role::Protocol,
            "task-and-rest",
            "Cued imagery between long rests, for self-paced decoders",
        )
        .inputs(&[PortKind::Decisions, PortKind::Events])
        .outputs(&[PortKind::Events, PortKind::Scene])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        let classes = (0..).zip(setup.classes.iter().cloned());
        let tasks = classes.filter(|(_, name)| *name != settings.rest_class);
        let (discs, tasks): (Vec<_>, Vec<_>) = tasks.map(|(at, name)| ((at, 0), name)).unzip();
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
        plan.extend(vec![
            RunPlan::test("feedback").tag(FEEDBACK);
            settings.test_runs
        ]);
        let plan = plan.into_iter().map(|run| {
            let run = run.balanced(tasks.len(), settings.trials_per_class);
            run.instruction(
                "Imagine the movement while it is named.\nRest while you see the cross.",
            )
        });
        Ok(Self {
            protocol: Protocol::new(plan.collect(), setup).place(-i32::from(settings.leads_in)),
            tasks,
            rest: [settings.rest_min_s, settings.rest_max_s].map(|seconds| setup.samples(seconds)),
            task: setup.samples(settings.task_s),
            reaction: setup.samples(settings.reaction_s),
            history: setup.samples(inion_sdk::HISTORY_S),
            rest_class: settings.rest_class,
            leads_in: settings.leads_in,
            discs,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let mut step = Step::new(input);
        while let Some(turn) = self.protocol.next(&mut step, output) {
            match turn {
                Turn::RunStart | Turn::Resumed => self.discs.iter_mut().for_each(|disc| disc.1 = 0),
                Turn::TrialStart => {
                    let n_samples = self.protocol.random(self.rest[0], self.rest[1]);
                    self.protocol.enter(Phase::Rest, n_samples);
                }
                Turn::Elapsed(Phase::Rest) => self.start_task(output),
                Turn::Elapsed(Phase::Task) => self.end_task(output),
                Turn::Decision(decision) if self.has_feedback() && decision.probe.is_none() => {
                    if !self.resize_discs(decision.class) {
                        continue;
                    }
                }
                _ => continue,
            }
            output.scene = Some(self.scene());
        }
        // The participant must not be told that all is over while the decoder fits.
        if self.leads_in && self.protocol.status() == Status::Finished && output.scene.is_some() {
            output.scene = Some(Scene::new(Vec::new()));
        }
        Ok(())
    }

    fn save(&self) -> State {
        let levels: Vec<u8> = self.discs.iter().map(|disc| disc.1).collect();
        encode(STATE_VERSION, &(self.protocol.progress(), levels))
    }

    fn restore(&mut self, state: &State) -> Result {
        let (progress, levels): (_, Vec<u8>) = decode(STATE_VERSION, state)?;
        if levels.len() != self.discs.len() {
            return Err("the saved runs have another number of classes".into());
        }
        self.protocol.restore(progress);
        self.discs
            .iter_mut()
            .zip(levels)
            .for_each(|(disc, level)| disc.1 = level);
        Ok(())
    }
}

impl TaskAndRest {
    fn has_feedback(&self) -> bool {
        self.protocol.is_running() && self.protocol.run().tag == FEEDBACK
    }

    fn task_name(&self) -> String {
        self.tasks[self.protocol.class()].clone()
    }

    fn start_task(&mut self, output: &mut Output) {
        let now = self.protocol.now();
        let cue = Cue {
            class: self.task_name(),
            span: Span::new(now, now + self.task),
            key: None,
        };
        output.emit(now, EventKind::Cue(cue));
        self.protocol.enter(Phase::Task, self.task);
    }

    fn end_task(&mut self, output: &mut Output) {
        let Span { start: cue, end } = self.protocol.phase_span();
        let span = Span::new(cue + self.reaction, end);
        if self.protocol.run().training {
            // The rest is over by now, and must lie within the history that decoders keep.
            let rest_start = self.protocol.trial_start().unwrap_or(cue) + self.reaction;
            let rest = Span::new(rest_start.max(end.saturating_sub(self.history)), cue);
            for (class, span) in [(self.rest_class.clone(), rest), (self.task_name(), span)] {
                let example = Example {
                    class,
                    span,
                    purpose: Purpose::Train,
                    group: self.protocol.serial(),
                };
                output.emit(end, EventKind::Example(example));
            }
        }
        let trial = Trial {
            values: Vec::new(),
            class: self.task_name(),
            span,
            probe: None,
            outcome: None,
        };
        output.emit(end, EventKind::Trial(trial));
        self.protocol.complete_trial(0);
    }

    /// Says whether any disc changed.
    fn resize_discs(&mut self, chosen: Option<u32>) -> bool {
        let before = self.discs.clone();
        for (class, level) in &mut self.discs {
            *level = match chosen == Some(*class) {
                true => (*level + 1).min(FULL_LEVEL),
                false => level.saturating_sub(2),
            };
        }
        self.discs != before
    }

    /// Feedback goes on during rest, so that the participant can learn to keep it still.
    fn scene(&self) -> Scene {
        let heading = match self.protocol.phase() {
            Some(Phase::Task) => (self.task_name(), Colour::of_class(self.protocol.class())),
            _ => ("+".into(), Colour::GREY),
        };
        let mut shapes = vec![Shape::label(
            Point::new(0.0, 0.25),
            heading.0,
            0.25,
            heading.1,
        )];
        let pitch = 1.8 / self.tasks.len() as f32;
        let radius = (0.45 * pitch).min(0.2);
        let discs = self.tasks.iter().zip(&self.discs).enumerate();
        for (place, (name, disc)) in discs.filter(|_| self.has_feedback()) {
            let (x, colour) = (pitch * (place as f32 + 0.5) - 0.9, Colour::of_class(place));
            let size = f32::from(disc.1) / f32::from(FULL_LEVEL);
            shapes.extend(icon(Point::new(x, -0.4), radius, size, colour));
            shapes.push(Shape::label(Point::new(x, -0.75), name, 0.08, colour));
        }
        Scene::new(shapes)
    }
}

/// A disc that grows to fill its ring as `size` goes from 0 to 1.
pub fn icon(centre: Point, radius: f32, size: f32, colour: Colour) -> [Shape; 2] {
    [
        Shape::circle(centre, radius, colour).outline(),
        Shape::circle(centre, radius * (0.2 + 0.8 * size), colour),
    ]
}

#[cfg(test)]
mod tests {

    use inion_sdk::{
        Control, EventKind,
        testing::{Rig, setup},
    };

    use super::*;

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
