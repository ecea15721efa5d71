//! The top of a table: title lines, the names of its columns, and its first rows of samples.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::clock::clock_time;
use crate::channel::microvolts_per;
use crate::text::rows::{Decimal, Dialect, Rows};

const MAX_TITLE_ROWS: usize = 150;
const SAMPLE_ROWS: usize = 50;
/// How many cells of a column that begins late are enough to judge it.
const LATE_CELLS: usize = 5;

type Cells = Vec<String>;

pub(super) struct Top {
    pub path: PathBuf,
    pub dialect: Dialect,
    /// Comments and titles, in lower case and with spaces for underscores.
    titles: Vec<String>,
    /// Empty if the columns have no names.
    pub names: Cells,
    /// How many rows, blank ones aside, come before the samples.
    pub n_rows_before: usize,
    /// OpenBCI's GUI may write such a row before its first sample.
    pub has_row_of_zeros: bool,
    pub rows: Vec<Cells>,
}

pub(super) fn is_missing(cell: &str) -> bool {
    ["", "nan", "na", "n/a", "#n/a", "null", "none", "-"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(cell))
}

impl Top {
    pub fn read(path: &Path, dialect: Dialect) -> Result<Self> {
        let decimal = dialect.decimal;
        let is_mostly_data = |row: &Cells| {
            let n_filled = row.iter().filter(|cell| !cell.is_empty()).count();
            2 * n_data(row, decimal) + n_data(&row[..1], decimal) > n_filled
        };
        let (mut before, mut rows) = split(path, dialect, is_mostly_data)?;
        if rows.is_empty() {
            (before, rows) = split(path, dialect, |row| n_data(row, decimal) >= 2)?;
        }
        ensure!(
            !rows.is_empty(),
            "it is in no format that inion knows, and as a table it has no rows of numbers"
        );

        // Rows above the first full one are samples too, if they look it or stand below names.
        let has_names = |row: &Cells| may_be_names(row, dialect.width) && !is_mostly_data(row);
        let has_names = before.iter().any(has_names);
        let is_short_sample = |row: &mut Cells| {
            is_mostly_data(row)
                && n_data(&row[..1], decimal) == 1
                && (has_names || 2 * row.len() > dialect.width)
        };
        while before.pop_if(is_short_sample).is_some() {}

        let mut n_rows_before = before.len();
        let mut names = take_names(&mut before, dialect.width);
        // pandas names columns 0, 1, 2 by default.
        let has_fractions = rows.iter().flatten().any(|cell| cell.contains(['.', ',']));
        let has_numbers_for_names =
            names.is_empty() && rows.len() > 1 && has_fractions && counts_up(&rows[0]);
        let has_row_of_zeros = begins_with_zeros(&rows, decimal);
        if has_numbers_for_names || has_row_of_zeros {
            n_rows_before += 1;
            rows.remove(0);
        }
        // R leaves out the name of its row names.
        if names.len() + 1 == dialect.width && !names.is_empty() && rows[0][0] == "1" {
            names.insert(0, String::new());
        }
        let separator = if dialect.separator == b',' { ", " } else { " " };
        let titles = Vec::from_iter(before.iter().map(|cells| cells.join(separator)));
        if names.is_empty() {
            let listed = titles.iter().filter_map(|title| listed_names(title));
            names = listed
                .rev()
                .find(|it| it.len() == dialect.width)
                .unwrap_or_default();
        }
        let plain = |title: &String| title.to_lowercase().replace('_', " ");
        Ok(Self {
            path: path.to_owned(),
            dialect,
            titles: titles.iter().map(plain).collect(),
            names,
            n_rows_before,
            has_row_of_zeros,
            rows,
        })
    }

    pub fn width(&self) -> usize {
        let filled = |row: &Cells| {
            row.iter()
                .rposition(|cell| !cell.is_empty())
                .map_or(0, |last| last + 1)
        };
        match self.names.is_empty() {
            true => self.rows.iter().map(filled).max().unwrap_or(0),
            false => self.names.len(),
        }
    }

