//! Markers, decisions and signal for other programs, over LSL or OSC.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use anyhow::{Context, Result};
use labstream_wire::{Format, Sample, Value};
use rosc::{OscMessage, OscPacket, OscType};

use crate::{
    SourceChannel,
    address::Address,
    lsl::{ChannelDescription, Description, Network, StreamOutlet},
};

/// What an outlet says about the session.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OutletInfo {
    pub session: String,
    pub rate_hz: f64,
    /// The channels of the signal that is sent.
    pub channels: Vec<String>,
    pub classes: Vec<String>,
}

/// What an outlet sends of a decoder's decision.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OutletDecision<'a> {
    /// Counted from 0. None is rest, or a rejection.
    pub class: Option<u32>,
    /// A continuous reading, such as workload.
    pub index: Option<f64>,
    /// One for each class; empty when the signal could not be judged.
    pub weights: &'a [f64],
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Content {
    Markers,
    Decisions,
    Signal,
}

enum Spec {
    /// With the end of the stream's name.
    Lsl(Content, String),
    Osc(Address),
}

fn parse(spec: &str) -> Result<Spec, String> {
    let lsl = |content, what: &str| Ok(Spec::Lsl(content, what.replacen(':', "-", 1)));
    let names_stage = |what: &str| {
        what.strip_prefix("signal:")
            .is_some_and(|id| !id.is_empty())
    };
    match spec.split_once(':') {
        Some(("lsl", what @ "markers")) => lsl(Content::Markers, what),
        Some(("lsl", what @ "decisions")) => lsl(Content::Decisions, what),
        Some(("lsl", what)) if what == "signal" || names_stage(what) => lsl(Content::Signal, what),
        Some(("osc", address)) => Address::parse(address).map(Spec::Osc),
        _ => Err(format!(
            "expected lsl:markers, lsl:decisions, lsl:signal, lsl:signal:STAGE, osc:PORT or \
             osc:ADDRESS:PORT, not `{spec}`"
        )),
    }
}

/// Checks one entry of a profile's `outputs:`.
pub fn check_outlet_spec(spec: &str) -> Result<(), String> {
    parse(spec).map(drop)
}

enum Transport {
    Lsl(Content, StreamOutlet),
    Osc(UdpSocket, SocketAddr),
}

/// No call waits for a reader, and each ignores what its outlet does not carry. Times are on
/// [`inion_recordings::now_s`].
pub struct Outlet {
    transport: Transport,
    info: OutletInfo,
}

impl Outlet {
    pub fn open(spec: &str, info: &OutletInfo) -> Result<Self> {
        Self::open_on(Network::from_environment, spec, info)
    }

    pub(crate) fn open_on(
        network: impl FnOnce() -> Result<Network>,
        spec: &str,
        info: &OutletInfo,
    ) -> Result<Self> {
        let transport = match parse(spec).map_err(anyhow::Error::msg)? {
            Spec::Lsl(content, name) => {
                let description = describe(content, &name, info);
                Transport::Lsl(content, StreamOutlet::open(&network()?, description)?)
            }
            Spec::Osc(address) => {
                let target = address.resolve()?;
                let own: IpAddr = match target.ip() {
                    address if address.is_loopback() => address,
                    IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
                    IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
                };
                let socket = UdpSocket::bind((own, 0))
                    .with_context(|| format!("cannot open a socket to send OSC to {target}"))?;
                socket.set_nonblocking(true)?;
                Transport::Osc(socket, target)
            }
        };
        let info = info.clone();
        Ok(Self { transport, info })
    }

    /// All channels of one sample together.
    pub fn signal(&self, first_time_s: f64, samples: &[f32]) {
        let samples = samples.chunks_exact(self.info.channels.len().max(1));
        let samples = samples.enumerate().map(|(number, sample)| Sample {
            timestamp: first_time_s + number as f64 / self.info.rate_hz,
            values: sample.iter().copied().map(Value::F32).collect(),
        });
        self.push(Content::Signal, samples);
    }

    pub fn marker(&self, time_s: f64, label: &str) {
        let sample = Sample {
            timestamp: time_s,
            values: vec![Value::Str(label.into())],
        };
        self.push(Content::Markers, [sample]);
        self.send("/inion/marker", vec![label.into()]);
    }

    /// No class is sent as -1. Over LSL, an index or weights that do not apply are not numbers.
    pub fn decision(&self, time_s: f64, decision: OutletDecision) {
        let classes = &self.info.classes;
        let class = decision.class.map_or(-1, |class| class as i32);
        let weights = (0..classes.len()).map(|class| decision.weights.get(class).copied());

        let numbers = [Some(f64::from(class)), decision.index].into_iter();
        let values = numbers.chain(weights.clone());
        let sample = Sample {
            timestamp: time_s,
            values: values
                .map(|value| Value::F32(value.unwrap_or(f64::NAN) as f32))
                .collect(),
        };
        self.push(Content::Decisions, [sample]);

        let name = decision.class.and_then(|class| classes.get(class as usize));
        let mut arguments = vec![class.into(), name.cloned().unwrap_or_default().into()];
        arguments.extend(weights.map(|weight| OscType::Float(weight.unwrap_or(0.0) as f32)));
        self.send("/inion/decision", arguments);
        if let Some(index) = decision.index {
            self.send("/inion/index", vec![OscType::Float(index as f32)]);
        }
    }

    fn push(&self, content: Content, samples: impl IntoIterator<Item = Sample>) {
        if let Transport::Lsl(carried, outlet) = &self.transport
            && *carried == content
        {
            outlet.push(samples);
        }
    }

    fn send(&self, address: &str, arguments: Vec<OscType>) {
        let Transport::Osc(socket, target) = &self.transport else {
            return;
        };
        let message = OscMessage {
            addr: address.into(),
            args: arguments,
        };
        if let Ok(datagram) = rosc::encoder::encode(&OscPacket::Message(message)) {
            // OSC promises no delivery, and the game may not be running yet.
            let _ = socket.send_to(&datagram, target);
        }
    }
}

fn describe(content: Content, name: &str, info: &OutletInfo) -> Description {
    let plain = |label: &str, kind: &str| ChannelDescription {
        label: label.into(),
        unit: String::new(),
        kind: kind.into(),
    };
    let (kind, format, rate_hz, channels) = match content {
        Content::Markers => (
            "Markers",
            Format::String,
            0.0,
            vec![plain("marker", "Marker")],
        ),
        Content::Decisions => {
            let mut channels = vec![plain("class", "Class"), plain("index", "Index")];
            channels.extend(info.classes.iter().map(|class| plain(class, "Weight")));
            ("Decisions", Format::Float32, 0.0, channels)
        }
        Content::Signal => {
            let channels = info.channels.iter().map(|name| {
                let channel = SourceChannel::voltage(name);
                ChannelDescription {
                    unit: if channel.is_electrode() {
                        "microvolts"
                    } else {
                        ""
                    }
                    .into(),
                    ..plain(name, &channel.kind.to_uppercase())
                }
            });
            ("EEG", Format::Float32, info.rate_hz, channels.collect())
        }
    };
    Description {
        rate_hz,
        source_id: format!("{}-{name}", info.session),
        ..Description::new(&format!("inion-{name}"), kind, format, channels)
    }
}
