//! GDF 1 and 2, the format of BioSig.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use jiff::SignedDuration;
use jiff::civil::{DateTime, date};

use crate::channel::{Codes, Declared};
use crate::decoder::Opened;
use crate::header::MAX_EVENTS;
use crate::records::{Layout, Records, Signal, calibration};
use crate::scalar::{Scalar, SignalFields, first, padded_text};
use crate::{Header, ReadOptions};

/// From this version on, the header has the layout of GDF 2.
const SECOND_LAYOUT: f64 = 1.9;

pub(crate) fn recognises(start: &[u8]) -> bool {
    matches!(start, [b'G', b'D', b'F', b' ', b'0'..=b'9', b'.', ..])
}

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Opened> {
    let file = crate::open_file(path)?;
    let fixed = crate::scalar::fixed_header(&file)?;
    let version: f64 = padded_text(&fixed[4..8])
        .parse()
        .context("its GDF version is not a number")?;
    let at = |offset: usize, scalar: Scalar| scalar.value(&fixed[offset..]);
    let (start, n_signals) = match version < SECOND_LAYOUT {
        true => (at(184, Scalar::I64), at(252, Scalar::U32)),
        false => (at(184, Scalar::U16) * 256.0, at(252, Scalar::U16)),
    };
    let record_s = match version < 2.21 {
        true => at(244, Scalar::U32) / at(248, Scalar::U32),
        false => at(244, Scalar::F64),
    };
    let mut header = Header {
        format: format!("GDF {version:.2}"),
        start: start_of(&fixed, version),
        ..Header::default()
    };

    let fields = SignalFields::read(&file, n_signals as usize)?;
    let (start, file_bytes) = (start as u64, file.metadata()?.len());
    ensure!(
        (256 + fields.bytes.len() as u64..=file_bytes).contains(&start),
        "its header claims to take {start} bytes, which does not fit {n_signals} signals \
         in a file of {file_bytes}"
    );
    let (mut signals, mut record_bytes) = (Vec::new(), 0);
    for index in 0..fields.n_signals {
        let signal = signal(&fields, index, version, record_bytes, &mut header)?;
        record_bytes += signal.per_record * signal.scalar.width() as u64;
        signals.push(signal);
    }

    let declared = u64::try_from(i64::from_le_bytes(first(&fixed[236..]))).ok();
    let n_records = Layout::count(
        start,
        record_bytes,
        file_bytes,
        declared.filter(|&count| count > 0),
        &mut header,
    )?;
    let layout = Layout {
        start,
        record_bytes,
        n_records,
        record_s,
    };
    let records = Records::new(file.try_clone()?, layout, signals, options, &mut header)?;

    if declared == Some(n_records) {
        let table = EventTable {
            start: start + n_records * record_bytes,
            version,
            fastest_hz: fastest(&fields) / record_s,
        };
        table.add_events(&file, records.per_record as f64 / record_s, &mut header)?;
    } else {
        header.warn("GDF keeps its events after the last record, so this file has none");
    }
    Ok(records.finish(header))
}

fn fastest(fields: &SignalFields) -> f64 {
    let counts = (0..fields.n_signals).map(|index| Scalar::U32.value(fields.get(index, 216, 4)));
    counts.fold(0.0, f64::max)
}

