//! Lays a scene's paragraph out in cells.

use inion_api::plugin::{Alignment, Paragraph};
use ratatui::layout::Rect;
use unicode_width::UnicodeWidthStr;

use super::{cells, raster::Raster, wrap};

/// Each line with its place. A terminal's letters cannot shrink, so a text that is too tall is
/// widened, and if that is not enough it ends in an ellipsis.
pub fn lay_out(paragraph: &Paragraph, raster: &Raster, area: Rect) -> Vec<(Rect, String)> {
    let wrapped = |width: u16| {
        let part = |part: &str| {
            let (mut lines, is_reversed) = (wrap(part, width), runs_right_to_left(part));
            lines.resize(lines.len().max(1), String::new());
            lines.into_iter().map(move |line| (line, is_reversed))
        };
        paragraph.text.lines().flat_map(part).collect::<Vec<_>>()
    };
    let wanted = (paragraph.width * raster.scale / 2.0).round() as u16;
    // In a small view, words that are cut into pieces would be worse than a wider text.
    let words = paragraph.text.split(' ').map(|word| cells(word.width()));
    let longest_word = words.filter(|width| *width <= 24).max().unwrap_or(0);
    let mut width = wanted.max(longest_word).max(2).min(area.width);
    let mut lines = wrapped(width);
    while cells(lines.len()) > area.height && width < area.width {
        width = width.saturating_add(width / 8 + 1).min(area.width);
        lines = wrapped(width);
    }
    if cells(lines.len()) > area.height {
        lines.truncate(area.height.into());
        if let Some((last, _)) = lines.last_mut() {
            last.push('…');
        }
    }

    let (x, y) = raster.place(paragraph.centre);
    let left = (((x - f32::from(width)) / 2.0).round() as u16).min(area.width - width);
    let top = (y / 4.0 - (lines.len() as f32 - 1.0) / 2.0) as u16;
    let top = top.min(area.height - cells(lines.len()));
    let place = |(row, (line, is_reversed)): (u16, (String, bool))| {
        let used = cells(line.width()).min(width);
        let indent = match (paragraph.alignment, is_reversed) {
            (Alignment::Centre, _) => (width - used) / 2,
            (Alignment::Start, false) | (Alignment::End, true) => 0,
            (Alignment::Start, true) | (Alignment::End, false) => width - used,
        };
        (
            Rect::new(area.x + left + indent, area.y + row, used, 1),
            line,
        )
    };
    (top..area.height).zip(lines).map(place).collect()
}

/// By its first letter. Ordering the letters within a line is left to the terminal.
fn runs_right_to_left(text: &str) -> bool {
    let first = text.chars().find(|letter| letter.is_alphabetic());
    matches!(
        first,
        Some('\u{590}'..='\u{8ff}' | '\u{fb1d}'..='\u{fdff}' | '\u{fe70}'..='\u{feff}')
    )
}
