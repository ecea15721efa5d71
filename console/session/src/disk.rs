//! The session's store, and what the operator is told about it.

use std::{
    path::{Path, PathBuf},
    sync::OnceLock,
};

use anyhow::{Context, Result, bail};
use inion_recordings::store::{CopyState, Places, Role, Trouble, Writer};

/// Free space is low under this size, or under this much more recording.
const LOW_BYTES: f64 = 200e6;
const LOW_S: f64 = 3600.0;

/// Empty for a session that is played back.
#[derive(Default)]
pub struct Disk(OnceLock<Opened>);

struct Opened {
    writer: Writer,
    bytes_per_s: f64,
}

/// The store's part of the status.
pub struct Condition {
    pub folder: PathBuf,
    pub mirror: Option<PathBuf>,
    /// What arrives reaches at least one disk.
    pub is_saving: bool,
    pub alarms: Vec<String>,
}

impl Disk {
    pub fn open(&self, folder: &Path, mirror: Option<PathBuf>, bytes_per_s: f64) -> Result<()> {
        let mut places = Places {
            mirror,
            ..Places::default()
        };
        if let Some(cap_bytes) = inion_engine::memory::address_space_cap() {
            places.max_waiting_bytes = places.max_waiting_bytes.min(cap_bytes / 4);
        }
        let writer = Writer::open(folder, places)?;
        self.0.get_or_init(|| Opened {
            writer,
            bytes_per_s,
        });
        Ok(())
    }

    pub fn writer(&self) -> Result<&Writer> {
        Ok(&self.0.get().context("the session is not recorded")?.writer)
    }

    /// Stores a file in every copy of the session, as soon as its disk allows.
    pub fn keep(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.writer()?.keep(name, bytes);
        Ok(())
    }

    pub fn condition(&self) -> Option<Condition> {
        let Opened {
            writer,
            bytes_per_s,
        } = self.0.get()?;
        let copies = writer.copies();
        let mirror = copies.iter().find(|copy| copy.role == Role::Mirror);
        let alarms = match copies.iter().any(|copy| copy.closed) {
            true => warnings_at_close(&copies),
            false => alarms(&copies, writer.unsaved_bytes(), *bytes_per_s),
        };
        Some(Condition {
            folder: writer.folder(),
            mirror: mirror.map(|copy| copy.folder.clone()),
            is_saving: copies.iter().any(CopyState::is_current),
            alarms,
        })
    }

    /// After the last try to close: fails unless some folder holds the whole session.
    pub fn verdict(&self) -> Result<()> {
        let writer = self.writer()?;
        let copies = writer.copies();
        let closed = || copies.iter().filter(|copy| copy.closed);
        if closed().any(|copy| copy.whole) {
            return Ok(());
        }
        match closed().next() {
            Some(partial) => bail!(
                "the session could not be saved whole ({}). Its end is in {}, and its beginning \
                 is what the first folder still holds",
                troubles(&copies),
                partial.folder.display()
            ),
            None => bail!(
                "the end of the session could not be saved, and {} are lost ({})",
                megabytes(writer.unsaved_bytes()),
                troubles(&copies)
            ),
        }
    }

    /// Why `quit` has not ended the session.
    pub fn refusal(&self) -> Result<String> {
        let writer = self.writer()?;
        Ok(format!(
            "NOT SAVED: free some space, and the session will close by itself. Another `quit` \
             gives up the {} in memory ({})",
            megabytes(writer.unsaved_bytes()),
            troubles(&writer.copies())
        ))
    }
}

fn megabytes(n_bytes: u64) -> String {
    format!("{:.1} MB", (n_bytes as f64 / 1e5).ceil() / 10.0)
}

fn troubles(copies: &[CopyState]) -> String {
    let describe = |copy: &CopyState| {
        let trouble = copy.trouble.as_ref()?;
        Some(format!("{}: {trouble}", copy.folder.display()))
    };
    let all: Vec<String> = copies.iter().filter_map(describe).collect();
    all.join("; ")
}

/// A narrow console shows only an alarm's first words, so the paths come last.
fn alarms(copies: &[CopyState], unsaved_bytes: u64, bytes_per_s: f64) -> Vec<String> {
    let (main, others) = (&copies[0], &copies[1..]);
    let mut alarms = Vec::new();
    if let Some(trouble) = &main.trouble {
        let title = match trouble {
            Trouble::Missing => "FOLDER GONE",
            _ => "CANNOT WRITE TO DISK",
        };
        let advice = match trouble {
            Trouble::Full(_) => "free some space; ",
            _ => "",
        };
        let instead = others.iter().filter(|copy| copy.trouble.is_none());
        let meanwhile = match instead.min_by_key(|copy| !copy.whole) {
            Some(copy) => {
                let what = match (copy.whole, copy.caught_up) {
                    (true, true) => "all is saved in",
                    (true, false) => "all is being copied to",
                    (false, _) => "only what comes now is saved in",
                };
                format!("{what} {}", copy.folder.display())
            }
            None => format!("{} wait in memory", megabytes(unsaved_bytes)),
        };
        alarms.push(format!(
            "{title}: {advice}{meanwhile} ({})",
            troubles(copies)
        ));
    } else if let Some(mirror) = others.iter().find(|copy| copy.role == Role::Mirror)
        && let Some(trouble) = &mirror.trouble
    {
        alarms.push(format!(
            "MIRROR FAILS: the first copy goes on ({}: {trouble})",
            mirror.folder.display()
        ));
    }
    for copy in copies.iter().filter(|copy| copy.trouble.is_none()) {
        let free_bytes = copy.free_bytes.map_or(f64::INFINITY, |bytes| bytes as f64);
        if free_bytes < LOW_BYTES.max(LOW_S * bytes_per_s) {
            let whose = match copy.role {
                Role::Main => "",
                Role::Mirror => "the mirror's ",
                Role::Rescue => "the rescue copy's ",
            };
            alarms.push(format!(
                "{whose}disk space is low: {:.0} MB, about {:.0} min",
                free_bytes / 1e6,
                free_bytes / bytes_per_s / 60.0
            ));
        }
    }
    alarms
}

fn warnings_at_close(copies: &[CopyState]) -> Vec<String> {
    let Some(kept) = copies.iter().find(|copy| copy.closed && copy.whole) else {
        return Vec::new();
    };
    let warn = |copy: &CopyState| {
        let trouble = copy
            .trouble
            .as_ref()
            .filter(|_| copy.role != Role::Rescue)?;
        Some(format!(
            "{} does not hold the whole session ({trouble}); copy it from {}",
            copy.folder.display(),
            kept.folder.display()
        ))
    };
    copies.iter().filter_map(warn).collect()
}
