//! What a session knows beyond its recording: trials, runs, notes and the quality of channels.

use std::{collections::BTreeMap, ops::Range};

use anyhow::Result;
use inion_api::{
    plugin::Span,
    status::{self, Channel, Run, Trial, VoidReason},
};
use inion_engine::{archive::Archive, journal::Entry};
use inion_recordings::export::{Bids, Quality};
use inion_study::Scores;
use serde_json::{Map, Value, json};

use super::values::{is_trial, trials_with_values};

pub type Row = Map<String, Value>;

pub const SESSION_COLUMNS: &[&str] = &["subject", "visit", "session", "profile", "simulated"];
pub const TRIAL_COLUMNS: &[&str] = &[
    "run",
    "run_name",
    "run_state",
    "training",
    "trial",
    "onset_s",
    "duration_s",
    "class",
    "verdict",
    "correct",
    "note",
];
pub const RUN_COLUMNS: &[&str] = &[
    "run", "run_name", "state", "training", "shadow", "trials", "correct", "accuracy", "note",
];

/// What the table of trials has a row for.
#[derive(Default)]
struct Listed {
    trial: Trial,
    void: Option<VoidReason>,
    values: BTreeMap<String, Value>,
}

/// In order. Only a trial that counts has a number. One whose class the profile does not have is
/// never scored, and is listed if it has values.
fn list_trials(archive: &Archive, scores: &Scores, with_cut_off: bool) -> Result<Vec<Listed>> {
    let unscored = |run, class: &str, start, end| Trial {
        run,
        start,
        end,
        class: class.into(),
        ..Trial::default()
    };
    let valid = scores.trials.iter().map(|trial| Listed {
        trial: trial.clone(),
        ..Listed::default()
    });
    let void = (scores.void_trials.iter()).filter(|void| void.completed || with_cut_off);
    let void = void.map(|void| Listed {
        trial: unscored(void.run, &void.class, void.start, void.end),
        void: Some(void.reason),
        ..Listed::default()
    });
    let mut listed: Vec<Listed> = valid.chain(void).collect();
    let plan = &archive.manifest.plan;
    for valued in trials_with_values(archive)? {
        let (start, end) = (valued.sample, valued.sample + valued.n_samples);
        let own = listed.iter_mut().find(|Listed { trial, values, .. }| {
            values.is_empty() && is_trial(&valued, &trial.class, Span::new(trial.start, trial.end))
        });
        if let Some(own) = own {
            own.values = valued.values;
        } else if !plan.classes.contains(&valued.class)
            && let Some(run) = (scores.runs.iter()).rfind(|run| run.start_s <= plan.seconds(start))
        {
            listed.push(Listed {
                trial: unscored(run.number, &valued.class, start, end),
                void: None,
                values: valued.values,
            });
        }
    }
    listed.sort_by_key(|one| (one.trial.run, one.trial.start));
    Ok(listed)
}

/// A trial gets the notes from its start until the next trial, or the end of its run. A void trial
/// that was cut off has a row only if `with_cut_off`.
pub fn trials(archive: &Archive, with_cut_off: bool) -> Result<Vec<Row>> {
    let scores = Scores::read(archive)?;
    let (runs, trials) = (&scores.runs, list_trials(archive, &scores, with_cut_off)?);
    let (notes, rate_hz) = (Notes::of(archive)?, archive.manifest.plan.rate_hz);
    let rows = trials.iter().enumerate().map(|(index, listed)| {
        let Listed {
            trial,
            void,
            values,
        } = listed;
        let counts = trial.number > 0;
        let run = runs.iter().find(|run| run.number == trial.run);
        let (onset_s, end_s) = (trial.start as f64 / rate_hz, trial.end as f64 / rate_hz);
        let next = trials.get(index + 1).map(|next| &next.trial);
        let until_s = match next.filter(|next| next.run == trial.run) {
            Some(next) => next.start as f64 / rate_hz,
            None => run.map_or(end_s, |run| end_s.max(run.start_s + run.seconds)),
        };
        let mut row = row(
            archive,
            json!({
                "run": trial.run,
                "run_name": run.map(|run| &run.name),
                "run_state": run.map(|run| run.state),
                "training": run.map(|run| run.training),
                "trial": counts.then_some(trial.number),
                "onset_s": onset_s,
                "duration_s": end_s - onset_s,
                "class": trial.class,
                "verdict": trial.verdict,
                "correct": trial.correct,
                "note": notes.during(onset_s..until_s),
                "score": trial.score,
                "seconds": trial.seconds,
                "plugin": trial.plugin,
                "start_sample": trial.start,
                "end_sample": trial.end,
                "gap": trial.gap || *void == Some(VoidReason::LostSignal),
                "dropped_frames": counts.then_some(trial.dropped_frames),
                "void": void.is_some(),
                "void_reason": void,
            }),
        );
        for (name, value) in values {
            add_column(&mut row, "value", name, value.clone());
        }
        row
    });
    Ok(rows.collect())
}

/// A run gets the notes until the next run, and the first one those before it too. A run that a
/// shadow decoded as well has a second row.
pub fn runs(archive: &Archive) -> Result<Vec<Row>> {
    let runs = Scores::read(archive)?.runs;
    let notes = Notes::of(archive)?;
    let mut rows = Vec::new();
    for (index, run) in runs.iter().enumerate() {
        let from_s = if index == 0 { 0.0 } else { run.start_s };
        let until_s = runs
            .get(index + 1)
            .map_or(f64::INFINITY, |next| next.start_s);
        let note = notes.during(from_s..until_s);
        rows.push(run_row(archive, run, false, &note));
        let shadow = run.shadow.iter().filter(|shadow| shadow.decisions > 0);
        rows.extend(shadow.map(|shadow| run_row(archive, shadow, true, &note)));
    }
    Ok(rows)
}

