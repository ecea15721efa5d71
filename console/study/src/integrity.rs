//! Whether a session's folder is whole and unaltered, as `inion check` tells.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use inion_engine::{
    archive::{Archive, SampleReader, plugin_name},
    journal::Entry,
    sandbox::sha256,
};
use inion_recordings::store::{
    self,
    checksums::{self, Difference},
};
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    /// Closed, and every file has the checksum that it had then.
    Whole,
    /// Closed by inion 0.1.0, which wrote no checksums. Every file reads to its end.
    Readable,
    Recording,
    /// Never closed, as after a crash. Every file reads up to a torn end.
    Interrupted,
    Damaged,
}

#[derive(Debug, Serialize)]
pub struct Problem {
    /// The path within the session's folder.
    pub file: String,
    pub text: String,
}

#[derive(Debug, Serialize)]
pub struct Verdict {
    pub directory: PathBuf,
    /// The same in all copies of a session. None if its manifest cannot be read.
    pub id: Option<String>,
    pub state: State,
    pub problems: Vec<Problem>,
    /// Files that were not there at the close. They are no fault.
    pub added: Vec<String>,
}

impl Verdict {
    /// Reads every byte of the session, and changes nothing.
    pub fn of(folder: &Path) -> Self {
        let archive = Archive::open(folder);
        let mut verdict = Self {
            directory: folder.into(),
            id: (archive.as_ref().ok()).map(|archive| archive.manifest.identity()),
            state: State::Whole,
            problems: Vec::new(),
            added: Vec::new(),
        };
        if store::is_claimed(folder) {
            verdict.state = State::Recording;
            return verdict;
        }
        let has_checksums = folder.join(store::CHECKSUMS).exists();
        if has_checksums {
            verdict.compare_with_last_close();
        }
        verdict.compare_with_earlier_closes();
        match archive {
            Ok(_) if has_checksums => {}
            Ok(archive) => verdict.read_through(&archive),
            Err(error) => verdict.note_error(store::MANIFEST, &error),
        }
        if !verdict.problems.is_empty() {
            verdict.state = State::Damaged;
        }
        verdict
    }

    pub fn passes(&self) -> bool {
        matches!(self.state, State::Whole | State::Readable)
    }

    /// Keeps the first problem of each file.
    fn note(&mut self, file: &str, text: impl ToString) {
        if self.problems.iter().all(|problem| problem.file != file) {
            self.problems.push(Problem {
                file: file.into(),
                text: text.to_string(),
            });
        }
    }

    fn note_error(&mut self, file: &str, error: &anyhow::Error) {
        match self.directory.join(file).try_exists() {
            Ok(false) => self.note(file, Difference::Missing),
            Ok(true) => self.note(file, format!("cannot be read: {error:#}")),
            Err(error) => self.note(file, Difference::from(error)),
        }
    }

    fn attempt<T>(&mut self, file: &str, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.note_error(file, &error)).ok()
    }

    fn compare_with_last_close(&mut self) {
        let listed = checksums::read(&self.directory.join(store::CHECKSUMS));
        let Some(listed) = self.attempt(store::CHECKSUMS, listed) else {
            return;
        };
        for checksum in &listed {
            if let Some(difference) = checksum.compare(&self.directory) {
                self.note(&checksum.name, difference);
            }
        }
        let mut known: BTreeSet<&str> = listed.iter().map(|one| one.name.as_str()).collect();
        // The logs come last in the list, so a list that was cut short lacks one of them.
        if let Some(name) = store::LOGS.iter().find(|name| !known.contains(*name)) {
            self.note(store::CHECKSUMS, format!("does not list {name}"));
        }
        known.insert(store::CHECKSUMS);
        self.added = files_in(&self.directory);
        self.added.retain(|name| !known.contains(name.as_str()));
    }

    /// Without this, a file that was altered between a close and a resume would pass.
    fn compare_with_earlier_closes(&mut self) {
        for name in (1..).map(checksums::earlier_name) {
            let path = self.directory.join(&name);
            if !path.exists() {
                break;
            }
            let listed = self.attempt(&name, checksums::read(&path));
            // `resume` may compute the outputs again.
            for checksum in (listed.iter().flatten()).filter(|one| one.name != store::OUTPUTS) {
                if let Some(difference) = checksum.compare_beginning(&self.directory) {
                    self.note(&checksum.name, format!("{difference} (by {name})"));
                }
            }
        }
    }

    /// For a session without checksums: finds the damage that reading can find.
    fn read_through(&mut self, archive: &Archive) {
        let Some(journal) = self.attempt(store::JOURNAL, read_journal(archive)) else {
            return;
        };
        self.attempt(store::OUTPUTS, read_outputs(archive, &journal));
        self.attempt(store::RECORDING, read_recording(archive, &journal));
        for (name, hash) in &journal.plugins {
            match fs::read(self.directory.join(name)) {
                Ok(bytes) if sha256(&bytes) == *hash => {}
                Ok(_) => self.note(name, Difference::Altered),
                Err(error) => self.note(name, Difference::from(error)),
            }
        }
        if !self.directory.join(store::PROFILE).exists() {
            self.note(store::PROFILE, Difference::Missing);
        }
        match (journal.closed_at, &archive.manifest.id) {
            (None, _) => self.state = State::Interrupted,
            (Some(_), None) => self.state = State::Readable,
            (Some(_), Some(_)) => self.note(store::CHECKSUMS, Difference::Missing),
        }
    }
}

