//! EEGLAB's `.set` files, with their samples inside or in a `.fdt` file.

mod mat;

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use crate::channel::{Declared, MICROVOLTS};
use crate::companion::companion;
use crate::decoder::{BLOCK_VALUES, Decoder, Opened};
use crate::events::{EventList, Usage};
use crate::header::{MAX_EVENTS, check_channel_count, some_of};
use crate::scalar::Scalar;
use crate::{ChannelKind, Event, Header, ReadOptions};
use mat::{Place, Struct, Value};

const FIELDS: &str =
    "EEG ALLEEG srate nbchan pnts trials data chanlocs labels type event latency duration";
/// The fields of an event that do not say what it is.
const PLAIN_FIELDS: [&str; 5] = ["type", "latency", "duration", "urevent", "epoch"];

pub(crate) fn recognises(start: &[u8]) -> bool {
    start.starts_with(b"MATLAB 5.0") || start.get(124..128) == Some(b"\0\x01IM")
}

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Opened> {
    let wanted =
        |name: &str| FIELDS.split(' ').any(|it| it == name) || options.wants_events_of(name);
    let variables = mat::read(path, &wanted)?;
    let wrapped = ["EEG", "ALLEEG"].map(|name| variables.get(name, 0).as_struct());
    let set = wrapped[0].or(wrapped[1]).unwrap_or(&variables);
    let number = |name: &str| set.get(name, 0).number();
    let Some(n_channels) = number("nbchan").map(|count| count as usize) else {
        bail!(
            "it is a MATLAB file, but not EEGLAB's (it holds {}): import it in EEGLAB and save \
             it as .set, or write its samples as CSV with `writematrix`",
            some_of(&set.names)
        );
    };
    check_channel_count(n_channels)?;

    let rate_hz = options.rate_hz.or(number("srate"));
    let mut header = Header {
        format: "EEGLAB".into(),
        rate_hz: rate_hz.context("it has no `srate`: give the rate with --rate")?,
        ..Header::default()
    };
    if set.column("data").len() > 1 {
        header.warn("it holds several data sets, and only the first was read");
    }
    let decoder = samples(path, set.get("data", 0), n_channels, &mut header)?;

    let per_epoch = number("pnts").map_or(header.n_samples, |count| count as u64);
    let n_epochs = number("trials").map_or(1, |count| count as u64).max(1);
    let declared = per_epoch.saturating_mul(n_epochs);
    if declared != header.n_samples {
        header.warn(format!(
            "it declares {declared} samples, but its data hold {}, and those were read",
            header.n_samples
        ));
    }
    let mut joints = Vec::new();
    if n_epochs > 1 {
        header.warn(format!(
            "it holds {n_epochs} epochs, which were joined; where they overlap, samples and \
             events occur twice"
        ));
        let starts = (0..header.n_samples).step_by(per_epoch.max(1) as usize);
        joints.extend(starts.skip(1).take(MAX_EVENTS));
    }
    let lists = match set.get("event", 0).as_struct() {
        Some(events) => event_lists(events, options, &mut joints, &mut header),
        None => Vec::new(),
    };
    let channels = channels(set.get("chanlocs", 0).as_struct(), n_channels);
    Ok(Opened {
        lists,
        joints,
        ..Opened::new(header, channels, decoder)
    })
}

fn channels(locations: Option<&Struct>, n_channels: usize) -> Vec<Declared> {
    let channel = |index| {
        let text = |field| locations?.get(field, index).text();
        let kind = text("type").and_then(|declared| ChannelKind::from_type(&declared));
        let name = text("labels").unwrap_or_default();
        // EEGLAB has no units, and takes what electrodes measure for microvolts.
        let told = kind.filter(|&kind| kind != ChannelKind::Eeg);
        let told = told.or(ChannelKind::from_name(&name));
        let is_voltage = told.is_none_or(ChannelKind::is_voltage);
        Declared {
            kind,
            ..Declared::new(name, if is_voltage { MICROVOLTS } else { "" })
        }
    };
    (0..n_channels).map(channel).collect()
}

