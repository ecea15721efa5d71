//! Keeps one copy of a session up to date, on a thread of its own, so that a disk that fails or
//! hangs holds up no other.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Write},
    ops::Range,
    os::unix::fs::{FileExt, MetadataExt},
    path::{Path, PathBuf},
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use sha2::{Digest, Sha256};

use super::{
    checksums::{self, Checksum},
    content::{
        CopyState, Lengths, Piece, Progress, Role, SharedContent, Trouble, WholeFile,
        bytes_between, reaches,
    },
    files::{claim, is_claimed, sync_names, write_whole},
    names::{CHECKSUMS, LOGS, MANIFEST},
    places,
};

const LOOK_EVERY: Duration = Duration::from_millis(100);
const SYNC_EVERY: Duration = Duration::from_millis(500);
const BLOCK_BYTES: u64 = 1 << 20;
/// A resumed session's past is hashed this much at a time, so that it delays no new sample.
const HASH_BYTES: u64 = 4 << 20;
/// A rescue copy that lacks a part of the past cannot be replayed, and must not pass for a session.
const PARTIAL_MANIFEST: &str = "session-incomplete.json";

pub(super) struct Copier {
    shared: Arc<SharedContent>,
    index: usize,
    role: Role,
    /// The study's folder of a mirror or a rescue copy.
    root: PathBuf,
    folder: PathBuf,
    logs: Option<Arc<[File; 3]>>,
    /// How much of the session's logs it has come through.
    written: Lengths,
    /// The size of its files, which is less than `written` only if it is not whole.
    stored: Lengths,
    whole: bool,
    hashers: [(u64, Sha256); 3],
    n_files: usize,
    has_manifest: bool,
    /// The checksums of an earlier close are removed before a log grows.
    may_have_checksums: bool,
    claim: Option<File>,
}

pub(super) fn open_logs(folder: &Path) -> io::Result<[File; 3]> {
    let open = |name| {
        let mut options = File::options();
        (options.read(true).append(true).create(true)).open(folder.join(name))
    };
    Ok([open(LOGS[0])?, open(LOGS[1])?, open(LOGS[2])?])
}

pub(super) fn lengths_of(logs: &[File; 3]) -> io::Result<Lengths> {
    let length = |log: usize| logs[log].metadata().map(|found| found.len());
    Ok([length(0)?, length(1)?, length(2)?])
}

fn blocks(range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let end = range.end;
    (range.step_by(BLOCK_BYTES as usize)).map(move |start| start..end.min(start + BLOCK_BYTES))
}

fn read_block(file: &File, block: &Range<u64>) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; (block.end - block.start) as usize];
    file.read_exact_at(&mut bytes, block.start)?;
    Ok(bytes)
}

fn sync(logs: &[File; 3]) -> io::Result<()> {
    match logs.iter().try_for_each(File::sync_data) {
        // A file system that cannot sync at all has not failed.
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::InvalidInput | ErrorKind::Unsupported
            ) =>
        {
            Ok(())
        }
        synced => synced,
    }
}

impl Copier {
    /// Announces a copy, whose folder is made only once it runs.
    pub fn new(shared: &Arc<SharedContent>, role: Role, root: PathBuf, folder: PathBuf) -> Self {
        let mut content = shared.lock();
        content.copies.push(Progress {
            state: CopyState {
                role,
                folder: folder.clone(),
                trouble: None,
                caught_up: role == Role::Main,
                whole: true,
                closed: false,
                free_bytes: None,
            },
            logs: None,
            written: Lengths::default(),
            last_seen: Instant::now(),
            has_tried_to_close: false,
            sync_error: None,
        });
        Self {
            shared: shared.clone(),
            index: content.copies.len() - 1,
            role,
            root,
            folder,
            logs: None,
            written: Lengths::default(),
            stored: Lengths::default(),
            whole: true,
            hashers: Default::default(),
            n_files: 0,
            has_manifest: role == Role::Main,
            may_have_checksums: true,
            claim: None,
        }
    }

