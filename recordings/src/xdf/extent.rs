//! How far a session's recording is whole, for going on with it.

use std::{collections::VecDeque, io, path::Path};

use anyhow::{Context, Result};

use super::{
    chunks::{Chunk, Chunks, intact},
    stream::Stream,
    tag,
};
use crate::{labels, store::SIGNAL_STREAM};

/// Four minutes at 4 kHz, and over an hour at 250 Hz.
const STAMPS_KEPT: usize = 1 << 20;

#[derive(Default)]
pub struct Extent {
    /// The offset after the last chunk before any damage.
    pub whole_bytes: u64,
    /// Whole chunks of signal follow the damage, so it is not just a torn end.
    pub continues: bool,
    streams: Vec<(Stream, StreamExtent)>,
    /// The time stamps of the signal's last samples.
    stamps: VecDeque<f64>,
    /// Each gap's time stamp and marker.
    gaps: Vec<(f64, String)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StreamExtent {
    pub count: u64,
    pub first_s: Option<f64>,
    /// The greatest time stamp.
    pub last_s: f64,
}

impl StreamExtent {
    pub fn add(&mut self, times_s: &[f64]) {
        self.first_s = self.first_s.or(times_s.first().copied());
        self.last_s = times_s.iter().copied().fold(self.last_s, f64::max);
        self.count += times_s.len() as u64;
    }
}

impl Extent {
    /// Reads the file once, and checks every sample's framing.
    pub fn measure(path: &Path) -> Result<Self> {
        let read = || -> Result<Self> {
            let mut chunks = Chunks::open(path)?;
            let mut extent = Self {
                whole_bytes: Chunks::FIRST,
                ..Self::default()
            };
            let (mut end, mut is_whole) = (Chunks::FIRST, true);
            while let Some(chunk) = chunks.at_or_after(end)? {
                let samples = intact(extent.read_chunk(chunk, &mut chunks))?;
                is_whole &= chunk.start == end && samples.is_some();
                end = chunk.end;
                let Some(samples) = samples else { continue };
                if is_whole {
                    extent.whole_bytes = end;
                    extent.add(chunk.id, samples);
                } else if chunk.id == SIGNAL_STREAM && !samples.times_s.is_empty() {
                    extent.continues = true;
                    break;
                }
            }
            Ok(extent)
        };
        read().with_context(|| format!("cannot read {}", path.display()))
    }

    /// None if the stream's header is missing.
    pub fn stream(&self, id: u32) -> Option<StreamExtent> {
        let mut streams = self.streams.iter();
        streams.find_map(|(stream, extent)| (stream.id == id).then_some(*extent))
    }

    pub fn n_samples(&self) -> u64 {
        self.stream(SIGNAL_STREAM).map_or(0, |signal| signal.count)
    }

    /// The time stamp of a sample of the signal: exact for the last million, else estimated.
    pub fn time_of(&self, index: u64, rate_hz: f64) -> Option<f64> {
        let first_kept = self.first_kept();
        match index.checked_sub(first_kept) {
            Some(offset) => self.stamps.get(usize::try_from(offset).ok()?).copied(),
            None => Some(self.stamps.front()? - (first_kept - index) as f64 / rate_hz),
        }
    }

    /// The first sample with this time stamp or a later one, if it is among the last million.
    pub fn index_at(&self, time_s: f64) -> Option<u64> {
        let offset = self.stamps.partition_point(|stamp| *stamp < time_s);
        (*self.stamps.front()? <= time_s && offset < self.stamps.len())
            .then(|| self.first_kept() + offset as u64)
    }

    /// The gaps among the last million samples.
    pub fn gaps(&self) -> impl Iterator<Item = crate::Event> {
        self.gaps.iter().filter_map(|(time_s, label)| {
            let (kind, n_samples) = labels::stored_gap(label)?;
            let sample = self.index_at(*time_s)?;
            Some(crate::Event::new(
                sample,
                n_samples,
                &labels::exported(kind),
            ))
        })
    }

    fn first_kept(&self) -> u64 {
        self.n_samples() - self.stamps.len() as u64
    }

    fn read_chunk(&mut self, chunk: Chunk, chunks: &mut Chunks) -> io::Result<ChunkSamples> {
        let mut samples = ChunkSamples::default();
        let known = (self.streams.iter()).find(|(stream, _)| stream.id == chunk.id);
        match (chunk.tag, known) {
            // A session has three streams.
            (tag::STREAM_HEADER, None) if self.streams.len() < 16 => {
                let stream = Stream::parse(chunk.id, &chunks.text()?)
                    .map_err(|_| io::ErrorKind::InvalidData)?;
                self.streams.push((stream, StreamExtent::default()));
            }
            (tag::SAMPLES, Some((stream, extent))) => {
                let (mut time_s, mut values) = (extent.last_s, Vec::new());
                for _ in 0..chunks.length()? {
                    chunks.sample(stream, &mut time_s, &mut values)?;
                    samples.times_s.push(time_s);
                    if stream.scalar.is_none() && values.starts_with(b"gap/") {
                        let label = String::from_utf8_lossy(&values);
                        samples.gaps.push((time_s, label.into()));
                    }
                }
                chunks.require_end()?;
            }
            _ => {}
        }
        Ok(samples)
    }

    fn add(&mut self, id: u32, mut samples: ChunkSamples) {
        if let Some((_, extent)) = self.streams.iter_mut().find(|(stream, _)| stream.id == id) {
            extent.add(&samples.times_s);
        }
        self.gaps.append(&mut samples.gaps);
        if id == SIGNAL_STREAM {
            self.stamps.extend(samples.times_s);
            (self.stamps).drain(..self.stamps.len().saturating_sub(STAMPS_KEPT));
        }
    }
}

#[derive(Default)]
struct ChunkSamples {
    times_s: Vec<f64>,
    gaps: Vec<(f64, String)>,
}
