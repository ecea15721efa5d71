//! Samples as text: OpenBCI GUI, BrainFlow, muse-lsl, OpenViBE, and plain tables.

mod markers;
mod plan;
mod timing;
mod top;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};

use crate::channel::{self, Declared};
use crate::header::{MAX_EVENTS, check_channel_count};
use crate::reader::{BLOCK_VALUES, Decoder, Opened};
use crate::text::rows::{Dialect, Rows};
use crate::{ChannelKind, Event, Header, ReadOptions};
use markers::Markers;
use plan::{Column, Plan};
use timing::{Counter, Timing};
use top::Top;

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Opened> {
    let dialect = Dialect::of(path)?;
    let top = Top::read(path, dialect)?;
    let mut header = Header::default();
    let plan = Plan::of(&top, &mut header)?;

    let signals = plan
        .columns
        .iter()
        .enumerate()
        .filter_map(|(index, column)| match column {
            Column::Signal(declared) => Some((index, declared.clone())),
            _ => None,
        });
    let (indices, declared): (Vec<usize>, Vec<Declared>) = signals.unzip();
    check_channel_count(indices.len())?;
    let factors = channel::resolve(&declared, options, &mut header);
    let mut samples = Samples {
        path: path.to_owned(),
        dialect,
        rows: Rows::open(path, dialect.separator)?,
        n_rows_before: top.n_rows_before,
        names: top.names,
        width: plan.columns.len(),
        time: plan
            .columns
            .iter()
            .position(|column| matches!(column, Column::Time(_))),
        signals: indices.into_iter().zip(factors).collect(),
        trailing: None,
    };
    samples.rewind()?;
    survey(&mut samples, &plan, options, &mut header)?;
    samples.rewind()?;
    Ok(Opened {
        header,
        decoder: Box::new(samples),
    })
}

/// Reads every row once, for the length, the rate and the events.
fn survey(
    samples: &mut Samples,
    plan: &Plan,
    options: &ReadOptions,
    header: &mut Header,
) -> Result<()> {
    let decimal = samples.dialect.decimal;
    let declared_hz = options.rate_hz.or(plan.rate_hz);
    let mut timing = plan
        .columns
        .iter()
        .enumerate()
        .find_map(|(index, column)| match column {
            Column::Time(unit_s) => Some((index, Timing::new(*unit_s, declared_hz))),
            _ => None,
        });
    if timing.is_none() {
        header.rate_hz = declared_hz
            .context("it has no time column and states no sampling rate: give one with --rate")?;
    }
    let counted = plan
        .columns
        .iter()
        .position(|column| matches!(column, Column::Counter));
    let (mut counter, mut markers) = (Counter::default(), Markers::new(&plan.columns, decimal));
    let file_bytes = samples.path.metadata()?.len();
    let (mut values, mut lost, mut peak) = (Vec::new(), Vec::new(), 0f32);

    while samples.advance(&mut values)? {
        let (sample, row) = (header.n_samples, &samples.rows);
        if let Some((column, timing)) = &mut timing {
            timing.push(sample, &row.cell(*column), decimal);
        }
        if let Some(count) = counted.and_then(|column| decimal.number(&row.cell(column))) {
            counter.push(count);
        }
        markers.push(sample, row, header);
        if values.iter().all(|value| value.is_nan()) {
            add_lost(sample, &mut lost);
        }
        for (value, channel) in values.drain(..).zip(&header.channels) {
            if channel.kind == ChannelKind::Eeg && channel.unit.is_empty() {
                peak = peak.max(value.abs());
            }
        }
        header.n_samples += 1;
        if sample % 8192 == 0 {
            options
                .progress
                .report("Counting rows", row.n_bytes().min(file_bytes), file_bytes);
        }
    }

    if let Some(fault) = samples.trailing.take() {
        ensure!(header.n_samples > 0, fault);
        header.warn(format!(
            "the end of the file is cut short or is no sample, and was left out: {fault}"
        ));
    }
    if peak > 0.0 && peak < 0.1 {
        header.warn("the EEG stays below 0.1, as if it were in volts: if so, add --unit V");
    }
    let breaks = timing
        .map(|(_, timing)| timing.finish(header))
        .transpose()?;
    markers.finish(header);
    lost.into_iter().for_each(|gap| header.add_event(gap));
    header.add_cuts(breaks.unwrap_or_default());
    counter.finish(header);
    Ok(())
}

