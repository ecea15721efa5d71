//! Learnt rules, the operator's edits to them, and what each edit does in cross-validation.

use std::borrow::Borrow;

use inion_learn::{
    bands::Band,
    fuzzy::{Condition, Design, Rule, Rules},
    sample::{self, Sample, log_shares},
    spectrum::Spectrum,
    validation::{Folds, balanced_accuracy, example_scores},
};
use inion_math::stats::percentile;
use inion_sdk::{Result, text::percent};
use serde::{Deserialize, Serialize};

use crate::fuzzy_rules::{
    expert::{ExpertRule, Scope},
    feature::{self, Feature, Measure, letter},
};

const N_FOLDS: usize = 5;
const MAX_EDITS: usize = 100;

/// Balanced over the classes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Accuracy {
    pub windows: f64,
    pub trials: f64,
}

impl Accuracy {
    pub fn of(scored: &[Sample]) -> Self {
        Self {
            windows: balanced_accuracy(scored),
            trials: balanced_accuracy(&example_scores(&sample::map(scored, |one| log_shares(one)))),
        }
    }
}

/// Rules and features keep their places through all edits, so their names never shift.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Edit {
    DeleteRule(usize),
    DeleteFeature(usize),
    AddRule(Rule),
}

impl Edit {
    /// Applies the edit, and says what it did.
    fn apply(&self, rules: &mut Vec<Rule>) -> String {
        match self {
            Self::DeleteRule(rule) => {
                rules[*rule].conditions.clear();
                format!("deleted rule {}", rule + 1)
            }
            Self::DeleteFeature(feature) => {
                for rule in rules {
                    rule.conditions
                        .retain(|condition| !condition.uses(*feature));
                }
                format!("deleted feature {}", letter(*feature))
            }
            Self::AddRule(rule) => {
                rules.push(rule.clone());
                format!("added rule {}", rules.len())
            }
        }
    }
}

/// One edit with its outcome.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Revision {
    pub edit: Edit,
    pub what: String,
    pub accuracy: Accuracy,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RuleModel {
    pub scope: Scope,
    pub features: Vec<Feature>,
    /// With all edits.
    pub rules: Rules,
    pub revisions: Vec<Revision>,
    /// Before any edit. The features were chosen on all windows, which flatters this figure.
    pub as_learnt: Accuracy,
    /// With the whole training repeated inside each fold.
    pub unbiased: Option<Accuracy>,
    /// No region was significant.
    pub guessed: bool,
    /// Before any edit. Words are relative to these, so that an edit does not reword the rest.
    pub learnt: Rules,
    /// The same rules, trained without each fold.
    fold_rules: Vec<Rules>,
    samples: Vec<Sample>,
}

impl RuleModel {
    pub fn new(
        scope: Scope,
        features: Vec<Feature>,
        samples: Vec<Sample>,
        design: &Design,
    ) -> Self {
        let folds = Folds::for_tuning(&samples, N_FOLDS);
        let without = |fold| design.train(&folds.split(&samples, fold).0);
        let fold_rules: Vec<Rules> = (0..folds.count()).map(without).collect();
        let learnt = design.train(&samples);
        Self {
            scope,
            features,
            rules: learnt.clone(),
            revisions: Vec::new(),
            as_learnt: held_out_accuracy(&samples, &fold_rules),
            unbiased: None,
            guessed: false,
            learnt,
            fold_rules,
            samples,
        }
    }

    pub fn scores(&self, spectrum: &Spectrum) -> Vec<f64> {
        self.rules
            .scores(&feature::values(&self.features, spectrum))
    }

    /// Cross-validated, with all edits.
    pub fn accuracy(&self) -> Accuracy {
        self.revisions
            .last()
            .map_or(self.as_learnt, |last| last.accuracy)
    }

    /// The familiarity that this share of the calibration windows falls short of.
    pub fn outlier_limit(&self, share: f64) -> f64 {
        let familiarity = |sample: &Sample| self.rules.familiarity(&sample.value);
        let values: Vec<f64> = self.samples.iter().map(familiarity).collect();
        if share > 0.0 {
            percentile(&values, 100.0 * share)
        } else {
            f64::MIN
        }
    }

