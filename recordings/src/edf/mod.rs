//! EDF and EDF+, and their 24-bit variants BDF and BDF+.

mod annotations;

use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result, anyhow};
use jiff::civil::DateTime;

use crate::channel::{Codes, Declared, Verdict};
use crate::decoder::Opened;
use crate::records::{Layout, Records, Signal, calibration};
use crate::scalar::{Scalar, SignalFields, padded_text};
use crate::{ChannelKind, Header, ReadOptions};

pub(crate) const BDF_MAGIC: &[u8] = b"\xffBIOSEMI";
/// MNE's name for the samples that only fill the last record.
pub(crate) const PADDING: &str = "BAD_ACQ_SKIP";

pub(crate) fn recognises(start: &[u8]) -> bool {
    // A table of aligned numbers can begin like EDF, but it soon has a line break.
    let one_line = !start.iter().take(256).any(|byte| b"\r\n".contains(byte));
    let dated = start.get(170) == Some(&b'.')
        && start.get(173) == Some(&b'.')
        && start.get(178) == Some(&b'.');
    // Emotiv's programs put other things where the version belongs.
    let field = |range| number::<u64>(start.get(range)?, "").ok();
    let sizes = field(184..192).zip(field(252..256));
    let sizes_agree = sizes.is_some_and(|(n_bytes, n_signals)| n_bytes == 256 * (n_signals + 1));
    start.starts_with(BDF_MAGIC)
        || (start.starts_with(b"0       ") && (one_line || dated))
        || (sizes_agree && one_line)
}

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Opened> {
    let file = crate::open_file(path)?;
    let file_bytes = file.metadata()?.len();
    let fixed = crate::scalar::fixed_header(&file)?;

    let is_bdf = fixed.starts_with(BDF_MAGIC);
    let variant = padded_text(&fixed[192..236]);
    let plus = if variant.get(3..4) == Some("+") {
        "+"
    } else {
        ""
    };
    let mut header = Header {
        format: format!("{}{plus}", if is_bdf { "BDF" } else { "EDF" }),
        start: start_of(&fixed),
        simulated: padded_text(&fixed[88..168]).ends_with(" simulated"),
        ..Header::default()
    };

    let fields = SignalFields::read(&file, number(&fixed[252..256], "number of signals")?)?;
    let start = 256 * (fields.n_signals as u64 + 1);
    if number::<u64>(&fixed[184..192], "header size").ok() != Some(start) {
        header.warn(format!(
            "the header misstates its own size: {start} bytes were assumed"
        ));
    }

    let (mut signals, mut notes, mut record_bytes) = (Vec::new(), Vec::new(), 0);
    for index in 0..fields.n_signals {
        let name = padded_text(fields.get(index, 0, 16));
        let per_record: u32 = number(fields.get(index, 216, 8), "samples per record")
            .with_context(|| format!("signal {} ({name})", index + 1))?;
        let mut signal = Signal {
            channel: Declared {
                name,
                ..Declared::default()
            },
            offset: record_bytes,
            per_record: per_record.into(),
            scalar: if is_bdf { Scalar::I24 } else { Scalar::I16 },
            gain: 1.0,
            bias: 0.0,
        };
        record_bytes += signal.per_record * signal.scalar.width() as u64;
        if matches!(
            signal.channel.name.to_lowercase().as_str(),
            "edf annotations" | "bdf annotations"
        ) {
            notes.push(signal.offset..record_bytes);
        } else {
            describe(&mut signal, &fields, index, &mut header);
            signals.push(signal);
        }
    }

    let declared: i64 = number(&fixed[236..244], "number of records").unwrap_or(-1);
    let declared = u64::try_from(declared).ok().filter(|&count| count > 0);
    let layout = Layout {
        start,
        record_bytes,
        n_records: Layout::count(start, record_bytes, file_bytes, declared, &mut header)?,
        record_s: number(&fixed[244..252], "record duration")?,
    };
    let spare = (file_bytes - start) / record_bytes - layout.n_records;
    if spare > 0 {
        header.warn(format!(
            "{spare} records beyond the length that the header declares were left out"
        ));
    }

    let records = Records::new(file.try_clone()?, layout, signals, options, &mut header)?;
    let source = annotations::Source {
        layout,
        spans: notes,
        per_record: records.per_record,
        interrupted: variant.get(3..5) == Some("+D"),
    };
    source.add_events(&file, options, &mut header)?;
    Ok(Opened {
        is_own_export: padded_text(&fixed[88..168]).split(' ').nth(4) == Some("inion"),
        ..records.finish(header)
    })
}

/// Fills in a signal's unit, kind and calibration.
fn describe(signal: &mut Signal, fields: &SignalFields, index: usize, header: &mut Header) {
    let channel = &mut signal.channel;
    let is_bdf = signal.scalar == Scalar::I24;
    let name = channel.name.to_lowercase();
    // inion's own exports put the kind where the transducer belongs.
    let transducer = padded_text(fields.get(index, 16, 80));
    let kind = transducer.strip_suffix(" channel");
    channel.kind = kind.and_then(ChannelKind::parse);
    channel.settled = (channel.kind).map(|kind| Verdict::new(kind, "its declared type"));
    channel.codes = Codes::Rounded;
    if channel.kind.is_none() && is_bdf {
        if name == "status" {
            (signal.scalar, channel.codes) = (Scalar::BiosemiStatus, Codes::Status);
            return;
        }
        if name.len() == 4 && name.starts_with("exg") && fields.n_signals > 16 {
            let reason = "one of BioSemi's loose electrodes, which can be anywhere on the body";
            channel.settled = Some(Verdict::new(ChannelKind::Other, reason));
        }
    }

    let limit = |before| number(fields.get(index, before, 8), "limit").unwrap_or(f64::NAN);
    if let Some(scale) = calibration(
        &channel.name,
        [limit(104), limit(112)],
        [limit(120), limit(128)],
        header,
    ) {
        (signal.gain, signal.bias) = scale;
        channel.unit = padded_text(fields.get(index, 96, 8));
    }
}

fn number<T: FromStr>(field: &[u8], what: &str) -> Result<T> {
    // Some writers follow their locale and put a comma.
    let text = padded_text(field).replace(',', ".");
    // Others write a whole number as `128.000`.
    let whole = text
        .split_once('.')
        .filter(|(_, rest)| rest.bytes().all(|digit| digit == b'0'));
    (text.parse())
        .or_else(|_| whole.map_or("", |(whole, _)| whole).parse())
        .map_err(|_| anyhow!("the header's {what} is `{text}`, which is not a valid number"))
}

fn start_of(fixed: &[u8; 256]) -> Option<DateTime> {
    let recording = padded_text(&fixed[88..168]);
    let mut words = recording.split(' ');
    let long_date = words
        .next()
        .filter(|&word| word == "Startdate")
        .and(words.next());
    if long_date == Some("X") {
        return None;
    }
    let pair = |at: usize| number::<i8>(&fixed[at..at + 2], "date").ok();
    let year = match long_date.and_then(|date| date.get(7..)?.parse().ok()) {
        Some(year) => year,
        None => pair(174).map(|year| i16::from(year) + if year >= 85 { 1900 } else { 2000 })?,
    };
    DateTime::new(
        year,
        pair(171)?,
        pair(168)?,
        pair(176)?,
        pair(179)?,
        pair(182)?,
        0,
    )
    .ok()
}
