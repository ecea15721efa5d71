//! The OpenEEG ModularEEG and its kin, such as Olimex's EEG-SMT, with packet version 2.

use anyhow::Result;
use inion_recordings::{ChannelKind, Polarity, now_s};

use super::{
    Device, Layout,
    framer::{Counter, Framer, Shape},
    no_packets,
    port::Port,
};
use crate::{
    SourceChannel,
    device_settings::{DeviceSettings, used_inputs},
    live::{Evidence, Timeline},
};

const MODEL: &str = "OpenEEG ModularEEG";
const NAMES: [&str; 6] = ["Ch1", "Ch2", "Ch3", "Ch4", "Ch5", "Ch6"];
const LAP: u64 = 256;
const FIRST_PACKET_TIMEOUT_S: f64 = 3.0;
/// The middle of the converter's ten bits.
const ZERO: f64 = 512.0;

/// Header and version, counter, six big-endian values of ten bits, and the switches.
pub const PACKET: Shape = Shape {
    length: 17,
    header: &[0xa5, 0x5a, 2],
    is_sound: |packet| packet[4..16].iter().step_by(2).all(|&high| high <= 3),
};

pub struct OpenEeg {
    layout: Layout,
    inputs: Vec<usize>,
    uv_per_count: Option<f64>,
    framer: Framer,
    counter: Counter,
}

impl Device for OpenEeg {
    const BAUD: u32 = 57_600;
    const SILENCE_FIX: &str = "check the amplifier's power and its cable";

    fn start(port: &mut Port, settings: &DeviceSettings) -> Result<Self> {
        let names = settings.names(&NAMES)?;
        let inputs = used_inputs(&names);
        let uv_per_count = settings.uv_per_count;
        let electrodes = inputs.iter().map(|&input| SourceChannel {
            unit: uv_per_count.map_or("counts", |_| "uV").into(),
            full_scale: Some((ZERO - 1.0) * uv_per_count.unwrap_or(1.0)),
            ..SourceChannel::voltage(&names[input])
        });
        let switches = SourceChannel::new("Switches", ChannelKind::Trigger, "");

        let mut framer = Framer::new(PACKET);
        await_packet(port, &mut framer)?;
        Ok(Self {
            layout: Layout {
                model: MODEL,
                rate_hz: 256.0,
                channels: electrodes.chain([switches]).collect(),
                polarity: Polarity::AsDelivered,
                evidence: Evidence::Counter { lap: LAP },
            },
            inputs,
            uv_per_count,
            framer,
            counter: Counter::new(LAP),
        })
    }

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn decode(&mut self, bytes: &[u8], time_s: f64, timeline: &mut Timeline) -> usize {
        let packets = self.framer.push(bytes);
        for packet in &packets {
            let electrodes = self.inputs.iter().map(|input| {
                let count = u16::from_be_bytes([packet[4 + 2 * input], packet[5 + 2 * input]]);
                ((f64::from(count) - ZERO) * self.uv_per_count.unwrap_or(1.0)) as f32
            });
            let values = electrodes.chain([f32::from(packet[16] & 0x0f)]).collect();
            timeline.push(self.counter.skipped_before(packet[3]), time_s, values);
        }
        packets.len()
    }

    fn remark(&self) -> Option<String> {
        let remark = "OpenEEG packets have no scale, so values are counts; set `device: \
                      uv_per_count` from your calibration to get microvolts";
        self.uv_per_count.is_none().then(|| remark.into())
    }
}

fn await_packet(port: &mut Port, framer: &mut Framer) -> Result<()> {
    let end_s = now_s() + FIRST_PACKET_TIMEOUT_S;
    let mut has_data = false;
    while now_s() < end_s {
        let bytes = port.read()?;
        has_data |= !bytes.is_empty();
        if !framer.push(&bytes).is_empty() {
            return Ok(());
        }
    }
    Err(no_packets::<OpenEeg>(port, MODEL, has_data))
}
