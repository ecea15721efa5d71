//! NeuroSky's ThinkGear stream, as the MindWave and other TGAM devices send it.

use std::ops::RangeInclusive;

use anyhow::{Result, bail};
use inion_recordings::{ChannelKind, Polarity, now_s};

use super::{Device, Layout, no_packets, port::Port};
use crate::{
    SourceChannel,
    device_settings::DeviceSettings,
    live::{Evidence, Timeline},
};

const MODEL: &str = "NeuroSky ThinkGear";
/// 1.8 V over twelve bits, behind a gain of 2000.
const UV_PER_COUNT: f64 = 1.8e6 / 4096.0 / 2000.0;

/// A module wired to a serial port sends at the first rate, and the MindWave's USB dongle at the
/// second. Bluetooth takes any.
const BAUDS: [u32; 2] = [57_600, 115_200];
/// How long each rate is tried. A dongle without a headset reports only now and then.
const TRIAL_S: f64 = 2.0;
const FIRST_FRAME_TIMEOUT_S: f64 = 8.0;
/// The dongle looks for a headset for ten seconds.
const CONNECTION_TIMEOUT_S: f64 = 15.0;

const SYNC: u8 = 0xaa;
const LONGEST_PAYLOAD: u8 = 169;
const EXTENSION: u8 = 0x55;
const POOR_SIGNAL: u8 = 0x02;
const ATTENTION: u8 = 0x04;
const MEDITATION: u8 = 0x05;
const RAW: u8 = 0x80;
/// Connected, not found, disconnected, denied, and standby or scanning.
const DONGLE_STATES: RangeInclusive<u8> = 0xd0..=0xd4;
const DONGLE_STANDBY: u8 = 0xd4;
const AUTO_CONNECT: u8 = 0xc2;
/// The poor-signal value of a sensor that touches no skin.
const NO_CONTACT: u8 = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Row {
    Raw(i16),
    /// A raw sample whose checksum was wrong.
    DamagedRaw,
    /// A code with a value of one byte.
    Meter(u8, u8),
    /// The USB dongle waits to be told to find its headset.
    Standby,
    /// Any other state of the dongle.
    Dongle,
}

/// Frames are two sync bytes, a length, the payload, and the inverted low byte of its sum.
#[derive(Debug, Default)]
pub struct Parser {
    bytes: Vec<u8>,
}

impl Parser {
    pub fn push(&mut self, bytes: &[u8]) -> Vec<Row> {
        self.bytes.extend_from_slice(bytes);
        let mut rows = Vec::new();
        let mut rest = self.bytes.as_slice();
        while let [first, second, length, body @ ..] = rest {
            if [*first, *second] != [SYNC; 2] || *length > LONGEST_PAYLOAD {
                rest = &rest[1..];
                continue;
            }
            let Some((payload, [checksum, after @ ..])) = body.split_at_checked((*length).into())
            else {
                break;
            };
            let sum = payload
                .iter()
                .fold(0u8, |sum, byte| sum.wrapping_add(*byte));
            if !sum == *checksum {
                read_rows(payload, &mut rows);
                rest = after;
            } else {
                rows.extend(matches!(payload, [RAW, 2, _, _]).then_some(Row::DamagedRaw));
                rest = &rest[1..];
            }
        }
        self.bytes = rest.to_vec();
        rows
    }
}

/// Rows that are unknown, extended or cut short are passed over.
fn read_rows(mut payload: &[u8], rows: &mut Vec<Row>) -> Option<()> {
    loop {
        let level = payload.iter().position(|&byte| byte != EXTENSION)?;
        let (&code, mut rest) = payload[level..].split_first()?;
        let length = match code {
            ..0x80 => 1,
            _ => *rest.split_off_first()?,
        };
        let value;
        (value, payload) = rest.split_at_checked(length.into())?;
        rows.extend(match (level, code, value) {
            (0, RAW, &[high, low]) => Some(Row::Raw(i16::from_be_bytes([high, low]))),
            (0, ..0x80, &[value]) => Some(Row::Meter(code, value)),
            (0, DONGLE_STANDBY, &[0] | &[]) => Some(Row::Standby),
            (0, _, _) if DONGLE_STATES.contains(&code) => Some(Row::Dongle),
            _ => None,
        });
    }
}

pub struct ThinkGear {
    layout: Layout,
    parser: Parser,
    /// Poor signal, attention and meditation, which come once a second.
    meters: [u8; 3],
    n_damaged: u64,
}

