//! The thread that writes the session's files. It needs nothing from the pipeline to save the signal.

mod streams;
mod timeline;

use std::{
    fs::File,
    path::Path,
    sync::{
        Arc,
        mpsc::{Receiver, RecvTimeoutError, channel},
    },
    thread,
    time::Duration,
};

use anyhow::{Context, Result, bail};
use inion_api::plugin::Happening;
use inion_drivers::Reading;
use inion_engine::{
    bus::Subscriber,
    journal::{Line, OutputLine, Product},
    lock,
};
use inion_recordings::store::{self, Appender};
use serde::Serialize;

pub use streams::{Earlier, Streams, headers, marker};

use crate::{
    arrival::Arrival,
    shared::{Disk, Shared},
};

const WRITE_EVERY: Duration = Duration::from_millis(100);
const SYNC_EVERY: Duration = Duration::from_millis(500);
/// While the disk is full, this much waits in memory. Beyond it the files end where they are.
const MAX_WAITING_BYTES: usize = 2 << 30;
/// Free space is low under this size, or under this much more recording.
const LOW_BYTES: f64 = 200e6;
const LOW_S: f64 = 3600.0;

/// From the pipeline's thread.
#[derive(Clone)]
pub enum Record {
    Journal(Line),
    Output(OutputLine),
    Marker { at: u64, label: String },
}

pub struct Recorder {
    streams: Streams,
    /// Recording, journal and outputs. Written in this order, none gets ahead of the one before.
    files: [Appender; 3],
    live: bool,
    bytes_per_s: f64,
    given_up: bool,
    shared: Arc<Shared>,
}

impl Recorder {
    pub fn open(
        folder: &Path,
        streams: Streams,
        live: bool,
        bytes_per_s: f64,
        shared: Arc<Shared>,
    ) -> Result<Self> {
        let open = |name| Appender::open(&folder.join(name));
        let files = [
            open(store::RECORDING)?,
            open(store::JOURNAL)?,
            open(store::OUTPUTS)?,
        ];
        Ok(Self {
            streams,
            files,
            live,
            bytes_per_s,
            given_up: false,
            shared,
        })
    }

    /// Runs until both topics have closed, and then closes the files.
    pub fn run(
        mut self,
        mut arrivals: Subscriber<Arc<Arrival>>,
        mut records: Subscriber<Record>,
    ) -> Result<()> {
        let handles = self
            .files
            .iter()
            .map(Appender::handle)
            .collect::<Result<Vec<File>, _>>()?;
        let (stop_syncing, stopped) = channel();
        let (shared, bytes_per_s) = (self.shared.clone(), self.bytes_per_s);
        let syncer = thread::Builder::new()
            .name("sync".into())
            .spawn(move || sync(&handles, &stopped, &shared, bytes_per_s))?;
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
            self.streams.encode(&mut self.files[0].pending, closing);
            let written = self.write();
            if closing {
                drop(stop_syncing);
                let synced = syncer.join().unwrap_or(Ok(()));
                return written.and(synced.map_err(Into::into)).context("the end of the session could not be saved; its files are whole up to that point");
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
            Reading::Gap(gap) => (gap.span.start, Happening::Gap(*gap)),
            Reading::Marker { at, label } => (*at, Happening::Marker(label.clone())),
            _ => return,
        };
        if let Some(label) = marker(&what) {
            self.streams.add_marker(at, label);
        }
    }

    fn take_record(&mut self, record: Record) -> Result<()> {
        match record {
            Record::Journal(line) => append_line(&mut self.files[1], &line)?,
            Record::Output(line) => {
                if let Product::Decision {
                    scored: true,
                    decision,
                    ..
                } = &line.output
                {
                    self.streams.add_decision(decision);
                }
                append_line(&mut self.files[2], &line)?;
            }
            Record::Marker { at, label } => self.streams.add_marker(at, label),
        }
        Ok(())
    }

    fn write(&mut self) -> Result<()> {
        if self.given_up {
            self.files
                .iter_mut()
                .for_each(|file| file.pending = Vec::new());
            bail!("the disk was full for too long");
        }
        let written = self.files.iter_mut().try_for_each(Appender::write);
        let mut disk = lock(&self.shared.disk);
        match &written {
            Ok(()) if disk.failing => *disk = Disk::default(),
            Ok(()) => {}
            Err(error) => {
                let waiting: usize = self.files.iter().map(|file| file.pending.len()).sum();
                self.given_up = waiting > MAX_WAITING_BYTES;
                let advice = match self.given_up {
                    true => "the recording has ended, and is whole up to there".into(),
                    false => format!(
                        "free some space; {:.1} MB wait in memory",
                        waiting as f64 / 1e6
                    ),
                };
                *disk = Disk {
                    alarm: Some(format!("CANNOT WRITE TO DISK ({error}): {advice}")),
                    failing: true,
                };
            }
        }
        Ok(written?)
    }
}

fn append_line(file: &mut Appender, line: &impl Serialize) -> Result<()> {
    serde_json::to_writer(&mut file.pending, line)?;
    file.pending.push(b'\n');
    Ok(())
}

/// Syncs apart from the writing, so that a slow disk does not keep samples in this process.
fn sync(
    files: &[File],
    stopped: &Receiver<()>,
    shared: &Shared,
    bytes_per_s: f64,
) -> std::io::Result<()> {
    loop {
        let last = stopped.recv_timeout(SYNC_EVERY) != Err(RecvTimeoutError::Timeout);
        let synced = files.iter().try_for_each(File::sync_data);
        if last {
            return synced;
        }
        let free_bytes = rustix::fs::fstatvfs(&files[0]).map_or(f64::INFINITY, |disk| {
            disk.f_bavail as f64 * disk.f_frsize as f64
        });
        let low = free_bytes < LOW_BYTES.max(LOW_S * bytes_per_s);
        let mut disk = lock(&shared.disk);
        if !disk.failing {
            disk.alarm = match synced {
                Err(error) => Some(format!(
                    "the disk does not confirm what is written ({error})"
                )),
                Ok(()) => low.then(|| {
                    format!(
                        "disk space is low: {:.0} MB, about {:.0} min",
                        free_bytes / 1e6,
                        free_bytes / bytes_per_s / 60.0
                    )
                }),
            };
        }
    }
}