/// The events by their `type`, and by each other field for `--events` to choose.
fn event_lists(
    events: &Struct,
    options: &ReadOptions,
    joints: &mut Vec<u64>,
    header: &mut Header,
) -> Vec<EventList> {
    let mut timed = Vec::new();
    for (index, latency) in events.column("latency").iter().enumerate() {
        let kind = events.get("type", index).text().unwrap_or_default();
        // Latencies count from 1, and a boundary lies half-way between two samples.
        let Some(position) = latency.number().map(|latency| latency - 1.0) else {
            header.warn("events without a latency were left out");
            continue;
        };
        if kind == "boundary" || kind == "-99" {
            let joint = Some(position.round() as u64);
            joints.extend(joint.filter(|joint| (1..header.n_samples).contains(joint)));
            continue;
        }
        let length = events.get("duration", index).number();
        timed.push((
            index,
            position,
            length.filter(|&it| it > 1.0).unwrap_or(0.0),
        ));
    }
    let list = |field: &str, usage| {
        let labelled = timed.iter().filter_map(|&(index, position, length)| {
            let label = events.get(field, index).text();
            let label = label.or((usage == Usage::Always).then(|| "event".into()))?;
            Some(Event::near(position, length, &label))
        });
        EventList::new(field, labelled.take(MAX_EVENTS + 1).collect(), usage)
    };

    let others = events.names.iter();
    let others = Vec::from_iter(others.filter(|name| !PLAIN_FIELDS.contains(&name.as_str())));
    if !others.is_empty() {
        header.note(format!(
            "--events FIELD labels the events by another field than `type`: {}",
            some_of(&others)
        ));
    }
    let others = others
        .into_iter()
        .map(|name| match options.wants_events_of(name) {
            true => list(name, Usage::Never),
            false => EventList::new(name, Vec::new(), Usage::Never),
        });
    std::iter::once(list("type", Usage::Always))
        .chain(others)
        .collect()
}

/// Sets the header's length.
fn samples(path: &Path, data: &Value, n_channels: usize, header: &mut Header) -> Result<Samples> {
    let (path, place, scalar, n_values) = match data {
        Value::Numbers(array) => {
            ensure!(
                array.n_rows == n_channels as u64,
                "it declares {n_channels} channels, but its data have {} rows",
                array.n_rows
            );
            (path.to_owned(), array.place, array.scalar, array.count)
        }
        Value::Text(name) => {
            ensure!(
                !name.to_lowercase().ends_with(".dat"),
                "its samples are in EEGLAB's old .dat layout: load it in EEGLAB and save it again"
            );
            let found = companion(path, name, "fdt", header);
            let file = found
                .with_context(|| format!("its data file `{name:.80}` is not in the same folder"))?;
            let n_values = file.metadata()?.len() / 4;
            (file, Place::default(), Scalar::F32, n_values)
        }
        _ => bail!("it holds no samples"),
    };
    header.n_samples = n_values / n_channels as u64;
    Ok(Samples {
        path,
        place,
        scalar,
        input: None,
        factors: vec![1.0; n_channels],
        n_samples: header.n_samples,
        position: 0,
    })
}

/// The channels of one sample lie together.
struct Samples {
    path: PathBuf,
    place: Place,
    scalar: Scalar,
    /// Opened on the first read.
    input: Option<Box<dyn Read + Send>>,
    factors: Vec<f64>,
    n_samples: u64,
    position: u64,
}

impl Decoder for Samples {
    fn decode(&mut self, block: &mut Vec<f32>) -> Result<()> {
        let input = match &mut self.input {
            Some(input) => input,
            none => none.insert(self.place.open(&self.path)?),
        };
        let (n_channels, width) = (self.factors.len(), self.scalar.width());
        let count = (self.n_samples - self.position).min((BLOCK_VALUES / n_channels) as u64);
        let mut bytes = vec![0; count as usize * n_channels * width];
        (input.read_exact(&mut bytes)).context("its samples are damaged or cut short")?;
        self.scalar.extend_scaled(&bytes, &self.factors, block);
        self.position += count;
        Ok(())
    }

    fn rewind(&mut self) -> Result<()> {
        (self.input, self.position) = (None, 0);
        Ok(())
    }

    fn scale(&mut self, factors: &[f64]) {
        self.factors = factors.into();
    }
}
