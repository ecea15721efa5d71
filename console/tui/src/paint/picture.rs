//! Scenes and drawings in cells: fills as blocks, lines as dots, labels and paragraphs as text, and
//! a picture as a frame with its name. Without colour, each hue gets a pattern of its own.

use inion_api::plugin::{Alignment, Colour, Figure, Label, Paragraph, Point, Shape};
use ratatui::{
    layout::{Position, Rect},
    style::{Color, Modifier, Style},
    text::Line,
};

use super::{
    Pen, cells,
    dots::{BITS, glyph},
    paragraph,
    raster::{Dot, Raster},
    wrap,
};
use crate::look::{BLACK, Colours, Glyphs};

/// By the bits of the quarters that are filled: top left, top right, bottom left, bottom right.
const QUARTERS: [char; 16] = [
    ' ', '▘', '▝', '▀', '▖', '▌', '▞', '▛', '▗', '▚', '▐', '▜', '▄', '▙', '▟', '█',
];

/// The hues that plugins give to classes, and a pattern for each.
const PATTERNS: [([u8; 3], char); 8] = [
    ([86, 180, 233], '╱'),
    ([230, 159, 0], '╲'),
    ([0, 158, 115], '-'),
    ([204, 121, 167], '+'),
    ([240, 228, 66], '~'),
    ([0, 114, 178], '='),
    ([213, 94, 0], 'x'),
    ([153, 153, 153], '·'),
];

struct Picture<'a> {
    shapes: &'a [Shape],
    raster: Raster,
    area: Rect,
}

/// The square from -1 to 1 fills the area's shorter side. The ground is black, as on the page.
pub fn draw(pen: &mut Pen, area: Rect, shapes: &[Shape]) {
    if area.is_empty() {
        return;
    }
    let shapes: &[Shape] = &shapes.iter().flat_map(frame_picture).collect::<Vec<_>>();
    let raster = raster(shapes, area);
    let picture = Picture {
        shapes,
        raster,
        area,
    };
    for position in area.positions() {
        let dots = picture.dots(position);
        let (letter, style) = match pen.look.colours {
            Colours::None => picture.patterned(&dots, pen.look.glyphs),
            _ => picture.coloured(&dots, pen.look.glyphs),
        };
        pen.put(position.x, position.y, letter, style);
    }
    let mut taken = Vec::new();
    for (index, shape) in shapes.iter().enumerate() {
        match &shape.figure {
            Figure::Label(label) => picture.write(pen, index, label, &mut taken),
            Figure::Paragraph(text) if picture.is_in_view(text.centre) => {
                for (place, line) in paragraph::lay_out(text, &picture.raster, area) {
                    picture.write_line(pen, index, place, line, text.size);
                    taken.push(place);
                }
            }
            _ => {}
        }
    }
}

/// The point of the scene in the middle of a cell.
pub fn point_at(area: Rect, cell: Position) -> Point {
    let x = 2.0 * (f32::from(cell.x) - f32::from(area.x)) + 1.0;
    let y = 4.0 * (f32::from(cell.y) - f32::from(area.y)) + 2.0;
    raster(&[], area).point_at((x, y))
}

fn raster(shapes: &[Shape], area: Rect) -> Raster {
    let (width, height) = (usize::from(area.width), usize::from(area.height));
    Raster::new(shapes, width * 2, height * 4)
}

/// A picture becomes the outline of its box and its name, as bright as it is opaque.
fn frame_picture(shape: &Shape) -> Vec<Shape> {
    let picture = match &shape.figure {
        Figure::Picture(picture) if picture.opacity > 0.0 => picture,
        Figure::Picture(_) => return Vec::new(),
        _ => return vec![shape.clone()],
    };
    let corner = |(x, y): (f32, f32)| Point {
        x: picture.centre.x + x * picture.width,
        y: picture.centre.y + y * picture.height,
    };
    let corners = [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)].map(corner);
    let name = Paragraph {
        centre: picture.centre,
        width: 0.9 * picture.width,
        text: picture.name.clone(),
        size: 0.0,
        alignment: Alignment::Centre,
    };
    let [red, green, blue] = [(80.0 + 150.0 * picture.opacity) as u8; 3];
    let outlined = |figure| Shape {
        figure,
        colour: Colour { red, green, blue },
        filled: false,
        ..shape.clone()
    };
    vec![
        outlined(Figure::Polygon(corners.into())),
        outlined(Figure::Paragraph(name)),
    ]
}

