//! A copy of a torn file that every XDF reader can open.

use std::collections::BTreeSet;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use anyhow::{Context, Result};

use super::chunks::{Chunk, Chunks};
use super::own_markers::void_cues;
use super::survey::{Found, Survey};
use super::{MAGIC, SESSION_MARKERS, encode, tag};
use crate::{Event, Header, Progress, labels};

/// The chunks before the first sample, with which any later chunks make a file that can be read.
pub(crate) fn head(path: &Path) -> Result<Vec<u8>> {
    let read = || -> Result<Vec<u8>> {
        let (mut chunks, mut end) = (Chunks::open(path)?, Chunks::FIRST);
        while let Some(chunk) = chunks.at(end)?
            && matches!(chunk.tag, tag::FILE_HEADER | tag::STREAM_HEADER)
        {
            end = chunk.end;
        }
        let mut head = Vec::new();
        crate::open_file(path)?.take(end).read_to_end(&mut head)?;
        Ok(head)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// A session's marker stream, in which a void trial still has its cue.
struct OwnMarkers<'a> {
    found: &'a Found,
    /// By the bits of their time stamps.
    void_cues: BTreeSet<(u64, String)>,
    /// The stamp of a cue that a kill cut off before it could be marked void.
    unfinished_at: Option<f64>,
}

impl<'a> OwnMarkers<'a> {
    fn of(survey: &'a Survey, events: &[Event]) -> Option<Self> {
        let mut streams = survey.streams.iter();
        let found = streams.find(|found| found.stream.name == SESSION_MARKERS)?;
        let stamped = (found.markers.iter()).map(|(stamp, label)| (stamp.time.to_bits(), &**label));
        let void_cues = void_cues(stamped);
        let stored = |prefix: &'static str| {
            let markers = found.markers.iter();
            markers.filter(move |(_, label)| label.starts_with(prefix))
        };
        // The reader adds a void trial only for the last cue.
        let void_events = events.iter().filter(|one| one.label.starts_with("void/"));
        let last_cue_at = stored("cue/").map(|(stamp, _)| stamp.time).reduce(f64::max);
        Some(Self {
            found,
            void_cues,
            unfinished_at: last_cue_at.filter(|_| void_events.count() > stored("void/").count()),
        })
    }

    /// The chunk's markers for other programs, if it has any that belong to a void trial.
    fn changed(&self, chunk: &Chunk) -> Option<Vec<(f64, String)>> {
        let all = &self.found.markers;
        let [first, end] =
            [chunk.start, chunk.end].map(|at| all.partition_point(|(stamp, _)| stamp.place < at));
        let (mut markers, mut is_changed) = (Vec::new(), false);
        for (stamp, label) in &all[first..end] {
            if self
                .void_cues
                .contains(&(stamp.time.to_bits(), label.clone()))
            {
                is_changed = true;
            } else if let Some(class) = label.strip_prefix("cue/")
                && self.unfinished_at == Some(stamp.time)
            {
                is_changed = true;
                markers.push((stamp.time, labels::exported(&format!("void/{class}"))));
            } else if label.starts_with("void/") {
                is_changed = true;
                markers.push((stamp.time, labels::exported(&labels::imported(label))));
            } else {
                markers.push((stamp.time, label.clone()));
            }
        }
        is_changed.then_some(markers)
    }
}

/// Copies every sound chunk of every stream, and ends with one true footer for each. Only the
/// markers of void trials are changed, as in every export. `events` are the file's, as read.
pub(crate) fn repair(
    source: &Path,
    events: &[Event],
    out: &mut impl Write,
    progress: &Progress,
) -> Result<()> {
    let mut chunks = Chunks::open(source)?;
    let survey = Survey::take(&mut chunks, progress, &mut Header::default())?;
    let mut raw = crate::open_file(source)?;
    let mut counts = vec![0; survey.streams.len()];
    let own = OwnMarkers::of(&survey, events);
    out.write_all(MAGIC)?;

    let mut end = Chunks::FIRST;
    while let Some(chunk) = chunks.at_or_after(end)? {
        end = chunk.end;
        let is_sound = survey.damaged.binary_search(&chunk.start).is_err();
        let stream = survey
            .streams
            .iter()
            .position(|found| found.stream.id == chunk.id && found.header_end <= chunk.end);
        match (chunk.tag, stream) {
            _ if !is_sound => continue,
            (tag::SAMPLES, Some(stream))
                if let Some(markers) = own.as_ref().and_then(|own| own.changed(&chunk)) =>
            {
                let mut bytes = Vec::new();
                for (time, label) in &markers {
                    encode::text_sample(&mut bytes, chunk.id, *time, label);
                }
                counts[stream] += markers.len() as u64;
                out.write_all(&bytes)?;
                continue;
            }
            (tag::SAMPLES, Some(stream)) => counts[stream] += chunks.length()?,
            (tag::STREAM_HEADER, Some(stream))
                if survey.streams[stream].header_end == chunk.end => {}
            (tag::CLOCK_OFFSET, Some(_)) | (tag::FILE_HEADER | tag::BOUNDARY, _) => {}
            _ => continue,
        }
        raw.seek(SeekFrom::Start(chunk.start))?;
        io::copy(&mut (&raw).take(chunk.end - chunk.start), out)?;
        progress.report("Writing", end, chunks.file_bytes);
    }

    let mut footers = Vec::new();
    for (found, count) in survey.streams.iter().zip(counts) {
        encode::footer(
            &mut footers,
            found.stream.id,
            found.first_time,
            found.last_time,
            count,
        );
    }
    Ok(out.write_all(&footers)?)
}
