//! The first pass through a table: its length, rate and events, and all that is left out of it.

use anyhow::{Context, Result};

use super::markers::Markers;
use super::plan::{Column, Plan};
use super::samples::{Row, Samples};
use super::timing::{Counter, Timing};
use crate::events::EventList;
use crate::header::{MAX_EVENTS, some_of};
use crate::text::rows::Rows;
use crate::{Event, Header, ReadOptions};

pub(super) struct Survey {
    pub lists: Vec<EventList>,
    pub joints: Vec<u64>,
}

impl Survey {
    pub fn take(
        samples: &mut Samples,
        plan: &Plan,
        options: &ReadOptions,
        header: &mut Header,
    ) -> Result<Self> {
        let decimal = samples.dialect.decimal;
        let declared_hz = options.rate_hz.or(plan.rate_hz);
        let timing = |(column, unit_s)| (column, Timing::new(unit_s, declared_hz));
        let mut timing = plan.time().map(timing);
        if timing.is_none() {
            header.rate_hz = declared_hz.context(
                "it has no time column and states no sampling rate: give one with --rate",
            )?;
        }
        let mut columns = plan.columns.iter();
        let counted = columns.position(|column| matches!(column, Column::Counter));
        let stamped = counted.into_iter().chain(plan.time().map(|time| time.0));
        let mut oddities = Oddities::new(plan, stamped.collect());
        let (mut counter, mut markers) = (Counter::default(), Markers::new(plan, decimal));
        let (file_bytes, mut values) = (samples.file_bytes()?, Vec::new());

        while let Some(kind) = samples.advance(&mut values)? {
            let (sample, row) = (header.n_samples, &samples.rows);
            match kind {
                Row::Comment => oddities.n_comments += 1,
                Row::Names => oddities.joints.push(sample),
                Row::WithoutSignal => match markers.push_between(sample, row) {
                    true => oddities.n_event_rows += 1,
                    false => oddities.n_sensor_rows += 1,
                },
                Row::Sample => {
                    if let Some((column, timing)) = &mut timing {
                        timing.push(sample, &row.cell(*column), decimal);
                    }
                    if let Some(count) = counted.and_then(|it| decimal.number(&row.cell(it))) {
                        counter.push(count);
                    }
                    markers.push(sample, row);
                    oddities.push(sample, row, &mut values);
                    header.n_samples += 1;
                    if sample % 8192 == 0 {
                        let done = row.n_bytes().min(file_bytes);
                        options.progress.report("Counting rows", done, file_bytes);
                    }
                }
            }
        }

        report_faults(samples, plan, header)?;
        let breaks = timing.map(|(_, timing)| timing.finish(header));
        let mut joints = breaks.transpose()?.unwrap_or_default();
        joints.extend(oddities.finish(plan, header));
        counter.finish(header);
        Ok(Self {
            lists: markers.finish(plan, header),
            joints,
        })
    }
}

fn report_faults(samples: &mut Samples, plan: &Plan, header: &mut Header) -> Result<()> {
    let ends = [
        (samples.leading.take(), "start"),
        (samples.trailing.take(), "end"),
    ];
    for (faults, end) in ends {
        let Some(faults) = faults else { continue };
        if faults.count > header.n_samples {
            return Err(faults.first);
        }
        header.warn(format!(
            "the {end} of the file is cut short or is no sample, and was left out ({} rows): {}",
            faults.count, faults.first
        ));
    }
    if let Some((line, column)) = samples.first_word {
        header.warn(format!(
            "words among the numbers of {} count as missing values; the first is on line {line}",
            plan.title(column)
        ));
    }
    Ok(())
}

/// What is not as a plain table of samples would have it.
#[derive(Default)]
struct Oddities {
    n_comments: u64,
    n_event_rows: u64,
    n_sensor_rows: u64,
    n_repeats: u64,
    joints: Vec<u64>,
    lost: Vec<Event>,
    /// For each column that is left out: its index, its first cell, and whether another differs.
    unknown: Vec<(usize, Option<String>, bool)>,
    /// The columns of the time and the counter, and their last cells.
    stamps: Vec<(usize, String)>,
    previous: Vec<f32>,
    has_changed: bool,
}

