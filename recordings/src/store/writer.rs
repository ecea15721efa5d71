//! Writes a running session to its folder, to a mirror and, when those fail, to a rescue copy.
//!
//! Nothing here waits for a disk, except opening and closing.

use std::{
    collections::VecDeque,
    fs,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};

use super::{
    checksums,
    content::{COMFORTABLE_BYTES, CopyState, Role, SharedContent, Trouble, WholeFile},
    copier::{Copier, lengths_of, open_logs},
    names::{CHECKSUMS, MANIFEST, MODELS, PLUGINS, PROFILE, RECORDING, STIMULI},
    places::{self, path_in_study},
};

/// Where a session goes besides its own folder, and how long it may wait in memory.
#[derive(Clone, Debug)]
pub struct Places {
    /// The folder of a second study, which gets the session all along.
    pub mirror: Option<PathBuf>,
    pub rescue_roots: Vec<PathBuf>,
    /// A full or hanging disk gets this long to recover before a rescue copy is begun.
    pub patience: Duration,
    /// While no copy can be written, this much waits in memory. Beyond it the oldest is lost.
    pub max_waiting_bytes: u64,
}

impl Default for Places {
    fn default() -> Self {
        Self {
            mirror: None,
            rescue_roots: places::rescue_roots(),
            patience: Duration::from_secs(60),
            max_waiting_bytes: 2 << 30,
        }
    }
}

struct Rescue {
    untried: VecDeque<PathBuf>,
    needed_since: Option<Instant>,
}

pub struct Writer {
    shared: Arc<SharedContent>,
    path_in_study: PathBuf,
    places: Places,
    rescue: Mutex<Rescue>,
}

impl Writer {
    /// Goes on from what the folder holds, which is at least its manifest and the recording's head.
    pub fn open(folder: &Path, places: Places) -> Result<Self> {
        let failure = || format!("cannot write in {}", folder.display());
        let logs = open_logs(folder).with_context(failure)?;
        let shared = Arc::new(SharedContent::new(
            lengths_of(&logs)?,
            whole_files(folder)?,
            crate::xdf::head(&folder.join(RECORDING))?,
        ));
        let mut main = Copier::new(&shared, Role::Main, PathBuf::new(), folder.into());
        main.take_logs(logs).with_context(failure)?;
        main.spawn();
        let writer = Self {
            shared,
            path_in_study: path_in_study(folder),
            rescue: Mutex::new(Rescue {
                untried: places.rescue_roots.iter().cloned().collect(),
                needed_since: None,
            }),
            places,
        };
        // A session that is resumed from its mirror is no mirror of itself.
        let is_elsewhere = |root: &PathBuf| {
            let own = root.join(&writer.path_in_study);
            !folder.canonicalize().is_ok_and(|folder| folder == own)
        };
        if let Some(root) = writer.places.mirror.clone().filter(is_elsewhere) {
            writer.begin_copy(Role::Mirror, root);
        }
        Ok(writer)
    }

    fn begin_copy(&self, role: Role, root: PathBuf) {
        let folder = root.join(&self.path_in_study);
        Copier::new(&self.shared, role, root, folder).spawn();
    }

    /// Adds whole chunks and lines to the recording, the journal and the outputs. Call it often,
    /// with nothing if there is nothing, since it also begins the rescue copy when that is due.
    pub fn append(&self, bytes: [Vec<u8>; 3]) {
        let mut content = self.shared.lock();
        content.push(bytes);
        content.release(self.places.max_waiting_bytes);
        drop(content);
        self.shared.notify();
        self.rescue_if_due();
    }

    /// Adds a file to every copy. If other content has the name, `_2` is added to its stem.
    pub fn keep(&self, name: &str, bytes: &[u8]) {
        let mut content = self.shared.lock();
        let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        let mut name = name.to_owned();
        for number in 2.. {
            match content.files.iter().find(|file| file.name == name) {
                Some(file) if *file.bytes == *bytes => return,
                Some(_) => name = format!("{stem}_{number}.{extension}"),
                None => break,
            }
        }
        let bytes = bytes.into();
        content.files.push(WholeFile { name, bytes });
        self.shared.notify();
    }

    /// The session's own folder comes first.
    pub fn copies(&self) -> Vec<CopyState> {
        let content = self.shared.lock();
        (content.copies.iter())
            .map(|copy| content.state_of(copy))
            .collect()
    }

