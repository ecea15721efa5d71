//! What the stages are given in one step.

use std::sync::Arc;

use inion_api::{
    plugin::{Event, Span},
    status::VoidReason,
};

use crate::{journal::Action, model::Model, plan::StageSpec};

#[derive(Clone, Debug)]
pub struct Step {
    pub span: Span,
    /// All of the source's channels, one sample after another.
    pub samples: Vec<f32>,
    /// Made since the step before.
    pub interventions: Vec<Intervention>,
    pub events: Vec<SentEvent>,
    /// Why the session gives up the trial under way, if it does.
    pub interruption: Option<VoidReason>,
    /// The live stages whose fit was cancelled in this step, with the report of progress at which
    /// each stopped. A copy of such a stage must stop there too.
    pub cancelled: Vec<(StageSpec, u64)>,
}

/// What the operator did to the stages between two steps. A stage that is swapped in later gets
/// the same.
#[derive(Clone, Debug)]
pub enum Intervention {
    Action {
        action: Action,
        accepted: bool,
        /// The report of progress at which the operator cancelled it.
        cancelled_at: Option<u64>,
    },
    LoadModel(Arc<Model>),
}

#[derive(Clone, Debug)]
pub struct SentEvent {
    /// The stage that emitted it; none for the outside and the host.
    pub from: Option<usize>,
    pub event: Event,
}

impl Step {
    /// A step without samples or anything else in it.
    pub(crate) fn empty(span: Span) -> Self {
        Self {
            span,
            samples: Vec::new(),
            interventions: Vec::new(),
            events: Vec::new(),
            interruption: None,
            cancelled: Vec::new(),
        }
    }

    /// Whether it holds nothing but samples.
    pub(crate) fn is_plain(&self) -> bool {
        self.events.is_empty()
            && self.interventions.is_empty()
            && self.interruption.is_none()
            && self.cancelled.is_empty()
    }
}
