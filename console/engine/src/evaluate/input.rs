//! One recording of an evaluation: how it is named, and how its channels and events fit the plan.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};
use inion_api::{
    plugin::{Channel, Event, EventKind, Gap, GapKind, Span},
    text::printable,
};
use inion_recordings::{Header, Recording, SignConvention, negate};

use crate::{
    model::same_rate,
    plan::{self, Plan},
};

/// A file as it is named on the command line: `PATH`, `CLASS=PATH`, or `SESSION#1,3`.
#[derive(Clone, Debug, PartialEq)]
pub struct InputFile {
    pub path: PathBuf,
    /// The class of the whole file.
    pub class: Option<String>,
    /// Of a session's runs, only these give trials.
    pub runs: Option<Vec<usize>>,
}

impl InputFile {
    pub fn parse(argument: &str) -> Self {
        let whole = |path: &str| Self {
            path: path.into(),
            class: None,
            runs: None,
        };
        if Path::new(argument).exists() {
            return whole(argument);
        }
        if let Some((path, numbers)) = argument.rsplit_once('#')
            && let Ok(runs) = numbers.split(',').map(str::parse).collect()
        {
            return Self {
                runs: Some(runs),
                ..Self::parse(path)
            };
        }
        match argument.split_once('=') {
            Some((class, path)) if !class.contains('/') => Self {
                class: Some(printable(class)),
                ..whole(path)
            },
            _ => whole(argument),
        }
    }

    /// The same for every way of naming one recording.
    pub fn recording(&self) -> Option<PathBuf> {
        let in_session = self.path.join(inion_recordings::store::RECORDING);
        in_session.canonicalize().or(self.path.canonicalize()).ok()
    }
}

pub(super) fn channels_of(header: &Header) -> Vec<Channel> {
    header
        .channels
        .iter()
        .map(|channel| plan::channel(&channel.name, header.usable_kind(channel).word()))
        .collect()
}

/// For each of the plan's channels, its column in this file; none if the two are laid out alike.
fn columns_for(plan: &Plan, header: &Header) -> Result<Option<Vec<Option<usize>>>> {
    ensure!(
        same_rate(header.rate_hz, plan.rate_hz),
        "the rate is {} Hz, and the first file's is {} Hz; evaluate files of one rate together",
        header.rate_hz,
        plan.rate_hz
    );
    let channels = channels_of(header);
    if channels
        .iter()
        .map(|channel| &channel.name)
        .eq(plan.channels.iter().map(|channel| &channel.name))
    {
        return Ok(None);
    }
    let column =
        |(index, channel): (usize, &Channel)| match plan::find_channel(&channels, &channel.name) {
            Err(error) if plan.used.contains(&index) => {
                Err(anyhow!("{error} Choose shared channels with --channels"))
            }
            found => Ok(found.ok()),
        };
    plan.channels
        .iter()
        .enumerate()
        .map(column)
        .collect::<Result<_>>()
        .map(Some)
}

/// The samples of a file, in the plan's channels, with its chosen runs joined end to end.
pub(super) struct Excerpt {
    recording: Box<dyn Recording>,
    columns: Option<Vec<Option<usize>>>,
    spans: Vec<Span>,
    sign_convention: SignConvention,
    /// The file's next sample.
    position: u64,
}

impl Excerpt {
    pub fn new(
        recording: Box<dyn Recording>,
        file: &InputFile,
        plan: &Plan,
        sign_convention: SignConvention,
    ) -> Result<Self> {
        let header = recording.header();
        let (columns, mut spans) = (columns_for(plan, header)?, vec![Span::new(0, u64::MAX)]);
        if let Some(numbers) = &file.runs {
            let runs = runs_of(header);
            if let Some(missing) = numbers
                .iter()
                .find(|&&number| number == 0 || number > runs.len())
            {
                bail!("there is no run {missing}; the session has {}", runs.len());
            }
            spans = (1..)
                .zip(runs)
                .filter(|(number, _)| numbers.contains(number))
                .map(|(_, span)| span)
                .collect();
        }
        Ok(Self {
            recording,
            columns,
            spans,
            sign_convention,
            position: 0,
        })
    }

    /// Its markers and gaps, in order, as they fall when it is played from the sample `start`.
    pub fn events(&self, mut start: u64) -> Vec<Event> {
        let mut events = Vec::new();
        for span in &self.spans {
            let gap = |at, n_samples, kind| {
                EventKind::Gap(Gap {
                    span: Span::new(at, at + n_samples),
                    kind,
                })
            };
            if start > 0 {
                events.push(Event {
                    at: start,
                    what: gap(start, 0, GapKind::Cut),
                });
            }
            for event in self
                .recording
                .header()
                .events
                .iter()
                .filter(|event| (span.start..span.end).contains(&event.sample))
            {
                let at = start + (event.sample - span.start);
                let what = match event.gap() {
                    Some("lost") => gap(at, event.n_samples, GapKind::Lost),
                    Some("impedance") => gap(at, event.n_samples, GapKind::Impedance),
                    Some("cut") => gap(at, 0, GapKind::Cut),
                    _ => EventKind::Marker(printable(&event.label)),
                };
                events.push(Event { at, what });
            }
            start = start.saturating_add(span.end - span.start);
        }
        events
    }

    /// That many samples, or all that are left.
    pub fn read(&mut self, n_samples: usize) -> Result<Vec<f32>> {
        let n_columns = self.recording.header().channels.len();
        let mut samples = Vec::with_capacity(n_samples * n_columns);
        while samples.len() < n_samples * n_columns
            && let Some(span) = self.spans.iter().find(|span| span.end > self.position)
        {
            let count = if self.position < span.start {
                self.recording.read(
                    (span.start - self.position).min(4096) as usize,
                    &mut Vec::new(),
                )?
            } else {
                let wanted = (n_samples - samples.len() / n_columns) as u64;
                self.recording
                    .read(wanted.min(span.end - self.position) as usize, &mut samples)?
            };
            if count == 0 {
                break;
            }
            self.position += count as u64;
        }
        let polarity = &self.recording.header().polarity;
        negate(
            &mut samples,
            n_columns,
            polarity.to_negate(self.sign_convention),
        );
        let Some(columns) = &self.columns else {
            return Ok(samples);
        };
        let rows = samples.chunks_exact(n_columns);
        Ok(rows
            .flat_map(|row| {
                columns
                    .iter()
                    .map(|column| column.map_or(0.0, |at| row[at]))
            })
            .collect())
    }

    pub fn share_read(&self) -> f64 {
        self.position as f64 / self.recording.header().n_samples.max(1) as f64
    }
}

/// The runs of one of inion's own recordings. One that was never ended lasts until the next.
fn runs_of(header: &Header) -> Vec<Span> {
    let at = |prefix: &'static str| {
        header
            .events
            .iter()
            .filter(move |event| event.label.starts_with(prefix))
            .map(|event| event.sample)
    };
    let run = |start: u64| {
        let end = at("run-end")
            .chain(at("run-start/"))
            .filter(|&end| end > start)
            .min();
        Span::new(start, end.unwrap_or(header.n_samples))
    };
    at("run-start/").map(run).collect()
}