impl Oddities {
    fn new(plan: &Plan, stamped: Vec<usize>) -> Self {
        let unknown =
            (0..plan.columns.len()).filter(|&it| matches!(plan.columns[it], Column::Unknown));
        Self {
            unknown: unknown.map(|column| (column, None, false)).collect(),
            stamps: stamped.into_iter().map(|it| (it, String::new())).collect(),
            ..Self::default()
        }
    }

    /// Takes the sample's values, and leaves them empty.
    fn push(&mut self, sample: u64, row: &Rows, values: &mut Vec<f32>) {
        if values.iter().all(|value| value.is_nan()) {
            self.add_lost(sample);
        }
        for (column, first, differs) in &mut self.unknown {
            let cell = row.cell(*column);
            *differs |= *first.get_or_insert_with(|| cell.to_string()) != cell;
        }

        // A flat signal repeats its values by itself, and a packet its time.
        let mut is_same_moment = !self.stamps.is_empty();
        for (column, last) in &mut self.stamps {
            let cell = row.cell(*column);
            is_same_moment &= *last == cell;
            last.replace_range(.., &cell);
        }
        let has_changed = *values != self.previous;
        let is_repeat = is_same_moment && !has_changed && self.has_changed && values.len() > 2;
        self.n_repeats += u64::from(is_repeat);
        self.has_changed = has_changed && sample > 0;
        std::mem::swap(values, &mut self.previous);
        values.clear();
    }

    fn add_lost(&mut self, sample: u64) {
        let last = self.lost.last_mut();
        if let Some(gap) = last.filter(|gap| gap.sample + gap.n_samples == sample) {
            gap.n_samples += 1;
        } else if self.lost.len() <= MAX_EVENTS {
            self.lost.push(Event::lost(sample, 1));
        }
    }

    /// Returns the samples at which files were joined.
    fn finish(mut self, plan: &Plan, header: &mut Header) -> Vec<u64> {
        self.lost.into_iter().for_each(|gap| header.add_event(gap));
        self.joints
            .retain(|joint| (1..header.n_samples).contains(joint));
        let counts = [
            (
                self.n_comments,
                "lines of comment below the first sample were left out",
            ),
            (
                self.n_sensor_rows,
                "rows hold other sensors' values and no EEG, and were left out",
            ),
            (
                self.n_repeats,
                "rows repeat the one before, time and all, and were kept",
            ),
            (
                self.joints.len() as u64,
                "rows repeat the names of the columns, as if files were joined",
            ),
        ];
        for (count, what) in counts.into_iter().filter(|(count, _)| *count > 0) {
            header.warn(format!("{count} {what}"));
        }
        if self.n_event_rows > 0 {
            header.note(format!(
                "{} rows hold an event and no EEG: they are no samples, and each event is on the \
                 next sample",
                self.n_event_rows
            ));
        }

        let mut varying = Vec::new();
        for (index, column) in plan.columns.iter().enumerate() {
            let unknown = self.unknown.iter().find(|(column, ..)| *column == index);
            let use_of_it = match (column, unknown) {
                (_, Some((.., true))) => {
                    varying.push(plan.title(index));
                    continue;
                }
                (_, Some((_, Some(cell), _))) if !cell.is_empty() => "the same on every row",
                (Column::Empty, _) => "empty",
                (Column::Time(_), _) => "the time",
                (Column::Counter, _) => "a counter",
                (Column::Marker | Column::Stimulations(_) | Column::Events, _) => "events",
                (Column::Redundant(meaning), _) => meaning,
                _ => continue,
            };
            header.note(format!(
                "`{}` is no channel: {use_of_it}",
                plan.title(index)
            ));
        }
        if !varying.is_empty() {
            header.warn(format!(
                "columns that hold no signal were left out: {}; --events NAME reads one as events",
                some_of(&varying)
            ));
        }
        self.joints
    }
}
