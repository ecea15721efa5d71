//! Events from a channel that carries trigger codes.

use std::collections::BTreeMap;

use crate::header::MAX_EVENTS;
use crate::{Event, Header};

/// The start of a code on a trigger channel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trigger {
    /// Counted from the first value that was pushed.
    pub sample: u64,
    pub label: String,
}

/// Finds the codes of a live trigger channel, at most two samples after they begin.
///
/// The channel rests at 0, and at its first value if that is -1 or has all lines high.
#[derive(Debug, Default)]
pub struct TriggerDecoder {
    levels: Levels,
    first: Option<f64>,
}

impl TriggerDecoder {
    pub fn push(&mut self, value: f64) -> Option<Trigger> {
        let first = *self.first.get_or_insert(value);
        let (sample, level) = self.levels.push(value)?;
        let is_rest = level == 0.0 || (level == first && is_idle(level));
        (!is_rest).then(|| Trigger {
            sample,
            label: level.to_string(),
        })
    }
}

/// The labels in one row of an MNE-LSL annotation stream, which has a channel for each label.
/// A channel holds the annotation's duration in seconds, or -1 if it has none.
pub fn one_hot_labels<S: AsRef<str>>(names: &[S], values: &[f64]) -> Vec<(String, f64)> {
    let set = names.iter().zip(values);
    set.filter(|(_, value)| **value != 0.0 && value.is_finite())
        .map(|(name, value)| (name.as_ref().to_owned(), value.max(0.0)))
        .collect()
}

/// Brain Products writes -1 while nothing happens, and a port with pull-up resistors reads high.
fn is_idle(level: f64) -> bool {
    [-1.0, 255.0, 65_535.0].contains(&level)
}

/// The changes of a port, whose lines may switch a sample apart.
///
/// A level that lasts one sample, between two that last longer, and has only some of the lines
/// that differ between those two switched, is a part of the one change.
#[derive(Debug, Default)]
struct Levels {
    /// The latest four values, the oldest first.
    recent: [f64; 4],
    n_samples: u64,
    told: Option<f64>,
    n_merged: u64,
}

impl Levels {
    /// Gives the sample and level of a change that happened two samples ago.
    fn push(&mut self, value: f64) -> Option<(u64, f64)> {
        // Codes are whole, but for the three decimals that BrainFlow's markers may have.
        // Adding zero turns -0 into 0.
        let latest = Some((value * 1e3).round() / 1e3 + 0.0).filter(|level| level.is_finite());
        let latest = latest.unwrap_or(0.0);
        let [earlier, before, mut level, after] = self.recent;
        if self.n_samples >= 4
            && earlier == before
            && after == latest
            && is_between(before, level, after)
        {
            // A code begins with its first line. Its end does not matter.
            level = after;
            self.n_merged += 1;
        }
        self.recent = [before, level, after, latest];
        self.n_samples += 1;
        let sample = self.n_samples.checked_sub(3)?;
        (self.told.replace(level) != Some(level)).then_some((sample, level))
    }
}

fn is_between(before: f64, level: f64, after: f64) -> bool {
    let is_port = |level: f64| level >= 0.0 && level.fract() == 0.0;
    if level == before || level == after || ![before, level, after].into_iter().all(is_port) {
        return false;
    }
    let [before, level, after] = [before, level, after].map(|level| level as u64);
    // A return to rest between two codes is real.
    level != 0 && (level ^ before) & !(before ^ after) == 0
}

/// Follows one trigger channel of a file, sample by sample.
pub(crate) struct Triggers {
    levels: Levels,
    /// Where each new level began.
    changes: Vec<(u64, f64)>,
    /// How many changes are kept.
    room: usize,
}

impl Triggers {
    /// For one of so many channels, which share the memory for their changes.
    pub fn one_of(n_channels: usize) -> Self {
        Self {
            levels: Levels::default(),
            changes: Vec::new(),
            room: (2 * MAX_EVENTS).min(8 * MAX_EVENTS / n_channels),
        }
    }

    pub fn push(&mut self, value: f64) {
        let change = self.levels.push(value);
        if self.changes.len() < self.room {
            self.changes.extend(change);
        }
    }

