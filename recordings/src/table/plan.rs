//! Which program wrote a table, and so what each of its columns is.

use anyhow::{Result, ensure};

use super::top::Top;
use super::unnamed;
use crate::channel::vendors::{Role, Vendor};
use crate::channel::{Declared, MICROVOLTS, Name, microvolts_per, words};
use crate::{ChannelKind, Header, ReadOptions};

const TIME_WORDS: &str =
    "time times timestamp timestamps t ts seconds sec secs ms millis latency zeit temps tiempo";
const COUNTER_WORDS: &str =
    "index sample samples sampleindex counter idx row frame packet package unnamed";
const MARKER_WORDS: &str = "label labels class annotation annotations stimulus cue condition";
const GROUPING_WORDS: &str = "epoch trial subject participant session run block id";

#[derive(Clone, Debug)]
pub(super) enum Column {
    Signal(Declared),
    /// A digital input, which is a channel and may also give events.
    Pin(Declared),
    /// With the seconds in its unit, if known.
    Time(Option<f64>),
    Counter,
    /// A code or a word on the rows that have an event.
    Marker,
    /// OpenViBE's lists of ids, with the columns of the row's time and their dates and durations.
    Stimulations([usize; 3]),
    /// inion's lists of labels, followed by a column of their durations.
    Events,
    /// Known to add nothing, with what it holds.
    Redundant(&'static str),
    /// Left out, with a warning if its cells differ.
    Unknown,
    Empty,
}

pub(super) struct Plan {
    pub names: Vec<String>,
    pub columns: Vec<Column>,
    pub rate_hz: Option<f64>,
    pub is_of_headset: bool,
}

impl Plan {
    /// Also sets the header's format.
    pub fn of(top: &Top, options: &ReadOptions, header: &mut Header) -> Result<Self> {
        header.format = "table".into();
        let names = unnamed::complete_names(top, header);
        let vendor = Vendor::of(&names);
        if let Some(vendor) = vendor.filter(|_| header.format == "table") {
            header.format = vendor.format.clone();
        }
        let mut plan = Self {
            columns: columns_of(top, &names, vendor)?,
            rate_hz: top.stated_rate_hz(),
            is_of_headset: vendor.is_some(),
            names,
        };
        plan.apply_openvibe(top, header)?;
        plan.apply_inion(header);
        plan.apply_flags(top, options);
        plan.fill_in_units(vendor, top.stated_unit());

        if let Some(usual_hz) = vendor.and_then(|vendor| vendor.rate_hz)
            && plan.time().is_none()
            && plan.rate_hz.or(options.rate_hz).is_none()
        {
            header.warn(format!(
                "it states no rate, so the device's {usual_hz} Hz is used; --rate sets another"
            ));
            plan.rate_hz = Some(usual_hz);
        }
        ensure!(
            !plan.channels().is_empty(),
            "none of its columns holds a signal; --kind NAME=eeg names one that does"
        );
        Ok(plan)
    }

    /// Each channel with its column.
    pub fn signals(&self) -> impl Iterator<Item = (usize, &Declared)> {
        let columns = self.columns.iter().enumerate();
        columns.filter_map(|(index, column)| match column {
            Column::Signal(channel) | Column::Pin(channel) => Some((index, channel)),
            _ => None,
        })
    }

    pub fn channels(&self) -> Vec<Declared> {
        self.signals().map(|(_, channel)| channel.clone()).collect()
    }

    /// The time column, and the seconds in its unit if known.
    pub fn time(&self) -> Option<(usize, Option<f64>)> {
        let mut columns = self.columns.iter().enumerate();
        columns.find_map(|(index, column)| match column {
            Column::Time(unit_s) => Some((index, *unit_s)),
            _ => None,
        })
    }

    /// The column that numbers trials or epochs.
    pub fn trial(&self) -> Option<usize> {
        let mut left_out =
            (0..self.columns.len()).filter(|&it| matches!(self.columns[it], Column::Unknown));
        left_out.find(|&column| has_word(&self.names[column], "trial epoch"))
    }

    /// A column's name for the user.
    pub fn title(&self, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => name.clone(),
            None => format!("column {}", column + 1),
        }
    }

    fn find(&self, wanted: &str) -> Option<usize> {
        self.names.iter().position(|name| plain(name) == wanted)
    }

