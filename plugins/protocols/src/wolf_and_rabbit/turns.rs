//! The game: each turn calls an animal, and choosing it takes Little Red Riding Hood a step home.

use inion_sdk::{Cadence, Decision, Event, EventKind, Outcome, Output, Scene, Span, Trial};
use serde::{Deserialize, Serialize};

use super::{GAME, Game, Phase, scenery::way_home, settings::Player};

const CALL_S: f64 = 1.0;
const WALK_S: f64 = 0.75;
const FRAMES_PER_SECOND: f64 = 16.0;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Tally {
    n_turns: usize,
    n_wins: usize,
    /// The sum of the times to a right selection.
    winning_s: f64,
    /// When the step that she is taking began.
    walk_start: Option<u64>,
    /// When this turn's task reached the screen.
    shown_at: Option<u64>,
}

impl Game {
    /// Adds the way home, with her `behind` this many steps.
    fn on_the_way(&self, mut scene: Scene, behind: f32) -> Scene {
        let steps = self.standing.tally.n_wins as f32 - behind;
        scene.shapes.extend(way_home(steps, self.settings.wins));
        scene
    }

    pub(super) fn call_animal(&mut self, output: &mut Output) {
        let is_late = self.protocol.run_samples() >= self.setup.samples(self.settings.game_s);
        if is_late || self.standing.tally.n_wins >= self.settings.wins {
            return self.protocol.end_run(true);
        }
        let class = self.cast.animals[self.protocol.random(0, 1) as usize];
        let scene = self.on_the_way(self.cast.scene(None, false, "Listen"), 0.0);
        output.scene = Some(self.cast.with_call(scene, class));
        self.standing.tally.walk_start = None;
        self.enter(Phase::Call(class), CALL_S);
    }

    pub(super) fn begin_selection(&mut self, class: usize, output: &mut Output) {
        self.cue(class, self.settings.turn_s, output);
        output.scene = Some(self.on_the_way(self.task_scene(class), 0.0));
        self.standing.tally.shown_at = None;
        self.wait_for_choice(class, self.protocol.now());
    }

    fn time_left(&self, onset: u64) -> u64 {
        (onset + self.setup.samples(self.settings.turn_s)).saturating_sub(self.protocol.now())
    }

    fn wait_for_choice(&mut self, class: usize, onset: u64) {
        let n_samples = match self.settings.player {
            Player::Participant => self.time_left(onset),
            Player::Random => self.time_left(onset).min(self.setup.samples(1.0).max(1)),
        };
        self.protocol
            .enter(Phase::Select { class, onset }, n_samples);
    }

    pub(super) fn note_onset(&mut self, event: &Event) {
        if matches!(&event.what, EventKind::Shown(one) if one.stimulus == self.protocol.serial() && one.measured)
        {
            self.standing.tally.shown_at = Some(event.at);
        }
    }

    /// The turn's time is up, or the random player chooses between the two animals and rest.
    pub(super) fn tick(&mut self, class: usize, onset: u64, output: &mut Output) {
        let choice = match self.settings.player {
            Player::Participant => None,
            Player::Random => self.cast.animals.get(self.protocol.random(0, 2) as usize),
        };
        match choice.copied() {
            None if self.time_left(onset) > 0 => self.wait_for_choice(class, onset),
            choice => self.end_turn(class, onset, choice, output),
        }
    }

    pub(super) fn consider(&mut self, decision: &Decision, output: &mut Output) {
        let Some(&Phase::Select { class, onset }) = self.protocol.phase() else {
            return;
        };
        let counts = self.settings.player == Player::Participant
            && decision.probe.is_none()
            && self.protocol.now() >= onset + self.setup.samples(self.settings.settle_s);
        let choice = decision.class.map(|class| class as usize);
        let is_task = |one: &usize| *one < self.setup.classes.len() && Some(*one) != self.cast.rest;
        if counts && choice.as_ref().is_some_and(is_task) {
            self.end_turn(class, onset, choice, output);
        }
    }

    fn end_turn(&mut self, class: usize, onset: u64, choice: Option<usize>, output: &mut Output) {
        let (now, is_won) = (self.protocol.now(), choice == Some(class));
        let tally = &mut self.standing.tally;
        let seconds =
            now.saturating_sub(tally.shown_at.unwrap_or(onset)) as f64 / self.setup.rate_hz;
        tally.n_turns += 1;
        if is_won {
            tally.n_wins += 1;
            tally.winning_s += seconds;
            tally.walk_start = Some(now);
        }
        output.metric("turns_won", tally.n_wins as f64 / tally.n_turns as f64);
        output.metric("mean_selection_s", tally.winning_s / tally.n_wins as f64);
        let name = |class: usize| self.setup.classes[class].clone();
        let trial = Trial {
            values: Vec::new(),
            class: name(class),
            span: Span::new(onset, now),
            probe: None,
            outcome: Some(Outcome {
                chosen: choice.map(name),
                seconds,
            }),
        };
        self.emit(EventKind::Trial(trial), output);
        // The cue of the turn would otherwise run on to its full length.
        if let Some(rest) = self.cast.rest {
            self.cue(rest, self.settings.turn_rest_s + CALL_S, output);
        }
        output.scene = Some(match choice {
            _ if is_won => self.winning_scene(1.0),
            Some(_) => self.on_the_way(self.cast.scene(None, false, "Not that one"), 0.0),
            None => self.on_the_way(self.cast.scene(None, false, "Too late"), 0.0),
        });
        (self.protocol).complete_trial(self.setup.samples(self.settings.turn_rest_s));
    }

    fn winning_scene(&self, behind: f32) -> Scene {
        let is_home = self.standing.tally.n_wins >= self.settings.wins;
        let caption = if is_home { "Home!" } else { "Well done" };
        self.on_the_way(self.cast.scene(None, false, caption), behind)
    }

    /// Draws the step after a win.
    pub(super) fn animate(&mut self, step: Span, output: &mut Output) {
        let frames = Cadence::new(self.setup.rate_hz, FRAMES_PER_SECOND).within(step);
        if let (Some(start), Some(frame)) = (self.standing.tally.walk_start, frames.last())
            && self.protocol.is_running()
            && self.run_kind() == GAME
        {
            let done = frame.saturating_sub(start) as f64 / self.setup.rate_hz / WALK_S;
            output.scene = Some(self.winning_scene(1.0 - done.min(1.0) as f32));
            self.standing.tally.walk_start = Some(start).filter(|_| done < 1.0);
        }
    }

    pub(super) fn game_summary(&self) -> String {
        let Tally {
            n_turns, n_wins, ..
        } = self.standing.tally;
        format!(
            "game: {n_wins} of {} wins, after {n_turns} turns",
            self.settings.wins
        )
    }
}
