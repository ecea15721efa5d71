//! How a candidate's stages take over from live ones.

use std::{mem, time::Duration};

use anyhow::{Context, Result, anyhow, bail, ensure};
use inion_api::plugin::{EventKind, Request, Span};

use super::{
    Background, CandidateChain, Downtime, Pipeline, Snapshot, Stage, UndoList, chain::StageMode,
};
use crate::{journal::Entry, sandbox::Watch};

/// How long the live thread waits for a shadow that it stops, so that its figures are whole.
const SHADOW_PATIENCE: Duration = Duration::from_millis(20);

impl Pipeline {
    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            plan: self.plan().clone(),
            now: self.now,
            setups: self
                .chain
                .stages
                .iter()
                .map(|stage| stage.setup.clone())
                .collect(),
            past: self.past.clone().unwrap_or_default(),
            downtimes: self.downtimes.clone(),
        }
    }

    pub fn undo_list(&self) -> &UndoList {
        &self.undo
    }

    /// Puts a candidate's stages in place of the live ones, all or none, between two steps.
    /// The candidate is left holding the old stages, to be dropped off the data path.
    pub fn take_over(&mut self, candidate: &mut CandidateChain, is_undo: bool) -> Result<()> {
        candidate.repeat(&self.interventions)?;
        self.check_learnt(candidate)?;
        for index in (0..candidate.replaces.len()).filter(|&index| candidate.replaces[index]) {
            let (old, new) = (
                &mut self.chain.stages[index],
                &mut candidate.chain.stages[index],
            );
            ensure!(
                old.is_protocol() == new.is_protocol(),
                "a protocol can be swapped only for another protocol"
            );
            if candidate.chain.modes[index] == StageMode::Idle {
                hand_over(old, new, self.protocol_position.run_is_open)?;
            }
        }

        let new_plan = &candidate.chain.plan;
        (self.undo).record(&candidate.change, &self.chain.plan, new_plan, is_undo);

        // A shadow has its own copy of the stages that were just replaced, so it is outdated.
        self.unshadow();
        self.chain.plan = new_plan.clone();
        for (index, (live, new)) in self
            .chain
            .stages
            .iter_mut()
            .zip(&mut candidate.chain.stages)
            .enumerate()
        {
            if candidate.replaces[index] {
                if candidate.change.from_checkpoint && live.failure().is_some() {
                    let span = Span::new(live.failed_at, self.now);
                    self.downtimes.push(Downtime {
                        spec: live.spec.clone(),
                        span,
                    });
                }
                new.instance()?.set_watch(self.watch.clone());
                mem::swap(live, new);
            } else {
                live.wires = new.wires.clone();
            }
        }
        Ok(())
    }

    /// Refuses new stages that have no model where the live ones have, unless calibration is
    /// still to come.
    pub fn check_learnt(&self, candidate: &CandidateChain) -> Result<()> {
        let ends_calibration = |what: &EventKind| match what {
            EventKind::RunStart(run) => !run.training,
            EventKind::Request(request) => *request == Request::ModelLoaded,
            what => *what == EventKind::Fit,
        };
        let mut events = self
            .past
            .iter()
            .flatten()
            .flat_map(|step| &step.events)
            .chain(&self.events);
        if !events.any(|sent| ends_calibration(&sent.event.what)) {
            return Ok(());
        }
        let new_stages = candidate.chain.stages.iter().zip(&candidate.chain.modes);
        for (old, (new, mode)) in self.chain.stages.iter().zip(new_stages) {
            let was_working = old.makes_data() && old.failure().is_none() && old.is_ready();
            if let Some(condition) = new
                .condition
                .as_ref()
                .filter(|_| was_working && *mode != StageMode::Idle && !new.is_ready())
            {
                let lost: String = candidate
                    .not_repeated
                    .iter()
                    .map(|what| format!("; it cannot use {what}"))
                    .collect();
                bail!(
                    "{} could not learn from this session, and would decide nothing ({}){lost}",
                    new.spec.plugin,
                    condition.text
                );
            }
        }
        Ok(())
    }

    /// Lets a candidate that has caught up follow every step, in place of any earlier shadow.
    pub fn start_shadow(&mut self, mut candidate: CandidateChain) -> Result<&mut Background> {
        candidate.is_shadowing = true;
        candidate.watch.report(None);
        let shadow = Background::start(candidate)?;
        self.unshadow();
        Ok(self.shadow.insert(shadow))
    }

    /// Makes the shadow live, once it has made every step. Returns the old stages.
    pub fn promote(&mut self) -> Result<CandidateChain> {
        let missing = "no shadow is running; start one with `shadow STAGE PLUGIN`";
        let shadow = self.shadow.as_ref().context(missing)?;
        shadow.wait(0, Duration::MAX);
        (shadow.peek(|candidate| self.check_learnt(candidate))).transpose()?;
        let mut candidate = self.unshadow().context(missing)?.finish()?;
        self.take_over(&mut candidate, false)?;
        Ok(candidate)
    }

    /// Stops the shadow. Its figures so far stay in the table of runs.
    pub fn unshadow(&mut self) -> Option<Background> {
        self.shadow.as_ref()?.wait(0, SHADOW_PATIENCE);
        self.runs();
        let shadow = self.shadow.take()?;
        if let Some(next_end) = shadow.next_end() {
            self.incidents.push(Entry::ShadowBehind { next_end });
        }
        Some(shadow)
    }

    /// Ends a replay: from now on the time limits hold, and `watch` shows and cancels long work.
    pub fn go_live(&mut self, watch: Watch) {
        for stage in &mut self.chain.stages {
            if let Ok(instance) = stage.instance() {
                instance.set_watch(watch.clone());
            }
        }
        self.watch = watch;
        if let Some(shadow) = &self.shadow {
            shadow.watch.be_patient(false);
        }
    }
}

fn hand_over(old: &mut Stage, new: &mut Stage, run_is_open: bool) -> Result<()> {
    if old.spec.plugin != new.spec.plugin {
        ensure!(
            !run_is_open || old.failure().is_some(),
            "{} cannot take over from {} during a run; abort the run first",
            new.spec.plugin,
            old.spec.plugin
        );
        return Ok(());
    }
    if let Some(state) = old.state()? {
        new.restore(state)?
            .map_err(|reason| anyhow!("{} refuses the hand-over: {reason}", new.spec.plugin))?;
        (new.scene, new.panels, new.condition) =
            (old.scene.clone(), old.panels.clone(), old.condition.clone());
    }
    Ok(())
}
