//! The protocol's parameters.

use inion_sdk::{Rows, choice, params};

use super::condition::Condition;

choice! {
    pub enum Player {
        Participant = "participant",
        Random = "random",
    }
}

params! {
    pub struct Settings {
        /// The study's group: G1 standard, G2 co-learning, G3 polygon-only or G4 feedback-only.
        condition: Condition = Condition::CoLearning;
        /// Who plays. The random player needs no calibration, and chooses once a second.
        player: Player = Player::Participant;
        /// Calibration rounds, each with one trial of every class.
        rounds: usize = 3, 1..=50;
        /// Calibration rounds in the standard condition.
        standard_rounds: usize = 20, 1..=50;
        /// The signal that becomes a reference.
        trial_s: f64 = 3.75, 0.5..=15.0;
        /// Time to take up the task, between a cue and that signal.
        onset_s: f64 = 0.5, 0.0..=5.0;
        /// Rest before each calibration trial and goal.
        rest_s: f64 = 2.0, 0.0..=60.0;
        /// Time between asking for a round or a trial and its first cue.
        delay_s: f64 = 5.0, 0.0..=60.0;
        /// How long the practice lasts unless the operator ends it; 0 leaves it out.
        practice_s: f64 = 600.0, 0.0..=86400.0;
        /// Goals of each class that the practice begins with.
        goals_per_class: usize = 0, 0..=100;
        /// How long a goal is held.
        goal_s: f64 = 5.0, 0.5..=60.0;
        /// Wins that end the game.
        wins: usize = 10, 1..=1000;
        /// Time after which no further turn begins.
        game_s: f64 = 600.0, 1.0..=86400.0;
        /// The longest that a turn lasts.
        turn_s: f64 = 10.0, 1.0..=60.0;
        /// Time at the start of a turn in which outputs do not count: they stem from before it.
        settle_s: f64 = 2.5, 0.0..=20.0;
        /// Rest between turns.
        turn_rest_s: f64 = 3.0, 0.0..=60.0;
        /// What the participant is told to do for a class, in place of its label.
        tasks: Rows = Rows::new(&[&["hands", "imagine clenching fists"], &["feet", "imagine tapping feet"]]),
            columns ["class", "task"];
    }
}
