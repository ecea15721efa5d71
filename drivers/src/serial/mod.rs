//! Amplifiers on a serial port: one loop that reads, watches and reconnects, around each
//! device's own protocol.

mod bursts;
mod cyton;
mod framer;
#[cfg(any(test, feature = "fuzzing"))]
pub mod fuzzing;
mod openeeg;
pub mod port;
#[cfg(test)]
mod tests;
mod thinkgear;

use anyhow::{Result, anyhow, bail};
use inion_recordings::{ChannelKind, GapKind, Polarity, ReadOptions, now_s};

use self::{bursts::Bursts, port::Port};
pub use self::{cyton::Cyton, openeeg::OpenEeg, thinkgear::ThinkGear};
use crate::{
    Measure, Reading, SourceChannel, Stream,
    device_settings::DeviceSettings,
    live::{Evidence, Feed, Live, Timeline},
    worker::Stop,
};

/// Longer than one lap of a counter, which is a loss but hardly an outage.
const STALLED_S: f64 = 1.5;
/// Until then the counter still tells the exact loss; after it the device is started afresh.
const ABANDONED_S: f64 = 5.0;
const RETRY_S: f64 = 0.3;

/// What a device turns out to deliver.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    pub model: &'static str,
    pub rate_hz: f64,
    pub channels: Vec<SourceChannel>,
    pub polarity: Polarity,
    pub evidence: Evidence,
}

/// One connection to a device.
pub trait Device: Sized + Send + 'static {
    const BAUD: u32;
    const MEASURES_IMPEDANCE: bool = false;
    /// What to check when it sends nothing.
    const SILENCE_FIX: &str;

    /// Brings the device from any state to streaming with these settings.
    fn start(port: &mut Port, settings: &DeviceSettings) -> Result<Self>;

    fn layout(&self) -> &Layout;

    /// Passes on the samples that these bytes complete, and returns their number.
    fn decode(&mut self, bytes: &[u8], time_s: f64, timeline: &mut Timeline) -> usize;

    /// Does what is due between two reads.
    fn tend(&mut self, _: &mut Port, _: Option<Measure>, _: &mut Timeline) -> Result<()> {
        Ok(())
    }

    /// What the operator should know once.
    fn remark(&self) -> Option<String> {
        None
    }

    /// What the device itself finds wrong.
    fn complaint(&self) -> Option<String> {
        None
    }

    /// Leaves the device stopped, if it can still be reached.
    fn stop(&mut self, _: &mut Port, _: &mut Timeline) {}
}

pub fn open<D: Device>(path: &str, settings: DeviceSettings, flags: &ReadOptions) -> Result<Live> {
    let link = Link::<D>::open(path, &settings)?;
    let layout = link.device.layout().clone();
    let stream = Stream {
        description: format!("{} on {path}", layout.model),
        rate_hz: layout.rate_hz,
        channels: with_given_kinds(&layout.channels, flags)?,
        polarity: layout.polarity.clone(),
        live: true,
        simulated: false,
        measures_impedance: D::MEASURES_IMPEDANCE,
    };
    let path = path.to_owned();
    let unused_flags = (flags.unit.is_some() || flags.rate_hz.is_some())
        .then(|| format!("--unit and --rate have no effect on the {}", layout.model));
    Live::spawn(stream, layout.evidence, move |feed, stop| {
        let remarks = link.device.remark().into_iter().chain(unused_flags);
        for remark in remarks.chain(port::latency_fault(&path)) {
            feed.timeline.say(Reading::Remark(remark));
        }
        let mut link = Ok(link);
        loop {
            if let Err(fault) = link.and_then(|link| link.serve(&layout, feed, stop)) {
                feed.timeline.interrupt(GapKind::Lost);
                feed.publish(Some(format!("{fault:#}")));
            }
            stop.sleep(RETRY_S);
            if stop.is_asked() {
                return;
            }
            link = Link::open(&path, &settings);
        }
    })
}

fn with_given_kinds(own: &[SourceChannel], flags: &ReadOptions) -> Result<Vec<SourceChannel>> {
    let names = Vec::from_iter(own.iter().map(|channel| channel.name.as_str()));
    let mut kinds = Vec::from_iter(own.iter().map(|it| ChannelKind::from_word(&it.kind)));
    flags.override_kinds(&names, &mut kinds)?;
    let channels = own.iter().zip(kinds).map(|(channel, kind)| SourceChannel {
        kind: kind.word().into(),
        ..channel.clone()
    });
    Ok(channels.collect())
}

struct Link<D> {
    port: Port,
    device: D,
}

impl<D: Device> Link<D> {
    fn open(path: &str, settings: &DeviceSettings) -> Result<Self> {
        let mut port = Port::open(path, settings.baud.unwrap_or(D::BAUD))?;
        let device = D::start(&mut port, settings)?;
        Ok(Self { port, device })
    }

    /// Runs until asked to stop, or until the link fails.
    fn serve(mut self, layout: &Layout, feed: &mut Feed, stop: &Stop) -> Result<()> {
        let found = self.device.layout();
        let result = match found == layout {
            true => self.stream(feed, stop),
            false => Err(anyhow!(
                "the session began with the {}, but the {} is connected now; restore it, or begin \
                 a new session",
                layout.model,
                found.model
            )),
        };
        self.device.stop(&mut self.port, &mut feed.timeline);
        result
    }

    fn stream(&mut self, feed: &mut Feed, stop: &Stop) -> Result<()> {
        // A measurement asked for during an outage is stale, and a run may have begun since.
        if feed.is_troubled() && feed.requests.try_iter().count() > 0 {
            feed.timeline.say(Reading::Driving(None));
        }
        let rate_hz = self.device.layout().rate_hz;
        let mut bursts = Bursts::default();
        let mut heard_s = now_s();
        while !stop.is_asked() {
            let request = feed.requests.try_iter().last();
            self.device
                .tend(&mut self.port, request, &mut feed.timeline)?;
            let bytes = self.port.read()?;
            let time_s = now_s();
            let n_samples = self.device.decode(&bytes, time_s, &mut feed.timeline);
            if n_samples > 0 {
                heard_s = time_s;
                bursts.note(time_s, n_samples, rate_hz);
                feed.timeline.end_batch();
                feed.publish(self.device.complaint().or_else(|| self.lumps(&bursts)));
            } else if time_s - heard_s > ABANDONED_S {
                bail!(self.stalled());
            } else if time_s - heard_s > STALLED_S {
                feed.publish(Some(self.stalled()));
            }
        }
        Ok(())
    }

    fn stalled(&self) -> String {
        let path = &self.port.path;
        format!("the stream on {path} has stalled; {}", D::SILENCE_FIX)
    }

    fn lumps(&self, bursts: &Bursts) -> Option<String> {
        let period_ms = 1000.0 * bursts.period_s()?;
        let fix = port::latency_fix(&self.port.path);
        Some(format!(
            "data arrives in bursts, {period_ms:.0} ms apart, so feedback is late; {fix}"
        ))
    }
}

/// Why a device that should stream unasked has given no packet.
fn no_packets<D: Device>(port: &Port, model: &str, has_data: bool) -> anyhow::Error {
    let path = &port.path;
    match has_data {
        false => anyhow!("nothing arrives on {path}; {}", D::SILENCE_FIX),
        true => anyhow!(
            "{path} sends data, but no samples of the {model}; check the port, that the device \
             is on, and `device: baud`"
        ),
    }
}
