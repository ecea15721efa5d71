//! The promises of [`Recording`], kept in one place for all formats.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::decoder::{BLOCK_VALUES, Decoder};
use crate::{Header, Progress, Recording};

pub(crate) struct Reader {
    path: PathBuf,
    header: Header,
    decoder: Box<dyn Decoder>,
    block: Vec<f32>,
    /// How many values of the block have been handed out.
    used: usize,
    /// The last sample of the block before.
    previous: Vec<f32>,
    /// What `previous` is at the start.
    first: Vec<f32>,
    position: u64,
    /// Whether a missing value has been reported, in an electrode and in another channel.
    met_missing: [bool; 2],
}

impl Reader {
    pub fn new(path: &Path, header: Header, decoder: Box<dyn Decoder>, first: Vec<f32>) -> Self {
        Self {
            path: path.to_owned(),
            previous: first.clone(),
            first,
            header,
            decoder,
            block: Vec::new(),
            used: 0,
            position: 0,
            met_missing: [false; 2],
        }
    }

    pub fn rewind(&mut self) -> Result<()> {
        self.block.clear();
        self.previous.clone_from(&self.first);
        (self.used, self.position) = (0, 0);
        self.decoder.rewind()
    }

    fn next_block(&mut self) -> Result<()> {
        self.block.clear();
        self.used = 0;
        self.decoder.decode(&mut self.block)?;
        let n_channels = self.previous.len();
        ensure!(
            self.block.len() >= n_channels,
            "the file changed while it was being read"
        );

        // Without an early exit, this loop is vectorised.
        let all_finite = self
            .block
            .iter()
            .fold(true, |all, value| all & value.is_finite());
        if !all_finite {
            self.hold_missing_values();
        }
        self.previous
            .copy_from_slice(&self.block[self.block.len() - n_channels..]);
        Ok(())
    }

    fn hold_missing_values(&mut self) {
        let n_channels = self.previous.len();
        for (index, value) in self.block.iter_mut().enumerate() {
            let channel = index % n_channels;
            if value.is_finite() {
                self.previous[channel] = *value;
                continue;
            }
            *value = self.previous[channel];
            let is_electrode = self.header.channels[channel].kind.is_voltage();
            if std::mem::replace(&mut self.met_missing[usize::from(is_electrode)], true) {
                continue;
            }
            let remark = format!(
                "missing or infinite values repeat the value before them; the first is in {} at \
                 sample {}",
                self.header.channels[channel].name,
                self.position + (index / n_channels) as u64
            );
            // Slower sensors leave most of their cells empty.
            match is_electrode {
                true => self.header.warn(remark),
                false => self.header.note(remark),
            }
        }
    }
}

impl Recording for Reader {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, max_samples: usize, out: &mut Vec<f32>) -> Result<usize> {
        let n_channels = self.previous.len();
        let wanted = (self.header.n_samples - self.position).min(max_samples as u64) as usize;
        let mut left = wanted;
        while left > 0 {
            if self.used == self.block.len() {
                self.next_block().with_context(|| {
                    format!(
                        "cannot read {} at sample {}",
                        self.path.display(),
                        self.position
                    )
                })?;
            }
            let count = left.min((self.block.len() - self.used) / n_channels);
            out.extend_from_slice(&self.block[self.used..][..count * n_channels]);
            self.used += count * n_channels;
            self.position += count as u64;
            left -= count;
        }
        Ok(wanted)
    }
}

/// Reads a recording from its start, giving each block with the number of its first sample.
pub(crate) fn for_each_block(
    recording: &mut dyn Recording,
    progress: &Progress,
    work: &'static str,
    mut visit: impl FnMut(u64, &[f32]) -> Result<()>,
) -> Result<()> {
    let per_block = 4 * BLOCK_VALUES / recording.header().channels.len();
    let (mut block, mut position) = (Vec::new(), 0);
    loop {
        block.clear();
        let count = recording.read(per_block, &mut block)?;
        if count == 0 {
            return Ok(());
        }
        visit(position, &block)?;
        position += count as u64;
        progress.report(work, position, recording.header().n_samples);
    }
}
