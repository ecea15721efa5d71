//! Rare stimuli among frequent ones: shapes, tones, or a cursor that sometimes goes wrong.

use inion_sdk::{
    Colour, Description, Point, Result, Scene, Setup, Shape, Trial, choice, params,
    protocol::{Paradigm, Protocol, RunPlan, Shell, Turn},
};
use serde::{Deserialize, Serialize};

use crate::shapes::small_cross;

const FREQUENT: usize = 0;
const RARE: usize = 1;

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
pub enum Phase {
    Before,
    Stimulus,
    /// After the last stimulus, until its epoch has been judged.
    Settling,
}

pub struct Oddball(Settings);

impl Paradigm for Oddball {
    type Params = Settings;
    type Phase = Phase;
    /// Whether the cursor's goal is on the right.
    type Memory = bool;

    fn describe() -> Description {
        Description::protocol("oddball", "Rare stimuli among frequent ones, seen or heard")
    }

    fn new(settings: Settings, setup: &Setup) -> Result<(Self, Protocol<Phase>)> {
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
        let runs =
            RunPlan::calibration_and_test(settings.calibration_runs, settings.test_runs, filled);
        Ok((Self(settings), Protocol::new(runs, setup)))
    }

    fn turn(&self, turn: Turn<Phase>, shell: &mut Shell<Self>) {
        let Self(settings) = self;
        match turn {
            Turn::RunStart => self.draw_order(shell),
            Turn::TrialStart => {
                shell.memory = shell.random(0, 1) == 1;
                let (mean_s, jitter_s) =
                    (settings.interval_s - settings.stimulus_s, settings.jitter_s);
                let wait_s = shell.random_seconds(mean_s - jitter_s, mean_s + jitter_s);
                shell.begin(Phase::Before, wait_s);
            }
            Turn::Elapsed(Phase::Before) => {
                if settings.stimulus == Kind::Auditory {
                    let pitch_hz = [settings.frequent_hz, settings.rare_hz][shell.class()];
                    shell.tone(pitch_hz as f32, settings.stimulus_s as f32);
                }
                shell.present_with_epoch(Some(shell.class()), settings.epoch_s, &[]);
                shell.begin(Phase::Stimulus, settings.stimulus_s);
            }
            Turn::Elapsed(Phase::Stimulus) if Some(shell.trials_done() + 1) == shell.n_trials() => {
                shell.await_epochs(Phase::Settling, settings.epoch_s);
            }
            Turn::Elapsed(_) => shell.end_trial(0.0),
            // The operator asks the participant for this number.
            Turn::RunEnd { completed: true } => {
                let classes = (0..shell.trials_done()).map(|trial| shell.class_of(trial));
                let n_rare = classes.filter(|class| *class == Some(RARE)).count();
                shell.output.metric("rare_stimuli", n_rare as f64);
            }
            _ => {}
        }
    }

    fn scene(&self, shell: &Shell<Self>) -> Scene {
        let class = shell.class();
        Scene::new(match (self.0.stimulus, shell.phase()) {
            (Kind::Cursor, Some(Phase::Before)) => cursor(shell.memory, 0.0),
            (Kind::Cursor, Some(Phase::Stimulus)) => cursor(shell.memory, [0.5, -0.5][class]),
            (Kind::Visual, Some(Phase::Stimulus)) => {
                let disc =
                    Shape::circle(Point::CENTRE, [0.25, 0.4][class], Colour::of_class(class));
                [vec![disc], small_cross()].concat()
            }
            _ => small_cross(),
        })
    }

    /// Three stimuli or more a second are flashes.
    fn flicker_hz(&self) -> Vec<f32> {
        let is_fast = self.0.interval_s - self.0.jitter_s <= 1.0 / 3.0;
        Vec::from_iter((is_fast && self.0.stimulus != Kind::Auditory).then_some(0.0))
    }

    fn redo(&self, _: &Trial, class: usize, shell: &mut Shell<Self>) {
        shell.add_trials(&[FREQUENT, RARE][..=class]);
    }
}

impl Oddball {
    /// Each rare stimulus is shuffled together with a frequent one that goes before it.
    fn draw_order(&self, shell: &mut Shell<Self>) {
        let count = shell.run().trials.unwrap_or_default();
        let n_rare = ((count as f64 * self.0.rare_share).round() as usize).clamp(1, count / 2);
        let mut pieces: Vec<&[usize]> = vec![&[FREQUENT, RARE]; n_rare];
        pieces.resize(count - n_rare, &[FREQUENT]);
        shell.shuffle(&mut pieces);
        shell.set_order(pieces.concat());
    }
}

/// The goal, and the dot at a share of the way there. Both sides are equally likely, so where the
/// eyes go does not tell an error from a right move.
fn cursor(goal_is_right: bool, share: f32) -> Vec<Shape> {
    let goal = if goal_is_right { 0.3 } else { -0.3 };
    vec![
        Shape::rectangle(Point::new(goal, 0.0), 0.12, 0.12, Colour::BLUE),
        Shape::circle(Point::new(share * goal, 0.0), 0.05, Colour::WHITE),
    ]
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
