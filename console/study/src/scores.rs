//! A session's runs and trials, for reports and exports.

use anyhow::Result;
use inion_api::status::{Run, RunState, Trial, VoidReason, VoidTrial};
use inion_engine::archive::Archive;
use inion_recordings::store;

pub struct Scores {
    pub runs: Vec<Run>,
    pub trials: Vec<Trial>,
    pub void_trials: Vec<VoidTrial>,
}

impl Scores {
    /// As the console showed them. A session that was killed and not resumed also gets the void
    /// trial that it could not store.
    pub fn read(archive: &Archive) -> Result<Self> {
        let (runs, trials) = archive.scores()?;
        let mut scores = Self {
            runs,
            trials,
            void_trials: archive.void_trials()?,
        };
        if let Some(trial) = scores.unfinished_trial(archive)
            && let Some(run) = scores.runs.last_mut()
        {
            run.void_trials += 1;
            scores.void_trials.push(trial);
        }
        Ok(scores)
    }

    /// The reader of the recording decides this, so that tables and markers agree.
    fn unfinished_trial(&self, archive: &Archive) -> Option<VoidTrial> {
        let is_over = !store::is_claimed(&archive.folder);
        let run = (self.runs.last()).filter(|run| is_over && run.state == RunState::Open)?;
        let recording = inion_recordings::open(&archive.folder, &Default::default()).ok()?;
        let header = recording.header();
        let (at, class) = (header.events.iter().rev())
            .find_map(|event| Some((event.sample, event.label.strip_prefix("void/")?)))?;
        let is_stored = (self.void_trials.iter()).any(|void| void.cue.unwrap_or(void.start) >= at);
        let is_last = self.trials.iter().all(|trial| trial.end <= at);
        let is_known = archive.manifest.plan.classes.iter().any(|own| own == class);
        (is_last && is_known && !is_stored).then(|| VoidTrial {
            run: run.number,
            start: at,
            end: header.n_samples,
            class: class.into(),
            reason: VoidReason::Crash,
            completed: false,
            cue: Some(at),
        })
    }
}
