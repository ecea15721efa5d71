//! Cued trials among flickering targets.

use inion_math::score::bits_per_trial;
use inion_sdk::{
    Colour, Cue, Description, EventKind, Example, Input, Output, Plugin, Point,
    PortKind::{self, Decisions, Events},
    Probe, Purpose, Result, Role, Scene, Setup, Shape, Span, State, Trial, decode, encode, params,
    protocol::{Progress, Protocol, RunPlan, Step, Turn},
};
use serde::{Deserialize, Serialize};

use inion_sdk::flicker::{Target, targets};

const STATE_VERSION: u32 = 1;
const MAX_TARGETS: usize = 16;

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
enum Phase {
    Cue,
    /// The flicker was asked for, and the screen has not yet reported it.
    Onset,
    /// The span is what the verdict may use.
    Flicker(Span),
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Tally {
    n_trials: usize,
    n_correct: usize,
    /// The answer to the present trial's probe.
    verdict: Option<usize>,
}

pub struct FlickerTrials {
    settings: Settings,
    setup: Setup,
    targets: Vec<Target>,
    protocol: Protocol<Phase>,
    tally: Tally,
}

impl FlickerTrials {
    /// The middle and the side of a target's square. Up to four lie around the point of rest;
    /// more fill rows above and below it.
    fn place(&self, index: usize) -> (Point, f32) {
        let n_targets = self.targets.len();
        if n_targets <= 4 {
            let (x, y) = [(-0.7, 0.0), (0.7, 0.0), (0.0, 0.68), (0.0, -0.62)][index];
            return (Point::new(x, y), 0.4);
        }
        let rows: &[f32] = match n_targets {
            ..=8 => &[0.5, -0.5],
            _ => &[0.8, 0.33, -0.27, -0.74],
        };
        let n_columns = n_targets.div_ceil(rows.len());
        let x = (2 * (index % n_columns) + 1) as f32 / n_columns as f32 - 1.0;
        let side = if rows.len() == 2 { 0.32 } else { 0.22 };
        (Point::new(x, rows[index / n_columns]), side)
    }

    /// The targets, with a frame around the marked class.
    fn scene(&self, flicker: bool, marked: Option<(usize, Colour)>, caption: &str) -> Scene {
        let mut shapes = Vec::new();
        let mut marked_place = (Point::CENTRE, 0.2);
        for (index, target) in self.targets.iter().enumerate() {
            let (centre, side) = self.place(index);
            let square = |colour| Shape::rectangle(centre, side, side, colour);
            shapes.push(match flicker {
                true => square(Colour::WHITE).flicker(target.frequency_hz as f32),
                false => square(Colour::GREY.dimmed(0.6)),
            });
            let below = Point::new(centre.x, centre.y - side / 2.0 - 0.11);
            let name = &self.setup.classes[target.class];
            shapes.push(Shape::label(below, name, 0.06, Colour::GREY));
            if marked.is_some_and(|(class, _)| class == target.class) {
                marked_place = (centre, side);
            }
        }
        if let Some((_, colour)) = marked {
            let (centre, side) = marked_place;
            shapes.push(Shape::rectangle(centre, side + 0.1, side + 0.1, colour).outline());
        }
        shapes.push(Shape::label(Point::CENTRE, caption, 0.08, Colour::WHITE));
        Scene::new(shapes)
    }

    fn begin_flicker(&mut self, output: &mut Output) {
        let (now, class) = (self.protocol.now(), self.protocol.class());
        let cue = Cue {
            class: self.setup.classes[class].clone(),
            span: Span::new(now, now + self.setup.samples(self.settings.flicker_s)),
            key: None,
        };
        output.emit(now, EventKind::Cue(cue));
        let scene = self.scene(true, Some((class, Colour::YELLOW)), "+");
        output.scene = Some(scene.stimulus(self.protocol.serial()));
        self.protocol.hold(Phase::Onset);
    }

    /// Times the trial from the moment at which the flicker was really drawn.
    fn time_from(&mut self, onset: u64, output: &mut Output) {
        let now = self.protocol.now();
        let span = Span::new(
            onset + self.setup.samples(self.settings.latency_s),
            onset + self.setup.samples(self.settings.flicker_s),
        );
        if !self.protocol.run().training {
            let id = self.protocol.serial();
            output.emit(now, EventKind::Probe(Probe { id, span }));
        }
        self.tally.verdict = None;
        (self.protocol).enter(Phase::Flicker(span), span.end.saturating_sub(now));
    }

