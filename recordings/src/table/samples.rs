//! The rows of a table, told apart and turned into samples.

use std::path::PathBuf;

use anyhow::{Result, anyhow, bail, ensure};

use super::clock::clock_time;
use super::plan::Plan;
use super::top::{Top, is_missing};
use crate::ChannelKind;
use crate::channel::presumed_kinds;
use crate::decoder::{BLOCK_VALUES, Decoder};
use crate::text::rows::{Dialect, Rows};

/// More faulty rows than this at the end of a file are no footer.
const MAX_FOOTER_ROWS: u64 = 20;

/// What a row turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Row {
    Sample,
    /// Its electrodes are empty, and it holds an event or the values of a slower sensor.
    WithoutSignal,
    Comment,
    /// The names again, where files were joined.
    Names,
}

/// Rows that could not be read and were forgiven.
pub(super) struct Faults {
    pub first: anyhow::Error,
    pub count: u64,
}

struct Signal {
    column: usize,
    factor: f64,
    /// A sample must have it. Other channels may be sparse.
    is_required: bool,
}

pub(super) struct Samples {
    path: PathBuf,
    pub dialect: Dialect,
    pub rows: Rows,
    n_rows_before: usize,
    names: Vec<String>,
    width: usize,
    time: Option<usize>,
    signals: Vec<Signal>,
    /// The columns that a row without signal may fill.
    extras: Vec<usize>,
    has_begun: bool,
    /// Short rows before the first sample, as when a log begins in the middle of a line.
    pub leading: Option<Faults>,
    /// Faulty rows since the last sample.
    pub trailing: Option<Faults>,
    /// The line and column of the first word in a channel that is not required.
    pub first_word: Option<(u64, usize)>,
}

impl Samples {
    pub fn open(top: &Top, plan: &Plan) -> Result<Self> {
        let kinds = presumed_kinds(&plan.channels());
        let has_eeg = kinds.contains(&ChannelKind::Eeg);
        let signals = plan.signals().zip(kinds).map(|((column, _), kind)| Signal {
            column,
            factor: 1.0,
            is_required: kind == ChannelKind::Eeg || !has_eeg,
        });
        let signals: Vec<Signal> = signals.collect();
        let sparse = signals.iter().filter(|signal| !signal.is_required);
        let extras = sparse.map(|signal| signal.column);
        let mut samples = Self {
            path: top.path.clone(),
            dialect: top.dialect,
            rows: Rows::open(&top.path, top.dialect.separator)?,
            n_rows_before: top.n_rows_before,
            names: top.names.clone(),
            width: plan.columns.len(),
            time: plan.time().map(|(column, _)| column),
            extras: extras.chain(super::markers::columns_of(plan)).collect(),
            signals,
            has_begun: false,
            leading: None,
            trailing: None,
            first_word: None,
        };
        samples.rewind()?;
        Ok(samples)
    }

    pub fn file_bytes(&self) -> Result<u64> {
        Ok(self.path.metadata()?.len())
    }

    /// Moves on to the next row, and appends its values if it is a sample. None at the end.
    /// Faulty rows are forgiven only at the ends of the file.
    pub fn advance(&mut self, out: &mut Vec<f32>) -> Result<Option<Row>> {
        let before = out.len();
        while self.rows.advance()? {
            if self.rows.is_comment() {
                return Ok(Some(Row::Comment));
            }
            let fault = match self.parse(out) {
                Ok(row) => {
                    self.has_begun = true;
                    let faults = self.trailing.take();
                    return faults.map_or(Ok(Some(row)), |faults| Err(faults.first));
                }
                Err(fault) => fault,
            };
            out.truncate(before);
            if !self.names.is_empty() && self.rows.cells().is_ok_and(|cells| cells == self.names) {
                return Ok(Some(Row::Names));
            }
            let faults = match !self.has_begun && self.rows.len() < self.needed() {
                true => &mut self.leading,
                false => &mut self.trailing,
            };
            let count = faults.as_ref().map_or(0, |faults| faults.count) + 1;
            let first = faults.take().map_or(fault, |faults| faults.first);
            if count > MAX_FOOTER_ROWS {
                return Err(first);
            }
            *faults = Some(Faults { first, count });
        }
        Ok(None)
    }

    fn required(&self) -> impl DoubleEndedIterator<Item = usize> {
        let required = self.signals.iter().filter(|signal| signal.is_required);
        required.map(|signal| signal.column)
    }

    fn needed(&self) -> usize {
        self.required().next_back().map_or(0, |column| column + 1)
    }

    /// Whether the one cell too many is an event, and not half of a number with a decimal comma.
    fn ends_in_event(&self) -> bool {
        let (row, decimal) = (&self.rows, self.dialect.decimal);
        let code = decimal.number(&row.cell(self.width));
        row.width() == self.width + 1
            && code.is_none_or(|code| code.fract() == 0.0)
            && self.required().all(|it| row.cell(it).contains(['.', ',']))
    }

    fn parse(&mut self, out: &mut Vec<f32>) -> Result<Row> {
        let (row, decimal) = (&self.rows, self.dialect.decimal);
        let fits = row.len() <= self.width || row.width() <= self.width || self.ends_in_event();
        ensure!(
            row.len() >= self.needed() && fits,
            "line {} has {} cells, but the table has {} columns",
            row.line(),
            row.len(),
            self.width
        );
        if let Some(time) = self.time.map(|column| row.cell(column)) {
            let is_time = decimal.number(&time).or_else(|| clock_time(&time));
            if is_time.is_none() && !is_missing(&time) {
                bail!(
                    "line {}: `{time:.40}` is not a time like the others; correct it, or empty \
                     the cell",
                    row.line()
                );
            }
        }
        let is_filled = |&column: &usize| {
            let cell = row.cell(column);
            !is_missing(&cell) && decimal.number(&cell) != Some(0.0)
        };
        if self.required().all(|it| row.cell(it).is_empty()) && self.extras.iter().any(is_filled) {
            return Ok(Row::WithoutSignal);
        }

        for signal in &self.signals {
            let cell = row.cell(signal.column);
            let value = match decimal.number(&cell) {
                Some(value) => value,
                None if is_missing(&cell) => f64::NAN,
                None if signal.is_required => {
                    return Err(anyhow!(
                        "line {}, column {}: `{cell:.40}` is not a number like the others; \
                         correct it, or empty the cell",
                        row.line(),
                        signal.column + 1
                    ));
                }
                None => {
                    self.first_word.get_or_insert((row.line(), signal.column));
                    f64::NAN
                }
            };
            out.push((value * signal.factor) as f32);
        }
        Ok(Row::Sample)
    }
}

impl Decoder for Samples {
    fn decode(&mut self, block: &mut Vec<f32>) -> Result<()> {
        while block.len() < BLOCK_VALUES && self.advance(block)?.is_some() {}
        Ok(())
    }

    fn rewind(&mut self) -> Result<()> {
        self.rows = Rows::open(&self.path, self.dialect.separator)?;
        (self.has_begun, self.leading, self.trailing) = (false, None, None);
        for _ in 0..self.n_rows_before {
            self.rows.advance()?;
        }
        Ok(())
    }

    fn scale(&mut self, factors: &[f64]) {
        for (signal, factor) in self.signals.iter_mut().zip(factors) {
            signal.factor *= factor;
        }
    }
}
