//! Gives each sample its index: counts what was lost, fills it in, and keeps the clock.
//!
//! A sample that comes late means a loss or only a delay. Delayed samples catch up and lost ones
//! do not, so late samples are held back for a moment until it is clear which it was.

use inion_recordings::{Gap, GapKind, Span};

use super::{
    Delivery,
    clock::ClockFit,
    fill::Fill,
    stamps::{Regularity, Stride},
};
use crate::{Clock, Reading, Stream};

/// The shortest loss that time alone can tell from jitter.
const LEAST_LOSS_S: f64 = 0.25;
/// Held samples have stopped catching up once they gain less than `GAIN_S` in `HOLD_S`, and over
/// at least `HOLD_BATCHES` reads.
const GAIN_S: f64 = 0.02;
const HOLD_S: f64 = 0.3;
const HOLD_BATCHES: usize = 3;
/// A counter that puts a sample this far into the future is wrong.
const IMPOSSIBLY_EARLY_S: f64 = 0.3;
/// Driven samples are handed on in blocks of this length, since each block leaves a marker.
const DRIVEN_BLOCK_S: f64 = 0.25;
/// How far the true rate may be from the declared one, as a share.
const RATE_TOLERANCE: f64 = 0.02;

/// What tells a source's losses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Evidence {
    /// A counter that wraps after `lap` samples, and times of arrival for whole laps.
    Counter { lap: u64 },
    /// Times of arrival alone.
    Arrival,
    /// The sender's own time for each sample.
    Stamps,
}

#[derive(Debug)]
struct Sample {
    skipped: u64,
    time_s: f64,
    stride: Stride,
    driven: bool,
    values: Vec<f32>,
}

/// The loss that late samples could mean.
#[derive(Clone, Copy, Debug)]
struct Suspicion {
    /// Samples go missing in multiples of this.
    unit: u64,
    least_s: f64,
    most_s: f64,
    kind: GapKind,
}

#[derive(Debug)]
struct Hold {
    suspicion: Suspicion,
    samples: Vec<Sample>,
    next_index: u64,
    least_late_s: f64,
    /// The lateness and the time at the last gain, and the reads since.
    mark: (f64, f64),
    n_batches: usize,
}

#[derive(Debug)]
pub struct Timeline {
    evidence: Evidence,
    nominal_hz: f64,
    /// Channels whose values are codes, which a gap must not interpolate.
    stepwise: Vec<bool>,
    clock: ClockFit,
    published: Option<Clock>,
    regularity: Regularity,
    next_index: u64,
    last_values: Vec<f32>,
    hold: Option<Hold>,
    interruption: Option<GapKind>,
    driven: bool,
    block: Vec<f32>,
    block_is_driven: bool,
    out: Vec<Delivery>,
}

impl Timeline {
    pub fn new(stream: &Stream, evidence: Evidence) -> Self {
        let kinds = stream.channels.iter().map(|channel| channel.kind.as_str());
        Self {
            evidence,
            nominal_hz: stream.rate_hz,
            stepwise: kinds.map(|kind| kind == "trigger").collect(),
            clock: ClockFit::new(stream.rate_hz),
            published: None,
            regularity: Regularity::default(),
            next_index: 0,
            last_values: Vec::new(),
            hold: None,
            interruption: None,
            driven: false,
            block: Vec::new(),
            block_is_driven: false,
            out: Vec::new(),
        }
    }

    /// Takes a sample, before which `skipped` others are known to be missing.
    pub fn push(&mut self, skipped: u64, time_s: f64, values: Vec<f32>) {
        let stride = self.regularity.next(time_s, skipped, self.clock.rate_hz());
        self.place(Sample {
            skipped,
            time_s,
            stride,
            driven: self.driven,
            values,
        });
    }

    /// The stream stops here, and its counter with it. The clock will measure the gap.
    pub fn interrupt(&mut self, kind: GapKind) {
        while self.hold.is_some() {
            self.decide();
        }
        self.interruption = Some(kind);
    }

