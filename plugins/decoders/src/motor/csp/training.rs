//! From trials to a classifier, by the options that were chosen.

use inion_math::{
    Matrix, Vector,
    covariance::sample,
    filter::{Filter, Sos},
    random::Random,
    stats::{argmax, mean, pick},
};
use inion_sdk::{Result, Span};

use super::{
    Classifier, CspLda,
    artificial::{Domain, splice},
    member::Recipe,
    settings::{Penalty, Transfer},
    transfer,
};
use crate::motor::{
    decoder::{Excerpt, Trial, Window, labels},
    validation::{Validation, folds},
};

/// diag(prices), scaled to a mean of 1.
pub fn price_matrix(prices: Vec<f64>) -> Matrix {
    let level = mean(&prices).max(1e-30);
    Matrix::from_diagonal(&(Vector::from_vec(prices) / level))
}

impl CspLda {
    /// The indices of the participant's own trials, and of each other person's.
    pub(super) fn divide(&self, trials: &[Trial]) -> (Vec<usize>, Vec<Vec<usize>>) {
        let (mut own, mut people) = (Vec::new(), Vec::new());
        let (mut runs_left, mut counts) =
            (self.settings.other_runs, vec![0; self.windows.n_classes]);
        let indices: Vec<usize> = (0..trials.len()).collect();
        for run in indices.chunk_by(|&a, &b| trials[a].run == trials[b].run) {
            let restored = trials[run[0]].restored;
            if restored || runs_left > 0 {
                runs_left -= usize::from(!restored);
                let has = |class| run.iter().any(|&trial| trials[trial].label.class == class);
                people.extend((0..counts.len()).all(has).then(|| run.to_vec()));
                continue;
            }
            for &trial in run {
                let count = &mut counts[trials[trial].label.class];
                *count += 1;
                if self.settings.own_trials == 0 || *count <= self.settings.own_trials {
                    own.push(trial);
                }
            }
        }
        (own, people)
    }

    /// Everything that is learnt from labels happens here, so that each fold does it afresh.
    pub(super) fn train(&self, own: &[&Trial], people: &[Vec<&Trial>]) -> Result<Classifier> {
        let band = self.selector.as_ref().map(|selector| {
            let signals: Vec<_> = own
                .iter()
                .map(|trial| (self.body(&trial.signal), trial.label.class))
                .collect();
            selector.choose(&signals)
        });
        let filter = match band.as_ref().map(|band| band.edges_hz()) {
            Some((low_hz, high_hz)) => Some(Sos::butterworth(
                4,
                Some(low_hz),
                Some(high_hz),
                self.windows.rate_hz,
            )?),
            None => None,
        };
        let narrowed: Option<Vec<Trial>> = filter
            .as_ref()
            .map(|filter| own.iter().map(|trial| self.narrow(trial, filter)).collect());
        let real: Vec<&Trial> = narrowed
            .as_ref()
            .map_or(own.to_vec(), |trials| trials.iter().collect());
        let artificial = self.artificial(&real);
        let own: Vec<&Trial> = real.iter().copied().chain(&artificial).collect();

        let transfer = if people.is_empty() {
            Transfer::None
        } else {
            self.settings.transfer
        };
        let judges = match transfer {
            Transfer::None | Transfer::MultiUser => real.clone(),
            Transfer::Pooled | Transfer::Ensemble => [people.concat(), real.clone()].concat(),
        };
        let (recipe, strength) = self.recipe_for(&judges, people)?;
        let member = match transfer {
            Transfer::None => recipe.fit(&own)?,
            Transfer::MultiUser => transfer::multi_user(&recipe, &own, people)?,
            Transfer::Pooled => recipe.fit(&[people.concat(), own].concat())?,
            Transfer::Ensemble => {
                let mut people = people.to_vec();
                people.extend(self.recipe.class_means(&own).is_ok().then_some(own));
                transfer::ensemble(&recipe, &people)?
            }
        };
        Ok(Classifier {
            member,
            band: band.zip(filter),
            strength,
            n_others: people.len(),
        })
    }

