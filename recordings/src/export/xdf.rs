//! XDF: a repaired copy of an XDF file, or any other recording with its events as markers.

use std::io::Write;
use std::path::Path;

use anyhow::Result;

use super::Job;
use crate::xdf::encode::{self, Format, StreamInfo};
use crate::xdf::{self, SESSION_MARKERS};

pub(super) fn repair(job: &mut Job, source: &Path, path: &Path) -> Result<()> {
    let mut out = job.output.create(path)?;
    xdf::repair(source, &job.header.events, &mut out, job.progress)?;
    job.header.warnings.clear();
    Ok(out.flush()?)
}

pub(super) fn write(job: &mut Job, path: &Path) -> Result<()> {
    let mut out = job.output.create(path)?;
    let header = job.header.clone();
    let time = |sample: u64| sample as f64 / header.rate_hz;
    let signal = StreamInfo {
        name: "inion".into(),
        kind: "EEG".into(),
        rate_hz: header.rate_hz,
        channels: header.channels.clone(),
        description: [("simulated".into(), header.simulated.to_string())]
            .into_iter()
            .chain(header.polarity.elements())
            .collect(),
        ..StreamInfo::default()
    };
    let markers = StreamInfo {
        name: SESSION_MARKERS.into(),
        kind: "Markers".into(),
        format: Format::Text,
        ..StreamInfo::default()
    };

    let mut bytes = Vec::new();
    encode::file_header(
        &mut bytes,
        &header
            .start
            .map(|start| start.to_string())
            .unwrap_or_default(),
    );
    for (id, info) in [(1, &signal), (2, &markers)] {
        encode::stream_header(&mut bytes, id, info);
        encode::clock_offset(&mut bytes, id, 0.0, 0.0);
    }
    for event in &header.events {
        let label = match event.gap() {
            Some(_) => format!("{}/{}", event.label, event.n_samples),
            None => event.exported_label(),
        };
        encode::text_sample(&mut bytes, 2, time(event.sample), &label);
    }
    job.for_each_block(|first_sample, block| {
        let times: Vec<f64> = (first_sample..)
            .take(block.len() / header.channels.len())
            .map(time)
            .collect();
        encode::float_samples(&mut bytes, 1, &times, block);
        encode::boundary(&mut bytes);
        out.write_all(&bytes)?;
        bytes.clear();
        Ok(())
    })?;

    let [first, last] = [header.events.first(), header.events.last()]
        .map(|event| event.map_or(0.0, |event| time(event.sample)));
    encode::footer(
        &mut bytes,
        1,
        0.0,
        time(header.n_samples - 1),
        header.n_samples,
    );
    encode::footer(&mut bytes, 2, first, last, header.events.len() as u64);
    out.write_all(&bytes)?;
    Ok(out.flush()?)
}