    /// The times that follow are on another scale; the samples go on without a loss.
    pub fn change_time_base(&mut self) {
        self.release();
        if self.interruption.is_none() {
            self.clock.begin_segment();
        }
    }

    /// Marks the samples that follow as disturbed by an impedance measurement, or no longer.
    pub fn set_driven(&mut self, driven: bool) {
        self.driven = driven;
    }

    /// Whether every sample so far has its index.
    pub fn is_settled(&self) -> bool {
        self.hold.is_none() && self.interruption.is_none()
    }

    /// The index of the sample that was pushed last, if it has one yet.
    pub fn latest_index(&self) -> Option<u64> {
        self.next_index.checked_sub(1).filter(|_| self.is_settled())
    }

    /// Puts a reading in line, after the samples that have their indices.
    pub fn say(&mut self, reading: Reading) {
        self.close_block();
        self.out.push(Delivery::Reading(reading));
    }

    /// Ends one read's worth of samples.
    pub fn end_batch(&mut self) {
        let Some(hold) = &mut self.hold else { return };
        hold.n_batches += 1;
        let newest_s = hold.samples.last().map_or(0.0, |sample| sample.time_s);
        if hold.n_batches >= HOLD_BATCHES && newest_s - hold.mark.1 >= HOLD_S {
            self.decide();
        }
    }

    /// Hands over everything that is ready.
    pub fn take(&mut self) -> Vec<Delivery> {
        let block_s = (self.block.len() / self.stepwise.len()) as f64 / self.nominal_hz;
        if !self.block_is_driven || block_s >= DRIVEN_BLOCK_S {
            self.close_block();
        }
        std::mem::take(&mut self.out)
    }

    /// A warning if the samples do not come at the rate that the source declares.
    pub fn rate_fault(&self) -> Option<String> {
        let (declared, observed) = (self.nominal_hz, self.clock.trusted_hz());
        ((observed / declared - 1.0).abs() > RATE_TOLERANCE).then(|| {
            format!(
                "the source declares {declared} Hz but sends {observed:.1} samples a second, so \
                 every frequency is off; correct the rate where it is sent, or with --rate for LSL"
            )
        })
    }

    fn place(&mut self, mut sample: Sample) {
        if self.hold.is_none() {
            if self.last_values.is_empty() {
                (sample.skipped, self.interruption) = (0, None);
                return self.commit(sample);
            }
            if !self.check_counter(&mut sample) {
                return;
            }
            self.hold = self.suspicion(&sample).map(|suspicion| Hold {
                suspicion,
                samples: Vec::new(),
                next_index: self.next_index,
                least_late_s: f64::INFINITY,
                mark: (f64::INFINITY, sample.time_s),
                n_batches: 0,
            });
        }
        let Some(hold) = &mut self.hold else {
            return self.commit(sample);
        };

        let index = hold.next_index + sample.skipped;
        let late_s = self.clock.lateness_s(index, sample.time_s);
        hold.next_index = index + 1;
        hold.least_late_s = hold.least_late_s.min(late_s);
        if late_s < hold.mark.0 - GAIN_S {
            (hold.mark, hold.n_batches) = ((late_s, sample.time_s), 0);
        }
        hold.samples.push(sample);
        if late_s < hold.suspicion.least_s {
            self.release();
        }
    }

    /// Overrules a counter that the clock contradicts. False for a sample that came twice.
    fn check_counter(&mut self, sample: &mut Sample) -> bool {
        let index = self.next_index + sample.skipped;
        let early_s = -self.clock.lateness_s(index, sample.time_s);
        if let Evidence::Counter { lap } = self.evidence
            && sample.skipped > 0
            && self.interruption.is_none()
            && early_s > IMPOSSIBLY_EARLY_S
        {
            if sample.skipped == lap - 1 {
                return false;
            }
            self.interruption = Some(GapKind::Lost);
        }
        if self.interruption.is_some() {
            sample.skipped = 0;
        }
        true
    }

