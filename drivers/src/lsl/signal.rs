//! An LSL stream as a source of signal.

use anyhow::{Context, Result, bail, ensure};
use inion_api::plugin::GapKind;
use inion_recordings::{now_s, suggest};
use labstream_wire::Format;

use super::{
    ChannelDescription, Description, Found, Network,
    discovery::single,
    inlet::{Inlet, Received, number},
    time::TimeBase,
};
use crate::{
    Reading, SourceChannel, Stream,
    device_settings::{DeviceSettings, used_inputs},
    live::{Evidence, Feed, Live, Timeline},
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

pub fn open(network: Network, wanted: &str, settings: &DeviceSettings) -> Result<Live> {
    let found = wait_for(&network, wanted, settings.wait_s.unwrap_or(USUAL_WAIT_S))?;
    let (name, rate_hz) = (&found.description.name, found.description.rate_hz);
    ensure!(
        found.description.format != Format::String && rate_hz >= LOWEST_RATE_HZ,
        "the LSL stream `{name}` carries markers, not a signal; put it in the profile as \
         `markers: [lsl:{name}]`"
    );
    let inlet = Inlet::open(&found, LEAD_S)?;
    let description = inlet.description.clone();

    let names = settings.names(&labels(&description))?;
    let mut channels = Vec::new();
    let mut inputs = Vec::new();
    for input in used_inputs(&names) {
        let (channel, scale) = channel(&names[input], &description, input, settings.uv_per_count);
        channels.push(channel);
        inputs.push((input, scale));
    }
    let stream = Stream {
        description: format!("LSL stream {name} from {}", description.hostname),
        rate_hz,
        channels,
        live: true,
        simulated: false,
        measures_impedance: false,
    };
    let mut follower = Follower {
        network,
        wanted: wanted.into(),
        description,
        last_values: vec![0.0; inputs.len()],
        inputs,
        base: TimeBase::Lsl,
        n_blank: 0,
        has_patched: false,
    };
    Live::spawn(stream, Evidence::Stamps, move |feed, stop| {
        follower.serve(inlet, feed, stop);
    })
}

fn wait_for(network: &Network, wanted: &str, wait_s: f64) -> Result<Found> {
    let end_s = now_s() + wait_s;
    loop {
        let streams = network.search(SEARCH_S)?;
        if let Some(found) = single(streams.iter(), wanted)? {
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

/// The stream's labels, made distinct, with numbers for those that are missing.
fn labels(description: &Description) -> Vec<String> {
    let mut labels: Vec<String> = Vec::new();
    for (channel, number) in description.channels.iter().zip(1..) {
        let mut label = match channel.label.as_str() {
            "" => format!("Ch{number}"),
            label => inion_math::montage::canonical(label),
        };
        while labels
            .iter()
            .any(|known| known.eq_ignore_ascii_case(&label))
        {
            label = format!("{label}-{number}");
        }
        labels.push(label);
    }
    labels
}

/// A channel, and the factor that brings its values to its unit.
fn channel(
    name: &str,
    description: &Description,
    input: usize,
    uv_per_count: Option<f64>,
) -> (SourceChannel, f64) {
    let ChannelDescription { unit, kind, .. } = &description.channels[input];
    let mut channel = SourceChannel::voltage(name);
    // Senders often call every channel EEG, so a telling name comes first.
    if channel.kind == "eeg" {
        channel.kind = declared_kind(kind).into();
    }
    let is_electrode = channel.is_electrode();
    let declared = match unit.to_lowercase().trim_end_matches('s') {
        "microvolt" | "uv" | "µv" | "μv" | "-6" => Some(1.0),
        "millivolt" | "mv" | "-3" => Some(1e3),
        "volt" | "v" | "0" => Some(1e6),
        "nanovolt" | "nv" | "-9" => Some(1e-3),
        // The convention of LSL.
        "" if description.format.is_float() => Some(1.0),
        _ => None,
    };
    // A spare input with a declared voltage may hold an electrode too, as on the Muse.
    let scale = match is_electrode {
        true => uv_per_count.or(declared),
        false => declared.filter(|_| channel.kind == "other" && !unit.is_empty()),
    };
    if scale.is_none() {
        let is_counts = is_electrode && unit.is_empty();
        channel.unit = if is_counts { "counts" } else { unit }.into();
    }
    (channel, scale.unwrap_or(1.0))
}

fn declared_kind(kind: &str) -> &'static str {
    match kind.to_lowercase().as_str() {
        "" | "eeg" | "exg" | "ref" => "eeg",
        "eog" | "veog" | "heog" => "eog",
        "emg" => "emg",
        "ecg" | "ekg" => "ecg",
        "acc" | "accelerometer" | "gyro" | "gyroscope" | "motion" => "motion",
        "stim" | "trigger" | "trg" | "marker" | "markers" => "trigger",
        _ => "other",
    }
}

struct Follower {
    network: Network,
    wanted: String,
    /// The stream as it was when the session began.
    description: Description,
    /// The number and the scale of each input in use.
    inputs: Vec<(usize, f64)>,
    last_values: Vec<f32>,
    base: TimeBase,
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
        while !stop.is_asked() {
            let samples = inlet.pull()?;
            if !samples.is_empty() {
                for sample in samples {
                    self.take(&sample, &mut feed.timeline);
                }
                feed.timeline.end_batch();
                let is_blank = self.n_blank as f64 > STALE_S * self.description.rate_hz;
                feed.publish(is_blank.then(|| self.stalled()));
            } else if inlet.silence_s() > ABANDONED_S {
                bail!("it sends nothing; check the amplifier and the program that sends it");
            } else if inlet.silence_s() > STALE_S {
                feed.publish(Some(self.stalled()));
            }
        }
        Ok(())
    }

    fn stalled(&self) -> String {
        let name = &self.description.name;
        format!("the LSL stream `{name}` has stalled; check the amplifier and its program")
    }

    fn reconnect(&self) -> Result<Inlet> {
        let old = &self.description;
        let streams = self.network.search(SEARCH_S)?;
        let related = streams.iter().filter(|found| found.succeeds(old));
        let found = single(related, &self.wanted)?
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
        for (last, &(input, scale)) in self.last_values.iter_mut().zip(&self.inputs) {
            match (number(&sample.values[input]) * scale) as f32 {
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
