//! Feeds a session's own log to a new pipeline.

use std::{iter::Peekable, path::PathBuf, sync::Arc};

use anyhow::{Context, Result, bail};
use inion_api::status::Run;
use inion_recordings::store::Lines;
use serde::Serialize;

use crate::{
    archive::{Archive, Tape},
    journal::{Change, Entry, Line, OutputLine, Product},
    library::Library,
    pipeline::{CandidateChain, Pipeline},
    step::Step,
};

/// A crash loses less than this of the outputs.
const UNSTORED_S: f64 = 5.0;

pub struct Replay<'a> {
    pub pipeline: Pipeline,
    pub tape: Tape,
    /// The entries that took effect before the latest step.
    pub entries: Vec<Entry>,
    library: &'a Library,
    folder: PathBuf,
    journal: Peekable<Lines<Line>>,
    horizon: u64,
    for_shadow: Option<Step>,
}

impl<'a> Replay<'a> {
    pub fn open(archive: &Archive, library: &'a Library) -> Result<Self> {
        archive.load_plugins(library)?;
        let plan = &archive.manifest.plan;
        let pipeline = Pipeline::new(plan.clone(), library)?;
        pipeline.watch.be_patient(true);
        Ok(Self {
            pipeline,
            tape: Tape::open(&archive.folder, plan)?,
            entries: Vec::new(),
            library,
            folder: archive.folder.clone(),
            journal: archive.journal()?.peekable(),
            horizon: archive.horizon()?,
            for_shadow: None,
        })
    }

    /// Makes the next step. None is left at the end of the recording, or where a crash left the
    /// live pipeline.
    pub fn step(&mut self) -> Result<Option<Step>> {
        let now = self.pipeline.now();
        let mut n_samples = None;
        let mut entries = Vec::new();
        while n_samples.is_none()
            && let Some(line) = self
                .journal
                .next_if(|line| !line.as_ref().is_ok_and(|line| line.at > now))
        {
            let entry = line?.entry;
            if let Entry::ShortStep { end } = entry {
                n_samples = Some(end.saturating_sub(now) as usize);
            }
            entries.push(entry);
        }
        // The shadow is a step behind, so that it need not run into a journalled time-out again.
        let shadow_failed = entries
            .iter()
            .any(|entry| matches!(entry, Entry::ShadowFault(_)));
        if let Some(step) = self.for_shadow.take().filter(|_| !shadow_failed) {
            self.pipeline.step_shadow(&step)?;
        }
        for entry in &entries {
            self.apply(entry)
                .with_context(|| format!("cannot repeat the journal's entry at sample {now}"))?;
        }
        self.pipeline.take_incidents();
        self.entries = entries;
        let n_samples = n_samples.or((now < self.horizon).then(|| self.pipeline.step_len()));
        let Some(samples) = n_samples
            .map(|count| self.tape.take(count))
            .transpose()?
            .flatten()
        else {
            return Ok(None);
        };
        let step = self.pipeline.step(samples);
        // These came from the journal, and a resumed session must not write them again.
        self.pipeline.take_incidents();
        self.for_shadow = self.pipeline.shadow.as_ref().map(|_| step.clone());
        Ok(Some(step))
    }

    /// Brings new stages up to the present, reading the recording once more.
    pub fn catch_up(&self, change: Change, shadow: bool) -> Result<CandidateChain> {
        let snapshot = self.pipeline.snapshot();
        let mut candidate = CandidateChain::new(
            &snapshot,
            change,
            shadow,
            self.library,
            &self.pipeline.watch,
        )?;
        let mut tape = Tape::open(&self.folder, &snapshot.plan)?;
        candidate.catch_up(&snapshot, |span| {
            tape.take(span.len())?
                .context("the recording ends too soon")
        })?;
        Ok(candidate)
    }

    fn apply(&mut self, entry: &Entry) -> Result<()> {
        match entry {
            Entry::Event(event) => self.pipeline.post(event.clone()),
            Entry::Action(action) => drop(self.pipeline.act(action)?),
            Entry::Model(model) => self.pipeline.load_model(Arc::new((**model).clone())),
            Entry::Change(change) => self
                .pipeline
                .take_over(&mut self.catch_up(change.clone(), false)?, false)?,
            Entry::Undo => {
                let change = self
                    .pipeline
                    .undo_list()
                    .last()
                    .cloned()
                    .context("there is nothing to undo")?;
                self.pipeline
                    .take_over(&mut self.catch_up(change, false)?, true)?;
            }
            Entry::Shadow(change) => {
                self.pipeline.shadow = Some(self.catch_up(change.clone(), true)?)
            }
            Entry::Promote => drop(self.pipeline.promote()?),
            Entry::Unshadow | Entry::ShadowFault(_) => drop(self.pipeline.unshadow()),
            Entry::Fault { stage, reason } => self.pipeline.fail(stage, reason)?,
            Entry::Cancel { stage, report } => self.pipeline.cancel_next(stage, *report)?,
            Entry::Interrupt(reason) => self.pipeline.interrupt(*reason),
            Entry::DroppedFrames(count) => self
                .pipeline
                .scorer
                .drop_frames(self.pipeline.now(), *count),
            _ => {}
        }
        Ok(())
    }
}

