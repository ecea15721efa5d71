//! The trade between accepting intended control and accepting rest (Lotte 2008, §5.4).

use crate::{Content, Series};
use inion_math::stats::sorted;
use serde::{Deserialize, Serialize};

/// Higher rates of false acceptance are of no use, so the partial area ends here.
pub const USABLE_FALSE_RATE: f64 = 0.2;

/// The scores of windows of control and of rest. A threshold accepts those above it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Roc {
    control: Vec<f64>,
    rest: Vec<f64>,
}

impl Roc {
    /// From each window's score, and whether it was one of control.
    pub fn new(windows: &[(f64, bool)]) -> Self {
        let side = |wanted: bool| {
            let own = windows.iter().filter(|window| window.1 == wanted);
            sorted(&own.map(|window| window.0).collect::<Vec<_>>())
        };
        Self {
            control: side(true),
            rest: side(false),
        }
    }

    pub fn has_both_sides(&self) -> bool {
        !self.control.is_empty() && !self.rest.is_empty()
    }

    /// The false and the true acceptance rate at a threshold; NaN for a side without windows.
    pub fn rates(&self, threshold: f64) -> (f64, f64) {
        let above = |scores: &[f64]| {
            let n_above = scores.len() - scores.partition_point(|&score| score <= threshold);
            n_above as f64 / scores.len() as f64
        };
        (above(&self.rest), above(&self.control))
    }

    /// The lowest threshold that accepts at most this share of rest.
    pub fn threshold_for_false_rate(&self, rate: f64) -> f64 {
        let n_accepted = (rate * self.rest.len() as f64 + 1e-9) as usize;
        *self.rest.iter().rev().nth(n_accepted).unwrap_or(&f64::MIN)
    }

    /// The highest threshold that accepts at least this share of control.
    pub fn threshold_for_true_rate(&self, rate: f64) -> f64 {
        let n_accepted = (rate * self.control.len() as f64 - 1e-9).ceil() as usize;
        let last = self.control.iter().rev().take(n_accepted).next_back();
        last.map_or(f64::MAX, |score| score.next_down())
    }

    /// `(false rate, true rate)` for every threshold, from (0, 0) to (1, 1).
    pub fn curve(&self) -> Vec<(f64, f64)> {
        let mut thresholds =
            sorted(&[&self.control[..], &self.rest, &[f64::NEG_INFINITY]].concat());
        thresholds.dedup();
        thresholds.iter().rev().map(|&at| self.rates(at)).collect()
    }

    /// The area under the curve up to [`USABLE_FALSE_RATE`], not normalised: 0.02 by chance, and 0.2
    /// at best.
    pub fn partial_area(&self) -> f64 {
        let trapezium = |&[(x0, y0), (x1, y1)]: &[(f64, f64); 2]| {
            let width = x1.min(USABLE_FALSE_RATE) - x0;
            match width > 0.0 {
                true => width * (y0 + 0.5 * (y1 - y0) * width / (x1 - x0)),
                false => 0.0,
            }
        };
        self.curve().array_windows().map(trapezium).sum()
    }

    /// The curve in percent, with a corner that marks the operating point.
    pub fn plot(&self, (false_rate, true_rate): (f64, f64)) -> Content {
        let curve = (0..=50).map(|step| {
            let rate = f64::from(step) / 50.0;
            (rate, self.rates(self.threshold_for_false_rate(rate)).1)
        });
        let corner = vec![(0.0, true_rate), (false_rate, true_rate), (false_rate, 0.0)];
        let lines = [
            ("ROC", curve.collect()),
            ("operating point", corner),
            ("chance", vec![(0.0, 0.0), (1.0, 1.0)]),
        ];
        let series = lines.map(|(name, points)| {
            Series::new(name, points.iter().map(|(x, y)| (100.0 * x, 100.0 * y)))
        });
        Content::plot("false acceptance, %", "true acceptance, %", series)
    }
}
