//! The list of a closed session's files, which `sha256sum --check` reads too.
//!
//! ```text
//! # inion-checksums 1
//! # 2210 bytes
//! HASH  session.json
//! ```

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Read},
    path::{Component, Path},
};

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};

const TITLE: &str = "# inion-checksums ";
const VERSION: u32 = 1;
const MAX_BYTES: u64 = 16 << 20;

#[derive(Clone, Debug, PartialEq)]
pub struct Checksum {
    /// The path within the session's folder.
    pub name: String,
    pub n_bytes: u64,
    pub sha256: String,
}

/// How a file differs from its checksum. The text follows the file's name.
#[derive(Debug, thiserror::Error)]
pub enum Difference {
    #[error("is missing")]
    Missing,
    #[error("is cut short: it has {found} of {listed} bytes")]
    Shorter { found: u64, listed: u64 },
    #[error("has grown from {listed} to {found} bytes")]
    Longer { found: u64, listed: u64 },
    #[error("is altered: it has the right size and another checksum")]
    Altered,
    #[error("cannot be read: {0}")]
    Unreadable(io::Error),
}

impl From<io::Error> for Difference {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::NotFound => Self::Missing,
            _ => Self::Unreadable(error),
        }
    }
}

impl Checksum {
    pub(super) fn new(name: &str, n_bytes: u64, hasher: Sha256) -> Self {
        Self {
            name: name.into(),
            n_bytes,
            sha256: format!("{:x}", hasher.finalize()),
        }
    }

    /// With the file of this name in a session's folder.
    pub fn compare(&self, folder: &Path) -> Option<Difference> {
        (self.compare_size(folder)).or_else(|| self.compare_hash(folder))
    }

    /// Like [`Checksum::compare`], for a log that has been appended to since.
    pub fn compare_beginning(&self, folder: &Path) -> Option<Difference> {
        (self.compare_size(folder))
            .filter(|difference| !matches!(difference, Difference::Longer { .. }))
            .or_else(|| self.compare_hash(folder))
    }

    pub fn compare_size(&self, folder: &Path) -> Option<Difference> {
        let listed = self.n_bytes;
        match fs::metadata(folder.join(&self.name)).map(|found| found.len()) {
            Ok(found) if found < listed => Some(Difference::Shorter { found, listed }),
            Ok(found) if found > listed => Some(Difference::Longer { found, listed }),
            Ok(_) => None,
            Err(error) => Some(error.into()),
        }
    }

    fn compare_hash(&self, folder: &Path) -> Option<Difference> {
        let mut hasher = Sha256::new();
        let read = File::open(folder.join(&self.name)).and_then(|file| {
            let mut file = io::BufReader::with_capacity(1 << 18, file.take(self.n_bytes));
            io::copy(&mut file, &mut hasher)
        });
        match read {
            Ok(n_bytes) if Self::new(&self.name, n_bytes, hasher) == *self => None,
            Ok(_) => Some(Difference::Altered),
            Err(error) => Some(error.into()),
        }
    }
}

/// What the list of a session's Nth close is called once the session has been resumed.
pub fn earlier_name(number: u32) -> String {
    format!("checksums-{number}.sha256")
}

pub(super) fn text(checksums: &[Checksum]) -> String {
    let entries = checksums
        .iter()
        .map(|one| format!("# {} bytes\n{}  {}\n", one.n_bytes, one.sha256, one.name));
    format!("{TITLE}{VERSION}\n") + &entries.collect::<String>()
}

pub fn read(path: &Path) -> Result<Vec<Checksum>> {
    parse(&crate::text::read(path, MAX_BYTES)?)
}

fn parse(text: &str) -> Result<Vec<Checksum>> {
    let lines: Vec<&str> = text.trim_end().lines().collect();
    let version: u32 = (lines.first())
        .and_then(|title| title.strip_prefix(TITLE)?.parse().ok())
        .context("its first line is damaged")?;
    ensure!(
        version <= VERSION,
        "it has version {version}, and needs a newer inion"
    );
    let entry = |pair: &[&str]| {
        let n_bytes = pair[0].strip_prefix("# ")?.strip_suffix(" bytes")?;
        let (sha256, name) = pair.get(1)?.split_once("  ")?;
        let is_inside =
            (Path::new(name).components()).all(|part| matches!(part, Component::Normal(_)));
        (is_inside && sha256.len() == 64).then_some(Checksum {
            name: name.into(),
            n_bytes: n_bytes.parse().ok()?,
            sha256: sha256.into(),
        })
    };
    (lines[1..].chunks(2).enumerate())
        .map(|(index, pair)| {
            let line = 2 * index + 2;
            entry(pair).with_context(|| format!("line {line} or {} is damaged", line + 1))
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The hash of `abc` is the example of FIPS 180.
    const VERSION_1: &str = "# inion-checksums 1\n# 3 bytes\n\
        ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad  models/a b.json\n";

    #[test]
    fn version_1_is_written_and_read() {
        let listed = [Checksum::new(
            "models/a b.json",
            3,
            Sha256::new_with_prefix("abc"),
        )];
        assert_eq!(text(&listed), VERSION_1);
        assert_eq!(parse(VERSION_1).unwrap(), listed);
    }

    #[test]
    fn a_name_outside_the_folder_and_a_cut_list_are_damage() {
        assert!(parse(&VERSION_1.replace("models/", "../")).is_err());
        assert!(parse(&VERSION_1.replace("models/", "/")).is_err());
        assert!(parse(&VERSION_1[..40]).is_err());
        assert!(parse("").is_err());
    }
}