    /// The cells of a column that hold something.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        let cells = self.rows.iter().filter_map(move |row| row.get(column));
        cells.map(String::as_str).filter(|cell| !is_missing(cell))
    }

    /// The first cells of those of these columns that hold anything, however far down.
    pub fn later_cells(&self, columns: &[usize]) -> Result<BTreeMap<usize, Cells>> {
        let (mut found, mut open) = (BTreeMap::<usize, Cells>::new(), columns.to_vec());
        let mut rows = Rows::open(&self.path, self.dialect.separator)?;
        for _ in 0..self.n_rows_before {
            rows.advance()?;
        }
        while !open.is_empty() && rows.advance()? {
            open.retain(|&column| {
                let cell = rows.cell(column);
                if is_missing(&cell) || rows.is_comment() {
                    return true;
                }
                let cells = found.entry(column).or_default();
                cells.push(cell.into_owned());
                cells.len() < LATE_CELLS
            });
        }
        Ok(found)
    }

    pub fn numbers(&self, column: usize) -> Vec<f64> {
        self.cells(column)
            .filter_map(|cell| self.dialect.decimal.number(cell))
            .collect()
    }

    pub fn holds_clock_times(&self, column: usize) -> bool {
        self.cells(column).next().and_then(clock_time).is_some()
    }

    pub fn holds_whole_numbers(&self, column: usize) -> bool {
        let numbers = self.numbers(column);
        !numbers.is_empty() && numbers.iter().all(|number| number.fract() == 0.0)
    }

    pub fn ends_within(&self, column: usize, range: Range<f64>) -> bool {
        self.numbers(column)
            .last()
            .is_some_and(|it| range.contains(it))
    }

    pub fn is_since_1970(&self, column: usize) -> bool {
        self.ends_within(column, 1e9..f64::MAX)
    }

    /// Whether it holds numbers that seldom fall, as a clock's with jitter or a counter's that wraps.
    pub fn rises(&self, column: usize) -> bool {
        let numbers = self.numbers(column);
        let n_falls = numbers.windows(2).filter(|pair| pair[1] < pair[0]).count();
        2 * numbers.len() > self.cells(column).count() && 3 * n_falls < numbers.len()
    }

    /// Whether it holds whole numbers that mostly go up by 0, 1 or 2, and not all by 0.
    pub fn counts(&self, column: usize) -> bool {
        let numbers = self.numbers(column);
        let steps = || numbers.windows(2).map(|pair| pair[1] - pair[0]);
        let n_odd = steps().filter(|step| !(0.0..=2.0).contains(step)).count();
        let n_rises = steps().filter(|step| (1.0..=2.0).contains(step)).count();
        self.holds_whole_numbers(column) && (4 * n_odd < n_rises || numbers.len() == 1)
    }

    pub fn has_title(&self, start: &str) -> bool {
        self.titles.iter().any(|title| title.starts_with(start))
    }

    /// What follows one of these phrases in a title, where the phrase begins a word.
    fn after(&self, phrases: &[&str]) -> impl Iterator<Item = &str> {
        self.titles.iter().filter_map(|title| {
            let mut places = phrases
                .iter()
                .flat_map(|phrase| title.match_indices(phrase));
            let (at, phrase) =
                places.find(|(at, _)| !title[..*at].ends_with(char::is_alphabetic))?;
            Some(&title[at + phrase.len()..])
        })
    }

    /// The number after one of these phrases in a title, as in `%Sample Rate = 250 Hz`.
    pub fn stated(&self, phrases: &[&str]) -> Option<f64> {
        self.after(phrases).find_map(|rest| {
            // Emotiv lists a rate for each sensor, as in `sampling rate:mot_32;eeg_128`.
            let field = rest.split(", ").next().unwrap_or_default();
            let rest = field.find(";eeg ").map_or(rest, |at| &rest[at..]);
            let rest = &rest[rest.find(|letter: char| letter.is_ascii_digit())?..];
            let end = rest.find(|letter: char| !letter.is_ascii_digit() && !".,".contains(letter));
            let (number, unit) = rest.split_at(end.unwrap_or(rest.len()));
            let number = number.trim_end_matches(['.', ',']);
            let value = (self.dialect.decimal.number(number))
                .or_else(|| number.replace(',', ".").parse().ok())?;
            let is_kilohertz = unit.trim_start().starts_with("khz");
            Some(if is_kilohertz { 1e3 * value } else { value })
        })
    }

    pub fn stated_rate_hz(&self) -> Option<f64> {
        #[rustfmt::skip]
        let phrases = [
            "sample rate", "sampling rate", "sample frequency", "sampling frequency", "samplerate",
            "samplingrate", "samplingfrequency", "srate", "sfreq", "sampling:", "sampling=",
            "fs:", "fs=", "fs =",
        ];
        self.stated(&phrases)
    }

    /// The voltage in a title such as `Units: uV`.
    pub fn stated_unit(&self) -> Option<&str> {
        self.after(&["units", "unit"]).find_map(|rest| {
            let mut words = rest.split(|letter: char| !letter.is_alphanumeric());
            let unit = words.find(|word| !word.is_empty())?;
            microvolts_per(unit).map(|_| unit)
        })
    }
}

