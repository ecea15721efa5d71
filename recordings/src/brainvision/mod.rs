//! BrainVision: a header file that names a data file and a marker file.

mod ascii;

use std::collections::BTreeMap;
use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result, anyhow, bail, ensure};
use jiff::civil::DateTime;

use crate::channel::{Codes, Declared, MICROVOLTS};
use crate::companion::companion;
use crate::decoder::Opened;
use crate::header::check_channel_count;
use crate::records::{Layout, Records, Signal};
use crate::scalar::Scalar;
use crate::{Event, Header, ReadOptions, text};

const MAX_TEXT_BYTES: u64 = 16 << 20;
pub(crate) const WRITTEN_BY_INION: &str = "; Written by inion";
/// The comment by which inion's exports say that a simulator made the signal.
pub(crate) const SIMULATED: &str = "; Simulated signal";

/// `start` is the beginning of a file, as text.
pub(crate) fn recognises(start: &str) -> bool {
    let start = start.to_lowercase().replace(' ', "");
    start.contains("dataexchangeheaderfile") || start.contains("v-ampdataheaderfile")
}

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Opened> {
    let content = text::read_bare(path, MAX_TEXT_BYTES)?;
    let settings = Settings::parse(&content);
    let mut header = Header {
        format: "BrainVision".into(),
        simulated: content.contains(SIMULATED),
        ..Header::default()
    };
    ensure!(
        !settings.word("datatype").contains("FREQUENCY"),
        "it holds spectra, not a signal"
    );

    let rate_hz = match options.rate_hz {
        Some(rate_hz) => rate_hz,
        None => {
            let interval_us: f64 = settings
                .number("SamplingInterval")
                .map_err(|error| anyhow!("{error}: give the rate with --rate"))?;
            // An interval such as 3333.333 µs stands for a whole rate.
            let rate_hz = 1e6 / interval_us;
            if (rate_hz.round() / rate_hz - 1.0).abs() < 2e-6 {
                rate_hz.round()
            } else {
                rate_hz
            }
        }
    };
    let signals = signals(&settings)?;
    let data =
        companion(path, settings.get("datafile"), "eeg", &mut header).with_context(|| {
            format!(
                "its data file `{}` is not in the same folder",
                settings.get("datafile")
            )
        })?;
    match companion(path, settings.get("markerfile"), "vmrk", &mut header) {
        Some(markers) => add_markers(&text::read(&markers, MAX_TEXT_BYTES)?, &mut header),
        None if settings.get("markerfile").is_empty() => {}
        None => header.warn(format!(
            "the marker file `{}` is missing, so there are no events",
            settings.get("markerfile")
        )),
    }

    header.rate_hz = rate_hz;
    let opened = match settings.word("dataformat").as_str() {
        "ASCII" => ascii::open(&data, &settings, signals, header),
        _ => open_binary(&data, &settings, signals, options, header),
    };
    Ok(Opened {
        is_own_export: content.contains(WRITTEN_BY_INION),
        ..opened.with_context(|| format!("in its data file {}", data.display()))?
    })
}

fn open_binary(
    data: &Path,
    settings: &Settings,
    mut signals: Vec<Signal>,
    options: &ReadOptions,
    mut header: Header,
) -> Result<Opened> {
    let big_endian = settings.word("usebigendianorder") == "YES";
    let scalar = match (settings.word("binaryformat").as_str(), big_endian) {
        ("INT_16" | "", false) => Scalar::I16,
        ("INT_16" | "", true) => Scalar::BigEndianI16,
        ("UINT_16", false) => Scalar::U16,
        ("UINT_16", true) => Scalar::BigEndianU16,
        ("INT_32", false) => Scalar::I32,
        ("INT_32", true) => Scalar::BigEndianI32,
        ("IEEE_FLOAT_32", _) => Scalar::F32,
        (other, _) => bail!(
            "BinaryFormat is `{other}`; INT_16, UINT_16, INT_32 and IEEE_FLOAT_32 can be read"
        ),
    };
    let file = crate::open_file(data)?;
    let start = settings.number("DataOffset").unwrap_or(0);
    let n_bytes = file
        .metadata()?
        .len()
        .saturating_sub(start)
        .saturating_sub(settings.number("TrailerSize").unwrap_or(0));
    let sample_bytes = (signals.len() * scalar.width()) as u64;
    let held = n_bytes / sample_bytes;
    let declared: Option<u64> = settings
        .number("DataPoints")
        .ok()
        .filter(|&count| count > 0);
    let is_short = declared.map_or(n_bytes % sample_bytes != 0, |declared| declared > held);
    let n_samples = held.min(declared.unwrap_or(held));

    // A vectorised file is one long record.
    let (n_records, per_record) = if settings.is_vectorised() {
        ensure!(
            !is_short && n_samples > 0,
            "it is cut short, and as it stores one channel after another, whole channels \
             are missing"
        );
        (1, n_samples)
    } else {
        (n_samples, 1)
    };
    if is_short {
        header.warn(format!(
            "the data file is cut short: its {held} whole samples were read"
        ));
    }
    for (index, signal) in signals.iter_mut().enumerate() {
        signal.scalar = scalar;
        signal.per_record = per_record;
        signal.offset = (index * scalar.width()) as u64 * per_record;
    }
    let rate_hz = header.rate_hz;
    let layout = Layout {
        start,
        record_bytes: sample_bytes * per_record,
        n_records,
        record_s: per_record as f64 / rate_hz,
    };
    let records = Records::new(file, layout, signals, options, &mut header)?;
    header.rate_hz = rate_hz;
    Ok(records.finish(header))
}

