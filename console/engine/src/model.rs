//! A model file: what a pipeline's stages have learnt, for use on another day.

use std::{fs, path::Path};

use anyhow::{Context, Result, ensure};
use base64::{Engine, prelude::BASE64_STANDARD};
use inion_api::plugin::{Setting, State};
use inion_recordings::{SignConvention, store};
use serde::{Deserialize, Serialize};

use crate::plan::Plan;

const FORMAT: &str = "inion-model";
const VERSION: u32 = 1;
const MAX_BYTES: u64 = 256 << 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Model {
    format: String,
    version: u32,
    pub rate_hz: f64,
    pub channels: Vec<String>,
    /// Which way up the stages had the signal that they learnt from.
    #[serde(default = "SignConvention::of_first_release")]
    pub sign_convention: SignConvention,
    pub classes: Vec<String>,
    pub stages: Vec<Learnt>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Learnt {
    pub id: String,
    pub plugin: String,
    /// The stages that made the signal or features which it learnt from.
    pub fed_by: Vec<Feeder>,
    state_version: u32,
    state_base64: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Feeder {
    pub id: String,
    pub plugin: String,
    pub settings: Vec<Setting>,
}

impl Learnt {
    /// Refuses what was learnt behind other filters than these.
    pub fn check_feeders(&self, now: &[Feeder]) -> Result<()> {
        let names = |feeders: &[Feeder]| {
            feeders.iter().fold("the source".to_owned(), |text, one| {
                format!("{text} > {}", one.plugin)
            })
        };
        ensure!(
            names(&self.fed_by) == names(now),
            "the model's `{}` learnt from {}, and would now get {}",
            self.id,
            names(&self.fed_by),
            names(now)
        );
        let mut flags = String::new();
        for (then, now) in self.fed_by.iter().zip(now) {
            // A parameter that only one of two releases has is no difference.
            let differs = |old: &&Setting| {
                now.settings
                    .iter()
                    .any(|new| new.name == old.name && new.value != old.value)
            };
            flags.extend(
                then.settings
                    .iter()
                    .filter(differs)
                    .map(|old| format!(" --set {}.{}={}", now.id, old.name, old.value)),
            );
        }
        ensure!(
            flags.is_empty(),
            "the model's `{}` learnt behind other filter settings; use{flags}",
            self.id
        );
        Ok(())
    }

    pub fn new(id: &str, plugin: &str, fed_by: Vec<Feeder>, state: &State) -> Self {
        let state_base64 = BASE64_STANDARD.encode(&state.bytes);
        Self {
            id: id.into(),
            plugin: plugin.into(),
            fed_by,
            state_version: state.version,
            state_base64,
        }
    }

    pub fn state(&self) -> Result<State> {
        let bytes = BASE64_STANDARD
            .decode(&self.state_base64)
            .context("the model's state is damaged")?;
        Ok(State {
            version: self.state_version,
            bytes,
        })
    }
}

impl Model {
    pub fn new(plan: &Plan, sign_convention: SignConvention, stages: Vec<Learnt>) -> Self {
        Self {
            format: FORMAT.into(),
            version: VERSION,
            rate_hz: plan.rate_hz,
            channels: plan.used_names(),
            sign_convention,
            classes: plan.classes.clone(),
            stages,
        }
    }

    /// Reads a model file, or the latest model of a session's folder.
    pub fn read(path: &Path) -> Result<Self> {
        if path.is_dir() {
            let files = fs::read_dir(path.join(store::MODELS))
                .into_iter()
                .flatten()
                .flatten()
                .map(|entry| entry.path());
            let latest = files
                .filter(|file| {
                    file.extension()
                        .is_some_and(|extension| extension == "json")
                })
                .max();
            return Self::read(
                &latest.with_context(|| format!("{} holds no model", path.display()))?,
            );
        }
        read_versioned(path, FORMAT, VERSION, MAX_BYTES)
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        store::write_new(path, &self.to_bytes()?)
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        Ok(serde_json::to_vec_pretty(self)?)
    }

    /// Refuses a model that was made for another signal or other classes.
    pub fn check_signal(&self, plan: &Plan) -> Result<()> {
        ensure!(
            same_rate(self.rate_hz, plan.rate_hz),
            "the model was made at {} Hz, and this signal has {} Hz; set the amplifier to the model's rate",
            self.rate_hz,
            plan.rate_hz
        );
        let used = plan.used_names();
        ensure!(
            self.channels.len() == used.len()
                && self
                    .channels
                    .iter()
                    .zip(&used)
                    .all(|(a, b)| a.eq_ignore_ascii_case(b)),
            "the model was made with other channels than {}; use --channels {}",
            used.join(","),
            self.channels.join(",")
        );
        ensure!(
            self.classes == plan.classes,
            "the model knows the classes {}, and the profile has {}",
            self.classes.join(", "),
            plan.classes.join(", ")
        );
        Ok(())
    }
}

/// Rates inferred from time stamps differ a little between files of one device.
pub(crate) fn same_rate(a_hz: f64, b_hz: f64) -> bool {
    (a_hz / b_hz - 1.0).abs() < 0.002
}

/// Reads a JSON file that names its format and version.
pub(crate) fn read_versioned<T: serde::de::DeserializeOwned>(
    path: &Path,
    format: &str,
    version: u32,
    max_bytes: u64,
) -> Result<T> {
    #[derive(Deserialize)]
    struct Head {
        format: String,
        version: u32,
    }
    let read = || -> Result<T> {
        ensure!(
            fs::metadata(path)?.len() <= max_bytes,
            "it is larger than {} MB",
            max_bytes >> 20
        );
        let text = inion_recordings::text::read(path, max_bytes)?;
        let head = serde_json::from_str::<Head>(&text)
            .with_context(|| format!("it is not an {format} file"))?;
        ensure!(head.format == format, "it is not an {format} file");
        ensure!(
            head.version <= version,
            "it has version {}, and needs a newer inion",
            head.version
        );
        serde_json::from_str(&text).context("it is damaged")
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}
