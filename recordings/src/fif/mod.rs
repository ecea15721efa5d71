//! Raw recordings in FIF, the format of MNE and Neuromag.

mod contents;

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use jiff::SignedDuration;
use jiff::civil::{DateTime, date};

use crate::channel::{Codes, Declared, Verdict};
use crate::decoder::{BLOCK_VALUES, Decoder, Opened};
use crate::scalar::Scalar;
use crate::{ChannelKind, Event, Header, ReadOptions};
use contents::{ChannelInfo, Contents, MAX_BUFFERS};

const MAX_FILES: usize = 100;
/// Skipped samples take no room in the file, so their number is limited by that of the others.
const MAX_SKIPPED_PER_STORED: u64 = 100;

pub(crate) fn recognises(start: &[u8]) -> bool {
    start.starts_with(b"\0\0\0\x64\0\0\0\x1f")
}

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Opened> {
    let file = crate::open_file(path)?;
    let contents = Contents::read(&file)?;
    ensure!(
        !contents.buffers.is_empty() && !contents.channels.is_empty(),
        "it is a FIF file without a raw recording, as are those of epochs and averages: save \
         the continuous signal with MNE's `raw.save`"
    );
    let stated_hz = contents.rate_hz.or(options.rate_hz);
    let stated_hz = stated_hz.context("it states no rate: give one with --rate")?;
    let mut header = Header {
        format: "FIF".into(),
        rate_hz: options.rate_hz.unwrap_or(stated_hz),
        ..Header::default()
    };
    if contents.has_previous_file {
        header.warn("it is a later part of a split recording: open the first part to read all");
    }
    if contents.has_projectors {
        header.note("its projectors, such as an average reference, are not applied");
    }

    let mut samples = Samples {
        gains: contents.channels.iter().map(|it| it.gain).collect(),
        ..Samples::default()
    };
    let n_before = samples.add_file(file, &contents, &mut header)?;
    samples.add_later_files(path, &contents, &mut header)?;
    let n_stored = samples.spans.iter().filter(|span| span.stored.is_some());
    let n_stored: u64 = n_stored.map(|span| span.n_samples).sum();
    ensure!(
        header.n_samples - n_stored <= MAX_SKIPPED_PER_STORED * n_stored,
        "it skips over {MAX_SKIPPED_PER_STORED} times as many samples as it stores"
    );

    // Times count from the start of the measurement, which a cropped file no longer holds.
    let first_sample = f64::from(contents.first_sample) + n_before as f64;
    header.start = start_of(&contents, first_sample / stated_hz);
    let mut joints = Vec::new();
    let times = contents.onsets_s.iter().zip(&contents.ends_s);
    for ((onset_s, end_s), label) in times.zip(&contents.labels) {
        let position = onset_s * stated_hz - first_sample;
        let event = Event::near(position, (end_s - onset_s) * stated_hz, label);
        if label == "EDGE boundary" && (1..header.n_samples).contains(&event.sample) {
            joints.push(event.sample);
        }
        header.add_event(event);
    }
    let channels = contents.channels.iter().map(|it| channel(it, &contents));
    Ok(Opened {
        joints,
        ..Opened::new(header, channels.collect(), samples)
    })
}

fn channel(info: &ChannelInfo, contents: &Contents) -> Declared {
    let kind = match info.kind {
        2 => ChannelKind::Eeg,
        3 => ChannelKind::Trigger,
        202 => ChannelKind::Eog,
        302 => ChannelKind::Emg,
        402 => ChannelKind::Ecg,
        _ => ChannelKind::Other,
    };
    let unit = match info.unit {
        107 => "V",
        112 => "T",
        201 => "T/m",
        _ => "",
    };
    let is_sum = |name: &str| ["STI 014", "STI014", "STI101"].contains(&name);
    let is_line = kind == ChannelKind::Trigger
        && info.name.replace(' ', "").starts_with("STI0")
        && !is_sum(&info.name)
        && contents.channels.iter().any(|other| is_sum(&other.name));
    let reason = "a single trigger line, which another channel sums up";
    Declared {
        kind: Some(kind),
        settled: is_line.then(|| Verdict::new(ChannelKind::Other, reason)),
        is_bad: contents.bad_channels.contains(&info.name),
        codes: Codes::Rounded,
        ..Declared::new(&info.name, if is_line { "" } else { unit })
    }
}

