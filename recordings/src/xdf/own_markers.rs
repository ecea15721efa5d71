//! What the markers of inion's own stream mean.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use crate::{Header, labels, store};

/// Turns markers, each at its sample, into events.
pub(super) fn add_events(markers: Vec<(f64, &str)>, path: &Path, header: &mut Header) {
    let mut markers: Vec<(f64, Cow<str>)> = (markers.into_iter())
        .map(|(position, label)| (position, label.into()))
        .collect();
    set_apart_by_journal(&mut markers, path);
    void_unfinished_trial(&mut markers, path);
    let places = markers.iter().map(|(at, label)| (*at as u64, &**label));
    let void = void_cues(places);
    for (position, label) in &markers {
        if let Some((kind, n_samples)) = labels::stored_gap(label) {
            header.add_event_near(*position, n_samples as f64, &labels::exported(kind));
        } else if label.starts_with("BAD_gap/") {
            header.add_event_near(*position, 0.0, &labels::outside(label));
        } else if !void.contains(&(*position as u64, label.to_string())) {
            header.add_event_near(*position, 0.0, label);
        }
    }
}

/// The cues that have a `void/CLASS` in the same place, which then stands for them alone.
pub(super) fn void_cues<'a>(
    markers: impl Iterator<Item = (u64, &'a str)>,
) -> BTreeSet<(u64, String)> {
    let cue = |(place, label): (u64, &str)| {
        Some((place, format!("cue/{}", label.strip_prefix("void/")?)))
    };
    markers.filter_map(cue).collect()
}

/// A session that was killed, and not resumed, could not mark the trial that was under way. That
/// is the last cue, if its run has no end and the session's outputs have no trial that covers it.
fn void_unfinished_trial(markers: &mut Vec<(f64, Cow<str>)>, recording: &Path) {
    let last = |prefix: &str| {
        let found = markers
            .iter()
            .filter(|(_, label)| label.starts_with(prefix));
        found.max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let (Some((at, cue)), Some((run_at, _))) = (last("cue/"), last("run-start/")) else {
        return;
    };
    let is_over = |prefix| last(prefix).is_some_and(|(end, _)| end >= at);
    let is_open = run_at <= at && !is_over("run-end") && !is_over("void/");
    let trial_end = |line: Value| {
        let output = &line["output"];
        (output.get("trial").or(output.get("void")))?["end"].as_u64()
    };
    if is_open
        && let Some(lines) = lines_beside(recording, store::OUTPUTS, "\"class\":\"")
        && lines.filter_map(trial_end).all(|end| end <= *at as u64)
    {
        markers.push((*at, cue.replacen("cue/", "void/", 1).into()));
    }
}

/// inion 0.1.0 stored outside markers as they came, and only the journal tells them from its own.
/// Cues are left as they are: one marker was stored for an outside `cue/CLASS` and the cue it gave.
fn set_apart_by_journal(markers: &mut [(f64, Cow<str>)], recording: &Path) {
    let mut outside = outside_markers(recording);
    outside.retain(|(_, text)| labels::outside(text) != *text && !text.starts_with("cue/"));
    if outside.is_empty() {
        return;
    }
    let stored: BTreeSet<(u64, String)> = (markers.iter())
        .map(|(position, label)| (*position as u64, label.to_string()))
        .collect();
    outside.retain(|(at, text)| !stored.contains(&(*at, labels::outside(text).into())));
    for (position, label) in markers {
        if outside.remove(&(*position as u64, label.to_string())) {
            *label = labels::outside(label).into_owned().into();
        }
    }
}

fn outside_markers(recording: &Path) -> BTreeSet<(u64, String)> {
    let marker = |line: Value| {
        let event = &line["entry"]["event"];
        Some((
            event["at"].as_u64()?,
            event["what"]["Marker"].as_str()?.into(),
        ))
    };
    let lines = lines_beside(recording, store::JOURNAL, "\"Marker\"");
    lines.into_iter().flatten().filter_map(marker).collect()
}

/// The lines of a session's log that contain some text. None, unless the recording lies in a
/// session's folder.
fn lines_beside(
    recording: &Path,
    log: &str,
    text: &'static str,
) -> Option<impl Iterator<Item = Value> + use<>> {
    let path = recording.with_file_name(log);
    if !recording.ends_with(store::RECORDING) || !path.is_file() {
        return None;
    }
    Some(store::Lines::open(&path).ok()?.containing(text))
}
