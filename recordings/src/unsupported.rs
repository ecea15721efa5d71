//! Formats that are known but not read, each with a way to convert it.

use std::path::Path;

use Remedy::{Advice, Mne};

enum Remedy {
    /// The end of the name of MNE's reader.
    Mne(&'static str),
    Advice(&'static str),
}

const UNPACK: Remedy = Advice("unpack it first");
const AS_CSV: Remedy = Advice("save it as CSV, with a row for each sample");
const AS_EDF: Remedy = Advice("export it as EDF from the program that recorded it");

/// How the file begins (`?` is any byte), its extensions, what it is, and what to do.
type Format = (&'static [u8], &'static str, &'static str, Remedy);

#[rustfmt::skip]
const FORMATS: &[Format] = &[
    (b"MATLAB 7.3", "", "a MATLAB or EEGLAB file of version 7.3 (HDF5)",
     Advice("in EEGLAB's preferences choose the format of MATLAB 6.5 and save it again, or \
             convert it with MNE's `read_raw_eeglab` and `save`")),
    (b"\x89HDF", "hdf5 h5 nwb", "an HDF5 file, as of g.Recorder, Timeflux or NWB",
     Advice("export it as EDF, or as CSV with h5py or pandas")),
    (b"", "ov", "an OpenViBE recording", Advice("convert it to GDF or CSV with `openvibe-convert`")),
    (b"RIFF????CNT ", "", "an ANT Neuro recording", Mne("ant")),
    (b"RF64????????CNT ", "", "an ANT Neuro recording", Mne("ant")),
    (b"Version 3.0\0", "cnt", "a Neuroscan recording", Mne("cnt")),
    (b"", "cdt dap dpa dpo rs3", "a Curry recording", Mne("curry")),
    (b"", "mff egi raw", "an EGI Net Station recording", Mne("egi")),
    (b"EEG-?1", "", "a Nihon Kohden recording", Mne("nihon")),
    (b"EEG-12", "", "a Nihon Kohden recording", Mne("nihon")),
    (b"QI-403A", "", "a Nihon Kohden recording", Mne("nihon")),
    (b"<nedf", "nedf", "a Neuroelectrics recording", Mne("nedf")),
    (b"[FileInfo]", "lay", "a Persyst recording", Mne("persyst")),
    (b"NEURAL", "ns2 ns3 ns5 ns6", "a Blackrock recording", Mne("nsx")),
    (b"", "nxe", "an eXimia recording", Mne("eximia")),
    (b"", "ahdr amrk", "a BrainVision recording of a V-Amp", Mne("brainvision")),
    (b"* MICROMED", "trc", "a Micromed recording", AS_EDF),
    (b"POLY SAMPLE FILE", "poly5", "a TMSi recording", AS_EDF),
    (b"", "e erd", "a Natus or Nicolet recording", AS_EDF),
    (b"", "acq", "a BIOPAC recording", AS_EDF),
    (b"", "muse", "a MuseLab recording", Advice("convert it to CSV with `muse-player`")),
    (b"\x93NUMPY", "npz", "a NumPy array", AS_CSV),
    (b"PAR1", "parquet feather", "a Parquet or Arrow table", AS_CSV),
    (b"", "pkl pickle", "a Python pickle", AS_CSV),
    (b"\xd0\xcf\x11\xe0", "xls xlsx ods numbers", "a spreadsheet", AS_CSV),
    (b"PK\x03\x04", "", "a ZIP archive or a spreadsheet", Advice("unpack it, or save it as CSV")),
    (b"\x1f\x8b", "", "compressed", Advice("unpack it with gunzip")),
    (b"BZh", "", "compressed with bzip2", UNPACK),
    (b"\xfd7zXZ", "", "compressed with xz", UNPACK),
    (b"\x28\xb5\x2f\xfd", "", "compressed with zstd", UNPACK),
    (b"7z\xbc\xaf", "7z rar tar", "an archive", UNPACK),
    (b"RIFF????WAVE", "", "a WAV file", AS_CSV),
    (b"{\"", "json jsonl", "JSON", AS_CSV),
    (b"version https://git-lfs", "", "a pointer to a file in Git LFS",
     Advice("fetch the file with `git lfs pull`")),
    (b"/annex/objects/", "", "a pointer to a file in git-annex",
     Advice("fetch the file with `datalad get`")),
    (b"<!DOCTYPE html", "html htm", "a web page", Advice("download the file itself")),
];

/// What the file is and what to do, if its first bytes tell.
pub(crate) fn by_content(start: &[u8]) -> Option<String> {
    let text = String::from_utf8_lossy(start);
    let mut addresses = text
        .lines()
        .filter_map(|line| Some(line.split(',').nth(1)?.trim()));
    let is_other_sensor =
        |address: &str| address.starts_with("/muse/") && !"/muse/eeg".starts_with(address);
    if addresses.any(is_other_sensor) && text.starts_with(|letter: char| letter.is_ascii_digit()) {
        return Some(
            "it is muse-player's list of messages from several sensors: keep those of the EEG \
             with `grep /muse/eeg,`"
                .into(),
        );
    }
    let begins = |magic: &[u8]| {
        let mut pairs = magic.iter().zip(start);
        (1..=start.len()).contains(&magic.len()) && pairs.all(|(a, b)| a == b || *a == b'?')
    };
    FORMATS.iter().find(|format| begins(format.0)).map(describe)
}

/// The same by its extension, which is weaker evidence.
pub(crate) fn by_name(path: &Path) -> Option<String> {
    let extension = path.extension()?.to_ascii_lowercase();
    let has_it = |format: &&Format| format.1.split_whitespace().any(|known| extension == known);
    FORMATS.iter().find(has_it).map(describe)
}

fn describe((_, _, what, remedy): &Format) -> String {
    match remedy {
        Advice(advice) => format!("it is {what}, which inion does not read: {advice}"),
        Mne(reader) => format!(
            "it is {what}, which inion does not read: convert it in Python with \
             `mne.io.read_raw_{reader}(FILE).save(\"converted_raw.fif\")`"
        ),
    }
}
