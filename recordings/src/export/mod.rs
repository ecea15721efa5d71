//! Writing recordings for other programs.

mod bids;
mod bids_events;
mod bids_index;
mod bids_labels;
mod brainvision;
mod edf;
mod edf_layout;
mod output;
pub(crate) mod spreadsheet;
mod xdf;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use serde_json::{Map, Value};

pub use bids::{AlreadyExported, Bids, Quality};
pub use bids_events::TrialValues;

use crate::channel::MICROVOLTS;
use crate::header::some_of;
use crate::reader::Reader;
use crate::{Event, Header, Progress, ReadOptions, Recording};
use output::Output;

#[derive(Clone, Debug)]
pub enum Target {
    Edf,
    Bdf,
    BrainVision,
    Csv,
    /// Only the events, as a tidy table.
    Events,
    /// From XDF, a repaired copy with all its streams.
    Xdf,
    Bids(Box<Bids>),
}

/// Where an export goes.
#[derive(Clone, Copy, Debug)]
pub struct Destination<'a> {
    pub path: &'a Path,
    /// Files that exist may be replaced. The source never is.
    pub overwrite: bool,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Exported {
    pub files: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

/// Writes a file or a session's recording in another format. No file appears before all are whole.
pub fn recording(
    source: &Path,
    options: &ReadOptions,
    target: &Target,
    destination: Destination,
) -> Result<Exported> {
    let source = crate::recording_in(source)?;
    let mut output = Output::new(destination, Some(&source));
    let mut reader = crate::open_reader(&source, options)?;
    let is_repair = matches!(target, Target::Xdf) && reader.header().format == "XDF";
    ensure!(
        is_repair || reader.header().n_samples > 0,
        "{} holds no samples",
        source.display()
    );

    let mut job = Job {
        header: for_export(reader.header()),
        reader: &mut reader,
        progress: &options.progress,
        output: &mut output,
    };
    let path = destination.path;
    let _lock = matches!(target, Target::Bids(_)).then(|| bids::lock(path));
    match target {
        Target::Edf => edf::write(&mut job, path, edf::EDF),
        Target::Bdf => edf::write(&mut job, path, edf::BDF),
        Target::BrainVision => brainvision::write(&mut job, path),
        Target::Csv => spreadsheet::write_signal(&mut job, path),
        Target::Events => spreadsheet::write_events(&mut job, path),
        Target::Xdf if is_repair => xdf::repair(&mut job, &source, path),
        Target::Xdf => xdf::write(&mut job, path),
        Target::Bids(bids) => bids::write(&mut job, path, bids),
    }
    .with_context(|| format!("cannot export to {}", path.display()))?;

    let mut header = job.header;
    reader
        .header()
        .warnings
        .iter()
        .for_each(|warning| header.warn(warning));
    Ok(Exported {
        files: output.commit()?,
        warnings: header.warnings,
    })
}

/// Writes a tidy table: `columns`, then every further key of the rows in the order first met.
/// A name ending in `.tsv` gives tabs, any other commas.
pub fn table(
    columns: &[&str],
    rows: &[Map<String, Value>],
    destination: Destination,
) -> Result<Exported> {
    let mut output = Output::new(destination, None);
    spreadsheet::write_table(&mut output, destination.path, columns, rows)
        .with_context(|| format!("cannot export to {}", destination.path.display()))?;
    Ok(Exported {
        files: output.commit()?,
        warnings: Vec::new(),
    })
}

/// What every writer works with.
struct Job<'a> {
    header: Header,
    reader: &'a mut Reader,
    progress: &'a Progress,
    output: &'a mut Output,
}

impl Job<'_> {
    /// Gives each block of samples with the number of its first one.
    fn for_each_block(&mut self, visit: impl FnMut(u64, &[f32]) -> Result<()>) -> Result<()> {
        crate::reader::for_each_block(self.reader, self.progress, "Writing", visit)
    }
}

/// Other programs take EEG without a unit for volts, and drop an event after the last sample.
fn for_export(header: &Header) -> Header {
    let mut header = header.clone();
    let mut assumed = Vec::new();
    for channel in &mut header.channels {
        channel.name = channel.name.replace(char::is_control, " ");
        channel.unit = channel.unit.replace(char::is_control, " ");
        if channel.kind.is_voltage() && channel.unit.is_empty() {
            channel.unit = MICROVOLTS.into();
            assumed.push(channel.name.clone());
        }
    }
    if !assumed.is_empty() {
        header.warn(format!("{}: exported as microvolts", some_of(&assumed)));
    }
    for Event { sample, .. } in &mut header.events {
        *sample = header.n_samples.saturating_sub(1).min(*sample);
    }
    header
}

/// With at most this many decimals, and no trailing zeros.
fn decimal(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$}");
    match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text,
    }
}
