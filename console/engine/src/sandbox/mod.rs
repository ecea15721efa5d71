//! Runs plugins in WebAssembly, with limits on memory, time and output.

mod bundle;
mod compile;
mod host;
mod instance;
mod interface;
mod limits;
mod screening;
mod watch;

pub use bundle::{Bundle, MAX_BUNDLE_BYTES};
pub use compile::{Runtime, sha256, to_component};
pub use instance::Instance;
pub use interface::Interface;
pub use limits::{Limits, Pace};
pub(crate) use screening::{Expected, screen};
pub use watch::Watch;
