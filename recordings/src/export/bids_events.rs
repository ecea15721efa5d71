//! `events.tsv` and its description.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::bids_index::{UNKNOWN, cell, table};
use super::decimal;
use super::spreadsheet::guarded;
use crate::Header;

const COLUMNS: [&str; 4] = ["onset", "duration", "trial_type", "sample"];
const CLASS: &str = "class";
/// Columns to which BIDS gives a meaning that a protocol's value would not have.
const RESERVED: [&str; 4] = ["value", "stim_file", "channel", "HED"];

/// A trial to which its protocol attached named values.
#[derive(Clone, Debug)]
pub struct TrialValues {
    pub sample: u64,
    pub n_samples: u64,
    pub class: String,
    pub void: bool,
    /// Numbers and texts.
    pub values: BTreeMap<String, Value>,
}

fn value_names(trials: &[TrialValues]) -> BTreeSet<&str> {
    let names = trials.iter().flat_map(|trial| trial.values.keys());
    names.map(String::as_str).collect()
}

fn column_of(name: &str) -> String {
    let is_taken = name == CLASS || COLUMNS.contains(&name) || RESERVED.contains(&name);
    match is_taken {
        true => format!("value_{name}"),
        false => cell(name),
    }
}

/// A row for each event, and one for each trial that has values.
pub(super) fn events(header: &Header, trials: &[TrialValues]) -> String {
    let names = value_names(trials);
    let mut columns = COLUMNS.map(String::from).to_vec();
    columns.extend((!trials.is_empty()).then(|| CLASS.into()));
    columns.extend(names.iter().map(|name| column_of(name)));

    let seconds = |samples: u64| decimal(samples as f64 / header.rate_hz, 9);
    let row = |sample: u64, n_samples: u64, kind: String, further: Vec<String>| {
        let mut cells = vec![
            seconds(sample),
            seconds(n_samples),
            kind,
            sample.to_string(),
        ];
        cells.extend(further);
        cells.resize(columns.len(), UNKNOWN.into());
        (sample, cells)
    };
    let of_events = header.events.iter().map(|event| {
        let label = label_cell(&event.exported_label());
        row(event.sample, event.n_samples, label, Vec::new())
    });
    let of_trials = trials.iter().map(|trial| {
        let values = names.iter().map(|&name| match trial.values.get(name) {
            Some(Value::String(text)) => cell(text),
            Some(number) => number.to_string(),
            None => UNKNOWN.into(),
        });
        let further = std::iter::once(cell(&trial.class)).chain(values).collect();
        let kind = if trial.void { "void_trial" } else { "trial" };
        row(trial.sample, trial.n_samples, kind.into(), further)
    });
    let mut rows: Vec<_> = of_events.chain(of_trials).collect();
    rows.sort_by_key(|(sample, _)| *sample);
    let columns: Vec<&str> = columns.iter().map(String::as_str).collect();
    table(&columns, rows.into_iter().map(|(_, cells)| cells))
}

pub(super) fn event_columns(trials: &[TrialValues]) -> Value {
    let trial_type = "The marker. BAD_gap/lost and BAD_gap/impedance cover samples that are not \
        EEG; at BAD_gap/cut time passed without samples. void/void_CLASS stands in place \
        of the cue of a trial that the system spoilt or cut off: leave that trial out.";
    let mut columns = json!({
        "trial_type": {"Description": trial_type},
        "sample": {"Description": "The sample at the onset, counted from 0"},
    });
    if !trials.is_empty() {
        columns[CLASS] = json!({"Description": "The class, in rows of type trial or void_trial"});
    }
    for name in value_names(trials) {
        columns[column_of(name)] =
            json!({"Description": "A value that the protocol gave the trial"});
    }
    columns
}

/// A label keeps its quotes, as it may be JSON. It is itself quoted only where a reader would
/// otherwise lose them or run on into the next row.
fn label_cell(label: &str) -> String {
    let label = guarded(label);
    match label.starts_with('"') || label.matches('"').count() % 2 == 1 {
        true => format!("\"{}\"", label.replace('"', "\"\"")),
        false => label.into_owned(),
    }
}
