//! Checks the structure of sound files, and finds their length.

use anyhow::{Context, Result, bail, ensure};

const CUT_SHORT: &str = "it is cut short; copy or save it again";

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Length {
    pub seconds: f64,
    pub n_channels: u64,
}

impl Length {
    fn new(n_frames: u64, rate_hz: u64, n_channels: u64) -> Result<Self> {
        ensure!(n_frames > 0, "it holds no sound; save it again");
        ensure!(
            (3000..=384_000).contains(&rate_hz) && (1..=8).contains(&n_channels),
            "it has {n_channels} channels at {rate_hz} Hz; save it with 1 or 2 at 48000 Hz"
        );
        Ok(Self {
            seconds: n_frames as f64 / rate_hz as f64,
            n_channels,
        })
    }

    /// Browsers decode to 32-bit samples at the rate of the output, which is usually 48 kHz.
    pub fn decoded_bytes(self) -> u64 {
        (self.seconds * 48_000.0 * 4.0 * self.n_channels as f64) as u64
    }
}

fn little_endian(bytes: &[u8], at: usize, n_bytes: usize) -> Result<u64> {
    let field = bytes.get(at..at + n_bytes).context(CUT_SHORT)?;
    Ok((field.iter().rev()).fold(0, |sum, byte| sum << 8 | u64::from(*byte)))
}

/// A WAV file is a list of chunks, of which `fmt ` describes the samples in `data`.
pub fn wav(bytes: &[u8]) -> Result<Length> {
    const PCM: u64 = 1;
    const FLOAT: u64 = 3;
    const EXTENSIBLE: u64 = 0xfffe;
    let (mut at, mut format) = (12, None);
    let n_bytes = loop {
        let stated = little_endian(bytes, at + 4, 4)? as usize;
        let (name, rest) = (&bytes[at..at + 4], &bytes[at + 8..]);
        match name {
            b"fmt " => format = Some(rest),
            // A program that wrote to a pipe could not go back to fill the length in.
            b"data" if stated >= 0x7fff_0000 => break rest.len(),
            b"data" if stated <= rest.len() => break stated,
            b"data" => bail!(CUT_SHORT),
            _ => {}
        }
        at += 8 + stated.next_multiple_of(2);
    };
    let format = format.context("it is a damaged WAV file; save it again")?;
    let field = |at: usize, n_bytes: usize| little_endian(format, at, n_bytes);
    let coding = match field(0, 2)? {
        EXTENSIBLE => field(24, 2)?,
        coding => coding,
    };
    let (n_channels, bits) = (field(2, 2)?, field(14, 2)?);
    ensure!(
        matches!((coding, bits), (PCM, 8 | 16 | 24 | 32) | (FLOAT, 32)),
        "not every browser plays this kind of WAV file; save it as 16-bit PCM"
    );
    let n_frames = n_bytes as u64 / (n_channels.max(1) * bits / 8);
    Length::new(n_frames, field(4, 4)?, n_channels)
}

/// One frame of MPEG audio, layer III.
struct Frame {
    n_bytes: usize,
    n_samples: u64,
    rate_hz: u64,
    n_channels: u64,
}

impl Frame {
    fn at(bytes: &[u8], at: usize) -> Option<Self> {
        const KBPS_1: [u64; 14] = [
            32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320,
        ];
        const KBPS_2: [u64; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
        let [0xff, version, rates, mode, ..] = *bytes.get(at..)? else {
            return None;
        };
        // MPEG-1, MPEG-2 and MPEG-2.5. The last bit only says whether there is a CRC.
        let (kbps, n_samples, divisor) = match version & 0xfe {
            0xfa => (KBPS_1, 1152, 1),
            0xf2 => (KBPS_2, 576, 2),
            0xe2 => (KBPS_2, 576, 4),
            _ => return None,
        };
        let kbps = kbps.get(usize::from(rates >> 4).checked_sub(1)?)?;
        let rate_hz = [44_100, 48_000, 32_000].get(usize::from(rates >> 2 & 3))? / divisor;
        let padding = usize::from(rates >> 1 & 1);
        Some(Self {
            n_bytes: (n_samples * kbps * 125 / rate_hz) as usize + padding,
            n_samples,
            rate_hz,
            n_channels: if mode >> 6 == 3 { 1 } else { 2 },
        })
    }
}

pub fn is_mp3(bytes: &[u8]) -> bool {
    bytes.starts_with(b"ID3") || Frame::at(bytes, 0).is_some()
}

/// An MP3 file is a run of frames, with tags before, after and sometimes between them.
pub fn mp3(bytes: &[u8]) -> Result<Length> {
    let mut at = 0;
    while let Some([b'I', b'D', b'3', _, _, _, size @ ..]) = bytes.get(at..at + 10) {
        at += 10 + (size.iter()).fold(0, |sum, byte| sum << 7 | usize::from(byte & 0x7f));
    }
    // A tag may hold what looks like one frame, but hardly two in a row.
    let begins_run = |at: &usize| {
        Frame::at(bytes, *at).is_some_and(|frame| Frame::at(bytes, at + frame.n_bytes).is_some())
    };
    let (mut n_samples, mut last) = (0, None);
    while let Some(start) = (at..bytes.len()).find(begins_run) {
        at = start;
        while let Some(frame) = Frame::at(bytes, at) {
            (at, n_samples) = (at + frame.n_bytes, n_samples + frame.n_samples);
            last = Some(frame);
        }
    }
    let last = last.context("it is a damaged MP3 file; save it again")?;
    // A file that is cut between two frames cannot be told from a shorter sound.
    let ends_in_header = matches!(bytes.get(at..), Some([0xff, rest @ ..]) if rest.len() < 3);
    ensure!(at <= bytes.len() && !ends_in_header, CUT_SHORT);
    Length::new(n_samples, last.rate_hz, last.n_channels)
}

/// An Ogg file is a list of pages. The first names the codec, and the last counts the samples.
pub fn ogg(bytes: &[u8]) -> Result<Length> {
    const LAST_PAGE: u64 = 4;
    let (mut at, mut first) = (0, None);
    let n_frames = loop {
        let content = at + 27 + little_endian(bytes, at + 26, 1)? as usize;
        ensure!(
            bytes[at..].starts_with(b"OggS"),
            "it is a damaged Ogg file; save it again"
        );
        let segments = bytes.get(at + 27..content).context(CUT_SHORT)?;
        let end = content + segments.iter().copied().map(usize::from).sum::<usize>();
        first.get_or_insert(bytes.get(content..end).context(CUT_SHORT)?);
        if little_endian(bytes, at + 5, 1)? & LAST_PAGE != 0 {
            break little_endian(bytes, at + 6, 8)?;
        }
        at = end;
    };
    match first.unwrap_or_default() {
        head if head.starts_with(b"\x01vorbis") => Length::new(
            n_frames,
            little_endian(head, 12, 4)?,
            little_endian(head, 11, 1)?,
        ),
        head if head.starts_with(b"OpusHead") => {
            Length::new(n_frames, 48_000, little_endian(head, 9, 1)?)
        }
        _ => bail!("this Ogg file holds neither Vorbis nor Opus; save it as one of those"),
    }
}
