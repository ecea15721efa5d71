//! The sidecars of a recording in a BIDS data set: its events, channel types and bad channels.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;

use crate::channel::Verdict;
use crate::decoder::Opened;
use crate::events::{EventList, Usage};
use crate::export::spreadsheet::unguarded;
use crate::header::{MAX_EVENTS, some_of};
use crate::{ChannelKind, Event, ReadOptions, text};

const MAX_JSON_BYTES: u64 = 1 << 20;
/// The columns that may name an event, the most telling first.
const LABEL_COLUMNS: [&str; 5] = ["trial_type", "value", "event_type", "type", "stim_type"];
const TIME_COLUMNS: [&str; 3] = ["onset", "duration", "sample"];

/// Adds what the sidecars say, if `path` is named as in BIDS. A faulty sidecar gives a warning.
pub(crate) fn apply_sidecars(path: &Path, opened: &mut Opened, options: &ReadOptions) {
    let Some(name) = FileName::of(path).filter(FileName::is_recording) else {
        return;
    };
    let mut rate_hz = opened.header.rate_hz;
    let mut with = |suffix: &str, apply: &mut dyn FnMut(&Path, &mut Opened) -> Result<()>| {
        if let Some(sidecar) = name.sidecar(path, suffix)
            && let Err(error) = apply(&sidecar, opened)
        {
            let warning = format!("its sidecar {suffix} was not used: {error:#}");
            opened.header.warn(warning);
        }
    };
    with("eeg.json", &mut |sidecar, opened| {
        match stated_rate_hz(sidecar)? {
            // Events keep their samples when the user corrects the rate.
            Some(stated_hz) if options.rate_hz.is_some() => rate_hz = stated_hz,
            Some(stated_hz) if (stated_hz / rate_hz - 1.0).abs() > 1e-3 => {
                opened.header.warn(format!(
                    "the file's rate of {rate_hz} Hz is used, but its sidecar states \
                     {stated_hz} Hz; --rate sets another"
                ));
            }
            _ => {}
        }
        Ok(())
    });
    with("channels.tsv", &mut |sidecar, opened| {
        apply_channels(&Table::read(sidecar)?, opened)
    });
    with("events.tsv", &mut |sidecar, opened| {
        apply_events(&Table::read(sidecar)?, rate_hz, opened, options)
    });
}

/// Such as `sub-01_task-mi_eeg.edf`: entities, and then a suffix.
struct FileName {
    entities: BTreeSet<String>,
    suffix: String,
}

impl FileName {
    fn of(path: &Path) -> Option<Self> {
        let mut parts = path.file_name()?.to_str()?.rsplit('_').map(String::from);
        Some(Self {
            suffix: parts.next()?,
            entities: parts.collect(),
        })
    }

    fn is_recording(&self) -> bool {
        self.suffix.starts_with("eeg.") && self.entities.iter().any(|it| it.starts_with("sub-"))
    }

    /// By the inheritance principle: the nearest one that has no entity which the recording lacks.
    fn sidecar(&self, recording: &Path, suffix: &str) -> Option<PathBuf> {
        let folder = crate::folder_of(recording).canonicalize().ok()?;
        let mut above = folder.ancestors().take(4);
        let root = above.position(|it| it.join("dataset_description.json").is_file());
        let mut folders = folder.ancestors().take(root.unwrap_or(0) + 1);
        folders.find_map(|folder| {
            let fitting = folder.read_dir().ok()?.flatten().filter_map(|entry| {
                let name = Self::of(&entry.path())?;
                let fits = name.suffix == suffix && name.entities.is_subset(&self.entities);
                fits.then(|| (name.entities.len(), entry.path()))
            });
            fitting.max().map(|(_, path)| path)
        })
    }
}

fn stated_rate_hz(sidecar: &Path) -> Result<Option<f64>> {
    let settings: Value = serde_json::from_str(&text::read(sidecar, MAX_JSON_BYTES)?)?;
    Ok(settings["SamplingFrequency"].as_f64())
}

struct Table {
    /// In lower case.
    names: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    fn read(path: &Path) -> Result<Self> {
        let mut rows = text::table(path)?.into_iter();
        let names = rows.next().unwrap_or_default();
        let plain = |name: &String| name.to_lowercase().replace(' ', "_");
        Ok(Self {
            names: names.iter().map(plain).collect(),
            rows: rows.collect(),
        })
    }

    fn require(&self, name: &str) -> Result<()> {
        let found = self.names.iter().find(|it| *it == name).map(drop);
        found.with_context(|| format!("it has no column `{name}`"))
    }

    /// None if the cell is empty or `n/a`, or if there is no such column.
    fn cell<'a>(&self, row: &'a [String], name: &str) -> Option<&'a str> {
        let cell = &row[self.names.iter().position(|it| it == name)?];
        (!cell.is_empty() && !cell.eq_ignore_ascii_case("n/a")).then(|| unguarded(cell))
    }

    fn number(&self, row: &[String], name: &str) -> Option<f64> {
        let number: f64 = self.cell(row, name)?.parse().ok()?;
        number.is_finite().then_some(number)
    }
}

