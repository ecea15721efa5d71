//! BrainVision Core Data Format 1.0, with 32-bit floats: nothing is rounded or padded.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::Job;
use crate::brainvision::{SIMULATED, WRITTEN_BY_INION};
use crate::channel::MICROVOLTS;
use crate::{Channel, Header};

pub(super) fn write(job: &mut Job, path: &Path) -> Result<()> {
    let mut base = path.to_owned();
    if path
        .extension()
        .is_some_and(|extension| extension == "vhdr" || extension == "eeg" || extension == "vmrk")
    {
        base.set_extension("");
    }
    ensure!(
        !path.is_dir(),
        "it is a folder: --out needs the name of a file, such as {}",
        path.join("eeg.vhdr").display()
    );
    let name = base
        .file_name()
        .and_then(|name| name.to_str())
        .filter(|name| !name.contains(char::is_control));
    let name =
        name.context("BrainVision files name each other, so their name must be plain text")?;

    job.output.write(
        &base.with_added_extension("vhdr"),
        &header_text(&job.header, name),
    )?;
    job.output.write(
        &base.with_added_extension("vmrk"),
        &marker_text(&job.header, name),
    )?;
    let mut out = job.output.create(&base.with_added_extension("eeg"))?;
    job.for_each_block(|_, block| {
        let bytes: Vec<u8> = block.iter().flat_map(|value| value.to_le_bytes()).collect();
        Ok(out.write_all(&bytes)?)
    })?;
    Ok(out.flush()?)
}

/// The unit as BrainVision and BIDS write it.
pub(super) fn unit_of(channel: &Channel) -> &str {
    match channel.unit.as_str() {
        MICROVOLTS => "µV",
        "" => "n/a",
        unit => unit,
    }
}

fn field(text: &str) -> String {
    text.replace(',', "\\1")
}

fn header_text(header: &Header, name: &str) -> String {
    let mut lines = vec![
        "Brain Vision Data Exchange Header File Version 1.0".to_owned(),
        WRITTEN_BY_INION.into(),
    ];
    lines.extend(header.simulated.then(|| SIMULATED.into()));
    lines.extend([
        "\n[Common Infos]\nCodepage=UTF-8".into(),
        format!("DataFile={name}.eeg\nMarkerFile={name}.vmrk"),
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED".into(),
        format!("NumberOfChannels={}", header.channels.len()),
        format!("SamplingInterval={}", 1e6 / header.rate_hz),
        "\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32".into(),
        "\n[Channel Infos]".into(),
    ]);
    for (index, channel) in header.channels.iter().enumerate() {
        lines.push(format!(
            "Ch{}={},,1,{}",
            index + 1,
            field(&channel.name),
            field(unit_of(channel))
        ));
    }
    lines.push("\n[Comment]\n".into());
    lines.join("\n")
}

fn marker_text(header: &Header, name: &str) -> String {
    let date = header
        .start
        .map(|start| start.strftime(",%Y%m%d%H%M%S%6f").to_string());
    let mut lines = vec![
        "Brain Vision Data Exchange Marker File, Version 1.0".to_owned(),
        format!("\n[Common Infos]\nCodepage=UTF-8\nDataFile={name}.eeg"),
        format!(
            "\n[Marker Infos]\nMk1=New Segment,,1,1,0{}",
            date.unwrap_or_default()
        ),
    ];
    let classes: BTreeSet<&str> = (header.events.iter())
        .filter_map(|event| event.label.strip_prefix("cue/"))
        .collect();
    for (index, event) in header.events.iter().enumerate() {
        // MNE joins type and description with a slash, so `cue/left` comes back as it is.
        let label = event.exported_label();
        let is_plain = |part: &str| !part.is_empty() && part == part.trim();
        let parts = label.split_once('/').filter(|&(kind, description)| {
            is_plain(kind)
                && is_plain(description)
                && kind != "Comment"
                // EEGLAB names an event by its description alone, and a note is no cue.
                && !(kind == "note" && classes.contains(description))
                && !kind.eq_ignore_ascii_case("New Segment")
        });
        let (kind, description) = parts.unwrap_or(("Comment", &label));
        let size = if event.gap().is_some() {
            event.n_samples
        } else {
            event.n_samples.max(1)
        };
        lines.push(format!(
            "Mk{}={},{},{},{size},0",
            index + 2,
            field(kind),
            field(description),
            event.sample + 1
        ));
    }
    lines.join("\n") + "\n"
}
