//! The named values that protocols attach to their trials.

use anyhow::Result;
use inion_api::plugin::{EventKind, Span};
use inion_engine::{archive::Archive, journal::Product};
use inion_recordings::export::TrialValues;
use serde_json::json;

/// The trials that have any, whether they were scored or not.
pub fn trials_with_values(archive: &Archive) -> Result<Vec<TrialValues>> {
    let mut trials: Vec<TrialValues> = Vec::new();
    for line in archive.outputs()? {
        match line?.output {
            Product::Event { event, .. } => {
                if let EventKind::Trial(trial) = event.what
                    && !trial.values.is_empty()
                {
                    let values = trial.values.into_iter();
                    trials.push(TrialValues {
                        sample: trial.span.start,
                        n_samples: trial.span.len() as u64,
                        class: trial.class,
                        void: false,
                        values: values.map(|one| (one.name, json!(one.value))).collect(),
                    });
                }
            }
            Product::Void(void) => {
                let span = Span::new(void.start, void.end);
                let mut latest = trials.iter_mut().rev();
                if let Some(trial) = latest.find(|trial| is_trial(trial, &void.class, span)) {
                    trial.void = true;
                }
            }
            _ => {}
        }
    }
    Ok(trials)
}

pub fn is_trial(trial: &TrialValues, class: &str, span: Span) -> bool {
    trial.sample == span.start && trial.n_samples == span.len() as u64 && trial.class == class
}
