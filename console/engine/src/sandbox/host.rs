//! inion's side of one instance: what the plugin may call, and the checks on what it uses.

use std::mem;

use anyhow::anyhow;
use inion_api::{status::Work, text::printable};
use rustix::time::{ClockId, clock_gettime};
use wasmtime::{ResourceLimiter, Trap, UpdateDeadline};

use super::{
    limits::{CHORE_S, Limits},
    watch::Watch,
};

/// From one step to the next.
const MAX_PRINTED_LINES: usize = 15;
const LINE_LETTERS: usize = 300;

pub(super) struct Host {
    pub stage: String,
    pub limits: Limits,
    pub watch: Watch,
    pub memory_bytes: usize,
    pub call: Call,
    printed: Vec<String>,
    n_lines_dropped: u64,
}

/// The present call into the plugin, or the last one.
pub(super) struct Call {
    allowed_s: f64,
    /// The thread's processor time when the call was first seen running.
    first_seen_s: Option<f64>,
    panic: Option<String>,
    /// How often it has reported progress.
    pub reports: u64,
    /// The report at which it is told to stop.
    pub cancelled_at: Option<u64>,
}

impl Call {
    pub fn new(allowed_s: f64, cancelled_at: Option<u64>) -> Self {
        Self {
            allowed_s,
            first_seen_s: None,
            panic: None,
            reports: 0,
            cancelled_at,
        }
    }
}

impl Host {
    pub fn new(limits: Limits, watch: Watch) -> Self {
        Self {
            stage: String::new(),
            limits,
            watch,
            memory_bytes: 0,
            call: Call::new(CHORE_S, None),
            printed: Vec::new(),
            n_lines_dropped: 0,
        }
    }

    /// False when the work is to stop.
    pub fn note_progress(&mut self, done: f32, what: &str) -> bool {
        let call = &mut self.call;
        if self.watch.is_cancelled() && call.cancelled_at.is_none() {
            call.cancelled_at = Some(call.reports);
        }
        call.reports += 1;
        call.allowed_s = call.allowed_s.max(self.limits.fit_s);
        let done = if done.is_finite() {
            f64::from(done.clamp(0.0, 1.0))
        } else {
            0.0
        };
        self.watch.report(Some(Work {
            stage: self.stage.clone(),
            what: shorten(what, LINE_LETTERS),
            done,
        }));
        call.cancelled_at
            .is_none_or(|report| call.reports <= report)
    }

    pub fn note_panic(&mut self, message: &str) {
        self.call.panic = Some(shorten(message, LINE_LETTERS));
    }

    pub fn note_print(&mut self, line: &str) {
        if self.printed.len() < MAX_PRINTED_LINES {
            self.printed.push(shorten(line, LINE_LETTERS));
        } else {
            self.n_lines_dropped += 1;
        }
    }

    /// The lines that the plugin has printed since the last call of this.
    pub fn take_printed(&mut self) -> Vec<String> {
        let n_dropped = mem::take(&mut self.n_lines_dropped);
        let mut lines = mem::take(&mut self.printed);
        if n_dropped > 0 {
            lines.push(format!("({n_dropped} more printed lines are left out)"));
        }
        lines
    }

    pub fn check_time(&mut self) -> wasmtime::Result<UpdateDeadline> {
        let time = clock_gettime(ClockId::ThreadCPUTime);
        let now_s = time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9;
        let used_s = now_s - *self.call.first_seen_s.get_or_insert(now_s);
        let patience = if self.watch.is_patient() { 20.0 } else { 1.0 };
        if used_s > self.call.allowed_s * patience {
            wasmtime::bail!(
                "it ran past its time limit of {} s for one call",
                self.call.allowed_s
            );
        }
        if used_s > 2.0 && self.watch.is_abandoned() {
            wasmtime::bail!("it was stopped in the middle of long work");
        }
        Ok(UpdateDeadline::Continue(1))
    }

    /// Says in the operator's words why a call did not return.
    pub fn explain(&self, error: &wasmtime::Error) -> anyhow::Error {
        let cause = printable(&error.root_cause().to_string());
        match error.downcast_ref::<Trap>() {
            Some(Trap::StackOverflow) => anyhow!("it exhausted its stack"),
            Some(trap) => match &self.call.panic {
                Some(message) => anyhow!("it {message}"),
                None => anyhow!("it crashed ({trap})"),
            },
            // Wasmtime keeps this error's type private. A test holds it to these words.
            None if cause.contains("fuel") => {
                anyhow!(
                    "its output passed the limit of {} KB for one step",
                    self.limits.output_kb
                )
            }
            None => anyhow!(cause),
        }
    }
}

impl ResourceLimiter for Host {
    fn memory_growing(
        &mut self,
        current: usize,
        desired: usize,
        _: Option<usize>,
    ) -> wasmtime::Result<bool> {
        let total = self.memory_bytes.saturating_add(desired - current);
        if total as f64 > self.limits.memory_mb * f64::from(1 << 20) {
            wasmtime::bail!(
                "it asked for more than its {} MB of memory",
                self.limits.memory_mb
            );
        }
        self.memory_bytes = total;
        Ok(true)
    }

    fn table_growing(
        &mut self,
        _: usize,
        desired: usize,
        _: Option<usize>,
    ) -> wasmtime::Result<bool> {
        Ok(desired <= 100_000)
    }

    fn tables(&self) -> usize {
        16
    }

    fn memories(&self) -> usize {
        16
    }
}

/// A plugin's text, made harmless and cut to a length.
pub(super) fn shorten(text: &str, n_letters: usize) -> String {
    printable(&text.chars().take(n_letters).collect::<String>())
}
