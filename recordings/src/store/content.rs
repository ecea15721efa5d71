//! What a running session has promised to the disk, and how far each copy has come.

use std::{
    collections::VecDeque,
    fmt,
    fs::File,
    io::{self, ErrorKind},
    path::PathBuf,
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

/// A length for each of the three logs.
pub(super) type Lengths = [u64; 3];

/// A copy that has made no progress for this long is taken to hang.
const STALL: Duration = Duration::from_secs(10);
/// At the close, a slow disk gets more time, because it may have much to sync.
const STALL_AT_CLOSE: Duration = Duration::from_secs(30);
/// These stay in memory after they are written, since a failing disk is noticed a little late.
const BATCHES_KEPT: usize = 20;
/// Beyond this, batches are not kept in memory for a slow copy, which can read them from another.
pub(super) const COMFORTABLE_BYTES: u64 = 64 << 20;
/// A copy that catches up does so in strides of about this size.
const STRIDE_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The session's own folder.
    Main,
    Mirror,
    /// Begun when no other copy could be written.
    Rescue,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// The disk, a quota or the limit on a file's size is used up. With the system's words.
    Full(String),
    /// Any other error, with the system's words.
    Failing(String),
    /// The folder or one of its logs was removed, renamed, replaced, cut or unmounted.
    Missing,
    /// A call to its disk has not returned.
    Stalled,
    /// What it lacks is neither in memory nor in a copy that can be read.
    NoSource,
}

impl From<io::Error> for Trouble {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                Self::Full(error.kind().to_string())
            }
            ErrorKind::NotFound => Self::Missing,
            _ => Self::Failing(error.to_string()),
        }
    }
}

impl fmt::Display for Trouble {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Full(reason) | Self::Failing(reason) => reason,
            Self::Missing => "removed, renamed or unmounted",
            Self::Stalled => "its disk does not answer",
            Self::NoSource => "what it lacks can no longer be read",
        })
    }
}

/// One folder that the session is written to.
#[derive(Clone, Debug, PartialEq)]
pub struct CopyState {
    pub role: Role,
    pub folder: PathBuf,
    pub trouble: Option<Trouble>,
    /// False until it has first been brought up to date.
    pub caught_up: bool,
    /// False for a rescue copy that had to go without a part of the past.
    pub whole: bool,
    /// It holds all that it can, and the disk has confirmed that.
    pub closed: bool,
    pub free_bytes: Option<u64>,
}

impl CopyState {
    /// What arrives now reaches this copy's disk.
    pub fn is_current(&self) -> bool {
        self.caught_up && self.trouble.is_none()
    }
}

/// What the thread of one copy tells the others.
pub(super) struct Progress {
    pub state: CopyState,
    pub logs: Option<Arc<[File; 3]>>,
    pub written: Lengths,
    pub last_seen: Instant,
    pub has_tried_to_close: bool,
    /// Once a sync has failed, the system may have dropped what was written, so this is final.
    pub sync_error: Option<String>,
}

/// Whole chunks and lines for each log.
pub(super) struct Batch {
    pub start: Lengths,
    pub bytes: [Vec<u8>; 3],
}

impl Batch {
    pub fn end(&self) -> Lengths {
        [0, 1, 2].map(|log| self.start[log] + self.bytes[log].len() as u64)
    }
}

/// A file that is written at once, by its path within the folder.
#[derive(Clone)]
pub(super) struct WholeFile {
    pub name: String,
    pub bytes: Arc<[u8]>,
}

/// The next thing for a copy to write.
pub(super) enum Piece {
    Memory(Arc<Batch>),
    /// From the logs of any of these copies.
    Disk {
        end: Lengths,
        sources: Vec<Arc<[File; 3]>>,
    },
}

#[derive(Default)]
pub(super) struct Content {
    pub end: Lengths,
    batches: VecDeque<Arc<Batch>>,
    /// Ends of batches that have left memory. At each, all logs end on a whole chunk or line.
    strides: Vec<Lengths>,
    pub files: Vec<WholeFile>,
    pub copies: Vec<Progress>,
    pub closing: bool,
    /// The threads are to stop.
    pub ended: bool,
}

pub(super) fn reaches(lengths: Lengths, goal: Lengths) -> bool {
    (0..3).all(|log| lengths[log] >= goal[log])
}

