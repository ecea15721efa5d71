//! XDF, the container of LabRecorder and of inion's own sessions.

mod chunks;
mod clock;
pub mod encode;
mod extent;
mod follower;
mod markers;
mod own_markers;
mod repair;
mod stream;
mod survey;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

pub use extent::{Extent, StreamExtent};
pub use follower::Follower;
pub(crate) use markers::SESSION_MARKERS;
pub(crate) use repair::{head, repair};

use crate::channel::{Declared, Verdict};
use crate::decoder::{BLOCK_VALUES, Decoder, Opened};
use crate::events::{EventList, Usage};
use crate::header::MAX_EVENTS;
use crate::scalar::Scalar;
use crate::{Header, ReadOptions, StreamSummary};
use chunks::{Chunks, Samples};
use survey::{Found, Survey};

pub(crate) const MAGIC: &[u8] = b"XDF:";
const BOUNDARY: [u8; 16] = 0x43a5_46dc_cbf5_410f_b30e_d546_7383_cbe4_u128.to_be_bytes();

mod tag {
    pub const FILE_HEADER: u16 = 1;
    pub const STREAM_HEADER: u16 = 2;
    pub const SAMPLES: u16 = 3;
    pub const CLOCK_OFFSET: u16 = 4;
    pub const BOUNDARY: u16 = 5;
    pub const FOOTER: u16 = 6;
}

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Opened> {
    let mut header = Header {
        format: "XDF".into(),
        ..Header::default()
    };
    let mut chunks = Chunks::open(path)?;
    let streams = Survey::take(&mut chunks, &options.progress, &mut header)?.streams;
    let (signal, scalar) = choose(&streams, options, &mut header)?;
    // The file may be growing, so every pass stops where the first one did.
    let samples = || -> Result<Samples> {
        let mut again = Chunks::open(path)?;
        again.file_bytes = chunks.file_bytes;
        Ok(Samples::new(
            again,
            signal.stream.clone(),
            signal.header_end,
        ))
    };

    header.n_samples = signal.n_samples;
    header.simulated = signal.stream.simulated;
    header.rate_hz = rate_of(signal, options, &mut header)?;
    let is_own = signal.stream.id == 1 && signal.stream.is_own_signal();
    let settle = |channel: &Declared| Declared {
        settled: channel.kind.filter(|_| is_own).map(Verdict::recorded),
        ..channel.clone()
    };
    let channels: Vec<Declared> = signal.stream.channels.iter().map(settle).collect();
    if is_own {
        let names = Vec::from_iter(channels.iter().map(|channel| channel.name.as_str()));
        let unstated = || crate::Polarity::of_unstated(path, &signal.stream.device, &names);
        header.polarity = signal.stream.polarity.clone().unwrap_or_else(unstated);
    }

    let mut lists = Vec::new();
    for found in &streams {
        let role = match found.stream.id == signal.stream.id {
            true => "signal",
            false if found.stream.carries_markers() => "events",
            false => "unused",
        };
        header.streams.push(summary(found, role));
        if role != "events" || found.markers.is_empty() {
            continue;
        }
        let usage = if markers::are_own(found, signal) {
            markers::add_own(found, signal, samples()?, path, &mut header)?;
            Usage::Verbatim
        } else {
            markers::add_foreign(found, signal, &mut header);
            Usage::Always
        };
        let name = list_name(found, &streams);
        let n_kept: usize = lists.iter().map(|it: &EventList| it.events.len()).sum();
        let mut events = std::mem::take(&mut header.events);
        events.truncate((4 * MAX_EVENTS).saturating_sub(n_kept));
        lists.push(EventList::new(name, events, usage));
        if found.markers_left_out {
            header.warn(format!(
                "only the first {} markers of `{}` were read",
                found.markers.len(),
                found.stream.name
            ));
        }
    }
    let joints = signal.timeline.segments.iter().skip(1);
    let decoder = Signal {
        samples: samples()?,
        scalar,
        factors: vec![1.0; channels.len()],
    };
    Ok(Opened {
        lists,
        joints: joints.map(|segment| segment.first_sample).collect(),
        ..Opened::new(header, channels, decoder)
    })
}

