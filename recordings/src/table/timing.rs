//! The rate and the breaks of a table, from time stamps that jitter, bunch up and pause.

use anyhow::{Context, Result, ensure};

use super::clock::clock_time;
use crate::Header;
use crate::header::MAX_EVENTS;
use crate::median::median;
use crate::text::rows::Decimal;

/// The rate is found from this many stamps at the start.
const KEPT_STAMPS: usize = 200_000;
const USUAL_RATES_HZ: [f64; 22] = [
    50.0, 100.0, 125.0, 128.0, 160.0, 200.0, 220.0, 250.0, 256.0, 300.0, 500.0, 512.0, 600.0,
    1000.0, 1024.0, 1200.0, 1600.0, 2000.0, 2048.0, 4000.0, 4096.0, 5000.0,
];

#[derive(Default)]
pub(super) struct Timing {
    /// Seconds in one unit of the column, if its name or form tells.
    unit_s: Option<f64>,
    declared_hz: Option<f64>,
    kept: Vec<(u64, f64)>,
    last: f64,
    /// Beyond this step, in the column's unit, the signal is not continuous.
    longest_step: Option<f64>,
    breaks: Vec<u64>,
}

impl Timing {
    pub fn new(unit_s: Option<f64>, declared_hz: Option<f64>) -> Self {
        Self {
            unit_s,
            declared_hz,
            ..Self::default()
        }
    }

    pub fn push(&mut self, sample: u64, cell: &str, decimal: Decimal) {
        let stamp = decimal.number(cell).or_else(|| {
            let time = clock_time(cell)?;
            self.unit_s = Some(1.0);
            let past_midnight = time < 86_400.0 && self.last - time > 43_200.0;
            Some(time + if past_midnight { 86_400.0 } else { 0.0 })
        });
        let Some(stamp) = stamp.filter(|stamp| stamp.is_finite()) else {
            return;
        };
        match self.longest_step {
            Some(longest)
                if (stamp - self.last).abs() > longest && self.breaks.len() < MAX_EVENTS =>
            {
                self.breaks.push(sample)
            }
            Some(_) => {}
            None => self.kept.push((sample, stamp)),
        }
        self.last = stamp;
        if self.longest_step.is_none() && self.kept.len() == KEPT_STAMPS {
            self.find_breaks();
        }
    }

    /// Sets the rate: the declared one, or else the one that the stamps show. Returns the breaks.
    pub fn finish(mut self, header: &mut Header) -> Result<Vec<u64>> {
        if self.longest_step.is_none() {
            self.find_breaks();
        }

        header.rate_hz = match (self.declared_hz, self.observed_rate(header)) {
            (Some(declared_hz), Ok(observed_hz))
                if (observed_hz / declared_hz - 1.0).abs() > 0.05 =>
            {
                header.warn(format!(
                    "{declared_hz} Hz is used, but the time stamps show {observed_hz} Hz; \
                     --rate sets another"
                ));
                declared_hz
            }
            (Some(declared_hz), _) => declared_hz,
            (None, observed) => observed?,
        };
        Ok(self.breaks)
    }

