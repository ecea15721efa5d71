//! A session's folder, read back.

use std::{
    collections::VecDeque,
    fs,
    hash::{BuildHasher, RandomState},
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use inion_api::status::{Run, Trial, VoidTrial};
use inion_recordings::{
    Polarity,
    store::{self, Lines},
    xdf::Follower,
};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{
    journal::{Entry, Line, OutputLine, Product},
    library::Library,
    model::read_versioned,
    plan::{Plan, StageSpec},
    profile::Connections,
    sandbox::sha256,
};

pub const FORMAT: &str = "inion-session";
pub const VERSION: u32 = 2;

/// `session.json`: how the session began.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    pub format: String,
    pub version: u32,
    /// Drawn at random. Sessions of inion 0.1.0 have none, so use [`Manifest::identity`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// The study that gets a second copy of the session.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mirror: Option<PathBuf>,
    /// The version of the program.
    pub inion: String,
    pub name: String,
    pub subject: String,
    pub visit: u32,
    pub profile: String,
    /// RFC 3339, in local time.
    pub started: String,
    /// The source, in words.
    pub device: String,
    pub simulated: bool,
    pub connections: Connections,
    /// The options for reading the source that were given, such as `unit`.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub read: Map<String, Value>,
    pub plan: Plan,
}

impl Manifest {
    /// inion 0.1.0 did not state it. An inverted session must be resumed inverted.
    fn infer_polarity(&mut self) {
        if self.plan.polarity != Polarity::AsDelivered {
            return;
        }
        let options = &mut self.connections.options;
        let setting = |name: &str| options.get(name).map_or("", String::as_str);
        let names = Vec::from_iter(self.plan.channels.iter().map(|it| it.name.as_str()));
        self.plan.polarity = Polarity::of_first_release(&self.device, setting, &names);
        if matches!(self.plan.polarity, Polarity::Inverted { .. }) {
            options.insert("polarity".into(), "converter".into());
        }
    }

    /// 32 hexadecimal digits that stay the same when the session is resumed, moved, copied or filed
    /// under another participant. Without an id, they come from how the session began.
    pub fn identity(&self) -> String {
        self.id.clone().unwrap_or_else(|| {
            let (started, name, profile) = (&self.started, &self.name, &self.profile);
            short_hash(&format!("{started}\n{name}\n{profile}\n{}", self.plan.seed))
        })
    }
}

pub fn new_id() -> String {
    // The standard library seeds each `RandomState` from the system's randomness.
    let random = [0, 1].map(|part| RandomState::new().hash_one(part));
    format!("{:016x}{:016x}", random[0], random[1])
}

fn short_hash(text: &str) -> String {
    sha256(text.as_bytes())[..32].into()
}

pub struct Archive {
    pub folder: PathBuf,
    pub manifest: Manifest,
}

