//! A profile resolved against a source: all that the pipeline's results depend on.

use std::{collections::BTreeMap, fmt, path::PathBuf, sync::Arc};

use anyhow::{Context, Result, bail, ensure};
use inion_api::{
    plugin::{Channel, ClassProperties, Description, Port, PortKind, Position, Setting},
    text::suggest,
};
use inion_math::montage;
use inion_recordings::{Polarity, SignConvention};
use serde::{Deserialize, Serialize};

use crate::{
    library::{Library, Plugin},
    sandbox::Limits,
    stimuli::Stimuli,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    #[serde(default = "Rules::first")]
    pub rules: Rules,
    pub rate_hz: f64,
    /// All of the source's channels.
    pub channels: Vec<Channel>,
    #[serde(default)]
    pub polarity: Polarity,
    /// Which way up the stages get the signal, until a model asks for the other.
    #[serde(default = "SignConvention::of_first_release")]
    pub sign_convention: SignConvention,
    /// The channels that feed the pipeline, in that order.
    pub used: Vec<usize>,
    pub classes: Vec<String>,
    /// Of the classes whose properties the profile gives.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub class_properties: BTreeMap<String, ClassProperties>,
    /// Each class with a marker that cues it.
    pub cues: Vec<(String, String)>,
    pub steps_per_second: f64,
    /// The stage whose decisions are scored; by default, the last that makes any.
    pub score: Option<String>,
    pub seed: u64,
    pub stages: Vec<StageSpec>,
    /// The pictures and sounds that scenes may name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub stimuli: Stimuli,
}

/// The host's behaviour under which a session was recorded. Its replay needs the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Rules {
    /// Every completed trial is scored, of two metrics with one name the later wins, and protocols
    /// of interface 1.0.0 order themselves.
    Version1,
    /// Spoilt trials are void, each stage keeps its metrics, and the host orders the protocols.
    Version2,
}

impl Rules {
    pub const LATEST: Self = Self::Version2;

    fn first() -> Self {
        Self::Version1
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StageSpec {
    pub id: String,
    pub plugin: String,
    /// SHA-256 of the `.wasm` file, which also fixes the defaults.
    pub bundle: String,
    pub file: Option<PathBuf>,
    /// The parameters that were set.
    pub settings: Vec<Setting>,
    /// The ports that the profile wires by name.
    pub inputs: BTreeMap<String, String>,
    pub limits: Limits,
}

/// Trouble with one stage, which a profile can trace to its line.
#[derive(Debug)]
pub struct StageError {
    pub stage: String,
    pub port: Option<String>,
    pub message: String,
}

impl fmt::Display for StageError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "stage `{}`: {}", self.stage, self.message)
    }
}

impl std::error::Error for StageError {}

impl Plan {
    pub fn position(&self, stage: &str) -> Result<usize> {
        position(&self.stages, stage)
    }

    /// The end of the step that begins at `start`.
    pub fn step_end(&self, start: u64) -> u64 {
        let per_second = self.steps_per_second.min(self.rate_hz);
        let mut count = (start as f64 * per_second / self.rate_hz) as u64;
        loop {
            let end = (count as f64 * self.rate_hz / per_second) as u64;
            if end > start {
                return end;
            }
            count += 1;
        }
    }

    pub fn class_cued_by(&self, label: &str) -> Option<&String> {
        self.cues
            .iter()
            .find(|(_, marker)| same_marker(marker, label))
            .map(|(class, _)| class)
    }

    /// The channels of `source.aux`.
    pub fn auxiliary(&self) -> Vec<usize> {
        (0..self.channels.len())
            .filter(|&index| self.channels[index].kind != "eeg")
            .collect()
    }

    pub fn used_names(&self) -> Vec<String> {
        self.used
            .iter()
            .map(|&index| self.channels[index].name.clone())
            .collect()
    }

    pub fn seconds(&self, n_samples: u64) -> f64 {
        n_samples as f64 / self.rate_hz
    }
}

impl StageSpec {
    pub fn new(id: &str, plugin: &Plugin) -> Self {
        Self {
            id: id.into(),
            plugin: plugin.description.name.clone(),
            bundle: plugin.bundle.hash.clone(),
            file: plugin.file.clone(),
            settings: Vec::new(),
            inputs: BTreeMap::new(),
            limits: Limits::default(),
        }
    }

    pub fn load(&self, library: &Library) -> Result<Plugin> {
        let bundle = library.bundle(&self.bundle)?;
        let description = bundle
            .plugins
            .iter()
            .find(|description| description.name == self.plugin)
            .cloned();
        let description = description
            .with_context(|| format!("{}.wasm has no plugin {}", self.bundle, self.plugin))?;
        Ok(Plugin {
            bundle,
            description,
            file: self.file.clone(),
        })
    }

    /// Every parameter, set or left at its default.
    pub fn all_settings(&self, description: &Description) -> Vec<Setting> {
        let settings = description.parameters.iter().map(|parameter| {
            let set = self
                .settings
                .iter()
                .find(|setting| setting.name == parameter.name)
                .cloned();
            set.unwrap_or_else(|| Setting {
                name: parameter.name.clone(),
                value: parameter.default.clone(),
            })
        });
        settings.collect()
    }

    pub fn set(&mut self, setting: Setting) {
        self.settings.retain(|old| old.name != setting.name);
        self.settings.push(setting);
    }
}

pub fn position(stages: &[StageSpec], id: &str) -> Result<usize> {
    stages
        .iter()
        .position(|stage| stage.id.eq_ignore_ascii_case(id))
        .with_context(|| {
            format!(
                "there is no stage `{id}`; {}",
                suggest(id, stages.iter().map(|stage| &stage.id))
            )
        })
}