/// What `--events` calls a stream: its name, and its id if another stream has that name too.
fn list_name(found: &Found, streams: &[Found]) -> String {
    let stream = &found.stream;
    let namesakes = streams.iter().filter(|it| it.stream.name == stream.name);
    match namesakes.count() {
        1 => stream.name.clone(),
        _ => format!("{}-{}", stream.name, stream.id),
    }
}

fn summary(found: &Found, role: &'static str) -> StreamSummary {
    StreamSummary {
        id: found.stream.id,
        name: found.stream.name.clone(),
        kind: found.stream.kind.clone(),
        channels: found.stream.channels.len(),
        rate_hz: found.stream.rate_hz,
        samples: found.n_samples,
        role,
    }
}

/// The stream that `--stream` names; otherwise the largest one, EEG and regular ones first.
fn choose<'a>(
    streams: &'a [Found],
    options: &ReadOptions,
    header: &mut Header,
) -> Result<(&'a Found, Scalar)> {
    let numeric = || {
        streams
            .iter()
            .filter_map(|found| Some((found, found.stream.scalar?)))
    };
    let names: Vec<String> = numeric()
        .map(|(found, _)| format!("`{}` (id {})", found.stream.name, found.stream.id))
        .collect();
    ensure!(
        !names.is_empty(),
        "it holds no stream of numbers{}",
        header
            .warnings
            .iter()
            .map(|warning| format!("; {warning}"))
            .collect::<String>()
    );

    let wanted = |found: &Found| {
        let stream = &found.stream;
        options.stream.as_ref().is_none_or(|wanted| {
            [&stream.name, &stream.kind, &stream.id.to_string()]
                .iter()
                .any(|name| name.eq_ignore_ascii_case(wanted))
        })
    };
    let merit = |found: &Found| {
        let is_eeg = found.stream.kind.eq_ignore_ascii_case("eeg");
        (
            found.n_samples > 0 && !found.stream.carries_markers() && found.stream.rate_hz > 0.0,
            is_eeg,
            found.stream.rate_hz > 0.0,
        )
    };
    let candidates = || numeric().filter(|(found, _)| wanted(found));
    let size = |found: &Found| found.n_samples * found.stream.channels.len() as u64;
    // Reversed, so that the first of equals wins.
    let Some(best) = candidates()
        .rev()
        .max_by_key(|(found, _)| (merit(found), size(found)))
    else {
        bail!(
            "--stream `{}` is none of its streams of numbers: {}",
            options.stream.as_deref().unwrap_or_default(),
            names.join(", ")
        );
    };
    if candidates()
        .filter(|(found, _)| merit(found) == merit(best.0))
        .count()
        > 1
    {
        header.warn(format!(
            "stream {} was read; --stream chooses among {}",
            best.0.stream.id,
            names.join(", ")
        ));
    }
    Ok(best)
}

fn rate_of(signal: &Found, options: &ReadOptions, header: &mut Header) -> Result<f64> {
    if let Some(rate_hz) = options.rate_hz {
        return Ok(rate_hz);
    }
    let (declared_hz, observed) = (signal.stream.rate_hz, signal.timeline.observed_rate());
    if declared_hz == 0.0 {
        let (rate_hz, _) =
            observed.context("its stream has no regular rate: give one with --rate")?;
        header.warn(format!(
            "the stream has no regular rate: its mean of {rate_hz:.3} Hz is used; \
             --rate sets another"
        ));
        return Ok(rate_hz);
    }
    if let Some((observed_hz, seconds)) = observed
        && seconds > 5.0
        && (observed_hz / declared_hz - 1.0).abs() > 0.01
    {
        header.warn(format!(
            "the stream declares {declared_hz} Hz but its time stamps show \
             {observed_hz:.2} Hz: samples were lost, or --rate should correct it"
        ));
    }
    Ok(declared_hz)
}

struct Signal {
    samples: Samples,
    scalar: Scalar,
    factors: Vec<f64>,
}

impl Decoder for Signal {
    fn scale(&mut self, factors: &[f64]) {
        self.factors = factors.into();
    }

    fn rewind(&mut self) -> Result<()> {
        self.samples.rewind();
        Ok(())
    }

    fn decode(&mut self, block: &mut Vec<f32>) -> Result<()> {
        while block.len() < BLOCK_VALUES && self.samples.advance()? {
            (self.scalar).extend_scaled(&self.samples.values, &self.factors, block);
        }
        Ok(())
    }
}
