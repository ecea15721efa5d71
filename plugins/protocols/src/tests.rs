//! What the shell promises, tried on every protocol that leads its own trials.

use inion_sdk::{
    Decision, Event, EventKind, Plugin, Span, Void,
    protocol::{Paradigm, ProtocolPlugin, Status},
    testing::setup,
};

use crate::testing::{PAUSE, Rig, START, metric, trials};

const RATE_HZ: usize = 32;

/// Plays the session from outside: it starts each run, and decides with each step.
struct Player<P: Paradigm> {
    rig: Rig<P>,
    classes: &'static [&'static str],
    /// inion declares this many of the coming trials void.
    n_to_void: usize,
}

impl<P: Paradigm<Params: Default>> Player<P> {
    fn started(classes: &'static [&'static str]) -> Self {
        let mut rig = Rig::new(
            P::Params::default(),
            &setup(RATE_HZ as f64, &["Cz"], classes),
        );
        rig.send(START);
        let n_to_void = 0;
        Self {
            rig,
            classes,
            n_to_void,
        }
    }

    fn step(&mut self) {
        let rig = &mut self.rig;
        let n_before = rig.output.events.len();
        let mut weights = vec![1.0; self.classes.len()];
        weights[rig.now as usize / 100 % self.classes.len()] = 9.0;
        rig.decide(Decision::from_weights(
            Span::new(rig.now, rig.now + 2),
            weights,
        ));
        rig.wait(2);
        let new_events = rig.output.events[n_before..].to_vec();
        for Event { what, .. } in new_events {
            if let EventKind::Trial(trial) = what
                && self.n_to_void > 0
            {
                self.n_to_void -= 1;
                let (span, reason) = (trial.span, "signal was lost".into());
                rig.send(EventKind::Void(Void { span, reason }));
            }
        }
    }

    fn play(&mut self, seconds: usize) {
        (0..seconds * RATE_HZ / 2).for_each(|_| self.step());
    }

    /// Gives the classes of the run's trials.
    fn finish_run(&mut self) -> Vec<String> {
        self.step();
        while self.rig.plugin.shell.is_in_run() {
            assert!(self.rig.now < 3600 * RATE_HZ as u64, "the run does not end");
            self.step();
        }
        trials(&self.rig.output)
            .iter()
            .map(|trial| trial.class.clone())
            .collect()
    }

    fn skip_runs(mut self, n_runs: usize) -> Self {
        for _ in 0..n_runs {
            self.finish_run();
            self.rig.output = Default::default();
            self.rig.send(START);
        }
        self
    }

    fn hand_over(&mut self) {
        let state = self.rig.plugin.save();
        let setup = &self.rig.plugin.shell.setup;
        self.rig.plugin = ProtocolPlugin::new(P::Params::default(), setup).unwrap();
        self.rig.plugin.restore(&state).unwrap();
    }
}

fn survives_hand_overs<P: Paradigm<Params: Default>>(classes: &'static [&'static str]) {
    let [whole, handed] = [false, true].map(|hands_over| {
        let mut player = Player::<P>::started(classes);
        let mut scenes = Vec::new();
        for second in 0..90 {
            player.play(1);
            scenes.push(
                player
                    .rig
                    .output
                    .scene
                    .clone()
                    .map_or(Vec::new(), |scene| scene.shapes),
            );
            if second == 20 {
                player.rig.send(PAUSE);
            } else if player.rig.plugin.shell.status() != Status::Running {
                player.rig.send(START);
            }
            if hands_over {
                player.hand_over();
            }
        }
        let mut events = player.rig.output.events;
        // A new instance may repeat what it asks of other stages.
        events.retain(|event| !matches!(event.what, EventKind::Request(_)));
        assert!(
            events
                .iter()
                .any(|event| matches!(event.what, EventKind::Cue(_)))
        );
        (events, player.rig.output.metrics, scenes)
    });
    assert!(whole == handed, "{}", P::describe().name);
}

const TWO: &[&str] = &["first", "second"];
const THREE: &[&str] = &["left", "right", "rest"];

