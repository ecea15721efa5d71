//! The picture that cued protocols share: a cross, an arrow and a bar, one direction per class.

use std::f32::consts::{PI, TAU};

use inion_sdk::{Colour, Decision, Point, Shape};
use serde::{Deserialize, Serialize};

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
    classes: Vec<String>,
    /// Anticlockwise from the right, in radians.
    angles: Vec<f32>,
}

impl Compass {
    /// Known tasks point the customary way. Otherwise classes go clockwise from the left.
    pub fn new(classes: &[String]) -> Self {
        let quarter = |class: &String| match class.to_lowercase().as_str() {
            "right" | "rotation" => Some(0_u8),
            "hands" | "tongue" | "subtraction" | "up" => Some(1),
            "left" => Some(2),
            "feet" | "rest" | "down" => Some(3),
            _ => None,
        };
        let quarters: Option<Vec<u8>> = classes.iter().map(quarter).collect();
        let distinct = |all: &Vec<u8>| (0..all.len()).all(|one| !all[..one].contains(&all[one]));
        let angles = match quarters.filter(distinct) {
            Some(all) => all.iter().map(|&one| f32::from(one) * PI / 2.0).collect(),
            None => (0..classes.len())
                .map(|class| PI - TAU * class as f32 / classes.len() as f32)
                .collect(),
        };
        Self {
            classes: classes.to_vec(),
            angles,
        }
    }

    /// The point that far `along` a class's direction, and that far `across` it.
    pub fn point(&self, class: usize, along: f32, across: f32) -> Point {
        let (sine, cosine) = self.angles.get(class).unwrap_or(&0.0).sin_cos();
        Point::new(
            along * cosine - across * sine,
            along * sine + across * cosine,
        )
    }

    /// The cross and the names. The cued name is in capitals, so that it shows without colour.
    pub fn board(&self, cued: Option<usize>) -> Vec<Shape> {
        let names = self.classes.iter().enumerate().map(|(class, name)| {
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
        let side = [(0.0, 0.05), (neck, 0.05), (neck, 0.17)];
        let other_side = side.iter().rev().map(|&(along, across)| (along, -across));
        let outline = side.into_iter().chain([(REACH, 0.0)]).chain(other_side);
        self.polygon(class, outline, Colour::RED)
    }

    pub fn bar(&self, bar: Bar) -> Shape {
        let end = REACH * bar.length;
        let outline = [(0.0, 0.08), (end, 0.08), (end, -0.08), (0.0, -0.08)];
        self.polygon(bar.class, outline.into_iter(), Colour::BLUE)
    }

    fn polygon(
        &self,
        class: usize,
        outline: impl Iterator<Item = (f32, f32)>,
        colour: Colour,
    ) -> Shape {
        let points = outline.map(|(along, across)| self.point(class, along, across));
        Shape::polygon(points.collect(), colour)
    }
}

/// The fixation cross.
pub fn cross() -> Vec<Shape> {
    let arm = |x: f32, y: f32| {
        let ends = vec![Point::new(-x, -y), Point::new(x, y)];
        Shape::line(ends, Colour::WHITE)
    };
    vec![arm(0.2, 0.0), arm(0.0, 0.2)]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tips(classes: &[&str]) -> Vec<(i32, i32)> {
        let names: Vec<String> = classes.iter().map(|name| name.to_string()).collect();
        let compass = Compass::new(&names);
        let tips = (0..names.len()).map(|class| compass.point(class, 1.0, 0.0));
        tips.map(|tip| (tip.x.round() as i32, tip.y.round() as i32))
            .collect()
    }

    #[test]
    fn tasks_point_the_customary_way_unless_two_would_share_it() {
        assert_eq!(tips(&["right", "Left"]), [(1, 0), (-1, 0)]);
        assert_eq!(tips(&["hands", "feet"]), [(0, 1), (0, -1)]);
        assert_eq!(tips(&["hands", "tongue"]), [(-1, 0), (1, 0)]);
    }
}