    /// Each change to a level other than the resting one is an event, named by its code.
    pub fn events(mut self, name: &str, header: &mut Header) -> Vec<Event> {
        let n_samples = self.levels.n_samples;
        for _ in 0..2 {
            self.push(self.levels.recent[3]);
        }
        if self.changes.len() >= self.room || are_too_many(self.changes.len(), n_samples) {
            header.warn(too_many_changes(name));
            return Vec::new();
        }
        if self.levels.n_merged > 0 {
            header.warn(format!(
                "{name}: {} times its trigger lines switched one sample apart, which was read \
                 as one change",
                self.levels.n_merged
            ));
        }
        let ends = self.changes.iter().skip(1).map(|change| change.0);
        let levels = self.changes.iter().zip(ends.chain([n_samples]));
        let levels = levels.map(|(&(start, level), end)| (start, end, level.to_string()));
        let levels: Vec<(u64, u64, String)> = levels.collect();

        // A port that never reads zero rests at its most common level.
        let reads_zero = levels.iter().any(|(.., label)| label == "0");
        let resting = most_common(&levels)
            .map(|(label, _)| label)
            .filter(|label| !reads_zero || label.parse().is_ok_and(is_idle));
        let codes = levels.iter();
        codes
            .filter(|(.., label)| label != "0" && Some(label.as_str()) != resting)
            .map(|(start, end, label)| Event::lasting(*start, *end, label))
            .collect()
    }
}

/// The label that lasts longest in all, and for how many samples.
pub(crate) fn most_common(levels: &[(u64, u64, String)]) -> Option<(&str, u64)> {
    let mut totals: BTreeMap<&str, u64> = BTreeMap::new();
    for (start, end, label) in levels {
        *totals.entry(label).or_default() += end - start;
    }
    totals.into_iter().max_by_key(|&(_, total)| total)
}

/// Whether a column changes so often that it must be a measurement.
pub(crate) fn are_too_many(n_changes: usize, n_samples: u64) -> bool {
    n_changes > 200 && n_changes as u64 > n_samples / 2
}

pub(crate) fn too_many_changes(name: &str) -> String {
    format!("{name} changes too often to be trigger codes: no events were taken from it")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// As `CODE@SAMPLE`. The live decoder must find the same.
    fn events_of(levels: &[i32]) -> Vec<String> {
        let (mut triggers, mut live) = (Triggers::one_of(1), TriggerDecoder::default());
        levels.iter().for_each(|&level| triggers.push(level.into()));
        let events = triggers.events("Status", &mut Header::default());
        let events = Vec::from_iter(
            events
                .iter()
                .map(|it| format!("{}@{}", it.label, it.sample)),
        );

        let held = levels.iter().chain([&levels[levels.len() - 1]; 2]);
        let found = held.filter_map(|&level| live.push(level.into()));
        let found = Vec::from_iter(found.map(|it| format!("{}@{}", it.label, it.sample)));
        assert_eq!(found, events);
        events
    }

    #[test]
    fn codes_that_touch_are_two_events() {
        assert_eq!(events_of(&[0, 4, 4, 2, 0, 4]), ["4@1", "2@3", "4@5"]);
        assert_eq!(events_of(&[0, 0, 1, 3, 0, 0]), ["1@2", "3@3"]);
        assert_eq!(events_of(&[0, 0, 1, 1, 0, 2, 2]), ["1@2", "2@5"]);
    }

    #[test]
    fn lines_a_sample_apart_are_one_code() {
        assert_eq!(events_of(&[0, 0, 16, 17, 17, 17, 1, 0, 0]), ["17@2"]);
        assert_eq!(events_of(&[0, 0, 1, 1, 3, 2, 2, 0]), ["1@2", "2@4"]);
    }

    #[test]
    fn a_port_may_rest_high_or_at_minus_one() {
        assert_eq!(events_of(&[255, 255, 254, 255]), ["254@2"]);
        assert_eq!(events_of(&[-1, 5, -1, 0, -1, 5, -1]), ["5@1", "5@5"]);
        assert_eq!(events_of(&[0, -1, 0, 0, 1, 0]), ["-1@1", "1@4"]);
    }
}
