//! EEG file formats and the session store.
//!
//! [`open`] tells a file's format by its content and gives a [`Recording`], which streams
//! microvolts in bounded memory.

mod bci2000;
mod bids;
mod brainvision;
mod channel;
mod clock;
mod companion;
mod cyton_sd;
mod decoder;
mod edf;
mod eeglab;
mod events;
pub mod export;
mod fif;
mod gdf;
mod header;
mod interpret;
pub mod labels;
mod median;
mod messages;
mod nesting;
mod options;
mod polarity;
mod reader;
mod records;
mod resolve;
mod scalar;
mod span;
mod statistics;
pub mod store;
mod table;
pub mod text;
mod triggers;
mod unsupported;
pub mod xdf;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};

pub use channel::{Channel, ChannelKind, channel_kinds, microvolts_per, stream_channel_names};
pub use clock::now_s;
pub use header::{Event, Header, StreamSummary};
pub use messages::{printable, suggest};
pub use nesting::xml_depth;
pub use options::{Progress, ReadOptions};
pub use polarity::{Polarity, SignConvention, negate};
pub use span::{Gap, GapKind, Span};
pub use statistics::{ChannelSummary, Summary, summarise};
pub use triggers::{Trigger, TriggerDecoder, one_hot_labels};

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
        .and_then(|opened| interpret::reader(path, opened, options))
        .with_context(|| format!("cannot read {}", path.display()))
}

/// The file that [`open`] reads for this path.
fn recording_in(path: &Path) -> Result<PathBuf> {
    if !path.is_dir() {
        return Ok(path.to_owned());
    }
    let recording = path.join(store::RECORDING);
    if recording.exists() {
        return Ok(recording);
    }
    let folder = path.display();
    if let Some(what) = unsupported::by_name(path) {
        bail!("cannot read {folder}: {what}");
    }
    ensure!(
        !path.join("dataset_description.json").exists(),
        "{folder} is a BIDS data set: give one of its recordings, such as sub-01/eeg/*_eeg.edf"
    );
    bail!("{folder} is a folder without a recording.xdf: give a session folder or a file")
}

fn open_by_content(path: &Path, options: &ReadOptions) -> Result<decoder::Opened> {
    let mut start = Vec::new();
    open_file(path)?.take(512).read_to_end(&mut start)?;
    ensure!(!start.is_empty(), "the file is empty");

    if start.starts_with(xdf::MAGIC) {
        xdf::open(path, options)
    } else if edf::recognises(&start) {
        edf::open(path, options)
    } else if gdf::recognises(&start) {
        gdf::open(path, options)
    } else if bci2000::recognises(&start) {
        bci2000::open(path, &start, options)
    } else if let Some(header) = companion::header_beside(path) {
        open_by_content(&header, options).with_context(|| format!("in {}", header.display()))
    } else if fif::recognises(&start) {
        fif::open(path, options)
    } else if eeglab::recognises(&start) {
        eeglab::open(path, options)
    } else if let Some(what) = unsupported::by_content(&start) {
        bail!(what)
    } else {
        open_text(path, options).map_err(|error| match unsupported::by_name(path) {
            Some(what) => anyhow!("{error:#}; by its name, {what}"),
            None => error,
        })
    }
}

fn open_text(path: &Path, options: &ReadOptions) -> Result<decoder::Opened> {
    let start = text::beginning(path)?.context(
        "it is not EDF, BDF, GDF, XDF, FIF, EEGLAB, BCI2000, a BrainVision header or a table in \
         text",
    )?;
    if brainvision::recognises(&start) {
        brainvision::open(path, options)
    } else if let Some(n_electrodes) = cyton_sd::n_electrodes(&start) {
        cyton_sd::open(path, n_electrodes, options)
    } else {
        table::open(path, options)
    }
}

fn folder_of(path: &Path) -> &Path {
    let parent = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// Refuses pipes and devices, which could block for ever and cannot be read twice.
fn open_file(path: &Path) -> Result<File> {
    ensure!(
        path.exists() || !path.is_symlink(),
        "it is a link to a file that is missing; in a DataLad data set, `datalad get` fetches it"
    );
    ensure!(path.metadata()?.is_file(), "it is not a regular file");
    Ok(File::open(path)?)
}