/// The rows before the first full one that `is_data` accepts, and the first such rows.
fn split(
    path: &Path,
    dialect: Dialect,
    is_data: impl Fn(&Cells) -> bool,
) -> Result<(Vec<Cells>, Vec<Cells>)> {
    let mut source = Rows::open(path, dialect.separator)?;
    let (mut before, mut rows) = (Vec::new(), Vec::new());
    while rows.len() < SAMPLE_ROWS && before.len() <= MAX_TITLE_ROWS && source.advance()? {
        let cells = source.cells()?;
        if !source.is_comment() && cells.len() >= dialect.width && is_data(&cells) {
            rows.push(cells);
        } else if rows.is_empty() {
            before.push(cells);
        }
    }
    Ok((before, rows))
}

fn n_data(cells: &[String], decimal: Decimal) -> usize {
    let is_datum = |cell: &&String| decimal.number(cell).or_else(|| clock_time(cell)).is_some();
    cells.iter().filter(is_datum).count()
}

fn begins_with_zeros(rows: &[Cells], decimal: Decimal) -> bool {
    let is_zero = |cell: &String| {
        cell.is_empty()
            || decimal.number(cell) == Some(0.0)
            || ["1970-01-01", "1969-12-31"]
                .iter()
                .any(|day| cell.starts_with(day))
    };
    let is_time_of_day = |cell: &String| {
        clock_time(cell).is_some_and(|time_s| time_s > 1.0)
            || decimal.number(cell).is_some_and(|stamp| stamp > 1e9)
    };
    matches!(rows, [first, second, ..] if first.iter().all(is_zero)
        && second.iter().any(is_time_of_day) && !second.iter().all(is_zero))
}

/// The names in a title such as `labels:COUNTER AF3 F7, chan:3` or `# channels = C3, Cz, C4`.
fn listed_names(title: &str) -> Option<Cells> {
    let lower = title.to_ascii_lowercase().replace('_', " ");
    let keys = ["labels", "channel names", "channels", "columns"];
    let rest = keys.iter().find_map(|key| {
        let rest = &title[lower.find(key)? + key.len()..];
        rest.trim_start().strip_prefix([':', '='])
    })?;
    let words = rest.split([' ', ',', ';']).filter(|word| !word.is_empty());
    let names = Vec::from_iter(
        words
            .take_while(|it| !it.contains([':', '=']))
            .map(String::from),
    );
    let is_count = matches!(&names[..], [only] if only.parse::<f64>().is_ok());
    (!is_count).then_some(names)
}

fn may_be_names(row: &[String], width: usize) -> bool {
    let n_filled = row.iter().filter(|cell| !cell.is_empty()).count();
    n_filled + 1 >= width
        && n_filled >= width.min(2)
        && !row[0].starts_with('%')
        && !row[0].starts_with("title:")
        && !row[0].contains('=')
}

fn counts_up(row: &[String]) -> bool {
    let cells = || row.iter().filter(|cell| !cell.is_empty());
    let from = |first: usize| {
        cells()
            .zip(first..)
            .all(|(cell, number)| *cell == number.to_string())
    };
    cells().count() >= 2 && (from(0) || from(1))
}

/// Takes the row of names from the end of `before`. A row of units below it is joined to it.
fn take_names(before: &mut Vec<Vec<String>>, width: usize) -> Vec<String> {
    let fits = |row: &Vec<String>| may_be_names(row, width);
    let is_voltage =
        |cell: &String| microvolts_per(cell.trim_matches(['(', ')', '[', ']'])).is_some();
    let is_blank = |cell: &String| cell.trim_matches('-').is_empty();
    let are_units = |row: &[String]| row.iter().any(is_voltage) || row.iter().all(is_blank);
    let has_units = matches!(&before[..], [.., names, units] if fits(names) && are_units(units));
    let units = before.pop_if(|_| has_units).unwrap_or_default();

    let Some(index) = before
        .iter()
        .rposition(|row| fits(row) && !row[0].starts_with('#'))
        .or_else(|| {
            // NumPy writes its header as a comment.
            before
                .last()
                .filter(|row| fits(row) && width > 1 && row.len() == width)
                .map(|_| before.len() - 1)
        })
    else {
        return Vec::new();
    };
    let mut names = before.remove(index);
    names[0] = names[0].trim_start_matches(['#', ' ']).to_owned();
    for (name, unit) in names
        .iter_mut()
        .zip(&units)
        .filter(|(_, unit)| !is_blank(unit))
    {
        *name = format!("{name} ({})", unit.trim_matches(['(', ')', '[', ']']));
    }
    names
}
