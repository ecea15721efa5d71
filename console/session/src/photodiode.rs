//! Measures how long after its marker each stimulus is really on the screen.

use std::collections::VecDeque;

use inion_api::{plugin::Span, status::ScreenDelay};
use inion_engine::plan::{Plan, find_channel};
use inion_math::stats::percentile;

/// A flash is looked for from this long before a stimulus's marker until this long after it.
const BEFORE_S: f64 = 0.02;
const AFTER_S: f64 = 0.2;
/// The page's report of a stimulus is less late than this.
const KEPT_S: f64 = 2.0;
/// A flash stands out from the dark level by this many standard deviations of the noise.
const MIN_CONTRAST: f64 = 10.0;
const DELAYS_KEPT: usize = 1000;

pub struct DelayMeter {
    channel: usize,
    n_channels: usize,
    rate_hz: f64,
    /// The diode's latest samples, which end at `end`.
    samples: VecDeque<f64>,
    end: u64,
    /// The markers whose flashes have not been looked for yet.
    markers: Vec<u64>,
    delays_ms: VecDeque<f64>,
    pub figures: ScreenDelay,
}

impl DelayMeter {
    pub fn new(plan: &Plan, channel: &str) -> Option<Self> {
        let channel = find_channel(&plan.channels, channel).ok()?;
        Some(Self::of_channel(channel, plan.channels.len(), plan.rate_hz))
    }

    fn of_channel(channel: usize, n_channels: usize, rate_hz: f64) -> Self {
        Self {
            channel,
            n_channels,
            rate_hz,
            samples: VecDeque::new(),
            end: 0,
            markers: Vec::new(),
            delays_ms: VecDeque::new(),
            figures: ScreenDelay::default(),
        }
    }

    pub fn expect_flash(&mut self, marker: u64) {
        self.markers.push(marker);
    }

    /// Takes a step's samples of all channels.
    pub fn feed(&mut self, span: Span, samples: &[f32]) {
        let count = |seconds: f64| (seconds * self.rate_hz).ceil() as u64;
        let (before, after, kept) = (count(BEFORE_S), count(AFTER_S), count(KEPT_S));
        let own = samples.iter().skip(self.channel).step_by(self.n_channels);
        self.samples.extend(own.copied().map(f64::from));
        self.end = span.end;

        let start = self.end - self.samples.len() as u64;
        let is_due = |marker: &mut u64| *marker + after <= span.end;
        for marker in self.markers.extract_if(.., is_due).collect::<Vec<_>>() {
            let Some(first) = marker.checked_sub(before + start) else {
                continue;
            };
            let window = self
                .samples
                .range(first as usize..(first + before + after) as usize);
            let onset = onset(&window.copied().collect::<Vec<_>>());
            self.note(onset.map(|onset| 1e3 * (onset - before as f64) / self.rate_hz));
        }
        self.samples
            .drain(..self.samples.len().saturating_sub(kept as usize));
    }

    fn note(&mut self, delay_ms: Option<f64>) {
        let figures = &mut self.figures;
        figures.stimuli += 1;
        let Some(delay_ms) = delay_ms else {
            figures.missed += 1;
            return;
        };
        if self.delays_ms.len() == DELAYS_KEPT {
            self.delays_ms.pop_front();
        }
        self.delays_ms.push_back(delay_ms);
        let count = self.delays_ms.len() as f64;
        let mean_ms = self.delays_ms.iter().sum::<f64>() / count;
        let squares = self.delays_ms.iter().map(|one| (one - mean_ms).powi(2));
        figures.delay_ms = Some(mean_ms);
        figures.jitter_ms = (count > 1.0).then(|| (squares.sum::<f64>() / (count - 1.0)).sqrt());
    }
}

/// Where the signal first crosses half of its largest deflection, up or down, in samples. The patch
/// is dark for most of the window, so the median is the dark level.
fn onset(window: &[f64]) -> Option<f64> {
    let dark = percentile(window, 50.0);
    let distances: Vec<f64> = window.iter().map(|value| (value - dark).abs()).collect();
    let noise = 1.4826 * percentile(&distances, 50.0);
    let deflections = window.iter().map(|value| value - dark);
    let peak = deflections.max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
    if peak.abs() <= MIN_CONTRAST * noise {
        return None;
    }
    let shares: Vec<f64> = window.iter().map(|value| (value - dark) / peak).collect();
    let index = (shares.windows(2)).position(|pair| pair[0] < 0.5 && pair[1] >= 0.5)?;
    Some(index as f64 + (0.5 - shares[index]) / (shares[index + 1] - shares[index]))
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE_HZ: f64 = 500.0;

    /// A stimulus every 0.15 s, whose flash of 33 ms is at half its height after its delay.
    fn measure(delays_ms: &[f64], height: f64) -> ScreenDelay {
        let marker = |number: usize| 500 + 75 * number as u64;
        let light = |index: u64| {
            let flash = |(number, delay_ms): (usize, &f64)| {
                let ms = 1e3 * (index as f64 - marker(number) as f64) / RATE_HZ - delay_ms;
                let edge = |ms: f64| (0.5 + ms / 6.0).clamp(0.0, 1.0);
                edge(ms) - edge(ms - 33.0)
            };
            delays_ms.iter().enumerate().map(flash).sum::<f64>()
        };
        let hum = |index: u64| 5.0 * (std::f64::consts::TAU * 50.0 * index as f64 / RATE_HZ).sin();
        let mut meter = DelayMeter::of_channel(1, 2, RATE_HZ);
        (0..delays_ms.len()).for_each(|number| meter.expect_flash(marker(number)));
        for start in (0..marker(delays_ms.len()) + 500).step_by(31) {
            let sample = |index| [0.0, (300.0 + hum(index) + height * light(index)) as f32];
            let samples: Vec<f32> = (start..start + 31).flat_map(sample).collect();
            meter.feed(Span::new(start, start + 31), &samples);
        }
        meter.figures
    }

    #[test]
    fn planted_delays_are_found_whichever_way_the_diode_is_wired() {
        // Their mean is 30 ms, and their standard deviation 4.36 ms.
        let delays_ms = [25.0, 33.0, 32.0];
        for height in [2000.0, -2000.0] {
            let figures = measure(&delays_ms, height);
            assert_eq!((figures.stimuli, figures.missed), (3, 0));
            assert!(
                (figures.delay_ms.unwrap() - 30.0).abs() < 0.1,
                "{figures:?}"
            );
            assert!(
                (figures.jitter_ms.unwrap() - 4.36).abs() < 0.1,
                "{figures:?}"
            );
        }
    }

    #[test]
    fn a_diode_that_sees_nothing_gives_no_delay() {
        let figures = measure(&[30.0; 5], 0.0);
        assert_eq!((figures.stimuli, figures.missed), (5, 5));
        assert_eq!(figures.delay_ms, None);
    }
}