/// The entries of a header's sections that describe the data, by their keys in lower case.
struct Settings<'a>(BTreeMap<String, &'a str>);

impl<'a> Settings<'a> {
    fn parse(content: &'a str) -> Self {
        let sections = [
            "common infos",
            "binary infos",
            "ascii infos",
            "channel infos",
        ];
        Self(
            entries(content, &sections)
                .map(|(key, value)| (key.to_lowercase(), value))
                .collect(),
        )
    }

    fn get(&self, key: &str) -> &'a str {
        self.0.get(&key.to_lowercase()).copied().unwrap_or_default()
    }

    fn word(&self, key: &str) -> String {
        self.get(key).to_uppercase()
    }

    fn number<T: FromStr>(&self, key: &str) -> Result<T> {
        match self.get(key) {
            "" => bail!("it has no {key}"),
            text => text
                .replace(',', ".")
                .parse()
                .map_err(|_| anyhow!("its {key} is `{text}`, which is not a valid number")),
        }
    }

    fn is_vectorised(&self) -> bool {
        self.word("dataorientation") == "VECTORIZED"
    }
}

fn entries<'a>(content: &'a str, sections: &[&str]) -> impl Iterator<Item = (&'a str, &'a str)> {
    let mut is_wanted = false;
    content.lines().map(str::trim).filter_map(move |line| {
        if let Some(section) = line.strip_prefix('[') {
            let section = section.split(']').next().unwrap_or_default().trim();
            is_wanted = sections
                .iter()
                .any(|wanted| wanted.eq_ignore_ascii_case(section));
        }
        let (key, value) = line
            .split_once('=')
            .filter(|_| is_wanted && !line.starts_with(';'))?;
        Some((key.trim(), value.trim()))
    })
}

/// The first fields of an entry, in which `\1` stands for a comma.
fn fields<const N: usize>(entry: &str) -> [String; N] {
    let mut fields = entry
        .split(',')
        .map(|field| field.trim().replace("\\1", ","));
    std::array::from_fn(|_| fields.next().unwrap_or_default())
}

fn signals(settings: &Settings) -> Result<Vec<Signal>> {
    let n_channels = settings.number("NumberOfChannels")?;
    check_channel_count(n_channels)?;
    let signal = |number| {
        let entry = settings.get(&format!("ch{number}"));
        ensure!(
            !entry.is_empty(),
            "it declares {n_channels} channels but has no line for Ch{number}"
        );
        let [name, _reference, resolution, unit] = fields(entry);
        let gain = if resolution.is_empty() {
            Ok(1.0)
        } else {
            resolution.parse()
        };
        let unit = match unit.as_str() {
            "" => MICROVOLTS.into(),
            "n/a" => String::new(),
            _ => unit,
        };
        Ok(Signal {
            gain: gain.map_err(|_| {
                anyhow!("the resolution of Ch{number} is `{resolution}`, which is not a number")
            })?,
            channel: Declared {
                codes: Codes::Rounded,
                ..Declared::new(name, unit)
            },
            offset: 0,
            per_record: 1,
            scalar: Scalar::F32,
            bias: 0.0,
        })
    };
    (1..=n_channels).map(signal).collect()
}

/// A marker is labelled `Type/Description`, as in MNE; a comment by its text alone.
fn add_markers(content: &str, header: &mut Header) {
    if content.trim().is_empty() {
        header.warn("the marker file is empty, so there are no events");
    }
    for (_, entry) in entries(content, &["marker infos"]) {
        let [kind, description, position, size, _channel, date] = fields(entry);
        let Ok(position) = position.parse::<u64>() else {
            header.warn("markers without a valid position were left out");
            continue;
        };
        let sample = position.saturating_sub(1);
        if kind.eq_ignore_ascii_case("New Segment") {
            if sample > 0 {
                header.add_event(Event::cut(sample));
            } else if let Some(date) = date.get(..14) {
                header.start = DateTime::strptime("%Y%m%d%H%M%S", date).ok();
            }
            continue;
        }
        let label = match (kind.as_str(), description.as_str()) {
            (kind, "") => kind.to_owned(),
            ("Comment" | "", description) => description.to_owned(),
            (kind, description) => format!("{kind}/{description}"),
        };
        let mut event = Event::new(sample, size.parse().unwrap_or(0), &label);
        // Recorders give an instant the size of one sample.
        if event.n_samples == 1 && event.gap().is_none() {
            event.n_samples = 0;
        }
        header.add_event(event);
    }
}
