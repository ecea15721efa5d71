//! Study profiles: YAML that is checked, with file and line, before anything starts.

mod classes;
mod connections;
mod draft;
mod page;
mod schema;
mod settings;
mod stimuli;
mod text;
mod yaml;
mod yaml_limits;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use anyhow::{Context, Result, bail, ensure};
use inion_api::{
    plugin::{Channel, ClassProperties, PortKind},
    text::{printable, suggest},
};

pub use connections::{Connections, ScreenUse, Vocabulary};
pub use schema::{json_schema, resolved_yaml};
pub use settings::{parse_setting, suits};
pub(crate) use stimuli::stimulus_cells;
pub use text::{Text, names};

use crate::{
    library::Library,
    plan::{self, Plan, StageError, StageSpec},
    stimuli::StimulusFiles,
};
use classes::Classes;
use connections::{address, options, specs};
use draft::{Draft, entries};
use yaml::Node;

pub const VERSION: u32 = 1;

/// What the command line changes in a profile.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    pub source: Option<String>,
    /// Use the `recorded:` variant even if nothing else calls for it.
    pub recorded: bool,
    pub demo: bool,
    /// `STAGE=PLUGIN`
    pub swaps: Vec<String>,
    /// `STAGE.PARAM=VALUE`
    pub settings: Vec<String>,
    /// Each class with its marker; these become the profile's classes.
    pub cues: Vec<(String, String)>,
    /// Names with commas between them, or `all`.
    pub channels: Option<String>,
    pub markers: Vec<String>,
    pub outputs: Vec<String>,
}

pub struct Profile {
    pub name: String,
    pub about: String,
    pub connections: Connections,
    pub classes: Vec<String>,
    class_properties: BTreeMap<String, ClassProperties>,
    pub cues: Vec<(String, String)>,
    pub stages: Vec<StageSpec>,
    pub stimuli: StimulusFiles,
    pub demo_speed: Option<f64>,
    steps_per_second: f64,
    score: Option<String>,
    /// None takes the source's EEG channels.
    channels: Option<Vec<Node>>,
    places: Vec<draft::Stage>,
    photodiode_place: Option<Node>,
}