/// A source's channel as plugins see it: in standard spelling, and placed on the scalp if known.
pub fn channel(name: &str, kind: &str) -> Channel {
    let name = inion_api::text::printable(&montage::canonical(name));
    let position = montage::position(&name).map(|[x, y, z]| Position { x, y, z });
    Channel {
        name,
        kind: kind.into(),
        position,
    }
}

pub fn find_channel(channels: &[Channel], name: &str) -> Result<usize> {
    channels
        .iter()
        .position(|channel| montage::same(&channel.name, name))
        .with_context(|| {
            format!(
                "there is no channel `{name}`; {}",
                suggest(name, channels.iter().map(|channel| &channel.name))
            )
        })
}

/// Where an input comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feed {
    Source,
    Auxiliary,
    Stage(usize),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wires {
    pub signals: Vec<Option<Feed>>,
    pub features: Option<usize>,
    pub decisions: Option<usize>,
    /// The inputs of decisions after the first.
    pub further_decisions: Vec<Option<usize>>,
}

impl Wires {
    pub fn reads_source(&self) -> bool {
        self.signals
            .iter()
            .any(|feed| matches!(feed, Some(Feed::Source | Feed::Auxiliary)))
    }

    /// The stages that feed this one.
    pub fn stages(&self) -> impl Iterator<Item = usize> {
        let signals = self.signals.iter().filter_map(|feed| match feed {
            Some(Feed::Stage(stage)) => Some(*stage),
            _ => None,
        });
        let further = self.further_decisions.iter().flatten().copied();
        signals
            .chain(self.features)
            .chain(self.decisions)
            .chain(further)
    }
}

/// Connects every stage's inputs. Data flows only down the list, so there can be no cycle.
pub fn wire(
    stages: &[StageSpec],
    descriptions: &[Arc<Description>],
) -> Result<Vec<Wires>, StageError> {
    let mut all = Vec::new();
    for (index, (spec, description)) in stages.iter().zip(descriptions).enumerate() {
        let fault = |port: &str, message| StageError {
            stage: spec.id.clone(),
            port: Some(port.into()),
            message,
        };
        let ports = || {
            description
                .inputs
                .iter()
                .filter(|port| port.kind != PortKind::Events)
        };
        if let Some(name) = spec
            .inputs
            .keys()
            .find(|name| !ports().any(|port| port.name == **name))
        {
            let valid = suggest(name, ports().map(|port| &port.name));
            return Err(fault(
                name,
                format!("{} has no input `{name}`; {valid}", spec.plugin),
            ));
        }
        let mut wires = Wires::default();
        let first_decisions = ports().find(|port| port.kind == PortKind::Decisions);
        for port in ports() {
            let is_further = port.kind == PortKind::Decisions && Some(port) != first_decisions;
            let feed = feed_of(port, is_further, index, stages, descriptions)
                .map_err(|error| fault(&port.name, error.to_string()))?;
            let stage = match feed {
                Some(Feed::Stage(stage)) => Some(stage),
                _ => None,
            };
            match port.kind {
                PortKind::Signal => wires.signals.push(feed),
                PortKind::Features => wires.features = stage,
                PortKind::Decisions if is_further => wires.further_decisions.push(stage),
                PortKind::Decisions => wires.decisions = stage,
                _ => {}
            }
        }
        all.push(wires);
    }
    Ok(all)
}

fn feed_of(
    port: &Port,
    is_further: bool,
    index: usize,
    stages: &[StageSpec],
    descriptions: &[Arc<Description>],
) -> Result<Option<Feed>> {
    let kind = port.kind;
    let mut suitable: Vec<(&str, Feed)> = Vec::new();
    if kind == PortKind::Signal {
        suitable.extend([("source.aux", Feed::Auxiliary), ("source", Feed::Source)]);
    }
    let earlier = (0..index).filter(|&earlier| descriptions[earlier].puts_out(kind));
    suitable.extend(earlier.map(|earlier| (stages[earlier].id.as_str(), Feed::Stage(earlier))));

    let Some(named) = stages[index].inputs.get(&port.name) else {
        // An optional signal is a second one, such as EOG, which cannot be guessed.
        if port.optional && (kind == PortKind::Signal || is_further) {
            return Ok(None);
        }
        ensure!(
            !is_further,
            "say which stage feeds it: `inputs: {{{}: STAGE}}`",
            port.name
        );
        ensure!(
            port.optional || !suitable.is_empty(),
            "it needs {kind}, and no stage above it puts that out"
        );
        return Ok(suitable.last().map(|(_, feed)| *feed));
    };
    if let Some((_, feed)) = suitable
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(named))
    {
        return Ok(Some(*feed));
    }
    let valid = suggest(named, suitable.iter().map(|(name, _)| name));
    match position(stages, named) {
        Ok(other) if !descriptions[other].puts_out(kind) => {
            bail!(
                "its input `{}` takes {kind}, which `{named}` does not put out; {valid}",
                port.name
            )
        }
        Ok(_) => bail!("it reads from `{named}`, which must then be listed above it"),
        Err(_) => bail!("nothing named `{named}` puts out {kind}; {valid}"),
    }
}

/// Whatever the case and the spaces, so that `s1` finds BrainVision's `S  1`, and `1` finds `1.0`.
pub(crate) fn same_marker(wanted: &str, label: &str) -> bool {
    let letters = |text: &str| -> String {
        text.chars()
            .filter(|letter| *letter != ' ')
            .flat_map(char::to_lowercase)
            .collect()
    };
    let (wanted, label) = (letters(wanted), letters(label));
    wanted == label
        || wanted
            .parse::<f64>()
            .is_ok_and(|number| label.parse() == Ok(number))
}
