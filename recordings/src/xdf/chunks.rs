//! The framing of an XDF file: chunks, and the samples in them.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Result, ensure};

use super::stream::Stream;
use super::{BOUNDARY, MAGIC};

/// The most that a stream's header or one text sample may take.
const MAX_TEXT_BYTES: u64 = 4 << 20;

#[derive(Clone, Copy, Debug)]
pub(super) struct Chunk {
    pub tag: u16,
    /// The stream, for the kinds of chunk that name one.
    pub id: u32,
    pub start: u64,
    pub end: u64,
}

pub(super) struct Chunks {
    input: BufReader<File>,
    position: u64,
    /// The end of the current chunk: nothing beyond it is read as its content.
    limit: u64,
    pub file_bytes: u64,
}

/// Tells damage, which is none, from a failing disk, which is an error.
pub(super) fn intact<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    use io::ErrorKind::{InvalidData, UnexpectedEof};
    match result {
        Err(error) if matches!(error.kind(), InvalidData | UnexpectedEof) => Ok(None),
        other => other.map(Some),
    }
}

fn require(condition: bool) -> io::Result<()> {
    condition
        .then_some(())
        .ok_or_else(|| io::ErrorKind::InvalidData.into())
}

impl Chunks {
    pub const FIRST: u64 = MAGIC.len() as u64;

    pub fn open(path: &Path) -> Result<Self> {
        let file = crate::open_file(path)?;
        let mut chunks = Self {
            file_bytes: file.metadata()?.len(),
            input: BufReader::with_capacity(1 << 16, file),
            position: 0,
            limit: Self::FIRST,
        };
        let magic = intact(chunks.array::<4>())?;
        ensure!(
            magic.is_some_and(|magic| magic == MAGIC),
            "it is not an XDF file"
        );
        Ok(chunks)
    }

    /// Takes note of what has been appended, and forgets what was read ahead.
    pub fn refresh(&mut self) -> io::Result<()> {
        self.file_bytes = self.input.get_ref().metadata()?.len();
        self.position = io::Seek::seek(&mut self.input, io::SeekFrom::Start(0))?;
        Ok(())
    }

    /// Enters the chunk that begins at `start`, if a whole one does.
    pub fn at(&mut self, start: u64) -> io::Result<Option<Chunk>> {
        self.seek(start)?;
        self.limit = self.file_bytes;
        intact(self.frame())
    }

    /// Enters the chunk at `start` or, after damage, the one that follows the next boundary.
    pub fn at_or_after(&mut self, mut start: u64) -> io::Result<Option<Chunk>> {
        while start < self.file_bytes {
            if let Some(chunk) = self.at(start)? {
                return Ok(Some(chunk));
            }
            start = self.after_boundary(start)?;
        }
        Ok(None)
    }

    /// Fails if the current chunk has bytes left, as when zeros have replaced some of its samples.
    pub fn require_end(&self) -> io::Result<()> {
        require(self.position == self.limit)
    }

    fn frame(&mut self) -> io::Result<Chunk> {
        let start = self.position;
        let length = self.length()?;
        require(length <= self.limit - self.position)?;
        self.limit = self.position + length;
        let tag = u16::from_le_bytes(self.array()?);
        require((1..=255).contains(&tag))?;
        let id = match tag {
            2..=4 | 6 => u32::from_le_bytes(self.array()?),
            _ => 0,
        };
        Ok(Chunk {
            tag,
            id,
            start,
            end: self.limit,
        })
    }

    fn after_boundary(&mut self, from: u64) -> io::Result<u64> {
        self.seek(from)?;
        let wanted = u128::from_be_bytes(BOUNDARY);
        let mut latest = 0u128;
        loop {
            let bytes = self.input.fill_buf()?;
            let found = bytes.iter().position(|&byte| {
                latest = latest << 8 | u128::from(byte);
                latest == wanted
            });
            let count = found.map_or(bytes.len(), |index| index + 1);
            self.input.consume(count);
            self.position += count as u64;
            match (found, count) {
                (Some(_), _) => return Ok(self.position),
                (None, 0) => return Ok(self.file_bytes),
                _ => {}
            }
        }
    }

