//! Watches the raw signal: traces, spectra and the quality of each channel.

mod quality;
mod scope;

use std::{
    sync::{Arc, Mutex},
    thread,
    time::Duration,
};

use inion_api::{
    plugin::{Channel, GapKind},
    status,
    wire::{Spectrum, TraceView, Traces},
};
use inion_drivers::{Reading, SourceChannel};
use inion_engine::{bus::Subscriber, lock};
use inion_math::{montage, spectrum::Welch};

use crate::arrival::Arrival;
use quality::Verdict;
use scope::Scope;

const LOOK_EVERY: Duration = Duration::from_millis(40);
/// In seconds of signal. With the second that a verdict needs, a dead electrode shows within two.
const JUDGE_EVERY_S: f64 = 0.4;
const SPECTRUM_TOP_HZ: f64 = 130.0;

pub struct Monitor {
    rate_hz: f64,
    channels: Vec<SourceChannel>,
    positions: Vec<Option<(f64, f64)>>,
    /// Of one second, so that bins are 1 Hz wide.
    welch: Welch,
    scope: Mutex<Scope>,
    verdicts: Mutex<Vec<Verdict>>,
}

impl Monitor {
    /// `channels` are the source's, under the names and at the positions of `placed`.
    pub fn new(rate_hz: f64, channels: &[SourceChannel], placed: &[Channel]) -> Self {
        let named = channels
            .iter()
            .zip(placed)
            .map(|(channel, placed)| SourceChannel {
                name: placed.name.clone(),
                ..channel.clone()
            });
        let positions = placed.iter().map(|channel| {
            channel
                .position
                .map(|at| montage::project([at.x, at.y, at.z]))
        });
        Self {
            rate_hz,
            channels: named.collect(),
            positions: positions.collect(),
            welch: Welch::new(second(rate_hz), rate_hz),
            scope: Mutex::new(Scope::new(rate_hz, channels.len())),
            verdicts: Mutex::new(vec![Verdict::default(); channels.len()]),
        }
    }

    /// Runs until the topic closes.
    pub fn run(&self, mut arrivals: Subscriber<Arc<Arrival>>) {
        let mut judge_from = 0;
        loop {
            let closing = arrivals.is_closed();
            for arrival in arrivals.by_ref().take(4096) {
                match &arrival.reading {
                    Reading::Samples(values) => lock(&self.scope).add(arrival.index, values),
                    // Filled-in or driven samples say nothing about the electrodes.
                    Reading::Gap(gap)
                        if gap.kind == GapKind::Impedance
                            || gap.span.len() as f64 > self.rate_hz / 4.0 =>
                    {
                        judge_from = gap.span.end + 2 * second(self.rate_hz) as u64;
                    }
                    _ => {}
                }
            }
            let end = lock(&self.scope).end;
            if end >= judge_from && self.judge().is_some() {
                judge_from = end + (JUDGE_EVERY_S * self.rate_hz) as u64;
            }
            if closing {
                return;
            }
            thread::sleep(LOOK_EVERY);
        }
    }

    fn judge(&self) -> Option<()> {
        let latest = |channel| lock(&self.scope).latest(channel, 2 * second(self.rate_hz));
        let signals = (0..self.channels.len())
            .map(latest)
            .collect::<Option<Vec<_>>>()?;
        let verdicts = quality::judge(&signals, &self.channels, &self.welch, self.rate_hz);
        *lock(&self.verdicts) = verdicts;
        Some(())
    }

    pub fn mark(&self, at: u64, label: String) {
        lock(&self.scope).mark(at, label);
    }

    pub fn traces(&self, view: &TraceView) -> Traces {
        lock(&self.scope).traces(view)
    }

    pub fn spectrum(&self, channel: usize) -> Option<Spectrum> {
        let scope = lock(&self.scope);
        let signal = (1..=4)
            .rev()
            .find_map(|seconds| scope.latest(channel, seconds * second(self.rate_hz)))?;
        drop(scope);
        let step_hz = self.welch.step_hz();
        let density = self
            .welch
            .density(&signal)
            .into_iter()
            .take((SPECTRUM_TOP_HZ / step_hz) as usize);
        Some(Spectrum {
            channel,
            step_hz,
            decibels: density
                .map(|power| (10.0 * power.max(1e-12).log10()) as f32)
                .collect(),
        })
    }

    /// Without their use and impedance, which the monitor does not know.
    pub fn channels(&self) -> Vec<status::Channel> {
        let verdicts = lock(&self.verdicts).clone();
        let all = self.channels.iter().zip(&self.positions).zip(verdicts);
        all.map(|((channel, position), verdict)| status::Channel {
            name: channel.name.clone(),
            kind: channel.kind.clone(),
            quality: verdict.quality,
            reason: verdict.reason,
            rms_uv: verdict.rms_uv,
            position: *position,
            ..status::Channel::default()
        })
        .collect()
    }

    /// Names the dead electrodes among these channels.
    pub fn alarm(&self, used: &[usize]) -> Option<String> {
        let verdicts = lock(&self.verdicts);
        let dead: Vec<usize> = used
            .iter()
            .copied()
            .filter(|&index| verdicts[index].dead)
            .collect();
        let named = dead.iter().take(4).map(|&index| {
            format!(
                "{} ({})",
                self.channels[index].name,
                verdicts[index].quality.word()
            )
        });
        let more = if dead.len() > 4 {
            format!(" and {} more", dead.len() - 4)
        } else {
            String::new()
        };
        (!dead.is_empty())
            .then(|| format!("no EEG from {}{more}", named.collect::<Vec<_>>().join(", ")))
    }
}

fn second(rate_hz: f64) -> usize {
    (rate_hz as usize).max(2)
}
