//! Turns shapes into dots, two by four to a cell, which makes the dots about square.

use std::f32::consts::TAU;

use inion_api::plugin::{Figure, Point, Shape};

use super::dots::segment;

/// In dots from the top left.
type Place = (f32, f32);

/// What was drawn last at one dot.
#[derive(Clone, Copy, Default)]
pub struct Dot {
    /// The filled shape here, by its place in the list.
    pub fill: Option<usize>,
    /// A line or a speck that lies over the fill.
    pub stroke: Option<usize>,
}

pub struct Raster {
    pub width: usize,
    pub height: usize,
    pub dots: Vec<Dot>,
    /// The dots that each shape covered when it was drawn.
    pub areas: Vec<usize>,
    /// Dots to one unit of the scene.
    pub scale: f32,
}

/// A filled shape that is thinner than this many dots would vanish among block glyphs.
const THIN: f32 = 2.6;

impl Raster {
    pub fn new(shapes: &[Shape], width: usize, height: usize) -> Self {
        let mut raster = Self {
            width,
            height,
            dots: vec![Dot::default(); width * height],
            areas: vec![0; shapes.len()],
            scale: (width.min(height) as f32 - 1.0) / 2.0,
        };
        for (index, shape) in shapes.iter().enumerate() {
            raster.add(index, shape);
        }
        raster
    }

    pub fn place(&self, point: Point) -> Place {
        (
            self.width as f32 / 2.0 + point.x * self.scale,
            self.height as f32 / 2.0 - point.y * self.scale,
        )
    }

    pub fn point_at(&self, (x, y): Place) -> Point {
        Point {
            x: (x - self.width as f32 / 2.0) / self.scale,
            y: (self.height as f32 / 2.0 - y) / self.scale,
        }
    }

    fn add(&mut self, index: usize, shape: &Shape) {
        let corners: Vec<Place> = match &shape.figure {
            Figure::Label(_) | Figure::Paragraph(_) | Figure::Picture(_) => return,
            Figure::Polygon(points) | Figure::Line(points) => {
                points.iter().map(|&point| self.place(point)).collect()
            }
            Figure::Circle(circle) => {
                let ((x, y), radius) = (self.place(circle.centre), circle.radius * self.scale);
                let sides = (radius * 2.0).clamp(12.0, 64.0) as u16;
                let angles = (0..sides).map(|side| TAU * f32::from(side) / f32::from(sides));
                angles
                    .map(|angle| (x + radius * angle.cos(), y + radius * angle.sin()))
                    .collect()
            }
        };
        let Some(&first) = corners.first() else {
            return;
        };
        let closed = !matches!(shape.figure, Figure::Line(_));
        let mut edges: Vec<_> = corners.windows(2).map(|pair| (pair[0], pair[1])).collect();
        if closed || edges.is_empty() {
            edges.push((corners[corners.len() - 1], first));
        }
        if !(closed && shape.filled) {
            return edges
                .iter()
                .for_each(|&(from, to)| self.stroke(index, from, to));
        }

        let (low, high) = corners.iter().fold((first, first), |(low, high), &(x, y)| {
            ((low.0.min(x), low.1.min(y)), (high.0.max(x), high.1.max(y)))
        });
        let thin = (high.0 - low.0).min(high.1 - low.1) < THIN;
        self.fill(index, &edges, (low.1, high.1), thin);
        if self.areas[index] == 0 {
            let (x, y) = ((low.0 + high.0) / 2.0, (low.1 + high.1) / 2.0);
            match (high.0 - low.0, high.1 - low.1) {
                (wide, _) if wide > THIN => self.stroke(index, (low.0, y), (high.0, y)),
                (_, tall) if tall > THIN => self.stroke(index, (x, low.1), (x, high.1)),
                _ => self.stroke(index, (x, y), (x, y)),
            }
        }
    }

    fn stroke(&mut self, index: usize, from: Place, to: Place) {
        for (x, y) in segment(from, to, (self.width, self.height)) {
            self.dots[y * self.width + x].stroke = Some(index);
        }
    }

    /// The even-odd rule, along the middle of each row of dots.
    fn fill(&mut self, index: usize, edges: &[(Place, Place)], rows: (f32, f32), thin: bool) {
        let mut crossings = Vec::new();
        for row in rows.0 as usize..(rows.1.ceil() as usize).min(self.height) {
            let y = row as f32 + 0.5;
            let crossed = edges
                .iter()
                .filter(|(from, to)| (from.1 <= y) != (to.1 <= y));
            crossings.clear();
            crossings.extend(
                crossed.map(|(from, to)| from.0 + (y - from.1) / (to.1 - from.1) * (to.0 - from.0)),
            );
            crossings.sort_by(f32::total_cmp);
            for pair in crossings.chunks_exact(2) {
                for column in pair[0].round() as usize..(pair[1].round() as usize).min(self.width) {
                    let dot = &mut self.dots[row * self.width + column];
                    *dot = match thin {
                        true => Dot {
                            stroke: Some(index),
                            ..*dot
                        },
                        false => Dot {
                            fill: Some(index),
                            stroke: None,
                        },
                    };
                    self.areas[index] += 1;
                }
            }
        }
    }
}
