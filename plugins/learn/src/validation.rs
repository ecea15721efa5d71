//! Cross-validation by group, and the figures that come from it.

use std::collections::BTreeMap;

use inion_math::{
    score::{auc, chance_limit},
    stats::column_means,
};

use crate::{
    Progress, Result,
    sample::{Label, Labelled, Sample, balancing_weights, n_classes},
};

/// A division of windows or trials into folds that keeps groups whole and spreads the classes.
#[derive(Clone, Debug)]
pub struct Folds {
    of_item: Vec<usize>,
    count: usize,
}

impl Folds {
    /// At most `count` folds. Every reported accuracy uses these.
    pub fn by_group(items: &[impl Labelled], count: usize) -> Self {
        Self::by_unit(items, count, |label| label.group as usize)
    }

    /// For choosing parameters and thresholds, which must give an answer. When a class lies in a
    /// single group, examples are kept whole instead of groups.
    pub fn for_tuning(items: &[impl Labelled], count: usize) -> Self {
        let has_one_group = |class: usize| {
            let labels = items.iter().map(Labelled::label);
            let mut groups = labels.filter(|l| l.class == class).map(|l| l.group);
            (groups.next()).is_some_and(|first| groups.all(|group| group == first))
        };
        match (0..n_classes(items)).any(has_one_group) {
            true => Self::by_unit(items, count, |label| label.example),
            false => Self::by_group(items, count),
        }
    }

    /// Deals the units to the folds in turn, class by class.
    fn by_unit(items: &[impl Labelled], count: usize, unit: fn(Label) -> usize) -> Self {
        let labels = || items.iter().map(Labelled::label);
        let mut class_of_unit = BTreeMap::new();
        for label in labels() {
            let class = class_of_unit.entry(unit(label)).or_insert(label.class);
            *class = label.class.min(*class);
        }
        let mut units: Vec<(usize, usize)> = class_of_unit.into_iter().collect();
        units.sort_by_key(|&(unit, class)| (class, unit));
        let count = count.min(units.len()).max(1);
        let turns = units.iter().enumerate();
        let fold_of_unit: BTreeMap<usize, usize> =
            turns.map(|(turn, unit)| (unit.0, turn % count)).collect();
        Self {
            of_item: labels().map(|label| fold_of_unit[&unit(label)]).collect(),
            count,
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The items to learn from, and those held out.
    pub fn split<T: Clone>(&self, items: &[T], fold: usize) -> (Vec<T>, Vec<T>) {
        let pick = |held_out: bool| {
            let pairs = items.iter().zip(&self.of_item);
            let chosen = pairs.filter(|(_, own)| (**own == fold) == held_out);
            chosen.map(|(item, _)| item.clone()).collect()
        };
        (pick(false), pick(true))
    }

    /// The splits that leave every class something to learn from.
    pub fn splits<T: Labelled + Clone>(
        &self,
        items: &[T],
    ) -> impl Iterator<Item = (Vec<T>, Vec<T>)> {
        let splits = (0..self.count).map(|fold| self.split(items, fold));
        splits.filter(|(train, test)| {
            let is_taught = |class| train.iter().any(|item| item.label().class == class);
            !test.is_empty() && test.iter().all(|item| is_taught(item.label().class))
        })
    }
}

/// The held-out scores of all folds. `predict` learns from its first argument and scores the
/// windows of its second. All that uses labels must happen inside it.
pub fn cross_validate<T: Labelled + Clone>(
    items: &[T],
    folds: &Folds,
    progress: Progress,
    mut predict: impl FnMut(&[T], &[T], Progress) -> Result<Vec<Sample>>,
) -> Result<Vec<Sample>> {
    let mut held_out = Vec::new();
    for (fold, (train, test)) in folds.splits(items).enumerate() {
        let part = progress.nth(fold, folds.count());
        part.report("cross-validating")?;
        held_out.extend(predict(&train, &test, part)?);
    }
    Ok(held_out)
}

/// How a decoder did on examples that it had not seen. Every class counts the same.
#[derive(Clone, Copy, Debug)]
pub struct Validation {
    /// Over examples, each judged by the mean scores of its windows.
    pub accuracy: f64,
    pub window_accuracy: f64,
    /// Over examples, for two classes.
    pub auc: Option<f64>,
    /// What guessing reaches with p = 0.05, if each class had as many examples as the rarest.
    pub chance_limit: Option<f64>,
}

impl Validation {
    /// None unless every class was held out.
    pub fn of(held_out: &[Sample], n_classes: usize) -> Option<Self> {
        let examples = example_scores(held_out);
        let count = |class| examples.iter().filter(|s| s.label.class == class).count();
        let fewest = (0..n_classes).map(count).min().filter(|&count| count > 0)?;
        let margin = |one: &Sample| (one.value[1] - one.value[0], one.label.class == 1);
        let margins = (n_classes == 2).then(|| examples.iter().map(margin).collect::<Vec<_>>());
        Some(Self {
            accuracy: balanced_accuracy(&examples),
            window_accuracy: balanced_accuracy(held_out),
            auc: margins.and_then(|margins| auc(&margins)),
            chance_limit: chance_limit(n_classes * fewest, 1.0 / n_classes as f64, 0.05),
        })
    }

    pub fn beats_chance(&self) -> bool {
        self.chance_limit
            .is_some_and(|limit| self.accuracy >= limit)
    }
}

/// The mean scores of each example's windows.
pub fn example_scores(scored: &[Sample]) -> Vec<Sample> {
    let mean = |windows: &[Sample]| Sample {
        label: windows[0].label,
        value: column_means(windows.iter().map(|window| &window.value)),
    };
    scored
        .chunk_by(|a, b| a.label == b.label)
        .map(mean)
        .collect()
}

/// The mean over classes of the share of samples whose own class has the one highest score.
pub fn balanced_accuracy(scored: &[Sample]) -> f64 {
    let weighted = scored.iter().zip(balancing_weights(scored));
    let wrong = weighted.filter(|(sample, _)| {
        let own = sample.value.get(sample.label.class).copied();
        let at_least_own = sample.value.iter().filter(|&&score| Some(score) >= own);
        own.is_none() || at_least_own.count() != 1
    });
    // Counting the errors keeps a perfect score at exactly 1.
    let errors: f64 = wrong.map(|(_, weight)| weight).sum();
    if scored.is_empty() {
        0.0
    } else {
        (1.0 - errors).max(0.0)
    }
}
