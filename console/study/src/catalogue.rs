//! The sessions below some folders, each counted once however many copies of it there are.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
    fs::{self, File},
    io::{self, BufRead, BufReader},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use inion_engine::archive::Archive;
use inion_recordings::store::{
    self,
    checksums::{self, Checksum, Difference},
};

pub struct Catalogue<T> {
    /// In the order of their folders.
    pub sessions: Vec<T>,
    pub remarks: Remarks,
}

/// What a reader of the results must know about the folders that they came from.
#[derive(Default)]
pub struct Remarks {
    /// Why each folder is left out whose data no other folder has.
    pub left_out: Vec<String>,
    /// Copies that were skipped, and files that were changed after the close.
    pub notes: Vec<String>,
}

impl Remarks {
    pub fn warnings(&self) -> Vec<String> {
        let left_out = |reason| format!("A session is left out: {reason}");
        (self.left_out.iter().map(left_out))
            .chain(self.notes.iter().cloned())
            .collect()
    }

    /// For the exit status, once the results of the other sessions have been written.
    pub fn require_all(&self) -> Result<()> {
        match self.left_out.as_slice() {
            [] => Ok(()),
            [reason] => bail!("the results lack a session: {reason}"),
            all => bail!(
                "the results lack {} sessions:\n{}",
                all.len(),
                all.join("\n")
            ),
        }
    }
}

/// Every folder at or below these that is a session or a damaged one, each only once.
pub fn session_folders(roots: &[PathBuf]) -> Result<BTreeSet<PathBuf>> {
    let mut found = BTreeSet::new();
    for root in roots {
        let whole =
            (root.canonicalize()).with_context(|| format!("cannot read {}", root.display()))?;
        let below = store::find_with_damaged(&whole);
        ensure!(
            !below.is_empty(),
            "there is no session at or below {}; give the folder that `inion run --out` wrote into",
            root.display()
        );
        found.extend(below);
    }
    Ok(found)
}

impl<T> Catalogue<T> {
    /// Reads the best copy of each session. It fails only if no session can be read.
    pub fn read(roots: &[PathBuf], read: impl Fn(&Archive) -> Result<T>) -> Result<Self> {
        let mut remarks = Remarks::default();
        let mut by_identity: BTreeMap<String, Vec<SessionCopy>> = BTreeMap::new();
        for folder in session_folders(roots)? {
            match Archive::open(&folder) {
                Ok(archive) => (by_identity.entry(archive.manifest.identity()).or_default())
                    .push(SessionCopy::new(archive)),
                Err(error) => remarks.left_out.push(format!("{error:#}")),
            }
        }
        let sessions: BTreeMap<PathBuf, T> = (by_identity.into_values())
            .filter_map(|copies| read_best(copies, &read, &mut remarks))
            .collect();
        remarks.left_out.sort();
        remarks.notes.sort();
        if sessions.is_empty() && !remarks.left_out.is_empty() {
            bail!("{}", remarks.left_out.join("\n"));
        }
        Ok(Self {
            sessions: sessions.into_values().collect(),
            remarks,
        })
    }
}

struct SessionCopy {
    archive: Archive,
    /// Of the journal, the outputs and the recording.
    n_bytes: [u64; 3],
    differences: Vec<(String, Difference)>,
}

impl SessionCopy {
    /// Hashes the files that figures come from. Of the recording, which may be huge, only the size
    /// is compared.
    fn new(archive: Archive) -> Self {
        let folder = &archive.folder;
        let compare = |listed: Checksum| {
            let difference = match listed.name.as_str() {
                store::MANIFEST | store::JOURNAL | store::OUTPUTS => listed.compare(folder),
                store::RECORDING => listed.compare_size(folder),
                _ => None,
            };
            Some((listed.name, difference?))
        };
        let listed = checksums::read(&folder.join(store::CHECKSUMS)).unwrap_or_default();
        Self {
            differences: listed.into_iter().filter_map(compare).collect(),
            n_bytes: [store::JOURNAL, store::OUTPUTS, store::RECORDING]
                .map(|name| fs::metadata(folder.join(name)).map_or(0, |found| found.len())),
            archive,
        }
    }

    fn folder(&self) -> &Path {
        &self.archive.folder
    }

