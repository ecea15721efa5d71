//! Stages that run beside the live ones until they take over: a swap's candidate, or a shadow.

use std::sync::Arc;

use anyhow::{Result, anyhow, bail};
use inion_api::{plugin::Span, status::Run};

use super::{Chain, Stage, chain::StageMode};
use crate::{
    journal::Change,
    library::Library,
    plan::{Plan, Rules, StageSpec},
    sandbox::Watch,
    score::Scorer,
    step::{Intervention, Step},
};

/// All that another thread needs to bring new stages up to the present.
#[derive(Clone)]
pub struct Snapshot {
    pub plan: Plan,
    pub now: u64,
    pub(super) setups: Vec<inion_api::plugin::Setup>,
    /// The steps that were more than samples on the grid, without their samples.
    pub(super) past: Vec<Arc<Step>>,
    pub(super) downtimes: Vec<Downtime>,
}

impl Snapshot {
    /// Every step so far, without its samples.
    pub fn steps(&self) -> impl Iterator<Item = Step> {
        let (mut past, mut now) = (self.past.iter().peekable(), 0);
        std::iter::from_fn(move || {
            let step = match past.next_if(|step| step.span.start == now) {
                Some(step) => Step::clone(step),
                None if now < self.now => Step::empty(Span::new(now, self.plan.step_end(now))),
                None => return None,
            };
            now = step.span.end;
            Some(step)
        })
    }

    /// As it would be if the candidate had taken over.
    pub fn after(&self, candidate: &CandidateChain) -> Self {
        let stages = candidate.chain.stages.iter();
        Self {
            plan: candidate.chain.plan.clone(),
            setups: stages.map(|stage| stage.setup.clone()).collect(),
            ..self.clone()
        }
    }
}

/// From a fault that a stage could not get past until its restart. A copy of it skips that time.
#[derive(Clone)]
pub(super) struct Downtime {
    pub spec: StageSpec,
    pub span: Span,
}

pub struct CandidateChain {
    pub change: Change,
    pub chain: Chain,
    /// Only a shadow is scored.
    scorer: Option<Scorer>,
    /// The stages that will replace live ones. The others only feed these.
    pub(super) replaces: Vec<bool>,
    pub(super) watch: Watch,
    /// It has caught up, and runs as the shadow.
    pub(super) is_shadowing: bool,
    downtimes: Vec<Downtime>,
    /// What the live stages took from the operator, and the new ones do not.
    pub not_repeated: Vec<String>,
}

impl CandidateChain {
    pub fn new(
        snapshot: &Snapshot,
        change: Change,
        shadow: bool,
        library: &Library,
        watch: &Watch,
    ) -> Result<Self> {
        let mut plan = snapshot.plan.clone();
        let mut replaces = vec![false; plan.stages.len()];
        for spec in &change.stages {
            let index = plan.position(&spec.id)?;
            plan.stages[index] = spec.clone();
            replaces[index] = true;
        }
        if let Some(used) = &change.used {
            anyhow::ensure!(
                used.iter().all(|&index| index < plan.channels.len()),
                "there is no such channel"
            );
            plan.used = used.clone();
        }
        let mut chain = Chain::new(plan, library, watch)?;
        for (index, stage) in chain.stages.iter().enumerate() {
            let fed_anew =
                !change.from_checkpoint && stage.wires.stages().any(|parent| replaces[parent]);
            replaces[index] |=
                stage.setup != snapshot.setups[index] || (fed_anew && !stage.is_protocol());
        }

        // A protocol's past cannot be played again, so it is handed its state instead.
        let learns = |(stage, replaces): (&Stage, &bool)| {
            *replaces && !stage.is_protocol() && !change.from_checkpoint
        };
        let mut needed: Vec<bool> = chain.stages.iter().zip(&replaces).map(learns).collect();
        if shadow {
            if chain
                .stages
                .iter()
                .zip(&replaces)
                .any(|(stage, replaces)| *replaces && stage.is_protocol())
            {
                bail!("a protocol cannot run as a shadow: the participant can follow only one");
            }
            let Some(scored) = chain.scored() else {
                bail!("no stage makes decisions to compare")
            };
            needed[scored] = true;
        }
        chain.add_ancestors(&mut needed);
        let is_read = |index| {
            chain.stages.iter().zip(&needed).any(|(stage, needed)| {
                *needed && stage.wires.stages().any(|parent| parent == index)
            })
        };
        let mode = |index: usize| match needed[index] {
            false => StageMode::Idle,
            true if shadow || is_read(index) => StageMode::Active,
            true => StageMode::CatchingUp,
        };
        chain.modes = (0..needed.len()).map(mode).collect();
        let scorer = shadow.then(|| Scorer::for_shadow(&chain.plan));
        Ok(Self {
            change,
            chain,
            scorer,
            replaces,
            watch: watch.clone(),
            is_shadowing: false,
            downtimes: snapshot.downtimes.clone(),
            not_repeated: Vec::new(),
        })
    }

