//! The bus, the plugin sandbox, profiles and the pipeline.
//!
//! A session is a pure function of its log: [`pipeline::Pipeline`] is that function, and live
//! sessions, [`evaluate`] and [`replay`] differ only in what they feed it.

pub mod amend;
pub mod archive;
pub mod bus;
pub mod check;
pub mod classes;
pub mod evaluate;
pub mod journal;
pub mod library;
pub mod memory;
pub mod model;
pub mod pipeline;
pub mod plan;
pub mod profile;
pub mod replay;
pub mod sandbox;
pub mod score;
pub mod step;
pub mod stimuli;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex even after a panic in another thread, which must not stop a recording.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
