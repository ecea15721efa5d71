//! Prepares the changes that lie ahead in a journal.
//!
//! The stages of a change learn from the session's start. A replay knows of them beforehand, so
//! they follow its steps on threads of their own, and the recording is read once for all of them.

use std::{collections::VecDeque, path::Path, sync::Arc, time::Duration};

use anyhow::{Context, Result};

use crate::{
    archive::SampleReader,
    journal::{Entry, Line},
    library::Library,
    pipeline::{Background, CandidateChain, Pipeline},
    sandbox::Watch,
    step::Step,
};

/// Each holds its own stages in memory. Further changes take another reading of the recording.
const MAX_AT_ONCE: usize = 8;
/// A replay waits for a thread that is so many steps behind, until it has halved that.
const MAX_LAG: usize = 512;

#[derive(Default)]
pub(super) struct Lookahead {
    /// For the next `change`, `undo` and `shadow` entries, in their order.
    prepared: VecDeque<Background>,
}

impl Lookahead {
    pub fn follow(&self, step: &Arc<Step>) {
        for candidate in &self.prepared {
            candidate.follow(step);
            keep_pace(candidate);
        }
    }

    /// The candidate of the next entry that needs one, once it has caught up.
    pub fn take(&mut self) -> Option<Result<CandidateChain>> {
        self.prepared.pop_front().map(Background::finish)
    }

    /// Brings the candidates of the next changes in `ahead` up to the pipeline's present.
    pub fn prepare(
        &mut self,
        pipeline: &Pipeline,
        ahead: &[Line],
        library: &Library,
        folder: &Path,
    ) -> Result<()> {
        // Only the first is sure to be needed. Any other is tried again when its turn comes.
        if let Err(error) = self.start(pipeline, ahead, library)
            && self.prepared.is_empty()
        {
            return Err(error);
        }
        let mut sample_reader = SampleReader::open(folder, pipeline.plan())?;
        for mut step in pipeline.snapshot().steps() {
            step.samples =
                (sample_reader.take(step.span.len())?).context("the recording ends too soon")?;
            self.follow(&Arc::new(step));
        }
        Ok(())
    }

    /// Works out, as the pipeline will, what each change is applied to.
    fn start(&mut self, pipeline: &Pipeline, ahead: &[Line], library: &Library) -> Result<()> {
        let (mut base, mut undo) = (pipeline.snapshot(), pipeline.undo_list().clone());
        let mut shadow = None;
        for line in ahead {
            let change = match &line.entry {
                Entry::Change(change) | Entry::Shadow(change) => change.clone(),
                Entry::Undo => {
                    (undo.changes().last().cloned()).context("there is nothing to undo")?
                }
                Entry::Promote => {
                    // A shadow that is running already is left to the next round.
                    let Some((change, next)) = shadow.take() else {
                        break;
                    };
                    let old = std::mem::replace(&mut base, next);
                    undo.record(&change, &old.plan, &base.plan, false);
                    continue;
                }
                _ => continue,
            };
            let (is_shadow, watch) = (matches!(line.entry, Entry::Shadow(_)), Watch::default());
            watch.be_patient(true);
            let candidate = CandidateChain::new(&base, change.clone(), is_shadow, library, &watch)?;
            let next = base.after(&candidate);
            self.prepared.push_back(Background::start(candidate)?);
            // Later candidates must skip the time for which the restarted stage was down, and that
            // is known only once the replay has come there.
            if change.from_checkpoint || self.prepared.len() == MAX_AT_ONCE {
                break;
            }
            if is_shadow {
                shadow = Some((change, next));
            } else {
                undo.record(&change, &base.plan, &next.plan, line.entry == Entry::Undo);
                base = next;
            }
        }
        Ok(())
    }
}

pub(super) fn keep_pace(candidate: &Background) {
    if candidate.lag() > MAX_LAG {
        candidate.wait(MAX_LAG / 2, Duration::MAX);
    }
}
