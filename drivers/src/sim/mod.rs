//! A simulated participant under a simulated cap.
//!
//! The signal is made sample by sample from seeded noise, so it depends on the seed and on what
//! the participant perceives, but not on how it is read.

mod brain;
mod electrodes;
mod generators;
mod noise;
mod participant;
mod scalp;
mod settings;
#[cfg(test)]
mod tests;

use anyhow::Result;
use inion_recordings::{Gap, GapKind, Polarity, Span};

use self::{
    brain::Brain, electrodes::Electrodes, noise::Noise, participant::Participant, scalp::Scalp,
};
use crate::{
    Measure, Percept, Reading, Source, SourceChannel, Stream,
    impedance::{self, Meter},
};
pub use settings::Settings;

const IMPEDANCE_WINDOW_S: f64 = 0.512;

pub struct Simulator {
    stream: Stream,
    participant: Participant,
    brain: Brain,
    scalp: Scalp,
    electrodes: Electrodes,
    meter: Meter,
    driven: Option<usize>,
    /// Of every so many samples, the last so many are lost.
    losses: Option<(u64, u64)>,
    index: u64,
    last_sample: Vec<f32>,
    /// Goes out with the next read.
    news: Vec<Reading>,
}

impl Simulator {
    pub fn new(settings: &Settings, seed: u64) -> Result<Self> {
        let rate_hz = settings.rate_hz;
        let names = settings.channels.iter();
        let channels: Vec<_> = names.map(|name| SourceChannel::voltage(name)).collect();
        let losses = settings.drop_every_s.map(|every_s| {
            let n_kept = (every_s * rate_hz).round() as u64;
            (n_kept + settings.drop_samples, settings.drop_samples)
        });
        // The participant numbers its streams of noise from 0 upwards.
        let noise = |stream: u64| Noise::new(seed, u64::MAX - stream);
        Ok(Self {
            participant: Participant::new(seed, rate_hz, settings.skill),
            brain: Brain::new(settings, noise(0)),
            scalp: Scalp::new(&channels, noise(1)),
            electrodes: Electrodes::new(settings, noise(2))?,
            meter: Meter::new(rate_hz, IMPEDANCE_WINDOW_S, 1.0),
            driven: None,
            losses,
            index: 0,
            last_sample: vec![0.0; channels.len()],
            news: Vec::new(),
            stream: Stream {
                description: "Simulated participant".into(),
                rate_hz,
                channels,
                polarity: Polarity::AsDelivered,
                live: false,
                simulated: true,
                measures_impedance: true,
            },
        })
    }

    fn is_lost(&self) -> bool {
        let lost = |(period, n_lost)| self.index % period >= period - n_lost;
        self.losses.is_some_and(lost)
    }

    /// Makes one sample, and appends what it brings about to `readings`.
    fn advance(&mut self, sample: &mut [f32], readings: &mut Vec<Reading>) {
        if self.driven != self.meter.wanted() {
            self.driven = self.meter.wanted();
            readings.push(Reading::Driving(self.driven));
        }
        self.participant.advance(self.index, readings);
        let activity = self.brain.next(self.index, &self.participant);
        self.scalp.mix(&activity, sample);
        self.electrodes.pick_up(self.index, self.driven, sample);

        if let Some(channel) = self.driven {
            note_gap(readings, self.index, GapKind::Impedance);
            readings.extend(self.meter.push(sample[channel]));
        } else if self.is_lost() {
            note_gap(readings, self.index, GapKind::Lost);
            sample.copy_from_slice(&self.last_sample);
        }
        self.last_sample.copy_from_slice(sample);
        self.index += 1;
    }
}

/// Adds one sample to the last gap, or begins another.
fn note_gap(readings: &mut Vec<Reading>, index: u64, kind: GapKind) {
    match readings.last_mut() {
        Some(Reading::Gap(gap)) if gap.kind == kind && gap.span.end == index => gap.span.end += 1,
        _ => {
            let span = Span::new(index, index + 1);
            readings.push(Reading::Gap(Gap { span, kind }));
        }
    }
}

impl Source for Simulator {
    fn stream(&self) -> &Stream {
        &self.stream
    }

    fn read(&mut self, n_samples: usize) -> Result<Vec<Reading>> {
        let n_channels = self.stream.channels.len();
        let mut readings = std::mem::take(&mut self.news);
        let mut samples = vec![0.0; n_samples * n_channels];
        for sample in samples.chunks_exact_mut(n_channels) {
            self.advance(sample, &mut readings);
        }
        readings.push(Reading::Samples(samples));
        Ok(readings)
    }

    /// Takes no time: the head stays the same, and the noise does not repeat the start's.
    fn skip(&mut self, n_samples: u64) -> Result<bool> {
        if n_samples > 0 {
            self.index += n_samples;
            self.brain.noise.reseed(self.index);
            self.electrodes.noise.reseed(self.index);
        }
        Ok(true)
    }

    fn measure(&mut self, measure: Measure) -> Result<()> {
        impedance::check_request(&measure, &self.stream)?;
        self.meter.request(measure);
        // Even a measurement that is stopped before it has begun must be seen to end.
        if self.driven.is_none() && self.meter.wanted().is_none() {
            self.news.push(Reading::Driving(None));
        }
        Ok(())
    }

    fn perceive(&mut self, percept: Percept) {
        self.news
            .extend(self.participant.perceive(percept, self.index));
    }
}