    /// Goes on from what these logs hold.
    pub fn take_logs(&mut self, logs: [File; 3]) -> io::Result<Arc<[File; 3]>> {
        let (lengths, logs) = (lengths_of(&logs)?, Arc::new(logs));
        // Syncing is apart from writing, so that a slow disk does not keep samples in this process.
        let (shared, index, to_sync) = (self.shared.clone(), self.index, logs.clone());
        thread::Builder::new().name("sync".into()).spawn(move || {
            while !shared.lock().ended {
                thread::sleep(SYNC_EVERY);
                if let Err(error) = sync(&to_sync) {
                    shared.lock().copies[index].sync_error = Some(error.to_string());
                    break;
                }
            }
        })?;
        (self.written, self.stored, self.logs) = (lengths, lengths, Some(logs.clone()));
        self.report(|progress| {
            progress.logs = Some(logs.clone());
            progress.state.folder.clone_from(&self.folder);
        });
        Ok(logs)
    }

    pub fn spawn(self) {
        let (shared, index) = (self.shared.clone(), self.index);
        let thread = thread::Builder::new().name("store".into());
        if let Err(error) = thread.spawn(move || self.run()) {
            let progress = &mut shared.lock().copies[index];
            progress.state.trouble = Some(error.into());
            progress.has_tried_to_close = true;
        }
    }

    fn run(mut self) {
        loop {
            let content = self.shared.lock();
            let (goal, files, closing) = (content.end, content.files.clone(), content.closing);
            if content.ended {
                return;
            }
            drop(content);
            let trouble = self.update(goal, &files, closing).err();
            let (is_sound, free_bytes) = (trouble.is_none(), places::free_bytes(&self.folder));
            if is_sound && closing {
                self.claim = None;
            }
            self.report(|progress| {
                progress.has_tried_to_close = closing;
                let state = &mut progress.state;
                (state.trouble, state.free_bytes) = (trouble, free_bytes);
                state.caught_up |= is_sound;
                state.closed = is_sound && closing;
            });
            if is_sound && closing {
                return;
            }
            self.shared.wait_while(LOOK_EVERY, |content| {
                let is_same = content.end == goal && content.files.len() == files.len();
                content.closing == closing && (is_same || !is_sound)
            });
        }
    }

    /// Also shows that this thread does not hang.
    fn report(&self, change: impl FnOnce(&mut Progress)) {
        let progress = &mut self.shared.lock().copies[self.index];
        (progress.written, progress.last_seen) = (self.written, Instant::now());
        progress.state.whole = self.whole;
        change(progress);
    }

    fn update(&mut self, goal: Lengths, files: &[WholeFile], closing: bool) -> Result<(), Trouble> {
        let logs = match self.logs.clone() {
            Some(logs) => logs,
            None => self.open(goal, files)?,
        };
        self.check(&logs)?;
        // A plugin is there before the journal names it, but its failure does not stop the signal.
        let files_written = self.write_files(files);
        let before = self.stored;
        self.write_logs(&logs, goal)?;
        files_written?;
        self.write_manifest(files)?;
        if closing {
            self.hash(&logs, u64::MAX)?;
            self.close(&logs, files)
        } else {
            Ok(self.hash(&logs, HASH_BYTES + bytes_between(before, self.stored))?)
        }
    }

