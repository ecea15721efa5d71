//! EEG file formats and the session store.
//!
//! [`open`] tells a file's format by its content and gives a [`Recording`], which streams
//! microvolts in bounded memory.

mod brainvision;
mod channel;
mod clock;
mod edf;
pub mod export;
mod gdf;
mod header;
pub mod labels;
mod messages;
mod options;
mod reader;
mod records;
mod scalar;
mod statistics;
pub mod store;
mod table;
pub mod text;
mod triggers;
pub mod xdf;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

pub use channel::{Channel, ChannelKind};
pub use clock::now_s;
pub use header::{Event, Header, StreamSummary};
pub use messages::{printable, suggest};
pub use options::{Progress, ReadOptions};
pub use statistics::{ChannelSummary, Summary, summarise};

/// A file being read from its start to its end.
pub trait Recording: Send {
    /// Complete from the start, except that reading may add a warning about missing values.
    fn header(&self) -> &Header;

    /// Appends `max_samples` samples, or all that are left, and returns how many: 0 at the end.
    /// The channels of one sample lie together. Voltages are microvolts, and all values are finite.
    fn read(&mut self, max_samples: usize, out: &mut Vec<f32>) -> Result<usize>;
}

/// Opens a recording in any supported format, or the recording of a session folder.
pub fn open(path: &Path, options: &ReadOptions) -> Result<Box<dyn Recording>> {
    Ok(Box::new(open_reader(&recording_in(path)?, options)?))
}

fn open_reader(path: &Path, options: &ReadOptions) -> Result<reader::Reader> {
    options.check()?;
    open_by_content(path, options)
        .and_then(|opened| reader::Reader::new(path, opened))
        .with_context(|| format!("cannot read {}", path.display()))
}

/// The file that [`open`] reads for this path.
fn recording_in(path: &Path) -> Result<PathBuf> {
    if !path.is_dir() {
        return Ok(path.to_owned());
    }
    let recording = path.join(store::RECORDING);
    ensure!(
        recording.exists(),
        "{} is a folder without a recording.xdf: give a session folder or a file",
        path.display()
    );
    Ok(recording)
}

fn open_by_content(path: &Path, options: &ReadOptions) -> Result<reader::Opened> {
    let mut start = Vec::new();
    open_file(path)?.take(512).read_to_end(&mut start)?;
    ensure!(!start.is_empty(), "the file is empty");

    if start.starts_with(xdf::MAGIC) {
        xdf::open(path, options)
    } else if edf::recognises(&start) {
        edf::open(path, options)
    } else if gdf::recognises(&start) {
        gdf::open(path, options)
    } else if let Some(header) = brainvision::header_beside(path) {
        brainvision::open(&header, options)
    } else {
        let text = text::beginning(path)?.with_context(|| unknown_format(&start))?;
        match brainvision::recognises(&text) {
            true => brainvision::open(path, options),
            false => table::open(path, options),
        }
    }
}

fn unknown_format(start: &[u8]) -> String {
    let known: [(&[u8], &str); 5] = [
        (
            b"PK\x03\x04",
            "a ZIP archive or a spreadsheet: unpack it, or save it as CSV",
        ),
        (b"\x1f\x8b", "compressed: unpack it with gunzip"),
        (
            b"MATLAB",
            "a MATLAB or EEGLAB file: export it as EDF or BrainVision",
        ),
        (
            b"\0\0\0\x64\0\0\0\x1f",
            "a FIF file: export it from MNE as EDF or BrainVision",
        ),
        (
            b"",
            "not EDF, BDF, GDF, XDF, a BrainVision header or a table in text",
        ),
    ];
    let found = known.iter().find(|(magic, _)| start.starts_with(magic));
    format!("it is {}", found.map_or("", |(_, what)| what))
}

fn folder_of(path: &Path) -> &Path {
    let parent = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// Refuses pipes and devices, which could block for ever and cannot be read twice.
fn open_file(path: &Path) -> Result<File> {
    ensure!(path.metadata()?.is_file(), "it is not a regular file");
    Ok(File::open(path)?)
}
