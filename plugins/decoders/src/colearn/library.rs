//! The references, and the operator's other choices.

use std::rc::Rc;

use inion_sdk::{Result, Span};
use serde::{Deserialize, Serialize};

/// A stretch of signal with its class.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Segment {
    pub class: usize,
    /// All channels of one sample together.
    pub samples: Rc<[f32]>,
    /// Filled-in samples lie inside it, as they may in a model of version 1.
    pub broken: bool,
    /// Unknown once it has been through a model file.
    #[serde(skip)]
    pub span: Option<Span>,
}

impl Segment {
    pub fn new(class: usize, span: Span, samples: &[f32]) -> Self {
        Self {
            class,
            samples: samples.into(),
            broken: false,
            span: Some(span),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reference {
    /// What the operator calls it.
    pub number: u32,
    pub round: u32,
    pub segment: Segment,
}

/// All that `undo` puts back.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Library {
    /// Oldest first.
    pub references: Vec<Reference>,
    /// The operator's choices, in place of the settings. The distance is kept as its word.
    pub distance: Option<String>,
    pub margin: Option<f64>,
    last_number: u32,
}

/// One step for `undo`.
pub struct Change {
    pub what: String,
    /// Its kind and time, which stay the same when a swap repeats the session.
    pub stamp: String,
    pub before: Library,
}

impl Library {
    pub fn count(&self, class: usize) -> usize {
        let of_class = |one: &&Reference| one.segment.class == class;
        self.references.iter().filter(of_class).count()
    }

    /// Adds references, and returns the numbers of the old ones that had to make room.
    ///
    /// Segments of every class open new rounds. Fewer join the last round if it lacks their class.
    pub fn add(&mut self, segments: Vec<Segment>, n_classes: usize, limit: usize) -> Vec<u32> {
        let last = self.references.iter().map(|one| one.round).max();
        let is_whole =
            (0..n_classes).all(|class| segments.iter().any(|segment| segment.class == class));
        let first_round = last.map_or(1, |last| last + u32::from(is_whole));
        let mut dropped = Vec::new();
        for segment in segments {
            let of_class = |one: &Reference| one.segment.class == segment.class;
            let newest = self.references.iter().rfind(|one| of_class(one));
            let round = newest.map_or(0, |one| one.round + 1).max(first_round);
            if self.count(segment.class) >= limit
                && let Some(oldest) = self.references.iter().position(of_class)
            {
                dropped.push(self.references.remove(oldest).number);
            }
            self.last_number += 1;
            self.references.push(Reference {
                number: self.last_number,
                round,
                segment,
            });
        }
        dropped
    }

    pub fn index_of(&self, number: u32) -> Option<usize> {
        self.references.iter().position(|one| one.number == number)
    }

    /// The index of the reference whose number the operator typed.
    pub fn find(&self, text: &str) -> Result<usize> {
        let number = text.trim().parse().ok();
        number.and_then(|one| self.index_of(one)).ok_or_else(|| {
            let numbers = self.references.iter().map(|one| one.number.to_string());
            let numbers: Vec<String> = numbers.collect();
            format!(
                "there is no reference {text}; there are [{}]",
                numbers.join(", ")
            )
        })
    }

    /// The indices of the references that share more than `share` of this span.
    pub fn overlapping(&self, span: Span, share: f64) -> Vec<usize> {
        let overlaps = |&index: &usize| {
            self.references[index].segment.span.is_some_and(|own| {
                let common = Span::new(own.start.max(span.start), own.end.min(span.end));
                common.len() as f64 > share * span.len() as f64
            })
        };
        (0..self.references.len()).filter(overlaps).collect()
    }

    /// Goes back to an earlier state. Numbers are never given out twice.
    pub fn revert(&mut self, earlier: Self) {
        *self = Self {
            last_number: self.last_number,
            ..earlier
        };
    }
}
