//! The end of a file that a crash has torn.

use std::{
    fs::File,
    io::{self, ErrorKind, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};

/// Moves what a crash left after `keep_bytes` into a file beside this one, and returns its path.
pub fn set_tail_aside(path: &Path, keep_bytes: u64) -> Result<Option<PathBuf>> {
    let work = || -> io::Result<Option<PathBuf>> {
        let mut file = File::options().read(true).write(true).open(path)?;
        if file.metadata()?.len() <= keep_bytes {
            return Ok(None);
        }
        let mut number = 0;
        let (aside_path, mut aside) = loop {
            number += 1;
            let aside_path = path.with_added_extension(format!("torn-{number}"));
            match File::create_new(&aside_path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                made => break (aside_path, made?),
            }
        };
        file.seek(SeekFrom::Start(keep_bytes))?;
        io::copy(&mut Read::by_ref(&mut file), &mut aside)?;
        aside.sync_all()?;
        file.set_len(keep_bytes)?;
        Ok(Some(aside_path))
    };
    work().with_context(|| format!("cannot mend the end of {}", path.display()))
}
