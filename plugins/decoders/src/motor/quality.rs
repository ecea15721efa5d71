//! What CSP finds in the training trials: its patterns, the calibration-quality features of
//! Benaroch (2021, §9.3), and whether it looks like an artefact.

use inion_learn::{Extractor, Sample, extractor::CspOptions, sample};
use inion_math::{
    Matrix,
    csp::{Csp, smoothness_penalty},
    kernel::congruence,
    montage::{self, squared_distance},
    stats::{argmax, by_class, column_means, mean, median, order, pick, variance},
};
use inion_sdk::{
    Channel, Content, Mood, Output, Result, Row, ScalpMap, Setup, decoder::Calibration,
};

const MAX_MAPS: usize = 12;

/// Where the channels lie, as far as that is known.
pub fn places(setup: &Setup) -> Vec<Option<[f64; 3]>> {
    let place = |channel: &Channel| channel.position.map(|at| [at.x, at.y, at.z]);
    setup.channels().iter().map(place).collect()
}

/// Adds the panels to a calibration, for a decoder's own filters or else for those that plain CSP
/// finds in its windows.
pub fn inspect<W>(
    windows: &[Sample<&Matrix>],
    csp: Option<Csp>,
    setup: &Setup,
    calibration: &mut Calibration<W>,
) -> Result {
    let plain = CspOptions {
        n_pairs: if setup.classes.len() == 2 { 3 } else { 2 },
        penalty: None,
    };
    let csp = csp.map_or_else(|| Extractor::fit(windows, &plain), Ok)?;
    let inspection = Inspection::of(windows, csp, setup)?;
    inspection.report(&mut calibration.output);
    if let Some(warning) = inspection.warning() {
        calibration.row("Warning", &warning, Mood::Bad);
        // A decoder at chance has learnt nothing, and so no artefact either.
        let has_learnt = calibration
            .validation
            .is_some_and(|found| found.beats_chance());
        calibration.warning = has_learnt.then_some(warning);
    }
    Ok(())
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

struct Inspection {
    names: Vec<String>,
    places: Vec<Option<[f64; 3]>>,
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

impl Inspection {
    fn of(windows: &[Sample<&Matrix>], csp: Csp, setup: &Setup) -> Result<Self> {
        let (features, labels) = sample::columns(&sample::map(windows, |one| csp.features(one)));
        let classes = by_class(&features, &labels, setup.classes.len())?;
        let means: Vec<_> = classes.iter().map(column_means).collect();
        let measure = |component: usize| {
            let column =
                |rows: &[Vec<f64>]| rows.iter().map(|row| row[component]).collect::<Vec<_>>();
            let (means, all) = (column(&means), column(&features));
            let lowest = order(&means)[0];
            let is_left = (setup.class_properties[lowest].direction).is_some_and(|to| to.x < -0.9);
            Component {
                contrast: (means[argmax(&means)] - means[lowest]).copysign(means[0] - mean(&means)),
                separation: variance(&means) / variance(&all).max(1e-30),
                target: if is_left { "C4" } else { "C3" },
            }
        };
        let components = (0..csp.filters.nrows()).map(measure).collect();
        Ok(Self {
            names: setup
                .channels()
                .iter()
                .map(|one| one.name.clone())
                .collect(),
            places: places(setup),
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
    fn warning(&self) -> Option<String> {
        let pattern = sizes(&unit_row(&self.csp.patterns, self.best_first()[0]));
        let peak = argmax(&pattern);
        let cause = match self.places[peak] {
            Some([_, y, z]) if z < 0.6 && y > 0.7 => "eye movements",
            Some([_, y, z]) if z < 0.4 && y < -0.7 => "vision or neck muscles",
            Some([_, _, z]) if z < 0.4 => "jaw or face muscles",
            // With few electrodes, even a source in the brain may show on one alone.
            _ if pattern.len() >= 16 && pattern[peak].powi(2) > 0.8 => "a loose electrode",
            _ => return None,
        };
        Some(format!(
            "the best pattern peaks at {}, which suggests {cause}",
            self.names[peak]
        ))
    }

    fn report(&self, output: &mut Output) {
        let map = |component: usize| ScalpMap {
            name: format!(
                "{}: r² {:.2}",
                component + 1,
                self.components[component].separation
            ),
            channels: self.names.clone(),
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
            rows.push(Row::new(vec![
                name.replace('_', " "),
                format!("{value:.3}"),
            ]));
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

        let places = &self.places;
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
            let means = column_means((0..contrasts.len()).map(measure));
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
        let centroid = column_means(&surround).try_into().unwrap_or(target);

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