    /// The rules that are not deleted, with their places.
    pub fn live_rules(&self) -> impl Iterator<Item = (usize, &Rule)> {
        let rules = self.rules.rules.iter().enumerate();
        rules.filter(|(_, rule)| !rule.conditions.is_empty())
    }

    /// The features that some rule uses, with their places.
    pub fn live_features(&self) -> impl Iterator<Item = (usize, &Feature)> {
        let conditions = || self.rules.rules.iter().flat_map(|rule| &rule.conditions);
        let features = self.features.iter().enumerate();
        features.filter(move |(place, _)| conditions().any(|c| c.uses(*place)))
    }

    /// Makes an edit, and says what it does to the accuracy.
    pub fn edit(&mut self, edit: Edit) -> Result<String> {
        if self.revisions.len() == MAX_EDITS {
            return Err(format!(
                "there are {MAX_EDITS} edits already; undo some, or fit again"
            ));
        }
        let mut rules = self.rules.clone();
        let what = edit.apply(&mut rules.rules);
        if !rules.rules.iter().any(Rule::is_learnt) {
            return Err("that would leave no learnt rule".into());
        }
        self.rules = rules;
        let edited = |learnt: &Rules| {
            let mut rules = self.edited(learnt);
            edit.apply(&mut rules.rules);
            rules
        };
        let fold_rules: Vec<Rules> = self.fold_rules.iter().map(edited).collect();
        let (before, accuracy) = (
            self.accuracy(),
            held_out_accuracy(&self.samples, &fold_rules),
        );
        let report = format!("{what}: {}", change(before, accuracy));
        self.revisions.push(Revision {
            edit,
            what,
            accuracy,
        });
        Ok(report)
    }

    pub fn undo(&mut self) -> Result<String> {
        let last = self.revisions.pop().ok_or("there is nothing to undo")?;
        self.rules = self.edited(&self.learnt);
        Ok(format!(
            "undid \"{}\": {}",
            last.what,
            change(last.accuracy, self.accuracy())
        ))
    }

    /// Adds an expert's rule. Its bands are measured on `spectra`, the windows of the fit.
    pub fn add_rule(
        &mut self,
        rule: &ExpertRule,
        slope: f64,
        spectra: &[Sample<impl Borrow<Spectrum>>],
    ) -> Result<String> {
        if spectra.len() != self.samples.len() {
            return Err(
                "a loaded model has no calibration signal to test a new rule on; \
                        put the rule in expert_rules and calibrate"
                    .into(),
            );
        }
        let conditions = rule
            .comparisons
            .iter()
            .map(|[high, low]| Condition::Exceeds {
                high: self.feature_of(high, spectra),
                low: self.feature_of(low, spectra),
                slope,
            });
        let conditions = conditions.collect();
        self.edit(Edit::AddRule(Rule {
            class: rule.class,
            conditions,
        }))
    }

    fn feature_of(&mut self, band: &Band, spectra: &[Sample<impl Borrow<Spectrum>>]) -> usize {
        let same = |old: &Feature| matches!(&old.measure, Measure::Channel(own) if own == band);
        self.features.iter().position(same).unwrap_or_else(|| {
            for (sample, spectrum) in self.samples.iter_mut().zip(spectra) {
                sample.value.push(band.log_power(spectrum.value.borrow()));
            }
            self.features
                .push(Feature::of_band(band.clone(), &self.scope.channels));
            self.features.len() - 1
        })
    }

    fn edited(&self, learnt: &Rules) -> Rules {
        let mut rules = learnt.clone();
        for revision in &self.revisions {
            revision.edit.apply(&mut rules.rules);
        }
        rules
    }
}

fn held_out_accuracy(samples: &[Sample], fold_rules: &[Rules]) -> Accuracy {
    let folds = Folds::for_tuning(samples, N_FOLDS);
    let scored = fold_rules.iter().enumerate().flat_map(|(fold, rules)| {
        sample::map(&folds.split(samples, fold).1, |value| rules.scores(value))
    });
    Accuracy::of(&scored.collect::<Vec<_>>())
}

fn change(before: Accuracy, after: Accuracy) -> String {
    let [a, b, c, d] = [before.trials, after.trials, before.windows, after.windows].map(percent);
    format!("cross-validated trials {a} → {b}, windows {c} → {d}")
}
