//! A run's figures, from its counts.

use inion_api::status::Run;
use inion_math::score::{auc, bits_per_trial, chance_limit, kappa};

/// Beyond this excess of the commonest class, chance is taken as always guessing that class, and
/// Wolpaw's rate of information, which assumes equal classes, is left out.
const IMBALANCE: f64 = 0.15;

/// What a run's figures need besides its confusion matrix. Times are in samples.
#[derive(Default)]
pub(super) struct Tally {
    pub start: u64,
    pub paused: u64,
    /// Whether the decoder has had a say in any of the trials.
    pub decoded: bool,
    pub n_windows: usize,
    pub n_windows_right: usize,
    pub index_sum: f64,
    pub n_indices: usize,
    /// Each trial's evidence for the second class, and whether it was of that class.
    pub scores: Vec<(f64, bool)>,
    /// The run's time without pauses, up to the end of the latest trial.
    elapsed: u64,
    /// The part of it that void trials took, with the rest before each.
    voided: u64,
}

impl Tally {
    pub fn new(start: u64) -> Self {
        Self {
            start,
            ..Self::default()
        }
    }

    pub fn end_trial(&mut self, at: u64) {
        self.elapsed = at.saturating_sub(self.start + self.paused);
    }

    pub fn end_void_trial(&mut self, at: u64) {
        let before = self.elapsed;
        self.elapsed = before.max(at.saturating_sub(self.start + self.paused));
        self.voided += self.elapsed - before;
    }

    /// A trial without a verdict counts as wrong, unless nothing in the run was decoded.
    pub fn summarise(&self, run: &mut Run, rate_hz: f64) {
        run.window_accuracy =
            (self.n_windows > 0).then(|| self.n_windows_right as f64 / self.n_windows as f64);
        if !self.decoded {
            return;
        }
        let (n_classes, n_trials) = (run.confusion.len(), run.trials as f64);
        let rows = run.confusion.iter().enumerate();
        let right_and_total: Vec<(usize, usize)> = rows
            .map(|(class, row)| (row[class], row.iter().sum()))
            .filter(|(_, total)| *total > 0)
            .collect();
        let correct: usize = right_and_total.iter().map(|(right, _)| right).sum();
        let accuracy = correct as f64 / n_trials;
        let totals = right_and_total.iter().map(|(_, total)| *total);
        let commonest = totals.max().unwrap_or(0) as f64 / n_trials;
        let recalls = right_and_total
            .iter()
            .map(|&(right, total)| right as f64 / total as f64);
        let even = 1.0 / n_classes as f64;
        let is_balanced = commonest <= even + IMBALANCE;
        let minutes = self.elapsed.saturating_sub(self.voided) as f64 / rate_hz / 60.0;

        run.correct = Some(correct);
        run.accuracy = Some(accuracy);
        run.balanced_accuracy = Some(recalls.sum::<f64>() / right_and_total.len() as f64);
        run.chance_limit =
            chance_limit(run.trials, if is_balanced { even } else { commonest }, 0.05);
        run.kappa = kappa(&run.confusion);
        run.itr_bits_per_minute = (is_balanced && minutes > 0.0)
            .then(|| bits_per_trial(n_classes, accuracy) * n_trials / minutes);
        run.auc = auc(&self.scores);
    }
}
