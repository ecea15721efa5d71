//! Mean-shift clustering.
//!
//! After Lotte 2008, §2.3.5.

use std::collections::BTreeMap;

use inion_math::stats::{mean, standard_deviation};
use nalgebra::Vector4;

pub type Point = Vector4<f64>;

const MAX_STEPS: usize = 100;

/// Gives each coordinate the mean 0 and the standard deviation 1.
pub fn standardise(points: &mut [Point]) {
    for axis in 0..4 {
        let values: Vec<f64> = points.iter().map(|point| point[axis]).collect();
        let (mean, deviation) = (mean(&values), standard_deviation(&values).max(1e-6));
        for point in points.iter_mut() {
            point[axis] = (point[axis] - mean) / deviation;
        }
    }
}

/// The points that climb to each mode of the weighted Epanechnikov density. Modes closer than half
/// the radius are one.
///
/// A climb that enters a small cell which an earlier one crossed ends as that one did, so the work
/// grows with the volume that the points fill rather than with their number.
pub fn clusters(points: &[Point], weights: &[f64], radius: f64) -> Vec<Vec<usize>> {
    let cell_of = |at: Point| [0, 1, 2, 3].map(|axis| (4.0 * at[axis] / radius).round() as i32);
    let mut mode_of_cell = BTreeMap::new();
    let mut modes: Vec<(Point, Vec<usize>)> = Vec::new();
    for (index, &start) in points.iter().enumerate() {
        let mut at = start;
        let mut crossed = Vec::new();
        let mode = loop {
            if let Some(&mode) = mode_of_cell.get(&cell_of(at)) {
                break mode;
            }
            crossed.push(cell_of(at));
            let next = local_mean(points, weights, at, radius);
            if (next - at).norm() < 1e-3 || crossed.len() == MAX_STEPS {
                let near = |mode: &(Point, _)| (mode.0 - next).norm() < radius / 2.0;
                break modes.iter().position(near).unwrap_or_else(|| {
                    modes.push((next, Vec::new()));
                    modes.len() - 1
                });
            }
            at = next;
        };
        mode_of_cell.extend(crossed.into_iter().map(|cell| (cell, mode)));
        modes[mode].1.push(index);
    }
    modes.into_iter().map(|(_, members)| members).collect()
}

fn local_mean(points: &[Point], weights: &[f64], at: Point, radius: f64) -> Point {
    let (mut sum, mut total) = (Point::zeros(), 0.0);
    for (point, &weight) in points.iter().zip(weights) {
        if (point - at).norm_squared() <= radius * radius {
            sum += point * weight;
            total += weight;
        }
    }
    if total > 0.0 { sum / total } else { at }
}