/// In UTC, as FIF knows no other zone.
fn start_of(contents: &Contents, offset_s: f64) -> Option<DateTime> {
    let (seconds, micros) = contents.date.filter(|&(seconds, _)| seconds > 0)?;
    let micros = i64::from(micros).checked_add((offset_s * 1e6).round() as i64)?;
    let elapsed = SignedDuration::from_secs(seconds.into()) + SignedDuration::from_micros(micros);
    date(1970, 1, 1).at(0, 0, 0, 0).checked_add(elapsed).ok()
}

/// Consecutive samples.
struct Span {
    n_samples: u64,
    /// The file, the offset in it and the type; none for samples that were skipped.
    stored: Option<(usize, u64, Scalar)>,
}

#[derive(Default)]
struct Samples {
    files: Vec<File>,
    spans: Vec<Span>,
    gains: Vec<f64>,
    /// The current span, and how many of its samples have been read.
    position: (usize, u64),
}

impl Samples {
    /// Adds to the header's length. Returns how many samples were skipped before the very first.
    fn add_file(&mut self, file: File, contents: &Contents, header: &mut Header) -> Result<u64> {
        if contents.is_cut_short {
            header.warn("the file is cut short: its whole samples were read");
        }
        let mut n_before = 0;
        for buffer in &contents.buffers {
            let n_samples = buffer.n_bytes / (self.gains.len() * buffer.scalar.width()) as u64;
            let n_skipped = buffer.n_skipped * n_samples;
            if self.spans.is_empty() {
                n_before = n_skipped;
            } else if n_skipped > 0 {
                header.add_event(Event::lost(header.n_samples, n_skipped));
                self.add_span(n_skipped, None, header);
            }
            let stored = (self.files.len(), buffer.offset, buffer.scalar);
            self.add_span(n_samples, Some(stored), header);
        }
        ensure!(
            self.spans.len() <= 2 * MAX_BUFFERS,
            "it has over {MAX_BUFFERS} buffers"
        );
        self.files.push(file);
        Ok(n_before)
    }

    fn add_span(
        &mut self,
        n_samples: u64,
        stored: Option<(usize, u64, Scalar)>,
        header: &mut Header,
    ) {
        header.n_samples = header.n_samples.saturating_add(n_samples);
        self.spans
            .extend((n_samples > 0).then_some(Span { n_samples, stored }));
    }

    /// MNE splits a recording at 2 GB. The parts are sought only in the first one's folder.
    fn add_later_files(
        &mut self,
        first: &Path,
        contents: &Contents,
        header: &mut Header,
    ) -> Result<()> {
        let (mut next, mut seen) = (contents.next_file.clone(), vec![first.to_owned()]);
        while let Some(name) = next {
            let path = first.with_file_name(name.rsplit(['/', '\\']).next().unwrap_or_default());
            if !path.is_file() || seen.contains(&path) {
                header.warn(format!(
                    "the recording goes on in `{name:.80}`, which is not in the same folder"
                ));
                break;
            }
            ensure!(seen.len() < MAX_FILES, "it has over {MAX_FILES} parts");
            let file = crate::open_file(&path)?;
            let part = Contents::read(&file).with_context(|| format!("in {}", path.display()))?;
            let gains = |it: &Contents| Vec::from_iter(it.channels.iter().map(|it| it.gain));
            ensure!(
                gains(&part) == gains(contents),
                "its next part, {}, has other channels",
                path.display()
            );
            self.add_file(file, &part, header)?;
            seen.push(path);
            next = part.next_file;
        }
        Ok(())
    }
}

impl Decoder for Samples {
    fn decode(&mut self, block: &mut Vec<f32>) -> Result<()> {
        let ((index, done), n_channels) = (self.position, self.gains.len());
        let Some(span) = self.spans.get(index) else {
            return Ok(());
        };
        let count = (span.n_samples - done).min((BLOCK_VALUES / n_channels) as u64);
        match span.stored {
            Some((file, offset, scalar)) => {
                let sample_bytes = (n_channels * scalar.width()) as u64;
                let mut bytes = vec![0; (count * sample_bytes) as usize];
                self.files[file].read_exact_at(&mut bytes, offset + done * sample_bytes)?;
                scalar.extend_scaled(&bytes, &self.gains, block);
            }
            None => block.resize(count as usize * n_channels, f32::NAN),
        }
        self.position = match done + count == span.n_samples {
            true => (index + 1, 0),
            false => (index, done + count),
        };
        Ok(())
    }

    fn rewind(&mut self) -> Result<()> {
        self.position = (0, 0);
        Ok(())
    }

    fn scale(&mut self, factors: &[f64]) {
        for (gain, factor) in self.gains.iter_mut().zip(factors) {
            *gain *= factor;
        }
    }
}
