//! Figures about a whole recording.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::Serialize;

use crate::reader::for_each_block;
use crate::{Progress, Recording, StreamSummary};

/// What `inion info` reports.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    pub format: String,
    pub rate_hz: f64,
    pub samples: u64,
    pub duration_s: f64,
    pub start: Option<String>,
    pub simulated: bool,
    /// `upright`, `inverted` or `as-delivered`.
    pub polarity: &'static str,
    pub channels: Vec<ChannelSummary>,
    /// How often each label occurs.
    pub events: BTreeMap<String, u64>,
    pub streams: Vec<StreamSummary>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

/// The figures are in `unit`, which is microvolts for every voltage whose scale is known.
#[derive(Clone, Debug, Serialize)]
pub struct ChannelSummary {
    pub name: String,
    pub kind: &'static str,
    /// Why it has that kind.
    pub reason: String,
    pub bad: bool,
    pub unit: String,
    pub mean_uv: f64,
    /// The population's: the root of the mean squared deviation.
    pub std_uv: f64,
    pub min_uv: f64,
    pub max_uv: f64,
}

/// Reads a freshly opened recording to its end.
pub fn summarise(recording: &mut dyn Recording, progress: &Progress) -> Result<Summary> {
    let n_channels = recording.header().channels.len();
    let mut moments = vec![Moments::default(); n_channels];
    for_each_block(recording, progress, "Measuring", |first_sample, block| {
        if first_sample == 0 {
            moments = block[..n_channels]
                .iter()
                .map(|&first| Moments::from(first))
                .collect();
        }
        for sample in block.chunks_exact(n_channels) {
            moments
                .iter_mut()
                .zip(sample)
                .for_each(|(moments, &value)| moments.add(value));
        }
        Ok(())
    })?;

    let header = recording.header();
    let count = header.n_samples.max(1) as f64;
    let channels = header
        .channels
        .iter()
        .zip(moments)
        .zip(&header.kind_reasons)
        .map(|((channel, moments), reason)| ChannelSummary {
            reason: reason.clone(),
            bad: header.bad_channels.contains(&channel.name),
            name: channel.name.clone(),
            kind: channel.kind.word(),
            unit: channel.unit.clone(),
            mean_uv: moments.first + moments.sum / count,
            std_uv: (moments.squares / count - (moments.sum / count).powi(2))
                .max(0.0)
                .sqrt(),
            min_uv: moments.min.into(),
            max_uv: moments.max.into(),
        });
    let mut events = BTreeMap::new();
    for event in &header.events {
        *events.entry(event.label.clone()).or_default() += 1;
    }
    Ok(Summary {
        format: header.format.clone(),
        rate_hz: header.rate_hz,
        samples: header.n_samples,
        duration_s: header.duration_s(),
        start: header.start.map(|start| start.to_string()),
        simulated: header.simulated,
        polarity: header.polarity.word(),
        channels: channels.collect(),
        events,
        streams: header.streams.clone(),
        warnings: header.warnings.clone(),
        notes: header.notes.clone(),
    })
}

/// Sums of deviations from the first value, so that a large offset costs no precision.
#[derive(Clone, Copy, Default)]
struct Moments {
    first: f64,
    sum: f64,
    squares: f64,
    min: f32,
    max: f32,
}

impl Moments {
    fn from(first: f32) -> Self {
        Self {
            first: first.into(),
            min: first,
            max: first,
            ..Self::default()
        }
    }

    fn add(&mut self, value: f32) {
        let deviation = f64::from(value) - self.first;
        self.sum += deviation;
        self.squares += deviation * deviation;
        self.min = self.min.min(value);
        self.max = self.max.max(value);
    }
}
