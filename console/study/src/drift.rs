//! A map of how a participant's EEG moves between runs and visits.
//!
//! Each run is one covariance matrix of the 8-30 Hz signal. Classical scaling (Torgerson 1952) lays
//! their Riemannian distances out on a plane; unlike t-SNE, it keeps far things far.

use anyhow::Result;
use inion_api::status::Run;
use inion_engine::archive::SampleReader;
use inion_math::{
    Matrix, covariance,
    filter::{Filter, Sos},
    montage,
    spd::{Tangent, eigh, euclidean_mean},
};
use serde::Serialize;

use crate::Session;

const WINDOW_S: f64 = 2.5;
const SETTLE_S: f64 = 0.5;
const WINDOWS_PER_RUN: usize = 60;

/// The share of a run's windows that are kept, the quietest first.
const QUIET_SHARE: f64 = 0.8;

#[derive(Clone, Debug, Serialize)]
pub struct Map {
    pub subject: String,
    /// The channels that all sessions used.
    pub channels: Vec<String>,
    pub places: Vec<Place>,
    /// The share of the runs' scatter that the plane holds.
    pub shown_share: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Place {
    pub visit: u32,
    pub run: String,
    pub x: f64,
    pub y: f64,
}

/// The map of one participant's sessions; none with fewer than two runs, or no channel in common.
pub fn map(sessions: &[Session]) -> Result<Option<Map>> {
    let Some(first) = sessions.first() else {
        return Ok(None);
    };
    let find = |session: &Session, name: &str| {
        let mut used = session.plan.used.iter().copied();
        used.find(|&index| montage::same(&session.plan.channels[index].name, name))
    };
    let mut channels = first.plan.used_names();
    channels.retain(|name| sessions.iter().all(|session| find(session, name).is_some()));
    if channels.is_empty() {
        return Ok(None);
    }
    let (mut labels, mut matrices) = (Vec::new(), Vec::new());
    for session in sessions {
        let indices: Vec<usize> = channels
            .iter()
            .filter_map(|name| find(session, name))
            .collect();
        let mut reader = Reader::new(session, indices)?;
        for run in session.completed_runs().filter(|run| run.trials > 0) {
            if let Some(matrix) = reader.covariance(run)? {
                labels.push((session.visit, run.name.clone()));
                matrices.push(matrix);
            }
        }
    }
    if matrices.len() < 2 {
        return Ok(None);
    }
    let (points, shown_share) = scale(&squared_distances(&matrices));
    let places =
        (labels.into_iter().zip(points)).map(|((visit, run), (x, y))| Place { visit, run, x, y });
    Ok(Some(Map {
        subject: first.subject.clone(),
        channels,
        places: places.collect(),
        shown_share,
    }))
}

/// Goes through a recording once, from its start.
struct Reader<'a> {
    session: &'a Session,
    sample_reader: SampleReader,
    position: usize,
    channels: Vec<usize>,
    band: Sos,
}

impl<'a> Reader<'a> {
    fn new(session: &'a Session, channels: Vec<usize>) -> Result<Self> {
        let band = Sos::butterworth(4, Some(8.0), Some(30.0), session.plan.rate_hz);
        Ok(Self {
            sample_reader: SampleReader::open(&session.directory, &session.plan)?,
            band: band.map_err(anyhow::Error::msg)?,
            position: 0,
            session,
            channels,
        })
    }

    /// The chosen channels of a window that lies ahead, if the recording reaches that far.
    fn window(&mut self, start: usize, len: usize) -> Result<Option<Vec<f32>>> {
        while self.position < start {
            let n_samples = (start - self.position).min(4096);
            if self.sample_reader.take(n_samples)?.is_none() {
                return Ok(None);
            }
            self.position += n_samples;
        }
        self.position += len;
        Ok(self.sample_reader.take(len)?.map(|samples| {
            let samples = samples.chunks_exact(self.session.plan.channels.len());
            samples
                .flat_map(|sample| self.channels.iter().map(|&index| sample[index]))
                .collect()
        }))
    }

    fn covariance(&mut self, run: &Run) -> Result<Option<Matrix>> {
        let rate_hz = self.session.plan.rate_hz;
        let samples = |seconds: f64| (seconds * rate_hz) as usize;
        let n_windows = ((run.seconds / WINDOW_S) as usize).min(WINDOWS_PER_RUN);
        let n_channels = self.channels.len();
        let mut windows = Vec::new();
        for number in 0..n_windows {
            let start_s = run.start_s + run.seconds * number as f64 / n_windows as f64;
            let Some(mut window) = self.window(samples(start_s), samples(WINDOW_S))? else {
                break;
            };
            Filter::new(&self.band, n_channels).apply(&mut window);
            windows.push(covariance::sample(
                &window[samples(SETTLE_S) * n_channels..],
                n_channels,
            ));
        }
        windows.sort_by(|a, b| a.trace().total_cmp(&b.trace()));
        windows.truncate((windows.len() as f64 * QUIET_SHARE).ceil() as usize);
        Ok((!windows.is_empty()).then(|| covariance::shrink(euclidean_mean(&windows), 1e-3)))
    }
}

fn squared_distances(matrices: &[Matrix]) -> Matrix {
    let mut squares = Matrix::zeros(matrices.len(), matrices.len());
    for (row, matrix) in matrices.iter().enumerate() {
        let at = Tangent::at(matrix);
        for (column, other) in matrices[..row].iter().enumerate() {
            squares[(row, column)] = at.distance(other).powi(2);
        }
    }
    squares.transpose() + squares
}

/// The two leading axes of B = −½·J·D²·J, where J centres, and their share of its positive spectrum.
fn scale(squares: &Matrix) -> (Vec<(f64, f64)>, f64) {
    let size = squares.nrows();
    let centring = Matrix::identity(size, size).add_scalar(-1.0 / size as f64);
    let eigen = eigh(&(&centring * squares * &centring * -0.5));
    let values: Vec<f64> = eigen.values.iter().map(|value| value.max(0.0)).collect();
    let (first, second) = (size - 1, size - 2);
    let along = |axis: usize, point: usize| eigen.vectors[(point, axis)] * values[axis].sqrt();
    let points = (0..size).map(|point| (along(first, point), along(second, point)));
    let total: f64 = values.iter().sum();
    let share = if total > 0.0 {
        (values[first] + values[second]) / total
    } else {
        1.0
    };
    (points.collect(), share)
}

#[cfg(test)]
mod tests {
    use inion_math::Vector;

    use super::*;

    #[test]
    fn matrices_on_a_flat_piece_of_the_manifold_keep_their_distances() {
        let logs = [[0.0, 0.0], [3.0, 0.0], [3.0, 4.0], [0.0, 4.0]];
        let matrices =
            logs.map(|pair| Matrix::from_diagonal(&Vector::from_vec(pair.map(f64::exp).into())));
        let (points, share) = scale(&squared_distances(&matrices));
        let from_first = |(x, y): (f64, f64)| (x - points[0].0).hypot(y - points[0].1);
        for (point, expected) in points.iter().zip([0.0, 3.0, 5.0, 4.0]) {
            assert!((from_first(*point) - expected).abs() < 1e-9);
        }
        assert!((share - 1.0).abs() < 1e-9);
    }
}
