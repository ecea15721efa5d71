//! What is known of each participant.

use std::collections::{BTreeMap, BTreeSet};

use inion_math::stats::mean;

use crate::{Session, Study, trend::ACCURACY};

#[derive(Default)]
pub struct Cohort {
    /// By [`key`].
    pub(super) people: BTreeMap<String, Person>,
    pub(super) notes: Vec<String>,
    pub(super) simulated: bool,
}

pub(super) struct Person {
    pub id: String,
    /// What was known before feedback began.
    pub features: BTreeMap<String, f64>,
    /// Figures from the first scored run on. They can be predicted, but never predict.
    pub outcomes: BTreeMap<String, f64>,
}

/// An id without what spreadsheets and folder names change: case, `sub-` and leading zeros.
pub(super) fn key(id: &str) -> String {
    let id = super::spelling::lower(id.trim());
    id.trim_start_matches("sub-").trim_start_matches('0').into()
}

impl Cohort {
    /// Takes each participant's figures from their sessions. Call it before adding traits.
    pub fn of(study: &Study) -> anyhow::Result<Self> {
        let mut cohort = Self {
            notes: study.remarks.warnings(),
            simulated: study.sessions.iter().any(|session| session.simulated),
            ..Self::default()
        };
        for person in study.participants().map(Person::of) {
            let id = person.id.clone();
            if let Some(other) = cohort.people.insert(key(&id), person) {
                anyhow::bail!(
                    "participants {} and {id} cannot be told apart; name the folders of only one",
                    other.id
                );
            }
        }
        Ok(cohort)
    }

    pub(super) fn set(&mut self, id: &str, name: &str, value: f64) {
        let person = self.people.entry(key(id)).or_insert_with(|| Person {
            id: id.into(),
            features: BTreeMap::new(),
            outcomes: BTreeMap::new(),
        });
        person.features.insert(name.into(), value);
    }

    pub(super) fn names(&self) -> BTreeSet<&String> {
        self.people
            .values()
            .flat_map(|person| person.features.keys())
            .collect()
    }
}

impl Person {
    fn of(sessions: &[Session]) -> Self {
        let [mut before, mut after] = [(); 2].map(|()| BTreeMap::<&String, Vec<f64>>::new());
        let (mut correct, mut trials, mut begun) = (0, 0, false);
        for run in sessions.iter().flat_map(|session| &session.runs) {
            begun |= run.accuracy.is_some();
            if run.state != inion_api::status::RunState::Completed {
                continue;
            }
            for (name, value) in &run.metrics {
                let figures = if begun { &mut after } else { &mut before };
                figures.entry(name).or_default().push(*value);
            }
            if let Some(right) = run.correct {
                (correct, trials) = (correct + right, trials + run.trials);
            }
        }
        let [features, mut outcomes] = [before, after].map(|figures| -> BTreeMap<String, f64> {
            (figures.into_iter())
                .map(|(name, values)| (name.clone(), mean(&values)))
                .collect()
        });
        outcomes.extend((trials > 0).then(|| (ACCURACY.into(), correct as f64 / trials as f64)));
        Self {
            id: sessions[0].subject.clone(),
            features,
            outcomes,
        }
    }
}
