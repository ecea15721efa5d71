//! The XML header of a stream.

use anyhow::{Context, Result, bail, ensure};
use roxmltree::{Document, Node};

use crate::ChannelKind;
use crate::channel::{Declared, stream_channel_names};
use crate::header::check_channel_count;
use crate::polarity::Polarity;
use crate::scalar::Scalar;

const MAX_DEPTH: usize = 64;

#[derive(Clone, Debug)]
pub(super) struct Stream {
    pub id: u32,
    pub name: String,
    pub kind: String,
    /// 0 if irregular.
    pub rate_hz: f64,
    /// None for text.
    pub scalar: Option<Scalar>,
    pub channels: Vec<Declared>,
    pub simulated: bool,
    pub device: String,
    pub polarity: Option<Polarity>,
    /// liblsl gives every stream a `uid`, and inion's own files have none.
    pub came_by_lsl: bool,
}

impl Stream {
    pub fn parse(id: u32, xml: &str) -> Result<Self> {
        let document = parse_xml(xml)?;
        let info = document.root_element();
        let n_channels = text_of(info, "channel_count")
            .parse()
            .context("it has no channel count")?;
        check_channel_count(n_channels)?;
        let scalar = match text_of(info, "channel_format") {
            "float32" => Some(Scalar::F32),
            "double64" => Some(Scalar::F64),
            "int8" => Some(Scalar::I8),
            "int16" => Some(Scalar::I16),
            "int32" => Some(Scalar::I32),
            "int64" => Some(Scalar::I64),
            "string" => None,
            other => bail!("its channel format `{other}` is not known"),
        };

        let description = child(info, "desc");
        let listed = description.and_then(|description| child(description, "channels"));
        let listed = listed.into_iter().flat_map(|list| list.children());
        let mut channels: Vec<Declared> = listed.filter(Node::is_element).map(channel).collect();
        let (name, kind) = (text_of(info, "name"), text_of(info, "type"));
        if channels.is_empty() {
            let known = stream_channel_names(name, n_channels).unwrap_or_default();
            channels.extend(known.into_iter().map(|name| Declared::new(name, "")));
        }
        channels.resize(n_channels, Declared::default());
        let stream_kind = ChannelKind::from_type(kind);
        for channel in &mut channels {
            channel.stream_kind = stream_kind;
        }
        let rate_hz = text_of(info, "nominal_srate")
            .replace(',', ".")
            .parse()
            .ok();
        Ok(Self {
            id,
            name: name.into(),
            kind: kind.into(),
            came_by_lsl: child(info, "uid").is_some(),
            rate_hz: rate_hz
                .filter(|rate: &f64| rate.is_normal() && *rate > 0.0)
                .unwrap_or(0.0),
            scalar,
            channels,
            device: description
                .map_or("", |node| text_of(node, "device"))
                .into(),
            polarity: description
                .and_then(|node| Polarity::from_elements(|name| text_of(node, name))),
            simulated: description.is_some_and(|node| text_of(node, "simulated") == "true"),
        })
    }

    /// The signal of a session, or of an export.
    pub fn is_own_signal(&self) -> bool {
        ["inion-eeg", "inion"].contains(&self.name.as_str()) && !self.came_by_lsl
    }

    /// As MNE-LSL sends annotations: a channel for each label.
    pub fn is_one_hot(&self) -> bool {
        self.scalar.is_some() && self.kind.eq_ignore_ascii_case("annotations")
    }

    /// Text, or numeric codes in a stream that calls itself markers or is one irregular channel.
    pub fn carries_markers(&self) -> bool {
        let kind = self.kind.to_lowercase();
        let named = ["marker", "trigger", "event", "stim", "annotation"]
            .iter()
            .any(|word| kind.contains(word));
        let lone_integer =
            self.channels.len() == 1 && !matches!(self.scalar, Some(Scalar::F32 | Scalar::F64));
        self.scalar.is_none() || named || (self.rate_hz == 0.0 && lone_integer)
    }
}

/// The `datetime` of a file header, as the wall-clock time where it was recorded.
pub(super) fn start_of(xml: &str) -> Option<jiff::civil::DateTime> {
    let document = parse_xml(xml).ok()?;
    let text = text_of(document.root_element(), "datetime");
    text.trim_end_matches('Z').parse().ok()
}

fn parse_xml(xml: &str) -> Result<Document<'_>> {
    ensure!(
        crate::xml_depth(xml) <= MAX_DEPTH,
        "its XML is nested more than {MAX_DEPTH} deep"
    );
    Document::parse(xml.trim_end_matches('\0')).context("its XML is damaged")
}

fn channel(node: Node) -> Declared {
    let name = match text_of(node, "label") {
        "" => text_of(node, "name"),
        label => label,
    };
    Declared {
        kind: ChannelKind::from_type(text_of(node, "type")),
        ..Declared::new(name, text_of(node, "unit"))
    }
}

fn child<'a>(node: Node<'a, 'a>, name: &str) -> Option<Node<'a, 'a>> {
    node.children().find(|child| child.has_tag_name(name))
}

fn text_of<'a>(node: Node<'a, 'a>, name: &str) -> &'a str {
    child(node, name)
        .and_then(|child| child.text())
        .unwrap_or_default()
        .trim()
}
