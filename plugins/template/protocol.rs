//! A protocol that shows a cross, then names a task. It calibrates in one run and tests in another.

use inion_sdk::{
    Colour, Description, Point, Result, Scene, Setup, Shape, Trial, params,
    protocol::{Paradigm, Protocol, ProtocolPlugin, RunPlan, Shell, Turn},
};
use serde::{Deserialize, Serialize};

params! {
    pub struct Settings {
        /// Trials of each class in a run.
        trials_per_class: usize = 10, 1..=100;
        /// How long the task lasts.
        task_s: f64 = 4.0, 1.0..=20.0;
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Phase {
    Cross,
    Task,
}

pub struct Tasks(Settings);

impl Paradigm for Tasks {
    type Params = Settings;
    type Phase = Phase;
    /// What must be remembered between turns goes here, and is found in `shell.memory`.
    type Memory = ();

    fn describe() -> Description {
        Description::protocol("my-plugin", "Names a task after a fixation cross")
    }

    fn new(settings: Settings, setup: &Setup) -> Result<(Self, Protocol<Phase>)> {
        let runs = RunPlan::calibration_and_test(1, 1, |run| {
            run.balanced(setup.classes.len(), settings.trials_per_class)
                .instruction("Do the task for as long as it is named.")
        });
        Ok((Self(settings), Protocol::new(runs, setup)))
    }

    fn turn(&self, turn: Turn<Phase>, shell: &mut Shell<Self>) {
        match turn {
            Turn::TrialStart => shell.begin(Phase::Cross, 2.0),
            Turn::Elapsed(Phase::Cross) => {
                shell.cue(shell.class_name(), self.0.task_s);
                shell.begin(Phase::Task, self.0.task_s);
            }
            Turn::Elapsed(Phase::Task) => {
                shell.learn_or_score(Trial::new(shell.class_name(), shell.phase_span()));
                shell.end_trial(1.5);
            }
            _ => {}
        }
    }

    fn scene(&self, shell: &Shell<Self>) -> Scene {
        let text = match shell.phase() {
            Some(Phase::Cross) => "+",
            Some(Phase::Task) => &shell.setup.class_properties[shell.class()].label,
            None => "",
        };
        Scene::new(vec![Shape::label(Point::CENTRE, text, 0.2, Colour::WHITE)])
    }
}

inion_sdk::bundle!(ProtocolPlugin<Tasks>);

#[cfg(test)]
mod tests {
    use inion_sdk::{
        Control, EventKind,
        testing::{Rig, setup},
    };

    use super::*;

    #[test]
    fn calibration_gives_an_example_for_each_trial() {
        let setup = setup(100.0, &["Cz"], &["left", "right"]);
        let mut rig = Rig::<ProtocolPlugin<Tasks>>::new(Settings::default(), &setup);
        rig.send(EventKind::Control(Control::Start));
        rig.wait(100 * 160);
        let events = rig.output.events.iter();
        let examples = events.filter(|event| matches!(event.what, EventKind::Example(_)));
        assert_eq!(examples.count(), 20);
    }
}