    /// The recipe whose penalty does best on windows that it has not seen, and that penalty's
    /// strength. Too few trials to tell leave the middle one.
    fn recipe_for(&self, trials: &[&Trial], people: &[Vec<&Trial>]) -> Result<(Recipe, f64)> {
        let shape = match (&self.penalty, self.settings.penalty) {
            (Some(shape), _) => shape.clone(),
            (None, Penalty::Weighted) => price_matrix(transfer::prices(
                &self.recipe,
                people,
                self.windows.n_channels,
            )?),
            (None, _) => return Ok((self.recipe.clone(), 0.0)),
        };
        let strengths = &self.settings.strengths;
        let recipe = |strength: f64| Recipe {
            penalty: Some(&shape * strength),
            ..self.recipe.clone()
        };
        let mut results = vec![Validation::default(); strengths.len()];
        if strengths.len() > 1 {
            for fold in folds(&labels(trials.iter().copied())) {
                let train = pick(trials, &fold.train);
                let means = self.recipe.class_means(&train)?;
                for (&strength, result) in strengths.iter().zip(&mut results) {
                    let member = recipe(strength).fit_at(&means, &train)?;
                    for trial in pick(trials, &fold.test) {
                        result.count(trial.label.class, &member.scores(trial));
                    }
                }
            }
        }
        let accuracies: Vec<f64> = results.iter().map(Validation::window_accuracy).collect();
        let (best, middle) = (argmax(&accuracies), strengths.len() / 2);
        let strength = strengths[if accuracies[best] > accuracies[middle] {
            best
        } else {
            middle
        }];
        Ok((recipe(strength), strength))
    }

    fn body<'a>(&self, excerpt: &'a Excerpt) -> &'a [f32] {
        &excerpt.samples[excerpt.lead * self.windows.n_channels..]
    }

    /// An excerpt's own span, filtered.
    pub(super) fn filtered(&self, mut excerpt: Excerpt, filter: &Sos) -> Vec<f32> {
        Filter::new(filter, self.windows.n_channels).apply(&mut excerpt.samples);
        self.body(&excerpt).to_vec()
    }

    /// A trial like this one, made from other samples. It keeps the windows that they cover.
    fn remade(&self, trial: &Trial, samples: &[f32]) -> Trial {
        let covered = |span: Span| span.end as usize * self.windows.n_channels <= samples.len();
        let remake = |window: &Window| Window {
            covariance: sample(
                self.windows.cut(samples, window.span),
                self.windows.n_channels,
            ),
            span: window.span,
            levels: window.levels.clone(),
        };
        Trial {
            windows: trial
                .windows
                .iter()
                .filter(|window| covered(window.span))
                .map(remake)
                .collect(),
            signal: Excerpt::default(),
            ..*trial
        }
    }

    pub(super) fn narrow(&self, trial: &Trial, filter: &Sos) -> Trial {
        let samples = self.filtered(trial.signal.clone(), filter);
        let remade = self.remade(trial, &samples);
        let signal = Excerpt { lead: 0, samples };
        Trial { signal, ..remade }
    }

    /// Spliced from the trials that lost no window to a gap or an artefact.
    fn artificial(&self, real: &[&Trial]) -> Vec<Trial> {
        let (domain, windows) = (self.settings.artificial, self.windows);
        let (mut random, mut made) = (Random::new(self.seed), Vec::new());
        let is_whole = |trial: &Trial| {
            let len = self.body(&trial.signal).len() / windows.n_channels;
            len > 0 && windows.within(Span::new(0, len as u64)).count() == trial.windows.len()
        };
        for class in (0..windows.n_classes).filter(|_| domain != Domain::None) {
            let parents: Vec<&Trial> = real
                .iter()
                .copied()
                .filter(|trial| trial.label.class == class && is_whole(trial))
                .collect();
            let signals: Vec<&[f32]> = parents
                .iter()
                .map(|trial| self.body(&trial.signal))
                .collect();
            if let Some(shortest) = parents
                .iter()
                .min_by_key(|trial| self.body(&trial.signal).len())
            {
                made.extend((0..self.settings.artificial_trials).map(|_| {
                    self.remade(
                        shortest,
                        &splice(
                            domain,
                            &signals,
                            windows.n_channels,
                            windows.rate_hz,
                            &mut random,
                        ),
                    )
                }));
            }
        }
        made
    }
}
