//! What the parts of the host say to each other: plugin types, commands and status.

pub mod client;
pub mod command;
pub mod page;
pub mod plugin;
pub mod status;
pub mod text;
pub mod wire;

pub use inion_recordings::now_s;
