//! What CSP finds in the training trials: its patterns, the calibration-quality features of
//! Benaroch (2021, §9.3), and whether it looks like an artefact.

use inion_math::{
    Matrix,
    csp::{Csp, smoothness_penalty},
    kernel::congruence,
    lda::Shrinkage,
    montage::{self, squared_distance},
    stats::{argmax, by_class, mean, median, order, pick, variance},
};
use inion_sdk::{Channel, Content, Output, Result, ScalpMap};

use crate::motor::{
    csp::{Average, Recipe, features},
    decoder::Trial,
    validation::{mean_scores, row},
};

const MAX_MAPS: usize = 12;

/// The channels' names and places.
#[derive(Clone, Debug)]
pub struct Head {
    pub names: Vec<String>,
    pub places: Vec<Option<[f64; 3]>>,
}

impl Head {
    pub fn of(channels: &[Channel]) -> Self {
        let place = |channel: &Channel| channel.position.map(|at| [at.x, at.y, at.z]);
        Self {
            names: channels
                .iter()
                .map(|channel| channel.name.clone())
                .collect(),
            places: channels.iter().map(place).collect(),
        }
    }
}

/// What one spatial filter makes of the classes.
struct Component {
    /// Its entry in the LDA's pattern: the range of its class means, positive if the first is high.
    contrast: f64,
    /// The share of its variance that lies between the classes.
    separation: f64,
    /// Where it should peak: imagining the left hand lowers the power over the right hemisphere.
    target: &'static str,
}

pub struct Inspection<'a> {
    head: &'a Head,
    csp: Csp,
    components: Vec<Component>,
}

/// A row of a matrix, scaled to unit length.
fn unit_row(matrix: &Matrix, index: usize) -> Vec<f64> {
    let length = matrix.row(index).norm().max(1e-30);
    matrix
        .row(index)
        .iter()
        .map(|value| value / length)
        .collect()
}

fn sizes(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.abs()).collect()
}

impl<'a> Inspection<'a> {
    /// Looks at a decoder's own filters, or else at those that plain CSP finds in its trials.
    pub fn of(
        trials: &[&Trial],
        csp: Option<Csp>,
        head: &'a Head,
        classes: &[String],
    ) -> Result<Self> {
        let n_classes = classes.len();
        let plain = Recipe {
            n_classes,
            n_pairs: if n_classes == 2 { 3 } else { 2 },
            average: Average::Euclidean,
            shrinkage: Shrinkage::Auto,
            penalty: None,
        };
        let csp = match csp {
            Some(csp) => csp,
            None => plain.filters(&plain.class_means(trials)?),
        };
        let (features, labels) = features(&csp, trials);
        let means: Vec<_> = by_class(&features, &labels, n_classes)?
            .iter()
            .map(|class| mean_scores(class))
            .collect();
        let measure = |component: usize| {
            let column =
                |rows: &[Vec<f64>]| rows.iter().map(|row| row[component]).collect::<Vec<_>>();
            let (means, all) = (column(&means), column(&features));
            let lowest = order(&means)[0];
            Component {
                contrast: (means[argmax(&means)] - means[lowest]).copysign(means[0] - mean(&means)),
                separation: variance(&means) / variance(&all).max(1e-30),
                target: if classes[lowest] == "left" {
                    "C4"
                } else {
                    "C3"
                },
            }
        };
        let components = (0..csp.filters.nrows()).map(measure).collect();
        Ok(Self {
            head,
            csp,
            components,
        })
    }

    fn best_first(&self) -> Vec<usize> {
        order(
            &self
                .components
                .iter()
                .map(|component| -component.separation)
                .collect::<Vec<_>>(),
        )
    }

    /// A doubt about the component that tells the classes apart best.
    pub fn warning(&self) -> Option<String> {
        let pattern = sizes(&unit_row(&self.csp.patterns, self.best_first()[0]));
        let peak = argmax(&pattern);
        let cause = match self.head.places[peak] {
            Some([_, y, z]) if z < 0.6 && y > 0.7 => "eye movements",
            Some([_, y, z]) if z < 0.4 && y < -0.7 => "vision or neck muscles",
            Some([_, _, z]) if z < 0.4 => "jaw or face muscles",
            // With few electrodes, even a source in the brain may show on one alone.
            _ if pattern.len() >= 16 && pattern[peak].powi(2) > 0.8 => "a loose electrode",
            _ => return None,
        };
        Some(format!(
            "the best pattern peaks at {}, which suggests {cause}",
            self.head.names[peak]
        ))
    }

    pub fn report(&self, output: &mut Output) {
        let map = |component: usize| ScalpMap {
            name: format!(
                "{}: r² {:.2}",
                component + 1,
                self.components[component].separation
            ),
            channels: self.head.names.clone(),
            values: unit_row(&self.csp.patterns, component)
                .iter()
                .map(|&value| value as f32)
                .collect(),
        };
        let best_first = self.best_first().into_iter();
        output.panel(
            "CSP patterns",
            Content::Maps(best_first.take(MAX_MAPS).map(map).collect()),
        );
        let mut rows = Vec::new();
        for (name, value) in self
            .figures()
            .into_iter()
            .filter(|(_, value)| value.is_finite())
        {
            output.metric(name, value);
            rows.push(row(&name.replace('_', " "), format!("{value:.3}")));
        }
        output.panel(
            "Calibration quality",
            Content::table(&["Feature", "Value"], rows, None),
        );
    }

