use std::time::{Duration, Instant};

use inion_math::random::Random;
use inion_recordings::GapKind;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::{Clock, SourceChannel};

#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !holds() {
        assert!(Instant::now() < deadline, "waited in vain");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::with_cases(cases)
    }
}

/// Everything that a source has said, checked for the order that the trait promises.
#[derive(Debug, Default)]
pub struct Heard {
    pub n_channels: usize,
    pub values: Vec<f32>,
    /// Start, length and kind, with pieces joined.
    pub gaps: Vec<(u64, u64, GapKind)>,
    pub clock: Option<Clock>,
    pub others: Vec<Reading>,
}

impl Heard {
    pub fn new(n_channels: usize) -> Self {
        Self {
            n_channels,
            ..Self::default()
        }
    }

    pub fn n_samples(&self) -> usize {
        self.values.len() / self.n_channels
    }

    pub fn channel(&self, channel: usize) -> Vec<f32> {
        let values = self.values.iter().skip(channel);
        values.step_by(self.n_channels).copied().collect()
    }

    pub fn lost(&self) -> Vec<(u64, u64)> {
        let lost = self.gaps.iter().filter(|gap| gap.2 == GapKind::Lost);
        lost.map(|gap| (gap.0, gap.1)).collect()
    }

    pub fn remarks(&self) -> Vec<&str> {
        let remarks = self.others.iter().filter_map(|reading| match reading {
            Reading::Remark(remark) => Some(remark.as_str()),
            _ => None,
        });
        remarks.collect()
    }

    pub fn trouble(&self) -> Option<&str> {
        self.others.iter().rev().find_map(|reading| match reading {
            Reading::Trouble(trouble) => Some(trouble.as_deref()),
            _ => None,
        })?
    }

    pub fn hear(&mut self, readings: impl IntoIterator<Item = Reading>) {
        for reading in readings {
            match reading {
                Reading::Samples(values) => self.values.extend(values),
                Reading::Clock(clock) => self.clock = Some(clock),
                Reading::Gap(gap) => {
                    let (start, length) = (gap.span.start, gap.span.len() as u64);
                    assert!(start >= self.n_samples() as u64, "a gap came too late");
                    match self.gaps.last_mut() {
                        Some(last) if (last.0 + last.1, last.2) == (start, gap.kind) => {
                            last.1 += length;
                        }
                        _ => self.gaps.push((start, length, gap.kind)),
                    }
                }
                other => self.others.push(other),
            }
        }
    }

    pub fn drain(&mut self, timeline: &mut Timeline) {
        for delivery in timeline.take() {
            match delivery {
                Delivery::Reading(reading) => self.hear([reading]),
                Delivery::Fill(fill) => self.hear(fill.flatten()),
            }
        }
        assert!(self.values.is_empty() || self.clock.is_some());
    }
}

pub fn timeline(rate_hz: f64, n_channels: usize, evidence: Evidence) -> Timeline {
    let stream = Stream {
        rate_hz,
        channels: vec![SourceChannel::voltage("Cz"); n_channels],
        ..Stream::default()
    };
    Timeline::new(&stream, evidence)
}

const COUNTER: Evidence = Evidence::Counter { lap: 256 };

/// A link on which each sample's value is its true index.
struct Bench {
    timeline: Timeline,
    evidence: Evidence,
    heard: Heard,
    last: Option<(u64, f64)>,
}

impl Bench {
    fn new(rate_hz: f64, evidence: Evidence) -> Self {
        Self {
            timeline: timeline(rate_hz, 1, evidence),
            evidence,
            heard: Heard::new(1),
            last: None,
        }
    }

    /// Samples with the same time are one read.
    fn send(&mut self, index: u64, time_s: f64) {
        let (last_index, last_s) = self.last.unwrap_or((index.wrapping_sub(1), time_s));
        self.last = Some((index, time_s));
        if time_s != last_s {
            self.timeline.end_batch();
        }
        let skipped = match self.evidence {
            Evidence::Counter { lap } => index.wrapping_sub(last_index).wrapping_sub(1) % lap,
            _ => 0,
        };
        self.timeline.push(skipped, time_s, vec![index as f32]);
        self.heard.drain(&mut self.timeline);
    }