    /// The least is the best: unaltered, furthest on, and where `inion run` files it.
    fn rank(&self) -> impl Ord + use<> {
        let folder = self.folder();
        (
            !self.differences.is_empty(),
            Reverse(self.n_bytes),
            !store::is_filed_in_study(folder),
            folder.as_os_str().len(),
        )
    }

    fn describe(&self, (name, difference): &(String, Difference)) -> String {
        format!("{} {difference}", self.folder().join(name).display())
    }

    /// A log that was cut short reads like a shorter session, and only its checksum tells.
    fn read<T>(&self, read: impl Fn(&Archive) -> Result<T>) -> Result<T> {
        let session = read(&self.archive)?;
        let cut_log = self.differences.iter().find(|(name, difference)| {
            [store::JOURNAL, store::OUTPUTS].contains(&name.as_str())
                && matches!(difference, Difference::Shorter { .. })
        });
        match cut_log {
            Some(cut) => bail!("{}; restore it from a copy", self.describe(cut)),
            None => Ok(session),
        }
    }

    /// Whether nothing happened in this copy that did not happen in the other.
    fn is_covered_by(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|copy| copy.folder().join(store::JOURNAL));
        let is_damaged_twin = !self.differences.is_empty() && self.n_bytes[0] == other.n_bytes[0];
        is_damaged_twin || begins_with(&others, &own).unwrap_or(false)
    }
}

fn read_best<T>(
    mut copies: Vec<SessionCopy>,
    read: impl Fn(&Archive) -> Result<T>,
    remarks: &mut Remarks,
) -> Option<(PathBuf, T)> {
    copies.sort_by_key(SessionCopy::rank);
    let mut errors = Vec::new();
    let session = copies.iter().find_map(|copy| {
        let keep = |error| errors.push(format!("{error:#}"));
        copy.read(&read).map_err(keep).ok()
    });
    let Some(session) = session else {
        remarks.left_out.push(errors.join("; "));
        return None;
    };
    let best = &copies[errors.len()];
    let used = best.folder().display();
    remarks.notes.extend(
        (best.differences.iter())
            .map(|difference| format!("Changed since its close: {}", best.describe(difference))),
    );
    for (index, copy) in copies.iter().enumerate() {
        let skipped = copy.folder().display();
        match (errors.get(index), copy.is_covered_by(best)) {
            _ if index == errors.len() => {}
            (_, true) => (remarks.notes).push(format!(
                "{skipped} is a copy of {used}, and is not counted again"
            )),
            (Some(error), false) => (remarks.left_out).push(format!(
                "{error} (the copy in {used} is used, and may lack a part)"
            )),
            (None, false) => remarks.left_out.push(format!(
                "{skipped} began as the same session as {used}, but its journal differs; only the \
                 latter is used, so name the folder that you mean"
            )),
        }
    }
    Some((best.folder().into(), session))
}

/// Whether the whole lines of `beginning` are the first lines of `file`.
fn begins_with(file: &Path, beginning: &Path) -> io::Result<bool> {
    if !beginning.exists() {
        return Ok(true);
    }
    let mut file = BufReader::new(File::open(file)?);
    let mut beginning = BufReader::new(File::open(beginning)?);
    loop {
        let (wanted, found) = (beginning.fill_buf()?, file.fill_buf()?);
        let n_same = wanted.iter().zip(found).take_while(|(a, b)| a == b).count();
        if n_same == 0 {
            break;
        }
        beginning.consume(n_same);
        file.consume(n_same);
    }
    // What is left may only be a line that a crash has torn.
    for byte in io::Read::bytes(beginning) {
        if byte? == b'\n' {
            return Ok(false);
        }
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_torn_line_is_no_difference_between_journals() {
        let folder = tempfile::tempdir().unwrap();
        let [file, beginning] = ["a", "b"].map(|name| folder.path().join(name));
        fs::write(&file, "one\ntwo\n").unwrap();
        for (text, expected) in [
            ("", true),
            ("one\ntwo\n", true),
            ("one\nthr\0\0", true),
            ("one\nthree\n", false),
            ("one\ntwo\nthree\n", false),
        ] {
            fs::write(&beginning, text).unwrap();
            assert_eq!(begins_with(&file, &beginning).unwrap(), expected, "{text}");
        }
    }
}