    /// The features of the LDA, then those of CSP as means over its components.
    fn figures(&self) -> Vec<(&'static str, f64)> {
        let contrasts: Vec<f64> = self
            .components
            .iter()
            .map(|component| component.contrast)
            .collect();
        let (sizes, spread) = (sizes(&contrasts), variance(&contrasts));
        let mut figures = vec![
            ("lda_pattern_mean", mean(&sizes)),
            ("lda_pattern_variance", spread),
            ("lda_pattern_salience", sizes.iter().sum::<f64>() / spread),
        ];

        let places = &self.head.places;
        let placed: Vec<usize> = (0..places.len())
            .filter(|&index| places[index].is_some())
            .collect();
        if let Some(scalp) = Scalp::new(places.iter().flatten().copied().collect()) {
            let measure = |component: usize| {
                let part = |matrix: &Matrix| pick(&unit_row(matrix, component), &placed);
                let target =
                    montage::position(self.components[component].target).unwrap_or_default();
                scalp
                    .measure(&part(&self.csp.filters), &part(&self.csp.patterns), target)
                    .to_vec()
            };
            let means = mean_scores(&(0..contrasts.len()).map(measure).collect::<Vec<_>>());
            figures.extend(Scalp::FEATURES.into_iter().zip(means));
        }
        figures
    }
}

/// Channels with known places. Two are neighbours when nearer than the median distance.
struct Scalp {
    places: Vec<[f64; 3]>,
    squared_radius: f64,
    smoothness: Matrix,
}

impl Scalp {
    const FEATURES: [&str; 8] = [
        "csp_laterality",
        "csp_peak_gap",
        "csp_surround_distance",
        "csp_pattern_variance",
        "csp_pattern_roughness",
        "csp_peak_distance",
        "csp_source_size",
        "csp_minority_share",
    ];

    fn new(places: Vec<[f64; 3]>) -> Option<Self> {
        let pairs = (0..places.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let distances: Vec<f64> = pairs
            .map(|(a, b)| squared_distance(places[a], places[b]))
            .collect();
        let squared_radius = median(&distances);
        (squared_radius > 0.0).then(|| Self {
            smoothness: smoothness_penalty(&places, squared_radius.sqrt()),
            places,
            squared_radius,
        })
    }

    /// The strongest channel, and its neighbours from the strongest down.
    fn peak(&self, weights: &[f64]) -> (usize, Vec<usize>) {
        let mut ranked = order(&sizes(weights));
        let peak = ranked.pop().unwrap_or(0);
        let near = |&other: &usize| {
            squared_distance(self.places[peak], self.places[other]) < self.squared_radius
        };
        (peak, ranked.into_iter().rev().filter(near).collect())
    }

    /// [`Scalp::FEATURES`] for one component.
    fn measure(&self, filter: &[f64], pattern: &[f64], target: [f64; 3]) -> [f64; 8] {
        let places = &self.places;
        let side = |place: &[f64; 3]| {
            if place[0].abs() < 1e-6 {
                0.0
            } else {
                place[0].signum()
            }
        };
        let laterality: f64 = filter
            .iter()
            .zip(places)
            .map(|(weight, place)| weight.abs() * side(place))
            .sum();
        let (peak, neighbours) = self.peak(filter);
        let second = order(&sizes(filter))[places.len() - 2];
        let opposite = neighbours
            .into_iter()
            .filter(|&other| filter[other] * filter[peak] < 0.0);
        let mut surround: Vec<Vec<f64>> = opposite
            .take(4)
            .map(|other| places[other].to_vec())
            .collect();
        if surround.is_empty() {
            surround.push(places[peak].to_vec());
        }
        let centroid = mean_scores(&surround).try_into().unwrap_or(target);

        let (source, neighbours) = self.peak(pattern);
        let alike = |&&other: &&usize| (pattern[other] / pattern[source] - 1.0).abs() <= 0.6;
        let n_negative = pattern.iter().filter(|weight| **weight < 0.0).count();
        let row = Matrix::from_row_slice(1, pattern.len(), pattern);
        [
            laterality.abs(),
            squared_distance(places[peak], places[second]),
            squared_distance(centroid, target),
            variance(pattern),
            congruence(&row, &self.smoothness)[(0, 0)],
            squared_distance(places[source], target),
            neighbours.iter().filter(alike).count() as f64,
            n_negative.min(pattern.len() - n_negative) as f64 / pattern.len() as f64,
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_features_of_a_worked_example() {
        // Five electrodes in a line: the median squared distance is 4, so only adjoining ones are neighbours.
        let scalp = Scalp::new((-2..=2).map(|x| [f64::from(x), 0.0, 0.0]).collect()).unwrap();
        let (filter, pattern) = ([-0.2, 1.0, -0.3, 0.0, 0.5], [0.0, 1.0, 0.0, 0.0, 0.0]);
        let roughness = 2.0 * (-0.125_f64).exp() + (-0.5_f64).exp() + (-1.125_f64).exp();
        let expected = [0.7, 9.0, 4.0, 0.16, roughness, 4.0, 0.0, 0.0];
        for (found, expected) in scalp
            .measure(&filter, &pattern, [1.0, 0.0, 0.0])
            .iter()
            .zip(expected)
        {
            assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
        }
        assert_eq!(
            scalp.measure(&filter, &[0.5, 1.0, 0.3, -0.1, -0.1], [0.0; 3])[6..],
            [1.0, 0.4]
        );
    }
}
