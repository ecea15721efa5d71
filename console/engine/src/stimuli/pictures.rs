//! Checks the structure of picture files, and finds their width and height.

use anyhow::{Context, Result, anyhow, bail, ensure};
use xmlparser::{ElementEnd, Token, Tokenizer};

const MAX_SIDE: u32 = 8192;
/// The page turns an SVG into pixels once, with this many along its longer side.
const SVG_SIDE: f64 = 2048.0;
const CUT_SHORT: &str = "it is cut short; copy or save it again";

fn within_limits([width, height]: [u32; 2]) -> Result<[u32; 2]> {
    ensure!(width > 0 && height > 0, "it has no pixels; save it again");
    ensure!(
        width.max(height) <= MAX_SIDE,
        "it has {width} by {height} pixels, and the limit is {MAX_SIDE} a side; scale it down"
    );
    Ok([width, height])
}

fn big_endian(bytes: &[u8], at: usize, n_bytes: usize) -> Result<u32> {
    let field = bytes.get(at..at + n_bytes).context(CUT_SHORT)?;
    Ok((field.iter()).fold(0, |sum, byte| sum << 8 | u32::from(*byte)))
}

/// A PNG is a list of chunks: a length, a name, the content and a CRC.
pub fn png(bytes: &[u8]) -> Result<[u32; 2]> {
    const DAMAGED: &str = "it is a damaged PNG; copy or save it again";
    ensure!(bytes.get(4..8) == Some(b"\r\n\x1a\n"), DAMAGED);
    let (mut at, mut size, mut has_pixels) = (8, None, false);
    loop {
        let end = at + 8 + big_endian(bytes, at, 4)? as usize;
        let checksum = big_endian(bytes, end, 4)?;
        let chunk = &bytes[at + 4..end];
        // Decoders pass over a damaged chunk that is optional, as its small first letter says.
        let is_optional = chunk[0].is_ascii_lowercase();
        ensure!(is_optional || crc32fast::hash(chunk) == checksum, DAMAGED);
        match &chunk[..4] {
            b"IHDR" => size = Some([big_endian(chunk, 4, 4)?, big_endian(chunk, 8, 4)?]),
            b"IDAT" => has_pixels = true,
            b"IEND" => return within_limits(size.filter(|_| has_pixels).context(DAMAGED)?),
            _ => {}
        }
        at = end + 4;
    }
}

/// A JPEG is a list of segments, each with a marker and a length. The coded pixels between them
/// hold no marker but those that restart the coding.
pub fn jpeg(bytes: &[u8]) -> Result<[u32; 2]> {
    let (mut at, mut size) = (2, None);
    loop {
        let is_marker =
            |pair: &[u8]| pair[0] == 0xff && !matches!(pair[1], 0 | 1 | 0xd0..=0xd8 | 0xff);
        let rest = bytes.get(at..).context(CUT_SHORT)?;
        at += rest.windows(2).position(is_marker).context(CUT_SHORT)? + 2;
        match bytes[at - 1] {
            0xd9 => return within_limits(size.context("it is a damaged JPEG; save it again")?),
            0xc0..=0xc2 if big_endian(bytes, at + 2, 1)? == 8 => {
                size = Some([big_endian(bytes, at + 5, 2)?, big_endian(bytes, at + 3, 2)?]);
            }
            0xc0..=0xc3 | 0xc5..=0xc7 | 0xc9..=0xcb | 0xcd..=0xcf => bail!(
                "browsers cannot show this kind of JPEG (12 bits, lossless or arithmetic coding); \
                 save it as an ordinary one"
            ),
            _ => {}
        }
        at += big_endian(bytes, at, 2)? as usize;
    }
}

pub fn is_markup(bytes: &[u8]) -> bool {
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    bytes.trim_ascii_start().starts_with(b"<")
}

/// The page shows an SVG as an image, in which a browser runs no script and fetches nothing.
pub fn svg(bytes: &[u8]) -> Result<[u32; 2]> {
    let damaged = |why: String| anyhow!("it is a damaged SVG ({why}); save it again");
    let text = String::from_utf8_lossy(bytes);
    let (mut open, mut root) = (Vec::new(), Vec::new());
    for token in Tokenizer::from(&*text) {
        match token.map_err(|error| damaged(error.to_string()))? {
            Token::ElementStart { local, .. } => {
                ensure!(
                    !open.is_empty() || local == "svg",
                    "it is XML or HTML, and no SVG picture"
                );
                open.push(local.as_str());
            }
            Token::Attribute {
                prefix,
                local,
                value,
                ..
            } => match open[..] {
                [_] if prefix == "xmlns" && local == "svg" => root.push(("xmlns", value.as_str())),
                [_] if prefix.is_empty() => root.push((local.as_str(), value.as_str())),
                [.., "image" | "use"] if local == "href" => ensure!(
                    value.trim().starts_with('#') || value.trim().starts_with("data:"),
                    "it links to `{}`, which the page would leave out; embed that in the SVG",
                    value.chars().take(80).collect::<String>()
                ),
                _ => {}
            },
            Token::ElementEnd { end, .. } => match end {
                ElementEnd::Open => {}
                ElementEnd::Empty => drop(open.pop()),
                ElementEnd::Close(_, name) if open.pop() == Some(name.as_str()) => {}
                ElementEnd::Close(_, name) => return Err(damaged(format!("a stray </{name}>"))),
            },
            _ => {}
        }
    }
    ensure!(open.is_empty(), CUT_SHORT);
    let attribute = |name: &str| Some(root.iter().find(|(key, _)| *key == name)?.1);
    ensure!(
        attribute("xmlns").is_some(),
        "browsers show an SVG only if it begins <svg xmlns=\"http://www.w3.org/2000/svg\"; add that"
    );
    let side = |name: &str| svg_length(attribute(name)?);
    let (width, height) = (side("width").zip(side("height")))
        .or_else(|| view_box(attribute("viewBox")?))
        .context("its size is unknown; give <svg> a viewBox, or a width and a height")?;
    let pixels = |side: f64| (side / width.max(height) * SVG_SIDE).round().max(1.0) as u32;
    Ok([pixels(width), pixels(height)])
}

fn positive(number: &str) -> Option<f64> {
    (number.trim().parse().ok()).filter(|number: &f64| *number > 0.0 && *number < 1e30)
}

/// In CSS pixels; none for a share of something else, such as `100%`.
fn svg_length(text: &str) -> Option<f64> {
    const UNITS: [(&str, f64); 7] = [
        ("px", 1.0),
        ("pt", 96.0 / 72.0),
        ("pc", 16.0),
        ("mm", 96.0 / 25.4),
        ("cm", 96.0 / 2.54),
        ("in", 96.0),
        ("em", 16.0),
    ];
    let with_unit =
        |(unit, pixels): (&str, f64)| Some(positive(text.trim().strip_suffix(unit)?)? * pixels);
    positive(text).or_else(|| UNITS.into_iter().find_map(with_unit))
}

fn view_box(text: &str) -> Option<(f64, f64)> {
    let parts = text.split(|letter: char| letter == ',' || letter.is_whitespace());
    match parts.filter(|part| !part.is_empty()).collect::<Vec<_>>()[..] {
        [_, _, width, height] => positive(width).zip(positive(height)),
        _ => None,
    }
}
