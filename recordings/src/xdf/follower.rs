//! Reading a recording while it grows.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::chunks::{Chunks, intact};
use super::stream::Stream;
use super::tag;
use crate::scalar::Scalar;

/// Reads one float32 stream, bit for bit, and never past a chunk that is not whole.
pub struct Follower {
    chunks: Chunks,
    stream_id: u32,
    stream: Option<Stream>,
    whole_bytes: u64,
    last_time: Option<f64>,
}

impl Follower {
    /// The stream's header need not have been written yet.
    pub fn open(path: &Path, stream_id: u32) -> Result<Self> {
        Ok(Self {
            chunks: Chunks::open(path)
                .with_context(|| format!("cannot read {}", path.display()))?,
            stream_id,
            stream: None,
            whole_bytes: Chunks::FIRST,
            last_time: None,
        })
    }

    /// Appends the stream's next chunk of samples and returns their number, or 0 if there is no
    /// further whole chunk yet.
    pub fn read(&mut self, out: &mut Vec<f32>) -> Result<usize> {
        match self.read_known(out)? {
            0 => {
                self.chunks.refresh()?;
                self.read_known(out)
            }
            count => Ok(count),
        }
    }

    /// The offset after the last whole chunk that was seen, of whichever stream.
    pub fn whole_bytes(&self) -> u64 {
        self.whole_bytes
    }

    /// The time stamp of the last sample that was read.
    pub fn last_time(&self) -> Option<f64> {
        self.last_time
    }

    /// Looks only as far as the file reached when its size was last taken.
    fn read_known(&mut self, out: &mut Vec<f32>) -> Result<usize> {
        while let Some(chunk) = self.chunks.at(self.whole_bytes)? {
            let mut count = 0;
            if chunk.id == self.stream_id && chunk.tag == tag::STREAM_HEADER {
                let stream = Stream::parse(chunk.id, &self.chunks.text()?)?;
                ensure!(
                    stream.scalar == Some(Scalar::F32),
                    "stream {} is not float32",
                    chunk.id
                );
                self.stream = Some(stream);
            } else if chunk.id == self.stream_id && chunk.tag == tag::SAMPLES {
                let before = out.len();
                let Some(whole) = intact(self.samples(out))? else {
                    out.truncate(before);
                    break;
                };
                count = whole;
            }
            self.whole_bytes = chunk.end;
            if count > 0 {
                return Ok(count);
            }
        }
        Ok(0)
    }

    fn samples(&mut self, out: &mut Vec<f32>) -> std::io::Result<usize> {
        let Some(stream) = &self.stream else {
            return Ok(0);
        };
        let count = self.chunks.length()?;
        let mut time = self.last_time.unwrap_or(0.0);
        let mut values = Vec::new();
        for _ in 0..count {
            self.chunks.sample(stream, &mut time, &mut values)?;
            out.extend(
                values
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&bytes| f32::from_le_bytes(bytes)),
            );
        }
        self.chunks.require_end()?;
        if count > 0 {
            self.last_time = Some(time);
        }
        Ok(count as usize)
    }
}
