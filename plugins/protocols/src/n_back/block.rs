//! The letters of one N-back block, and how well they were answered.

use inion_math::stats::median;
use inion_sdk::{Content, Output, Row, Trial, text::cell};
use serde::{Deserialize, Serialize};

/// Consonants only, so that no run of letters spells a word.
const LETTERS: &[u8] = b"BCDFGHJKLMNPRSTVZ";

/// The target of a 0-back block.
pub const FIXED_TARGET: char = 'X';

/// The values of a letter's trial that say whether it was a target, and whether its answer counts.
pub const TARGET: &str = "target";
pub const SCORED: &str = "response_scored";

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

/// The answers of one block.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    pub letters: usize,
    targets: usize,
    hits: usize,
    false_alarms: usize,
    unanswered: usize,
    right: usize,
    /// The median over the right answers.
    reaction_ms: Option<f64>,
}

impl Tally {
    pub fn of<'a>(trials: impl Iterator<Item = &'a Trial>) -> Self {
        let (mut tally, mut reactions_ms) = (Self::default(), Vec::new());
        for trial in trials.filter(|trial| trial.flag(SCORED)) {
            let is_target = trial.flag(TARGET);
            tally.letters += 1;
            tally.targets += usize::from(is_target);
            match trial.number(Trial::RESPONSE_TIME) {
                None => tally.unanswered += 1,
                Some(seconds) if trial.flag(Trial::RESPONSE_CORRECT) => {
                    tally.hits += usize::from(is_target);
                    reactions_ms.push(1e3 * seconds);
                }
                Some(_) => tally.false_alarms += usize::from(!is_target),
            }
        }
        tally.right = reactions_ms.len();
        tally.reaction_ms = (tally.right > 0).then(|| median(&reactions_ms));
        tally
    }

    pub fn report(&self, output: &mut Output) {
        let others = (self.letters - self.targets) as f64;
        output.metric("hit_rate", self.hits as f64 / self.targets as f64);
        output.metric("false_alarm_rate", self.false_alarms as f64 / others);
        output.metric("unanswered", self.unanswered as f64);
        output.metric("reaction_ms", self.reaction_ms.unwrap_or(f64::NAN));
    }
}

pub fn tally_table(blocks: &[(String, Tally)]) -> Content {
    let rows = blocks.iter().map(|(name, tally)| {
        let hits = format!("{}/{}", tally.hits, tally.targets);
        let reaction = cell(tally.reaction_ms, |ms| format!("{ms:.0} ms"));
        // A participant who has given up is not under load, whatever the block's label says.
        let has_given_up = tally.letters >= 10 && (tally.right as f64) < 0.6 * tally.letters as f64;
        Row::of(&[
            name,
            &hits,
            &tally.false_alarms,
            &tally.unanswered,
            &reaction,
        ])
        .warn_if(has_given_up)
    });
    let columns = ["block", "hits", "false", "no key", "reaction"];
    Content::table(&columns, rows.collect(), blocks.len().checked_sub(1))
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
        let letter = |target: bool, response| {
            let trial = Trial::new("low", inion_sdk::Span::new(0, 1)).value(SCORED, true);
            trial
                .value(TARGET, target)
                .response(response, if target { "yes" } else { "no" })
        };
        let trials = [
            letter(true, Some(("yes", 0.4))),
            letter(true, Some(("no", 0.09))),
            letter(false, Some(("no", 0.6))),
            letter(false, Some(("yes", 0.09))),
            letter(false, None),
        ];
        let mut output = Output::default();
        Tally::of(trials.iter()).report(&mut output);
        let values: Vec<f64> = output.metrics.iter().map(|metric| metric.value).collect();
        assert_eq!(values, [0.5, 1.0 / 3.0, 1.0, 500.0]);
    }
}
