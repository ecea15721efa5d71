//! BrainVision data as text: a line for each sample or, if vectorised, for each channel.

use std::fs::File;
use std::io::{self, BufReader, Bytes, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::Settings;
use crate::Header;
use crate::decoder::{BLOCK_VALUES, Decoder, Opened};
use crate::records::Signal;

const MAX_WORD_BYTES: usize = 256;

pub(super) fn open(
    data: &Path,
    settings: &Settings,
    signals: Vec<Signal>,
    mut header: Header,
) -> Result<Opened> {
    let file = Arc::new(crate::open_file(data)?);
    let skipped_words = settings.number("SkipColumns").unwrap_or(0);
    let n_channels = signals.len();
    let mut words = Words::at(&file, 0);
    for _ in 0..settings.number::<u16>("SkipLines").unwrap_or(0) {
        words.count_line()?;
    }

    let mut starts = vec![words.position];
    if settings.is_vectorised() {
        let mut counts = Vec::new();
        for _ in 0..n_channels {
            counts.push(
                words
                    .count_line()?
                    .unwrap_or(0)
                    .saturating_sub(skipped_words),
            );
            starts.push(words.position);
        }
        starts.pop();
        header.n_samples = counts.iter().copied().min().unwrap_or(0);
        ensure!(
            header.n_samples > 0,
            "it has fewer lines than its {n_channels} channels"
        );
        if counts.iter().any(|&count| count != header.n_samples) {
            header.warn("the channels differ in length: all were cut to the shortest");
        }
    } else {
        while let Some(count) = words.count_line()?.filter(|&count| count > 0) {
            if count.saturating_sub(skipped_words) != n_channels as u64 {
                header.warn(format!(
                    "the data file is cut short or damaged after {} samples",
                    header.n_samples
                ));
                break;
            }
            header.n_samples += 1;
        }
    }

    let mut decoder = Ascii {
        gains: signals.iter().map(|signal| signal.gain).collect(),
        vectorised: settings.is_vectorised(),
        file,
        starts,
        lines: Vec::new(),
        skipped_words,
        n_samples: header.n_samples,
        position: 0,
    };
    decoder.rewind()?;
    let channels = signals.into_iter().map(|signal| signal.channel).collect();
    Ok(Opened::new(header, channels, decoder))
}

struct Ascii {
    file: Arc<File>,
    gains: Vec<f64>,
    vectorised: bool,
    /// One place in the file for each channel, or one for all.
    starts: Vec<u64>,
    lines: Vec<Words>,
    skipped_words: u64,
    n_samples: u64,
    position: u64,
}

impl Decoder for Ascii {
    fn decode(&mut self, block: &mut Vec<f32>) -> Result<()> {
        while block.len() < BLOCK_VALUES && self.position < self.n_samples {
            for (channel, gain) in self.gains.iter().enumerate() {
                let (line, begins) = match self.vectorised {
                    true => (&mut self.lines[channel], self.position == 0),
                    false => (&mut self.lines[0], channel == 0),
                };
                for _ in 0..=if begins { self.skipped_words } else { 0 } {
                    while line.advance()? == Some(false) {}
                }
                let word = String::from_utf8_lossy(&line.word).replace(',', ".");
                let value: f64 = word.parse().ok().with_context(|| {
                    format!(
                        "`{word}` before byte {} of the data file is not a number",
                        line.position
                    )
                })?;
                block.push((value * gain) as f32);
            }
            self.position += 1;
        }
        Ok(())
    }

    fn scale(&mut self, factors: &[f64]) {
        for (gain, factor) in self.gains.iter_mut().zip(factors) {
            *gain *= factor;
        }
    }

    fn rewind(&mut self) -> Result<()> {
        self.lines = self
            .starts
            .iter()
            .map(|&start| Words::at(&self.file, start))
            .collect();
        self.position = 0;
        Ok(())
    }
}

/// One of many places at which a file is being read.
struct Place(Arc<File>, u64);

impl Read for Place {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read_at(bytes, self.1)?;
        self.1 += count as u64;
        Ok(count)
    }
}

struct Words {
    bytes: Bytes<BufReader<Place>>,
    position: u64,
    word: Vec<u8>,
    line_ended: bool,
}

impl Words {
    fn at(file: &Arc<File>, position: u64) -> Self {
        let bytes = BufReader::new(Place(file.clone(), position)).bytes();
        Self {
            bytes,
            position,
            word: Vec::new(),
            line_ended: false,
        }
    }

    /// True for a word, false for the end of a line, none at the end of the file.
    fn advance(&mut self) -> Result<Option<bool>> {
        self.word.clear();
        while !self.line_ended {
            let Some(byte) = self.bytes.next().transpose()? else {
                return Ok((!self.word.is_empty()).then_some(true));
            };
            self.position += 1;
            self.line_ended = byte == b'\n';
            if !byte.is_ascii_whitespace() {
                ensure!(
                    self.word.len() < MAX_WORD_BYTES,
                    "it is not text at byte {}",
                    self.position
                );
                self.word.push(byte);
            } else if !self.word.is_empty() {
                return Ok(Some(true));
            }
        }
        self.line_ended = false;
        Ok(Some(false))
    }

    /// The number of words in the next line; none at the end of the file.
    fn count_line(&mut self) -> Result<Option<u64>> {
        let mut count = 0;
        loop {
            match self.advance()? {
                Some(true) => count += 1,
                Some(false) => return Ok(Some(count)),
                None => return Ok((count > 0).then_some(count)),
            }
        }
    }
}
