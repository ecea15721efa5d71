//! The Lab Streaming Layer, on our own sockets so that it can be kept to this machine.
//!
//! The `labstream` crates supply the wire format and the handshakes of protocol 1.10.

mod channels;
mod description;
mod discovery;
#[cfg(any(test, feature = "fuzzing"))]
pub mod fuzzing;
mod inlet;
mod labels;
mod markers;
mod outlet;
mod query;
mod responder;
mod selector;
mod signal;
#[cfg(test)]
mod tests;
mod time;

pub use description::{ChannelDescription, Description};
pub use discovery::{Found, Network};
pub use markers::{MarkerReader, missing_markers};
pub use outlet::StreamOutlet;
pub use signal::open;
