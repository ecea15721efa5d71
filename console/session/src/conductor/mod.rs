//! The pipeline's thread: it turns arrivals and commands into journalled steps.

mod commands;
mod electrodes;
mod log;
mod prepare;
mod restore;
mod shadow;
mod steering;
mod stimuli;
mod swaps;

use std::{
    collections::VecDeque,
    sync::{
        Arc,
        atomic::Ordering::SeqCst,
        mpsc::{Receiver, Sender},
    },
    time::Duration,
};

use anyhow::Result;
use inion_api::{
    now_s,
    plugin::{Event, EventKind},
    status::VoidReason,
    wire::Reply,
};
use inion_drivers::{Clock, Outlet, Reading, Stream};
use inion_engine::{
    bus::Subscriber, evaluate::SETTLING_STEPS, journal::Entry, library::Library, lock,
    pipeline::Pipeline, profile::Connections,
};
use inion_math::stats::percentile;

pub use log::Log;
pub use restore::Restoration;

use crate::{
    Options,
    acquisition::Order,
    arrival::Arrival,
    clock::local_time,
    shared::{Message, Shared},
};

const REFRESH_S: f64 = 0.05;
const LATENCIES_KEPT: usize = 1000;

type Answer = Sender<Result<Reply>>;

/// What a conductor is made from.
pub struct Parts {
    pub pipeline: Pipeline,
    pub library: Arc<Library>,
    pub shared: Arc<Shared>,
    pub stream: Stream,
    pub connections: Connections,
    pub options: Options,
    /// Each with the stage whose signal it carries, if it carries any.
    pub outlets: Vec<(Outlet, Option<usize>)>,
    pub log: Log,
    pub orders: Sender<Order>,
}

pub struct Conductor {
    parts: Parts,
    /// While this is there, the pipeline is a new one that has yet to be replaced.
    restoration: Option<Restoration>,
    /// Samples that wait for their step to fill.
    buffer: VecDeque<f32>,
    clock: Option<Clock>,
    /// When the latest samples arrived.
    arrived_s: f64,
    /// When the latest fit ended.
    fitted_s: f64,
    latencies_ms: VecDeque<f64>,
    refreshed_s: f64,
    steering: steering::Steering,
    stimuli: stimuli::Presentation,
    swaps: swaps::Swaps,
    sweep: electrodes::Sweep,
    /// Those who have asked to quit, and get their answer once the files are closed.
    pub quitters: Vec<Answer>,
    /// Why an unattended session had to end.
    pub failure: Option<String>,
}

impl Conductor {
    pub fn new(parts: Parts) -> Self {
        Self {
            stimuli: stimuli::Presentation::new(&parts),
            parts,
            restoration: None,
            buffer: VecDeque::new(),
            clock: None,
            arrived_s: now_s(),
            fitted_s: 0.0,
            latencies_ms: VecDeque::new(),
            refreshed_s: 0.0,
            steering: Default::default(),
            swaps: Default::default(),
            sweep: Default::default(),
            quitters: Vec::new(),
            failure: None,
        }
    }

    /// Lets the stages introduce themselves before the first sample, so that `start` works at once.
    pub fn open(&mut self) {
        self.short_step(Vec::new());
        self.short_step(Vec::new());
        self.settle();
        self.refresh();
    }

    /// Runs until the session is told to quit, or ends by itself.
    pub fn run(&mut self, mut arrivals: Subscriber<Arc<Arrival>>, messages: &Receiver<Message>) {
        let shared = self.parts.shared.clone();
        self.steer();
        self.report_progress();
        loop {
            let closed = arrivals.is_closed();
            messages
                .try_iter()
                .for_each(|message| self.receive(message));
            // A few at a time, so that commands get through while the pipeline catches up.
            let n_taken = arrivals
                .by_ref()
                .take(16)
                .map(|arrival| self.arrive(&arrival))
                .count();
            let quitting = shared.quitting.load(SeqCst);
            if quitting && closed && n_taken == 0 {
                break;
            }
            self.check_shadow();
            self.tend_swaps();
            self.give_up_on_stimuli();
            self.steer();
            if now_s() - self.refreshed_s > REFRESH_S {
                self.refresh();
            }
            if n_taken == 0 {
                shared
                    .mailbox
                    .wakeup
                    .wait(Duration::from_secs_f64(REFRESH_S));
            }
        }
        self.close();
    }

