//! The letters of one N-back block, and how well they were answered.

use inion_math::stats::median;
use serde::{Deserialize, Serialize};

/// Consonants only, so that no run of letters spells a word.
const LETTERS: &[u8] = b"BCDFGHJKLMNPRSTVZ";

/// The target of a 0-back block.
pub const FIXED_TARGET: char = 'X';

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Letter {
    pub shown: char,
    pub target: bool,
}

/// Draws a block with an exact share of targets and no accidental ones.
///
/// `below(n)` gives a random whole number under `n`.
pub fn draw_block(
    n_back: usize,
    n_letters: usize,
    target_share: f64,
    mut below: impl FnMut(usize) -> usize,
) -> Vec<Letter> {
    let mut targets_left = (n_letters as f64 * target_share).round() as usize;
    let mut block: Vec<Letter> = Vec::new();
    for place in 0..n_letters {
        let wanted = match n_back {
            0 => Some(FIXED_TARGET),
            _ => place.checked_sub(n_back).map(|back| block[back].shown),
        };
        let target = wanted.filter(|_| below(n_letters - place) < targets_left);
        targets_left -= usize::from(target.is_some());
        let others: Vec<char> = (LETTERS.iter().map(|&letter| char::from(letter)))
            .filter(|&letter| Some(letter) != wanted)
            .collect();
        block.push(Letter {
            shown: target.unwrap_or_else(|| others[below(others.len())]),
            target: target.is_some(),
        });
    }
    block
}

/// The participant's first key for a letter.
#[derive(Clone, Copy, Debug)]
pub struct Reply {
    pub target: bool,
    pub reaction_ms: f64,
}

/// The answers of one block.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    pub name: String,
    pub letters: usize,
    pub targets: usize,
    pub hits: usize,
    pub false_alarms: usize,
    pub unanswered: usize,
    /// Of the right answers.
    pub reactions_ms: Vec<f64>,
}

impl Tally {
    pub fn count(&mut self, target: bool, reply: Option<Reply>) {
        self.letters += 1;
        self.targets += usize::from(target);
        match reply {
            None => self.unanswered += 1,
            Some(reply) if reply.target == target => {
                self.hits += usize::from(target);
                self.reactions_ms.push(reply.reaction_ms);
            }
            Some(reply) => self.false_alarms += usize::from(reply.target),
        }
    }

    pub fn hit_rate(&self) -> f64 {
        self.hits as f64 / self.targets as f64
    }

    pub fn false_alarm_rate(&self) -> f64 {
        self.false_alarms as f64 / (self.letters - self.targets) as f64
    }

    pub fn share_right(&self) -> f64 {
        self.reactions_ms.len() as f64 / self.letters as f64
    }

    /// The median over the right answers.
    pub fn reaction_ms(&self) -> Option<f64> {
        (!self.reactions_ms.is_empty()).then(|| median(&self.reactions_ms))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_block_has_exactly_the_targets_it_says(n_back in 0_usize..4, mut seed: u64) {
            let block = draw_block(n_back, 60, 0.25, |n| {
                seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                (seed >> 33) as usize % n
            });
            prop_assert_eq!(block.iter().filter(|letter| letter.target).count(), 15);
            for (place, letter) in block.iter().enumerate() {
                let matches = match n_back {
                    0 => letter.shown == 'X',
                    _ => place >= n_back && block[place - n_back].shown == letter.shown,
                };
                prop_assert_eq!(letter.target, matches);
            }
        }
    }

    #[test]
    fn only_right_answers_count_towards_the_reaction_time() {
        let reply = |target, reaction_ms| {
            Some(Reply {
                target,
                reaction_ms,
            })
        };
        let mut tally = Tally::default();
        tally.count(true, reply(true, 400.0));
        tally.count(true, reply(false, 90.0));
        tally.count(false, reply(false, 600.0));
        tally.count(false, reply(true, 90.0));
        tally.count(false, None);
        assert_eq!(
            (tally.hit_rate(), tally.false_alarm_rate()),
            (0.5, 1.0 / 3.0)
        );
        assert_eq!((tally.unanswered, tally.reaction_ms()), (1, Some(500.0)));
    }
}
