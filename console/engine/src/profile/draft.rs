//! A profile's stages before their plugins are known, while variants and flags still change them.

use std::path::Path;

use anyhow::Result;
use inion_api::text::suggest;

use super::{settings, yaml::Node};
use crate::{library::Library, plan::StageSpec};

const MAX_STAGES: usize = 64;

#[derive(Clone, Debug)]
pub struct Stage {
    pub id: String,
    pub place: Node,
    plugin: Node,
    /// The profile's own plugin, when `--swap` has put another in its place.
    replaced: Option<Node>,
    params: Vec<(String, Node)>,
    pub inputs: Vec<(String, Node)>,
    limits: Option<Node>,
}

#[derive(Clone, Debug, Default)]
pub struct Draft {
    pub stages: Vec<Stage>,
    pub simulator: Vec<(String, Node)>,
    pub device: Vec<(String, Node)>,
    pub speed: Option<f64>,
    /// Stages that a variant took out, whose settings in another variant no longer matter.
    gone: Vec<String>,
}

pub fn entries(node: Option<&Node>) -> Result<Vec<(String, Node)>> {
    let entries = node.map_or(Ok(&[][..]), Node::entries)?;
    Ok(entries
        .iter()
        .map(|(key, value)| (key.to_lowercase(), value.clone()))
        .collect())
}

impl Draft {
    pub fn add_stage(&mut self, node: &Node) -> Result<()> {
        let [id, plugin, params, inputs, limits] =
            node.fields(["id", "plugin", "params", "inputs", "limits"])?;
        let (Some(id_node), Some(plugin)) = (id, plugin) else {
            return Err(node.error("a stage needs an `id` and a `plugin`"));
        };
        let id = id_node.text()?.to_lowercase();
        let allowed = |letter: char| letter.is_ascii_alphanumeric() || "-_".contains(letter);
        if id.is_empty()
            || !id.chars().all(allowed)
            || ["source", "simulator", "device"].contains(&id.as_str())
        {
            return Err(id_node.error(format!(
                "`{id}` cannot be an id: use letters, digits, `-` and `_`, and not source, simulator or device"
            )));
        }
        if self.stages.iter().any(|stage| stage.id == id) {
            return Err(id_node.error(format!("two stages have the id `{id}`; rename one")));
        }
        if self.stages.len() == MAX_STAGES {
            return Err(node.error(format!("a profile has at most {MAX_STAGES} stages")));
        }
        self.stages.push(Stage {
            id,
            place: node.clone(),
            plugin: plugin.clone(),
            replaced: None,
            params: entries(params)?,
            inputs: entries(inputs)?,
            limits: limits.cloned(),
        });
        Ok(())
    }

    /// Applies a `recorded:` or `demo:` section.
    pub fn vary(&mut self, variant: &Node) -> Result<()> {
        let [swap, drop, set, speed] = variant.fields(["swap", "drop", "set", "speed"])?;
        for (stage, plugin) in entries(swap)? {
            self.swap(&stage, plugin)?;
        }
        for stage in drop.map_or(Ok(Vec::new()), Node::items)? {
            let index = self.position(stage.text()?, &stage)?;
            self.gone.push(self.stages.remove(index).id);
        }
        for (target, value) in entries(set)? {
            if !self
                .gone
                .iter()
                .any(|stage| target.split('.').next() == Some(stage))
            {
                self.set(&target, value)?;
            }
        }
        if let Some(speed) = speed {
            self.speed = Some(speed.number_within("speed", 0.01, 10_000.0)?);
        }
        Ok(())
    }

    pub fn swap(&mut self, stage: &str, plugin: Node) -> Result<()> {
        let index = self.position(stage, &plugin)?;
        let stage = &mut self.stages[index];
        if plugin.is_argument() && stage.replaced.is_none() {
            stage.replaced = Some(stage.plugin.clone());
        }
        stage.plugin = plugin;
        stage.params.clear();
        // Wiring of the usual ports carries over; that of the old plugin's own ports does not.
        stage
            .inputs
            .retain(|(port, _)| ["signal", "features", "decisions"].contains(&port.as_str()));
        Ok(())
    }

    pub fn set(&mut self, target: &str, value: Node) -> Result<()> {
        let target = target.trim().to_lowercase();
        let (owner, name) = target
            .split_once('.')
            .ok_or_else(|| value.error(format!("write `{target}` as STAGE.PARAM")))?;
        let settings = match owner {
            "simulator" => &mut self.simulator,
            "device" => &mut self.device,
            stage => {
                let index = self.position(stage, &value)?;
                &mut self.stages[index].params
            }
        };
        settings.retain(|(old, _)| old != name);
        settings.push((name.into(), value));
        Ok(())
    }

    fn position(&self, id: &str, place: &Node) -> Result<usize> {
        self.stages
            .iter()
            .position(|stage| stage.id.eq_ignore_ascii_case(id))
            .ok_or_else(|| {
                place.error(format!(
                    "there is no stage `{id}`; {}",
                    suggest(id, self.stages.iter().map(|stage| &stage.id))
                ))
            })
    }
}

/// Where a path begins: at the profile's `directory`, unless it is from the command line.
pub fn base<'a>(node: &Node, directory: &'a Path) -> &'a Path {
    if node.is_argument() {
        Path::new("")
    } else {
        directory
    }
}

impl Stage {
    /// Where a parameter is set, if it is.
    pub fn parameter(&self, name: &str) -> Option<&Node> {
        let mut params = self.params.iter();
        params.find_map(|(key, node)| key.eq_ignore_ascii_case(name).then_some(node))
    }

    /// Loads the plugin and checks the parameters. Paths in the profile begin at `directory`.
    pub fn resolve(&self, library: &Library, directory: &Path) -> Result<StageSpec> {
        let find =
            |node: &Node| node.blame(library.find(node.text()?, base(node, directory), None));
        let plugin = find(&self.plugin)?;
        // `--swap` is also the way around a plugin that is missing on this machine.
        if let Some(Ok(old)) = self.replaced.as_ref().map(find) {
            self.plugin.blame(plugin.check_replaces(&old, &self.id))?;
        }
        let mut spec = StageSpec::new(&self.id, &plugin);
        for (name, value) in &self.params {
            spec.set(settings::read(
                &plugin.description,
                name,
                value,
                base(value, directory),
            )?);
        }
        for (port, from) in &self.inputs {
            spec.inputs.insert(port.clone(), from.text()?.into());
        }
        if let Some(node) = &self.limits {
            let limits = &mut spec.limits;
            let names = ["memory_mb", "step_ms", "fit_s", "output_kb"];
            let targets = [
                (&mut limits.memory_mb, 4096.0),
                (&mut limits.step_ms, 60_000.0),
                (&mut limits.fit_s, 86_400.0),
                (&mut limits.output_kb, 262_144.0),
            ];
            for ((given, name), (limit, max)) in
                node.fields(names)?.into_iter().zip(names).zip(targets)
            {
                if let Some(given) = given {
                    *limit = given.number_within(name, 1.0, max)?;
                }
            }
        }
        Ok(spec)
    }
}