impl Picture<'_> {
    /// The eight dots of a cell, row by row.
    fn dots(&self, cell: Position) -> [Dot; 8] {
        let (x, y) = (
            usize::from(cell.x - self.area.x) * 2,
            usize::from(cell.y - self.area.y) * 4,
        );
        std::array::from_fn(|dot| self.raster.dots[(y + dot / 2) * self.raster.width + x + dot % 2])
    }

    fn colour(&self, shape: Option<usize>) -> Color {
        shape.map_or(BLACK, |index| {
            let Colour { red, green, blue } = self.shapes[index].colour;
            Color::Rgb(red, green, blue)
        })
    }

    fn coloured(&self, dots: &[Dot; 8], glyphs: Glyphs) -> (char, Style) {
        let style = |front, back| Style::new().fg(self.colour(front)).bg(self.colour(back));
        let fills = dots.map(|dot| dot.fill);
        let (top, stroke) = (fills.into_iter().max().flatten(), top_stroke(dots));
        if stroke > top {
            return (
                glyph(stroke_bits(dots), glyphs),
                style(stroke, commonest(&fills)),
            );
        }
        if fills.iter().all(|fill| *fill == top) {
            return (' ', Style::new().bg(self.colour(top)));
        }
        // A cell has two colours: the topmost shape, and the commonest of what else is there.
        let others: Vec<_> = fills.into_iter().filter(|fill| *fill != top).collect();
        match block(fills.map(|fill| fill == top), glyphs) {
            ' ' if stroke.is_some() => (
                glyph(stroke_bits(dots), glyphs),
                style(stroke, commonest(&others)),
            ),
            letter => (letter, style(top, commonest(&others))),
        }
    }

    fn patterned(&self, dots: &[Dot; 8], glyphs: Glyphs) -> (char, Style) {
        let fills = dots.map(|dot| dot.fill);
        let solid = block(
            fills.map(|fill| fill.is_some_and(|index| self.is_solid(index))),
            glyphs,
        );
        let stroke = top_stroke(dots);
        if solid != ' ' && stroke < fills.into_iter().max().flatten() {
            return (solid, Style::new());
        }
        if stroke.is_some() {
            let weight = if solid == '█' {
                Modifier::REVERSED
            } else {
                Modifier::BOLD
            };
            return (glyph(stroke_bits(dots), glyphs), weight.into());
        }
        match commonest(&fills).map(|index| self.shapes[index].colour) {
            Some(colour) if brightness(colour) >= 110 => (pattern(colour), Modifier::BOLD.into()),
            Some(colour) if brightness(colour) >= 24 => (pattern(colour), Modifier::DIM.into()),
            _ => (' ', Style::new()),
        }
    }

    /// Bright things stand out in solid ink, unless they are so large as to be a ground for others.
    fn is_solid(&self, index: usize) -> bool {
        brightness(self.shapes[index].colour) >= 170 && !self.is_large(index)
    }

    fn is_large(&self, index: usize) -> bool {
        self.raster.areas[index] as f32 > 0.35 * self.raster.scale.powi(2)
    }

    fn is_in_view(&self, point: Point) -> bool {
        let (x, y) = self.raster.place(point);
        let inside = |at: f32, size: usize| (-4.0..size as f32 + 4.0).contains(&at);
        inside(x, self.raster.width) && inside(y, self.raster.height)
    }

    /// A label keeps the terminal's letter size, so it is wrapped, pushed inside the area, and
    /// moved off labels that are there already.
    fn write(&self, pen: &mut Pen, index: usize, label: &Label, taken: &mut Vec<Rect>) {
        let (x, y) = self.raster.place(label.centre);
        let area = self.area;
        if !self.is_in_view(label.centre) {
            return;
        }
        let lines = wrap(&label.text, area.width);
        let top = (y / 4.0 - (lines.len() as f32 - 1.0) / 2.0) as u16;
        let top = top.min(area.height.saturating_sub(cells(lines.len())));
        for (row, text) in (top..area.height).zip(lines) {
            let width = cells(Line::from(text.as_str()).width()).min(area.width);
            let left = ((x - f32::from(width)) / 2.0).round() as u16;
            let at = |row: u16| {
                Rect::new(
                    area.x + left.min(area.width - width),
                    area.y + row,
                    width,
                    1,
                )
            };
            // A single sign may be a point of data, which must stay where it is.
            let free =
                |place: &Rect| width == 1 || !taken.iter().any(|other| other.intersects(*place));
            let nearby = [row, row + 1, row + 2, row.saturating_sub(1)].into_iter();
            let place = nearby
                .filter(|&row| row < area.height)
                .map(at)
                .find(free)
                .unwrap_or(at(row));
            if self.write_line(pen, index, place, text, label.size) && width > 1 {
                taken.push(place);
            }
        }
    }

    /// Returns false if a later shape covers the place.
    fn write_line(
        &self,
        pen: &mut Pen,
        index: usize,
        place: Rect,
        text: String,
        size: f32,
    ) -> bool {
        let ground = |cell| commonest(&self.dots(cell).map(|dot| dot.fill));
        let covered = |cell| ground(cell).is_some_and(|fill| fill > index && self.is_large(fill));
        if place.positions().all(covered) {
            return false;
        }
        let middle = ground(Position::new(place.x + place.width / 2, place.y));
        let colour = self.shapes[index].colour;
        let mut style = Style::reset().fg(self.colour(Some(index)));
        if size >= 0.12 && brightness(colour) >= 170 {
            style = style.bold();
        }
        if pen.look.colours == Colours::None {
            if middle.is_some_and(|fill| self.is_solid(fill)) {
                style = style.reversed();
            } else if brightness(colour) < 140 {
                style = style.dim();
            }
        }
        pen.line(place, 0, Line::styled(text, style));
        for cell in place.positions() {
            // Dark letters are meant for the shape behind them, even where they outgrow it.
            let behind = if brightness(colour) < 60 {
                middle
            } else {
                ground(cell)
            };
            pen.buffer[cell].set_bg(self.colour(behind));
        }
        true
    }
}

