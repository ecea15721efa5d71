//! The thread that reads the source and the marker inputs, and publishes on the bus.

use std::{
    sync::{
        Arc,
        atomic::Ordering::SeqCst,
        mpsc::{Receiver, RecvTimeoutError, Sender},
    },
    thread,
    time::Duration,
};

use anyhow::Result;
use inion_api::{
    now_s,
    plugin::{Event, GapKind, Scene, Span},
    text::printable,
};
use inion_drivers::{Clock, MarkerInput, Measure, Reading, Source};
use inion_engine::{bus::Topic, lock, plan::Plan};

use crate::{arrival::Arrival, perception::percepts, shared::Shared};

const MAX_LABEL_CHARS: usize = 4096;

/// From the pipeline's thread.
pub enum Order {
    Perceive(Vec<Event>, Option<Scene>),
    Measure(Measure, Sender<Result<()>>),
    /// At full speed: the pipeline has come this far, and whether it wants more at once.
    Reached {
        index: u64,
        hurry: bool,
    },
}

pub struct Acquisition {
    pub source: Box<dyn Source>,
    pub markers: Vec<MarkerInput>,
    pub topic: Topic<Arc<Arrival>>,
    pub orders: Receiver<Order>,
    pub shared: Arc<Shared>,
    pub plan: Plan,
    /// None is as fast as the pipeline goes.
    pub speed: Option<f64>,
    /// The session's index of the source's first sample.
    pub base: u64,
    /// The index of the next sample.
    pub index: u64,
}

impl Acquisition {
    /// Runs until the session quits or the source ends. `early` was read from it beforehand.
    pub fn run(mut self, early: Vec<Reading>) {
        for reading in early {
            self.publish(self.rebase(reading));
        }
        if let Err(error) = self.acquire() {
            let trouble = format!("the source has stopped: {error:#}");
            *lock(&self.shared.acquired.trouble) = Some(trouble.clone());
            self.publish(Reading::Trouble(Some(trouble)));
            self.publish(Reading::End);
        }
    }

    fn acquire(&mut self) -> Result<()> {
        let live = self.source.stream().live;
        let (mut clock, mut due_s) = (None, now_s());
        let mut early_markers = Vec::new();
        while !self.shared.quitting.load(SeqCst) && !self.shared.acquired.ended.load(SeqCst) {
            let n_samples = self.plan.step_end(self.index) - self.index;
            if live {
                self.obey_until(0.0, false);
            } else {
                let hurry = self.speed.is_none() && self.obey_until(f64::INFINITY, true);
                let speed = self.speed.unwrap_or(1.0);
                // After a hold-up, go on at the set pace instead of rushing to make up for it.
                due_s = if hurry {
                    now_s()
                } else {
                    due_s.max(now_s() - 0.5) + self.plan.seconds(n_samples) / speed
                };
                self.obey_until(due_s, false);
                if self.shared.quitting.load(SeqCst) {
                    break;
                }
                let paced = Clock {
                    index: self.index + n_samples,
                    time_s: due_s,
                    rate_hz: self.plan.rate_hz * speed,
                };
                clock = Some(paced);
                self.publish(Reading::Clock(paced));
            }
            for reading in self.source.read(n_samples as usize)? {
                let reading = self.rebase(reading);
                if let Reading::Clock(fitted) = reading {
                    clock = Some(fitted);
                }
                self.publish(reading);
            }
            early_markers.extend(self.markers.iter_mut().flat_map(MarkerInput::poll));
            if let Some(clock) = clock {
                for (time_s, label) in early_markers.drain(..) {
                    self.publish(Reading::Marker {
                        at: clock.index_at(time_s),
                        label: clean_label(&label),
                    });
                }
            }
            self.report_markers();
        }
        Ok(())
    }

    pub fn report_markers(&self) {
        let troubles = self.markers.iter().filter_map(MarkerInput::trouble);
        *lock(&self.shared.acquired.marker_troubles) = troubles.collect();
    }

    /// Carries out orders until the time comes or, in lockstep, until the pipeline has caught up;
    /// then it returns whether to hurry. Lockstep makes a seeded simulation repeatable.
    fn obey_until(&mut self, time_s: f64, lockstep: bool) -> bool {
        while !self.shared.quitting.load(SeqCst) {
            let left_s = (time_s - now_s()).clamp(0.0, 0.05);
            match self.orders.recv_timeout(Duration::from_secs_f64(left_s)) {
                Ok(Order::Perceive(events, scene)) => {
                    for percept in percepts(events, scene.as_ref(), self.base) {
                        self.source.perceive(percept);
                    }
                }
                Ok(Order::Measure(measure, reply)) => {
                    drop(reply.send(self.source.measure(measure)))
                }
                Ok(Order::Reached { index, hurry }) if lockstep && index >= self.index => {
                    while self.topic.is_congested() && !self.shared.quitting.load(SeqCst) {
                        thread::sleep(Duration::from_millis(1));
                    }
                    return hurry;
                }
                Ok(Order::Reached { .. }) => {}
                Err(RecvTimeoutError::Timeout) if left_s > 0.0 => {
                    if lockstep {
                        // Waiting for a fit is not a stalled source.
                        *lock(&self.shared.acquired.latest_s) = now_s();
                    }
                }
                Err(RecvTimeoutError::Timeout) => break,
                // The pipeline's thread is gone, and the recording goes on.
                Err(RecvTimeoutError::Disconnected) if left_s > 0.0 && !lockstep => {
                    thread::sleep(Duration::from_secs_f64(left_s))
                }
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        false
    }

    fn rebase(&self, mut reading: Reading) -> Reading {
        match &mut reading {
            Reading::Gap(gap) => {
                gap.span = Span::new(gap.span.start + self.base, gap.span.end + self.base)
            }
            Reading::Clock(clock) => clock.index += self.base,
            Reading::Marker { at, label: text } | Reading::Response { at, key: text } => {
                (*at, *text) = (*at + self.base, clean_label(text));
            }
            _ => {}
        }
        reading
    }

    fn publish(&mut self, reading: Reading) {
        let (acquired, index, time_s) = (&self.shared.acquired, self.index, now_s());
        match &reading {
            Reading::Samples(values) => {
                self.index += (values.len() / self.plan.channels.len()) as u64;
                acquired.samples.store(self.index, SeqCst);
                *lock(&acquired.latest_s) = time_s;
            }
            Reading::Gap(gap) if gap.kind == GapKind::Lost => {
                acquired.lost.fetch_add(gap.span.len() as u64, SeqCst);
            }
            Reading::Trouble(trouble) => {
                *lock(&acquired.trouble) = trouble.as_deref().map(printable)
            }
            Reading::End => acquired.ended.store(true, SeqCst),
            _ => {}
        }
        self.topic.publish(Arc::new(Arrival {
            index,
            time_s,
            reading,
        }));
    }
}

/// Text from outside, made short and harmless.
pub fn clean_label(label: &str) -> String {
    printable(&label.chars().take(MAX_LABEL_CHARS).collect::<String>())
}
