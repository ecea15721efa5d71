//! What a profile says about the participant's page.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The texts that the page itself shows, by the names under which a profile replaces them.
pub const PAGE_TEXTS: [&str; 5] = [
    "page.begin",
    "page.loading",
    "page.connecting",
    "page.replaced",
    "page.ended",
];
pub const CORNERS: [&str; 4] = ["top-left", "top-right", "bottom-left", "bottom-right"];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PageOptions {
    /// A language tag, such as `fr` or `zh-Hant`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub language: Option<String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub texts: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub photodiode: Option<Photodiode>,
}

/// A square of the page that turns white with every stimulus.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Photodiode {
    /// One of [`CORNERS`].
    pub corner: String,
    /// Its side, in the scene's units.
    pub size: f64,
    /// The source's channel that carries the diode.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub channel: Option<String>,
}