fn top_stroke(dots: &[Dot; 8]) -> Option<usize> {
    dots.iter().filter_map(|dot| dot.stroke).max()
}

fn stroke_bits(dots: &[Dot; 8]) -> u8 {
    let bits = dots.iter().zip(BITS.as_flattened());
    bits.filter(|(dot, _)| dot.stroke.is_some())
        .map(|(_, bit)| bit)
        .sum()
}

fn commonest(fills: &[Option<usize>]) -> Option<usize> {
    let count = |fill: &Option<usize>| (fills.iter().filter(|other| *other == fill).count(), *fill);
    fills.iter().copied().max_by_key(count).flatten()
}

/// The block glyph that is nearest to these dots.
fn block(set: [bool; 8], glyphs: Glyphs) -> char {
    let count = |dots: &[usize]| dots.iter().filter(|&&dot| set[dot]).count();
    let (upper, lower) = (count(&[0, 1, 2, 3]), count(&[4, 5, 6, 7]));
    match glyphs {
        Glyphs::Braille => {
            let quarters = [[0, 2], [1, 3], [4, 6], [5, 7]].iter().enumerate();
            QUARTERS[quarters
                .map(|(bit, dots)| usize::from(count(dots) > 0) << bit)
                .sum::<usize>()]
        }
        Glyphs::Blocks => QUARTERS[3 * usize::from(upper >= 2) + 12 * usize::from(lower >= 2)],
        Glyphs::Ascii => QUARTERS[15 * usize::from(upper + lower >= 3)],
    }
}

fn brightness(colour: Colour) -> u8 {
    colour.red.max(colour.green).max(colour.blue)
}

fn pattern(colour: Colour) -> char {
    let hue = |parts: [u8; 3]| {
        let most = parts.into_iter().fold(1, u8::max);
        parts.map(|part| i32::from(part) * 255 / i32::from(most))
    };
    let own = hue([colour.red, colour.green, colour.blue]);
    let distance = |parts| {
        hue(parts)
            .iter()
            .zip(own)
            .map(|(a, b)| (a - b).pow(2))
            .sum::<i32>()
    };
    let nearest = PATTERNS
        .into_iter()
        .min_by_key(|(parts, _)| distance(*parts));
    nearest.map_or('·', |(_, pattern)| pattern)
}
