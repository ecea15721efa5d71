//! What every amplifier shares: a thread on the link, a fitted clock, and counted losses.

mod clock;
mod fill;
mod stamps;
#[cfg(test)]
pub mod tests;
mod timeline;
mod triggers;

use std::{
    collections::VecDeque,
    sync::mpsc::{self, Receiver, RecvTimeoutError, Sender},
    time::Duration,
};

use anyhow::{Result, bail, ensure};

use self::triggers::TriggerChannels;
use crate::{
    Measure, Reading, SenderClock, Source, Stream, impedance,
    worker::{Stop, Worker},
};
pub use timeline::{Evidence, Timeline};

const LONGEST_WAIT: Duration = Duration::from_millis(50);

#[derive(Debug)]
pub enum Delivery {
    Reading(Reading),
    Fill(fill::Fill),
}

/// The link thread's end of a [`Live`] source.
pub struct Feed {
    pub timeline: Timeline,
    pub requests: Receiver<Measure>,
    pub sender_clock: SenderClock,
    deliveries: Sender<Vec<Delivery>>,
    trouble: Option<String>,
    /// The rate fault that was first found, so that its figure does not flutter.
    rate_fault: Option<String>,
}

impl Feed {
    pub fn is_troubled(&self) -> bool {
        self.trouble.is_some()
    }

    /// Sends what is ready, and says what is wrong with the link if that has changed.
    pub fn publish(&mut self, trouble: Option<String>) {
        let rate_fault = self.timeline.rate_fault();
        self.rate_fault = rate_fault.map(|fault| self.rate_fault.take().unwrap_or(fault));
        let trouble = trouble.or_else(|| self.rate_fault.clone());
        if trouble != self.trouble {
            self.trouble = trouble.clone();
            self.timeline.say(Reading::Trouble(trouble));
        }
        let deliveries = self.timeline.take();
        if !deliveries.is_empty() {
            // Without a receiver the source has been dropped, and this thread is about to stop.
            let _ = self.deliveries.send(deliveries);
        }
    }
}

/// A source whose link is served by a thread of its own, so that arrivals are timed at once and
/// reconnecting holds nobody up.
pub struct Live {
    stream: Stream,
    requests: Sender<Measure>,
    deliveries: Receiver<Vec<Delivery>>,
    waiting: VecDeque<Delivery>,
    triggers: Option<TriggerChannels>,
    sender_clock: SenderClock,
    _worker: Worker,
}

impl Live {
    pub fn spawn(
        stream: Stream,
        evidence: Evidence,
        serve: impl FnOnce(&mut Feed, &Stop) + Send + 'static,
    ) -> Result<Self> {
        let (request_sender, requests) = mpsc::channel();
        let (deliveries, delivery_receiver) = mpsc::channel();
        let mut feed = Feed {
            timeline: Timeline::new(&stream, evidence),
            requests,
            sender_clock: SenderClock::default(),
            deliveries,
            trouble: None,
            rate_fault: None,
        };
        Ok(Self {
            stream,
            requests: request_sender,
            deliveries: delivery_receiver,
            waiting: VecDeque::new(),
            triggers: None,
            sender_clock: feed.sender_clock.clone(),
            _worker: Worker::spawn("link", move |stop| serve(&mut feed, stop))?,
        })
    }

    /// Has the trigger channels give markers, or says that they will not.
    pub fn with_trigger_markers(mut self, are_wanted: bool) -> Self {
        let triggers = TriggerChannels::of(&self.stream);
        let names = triggers.names().join(", ");
        if are_wanted {
            self.triggers = Some(triggers);
        } else if !names.is_empty() {
            let remark =
                format!("markers come from other programs; --triggers adds those of {names}");
            self.waiting
                .push_back(Delivery::Reading(Reading::Remark(remark)));
        }
        self
    }

    /// A marker goes before the samples that complete it.
    fn deliver(&mut self, reading: Reading, readings: &mut Vec<Reading>) {
        if let (Reading::Samples(samples), Some(triggers)) = (&reading, &mut self.triggers) {
            readings.extend(triggers.push(samples));
        }
        readings.push(reading);
    }
}

impl Source for Live {
    fn stream(&self) -> &Stream {
        &self.stream
    }

    fn read(&mut self, _n_samples: usize) -> Result<Vec<Reading>> {
        if self.waiting.is_empty() {
            match self.deliveries.recv_timeout(LONGEST_WAIT) {
                Ok(deliveries) => self.waiting.extend(deliveries),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    bail!("the driver of {} has failed", self.stream.description)
                }
            }
        }
        self.waiting.extend(self.deliveries.try_iter().flatten());

        let placed = self.sender_clock.take_placed().into_iter();
        let mut readings = Vec::from_iter(placed.map(|(at, label)| Reading::Marker { at, label }));
        while let Some(delivery) = self.waiting.pop_front() {
            match delivery {
                Delivery::Reading(reading) => self.deliver(reading, &mut readings),
                Delivery::Fill(mut fill) => {
                    let Some(piece) = fill.next() else { continue };
                    for reading in piece {
                        self.deliver(reading, &mut readings);
                    }
                    self.waiting.push_front(Delivery::Fill(fill));
                    break;
                }
            }
        }
        Ok(readings)
    }

    fn sender_clock(&self) -> SenderClock {
        self.sender_clock.clone()
    }

    fn measure(&mut self, measure: Measure) -> Result<()> {
        ensure!(
            self.stream.measures_impedance,
            "{} cannot measure impedances; use the maker's own software or a meter, and judge \
             contact here by the signal's quality",
            self.stream.description
        );
        impedance::check_request(&measure, &self.stream)?;
        Ok(self.requests.send(measure)?)
    }
}