    fn seek(&mut self, position: u64) -> io::Result<()> {
        self.input
            .seek_relative(position as i64 - self.position as i64)?;
        self.position = position;
        Ok(())
    }

    fn fill(&mut self, bytes: &mut [u8]) -> io::Result<()> {
        require(self.position + bytes.len() as u64 <= self.limit)?;
        if let Err(error) = self.input.read_exact(bytes) {
            self.refresh()?;
            return Err(error);
        }
        self.position += bytes.len() as u64;
        Ok(())
    }

    fn array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.fill(&mut bytes)?;
        Ok(bytes)
    }

    /// A variable-length integer.
    pub fn length(&mut self) -> io::Result<u64> {
        let [width] = self.array()?;
        require(matches!(width, 1 | 4 | 8))?;
        let mut bytes = [0; 8];
        self.fill(&mut bytes[..width.into()])?;
        Ok(u64::from_le_bytes(bytes))
    }

    pub fn time(&mut self) -> io::Result<f64> {
        let time = f64::from_le_bytes(self.array()?);
        require(time.is_finite())?;
        Ok(time)
    }

    fn append(&mut self, count: u64, out: &mut Vec<u8>) -> io::Result<()> {
        let start = out.len();
        require(count <= MAX_TEXT_BYTES.saturating_sub(start as u64))?;
        out.resize(start + count as usize, 0);
        self.fill(&mut out[start..])
    }

    /// The rest of the chunk, as text.
    pub fn text(&mut self) -> io::Result<String> {
        let mut bytes = Vec::new();
        self.append(self.limit - self.position, &mut bytes)?;
        Ok(crate::text::from_bytes(&bytes).into_owned())
    }

    /// Reads one sample's values, and moves `time` on to its stamp. Texts are joined by spaces.
    pub fn sample(
        &mut self,
        stream: &Stream,
        time: &mut f64,
        values: &mut Vec<u8>,
    ) -> io::Result<()> {
        let stamp = match self.array()? {
            [0] if stream.rate_hz > 0.0 => *time + 1.0 / stream.rate_hz,
            [0] => *time,
            [8] => self.time()?,
            _ => return require(false),
        };
        if let Some(scalar) = stream.scalar {
            values.resize(stream.channels.len() * scalar.width(), 0);
            self.fill(values)?;
        } else {
            values.clear();
            for channel in 0..stream.channels.len() {
                if channel > 0 {
                    values.push(b' ');
                }
                let count = self.length()?;
                self.append(count, values)?;
            }
        }
        *time = stamp;
        Ok(())
    }
}

/// The samples of one stream, from the start of the file.
pub(super) struct Samples {
    chunks: Chunks,
    stream: Stream,
    first_chunk: u64,
    next_chunk: u64,
    left_in_chunk: u64,
    pub time: f64,
    pub values: Vec<u8>,
}

impl Samples {
    /// `start` is the end of the stream's header.
    pub fn new(chunks: Chunks, stream: Stream, start: u64) -> Self {
        Self {
            chunks,
            stream,
            first_chunk: start,
            next_chunk: start,
            left_in_chunk: 0,
            time: 0.0,
            values: Vec::new(),
        }
    }

    pub fn rewind(&mut self) {
        (self.next_chunk, self.left_in_chunk, self.time) = (self.first_chunk, 0, 0.0);
    }

    /// Moves on to the next sample; false at the end.
    pub fn advance(&mut self) -> io::Result<bool> {
        loop {
            if self.left_in_chunk > 0 {
                self.left_in_chunk -= 1;
                let sample = self
                    .chunks
                    .sample(&self.stream, &mut self.time, &mut self.values);
                if intact(sample)?.is_some() {
                    return Ok(true);
                }
                self.left_in_chunk = 0;
            }
            let Some(chunk) = self.chunks.at_or_after(self.next_chunk)? else {
                return Ok(false);
            };
            self.next_chunk = chunk.end;
            if chunk.tag == super::tag::SAMPLES && chunk.id == self.stream.id {
                self.left_in_chunk = intact(self.chunks.length())?.unwrap_or(0);
            }
        }
    }
}
