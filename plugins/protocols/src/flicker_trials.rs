//! Cued trials among flickering targets.

use inion_math::score::bits_per_trial;
use inion_sdk::{
    Colour, Description, Point, PortKind, Result, Scene, Setup, Shape, Span, Trial,
    flicker::{Target, targets},
    params,
    protocol::{Paradigm, Protocol, RunPlan, Shell, Turn},
};
use serde::{Deserialize, Serialize};

use crate::compass::directions;

const MAX_TARGETS: usize = 16;
/// The trial's value that says whether the decoder chose the cued target.
const HIT: &str = "hit";

params! {
    pub struct Settings {
        /// Trials of each class to calibrate on. CCA needs none.
        calibration_trials: usize = 0, 0..=200;
        /// Scored runs.
        runs: usize = 2, 1..=100;
        /// Trials of each class in a scored run.
        trials_per_class: usize = 8, 1..=200;
        /// Time to move the gaze to the marked target.
        cue_s: f64 = 1.0, 0.1..=10.0;
        /// How long the targets flicker.
        flicker_s: f64 = 3.0, 0.5..=20.0;
        /// Signal left out after the flicker begins, while it reaches the visual cortex.
        latency_s: f64 = 0.14, 0.0..=5.0;
        /// Rest after a trial, during which its result is shown.
        rest_s: f64 = 1.0, 0.0..=60.0;
        /// Whether the participant sees each trial's result.
        feedback: bool = true;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Phase {
    Cue,
    /// The flicker was asked for, and the screen has not yet reported it.
    Onset,
    /// The span is what the verdict may use.
    Flicker(Span),
}

pub struct FlickerTrials {
    settings: Settings,
    /// Each with the middle and the side of its square.
    targets: Vec<(Target, (Point, f32))>,
}

impl Paradigm for FlickerTrials {
    type Params = Settings;
    type Phase = Phase;
    /// The answer to the latest trial's probe, and whether it is right.
    type Memory = Option<(usize, bool)>;

    fn describe() -> Description {
        let about = "Cues one of several flickering targets, and measures information transfer";
        Description::protocol("flicker-trials", about).inputs(&[PortKind::Decisions])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<(Self, Protocol<Phase>)> {
        let targets = targets(setup)?;
        if targets.len() > MAX_TARGETS {
            return Err(format!(
                "there are {} targets, and the screen has room for {MAX_TARGETS}",
                targets.len()
            ));
        }
        if settings.flicker_s - settings.latency_s < 0.25 {
            return Err("flicker_s must be at least 0.25 s longer than latency_s".into());
        }
        let run = |plan: RunPlan, trials_per_class| {
            plan.balanced(setup.classes.len(), trials_per_class)
                .instruction("Look at what is framed,\nuntil the flicker stops.")
        };
        let mut plan = Vec::new();
        if settings.calibration_trials > 0 {
            let calibration = RunPlan::calibration("calibration").then_fit();
            plan.push(run(calibration, settings.calibration_trials));
        }
        plan.extend(run(RunPlan::test("targets"), settings.trials_per_class).times(settings.runs));
        let squares = squares(&targets, setup);
        let targets = targets.into_iter().zip(squares).collect();
        Ok((Self { settings, targets }, Protocol::new(plan, setup)))
    }

    fn turn(&self, turn: Turn<Phase>, shell: &mut Shell<Self>) {
        let settings = &self.settings;
        match turn {
            Turn::RunStart | Turn::Resumed | Turn::Interrupted => shell.memory = None,
            Turn::TrialStart => {
                shell.memory = None;
                shell.begin(Phase::Cue, settings.cue_s);
            }
            Turn::Elapsed(Phase::Cue) => {
                shell.cue(shell.class_name(), settings.flicker_s);
                shell.present();
                shell.hold(Phase::Onset);
            }
            Turn::Event(_) if shell.phase() == Some(&Phase::Onset) => {
                if let Some(onset) = shell.onset() {
                    let after = |seconds| onset + shell.setup.samples(seconds);
                    let span = Span::new(after(settings.latency_s), after(settings.flicker_s));
                    shell.probe(span);
                    shell.begin_until(Phase::Flicker(span), span.end);
                }
            }
            Turn::Decision(decision)
                if decision.probe == Some(shell.serial()) && shell.phase().is_some() =>
            {
                let verdict = decision.class.map(|class| class as usize);
                shell.memory = verdict.map(|class| (class, class == shell.class()));
            }
            Turn::Elapsed(Phase::Flicker(span)) => {
                let is_hit = shell.memory.is_some_and(|(_, is_right)| is_right);
                let trial = Trial::new(shell.class_name(), span)
                    .value_if(
                        "flicker_hz",
                        shell.setup.class_properties[shell.class()].flicker_hz,
                    )
                    .value_if(HIT, (!shell.run().training).then_some(is_hit));
                shell.learn_or_score(trial);
                shell.end_trial(settings.rest_s);
            }
            _ => {}
        }
    }

    fn scene(&self, shell: &Shell<Self>) -> Scene {
        let (framed, caption) = match (shell.phase(), shell.memory) {
            (Some(_), _) => (Some((shell.class(), Colour::YELLOW)), "+"),
            (None, Some((verdict, is_right))) if self.settings.feedback => match is_right {
                true => (Some((verdict, Colour::GREEN)), "correct"),
                false => (Some((verdict, Colour::RED)), "wrong"),
            },
            _ => (None, "+"),
        };
        let mut shapes = Vec::new();
        for &(target, (centre, side)) in &self.targets {
            let square = |colour| Shape::rectangle(centre, side, side, colour);
            shapes.push(match shell.phase() {
                None | Some(Phase::Cue) => square(Colour::GREY.dimmed(0.6)),
                _ => square(Colour::WHITE).flicker(target.frequency_hz as f32),
            });
            let label = &shell.setup.class_properties[target.class].label;
            let below = centre.y - side / 2.0 - 0.11;
            shapes.push(Shape::text(centre.x, below, label, 0.06, Colour::GREY));
        }
        if let Some((class, colour)) = framed {
            let target = self.targets.iter().find(|(one, _)| one.class == class);
            let (centre, side) = target.map_or((Point::CENTRE, 0.2), |(_, square)| *square);
            shapes.push(Shape::rectangle(centre, side + 0.1, side + 0.1, colour).outline());
        }
        shapes.push(Shape::label(Point::CENTRE, caption, 0.08, Colour::WHITE));
        Scene::new(shapes)
    }

    fn flicker_hz(&self) -> Vec<f32> {
        self.targets
            .iter()
            .map(|(target, _)| target.frequency_hz as f32)
            .collect()
    }

    fn figures(&self, shell: &mut Shell<Self>) {
        if !shell.run().training {
            let n_hits = shell.trials().filter(|trial| trial.flag(HIT)).count();
            let accuracy = n_hits as f64 / shell.trials().count() as f64;
            let bits = bits_per_trial(shell.setup.classes.len(), accuracy);
            let trial_s = self.settings.cue_s + self.settings.flicker_s + self.settings.rest_s;
            shell
                .output
                .metric("itr_bits_per_minute", bits * 60.0 / trial_s);
        }
    }
}

/// The middle and the side of each target's square. Targets lie in their own directions, if all
/// have one. Otherwise up to four lie around the middle, and more fill rows above and below it.
fn squares(targets: &[Target], setup: &Setup) -> Vec<(Point, f32)> {
    let given = directions(targets.iter().map(|one| &setup.class_properties[one.class]));
    let (rows, side): (&[f32], _) = match targets.len() {
        ..=4 => (&[], 0.4),
        5..=8 => (&[0.5, -0.5], 0.32),
        _ => (&[0.8, 0.33, -0.27, -0.74], 0.22),
    };
    let centre = |index: usize| match &given {
        Some(given) => (0.65 * given[index].x, 0.65 * given[index].y),
        None if rows.is_empty() => [(-0.7, 0.0), (0.7, 0.0), (0.0, 0.68), (0.0, -0.62)][index],
        None => {
            let n_columns = targets.len().div_ceil(rows.len());
            let x = (2 * (index % n_columns) + 1) as f32 / n_columns as f32 - 1.0;
            (x, rows[index / n_columns])
        }
    };
    let centres = (0..targets.len()).map(centre);
    centres.map(|(x, y)| (Point::new(x, y), side)).collect()
}

#[cfg(test)]
mod tests {
    use inion_sdk::{Control, Decision, EventKind, Probe, Shown, testing};

    use super::*;
    use crate::testing::Rig;

    fn setup(rate_hz: f64, classes: &[&str]) -> Setup {
        testing::setup(rate_hz, &["O1", "Oz", "O2", "copy", "flat"], classes)
    }

    #[test]
    fn trials_are_timed_from_the_drawn_flicker_and_give_the_transfer_rate() {
        let settings = Settings {
            runs: 1,
            trials_per_class: 2,
            ..Default::default()
        };
        let mut rig = Rig::<FlickerTrials>::new(settings, &setup(100.0, &["15Hz", "20Hz"]));
        rig.send(EventKind::Control(Control::Start));
        let (mut n_heard, mut class, mut spans) = (0, 0, Vec::new());
        for _ in 0..2400 {
            rig.wait(1);
            let news = rig.output.events[n_heard..].to_vec();
            for event in news {
                n_heard += 1;
                match event.what {
                    EventKind::Cue(cue) => {
                        class = usize::from(cue.class == "20Hz");
                        let scene = rig.output.scene.clone().unwrap();
                        let flickers = scene.shapes.iter().filter_map(|shape| shape.flicker_hz);
                        assert_eq!(flickers.collect::<Vec<_>>(), [15.0, 20.0]);
                        // The screen is late by a tenth of a second.
                        rig.next_input().events.clear();
                        rig.wait(10);
                        let (stimulus, measured) = (scene.stimulus.unwrap(), true);
                        rig.send(EventKind::Shown(Shown { stimulus, measured }));
                        spans.push(Span::new(rig.now + 14, rig.now + 300));
                    }
                    EventKind::Probe(Probe { id, span }) => {
                        assert_eq!(Some(&span), spans.last());
                        let weights = vec![1.0 - class as f64, class as f64];
                        rig.decide(Decision {
                            probe: Some(id),
                            ..Decision::from_weights(span, weights)
                        });
                    }
                    _ => {}
                }
            }
        }
        assert_eq!(spans.len(), 4);
        assert_eq!(rig.output.events.last().unwrap().what, EventKind::Finished);
        // One bit every five seconds.
        assert_eq!(rig.output.metrics.last().unwrap().value, 12.0);
        assert!(
            rig.output
                .scene
                .unwrap()
                .shapes
                .iter()
                .all(|one| one.flicker_hz.is_none())
        );
    }
}
