//! Numbers and text as binary files store them.

use std::fs::File;
use std::os::unix::fs::FileExt;

use anyhow::{Result, ensure};

/// Little-endian, unless the name says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I24,
    U24,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
    BigEndianI16,
    BigEndianU16,
    BigEndianI32,
    BigEndianF32,
    BigEndianF64,
    /// 24 bits, of which the low 16 are the trigger port and the rest the amplifier's state.
    BiosemiStatus,
}

impl Scalar {
    pub fn width(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 | Self::BigEndianI16 | Self::BigEndianU16 => 2,
            Self::I24 | Self::U24 | Self::BiosemiStatus => 3,
            Self::I32 | Self::U32 | Self::F32 | Self::BigEndianI32 | Self::BigEndianF32 => 4,
            Self::I64 | Self::U64 | Self::F64 | Self::BigEndianF64 => 8,
        }
    }

    /// The number with which `bytes` begin; 0 if they are too few.
    #[inline(always)]
    pub fn value(self, bytes: &[u8]) -> f64 {
        let shifted = |[low, middle, high]: [u8; 3]| [0, low, middle, high];
        match self {
            Self::I8 => i8::from_le_bytes(first(bytes)).into(),
            Self::U8 => u8::from_le_bytes(first(bytes)).into(),
            Self::I16 => i16::from_le_bytes(first(bytes)).into(),
            Self::U16 | Self::BiosemiStatus => u16::from_le_bytes(first(bytes)).into(),
            Self::I24 => (i32::from_le_bytes(shifted(first(bytes))) >> 8).into(),
            Self::U24 => (u32::from_le_bytes(shifted(first(bytes))) >> 8).into(),
            Self::I32 => i32::from_le_bytes(first(bytes)).into(),
            Self::U32 => u32::from_le_bytes(first(bytes)).into(),
            Self::I64 => i64::from_le_bytes(first(bytes)) as f64,
            Self::U64 => u64::from_le_bytes(first(bytes)) as f64,
            Self::F32 => f32::from_le_bytes(first(bytes)).into(),
            Self::F64 => f64::from_le_bytes(first(bytes)),
            Self::BigEndianI16 => i16::from_be_bytes(first(bytes)).into(),
            Self::BigEndianU16 => u16::from_be_bytes(first(bytes)).into(),
            Self::BigEndianI32 => i32::from_be_bytes(first(bytes)).into(),
            Self::BigEndianF32 => f32::from_be_bytes(first(bytes)).into(),
            Self::BigEndianF64 => f64::from_be_bytes(first(bytes)),
        }
    }

    /// Appends whole samples, whose channels lie together, each channel times its factor.
    pub fn extend_scaled(self, bytes: &[u8], factors: &[f64], out: &mut Vec<f32>) {
        for sample in bytes.chunks_exact(factors.len() * self.width()) {
            let cells = sample.chunks_exact(self.width()).zip(factors);
            out.extend(cells.map(|(cell, factor)| (self.value(cell) * factor) as f32));
        }
    }
}

#[inline(always)]
pub(crate) fn first<const N: usize>(bytes: &[u8]) -> [u8; N] {
    bytes.first_chunk().copied().unwrap_or([0; N])
}

/// A text field, padded with spaces or ended by a zero.
pub(crate) fn padded_text(bytes: &[u8]) -> String {
    let text = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    crate::text::from_bytes(text).trim().to_owned()
}

/// The first part of an EDF or GDF header.
pub(crate) fn fixed_header(file: &File) -> Result<[u8; 256]> {
    ensure!(file.metadata()?.len() >= 256, "it ends inside its header");
    let mut fixed = [0; 256];
    file.read_exact_at(&mut fixed, 0)?;
    Ok(fixed)
}

/// The part of an EDF or GDF header that holds one field for all signals, then the next field.
pub(crate) struct SignalFields {
    pub bytes: Vec<u8>,
    pub n_signals: usize,
}

impl SignalFields {
    /// Reads the 256 bytes for each signal that follow the first 256 bytes.
    pub fn read(file: &File, n_signals: usize) -> Result<Self> {
        crate::header::check_channel_count(n_signals)?;
        ensure!(
            file.metadata()?.len() >= 256 * (n_signals as u64 + 1),
            "it ends inside its header, which declares {n_signals} signals"
        );
        let mut bytes = vec![0; 256 * n_signals];
        file.read_exact_at(&mut bytes, 256)?;
        Ok(Self { bytes, n_signals })
    }

    /// `before` is the sum of the widths of the earlier fields.
    pub fn get(&self, signal: usize, before: usize, width: usize) -> &[u8] {
        &self.bytes[before * self.n_signals + signal * width..][..width]
    }
}
