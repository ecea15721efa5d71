//! The first pass through an XDF file: its streams, their clocks and their markers.

use std::io;

use anyhow::{Result, ensure};

use super::chunks::{Chunk, Chunks, intact};
use super::clock::{Stamp, Timeline};
use super::stream::{Stream, start_of};
use super::tag;
use crate::header::MAX_EVENTS;
use crate::triggers::one_hot_labels;
use crate::{Header, Progress, text};

const MAX_STREAMS: usize = 256;
/// The most text that is kept of one stream's markers.
const MAX_MARKER_BYTES: usize = 16 << 20;

pub(super) struct Found {
    pub stream: Stream,
    pub header_end: u64,
    pub n_samples: u64,
    pub first_time: f64,
    pub last_time: f64,
    pub timeline: Timeline,
    pub offsets: Vec<(Stamp, f64)>,
    pub markers: Vec<(Stamp, String)>,
    pub markers_left_out: bool,
    marker_bytes: usize,
    /// Its last chunk is a footer.
    pub closed: bool,
}

#[derive(Default)]
pub(super) struct Survey {
    pub streams: Vec<Found>,
    /// Where the chunks begin that are framed well but damaged inside.
    pub damaged: Vec<u64>,
}

impl Survey {
    /// Puts the start time and warnings about damage into `header`.
    pub fn take(chunks: &mut Chunks, progress: &Progress, header: &mut Header) -> Result<Self> {
        let mut survey = Self::default();
        let (mut end, mut skipped_bytes) = (Chunks::FIRST, 0);
        while let Some(chunk) = chunks.at_or_after(end)? {
            skipped_bytes += chunk.start - end;
            if chunk.end >> 20 != end >> 20 {
                progress.report("Reading time stamps", chunk.end, chunks.file_bytes);
            }
            end = chunk.end;
            if intact(survey.visit(chunk, chunks, header))?.is_none() {
                survey.damaged.push(chunk.start);
                skipped_bytes += chunk.end - chunk.start;
            }
            ensure!(
                survey.streams.len() <= MAX_STREAMS,
                "it has more than {MAX_STREAMS} streams"
            );
            ensure!(
                survey.damaged.len() <= MAX_EVENTS,
                "more than {MAX_EVENTS} of its chunks are damaged"
            );
        }

        if skipped_bytes > 0 {
            header.warn(format!(
                "the file is damaged: up to {skipped_bytes} bytes within it were skipped"
            ));
        }
        if end < chunks.file_bytes {
            header.warn(format!(
                "the file is cut short: its last {} bytes are no whole chunk; `inion \
                 export --to xdf` writes a repaired copy",
                chunks.file_bytes - end
            ));
        } else if survey.streams.iter().any(|found| !found.closed) {
            header.warn(
                "the file has no footer: it is still being recorded, or was not stopped cleanly",
            );
        }
        Ok(survey)
    }

    fn visit(&mut self, chunk: Chunk, chunks: &mut Chunks, header: &mut Header) -> io::Result<()> {
        let found = self
            .streams
            .iter_mut()
            .find(|found| found.stream.id == chunk.id);
        match (chunk.tag, found) {
            (tag::FILE_HEADER, _) => header.start = header.start.or(start_of(&chunks.text()?)),
            (tag::STREAM_HEADER, None) => match Stream::parse(chunk.id, &chunks.text()?) {
                Ok(stream) => self.streams.push(Found::new(stream, chunk.end)),
                Err(error) => {
                    if header.warnings.len() < MAX_STREAMS {
                        header.warn(format!("stream {} was left out: {error:#}", chunk.id));
                    }
                    return Err(io::ErrorKind::InvalidData.into());
                }
            },
            (tag::SAMPLES, Some(found)) => found.add_samples(chunks, chunk.start)?,
            (tag::CLOCK_OFFSET, Some(found)) => {
                let stamp = Stamp {
                    time: chunks.time()?,
                    place: chunk.start,
                };
                let offset = chunks.time()?;
                if found.offsets.len() < MAX_EVENTS {
                    found.offsets.push((stamp, offset));
                }
            }
            (tag::FOOTER, Some(found)) => found.closed = true,
            _ => {}
        }
        Ok(())
    }
}

impl Found {
    fn new(stream: Stream, header_end: u64) -> Self {
        Self {
            stream,
            header_end,
            n_samples: 0,
            first_time: 0.0,
            last_time: 0.0,
            timeline: Timeline::default(),
            offsets: Vec::new(),
            markers: Vec::new(),
            markers_left_out: false,
            marker_bytes: 0,
            closed: false,
        }
    }

    fn add_samples(&mut self, chunks: &mut Chunks, place: u64) -> io::Result<()> {
        self.closed = false;
        let carries_markers = self.stream.carries_markers();
        let (mut values, mut previous) = (Vec::new(), Vec::new());
        for _ in 0..chunks.length()? {
            chunks.sample(&self.stream, &mut self.last_time, &mut values)?;
            let stamp = Stamp {
                time: self.last_time,
                place,
            };
            if self.n_samples == 0 {
                self.first_time = stamp.time;
            }
            if self.stream.scalar.is_some() {
                self.timeline
                    .push(self.n_samples, stamp, self.stream.rate_hz);
            }
            if carries_markers {
                self.add_marker(stamp, &values, &mut previous);
            }
            self.n_samples += 1;
        }
        Ok(())
    }

    fn add_marker(&mut self, stamp: Stamp, values: &[u8], previous: &mut Vec<u8>) {
        // A sampled trigger line repeats its level; only changes are kept.
        let sampled = self.stream.scalar.is_some() && self.stream.rate_hz > 0.0;
        if sampled && values == previous {
            return;
        }
        values.clone_into(previous);
        let label = match self.stream.scalar {
            // Brain Products' sampled marker streams are empty on most samples.
            None if values.trim_ascii().is_empty() => return,
            None => text::from_bytes(values).into_owned(),
            Some(scalar) if self.stream.is_one_hot() => {
                let names = Vec::from_iter(self.stream.channels.iter().map(|it| &it.name));
                let cells = values.chunks(scalar.width()).map(|cell| scalar.value(cell));
                for (label, _) in one_hot_labels(&names, &cells.collect::<Vec<_>>()) {
                    self.keep_marker(stamp, label);
                }
                return;
            }
            Some(scalar) => {
                let codes = values
                    .chunks(scalar.width())
                    .map(|code| scalar.value(code).to_string());
                codes.collect::<Vec<_>>().join(" ")
            }
        };
        if sampled && self.markers.last().is_some_and(|(_, last)| *last == label) {
            return;
        }
        self.keep_marker(stamp, label);
    }

    fn keep_marker(&mut self, stamp: Stamp, label: String) {
        self.marker_bytes += label.len();
        if self.markers.len() < MAX_EVENTS && self.marker_bytes < MAX_MARKER_BYTES {
            self.markers.push((stamp, label));
        } else {
            self.markers_left_out = true;
        }
    }
}
