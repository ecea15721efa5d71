//! What a session knows beyond its recording: trials, runs, notes and the quality of channels.

use std::ops::Range;

use anyhow::Result;
use inion_api::status::{self, Channel, Run, Trial, VoidReason};
use inion_engine::{archive::Archive, journal::Entry};
use inion_recordings::export::{Bids, Quality};
use inion_study::Scores;
use serde_json::{Map, Value, json};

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

/// A trial gets the notes from its start until the next trial, or the end of its run. A void trial
/// has no number and no verdict; one that was cut off has a row only if `with_cut_off`.
pub fn trials(archive: &Archive, with_cut_off: bool) -> Result<Vec<Row>> {
    let Scores {
        runs,
        trials: valid,
        void_trials,
    } = Scores::read(archive)?;
    let mut trials: Vec<(Trial, Option<VoidReason>)> =
        valid.into_iter().map(|trial| (trial, None)).collect();
    for void in void_trials {
        let trial = Trial {
            run: void.run,
            start: void.start,
            end: void.end,
            class: void.class,
            ..Trial::default()
        };
        if void.completed || with_cut_off {
            trials.push((trial, Some(void.reason)));
        }
    }
    trials.sort_by_key(|(trial, _)| (trial.run, trial.start));
    let (notes, rate_hz) = (Notes::of(archive)?, archive.manifest.plan.rate_hz);
    let rows = trials.iter().enumerate().map(|(index, (trial, void))| {
        let run = runs.iter().find(|run| run.number == trial.run);
        let (onset_s, end_s) = (trial.start as f64 / rate_hz, trial.end as f64 / rate_hz);
        let until_s = match trials
            .get(index + 1)
            .filter(|(next, _)| next.run == trial.run)
        {
            Some((next, _)) => next.start as f64 / rate_hz,
            None => run.map_or(end_s, |run| end_s.max(run.start_s + run.seconds)),
        };
        row(
            archive,
            json!({
                "run": trial.run,
                "run_name": run.map(|run| &run.name),
                "run_state": run.map(|run| run.state),
                "training": run.map(|run| run.training),
                "trial": void.is_none().then_some(trial.number),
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
                "dropped_frames": void.is_none().then_some(trial.dropped_frames),
                "void": void.is_some(),
                "void_reason": void,
            }),
        )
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
        let key = if row.contains_key(name) {
            format!("metric_{name}")
        } else {
            name.clone()
        };
        row.insert(key, json!(value));
    }
    row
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
