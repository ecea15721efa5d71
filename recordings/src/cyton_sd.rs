//! What the OpenBCI Cyton writes to its SD card: a line of hexadecimal counts for each sample.
//!
//! A line holds a counter, 8 or 16 channels and, now and then, the accelerometer. The board makes
//! the file at its full size beforehand, so it ends in bytes that are all 0 or all 255.

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::channel::{Declared, MICROVOLTS};
use crate::decoder::{BLOCK_VALUES, Decoder, Opened};
use crate::header::MAX_EVENTS;
use crate::text::LineFeeds;
use crate::{Header, ReadOptions};

/// With a Daisy too: only the radio halves it.
const USUAL_RATE_HZ: f64 = 250.0;
/// The ADS1299's 4.5 V over its 23 bits, at the usual gain of 24.
const MICROVOLTS_PER_COUNT: f64 = 4.5e6 / 24.0 / 8_388_607.0;
const G_PER_COUNT: f64 = 0.002 / 16.0;
const MAX_LINE_BYTES: u64 = 4096;

/// The number of electrodes, if `start` is the beginning of such a file.
pub(crate) fn n_electrodes(start: &str) -> Option<usize> {
    let samples = start
        .split(['\n', '\r'])
        .map(|line| Line::parse(line.as_bytes()));
    let mut counts = samples.filter_map(|line| match line {
        Line::Sample { electrodes, .. } => Some(electrodes.len()),
        _ => None,
    });
    counts.next().filter(|&count| counts.next() == Some(count))
}

pub(crate) fn open(path: &Path, n_electrodes: usize, options: &ReadOptions) -> Result<Opened> {
    let mut header = Header {
        format: "Cyton SD card".into(),
        rate_hz: options.rate_hz.unwrap_or(USUAL_RATE_HZ),
        ..Header::default()
    };
    if options.rate_hz.is_none() {
        header.warn("it states no rate, so the Cyton's usual 250 Hz is used; --rate sets another");
    }
    header.note("the file states no gain, so the usual 24 is assumed; the sign is as stored");

    let mut samples = Samples {
        path: path.to_owned(),
        lines: BufReader::new(LineFeeds::open(path)?),
        line: Vec::new(),
        n_electrodes,
        factors: vec![MICROVOLTS_PER_COUNT; n_electrodes],
    };
    let (joints, has_motion) = samples.survey(&mut header)?;
    samples.rewind()?;

    let electrode = |index| Declared::new(format!("EXG Channel {index}"), MICROVOLTS);
    let mut channels: Vec<Declared> = (0..n_electrodes).map(electrode).collect();
    if has_motion {
        channels.extend((0..3).map(|axis| Declared::new(format!("Accel Channel {axis}"), "g")));
        samples.factors.extend([G_PER_COUNT; 3]);
    }
    Ok(Opened {
        joints,
        ..Opened::new(header, channels, samples)
    })
}

enum Line {
    Sample {
        counter: u8,
        electrodes: Vec<i32>,
        motion: Vec<i32>,
    },
    /// The stream was started or stopped, or the footer begins.
    Stamp,
    /// Padding, or the figures below a stamp.
    Blank,
    Damaged,
}

impl Line {
    fn parse(line: &[u8]) -> Self {
        let cells = line.split(|byte| b",;\t \"\n\0\xff".contains(byte));
        let cells: Vec<&[u8]> = cells.filter(|cell| !cell.is_empty()).collect();
        if cells.first().is_some_and(|cell| cell.starts_with(b"%")) {
            return Self::Stamp;
        }
        if cells.len() <= 2 && cells.iter().all(|cell| signed(cell, 8).is_some()) {
            return Self::Blank;
        }
        Self::sample(&cells).unwrap_or(Self::Damaged)
    }