    /// Makes the folder. A mirror goes on in an earlier one that holds the beginning of this
    /// session and nothing else. Any other folder is left as it is.
    fn open(&mut self, goal: Lengths, files: &[WholeFile]) -> Result<Arc<[File; 3]>, Trouble> {
        if self.role == Role::Rescue {
            places::make_rescue_root(&self.root)?;
        }
        // The mirror's root is never made here: its disk may be unmounted.
        fs::metadata(&self.root)?;
        let file_bytes: u64 = files.iter().map(|file| file.bytes.len() as u64).sum();
        if self.role == Role::Rescue {
            needs_room(&self.root, goal.iter().sum::<u64>() + file_bytes)?;
        }
        fs::create_dir_all(crate::folder_of(&self.folder))?;
        let mut number = 1;
        self.folder = loop {
            let folder = places::numbered(&self.folder, number);
            match fs::create_dir(&folder) {
                Ok(()) => break folder,
                Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error.into()),
                Err(_) if self.role == Role::Mirror && self.can_continue(&folder, files) => {
                    break folder;
                }
                Err(_) => number += 1,
            }
        };
        let logs = open_logs(&self.folder).inspect_err(|_| drop(fs::remove_dir(&self.folder)))?;
        Ok(self.take_logs(logs)?)
    }

    fn can_continue(&self, folder: &Path, files: &[WholeFile]) -> bool {
        let Some(main) = self.shared.lock().copies[0].logs.clone() else {
            return false;
        };
        let is_beginning = |log: usize| -> io::Result<bool> {
            let file = File::open(folder.join(LOGS[log]))?;
            for block in blocks(0..file.metadata()?.len()) {
                self.report(|_| {});
                if read_block(&file, &block)? != read_block(&main[log], &block)? {
                    return Ok(false);
                }
            }
            Ok(true)
        };
        let agrees = |file: &WholeFile| {
            fs::read(folder.join(&file.name)).map_or(true, |found| *found == *file.bytes)
        };
        !is_claimed(folder)
            && files.iter().all(agrees)
            && (0..3).all(|log| is_beginning(log).unwrap_or(false))
    }

    /// Writing to an open file succeeds even when no name leads to it any more.
    fn check(&self, logs: &[File; 3]) -> Result<(), Trouble> {
        if let Some(error) = &self.shared.lock().copies[self.index].sync_error {
            return Err(Trouble::Failing(format!("not confirmed: {error}")));
        }
        for ((name, file), stored) in LOGS.iter().zip(logs).zip(self.stored) {
            let (named, open) = (fs::metadata(self.folder.join(name))?, file.metadata()?);
            if (named.dev(), named.ino()) != (open.dev(), open.ino()) || open.len() < stored {
                return Err(Trouble::Missing);
            }
        }
        if self.has_manifest && self.whole {
            fs::metadata(self.folder.join(MANIFEST))?;
        }
        Ok(())
    }

    fn write_files(&mut self, files: &[WholeFile]) -> io::Result<()> {
        for file in &files[self.n_files..] {
            if file.name != MANIFEST {
                self.write_file(&file.name, &file.bytes)?;
            }
            self.n_files += 1;
        }
        Ok(())
    }

    /// Never makes the session's folder again, should it have just been removed.
    fn write_file(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.report(|_| {});
        let path = self.folder.join(name);
        let parent = crate::folder_of(&path);
        if path.is_file() {
            return Ok(());
        } else if parent != self.folder && !parent.is_dir() {
            fs::create_dir(parent)?;
        }
        write_whole(&path, bytes)?;
        sync_names(parent);
        Ok(())
    }

    /// It comes last, so that a copy that is still catching up is not taken for a session.
    fn write_manifest(&mut self, files: &[WholeFile]) -> io::Result<()> {
        if let Some(manifest) = files.iter().find(|file| file.name == MANIFEST)
            && !self.has_manifest
        {
            let name = if self.whole {
                MANIFEST
            } else {
                PARTIAL_MANIFEST
            };
            self.write_file(name, &manifest.bytes)?;
            (self.has_manifest, self.claim) = (true, claim(&self.folder).ok());
        }
        Ok(())
    }

    fn write_logs(&mut self, logs: &[File; 3], goal: Lengths) -> Result<(), Trouble> {
        while !reaches(self.written, goal) {
            if self.may_have_checksums {
                match fs::remove_file(self.folder.join(CHECKSUMS)) {
                    Err(error) if error.kind() != ErrorKind::NotFound => return Err(error.into()),
                    _ => self.may_have_checksums = false,
                }
            }
            let piece = self.shared.lock().piece_after(self.written);
            match piece.map(|piece| self.write_piece(logs, &piece)) {
                Some(Err(Trouble::NoSource)) if self.role == Role::Rescue => {
                    self.skip_past(logs)?
                }
                Some(written) => written?,
                None => break,
            }
        }
        Ok(())
    }

    fn write_piece(&mut self, logs: &[File; 3], piece: &Piece) -> Result<(), Trouble> {
        let end = match piece {
            Piece::Memory(batch) => batch.end(),
            Piece::Disk { sources, .. } if sources.is_empty() => return Err(Trouble::NoSource),
            Piece::Disk { end, .. } => {
                needs_room(&self.folder, bytes_between(self.written, *end))?;
                *end
            }
        };
        for (log, mut file) in logs.iter().enumerate() {
            let range = self.written[log]..end[log];
            if range.is_empty() {
                continue;
            }
            self.append(file, log, range.end - range.start, |copier| match piece {
                Piece::Memory(batch) => {
                    let first = (range.start - batch.start[log]) as usize;
                    Ok(file.write_all(&batch.bytes[log][first..])?)
                }
                Piece::Disk { sources, .. } => blocks(range).try_for_each(|block| {
                    let mut read = sources.iter().map(|logs| read_block(&logs[log], &block));
                    let bytes = read.find_map(Result::ok).ok_or(Trouble::NoSource)?;
                    copier.report(|_| {});
                    Ok(file.write_all(&bytes)?)
                }),
            })?;
            self.written[log] = end[log];
            self.report(|_| {});
        }
        Ok(())
    }

    /// Appends all or nothing, so that the file always ends on a whole chunk or line.
    fn append(
        &mut self,
        file: &File,
        log: usize,
        n_bytes: u64,
        write: impl FnOnce(&Self) -> Result<(), Trouble>,
    ) -> Result<(), Trouble> {
        let stored = self.stored[log];
        let cut_back = || match file.metadata()?.len() > stored {
            true => file.set_len(stored),
            false => Ok(()),
        };
        cut_back()?;
        write(self).inspect_err(|_| drop(cut_back()))?;
        self.stored[log] += n_bytes;
        Ok(())
    }

    /// Goes on with what is in memory, as a recording that can be read by itself.
    fn skip_past(&mut self, logs: &[File; 3]) -> Result<(), Trouble> {
        if self.stored[0] == 0 {
            let shared = self.shared.clone();
            let (mut file, head) = (&logs[0], &shared.recording_head);
            self.append(file, 0, head.len() as u64, |_| Ok(file.write_all(head)?))?;
        }
        if self.whole && self.has_manifest {
            fs::rename(
                self.folder.join(MANIFEST),
                self.folder.join(PARTIAL_MANIFEST),
            )?;
        }
        let start = self.shared.lock().memory_start();
        self.written = [0, 1, 2].map(|log| self.written[log].max(start[log]));
        self.whole = false;
        Ok(())
    }

    fn hash(&mut self, logs: &[File; 3], max_bytes: u64) -> io::Result<()> {
        for (log, file) in logs.iter().enumerate() {
            let start = self.hashers[log].0;
            for block in blocks(start..self.stored[log].min(start.saturating_add(max_bytes))) {
                self.hashers[log].1.update(read_block(file, &block)?);
                self.hashers[log].0 = block.end;
                self.report(|_| {});
            }
        }
        Ok(())
    }

    fn close(&mut self, logs: &[File; 3], files: &[WholeFile]) -> Result<(), Trouble> {
        // A model or a plugin that was removed meanwhile is written again.
        self.n_files = 0;
        self.write_files(files)?;
        if let Err(error) = sync(logs) {
            self.report(|progress| progress.sync_error = Some(error.to_string()));
        }
        self.check(logs)?;
        if self.whole {
            let of_logs = (LOGS.iter().zip(&self.hashers))
                .map(|(name, (n_bytes, hasher))| Checksum::new(name, *n_bytes, hasher.clone()));
            let of_files = files.iter().map(|WholeFile { name, bytes }| {
                Checksum::new(name, bytes.len() as u64, Sha256::new_with_prefix(bytes))
            });
            let text = checksums::text(&of_files.chain(of_logs).collect::<Vec<_>>());
            write_whole(&self.folder.join(CHECKSUMS), text.as_bytes())?;
        }
        sync_names(&self.folder);
        Ok(())
    }
}

/// Filling a disk with a large piece, only to take it back, would harm others who use the disk.
fn needs_room(folder: &Path, n_bytes: u64) -> io::Result<()> {
    match places::free_bytes(folder) {
        Some(free_bytes) if free_bytes < n_bytes => Err(ErrorKind::StorageFull.into()),
        _ => Ok(()),
    }
}
