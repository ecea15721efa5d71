//! The tables of a BIDS data set, among them those that grow with each export.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::output::Output;
use super::spreadsheet::guarded;
use crate::text;

pub(super) const UNKNOWN: &str = "n/a";

/// A table that lists participants or scans. The user's own rows and columns are kept.
pub(super) struct Index {
    path: PathBuf,
    /// The first row holds the names, and the first column the keys.
    rows: Vec<Vec<String>>,
}

impl Index {
    pub fn open(path: &Path, key: &str) -> Result<Self> {
        let content = if path.exists() {
            text::read(path, 16 << 20)?
        } else {
            String::new()
        };
        let filled = content.lines().filter(|line| !line.trim().is_empty());
        let mut rows: Vec<Vec<String>> = filled
            .map(|line| line.split('\t').map(str::to_owned).collect())
            .collect();
        if rows.is_empty() {
            rows.push(vec![key.into()]);
        }
        ensure!(
            rows[0][0] == key,
            "{} must be tab-separated and begin with the column {key}",
            path.display()
        );
        Ok(Self {
            path: path.to_owned(),
            rows,
        })
    }

    pub fn save(self, output: &mut Output) -> Result<()> {
        output.update(&self.path, &lines(self.rows))
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.rows[1..].iter().map(|row| row[0].as_str())
    }

    pub fn value(&self, key: &str, name: &str) -> Option<&str> {
        let row = self.rows[1..].iter().find(|row| row[0] == key)?;
        row.get(self.column(name)?)
            .map(String::as_str)
            .filter(|&value| value != UNKNOWN)
    }

    fn column(&self, name: &str) -> Option<usize> {
        self.rows[0].iter().position(|each| each == name)
    }

    /// The key of the first row that has all these values.
    pub fn key_of(&self, values: &[(&str, &str)]) -> Option<String> {
        let holds = |row: &[String], &(name, value): &(&str, &str)| {
            self.column(name)
                .and_then(|column| row.get(column))
                .is_some_and(|cell| cell == value)
        };
        let row = self.rows[1..]
            .iter()
            .find(|row| values.iter().all(|value| holds(row, value)))?;
        Some(row[0].clone())
    }

    pub fn remove(&mut self, key: &str) {
        self.rows.retain(|row| row[0] != key);
    }

    /// Adds a row, unless one has this key.
    pub fn add(&mut self, key: &str, values: &[(&str, &str)]) {
        if self.rows.iter().any(|row| row[0] == key) {
            return;
        }
        for (name, _) in values {
            if self.column(name).is_none() {
                self.rows[0].push((*name).into());
            }
        }
        let value = |name: &String| {
            values
                .iter()
                .find(|(each, _)| each == name)
                .map_or(UNKNOWN, |(_, value)| value)
        };
        let row = std::iter::once(key)
            .chain(self.rows[0][1..].iter().map(value))
            .map(str::to_owned)
            .collect();
        self.rows.push(row);
        let width = self.rows[0].len();
        for row in self.rows.iter_mut().filter(|row| row.len() < width) {
            row.resize(width, UNKNOWN.into());
        }
    }
}

fn lines(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    rows.into_iter().map(|row| row.join("\t") + "\n").collect()
}

/// Text for a TSV file, whose readers disagree about quotes.
pub(super) fn cell(text: &str) -> String {
    match text.replace(char::is_control, " ").replace('"', "”").trim() {
        "" => UNKNOWN.into(),
        text => guarded(text).into_owned(),
    }
}

pub(super) fn table(names: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    names.join("\t") + "\n" + &lines(rows)
}
