//! Where the signal or the decoder was missing of late.

use std::collections::VecDeque;

use inion_api::{
    plugin::{Gap, GapKind, Span},
    status::VoidReason,
};

/// A span is spoilt once this share of its samples is lost. A radio link drops a packet now and
/// then, and that alone must not void every trial.
const MAX_LOST_SHARE: f64 = 0.1;

#[derive(Default)]
pub(super) struct Outages {
    gaps: VecDeque<Gap>,
    /// When the decoder had failed, or got no signal because a stage above it had.
    failures: VecDeque<Span>,
}

impl Outages {
    pub fn add_gap(&mut self, gap: Gap) {
        match self.gaps.back_mut() {
            Some(last) if last.kind == gap.kind && last.span.end == gap.span.start => {
                last.span.end = gap.span.end
            }
            _ => self.gaps.push_back(gap),
        }
    }

    pub fn add_failure(&mut self, span: Span) {
        match self.failures.back_mut() {
            Some(last) if last.end == span.start => last.end = span.end,
            _ => self.failures.push_back(span),
        }
    }

    pub fn forget_before(&mut self, sample: u64) {
        self.gaps.retain(|gap| gap.span.end >= sample);
        self.failures.retain(|span| span.end >= sample);
    }

    pub fn has_gap(&self, span: Span) -> bool {
        self.gaps.iter().any(|gap| overlap(gap.span, span))
    }

    pub fn has_failure(&self, span: Span) -> bool {
        self.failures.iter().any(|failed| overlap(*failed, span))
    }

    /// Why the signal of this span is of no use, whatever a decoder makes of it.
    pub fn damage(&self, span: Span) -> Option<VoidReason> {
        let mut n_lost = 0;
        for gap in self.gaps.iter().filter(|gap| overlap(gap.span, span)) {
            match gap.kind {
                GapKind::Impedance => return Some(VoidReason::Impedance),
                GapKind::Cut => return Some(VoidReason::Cut),
                GapKind::Lost => {
                    let shared =
                        Span::new(gap.span.start.max(span.start), gap.span.end.min(span.end));
                    n_lost += shared.len();
                }
            }
        }
        let is_spoilt = n_lost > 0 && n_lost as f64 >= MAX_LOST_SHARE * span.len() as f64;
        is_spoilt.then_some(VoidReason::LostSignal)
    }
}

/// An empty span, as a cut is, overlaps a span that it lies strictly within.
fn overlap(a: Span, b: Span) -> bool {
    a.start < b.end && b.start < a.end
}