    /// Straight lines across the gaps give back the very ramp that was sent.
    #[track_caller]
    fn assert_indices_are_true(&self, n_samples: usize) {
        assert_eq!(self.heard.n_samples(), n_samples);
        for (index, value) in self.heard.values.iter().enumerate() {
            assert!((value - index as f32).abs() < 0.01, "{value} at {index}");
        }
    }
}

/// When a sample comes out of an adapter that hands its bytes on at intervals.
fn in_bursts(time_s: f64, period_s: f64) -> f64 {
    100.0 + (time_s / period_s).ceil() * period_s
}

#[test]
fn losses_are_counted_exactly_across_whole_laps() {
    for period_s in [0.001, 0.016, 0.5] {
        for n_lost in [1, 255, 256, 258, 512, 1027] {
            let mut bench = Bench::new(250.0, COUNTER);
            for index in (0..2000).chain(2000 + n_lost..5000) {
                bench.send(index, in_bursts(index as f64 / 250.1, period_s));
            }
            assert_eq!(bench.heard.lost(), [(2000, n_lost)], "every {period_s} s");
            bench.assert_indices_are_true(5000);
        }
    }
}

#[test]
fn a_delay_that_catches_up_is_no_loss() {
    for evidence in [COUNTER, Evidence::Arrival, Evidence::Stamps] {
        // After three seconds the backlog comes at once, or as fast as the line allows.
        for backlog_hz in [f64::INFINITY, 349.0] {
            let mut bench = Bench::new(250.0, evidence);
            for index in 0..6000u64 {
                let backlog_s = 11.0 + (index as f64 - 2000.0) / backlog_hz;
                let due_s = index as f64 / 250.0;
                let is_held_up = index >= 2000 && backlog_s > due_s;
                bench.send(index, if is_held_up { backlog_s } else { due_s });
            }
            assert_eq!(bench.heard.lost(), [], "{evidence:?} at {backlog_hz}");
            bench.assert_indices_are_true(6000);
        }
    }
}

#[test]
fn laps_lost_to_a_full_buffer_lie_behind_the_old_samples() {
    let mut bench = Bench::new(250.0, COUNTER);
    for index in (0..2124).chain(2750..4000) {
        let due_s = index as f64 / 250.0;
        bench.send(index, if index < 2000 { due_s } else { due_s.max(11.0) });
    }
    assert_eq!(bench.heard.lost(), [(2124, 626)]);
    bench.assert_indices_are_true(4000);
}

#[test]
fn a_repeated_packet_is_not_a_lap() {
    let mut bench = Bench::new(250.0, COUNTER);
    for index in (0..=500).chain(500..1000) {
        bench.send(index, index as f64 / 250.0);
    }
    assert_eq!(bench.heard.lost(), []);
    bench.assert_indices_are_true(1000);
}

#[test]
fn an_outage_is_filled_by_the_clock_in_pieces() {
    let mut bench = Bench::new(250.0, COUNTER);
    for index in (0..3000).chain(400_000..401_000) {
        if index == 400_000 {
            bench.timeline.interrupt(GapKind::Lost);
        }
        bench.send(index, index as f64 / 250.05);
    }
    assert_eq!(bench.heard.lost(), [(3000, 397_000)]);
    assert_eq!(bench.heard.values[400_000], 400_000.0);
}

