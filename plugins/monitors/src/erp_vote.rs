//! How accuracy grows when repetitions of a stimulus are put to a majority vote.

use std::collections::VecDeque;

use inion_sdk::{
    Content, Description, EventKind, Input, Output, Plugin, PortKind, Result, Row, Setup, params,
};

use crate::valid_trials::ValidTrials;

/// Answers and trials wait for each other, but not for ever.
const MAX_WAITING: usize = 256;

params! {
    pub struct Settings {
        /// The numbers of repetitions that vote; each is odd.
        repetitions: Vec<f64> = vec![1.0, 3.0, 5.0, 7.0];
    }
}

/// The chance that most of `n_drawn` trials, drawn without replacement, are right: the upper tail
/// of the hypergeometric law. It is the limit of drawing such groups at random.
pub fn majority_right(n_right: usize, n_wrong: usize, n_drawn: usize) -> Option<f64> {
    let ways = |among: usize, taken: usize| -> f64 {
        let factor = |step: usize| among.saturating_sub(step) as f64 / (step + 1) as f64;
        (0..taken).map(factor).product()
    };
    let won = (n_drawn / 2 + 1..=n_drawn)
        .map(|right| ways(n_right, right) * ways(n_wrong, n_drawn - right));
    (n_drawn <= n_right + n_wrong).then(|| won.sum::<f64>() / ways(n_right + n_wrong, n_drawn))
}

pub struct Vote {
    repetitions: Vec<f64>,
    classes: Vec<String>,
    valid_trials: ValidTrials,
    /// Probes with the class that was chosen, and with the class that was true.
    verdicts: VecDeque<(u32, usize)>,
    truths: VecDeque<(u32, usize)>,
    /// The right and the wrong trials of each class in this run.
    counts: [[usize; 2]; 2],
}

impl Plugin for Vote {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Accuracy by a majority vote over repetitions";
        Description::monitor("erp-vote", about).inputs(&[PortKind::Decisions, PortKind::Events])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        setup.need_two_classes("the rare one second")?;
        let is_odd = |count: f64| count % 2.0 == 1.0 && count < 50.0;
        if let Some(count) = settings.repetitions.iter().find(|&&count| !is_odd(count)) {
            return Err(format!(
                "repetitions must be odd numbers from 1 to 49, not {count}"
            ));
        }
        Ok(Self {
            repetitions: settings.repetitions,
            classes: setup.classes.clone(),
            valid_trials: ValidTrials::new(setup),
            verdicts: VecDeque::new(),
            truths: VecDeque::new(),
            counts: [[0; 2]; 2],
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        for decision in &input.decisions {
            if let (Some(probe), Some(class)) = (decision.probe, decision.class) {
                self.verdicts.push_front((probe, class as usize));
                self.settle(probe, output);
            }
        }
        for event in self.valid_trials.events(input) {
            match &event {
                EventKind::RunStart(_) => self.counts = [[0; 2]; 2],
                EventKind::Trial(trial) => {
                    let class = self.classes.iter().position(|name| *name == trial.class);
                    if let (Some(probe), Some(class)) = (trial.probe, class) {
                        self.truths.push_front((probe, class));
                        self.settle(probe, output);
                    }
                }
                _ => {}
            }
        }
        self.verdicts.truncate(MAX_WAITING);
        self.truths.truncate(MAX_WAITING);
        Ok(())
    }
}

impl Vote {
    /// Counts a probe once both its verdict and its true class are known.
    fn settle(&mut self, probe: u32, output: &mut Output) {
        let class_in =
            |list: &VecDeque<(u32, usize)>| list.iter().find(|one| one.0 == probe).copied();
        let (Some((_, verdict)), Some((_, truth))) =
            (class_in(&self.verdicts), class_in(&self.truths))
        else {
            return;
        };
        self.verdicts.retain(|one| one.0 != probe);
        self.truths.retain(|one| one.0 != probe);
        self.counts[truth][usize::from(verdict != truth)] += 1;
        let mut rows = Vec::new();
        for count in self.repetitions.iter().map(|&count| count as usize) {
            let shares = self
                .counts
                .map(|[right, wrong]| majority_right(right, wrong, count));
            if let [Some(first), Some(second)] = shares {
                let both = (first + second) / 2.0;
                output.metric(&format!("vote_accuracy_{count}"), both);
                let percent = |share: f64| format!("{:.0}%", 100.0 * share);
                rows.push(Row::of(&[
                    &count,
                    &percent(first),
                    &percent(second),
                    &percent(both),
                ]));
            }
        }
        let columns = ["repetitions", &self.classes[0], &self.classes[1], "both"];
        output.panel("Majority vote", Content::table(&columns, rows, None));
    }
}

#[cfg(test)]
mod tests {
    use inion_sdk::{
        Decision, Setup, Span,
        testing::{self, Rig},
    };

    use inion_sdk::testing::{metric, trial};

    use super::*;
    use crate::reference::read;

    fn setup() -> Setup {
        testing::setup(128.0, &["Fz", "Cz", "Pz", "Oz"], &["nontarget", "target"])
    }

    #[test]
    fn votes_agree_with_scipy_whichever_of_verdict_and_trial_comes_first() {
        let mut rig = Rig::<Vote>::new(Settings::default(), &setup());
        for probe in 0..80 {
            let (class, right) = (probe as usize % 2, probe < 50);
            let weights = if (class == 1) == right {
                vec![0.2, 0.8]
            } else {
                vec![0.8, 0.2]
            };
            let span = Span::new(0, 1);
            rig.send(trial(["nontarget", "target"][class], span, Some(probe)));
            if probe % 3 == 0 {
                rig.wait(4);
            }
            rig.decide(Decision {
                probe: Some(probe),
                ..Decision::from_weights(span, weights)
            });
            rig.wait(4);
        }
        rig.wait(64);
        for (count, expected) in [1, 3, 5, 7]
            .into_iter()
            .zip(read::<Vec<f64>>("evoked", "votes"))
        {
            let found = metric(&rig.output, &format!("vote_accuracy_{count}")).unwrap();
            assert!((found - expected).abs() < 1e-12);
        }
        assert_eq!(majority_right(2, 0, 3), None);
    }
}