impl Archive {
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(store::MANIFEST);
        if !path.is_file() {
            let below = store::find(folder).pop();
            let hint = below
                .map(|below| format!("; did you mean {}?", below.display()))
                .unwrap_or_default();
            anyhow::bail!(
                "{} is not a session's folder: it has no {}{hint}",
                folder.display(),
                store::MANIFEST
            );
        }
        let mut manifest: Manifest = read_versioned(&path, FORMAT, VERSION, 256 << 20)?;
        manifest.infer_polarity();
        let plan = &manifest.plan;
        ensure!(
            (1.0..=1e6).contains(&plan.rate_hz)
                && plan.steps_per_second >= 1.0
                && !plan.channels.is_empty()
                && plan.used.iter().all(|&index| index < plan.channels.len()),
            "{} is damaged: its rate or its channels are impossible",
            path.display()
        );
        Ok(Self {
            folder: std::path::absolute(folder)?,
            manifest,
        })
    }

    pub fn journal(&self) -> Result<Lines<Line>> {
        Lines::open(&self.folder.join(store::JOURNAL))
    }

    pub fn outputs(&self) -> Result<Lines<OutputLine>> {
        Lines::open(&self.folder.join(store::OUTPUTS))
    }

    /// False after a crash, and while the session is running.
    pub fn was_closed(&self) -> Result<bool> {
        Ok(self
            .journal()?
            .last()
            .transpose()?
            .is_some_and(|line| matches!(line.entry, Entry::Closed(_))))
    }

    /// The sample at which the last stored output was made.
    pub fn last_output(&self) -> Result<u64> {
        #[derive(Deserialize)]
        struct Placed {
            at: u64,
        }
        let mut lines = Lines::<Placed>::open(&self.folder.join(store::OUTPUTS))?;
        lines.try_fold(0, |last, line| Ok(line?.at.max(last)))
    }

    /// The runs and trials, as the console showed them.
    pub fn scores(&self) -> Result<(Vec<Run>, Vec<Trial>)> {
        let (mut runs, mut trials): (Vec<Run>, _) = (Vec::new(), Vec::new());
        for line in self.outputs()? {
            match line?.output {
                Product::Run(run) => match runs.iter_mut().find(|old| old.number == run.number) {
                    Some(old) => *old = *run,
                    None => runs.push(*run),
                },
                Product::Trial(trial) => trials.push(trial),
                Product::Decision { .. } | Product::Event { .. } | Product::Void(_) => {}
            }
        }
        Ok((runs, trials))
    }

    /// The trials that [`Archive::scores`] leaves out. A session of version 1 has none.
    pub fn void_trials(&self) -> Result<Vec<VoidTrial>> {
        let mut trials = Vec::new();
        for line in self.outputs()? {
            if let Product::Void(trial) = line?.output {
                trials.push(trial);
            }
        }
        Ok(trials)
    }

    /// Compiles the plugins that the session used, so that the library knows them by hash.
    pub fn load_plugins(&self, library: &Library) -> Result<()> {
        for entry in fs::read_dir(self.folder.join(store::PLUGINS))
            .into_iter()
            .flatten()
        {
            let path = entry?.path();
            let hash = path
                .file_name()
                .and_then(|name| name.to_str()?.strip_suffix(".wasm"));
            if hash.is_some_and(|hash| hash.len() == 64) {
                library.open(&path)?;
            }
        }
        Ok(())
    }
}

/// Where a session's folder has the stage's `.wasm` file.
pub fn plugin_name(stage: &StageSpec) -> String {
    format!("{}/{}.wasm", store::PLUGINS, stage.bundle)
}

/// Copies the stages' `.wasm` files into a session's folder.
pub fn store_plugins(folder: &Path, stages: &[StageSpec], library: &Library) -> Result<()> {
    for stage in stages {
        let path = folder.join(plugin_name(stage));
        if !path.exists() {
            store::write_new(&path, &library.bundle(&stage.bundle)?.bytes)?;
        }
    }
    Ok(())
}

/// A session's raw samples from the start, bit for bit. The file may still be growing.
pub struct SampleReader {
    pub follower: Follower,
    n_channels: usize,
    ahead: VecDeque<f32>,
    file_bytes: u64,
}

impl SampleReader {
    pub fn open(folder: &Path, plan: &Plan) -> Result<Self> {
        let path = folder.join(store::RECORDING);
        let follower = Follower::open(&path, store::SIGNAL_STREAM)?;
        Ok(Self {
            follower,
            n_channels: plan.channels.len(),
            ahead: VecDeque::new(),
            file_bytes: fs::metadata(path)?.len(),
        })
    }

    pub fn share_read(&self) -> f64 {
        self.follower.whole_bytes() as f64 / self.file_bytes as f64
    }

    /// The next samples, if that many are there.
    pub fn take(&mut self, n_samples: usize) -> Result<Option<Vec<f32>>> {
        let n_values = n_samples.saturating_mul(self.n_channels);
        let mut chunk = Vec::new();
        while self.ahead.len() < n_values {
            chunk.clear();
            if self.follower.read(&mut chunk)? == 0 {
                return Ok(None);
            }
            self.ahead.extend(&chunk);
        }
        Ok(Some(self.ahead.drain(..n_values).collect()))
    }
}