/// Compares what a replay makes with what the session stored.
pub struct Comparison {
    stored: Lines<OutputLine>,
    pub verified: Verified,
}

#[derive(Debug, Default, Serialize)]
pub struct Verified {
    pub samples: u64,
    pub decisions: u64,
    pub events: u64,
    pub trials: u64,
    pub void_trials: u64,
    /// Outputs of the last moments before a crash, which never reached the disk.
    pub unrecorded: u64,
    pub runs: Vec<Run>,
}

impl Comparison {
    pub fn open(archive: &Archive) -> Result<Self> {
        Ok(Self {
            stored: archive.outputs()?,
            verified: Verified::default(),
        })
    }

    /// Checks the latest step, and returns those of its outputs that come after the stored ones.
    pub fn check(&mut self, pipeline: &Pipeline) -> Result<Vec<OutputLine>> {
        let mut unrecorded = Vec::new();
        for output in pipeline.products() {
            let made = OutputLine {
                at: pipeline.now(),
                output,
            };
            let Some(stored) = self.next()? else {
                unrecorded.push(made);
                continue;
            };
            if stored != made {
                return Err(difference(
                    pipeline,
                    stored.at.min(made.at),
                    Some(&stored),
                    Some(&made),
                ));
            }
            *match made.output {
                Product::Decision { .. } => &mut self.verified.decisions,
                Product::Event { .. } => &mut self.verified.events,
                Product::Void(_) => &mut self.verified.void_trials,
                _ => &mut self.verified.trials,
            } += 1;
        }
        self.verified.unrecorded += unrecorded.len() as u64;
        Ok(unrecorded)
    }

    fn next(&mut self) -> Result<Option<OutputLine>> {
        self.stored
            .find(|line| {
                !matches!(
                    line,
                    Ok(OutputLine {
                        output: Product::Run(_),
                        ..
                    })
                )
            })
            .transpose()
    }
}

/// Reproduces every decision, event and trial bit for bit, or names the first difference.
pub fn verify(
    archive: &Archive,
    library: &Library,
    mut progress: impl FnMut(f64),
) -> Result<Verified> {
    let mut replay = Replay::open(archive, library)?;
    let mut comparison = Comparison::open(archive)?;
    let closed = archive.was_closed()?;
    let mut first_unrecorded = None;
    while replay.step()?.is_some() {
        let unrecorded = comparison.check(&replay.pipeline)?;
        first_unrecorded = first_unrecorded.or(unrecorded.into_iter().next());
        progress(replay.tape.share_read());
    }
    let pipeline = &mut replay.pipeline;
    if let Some(stored) = comparison.next()? {
        if stored.at > pipeline.now() {
            bail!(
                "the recording ends at sample {}, but its outputs go on; all agreed up to there",
                pipeline.now()
            );
        }
        return Err(difference(pipeline, stored.at, Some(&stored), None));
    }
    let long_ago =
        |made: &OutputLine| pipeline.plan().seconds(pipeline.now() - made.at) > UNSTORED_S;
    if let Some(made) = first_unrecorded.filter(|made| closed || long_ago(made)) {
        return Err(difference(pipeline, made.at, None, Some(&made)));
    }
    for (stored, made) in archive.scores()?.0.iter().zip(pipeline.runs()) {
        let figures = |run: &Run| {
            (
                (run.trials, run.void_trials),
                run.correct,
                run.accuracy,
                run.window_accuracy,
                run.auc,
                run.kappa,
                run.confusion.clone(),
            )
        };
        let rest = |run: &Run| (run.decisions, run.mean_index, run.metrics.clone());
        // A crash may have come before a run's last figures were stored.
        let is_final = closed || stored.trials == made.trials;
        if (is_final && figures(stored) != figures(made)) || (closed && rest(stored) != rest(made))
        {
            bail!(
                "all decisions agree, but the figures stored for run {} are not the ones that they give",
                stored.number
            );
        }
    }
    Ok(Verified {
        samples: pipeline.now(),
        runs: pipeline.runs().to_vec(),
        ..comparison.verified
    })
}

fn difference(
    pipeline: &Pipeline,
    at: u64,
    stored: Option<&OutputLine>,
    made: Option<&OutputLine>,
) -> anyhow::Error {
    let text = |line: Option<&OutputLine>| {
        let json = line.and_then(|line| serde_json::to_string(line).ok());
        json.map_or("nothing".into(), |json| {
            json.chars().take(600).collect::<String>()
        })
    };
    anyhow::anyhow!(
        "the first difference is at sample {at} ({:.3} s)\n  recorded: {}\n  replayed: {}",
        pipeline.plan().seconds(at),
        text(stored),
        text(made)
    )
}
