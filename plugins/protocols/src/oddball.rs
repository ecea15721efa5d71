//! Rare stimuli among frequent ones: shapes, tones, or a cursor that sometimes goes wrong.

use inion_sdk::{
    Colour, Description, Event, EventKind, Input, Output, Plugin, Point, PortKind, Result, Role,
    Scene, Setup, Shape, State, choice, decode, encode, params,
    protocol::{Protocol, RunPlan, Step, Turn},
};
use serde::{Deserialize, Serialize};

use crate::stimuli::{Stimuli, cross, runs};

choice! {
    pub enum Kind { Visual = "visual", Auditory = "auditory", Cursor = "cursor" }
}

params! {
    pub struct Settings {
        /// Discs, tones, or a cursor whose rare wrong moves evoke error potentials.
        stimulus: Kind = Kind::Visual;
        /// Runs to learn from.
        calibration_runs: usize = 2, 0..=20;
        /// Runs that are scored.
        test_runs: usize = 2, 0..=100;
        /// Stimuli in a run.
        stimuli: usize = 150, 5..=5000;
        /// The share of rare stimuli; two never follow each other.
        rare_share: f64 = 0.2, 0.05..=0.5;
        /// How long a stimulus lasts.
        stimulus_s: f64 = 0.2, 0.03..=2.0;
        /// The mean time from one onset to the next.
        interval_s: f64 = 1.0, 0.2..=10.0;
        /// The interval varies by up to this much either way.
        jitter_s: f64 = 0.1, 0.0..=2.0;
        /// The signal after an onset that is classified.
        epoch_s: f64 = 0.8, 0.2..=3.0;
        /// The pitch of the frequent tone.
        frequent_hz: f64 = 1000.0, 100.0..=8000.0;
        /// The pitch of the rare tone.
        rare_hz: f64 = 2000.0, 100.0..=8000.0;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
    Before,
    Stimulus,
    Settling,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Memory {
    /// Whether each stimulus of the run is a rare one.
    rare: Vec<bool>,
    goal_is_right: bool,
}

pub struct Oddball {
    settings: Settings,
    setup: Setup,
    protocol: Protocol<Phase>,
    stimuli: Stimuli,
    memory: Memory,
}

impl Plugin for Oddball {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(
            Role::Protocol,
            "oddball",
            "Rare stimuli among frequent ones, seen or heard",
        )
        .inputs(&[PortKind::Events])
        .outputs(&[PortKind::Events, PortKind::Scene])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        setup.need_two_classes("the rare one second")?;
        if settings.interval_s - settings.jitter_s < settings.stimulus_s + 0.05 {
            return Err(format!(
                "interval_s ({}) less jitter_s ({}) must leave 0.05 s after stimulus_s ({})",
                settings.interval_s, settings.jitter_s, settings.stimulus_s
            ));
        }
        let instruction = match settings.stimulus {
            Kind::Visual => "Keep your eyes on the cross.\nSilently count the large orange discs.",
            Kind::Auditory if settings.rare_hz > settings.frequent_hz => {
                "Keep your eyes on the cross.\nSilently count the high tones."
            }
            Kind::Auditory => "Keep your eyes on the cross.\nSilently count the low tones.",
            Kind::Cursor => "The dot should move towards the square.\nNotice when it does not.",
        };
        let filled = |run: RunPlan| run.trials(settings.stimuli).instruction(instruction);
        let plan = runs(settings.calibration_runs, settings.test_runs, filled);
        Ok(Self {
            protocol: Protocol::new(plan, setup),
            stimuli: Stimuli::new(settings.epoch_s, setup),
            memory: Memory::default(),
            setup: setup.clone(),
            settings,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.stimuli.open_step(output);
        let mut step = Step::new(input);
        while let Some(turn) = self.protocol.next(&mut step, output) {
            let now = self.protocol.now();
            match turn {
                Turn::RunStart => self.draw_order(),
                Turn::TrialStart => self.prepare(output),
                Turn::Elapsed(Phase::Before) => self.present(output),
                Turn::Elapsed(Phase::Stimulus) if self.is_last() => {
                    self.stimuli.draw(Scene::new(cross()), output);
                    (self.protocol).enter(Phase::Settling, self.stimuli.settling_time());
                }
                Turn::Elapsed(_) => {
                    self.stimuli.complete(now, output);
                    self.protocol.complete_trial(0);
                }
                Turn::Interrupted => {
                    self.stimuli.complete(now, output);
                    self.stimuli.forget();
                }
                // The operator asks the participant for this number.
                Turn::RunEnd { completed: true } => {
                    let count = self.memory.rare.iter().filter(|&&rare| rare).count();
                    output.metric("rare_stimuli", count as f64);
                }
                Turn::Event(Event {
                    at,
                    what: EventKind::Shown(shown),
                }) => {
                    self.stimuli.appeared(shown.stimulus, *at, now, output);
                }
                _ => {}
            }
        }
        if self.flashes() {
            self.protocol.announce_flicker([0.0], output);
        }
        Ok(())
    }

    fn save(&self) -> State {
        encode(1, &(self.protocol.progress(), &self.stimuli, &self.memory))
    }

    fn restore(&mut self, state: &State) -> Result {
        let (progress, stimuli, memory) = decode(1, state)?;
        self.protocol.restore(progress);
        self.stimuli.restore(stimuli);
        self.memory = memory;
        Ok(())
    }
}

impl Oddball {
    /// Whether the screen can show three stimuli or more a second.
    fn flashes(&self) -> bool {
        let shortest_s = self.settings.interval_s - self.settings.jitter_s;
        self.settings.stimulus != Kind::Auditory && shortest_s <= 1.0 / 3.0
    }

    fn is_last(&self) -> bool {
        self.protocol.trials_done() + 1 >= self.memory.rare.len()
    }

    /// Each rare stimulus is shuffled together with a frequent one that goes before it.
    fn draw_order(&mut self) {
        let count = self.protocol.run().trials.unwrap_or_default();
        let n_rare =
            ((count as f64 * self.settings.rare_share).round() as usize).clamp(1, count / 2);
        let mut pieces: Vec<&[bool]> = vec![&[false, true]; n_rare];
        pieces.resize(count - n_rare, &[false]);
        self.protocol.shuffle(&mut pieces);
        self.memory.rare = pieces.concat();
    }

    fn prepare(&mut self, output: &mut Output) {
        self.memory.goal_is_right = self.protocol.random(0, 1) == 1;
        let shapes = match self.settings.stimulus {
            Kind::Cursor => self.cursor(0.0),
            _ => cross(),
        };
        self.stimuli.draw(Scene::new(shapes), output);
        let Settings {
            interval_s,
            stimulus_s,
            jitter_s,
            ..
        } = self.settings;
        let [least, most] =
            [-jitter_s, jitter_s].map(|by| self.setup.samples(interval_s - stimulus_s + by));
        let wait = self.protocol.random(least, most);
        self.protocol.enter(Phase::Before, wait);
    }

    fn present(&mut self, output: &mut Output) {
        let rare = self.memory.rare.get(self.protocol.trials_done()) == Some(&true);
        let settings = &self.settings;
        let scene = match (settings.stimulus, rare) {
            (Kind::Visual, _) => {
                let radius = if rare { 0.4 } else { 0.25 };
                let disc = Shape::circle(Point::CENTRE, radius, Colour::of_class(rare.into()));
                Scene::new([vec![disc], cross()].concat())
            }
            (Kind::Auditory, _) => {
                let pitch_hz = if rare {
                    settings.rare_hz
                } else {
                    settings.frequent_hz
                };
                Scene::new(cross()).tone(pitch_hz as f32, settings.stimulus_s as f32)
            }
            (Kind::Cursor, false) => Scene::new(self.cursor(0.5)),
            (Kind::Cursor, true) => Scene::new(self.cursor(-0.5)),
        };
        let class = Some(self.setup.classes[usize::from(rare)].as_str());
        let id = self.stimuli.cue(class, class, &self.protocol, output);
        self.stimuli.draw(scene.stimulus(id), output);
        (self.protocol).enter(Phase::Stimulus, self.setup.samples(settings.stimulus_s));
    }

    /// The goal, and the dot at a share of the way there. Both sides are equally likely, so
    /// where the eyes go does not tell an error from a right move.
    fn cursor(&self, share: f32) -> Vec<Shape> {
        let goal = if self.memory.goal_is_right { 0.3 } else { -0.3 };
        vec![
            Shape::rectangle(Point::new(goal, 0.0), 0.12, 0.12, Colour::BLUE),
            Shape::circle(Point::new(share * goal, 0.0), 0.05, Colour::WHITE),
        ]
    }
}

#[cfg(test)]
mod tests {
    use inion_sdk::{Event, EventKind, Shown, Span};

    use super::*;
    use crate::testing::*;

    fn fast_oddball() -> Settings {
        Settings {
            calibration_runs: 0,
            stimuli: 50,
            stimulus_s: 0.04,
            interval_s: 0.4,
            ..Default::default()
        }
    }

    #[test]
    fn every_overlapping_epoch_ends_within_its_run_and_rare_stimuli_stay_apart() {
        // Steps of 16 samples are longer than a stimulus.
        for step in [4, 16] {
            let mut rig = started::<Oddball>(fast_oddball());
            rig.step = step;
            rig.wait(128 * 25);
            let trials = trials(&rig.output);
            let rare: Vec<bool> = trials.iter().map(|one| one.class == "target").collect();
            assert_eq!(
                (rare.len(), rare.iter().filter(|&&rare| rare).count()),
                (50, 10)
            );
            assert!(!rare.windows(2).any(|pair| pair == [true, true]));
            let end = rig
                .output
                .events
                .iter()
                .find(|one| one.what == EventKind::RunEnd(true));
            assert!(trials[49].span.end <= end.unwrap().at);
            assert!(
                !rig.output
                    .events
                    .iter()
                    .any(|one| matches!(one.what, EventKind::Example(_)))
            );
        }
    }

    #[test]
    fn an_epoch_begins_when_the_screen_says_and_not_when_the_stimulus_was_asked_for() {
        let mut rig = started::<Oddball>(fast_oddball());
        while rig
            .output
            .scene
            .as_ref()
            .is_none_or(|scene| scene.stimulus.is_none())
        {
            rig.wait(4);
        }
        let (at, shown) = (
            rig.now + 7,
            Shown {
                stimulus: 1,
                measured: true,
            },
        );
        rig.next_input().events.clear();
        rig.wait(20);
        rig.next_input().events.push(Event {
            at,
            what: EventKind::Shown(shown),
        });
        rig.wait(200);
        assert_eq!(trials(&rig.output)[0].span, Span::new(at, at + 102));
    }

    #[test]
    fn only_a_fast_oddball_on_the_screen_announces_flashes() {
        let announces = |stimulus, interval_s| {
            announces_flashes::<Oddball>(Settings {
                stimulus,
                interval_s,
                ..Default::default()
            })
        };
        assert!(announces(Kind::Visual, 0.4) && announces(Kind::Cursor, 0.4));
        assert!(!announces(Kind::Visual, 1.0) && !announces(Kind::Auditory, 0.4));
    }
}
