//! Looks after the shadow, which runs on a thread of its own.

use std::time::Duration;

use anyhow::{Result, ensure};
use inion_engine::{journal::Entry, pipeline::Background};

use super::Conductor;

/// A candidate is stopped when this much signal waits for it.
const MAX_WAITING_BYTES: usize = 256 << 20;
/// At full speed, the source slows down for a shadow that lags by more steps.
const COMFORTABLE_LAG: usize = 64;
/// How long the session's end waits for the shadow's last figures.
const CLOSING_PATIENCE: Duration = Duration::from_secs(2);

impl Conductor {
    /// Stops a shadow that has failed.
    pub(super) fn check_shadow(&mut self) {
        let shadow = self.parts.pipeline.shadow.as_ref();
        if let Some(reason) = shadow.and_then(|shadow| self.failure_of(shadow)) {
            self.stop_shadow(Entry::ShadowFault(reason));
        }
    }

    /// Why a shadow or a pending change cannot go on.
    pub(super) fn failure_of(&self, candidate: &Background) -> Option<String> {
        let pipeline = &self.parts.pipeline;
        let step_bytes = size_of::<f32>() * pipeline.step_len() * pipeline.plan().channels.len();
        if candidate.watch.is_cancelled() {
            Some("it was cancelled".into())
        } else if candidate.lag() * step_bytes > MAX_WAITING_BYTES {
            Some("it is too slow for the signal".into())
        } else {
            candidate.failure()
        }
    }

    /// `cancel`, when only the shadow is at work.
    pub(super) fn cancel_shadow(&mut self) -> Result<&'static str> {
        let shadow = self.parts.pipeline.shadow.as_ref();
        ensure!(shadow.is_some_and(is_working), "nothing is under way");
        self.stop_shadow(Entry::ShadowFault("its work was cancelled".into()));
        Ok("cancelled; the shadow is stopped")
    }

    pub(super) fn stop_shadow(&mut self, entry: Entry) {
        self.parts.pipeline.unshadow();
        self.journal_incidents(self.parts.pipeline.now());
        self.journal(entry);
    }

    /// At full speed: waits a moment for the shadow and a pending change, and tells whether the
    /// next step can come at once.
    pub(super) fn candidates_keep_pace(&self) -> bool {
        let max_lag = match self.swaps.is_pending() {
            true => 0,
            false => COMFORTABLE_LAG,
        };
        let mut candidates = (self.parts.pipeline.shadow.iter()).chain(self.swaps.following());
        candidates.all(|candidate| candidate.wait(max_lag, Duration::from_millis(20)))
    }

    pub(super) fn await_shadow(&self) {
        if let Some(shadow) = &self.parts.pipeline.shadow {
            shadow.wait(0, CLOSING_PATIENCE);
        }
    }
}

fn is_working(shadow: &Background) -> bool {
    shadow.watch.work().is_some()
}
