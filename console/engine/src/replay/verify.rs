//! Compares what a replay makes with what the session stored.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use inion_api::status::Run;
use inion_recordings::store::Lines;
use serde::Serialize;

use super::{Past, Replay};
use crate::{
    archive::Archive,
    journal::{OutputLine, Product},
    library::Library,
    pipeline::Pipeline,
};

/// A crash loses less than this of the outputs.
const UNSTORED_S: f64 = 5.0;

pub struct Comparison {
    stored: Lines<OutputLine>,
    /// The latest figures of each run, among the lines that have been read.
    stored_runs: BTreeMap<usize, Run>,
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
            stored_runs: BTreeMap::new(),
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
        for line in &mut self.stored {
            match line? {
                OutputLine {
                    output: Product::Run(run),
                    ..
                } => drop(self.stored_runs.insert(run.number, *run)),
                line => return Ok(Some(line)),
            }
        }
        Ok(None)
    }
}

/// Reproduces every decision, event and trial bit for bit, or names the first difference.
pub fn verify(
    archive: &Archive,
    library: &Library,
    mut progress: impl FnMut(f64),
) -> Result<Verified> {
    let past = Past::read(archive)?;
    let closed = past.was_closed();
    let mut replay = Replay::new(archive, past, library)?;
    let mut comparison = Comparison::open(archive)?;
    let mut first_unrecorded = None;
    while replay.step()?.is_some() {
        let unrecorded = comparison.check(&replay.pipeline)?;
        first_unrecorded = first_unrecorded.or(unrecorded.into_iter().next());
        progress(replay.sample_reader.share_read());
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
    for (stored, made) in comparison.stored_runs.values().zip(pipeline.runs()) {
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
