//! Feeds a session's own log to a new pipeline.

mod lookahead;
mod recovery;
mod verify;

use std::{path::PathBuf, sync::Arc, time::Duration};

use anyhow::{Context, Result};

pub use recovery::{Recovery, read_journal};
pub use verify::{Comparison, Verified, verify};

use crate::{
    archive::{Archive, SampleReader},
    journal::{Change, Entry, Line},
    library::Library,
    pipeline::{Background, CandidateChain, Pipeline},
    step::Step,
};
use lookahead::{Lookahead, keep_pace};

/// What is to be replayed.
pub struct Past {
    pub journal: Vec<Line>,
    /// How far the live pipeline is known to have come. After a crash, the recording may go further.
    horizon: u64,
    /// No step goes beyond this sample.
    end: u64,
}

impl Past {
    /// `last_output` is the sample of the last stored output.
    pub fn new(journal: Vec<Line>, last_output: u64, end: u64) -> Self {
        let last_line = journal.iter().map(|line| line.at).max().unwrap_or(0);
        // A cancellation is written once its step has been made, and may be all that tells of it.
        let is_fault = |line: &&Line| matches!(line.entry, Entry::Fault { .. });
        let cancelled = (journal.iter().rfind(|line| !is_fault(line)))
            .filter(|line| matches!(line.entry, Entry::Cancel { .. }))
            .map_or(0, |line| line.at.saturating_add(1));
        Self {
            journal,
            horizon: last_line.max(last_output).max(cancelled),
            end,
        }
    }

    pub fn read(archive: &Archive) -> Result<Self> {
        let mut past = Self::new(archive.journal()?.collect::<Result<_>>()?, 0, u64::MAX);
        if !past.was_closed() {
            past.horizon = past.horizon.max(archive.last_output()?);
        }
        Ok(past)
    }

    pub fn horizon(&self) -> u64 {
        self.horizon
    }

    fn was_closed(&self) -> bool {
        (self.journal.last()).is_some_and(|line| matches!(line.entry, Entry::Closed(_)))
    }
}

pub struct Replay<'a> {
    pub pipeline: Pipeline,
    pub sample_reader: SampleReader,
    library: &'a Library,
    folder: PathBuf,
    past: Past,
    /// The journal's lines that took effect before the latest step.
    latest: std::ops::Range<usize>,
    lookahead: Lookahead,
}

impl<'a> Replay<'a> {
    pub fn open(archive: &Archive, library: &'a Library) -> Result<Self> {
        Self::new(archive, Past::read(archive)?, library)
    }

    pub fn new(archive: &Archive, past: Past, library: &'a Library) -> Result<Self> {
        archive.load_plugins(library)?;
        let plan = &archive.manifest.plan;
        let pipeline = Pipeline::new(plan.clone(), library)?;
        pipeline.watch.be_patient(true);
        let mut lookahead = Lookahead::default();
        // A change that cannot be prepared is reported when the replay comes to it.
        let _ = lookahead.prepare(&pipeline, &past.journal, library, &archive.folder);
        Ok(Self {
            pipeline,
            sample_reader: SampleReader::open(&archive.folder, plan)?,
            library,
            folder: archive.folder.clone(),
            past,
            latest: 0..0,
            lookahead,
        })
    }

