//! Saving what a pipeline has learnt, and loading it into another.

use std::sync::Arc;

use anyhow::{Result, anyhow, ensure};
use inion_api::plugin::{Event, EventKind, Request};

use super::{Chain, Pipeline};
use crate::{
    library::Library,
    model::{Learnt, Model},
    sandbox::Watch,
    step::Intervention,
};

impl Pipeline {
    /// What the stages have learnt. Protocols are left out.
    pub fn model(&mut self) -> Result<Model> {
        let mut learnt = Vec::new();
        for index in 0..self.chain.stages.len() {
            let stage = &mut self.chain.stages[index];
            if !stage.is_protocol() {
                let state = stage
                    .state()
                    .map_err(|error| self.stage_broke(index, &error))?;
                let spec = &self.plan().stages[index];
                learnt.extend(state.filter(|state| !state.bytes.is_empty()).map(|state| {
                    Learnt::new(&spec.id, &spec.plugin, self.chain.feeders(index), &state)
                }));
            }
        }
        Ok(Model::new(self.plan(), self.chain.sign_convention, learnt))
    }

    /// Refuses a model that does not suit the signal and the stages. Nothing changes.
    pub fn check_model(&self, model: &Model, library: &Library) -> Result<()> {
        model.check_signal(self.plan())?;
        let mut trial = Chain::new(self.plan().clone(), library, &Watch::default())?;
        let mut n_restored = 0;
        for learnt in &model.stages {
            let position = trial
                .stages
                .iter()
                .position(|stage| stage.spec.id == learnt.id && !stage.is_protocol());
            let Some(index) = position else { continue };
            learnt.check_feeders(&trial.feeders(index))?;
            let stage = &mut trial.stages[index];
            ensure!(
                stage.spec.plugin == learnt.plugin,
                "the model's `{0}` is {1}, and the profile's is {2}; use --swap {0}={1}",
                learnt.id,
                learnt.plugin,
                stage.spec.plugin
            );
            stage
                .restore(learnt.state()?)?
                .map_err(|reason| anyhow!("{} refuses the model: {reason}", learnt.plugin))?;
            n_restored += 1;
        }
        ensure!(
            n_restored > 0,
            "the model holds nothing for this profile's stages"
        );
        Ok(())
    }

    /// Loads a model that has passed [`Pipeline::check_model`], and tells the protocols.
    pub fn load_model(&mut self, model: Arc<Model>) {
        for learnt in &model.stages {
            let Ok(index) = self.plan().position(&learnt.id) else {
                continue;
            };
            let stage = &mut self.chain.stages[index];
            if stage.failure().is_none() && !stage.is_protocol() {
                let restored = learnt
                    .state()
                    .and_then(|state| stage.restore(state)?.map_err(|reason| anyhow!(reason)));
                if let Err(error) = restored {
                    self.stage_broke(index, &error);
                }
            }
        }
        self.chain.sign_convention = model.sign_convention;
        self.interventions.push(Intervention::LoadModel(model));
        self.post(Event {
            at: self.now,
            what: EventKind::Request(Request::ModelLoaded),
        });
    }
}
