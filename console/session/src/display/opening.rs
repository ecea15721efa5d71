//! Opens the participant's page, at its earlier address if the session is resumed.

use std::{
    fs,
    net::SocketAddr,
    path::{Path, PathBuf},
};

use anyhow::Result;
use inion_api::client::socket_directory;
use inion_engine::{
    archive::Manifest, profile::Connections, sandbox::sha256, stimuli::StimulusFiles,
};
use inion_page::{Access, Content, Page, Report, StimulusFile};

/// What the page needs besides the profile's keys.
pub struct PageParts {
    stimuli: StimulusFiles,
    earlier: Option<Access>,
}

impl PageParts {
    pub fn new(stimuli: StimulusFiles) -> Self {
        Self {
            stimuli,
            earlier: None,
        }
    }

    /// Of a session that is resumed.
    pub fn stored(folder: &Path, manifest: &Manifest) -> Result<Self> {
        let kept = fs::read(access_path(manifest)?).unwrap_or_default();
        Ok(Self {
            stimuli: StimulusFiles::stored(folder, &manifest.plan.stimuli)?,
            earlier: serde_json::from_slice(&kept).ok(),
        })
    }

    pub fn serve(
        self,
        connections: &Connections,
        report: impl Fn(Report) + Clone + Send + Sync + 'static,
    ) -> Result<Page> {
        let content = || Content {
            options: connections.page.clone(),
            stimuli: (self.stimuli.iter())
                .map(|(name, stimulus, bytes)| StimulusFile {
                    name: name.clone(),
                    sha256: stimulus.sha256.clone(),
                    media_type: stimulus.format.media_type(),
                    size: stimulus.size,
                    bytes: bytes.clone(),
                })
                .collect(),
        };
        let listen = connections.screen_address;
        let as_before = self.earlier.clone().and_then(|Access { port, token }| {
            let listen = SocketAddr::new(listen.ip(), port);
            Page::serve(listen, Some(token), content(), report.clone()).ok()
        });
        // Another program may have taken the port meanwhile.
        as_before.map_or_else(|| Page::serve(listen, None, content(), report), Ok)
    }
}

/// Keeps the page's port and token for a resume. Without them the page only gets a new address,
/// which is no reason to stop a session.
pub fn remember_address(page: &Page, manifest: &Manifest) {
    if let (Ok(path), Ok(access)) = (access_path(manifest), serde_json::to_vec(&page.access())) {
        let _ = fs::write(path, access);
    }
}

/// Beside the sockets, which only the user can reach. A session's folder is copied and shared, so
/// it is no place for a token.
fn access_path(manifest: &Manifest) -> Result<PathBuf> {
    let name = sha256(manifest.identity().as_bytes());
    Ok(socket_directory()?.join(format!("{}.page", &name[..32])))
}