    /// The one step of stamps that have no jitter. They may pause, or begin again for each trial.
    fn steady_step(&self) -> Option<f64> {
        let steps = || {
            self.kept
                .windows(2)
                .map(|pair| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0) as f64)
        };
        let usual = median(steps()).filter(|&usual| usual > 0.0)?;
        let n_late = steps().filter(|&each| each > 1.4 * usual).count();
        let n_restarts = steps().filter(|&each| each < -15.0 * usual).count();
        let n_early = steps().filter(|&each| each <= 0.6 * usual).count();
        let is_steady = n_early == n_restarts
            && n_late * 100 <= self.kept.len()
            && n_restarts * 15 <= self.kept.len();
        is_steady.then_some(usual)
    }

    /// Otherwise the median step over a long lag, which bursts do not disturb.
    fn rough_step(&self) -> Option<f64> {
        self.steady_step().or_else(|| {
            let lag = (self.kept.len() / 8).clamp(1, 2000);
            let pairs = self.kept.iter().zip(self.kept.get(lag..)?);
            let steps = pairs.map(|(a, b)| (b.1 - a.1) / (b.0 - a.0) as f64);
            median(steps).filter(|&step| step > 0.0)
        })
    }

    /// Stamps counted from 1970 tell their unit by their size; others by the size of their step.
    fn unit_s(&self, step: f64) -> f64 {
        let by_size = [1.0, 1e-3, 1e-6, 1e-9]
            .into_iter()
            .find(|unit| (1e9..4e9).contains(&(self.last * unit)));
        let by_step = [1.0, 1e-3, 1e-6]
            .into_iter()
            .find(|unit| step * unit < 0.45);
        let plausible = |unit: &f64| step * unit < 2.0;
        self.unit_s
            .or(by_size.filter(plausible))
            .or(by_step)
            .unwrap_or(1e-9)
    }

    fn find_breaks(&mut self) {
        let Some(step) = self.rough_step() else {
            self.longest_step = Some(f64::INFINITY);
            return;
        };
        // Among steady stamps a single missing row shows. Arrival times may lag by a second.
        let has_all_rows = self
            .kept
            .last()
            .is_some_and(|last| last.0 + 1 == self.kept.len() as u64);
        let longest = match self.steady_step().filter(|_| has_all_rows) {
            // Stamps rounded to the step itself skip one now and then, as the clocks drift.
            Some(usual) if (usual.log10() - usual.log10().round()).abs() < 1e-3 => 2.5 * usual,
            Some(usual) => 1.7 * usual,
            None => (1.5 / self.unit_s(step)).max(10.0 * step),
        };
        let broken = self
            .kept
            .windows(2)
            .filter(|pair| (pair[1].1 - pair[0].1).abs() > longest);
        self.breaks = broken.map(|pair| pair[1].0).collect();
        self.longest_step = Some(longest);
    }

    /// One least-squares slope for all unbroken stretches, each with its own intercept.
    fn observed_rate(&self, header: &mut Header) -> Result<f64> {
        let hint = "give the sampling rate with --rate";
        let rough = self
            .rough_step()
            .with_context(|| format!("its time stamps are too few or do not advance: {hint}"))?;
        let longest = self.longest_step.unwrap_or(f64::INFINITY);
        let stretches = || self.kept.chunk_by(|a, b| (b.1 - a.1).abs() <= longest);
        let (mut covariance, mut variance) = (0.0, 0.0);
        for stretch in stretches() {
            let middle = stretch
                .iter()
                .map(|&(sample, _)| sample as f64)
                .sum::<f64>()
                / stretch.len() as f64;
            for &(sample, stamp) in stretch {
                covariance += (sample as f64 - middle) * (stamp - stretch[0].1);
                variance += (sample as f64 - middle).powi(2);
            }
        }
        let step = covariance / variance;
        ensure!(step > 0.0, "its time stamps show no regular rate: {hint}");

        let is_exact = stretches()
            .flat_map(|stretch| stretch.windows(2))
            .all(|pair| ((pair[1].1 - pair[0].1) / step - 1.0).abs() < 1e-4);
        let unit_s = self.unit_s(rough);
        if self.unit_s.is_none() && self.last * unit_s < 1e9 {
            ensure!(
                !(is_exact && (step - 1.0).abs() < 1e-6),
                "its time column steps by 1, which may be seconds, milliseconds or a \
                 sample count: {hint}"
            );
            if unit_s != 1.0 && self.declared_hz.is_none() {
                header.warn(format!(
                    "the time column has no unit and was taken to count {unit_s} s; if the \
                     rate is wrong, {hint}"
                ));
            }
        }

        // Stamps that fit no line, as when they begin again for each trial among jitter.
        if !(0.8..1.25).contains(&(step / rough)) && self.declared_hz.is_none() {
            header.warn(format!(
                "the time stamps are irregular, so the rate may be wrong: {hint}"
            ));
        }
        let rate_hz = 1.0 / (step * unit_s);
        if is_exact {
            return Ok(format!("{rate_hz:.6e}").parse()?);
        }
        // The clocks of an amplifier and a computer differ a little: the nominal rate is meant.
        let is_near = |nominal: f64, share: f64| (rate_hz / nominal - 1.0).abs() < share;
        let usual = USUAL_RATES_HZ
            .into_iter()
            .find(|&usual| is_near(usual, 5e-3));
        let whole = Some(rate_hz.round()).filter(|&whole| is_near(whole, 5e-4));
        Ok(usual.or(whole).unwrap_or(format!("{rate_hz:.4e}").parse()?))
    }
}

