//! Pairs cues with the trials that complete them, and so finds the trials that were cut off.

use inion_api::{
    plugin::{Cue, Span, Trial},
    status::{VoidReason, VoidTrial},
};

/// Of the cues that suit a trial about equally well, the oldest is its own: a fast oddball has
/// several under way, and completes them in order.
const TOLERANCE_S: f64 = 0.5;
/// Some cues lead to no trial. Unless it is the latest, a cue is over this long after its end.
const GRACE_S: f64 = 2.0;

struct OpenCue {
    run: usize,
    class: String,
    span: Span,
    /// The sample of its marker in the recording.
    marked_at: u64,
    /// The stimulus that came with it. The marker goes where that is reported as shown.
    stimulus: Option<u32>,
    interruption: Option<Interruption>,
}

#[derive(Clone, Copy)]
struct Interruption {
    reason: VoidReason,
    at: u64,
    step: u64,
}

/// The cues that no trial has completed yet.
///
/// A protocol's events arrive a step after it has emitted them. So an interruption is settled at
/// the end of the step after it, once the last cues and trials from before it are known.
pub(super) struct OpenCues {
    rate_hz: f64,
    cues: Vec<OpenCue>,
    step: u64,
    unsettled: Option<Interruption>,
    /// The latest trials that were cut off.
    cut_off: Vec<VoidTrial>,
}

impl OpenCues {
    pub fn new(rate_hz: f64) -> Self {
        Self {
            rate_hz,
            cues: Vec::new(),
            step: 0,
            unsettled: None,
            cut_off: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.cues.is_empty()
    }

    /// Whether another step is needed to settle an interruption.
    pub fn is_unsettled(&self) -> bool {
        self.cues.iter().any(|cue| cue.interruption.is_some())
    }

    pub fn add(&mut self, run: usize, cue: &Cue, stimulus: Option<u32>, from_protocol: bool) {
        let interruption = (self.unsettled)
            .filter(|interruption| from_protocol && cue.span.start <= interruption.at);
        self.cues.push(OpenCue {
            run,
            class: cue.class.clone(),
            span: cue.span,
            marked_at: cue.span.start,
            stimulus,
            interruption,
        });
    }

    pub fn note_shown(&mut self, stimulus: u32, at: u64) {
        for cue in &mut self.cues {
            if cue.stimulus.take_if(|own| *own == stimulus).is_some() {
                cue.marked_at = at;
            }
        }
    }

    /// Closes the trial's cue, with the older ones, and returns the sample of its marker.
    pub fn complete(&mut self, trial: &Trial) -> Option<u64> {
        let distance = |cue: &OpenCue| {
            let (start, span) = (trial.span.start, cue.span);
            (cue.class == trial.class && span.start < trial.span.end)
                .then(|| span.start.saturating_sub(start) + start.saturating_sub(span.end))
        };
        let least = self.cues.iter().filter_map(distance).min()?;
        let limit = least.saturating_add((TOLERANCE_S * self.rate_hz) as u64);
        let own = (self.cues.iter()).position(|cue| distance(cue).is_some_and(|to| to <= limit))?;
        self.cues.drain(..=own).next_back().map(|cue| cue.marked_at)
    }

    /// Whether the trial has been declared void already, and its protocol went on with it.
    pub fn was_cut_off(&self, trial: &Trial) -> bool {
        self.cut_off.iter().any(|void| {
            void.class == trial.class && trial.span.start < void.end && void.start < trial.span.end
        })
    }

    pub fn interrupt(&mut self, reason: VoidReason, at: u64) {
        let step = self.step;
        let interruption = Interruption { reason, at, step };
        self.unsettled = (self.unsettled)
            .filter(|earlier| earlier.step == step)
            .or(Some(interruption));
        self.forget_before(at.saturating_sub((GRACE_S * self.rate_hz) as u64));
        for cue in &mut self.cues {
            cue.interruption.get_or_insert(interruption);
        }
    }

    /// A protocol that completes its run has no use for the cues that are left.
    pub fn end_run(&mut self, completed: bool, at: u64) -> Vec<VoidTrial> {
        if !completed {
            self.interrupt(VoidReason::Aborted, at);
        }
        let cut_off = self.settle(u64::MAX);
        self.cues.clear();
        self.unsettled = None;
        cut_off
    }

    pub fn end_step(&mut self) -> Vec<VoidTrial> {
        let step = self.step;
        self.step += 1;
        self.unsettled.take_if(|earlier| earlier.step < step);
        self.settle(step)
    }

    /// Keeps the latest cue however old it is: an outside cue does not say how long it lasts.
    pub fn forget_before(&mut self, sample: u64) {
        let latest = self.cues.pop();
        (self.cues).retain(|cue| cue.span.end >= sample || cue.interruption.is_some());
        self.cues.extend(latest);
    }

    fn settle(&mut self, before_step: u64) -> Vec<VoidTrial> {
        let is_due = |cue: &mut OpenCue| cue.interruption.is_some_and(|one| one.step < before_step);
        let void = |cue: OpenCue| {
            let interruption = cue.interruption?;
            Some(VoidTrial {
                run: cue.run,
                start: cue.span.start,
                end: interruption.at.max(cue.span.start),
                class: cue.class,
                reason: interruption.reason,
                completed: false,
                cue: Some(cue.marked_at),
            })
        };
        let cut_off: Vec<_> = self.cues.extract_if(.., is_due).filter_map(void).collect();
        if !cut_off.is_empty() {
            self.cut_off.clone_from(&cut_off);
        }
        cut_off
    }
}
