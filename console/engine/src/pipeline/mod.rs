//! The pipeline: a pure function of the samples and the journal.
//!
//! It advances in steps on a fixed grid of sample indices, so its results cannot depend on the
//! blocks in which samples arrived. Data flows down the stages within a step. Events that a stage
//! emits reach the others with the next step, which is how a protocol can train a decoder above it.

mod background;
mod candidate;
mod chain;
mod changes;
mod floor;
mod models;
mod protocol_position;
mod stage;
mod undo;

use std::{mem, sync::Arc};

use anyhow::{Result, anyhow};
use inion_api::{
    plugin::{Cue, Event, EventKind, Span, Void},
    status::{Run, VoidReason, VoidTrial},
};

pub use background::Background;
pub use candidate::{CandidateChain, Snapshot};
pub use chain::Chain;
pub use protocol_position::ProtocolPosition;
pub use stage::Stage;
pub use undo::UndoList;

use crate::{
    journal::{Action, Entry, Product},
    library::Library,
    plan::Plan,
    sandbox::Watch,
    score::{Ended, Scorer},
    step::{Intervention, SentEvent, Step},
};
use candidate::Downtime;

pub struct Pipeline {
    pub chain: Chain,
    pub protocol_position: ProtocolPosition,
    pub scorer: Scorer,
    pub shadow: Option<Background>,
    pub watch: Watch,
    now: u64,
    events: Vec<SentEvent>,
    interventions: Vec<Intervention>,
    interruption: Option<VoidReason>,
    /// The steps that were more than samples on the grid. None when nothing will be swapped, as
    /// in an evaluation.
    past: Option<Vec<Arc<Step>>>,
    downtimes: Vec<Downtime>,
    undo: UndoList,
    ended: Ended,
    incidents: Vec<Entry>,
}

impl Pipeline {
    pub fn new(plan: Plan, library: &Library) -> Result<Self> {
        let watch = Watch::default();
        let chain = Chain::new(plan, library, &watch)?;
        Ok(Self {
            protocol_position: ProtocolPosition::new(
                chain
                    .stages
                    .iter()
                    .filter(|stage| stage.is_protocol())
                    .count(),
            ),
            scorer: Scorer::new(&chain.plan),
            chain,
            shadow: None,
            watch,
            now: 0,
            events: Vec::new(),
            interventions: Vec::new(),
            past: Some(Vec::new()),
            interruption: None,
            downtimes: Vec::new(),
            undo: UndoList::default(),
            ended: Ended::default(),
            incidents: Vec::new(),
        })
    }

    /// Keeps no past, and so allows no swap.
    pub fn without_history(self) -> Self {
        Self { past: None, ..self }
    }

    pub fn plan(&self) -> &Plan {
        &self.chain.plan
    }

    /// The index of the next sample.
    pub fn now(&self) -> u64 {
        self.now
    }

    /// The number of samples in the next step on the grid.
    pub fn step_len(&self) -> usize {
        (self.plan().step_end(self.now) - self.now) as usize
    }

    /// Whether the next step has anything to deliver.
    pub fn has_undelivered(&self) -> bool {
        !self.events.is_empty()
            || !self.interventions.is_empty()
            || self.interruption.is_some()
            || self.scorer.is_unsettled()
    }

    /// Declares the trial under way void. The protocol is not told.
    pub fn interrupt(&mut self, reason: VoidReason) {
        self.interruption.get_or_insert(reason);
    }

    /// Delivers an event from outside with the next step. A marker that cues a class brings a cue.
    pub fn post(&mut self, event: Event) {
        self.protocol_position.hear(None, &event.what);
        let cued = match &event.what {
            EventKind::Marker(label) => self.plan().class_cued_by(label),
            _ => None,
        };
        let cue = cued.map(|class| Cue {
            class: class.clone(),
            span: Span::new(event.at, event.at),
            key: None,
        });
        let at = event.at;
        self.events.push(SentEvent { from: None, event });
        if let Some(cue) = cue {
            self.post(Event {
                at,
                what: EventKind::Cue(cue),
            });
        }
    }

    /// Makes one step: normally of [`Pipeline::step_len`] samples, and otherwise one that the
    /// journal must record as short.
    pub fn step(&mut self, samples: Vec<f32>) -> Arc<Step> {
        let span = Span::new(
            self.now,
            self.now + (samples.len() / self.plan().channels.len()) as u64,
        );
        let mut step = Step {
            samples,
            interventions: mem::take(&mut self.interventions),
            events: mem::take(&mut self.events),
            interruption: self.interruption.take(),
            ..Step::empty(span)
        };
        for index in self.chain.step(&step) {
            self.note_fault(index);
        }
        self.protocol_position.begin_step();
        for index in 0..self.chain.stages.len() {
            if let Some(report) = self.note_cancellation(index) {
                step.cancelled
                    .push((self.plan().stages[index].clone(), report));
            }
            for event in &self.chain.stages[index].output.events {
                self.protocol_position.hear(Some(index), &event.what);
                self.events.push(SentEvent {
                    from: Some(index),
                    event: event.clone(),
                });
            }
        }
        self.ended = self.scorer.observe(&step, &self.chain.outputs());
        self.announce_void_trials(span.end);
        let is_plain = step.is_plain() && span.len() == self.step_len();
        if let Some(past) = self.past.as_mut().filter(|_| !is_plain) {
            let samples = mem::take(&mut step.samples);
            past.push(Arc::new(step.clone()));
            step.samples = samples;
        }
        self.now = span.end;
        let step = Arc::new(step);
        if let Some(shadow) = &self.shadow {
            shadow.follow(&step);
        }
        step
    }

