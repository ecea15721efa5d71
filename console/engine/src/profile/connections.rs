//! The keys of a profile that connect a session to devices, programs and the participant's page.

use std::{collections::BTreeMap, net::SocketAddr};

use anyhow::Result;
use inion_api::page::PageOptions;
use serde::{Deserialize, Serialize};

use super::yaml::Node;

/// How a session meets the world. The pipeline's results do not depend on it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Connections {
    pub source: String,
    /// The options of that source.
    pub options: BTreeMap<String, String>,
    pub markers: Vec<String>,
    pub outputs: Vec<String>,
    pub screen: ScreenUse,
    pub screen_address: SocketAddr,
    #[serde(flatten)]
    pub page: PageOptions,
    /// The cues come from a file or an outside program, which a pause does not stop.
    pub outside_cues: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ScreenUse {
    Off,
    Optional,
    Required,
}

/// Checks the words that only the drivers know.
pub trait Vocabulary {
    fn option(&self, simulator: bool, name: &str, value: &str) -> Result<(), String>;
    fn marker_input(&self, spec: &str) -> Result<(), String>;
    fn output(&self, spec: &str) -> Result<(), String>;
}

pub(super) fn options(
    given: &[(String, Node)],
    simulator: bool,
    vocabulary: &dyn Vocabulary,
) -> Result<BTreeMap<String, String>> {
    let option = |(name, node): &(String, Node)| {
        let value = node
            .text()
            .map(String::from)
            .or_else(|_| node.texts().map(|parts| parts.join(",")))?;
        node.blame(vocabulary.option(simulator, name, &value))?;
        Ok((name.clone(), value))
    };
    given.iter().map(option).collect()
}

pub(super) fn specs(
    list: Option<&Node>,
    flag: &str,
    added: &[String],
    check: impl Fn(&str) -> Result<(), String>,
) -> Result<Vec<String>> {
    let mut nodes = list.map_or(Ok(Vec::new()), Node::items)?;
    for spec in added {
        nodes.push(Node::argument(flag, spec)?);
    }
    nodes
        .iter()
        .map(|node| {
            node.blame(check(node.text()?))
                .and(node.text().map(String::from))
        })
        .collect()
}

/// A port on loopback, or an address with a port.
pub(super) fn address(node: &Node) -> Result<SocketAddr> {
    let text = node.text()?;
    let parsed = text.parse().or_else(|_| {
        text.parse::<u16>()
            .map(|port| ([127, 0, 0, 1], port).into())
    });
    parsed.map_err(|_| {
        node.error(format!(
            "`{text}` is no port or address; write 8080 or 127.0.0.1:8080"
        ))
    })
}
