//! The one trait behind every source.

use anyhow::Result;
use inion_recordings::{Gap, Polarity, Span};

use crate::SenderClock;

/// What a source delivers. It stays the same for the whole session, reconnections included.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stream {
    /// For the operator, such as "OpenBCI Cyton on /dev/ttyUSB0".
    pub description: String,
    pub rate_hz: f64,
    pub channels: Vec<SourceChannel>,
    pub polarity: Polarity,
    /// An amplifier keeps its own time. The session sets the pace of the other sources.
    pub live: bool,
    pub simulated: bool,
    pub measures_impedance: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SourceChannel {
    pub name: String,
    /// `eeg`, `eog`, `emg`, `ecg`, `motion`, `trigger` or `other`.
    pub kind: String,
    /// `uV` for every voltage whose scale is known.
    pub unit: String,
    /// Where the converter clips at the channel's gain, if that is known.
    pub full_scale: Option<f64>,
}

/// A straight line from sample indices to [`inion_recordings::now_s`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clock {
    pub index: u64,
    /// When that sample was taken.
    pub time_s: f64,
    /// The true rate, as this machine's clock sees it.
    pub rate_hz: f64,
}

impl Clock {
    pub fn time_of(&self, index: u64) -> f64 {
        self.time_s + (index as f64 - self.index as f64) / self.rate_hz
    }

    pub fn index_at(&self, time_s: f64) -> u64 {
        (self.index as f64 + (time_s - self.time_s) * self.rate_hz).round() as u64
    }
}

/// Indices count from the source's first sample, and never skip: a gap is filled.
#[derive(Clone, Debug, PartialEq)]
pub enum Reading {
    /// Finite values, all channels of one sample together.
    Samples(Vec<f32>),
    /// Comes before the samples that fill it. A long one may come in pieces.
    Gap(Gap),
    /// A live source's latest fit. The first one comes before the first samples.
    Clock(Clock),
    Marker {
        at: u64,
        label: String,
    },
    /// A key pressed by a simulated participant.
    Response {
        at: u64,
        key: String,
    },
    /// What is wrong with the link and how to mend it; none when all is well again.
    Trouble(Option<String>),
    /// Worth a line in the log.
    Remark(String),
    /// The channel that is being driven; none once the settings are restored.
    Driving(Option<usize>),
    /// None when no tone was found.
    Impedance {
        channel: usize,
        kohm: Option<f64>,
    },
    /// A file has ended.
    End,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Measure {
    /// Each of these channels once.
    Sweep(Vec<usize>),
    /// One channel, again and again.
    Watch(usize),
    Stop,
}

/// What a simulated participant sees and hears of a protocol. Times are the source's indices.
#[derive(Clone, Debug, PartialEq)]
pub enum Percept {
    /// A task to perform, or a stimulus that is shown.
    Cue {
        class: String,
        span: Span,
        /// The key that answers it rightly, if it asks for one.
        key: Option<String>,
    },
    /// The run is paused or given up, which ends every task.
    Interruption { at: u64 },
    /// The rates of everything that flickers on the screen from now on.
    Flicker { rates_hz: Vec<f64> },
    /// Some symbols light up now, with or without the one that the participant looks at.
    Flash { is_attended: bool },
}

/// A source lives on the acquisition thread. Dropping it leaves the device stopped.
pub trait Source: Send {
    fn stream(&self) -> &Stream;

    /// A live source gives what has arrived, as soon as there is any, and waits 50 ms at most.
    /// It reconnects by itself and reports [`Reading::Trouble`] meanwhile. Any other source gives
    /// `n_samples` at once. An error ends the source for good.
    fn read(&mut self, n_samples: usize) -> Result<Vec<Reading>>;

    /// The labels of all events to come, if the source knows them beforehand, as a file does.
    fn event_labels(&self) -> Option<Vec<&str>> {
        None
    }

    /// Moves a file or a simulation on by so many samples. False if it has ended. An amplifier
    /// has no past to skip.
    fn skip(&mut self, mut n_samples: u64) -> Result<bool> {
        while n_samples > 0 && !self.stream().live {
            let count = n_samples.min(1024);
            if self.read(count as usize)?.contains(&Reading::End) {
                return Ok(false);
            }
            n_samples -= count;
        }
        Ok(true)
    }

    /// For the marker inputs, whose stamps may be on the clock of this source's sender.
    fn sender_clock(&self) -> SenderClock {
        SenderClock::default()
    }

    /// Begins or ends a measurement of impedances, whose results come as readings.
    fn measure(&mut self, _measure: Measure) -> Result<()> {
        anyhow::bail!("{} cannot measure impedances", self.stream().description)
    }

    /// Tells a simulated participant what the protocol does. Other sources ignore it.
    fn perceive(&mut self, _percept: Percept) {}
}
