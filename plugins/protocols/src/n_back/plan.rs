//! The settings of a workload session, and the runs that follow from them.

use inion_sdk::{Result, Rows, params, protocol::RunPlan};

use super::block::FIXED_TARGET;

params! {
    pub struct Settings {
        /// Calibration blocks, easy and hard in turn; 0 leaves the calibration out.
        blocks: usize = 6, 0..=40;
        /// Letters in a block.
        letters: usize = 60, 4..=600;
        /// N of the easy blocks.
        low_n: usize = 0, 0..=3;
        /// N of the hard blocks.
        high_n: usize = 2, 1..=4;
        /// The share of letters that are targets.
        target_share: f64 = 0.25, 0.05..=0.5;
        /// How long a letter is shown.
        letter_s: f64 = 0.5, 0.1..=5.0;
        /// The blank after a letter.
        blank_s: f64 = 1.5, 0.1..=10.0;
        /// The key for a target, named as in a browser.
        target_key: String = "ArrowLeft".into();
        /// The key for any other letter.
        other_key: String = "ArrowRight".into();
        /// Practice of the outside task, as the decoder's context; 0 leaves it out.
        practice_s: f64 = 0.0, 0.0..=3600.0;
        /// Monitoring runs after the calibration.
        monitor_runs: usize = 1, 0..=100;
        /// The longest that a monitoring run lasts; the action `finish` ends it sooner.
        monitor_s: f64 = 3600.0, 1.0..=86400.0;
        /// Timed segments that make up a monitoring run; a cue says what load each one has.
        segments: Rows = Rows::default(), columns ["name", "seconds", "cue"];
    }
}

/// The tags of the runs. Those of the blocks are also their classes.
pub const EASY: u32 = 0;
pub const HARD: u32 = 1;
pub const PRACTICE: u32 = 2;
pub const MONITORING: u32 = 3;

/// Practice is handed to the decoder in pieces of this length.
pub const PRACTICE_PIECE_S: f64 = 10.0;

const MAX_SEGMENTS: usize = 10_000;

pub struct TimedSegment {
    pub name: String,
    pub seconds: f64,
    /// The class that it is cued as, or empty.
    pub cue: String,
}

impl Settings {
    pub fn n_back(&self, tag: u32) -> usize {
        if tag == EASY { self.low_n } else { self.high_n }
    }

    /// The key for a target, or for any other letter.
    pub fn key(&self, target: bool) -> &str {
        if target {
            &self.target_key
        } else {
            &self.other_key
        }
    }

    pub fn timed_segments(&self) -> Result<Vec<TimedSegment>> {
        self.segments.read(
            "segments",
            MAX_SEGMENTS,
            |[name, length, cue]| match length.parse() {
                Ok(seconds @ 1.0..=86400.0) if !name.is_empty() => Ok(TimedSegment {
                    name: name.into(),
                    seconds,
                    cue: cue.into(),
                }),
                _ => Err(format!(
                    "it needs a name and 1 to 86400 seconds, and has \"{name}\" and \"{length}\""
                )),
            },
        )
    }

    pub fn plan(&self) -> Result<Vec<RunPlan>> {
        if self.low_n >= self.high_n {
            return Err(format!(
                "high_n ({}) must be greater than low_n ({})",
                self.high_n, self.low_n
            ));
        }
        if self.blocks == 1 {
            return Err("blocks is 1: calibration needs an easy and a hard block, or none".into());
        }
        if self.target_key.eq_ignore_ascii_case(&self.other_key) {
            return Err(format!(
                "target_key and other_key are both {}",
                self.other_key
            ));
        }
        let mut plan: Vec<RunPlan> = (0..self.blocks).map(|block| self.block(block)).collect();
        if self.practice_s > 0.0 {
            let practice = RunPlan::calibration("practice")
                .trials((self.practice_s / PRACTICE_PIECE_S).ceil() as usize)
                .instruction("Try the task out.");
            plan.push(practice.tag(PRACTICE).then_fit());
        }
        let monitoring = RunPlan::test("monitoring")
            .trials(self.segments.0.len().max(1))
            .instruction("Do your task as you normally would.");
        plan.extend(monitoring.tag(MONITORING).times(self.monitor_runs));
        Ok(plan)
    }

    fn block(&self, block: usize) -> RunPlan {
        let tag = if block.is_multiple_of(2) { EASY } else { HARD };
        let n_back = self.n_back(tag);
        let rule = match n_back {
            0 => format!("is an {FIXED_TARGET}"),
            1 => "is the same as the one before".into(),
            _ => format!("is the same as {n_back} letters before"),
        };
        let instruction = format!(
            "Press {} if the letter\n{rule}.\nOtherwise press {}.",
            key_in_words(&self.target_key),
            key_in_words(&self.other_key)
        );
        RunPlan {
            fit: block + 1 == self.blocks,
            ..RunPlan::calibration(format!("{n_back}-back {}", block / 2 + 1))
                .trials(self.letters)
                .instruction(instruction)
                .tag(tag)
        }
    }
}

fn key_in_words(key: &str) -> String {
    match key.strip_prefix("Arrow") {
        Some(direction) => format!("the {} arrow", direction.to_lowercase()),
        None if key == " " => "the space bar".into(),
        None => key.to_uppercase(),
    }
}