    fn end_trial(&mut self, span: Span, output: &mut Output) {
        let (now, serial) = (self.protocol.now(), self.protocol.serial());
        let class = self.setup.classes[self.protocol.class()].clone();
        output.scene = Some(self.scene(false, None, "+"));
        let mut probe = None;
        if self.protocol.run().training {
            let example = Example {
                class: class.clone(),
                span,
                purpose: Purpose::Train,
                group: serial,
            };
            output.emit(now, EventKind::Example(example));
        } else {
            probe = Some(serial);
            self.score(output);
        }
        let trial = Trial {
            values: Vec::new(),
            class,
            span,
            probe,
            outcome: None,
        };
        output.emit(now, EventKind::Trial(trial));
        (self.protocol).complete_trial(self.setup.samples(self.settings.rest_s));
    }

    fn score(&mut self, output: &mut Output) {
        let is_right = self.tally.verdict == Some(self.protocol.class());
        self.tally.n_trials += 1;
        self.tally.n_correct += usize::from(is_right);
        let accuracy = self.tally.n_correct as f64 / self.tally.n_trials as f64;
        let bits = bits_per_trial(self.setup.classes.len(), accuracy);
        let trial_s = self.settings.cue_s + self.settings.flicker_s + self.settings.rest_s;
        output.metric("itr_bits_per_minute", bits * 60.0 / trial_s);
        if let Some(verdict) = self.tally.verdict.filter(|_| self.settings.feedback) {
            let (colour, word) = match is_right {
                true => (Colour::GREEN, "right"),
                false => (Colour::RED, "wrong"),
            };
            output.scene = Some(self.scene(false, Some((verdict, colour)), word));
        }
    }
}

impl Plugin for FlickerTrials {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Cues one of several flickering targets, and measures information transfer";
        Description::new(Role::Protocol, "flicker-trials", about)
            .inputs(&[Decisions, Events])
            .outputs(&[Events, PortKind::Scene])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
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
        Ok(Self {
            protocol: Protocol::new(plan, setup),
            setup: setup.clone(),
            tally: Tally::default(),
            settings,
            targets,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let mut step = Step::new(input);
        while let Some(turn) = self.protocol.next(&mut step, output) {
            let serial = self.protocol.serial();
            match turn {
                Turn::RunStart => self.tally = Tally::default(),
                Turn::TrialStart => {
                    let marked = (self.protocol.class(), Colour::YELLOW);
                    output.scene = Some(self.scene(false, Some(marked), "+"));
                    (self.protocol).enter(Phase::Cue, self.setup.samples(self.settings.cue_s));
                }
                Turn::Elapsed(Phase::Cue) => self.begin_flicker(output),
                Turn::Event(event) if self.protocol.phase() == Some(&Phase::Onset) => {
                    if matches!(&event.what, EventKind::Shown(shown) if shown.stimulus == serial) {
                        self.time_from(event.at, output);
                    }
                }
                Turn::Decision(decision) if decision.probe == Some(serial) => {
                    self.tally.verdict = decision.class.map(|class| class as usize);
                }
                Turn::Elapsed(Phase::Flicker(span)) => self.end_trial(span, output),
                _ => {}
            }
        }
        let frequencies_hz = self.targets.iter().map(|target| target.frequency_hz as f32);
        self.protocol.announce_flicker(frequencies_hz, output);
        Ok(())
    }

    fn save(&self) -> State {
        encode(STATE_VERSION, &(self.protocol.progress(), self.tally))
    }

    fn restore(&mut self, state: &State) -> Result {
        let (progress, tally): (Progress<Phase>, Tally) = decode(STATE_VERSION, state)?;
        self.protocol.restore(progress);
        self.tally = tally;
        Ok(())
    }
}

#[cfg(test)]
mod tests {

    use inion_sdk::{
        Control, Decision, EventKind, Probe, Setup, Shown, Span,
        testing::{self, Rig},
    };

    use super::*;

    const CLASSES: [&str; 3] = ["12Hz", "15Hz", "20Hz"];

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
