//! Where the threads that listen for markers leave them.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use inion_recordings::printable;

/// Longer labels are cut to this many characters.
const LONGEST_LABEL: usize = 4096;
/// More markers than this between two polls are a flood, and the rest are dropped.
pub const MOST_WAITING: usize = 100_000;

#[derive(Debug, Default)]
struct Mail {
    markers: Vec<(f64, String)>,
    trouble: Option<String>,
    has_overflowed: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Mailbox(Arc<Mutex<Mail>>);

impl Mailbox {
    fn open(&self) -> MutexGuard<'_, Mail> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn post(&self, time_s: f64, label: &str) {
        let label: String = label.chars().take(LONGEST_LABEL).collect();
        let mut mail = self.open();
        if mail.markers.len() < MOST_WAITING {
            mail.markers.push((time_s, printable(&label)));
        } else {
            mail.has_overflowed = true;
        }
    }

    pub fn set_trouble(&self, trouble: Option<String>) {
        self.open().trouble = trouble;
    }

    pub fn take(&self) -> Vec<(f64, String)> {
        std::mem::take(&mut self.open().markers)
    }

    pub fn trouble(&self) -> Option<String> {
        let mail = self.open();
        let flood = || format!("over {MOST_WAITING} markers came at once, and some were dropped");
        mail.trouble.clone().or(mail.has_overflowed.then(flood))
    }
}
