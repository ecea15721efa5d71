//! Cross-validation over trials. The windows of one trial never lie on both sides of a split.

use inion_math::{
    score::chance_limit,
    stats::{Fold, argmax, grouped_folds},
};
use inion_sdk::{Content, Mood, Output, Result, Row, progress};

const N_FOLDS: usize = 5;
pub const CANCELLED: &str = "the fit was cancelled";

/// What a decoder makes of one trial: windows × classes, as log weights.
pub type Scores = Vec<Vec<f64>>;

/// The class of a trial, and the group that it stays with in cross-validation.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Label {
    pub class: usize,
    pub group: u32,
}

/// Reports progress, or fails if the operator has cancelled.
pub fn proceed(done: f32, what: &str) -> Result {
    progress(done, what)
        .then_some(())
        .ok_or_else(|| CANCELLED.into())
}

/// The splits that leave every class something to learn from.
pub fn folds(labels: &[Label]) -> Vec<Fold> {
    let (classes, groups): (Vec<usize>, Vec<u32>) = labels
        .iter()
        .map(|label| (label.class, label.group))
        .unzip();
    let mut folds = grouped_folds(&classes, &groups, N_FOLDS);
    folds.retain(|fold| {
        let is_taught = |class: usize| fold.train.iter().any(|&trial| classes[trial] == class);
        fold.test.iter().all(|&trial| is_taught(classes[trial]))
    });
    folds
}

/// The windows of some trials in one list, with the class of each.
pub fn flatten<T: Clone>(
    windows: &[Vec<T>],
    labels: &[Label],
    trials: &[usize],
) -> (Vec<T>, Vec<usize>) {
    let labelled = |&trial: &usize| {
        windows[trial]
            .iter()
            .map(move |window| (window.clone(), labels[trial].class))
    };
    trials.iter().flat_map(labelled).unzip()
}

/// How a decoder did on trials that it had not seen.
#[derive(Clone, Copy, Debug, Default)]
pub struct Validation {
    n_trials: usize,
    right_trials: usize,
    n_windows: usize,
    right_windows: usize,
}

impl Validation {
    /// `predict` learns from a fold's training trials, and scores its test trials.
    pub fn run(
        labels: &[Label],
        predict: &mut dyn FnMut(&Fold) -> Result<Vec<Scores>>,
    ) -> Result<Self> {
        let mut validation = Self::default();
        for (index, fold) in folds(labels).iter().enumerate() {
            proceed(
                0.5 + 0.5 * index as f32 / N_FOLDS as f32,
                "cross-validating",
            )?;
            for (&trial, scores) in fold.test.iter().zip(predict(fold)?) {
                validation.count(labels[trial].class, &scores);
            }
        }
        Ok(validation)
    }

    pub fn count(&mut self, class: usize, scores: &Scores) {
        self.n_trials += 1;
        self.right_trials += usize::from(argmax(&mean_scores(scores)) == class);
        self.n_windows += scores.len();
        self.right_windows += scores
            .iter()
            .filter(|window| argmax(window) == class)
            .count();
    }

    pub fn accuracy(&self) -> Option<f64> {
        (self.n_trials > 0).then(|| self.right_trials as f64 / self.n_trials as f64)
    }

    pub fn window_accuracy(&self) -> f64 {
        self.right_windows as f64 / self.n_windows.max(1) as f64
    }

    fn limit(&self, n_classes: usize) -> Option<f64> {
        chance_limit(self.n_trials, 1.0 / n_classes as f64, 0.05)
    }

    pub fn beats_chance(&self, n_classes: usize) -> bool {
        self.accuracy()
            .zip(self.limit(n_classes))
            .is_some_and(|(accuracy, limit)| accuracy >= limit)
    }

    /// Puts out the calibration's panel, with further rows, and its metrics. Returns a summary.
    pub fn report(
        &self,
        n_fitted: usize,
        n_classes: usize,
        more: Vec<Row>,
        output: &mut Output,
    ) -> String {
        let percent = |share: f64| format!("{:.0}%", 100.0 * share);
        let mut summary = format!("fitted on {n_fitted} trials");
        let mut rows = vec![row("Trials", n_fitted.to_string())];
        if let Some(accuracy) = self.accuracy() {
            let mood = if self.beats_chance(n_classes) {
                Mood::Good
            } else {
                Mood::Warning
            };
            let limit = self
                .limit(n_classes)
                .map_or("too few trials".into(), percent);
            rows.push(row("Cross-validated, trials", percent(accuracy)).mood(mood));
            rows.push(row(
                "Cross-validated, windows",
                percent(self.window_accuracy()),
            ));
            rows.push(row("Chance limit (p = 0.05)", limit));
            output.metric("cv_accuracy", accuracy);
            output.metric("cv_window_accuracy", self.window_accuracy());
            summary += &format!(", {} cross-validated", percent(accuracy));
        } else {
            rows.push(row("Cross-validated", "too few trials".into()).mood(Mood::Warning));
        }
        rows.extend(more);
        output.panel(
            "Calibration",
            Content::table(&["Figure", "Value"], rows, None),
        );
        output.log.push(summary.clone());
        summary
    }
}

pub fn row(name: &str, value: String) -> Row {
    Row::new(vec![name.into(), value])
}

/// The mean over the first axis.
pub fn mean_scores(scores: &[Vec<f64>]) -> Vec<f64> {
    let column =
        |class: usize| scores.iter().map(|row| row[class]).sum::<f64>() / scores.len() as f64;
    (0..scores.first().map_or(0, Vec::len))
        .map(column)
        .collect()
}
