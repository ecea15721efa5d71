//! The layouts of `vendors.yaml`.

use std::sync::LazyLock;

use serde::Deserialize;

use super::kind::ChannelKind;
use super::names::fits;

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    serde_yaml::from_str(include_str!("vendors.yaml")).expect("a test reads vendors.yaml")
});

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    named: Vec<Vendor>,
    unnamed: Vec<Board>,
}

/// A program or headset that is known by the names of its columns.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Vendor {
    pub name: String,
    /// What `info` calls its tables.
    pub format: String,
    has: Vec<String>,
    /// For a table that has no time column.
    pub rate_hz: Option<f64>,
    columns: Vec<Rule>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rule {
    names: Vec<String>,
    pub role: Role,
    #[serde(default)]
    pub unit: String,
    pub meaning: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    Eeg,
    Motion,
    Other,
    Marker,
    /// A digital input: a channel, and events if it holds only 0 and 1.
    Pin,
    /// It says again what another column says.
    Redundant,
}

/// A layout without names, known by where its time stamp stands or by its stream's name.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Board {
    pub boards: String,
    pub writer: Writer,
    /// Other boards write as many columns, with another meaning.
    pub unlike: Option<String>,
    columns: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Writer {
    Brainflow,
    Neuroelectrics,
    Unicorn,
}

impl Vendor {
    pub fn of(names: &[impl AsRef<str>]) -> Option<&'static Self> {
        let occurs = |pattern: &String| names.iter().any(|name| fits(pattern, name.as_ref()));
        let mut vendors = TABLE.named.iter();
        vendors.find(|vendor| vendor.has.iter().all(occurs))
    }

    pub fn rule(&self, name: &str) -> Option<&Rule> {
        let mut rules = self.columns.iter();
        rules.find(|rule| rule.names.iter().any(|pattern| fits(pattern, name)))
    }
}

impl Role {
    pub fn kind(self) -> ChannelKind {
        match self {
            Self::Eeg => ChannelKind::Eeg,
            Self::Motion => ChannelKind::Motion,
            Self::Marker => ChannelKind::Trigger,
            Self::Other | Self::Pin | Self::Redundant => ChannelKind::Other,
        }
    }
}

impl Board {
    /// The layout with this many columns, not counting the time stamp and what follows it.
    pub fn of(writer: Writer, n_columns: usize) -> Option<&'static Self> {
        let mut boards = TABLE.unnamed.iter();
        boards.find(|board| board.writer == writer && board.names().len() == n_columns)
    }

    pub fn names(&self) -> Vec<String> {
        let expanded = |name: &String| -> Option<Vec<String>> {
            let (before, rest) = name.split_once('{')?;
            let (range, after) = rest.split_once('}')?;
            let (first, last) = range.split_once('-')?;
            let numbers = first.parse::<u32>().ok()?..=last.parse().ok()?;
            let names = numbers.map(|number| format!("{before}{number}{after}"));
            Some(names.collect())
        };
        let columns = self.columns.iter();
        columns
            .flat_map(|name| expanded(name).unwrap_or_else(|| vec![name.clone()]))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_layout_can_be_reached() {
        for vendor in &TABLE.named {
            let names: Vec<String> = vendor.has.iter().map(|has| has.replace('*', "")).collect();
            assert_eq!(Vendor::of(&names).unwrap().name, vendor.name);
        }
        for board in &TABLE.unnamed {
            let names = board.names();
            assert!(!names.concat().contains('{'), "{}", board.boards);
            let found = Board::of(board.writer, names.len()).unwrap();
            assert!(std::ptr::eq(found, board), "{}", board.boards);
        }
    }
}
