//! The pictures and sounds that scenes refer to by name.
//!
//! A plan holds only their names and hashes, which is all that a replay needs. The files are kept
//! in the session's folder for the participant's page. The browser decodes them; here their
//! structure is checked, so that a damaged file is found before the participant arrives.

mod pictures;
mod sounds;
#[cfg(test)]
mod tests;

use std::{collections::BTreeMap, fs, path::Path, sync::Arc};

use anyhow::{Context, Result, bail, ensure};
use inion_api::{
    plugin::{Figure, Scene},
    text::suggest,
};
use inion_recordings::store;
use serde::{Deserialize, Serialize};

use crate::sandbox::sha256;

const MAX_STIMULI: usize = 4000;
const MAX_FILE_MB: u64 = 64;
/// A session keeps the files in memory.
const MAX_TOTAL_MB: u64 = 256;
/// The page keeps every stimulus decoded, so that none is late.
const MAX_DECODED_MB: u64 = 2000;
const MB: u64 = 1_000_000;

/// By name.
pub type Stimuli = BTreeMap<String, Stimulus>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stimulus {
    pub sha256: String,
    pub format: Format,
    /// The pixels at which the page decodes a picture.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub size: Option<[u32; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    Png,
    Jpeg,
    Svg,
    Wav,
    Mp3,
    Ogg,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Picture,
    Sound,
}

impl Kind {
    pub const ALL: [Self; 2] = [Self::Picture, Self::Sound];

    pub fn word(self) -> &'static str {
        match self {
            Self::Picture => "picture",
            Self::Sound => "sound",
        }
    }
}

impl Format {
    /// By content, whatever the file is called.
    fn of(bytes: &[u8]) -> Result<Self> {
        Ok(match bytes {
            [] => bail!("it is empty"),
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xff, 0xd8, 0xff, ..] => Self::Jpeg,
            [
                b'R',
                b'I',
                b'F',
                b'F',
                _,
                _,
                _,
                _,
                b'W',
                b'A',
                b'V',
                b'E',
                ..,
            ] => Self::Wav,
            [b'O', b'g', b'g', b'S', ..] => Self::Ogg,
            _ if sounds::is_mp3(bytes) => Self::Mp3,
            _ if pictures::is_markup(bytes) => Self::Svg,
            _ => bail!("it is not PNG, JPEG, SVG, WAV, MP3 or Ogg; save it as one of those"),
        })
    }

    pub fn kind(self) -> Kind {
        match self {
            Self::Png | Self::Jpeg | Self::Svg => Kind::Picture,
            Self::Wav | Self::Mp3 | Self::Ogg => Kind::Sound,
        }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Jpeg => "jpg",
            Self::Svg => "svg",
            Self::Wav => "wav",
            Self::Mp3 => "mp3",
            Self::Ogg => "ogg",
        }
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Png => "image/png",
            Self::Jpeg => "image/jpeg",
            Self::Svg => "image/svg+xml",
            Self::Wav => "audio/wav",
            Self::Mp3 => "audio/mpeg",
            Self::Ogg => "audio/ogg",
        }
    }
}

impl Stimulus {
    /// Checks a file's content. Also returns the bytes that it takes once it is decoded.
    fn examine(bytes: &[u8]) -> Result<(Self, u64)> {
        let format = Format::of(bytes)?;
        let picture = |[width, height]: [u32; 2]| {
            let n_pixels = u64::from(width) * u64::from(height);
            (Some([width, height]), 4 * n_pixels)
        };
        let sound = |length: sounds::Length| (None, length.decoded_bytes());
        let (size, decoded_bytes) = match format {
            Format::Png => picture(pictures::png(bytes)?),
            Format::Jpeg => picture(pictures::jpeg(bytes)?),
            Format::Svg => picture(pictures::svg(bytes)?),
            Format::Wav => sound(sounds::wav(bytes)?),
            Format::Mp3 => sound(sounds::mp3(bytes)?),
            Format::Ogg => sound(sounds::ogg(bytes)?),
        };
        let stimulus = Self {
            sha256: sha256(bytes),
            format,
            size,
        };
        Ok((stimulus, decoded_bytes))
    }

    /// Where a session's folder has it.
    pub fn stored_name(&self) -> String {
        let extension = self.format.extension();
        format!("{}/{}.{extension}", store::STIMULI, self.sha256)
    }
}

/// Stimuli with the content of their files.
#[derive(Clone, Default)]
pub struct StimulusFiles {
    stimuli: Stimuli,
    /// By hash, so that a file with two names is held once.
    contents: BTreeMap<String, Arc<[u8]>>,
    total_bytes: u64,
    decoded_bytes: u64,
}

