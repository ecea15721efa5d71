//! From cues to examples, probes and trials.

use inion_sdk::{Cue, EventKind, HISTORY_S, Output, Probe, Purpose, Span};
use serde::{Deserialize, Serialize};

use super::{Cued, RunKind};
use crate::rest::{self, example, trial};

/// A trial whose signal has not all arrived.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pending {
    /// None is an example of the rest class, which is no trial.
    pub class: Option<usize>,
    pub onset: u64,
    pub span: Span,
    id: u32,
    /// The stretch without a task that came before it.
    idle: Option<Span>,
}

impl Cued {
    pub(super) fn class_index(&self, name: &str) -> Option<usize> {
        self.setup.classes.iter().position(|class| class == name)
    }

    /// The signal that belongs to a cue, unless it would begin before the first sample.
    fn window(&self, onset: u64) -> Option<Span> {
        let offset = (self.settings.from_s * self.setup.rate_hz).round() as i64;
        let start = onset.checked_add_signed(offset)?;
        let n_samples = (self.setup).samples(self.settings.to_s - self.settings.from_s);
        Some(Span::new(start, start.checked_add(n_samples)?))
    }

    /// Forgets the trials under way. Later ones use only the signal from now on.
    pub(super) fn start_afresh(&mut self, output: &mut Output) {
        self.progress.pending.clear();
        self.progress.clean_from = self.progress.now;
        self.progress.idle_from = self.progress.now;
        self.next_block(output);
    }

    pub(super) fn take_cue(&mut self, cue: &Cue, output: &mut Output) {
        let onset = cue.span.start;
        let window = self.window(onset);
        let idle = Span::new(self.progress.idle_from, onset);
        let busy_until = cue.span.end.max(window.map_or(0, |window| window.end));
        let margin = self.setup.samples(self.settings.rest_margin_s);
        self.progress.idle_from = idle.start.max(busy_until.saturating_add(margin));
        if let (Some(class), Some(span), None) =
            (self.class_index(&cue.class), window, self.file_class())
        {
            let wanted =
                !self.settings.rest_class.is_empty() && self.settings.rest_markers.is_empty();
            self.expect(Some(class), onset, span, wanted.then_some(idle), output);
        }
    }

    pub(super) fn take_rest_marker(&mut self, at: u64, output: &mut Output) {
        let learning = self.is_running() && self.progress.kind != RunKind::Test;
        if let Some(span) = self.window(at).filter(|_| learning) {
            self.expect(None, at, span, None, output);
        }
    }

    /// Queues the next piece of a file that has one label.
    pub(super) fn next_block(&mut self, output: &mut Output) {
        let due = self.is_running() && self.progress.pending.is_empty();
        if let Some(class) = self.file_class().filter(|_| due) {
            let start = self.progress.now.max(self.progress.clean_from);
            let end = start + self.setup.samples(self.settings.block_s).max(1);
            self.expect(Some(class), start, Span::new(start, end), None, output);
        }
    }

    fn expect(
        &mut self,
        class: Option<usize>,
        onset: u64,
        span: Span,
        idle: Option<Span>,
        output: &mut Output,
    ) {
        let progress = &mut self.progress;
        if span.start < progress.clean_from {
            return;
        }
        if progress.now.saturating_sub(span.start) > self.setup.samples(HISTORY_S) {
            let text = format!("A cue came more than {HISTORY_S} s late, and was left out.");
            return output.log.push(text);
        }
        progress.serial += 1;
        let id = progress.serial;
        if progress.kind == RunKind::Test {
            output.emit(progress.now, EventKind::Probe(Probe { id, span }));
        }
        let place = (progress.pending).partition_point(|one| one.span.end <= span.end);
        let pending = Pending {
            class,
            onset,
            span,
            id,
            idle,
        };
        progress.pending.insert(place, pending);
    }

    /// Completes the trials whose signal has arrived by then.
    pub(super) fn pass_time(&mut self, to: u64, output: &mut Output) {
        while (self.progress.pending.first()).is_some_and(|first| first.span.end <= to) {
            let pending = self.progress.pending.remove(0);
            self.progress.now = self.progress.now.max(pending.span.end);
            match pending.class {
                Some(class) if self.progress.kind == RunKind::Test => {
                    self.count(class, pending.span, Some(pending.id), output);
                }
                _ => self.learn(&pending, output),
            }
            self.next_block(output);
        }
        self.progress.now = to;
    }

    fn count(&mut self, class: usize, span: Span, probe: Option<u32>, output: &mut Output) {
        if let Some(name) = self.setup.classes.get(class) {
            output.emit(self.progress.now, trial(name, span, probe));
            self.progress.trials_done += 1;
        }
    }

    fn learn(&mut self, pending: &Pending, output: &mut Output) {
        let target =
            (self.calibration_target()).filter(|_| self.progress.kind == RunKind::Calibration);
        let limit = target.unwrap_or(self.settings.trials_per_class);
        let is_full = |count: &usize| limit > 0 && *count >= limit;
        let now = self.progress.now;
        let group = match self.file_class() {
            Some(_) => self.progress.file_group,
            None => pending.id,
        };
        let mut give =
            |class: &str, span| output.emit(now, example(class, span, Purpose::Train, group));

        let Some(class) = pending.class else {
            if !self.progress.learnt.iter().all(is_full) {
                give(&self.settings.rest_class, pending.span);
            }
            return;
        };
        if self.progress.learnt.get(class).is_none_or(is_full) {
            return;
        }
        if let Some(idle) =
            (pending.idle).and_then(|idle| rest::usable(idle, now, self.setup.rate_hz))
        {
            give(&self.settings.rest_class, idle);
        }
        give(&self.setup.classes[class], pending.span);
        self.count(class, pending.span, None, output);
        self.progress.learnt[class] += 1;

        if target.is_some() && self.progress.learnt.iter().all(is_full) {
            // Trials that overlap the last example are dropped: they would test on its signal.
            self.end_run(true, output);
            self.fit(output);
            self.begin_run(RunKind::Test, output);
        }
    }
}
