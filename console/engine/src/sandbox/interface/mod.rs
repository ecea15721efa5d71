//! The versions of the plugin interface, side by side.
//!
//! Each has a module that translates it to the engine's own types. A released version is frozen:
//! to change the interface, add a package in `plugins/wit` and a module here.

mod convert;
mod v1;
mod v2;

use std::sync::Arc;

use inion_api::plugin::{Description, Input, Layout, Output, Setup, State};
use wasmtime::{
    Result, Store,
    component::{InstancePre, Linker},
};

use super::host::Host;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interface {
    V1,
    V2,
}

impl Interface {
    pub const ALL: [Self; 2] = [Self::V1, Self::V2];

    pub fn version(self) -> &'static str {
        match self {
            Self::V1 => "1.0.0",
            Self::V2 => "2.0.0",
        }
    }

    /// The interface's definition.
    pub const fn wit(self) -> &'static str {
        match self {
            Self::V1 => include_str!("../../../../../plugins/wit/plugin.wit"),
            Self::V2 => include_str!("../../../../../plugins/wit/2.0.0/plugin.wit"),
        }
    }

    /// The version that a module's or a component's exports state. Those of 1.0.0 state none.
    /// The error is a version that this inion does not know.
    pub(super) fn stated_by<'a>(
        mut exports: impl Iterator<Item = &'a str>,
    ) -> Result<Self, &'a str> {
        let Some(stated) = exports.find_map(|name| name.strip_prefix("inion:plugin/stage@")) else {
            return Ok(Self::V1);
        };
        let version = stated.split('#').next().unwrap_or(stated);
        let known = Self::ALL.into_iter().find(|one| one.version() == version);
        known.ok_or(version)
    }

    pub(super) fn link(self, linker: &mut Linker<Host>) -> Result<()> {
        match self {
            Self::V1 => v1::link(linker),
            Self::V2 => v2::link(linker),
        }
    }

    /// Checks that a component has this version's exports.
    pub(super) fn bind(self, component: InstancePre<Host>) -> Result<Instantiate> {
        match self {
            Self::V1 => v1::bind(component),
            Self::V2 => v2::bind(component),
        }
    }
}

pub(super) type Instantiate =
    Arc<dyn Fn(&mut Store<Host>) -> Result<Box<dyn Exports>> + Send + Sync>;

/// What a plugin returned, or its own reason for refusing.
pub(super) type Reply<T> = Result<Result<T, String>>;

/// An instance's functions, whatever its version.
pub(super) trait Exports: Send {
    fn describe(&self, store: &mut Store<Host>) -> Result<Vec<Description>>;
    fn configure(&self, store: &mut Store<Host>, plugin: &str, setup: Setup) -> Reply<Layout>;
    fn process(&self, store: &mut Store<Host>, input: Input) -> Reply<Output>;
    fn resolve(
        &self,
        store: &mut Store<Host>,
        action: &str,
        arguments: &[String],
    ) -> Result<Vec<String>>;
    fn act(&self, store: &mut Store<Host>, action: &str, arguments: &[String]) -> Reply<String>;
    fn save(&self, store: &mut Store<Host>) -> Result<State>;
    fn restore(&self, store: &mut Store<Host>, state: State) -> Reply<()>;
}
