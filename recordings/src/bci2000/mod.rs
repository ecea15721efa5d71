//! BCI2000's `.dat` files: a header of text, then each sample's channels and states.

mod states;

use std::collections::BTreeMap;
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use jiff::civil::DateTime;

use crate::channel::{Codes, Declared, MICROVOLTS, microvolts_per};
use crate::decoder::Opened;
use crate::header::check_channel_count;
use crate::records::{Layout, Records, Signal};
use crate::scalar::Scalar;
use crate::{Header, ReadOptions, text};

const MAX_HEADER_BYTES: u64 = 16 << 20;
const MAX_STATE_BYTES: u64 = 1 << 16;

pub(crate) fn recognises(start: &[u8]) -> bool {
    start.starts_with(b"BCI2000V=") || start.starts_with(b"HeaderLen=")
}

pub(crate) fn open(path: &Path, start: &[u8], options: &ReadOptions) -> Result<Opened> {
    let file = crate::open_file(path)?;
    let file_bytes = file.metadata()?.len();
    let first = FirstLine::parse(&text::from_bytes(start))?;
    ensure!(
        first.header_bytes <= file_bytes,
        "it ends inside its header"
    );
    let mut bytes = vec![0; first.header_bytes as usize];
    file.read_exact_at(&mut bytes, 0)?;
    let content = text::from_bytes(&bytes);
    let parameters = Parameters::parse(&content);

    let rate_hz = options.rate_hz.or(parameters.rate_hz());
    let rate_hz = rate_hz.context("it has no valid SamplingRate: give the rate with --rate")?;
    let mut header = Header {
        format: "BCI2000".into(),
        start: parameters.start(),
        ..Header::default()
    };
    let signal_bytes = (first.n_channels * first.scalar.width()) as u64;
    let (record_bytes, held) = (
        signal_bytes + first.state_bytes,
        file_bytes - first.header_bytes,
    );
    if held % record_bytes != 0 {
        header.warn("the file is cut short: its whole samples were read");
    }
    let layout = Layout {
        start: first.header_bytes,
        record_bytes,
        n_records: held / record_bytes,
        record_s: 1.0 / rate_hz,
    };
    let signals = signals(&first, &parameters);
    let records = Records::new(file.try_clone()?, layout, signals, options, &mut header)?;
    header.rate_hz = rate_hz;

    let states = states::parse(section(&content, "state vector"), first.state_bytes)?;
    let lists = states::events(states, &file, layout, signal_bytes, options, &mut header)?;
    Ok(Opened {
        lists,
        ..records.finish(header)
    })
}

struct FirstLine {
    header_bytes: u64,
    n_channels: usize,
    state_bytes: u64,
    scalar: Scalar,
}

impl FirstLine {
    fn parse(start: &str) -> Result<Self> {
        let line = start.lines().next().unwrap_or_default().to_lowercase();
        let value = |key: &str| {
            let (_, rest) = line.split_once(&key.to_lowercase())?;
            rest.split_once('=')?.1.split_whitespace().next()
        };
        let number = |key: &str, most: u64| {
            let number = value(key).and_then(|text| text.parse().ok());
            let number = number.filter(|&number| number <= most);
            number.with_context(|| format!("its first line has no {key} of at most {most}"))
        };
        let n_channels = number("SourceCh", u32::MAX.into())? as usize;
        check_channel_count(n_channels)?;
        Ok(Self {
            header_bytes: number("HeaderLen", MAX_HEADER_BYTES)?,
            n_channels,
            state_bytes: number("StatevectorLen", MAX_STATE_BYTES)?,
            scalar: match value("DataFormat") {
                None | Some("int16") => Scalar::I16,
                Some("int32") => Scalar::I32,
                Some("float32") => Scalar::F32,
                Some(other) => {
                    bail!("DataFormat is `{other}`; int16, int32 and float32 can be read")
                }
            },
        })
    }
}

/// The lines below a title such as `[ State Vector Definition ]`.
fn section<'a>(content: &'a str, title: &str) -> impl Iterator<Item = &'a str> {
    let is_title = |line: &str| line.starts_with('[');
    let lines = content.lines().map(str::trim);
    let from_title =
        lines.skip_while(move |it| !(is_title(it) && it.to_lowercase().contains(title)));
    let below = from_title.skip(1).take_while(move |line| !is_title(line));
    below.filter(|line| !line.is_empty())
}

