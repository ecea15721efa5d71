//! Finds plugins and profiles: built in, in the lab's folders, or in a file.

use std::{
    collections::BTreeMap,
    env, fs,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use anyhow::{Context, Result, bail, ensure};
use inion_api::{
    plugin::{
        Description,
        PortKind::{Decisions, Events, Features, Signal},
    },
    text::suggest,
};

use crate::{
    lock,
    sandbox::{Bundle, Interface, MAX_BUNDLE_BYTES, Runtime, sha256},
};

const MAX_LOADED: usize = 16;

/// What the binary carries.
#[derive(Clone, Copy, Default)]
pub struct BuiltIn {
    /// Each bundle's descriptions as JSON, and its bytes. The descriptions spare compiling every
    /// bundle to find one plugin.
    pub bundles: &'static [(&'static str, &'static [u8])],
    /// Each profile's name and text.
    pub profiles: &'static [(&'static str, &'static str)],
}

#[derive(Clone)]
pub struct Plugin {
    pub bundle: Arc<Bundle>,
    pub description: Arc<Description>,
    /// None for a built-in one.
    pub file: Option<PathBuf>,
}

impl Plugin {
    /// Refuses a swap for a plugin of another role.
    pub fn check_replaces(&self, old: &Self, stage: &str) -> Result<()> {
        let (new_one, old_one) = (&self.description, &old.description);
        // Interface 1.0.0 has no roles, and a plugin with several outputs may serve in several.
        let is_inferred = [self, old]
            .iter()
            .any(|one| one.bundle.interface == Interface::V1);
        let shares_output = [Signal, Features, Decisions, Events]
            .into_iter()
            .any(|kind| new_one.puts_out(kind) && old_one.puts_out(kind));
        ensure!(
            new_one.can_replace(old_one) || (is_inferred && shares_output),
            "{} is {}, and the stage `{stage}` needs {}; name another stage, or see the roles in \
             `inion plugin list`",
            new_one.name,
            new_one.role_in_words(),
            old_one.role_in_words()
        );
        Ok(())
    }
}

pub struct Library {
    runtime: Runtime,
    pub built_in: BuiltIn,
    by_hash: Mutex<BTreeMap<String, Arc<Bundle>>>,
}

impl Library {
    pub fn new(built_in: BuiltIn) -> Result<Self> {
        Ok(Self {
            runtime: Runtime::new()?,
            built_in,
            by_hash: Mutex::default(),
        })
    }

    /// Finds `NAME`, `FILE.wasm` or `FILE.wasm#NAME`, with paths relative to `directory`. Of
    /// several plugins in a file, `preferred` is taken when the reference names none.
    pub fn find(
        &self,
        reference: &str,
        directory: &Path,
        preferred: Option<&str>,
    ) -> Result<Plugin> {
        let (file, name) = match reference.rsplit_once('#') {
            Some((file, name)) if file.ends_with(".wasm") => (file, Some(name)),
            _ if reference.ends_with(".wasm") || reference.contains('/') => (reference, None),
            _ => return self.named(&reference.to_lowercase()),
        };
        let mut offered = self.open(&directory.join(file))?;
        let names: Vec<String> = offered
            .iter()
            .map(|plugin| plugin.description.name.clone())
            .collect();
        let position = |wanted: &str| names.iter().position(|name| name == wanted);
        let index = match name {
            Some(name) => position(name).with_context(|| {
                format!("{file} has no plugin `{name}`; {}", suggest(name, &names))
            })?,
            None if names.len() == 1 => 0,
            None => preferred.and_then(position).with_context(|| {
                format!("{file} offers {}; write {file}#NAME", names.join(", "))
            })?,
        };
        Ok(offered.swap_remove(index))
    }

    /// Every plugin in a file.
    pub fn open(&self, path: &Path) -> Result<Vec<Plugin>> {
        let read = || {
            let found = fs::metadata(path)?;
            ensure!(found.is_file(), "it is not a file");
            ensure!(
                found.len() <= MAX_BUNDLE_BYTES,
                "it is larger than {} MB",
                MAX_BUNDLE_BYTES >> 20
            );
            self.load(&fs::read(path)?)
        };
        let bundle = read().with_context(|| format!("cannot load {}", path.display()))?;
        Ok(plugins_of(&bundle, Some(std::path::absolute(path)?)))
    }

    /// A bundle that was loaded before.
    pub fn bundle(&self, hash: &str) -> Result<Arc<Bundle>> {
        lock(&self.by_hash)
            .get(hash)
            .cloned()
            .with_context(|| format!("the plugin file {hash}.wasm is missing"))
    }

    /// Once many are loaded, lets go of those that `keep` does not name. A watched file gives a
    /// new one with every build.
    pub fn tidy(&self, keep: &[&str]) {
        let mut by_hash = lock(&self.by_hash);
        if by_hash.len() > MAX_LOADED {
            by_hash.retain(|hash, _| keep.contains(&hash.as_str()));
        }
    }

    /// Every plugin that can be found by name.
    pub fn all(&self) -> Vec<Description> {
        let in_lab = self.in_lab().map(|plugin| (*plugin.description).clone());
        let mut all: Vec<Description> = in_lab
            .chain(
                self.built_in
                    .bundles
                    .iter()
                    .flat_map(|(index, _)| described(index)),
            )
            .collect();
        all.sort_by(|a, b| a.name.cmp(&b.name));
        all.dedup_by(|a, b| a.name == b.name);
        all
    }

    fn named(&self, name: &str) -> Result<Plugin> {
        let is_it = |plugin: &Plugin| plugin.description.name == name;
        if let Some(plugin) = self.in_lab().find(is_it) {
            return Ok(plugin);
        }
        if let Some((_, bytes)) = self
            .built_in
            .bundles
            .iter()
            .find(|(index, _)| described(index).iter().any(|one| one.name == name))
            && let Some(plugin) = plugins_of(&self.load(bytes)?, None).into_iter().find(is_it)
        {
            return Ok(plugin);
        }
        // It may be in a file of the lab's that does not load, and then that is the news.
        for path in files_in("INION_PLUGIN_PATH", "wasm") {
            self.open(&path)?;
        }
        bail!(
            "there is no plugin `{name}`; {}",
            suggest(name, self.all().iter().map(|one| &one.name))
        )
    }

    fn in_lab(&self) -> impl Iterator<Item = Plugin> {
        files_in("INION_PLUGIN_PATH", "wasm")
            .into_iter()
            .flat_map(|path| self.open(&path).unwrap_or_default())
    }

    fn load(&self, bytes: &[u8]) -> Result<Arc<Bundle>> {
        if let Ok(bundle) = self.bundle(&sha256(bytes)) {
            return Ok(bundle);
        }
        let bundle = Arc::new(self.runtime.compile(bytes.to_vec())?);
        lock(&self.by_hash).insert(bundle.hash.clone(), bundle.clone());
        Ok(bundle)
    }
}

fn described(index: &str) -> Vec<Description> {
    serde_json::from_str(index).unwrap_or_default()
}

fn plugins_of(bundle: &Arc<Bundle>, file: Option<PathBuf>) -> Vec<Plugin> {
    let plugin = |description: &Arc<Description>| Plugin {
        bundle: bundle.clone(),
        description: description.clone(),
        file: file.clone(),
    };
    bundle.plugins.iter().map(plugin).collect()
}

/// The files with an extension in the folders that an environment variable lists.
pub(crate) fn files_in(variable: &str, extension: &str) -> Vec<PathBuf> {
    let mut all = Vec::new();
    for folder in env::split_paths(&env::var_os(variable).unwrap_or_default()) {
        let entries = fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        let mut files: Vec<PathBuf> = entries
            .filter(|path| path.extension() == Some(extension.as_ref()))
            .collect();
        files.sort();
        all.extend(files);
    }
    all
}
