//! Checks, reports and predictions over finished sessions.

pub mod catalogue;
mod changes;
pub mod document;
mod drift;
pub mod integrity;
pub mod predict;
pub mod report;
mod scores;
mod session;
mod study;
mod trend;

pub use scores::Scores;
pub use session::Session;
pub use study::Study;