impl Profile {
    pub fn load(
        text: &Text,
        overrides: &Overrides,
        library: &Library,
        vocabulary: &dyn Vocabulary,
    ) -> Result<Self> {
        let root = text.parse()?;
        if root.entries()?.is_empty() {
            return Err(root.error(
                "the profile is empty; `inion profile show mi-csp` prints one to start from",
            ));
        }
        #[rustfmt::skip]
        let [
            version, name, about, source, channels, classes, cues, steps_per_second, score, stages,
            simulator, device, markers, outputs, screen, screen_address, recorded, demo,
            listed_stimuli, language, texts, photodiode,
        ] = root.fields([
            "version", "name", "about", "source", "channels", "classes", "cues", "steps_per_second", "score", "stages",
            "simulator", "device", "markers", "outputs", "screen", "screen_address", "recorded", "demo",
            "stimuli", "language", "texts", "photodiode",
        ])?;
        if let Some(version) = version
            && version.number()? != f64::from(VERSION)
        {
            return Err(version.error(format!(
                "this inion reads profiles of version {VERSION}; is there a newer inion?"
            )));
        }
        let word = |node: Option<&Node>| node.map(|node| node.text().map(printable)).transpose();
        let source = overrides
            .source
            .clone()
            .or(word(source)?)
            .unwrap_or_else(|| "sim".into());
        let Classes {
            names: classes,
            properties: class_properties,
            cues,
        } = Classes::read(classes, cues, &overrides.cues)?;
        let outside_cues = overrides.recorded || source.starts_with("file:") || !cues.is_empty();

        let mut draft = Draft::default();
        (draft.simulator, draft.device) = (entries(simulator)?, entries(device)?);
        for stage in stages.map_or(Ok(Vec::new()), Node::items)? {
            draft.add_stage(&stage)?;
        }
        for (variant, applies) in [(demo, overrides.demo), (recorded, outside_cues)] {
            if let Some(variant) = variant {
                // One that does not apply is tried on a copy, so that its slips show today.
                if applies {
                    draft.vary(variant)?
                } else {
                    draft.clone().vary(variant)?
                }
            }
        }
        apply_flags(&mut draft, overrides)?;

        let simulator = options(&draft.simulator, true, vocabulary)?;
        let device = options(&draft.device, false, vocabulary)?;
        let connections = Connections {
            options: if source == "sim" { simulator } else { device },
            source,
            markers: specs(markers, "--markers", &overrides.markers, |spec| {
                vocabulary.marker_input(spec)
            })?,
            outputs: specs(outputs, "--output", &overrides.outputs, |spec| {
                vocabulary.output(spec)
            })?,
            screen: match screen {
                Some(node) => [ScreenUse::Off, ScreenUse::Optional, ScreenUse::Required]
                    [node.choice("screen", &["off", "optional", "required"])?],
                None => ScreenUse::Optional,
            },
            screen_address: screen_address.map_or(Ok(([127, 0, 0, 1], 0).into()), address)?,
            page: page::read(language, texts, photodiode)?,
            outside_cues,
        };
        let directory = text
            .path
            .as_deref()
            .and_then(Path::parent)
            .unwrap_or(Path::new(""));
        let channels = match &overrides.channels {
            Some(list) => Some(Node::argument("--channels", list)?),
            None => channels.cloned(),
        };
        let mut profile = Self {
            name: word(name)?.unwrap_or_else(|| text.name.clone()),
            about: word(about)?.unwrap_or_default(),
            connections,
            classes,
            class_properties,
            cues,
            stages: draft
                .stages
                .iter()
                .map(|stage| stage.resolve(library, directory))
                .collect::<Result<_>>()?,
            stimuli: StimulusFiles::default(),
            demo_speed: draft.speed,
            steps_per_second: steps_per_second.map_or(Ok(16.0), |node| {
                node.number_within("steps_per_second", 1.0, 1000.0)
            })?,
            score: word(score)?,
            channels: channels
                .filter(|node| {
                    !node
                        .text()
                        .is_ok_and(|text| text.eq_ignore_ascii_case("all"))
                })
                .map(|node| node.items())
                .transpose()?,
            places: draft.stages,
            photodiode_place: photodiode.cloned(),
        };
        profile.check_wiring(library, score)?;
        if let Some(listed) = listed_stimuli {
            stimuli::add_listed(&mut profile.stimuli, listed, directory)?;
        }
        let listed = profile.stimuli.stimuli().clone();
        for (stage, place) in profile.stages.iter().zip(&profile.places) {
            let cells = stimulus_cells(stage, &stage.load(library)?);
            stimuli::add_cells(&mut profile.stimuli, &listed, cells, place, directory)?;
        }
        Ok(profile)
    }

    fn check_wiring(&self, library: &Library, score: Option<&Node>) -> Result<()> {
        let descriptions = self
            .stages
            .iter()
            .map(|stage| Ok(stage.load(library)?.description));
        let descriptions = descriptions.collect::<Result<Vec<_>>>()?;
        plan::wire(&self.stages, &descriptions).map_err(|error| self.locate(error.into()))?;
        if let Some(score) = score {
            let stage = score.blame(plan::position(&self.stages, score.text()?))?;
            if !descriptions[stage].puts_out(PortKind::Decisions) {
                return Err(score.error(format!(
                    "`{}` makes no decisions to score",
                    self.stages[stage].id
                )));
            }
        }
        Ok(())
    }

    pub fn has_protocol(&self, library: &Library) -> Result<bool> {
        let plugins = self
            .stages
            .iter()
            .map(|stage| stage.load(library))
            .collect::<Result<Vec<_>>>()?;
        Ok(plugins
            .iter()
            .any(|plugin| plugin.description.puts_out(PortKind::Events)))
    }