#[test]
fn a_hand_over_at_any_second_changes_no_event_figure_or_scene() {
    survives_hand_overs::<crate::baseline::Baseline>(TWO);
    survives_hand_overs::<crate::flicker_trials::FlickerTrials>(&["7Hz", "9Hz"]);
    survives_hand_overs::<crate::graz::Graz>(&["subtraction", "rotation"]);
    survives_hand_overs::<crate::museum::Museum>(THREE);
    survives_hand_overs::<crate::n_back::NBack>(TWO);
    survives_hand_overs::<crate::oddball::Oddball>(TWO);
    survives_hand_overs::<crate::questionnaire::Questionnaire>(TWO);
    survives_hand_overs::<crate::race::Race>(THREE);
    survives_hand_overs::<crate::spaceship::Spaceship>(TWO);
    survives_hand_overs::<crate::speller::Speller>(TWO);
    survives_hand_overs::<crate::task_and_rest::TaskAndRest>(THREE);
    survives_hand_overs::<crate::visual_comfort::Comfort>(TWO);
    survives_hand_overs::<crate::wolf_and_rabbit::Game>(THREE);
}

fn run_with_void<P: Paradigm<Params: Default>>(
    classes: &'static [&'static str],
    n_runs_before: usize,
    n_to_void: usize,
) -> (Vec<String>, Player<P>) {
    let mut player = Player::<P>::started(classes).skip_runs(n_runs_before);
    player.n_to_void = n_to_void;
    (player.finish_run(), player)
}

fn redoes_void_trials<P: Paradigm<Params: Default>>(classes: &'static [&'static str]) {
    let run = |n_to_void| run_with_void::<P>(classes, 0, n_to_void).0;
    let planned = run(0);
    assert_eq!(run(2), [&planned[..], &planned[..2]].concat());
    assert_eq!(
        run(usize::MAX).len(),
        planned.len() + planned.len().div_ceil(2)
    );
}

#[test]
fn void_trials_come_again_at_the_end_until_the_run_has_grown_by_half() {
    redoes_void_trials::<crate::flicker_trials::FlickerTrials>(&["7Hz", "9Hz"]);
    redoes_void_trials::<crate::graz::Graz>(TWO);
    redoes_void_trials::<crate::race::Race>(THREE);
    redoes_void_trials::<crate::task_and_rest::TaskAndRest>(THREE);
    redoes_void_trials::<crate::wolf_and_rabbit::Game>(THREE);
}

#[test]
fn the_last_trial_of_a_run_can_still_come_again_and_a_repeat_has_the_planned_length() {
    let mut player = Player::<crate::task_and_rest::TaskAndRest>::started(TWO);
    while trials(&player.rig.output).len() < 19 {
        player.step();
    }
    player.n_to_void = 1;
    assert_eq!(player.finish_run().len(), 21);
    player
        .rig
        .send(EventKind::Control(inion_sdk::Control::Repeat));
    assert_eq!(player.finish_run().len(), 41);
}

#[test]
fn void_stimuli_are_made_up_for() {
    let (classes, player) = run_with_void::<crate::oddball::Oddball>(TWO, 0, 20);
    let n_rare = |classes: &[String]| classes.iter().filter(|class| *class == TWO[1]).count();
    assert_eq!(n_rare(&classes[20..]), 30);
    assert!(!classes.windows(2).any(|pair| n_rare(pair) == 2));
    assert_eq!(player.rig.metric("rare_stimuli"), n_rare(&classes) as f64);

    // Five characters of 12 repetitions. Thirteen void flashes take two more repetitions.
    let flashes = |n_to_void| {
        run_with_void::<crate::speller::Speller>(TWO, 0, n_to_void)
            .0
            .len()
    };
    assert_eq!(
        [0, 13, usize::MAX].map(flashes),
        [60, 62, 90].map(|n| 12 * n)
    );
}

#[test]
fn void_trials_are_in_no_figure_of_the_protocol() {
    let (_, player) = run_with_void::<crate::n_back::NBack>(TWO, 0, 7);
    assert_eq!(player.rig.metric("unanswered"), 53.0);

    // The first half of the game's first trial is void, and the whole trial is done again.
    let (halves, player) = run_with_void::<crate::spaceship::Spaceship>(TWO, 2, 1);
    let all = trials(&player.rig.output);
    let n_hits = all[2..]
        .iter()
        .filter(|half| half.class == TWO[1] && half.is_won());
    assert_eq!(
        (halves.len(), player.rig.metric("hits")),
        (22, n_hits.count() as f64)
    );

    let (_, player) = run_with_void::<crate::race::Race>(THREE, 0, 2);
    let n_samples: usize = trials(&player.rig.output)[2..]
        .iter()
        .map(|one| one.span.len())
        .sum();
    assert_eq!(
        player.rig.metric("race_time_s"),
        n_samples as f64 / RATE_HZ as f64
    );
    let (_, player) = run_with_void::<crate::race::Race>(THREE, 0, usize::MAX);
    assert_eq!(metric(&player.rig.output, "race_time_s"), None);
}
