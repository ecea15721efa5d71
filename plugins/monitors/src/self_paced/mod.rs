//! The scores of self-paced control.

mod acceptance;
mod command_rate;
#[cfg(test)]
mod tests;
mod timeline;

pub use acceptance::Acceptance;
pub use command_rate::CommandRate;
