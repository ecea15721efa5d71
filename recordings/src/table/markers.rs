//! Events from the columns of a table.

use super::plan::{Column, Plan};
use super::top::is_missing;
use crate::events::{EventList, Usage};
use crate::export::spreadsheet::{split_labels, unguarded};
use crate::header::MAX_EVENTS;
use crate::text::rows::{Decimal, Rows};
use crate::triggers::{are_too_many, most_common, too_many_changes};
use crate::{Event, Header};

/// The changes that are kept of all columns together.
const MAX_CHANGES: usize = 8 * MAX_EVENTS;

/// The columns that mark events.
pub(super) fn columns_of(plan: &Plan) -> impl Iterator<Item = usize> {
    (0..plan.columns.len()).filter(|&index| {
        matches!(
            plan.columns[index],
            Column::Marker | Column::Stimulations(_) | Column::Events
        )
    })
}

/// An event whose place and length wait for the rate.
struct Timed {
    sample: u64,
    delay_s: f64,
    duration_s: f64,
    label: String,
}

/// One column of events.
struct Track {
    index: usize,
    column: Column,
    /// The last cell, as it was written.
    cell: String,
    /// Where each new label began, the empty one too.
    changes: Vec<(u64, String)>,
    timed: Vec<Timed>,
}

pub(super) struct Markers {
    tracks: Vec<Track>,
    decimal: Decimal,
    /// How many changes or events a track may hold.
    room: usize,
    /// The Cyton's pins share their bytes with its accelerometer and its analogue inputs.
    pins_are_digital: bool,
    /// The column that numbers the trials, and its last cell.
    trial: Option<(usize, String)>,
}

impl Markers {
    pub fn new(plan: &Plan, decimal: Decimal) -> Self {
        let pins = (0..plan.columns.len()).filter(|&it| matches!(plan.columns[it], Column::Pin(_)));
        // Some programs add a column without a name when their first marker arrives.
        let unnamed = plan.columns.len();
        let tracks = columns_of(plan).chain([unnamed]).chain(pins);
        let tracks = Vec::from_iter(tracks.map(|index| Track {
            index,
            column: plan.columns.get(index).cloned().unwrap_or(Column::Marker),
            cell: String::new(),
            changes: vec![(0, String::new())],
            timed: Vec::new(),
        }));
        Self {
            room: (MAX_CHANGES / tracks.len()).min(2 * MAX_EVENTS + 2),
            tracks,
            decimal,
            pins_are_digital: true,
            trial: plan.trial().map(|column| (column, String::new())),
        }
    }

    pub fn push(&mut self, sample: u64, row: &Rows) {
        // Two trials in a row may have the same label, and are still two.
        let is_new_trial = self.trial.as_mut().is_some_and(|(column, last)| {
            let cell = row.cell(*column);
            *last != cell && !std::mem::replace(last, cell.into_owned()).is_empty()
        });
        for track in &mut self.tracks {
            let (cell, is_pin) = (
                row.cell(track.index),
                matches!(track.column, Column::Pin(_)),
            );
            if !is_pin && !matches!(track.column, Column::Marker) {
                track.add_list(sample, row, self.decimal, self.room);
            } else if (cell != track.cell || is_new_trial) && (!is_pin || self.pins_are_digital) {
                let label = label(&cell, self.decimal);
                self.pins_are_digital &= !is_pin || label.is_empty() || label == "1";
                let is_new = track.changes.last().is_none_or(|last| last.1 != label);
                if (is_new || (is_new_trial && !is_pin)) && track.changes.len() < self.room {
                    track.changes.push((sample, label));
                }
                track.cell = cell.into_owned();
            }
        }
    }

    /// Takes the events of a row that lies before `sample` and is none itself. False if it has none.
    pub fn push_between(&mut self, sample: u64, row: &Rows) -> bool {
        let mut has_event = false;
        for track in &mut self.tracks {
            let label = label(&row.cell(track.index), self.decimal);
            if !label.is_empty() && !matches!(track.column, Column::Pin(_)) {
                has_event = true;
                track.add_list(sample, row, self.decimal, self.room);
            }
        }
        has_event
    }