pub(super) fn bytes_between(from: Lengths, to: Lengths) -> u64 {
    (0..3).map(|log| to[log].saturating_sub(from[log])).sum()
}

impl Content {
    pub fn push(&mut self, bytes: [Vec<u8>; 3]) {
        if bytes.iter().any(|bytes| !bytes.is_empty()) {
            let batch = Batch {
                start: self.end,
                bytes,
            };
            self.end = batch.end();
            self.batches.push_back(Arc::new(batch));
        }
    }

    /// From here on, the logs are in memory.
    pub fn memory_start(&self) -> Lengths {
        self.batches.front().map_or(self.end, |batch| batch.start)
    }

    pub fn state_of(&self, copy: &Progress) -> CopyState {
        let patience = if self.closing { STALL_AT_CLOSE } else { STALL };
        let mut state = copy.state.clone();
        if !state.closed && copy.last_seen.elapsed() > patience {
            state.trouble = Some(Trouble::Stalled);
        }
        state
    }

    /// The bytes of the logs that no copy has yet.
    pub fn unsaved_bytes(&self) -> u64 {
        let lacking = |copy: &Progress| bytes_between(copy.written, self.end);
        self.copies.iter().map(lacking).min().unwrap_or(0)
    }

    /// Frees the batches that have been written, and the oldest of those beyond `max_bytes`.
    pub fn release(&mut self, max_bytes: u64) {
        while self.batches.len() > BATCHES_KEPT {
            let (end, held) = (
                self.batches[0].end(),
                bytes_between(self.memory_start(), self.end),
            );
            let has_it = |copy: &Progress| reaches(copy.written, end);
            let copies = || self.copies.iter();
            let is_done_with = match held > COMFORTABLE_BYTES {
                true => copies().any(has_it),
                false => {
                    copies().any(|copy| copy.state.whole && has_it(copy))
                        && copies().all(|copy| has_it(copy) || copy.state.trouble.is_some())
                }
            };
            if !is_done_with && held <= max_bytes {
                break;
            }
            let last = self.strides.last().copied().unwrap_or_default();
            if bytes_between(last, end) >= STRIDE_BYTES {
                self.strides.push(end);
            }
            self.batches.pop_front();
        }
    }

    /// What follows `written`, if anything does.
    pub fn piece_after(&self, written: Lengths) -> Option<Piece> {
        if reaches(written, self.memory_start()) {
            let next = (self.batches).partition_point(|batch| reaches(written, batch.end()));
            return self.batches.get(next).cloned().map(Piece::Memory);
        }
        let next = self.strides.partition_point(|&end| reaches(written, end));
        let end = self.strides.get(next).copied();
        let end = end.unwrap_or(self.memory_start());
        let mut sources: Vec<(Option<Trouble>, &Progress)> = (self.copies.iter())
            .filter(|copy| copy.state.whole && reaches(copy.written, end))
            .map(|copy| (self.state_of(copy).trouble, copy))
            .filter(|(trouble, _)| *trouble != Some(Trouble::Stalled))
            .collect();
        sources.sort_by_key(|(trouble, _)| trouble.is_some());
        let sources = sources.iter().filter_map(|(_, copy)| copy.logs.clone());
        Some(Piece::Disk {
            end,
            sources: sources.collect(),
        })
    }
}

/// The content as threads share it. Nobody touches a disk while holding the lock.
pub(super) struct SharedContent {
    content: Mutex<Content>,
    changed: Condvar,
    /// The chunks that open the recording, for a copy that has to go without the past.
    pub recording_head: Vec<u8>,
}

impl SharedContent {
    pub fn new(end: Lengths, files: Vec<WholeFile>, recording_head: Vec<u8>) -> Self {
        let content = Content {
            end,
            files,
            ..Content::default()
        };
        Self {
            content: Mutex::new(content),
            changed: Condvar::new(),
            recording_head,
        }
    }

    pub fn lock(&self) -> MutexGuard<'_, Content> {
        self.content.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn notify(&self) {
        self.changed.notify_all();
    }

    pub fn wait_while(&self, limit: Duration, condition: impl FnMut(&mut Content) -> bool) {
        drop(
            self.changed
                .wait_timeout_while(self.lock(), limit, condition),
        );
    }
}