fn apply_channels(table: &Table, opened: &mut Opened) -> Result<()> {
    table.require("name")?;
    let plain = |name: &str| name.trim().trim_end_matches('.').to_lowercase();
    let names = opened.channels.iter().map(|channel| plain(&channel.name));
    let places: BTreeMap<String, usize> = names.zip(0..opened.channels.len()).rev().collect();
    let mut unknown = Vec::new();
    for row in &table.rows {
        let name = table.cell(row, "name").unwrap_or_default();
        let Some(&place) = places.get(&plain(name)) else {
            unknown.push(name);
            continue;
        };
        let channel = &mut opened.channels[place];
        let status = table.cell(row, "status");
        channel.is_bad |= status.is_some_and(|status| status.eq_ignore_ascii_case("bad"));
        if channel.unit.is_empty() {
            channel.unit = table.cell(row, "units").unwrap_or_default().into();
        }
        let Some(declared) = table.cell(row, "type") else {
            continue;
        };
        let kind = ChannelKind::from_type(declared).unwrap_or(ChannelKind::Other);
        // BIDS has no type for a motion sensor in an EEG file.
        let is_motion = ChannelKind::from_name(name) == Some(ChannelKind::Motion);
        if kind == ChannelKind::Eeg {
            (channel.kind, channel.settled) = (Some(kind), None);
        } else if !(kind == ChannelKind::Other && is_motion) {
            channel.settled = Some(Verdict::new(kind, "its type in channels.tsv"));
        }
    }
    if !unknown.is_empty() {
        opened.header.warn(format!(
            "channels.tsv lists channels that the file lacks: {}",
            some_of(&unknown)
        ));
    }
    Ok(())
}

fn apply_events(
    table: &Table,
    rate_hz: f64,
    opened: &mut Opened,
    options: &ReadOptions,
) -> Result<()> {
    table.require("onset")?;
    let timed = table.rows.iter().filter_map(|row| {
        let length = table.number(row, "duration").unwrap_or(0.0) * rate_hz;
        Some((&row[..], table.number(row, "onset")? * rate_hz, length))
    });
    let timed: Vec<_> = timed.collect();
    if timed.len() < table.rows.len() {
        opened.header.warn(format!(
            "{} rows of events.tsv have no onset, and were left out",
            table.rows.len() - timed.len()
        ));
    }
    let events_by = |label: &dyn Fn(&[String]) -> Option<String>| {
        let events = timed.iter().filter_map(|&(row, position, length)| {
            Some(Event::near(position, length, &label(row)?))
        });
        Vec::from_iter(events.take(MAX_EVENTS + 1))
    };

    // As in MNE-BIDS, a trial type with several values is told apart by them.
    let both = |row| table.cell(row, "trial_type").zip(table.cell(row, "value"));
    let mut values: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for (kind, value) in table.rows.iter().filter_map(|row| both(row)) {
        values.entry(kind).or_default().insert(value);
    }
    let events = events_by(&|row| {
        let label = LABEL_COLUMNS.iter().find_map(|name| table.cell(row, name));
        let label = label.unwrap_or("event");
        let is_split = values.get(label).is_some_and(|values| values.len() > 1);
        Some(match table.cell(row, "value").filter(|_| is_split) {
            Some(value) => format!("{label}/{value}"),
            None => label.to_owned(),
        })
    });

    let others = (table.names.iter()).filter(|name| !TIME_COLUMNS.contains(&name.as_str()));
    let others: Vec<&String> = others.collect();
    if others.len() > 1 {
        opened.header.note(format!(
            "--events COLUMN labels the events by one column of events.tsv: {}",
            some_of(&others)
        ));
    }
    if options.events.is_empty() {
        set_aside_own_events(&events, opened);
    }
    let list = EventList::new("events.tsv", events, Usage::Always);
    opened.lists.push(list);
    for name in others {
        let events = match options.wants_events_of(name) {
            true => events_by(&|row| table.cell(row, name).map(String::from)),
            false => Vec::new(),
        };
        let list = EventList::new(name, events, Usage::Never);
        opened.lists.push(list);
    }
    Ok(())
}

/// The sidecar replaces the file's own events, which are mostly the same under other names.
fn set_aside_own_events(listed: &[Event], opened: &mut Opened) {
    let samples: BTreeSet<u64> = listed.iter().map(|event| event.sample).collect();
    let is_listed = |event: &Event| {
        let near = event.sample.saturating_sub(1)..=event.sample.saturating_add(1);
        samples.range(near).next().is_some()
    };
    for list in &mut opened.lists {
        if samples.is_empty() || !matches!(list.usage, Usage::Always | Usage::Verbatim) {
            continue;
        }
        list.usage = Usage::Never;
        let advice = format!("--events {} reads the file's own", list.name);
        match list.markers().filter(|event| !is_listed(event)).count() {
            0 => (opened.header).note(format!("the events are those of events.tsv; {advice}")),
            count => opened.header.warn(format!(
                "the events are those of events.tsv, which lacks {count} of the file's; {advice}"
            )),
        }
    }
}
