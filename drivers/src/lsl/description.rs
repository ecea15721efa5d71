//! The XML in which an LSL stream describes itself.

use anyhow::{Context, Result, ensure};
use inion_recordings::{printable, xml_depth};
use labstream_wire::Format;
use roxmltree::{Document, Node};

use crate::sender_clock::Origin;

pub const MOST_BYTES: usize = 4 << 20;
const MOST_DEPTH: usize = 64;
const MOST_CHANNELS: usize = 4096;
const HIGHEST_RATE_HZ: f64 = 1e6;

pub const FORMATS: [(&str, Format); 7] = [
    ("float32", Format::Float32),
    ("double64", Format::Double64),
    ("string", Format::String),
    ("int32", Format::Int32),
    ("int16", Format::Int16),
    ("int8", Format::Int8),
    ("int64", Format::Int64),
];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ChannelDescription {
    pub label: String,
    pub unit: String,
    pub kind: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    pub name: String,
    /// The stream's `type`, such as `EEG` or `Markers`.
    pub kind: String,
    /// One for each channel; empty texts where the stream does not say.
    pub channels: Vec<ChannelDescription>,
    /// 0 for a stream without a rate.
    pub rate_hz: f64,
    pub format: Format,
    /// The same whenever this device streams.
    pub source_id: String,
    /// New for each outlet.
    pub uid: String,
    pub session_id: String,
    pub hostname: String,
    pub created_at_s: f64,
    pub data_port: u16,
    pub service_port: u16,
    /// A known delay, to be taken off the stamps.
    pub delay_s: f64,
}

impl Description {
    /// A stream that is yet to be published.
    pub fn new(name: &str, kind: &str, format: Format, channels: Vec<ChannelDescription>) -> Self {
        Self {
            name: name.into(),
            kind: kind.into(),
            channels,
            rate_hz: 0.0,
            format,
            source_id: String::new(),
            uid: String::new(),
            session_id: String::new(),
            hostname: String::new(),
            created_at_s: 0.0,
            data_port: 0,
            service_port: 0,
            delay_s: 0.0,
        }
    }

    pub fn parse(xml: &str) -> Result<Self> {
        // liblsl passes on whatever bytes a program has put into a text.
        let xml = xml.replace(
            |letter: char| letter < ' ' && !letter.is_ascii_whitespace(),
            "",
        );
        ensure!(
            xml.len() <= MOST_BYTES && xml_depth(&xml) <= MOST_DEPTH,
            "its description is over {MOST_BYTES} bytes or {MOST_DEPTH} levels"
        );
        let document = Document::parse(&xml).context("its description is not XML")?;
        let root = document.root_element();
        let field = |name| text(root, &[name]);
        // Some senders write numbers in their own locale.
        let finite = |text: String| {
            let number = text.replace(',', ".").parse().ok();
            number.filter(|number: &f64| number.is_finite())
        };

        let n_channels = field("channel_count").parse().unwrap_or(0);
        ensure!(
            (1..=MOST_CHANNELS).contains(&n_channels),
            "it must have from 1 to {MOST_CHANNELS} channels"
        );
        let rate_hz = finite(field("nominal_srate")).unwrap_or(0.0);
        ensure!(
            (0.0..=HIGHEST_RATE_HZ).contains(&rate_hz),
            "its rate must be from 0 to {HIGHEST_RATE_HZ} Hz"
        );
        let format_name = field("channel_format");
        let format = FORMATS.iter().find(|format| format.0 == format_name);

        let list = descend(root, &["desc", "channels"]).into_iter();
        let mut channels: Vec<_> = list
            .flat_map(|list| list.children().filter(Node::is_element))
            .map(|channel| ChannelDescription {
                label: Some(text(channel, &["label"]))
                    .filter(|label| !label.is_empty())
                    .unwrap_or_else(|| text(channel, &["name"])),
                // A micro sign from Windows is not UTF-8.
                unit: text(channel, &["unit"]).replace("\u{fffd}V", "uV"),
                kind: text(channel, &["type"]),
            })
            .collect();
        channels.resize_with(n_channels, Default::default);

        let delay = text(root, &["desc", "synchronization", "offset_mean"]);
        Ok(Self {
            name: field("name"),
            kind: field("type"),
            channels,
            rate_hz,
            format: format.context("its channel format is unknown")?.1,
            source_id: field("source_id"),
            uid: field("uid"),
            session_id: field("session_id"),
            hostname: field("hostname"),
            created_at_s: finite(field("created_at")).unwrap_or(0.0),
            data_port: field("v4data_port").parse().unwrap_or(0),
            service_port: field("v4service_port").parse().unwrap_or(0),
            delay_s: finite(delay).unwrap_or(0.0),
        })
    }

    /// Whether it sends texts, or its type says that its numbers are codes.
    pub fn carries_markers(&self) -> bool {
        let kind = self.kind.to_lowercase();
        let words = ["marker", "annotation", "event", "trigger", "stim"];
        self.format == Format::String || words.iter().any(|word| kind.contains(word))
    }

    pub fn origin(&self) -> Origin {
        Origin {
            hostname: self.hostname.clone(),
            created_at_s: self.created_at_s,
        }
    }

    pub fn format_name(&self) -> &'static str {
        let format = FORMATS.iter().find(|format| format.1 == self.format);
        format.map_or("undefined", |format| format.0)
    }

    /// Without the channels, so that it fits in a datagram.
    pub fn short_xml(&self) -> String {
        self.xml("")
    }

    pub fn full_xml(&self) -> String {
        let channels = self.channels.iter().map(|channel| {
            let label = element("label", &channel.label);
            let (unit, kind) = (
                element("unit", &channel.unit),
                element("type", &channel.kind),
            );
            format!("<channel>{label}{unit}{kind}</channel>")
        });
        let channels: String = channels.collect();
        self.xml(&format!("<channels>{channels}</channels>"))
    }

    fn xml(&self, details: &str) -> String {
        let fields = [
            element("name", &self.name),
            element("type", &self.kind),
            element("channel_count", self.channels.len()),
            element("channel_format", self.format_name()),
            element("source_id", &self.source_id),
            element("nominal_srate", self.rate_hz),
            element("version", "1.10"),
            element("created_at", self.created_at_s),
            element("uid", &self.uid),
            element("session_id", &self.session_id),
            element("hostname", &self.hostname),
            element("v4address", ""),
            element("v4data_port", self.data_port),
            element("v4service_port", self.service_port),
            element("v6address", ""),
            element("v6data_port", 0),
            element("v6service_port", 0),
        ];
        let fields = fields.concat();
        format!("<?xml version=\"1.0\"?>\n<info>{fields}<desc>{details}</desc></info>\n")
    }
}

fn element(name: &str, value: impl ToString) -> String {
    let text = printable(&value.to_string())
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;");
    format!("<{name}>{text}</{name}>")
}

fn descend<'a>(node: Node<'a, 'a>, path: &[&str]) -> Option<Node<'a, 'a>> {
    path.iter().try_fold(node, |node, name| {
        node.children().find(|child| child.has_tag_name(*name))
    })
}

fn text(node: Node, path: &[&str]) -> String {
    let text = descend(node, path).and_then(|node| node.text());
    printable(text.unwrap_or("").trim())
}