    /// Plays the session up to the snapshot. `samples` gives each step's, in order.
    pub fn catch_up(
        &mut self,
        snapshot: &Snapshot,
        mut samples: impl FnMut(Span) -> Result<Vec<f32>>,
    ) -> Result<()> {
        if self.chain.modes.iter().all(|mode| *mode == StageMode::Idle) {
            return Ok(());
        }
        for mut step in snapshot.steps() {
            step.samples = samples(step.span)?;
            self.follow(&step)?;
        }
        Ok(())
    }

    fn running_copy(&self, spec: &StageSpec) -> Option<usize> {
        let index = self
            .chain
            .stages
            .iter()
            .position(|stage| stage.spec == *spec)?;
        (self.chain.modes[index] != StageMode::Idle).then_some(index)
    }

    /// Makes a step that the live stages have made.
    pub fn follow(&mut self, step: &Step) -> Result<()> {
        let modes = self.chain.modes.clone();
        for Downtime { spec, span } in &self.downtimes {
            let at = step.span.start;
            if (at == span.start || (span.start..span.end).contains(&at))
                && let Some(index) = self.running_copy(spec)
            {
                self.chain.modes[index] = StageMode::Skipped;
            }
        }
        let made = self.make_step(step);
        self.chain.modes = modes;
        made
    }

    fn make_step(&mut self, step: &Step) -> Result<()> {
        self.repeat(&step.interventions)?;
        // In version 1, a running shadow completed a fit that the operator had cancelled.
        let cancels = !self.is_shadowing || self.chain.plan.rules >= Rules::Version2;
        for (spec, report) in step.cancelled.iter().filter(|_| cancels) {
            if let Some(index) = self.running_copy(spec) {
                self.chain.stages[index].cancel_step_at = Some(*report);
            }
        }
        if let Some(&index) = self.chain.step(step).first() {
            let stage = &self.chain.stages[index];
            let at_s = self.chain.plan.seconds(step.span.start);
            bail!(
                "{} failed at {at_s:.1} s of the session: {}",
                stage.spec.plugin,
                stage.failure().unwrap_or_default()
            );
        }
        if let Some(scorer) = &mut self.scorer {
            scorer.observe(step, &self.chain.outputs());
        }
        Ok(())
    }

    /// Repeats what the operator did, as far as the new stages know how. A refusal is no fault.
    pub(super) fn repeat(&mut self, interventions: &[Intervention]) -> Result<()> {
        for intervention in interventions {
            for index in 0..self.replaces.len() {
                if self.chain.modes[index] == StageMode::Idle {
                    continue;
                }
                let refusal = self.repeat_on(index, intervention).map_err(|error| {
                    anyhow!(
                        "{} failed on an earlier action: {error:#}",
                        self.chain.stages[index].spec.plugin
                    )
                })?;
                self.not_repeated
                    .extend(refusal.filter(|_| self.replaces[index]));
            }
        }
        Ok(())
    }

    fn repeat_on(&mut self, index: usize, intervention: &Intervention) -> Result<Option<String>> {
        let id = &self.chain.plan.stages[index].id;
        match intervention {
            Intervention::Action {
                action,
                accepted,
                cancelled_at,
            } if action.stage == *id => {
                let stage = &mut self.chain.stages[index];
                if !stage
                    .description
                    .actions
                    .iter()
                    .any(|known| known.name == action.name)
                {
                    return Ok(accepted.then(|| {
                        format!(
                            "`{}`, which {} does not know",
                            action.name, stage.spec.plugin
                        )
                    }));
                }
                if let Some(report) = cancelled_at {
                    stage.instance()?.cancel_next_at(*report);
                }
                let refusal = stage.act(action)?.err().filter(|_| *accepted);
                Ok(refusal.map(|reason| format!("`{}` ({reason})", action.name)))
            }
            Intervention::LoadModel(model) => {
                let Some(learnt) = model.stages.iter().find(|learnt| learnt.id == *id) else {
                    return Ok(None);
                };
                let fits = model
                    .check_signal(&self.chain.plan)
                    .and_then(|()| learnt.check_feeders(&self.chain.feeders(index)));
                let stage = &mut self.chain.stages[index];
                let restored = fits.is_ok()
                    && learnt.plugin == stage.spec.plugin
                    && stage.restore(learnt.state()?)?.is_ok();
                Ok((!restored).then(|| format!("the loaded model of {}, which was made for other channels, filters or a different plugin", learnt.id)))
            }
            Intervention::Action { .. } => Ok(None),
        }
    }

    /// A shadow's figures.
    pub fn runs(&self) -> &[Run] {
        self.scorer.as_ref().map_or(&[], Scorer::runs)
    }
}
