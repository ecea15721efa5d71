//! What inion and its plugins exchange, in inion's own types.
//!
//! The journal, the outputs and the socket store these types as JSON, so fields and variants are
//! only ever added, and a new field has a default. The engine translates each version of the
//! interface in `plugins/wit` to them; the newest version explains each field.

mod description;
mod event;
mod panel;
mod request;
mod scene;
mod setup;
mod step;

pub use description::*;
pub use event::*;
pub use inion_recordings::{Gap, GapKind, Span};
pub use panel::*;
pub use request::*;
pub use scene::*;
pub use setup::*;
pub use step::*;
