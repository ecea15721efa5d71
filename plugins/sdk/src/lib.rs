//! Write inion plugins in Rust: implement [`Plugin`], declare its [`params!`], and list it in
//! [`bundle!`].
//!
//! The feature `interface-2` builds for `inion:plugin@2.0.0`, and new plugins turn it on. Without
//! it the crate is what source for 1.0.0 expects, with the same names and fields.

mod bundle;
mod data;
#[cfg(feature = "interface-2")]
pub mod decoder;
mod describe;
mod draw;
#[cfg(feature = "interface-2")]
mod filter_bank;
#[cfg(feature = "interface-2")]
pub mod flicker;
#[cfg_attr(feature = "interface-2", path = "interface/v2.rs")]
#[cfg_attr(not(feature = "interface-2"), path = "interface/v1.rs")]
mod interface;
#[cfg(feature = "interface-2")]
pub mod labels;
mod params;
mod plugin;
pub mod protocol;
#[cfg(feature = "interface-2")]
pub mod self_paced;
#[cfg(feature = "interface-2")]
mod setup;
mod signal;
#[cfg(not(target_arch = "wasm32"))]
pub mod testing;
#[cfg(feature = "interface-2")]
pub mod text;
#[cfg(feature = "interface-2")]
mod trial;

#[cfg(not(feature = "interface-2"))]
pub use Happening as EventKind;
pub use bindings::inion::plugin::types::*;
#[doc(hidden)]
pub use bundle::{Entry, Exports, Offer};
#[doc(hidden)]
pub use interface::bindings;
#[cfg(feature = "interface-2")]
pub use interface::print;
pub use params::{Param, Params, Rows};
pub use plugin::{Plugin, Result, decode, encode, progress};
#[cfg(feature = "interface-2")]
pub use setup::named_class;
pub use signal::{Cadence, Epoch, Epochs, HISTORY_S, History, channel_samples};
#[cfg(feature = "interface-2")]
pub use {filter_bank::FilterBank, inion_learn as learn, inion_math as math};
