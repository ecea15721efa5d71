//! Turns what the operator asks for into a checked [`Change`] of the plan.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use inion_api::command::Candidate;

use crate::{
    journal::Change,
    library::Library,
    plan::{Plan, StageSpec, find_channel},
    profile::{parse_setting, stimulus_cells, suits},
    stimuli::check_name,
};

pub struct Amendment<'a> {
    pub plan: &'a Plan,
    pub library: &'a Library,
    /// Where relative paths begin.
    pub directory: &'a Path,
}

impl Amendment<'_> {
    /// Another plugin begins from its defaults. Another build of the same one keeps the settings.
    pub fn swap(&self, candidate: &Candidate) -> Result<Change> {
        let old = &self.plan.stages[self.plan.position(&candidate.stage)?];
        let plugin = self
            .library
            .find(&candidate.plugin, self.directory, Some(&old.plugin))?;
        plugin.check_replaces(&old.load(self.library)?, &old.id)?;
        let description = &plugin.description;
        let mut new = StageSpec {
            limits: old.limits,
            inputs: old.inputs.clone(),
            ..StageSpec::new(&old.id, &plugin)
        };
        new.inputs
            .retain(|name, _| description.inputs.iter().any(|port| port.name == *name));
        if new.plugin == old.plugin {
            new.settings.extend(
                old.settings
                    .iter()
                    .filter(|setting| suits(description, setting))
                    .cloned(),
            );
        }
        for assignment in &candidate.settings {
            let assignment = assignment
                .strip_prefix(&format!("{}.", old.id))
                .unwrap_or(assignment);
            new.set(parse_setting(description, assignment, self.directory)?);
        }
        self.check_stimuli(&new)?;
        let text = format!(
            "swap {} from {} to {} {}",
            old.id,
            old.plugin,
            new.plugin,
            candidate.settings.join(" ")
        );
        Ok(Change {
            text: text.trim_end().into(),
            stages: vec![new],
            ..Change::default()
        })
    }

    /// Adds `STAGE.PARAM=VALUE` settings to a change, which may be empty.
    pub fn set(&self, mut change: Change, settings: &[String]) -> Result<Change> {
        for setting in settings {
            let parts = setting
                .split_once('.')
                .filter(|(stage, _)| !stage.contains('='));
            let (stage, assignment) =
                parts.with_context(|| format!("write `{setting}` as STAGE.PARAM=VALUE"))?;
            let old = &self.plan.stages[self.plan.position(stage)?];
            let known = change.stages.iter().position(|spec| spec.id == old.id);
            let mut spec = known.map_or_else(|| old.clone(), |index| change.stages.remove(index));
            spec.set(parse_setting(
                &spec.load(self.library)?.description,
                assignment,
                self.directory,
            )?);
            self.check_stimuli(&spec)?;
            change.stages.push(spec);
        }
        if !settings.is_empty() {
            change.text = format!("{} set {}", change.text, settings.join(" "))
                .trim_start()
                .into();
        }
        Ok(change)
    }

    fn check_stimuli(&self, stage: &StageSpec) -> Result<()> {
        for cell in stimulus_cells(stage, &stage.load(self.library)?) {
            check_name(&self.plan.stimuli, &cell.name, cell.kind).with_context(|| {
                format!(
                    "a session has only the stimuli that it began with, and row {} of {}.{} needs another",
                    cell.row, stage.id, cell.parameter
                )
            })?;
        }
        Ok(())
    }

    pub fn restart(&self, stage: &str) -> Result<Change> {
        let spec = self.plan.stages[self.plan.position(stage)?].clone();
        Ok(Change {
            text: format!("restart {}", spec.id),
            stages: vec![spec],
            ..Change::default()
        })
    }

    /// `original` is the session's first choice of channels, which also gives their order.
    pub fn use_channel(&self, name: &str, wanted: bool, original: &[usize]) -> Result<Change> {
        let index = find_channel(&self.plan.channels, name)?;
        let name = &self.plan.channels[index].name;
        ensure!(
            original.contains(&index),
            "{name} is not one of the channels that feed the pipeline"
        );
        let verb = if wanted { "include" } else { "exclude" };
        ensure!(
            self.plan.used.contains(&index) != wanted,
            "{name} is {verb}d already"
        );
        let is_used = |other: &usize| {
            if *other == index {
                wanted
            } else {
                self.plan.used.contains(other)
            }
        };
        let used: Vec<usize> = original.iter().copied().filter(is_used).collect();
        ensure!(!used.is_empty(), "{name} is the last channel");
        Ok(Change {
            text: format!("{verb} {name}"),
            used: Some(used),
            ..Change::default()
        })
    }
}