/// Counts the jumps of a packet counter, whose step and range differ from board to board.
#[derive(Default)]
pub(super) struct Counter {
    last: Option<f64>,
    /// How often it rose by 1, by 2, and by more.
    rises: [u64; 3],
}

impl Counter {
    pub fn push(&mut self, count: f64) {
        if let Some(rise) = self
            .last
            .replace(count)
            .map(|last| count - last)
            .filter(|&rise| rise >= 1.0)
        {
            self.rises[(rise as usize).min(3) - 1] += 1;
        }
    }

    pub fn finish(self, header: &mut Header) {
        let [ones, twos, more] = self.rises;
        let jumps = more + if ones > twos { twos } else { 0 };
        if jumps > 0 && jumps < ones.max(twos) {
            header.warn(format!(
                "the sample counter jumps {jumps} times: the rows lost there were not filled in"
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Event;

    fn timed(stamps: impl Iterator<Item = f64>) -> Result<Header> {
        let (mut timing, mut header) = (Timing::default(), Header::default());
        for (sample, stamp) in stamps.enumerate() {
            timing.push(sample as u64, &format!("{stamp:.3}"), Decimal::Point);
        }
        let breaks = timing.finish(&mut header)?;
        header.add_cuts(breaks);
        Ok(header)
    }

    #[test]
    fn bursts_of_half_a_second_and_a_pause_leave_the_rate_alone() {
        let arrival =
            |sample: u32| f64::from(sample / 125) * 0.5 + if sample >= 4000 { 60.0 } else { 0.0 };
        let header = timed((0..9000).map(|sample| 1.6e9 + arrival(sample))).unwrap();
        assert_eq!(
            (header.rate_hz, header.events),
            (250.0, vec![Event::cut(4000)])
        );
    }

    #[test]
    fn milliseconds_since_1970_are_recognised() {
        let header =
            timed((0..2000).map(|sample| (1.6e12 + f64::from(sample) / 0.256).round())).unwrap();
        assert_eq!(
            (header.rate_hz, header.events.len(), header.warnings.len()),
            (256.0, 0, 0)
        );
    }

    #[test]
    fn one_missing_row_shows_among_steady_stamps() {
        let header = timed(
            (0..900)
                .filter(|&sample| sample != 300)
                .map(|sample| f64::from(sample) / 200.0),
        )
        .unwrap();
        assert_eq!(
            (header.rate_hz, header.events),
            (200.0, vec![Event::cut(300)])
        );
    }

    #[test]
    fn rounding_at_a_kilohertz_is_no_missing_row() {
        let header = timed((0..9000).map(|sample| f64::from(sample) / 999.7)).unwrap();
        assert_eq!((header.rate_hz, header.events), (1000.0, vec![]));
    }

    #[test]
    fn steps_of_one_are_ambiguous() {
        let error = timed((0..100).map(f64::from)).unwrap_err().to_string();
        assert!(
            error.contains("steps by 1") && error.contains("--rate"),
            "{error}"
        );
    }
}
