//! Finding a profile by its name or path.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use inion_api::text::{printable, suggest};

use super::{draft::entries, yaml::Node, yaml_limits::MAX_BYTES};
use crate::library::{Library, files_in};

/// A profile's text, and where it is from.
pub struct Text {
    pub name: String,
    pub text: String,
    pub(super) path: Option<PathBuf>,
}

impl Text {
    /// A file, or the name of a profile in `INION_PROFILE_PATH` or built in.
    pub fn find(reference: &str, library: &Library) -> Result<Self> {
        let lower = reference.to_lowercase();
        let in_lab = files_in("INION_PROFILE_PATH", "yaml")
            .into_iter()
            .find(|path| stem(path) == lower);
        let built_in = library
            .built_in
            .profiles
            .iter()
            .find(|(name, _)| *name == lower);
        let path = match (in_lab, built_in) {
            (Some(path), _) => path,
            (None, Some((name, text))) => {
                return Ok(Self {
                    name: name.to_string(),
                    text: text.to_string(),
                    path: None,
                });
            }
            _ if reference.contains(['/', '.']) || Path::new(reference).is_file() => {
                reference.into()
            }
            _ => bail!(
                "there is no profile `{reference}`; {}",
                suggest(reference, names(library))
            ),
        };
        let text = inion_recordings::text::read(&path, MAX_BYTES)?;
        Ok(Self {
            name: stem(&path),
            text,
            path: Some(path),
        })
    }

    /// The `about` line, without loading any plugin.
    pub fn about(&self) -> Result<String> {
        let about = entries(Some(&self.parse()?))?
            .into_iter()
            .find(|(key, _)| key == "about");
        about.map_or(Ok(String::new()), |(_, about)| about.text().map(printable))
    }

    pub(super) fn parse(&self) -> Result<Node> {
        let label = self.path.as_ref().map_or_else(
            || format!("{}.yaml", self.name),
            |path| path.display().to_string(),
        );
        Node::parse(&label, &self.text).or_else(|error| match unpasted(&self.text) {
            Some(text) => Node::parse(&label, &text),
            None => Err(error),
        })
    }
}

/// Without what copying from a web page adds: no-break spaces and Markdown's fences. None if it
/// has neither. Lines keep their numbers.
fn unpasted(text: &str) -> Option<String> {
    let is_fence = |line: &str| line.starts_with("```");
    let lines = text
        .lines()
        .map(|line| if is_fence(line) { "" } else { line });
    let cleaned = lines.collect::<Vec<_>>().join("\n").replace('\u{a0}', " ");
    (text.contains('\u{a0}') || text.lines().any(is_fence)).then_some(cleaned)
}

pub fn names(library: &Library) -> Vec<String> {
    let built_in = library
        .built_in
        .profiles
        .iter()
        .map(|(name, _)| name.to_string());
    let mut names: Vec<String> = files_in("INION_PROFILE_PATH", "yaml")
        .iter()
        .map(|path| stem(path))
        .chain(built_in)
        .collect();
    names.sort();
    names.dedup();
    names
}

fn stem(path: &Path) -> String {
    printable(&path.file_stem().unwrap_or_default().to_string_lossy())
}
