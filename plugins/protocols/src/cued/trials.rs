//! From cues to examples, probes and trials.

use inion_sdk::{Cue, EventKind, HISTORY_S, Probe, Purpose, Span, Trial, protocol::Shell};
use serde::{Deserialize, Serialize};

use super::{CALIBRATION, Cued, runs::fit};
use crate::rest::learn_from_idle;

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
    /// The signal that belongs to a cue, unless it would begin before the first sample.
    fn window(&self, onset: u64, shell: &Shell<Self>) -> Option<Span> {
        let offset = (self.settings.from_s * shell.setup.rate_hz).round() as i64;
        let start = onset.checked_add_signed(offset)?;
        let n_samples = shell
            .setup
            .samples(self.settings.to_s - self.settings.from_s);
        Some(Span::new(start, start.checked_add(n_samples)?))
    }

    /// Forgets the trials under way. Later ones use only the signal from now on.
    pub(super) fn drop_pending(&self, shell: &mut Shell<Self>) {
        shell.memory.pending.clear();
        (shell.memory.clean_from, shell.memory.idle_from) = (shell.now(), shell.now());
        self.next_block(shell);
    }

    pub(super) fn take_cue(&self, cue: &Cue, shell: &mut Shell<Self>) {
        let onset = cue.span.start;
        let window = self.window(onset, shell);
        let idle = Span::new(shell.memory.idle_from, onset);
        let busy_until = cue.span.end.max(window.map_or(0, |window| window.end));
        let margin = shell.setup.samples(self.settings.rest_margin_s);
        shell.memory.idle_from = idle.start.max(busy_until.saturating_add(margin));
        let class = shell.setup.class_index(&cue.class);
        if let (Some(_), Some(span), None) = (class, window, shell.memory.file_class()) {
            let idle = self.settings.rest_markers.is_empty().then_some(idle);
            expect(class, onset, span, idle, shell);
        }
    }

    pub(super) fn take_rest_marker(&self, at: u64, shell: &mut Shell<Self>) {
        if let Some(span) = self.window(at, shell)
            && shell.is_running()
            && shell.run().training
        {
            expect(None, at, span, None, shell);
        }
    }

    /// Queues the next piece of a file that has one label.
    pub(super) fn next_block(&self, shell: &mut Shell<Self>) {
        let class = shell.memory.file_class();
        if class.is_some() && shell.is_running() && shell.memory.pending.is_empty() {
            let start = shell.now().max(shell.memory.clean_from);
            let end = start + shell.setup.samples(self.settings.block_s).max(1);
            expect(class, start, Span::new(start, end), None, shell);
        }
    }

    pub(super) fn complete_due_trials(&self, shell: &mut Shell<Self>) {
        while (shell.memory.pending.first()).is_some_and(|first| first.span.end <= shell.now()) {
            let pending = shell.memory.pending.remove(0);
            match pending.class {
                Some(class) if !shell.run().training => {
                    report(class, pending.span, Some(pending.id), shell);
                }
                _ => self.learn(&pending, shell),
            }
            self.next_block(shell);
        }
    }

    fn learn(&self, pending: &Pending, shell: &mut Shell<Self>) {
        let target = (self.calibration_target()).filter(|_| shell.run().tag == CALIBRATION);
        let limit = target.unwrap_or(self.settings.trials_per_class);
        let is_full = |count: &usize| limit > 0 && *count >= limit;
        let group = match shell.memory.file_class() {
            Some(_) => shell.memory.file_group,
            None => pending.id,
        };
        let Some(class) = pending.class else {
            if !shell.memory.learnt.iter().all(is_full) {
                let rest = shell.setup.rest_name(&self.settings.rest_class);
                shell.example_in(group, rest, pending.span, Purpose::Train);
            }
            return;
        };
        if is_full(&shell.memory.learnt[class]) {
            return;
        }
        if let Some(idle) = pending.idle {
            learn_from_idle(shell, group, &self.settings.rest_class, idle);
        }
        shell.example_in(group, shell.name_of(class), pending.span, Purpose::Train);
        report(class, pending.span, None, shell);
        shell.memory.learnt[class] += 1;

        if target.is_some() && shell.memory.learnt.iter().all(is_full) {
            // Trials that overlap the last example are dropped: they would test on its signal.
            shell.close_run(true);
            fit(shell);
            self.open_live_run(shell);
        }
    }
}

fn expect(
    class: Option<usize>,
    onset: u64,
    span: Span,
    idle: Option<Span>,
    shell: &mut Shell<Cued>,
) {
    if span.start < shell.memory.clean_from {
        return;
    }
    if shell.seconds(Span::new(span.start, shell.now())) > HISTORY_S {
        let text = format!("A cue came more than {HISTORY_S} s late, and was left out.");
        return shell.output.log.push(text);
    }
    shell.memory.last_id += 1;
    let id = shell.memory.last_id;
    if !shell.run().training {
        shell.emit(EventKind::Probe(Probe { id, span }));
    }
    let pending = &mut shell.memory.pending;
    let place = pending.partition_point(|one| one.span.end <= span.end);
    pending.insert(
        place,
        Pending {
            class,
            onset,
            span,
            id,
            idle,
        },
    );
}

fn report(class: usize, span: Span, probe: Option<u32>, shell: &mut Shell<Cued>) {
    let trial = Trial::new(shell.name_of(class), span);
    shell.forget_old_trials();
    shell.report(Trial { probe, ..trial });
    shell.memory.n_trials += 1;
}