impl Device for ThinkGear {
    const BAUD: u32 = BAUDS[0];
    const SILENCE_FIX: &str = "switch the headset on, and check its battery and its pairing";

    fn start(port: &mut Port, settings: &DeviceSettings) -> Result<Self> {
        let electrode = SourceChannel {
            full_scale: Some(2047.0 * UV_PER_COUNT),
            ..SourceChannel::voltage(&settings.names(&["Fp1"])?[0])
        };
        let meters = ["PoorSignal", "Attention", "Meditation"]
            .map(|name| SourceChannel::new(name, ChannelKind::Other, ""));

        let mut parser = Parser::default();
        let rows = first_rows(port, &mut parser, settings.baud.is_none())?;
        connect(port, &mut parser, rows)?;
        Ok(Self {
            layout: Layout {
                model: MODEL,
                rate_hz: 512.0,
                channels: [electrode].into_iter().chain(meters).collect(),
                polarity: Polarity::AsDelivered,
                evidence: Evidence::Arrival,
            },
            parser,
            meters: [0; 3],
            n_damaged: 0,
        })
    }

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn decode(&mut self, bytes: &[u8], time_s: f64, timeline: &mut Timeline) -> usize {
        let mut n_samples = 0;
        for row in self.parser.push(bytes) {
            match row {
                Row::Raw(count) => {
                    let mut values = vec![(f64::from(count) * UV_PER_COUNT) as f32];
                    values.extend(self.meters.map(f32::from));
                    timeline.push(std::mem::take(&mut self.n_damaged), time_s, values);
                    n_samples += 1;
                }
                Row::DamagedRaw => self.n_damaged += 1,
                Row::Meter(POOR_SIGNAL, value) => self.meters[0] = value,
                Row::Meter(ATTENTION, value) => self.meters[1] = value,
                Row::Meter(MEDITATION, value) => self.meters[2] = value,
                Row::Meter(..) | Row::Standby | Row::Dongle => {}
            }
        }
        n_samples
    }

    fn complaint(&self) -> Option<String> {
        let complaint = "the headset has no skin contact; seat its sensor and the ear clip";
        (self.meters[0] >= NO_CONTACT).then(|| complaint.into())
    }
}

/// Listens until a sound frame comes, at each rate in turn if `tries_rates`. Nothing is sent,
/// since a module would take a byte at the wrong rate for some other command.
fn first_rows(port: &mut Port, parser: &mut Parser, tries_rates: bool) -> Result<Vec<Row>> {
    let start_s = now_s();
    let (mut trial, mut has_data) = (0, false);
    while now_s() < start_s + FIRST_FRAME_TIMEOUT_S {
        let due = ((now_s() - start_s) / TRIAL_S) as usize;
        if tries_rates && due != trial {
            trial = due;
            port.set_baud(BAUDS[trial % BAUDS.len()])?;
            *parser = Parser::default();
        }
        let bytes = port.read()?;
        has_data |= !bytes.is_empty();
        let rows = parser.push(&bytes);
        if rows.iter().any(|row| *row != Row::DamagedRaw) {
            return Ok(rows);
        }
    }
    Err(no_packets::<ThinkGear>(port, MODEL, has_data))
}

/// Waits for the first sample, and sends a dongle looking for its headset whenever it stands by.
fn connect(port: &mut Port, parser: &mut Parser, mut rows: Vec<Row>) -> Result<()> {
    let end_s = now_s() + CONNECTION_TIMEOUT_S;
    let (mut has_dongle, mut ask_from_s) = (false, 0.0);
    while !rows.iter().any(|row| matches!(row, Row::Raw(_))) {
        has_dongle |= rows.contains(&Row::Standby) || rows.contains(&Row::Dongle);
        if rows.contains(&Row::Standby) && now_s() >= ask_from_s {
            port.write(&[AUTO_CONNECT])?;
            ask_from_s = now_s() + 1.0;
        }
        match (now_s() < end_s, has_dongle) {
            (true, _) => rows = parser.push(&port.read()?),
            (false, true) => bail!(
                "the dongle on {} finds no headset; switch the headset off and on, and check its \
                 battery",
                port.path
            ),
            (false, false) => bail!(
                "the {MODEL} on {} sends its meters but no raw signal; set the module to raw \
                 output at 57600 baud",
                port.path
            ),
        }
    }
    Ok(())
}