fn run_row(archive: &Archive, run: &Run, shadow: bool, note: &str) -> Row {
    let mut row = row(archive, json!(run));
    row.retain(|key, _| !["number", "name", "confusion", "metrics"].contains(&key.as_str()));
    let own = [
        ("run", json!(run.number)),
        ("run_name", json!(run.name)),
        ("plugins", json!(run.plugins.join("+"))),
        ("shadow", json!(shadow)),
        ("note", json!(note)),
    ];
    row.extend(own.map(|(key, value)| (key.to_owned(), value)));
    for (name, value) in &run.metrics {
        add_column(&mut row, "metric", name, json!(value));
    }
    row
}

/// A plugin's column gets a prefix if its name is taken.
fn add_column(row: &mut Row, prefix: &str, name: &str, value: Value) {
    let mut key = name.to_owned();
    while row.contains_key(&key) {
        key = format!("{prefix}_{key}");
    }
    row.insert(key, value);
}

/// The session's own columns, and then the fields of an object.
fn row(archive: &Archive, fields: Value) -> Row {
    let manifest = &archive.manifest;
    let session = archive
        .folder
        .file_name()
        .unwrap_or_default()
        .to_string_lossy();
    let values = [
        json!(manifest.subject),
        json!(manifest.visit),
        json!(session),
        json!(manifest.profile),
        json!(manifest.simulated),
    ];
    let mut row: Row = SESSION_COLUMNS
        .iter()
        .map(|&key| key.into())
        .zip(values)
        .collect();
    if let Value::Object(fields) = fields {
        row.extend(fields);
    }
    row
}

/// The operator's notes, each with its time in seconds of signal.
struct Notes(Vec<(f64, String)>);

impl Notes {
    fn of(archive: &Archive) -> Result<Self> {
        let mut notes = Vec::new();
        for line in archive.journal()? {
            let line = line?;
            if let Entry::Note(text) = line.entry {
                notes.push((line.at as f64 / archive.manifest.plan.rate_hz, text));
            }
        }
        Ok(Self(notes))
    }

    fn during(&self, span_s: Range<f64>) -> String {
        let within = self.0.iter().filter(|(at_s, _)| span_s.contains(at_s));
        within
            .map(|(_, text)| text.as_str())
            .collect::<Vec<_>>()
            .join(" | ")
    }
}

pub fn bids(archive: &Archive) -> Result<Bids> {
    let mut checks: Vec<Vec<Channel>> = Vec::new();
    for line in archive.journal()? {
        if let Entry::Channels(channels) = line?.entry {
            checks.push(channels);
        }
    }
    let manifest = &archive.manifest;
    let quality = manifest.plan.channels.iter().filter_map(|channel| {
        let checks = checks
            .iter()
            .flatten()
            .filter(|check| check.name == channel.name);
        quality(&checks.collect::<Vec<_>>())
    });
    Ok(Bids {
        subject: manifest.subject.clone(),
        session: Some(format!("{:02}", manifest.visit)),
        task: manifest.profile.clone(),
        device: Some(manifest.device.clone()),
        quality: quality.collect(),
        trials: trials_with_values(archive)?,
        ..Bids::default()
    })
}

/// A channel is bad if the operator left it excluded, or if at least half of the checks found it
/// flat, railed or bridged. Lesser faults are only described.
fn quality(checks: &[&Channel]) -> Option<Quality> {
    let last = checks.last()?;
    let mut found: Vec<status::Quality> = checks.iter().map(|check| check.quality).collect();
    found.retain(|&quality| quality != status::Quality::Unknown);
    found.sort();
    if found.is_empty() && !last.excluded {
        return None;
    }
    let mut parts: Vec<String> = found
        .chunk_by(|a, b| a == b)
        .map(|same| {
            format!(
                "{} in {} of {} checks",
                same[0].word(),
                same.len(),
                found.len()
            )
        })
        .collect();
    parts.extend(last.excluded.then(|| "excluded by the operator".into()));
    let impedance_kohm = checks.iter().rev().find_map(|check| check.impedance_kohm);
    parts.extend(impedance_kohm.map(|kohm| format!("{kohm:.1} kOhm")));
    let n_bad = found.iter().filter(|quality| quality.is_bad()).count();
    Some(Quality {
        channel: last.name.clone(),
        good: !last.excluded && 2 * n_bad < found.len(),
        description: parts.join("; "),
    })
}

#[cfg(test)]
mod tests {
    use status::Quality::{Flat, Good, Mains, Unknown};

    use super::*;

    #[test]
    fn a_channel_is_bad_from_half_of_its_checks_on() {
        let judge = |found: &[status::Quality]| {
            let checks: Vec<Channel> = found
                .iter()
                .map(|&quality| Channel {
                    quality,
                    ..Channel::default()
                })
                .collect();
            quality(&checks.iter().collect::<Vec<_>>()).map(|quality| quality.good)
        };
        assert_eq!(judge(&[Unknown]), None);
        assert_eq!(judge(&[Flat, Mains, Good]), Some(true));
        assert_eq!(judge(&[Unknown, Good, Flat]), Some(false));
    }
}
