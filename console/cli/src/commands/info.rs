//! `inion info`.

use std::{path::PathBuf, sync::Arc};

use anyhow::Result;
use inion_recordings::{Progress, ReadOptions, Summary};

use crate::print;

/// The rarer labels are left to `--json`.
const MAX_LABELS: usize = 30;

#[derive(clap::Args)]
pub struct Arguments {
    /// EDF, BDF, GDF, BrainVision, XDF, EEGLAB, FIF, BCI2000, a table of samples, or a session's
    /// folder
    file: PathBuf,
    #[command(flatten)]
    read: ReadOptions,
}

pub fn run(arguments: Arguments, json: bool) -> Result<()> {
    let summary = {
        let options = with_progress_bar(&arguments.read);
        let mut recording = inion_recordings::open(&arguments.file, &options)?;
        inion_recordings::summarise(recording.as_mut(), &options.progress)?
    };
    summary.warnings.iter().for_each(|text| print::warn(text));
    if json {
        return print::json(&summary);
    }
    show(&summary);
    Ok(())
}

/// The bar is cleared when the options are dropped.
pub fn with_progress_bar(options: &ReadOptions) -> ReadOptions {
    let bar = Arc::new(print::Progress::new());
    ReadOptions {
        progress: Progress::new(move |work, share| bar.show(work, share)),
        ..options.clone()
    }
}

fn show(summary: &Summary) {
    let Summary {
        format,
        rate_hz,
        samples,
        duration_s,
        ..
    } = summary;
    let n_channels = summary.channels.len();
    print::text(&format!(
        "{format}: {n_channels} channels at {rate_hz} Hz, {samples} samples ({duration_s:.1} s)"
    ));
    if let Some(start) = &summary.start {
        print::text(&format!("began {}", start.replace('T', " ")));
    }
    if summary.simulated {
        print::text("SIMULATED signal");
    }
    summary.notes.iter().for_each(|note| print::text(note));

    if !summary.streams.is_empty() {
        let rows = summary.streams.iter().map(|stream| {
            vec![
                stream.id.to_string(),
                stream.name.clone(),
                stream.kind.clone(),
                stream.channels.to_string(),
                stream.rate_hz.to_string(),
                stream.samples.to_string(),
                stream.role.into(),
            ]
        });
        print::text(" ");
        print::table(
            &[
                "stream", "name", "type", "channels", "Hz", "samples", "read as",
            ],
            rows,
        );
    }

    let rows = summary.channels.iter().map(|channel| {
        let figures = [
            channel.mean_uv,
            channel.std_uv,
            channel.min_uv,
            channel.max_uv,
        ];
        let words = [
            channel.name.clone(),
            channel.kind.into(),
            channel.unit.clone(),
        ];
        let bad = if channel.bad { "; marked as bad" } else { "" };
        let reason = format!("{}{bad}", channel.reason);
        let cells = words.into_iter().chain(figures.map(figure));
        cells.chain([reason]).collect()
    });
    let titles = ["mean", "deviation", "least", "most"].map(|title| format!("{title:>10}"));
    let titles = ["channel", "kind", "unit"]
        .into_iter()
        .chain(titles.iter().map(String::as_str))
        .chain(["why this kind"]);
    print::text(" ");
    print::table(&titles.collect::<Vec<_>>(), rows);

    let mut events: Vec<_> = summary.events.iter().collect();
    events.sort_by_key(|&(_, &count)| std::cmp::Reverse(count));
    events.truncate(MAX_LABELS);
    events.sort();
    print::text(" ");
    if events.is_empty() {
        return print::text("no events");
    }
    let rows = events
        .iter()
        .map(|(label, count)| vec![format!("{count:>5}"), format!("{label:.70}")]);
    print::table(&["count", "event"], rows);
    if summary.events.len() > MAX_LABELS {
        print::text(&format!(
            "and {} rarer labels, listed with --json",
            summary.events.len() - MAX_LABELS
        ));
    }
}

fn figure(value: f64) -> String {
    match value == 0.0 || (0.01..1e7).contains(&value.abs()) {
        true => format!("{value:>10.2}"),
        false => format!("{value:>10.1e}"),
    }
}
