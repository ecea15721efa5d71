//! The picture that cued protocols share: a cross, an arrow and a bar, one direction per class.

use std::f32::consts::{PI, TAU};

use inion_sdk::{ClassProperties, Colour, Decision, Point, Setup, Shape};
use serde::{Deserialize, Serialize};

use crate::shapes::cross;

const REACH: f32 = 0.62;

/// Feedback: a class, and a confidence from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bar {
    pub class: usize,
    pub length: f32,
}

impl Bar {
    /// The length is how far the chosen class's weight has come from an equal share towards 1.
    pub fn of(decision: &Decision) -> Option<Self> {
        let class = decision.class? as usize;
        let equal = 1.0 / decision.weights.len().max(2) as f64;
        let length = (decision.weights.get(class)? - equal) / (1.0 - equal);
        Some(Self {
            class,
            length: length.clamp(0.0, 1.0) as f32,
        })
    }
}

pub struct Compass {
    labels: Vec<String>,
    directions: Vec<Point>,
}

/// The directions of these classes, if each has one of its own.
pub fn directions<'a>(classes: impl Iterator<Item = &'a ClassProperties>) -> Option<Vec<Point>> {
    let all: Vec<Point> = classes
        .map(|class| class.direction)
        .collect::<Option<_>>()?;
    (0..all.len())
        .all(|one| !all[..one].contains(&all[one]))
        .then_some(all)
}

impl Compass {
    /// Unless each class has its own direction, the classes go clockwise from the left.
    pub fn new(setup: &Setup) -> Self {
        let n_classes = setup.classes.len();
        let clockwise = (0..n_classes).map(|class| {
            let (sine, cosine) = (PI - TAU * class as f32 / n_classes as f32).sin_cos();
            Point::new(cosine, sine)
        });
        let given = directions(setup.class_properties.iter());
        Self {
            labels: setup.labels(),
            directions: given.unwrap_or_else(|| clockwise.collect()),
        }
    }

    /// The point that far `along` a class's direction, and that far `across` it.
    fn point(&self, class: usize, along: f32, across: f32) -> Point {
        let Point { x, y } = *self.directions.get(class).unwrap_or(&Point::CENTRE);
        Point::new(along * x - across * y, along * y + across * x)
    }

    /// The cross and the names. The cued name is in capitals, so that it shows without colour.
    pub fn board(&self, cued: Option<usize>) -> Vec<Shape> {
        let names = self.labels.iter().enumerate().map(|(class, name)| {
            let centre = self.point(class, REACH + 0.22, 0.0);
            if cued == Some(class) {
                Shape::label(centre, name.to_uppercase(), 0.08, Colour::WHITE)
            } else {
                Shape::label(centre, name, 0.06, Colour::GREY)
            }
        });
        cross().into_iter().chain(names).collect()
    }

    pub fn arrow(&self, class: usize) -> Shape {
        let neck = REACH - 0.22;
        let side = [(0.0, 0.05), (neck, 0.05), (neck, 0.17), (REACH, 0.0)];
        self.symmetric(class, &side, Colour::RED)
    }

    pub fn bar(&self, bar: Bar) -> Shape {
        let side = [(0.0, 0.08), (REACH * bar.length, 0.08)];
        self.symmetric(bar.class, &side, Colour::BLUE)
    }

    /// A polygon from one of its sides, mirrored in a class's direction.
    fn symmetric(&self, class: usize, side: &[(f32, f32)], colour: Colour) -> Shape {
        let mirrored = side.iter().rev().map(|&(along, across)| (along, -across));
        let outline = side.iter().copied().chain(mirrored);
        let points = outline.map(|(along, across)| self.point(class, along, across));
        Shape::polygon(points.collect(), colour)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tips(directions: [Option<(f32, f32)>; 2]) -> [(i32, i32); 2] {
        let mut setup = inion_sdk::testing::setup(100.0, &[], &["droite", "gauche"]);
        for (class, direction) in setup.class_properties.iter_mut().zip(directions) {
            class.direction = direction.map(|(x, y)| Point::new(x, y));
        }
        let tips = [0, 1].map(|class| Compass::new(&setup).point(class, 1.0, 0.0));
        tips.map(|tip| (tip.x.round() as i32, tip.y.round() as i32))
    }

    #[test]
    fn classes_point_where_the_profile_says_unless_one_has_no_direction_of_its_own() {
        let (right, up) = (Some((1.0, 0.0)), Some((0.0, 1.0)));
        assert_eq!(tips([right, up]), [(1, 0), (0, 1)]);
        assert_eq!(tips([up, up]), [(-1, 0), (1, 0)]);
        assert_eq!(tips([up, None]), [(-1, 0), (1, 0)]);
    }
}