/// Latency is 1 ms, plus up to 16 ms in the adapter, plus the scheduler's whims.
#[test]
fn markers_stay_within_one_sample_for_an_hour_at_500_ppm() {
    for (rate_hz, error_ppm) in [(250.0, 500.0), (250.0, -500.0), (500.0, -340.0)] {
        let true_hz: f64 = rate_hz * (1.0 + error_ppm * 1e-6);
        let mut random = Random::new(1);
        let mut bench = Bench::new(rate_hz, COUNTER);
        let (mut arrival_s, mut worst_s) = (0.0, 0.0f64);
        for index in 0..(3600.0 * rate_hz) as u64 {
            let taken_s = 100.0 + index as f64 / true_hz;
            if arrival_s < taken_s + 0.001 {
                let hiccup_s = if random.chance(0.01) { 0.2 } else { 0.0 };
                arrival_s = taken_s + 0.001 + random.uniform(0.0, 0.016 + hiccup_s);
            }
            bench.send(index, arrival_s);
            if let Some(clock) = bench.heard.clock.filter(|_| taken_s > 101.0) {
                assert!(clock.index_at(taken_s).abs_diff(index) <= 1, "at {index}");
                worst_s = worst_s.max((clock.time_of(index) - taken_s).abs());
            }
        }
        println!(
            "{rate_hz} Hz, {error_ppm} ppm: at worst {:.2} ms",
            worst_s * 1e3
        );
        let fitted_hz = bench.heard.clock.unwrap().rate_hz;
        assert!((fitted_hz / true_hz - 1.0).abs() < 10e-6, "{fitted_hz}");
        assert_eq!(
            (bench.heard.lost(), bench.heard.remarks()),
            (vec![], vec![])
        );
    }
}

#[test]
fn times_step_evenly_although_arrivals_bunch() {
    let mut bench = Bench::new(250.0, COUNTER);
    for index in 0..5000 {
        bench.send(index, in_bursts(index as f64 / 250.0, 0.5));
    }
    let clock = bench.heard.clock.unwrap();
    for index in 4900..5000 {
        assert!((clock.time_of(index) - 100.0 - index as f64 * 0.004).abs() < 1e-6);
    }
}

#[test]
fn a_step_of_the_clock_begins_a_new_segment() {
    for (step_s, remark) in [(-3.0, "-3000 ms"), (0.1, "+100 ms")] {
        let mut bench = Bench::new(250.0, COUNTER);
        let time_s = |index| index as f64 / 250.0 + if index < 5000 { 0.0 } else { step_s };
        (0..7000).for_each(|index| bench.send(index, time_s(index)));
        assert_eq!(bench.heard.clock.unwrap().index_at(time_s(6999)), 6999);
        assert!(matches!(bench.heard.remarks()[..], [only] if only.contains(remark)));
        bench.assert_indices_are_true(7000);
    }
}

#[test]
fn regular_stamps_show_a_single_missing_sample() {
    let mut bench = Bench::new(1000.0, Evidence::Stamps);
    for index in (0..500)
        .chain(501..600)
        .chain(612..9000)
        .chain(12_000..13_000)
    {
        bench.send(index, index as f64 / 1000.012);
    }
    assert_eq!(bench.heard.lost(), [(500, 1), (600, 12), (9000, 3000)]);
    bench.assert_indices_are_true(13_000);
}

#[test]
fn a_senders_jitter_is_no_loss() {
    let mut random = Random::new(2);
    let mut bench = Bench::new(1000.0, Evidence::Stamps);
    let mut late_s = 0.0;
    for index in 0..60_000 {
        if index % 32 == 0 {
            late_s = random.uniform(0.0, 0.03);
        }
        bench.send(index, index as f64 / 1000.0 + late_s);
    }
    assert_eq!(bench.heard.lost(), []);
    assert_eq!(bench.timeline.rate_fault(), None);
}

#[test]
fn a_rate_other_than_the_declared_one_is_reported_and_followed() {
    for true_hz in [125.0, 238.0, 500.0] {
        let mut bench = Bench::new(250.0, Evidence::Stamps);
        (0..6000).for_each(|index| bench.send(index, index as f64 / true_hz));
        let fault = bench.timeline.rate_fault().unwrap();
        assert!(fault.contains(&format!("declares 250 Hz but sends {true_hz:.1}")));
        assert_eq!(bench.heard.clock.unwrap().index_at(5999.0 / true_hz), 5999);
        assert_eq!(bench.heard.lost(), []);
    }
}
