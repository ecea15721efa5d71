//! Predicting a participant's performance from what is known before feedback (Benaroch 2021, §4.6).

mod cohort;
mod net;
mod spelling;
mod summary;
#[cfg(test)]
mod tests;
mod traits;
mod validation;

use anyhow::{Result, bail, ensure};
use inion_api::text::suggest;
use inion_math::stats::{mean, pearson, percentile, standard_deviation};

pub use cohort::Cohort;
pub use summary::Prediction;

use cohort::Person;
use summary::{Feature, Participant};
use validation::{Validation, mean_absolute_error, paths};

const PARTICIPANTS: std::ops::RangeInclusive<usize> = 6..=300;
const MAX_FEATURES: usize = 300;

/// A feature that more of the participants lack is left out.
const MAX_MISSING_SHARE: f64 = 0.2;

pub struct Options {
    /// `accuracy`, another figure of the runs, or a column of the traits.
    pub target: String,
    /// Names, or their beginnings followed by `*`. None means all.
    pub features: Vec<String>,
    pub elastic_net: bool,
    /// Leave out participants whose target is more than two standard deviations from the mean.
    pub drop_outliers: bool,
    pub permutations: usize,
    pub seed: u64,
}

/// The cohort as numbers. The participants with a target come first.
struct Sample<'a> {
    people: Vec<&'a Person>,
    targets: Vec<f64>,
    names: Vec<&'a String>,
    notes: Vec<String>,
}

impl Cohort {
    /// `progress` is told of each number of permutations that has been done.
    pub fn predict(
        &self,
        options: &Options,
        progress: &(dyn Fn(usize) + Sync),
    ) -> Result<Prediction> {
        let target = traits::plain_name(&options.target);
        let mut sample = self.choose_participants(&target, options)?;
        self.choose_features(&mut sample, &target, options)?;
        let Sample {
            people,
            targets,
            names,
            mut notes,
        } = sample;
        let row = |person: &&Person| {
            names
                .iter()
                .map(|name| *person.features.get(*name).unwrap_or(&f64::NAN))
                .collect()
        };
        let rows: Vec<Vec<f64>> = people.iter().map(row).collect();
        notes.extend(copies_of_target(&names, &rows, &targets));
        let validation = Validation {
            rows: &rows,
            targets: &targets,
            paths: paths(if options.elastic_net {
                &[0.9, 0.5, 0.2]
            } else {
                &[1.0]
            }),
        };

        let held_out = validation.nested(std::slice::from_ref(&targets)).remove(0);
        let mae = mean_absolute_error(&held_out, &targets);
        let chance = validation.chance_errors(options.permutations, options.seed, progress);
        // A model without features has the same error under every shuffle, up to rounding.
        let n_as_good = chance
            .iter()
            .filter(|error| **error <= mae * (1.0 + 1e-9))
            .count();
        let p = (!chance.is_empty()).then(|| (n_as_good + 1) as f64 / (chance.len() + 1) as f64);
        notes.extend(p.and_then(|p| summary::doubt_about(p, chance.len())));
        let limit = |percent: f64| {
            (chance.len() as f64 * percent >= 100.0).then(|| percentile(&chance, percent))
        };

        let (penalty, everyone) = (validation.tune(), validation.without(&[]));
        let mut model = everyone.start(&targets);
        model.descend(penalty);
        let features =
            names
                .iter()
                .zip(model.weights())
                .enumerate()
                .map(|(index, (name, weight))| {
                    let weights: Vec<f64> =
                        held_out.iter().map(|fold| fold.weights[index]).collect();
                    let n_selected = weights.iter().filter(|weight| **weight != 0.0).count();
                    let selected_share = n_selected as f64 / weights.len() as f64;
                    Feature {
                        name: (*name).clone(),
                        selected_share,
                        mean_weight: mean(&weights),
                        weight,
                    }
                });
        let mut features: Vec<Feature> = features.collect();
        features.sort_by(|a, b| b.mean_weight.abs().total_cmp(&a.mean_weight.abs()));
        let participants = people
            .iter()
            .enumerate()
            .map(|(index, person)| Participant {
                id: person.id.clone(),
                actual: targets.get(index).copied(),
                predicted: (held_out.get(index))
                    .map_or_else(|| model.predict(index), |fold| fold.predicted),
            });
        let predicted: Vec<f64> = held_out.iter().map(|fold| fold.predicted).collect();
        Ok(Prediction {
            version: 1,
            model: if options.elastic_net {
                "elastic-net"
            } else {
                "lasso"
            },
            simulated: self.simulated,
            mae_of_mean: error_of_mean(&targets),
            r: pearson(&predicted, &targets),
            permutations: chance.len(),
            p,
            chance_mae_05: limit(5.0),
            chance_mae_01: limit(1.0),
            participants: participants.collect(),
            target,
            mae,
            penalty,
            features,
            notes,
        })
    }