fn signal(
    fields: &SignalFields,
    index: usize,
    version: f64,
    offset: u64,
    header: &mut Header,
) -> Result<Signal> {
    let at = |before, scalar: Scalar| scalar.value(fields.get(index, before, scalar.width()));
    let name = padded_text(fields.get(index, 0, 16));
    let scalar = match at(220, Scalar::U32) as u32 {
        1 => Scalar::I8,
        2 => Scalar::U8,
        3 => Scalar::I16,
        4 => Scalar::U16,
        5 => Scalar::I32,
        6 => Scalar::U32,
        7 => Scalar::I64,
        8 => Scalar::U64,
        16 => Scalar::F32,
        17 => Scalar::F64,
        279 => Scalar::I24,
        535 => Scalar::U24,
        other => bail!(
            "signal {} ({name}) has the data type {other}, which cannot be read",
            index + 1
        ),
    };

    let (unit, limit) = match (version < SECOND_LAYOUT, at(102, Scalar::U16) as u16) {
        (true, _) => (padded_text(fields.get(index, 96, 8)), Scalar::I64),
        // The unit codes of ISO 11073-10101.
        (_, 4256) => ("V".into(), Scalar::F64),
        (_, 4274) => ("mV".into(), Scalar::F64),
        (_, 4275) => ("uV".into(), Scalar::F64),
        (_, 4276) => ("nV".into(), Scalar::F64),
        _ => (padded_text(fields.get(index, 96, 6)), Scalar::F64),
    };
    let physical = [at(104, Scalar::F64), at(112, Scalar::F64)];
    let scale = calibration(&name, physical, [at(120, limit), at(128, limit)], header);
    let (gain, bias) = scale.unwrap_or((1.0, 0.0));
    Ok(Signal {
        channel: Declared {
            codes: Codes::Rounded,
            ..Declared::new(name, scale.map(|_| unit).unwrap_or_default())
        },
        offset,
        per_record: at(216, Scalar::U32) as u64,
        scalar,
        gain,
        bias,
    })
}

/// Eight bytes of header, then all positions, all types and perhaps all channels and durations.
struct EventTable {
    start: u64,
    version: f64,
    /// The rate of its positions, unless it states one.
    fastest_hz: f64,
}

impl EventTable {
    fn add_events(&self, file: &File, rate_hz: f64, header: &mut Header) -> Result<()> {
        let held = file.metadata()?.len().saturating_sub(self.start);
        if held == 0 {
            return Ok(());
        }
        let read = |offset: u64, count: u64| -> Result<Vec<u8>> {
            let mut bytes = vec![0; count.min(held.saturating_sub(offset)) as usize];
            file.read_exact_at(&mut bytes, self.start + offset.min(held))?;
            Ok(bytes)
        };
        let mut head = read(0, 8)?;
        head.resize(8, 0);
        let (stated_hz, count) = match self.version < 1.94 {
            true => (Scalar::U24.value(&head[1..]), Scalar::U32.value(&head[4..])),
            false => (Scalar::F32.value(&head[4..]), Scalar::U24.value(&head[1..])),
        };
        // GDF 1 rounds the stated rate to a whole number.
        let differs = stated_hz > 0.0 && (stated_hz - self.fastest_hz).abs() >= 1.0;
        let scale = rate_hz / if differs { stated_hz } else { self.fastest_hz };

        let (count, has_durations) = (count as u64, head[0] & 2 != 0);
        if head[0] & 1 == 0 || held < 8 + count * if has_durations { 12 } else { 6 } {
            header.warn("the event table is damaged or cut short: events may be missing");
        }
        let kept = count.min(MAX_EVENTS as u64 + 1);
        let (positions, types) = (read(8, 4 * kept)?, read(8 + 4 * count, 2 * kept)?);
        let durations = read(8 + 8 * count, if has_durations { 4 * kept } else { 0 })?;
        for (index, (position, code)) in positions
            .chunks_exact(4)
            .zip(types.chunks_exact(2))
            .enumerate()
        {
            let length = Scalar::U32.value(durations.get(4 * index..).unwrap_or_default());
            // Positions count from 1, though some writers put their first event at 0.
            let position = (Scalar::U32.value(position) - 1.0).max(0.0);
            header.add_event_near(
                position * scale,
                length * scale,
                &Scalar::U16.value(code).to_string(),
            );
        }
        Ok(())
    }
}

fn start_of(fixed: &[u8; 256], version: f64) -> Option<DateTime> {
    if version < SECOND_LAYOUT {
        return DateTime::strptime("%Y%m%d%H%M%S", &fixed[168..182]).ok();
    }
    // Days as MATLAB counts them, with 32 binary places.
    let days = Scalar::U64.value(&fixed[168..]) / 2f64.powi(32) - 719_529.0;
    let elapsed = SignedDuration::from_millis((days * 86_400e3).round() as i64);
    let start = date(1970, 1, 1).at(0, 0, 0, 0).checked_add(elapsed).ok();
    start.filter(|_| days > 0.0)
}