    /// Refuses a class whose event is not among these, which would give figures for the others alone.
    pub fn check_cues(&self, labels: &BTreeSet<String>) -> Result<()> {
        let occurs = |marker: &str| labels.iter().any(|label| plan::same_marker(marker, label));
        let is_cued = |class: &String| {
            self.cues
                .iter()
                .any(|(cued, marker)| cued == class && occurs(marker))
        };
        match self.cues.iter().find(|(class, _)| !is_cued(class)) {
            Some((class, marker)) => bail!(
                "the event `{marker}` of the class {class} is not in the recordings; {}",
                suggest(marker, labels)
            ),
            None => Ok(()),
        }
    }

    /// Fits the profile to a source's channels.
    pub fn plan(&self, rate_hz: f64, channels: Vec<Channel>, seed: u64) -> Result<Plan> {
        ensure!(
            (1.0..=1e6).contains(&rate_hz),
            "a rate of {rate_hz} Hz is outside 1 Hz to 1 MHz"
        );
        ensure!(!channels.is_empty(), "the source has no channels");
        let mut used = Vec::new();
        for wanted in self.channels.iter().flatten() {
            let index = wanted.blame(plan::find_channel(&channels, wanted.text()?))?;
            if used.contains(&index) {
                return Err(wanted.error(format!(
                    "the channel {} is listed twice",
                    channels[index].name
                )));
            }
            used.push(index);
        }
        let photodiode = self.photodiode_channel(&channels)?;
        if used.is_empty() {
            used = (0..channels.len())
                .filter(|&index| channels[index].kind == "eeg" && Some(index) != photodiode)
                .collect();
        }
        ensure!(
            !used.is_empty() || self.stages.is_empty(),
            "none of the source's channels is known as EEG; name the ones to use with --channels"
        );
        Ok(Plan {
            polarity: Default::default(),
            sign_convention: inion_recordings::SignConvention::Upright,
            rules: crate::plan::Rules::LATEST,
            rate_hz,
            channels,
            used,
            classes: self.classes.clone(),
            class_properties: self.class_properties.clone(),
            cues: self.cues.clone(),
            steps_per_second: self.steps_per_second,
            score: self.score.clone(),
            seed,
            stages: self.stages.clone(),
            stimuli: self.stimuli.stimuli().clone(),
        })
    }

    /// A simulator, or a file from another set-up, need not have the channel.
    fn photodiode_channel(&self, channels: &[Channel]) -> Result<Option<usize>> {
        let Connections { page, source, .. } = &self.connections;
        let name = page
            .photodiode
            .as_ref()
            .and_then(|one| one.channel.as_ref());
        let (Some(name), Some(place)) = (name, &self.photodiode_place) else {
            return Ok(None);
        };
        let found = plan::find_channel(channels, name);
        match source == "sim" || self.connections.outside_cues {
            true => Ok(found.ok()),
            false => place.blame(found).map(Some),
        }
    }

    /// Gives an error about a stage its file and line.
    pub fn locate(&self, error: anyhow::Error) -> anyhow::Error {
        let place = error.downcast_ref::<StageError>().and_then(|fault| {
            let stage = self.places.iter().find(|stage| stage.id == fault.stage)?;
            let input = stage
                .inputs
                .iter()
                .find(|(port, _)| Some(port) == fault.port.as_ref());
            Some(input.map_or(&stage.place, |(_, node)| node))
        });
        match place {
            Some(place) => place.error(error),
            None => error,
        }
    }
}

fn apply_flags(draft: &mut Draft, overrides: &Overrides) -> Result<()> {
    for swap in &overrides.swaps {
        let (stage, plugin) = swap
            .split_once('=')
            .with_context(|| format!("write --swap {swap} as STAGE=PLUGIN"))?;
        draft.swap(stage, Node::argument(&format!("--swap {swap}"), plugin)?)?;
    }
    for setting in &overrides.settings {
        let (target, value) = setting
            .split_once('=')
            .with_context(|| format!("write --set {setting} as STAGE.PARAM=VALUE"))?;
        draft.set(target, Node::argument(&format!("--set {setting}"), value)?)?;
    }
    Ok(())
}
