//! The changes that take back earlier ones.

use crate::{journal::Change, plan::Plan};

const MAX_UNDO: usize = 32;

/// The next to use is last.
#[derive(Clone, Default)]
pub struct UndoList(Vec<Change>);

impl UndoList {
    pub fn changes(&self) -> &[Change] {
        &self.0
    }

    /// Takes note that `change` has turned the plan `old` into `new`.
    pub fn record(&mut self, change: &Change, old: &Plan, new: &Plan, is_undo: bool) {
        let pairs = old.stages.iter().zip(&new.stages);
        let replaced = pairs.filter(|(old, new)| old != new);
        let inverse = Change {
            text: format!("undo: {}", change.text),
            stages: replaced.map(|(old, _)| old.clone()).collect(),
            used: (old.used != new.used).then(|| old.used.clone()),
            from_checkpoint: false,
        };
        if is_undo {
            self.0.pop();
        } else if !inverse.stages.is_empty() || inverse.used.is_some() {
            self.0.drain(..self.0.len().saturating_sub(MAX_UNDO - 1));
            self.0.push(inverse);
        }
    }
}