    /// Tells every stage, with the next step, of completed trials that turned out to be void. A
    /// protocol knows by itself of a trial that was cut off, and must not do it again twice.
    fn announce_void_trials(&mut self, at: u64) {
        for trial in self.ended.void.iter().filter(|trial| trial.completed) {
            let what = EventKind::Void(Void {
                span: Span::new(trial.start, trial.end),
                reason: trial.reason.text().into(),
            });
            let event = Event { at, what };
            self.events.push(SentEvent { from: None, event });
        }
    }

    /// The decisions, events and trials of the latest step.
    pub fn products(&self) -> Vec<Product> {
        let mut products = Vec::new();
        let scored = self.chain.scored();
        for (index, Stage { spec, output, .. }) in self.chain.stages.iter().enumerate() {
            products.extend(output.decisions.iter().map(|decision| Product::Decision {
                stage: spec.id.clone(),
                scored: scored == Some(index),
                decision: decision.clone(),
            }));
            products.extend(output.events.iter().map(|event| Product::Event {
                stage: spec.id.clone(),
                event: event.clone(),
            }));
        }
        products.extend(self.ended.trials.iter().cloned().map(Product::Trial));
        let counted = self
            .ended
            .void
            .iter()
            .filter(|void| self.scorer.counts(void));
        products.extend(counted.cloned().map(Product::Void));
        products
    }

    /// The void trials of the latest step, whether they are counted or not.
    pub fn void_trials(&self) -> &[VoidTrial] {
        &self.ended.void
    }

    /// What the latest step, action or change brought about that cannot be computed again: faults,
    /// cancellations and a shadow's lag. The journal must have them ahead of it.
    pub fn take_incidents(&mut self) -> Vec<Entry> {
        mem::take(&mut self.incidents)
    }

    /// Every run's figures, with the shadow's beside them.
    pub fn runs(&mut self) -> &[Run] {
        if let Some(shadow) = &self.shadow {
            shadow.peek(|candidate| self.scorer.compare(candidate.runs()));
        }
        self.scorer.runs()
    }

    /// Lets the plugin write out what the arguments leave to its present state.
    pub fn resolve(&mut self, action: Action) -> Result<Action> {
        let index = self.plan().position(&action.stage)?;
        let stage = &mut self.chain.stages[index];
        stage.check_action(&action)?;
        let arguments = stage.instance()?.resolve(&action.name, &action.arguments);
        Ok(Action {
            arguments: arguments.map_err(|error| self.stage_broke(index, &error))?,
            ..action
        })
    }

    /// The outer error means that the action was not carried out, and is not to be journalled.
    pub fn act(&mut self, action: &Action) -> Result<Result<String, String>> {
        let index = self.plan().position(&action.stage)?;
        let stage = &mut self.chain.stages[index];
        stage.instance()?;
        let answer = stage
            .act(action)
            .map_err(|error| self.stage_broke(index, &error))?;
        let cancelled_at = self.note_cancellation(index);
        let action = Action {
            stage: self.plan().stages[index].id.clone(),
            ..action.clone()
        };
        self.interventions.push(Intervention::Action {
            action,
            accepted: answer.is_ok(),
            cancelled_at,
        });
        Ok(answer)
    }

    /// Repeats a journalled fault.
    pub fn fail(&mut self, stage: &str, reason: &str) -> Result<()> {
        let index = self.plan().position(stage)?;
        self.chain.stages[index].fail(reason, self.now);
        Ok(())
    }

    /// Repeats a journalled cancellation.
    pub fn cancel_next(&mut self, stage: &str, report: u64) -> Result<()> {
        let index = self.plan().position(stage)?;
        self.chain.stages[index].instance()?.cancel_next_at(report);
        Ok(())
    }

    fn stage_broke(&mut self, index: usize, error: &anyhow::Error) -> anyhow::Error {
        self.chain.stages[index].fail(&format!("{error:#}"), self.now);
        self.note_fault(index);
        anyhow!("{} failed: {error:#}", self.plan().stages[index].id)
    }

    fn note_fault(&mut self, index: usize) {
        let stage = &mut self.chain.stages[index];
        stage.cancelled_at = None;
        self.incidents.push(Entry::Fault {
            stage: stage.spec.id.clone(),
            reason: stage.failure().unwrap_or_default().into(),
        });
    }

    fn note_cancellation(&mut self, index: usize) -> Option<u64> {
        let stage = &mut self.chain.stages[index];
        let report = stage.cancelled_at.take()?;
        self.incidents.push(Entry::Cancel {
            stage: stage.spec.id.clone(),
            report,
        });
        Some(report)
    }
}
