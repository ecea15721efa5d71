//! The session's readings, its segments, and the comparisons between them.

use inion_math::stats::mean;
use inion_sdk::Span;

use super::permutation::{Comparison, compare, holm};

/// Only the first conditions are compared, since the pairs soon get too many to read.
pub const MAX_CONDITIONS: usize = 8;
/// A marker stream that is taken for segments by mistake must not use up the memory.
pub const MAX_SEGMENTS: usize = 2000;

/// Readings in the order of time; one without a value is an artefact.
#[derive(Default)]
pub struct Readings(Vec<(Span, Option<f64>)>);

impl Readings {
    pub fn push(&mut self, span: Span, value: Option<f64>) {
        self.0.push((span, value));
    }

    pub fn last(&self) -> Option<(Span, Option<f64>)> {
        self.0.last().copied()
    }

    /// Those whose windows lie wholly inside the span.
    pub fn inside(&self, span: Span) -> &[(Span, Option<f64>)] {
        let first = self.0.partition_point(|(own, _)| own.start < span.start);
        let later = &self.0[first..];
        &later[..later.partition_point(|(own, _)| own.end <= span.end)]
    }

    pub fn values(&self, span: Span) -> Vec<f64> {
        self.inside(span)
            .iter()
            .filter_map(|(_, value)| *value)
            .collect()
    }

    pub fn mean(&self, span: Span) -> Option<f64> {
        let values = self.values(span);
        (!values.is_empty()).then(|| mean(&values))
    }

    pub fn artefact_share(&self, span: Span) -> Option<f64> {
        let inside = self.inside(span);
        let n_artefacts = inside.iter().filter(|(_, value)| value.is_none()).count();
        (!inside.is_empty()).then(|| n_artefacts as f64 / inside.len() as f64)
    }
}

/// Segments of one name make up a condition.
pub struct Segment {
    pub name: String,
    /// It ends at the greatest index while it is open.
    pub span: Span,
}

impl Segment {
    pub fn is_open(&self) -> bool {
        self.span.end == u64::MAX
    }
}

pub struct Pair {
    pub names: [String; 2],
    pub found: Comparison,
    /// After Holm's correction over all pairs.
    pub corrected_p: Option<f64>,
}

#[derive(Default)]
pub struct Record {
    pub index: Readings,
    pub segments: Vec<Segment>,
    pub pairs: Vec<Pair>,
}

impl Record {
    pub fn open_segment(&self) -> Option<&Segment> {
        self.segments.last().filter(|segment| segment.is_open())
    }

    /// The clean readings of each of a condition's segments that lie inside the span.
    pub fn condition(&self, name: &str, span: Span) -> Vec<Vec<f64>> {
        let own = self.segments.iter().filter(|segment| segment.name == name);
        let inside = |own: Span| Span::new(own.start.max(span.start), own.end.min(span.end));
        own.map(|segment| self.index.values(inside(segment.span)))
            .filter(|values| !values.is_empty())
            .collect()
    }

    /// Compares a condition with each of the others, on the readings up to `end`.
    pub fn compare(&mut self, changed: &str, end: u64, seed: u64) {
        let mut conditions: Vec<(&str, Vec<Vec<f64>>)> = Vec::new();
        for Segment { name, .. } in &self.segments {
            if conditions.len() < MAX_CONDITIONS && conditions.iter().all(|known| known.0 != name) {
                conditions.push((name, self.condition(name, Span::new(0, end))));
            }
        }
        conditions.retain(|(_, segments)| !segments.is_empty());
        for (place, second) in conditions.iter().enumerate() {
            for first in &conditions[..place] {
                if first.0 != changed && second.0 != changed {
                    continue;
                }
                let pair = Pair {
                    names: [first.0.into(), second.0.into()],
                    found: compare([&first.1, &second.1], seed),
                    corrected_p: None,
                };
                match self.pairs.iter_mut().find(|old| old.names == pair.names) {
                    Some(old) => *old = pair,
                    None => self.pairs.push(pair),
                }
            }
        }
        let p_values: Vec<f64> = self.pairs.iter().filter_map(|pair| pair.found.p).collect();
        let tested = self.pairs.iter_mut().filter(|pair| pair.found.p.is_some());
        for (pair, corrected) in tested.zip(holm(&p_values)) {
            pair.corrected_p = Some(corrected);
        }
    }
}
