//! The game: each turn calls an animal, and choosing it takes Little Red Riding Hood a step home.

use inion_sdk::{Decision, Event, EventKind, Shape, Span, Trial, protocol::Shell};
use serde::{Deserialize, Serialize};

use super::{Game, Phase, scenery, settings::Player};

const CALL_S: f64 = 1.0;
const WALK_S: f64 = 0.75;

/// The game as the participant sees it, who keeps a step even if its turn is void.
#[derive(Default, Serialize, Deserialize)]
pub struct Score {
    n_wins: usize,
    /// The last turn's class and choice, and when it ended.
    last_turn: Option<(usize, Option<usize>, u64)>,
    /// When this turn's task reached the screen.
    shown_at: Option<u64>,
}

pub fn note_onset(event: &Event, shell: &mut Shell<Game>) {
    if matches!(&event.what, EventKind::Shown(shown) if shown.measured) {
        shell.memory.score.shown_at = shell.onset();
    }
}

pub fn report(shell: &mut Shell<Game>) {
    let wins = shell.trials().filter(|turn| turn.is_won());
    let times_s: Vec<f64> = wins
        .filter_map(|turn| Some(turn.outcome.as_ref()?.seconds))
        .collect();
    let (n_wins, n_turns) = (times_s.len() as f64, shell.trials().count() as f64);
    shell.output.metric("turns_won", n_wins / n_turns);
    shell
        .output
        .metric("mean_selection_s", times_s.iter().sum::<f64>() / n_wins);
}

impl Game {
    pub(super) fn call_animal(&self, shell: &mut Shell<Self>) {
        let is_late = shell.run_samples() >= shell.setup.samples(self.settings.game_s);
        if is_late || shell.memory.score.n_wins >= self.settings.wins {
            return shell.end_run(true);
        }
        let animal = shell.random(0, 1) as usize;
        let notes_hz = scenery::CALLS_HZ[animal];
        for &note_hz in notes_hz {
            shell.tone(note_hz, 0.8 / notes_hz.len() as f32);
        }
        shell.memory.score.last_turn = None;
        shell.begin(Phase::Call(self.cast.animals[animal]), CALL_S);
    }

    pub(super) fn begin_selection(&self, class: usize, shell: &mut Shell<Self>) {
        shell.cue(shell.name_of(class), self.settings.turn_s);
        shell.present();
        shell.memory.score.shown_at = None;
        self.wait_for_choice(class, shell.now(), shell);
    }

    fn wait_for_choice(&self, class: usize, onset: u64, shell: &mut Shell<Self>) {
        let mut end = onset + shell.setup.samples(self.settings.turn_s);
        if self.settings.player == Player::Random {
            end = end.min(shell.now() + shell.setup.samples(1.0).max(1));
        }
        shell.begin_until(Phase::Select { class, onset }, end);
    }

    /// The turn's time is up, or the random player chooses between the two animals and rest.
    pub(super) fn tick(&self, class: usize, onset: u64, shell: &mut Shell<Self>) {
        let choice = match self.settings.player {
            Player::Participant => None,
            Player::Random => self.cast.animals.get(shell.random(0, 2) as usize),
        };
        let has_time = shell.now() < onset + shell.setup.samples(self.settings.turn_s);
        match choice.copied() {
            None if has_time => self.wait_for_choice(class, onset, shell),
            choice => self.end_turn(class, onset, choice, shell),
        }
    }

    pub(super) fn take_decision(&self, decision: &Decision, shell: &mut Shell<Self>) {
        let choice = decision.class.map(|class| class as usize);
        if let Some(&Phase::Select { class, onset }) = shell.phase()
            && self.settings.player == Player::Participant
            && decision.probe.is_none()
            && shell.now() >= onset + shell.setup.samples(self.settings.settle_s)
            && ![None, shell.setup.rest_class()].contains(&choice)
        {
            self.end_turn(class, onset, choice, shell);
        }
    }

    fn end_turn(&self, class: usize, onset: u64, choice: Option<usize>, shell: &mut Shell<Self>) {
        let (now, score) = (shell.now(), &mut shell.memory.score);
        score.n_wins += usize::from(choice == Some(class));
        score.last_turn = Some((class, choice, now));
        let shown = Span::new(score.shown_at.unwrap_or(onset), now);
        let chosen = choice.map(|class| shell.name_of(class));
        let trial = Trial::new(shell.name_of(class), Span::new(onset, now));
        shell.report(trial.outcome(chosen, shell.seconds(shown)));
        // The cue of the turn would otherwise run on to its full length.
        if let Some(rest) = shell.setup.rest_class() {
            shell.cue(shell.name_of(rest), self.settings.turn_rest_s + CALL_S);
        }
        shell.end_trial(self.settings.turn_rest_s);
    }

    pub(super) fn result_in_words(&self, score: &Score) -> &str {
        match score.last_turn {
            None => "",
            Some((_, None, _)) => "Too late",
            Some((class, Some(choice), _)) if choice != class => "Not that one",
            _ if score.n_wins >= self.settings.wins => "Home!",
            _ => "Well done",
        }
    }

    /// After a win, she is seen to take her step.
    pub(super) fn way_home(&self, shell: &Shell<Self>) -> Vec<Shape> {
        let score = &shell.memory.score;
        let win = (score.last_turn).filter(|(class, choice, _)| *choice == Some(*class));
        let walked_s = win.map_or(WALK_S, |(.., at)| shell.seconds(Span::new(at, shell.now())));
        let behind = 1.0 - (walked_s / WALK_S).min(1.0) as f32;
        scenery::way_home(score.n_wins as f32 - behind, self.settings.wins)
    }

    pub(super) fn game_summary(&self, shell: &Shell<Self>) -> String {
        let (n_wins, needed, n_turns) = (
            shell.memory.score.n_wins,
            self.settings.wins,
            shell.trials_done(),
        );
        format!("game: {n_wins} of {needed} wins, after {n_turns} turns")
    }
}