/// Rows without any value are a gap.
fn add_lost(sample: u64, gaps: &mut Vec<Event>) {
    if let Some(gap) = gaps
        .last_mut()
        .filter(|gap| gap.sample + gap.n_samples == sample)
    {
        gap.n_samples += 1;
    } else if gaps.len() <= MAX_EVENTS {
        gaps.push(Event::lost(sample, 1));
    }
}

fn is_missing(cell: &str) -> bool {
    ["", "nan", "na", "n/a", "#n/a", "null", "none", "-"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(cell))
}

/// The rows of a table that are samples.
struct Samples {
    path: PathBuf,
    dialect: Dialect,
    rows: Rows,
    n_rows_before: usize,
    names: Vec<String>,
    width: usize,
    time: Option<usize>,
    /// The column and the factor of each channel.
    signals: Vec<(usize, f64)>,
    /// What was wrong with the first of the faulty rows since the last sample.
    trailing: Option<anyhow::Error>,
}

impl Samples {
    /// Appends the next sample. Faulty rows are forgiven only at the end of the file.
    fn advance(&mut self, out: &mut Vec<f32>) -> Result<bool> {
        let before = out.len();
        while self.rows.advance()? {
            if self.rows.is_comment() {
                continue;
            }
            match self.parse(out) {
                Ok(()) => return self.trailing.take().map_or(Ok(true), Err),
                Err(fault) => {
                    out.truncate(before);
                    // Files that were joined repeat their names.
                    let repeats = !self.names.is_empty()
                        && self.rows.cells().is_ok_and(|cells| cells == self.names);
                    if !repeats {
                        self.trailing.get_or_insert(fault);
                    }
                }
            }
        }
        Ok(false)
    }

    fn parse(&self, out: &mut Vec<f32>) -> Result<()> {
        let row = &self.rows;
        let needed = self.signals.last().map_or(0, |(column, _)| column + 1);
        ensure!(
            row.len() >= needed && (row.len() <= self.width || row.width() <= self.width),
            "line {} has {} cells, but the table has {} columns",
            row.line(),
            row.len(),
            self.width
        );
        if let Some(time) = self.time.map(|column| row.cell(column)) {
            let is_time = self
                .dialect
                .decimal
                .number(&time)
                .or_else(|| timing::clock_time(&time))
                .is_some();
            ensure!(
                is_time || is_missing(&time),
                "line {}: `{time:.40}` is not a time like the others; correct it, or empty \
                 the cell",
                row.line()
            );
        }
        for &(column, factor) in &self.signals {
            let cell = row.cell(column);
            let value = self
                .dialect
                .decimal
                .number(&cell)
                .or_else(|| is_missing(&cell).then_some(f64::NAN));
            let value = value.ok_or_else(|| {
                anyhow!(
                    "line {}, column {}: `{cell:.40}` is not a number like the others; correct \
                     it, or empty the cell",
                    row.line(),
                    column + 1
                )
            })?;
            out.push((value * factor) as f32);
        }
        Ok(())
    }
}

impl Decoder for Samples {
    fn decode(&mut self, block: &mut Vec<f32>) -> Result<()> {
        while block.len() < BLOCK_VALUES && self.advance(block)? {}
        Ok(())
    }

    fn rewind(&mut self) -> Result<()> {
        self.rows = Rows::open(&self.path, self.dialect.separator)?;
        self.trailing = None;
        for _ in 0..self.n_rows_before {
            self.rows.advance()?;
        }
        Ok(())
    }
}