    /// The entries that took effect before the latest step.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        (self.past.journal[self.latest.clone()].iter()).map(|line| &line.entry)
    }

    /// Makes the next step. None is left at the end of the recording, or where a crash left the
    /// live pipeline.
    pub fn step(&mut self) -> Result<Option<Arc<Step>>> {
        let now = self.pipeline.now();
        let mut n_samples = None;
        self.latest.start = self.latest.end;
        while n_samples.is_none()
            && let Some(line) =
                (self.past.journal.get(self.latest.end)).filter(|line| line.at <= now)
        {
            let entry = line.entry.clone();
            if let Entry::ShortStep { end } = entry {
                n_samples = Some(end.saturating_sub(now) as usize);
            }
            self.apply(entry)
                .with_context(|| format!("cannot repeat the journal's entry at sample {now}"))?;
            self.latest.end += 1;
        }
        let samples = n_samples
            .or((now < self.past.horizon).then(|| self.pipeline.step_len()))
            .filter(|&count| now.saturating_add(count as u64) <= self.past.end)
            .map_or(Ok(None), |count| self.sample_reader.take(count))?;
        let step = samples.map(|samples| self.pipeline.step(samples));
        // The journal has these already, and a resumed session must not write them again.
        self.pipeline.take_incidents();
        match &step {
            Some(step) => {
                self.lookahead.follow(step);
                self.pipeline.shadow.iter().for_each(keep_pace);
            }
            None => self.await_shadow(),
        }
        Ok(step)
    }

    /// Scores the session so far as other stages would have, reading the recording once more.
    pub fn what_if(&self, change: Change) -> Result<CandidateChain> {
        let (snapshot, watch) = (self.pipeline.snapshot(), &self.pipeline.watch);
        let mut candidate = CandidateChain::new(&snapshot, change, true, self.library, watch)?;
        let mut sample_reader = SampleReader::open(&self.folder, &snapshot.plan)?;
        candidate.catch_up(&snapshot, |span| {
            sample_reader
                .take(span.len())?
                .context("the recording ends too soon")
        })?;
        Ok(candidate)
    }

    fn apply(&mut self, entry: Entry) -> Result<()> {
        if entry.ends_shadow() {
            self.await_shadow();
        }
        match entry {
            Entry::Event(event) => self.pipeline.post(event),
            Entry::Action(action) => drop(self.pipeline.act(&action)?),
            Entry::Model(model) => self.pipeline.load_model(model.into()),
            Entry::Change(_) | Entry::Undo => {
                let mut candidate = self.next_candidate()?;
                (self.pipeline).take_over(&mut candidate, entry == Entry::Undo)?;
            }
            Entry::Shadow(_) => {
                let (candidate, limit) = (self.next_candidate()?, self.shadow_limit());
                let shadow: &mut Background = self.pipeline.start_shadow(candidate)?;
                shadow.stop_before(limit);
            }
            Entry::Promote => drop(self.pipeline.promote()?),
            Entry::Unshadow | Entry::ShadowFault(_) => drop(self.pipeline.unshadow()),
            Entry::Fault { stage, reason } => self.pipeline.fail(&stage, &reason)?,
            Entry::Cancel { stage, report } => self.pipeline.cancel_next(&stage, report)?,
            Entry::Interrupt(reason) => self.pipeline.interrupt(reason),
            Entry::DroppedFrames(count) => {
                (self.pipeline.scorer).drop_frames(self.pipeline.now(), count)
            }
            _ => {}
        }
        Ok(())
    }

    /// For the line that is being applied.
    fn next_candidate(&mut self) -> Result<CandidateChain> {
        if let Some(prepared) = self.lookahead.take() {
            return prepared;
        }
        let ahead = &self.past.journal[self.latest.end..];
        (self.lookahead).prepare(&self.pipeline, ahead, self.library, &self.folder)?;
        self.lookahead.take().context("it changes nothing")?
    }

    /// Where the shadow that is being started stopped. It need not run into a time-out again.
    fn shadow_limit(&self) -> u64 {
        let ends = |line: &Line| match line.entry {
            Entry::ShadowBehind { next_end } => Some(next_end),
            Entry::ShadowFault(_) => Some(line.at),
            _ => line.entry.ends_shadow().then_some(u64::MAX),
        };
        let mut later = self.past.journal.iter().skip(self.latest.end + 1);
        later.find_map(ends).unwrap_or(u64::MAX)
    }

    fn await_shadow(&self) {
        if let Some(shadow) = &self.pipeline.shadow {
            shadow.wait(0, Duration::MAX);
        }
    }
}
