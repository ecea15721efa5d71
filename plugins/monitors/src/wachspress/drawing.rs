//! The polygon as shapes. Whatever colour says is also said by form: each corner has its symbol,
//! the chosen one is in brackets, and selected points are crosses.

use std::collections::VecDeque;

use inion_sdk::{ClassProperties, Colour, Point, Shape};

use inion_math::polygon::{Place, Polygon};

/// The share of the remaining way that the outcome covers in one frame.
const EASING: f64 = 0.45;
/// Half the height of the band that stands for the line between two classes.
const BAND: f64 = 0.22;
/// The first four point left, right, up and down, and the fifth stands for rest.
const SYMBOLS: [&str; 8] = ["◀", "▶", "▲", "▼", "○", "■", "◆", "★"];
const DIRECTIONS: [(f32, f32); 4] = [(-1.0, 0.0), (1.0, 0.0), (0.0, 1.0), (0.0, -1.0)];
const REST_SYMBOL: usize = 4;

pub struct View {
    pub polygon: Polygon,
    /// The picture and name of each class.
    captions: Vec<String>,
    margin: f64,
    zones: Vec<Vec<Place>>,
    /// None while the signal cannot be judged.
    pub weights: Option<Vec<f64>>,
    pub chosen: Option<usize>,
    pub goal: Option<usize>,
    /// The tuples, and whether each is highlighted.
    pub points: Vec<(Place, bool)>,
    outcome: Place,
    trail: VecDeque<Place>,
}

/// A symbol for each class: that of rest or of its direction, or else one that no other class has.
fn symbols(classes: &[ClassProperties]) -> Vec<String> {
    let own = |class: &ClassProperties| match class.rest {
        true => Some(REST_SYMBOL),
        false => (DIRECTIONS.iter()).position(|&(x, y)| class.direction == Some(Point::new(x, y))),
    };
    let owned: Vec<Option<usize>> = classes.iter().map(own).collect();
    let mut spare = (0..SYMBOLS.len())
        .rev()
        .filter(|&one| !owned.contains(&Some(one)));
    let symbol = |class: usize| {
        let own = owned[class].filter(|_| !owned[..class].contains(&owned[class]));
        own.or_else(|| spare.next())
            .map_or("", |one| SYMBOLS[one])
            .into()
    };
    (0..classes.len()).map(symbol).collect()
}

impl View {
    pub fn new(classes: &[ClassProperties], pictures: &[String], trail_len: usize) -> Self {
        let pictures = match pictures {
            [] => &symbols(classes),
            given => given,
        };
        let caption =
            |(picture, class): (_, &ClassProperties)| format!("{picture} {}", class.label);
        let mut view = Self {
            polygon: Polygon::new(classes.len()),
            captions: pictures.iter().zip(classes).map(caption).collect(),
            margin: f64::NAN,
            zones: Vec::new(),
            weights: None,
            chosen: None,
            goal: None,
            points: Vec::new(),
            outcome: Place::zeros(),
            trail: vec![Place::zeros(); trail_len].into(),
        };
        view.set_margin(0.0);
        view
    }

    fn is_segment(&self) -> bool {
        self.captions.len() == 2
    }

    pub fn set_margin(&mut self, margin: f64) {
        if std::mem::replace(&mut self.margin, margin) == margin {
            return;
        }
        let zone = |class: usize| {
            if !self.is_segment() {
                return self.polygon.zone(class, margin);
            }
            let end = self.polygon.corner(class).x;
            band(end * (2.0 * margin).clamp(0.0, 1.0), end)
        };
        self.zones = (0..self.captions.len()).map(zone).collect();
    }

    /// Moves the outcome one frame towards its weights. False once it and its trail lie still.
    pub fn advance_frame(&mut self) -> bool {
        let aim = self.polygon.place(self.weights.as_deref().unwrap_or(&[]));
        self.trail.push_back(self.outcome);
        let tail = self.trail.pop_front().unwrap_or(self.outcome);
        self.outcome += (aim - self.outcome) * EASING;
        (self.trail.iter().chain([&tail])).any(|place| (place - aim).norm() > 0.002)
    }

    /// The operator's version has figures too.
    pub fn draw(&self, size: f64, with_figures: bool) -> Vec<Shape> {
        let mut pen = Pen {
            size,
            lift: 0.0,
            shapes: Vec::new(),
        };
        if with_figures && self.captions.len() == 3 {
            // A triangle is only 1.5 radii high, and a panel has no room to waste.
            pen.size *= 1.25;
            pen.lift = pen.size / 4.0;
        }
        self.draw_field(&mut pen);
        self.draw_points(&mut pen);
        self.draw_captions(&mut pen, with_figures);
        pen.shapes
    }

