//! Finds a profile's stimuli: those under its key `stimuli`, and those that its tables name.

use std::{
    collections::BTreeSet,
    fs,
    path::{Component, Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use inion_api::{
    plugin::Value,
    text::{printable, suggest},
};
use unicode_normalization::UnicodeNormalization;

use super::{
    draft, settings,
    yaml::{Node, Shape},
};
use crate::{
    library::Plugin,
    plan::StageSpec,
    sandbox::Interface,
    stimuli::{Kind, Stimuli, StimulusFiles, check_name},
};

const MAX_NAME_BYTES: usize = 255;
const MAX_FOLDER_DEPTH: usize = 8;
/// Which files of a folder are taken. Their content still decides what they are.
const EXTENSIONS: [&str; 9] = [
    "png", "jpg", "jpeg", "svg", "wav", "mp3", "ogg", "oga", "opus",
];

/// Reads `NAME: PATH` lines, or a list of those and of paths that are their own names.
pub(super) fn add_listed(files: &mut StimulusFiles, node: &Node, directory: &Path) -> Result<()> {
    let mut add = |name: &str, path: &Node| {
        let found = path.blame(find(directory, path.text()?))?;
        path.blame(add_path(files, name, &found, 0))
    };
    let items = match node.shape {
        Shape::Map(_) => vec![node.clone()],
        _ => node.items()?,
    };
    for item in &items {
        match &item.shape {
            Shape::Map(entries) => entries
                .iter()
                .try_for_each(|(name, path)| add(name, path))?,
            _ => add(item.text()?.trim_start_matches("./"), item)?,
        }
    }
    Ok(())
}

/// The files in a folder are named `NAME/FILE`.
fn add_path(files: &mut StimulusFiles, name: &str, path: &Path, depth: usize) -> Result<()> {
    if !path.is_dir() {
        return add_file(files, name, path);
    }
    ensure!(
        depth < MAX_FOLDER_DEPTH,
        "{} lies {MAX_FOLDER_DEPTH} folders deep, which is the limit; name an inner folder",
        path.display()
    );
    let is_stimulus = |inner: &String| {
        let extension = inner.rsplit('.').next().unwrap_or_default();
        EXTENSIONS.contains(&&*extension.to_lowercase())
    };
    // A link to a folder is not followed, since it may lead back here.
    let is_folder =
        |inner: &String| fs::symlink_metadata(path.join(inner)).is_ok_and(|found| found.is_dir());
    let mut inside = names_in(path).with_context(|| format!("cannot read {}", path.display()))?;
    inside.retain(|inner| !inner.starts_with('.') && (is_stimulus(inner) || is_folder(inner)));
    ensure!(
        depth > 0 || !inside.is_empty(),
        "the folder {} holds no PNG, JPEG, SVG, WAV, MP3 or Ogg file",
        path.display()
    );
    for inner in inside {
        // macOS writes an accent as a character of its own, and keyboards do not.
        let composed: String = inner.nfc().collect();
        let inner_name = match name.trim_end_matches('/') {
            "" | "." => composed,
            name => format!("{name}/{composed}"),
        };
        add_path(files, &inner_name, &path.join(inner), depth + 1)?;
    }
    Ok(())
}

fn add_file(files: &mut StimulusFiles, name: &str, path: &Path) -> Result<()> {
    ensure!(
        (1..=MAX_NAME_BYTES).contains(&name.len()) && printable(name) == name,
        "{} needs a name of up to {MAX_NAME_BYTES} bytes without control characters",
        path.display()
    );
    files.add(name, path)
}

fn names_in(folder: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(Path::new(".").join(folder))? {
        names.push(entry?.file_name().to_string_lossy().into_owned());
    }
    names.sort();
    Ok(names)
}

/// Also finds a path that was written on Windows or macOS, where `\` parts folders, and where case
/// and the encoding of accents do not matter.
fn find(directory: &Path, written: &str) -> Result<PathBuf> {
    if directory.join(written).exists() {
        return Ok(directory.join(written));
    }
    let folded = |name: &str| name.to_lowercase().nfc().collect::<String>();
    let mut path = directory.to_owned();
    for part in Path::new(&written.replace('\\', "/")).components() {
        let name = part.as_os_str().to_string_lossy();
        if path.join(part).exists() || !matches!(part, Component::Normal(_)) {
            path.push(part);
            continue;
        }
        let present = names_in(&path).unwrap_or_default();
        let alike = present.iter().filter(|one| folded(one) == folded(&name));
        match alike.collect::<Vec<_>>()[..] {
            [only] => path.push(only),
            _ => bail!(
                "there is no {}; {}",
                path.join(part).display(),
                suggest(&name, &present)
            ),
        }
    }
    Ok(path)
}

/// A filled cell of a table parameter's column `picture` or `sound`.
pub(crate) struct StimulusCell {
    pub parameter: String,
    /// Counted from 1, below the header.
    pub row: usize,
    pub kind: Kind,
    pub name: String,
}

/// Interface 1.0.0 has no stimuli, so there such columns mean nothing to inion.
pub(crate) fn stimulus_cells(stage: &StageSpec, plugin: &Plugin) -> Vec<StimulusCell> {
    let mut cells = Vec::new();
    if plugin.bundle.interface == Interface::V1 {
        return cells;
    }
    let description = &plugin.description;
    for (parameter, setting) in (description.parameters.iter()).zip(stage.all_settings(description))
    {
        let Value::Table(rows) = &setting.value else {
            continue;
        };
        // A table whose columns the plugin leaves open has its header as its first row.
        let (columns, rows) = match rows.split_first() {
            Some(split) if parameter.choices.is_empty() => split,
            _ => (&parameter.choices, &rows[..]),
        };
        for (index, row) in rows.iter().enumerate() {
            for (column, name) in columns.iter().zip(row) {
                let is_named = |kind: &Kind| column.eq_ignore_ascii_case(kind.word());
                let kind = Kind::ALL.into_iter().find(is_named);
                cells.extend(kind.filter(|_| !name.is_empty()).map(|kind| StimulusCell {
                    parameter: parameter.name.clone(),
                    row: index + 1,
                    kind,
                    name: name.clone(),
                }));
            }
        }
    }
    cells
}

/// A cell holds a listed stimulus's name, or else a path that begins where the table is.
pub(super) fn add_cells(
    files: &mut StimulusFiles,
    listed: &Stimuli,
    cells: Vec<StimulusCell>,
    stage: &draft::Stage,
    directory: &Path,
) -> Result<()> {
    let mut read = BTreeSet::new();
    for cell in cells {
        let node = stage.parameter(&cell.parameter).unwrap_or(&stage.place);
        let base = draft::base(node, directory);
        let table_file = (stage.parameter(&cell.parameter))
            .and_then(|node| settings::table_file(node).ok()??.text().ok())
            .map(|file| base.join(file));
        let folder = table_file.as_deref().and_then(Path::parent).unwrap_or(base);
        let mut add = || {
            if !listed.contains_key(&cell.name) && read.insert(folder.join(&cell.name)) {
                add_file(files, &cell.name, &find(folder, &cell.name)?)?;
            }
            check_name(files.stimuli(), &cell.name, cell.kind)
        };
        node.blame(add().with_context(|| {
            let table = (table_file.as_ref())
                .map_or(cell.parameter.clone(), |file| file.display().to_string());
            let (row, column) = (cell.row, cell.kind.word());
            format!("{table}, row {row} below the header, column `{column}`")
        }))?;
    }
    Ok(())
}
