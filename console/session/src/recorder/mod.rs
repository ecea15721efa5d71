//! The thread that encodes the session for the store. It needs nothing from the pipeline to save the signal.

mod streams;
mod timeline;

use std::{sync::Arc, thread, time::Duration};

use anyhow::Result;
use inion_api::plugin::EventKind;
use inion_drivers::Reading;
use inion_engine::{
    bus::Subscriber,
    journal::{Line, OutputLine, Product},
};
use serde::Serialize;

pub use streams::{DECISION_STREAM, Earlier, Streams, headers, marker};

use crate::{arrival::Arrival, shared::Shared};

const WRITE_EVERY: Duration = Duration::from_millis(100);

/// From the pipeline's thread.
#[derive(Clone)]
pub enum Record {
    Journal(Line),
    Output(OutputLine),
    Marker { at: u64, label: String },
}

pub struct Recorder {
    streams: Streams,
    /// Whole lines that have not been handed to the store yet.
    journal: Vec<u8>,
    outputs: Vec<u8>,
    live: bool,
    shared: Arc<Shared>,
}

impl Recorder {
    /// The session's store must be open.
    pub fn new(streams: Streams, live: bool, shared: Arc<Shared>) -> Self {
        Self {
            streams,
            journal: Vec::new(),
            outputs: Vec::new(),
            live,
            shared,
        }
    }

    /// Runs until both topics have closed and all that they carried is in the store.
    pub fn run(
        mut self,
        mut arrivals: Subscriber<Arc<Arrival>>,
        mut records: Subscriber<Record>,
    ) -> Result<()> {
        loop {
            let closing = arrivals.is_closed() && records.is_closed();
            // Records first: the samples that they speak of are then sure to be here as well.
            let recorded: Vec<Record> = records.by_ref().collect();
            arrivals
                .by_ref()
                .for_each(|arrival| self.take_arrival(&arrival));
            for record in recorded {
                self.take_record(record)?;
            }
            let mut recording = Vec::new();
            self.streams.encode(&mut recording, closing);
            let [journal, outputs] = [&mut self.journal, &mut self.outputs].map(std::mem::take);
            (self.shared.disk.writer()?).append([recording, journal, outputs]);
            if closing {
                return Ok(());
            }
            thread::sleep(WRITE_EVERY);
        }
    }

    fn take_arrival(&mut self, arrival: &Arrival) {
        let (at, what) = match &arrival.reading {
            Reading::Samples(values) => return self.streams.add_samples(arrival.index, values),
            // A file or a simulation keeps its own time, at whatever speed it is played.
            Reading::Clock(fit) if self.live => {
                return self.streams.timeline.follow(fit, arrival.index);
            }
            Reading::Gap(gap) => (gap.span.start, EventKind::Gap(*gap)),
            Reading::Marker { at, label } => (*at, EventKind::Marker(label.clone())),
            _ => return,
        };
        if let Some(label) = marker(&what) {
            self.streams.add_marker(at, label);
        }
    }

    fn take_record(&mut self, record: Record) -> Result<()> {
        match record {
            Record::Journal(line) => append_line(&mut self.journal, &line)?,
            Record::Output(line) => {
                if let Product::Decision {
                    scored: true,
                    decision,
                    ..
                } = &line.output
                {
                    self.streams.add_decision(decision);
                }
                append_line(&mut self.outputs, &line)?;
            }
            Record::Marker { at, label } => self.streams.add_marker(at, label),
        }
        Ok(())
    }
}

fn append_line(lines: &mut Vec<u8>, line: &impl Serialize) -> Result<()> {
    serde_json::to_writer(&mut *lines, line)?;
    lines.push(b'\n');
    Ok(())
}
