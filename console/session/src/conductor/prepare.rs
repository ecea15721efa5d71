//! The work of a swap that is done off the data path.

use std::{
    path::PathBuf,
    sync::{Arc, mpsc::Receiver},
    thread,
    time::Duration,
};

use anyhow::{Context, Result, bail, ensure};
use inion_api::{command::Command, now_s, status::Work};
use inion_engine::{
    amend::Amendment,
    archive::{SampleReader, plugin_name},
    journal::Change,
    library::Library,
    pipeline::{CandidateChain, Snapshot},
    plan::StageError,
    sandbox::Watch,
    step::Step,
};

use crate::shared::Shared;

/// How long the recorder may take to write the samples that a new stage needs.
const DISK_PATIENCE_S: f64 = 15.0;
/// A candidate that is still behind after this many rounds, and not gaining, is too slow.
const MAX_ROUNDS: usize = 8;

pub struct Job {
    pub command: Command,
    pub undo: Vec<Change>,
    pub first_used: Vec<usize>,
    pub snapshot: Snapshot,
    pub library: Arc<Library>,
    pub shared: Arc<Shared>,
    /// Where the operator's relative paths begin.
    pub directory: PathBuf,
    pub watch: Watch,
}

impl Job {
    /// Returns stages that have seen the session's past, and nearly all of the `steps` since.
    pub fn run(&self, steps: &Receiver<Arc<Step>>) -> Result<CandidateChain> {
        self.report("", "compiling", 0.0);
        let undoable = self.undo.iter().flat_map(|change| &change.stages);
        let needed: Vec<&str> = undoable
            .chain(&self.snapshot.plan.stages)
            .map(|spec| spec.bundle.as_str())
            .collect();
        self.library.tidy(&needed);
        let change = self.change()?;
        let mut candidate = match self.catch_up(change.clone()) {
            // What made the stage fail is part of the past.
            Err(_)
                if matches!(self.command, Command::Restart { .. })
                    && !self.watch.is_cancelled() =>
            {
                let text = format!("{} from its last saved state", change.text);
                self.catch_up(Change {
                    text,
                    from_checkpoint: true,
                    ..change
                })?
            }
            Err(error)
                if error.is::<StageError>() && matches!(self.command, Command::Exclude { .. }) =>
            {
                bail!(
                    "a stage needs that channel, so change it with `set` first; without the channel, {error:#}"
                )
            }
            caught_up => caught_up?,
        };
        for stage in &candidate.change.stages {
            let bundle = self.library.bundle(&stage.bundle)?;
            self.shared.disk.keep(&plugin_name(stage), &bundle.bytes)?;
        }

        let (mut least, mut rounds_without_gain) = (usize::MAX, 0);
        while rounds_without_gain < MAX_ROUNDS {
            let backlog: Vec<Arc<Step>> = steps.try_iter().collect();
            for step in &backlog {
                ensure!(!self.watch.is_cancelled(), "it was cancelled");
                candidate.follow(step)?;
            }
            if backlog.len() <= 1 {
                return Ok(candidate);
            }
            rounds_without_gain = if backlog.len() < least {
                0
            } else {
                rounds_without_gain + 1
            };
            least = least.min(backlog.len());
        }
        bail!("it is too slow to catch up with the signal")
    }

    fn change(&self) -> Result<Change> {
        let amendment = Amendment {
            plan: &self.snapshot.plan,
            library: &self.library,
            directory: &self.directory,
        };
        match &self.command {
            Command::Swap { candidate, .. } | Command::Shadow(candidate) => {
                amendment.swap(candidate)
            }
            Command::Set { settings, .. } => amendment.set(Change::default(), settings),
            Command::Restart { stage } => amendment.restart(stage),
            Command::Exclude { channel } => amendment.use_channel(channel, false, &self.first_used),
            Command::Include { channel } => amendment.use_channel(channel, true, &self.first_used),
            Command::Undo => self
                .undo
                .last()
                .cloned()
                .context("there is no change to undo"),
            other => bail!("{other:?} changes no stage"),
        }
    }

    fn catch_up(&self, change: Change) -> Result<CandidateChain> {
        let stage = change
            .stages
            .first()
            .map(|spec| spec.id.clone())
            .unwrap_or_default();
        let shadow = matches!(self.command, Command::Shadow(_));
        let mut candidate =
            CandidateChain::new(&self.snapshot, change, shadow, &self.library, &self.watch)?;
        let mut sample_reader =
            SampleReader::open(&self.shared.disk.writer()?.folder(), &self.snapshot.plan)?;
        candidate.catch_up(&self.snapshot, |span| {
            self.report(
                &stage,
                "catching up",
                span.start as f64 / self.snapshot.now.max(1) as f64,
            );
            let deadline_s = now_s() + DISK_PATIENCE_S;
            loop {
                ensure!(!self.watch.is_cancelled(), "it was cancelled");
                if let Some(samples) = sample_reader.take(span.len())? {
                    return Ok(samples);
                }
                ensure!(
                    now_s() < deadline_s,
                    "the session's past is not on the disk; is the disk full?"
                );
                thread::sleep(Duration::from_millis(10));
            }
        })?;
        Ok(candidate)
    }

    fn report(&self, stage: &str, what: &str, done: f64) {
        self.watch.report(Some(Work {
            stage: stage.into(),
            what: what.into(),
            done,
        }));
    }
}