    /// Every column in this range is a channel, whatever it is called.
    fn make_signals(&mut self, range: std::ops::Range<usize>) {
        for column in range {
            self.columns[column] = Column::Signal(channel_named(&self.names[column]));
        }
    }

    fn apply_openvibe(&mut self, top: &Top, header: &mut Header) -> Result<()> {
        let stated = self.names.iter().enumerate().find_map(|(column, name)| {
            Some((column, plain(name).strip_prefix("time:")?.to_owned()))
        });
        if let Some((time, stated)) = stated {
            self.rate_hz = stated
                .strip_suffix("hz")
                .and_then(|rate| rate.trim().parse().ok());
            ensure!(
                self.rate_hz.is_some(),
                "it is an OpenViBE file of spectra or matrices, not of a signal"
            );
            let epoch = self.find("epoch");
            let events = ["event id", "event date", "event duration"].map(|name| self.find(name));
            if let (Some(epoch), Some(ids)) = (epoch, events[0]) {
                self.make_signals(epoch + 1..ids);
                self.columns[epoch] = Column::Redundant("the number of the block");
            }
            self.columns[time] = Column::Time(Some(1.0));
            if let [Some(ids), Some(dates), Some(durations)] = events {
                self.columns[ids] = Column::Stimulations([time, dates, durations]);
                self.columns[dates] = Column::Redundant("the times of the events");
                self.columns[durations] = Column::Redundant("the lengths of the events");
            }
        } else if let Some(column) = self.find("sampling rate") {
            self.rate_hz = top.numbers(column).first().copied();
            if self.find("time (s)") == Some(0) {
                self.make_signals(1..column);
            }
            self.columns[column] = Column::Redundant("the rate");
        } else {
            return Ok(());
        }
        header.format = "OpenViBE CSV".into();
        Ok(())
    }

    fn apply_inion(&mut self, header: &mut Header) {
        let events = self
            .find("event duration s")
            .and_then(|it| it.checked_sub(1));
        let Some(events) = events.filter(|&events| plain(&self.names[events]) == "event") else {
            return;
        };
        self.make_signals(1..events);
        self.columns[events] = Column::Events;
        self.columns[events + 1] = Column::Redundant("the lengths of the events");
        for column in &mut self.columns {
            if let Column::Signal(channel) = column
                && channel.unit.is_empty()
                && ChannelKind::from_name(&channel.name).is_none_or(ChannelKind::is_voltage)
            {
                channel.unit = MICROVOLTS.into();
            }
        }
        header.format = "inion CSV".into();
    }

    fn apply_flags(&mut self, top: &Top, options: &ReadOptions) {
        for index in 0..self.columns.len() {
            let title = self.title(index);
            let is_needed = matches!(
                self.columns[index],
                Column::Time(_) | Column::Stimulations(_) | Column::Events | Column::Pin(_)
            );
            if is_needed {
                continue;
            }
            if options.wants_events_of(&title) {
                self.columns[index] = Column::Marker;
            } else if !matches!(self.columns[index], Column::Signal(_))
                && options.kind_of(&channel_named(&title).name).is_some()
                && !top.numbers(index).is_empty()
            {
                self.columns[index] = Column::Signal(channel_named(&title));
            }
        }
    }

    fn fill_in_units(&mut self, vendor: Option<&Vendor>, stated: Option<&str>) {
        for column in &mut self.columns {
            if let Column::Signal(channel) = column
                && channel.unit.is_empty()
            {
                let rule = vendor.and_then(|vendor| vendor.rule(&channel.name));
                let is_voltage =
                    ChannelKind::from_name(&channel.name).is_none_or(ChannelKind::is_voltage);
                let unit = stated.filter(|_| is_voltage);
                channel.unit = unit.or(rule.map(|rule| &*rule.unit)).unwrap_or("").into();
            }
        }
    }
}

fn plain(name: &str) -> String {
    name.to_lowercase().replace('_', " ")
}

/// Whether one of the `known` words is in the name, as `ms` is in `time (ms)` and `timestampMs`.
fn has_word(name: &str, known: &str) -> bool {
    // A letter with a number, as in T3, is no word.
    let tokens = name.split(|letter: char| !letter.is_alphanumeric());
    let mut words = tokens
        .filter(|it| !it.contains(char::is_numeric))
        .flat_map(words);
    words.any(|word| known.split(' ').any(|known| known == word))
}