    fn choose_participants(&self, target: &str, options: &Options) -> Result<Sample<'_>> {
        let is_outcome = self
            .people
            .values()
            .any(|person| person.outcomes.contains_key(target));
        let value = |person: &Person| {
            if is_outcome {
                &person.outcomes
            } else {
                &person.features
            }
            .get(target)
            .copied()
        };
        let (mut known, unknown): (Vec<&Person>, Vec<_>) = self
            .people
            .values()
            .partition(|person| value(person).is_some());
        if known.is_empty() {
            let outcomes = self
                .people
                .values()
                .flat_map(|person| person.outcomes.keys());
            let mut names = self.names();
            names.extend(outcomes);
            bail!(
                "no participant has a figure named {target} to predict; choose one with --target: {}",
                suggest(target, names)
            );
        }
        let mut notes = self.notes.clone();
        let mut keep = |known: &mut Vec<&Person>, reason: &str, keeps: &dyn Fn(&Person) -> bool| {
            let dropped: Vec<&str> = known
                .extract_if(.., |person| !keeps(person))
                .map(|person| person.id.as_str())
                .collect();
            notes.extend(
                (!dropped.is_empty())
                    .then(|| format!("Left out, {reason}: {}.", dropped.join(", "))),
            );
        };
        keep(&mut known, "without any feature", &|person| {
            person
                .features
                .keys()
                .any(|name| name != target || is_outcome)
        });
        let values = |people: &[&Person]| -> Vec<f64> {
            people.iter().filter_map(|person| value(person)).collect()
        };
        if options.drop_outliers {
            let (middle, spread) = (mean(&values(&known)), standard_deviation(&values(&known)));
            keep(&mut known, "as outliers", &|person| {
                value(person).is_some_and(|value| (value - middle).abs() <= 2.0 * spread)
            });
        }
        ensure!(
            PARTICIPANTS.contains(&known.len()),
            "{} participants have both {target} and features; a prediction needs {} to {}. \
             Check that the traits name the participants as their sessions do",
            known.len(),
            PARTICIPANTS.start(),
            PARTICIPANTS.end()
        );
        let targets = values(&known);
        ensure!(
            targets.iter().any(|value| *value != targets[0]),
            "every participant has the same {target}"
        );
        known.extend(
            unknown
                .into_iter()
                .filter(|person| !person.features.is_empty()),
        );
        Ok(Sample {
            people: known,
            targets,
            names: Vec::new(),
            notes,
        })
    }

    fn choose_features<'a>(
        &'a self,
        sample: &mut Sample<'a>,
        target: &str,
        options: &Options,
    ) -> Result<()> {
        let matches = |pattern: &String, name: &str| {
            let pattern = traits::plain_name(pattern);
            let column = name.split('=').next();
            (pattern.strip_suffix('*'))
                .map_or(name == pattern || column == Some(&pattern), |stem| {
                    name.starts_with(stem)
                })
        };
        let mut names = self.names();
        names.retain(|name| *name != target);
        for pattern in &options.features {
            let found = names.iter().any(|name| matches(pattern, name));
            ensure!(
                found,
                "there is no feature {pattern}; {}",
                suggest(pattern, &names)
            );
        }
        names.retain(|name| {
            options.features.is_empty()
                || options
                    .features
                    .iter()
                    .any(|pattern| matches(pattern, name))
        });

        let known = &sample.people[..sample.targets.len()];
        let (mut rare, mut filled) = (Vec::new(), Vec::new());
        for name in names {
            let n_missing = known
                .iter()
                .filter(|person| !person.features.contains_key(name))
                .count();
            if n_missing as f64 > MAX_MISSING_SHARE * known.len() as f64 {
                rare.push(name.as_str());
            } else {
                sample.names.push(name);
                filled.extend((n_missing > 0).then_some(name.as_str()));
            }
        }
        for (names, what) in [
            (
                rare,
                "Left out, missing for over a fifth of the participants",
            ),
            (filled, "Missing values count as the mean in"),
        ] {
            sample
                .notes
                .extend((!names.is_empty()).then(|| format!("{what}: {}.", names.join(", "))));
        }
        ensure!(
            (1..=MAX_FEATURES).contains(&sample.names.len()),
            "there are {} features that four fifths of the participants have; a prediction needs 1 to {MAX_FEATURES}. \
             Add some with --traits or the `baseline` profile, or choose among them with --features",
            sample.names.len()
        );
        Ok(())
    }
}

/// A note for each feature that is the target again, as in another unit.
fn copies_of_target(names: &[&String], rows: &[Vec<f64>], targets: &[f64]) -> Vec<String> {
    let is_copy = |column: &usize| {
        let values: Vec<f64> = rows[..targets.len()]
            .iter()
            .map(|row| row[*column])
            .collect();
        pearson(&values, targets).is_some_and(|r| r.abs() > 0.9999)
    };
    let note = |column: usize| {
        let name = names[column];
        format!("The feature {name} repeats the target: leave it out with --features.")
    };
    (0..names.len()).filter(is_copy).map(note).collect()
}

/// The error of predicting each participant by the mean of the others.
fn error_of_mean(targets: &[f64]) -> f64 {
    let (middle, n_participants) = (mean(targets), targets.len() as f64);
    let gaps: f64 = targets.iter().map(|target| (target - middle).abs()).sum();
    gaps / (n_participants - 1.0)
}
