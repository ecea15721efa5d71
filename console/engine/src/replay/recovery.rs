//! Finds how much of a session's journal and outputs a crash has left usable.

use anyhow::Result;
use inion_recordings::store;

use super::Past;
use crate::{
    archive::Archive,
    journal::{Entry, Line},
};

/// What is whole, and speaks only of samples that the recording has.
pub struct Recovery {
    pub past: Past,
    pub journal_bytes: u64,
    pub outputs_bytes: u64,
}

/// Each line of the journal, with the offset after it. A damaged line is an error, because nothing
/// else tells what came in.
pub fn read_journal(archive: &Archive) -> Result<Vec<(Line, u64)>> {
    let (mut reader, mut lines) = (archive.journal()?, Vec::new());
    while let Some(line) = reader.next() {
        lines.push((line?, reader.whole_bytes()));
    }
    Ok(lines)
}

impl Recovery {
    /// `last_decision` is the end of the last decision in the recording. Where outputs are lost, it
    /// tells how far the pipeline had come.
    pub fn new(
        archive: &Archive,
        mut journal: Vec<(Line, u64)>,
        n_samples: u64,
        last_decision: u64,
    ) -> Result<Self> {
        let is_beyond = |(line, _): &(Line, u64)| match line.entry {
            Entry::ShortStep { end } => end.max(line.at) > n_samples,
            _ => line.at > n_samples,
        };
        journal.truncate(journal.iter().position(is_beyond).unwrap_or(journal.len()));
        let journal_bytes = journal.last().map_or(0, |(_, offset)| *offset);

        let (mut outputs_bytes, mut reached, mut is_whole) = (0, 0, true);
        if archive.folder.join(store::OUTPUTS).exists() {
            let mut outputs = archive.outputs()?;
            while let Some(line) = outputs.next() {
                match line {
                    Ok(line) if line.at <= n_samples => reached = reached.max(line.at),
                    Err(error) if error.is::<std::io::Error>() => return Err(error),
                    _ => is_whole = false,
                }
                if is_whole {
                    outputs_bytes = outputs.whole_bytes();
                }
            }
        }
        if !is_whole || outputs_bytes == 0 {
            reached = reached.max(last_decision);
        }
        let lines = journal.into_iter().map(|(line, _)| line).collect();
        Ok(Self {
            past: Past::new(lines, reached, n_samples),
            journal_bytes,
            outputs_bytes,
        })
    }
}
