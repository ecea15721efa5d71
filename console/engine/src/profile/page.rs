//! The keys `language`, `texts` and `photodiode`, which concern only the participant's page.

use anyhow::Result;
use inion_api::{
    page::{CORNERS, PAGE_TEXTS, PageOptions, Photodiode},
    text::printable,
};

use super::yaml::{Node, Shape};

const PATCH_CORNER: &str = "top-left";
const PATCH_SIZE: f64 = 0.15;

pub(super) fn read(
    language: Option<&Node>,
    texts: Option<&Node>,
    photodiode: Option<&Node>,
) -> Result<PageOptions> {
    let mut options = PageOptions {
        language: language.map(language_tag).transpose()?,
        photodiode: photodiode.map(patch).transpose()?.flatten(),
        ..PageOptions::default()
    };
    if let Some(texts) = texts {
        for (name, text) in PAGE_TEXTS.into_iter().zip(texts.fields(PAGE_TEXTS)?) {
            if let Some(text) = text {
                options.texts.insert(name.into(), printable(text.text()?));
            }
        }
    }
    Ok(options)
}

/// As in BCP 47: two or three letters, and then perhaps a script or a region.
fn language_tag(node: &Node) -> Result<String> {
    let tag = node.text()?.replace('_', "-");
    let is_part = |(index, part): (usize, &str)| {
        let longest = if index == 0 { 3 } else { 8 };
        (2..=longest).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_alphanumeric())
    };
    match tag.split('-').enumerate().all(is_part) {
        true => Ok(tag),
        false => Err(node.error(format!(
            "`{tag}` is no language tag; write one such as en, fr, de, es, ar or zh-Hant"
        ))),
    }
}

fn patch(node: &Node) -> Result<Option<Photodiode>> {
    let [corner, size, channel] = match node.shape {
        Shape::Scalar(_) if node.flag("photodiode")? => [None; 3],
        Shape::Scalar(_) => return Ok(None),
        _ => node.fields(["corner", "size", "channel"])?,
    };
    let corner = corner.map_or(Ok(PATCH_CORNER), |corner| {
        corner.choice("corner", &CORNERS).map(|at| CORNERS[at])
    })?;
    Ok(Some(Photodiode {
        corner: corner.into(),
        size: size.map_or(Ok(PATCH_SIZE), |size| size.number_within("size", 0.02, 0.5))?,
        channel: (channel.map(|channel| channel.text().map(printable))).transpose()?,
    }))
}
