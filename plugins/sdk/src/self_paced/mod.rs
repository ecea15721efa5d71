//! What decoders, protocols and monitors of self-paced control share.

mod roc;
mod streak;

pub use roc::Roc;
pub use streak::Streak;