struct Journal {
    closed_at: Option<u64>,
    /// The name and the hash of each plugin file that ran.
    plugins: BTreeSet<(String, String)>,
}

fn read_journal(archive: &Archive) -> Result<Journal> {
    let (mut stages, mut closed_at) = (archive.manifest.plan.stages.clone(), None);
    for line in archive.journal()? {
        let line = line?;
        closed_at = matches!(line.entry, Entry::Closed(_)).then_some(line.at);
        if let Entry::Change(change) | Entry::Shadow(change) = line.entry {
            stages.extend(change.stages);
        }
    }
    let plugins = (stages.iter()).map(|stage| (plugin_name(stage), stage.bundle.clone()));
    Ok(Journal {
        closed_at,
        plugins: plugins.collect(),
    })
}

fn read_outputs(archive: &Archive, journal: &Journal) -> Result<()> {
    let mut lines = archive.outputs()?;
    lines.try_for_each(|line| line.map(drop))?;
    let n_bytes = fs::metadata(archive.folder.join(store::OUTPUTS))?.len();
    ensure!(
        journal.closed_at.is_none() || lines.whole_bytes() == n_bytes,
        "its last line is cut short"
    );
    Ok(())
}

fn read_recording(archive: &Archive, journal: &Journal) -> Result<()> {
    let plan = &archive.manifest.plan;
    let mut follower = SampleReader::open(&archive.folder, plan)?.follower;
    let (mut chunk, mut n_samples) = (Vec::new(), 0);
    while let count @ 1.. = follower.read(&mut chunk)? {
        n_samples += count as u64;
        chunk.clear();
    }
    let path = archive.folder.join(store::RECORDING);
    let is_at_end = follower.whole_bytes() == fs::metadata(&path)?.len();
    let is_sound = match journal.closed_at {
        Some(at) => is_at_end && n_samples >= at,
        // The general reader finds its way past damage, and a torn end has nothing behind it.
        None => {
            is_at_end
                || !inion_recordings::open(&path, &Default::default())
                    .is_ok_and(|recording| recording.header().n_samples > n_samples)
        }
    };
    ensure!(
        is_sound,
        "it breaks off after {:.1} s; `inion export --to xdf` recovers what is sound",
        plan.seconds(n_samples)
    );
    Ok(())
}

/// The files of a folder and of the folders directly in it.
fn files_in(folder: &Path) -> Vec<String> {
    let entries = |path: &Path| -> Vec<PathBuf> {
        let all = fs::read_dir(path).into_iter().flatten().flatten();
        all.map(|entry| entry.path()).collect()
    };
    let paths = entries(folder).into_iter().flat_map(|path| {
        if path.is_dir() {
            entries(&path)
        } else {
            vec![path]
        }
    });
    let mut names: Vec<String> = paths
        .filter_map(|path| Some(path.strip_prefix(folder).ok()?.to_string_lossy().into()))
        .collect();
    names.sort();
    names
}
