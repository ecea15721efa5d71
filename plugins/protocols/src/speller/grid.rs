//! The speller's 6 × 6 grid, and the evidence for each of its cells.

use inion_math::stats::{argmax, softmax};
use inion_sdk::{Colour, Point, Result, Scene, Shape};
use serde::{Deserialize, Serialize};

const SIDE: usize = 6;
pub const N_CELLS: usize = SIDE * SIDE;
/// The rows, then the columns.
pub const N_LINES: usize = 2 * SIDE;

pub const SPACE: char = '_';
/// A grid may have this symbol, which takes back the last one.
pub const ERASE: char = '<';

const MAX_TEXT: usize = 500;
/// The end of a longer text is shown.
const SHOWN_LETTERS: usize = 24;
/// One flash counts for no more than this, so that an artefact cannot decide a character.
const MAX_EVIDENCE: f64 = 4.0;

pub fn lights(line: usize, cell: usize) -> bool {
    line == cell / SIDE || line == SIDE + cell % SIDE
}

pub fn line_name(line: usize) -> String {
    let kind = if line < SIDE { "row" } else { "column" };
    format!("{kind}-{}", line % SIDE + 1)
}

fn centre(cell: usize) -> Point {
    let (row, column) = ((cell / SIDE) as f32, (cell % SIDE) as f32);
    Point::new(-0.75 + 0.3 * column, 0.55 - 0.28 * row)
}

/// A ring around a cell.
pub fn ring(cell: usize) -> Shape {
    Shape::circle(centre(cell), 0.13, Colour::GREEN).outline()
}

pub struct Grid(Vec<char>);

impl Grid {
    pub fn new(symbols: &str) -> Result<Self> {
        let symbols: Vec<char> = symbols.chars().filter(|one| !one.is_whitespace()).collect();
        if symbols.len() != N_CELLS {
            return Err(format!(
                "symbols must have {N_CELLS} characters, and has {}",
                symbols.len()
            ));
        }
        match (1..N_CELLS).find(|&cell| symbols[..cell].contains(&symbols[cell])) {
            Some(cell) => Err(format!("symbols has {} twice", symbols[cell])),
            None => Ok(Self(symbols)),
        }
    }

    pub fn symbol(&self, cell: usize) -> char {
        self.0[cell]
    }

    /// The cells that spell a text, whatever its case.
    pub fn cells(&self, text: &str) -> Result<Vec<usize>> {
        if text.chars().count() > MAX_TEXT {
            return Err(format!("a text to spell has at most {MAX_TEXT} characters"));
        }
        let cell = |wanted: char| {
            let wanted = if wanted == ' ' { SPACE } else { wanted };
            let alike = |one: &char| one.to_lowercase().eq(wanted.to_lowercase());
            (self.0.iter().position(|&one| one == wanted))
                .or_else(|| self.0.iter().position(alike))
                .ok_or_else(|| {
                    let symbols = String::from_iter(&self.0);
                    format!("\"{text}\" has {wanted}, which is not among the symbols {symbols}")
                })
        };
        text.trim().chars().map(cell).collect()
    }

    /// The grid under two lines of text. `colour` gives each cell's, or none for a dim one.
    pub fn scene(&self, texts: [&str; 2], colour: impl Fn(usize) -> Option<Colour>) -> Scene {
        let mut shapes = Vec::new();
        for (text, y, colour) in [
            (texts[0], 0.92, Colour::GREY),
            (texts[1], 0.79, Colour::WHITE),
        ] {
            let hidden = text.chars().count().saturating_sub(SHOWN_LETTERS);
            let shown: String = text.chars().skip(hidden).collect();
            shapes.push(Shape::label(Point::new(0.0, y), shown, 0.09, colour));
        }
        for (cell, &symbol) in self.0.iter().enumerate() {
            let centre = centre(cell);
            shapes.push(match colour(cell) {
                Some(colour) => Shape::label(centre, symbol, 0.2, colour),
                None => Shape::label(centre, symbol, 0.15, Colour::GREY.dimmed(0.6)),
            });
        }
        Scene::new(shapes)
    }
}

/// For each line, the sum of its flashes' log likelihood ratios.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Evidence {
    lines: [f64; N_LINES],
    pub n_flashes: usize,
}

impl Evidence {
    pub fn add(&mut self, line: usize, log_ratio: f64) {
        self.lines[line] += log_ratio.clamp(-MAX_EVIDENCE, MAX_EVIDENCE);
        self.n_flashes += 1;
    }

    /// The likeliest cell and its probability, p(cell) ∝ exp(its row's sum + its column's sum).
    pub fn best(&self) -> Option<(usize, f64)> {
        let score = |cell| self.lines[cell / SIDE] + self.lines[SIDE + cell % SIDE];
        let posterior = softmax(&(0..N_CELLS).map(score).collect::<Vec<_>>());
        let best = argmax(&posterior);
        (self.n_flashes > 0).then_some((best, posterior[best]))
    }
}
