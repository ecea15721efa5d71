//! A table of the participants' traits.

use std::{collections::BTreeSet, path::Path};

use anyhow::{Context, Result, bail, ensure};

use super::cohort::{Cohort, key};
use super::spelling;

const ID_COLUMNS: [&str; 5] = [
    "participant",
    "participant_id",
    "subject",
    "subject_id",
    "id",
];
const MISSING: [&str; 9] = ["", "-", ".", "?", "na", "n/a", "#n/a", "nan", "null"];
const SUMMARY_ROWS: [&str; 7] = ["total", "totals", "sum", "mean", "average", "median", "sd"];
const MAX_LEVELS: usize = 8;

impl Cohort {
    /// Adds a table with a header row and a row per participant.
    pub fn add_traits(&mut self, path: &Path) -> Result<()> {
        let table = inion_recordings::text::table(path)?;
        (self.add_table(&table))
            .with_context(|| format!("cannot use the traits in {}", path.display()))
    }

    pub(super) fn add_table(&mut self, table: &[Vec<String>]) -> Result<()> {
        let (header, rows) = table.split_first().context("it is empty")?;
        let names: Vec<String> = header.iter().map(|name| plain_name(name)).collect();
        let id_column = (ID_COLUMNS.iter())
            .find_map(|wanted| names.iter().position(|name| name == wanted))
            .with_context(|| {
                format!(
                    "its header is `{}`; name one column `participant`",
                    header.join(", ")
                )
            })?;
        let (summaries, rows): (Vec<_>, Vec<_>) = (rows.iter())
            .partition(|row| SUMMARY_ROWS.contains(&key(&row[id_column]).trim_end_matches(':')));
        self.notes.extend(
            (summaries.iter())
                .map(|row| format!("Row {} is left out: it is no participant.", row[id_column])),
        );
        let mut ids = BTreeSet::new();
        for row in &rows {
            let id = &row[id_column];
            ensure!(
                !id.is_empty(),
                "the row `{}` names no participant",
                row.join(", ")
            );
            ensure!(
                ids.insert(key(id)),
                "participant {id} has two rows; keep one"
            );
        }
        for (column, name) in names
            .iter()
            .enumerate()
            .filter(|(column, _)| *column != id_column)
        {
            let cells = rows
                .iter()
                .map(|row| (row[id_column].as_str(), spelling::lower(&row[column])));
            let mut cells: Vec<_> = cells
                .filter(|(_, cell)| !MISSING.contains(&cell.as_str()))
                .collect();
            if cells.is_empty() {
                continue;
            }
            ensure!(
                !name.is_empty(),
                "column {} has no name; give it one",
                column + 1
            );
            ensure!(
                !names[..column].contains(name) && !self.names().contains(name),
                "there is already a feature named {name}; rename the column"
            );
            let words = cells.iter_mut().map(|(_, cell)| cell);
            for (slip, usual) in spelling::unify(words.filter(|cell| number(cell).is_none())) {
                self.notes
                    .push(format!("In column {name}, `{slip}` is read as `{usual}`."));
            }
            self.add_column(name, &cells)?;
        }
        Ok(())
    }

    /// Numbers are taken as they are. Words become a feature of 0 or 1 for each word but the first.
    fn add_column(&mut self, name: &str, cells: &[(&str, String)]) -> Result<()> {
        let (numbers, words): (Vec<_>, Vec<_>) =
            cells.iter().partition(|(_, cell)| number(cell).is_some());
        let levels: BTreeSet<&String> = cells.iter().map(|(_, cell)| cell).collect();
        match words.first() {
            None => {
                for (id, cell) in cells {
                    self.set(id, name, number(cell).unwrap_or(f64::NAN));
                }
            }
            Some((id, cell)) if numbers.len() >= words.len() => {
                bail!(
                    "column {name} holds numbers, but participant {id} has `{cell}`; write a number, or leave it empty"
                )
            }
            Some(_) if levels.len() > MAX_LEVELS || 2 * levels.len() > cells.len() => {
                self.notes
                    .push(format!("Column {name} is left out: it holds free text."));
            }
            Some(_) => {
                for (id, cell) in cells {
                    if cells.iter().filter(|other| other.1 == *cell).count() == 1 {
                        self.notes.push(format!(
                            "Only participant {id} has `{cell}` in column {name}: is it misspelt?"
                        ));
                    }
                }
                for (index, level) in levels.iter().enumerate() {
                    let later = levels.iter().skip(index + 1);
                    for other in later.filter(|other| spelling::are_alike(level, other)) {
                        self.notes.push(format!(
                            "Column {name} has both `{level}` and `{other}`: are they the same?"
                        ));
                    }
                }
                for level in levels.into_iter().skip(1) {
                    for (id, cell) in cells {
                        self.set(id, &format!("{name}={level}"), f64::from(cell == level));
                    }
                }
            }
        }
        Ok(())
    }
}

/// In lower case, with an underscore between words.
pub(super) fn plain_name(name: &str) -> String {
    let words: Vec<&str> = name.split_whitespace().collect();
    spelling::lower(&words.join("_"))
}

fn number(cell: &str) -> Option<f64> {
    let (digits, factor) = cell
        .strip_suffix('%')
        .map_or((cell, 1.0), |digits| (digits, 0.01));
    let value: f64 = digits.trim().parse().ok()?;
    (value.abs() < 1e100).then_some(factor * value)
}
