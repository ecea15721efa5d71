//! The sessions below some folders, by participant and visit.

use std::path::PathBuf;

use anyhow::Result;
use jiff::Timestamp;

use crate::{
    Session,
    catalogue::{Catalogue, Remarks},
};

pub struct Study {
    /// In the order of participant, visit and time.
    pub sessions: Vec<Session>,
    pub remarks: Remarks,
}

impl Study {
    /// Reads every session at or below the folders, each once.
    pub fn read(folders: &[PathBuf]) -> Result<Self> {
        let Catalogue {
            mut sessions,
            remarks,
        } = Catalogue::read(folders, Session::read)?;
        sessions.sort_by_cached_key(|session| {
            let time = session.started.parse::<Timestamp>().ok();
            (session.subject.clone(), session.visit, time)
        });
        Ok(Self { sessions, remarks })
    }

    /// Each participant's sessions; none of the slices is empty.
    pub fn participants(&self) -> impl Iterator<Item = &[Session]> {
        self.sessions.chunk_by(|a, b| a.subject == b.subject)
    }
}