    fn draw_field(&self, pen: &mut Pen) {
        for (class, zone) in self.zones.iter().enumerate() {
            let glow = if self.chosen == Some(class) { 0.7 } else { 0.5 };
            let colour = Colour::of_class(class).dimmed(glow);
            pen.shapes.push(Shape::polygon(pen.points(zone), colour));
        }
        let faint = Colour::GREY.dimmed(0.7);
        let outline = if self.is_segment() {
            pen.line(&[Place::new(0.0, -BAND), Place::new(0.0, BAND)], faint);
            band(-1.0, 1.0)
        } else {
            for class in 0..self.captions.len() {
                let middle = (self.polygon.corner(class) + self.polygon.corner(class + 1)) / 2.0;
                pen.line(&[Place::zeros(), middle], faint);
            }
            self.polygon.corners.clone()
        };
        let outline = Shape::polygon(pen.points(&outline), Colour::rgb(190, 190, 190));
        pen.shapes.push(outline.outline());
    }

    fn draw_points(&self, pen: &mut Pen) {
        let trail: Vec<Place> = self.trail.iter().copied().chain([self.outcome]).collect();
        for (age, pair) in trail.windows(2).enumerate() {
            let share = 0.35 + 0.6 * age as f32 / trail.len() as f32;
            pen.line(pair, Colour::WHITE.dimmed(share));
        }
        let centre = pen.point(self.outcome);
        let radius = (0.085 * pen.size) as f32;
        pen.shapes.push(match (&self.weights, self.chosen) {
            (None, _) => Shape::circle(centre, radius, Colour::GREY).outline(),
            (_, None) => Shape::circle(centre, 0.8 * radius, Colour::rgb(200, 200, 200)),
            (_, Some(_)) => Shape::circle(centre, radius, Colour::WHITE),
        });
        for (index, &(mut place, is_selected)) in self.points.iter().enumerate() {
            if self.is_segment() {
                // On a line they would hide one another.
                let row = (2 * index + 1) as f64 / self.points.len() as f64;
                place.y = 0.8 * BAND * (row - 1.0);
            }
            let centre = pen.point(place);
            pen.shapes.push(match is_selected {
                true => Shape::label(centre, "✖", 0.07, Colour::RED),
                false => Shape::label(centre, "•", 0.06, Colour::YELLOW),
            });
        }
    }

    fn draw_captions(&self, pen: &mut Pen, with_figures: bool) {
        for (class, caption) in self.captions.iter().enumerate() {
            let mut text = caption.clone();
            if let Some(weights) = self.weights.as_ref().filter(|_| with_figures) {
                text += &format!(" {:.0}%", 100.0 * weights[class]);
            }
            if self.chosen == Some(class) {
                text = format!("[{text}]");
            }
            if self.goal == Some(class) {
                text = format!("» {text} «");
            }
            let corner = self.polygon.corner(class);
            let mut centre = pen.point(corner);
            if self.is_segment() {
                centre = pen.point(Place::new(0.75 * corner.x, BAND));
                centre.y += 0.11;
            } else if corner.y.abs() < 0.45 {
                centre.x += 0.022 * (text.chars().count() + 2) as f32 * corner.x.signum() as f32;
            } else {
                centre.y += 0.11 * corner.y.signum() as f32;
            }
            pen.shapes
                .push(Shape::label(centre, text, 0.07, Colour::of_class(class)));
        }
        if with_figures && self.weights.is_some() {
            let text = format!("margin {:.2}", self.margin);
            let corner = Point::new(0.85, if self.is_segment() { -0.5 } else { -0.95 });
            pen.shapes
                .push(Shape::label(corner, text, 0.055, Colour::GREY));
        }
    }
}

fn band(from: f64, to: f64) -> Vec<Place> {
    let corners = [(from, -BAND), (to, -BAND), (to, BAND), (from, BAND)];
    corners.map(|(x, y)| Place::new(x, y)).into()
}

/// Gathers shapes, given in the polygon's own units.
struct Pen {
    size: f64,
    lift: f64,
    shapes: Vec<Shape>,
}

impl Pen {
    fn point(&self, place: Place) -> Point {
        let place = place * self.size;
        Point::new(place.x as f32, (place.y + self.lift) as f32)
    }

    fn points(&self, places: &[Place]) -> Vec<Point> {
        places.iter().map(|place| self.point(*place)).collect()
    }

    fn line(&mut self, places: &[Place], colour: Colour) {
        self.shapes.push(Shape::line(self.points(places), colour));
    }
}
