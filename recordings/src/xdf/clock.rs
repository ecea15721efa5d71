//! From sample numbers to a stream's clock, and from that clock to the recorder's.

use crate::header::MAX_EVENTS;
use crate::median::median;

/// A step of the clock beyond this, forwards or backwards, is a break and not jitter.
const BREAK_S: f64 = 1.0;
/// Time stamps are averaged over this long. That removes jitter and still follows drift.
const KNOT_S: f64 = 5.0;

/// When something was stamped, and where in the file it lies. After a reset of the clock the
/// same time can occur twice, and the place tells which is meant.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stamp {
    pub time: f64,
    pub place: u64,
}

/// How far a stamp lies outside a range: first in time, then in the file.
fn distance(stamp: Stamp, first: Stamp, last: Stamp, slack_s: f64) -> (f64, u64) {
    let in_time = (first.time - stamp.time).max(stamp.time - last.time);
    // What is written belongs to the range that began last, unless it announces the next one.
    let is_early = stamp.place < first.place && stamp.time != first.time;
    let in_file = stamp.place.abs_diff(first.place) + if is_early { u64::MAX / 2 } else { 0 };
    ((in_time - slack_s).max(0.0), in_file)
}

/// The index of the nearest range. Of very many, those around the stamp's place are tried.
fn nearest<T>(
    ranges: &[T],
    stamp: Stamp,
    slack_s: f64,
    ends: impl Fn(&T) -> (Stamp, Stamp),
) -> Option<usize> {
    let around = ranges.partition_point(|range| ends(range).0.place <= stamp.place);
    let far = |&index: &usize| {
        let (first, last) = ends(&ranges[index]);
        distance(stamp, first, last, slack_s)
    };
    (around.saturating_sub(512)..ranges.len().min(around + 512)).min_by(|a, b| {
        let (a, b) = (far(a), far(b));
        a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))
    })
}

/// Consecutive samples, by the mean of their numbers and the mean of their stamps.
#[derive(Clone, Copy, Debug)]
struct Knot {
    count: f64,
    sample: f64,
    time: f64,
}

/// Samples between two breaks of the clock.
#[derive(Debug)]
pub(super) struct Segment {
    pub first_sample: u64,
    pub n_samples: u64,
    pub first: Stamp,
    pub last: Stamp,
    knots: Vec<Knot>,
}

impl Segment {
    /// The fractional sample at a time on the stream's clock. Near the ends the line through the
    /// outer two knots is extended. A last knot of few stamps is too noisy for that.
    pub fn position(&self, time: f64, rate_hz: f64) -> f64 {
        let knots = match &self.knots[..] {
            [.., full, last] if self.knots.len() > 2 && last.count < full.count / 2.0 => {
                &self.knots[..self.knots.len() - 1]
            }
            knots => knots,
        };
        let after = knots
            .partition_point(|knot| knot.time <= time)
            .min(knots.len() - 1)
            .max(1);
        let near = knots[after - 1];
        let slope_hz = match knots.get(after) {
            Some(next) if next.time > near.time => {
                (next.sample - near.sample) / (next.time - near.time)
            }
            _ => rate_hz,
        };
        near.sample + (time - near.time) * slope_hz
    }
}

/// The time stamps of a stream, kept as one knot every few seconds.
#[derive(Debug, Default)]
pub(super) struct Timeline {
    pub segments: Vec<Segment>,
}

impl Timeline {
    pub fn push(&mut self, sample: u64, stamp: Stamp, rate_hz: f64) {
        let limit_s = if rate_hz > 0.0 {
            BREAK_S.max(5.0 / rate_hz)
        } else {
            5.0 * BREAK_S
        };
        let fresh = Knot {
            count: 1.0,
            sample: sample as f64,
            time: stamp.time,
        };
        let full = self.segments.len() >= MAX_EVENTS;
        let segment = self.segments.last_mut();
        let Some(segment) =
            segment.filter(|segment| full || (stamp.time - segment.last.time).abs() <= limit_s)
        else {
            self.segments.push(Segment {
                first_sample: sample,
                n_samples: 1,
                first: stamp,
                last: stamp,
                knots: vec![fresh],
            });
            return;
        };
        segment.n_samples += 1;
        segment.last = stamp;
        let per_knot = if rate_hz > 0.0 {
            (KNOT_S * rate_hz).clamp(16.0, 4096.0)
        } else {
            512.0
        };
        match segment.knots.last_mut() {
            Some(knot) if knot.count < per_knot => {
                knot.count += 1.0;
                knot.sample += 0.5;
                knot.time += (stamp.time - knot.time) / knot.count;
            }
            _ => segment.knots.push(fresh),
        }
    }

    /// The rate that the stamps show, pauses left out, and over how many seconds.
    pub fn observed_rate(&self) -> Option<(f64, f64)> {
        let (mut samples, mut seconds) = (0.0, 0.0);
        for segment in &self.segments {
            if let [first, .., last, _] = segment.knots[..] {
                samples += last.sample - first.sample;
                seconds += last.time - first.time;
            } else {
                samples += (segment.n_samples - 1) as f64;
                seconds += segment.last.time - segment.first.time;
            }
        }
        (seconds > 0.0).then_some((samples / seconds, seconds))
    }
}

/// A segment's ends on the recorder's clock.
pub(super) fn synchronised(timeline: &Timeline, offsets: &Offsets) -> Vec<(Stamp, Stamp)> {
    let shift = |stamp: Stamp| Stamp {
        time: stamp.time + offsets.at(stamp),
        ..stamp
    };
    let ends = |segment: &Segment| (shift(segment.first), shift(segment.last));
    timeline.segments.iter().map(ends).collect()
}

pub(super) fn segment_at(ends: &[(Stamp, Stamp)], stamp: Stamp, rate_hz: f64) -> Option<usize> {
    nearest(ends, stamp, 0.5 / rate_hz, |&ends| ends)
}

/// The offset between two clocks, as a line for each stretch between resets.
#[derive(Debug, Default)]
pub(super) struct Offsets(Vec<Line>);

#[derive(Debug)]
struct Line {
    first: Stamp,
    last: Stamp,
    offset_at_first: f64,
    drift: f64,
}

impl Offsets {
    /// Offsets are measured over a network, so some are far off: the fit uses medians (Theil's
    /// incomplete method, which pairs each point with the one half the series later).
    pub fn fit(measured: &[(Stamp, f64)]) -> Self {
        let unbroken = |a: &(Stamp, f64), b: &(Stamp, f64)| {
            b.0.time >= a.0.time && (b.1 - a.1).abs() < 5.0 * BREAK_S
        };
        let lines = measured.chunk_by(unbroken).map(|points| {
            let (first, last) = (points[0].0, points[points.len() - 1].0);
            let pairs = points.iter().zip(&points[points.len().div_ceil(2)..]);
            let slopes = pairs.map(|(a, b)| (b.1 - a.1) / (b.0.time - a.0.time));
            let drift = median(slopes).unwrap_or(0.0).clamp(-1e-3, 1e-3);
            let offsets = points
                .iter()
                .map(|(stamp, offset)| offset - drift * (stamp.time - first.time));
            Line {
                first,
                last,
                offset_at_first: median(offsets).unwrap_or(0.0),
                drift,
            }
        });
        Self(lines.collect())
    }

    /// What to add to a stamp to get the recorder's time.
    pub fn at(&self, stamp: Stamp) -> f64 {
        nearest(&self.0, stamp, 10.0, |line| (line.first, line.last)).map_or(0.0, |index| {
            let line = &self.0[index];
            line.offset_at_first + line.drift * (stamp.time - line.first.time)
        })
    }
}
