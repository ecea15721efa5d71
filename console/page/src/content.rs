//! What is served: the page, its scripts and the stimuli.

use std::sync::Arc;

use anyhow::Result;
use inion_api::page::PageOptions;
use serde::Serialize;
use serde_json::{Map, Value, json};

const PAGE: &str = include_str!("../web/page.html");
const SCRIPTS: [(&str, &str); 8] = [
    ("/page.js", include_str!("../web/page.js")),
    ("/display.js", include_str!("../web/display.js")),
    ("/input.js", include_str!("../web/input.js")),
    ("/lines.js", include_str!("../web/lines.js")),
    ("/notices.js", include_str!("../web/notices.js")),
    ("/painter.js", include_str!("../web/painter.js")),
    ("/speaker.js", include_str!("../web/speaker.js")),
    ("/stimuli.js", include_str!("../web/stimuli.js")),
];

/// What one session's page has that another's has not.
#[derive(Default)]
pub struct Content {
    pub options: PageOptions,
    pub stimuli: Vec<StimulusFile>,
}

#[derive(Serialize)]
pub struct StimulusFile {
    pub name: String,
    pub sha256: String,
    pub media_type: &'static str,
    /// A picture's width and height; none for a sound.
    pub size: Option<[u32; 2]>,
    #[serde(skip)]
    pub bytes: Arc<[u8]>,
}

impl Content {
    pub(crate) fn page(&self, token: &str, nonce: &str) -> Result<String> {
        // The scripts import each other by bare paths, to which this adds the token.
        let imports: Map<String, Value> = (SCRIPTS.iter())
            .map(|(path, _)| (path.to_string(), json!(format!("{path}?token={token}"))))
            .collect();
        let setup = serde_json::to_string(&json!({
            "stimuli": self.stimuli,
            "language": self.options.language,
            "texts": self.options.texts,
            "photodiode": self.options.photodiode,
        }))?;
        // The user's text goes in last, and without a `<` that could end its element.
        Ok(PAGE
            .replace("{nonce}", nonce)
            .replace("{imports}", &json!({"imports": imports}).to_string())
            .replace("{setup}", &setup.replace('<', "\\u003c")))
    }

    pub(crate) fn stimulus(&self, path: &str) -> Option<&[u8]> {
        let sha256 = path.strip_prefix("/stimulus/")?;
        let file = self.stimuli.iter().find(|file| file.sha256 == sha256)?;
        Some(&file.bytes)
    }
}

pub(crate) fn script(path: &str) -> Option<&'static str> {
    let found = SCRIPTS.iter().find(|(known, _)| *known == path);
    found.map(|(_, script)| *script)
}