impl StimulusFiles {
    pub fn stimuli(&self) -> &Stimuli {
        &self.stimuli
    }

    pub fn iter(&self) -> impl Iterator<Item = (&String, &Stimulus, &Arc<[u8]>)> {
        (self.stimuli.iter())
            .map(|(name, stimulus)| (name, stimulus, &self.contents[&stimulus.sha256]))
    }

    /// Reads and checks a file.
    pub fn add(&mut self, name: &str, path: &Path) -> Result<()> {
        let failure = || format!("cannot use {}", path.display());
        let bytes = read(path).with_context(failure)?;
        let (stimulus, decoded_bytes) = Stimulus::examine(&bytes).with_context(failure)?;
        if let Some(known) = self.stimuli.get(name) {
            ensure!(
                *known == stimulus,
                "two different files have the name `{name}`, and {} is the second; rename one",
                path.display()
            );
        }
        if !self.contents.contains_key(&stimulus.sha256) {
            self.total_bytes += bytes.len() as u64;
            self.decoded_bytes = self.decoded_bytes.saturating_add(decoded_bytes);
            self.contents.insert(stimulus.sha256.clone(), bytes.into());
        }
        self.stimuli.insert(name.into(), stimulus);
        self.check_totals().with_context(failure)
    }

    fn check_totals(&self) -> Result<()> {
        ensure!(
            self.stimuli.len() <= MAX_STIMULI,
            "a profile has at most {MAX_STIMULI} stimuli; split the study into sessions"
        );
        ensure!(
            self.total_bytes <= MAX_TOTAL_MB * MB,
            "with it the stimuli have more than {MAX_TOTAL_MB} MB; save pictures as JPEG and \
             sounds as Ogg, or use fewer"
        );
        ensure!(
            self.decoded_bytes <= MAX_DECODED_MB * MB,
            "with it the decoded stimuli would take more than {MAX_DECODED_MB} MB in the browser; \
             scale pictures down to the size at which they are shown, or shorten sounds"
        );
        Ok(())
    }

    /// Copies the files into a session's folder.
    pub fn store(&self, folder: &Path) -> Result<()> {
        for (_, stimulus, bytes) in self.iter() {
            let path = folder.join(stimulus.stored_name());
            if !path.exists() {
                store::write_new(&path, bytes)?;
            }
        }
        Ok(())
    }

    /// Reads them back from a session's folder.
    pub fn stored(folder: &Path, stimuli: &Stimuli) -> Result<Self> {
        let mut files = Self::default();
        for (name, stimulus) in stimuli {
            let path = folder.join(stimulus.stored_name());
            let bytes = read(&path).and_then(|bytes| {
                ensure!(sha256(&bytes) == stimulus.sha256, "it has been changed");
                Ok(bytes)
            });
            let bytes = bytes.with_context(|| {
                let path = path.display();
                format!("the session needs its stimulus `{name}`; copy that file to {path}")
            })?;
            files.contents.insert(stimulus.sha256.clone(), bytes.into());
            files.stimuli.insert(name.clone(), stimulus.clone());
        }
        Ok(files)
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let found = fs::metadata(path)?;
    ensure!(found.is_file(), "it is not a file");
    ensure!(
        found.len() <= MAX_FILE_MB * MB,
        "it has {} MB, and the limit for a stimulus is {MAX_FILE_MB} MB; scale a picture down, or \
         save a sound as Ogg",
        found.len().div_ceil(MB)
    );
    Ok(fs::read(path)?)
}

/// Refuses a name that is no stimulus of this kind.
pub fn check_name(stimuli: &Stimuli, name: &str, kind: Kind) -> Result<()> {
    let word = kind.word();
    match stimuli.get(name).map(|found| found.format.kind()) {
        Some(found) if found == kind => Ok(()),
        Some(found) => bail!("`{name}` is a {}, where a {word} is needed", found.word()),
        None => {
            let of_kind = stimuli.iter().filter(|(_, one)| one.format.kind() == kind);
            let valid = suggest(name, of_kind.map(|(name, _)| name));
            bail!("the {word} `{name}` is not among the profile's `stimuli`; {valid}")
        }
    }
}

/// Refuses a scene that the page could not show as it is meant.
pub fn check_scene(stimuli: &Stimuli, scene: &Scene) -> Result<()> {
    for shape in &scene.shapes {
        if let Figure::Picture(picture) = &shape.figure {
            check_name(stimuli, &picture.name, Kind::Picture)?;
        }
    }
    (scene.sounds.iter()).try_for_each(|sound| check_name(stimuli, &sound.name, Kind::Sound))
}