    /// Needs the header's length and rate.
    pub fn finish(self, plan: &Plan, header: &mut Header) -> Vec<EventList> {
        let mut lists = Vec::new();
        for track in self.tracks {
            let (name, is_pin) = (
                plan.title(track.index),
                matches!(track.column, Column::Pin(_)),
            );
            if is_pin && !self.pins_are_digital {
                continue;
            }
            if track.changes.len().max(track.timed.len()) >= self.room {
                header.warn(format!(
                    "{name} has too many events: the later ones were left out"
                ));
            }
            let mut events = track.lasting_events(&name, self.room, header);
            events.extend(track.timed.iter().map(|event| {
                let position = event.sample as f64 + event.delay_s * header.rate_hz;
                Event::near(position, event.duration_s * header.rate_hz, &event.label)
            }));
            if track.index == plan.columns.len() {
                if events.is_empty() {
                    continue;
                }
                header.warn(format!("{name} has no name, and was read as events"));
            }
            let usage = match track.column {
                Column::Pin(_) => Usage::Triggers,
                Column::Events => Usage::Verbatim,
                _ => Usage::Always,
            };
            lists.push(EventList::new(name, events, usage));
        }
        lists
    }
}

impl Track {
    /// Adds each event that the row lists as one of its own.
    fn add_list(&mut self, sample: u64, row: &Rows, decimal: Decimal, room: usize) {
        let cell = row.cell(self.index);
        if cell.is_empty() {
            return;
        }
        let seconds = |column: usize, separator: char| -> Vec<f64> {
            let parts = row.cell(column);
            let parts = parts.split(separator);
            parts.map(|it| decimal.number(it).unwrap_or(0.0)).collect()
        };
        let (labels, delays, durations): (Vec<String>, Vec<f64>, _) = match self.column {
            Column::Stimulations([time, dates, durations]) => {
                let now_s = decimal.number(&row.cell(time)).unwrap_or(0.0);
                let delays = seconds(dates, ':').into_iter().map(|time_s| time_s - now_s);
                let ids = cell.split(':').map(|id| label(id, decimal));
                (ids.collect(), delays.collect(), seconds(durations, ':'))
            }
            Column::Events => {
                let labels = split_labels(unguarded(&cell));
                (labels, Vec::new(), seconds(self.index + 1, '|'))
            }
            _ => (vec![label(&cell, decimal)], Vec::new(), Vec::new()),
        };
        let labels = labels.into_iter().take(room - self.timed.len());
        self.timed
            .extend(labels.enumerate().map(|(place, label)| Timed {
                sample,
                delay_s: delays.get(place).copied().unwrap_or(0.0),
                duration_s: durations.get(place).copied().unwrap_or(0.0),
                label,
            }));
    }

    /// A label on several rows in a row is one event that lasts.
    fn lasting_events(&self, name: &str, room: usize, header: &mut Header) -> Vec<Event> {
        let n_seen = match self.changes.last() {
            Some((sample, _)) if self.changes.len() >= room => *sample,
            _ => header.n_samples,
        };
        if are_too_many(self.changes.len(), n_seen) {
            header.warn(too_many_changes(name));
            return Vec::new();
        }
        let ends = self.changes.iter().skip(1).map(|change| change.0);
        let levels = self.changes.iter().zip(ends.chain([n_seen]));
        let levels = levels.map(|((start, label), end)| (*start, end, label.clone()));
        let levels: Vec<_> = levels.filter(|(start, end, _)| start < end).collect();
        let (common, n_common) = most_common(&levels).unwrap_or_default();

        if matches!(self.column, Column::Pin(_)) {
            let pin = name
                .rsplit('(')
                .next()
                .unwrap_or(name)
                .trim_end_matches(')');
            let presses = levels.iter().filter(|(.., level)| level != common);
            return Vec::from_iter(
                presses.map(|(start, end, _)| Event::lasting(*start, *end, pin)),
            );
        }
        let rests_at_minus_one = common == "-1" && 10 * n_common >= 9 * n_seen;
        let is_rest = |label: &str| label.is_empty() || (rests_at_minus_one && label == "-1");
        let codes = levels.iter().filter(|(.., label)| !is_rest(label));
        Vec::from_iter(codes.map(|(start, end, label)| Event::lasting(*start, *end, label)))
    }
}

/// `2.0` is the code `2`; zero and missing values are no event.
fn label(cell: &str, decimal: Decimal) -> String {
    match decimal.number(cell) {
        _ if is_missing(cell) => String::new(),
        Some(0.0) => String::new(),
        Some(code) if !cell.starts_with('(') => code.to_string(),
        _ => cell.to_owned(),
    }
}