    fn arrive(&mut self, arrival: &Arrival) {
        match &arrival.reading {
            Reading::Samples(values) => {
                self.arrived_s = arrival.time_s;
                self.buffer.extend(values);
                while let Some(samples) = self.whole_step() {
                    self.step(samples, false);
                    self.steer();
                }
                self.report_progress();
            }
            // The recorder has these two from the bus already.
            Reading::Gap(gap) => self.post(gap.span.start, EventKind::Gap(*gap), false),
            Reading::Marker { at, label } => {
                self.post(*at, EventKind::Marker(label.clone()), false)
            }
            Reading::Response { at, key } => self.post(*at, EventKind::Response(key.clone()), true),
            Reading::Clock(clock) => self.clock = Some(*clock),
            Reading::Trouble(trouble) => self.remark(
                trouble
                    .clone()
                    .unwrap_or_else(|| "the source is back".into()),
            ),
            Reading::Remark(text) => self.remark(text.clone()),
            Reading::Driving(channel) => self.note_driving(*channel),
            Reading::Impedance { channel, kohm } => self.note_impedance(*channel, *kohm),
            Reading::End => {
                self.flush();
                self.post(self.parts.pipeline.now(), EventKind::RecordingEnd, true);
                self.settle();
                self.remark("the source has ended".into());
                self.steering.source_ended = true;
            }
        }
    }

    fn step(&mut self, samples: Vec<f32>, short: bool) {
        let step = self.parts.pipeline.step(samples);
        self.parts.shared.watch.cancel(false);
        self.journal_incidents(step.span.start);
        if short {
            self.parts
                .log
                .journal(step.span.start, Entry::ShortStep { end: step.span.end });
        }
        let fits = step
            .events
            .iter()
            .any(|sent| sent.event.what == EventKind::Fit);
        if fits {
            self.fitted_s = now_s();
        }
        self.publish(&step);
        self.show_scene(&step);
        if fits {
            self.keep_model();
            self.fitted_s = now_s();
        }
        self.follow_with_swap(&step);
    }

    fn whole_step(&mut self) -> Option<Vec<f32>> {
        let n_values = self.parts.pipeline.step_len() * self.parts.stream.channels.len();
        (self.buffer.len() >= n_values).then(|| self.buffer.drain(..n_values).collect())
    }

    fn short_step(&mut self, samples: Vec<f32>) {
        self.step(samples, true);
    }

    /// Processes the samples that do not fill a step.
    fn flush(&mut self) {
        if !self.buffer.is_empty() {
            let samples = self.buffer.drain(..).collect();
            self.short_step(samples);
        }
    }

    /// Delivers what the stages still have to hear, in steps without samples.
    fn settle(&mut self) {
        for _ in 0..SETTLING_STEPS {
            if self.parts.pipeline.has_undelivered() {
                self.short_step(Vec::new());
            }
        }
    }

    /// Journals an event from outside and hands it to the pipeline.
    pub fn post(&mut self, at: u64, what: EventKind, record_marker: bool) {
        self.mark_event(at, &what, record_marker);
        let event = Event { at, what };
        self.journal(Entry::Event(event.clone()));
        self.parts.pipeline.post(event);
    }

    fn give_up_trial(&mut self, reason: VoidReason) {
        self.journal(Entry::Interrupt(reason));
        self.parts.pipeline.interrupt(reason);
    }

    /// Signal that queued up behind a fit is left out: no participant waits for its decisions.
    fn note_latency(&mut self) {
        if self.arrived_s > self.fitted_s {
            if self.latencies_ms.len() == LATENCIES_KEPT {
                self.latencies_ms.pop_front();
            }
            self.latencies_ms
                .push_back(1e3 * (now_s() - self.arrived_s));
        }
    }

    /// The sample that was being taken at this time.
    fn index_at(&self, time_s: f64) -> u64 {
        let arrived = self.parts.shared.acquired.samples.load(SeqCst);
        // While a source stalls its clock runs on, and its indices do not.
        let limit = arrived + self.parts.stream.rate_hz as u64;
        self.clock
            .map_or(arrived, |clock| clock.index_at(time_s))
            .min(limit)
    }

    fn refresh(&mut self) {
        self.refreshed_s = now_s();
        self.record_runs(false);
        let latencies_ms = self.latencies_ms.make_contiguous();
        let [median_ms, p99_ms] = [50.0, 99.0]
            .map(|rank| (!latencies_ms.is_empty()).then(|| percentile(latencies_ms, rank)));
        let waiver = self.waiver();
        let mut board = lock(&self.parts.shared.board);
        board.show(&mut self.parts.pipeline);
        let status = &mut board.status;
        (
            status.timing.latency_median_ms,
            status.timing.latency_p99_ms,
        ) = (median_ms, p99_ms);
        status.protocol.holds = self
            .steering
            .holds
            .iter()
            .map(ToString::to_string)
            .collect();
        status.protocol.waiver = waiver;
        for stage in &mut status.stages {
            stage.watched = self.swaps.is_watching(&stage.id);
        }
    }

    fn close(&mut self) {
        self.drop_swap("the session has ended");
        self.flush();
        self.settle();
        if self.parts.pipeline.scorer.has_trial_under_way() {
            self.give_up_trial(VoidReason::Quit);
            self.settle();
        }
        self.keep_model();
        self.await_shadow();
        self.journal_channels();
        self.record_runs(true);
        self.journal(Entry::Closed(local_time()));
        self.refresh();
    }
}
