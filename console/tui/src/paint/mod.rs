//! Drawing tools that know nothing of sessions: text, boxes, tables, dots, charts and shapes.

pub mod chart;
pub mod dots;
pub mod format;
mod paragraph;
pub mod picture;
mod raster;
pub mod table;

use inion_api::{text::printable, wire::View};
use ratatui::{
    buffer::Buffer,
    layout::{Position, Rect},
    style::{Color, Style, Stylize},
    text::{Line, Span},
    widgets::{Block, BorderType, Widget},
};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::look::{ACCENT, BORDER, FAINT, Look};

/// All drawing goes through here, where text is made printable and everything is clipped.
pub struct Pen<'a> {
    pub buffer: &'a mut Buffer,
    pub look: Look,
    /// What the views need in the next frame.
    pub wants: View,
    pub cursor: Option<Position>,
}

impl Pen<'_> {
    pub fn put(&mut self, x: u16, y: u16, letter: char, style: impl Into<Style>) {
        if let Some(cell) = self.buffer.cell_mut((x, y)) {
            cell.set_char(letter).set_style(style);
        }
    }

    /// One row of the area. A line that is too long ends in an ellipsis.
    pub fn line<'l>(&mut self, area: Rect, row: u16, line: impl Into<Line<'l>>) {
        let area = area.intersection(self.buffer.area);
        if row >= area.height || area.width == 0 {
            return;
        }
        let (line, y) = (line.into(), area.y + row);
        let cut = line.width() > usize::from(area.width);
        let end = area.right() - u16::from(cut);
        let mut x = area.x;
        for span in &line.spans {
            let (text, style) = (printable(&span.content), line.style.patch(span.style));
            x = self
                .buffer
                .set_stringn(x, y, text, usize::from(end - x), style)
                .0;
        }
        if cut {
            self.put(x, y, '…', FAINT);
        }
    }

    pub fn right<'l>(&mut self, area: Rect, row: u16, line: impl Into<Line<'l>>) {
        let line = line.into();
        self.line(
            indent(area, area.width.saturating_sub(cells(line.width()))),
            row,
            line,
        );
    }

    pub fn centred<'l>(&mut self, area: Rect, row: u16, line: impl Into<Line<'l>>) {
        let line = line.into();
        self.line(
            indent(area, area.width.saturating_sub(cells(line.width())) / 2),
            row,
            line,
        );
    }

    pub fn lines<'l>(&mut self, area: Rect, lines: impl IntoIterator<Item = Line<'l>>) {
        for (row, line) in (0..area.height).zip(lines) {
            self.line(area, row, line);
        }
    }

    /// Says in the middle of an area why it is empty.
    pub fn placeholder(&mut self, area: Rect, text: &str) {
        let lines = wrapped(text, area.width, FAINT);
        let top = area.height.saturating_sub(cells(lines.len())) / 2;
        for (row, line) in (top..area.height).zip(lines) {
            self.centred(area, row, line);
        }
    }

    /// A box with a title at the left of its top edge and a note at the right. Returns its inside.
    pub fn boxed<'l>(&mut self, area: Rect, title: &str, note: impl Into<Line<'l>>) -> Rect {
        self.boxed_in(BORDER, area, title.fg(ACCENT).bold(), note.into())
    }

    pub fn boxed_in(&mut self, border: Color, area: Rect, title: Span, note: Line) -> Rect {
        let area = area.intersection(self.buffer.area);
        let block = Block::bordered()
            .border_type(BorderType::Rounded)
            .border_style(border);
        let inside = block.inner(area);
        block.render(area, self.buffer);

        let edge = Rect {
            y: area.y,
            height: area.height.min(1),
            ..inside
        };
        let rest = indent(edge, cells(title.width() + 3));
        self.line(edge, 0, vec![" ".into(), title, " ".into()]);
        if note.width() > 0 && rest.width > 8 {
            let style = Style::from(FAINT).patch(note.style);
            let spans = [vec![" ".into()], note.spans, vec![" ".into()]].concat();
            self.right(rest, 0, Line::from(spans).style(style));
        }
        inside
    }
}

pub fn cells(count: usize) -> u16 {
    u16::try_from(count).unwrap_or(u16::MAX)
}

pub fn indent(area: Rect, columns: u16) -> Rect {
    let columns = columns.min(area.width);
    Rect {
        x: area.x + columns,
        width: area.width - columns,
        ..area
    }
}

/// The area with a free column on each side.
pub fn padded(area: Rect) -> Rect {
    split_right(indent(area, 1), 1).0
}

/// The first rows of an area, and the rest.
pub fn split_top(area: Rect, rows: u16) -> (Rect, Rect) {
    let height = rows.min(area.height);
    (
        Rect { height, ..area },
        Rect {
            y: area.y + height,
            height: area.height - height,
            ..area
        },
    )
}

/// The rest of an area, and its last rows.
pub fn split_bottom(area: Rect, rows: u16) -> (Rect, Rect) {
    split_top(area, area.height.saturating_sub(rows))
}

pub fn split_left(area: Rect, columns: u16) -> (Rect, Rect) {
    (
        Rect {
            width: columns.min(area.width),
            ..area
        },
        indent(area, columns),
    )
}

pub fn split_right(area: Rect, columns: u16) -> (Rect, Rect) {
    split_left(area, area.width.saturating_sub(columns))
}

/// Breaks text at its line ends, between words, and inside a word only when that is too long.
pub fn wrap(text: &str, width: u16) -> Vec<String> {
    let width = usize::from(width.max(1));
    let mut lines = Vec::new();
    for paragraph in text.lines().map(printable) {
        let (mut line, mut used) = (String::new(), 0);
        for word in paragraph.split_inclusive(' ') {
            let mut fresh = used > 0 && used + word.trim_end().width() > width;
            for letter in word.chars() {
                let size = letter.width().unwrap_or(1);
                if std::mem::take(&mut fresh) || (letter != ' ' && used + size > width) {
                    lines.push(line.trim_end().to_owned());
                    (line, used) = (String::new(), 0);
                }
                line.push(letter);
                used += size;
            }
        }
        lines.push(line.trim_end().to_owned());
    }
    lines
}

pub fn wrapped(text: &str, width: u16, style: impl Into<Style>) -> Vec<Line<'static>> {
    let style = style.into();
    wrap(text, width)
        .into_iter()
        .map(|line| Line::styled(line, style))
        .collect()
}

/// A bar that is filled to `share`, with a tick at each of the shares in `ticks`.
pub fn bar(share: f64, width: u16, colour: Color, ticks: &[f64]) -> Vec<Span<'static>> {
    let halves = (share.clamp(0.0, 1.0) * f64::from(width) * 2.0).round() as u16;
    let tick_at = |column| {
        ticks
            .iter()
            .any(|tick| ((tick * f64::from(width)) as u16).min(width - 1) == column)
    };
    (0..width)
        .map(|column| match halves.saturating_sub(2 * column) {
            _ if tick_at(column) => "│".fg(Color::Reset),
            0 => "·".fg(BORDER),
            1 => "╸".fg(colour),
            _ => "━".fg(colour),
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_wraps_between_words_and_by_width_on_screen() {
        assert_eq!(
            wrap("one two three\n\nfour", 7),
            ["one two", "three", "", "four"]
        );
        assert_eq!(wrap("a abcdefg", 4), ["a", "abcd", "efg"]);
        assert_eq!(wrap("左手右手", 5), ["左手", "右手"]);
    }
}
