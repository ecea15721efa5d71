//! Files that appear whole or not at all, and replace nothing unasked.

use std::fs::{self, File, Permissions};
use std::io::{BufWriter, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

use super::Destination;
use crate::store;

pub(super) struct Output {
    pub overwrite: bool,
    source: Option<PathBuf>,
    pending: Vec<Pending>,
}

struct Pending {
    draft: NamedTempFile,
    path: PathBuf,
    replaces: bool,
}

impl Output {
    pub fn new(destination: Destination, source: Option<&Path>) -> Self {
        Self {
            overwrite: destination.overwrite,
            source: source.map(Path::to_owned),
            pending: Vec::new(),
        }
    }

    /// The writer must be flushed.
    pub fn create(&mut self, path: &Path) -> Result<BufWriter<File>> {
        self.draft(path, self.overwrite)
    }

    pub fn write(&mut self, path: &Path, text: &str) -> Result<()> {
        Ok(self
            .draft(path, self.overwrite)?
            .get_mut()
            .write_all(text.as_bytes())?)
    }

    /// For an index to which the export adds a line.
    pub fn update(&mut self, path: &Path, text: &str) -> Result<()> {
        Ok(self
            .draft(path, true)?
            .get_mut()
            .write_all(text.as_bytes())?)
    }

    fn draft(&mut self, path: &Path, replaces: bool) -> Result<BufWriter<File>> {
        let shown = path.display();
        let identity = |path: &Path| path.metadata().ok().map(|found| (found.dev(), found.ino()));
        if let Ok(existing) = path.metadata() {
            ensure!(
                existing.is_file(),
                "{shown} is a folder or a device: --out needs the name of a file"
            );
            let is_source = identity(path) == self.source.as_deref().and_then(identity);
            ensure!(
                !is_source,
                "{shown} is the recording itself, which is never replaced"
            );
            let own = [
                store::MANIFEST,
                store::RECORDING,
                store::JOURNAL,
                store::OUTPUTS,
                store::PROFILE,
                store::CHECKSUMS,
            ];
            let in_session = path.with_file_name(store::MANIFEST).exists()
                && own.iter().any(|name| path.ends_with(name));
            ensure!(
                !in_session,
                "{shown} is part of a session, and is never replaced"
            );
            ensure!(
                replaces,
                "{shown} exists: choose another name, or add --force to replace it"
            );
        }
        let folder = crate::folder_of(path);
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot make the folder {}", folder.display()))?;
        let draft = tempfile::Builder::new()
            .prefix(".inion-")
            .suffix(".part")
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder)
            .with_context(|| format!("cannot write in {}", folder.display()))?;
        let writer = BufWriter::with_capacity(1 << 16, draft.as_file().try_clone()?);
        self.pending.push(Pending {
            draft,
            path: path.to_owned(),
            replaces,
        });
        Ok(writer)
    }

    /// Gives all files their names.
    pub fn commit(self) -> Result<Vec<PathBuf>> {
        for Pending { draft, path, .. } in &self.pending {
            draft
                .as_file()
                .sync_all()
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        let name = |Pending {
                        draft,
                        path,
                        replaces,
                    }| {
            let named = if replaces {
                draft.persist(&path)
            } else {
                draft.persist_noclobber(&path)
            };
            named.with_context(|| format!("cannot write {}", path.display()))?;
            Ok(path)
        };
        self.pending.into_iter().map(name).collect()
    }
}
