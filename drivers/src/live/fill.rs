//! The samples that stand in for lost ones.

use inion_recordings::{Gap, Span};

use crate::Reading;

/// A long outage is filled in pieces of this many values, so that it never lies in memory whole.
const PIECE_VALUES: usize = 1 << 18;

/// A straight line across a gap, which disturbs filters least.
#[derive(Debug)]
pub struct Fill {
    gap: Gap,
    next_index: u64,
    /// For each channel, its values before and after the gap.
    ends: Vec<(f32, f32)>,
}

impl Fill {
    /// The `stepwise` channels keep their last value instead.
    pub fn new(gap: Gap, before: &[f32], after: &[f32], stepwise: &[bool]) -> Self {
        let ends = before.iter().zip(after).zip(stepwise);
        Self {
            next_index: gap.span.start,
            gap,
            ends: ends
                .map(|((&before, &after), &keeps)| (before, if keeps { before } else { after }))
                .collect(),
        }
    }
}

impl Iterator for Fill {
    /// A piece of the gap, and its samples.
    type Item = [Reading; 2];

    fn next(&mut self) -> Option<Self::Item> {
        let whole = self.gap.span;
        let n_samples = (PIECE_VALUES / self.ends.len()).max(1) as u64;
        let span = Span::new(self.next_index, whole.end.min(self.next_index + n_samples));
        if span.is_empty() {
            return None;
        }
        self.next_index = span.end;
        let values = (span.start..span.end).flat_map(|index| {
            let share = (index - whole.start + 1) as f64 / (whole.len() + 1) as f64;
            self.ends.iter().map(move |&(before, after)| {
                (f64::from(before) + share * (f64::from(after) - f64::from(before))) as f32
            })
        });
        let gap = Gap { span, ..self.gap };
        Some([Reading::Gap(gap), Reading::Samples(values.collect())])
    }
}
