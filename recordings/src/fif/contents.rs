//! One pass through the tags of a FIF file, which keeps what a raw recording needs.

use std::fs::File;
use std::os::unix::fs::FileExt;

use anyhow::{Result, bail, ensure};

use crate::header::{MAX_CHANNELS, MAX_EVENTS, check_channel_count};
use crate::scalar::{Scalar, first};

const MAX_DEPTH: usize = 64;
const MAX_TAG_BYTES: u64 = 16 << 20;
pub(super) const MAX_BUFFERS: usize = 2_000_000;

mod block {
    pub const INFO: i32 = 101;
    pub const RAW: i32 = 102;
    pub const CONTINUOUS: i32 = 112;
    pub const CHANNEL: i32 = 113;
    pub const REFERENCE: i32 = 118;
    pub const SHIELDED_RAW: i32 = 119;
    pub const PROJECTOR: i32 = 314;
    pub const BAD_CHANNELS: i32 = 359;
    pub const ANNOTATIONS: i32 = 3810;
}

mod tag {
    pub const BLOCK_START: i32 = 104;
    pub const BLOCK_END: i32 = 105;
    pub const ROLE: i32 = 115;
    pub const FILE_NAME: i32 = 118;
    pub const RATE: i32 = 201;
    pub const CHANNEL: i32 = 203;
    pub const DATE: i32 = 204;
    pub const COMMENT: i32 = 206;
    pub const FIRST_SAMPLE: i32 = 208;
    pub const CHANNEL_NAME: i32 = 258;
    pub const BUFFER: i32 = 300;
    pub const SKIP: i32 = 301;
    pub const NAME_LIST: i32 = 3507;
    pub const ONSETS: i32 = 3568;
    pub const ENDS: i32 = 3569;
}

/// The roles of another part of a split recording.
const PREVIOUS: i32 = 1;
const NEXT: i32 = 2;

pub(super) struct ChannelInfo {
    pub name: String,
    pub kind: i32,
    pub unit: i32,
    /// What one stored step is, in that unit.
    pub gain: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Buffer {
    pub offset: u64,
    pub n_bytes: u64,
    pub scalar: Scalar,
    /// So many buffers of this size were not stored before it.
    pub n_skipped: u64,
}

#[derive(Default)]
pub(super) struct Contents {
    pub rate_hz: Option<f64>,
    /// Seconds and microseconds since 1970.
    pub date: Option<(i32, i32)>,
    pub channels: Vec<ChannelInfo>,
    pub bad_channels: Vec<String>,
    pub first_sample: i32,
    pub buffers: Vec<Buffer>,
    pub onsets_s: Vec<f64>,
    pub ends_s: Vec<f64>,
    pub labels: Vec<String>,
    pub next_file: Option<String>,
    pub has_previous_file: bool,
    pub has_projectors: bool,
    pub is_cut_short: bool,
    blocks: Vec<i32>,
    n_long_names: usize,
    n_skipped: u64,
    role: i32,
}

struct Tag<'a> {
    file: &'a File,
    kind: i32,
    datatype: i32,
    offset: u64,
    n_bytes: u64,
}

impl Contents {
    pub fn read(file: &File) -> Result<Self> {
        let (mut contents, mut position) = (Self::default(), 0);
        let file_bytes = file.metadata()?.len();
        while position + 16 <= file_bytes {
            let mut head = [0; 16];
            file.read_exact_at(&mut head, position)?;
            let [kind, datatype, n_bytes, next] = [0, 4, 8, 12].map(|at| integer(&head, at));
            let (offset, n_bytes) = (position + 16, u64::from(n_bytes.cast_unsigned()));
            let tag = Tag {
                file,
                kind,
                datatype,
                offset,
                n_bytes: n_bytes.min(file_bytes - offset),
            };
            // The beginning of a buffer that was cut still holds samples.
            if tag.n_bytes == n_bytes || kind == tag::BUFFER {
                contents.visit(&tag)?;
            }
            position = match u64::try_from(next) {
                Ok(0) => offset + n_bytes,
                Ok(next) if next >= offset + n_bytes => next,
                Ok(_) => bail!("the tag at byte {position} points back: save it again with MNE"),
                Err(_) => break,
            };
        }
        contents.is_cut_short = !contents.blocks.is_empty();
        Ok(contents)
    }