fn columns_of(top: &Top, names: &[String], vendor: Option<&'static Vendor>) -> Result<Vec<Column>> {
    let may_be_time = |&column: &usize| {
        let is_named = has_word(&names[column], TIME_WORDS);
        top.holds_clock_times(column) || (is_named && top.rises(column))
    };
    let times: Vec<usize> = (0..names.len()).filter(may_be_time).collect();
    let is_full = |column: &&usize| 2 * top.cells(**column).count() >= top.rows.len();
    let time = times.iter().find(is_full).or(times.first()).copied();

    let (mut columns, mut late) = (Vec::new(), Vec::new());
    for (index, name) in names.iter().enumerate() {
        let rule = vendor.and_then(|vendor| vendor.rule(name));
        let counts = (name.is_empty() || has_word(name, COUNTER_WORDS)) && top.counts(index);
        let has_counter = || columns.iter().any(|it| matches!(it, Column::Counter));
        columns.push(match rule.map(|rule| (rule.role, rule.meaning.as_str())) {
            _ if time == Some(index) => Column::Time(time_unit_s(name)),
            Some((Role::Marker, _)) => Column::Marker,
            Some((Role::Pin, _)) => Column::Pin(channel_named(name)),
            Some((Role::Redundant, meaning)) => Column::Redundant(meaning),
            _ if times.contains(&index) => Column::Redundant("another time"),
            _ if counts && !has_counter() => Column::Counter,
            Some(_) => Column::Signal(channel_named(name)),
            None if ChannelKind::from_name(name) == Some(ChannelKind::Trigger)
                || has_word(name, MARKER_WORDS) =>
            {
                Column::Marker
            }
            None if has_word(name, GROUPING_WORDS) => Column::Unknown,
            None if top.cells(index).next().is_none() => {
                late.extend((!name.is_empty()).then_some(index));
                if name.is_empty() {
                    Column::Unknown
                } else {
                    Column::Empty
                }
            }
            None => by_cells(top, name, top.cells(index)),
        });
    }
    for (index, cells) in top.later_cells(&late)? {
        columns[index] = by_cells(top, &names[index], cells.iter().map(String::as_str));
    }
    Ok(columns)
}

/// An electrode is a channel whatever it holds, so that its first bad cell gives an error.
fn by_cells<'a>(top: &Top, name: &str, cells: impl Iterator<Item = &'a str>) -> Column {
    let (numbers, texts): (Vec<&str>, Vec<&str>) =
        cells.partition(|cell| top.dialect.decimal.number(cell).is_some());
    match numbers.len() > texts.len() || Name::of(name) == Name::Site {
        true => Column::Signal(channel_named(name)),
        false => Column::Unknown,
    }
}

fn time_unit_s(name: &str) -> Option<f64> {
    let units = [
        ("ms msec millis milliseconds", 1e-3),
        ("us µs μs microseconds", 1e-6),
        ("ns", 1e-9),
        ("s sec secs seconds", 1.0),
    ];
    let unit = units.into_iter().find(|(known, _)| has_word(name, known));
    unit.map(|(_, unit_s)| unit_s)
}

/// Splits `C3 (uV)`, `C3 [uV]` and `C3_uV`.
fn channel_named(name: &str) -> Declared {
    let bracketed = name
        .strip_suffix([')', ']'])
        .and_then(|rest| rest.rsplit_once(['(', '[']));
    let suffixed = name
        .rsplit_once(['_', ' '])
        .filter(|(_, unit)| unit.len() > 1 && microvolts_per(unit).is_some());
    // What stands in brackets may be part of the name, as in `Digital Channel 0 (D11)`.
    let is_numbered = |unit: &str| {
        unit.ends_with(|letter: char| letter.is_ascii_digit()) && !unit.contains(['/', '^'])
    };
    match bracketed.or(suffixed) {
        Some((bare, unit)) if !bare.trim().is_empty() && !is_numbered(unit.trim()) => {
            Declared::new(bare.trim(), unit.trim())
        }
        _ => Declared::new(name, ""),
    }
}
