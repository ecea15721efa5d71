//! A profile's classes, their properties, and the markers that cue them.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use inion_api::{
    plugin::ClassProperties,
    text::{printable, suggest},
};

use super::yaml::Node;
use crate::classes::{DIRECTIONS, customary};

const MAX_CLASSES: usize = 64;

pub struct Classes {
    pub names: Vec<String>,
    /// Of those that are written as more than a name.
    pub properties: BTreeMap<String, ClassProperties>,
    /// Each class with a marker that cues it.
    pub cues: Vec<(String, String)>,
}

impl Classes {
    /// Cues from the command line replace the profile's, and their classes replace its classes.
    pub fn read(
        classes: Option<&Node>,
        cues: Option<&Node>,
        given_cues: &[(String, String)],
    ) -> Result<Self> {
        let mut names: Vec<String> = Vec::new();
        let mut properties = BTreeMap::new();
        for class in classes.map_or(Ok(Vec::new()), Node::items)? {
            let name = match class.text() {
                Ok(name) => printable(name),
                Err(_) => {
                    let (name, described) = described_class(&class)?;
                    properties.insert(name.clone(), described);
                    name
                }
            };
            if names.contains(&name) || names.len() == MAX_CLASSES {
                return Err(class.error(format!(
                    "list each class once, and at most {MAX_CLASSES}; `{name}` is one too many"
                )));
            }
            names.push(name);
        }
        let mut pairs = Vec::new();
        for (class, markers) in cues.map_or(Ok(&[][..]), Node::entries)? {
            let known = names.iter().find(|name| name.eq_ignore_ascii_case(class));
            let class = known.ok_or_else(|| {
                markers.error(format!(
                    "there is no class `{class}`; {}",
                    suggest(class, &names)
                ))
            })?;
            pairs.extend(
                markers
                    .texts()?
                    .into_iter()
                    .map(|marker| (class.clone(), marker)),
            );
        }
        if !given_cues.is_empty() {
            pairs = given_cues.to_vec();
            names.clear();
            for (class, _) in &pairs {
                if !names.contains(class) {
                    names.push(class.clone());
                }
            }
        }
        for (index, (class, marker)) in pairs.iter().enumerate() {
            if let Some((other, _)) = pairs[..index].iter().find(|(_, other)| other == marker) {
                bail!(
                    "the event `{marker}` is given to both `{other}` and `{class}`; an event cues one class"
                );
            }
        }
        Ok(Self {
            names,
            properties,
            cues: pairs,
        })
    }
}

/// Reads `{name: droite, label: Main droite, direction: right}`.
fn described_class(class: &Node) -> Result<(String, ClassProperties)> {
    let [name, label, direction, flicker_hz, rest] =
        class.fields(["name", "label", "direction", "flicker_hz", "rest"])?;
    let name = printable(
        name.ok_or_else(|| class.error("a class needs a `name`"))?
            .text()?,
    );
    let mut properties = customary(&name);
    if let Some(label) = label {
        properties.label = printable(label.text()?);
    }
    if let Some(direction) = direction {
        let chosen = direction.choice("direction", &DIRECTIONS.map(|(word, _)| word))?;
        properties.direction = DIRECTIONS[chosen].1;
    }
    if let Some(flicker_hz) = flicker_hz {
        properties.flicker_hz = Some(flicker_hz.number_within("flicker_hz", 1.0, 120.0)?);
    }
    if let Some(rest) = rest {
        properties.rest = rest.flag("rest")?;
    }
    Ok((name, properties))
}
