//! A compiled `.wasm` file.

use std::sync::Arc;

use inion_api::plugin::Description;
use wasmtime::Engine;

use super::interface::{Instantiate, Interface};

pub const MAX_BUNDLE_BYTES: u64 = 64 << 20;

/// One `.wasm` file, ready to be instantiated.
pub struct Bundle {
    /// SHA-256 of the file.
    pub hash: String,
    pub bytes: Vec<u8>,
    pub interface: Interface,
    pub plugins: Vec<Arc<Description>>,
    pub(super) engine: Engine,
    pub(super) instantiate: Instantiate,
}
