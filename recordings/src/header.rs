//! What a recording holds besides its samples.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use jiff::civil::DateTime;
use serde::Serialize;

use crate::{Channel, ChannelKind, labels};

pub(crate) const MAX_CHANNELS: usize = 4096;
pub(crate) const MAX_EVENTS: usize = 250_000;
/// Longer labels are cut, in bytes.
const MAX_LABEL: usize = 4096;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Header {
    /// Such as `EDF+` or `muse-lsl CSV`.
    pub format: String,
    pub rate_hz: f64,
    pub n_samples: u64,
    pub channels: Vec<Channel>,
    /// In the order of their samples, none later than `n_samples`.
    pub events: Vec<Event>,
    /// What was wrong, mended or assumed, each as a sentence for the user.
    pub warnings: Vec<String>,
    /// How the file was understood, where nothing is wrong. Only `inion info` shows them.
    pub notes: Vec<String>,
    /// For each channel, why it has its kind.
    pub kind_reasons: Vec<String>,
    /// The names of the channels that the file marks as bad.
    pub bad_channels: Vec<String>,
    /// The wall-clock time of the first sample, where the file gives it.
    pub start: Option<DateTime>,
    /// The file says that a simulator made it.
    pub simulated: bool,
    pub polarity: crate::Polarity,
    /// Every stream of an XDF file.
    pub streams: Vec<StreamSummary>,
}

/// A marker or annotation. Gaps are `gap/lost`, `gap/impedance` and `gap/cut`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    pub sample: u64,
    /// 0 for an instant.
    pub n_samples: u64,
    pub label: String,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct StreamSummary {
    pub id: u32,
    pub name: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub channels: usize,
    pub rate_hz: f64,
    pub samples: u64,
    /// `signal`, `events` or `unused`.
    pub role: &'static str,
}

impl Event {
    /// Time passed, or the clock jumped, between the sample before and this one.
    pub(crate) fn cut(sample: u64) -> Self {
        Self::new(sample, 0, &labels::exported("gap/cut"))
    }

    /// These samples were never measured.
    pub(crate) fn lost(sample: u64, n_samples: u64) -> Self {
        Self::new(sample, n_samples, &labels::exported("gap/lost"))
    }

    /// A level that holds from `start` until before `end`. One sample is an instant.
    pub(crate) fn lasting(start: u64, end: u64, label: &str) -> Self {
        let n_samples = end - start;
        Self::new(start, if n_samples > 1 { n_samples } else { 0 }, label)
    }

    /// At a fractional sample. One before the start is kept only if it lasts into the signal;
    /// otherwise it is counted with those after the end.
    pub(crate) fn near(position: f64, length: f64, label: &str) -> Self {
        let (first, length) = (position.round(), length.round());
        if first >= 0.0 {
            Self::new(first as u64, length as u64, label)
        } else if first + length > 0.0 {
            Self::new(0, (first + length) as u64, label)
        } else {
            Self::new(u64::MAX, 0, label)
        }
    }

    /// From a file's text. It undoes [`Event::exported_label`].
    pub(crate) fn new(sample: u64, n_samples: u64, label: &str) -> Self {
        let label = labels::imported(label.trim());
        Self {
            sample,
            n_samples,
            label: label[..label.floor_char_boundary(MAX_LABEL)].to_owned(),
        }
    }

    /// For a gap, what kind it is: `lost`, `impedance` or `cut`.
    pub fn gap(&self) -> Option<&str> {
        self.label.strip_prefix("gap/")
    }

    /// On one line, and so that no other program takes a gap or a void trial for a valid event.
    pub fn exported_label(&self) -> String {
        labels::exported(&self.label)
    }
}

impl Header {
    pub fn duration_s(&self) -> f64 {
        self.n_samples as f64 / self.rate_hz
    }

    /// The kind by which a pipeline chooses channels: a bad one is `Other`.
    pub fn usable_kind(&self, channel: &Channel) -> ChannelKind {
        match self.bad_channels.contains(&channel.name) {
            true => ChannelKind::Other,
            false => channel.kind,
        }
    }

    pub(crate) fn note(&mut self, note: impl Into<String>) {
        let note = note.into();
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub(crate) fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub(crate) fn add_event(&mut self, event: Event) {
        if self.events.len() >= MAX_EVENTS {
            self.warn(format!("only the first {MAX_EVENTS} events were read"));
        } else if !event.label.is_empty() {
            self.events.push(event);
        }
    }

    pub(crate) fn add_event_near(&mut self, position: f64, length: f64, label: &str) {
        self.add_event(Event::near(position, length, label));
    }

    /// Marks each break in time that the file has not marked itself.
    pub(crate) fn add_cuts(&mut self, joints: impl IntoIterator<Item = u64>) {
        let gaps = self.events.iter().filter(|event| event.gap().is_some());
        let marked: BTreeSet<u64> = gaps.map(|event| event.sample).collect();
        for joint in joints.into_iter().filter(|joint| !marked.contains(joint)) {
            self.add_event(Event::cut(joint));
            self.warn(
                "time pauses or jumps: the parts are joined, with a gap/cut event at each joint",
            );
        }
    }

    /// Brings the events into order and inside the signal.
    pub(crate) fn tidy_events(&mut self) {
        let (n_samples, n_events) = (self.n_samples, self.events.len());
        self.events.retain(|event| event.sample <= n_samples);
        for event in &mut self.events {
            event.n_samples = event.n_samples.min(n_samples - event.sample);
        }
        self.events.sort_by_key(|event| event.sample);
        if self.events.len() < n_events {
            let outside = n_events - self.events.len();
            self.warn(format!(
                "events outside the signal were left out: {outside}"
            ));
        }
    }
}

pub(crate) fn check_rate(rate_hz: f64) -> Result<()> {
    ensure!(
        (1e-4..=1e6).contains(&rate_hz),
        "a sampling rate of {rate_hz:?} Hz is outside 0.0001 Hz to 1 MHz: give the true \
         one with --rate"
    );
    Ok(())
}

pub(crate) fn check_channel_count(n_channels: usize) -> Result<()> {
    ensure!(
        (1..=MAX_CHANNELS).contains(&n_channels),
        "it declares {n_channels} channels, and 1 to {MAX_CHANNELS} can be read"
    );
    Ok(())
}

/// A few names for a message, and how many more there are.
pub(crate) fn some_of<S: AsRef<str>>(names: &[S]) -> String {
    let shown: Vec<&str> = names.iter().take(6).map(AsRef::as_ref).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
