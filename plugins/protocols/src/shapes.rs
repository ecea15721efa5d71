//! Shapes that several protocols draw.

use inion_sdk::{Colour, Point, Shape};

/// The fixation cross of imagery and rest.
pub fn cross() -> Vec<Shape> {
    let arm = |x: f32, y: f32| vec![Point::new(-x, -y), Point::new(x, y)];
    [arm(0.2, 0.0), arm(0.0, 0.2)]
        .map(|ends| Shape::line(ends, Colour::WHITE))
        .into()
}

/// A fixation cross that leaves a stimulus behind it visible.
pub fn small_cross() -> Vec<Shape> {
    let bar = |width, height| Shape::rectangle(Point::CENTRE, width, height, Colour::GREY);
    vec![bar(0.1, 0.012), bar(0.012, 0.1)]
}

/// A disc that grows to fill its ring as `size` goes from 0 to 1.
pub fn growing_disc(centre: Point, radius: f32, size: f32, colour: Colour) -> [Shape; 2] {
    [
        Shape::circle(centre, radius, colour).outline(),
        Shape::circle(centre, radius * (0.2 + 0.8 * size), colour),
    ]
}