    /// The best copy to read the session from.
    pub fn folder(&self) -> PathBuf {
        let copies = self.copies();
        let best = copies.iter().find(|copy| copy.is_current() && copy.whole);
        best.unwrap_or(&copies[0]).folder.clone()
    }

    /// What waits in memory because no copy has taken it.
    pub fn unsaved_bytes(&self) -> u64 {
        self.shared.lock().unsaved_bytes()
    }

    /// Returns whether it began one.
    fn rescue_if_due(&self) -> bool {
        let copies = self.copies();
        let mut rescue = self.rescue.lock().unwrap_or_else(PoisonError::into_inner);
        if copies.iter().any(|copy| copy.trouble.is_none()) {
            rescue.needed_since = None;
            return false;
        }
        let since = *rescue.needed_since.get_or_insert_with(Instant::now);
        let may_recover = matches!(copies[0].trouble, Some(Trouble::Full(_) | Trouble::Stalled));
        let is_closing = self.shared.lock().closing;
        let can_wait = !is_closing
            && copies.iter().all(|copy| copy.role != Role::Rescue)
            && since.elapsed() < self.places.patience
            && self.unsaved_bytes() < COMFORTABLE_BYTES;
        if may_recover && can_wait {
            return false;
        }
        let root = rescue.untried.pop_front();
        root.map(|root| self.begin_copy(Role::Rescue, root))
            .is_some()
    }

    /// Closes every copy that can be closed, trying each rescue place if none can, and returns
    /// whether any is closed. If none is, all is still in memory, and it can be called again.
    pub fn close(&self) -> bool {
        self.shared.lock().closing = true;
        self.shared.notify();
        loop {
            let content = self.shared.lock();
            let is_settled = content.copies.iter().all(|copy| {
                copy.has_tried_to_close || content.state_of(copy).trouble == Some(Trouble::Stalled)
            });
            let is_closed = content.copies.iter().any(|copy| copy.state.closed);
            drop(content);
            if is_settled && is_closed {
                self.shared.lock().ended = true;
                self.remove_needless_rescues();
                return true;
            } else if is_settled && !self.rescue_if_due() {
                return false;
            }
            thread::sleep(Duration::from_millis(2));
        }
    }

    /// A participant's data should not lie about in a place that nobody looks after.
    fn remove_needless_rescues(&self) {
        let copies = self.copies();
        let Some(kept) = copies.iter().position(|copy| copy.closed && copy.whole) else {
            return;
        };
        for (index, copy) in copies.iter().enumerate() {
            let was_made = self.shared.lock().copies[index].logs.is_some();
            let answers = copy.trouble != Some(Trouble::Stalled);
            if copy.role == Role::Rescue && index != kept && was_made && answers {
                let _ = fs::remove_dir_all(&copy.folder);
                let n_parents = self.path_in_study.iter().count() - 1;
                for parent in copy.folder.ancestors().skip(1).take(n_parents) {
                    let _ = fs::remove_dir(parent);
                }
            }
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.shared.lock().ended = true;
    }
}

/// The folder's files that do not grow. The checksums of its last close get a name of their own.
fn whole_files(folder: &Path) -> Result<Vec<WholeFile>> {
    let mut names = vec![MANIFEST.to_owned(), PROFILE.to_owned()];
    for (inner, extension) in [(PLUGINS, ".wasm"), (MODELS, ".json"), (STIMULI, "")] {
        let entries = fs::read_dir(folder.join(inner)).into_iter().flatten();
        let mut found: Vec<String> = entries
            .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
            .filter(|name| name.ends_with(extension) && !name.contains(char::is_control))
            .map(|name| format!("{inner}/{name}"))
            .collect();
        found.sort();
        names.extend(found);
    }
    let mut sources: Vec<(String, PathBuf)> = Vec::new();
    for number in 1.. {
        let name = checksums::earlier_name(number);
        if !folder.join(&name).exists() {
            sources.push((name, folder.join(CHECKSUMS)));
            break;
        }
        names.push(name);
    }
    sources.extend(names.iter().map(|name| (name.clone(), folder.join(name))));
    let read = |(name, path): (String, PathBuf)| {
        let bytes = fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(WholeFile {
            name,
            bytes: bytes.into(),
        })
    };
    (sources.into_iter())
        .filter(|(_, path)| path.is_file())
        .map(read)
        .collect()
}
