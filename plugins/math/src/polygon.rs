//! The regular polygon with one corner for each class, of unit circumradius.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::{
    nalgebra::Vector2,
    stats::{argmax, standard_deviation},
};

pub type Place = Vector2<f64>;

/// Rays from a corner along which the edge of its zone is found.
const RAYS: usize = 16;

#[derive(Clone, Debug)]
pub struct Polygon {
    /// Clockwise from the upper left, so that the first two classes lie left and right.
    pub corners: Vec<Place>,
}

/// Twice the signed area of a triangle.
fn area(a: Place, b: Place, c: Place) -> f64 {
    (b - a).perp(&(c - a))
}

impl Polygon {
    pub fn new(n_classes: usize) -> Self {
        let corner = |class: usize| {
            let angle = FRAC_PI_2 + (PI - TAU * class as f64) / n_classes as f64;
            Place::new(angle.cos(), angle.sin())
        };
        Self {
            corners: (0..n_classes).map(corner).collect(),
        }
    }

    /// The corner of a class; counting goes round.
    pub fn corner(&self, class: usize) -> Place {
        self.corners[class % self.corners.len()]
    }

    /// P = Σ wᵢ·Vᵢ.
    pub fn place(&self, weights: &[f64]) -> Place {
        let pulls = self.corners.iter().zip(weights);
        pulls.map(|(corner, weight)| corner * *weight).sum()
    }

    /// Wachspress coordinates, wᵢ ∝ A(Vᵢ₋₁,Vᵢ,Vᵢ₊₁)/(A(P,Vᵢ₋₁,Vᵢ)·A(P,Vᵢ,Vᵢ₊₁)). Multiplied by the
    /// areas of all edges, they hold on the boundary too. All corners have the same numerator.
    pub fn weights(&self, place: Place) -> Vec<f64> {
        let count = self.corners.len();
        if count == 2 {
            return vec![(1.0 - place.x) / 2.0, (1.0 + place.x) / 2.0];
        }
        let edge = |from: usize| area(place, self.corner(from + 1), self.corner(from));
        let far_edges = |class: usize| (class + 1..class + count - 1).map(edge).product();
        let weights: Vec<f64> = (0..count).map(far_edges).collect();
        let total: f64 = weights.iter().sum();
        weights.iter().map(|weight| weight / total).collect()
    }

    /// The outline of the places at which a class has the top weight, above 1/N + `margin`.
    /// It needs three classes or more.
    pub fn zone(&self, class: usize, margin: f64) -> Vec<Place> {
        let count = self.corners.len();
        let wins = |place: Place| {
            let weights = self.weights(place);
            weights.iter().all(|weight| *weight > -1e-9)
                && argmax(&weights) == class
                && weights[class] > 1.0 / count as f64 + margin
        };
        let corner = self.corner(class);
        let middle = |other: usize| (corner + self.corner(other)) / 2.0;
        let (before, after) = (middle(class + count - 1), middle(class + 1));
        // No zone reaches beyond the lines from the middles of its two edges to the centre.
        let edge = (0..=RAYS).map(|ray| {
            let along = 2.0 * ray as f64 / RAYS as f64 - 1.0;
            let mut outside = if along < 0.0 { before } else { after } * along.abs();
            let mut inside = corner;
            for _ in 0..10 {
                let between = (inside + outside) / 2.0;
                *(if wins(between) {
                    &mut inside
                } else {
                    &mut outside
                }) = between;
            }
            inside
        });
        std::iter::once(corner).chain(edge).collect()
    }

    /// The standard deviation of the distances between all pairs of the tuples' places. None with
    /// fewer than three tuples.
    pub fn automatic_margin(&self, tuples: &[Vec<f64>]) -> Option<f64> {
        let places: Vec<Place> = tuples.iter().map(|weights| self.place(weights)).collect();
        let mut distances = Vec::new();
        for (index, one) in places.iter().enumerate() {
            distances.extend(places[..index].iter().map(|other| (one - other).norm()));
        }
        (places.len() >= 3).then(|| standard_deviation(&distances))
    }
}

#[cfg(test)]
mod tests {
    use crate::random::Random;

    use super::*;

    #[test]
    fn wachspress_coordinates_lead_back_to_their_place() {
        let mut random = Random::new(1);
        for n_classes in (2..=8).cycle().take(140) {
            let polygon = Polygon::new(n_classes);
            let mut mix: Vec<f64> = (0..n_classes).map(|_| random.normal().exp()).collect();
            let total: f64 = mix.iter().sum();
            mix.iter_mut().for_each(|weight| *weight /= total);
            let place = polygon.place(&mix);
            let weights = polygon.weights(place);
            assert!(weights.iter().all(|weight| *weight >= 0.0));
            assert!((polygon.place(&weights) - place).norm() < 1e-12);
            assert!(n_classes > 3 || (weights[0] - mix[0]).abs() < 1e-12);
            assert!((polygon.weights(polygon.corner(1))[1] - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn in_a_square_they_are_bilinear() {
        let half = 0.5_f64.sqrt();
        let weights = Polygon::new(4).weights(Place::new(0.5 * half, 0.2 * half));
        let bilinear = [0.25 * 0.6, 0.75 * 0.6, 0.75 * 0.4, 0.25 * 0.4];
        assert!((0..4).all(|class| (weights[class] - bilinear[class]).abs() < 1e-12));
    }

    #[test]
    fn a_zone_ends_where_the_margin_is_met() {
        for n_classes in 3..=8 {
            let polygon = Polygon::new(n_classes);
            for place in &polygon.zone(1, 0.4)[1..] {
                let weight = polygon.weights(*place)[1];
                assert!((weight - 0.4 - 1.0 / n_classes as f64).abs() < 0.005);
            }
        }
    }

    #[test]
    fn the_automatic_margin_agrees_with_scipy() {
        let tuples = [
            [1.0, 0.0, 0.0],
            [0.5, 0.5, 0.0],
            [0.2, 0.3, 0.5],
            [0.6, 0.0, 0.4],
        ];
        let (polygon, tuples) = (Polygon::new(3), tuples.map(Vec::from));
        let margin = polygon.automatic_margin(&tuples).unwrap();
        assert!((margin - 0.189_445_048_029_913_6).abs() < 1e-12);
        assert_eq!(polygon.automatic_margin(&tuples[..2]), None);
    }
}
