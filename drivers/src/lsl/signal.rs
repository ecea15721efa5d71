//! An LSL stream as a source of signal.

use anyhow::{Context, Result, bail, ensure};
use inion_recordings::{GapKind, Polarity, ReadOptions, now_s, suggest};
use labstream_wire::Format;

use super::{
    Description, Found, Network,
    channels::{Input, channels},
    inlet::{Inlet, Received, number},
    selector::{Purpose, select},
    time::TimeBase,
};
use crate::{
    Reading, Stream,
    device_settings::DeviceSettings,
    live::{Evidence, Feed, Live, Timeline},
    sender_clock::Anchor,
    worker::Stop,
};

/// How far ahead of its arrival a sample's stamp may lie.
const LEAD_S: f64 = 1.0;
const SEARCH_S: f64 = 0.4;
const USUAL_WAIT_S: f64 = 10.0;
const STALE_S: f64 = 2.0;
/// After this long without a sample, a restarted sender is looked for.
const ABANDONED_S: f64 = 6.0;
const LOWEST_RATE_HZ: f64 = 1.0;

pub fn open(
    network: Network,
    wanted: &str,
    settings: &DeviceSettings,
    flags: &ReadOptions,
) -> Result<Live> {
    flags.check()?;
    let found = wait_for(&network, wanted, settings.wait_s.unwrap_or(USUAL_WAIT_S))?;
    let rate_hz = rate_of(&found.description, flags)?;
    let inlet = Inlet::open(&found, LEAD_S)?;
    let description = inlet.description.clone();
    let (channels, inputs) = channels(&description, settings, flags)?;
    let stream = Stream {
        description: format!(
            "LSL stream {} from {}",
            description.name, description.hostname
        ),
        rate_hz,
        channels,
        polarity: Polarity::AsDelivered,
        live: true,
        simulated: false,
        measures_impedance: false,
    };
    let is_overruled = flags.unit.is_some() && settings.uv_per_count.is_some();
    let mut follower = Follower {
        network,
        wanted: wanted.into(),
        description,
        rate_hz,
        last_values: vec![0.0; inputs.len()],
        inputs,
        base: TimeBase::Lsl,
        first_stamp: None,
        n_blank: 0,
        has_patched: false,
    };
    Live::spawn(stream, Evidence::Stamps, move |feed, stop| {
        if is_overruled {
            let remark = "--unit is not used, since `device: uv_per_count` gives the scale";
            feed.timeline.say(Reading::Remark(remark.into()));
        }
        follower.serve(inlet, feed, stop);
    })
}

fn rate_of(description: &Description, flags: &ReadOptions) -> Result<f64> {
    let name = &description.name;
    let rate_hz = flags.rate_hz.unwrap_or(description.rate_hz);
    let has_rate = rate_hz >= LOWEST_RATE_HZ;
    ensure!(
        description.format != Format::String && (has_rate || !description.carries_markers()),
        "the LSL stream `{name}` carries markers, not a signal; put it in the profile as \
         `markers: [lsl:{name}]`"
    );
    ensure!(
        has_rate,
        "the LSL stream `{name}` has the rate {rate_hz} Hz, and a signal needs at least \
         {LOWEST_RATE_HZ} Hz; give the amplifier's true rate with --rate"
    );
    Ok(rate_hz)
}

fn wait_for(network: &Network, wanted: &str, wait_s: f64) -> Result<Found> {
    let end_s = now_s() + wait_s;
    loop {
        let streams = network.search(SEARCH_S)?;
        if let Some(found) = select(streams.iter(), wanted, Purpose::Signal)? {
            return Ok(found.clone());
        }
        if now_s() >= end_s {
            let names = streams.iter().map(|found| &found.description.name);
            let advice = match streams.is_empty() {
                true => "start the program that sends it, and check the firewall".into(),
                false => suggest(wanted, names),
            };
            let reach = network.reach();
            bail!("no LSL stream `{wanted}` answered {reach} within {wait_s} s; {advice}");
        }
    }
}

struct Follower {
    network: Network,
    wanted: String,
    /// The stream as it was when the session began.
    description: Description,
    rate_hz: f64,
    inputs: Vec<Input>,
    last_values: Vec<f32>,
    base: TimeBase,
    /// The index and the stamp of the first sample on an unknown clock.
    first_stamp: Option<(u64, f64)>,
    /// Samples in a row without a single number, which is how some senders mark a loss.
    n_blank: u64,
    has_patched: bool,
}