    fn visit(&mut self, tag: &Tag) -> Result<()> {
        let within = self.blocks.last().copied().unwrap_or(0);
        let in_raw = [block::RAW, block::CONTINUOUS, block::SHIELDED_RAW].contains(&within);
        match (within, tag.kind) {
            (_, tag::BLOCK_START) => {
                ensure!(
                    self.blocks.len() < MAX_DEPTH,
                    "it is nested over {MAX_DEPTH} deep"
                );
                let opened = tag.integer()?;
                self.has_projectors |= opened == block::PROJECTOR;
                self.blocks.push(opened);
            }
            (_, tag::BLOCK_END) => _ = self.blocks.pop(),
            (block::INFO, tag::RATE) => self.rate_hz = tag.numbers()?.first().copied(),
            (block::INFO, tag::DATE) => {
                let bytes = tag.bytes()?;
                self.date = Some((integer(&bytes, 0), integer(&bytes, 4)));
            }
            (block::INFO, tag::CHANNEL) => {
                self.channels.push(channel(&tag.bytes()?)?);
                check_channel_count(self.channels.len())?;
            }
            (block::CHANNEL, tag::CHANNEL_NAME) => {
                if let Some(channel) = self.channels.get_mut(self.n_long_names) {
                    channel.name = tag.text()?;
                }
                self.n_long_names += 1;
            }
            (block::BAD_CHANNELS, tag::NAME_LIST) => {
                self.bad_channels = tag.names()?;
                self.bad_channels.truncate(MAX_CHANNELS);
            }
            (block::ANNOTATIONS, tag::ONSETS) => self.onsets_s = tag.numbers()?,
            (block::ANNOTATIONS, tag::ENDS) => self.ends_s = tag.numbers()?,
            (block::ANNOTATIONS, tag::COMMENT) => self.labels = tag.names()?,
            (block::REFERENCE, tag::ROLE) => {
                self.role = tag.integer()?;
                self.has_previous_file |= self.role == PREVIOUS;
            }
            (block::REFERENCE, tag::FILE_NAME) if self.role == NEXT => {
                self.next_file = Some(tag.text()?);
            }
            (_, tag::FIRST_SAMPLE) if in_raw => self.first_sample = tag.integer()?,
            (_, tag::SKIP) if in_raw => self.n_skipped = tag.integer()?.max(0) as u64,
            (_, tag::BUFFER) if in_raw => {
                ensure!(
                    self.buffers.len() < MAX_BUFFERS,
                    "it has over {MAX_BUFFERS} buffers"
                );
                self.buffers.push(Buffer {
                    offset: tag.offset,
                    n_bytes: tag.n_bytes,
                    scalar: tag.scalar()?,
                    n_skipped: std::mem::take(&mut self.n_skipped),
                });
            }
            _ => {}
        }
        Ok(())
    }
}

fn integer(bytes: &[u8], at: usize) -> i32 {
    i32::from_be_bytes(first(bytes.get(at..).unwrap_or_default()))
}

fn channel(bytes: &[u8]) -> Result<ChannelInfo> {
    ensure!(bytes.len() >= 96, "the description of a channel is damaged");
    let [range, calibration] = [12, 16].map(|at| Scalar::BigEndianF32.value(&bytes[at..]));
    Ok(ChannelInfo {
        name: crate::scalar::padded_text(&bytes[80..96]),
        kind: integer(bytes, 8),
        unit: integer(bytes, 72),
        gain: range * calibration,
    })
}

impl Tag<'_> {
    fn bytes(&self) -> Result<Vec<u8>> {
        ensure!(
            self.n_bytes <= MAX_TAG_BYTES,
            "the tag before byte {} has over 16 MB",
            self.offset
        );
        let mut bytes = vec![0; self.n_bytes as usize];
        self.file.read_exact_at(&mut bytes, self.offset)?;
        Ok(bytes)
    }

    fn integer(&self) -> Result<i32> {
        Ok(integer(&self.bytes()?, 0))
    }

    fn text(&self) -> Result<String> {
        Ok(crate::scalar::padded_text(&self.bytes()?))
    }

    fn names(&self) -> Result<Vec<String>> {
        let text = self.text()?;
        let names = text.split(':').take(MAX_EVENTS + 1);
        Ok(names.map(|name| name.replace("{COLON}", ":")).collect())
    }

    fn scalar(&self) -> Result<Scalar> {
        Ok(match self.datatype {
            2 | 16 => Scalar::BigEndianI16,
            3 => Scalar::BigEndianI32,
            4 => Scalar::BigEndianF32,
            5 => Scalar::BigEndianF64,
            other => bail!(
                "the numbers at byte {} have the type {other}, and only real ones can be read",
                self.offset
            ),
        })
    }

    fn numbers(&self) -> Result<Vec<f64>> {
        let (scalar, bytes) = (self.scalar()?, self.bytes()?);
        let cells = bytes.chunks_exact(scalar.width());
        Ok(cells.map(|cell| scalar.value(cell)).collect())
    }
}
