//! From trials to a classifier, by the options that were chosen.

use inion_learn::validation::Folds;
use inion_math::{
    Matrix, Vector,
    covariance::sample,
    filter::{Filter, Sos},
    random::Random,
    stats::{argmax, mean},
};
use inion_sdk::{
    Result, Span,
    decoder::{Excerpt, samples},
};

use super::{
    CspLda, CspModel,
    artificial::{Domain, splice},
    member::Recipe,
    settings::{Penalty, Transfer},
    transfer,
};
use crate::motor::Trial;

/// diag(prices), scaled to a mean of 1.
pub fn price_matrix(prices: Vec<f64>) -> Matrix {
    let level = mean(&prices).max(1e-30);
    Matrix::from_diagonal(&(Vector::from_vec(prices) / level))
}

impl CspLda {
    /// Marks the runs of other people, and drops those that lack a class and the own trials beyond
    /// `own_trials`.
    pub(super) fn divide(&self, trials: &[Trial]) -> Vec<Trial> {
        let (mut kept, mut runs_left) = (Vec::new(), self.settings.other_runs);
        let mut counts = vec![0; self.config.n_classes()];
        for run in trials.chunk_by(|a, b| a.run == b.run) {
            let is_foreign = run[0].foreign || runs_left > 0;
            runs_left -= usize::from(is_foreign && !run[0].foreign);
            let is_whole = (0..counts.len()).all(|class| run.iter().any(|one| one.class == class));
            for mut trial in run.iter().cloned() {
                trial.foreign = is_foreign;
                counts[trial.class] += usize::from(!is_foreign);
                let limit = self.settings.own_trials;
                let is_wanted = if is_foreign {
                    is_whole
                } else {
                    limit == 0 || counts[trial.class] <= limit
                };
                kept.extend(is_wanted.then_some(trial));
            }
        }
        kept
    }

    /// Everything that is learnt from labels happens here, so that each fold does it afresh.
    pub(super) fn train(&self, trials: &[Trial]) -> Result<CspModel> {
        let (others, own): (Vec<_>, Vec<_>) =
            trials.iter().cloned().partition(|trial| trial.foreign);
        let people = others.chunk_by(|a, b| a.run == b.run).map(<[_]>::to_vec);
        let people = &people.collect::<Vec<_>>();
        let band = self.selector.as_ref().map(|selector| {
            let signals: Vec<_> = own
                .iter()
                .map(|trial| (self.body(&trial.signal), trial.class))
                .collect();
            selector.choose(&signals)
        });
        let design = |(low_hz, high_hz)| {
            Sos::butterworth(4, Some(low_hz), Some(high_hz), self.config.rate_hz)
        };
        let filter = band
            .as_ref()
            .map(|band| design(band.edges_hz()))
            .transpose()?;
        let real: Vec<Trial> = own
            .iter()
            .map(|trial| self.narrow(trial, filter.as_ref()))
            .collect();
        let own = [real.clone(), self.artificial(&real)].concat();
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
        Ok(CspModel {
            member,
            band: band.zip(filter),
            strength,
            n_others: people.len(),
        })
    }

    /// The recipe whose penalty does best on windows that it has not seen, and that penalty's
    /// strength. Too few trials to tell leave the middle one.
    fn recipe_for(&self, trials: &[Trial], people: &[Vec<Trial>]) -> Result<(Recipe, f64)> {
        let shape = match (&self.penalty, self.settings.penalty) {
            (Some(shape), _) => shape.clone(),
            (None, Penalty::Weighted) => price_matrix(transfer::prices(
                &self.recipe,
                people,
                self.config.n_channels,
            )?),
            (None, _) => return Ok((self.recipe.clone(), 0.0)),
        };
        let strengths = &self.settings.strengths;
        let recipe = |strength: f64| Recipe {
            penalty: Some(&shape * strength),
            ..self.recipe.clone()
        };
        let mut n_right = vec![0.0; strengths.len()];
        if strengths.len() > 1 {
            for (train, test) in Folds::by_group(trials, self.config.n_folds).splits(trials) {
                let means = self.recipe.class_means(&train)?;
                for (&strength, n_right) in strengths.iter().zip(&mut n_right) {
                    let member = recipe(strength).fit_at(&means, &train)?;
                    for window in samples(&test) {
                        *n_right +=
                            f64::from(argmax(&member.scores(window.value)) == window.label.class);
                    }
                }
            }
        }
        let (best, middle) = (argmax(&n_right), strengths.len() / 2);
        let strength = strengths[if n_right[best] > n_right[middle] {
            best
        } else {
            middle
        }];
        Ok((recipe(strength), strength))
    }

    fn body<'a>(&self, excerpt: &'a Excerpt) -> &'a [f32] {
        &excerpt.samples[excerpt.lead * self.config.n_channels..]
    }

    /// An excerpt's own span, filtered.
    pub(super) fn filtered(&self, excerpt: &Excerpt, filter: &Sos) -> Vec<f32> {
        let mut samples = excerpt.samples.to_vec();
        Filter::new(filter, self.config.n_channels).apply(&mut samples);
        samples.split_off(excerpt.lead * self.config.n_channels)
    }

    /// A trial like this one, made from other samples. It keeps the windows that they cover.
    fn remade(&self, trial: &Trial, samples: &[f32]) -> Trial {
        let n_channels = self.config.n_channels;
        trial.remeasured(|window| {
            let [start, end] =
                [window.span.start, window.span.end].map(|at| at as usize * n_channels);
            Some(sample(samples.get(start..end)?, n_channels))
        })
    }

    /// The trial behind the chosen band's filter, if there is one.
    pub(super) fn narrow(&self, trial: &Trial, filter: Option<&Sos>) -> Trial {
        let Some(filter) = filter else {
            return trial.clone();
        };
        let samples = self.filtered(&trial.signal, filter);
        let mut narrowed = self.remade(trial, &samples);
        narrowed.signal.samples = samples.into();
        narrowed
    }

    /// Spliced from the trials that lost no window to a gap or an artefact.
    fn artificial(&self, real: &[Trial]) -> Vec<Trial> {
        let (domain, config) = (self.settings.artificial, &self.config);
        let (mut random, mut made) = (Random::new(self.setup.seed), Vec::new());
        let len = |trial: &&Trial| self.body(&trial.signal).len() / config.n_channels;
        let is_whole = |trial: &&Trial| {
            let span = Span::new(0, len(trial) as u64);
            config.windows(span, config.step).len() == trial.windows.len()
        };
        for class in (0..config.n_classes()).filter(|_| domain != Domain::None) {
            let parents = || {
                real.iter()
                    .filter(|trial| trial.class == class)
                    .filter(is_whole)
            };
            let signals: Vec<&[f32]> = parents().map(|trial| self.body(&trial.signal)).collect();
            let Some(shortest) = parents().min_by_key(len) else {
                continue;
            };
            for _ in 0..self.settings.artificial_trials {
                let spliced = splice(
                    domain,
                    &signals,
                    config.n_channels,
                    config.rate_hz,
                    &mut random,
                );
                made.push(self.remade(shortest, &spliced));
            }
        }
        made
    }
}
