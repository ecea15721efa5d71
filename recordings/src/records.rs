//! Binary samples in records of a fixed size, as in EDF, BDF, GDF and BrainVision.
//!
//! A record holds all its samples of the first signal, then those of the second, and so on.

use std::fs::File;
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result, ensure};

use crate::channel::{Declared, presumed_kinds};
use crate::decoder::{BLOCK_VALUES, Decoder, Opened};
use crate::header::some_of;
use crate::scalar::Scalar;
use crate::{ChannelKind, Header, ReadOptions};

/// Records up to this size, in bytes and in decoded values, are read whole.
const SMALL_RECORD: u64 = 1 << 20;

#[derive(Clone, Debug)]
pub(crate) struct Signal {
    pub channel: Declared,
    /// From the start of the record, in bytes.
    pub offset: u64,
    pub per_record: u64,
    pub scalar: Scalar,
    /// physical = digital × gain + bias
    pub gain: f64,
    pub bias: f64,
}

/// The gain and bias that map the digital range onto the physical one. A range without width
/// leaves the digital values as they are, with a warning.
pub(crate) fn calibration(
    name: &str,
    physical: [f64; 2],
    digital: [f64; 2],
    header: &mut Header,
) -> Option<(f64, f64)> {
    let gain = (physical[1] - physical[0]) / (digital[1] - digital[0]);
    let bias = physical[0] - digital[0] * gain;
    if gain.is_finite() && gain != 0.0 && bias.is_finite() {
        return Some((gain, bias));
    }
    header.warn(format!(
        "{name} is not calibrated (its minimum equals its maximum): raw counts are passed on"
    ));
    None
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    /// Where the first record begins.
    pub start: u64,
    pub record_bytes: u64,
    pub n_records: u64,
    pub record_s: f64,
}

impl Layout {
    /// Counts the whole records in the file, and warns if its header declares another number.
    pub fn count(
        start: u64,
        record_bytes: u64,
        file_bytes: u64,
        declared: Option<u64>,
        header: &mut Header,
    ) -> Result<u64> {
        ensure!(
            record_bytes > 0,
            "its header declares records without samples"
        );
        let held = file_bytes.saturating_sub(start) / record_bytes;
        ensure!(
            held > 0 || file_bytes == start,
            "its header declares records of {record_bytes} bytes, but only {} bytes follow it",
            file_bytes.saturating_sub(start)
        );
        match declared {
            Some(declared) if declared > held => header.warn(format!(
                "the file is cut short: it holds {held} of the {declared} records that its \
                 header declares"
            )),
            Some(declared) => return Ok(declared),
            None => header.warn(format!(
                "the header gives no length, as when a recording is not stopped cleanly: \
                 all {held} whole records were read"
            )),
        }
        Ok(held)
    }
}

pub(crate) struct Records {
    file: File,
    layout: Layout,
    signals: Vec<Signal>,
    /// Samples of the recording in one record.
    pub per_record: u64,
    position: u64,
    bytes: Vec<u8>,
}

impl Records {
    /// Sets the header's rate and length. The rate is that of the fastest EEG channel.
    pub fn new(
        file: File,
        layout: Layout,
        mut signals: Vec<Signal>,
        options: &ReadOptions,
        header: &mut Header,
    ) -> Result<Self> {
        signals.retain(|signal| signal.per_record > 0);
        ensure!(
            !signals.is_empty(),
            "it holds no signal, at most annotations"
        );
        let rate_of = |signal: &Signal| signal.per_record as f64 / layout.record_s;
        let wanted = options.stream.as_deref().map(str::to_lowercase);
        if let Some(wanted) = wanted.as_deref().and_then(|name| name.strip_suffix("hz")) {
            let wanted_hz: f64 = wanted
                .trim()
                .parse()
                .context("--stream must be like 200Hz")?;
            signals.retain(|signal| (rate_of(signal) / wanted_hz - 1.0).abs() < 1e-4);
            ensure!(
                !signals.is_empty(),
                "--stream: no channel has a rate of {wanted_hz} Hz"
            );
        }

        let kinds = presumed_kinds(&channels_of(&signals));
        let per_record = (signals.iter().zip(kinds))
            .max_by_key(|(signal, kind)| (*kind == ChannelKind::Eeg, signal.per_record))
            .map_or(1, |(signal, _)| signal.per_record);
        let others: Vec<String> = (signals.iter())
            .filter(|signal| signal.per_record != per_record)
            .map(|signal| format!("{} ({} Hz)", signal.channel.name, rate_of(signal)))
            .collect();

        header.rate_hz = options
            .rate_hz
            .unwrap_or(per_record as f64 / layout.record_s);
        header.n_samples = layout.n_records * per_record;
        if !others.is_empty() {
            header.warn(format!(
                "mixed rates: {} repeat or skip samples to give {} Hz; --stream RATEHz \
                 reads only the channels of one rate",
                some_of(&others),
                header.rate_hz
            ));
        }
        Ok(Self {
            file,
            layout,
            signals,
            per_record,
            position: 0,
            bytes: Vec::new(),
        })
    }

    /// Hands the records over for reading.
    pub fn finish(self, header: Header) -> Opened {
        Opened::new(header, channels_of(&self.signals), self)
    }

