//! Files that are written at once, and the lock on a folder.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Write},
    path::Path,
};

use anyhow::{Context, Result, ensure};

use super::names::MANIFEST;

/// Writes a file that must not exist yet. It appears whole or not at all.
pub fn write_new(path: &Path, bytes: &[u8]) -> Result<()> {
    ensure!(
        !path.exists(),
        "{} exists already; choose another name",
        path.display()
    );
    fs::create_dir_all(path.parent().unwrap_or(Path::new("")))
        .and_then(|()| write_whole(path, bytes))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Writes beside the path and then renames, which replaces what was there.
pub(super) fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let partial = path.with_added_extension("partial");
    let write = || {
        let mut file = File::create(&partial)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(&partial, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&partial)))
}

/// Marks a folder as being recorded into, for as long as the returned file is open.
pub fn claim(folder: &Path) -> Result<File> {
    let path = folder.join(MANIFEST);
    // Network file systems lock only files that are open for writing.
    let file = File::options()
        .append(true)
        .open(&path)
        .with_context(|| format!("cannot open {}", path.display()))?;
    ensure!(
        !matches!(file.try_lock(), Err(TryLockError::WouldBlock)),
        "{} is still being recorded; `inion list` shows the session, and `inion attach` joins it",
        folder.display()
    );
    sync_names(folder);
    Ok(file)
}

/// Whether a running session holds the folder. It needs no right to write.
pub fn is_claimed(folder: &Path) -> bool {
    File::open(folder.join(MANIFEST))
        .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// Makes a folder's new names last through a power cut. Not every file system can.
pub(super) fn sync_names(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}
