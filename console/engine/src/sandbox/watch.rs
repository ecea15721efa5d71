//! A plugin's long work, as other threads see it.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, Ordering},
};

use inion_api::status::Work;

use crate::lock;

/// Lets other threads see and cancel long work.
#[derive(Clone, Default)]
pub struct Watch(Arc<Watched>);

#[derive(Default)]
struct Watched {
    work: Mutex<Option<Work>>,
    cancelled: AtomicBool,
    /// The session is ending, and cannot wait for a fit.
    abandoned: AtomicBool,
    /// Time-outs come from the journal, not from this machine's speed.
    patient: AtomicBool,
}

impl Watch {
    pub fn work(&self) -> Option<Work> {
        lock(&self.0.work).clone()
    }

    pub fn report(&self, work: Option<Work>) {
        *lock(&self.0.work) = work;
    }

    /// Asks the work to stop at its next report of progress.
    pub fn cancel(&self, cancelled: bool) {
        self.0.cancelled.store(cancelled, Ordering::SeqCst);
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.cancelled.load(Ordering::SeqCst) || self.0.abandoned.load(Ordering::SeqCst)
    }

    /// Cancels, and stops any call that goes on for more than two seconds.
    pub fn abandon(&self) {
        self.0.abandoned.store(true, Ordering::SeqCst);
    }

    /// Allows twenty times the limits, for replaying on a slower machine.
    pub fn be_patient(&self, patient: bool) {
        self.0.patient.store(patient, Ordering::SeqCst);
    }

    pub(super) fn is_patient(&self) -> bool {
        self.0.patient.load(Ordering::SeqCst)
    }

    pub(super) fn is_abandoned(&self) -> bool {
        self.0.abandoned.load(Ordering::SeqCst)
    }
}
