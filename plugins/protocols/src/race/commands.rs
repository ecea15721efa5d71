//! From a stream of decisions to occasional commands (Benaroch 2021, §3.2.4).

use inion_sdk::Decision;
use serde::{Deserialize, Serialize};

/// Decisions in a row that agree on a class.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Streak {
    class: usize,
    length: usize,
}

impl Streak {
    /// The class, once `needed` decisions in a row gave it a weight above `threshold`. A command
    /// clears the streak, and so does a weak or rejected decision.
    pub fn push(&mut self, decision: &Decision, needed: usize, threshold: f64) -> Option<usize> {
        let strong = |class: &usize| decision.weights.get(*class).is_some_and(|w| *w > threshold);
        let Some(class) = decision.class.map(|class| class as usize).filter(strong) else {
            self.length = 0;
            return None;
        };
        self.length = 1 + if class == self.class { self.length } else { 0 };
        self.class = class;
        if self.length < needed {
            return None;
        }
        self.length = 0;
        Some(class)
    }
}

#[cfg(test)]
mod tests {
    use inion_sdk::Span;

    use super::*;

    /// `a` and `b` are sure, `w` is a weak `a`, and `x` is an artefact.
    fn commands(decisions: &str) -> String {
        let mut streak = Streak::default();
        let command = |letter| {
            let weights = match letter {
                'a' => vec![0.9, 0.1],
                'b' => vec![0.1, 0.9],
                'w' => vec![0.55, 0.45],
                _ => Vec::new(),
            };
            let decision = Decision::from_weights(Span::new(0, 1), weights);
            streak
                .push(&decision, 3, 0.6)
                .map_or('.', |class| ['A', 'B'][class])
        };
        decisions.chars().map(command).collect()
    }

    #[test]
    fn only_an_unbroken_streak_is_a_command() {
        assert_eq!(commands("aaaaaaa"), "..A..A.");
        assert_eq!(commands("aabbb"), "....B");
        assert_eq!(commands("aawaaxaaa"), "........A");
    }
}
