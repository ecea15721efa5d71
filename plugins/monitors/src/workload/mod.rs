//! Follows the workload index: gauge, timeline, task segments, overload and comparisons.

mod panels;
mod permutation;
mod record;
#[cfg(test)]
mod tests;

use inion_math::stats::mean;
use inion_sdk::{
    Cadence, Description, Event, EventKind, GapKind, Input, Output, Plugin, PortKind, Result,
    Setup, Span, params,
};

use inion_sdk::{
    labels::{SEGMENT_END, SEGMENT_PREFIX},
    text::{MetricNames, metric_name},
};

use crate::muscle_tension::TENSION;
use record::{MAX_SEGMENTS, Readings, Record, Segment};

/// Twice the power of the muscle threshold.
const TENSE_DB: f64 = 3.0;
/// How far the index must fall under the limit to end an overload.
const HYSTERESIS: f64 = 0.1;
const MAX_NAME_LETTERS: usize = 40;

params! {
    pub struct Settings {
        /// Markers of an outside program that start a segment, besides any segment/NAME.
        starts: Vec<String> = Vec::new();
        /// Markers that end a segment, besides segment/end.
        ends: Vec<String> = Vec::new();
        /// The index above which load counts as overload.
        overload: f64 = 0.5, -1.0..=1.0;
        /// The alarm goes off when the mean over this long is above that.
        overload_s: f64 = 30.0, 5.0..=3600.0;
        /// The gauge and the timeline show the mean over this long.
        smooth_s: f64 = 10.0, 0.0..=600.0;
        /// How far back the timeline goes.
        timeline_s: f64 = 300.0, 10.0..=14400.0;
    }
}

pub struct Monitor {
    settings: Settings,
    rate_hz: f64,
    seed: u64,
    tension_feature: Option<usize>,
    record: Record,
    names: MetricNames,
    smoothed: Readings,
    tension: Readings,
    /// Events in the order of their indices; some may lie ahead.
    pending: Vec<Event>,
    /// Where the open run began, if it is not for training.
    run_start: Option<u64>,
    training: bool,
    /// Where the readings began that may count towards an overload.
    watching_since: Option<u64>,
    overloaded: bool,
    n_overloads: u32,
    overload_s: f64,
    last_condition: String,
}

impl Plugin for Monitor {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Workload as a gauge, a timeline and task segments, with an overload alarm";
        Description::monitor("workload-monitor", about)
            .inputs(&[PortKind::Decisions, PortKind::Events])
            .optional_input("muscle", PortKind::Features)
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        Ok(Self {
            settings,
            rate_hz: setup.rate_hz,
            seed: setup.seed,
            tension_feature: setup.features.iter().position(|name| name == TENSION),
            record: Record::default(),
            names: MetricNames::default(),
            smoothed: Readings::default(),
            tension: Readings::default(),
            pending: Vec::new(),
            run_start: None,
            training: false,
            watching_since: None,
            overloaded: false,
            n_overloads: 0,
            overload_s: 0.0,
            last_condition: String::new(),
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let now = input.span.end;
        for features in &input.features {
            if let Some(&value) = self.tension_feature.and_then(|at| features.values.get(at)) {
                self.tension.push(features.span, Some(value));
            }
        }
        for event in &input.events {
            let place = self.pending.partition_point(|other| other.at <= event.at);
            self.pending.insert(place, event.clone());
        }
        for decision in input.decisions.iter().filter(|one| one.probe.is_none()) {
            self.receive_until(decision.span.end.saturating_sub(1), output);
            self.read(decision.span, decision.index, output);
        }
        self.receive_until(now, output);
        if Cadence::new(self.rate_hz, 1.0).is_due(input.span) {
            self.report(now, output);
            if let Some((_, latest)) = self.smoothed.last() {
                output.panel("Workload", self.gauge(latest));
                output.panel("Timeline", self.timeline(now));
            }
            if self.record.open_segment().is_some() {
                output.panel("Segments", self.segment_table(now));
            }
        }
        self.set_condition(now, output);
        Ok(())
    }
}

impl Monitor {
    fn latest(&self, end: u64, seconds: f64) -> Span {
        Span::new(end.saturating_sub((seconds * self.rate_hz) as u64), end)
    }

    fn receive_until(&mut self, until: u64, output: &mut Output) {
        let n_due = self.pending.partition_point(|event| event.at <= until);
        for Event { at, what } in self.pending.drain(..n_due).collect::<Vec<_>>() {
            match what {
                EventKind::Marker(label) => self.mark(at, label.trim(), output),
                EventKind::RunStart(run) => {
                    self.training = run.training;
                    self.run_start = (!run.training).then_some(at);
                    (self.n_overloads, self.overload_s) = (0, 0.0);
                }
                EventKind::RunEnd(_) => {
                    self.close_segment(at, output);
                    self.report(at, output);
                    (self.training, self.run_start) = (false, None);
                }
                EventKind::Gap(gap) if gap.kind == GapKind::Cut => self.watching_since = None,
                _ => {}
            }
        }
    }

