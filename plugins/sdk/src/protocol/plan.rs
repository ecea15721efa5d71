//! What a run is to be, and the seeded numbers that order its trials.

use serde::{Deserialize, Serialize};

/// One run of a protocol. Without [`RunPlan::trials`] or classes, it lasts until it is ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunPlan {
    pub name: String,
    /// Whether the run gathers examples, rather than testing a decoder.
    pub training: bool,
    /// Whether a loaded model makes the run needless.
    pub calibration: bool,
    /// Whether `fit` follows it, even when it was aborted.
    pub fit: bool,
    /// Whether it begins without waiting for `start`.
    pub at_once: bool,
    pub trials: Option<usize>,
    /// The class of each trial.
    pub classes: Vec<usize>,
    /// Whether the classes are shuffled each time the run begins.
    pub shuffled: bool,
    /// Shown to the participant before the run; it may have several lines.
    pub instruction: String,
    /// Free for the plugin, to tell its kinds of run apart.
    pub tag: u32,
}

impl RunPlan {
    /// A run that does not train.
    pub fn test(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            training: false,
            calibration: false,
            fit: false,
            at_once: false,
            trials: None,
            classes: Vec::new(),
            shuffled: false,
            instruction: String::new(),
            tag: 0,
        }
    }

    /// A training run that is done even with a loaded model.
    pub fn training(name: impl Into<String>) -> Self {
        Self {
            training: true,
            ..Self::test(name)
        }
    }

    /// A training run that a loaded model makes needless.
    pub fn calibration(name: impl Into<String>) -> Self {
        Self {
            calibration: true,
            ..Self::training(name)
        }
    }

    pub fn trials(self, n_trials: usize) -> Self {
        Self {
            trials: Some(n_trials),
            ..self
        }
    }

    /// One trial for each of these classes, in this order.
    pub fn ordered(self, classes: Vec<usize>) -> Self {
        Self {
            trials: Some(classes.len()),
            classes,
            ..self
        }
    }

    /// Equally many trials of each class, in a seeded order.
    pub fn balanced(self, n_classes: usize, trials_per_class: usize) -> Self {
        let classes = (0..n_classes * trials_per_class).map(|trial| trial % n_classes);
        Self {
            shuffled: true,
            ..self.ordered(classes.collect())
        }
    }

    pub fn then_fit(self) -> Self {
        Self { fit: true, ..self }
    }

    pub fn at_once(self) -> Self {
        Self {
            at_once: true,
            ..self
        }
    }

    pub fn instruction(self, text: impl Into<String>) -> Self {
        Self {
            instruction: text.into(),
            ..self
        }
    }

    pub fn tag(self, tag: u32) -> Self {
        Self { tag, ..self }
    }

    /// Calibration runs, the fit, and test runs. `fill` gives each run its trials.
    pub fn calibration_and_test(
        n_calibration: usize,
        n_test: usize,
        fill: impl Fn(Self) -> Self,
    ) -> Vec<Self> {
        let calibration = fill(Self::calibration("calibration").then_fit()).times(n_calibration);
        let test = fill(Self::test("test")).times(n_test);
        calibration.chain(test).collect()
    }

    /// The run `count` times, numbered when there are several. Only the last is followed by `fit`.
    pub fn times(self, count: usize) -> impl Iterator<Item = Self> {
        (1..=count).map(move |number| Self {
            name: match count {
                1 => self.name.clone(),
                _ => format!("{} {number}", self.name),
            },
            fit: self.fit && number == count,
            ..self.clone()
        })
    }
}

/// SplitMix64 (Steele, Lea and Flood 2014), whose whole state is one number.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SplitMix(u64);

impl SplitMix {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn between(&mut self, low: u64, high: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.0;
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^= bits >> 31;
        let n_values = u128::from(high.saturating_sub(low)) + 1;
        low + ((u128::from(bits) * n_values) >> 64) as u64
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.between(0, last as u64) as usize);
        }
    }
}