    fn sample(cells: &[&[u8]]) -> Option<Self> {
        let n_electrodes = match cells.len() {
            9 | 12 => 8,
            17 | 20 => 16,
            _ => return None,
        };
        let all = |cells: &[&[u8]], n_digits| -> Option<Vec<i32>> {
            cells.iter().map(|cell| signed(cell, n_digits)).collect()
        };
        Some(Self::Sample {
            counter: signed(cells[0], 2)? as u8,
            electrodes: all(&cells[1..=n_electrodes], 6)?,
            motion: all(&cells[1 + n_electrodes..], 4)?,
        })
    }
}

/// Exactly so many hexadecimal digits, in two's complement.
fn signed(cell: &[u8], n_digits: usize) -> Option<i32> {
    let mut digits = cell.iter().map(|&digit| char::from(digit).to_digit(16));
    let value = digits.try_fold(0u32, |value, digit| Some(value << 4 | digit?))?;
    let spare = 32 - 4 * n_digits;
    (cell.len() == n_digits).then_some((value << spare).cast_signed() >> spare)
}

struct Samples {
    path: PathBuf,
    lines: BufReader<LineFeeds>,
    line: Vec<u8>,
    n_electrodes: usize,
    factors: Vec<f64>,
}

impl Samples {
    fn next_line(&mut self) -> Result<Option<Line>> {
        self.line.clear();
        let mut line = (&mut self.lines).take(MAX_LINE_BYTES);
        if line.read_until(b'\n', &mut self.line)? == 0 {
            return Ok(None);
        }
        Ok(Some(match Line::parse(&self.line) {
            Line::Sample { electrodes, .. } if electrodes.len() != self.n_electrodes => {
                Line::Damaged
            }
            line => line,
        }))
    }

    /// Sets the header's length. Returns the joints, and whether the accelerometer was on.
    fn survey(&mut self, header: &mut Header) -> Result<(Vec<u64>, bool)> {
        let (mut joints, mut has_motion) = (Vec::new(), false);
        let (mut expected, mut is_stopped) = (None, false);
        let (mut n_jumps, mut n_damaged) = (0u64, 0u64);
        while let Some(line) = self.next_line()? {
            match line {
                Line::Sample {
                    counter, motion, ..
                } => {
                    let jumps = expected.is_some_and(|expected| expected != counter);
                    if (jumps || is_stopped) && header.n_samples > 0 && joints.len() <= MAX_EVENTS {
                        joints.push(header.n_samples);
                    }
                    n_jumps += u64::from(jumps && !is_stopped);
                    (expected, is_stopped) = (Some(counter.wrapping_add(1)), false);
                    has_motion |= !motion.is_empty();
                    header.n_samples += 1;
                }
                Line::Stamp => is_stopped = true,
                Line::Blank => {}
                Line::Damaged => n_damaged += 1,
            }
        }
        if n_damaged > 0 {
            header.warn(format!(
                "{n_damaged} lines are damaged or cut short, and were left out"
            ));
        }
        if n_jumps > 0 {
            header.warn(format!(
                "the sample counter jumps {n_jumps} times: the samples lost there were not filled in"
            ));
        }
        Ok((joints, has_motion))
    }
}

impl Decoder for Samples {
    fn decode(&mut self, block: &mut Vec<f32>) -> Result<()> {
        while block.len() < BLOCK_VALUES
            && let Some(line) = self.next_line()?
        {
            if let Line::Sample {
                electrodes, motion, ..
            } = line
            {
                let counts = electrodes.into_iter().chain(motion).map(f64::from);
                let values = counts.chain([f64::NAN; 3]).zip(&self.factors);
                block.extend(values.map(|(count, factor)| (count * factor) as f32));
            }
        }
        Ok(())
    }

    fn rewind(&mut self) -> Result<()> {
        self.lines = BufReader::new(LineFeeds::open(&self.path)?);
        Ok(())
    }

    fn scale(&mut self, factors: &[f64]) {
        for (own, factor) in self.factors.iter_mut().zip(factors) {
            *own *= factor;
        }
    }
}
