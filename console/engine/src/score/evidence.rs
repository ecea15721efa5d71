//! What the decoder said about one trial.

use inion_api::plugin::{Decision, Trial};
use inion_math::stats::argmax;

pub(super) struct Evidence<'a> {
    /// The running decisions that lie wholly inside the trial.
    pub windows: Vec<&'a Decision>,
    /// The answer to the trial's probe. If there is one, it alone gives the verdict.
    answer: Option<&'a Decision>,
}

impl<'a> Evidence<'a> {
    pub fn of(trial: &Trial, decisions: impl IntoIterator<Item = &'a Decision>) -> Self {
        let (mut windows, mut answer) = (Vec::new(), None);
        for decision in decisions {
            let inside =
                decision.span.start >= trial.span.start && decision.span.end <= trial.span.end;
            if inside && decision.probe.is_none() {
                windows.push(decision);
            } else if inside && decision.probe == trial.probe {
                answer = Some(decision);
            }
        }
        Self { windows, answer }
    }

    pub fn is_empty(&self) -> bool {
        self.deciding().is_empty()
    }

    pub fn has_answer(&self) -> bool {
        self.answer.is_some()
    }

    /// Whether the decoder could judge any of the signal that gives the verdict.
    pub fn is_judged(&self) -> bool {
        self.deciding().iter().any(|decision| is_judged(decision))
    }

    pub fn verdict(&self, n_classes: usize) -> Option<usize> {
        if let Some(answer) = self.answer {
            return answer.class.map(|class| class as usize);
        }
        let log_weights = self.log_weights();
        if !log_weights.is_empty() {
            return Some(argmax(&log_weights));
        }
        // A decoder may give classes without weights.
        let mut votes = vec![0.0; n_classes];
        for class in self.windows.iter().filter_map(|window| window.class) {
            votes[class as usize] += 1.0;
        }
        Some(argmax(&votes)).filter(|&class| votes[class] > 0.0)
    }

    /// The evidence for the second of two classes against the first.
    pub fn score(&self) -> Option<f64> {
        match self.log_weights()[..] {
            [first, second] => Some(second - first),
            _ => None,
        }
    }

    fn deciding(&self) -> &[&'a Decision] {
        (self.answer.as_ref()).map_or(&self.windows, std::slice::from_ref)
    }

    /// Σ ln w for each class. For a linear discriminant, its differences are the summed outputs.
    fn log_weights(&self) -> Vec<f64> {
        let mut sums = Vec::new();
        for decision in self.deciding().iter().filter(|one| !one.weights.is_empty()) {
            sums.resize(decision.weights.len(), 0.0);
            for (sum, weight) in sums.iter_mut().zip(&decision.weights) {
                // The system's own logarithm may differ in its last bit between machines.
                *sum += libm::log(weight.max(f64::MIN_POSITIVE));
            }
        }
        sums
    }
}

pub(super) fn is_judged(decision: &Decision) -> bool {
    !decision.weights.is_empty() || decision.class.is_some() || decision.index.is_some()
}