    fn mark(&mut self, at: u64, label: &str, output: &mut Output) {
        let among = |labels: &[String]| labels.iter().any(|other| other == label);
        let name = match label.strip_prefix(SEGMENT_PREFIX) {
            Some(name) => name.trim(),
            None if among(&self.settings.ends) => SEGMENT_END,
            None if among(&self.settings.starts) => label,
            None => return,
        };
        self.close_segment(at, output);
        let segments = &mut self.record.segments;
        if name != SEGMENT_END && !name.is_empty() && segments.len() < MAX_SEGMENTS {
            let start = segments.last().map_or(at, |last| at.max(last.span.end));
            let name: String = name.chars().take(MAX_NAME_LETTERS).collect();
            if self.names.add(&name) {
                let own = self.names.get(&name);
                output
                    .log
                    .push(format!("segment {name} is called {own} in the metrics"));
            }
            segments.push(Segment {
                name,
                span: Span::new(start, u64::MAX),
            });
        }
    }

    fn close_segment(&mut self, at: u64, output: &mut Output) {
        let Some(segment) = self
            .record
            .segments
            .last_mut()
            .filter(|last| last.is_open())
        else {
            return;
        };
        segment.span.end = at.max(segment.span.start);
        let name = segment.name.clone();
        self.record.compare(&name, at, self.seed);
        self.report_condition(&name, at, output);
        output.panel("Segments", self.segment_table(at));
        if !self.record.pairs.is_empty() {
            output.panel("Comparisons", self.comparison_table());
        }
        for pair in &self.record.pairs {
            let [first, second] = pair.names.each_ref().map(|name| self.names.get(name));
            let name = |figure| metric_name(&[figure, second, "vs", first]);
            output.metric(&name("difference"), pair.found.difference);
            output.metric(&name("p"), pair.corrected_p.unwrap_or(f64::NAN));
        }
    }

    fn read(&mut self, span: Span, index: Option<f64>, output: &mut Output) {
        let previous_end = self
            .record
            .index
            .last()
            .map_or(span.end, |(last, _)| last.end);
        self.record.index.push(span, index);
        let recent = self.latest(span.end, self.settings.smooth_s);
        let smoothed = index.map(|index| self.record.index.mean(recent).unwrap_or(index));
        self.smoothed.push(span, smoothed);

        // The hard blocks of a calibration are meant to be hard.
        self.watching_since = (!self.training).then(|| self.watching_since.unwrap_or(span.start));
        let watched = self.latest(span.end, self.settings.overload_s);
        let long_enough = (self.watching_since).is_some_and(|since| {
            span.end.saturating_sub(since) as f64 >= self.settings.overload_s * self.rate_hz
        });
        let mostly_clean = self.record.index.artefact_share(watched) <= Some(0.5);
        // Older readings that drop out of the mean during a gap must not set the alarm off.
        let judged = mostly_clean && (self.overloaded || index.is_some());
        let limit = self.settings.overload - if self.overloaded { HYSTERESIS } else { 0.0 };
        let overloaded = long_enough && judged && self.record.index.mean(watched) > Some(limit);
        if overloaded && self.overloaded {
            self.overload_s += span.end.saturating_sub(previous_end) as f64 / self.rate_hz;
        } else if overloaded {
            self.n_overloads += 1;
            output.log.push("overload began".into());
        } else if self.overloaded {
            output.log.push("overload ended".into());
        }
        self.overloaded = overloaded;
    }

    fn report(&self, now: u64, output: &mut Output) {
        let run = self.run_start.map(|start| Span::new(start, now));
        let Some(share) = run.and_then(|run| self.record.index.artefact_share(run)) else {
            return;
        };
        output.metric("artefact_share", share);
        output.metric("overloads", f64::from(self.n_overloads));
        output.metric("overload_s", self.overload_s);
        if let Some(segment) = self.record.open_segment() {
            self.report_condition(&segment.name, now, output);
        }
    }

    fn report_condition(&self, name: &str, now: u64, output: &mut Output) {
        let Some(start) = self.run_start else {
            return;
        };
        let values = self.record.condition(name, Span::new(start, now)).concat();
        if !values.is_empty() {
            output.metric(
                &metric_name(&["index", self.names.get(name)]),
                mean(&values),
            );
        }
    }

    fn set_condition(&mut self, now: u64, output: &mut Output) {
        let Settings {
            overload,
            overload_s,
            ..
        } = self.settings;
        let text = match self.record.open_segment() {
            _ if self.overloaded => {
                let doubt = match self.tension.mean(self.latest(now, overload_s)) {
                    Some(tension) if tension > TENSE_DB => ", but muscles are tense too",
                    _ => "",
                };
                format!("overload: above {overload:+} for {overload_s} s{doubt}")
            }
            Some(segment) => format!("in segment {}", segment.name),
            None if self.record.segments.len() == MAX_SEGMENTS => {
                format!("only the first {MAX_SEGMENTS} segments are followed")
            }
            None => "no segment is open".into(),
        };
        if text != self.last_condition {
            match self.overloaded {
                true => output.alarm(true, text.as_str()),
                false => output.condition(true, text.as_str()),
            }
            self.last_condition = text;
        }
    }
}
