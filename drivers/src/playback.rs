//! A recording as a source, with its events as markers.

use std::path::Path;

use anyhow::Result;
use inion_recordings::{Event, Gap, GapKind, ReadOptions, Recording, Span};

use crate::{Reading, Source, SourceChannel, Stream};

pub struct Playback {
    stream: Stream,
    recording: Box<dyn Recording>,
    index: u64,
    n_events_told: usize,
    n_warnings_told: usize,
}

impl Playback {
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self> {
        let recording = inion_recordings::open(path, options)?;
        let header = recording.header();
        let name = path.file_name().unwrap_or(path.as_os_str());
        let channels = header.channels.iter();
        let stream = Stream {
            description: format!("{} file {}", header.format, name.display()),
            rate_hz: header.rate_hz,
            channels: channels
                .map(|channel| {
                    SourceChannel::new(&channel.name, header.usable_kind(channel), &channel.unit)
                })
                .collect(),
            polarity: header.polarity.clone(),
            live: false,
            simulated: header.simulated,
            measures_impedance: false,
        };
        Ok(Self {
            stream,
            recording,
            index: 0,
            n_events_told: 0,
            n_warnings_told: 0,
        })
    }
}

impl Source for Playback {
    fn stream(&self) -> &Stream {
        &self.stream
    }

    fn event_labels(&self) -> Option<Vec<&str>> {
        let events = self.recording.header().events.iter();
        Some(events.map(|event| event.label.as_str()).collect())
    }

    fn read(&mut self, n_samples: usize) -> Result<Vec<Reading>> {
        let mut samples = Vec::new();
        let n_read = self.recording.read(n_samples, &mut samples)?;
        self.index += n_read as u64;
        let has_ended = n_read < n_samples;

        let header = self.recording.header();
        let warnings = header.warnings.iter().skip(self.n_warnings_told);
        let mut readings: Vec<Reading> = warnings.cloned().map(Reading::Remark).collect();
        self.n_warnings_told = header.warnings.len();

        let events = &header.events[self.n_events_told..];
        let n_due = events.partition_point(|event| has_ended || event.sample < self.index);
        readings.extend(events[..n_due].iter().map(reading));
        self.n_events_told += n_due;

        readings.extend((n_read > 0).then_some(Reading::Samples(samples)));
        readings.extend(has_ended.then_some(Reading::End));
        Ok(readings)
    }
}

fn reading(event: &Event) -> Reading {
    let kind = match event.gap() {
        Some("impedance") => GapKind::Impedance,
        Some("cut") => GapKind::Cut,
        Some(_) => GapKind::Lost,
        None => {
            return Reading::Marker {
                at: event.sample,
                label: event.label.clone(),
            };
        }
    };
    let span = Span::new(event.sample, event.sample.saturating_add(event.n_samples));
    Reading::Gap(Gap { span, kind })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markers_come_with_their_samples_and_the_end_comes_last() {
        let row = |index: u32| {
            let marker = if index == 4 { 7 } else { 0 };
            format!("{},{index},0,0,0,{marker}\n", f64::from(index) / 256.0)
        };
        let rows: String = (0..10).map(row).collect();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("muse.csv");
        std::fs::write(
            &path,
            format!("timestamps,TP9,AF7,AF8,TP10,Marker0\n{rows}"),
        )
        .unwrap();

        let mut source = Playback::open(&path, &ReadOptions::default()).unwrap();
        let n_channels = source.stream().channels.len();
        let readings = (0..3).flat_map(|_| source.read(4).unwrap());
        let told = readings.filter_map(|reading| match reading {
            Reading::Samples(values) => {
                Some(format!("{} from {}", values.len() / n_channels, values[0]))
            }
            Reading::Marker { at, label } => Some(format!("{label} at {at}")),
            Reading::End => Some("end".into()),
            _ => None,
        });
        assert_eq!(
            told.collect::<Vec<_>>(),
            ["4 from 0", "7 at 4", "4 from 4", "2 from 8", "end"]
        );
    }
}
