//! Training trials, kept as the measurements of their windows.

use std::rc::Rc;

use inion_learn::{
    Progress, Sample, outliers,
    sample::{Label, Labelled},
    validation::{Folds, cross_validate},
};
use serde::{Deserialize, Serialize};

use super::gate::Levels;
use crate::{History, Result, Span};

/// A span of signal, after up to a second in which a filter can settle.
#[derive(Clone, Debug, Default)]
pub struct Excerpt {
    /// Samples before the span.
    pub lead: usize,
    pub samples: Rc<[f32]>,
}

impl Excerpt {
    pub fn of(history: &History, span: Span, rate_hz: f64) -> Option<Self> {
        let longer = Span::new(span.start.saturating_sub(rate_hz as u64), span.end);
        let whole = history.get(longer).filter(|_| !history.is_broken(longer));
        Some(Self {
            lead: whole.map_or(0, |_| longer.len() - span.len()),
            samples: whole.or(history.get(span))?.into(),
        })
    }
}

/// One window of a trial.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Measured<W> {
    pub value: Rc<W>,
    /// Counted from the trial's start.
    pub span: Span,
    pub(super) levels: Levels,
    /// What outliers are found by. Empty once it has been through a model file.
    #[serde(skip)]
    pub(super) sizes: Rc<[f64]>,
}

/// A labelled span. Its clones share their measurements.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trial<W> {
    pub class: usize,
    /// Trials of one group stay together in cross-validation.
    pub group: u32,
    /// Trials with the same number come from one unbroken run.
    pub run: u32,
    /// It came with a saved model, or is another person's: it is learnt from, and never tested on.
    pub foreign: bool,
    pub windows: Vec<Measured<W>>,
    /// Empty unless [`Config::keeps_signal`](super::Config::keeps_signal). It is never saved.
    #[serde(skip)]
    pub signal: Excerpt,
    #[serde(skip)]
    pub(super) number: usize,
    #[serde(skip)]
    pub(super) span: Option<Span>,
    /// It came after the latest fit.
    #[serde(skip)]
    pub(super) fresh: bool,
    #[serde(skip)]
    pub(super) bytes: usize,
}

impl<W> Labelled for Trial<W> {
    fn label(&self) -> Label {
        Label {
            class: self.class,
            example: self.number,
            group: self.group,
        }
    }
}

impl<W> Trial<W> {
    /// A trial of windows that were measured elsewhere, as in an older model file.
    pub fn new(class: usize, values: impl IntoIterator<Item = W>) -> Self {
        let measured = |value| Measured {
            value: Rc::new(value),
            span: Span::new(0, 0),
            levels: Levels::default(),
            sizes: Rc::default(),
        };
        Self {
            class,
            group: 0,
            run: 0,
            foreign: false,
            windows: values.into_iter().map(measured).collect(),
            signal: Excerpt::default(),
            number: 0,
            span: None,
            fresh: false,
            bytes: 0,
        }
    }

    pub fn values(&self) -> impl Iterator<Item = &W> {
        self.windows.iter().map(|window| &*window.value)
    }

    /// The same trial with other measurements, and without its signal. A window that gets none is
    /// left out.
    pub fn remeasured<V>(&self, measure: impl Fn(&Measured<W>) -> Option<V>) -> Trial<V> {
        let remeasure = |window: &Measured<W>| {
            Some(Measured {
                value: Rc::new(measure(window)?),
                span: window.span,
                levels: window.levels.clone(),
                sizes: window.sizes.clone(),
            })
        };
        Trial {
            group: self.group,
            run: self.run,
            foreign: self.foreign,
            number: self.number,
            windows: self.windows.iter().filter_map(remeasure).collect(),
            ..Trial::new(self.class, [])
        }
    }
}

/// The windows of some trials in one list, each with its label.
pub fn samples<W>(trials: &[Trial<W>]) -> Vec<Sample<&W>> {
    let windows = trials.iter().flat_map(|trial| {
        let label = trial.label();
        trial.values().map(move |value| Sample { label, value })
    });
    windows.collect()
}

/// Cross-validates by group: each own window's scores from a model that was fitted without it.
pub fn held_out_scores<W: Clone, Model>(
    trials: &[Trial<W>],
    n_folds: usize,
    progress: Progress,
    fit: impl Fn(&[Trial<W>], Progress) -> Result<Model>,
    scores: impl Fn(&Model, &Trial<W>) -> Vec<Vec<f64>>,
) -> Result<Vec<Sample>> {
    let (foreign, own): (Vec<_>, Vec<_>) = trials.iter().cloned().partition(|trial| trial.foreign);
    let folds = Folds::by_group(&own, n_folds);
    cross_validate(&own, &folds, progress, |train, test, progress| {
        let model = fit(&[&foreign, train].concat(), progress)?;
        let scored = test.iter().flat_map(|trial| {
            let label = trial.label();
            (scores(&model, trial).into_iter()).map(move |value| Sample { label, value })
        });
        Ok(scored.collect())
    })
}

pub(super) fn count_windows<W>(trials: &[Trial<W>]) -> usize {
    trials.iter().map(|trial| trial.windows.len()).sum()
}

/// Keeps the windows that pass, and the trials that have any left. Returns how many windows went.
pub(super) fn retain_windows<W>(
    trials: &mut Vec<Trial<W>>,
    mut passes: impl FnMut(&Measured<W>) -> bool,
) -> usize {
    let before = count_windows(trials);
    trials.retain_mut(|trial| {
        trial.windows.retain(&mut passes);
        !trial.windows.is_empty()
    });
    before - count_windows(trials)
}

/// Takes out the windows that are gross outliers, and returns their number. A trial that keeps its
/// signal goes whole, because the outlier is in that too.
pub(super) fn remove_outliers<W>(
    trials: &mut Vec<Trial<W>>,
    ratio: f64,
    of_features: bool,
) -> usize {
    let sizes = trials.iter().flat_map(|trial| {
        let measured = trial.windows.iter().filter(|one| !one.sizes.is_empty());
        measured.map(|one| Sample {
            label: trial.label(),
            value: &*one.sizes,
        })
    });
    let find = match of_features {
        _ if ratio == 0.0 => return 0,
        true => outliers::too_far,
        false => outliers::too_large,
    };
    let mut found = find(&sizes.collect::<Vec<_>>(), ratio).into_iter();
    let before = count_windows(trials);
    trials.retain_mut(|trial| {
        let n_windows = trial.windows.len();
        (trial.windows).retain(|one| one.sizes.is_empty() || found.next() == Some(false));
        let is_whole = trial.windows.len() == n_windows;
        !trial.windows.is_empty() && (is_whole || trial.signal.samples.is_empty())
    });
    before - count_windows(trials)
}