/// For each name in lower case, all that follows its `=`.
struct Parameters<'a>(BTreeMap<String, &'a str>);

impl<'a> Parameters<'a> {
    fn parse(content: &'a str) -> Self {
        let entries = section(content, "parameter").filter_map(|line| {
            let (before, values) = line.split_once('=')?;
            Some((before.split_whitespace().last()?.to_lowercase(), values))
        });
        Self(entries.collect())
    }

    fn words(&self, name: &str) -> impl Iterator<Item = &'a str> {
        let words = self
            .0
            .get(name)
            .copied()
            .unwrap_or_default()
            .split_whitespace();
        words.take_while(|word| !word.starts_with("//"))
    }

    /// A list begins with its length, or with a label for each value in brackets.
    fn list(&self, name: &str) -> Vec<String> {
        let mut words = self.words(name);
        let count = match words.next() {
            Some("{" | "[") => words
                .by_ref()
                .take_while(|it| !["}", "]"].contains(it))
                .count(),
            count => count.and_then(|count| count.parse().ok()).unwrap_or(0),
        };
        words.take(count).map(unescaped).collect()
    }

    fn rate_hz(&self) -> Option<f64> {
        match quantity(self.words("samplingrate").next()?)? {
            (rate, unit) if unit.eq_ignore_ascii_case("khz") => Some(1e3 * rate),
            (rate, _) => Some(rate),
        }
    }

    fn start(&self) -> Option<DateTime> {
        let text = unescaped(self.words("storagetime").next()?);
        let as_in_c = || DateTime::strptime("%a %b %e %H:%M:%S %Y", &text).ok();
        text.parse().ok().or_else(as_in_c)
    }
}

/// `%20` is a space, `%%` a percent sign, and `%` alone nothing.
fn unescaped(word: &str) -> String {
    let (mut bytes, mut rest) = (Vec::new(), word.as_bytes());
    while let [byte, after @ ..] = rest {
        let digits = after
            .get(..2)
            .and_then(|digits| str::from_utf8(digits).ok());
        let code = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        let (byte, n_used) = match (byte, after.first(), code) {
            (b'%', Some(b'%'), _) => (Some(b'%'), 1),
            (b'%', _, Some(code)) => (Some(code), 2),
            (b'%', ..) => (None, 0),
            _ => (Some(*byte), 0),
        };
        bytes.extend(byte.filter(|&byte| byte != 0));
        rest = &after[n_used..];
    }
    text::from_bytes(&bytes).into_owned()
}

/// Splits `0.1muV` into its number and its unit.
fn quantity(word: &str) -> Option<(f64, &str)> {
    let number = word.trim_end_matches(char::is_alphabetic);
    let value = number.parse().ok().filter(|value: &f64| value.is_finite());
    Some((value?, &word[number.len()..]))
}

/// Microvolts = (value − offset) × gain.
fn signals(first: &FirstLine, parameters: &Parameters) -> Vec<Signal> {
    let [names, gains, offsets] =
        ["channelnames", "sourcechgain", "sourcechoffset"].map(|name| parameters.list(name));
    let signal = |index: usize| {
        let gain = gains.get(index).and_then(|gain| match quantity(gain)? {
            (0.0, _) => None,
            (gain, "") => Some(gain),
            (gain, unit) => Some(gain * microvolts_per(unit)?),
        });
        let offset = offsets.get(index).and_then(|offset| quantity(offset));
        let name = names.get(index).cloned().unwrap_or_default();
        Signal {
            channel: Declared {
                codes: Codes::Rounded,
                ..Declared::new(name, gain.map_or("", |_| MICROVOLTS))
            },
            offset: (index * first.scalar.width()) as u64,
            per_record: 1,
            scalar: first.scalar,
            gain: gain.unwrap_or(1.0),
            bias: -offset.map_or(0.0, |(offset, _)| offset) * gain.unwrap_or(1.0),
        }
    };
    (0..first.n_channels).map(signal).collect()
}
