//! The session server: acquisition, recording, monitoring and control.
//!
//! Each has a thread of its own, and acquisition waits for none of the others.

mod acquisition;
mod arrival;
mod begin;
mod check;
mod clock;
mod conductor;
mod disk;
mod display;
mod launch;
mod monitor;
mod perception;
mod photodiode;
mod playback;
mod pointer;
mod recorder;
mod resume;
mod server;
mod session;
mod shared;

pub use begin::{Beginning, Drivers, begin};
pub use check::check;
pub use launch::{Options, channels_of};
pub use playback::play_back;
pub use resume::resume;
pub use session::Session;