impl Follower {
    fn serve(&mut self, inlet: Inlet, feed: &mut Feed, stop: &Stop) {
        let mut inlet = Ok(inlet);
        while !stop.is_asked() {
            if let Err(fault) = inlet.and_then(|inlet| self.follow(inlet, feed, stop)) {
                let name = &self.description.name;
                feed.timeline.interrupt(GapKind::Lost);
                feed.publish(Some(format!("the LSL stream `{name}` is lost: {fault:#}")));
            }
            stop.sleep(0.1);
            if stop.is_asked() {
                return;
            }
            inlet = self.reconnect();
        }
    }

    fn follow(&mut self, mut inlet: Inlet, feed: &mut Feed, stop: &Stop) -> Result<()> {
        self.first_stamp = None;
        while !stop.is_asked() {
            let samples = inlet.pull()?;
            if let Some(last) = samples.last() {
                for sample in &samples {
                    self.take(sample, &mut feed.timeline);
                }
                feed.timeline.end_batch();
                self.share_clock(&inlet.description, last, feed);
                let is_blank = self.n_blank as f64 > STALE_S * self.rate_hz;
                feed.publish(is_blank.then(|| self.stalled()));
            } else if inlet.silence_s() > ABANDONED_S {
                bail!("it sends nothing; check the amplifier and the program that sends it");
            } else if inlet.silence_s() > STALE_S {
                feed.publish(Some(self.stalled()));
            }
        }
        Ok(())
    }

    /// Tells the marker inputs how stamps on the sender's own clock map to samples.
    fn share_clock(&mut self, stream: &Description, last: &Received, feed: &Feed) {
        let Some(index) = feed.timeline.latest_index().filter(|_| self.n_blank == 0) else {
            return;
        };
        if last.base != TimeBase::Arrival {
            self.first_stamp = None;
            return feed.sender_clock.set(None);
        }
        let (first_index, first_s) = *self.first_stamp.get_or_insert((index, last.stamp_s));
        let passed_s = (index - first_index) as f64 / self.rate_hz;
        let are_seconds = (last.stamp_s - first_s - passed_s).abs() <= 0.05 + 0.05 * passed_s;
        if !are_seconds {
            self.first_stamp = Some((index, last.stamp_s));
        }
        feed.sender_clock.set(are_seconds.then(|| Anchor {
            origin: stream.origin(),
            index,
            stamp_s: last.stamp_s,
            arrival_s: last.time_s,
            rate_hz: self.rate_hz,
        }));
    }

    fn stalled(&self) -> String {
        let name = &self.description.name;
        format!("the LSL stream `{name}` has stalled; check the amplifier and its program")
    }

    fn reconnect(&self) -> Result<Inlet> {
        let old = &self.description;
        let streams = self.network.search(SEARCH_S)?;
        let related = streams.iter().filter(|it| it.description.succeeds(old));
        let found = select(related, &self.wanted, Purpose::Signal)?
            .context("start its program again, and the session will go on")?;
        let inlet = Inlet::open(found, LEAD_S)?;
        let new = &inlet.description;
        ensure!(
            new.rate_hz == old.rate_hz && new.channels == old.channels && new.format == old.format,
            "it came back with another rate, format or channels; set it to {} Hz and the same {} \
             channels again, or begin a new session",
            old.rate_hz,
            old.channels.len()
        );
        Ok(inlet)
    }

    fn take(&mut self, sample: &Received, timeline: &mut Timeline) {
        if sample.base != self.base {
            self.base = sample.base;
            timeline.change_time_base();
            let source = match sample.base {
                TimeBase::Lsl => "are on its LSL clock again",
                TimeBase::Unix => "count from 1970; they are read by this machine's wall clock",
                TimeBase::Arrival => "are on no known clock; times are fitted to arrival instead",
            };
            timeline.say(Reading::Remark(format!("the stream's stamps {source}")));
        }

        let mut n_patched = 0;
        for (last, input) in self.last_values.iter_mut().zip(&self.inputs) {
            match (number(&sample.values[input.number]) * input.scale) as f32 {
                value if value.is_finite() => *last = value,
                _ => n_patched += 1,
            }
        }
        if n_patched == self.inputs.len() {
            self.n_blank += 1;
            return;
        }
        if n_patched > 0 && !std::mem::replace(&mut self.has_patched, true) {
            let remark = "the stream has values that are not numbers; the last good ones stand in";
            timeline.say(Reading::Remark(remark.into()));
        }
        let skipped = std::mem::take(&mut self.n_blank);
        timeline.push(skipped, sample.time_s, self.last_values.clone());
    }
}