    fn suspicion(&mut self, sample: &Sample) -> Option<Suspicion> {
        let period_s = 1.0 / self.clock.rate_hz();
        let interruption = self.interruption.take();
        let Stride { excess_s, is_exact } = sample.stride;
        let (unit, least_s, most_s) = match self.evidence {
            _ if interruption.is_some() => (1, period_s / 2.0, f64::INFINITY),
            Evidence::Counter { lap } => (lap, 0.75 * lap as f64 * period_s, f64::INFINITY),
            Evidence::Arrival => (1, LEAST_LOSS_S, f64::INFINITY),
            Evidence::Stamps if is_exact => (1, period_s / 2.0, excess_s),
            Evidence::Stamps => (1, LEAST_LOSS_S.max(period_s), excess_s),
        };
        let index = self.next_index + sample.skipped;
        let late_s = self.clock.lateness_s(index, sample.time_s);
        (late_s.min(most_s) >= least_s).then_some(Suspicion {
            unit,
            least_s,
            most_s,
            kind: interruption.unwrap_or(GapKind::Lost),
        })
    }

    /// The held samples were only delayed.
    fn release(&mut self) {
        let samples = self.hold.take().map(|hold| hold.samples);
        for sample in samples.unwrap_or_default() {
            self.commit(sample);
        }
    }

    /// The held samples stay late, so others are missing before them.
    fn decide(&mut self) {
        let Some(hold) = self.hold.take() else { return };
        let Suspicion { unit, kind, .. } = hold.suspicion;
        let n_late = hold.least_late_s.min(hold.suspicion.most_s) * self.clock.rate_hz();
        let rounding = if unit == 1 { 0.5 } else { 0.25 };
        let n_missing = unit * (n_late / unit as f64 + rounding) as u64;

        // After an overflow, old samples come first, and the laps lie where the counter jumps.
        let skips = hold.samples.iter().map(|sample| sample.skipped).enumerate();
        let jump = skips.rev().max_by_key(|(_, skipped)| *skipped);
        let place = jump.filter(|_| unit > 1).map_or(0, |(place, _)| place);

        let mut samples = hold.samples.into_iter();
        for sample in samples.by_ref().take(place) {
            self.commit(sample);
        }
        if let Some(mut sample) = samples.next() {
            sample.skipped += n_missing;
            self.commit_after(kind, sample);
        }
        samples.for_each(|sample| self.place(sample));
    }

    fn commit(&mut self, sample: Sample) {
        self.commit_after(GapKind::Lost, sample);
    }

    /// Gives a sample its index, after a gap of this kind if it skipped any.
    fn commit_after(&mut self, kind: GapKind, sample: Sample) {
        if sample.skipped > 0 || sample.driven != self.block_is_driven {
            self.close_block();
            self.block_is_driven = sample.driven;
        }
        if sample.skipped > 0 {
            let span = Span::new(self.next_index, self.next_index + sample.skipped);
            let gap = Gap { span, kind };
            let fill = Fill::new(gap, &self.last_values, &sample.values, &self.stepwise);
            self.out.push(Delivery::Fill(fill));
            self.next_index = span.end;
        }
        if let Some(step_s) = self.clock.observe(self.next_index, sample.time_s) {
            let step_ms = 1000.0 * step_s;
            let remark = format!("the source's timing stepped by {step_ms:+.0} ms; fitting anew");
            self.say(Reading::Remark(remark));
        }
        self.block.extend_from_slice(&sample.values);
        self.last_values = sample.values;
        self.next_index += 1;
    }

    fn close_block(&mut self) {
        if self.block.is_empty() {
            return;
        }
        let clock = self
            .clock
            .line()
            .filter(|_| self.clock.line() != self.published);
        self.published = clock.or(self.published);
        let n_samples = (self.block.len() / self.stepwise.len()) as u64;
        let gap = self.block_is_driven.then(|| Gap {
            span: Span::new(self.next_index - n_samples, self.next_index),
            kind: GapKind::Impedance,
        });
        let readings = [
            clock.map(Reading::Clock),
            gap.map(Reading::Gap),
            Some(Reading::Samples(std::mem::take(&mut self.block))),
        ];
        let readings = readings.into_iter().flatten();
        self.out.extend(readings.map(Delivery::Reading));
    }
}
