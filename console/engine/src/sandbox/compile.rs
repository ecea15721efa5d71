//! Compiles bundles, and caches the machine code.

use std::{
    env, fs,
    hash::{DefaultHasher, Hash, Hasher},
    io::Write,
    os::unix::fs::{DirBuilderExt, MetadataExt},
    path::{Path, PathBuf},
    sync::Arc,
    thread,
    time::Duration,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use inion_api::text::printable;
use sha2::{Digest, Sha256};
use wasmtime::{
    Config, Engine,
    component::{Component, Linker},
};
use wit_component::{ComponentEncoder, StringEncoding};

use super::{
    bundle::Bundle, host::Host, instance::Instance, interface::Interface, limits::Limits,
    screening::screen_description, watch::Watch,
};

/// How often running plugins are checked against their time limit.
const EPOCH: Duration = Duration::from_millis(25);
const STACK_BYTES: usize = 512 << 10;

pub struct Runtime {
    engine: Engine,
    linker: Linker<Host>,
    cache: Option<PathBuf>,
}

impl Runtime {
    /// NaNs keep the bits that the processor gives them. A NaN in an output stops the stage, so
    /// the bits matter only to a plugin that reads them, which `plugin check` finds out.
    pub fn new() -> Result<Self> {
        Self::with(Config::new())
    }

    /// Slower, because every floating-point result is tested.
    pub fn with_canonical_nans() -> Result<Self> {
        let mut config = Config::new();
        config.cranelift_nan_canonicalization(true);
        Self::with(config)
    }

    fn with(mut config: Config) -> Result<Self> {
        config
            .epoch_interruption(true)
            .wasm_relaxed_simd(false)
            .max_wasm_stack(STACK_BYTES);
        crate::memory::fit_plugins_under_cap(&mut config);
        let engine = Engine::new(&config).map_err(plain)?;
        let mut linker = Linker::new(&engine);
        for interface in Interface::ALL {
            interface.link(&mut linker).map_err(plain)?;
        }
        let ticking = engine.weak();
        thread::Builder::new().name("epoch".into()).spawn(move || {
            while ticking
                .upgrade()
                .map(|engine| engine.increment_epoch())
                .is_some()
            {
                thread::sleep(EPOCH);
            }
        })?;
        Ok(Self {
            engine,
            linker,
            cache: cache_directory(),
        })
    }

    pub fn compile(&self, bytes: Vec<u8>) -> Result<Bundle> {
        let hash = sha256(&bytes);
        let component = self.cached(&hash, &bytes)?;
        let imports: Vec<String> = component
            .component_type()
            .imports(&self.engine)
            .map(|(name, _)| name.to_owned())
            .collect();
        for name in imports {
            // The world's own `use` of types shows as imports with plain names.
            let used_type = ["description", "setup", "layout", "input", "output", "state"]
                .contains(&name.as_str());
            if !used_type && !name.starts_with("inion:plugin/") {
                return Err(forbidden(&name));
            }
        }
        let shape = component.component_type();
        let interface = interface_of(shape.exports(&self.engine).map(|(name, _)| name))?;
        let linked = self.linker.instantiate_pre(&component);
        let instantiate = linked.and_then(|linked| interface.bind(linked)).map_err(|error| {
            anyhow!(
                "it does not implement inion:plugin@{} (`inion plugin new` gives a start): {error:#}",
                interface.version()
            )
        })?;
        let mut bundle = Bundle {
            hash,
            bytes,
            interface,
            plugins: Vec::new(),
            engine: self.engine.clone(),
            instantiate,
        };
        let described = Instance::new(&bundle, Limits::default(), Watch::default())?.describe()?;
        ensure!(!described.is_empty(), "it offers no plugin");
        for description in described {
            bundle
                .plugins
                .push(Arc::new(screen_description(description, interface)?));
        }
        Ok(bundle)
    }

    fn cached(&self, hash: &str, bytes: &[u8]) -> Result<Component> {
        let mut settings = DefaultHasher::new();
        self.engine
            .precompile_compatibility_hash()
            .hash(&mut settings);
        let path = self
            .cache
            .as_ref()
            .map(|cache| cache.join(format!("{hash}-{:x}.code", settings.finish())));
        if let Some(component) = path.as_ref().and_then(|path| self.read_cache(path)) {
            return Ok(component);
        }
        let component = Component::new(&self.engine, to_component(bytes)?).map_err(|error| {
            anyhow!(
                "it is not valid WebAssembly: {}",
                printable(&format!("{error:#}"))
            )
        })?;
        if let Some(path) = path {
            // Without a cache, starting is only slower.
            let _ = write_cache(&path, &component);
        }
        Ok(component)
    }

    fn read_cache(&self, path: &Path) -> Option<Component> {
        let file = fs::read(path).ok()?;
        let (digest, code) = file.split_at_checked(32)?;
        if Sha256::digest(code)[..] != *digest {
            return None;
        }
        // SAFETY: the bytes are machine code, and must be what `serialize` made. They come from a
        // folder that only this user can write to, and the digest rules out a damaged file.
        #[allow(unsafe_code)]
        unsafe { Component::deserialize(&self.engine, code) }.ok()
    }
}

fn write_cache(path: &Path, component: &Component) -> Result<()> {
    let code = component.serialize().map_err(plain)?;
    let mut file = tempfile::NamedTempFile::new_in(path.parent().context("no cache folder")?)?;
    file.write_all(&Sha256::digest(&code))?;
    file.write_all(&code)?;
    file.persist(path)?;
    Ok(())
}

fn cache_directory() -> Option<PathBuf> {
    let variable = |name| {
        env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    let path = variable("INION_CACHE_DIR")
        .or_else(|| Some(variable("XDG_CACHE_HOME")?.join("inion")))
        .or_else(|| Some(variable("HOME")?.join(".cache/inion")))?;
    fs::DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(&path)
        .ok()?;
    let found = fs::metadata(&path).ok()?;
    (found.uid() == rustix::process::geteuid().as_raw() && found.mode() & 0o022 == 0)
        .then_some(path)
}

/// Wraps a plain module, as compilers make it, in a component. A component stays as it is.
pub fn to_component(bytes: &[u8]) -> Result<Vec<u8>> {
    ensure!(bytes.starts_with(b"\0asm"), "it is not a WebAssembly file");
    if !wasmparser::Parser::is_core_wasm(bytes) {
        return Ok(bytes.to_vec());
    }
    let mut names_its_world = false;
    let mut exports = Vec::new();
    for payload in wasmparser::Parser::new(0).parse_all(bytes) {
        match payload.context("it is not valid WebAssembly")? {
            wasmparser::Payload::CustomSection(section) => {
                names_its_world |= section.name().starts_with("component-type");
            }
            wasmparser::Payload::ImportSection(imports) => {
                for import in imports.into_imports() {
                    let import = import?;
                    if !import.module.starts_with("inion:plugin/") {
                        return Err(forbidden(&format!("{}.{}", import.module, import.name)));
                    }
                }
            }
            wasmparser::Payload::ExportSection(section) => {
                for export in section {
                    exports.push(export?.name);
                }
            }
            _ => {}
        }
    }
    let interface = interface_of(exports.into_iter())?;
    let mut module = bytes.to_vec();
    if !names_its_world {
        let mut resolve = wit_parser::Resolve::new();
        let package = resolve.push_str("plugin.wit", interface.wit())?;
        let world = resolve.select_world(&[package], None)?;
        wit_component::embed_component_metadata(
            &mut module,
            &resolve,
            world,
            StringEncoding::UTF8,
        )?;
    }
    match ComponentEncoder::default()
        .validate(true)
        .module(&module)
        .and_then(|encoder| encoder.encode())
    {
        Ok(component) => Ok(component),
        Err(error) => bail!(
            "it does not implement inion:plugin@{}: {}",
            interface.version(),
            printable(&format!("{error:#}"))
        ),
    }
}

fn interface_of<'a>(exports: impl Iterator<Item = &'a str>) -> Result<Interface> {
    Interface::stated_by(exports).map_err(|version| {
        anyhow!(
            "it is built for inion:plugin@{}, and this inion runs {}; is there a newer inion?",
            printable(version),
            Interface::ALL.map(Interface::version).join(" and ")
        )
    })
}

fn forbidden(import: &str) -> anyhow::Error {
    anyhow!(
        "it imports `{}`, and plugins get no files, network, clock or environment; \
         build it for wasm32-unknown-unknown, without WASI",
        printable(import)
    )
}

fn plain(error: wasmtime::Error) -> anyhow::Error {
    anyhow!("{error:#}")
}

pub fn sha256(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}