    fn fetch(&mut self, offset: u64, n_bytes: u64) -> Result<()> {
        self.bytes.resize(n_bytes as usize, 0);
        Ok(self
            .file
            .read_exact_at(&mut self.bytes, self.layout.start + offset)?)
    }

    /// Decodes as many whole records as make a block.
    fn decode_whole(&mut self, record: u64, block: &mut Vec<f32>) -> Result<()> {
        let n_channels = self.signals.len();
        let (per_record, record_bytes) =
            (self.per_record as usize, self.layout.record_bytes as usize);
        let count = (BLOCK_VALUES / (per_record * n_channels))
            .clamp(1, SMALL_RECORD as usize / record_bytes)
            .min((self.layout.n_records - record) as usize);
        self.fetch(record * record_bytes as u64, (count * record_bytes) as u64)?;
        block.resize(count * per_record * n_channels, 0.0);

        for (column, signal) in self.signals.iter().enumerate() {
            let bytes = &self.bytes[signal.offset as usize..];
            if per_record == 1 {
                signal.decode(bytes.chunks(record_bytes), &mut block[column..], n_channels);
                continue;
            }
            for (bytes, out) in bytes
                .chunks(record_bytes)
                .zip(block.chunks_mut(per_record * n_channels))
            {
                signal.decode_span(bytes, 0, self.per_record, &mut out[column..], n_channels);
            }
        }
        Ok(())
    }

    /// Decodes a block's worth from within one large record.
    fn decode_part(&mut self, record: u64, block: &mut Vec<f32>) -> Result<()> {
        let (n_channels, per_record) = (self.signals.len(), self.per_record);
        let first = self.position % per_record;
        let most = self.signals.iter().map(|signal| signal.per_record).max();
        let thinning = most.unwrap_or(1).div_ceil(per_record);
        let count = (SMALL_RECORD / n_channels as u64 / thinning).clamp(1, per_record - first);
        block.resize(count as usize * n_channels, 0.0);

        for column in 0..n_channels {
            let signal = &self.signals[column];
            let width = signal.scalar.width() as u64;
            let from = signal.index_for(first, per_record);
            let to = signal.index_for(first + count - 1, per_record) + 1;
            let offset = record * self.layout.record_bytes + signal.offset + from * width;
            self.fetch(offset, (to - from) * width)?;
            self.signals[column].decode_span(
                &self.bytes,
                first,
                per_record,
                &mut block[column..],
                n_channels,
            );
        }
        Ok(())
    }
}

fn channels_of(signals: &[Signal]) -> Vec<Declared> {
    Vec::from_iter(signals.iter().map(|signal| signal.channel.clone()))
}

impl Decoder for Records {
    fn scale(&mut self, factors: &[f64]) {
        for (signal, factor) in self.signals.iter_mut().zip(factors) {
            signal.gain *= factor;
            signal.bias *= factor;
        }
    }

    fn only(&self, channels: &[usize]) -> Option<Box<dyn Decoder>> {
        Some(Box::new(Self {
            file: self.file.try_clone().ok()?,
            signals: Vec::from_iter(channels.iter().map(|&at| self.signals[at].clone())),
            position: 0,
            bytes: Vec::new(),
            ..*self
        }))
    }

    fn rewind(&mut self) -> Result<()> {
        self.position = 0;
        Ok(())
    }

    fn decode(&mut self, block: &mut Vec<f32>) -> Result<()> {
        let record = self.position / self.per_record;
        if record >= self.layout.n_records {
            return Ok(());
        }
        let n_channels = self.signals.len() as u64;
        if self.layout.record_bytes.max(self.per_record * n_channels) <= SMALL_RECORD {
            self.decode_whole(record, block)?;
        } else {
            self.decode_part(record, block)?;
        }
        self.position += block.len() as u64 / n_channels;
        Ok(())
    }
}

impl Signal {
    /// This signal's latest sample at the time of the record's sample `index` of `per_record`.
    fn index_for(&self, index: u64, per_record: u64) -> u64 {
        (u128::from(index) * u128::from(self.per_record) / u128::from(per_record)) as u64
    }

    /// Fills every `stride`th place of `out` from the record's sample `first`, where `bytes` begin.
    fn decode_span(
        &self,
        bytes: &[u8],
        first: u64,
        per_record: u64,
        out: &mut [f32],
        stride: usize,
    ) {
        let width = self.scalar.width();
        if self.per_record == per_record {
            return self.decode(bytes.chunks_exact(width), out, stride);
        }
        let base = self.index_for(first, per_record);
        let cells = (first..per_record).map_while(|index| {
            bytes.get((self.index_for(index, per_record) - base) as usize * width..)
        });
        self.decode(cells, out, stride);
    }

    fn decode<'a>(&self, cells: impl Iterator<Item = &'a [u8]>, out: &mut [f32], stride: usize) {
        let places = out.iter_mut().step_by(stride).zip(cells);
        let (gain, bias) = (self.gain, self.bias);
        // The usual type gets a loop of its own, without a branch in it.
        match self.scalar {
            Scalar::I16 => places
                .for_each(|(place, cell)| *place = (Scalar::I16.value(cell) * gain + bias) as f32),
            scalar => {
                places.for_each(|(place, cell)| *place = (scalar.value(cell) * gain + bias) as f32)
            }
        }
    }
}
