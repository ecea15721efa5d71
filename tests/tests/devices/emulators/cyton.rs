//! A Cyton and its dongle, after the source of OpenBCI's firmware 1, 2.0.1 and 3.1.2.

use std::f64::consts::TAU;

use super::{Firmware, noise};

const GAINS: [f64; 7] = [1.0, 2.0, 4.0, 6.0, 8.0, 12.0, 24.0];
const LETTERS: &[u8] = b"12345678QWERTYUI";
/// Power down, gain, input, bias, SRB2 and SRB1, as the digits of an `x` command.
pub const USUAL: [u8; 6] = *b"060110";
pub const TEST_UV: f64 = 1875.0;

/// This input carries the device's clock, so that a test can tell when a sample was taken.
pub const CLOCK_INPUT: usize = 7;
pub const UV_PER_TICK: f64 = 0.25;

/// Every other input has an offset of its own.
pub fn offset_uv(input: usize) -> f64 {
    100.0 * (input + 1) as f64
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Electrode {
    #[default]
    Sound,
    /// Its own rhythm is nearly gone, as during imagery.
    Quiet,
    Flat,
    BridgedTo(usize),
    OffsetUv(f64),
}

#[derive(Clone, Debug)]
pub struct Cyton {
    /// The firmware's major version.
    pub version: u8,
    pub is_powered: bool,
    pub is_streaming: bool,
    /// A Daisy is plugged in. The firmware uses it from each reset until it is told not to.
    pub has_daisy: bool,
    uses_daisy: bool,
    /// A reset keeps the rate and the mode, as the digits of `~` and `/`.
    pub rate_code: u8,
    pub mode: u8,
    /// False after a change of rate, which leaves the current at DC.
    pub drive_alternates: bool,
    generator_runs: bool,
    pub electrodes: [Electrode; 16],
    pub resistors_kohm: [f64; 16],
    pub settings: [[u8; 6]; 16],
    /// The current into each input's P and N pin.
    pub driven: [[bool; 2]; 16],
    /// Every byte from the host.
    pub heard: String,
    command: Vec<u8>,
    pub counter: u8,
    pub n_sent: u64,
}

impl Default for Cyton {
    fn default() -> Self {
        Self {
            version: 3,
            is_powered: true,
            is_streaming: false,
            has_daisy: false,
            uses_daisy: false,
            rate_code: b'6',
            mode: b'0',
            drive_alternates: true,
            generator_runs: false,
            electrodes: Default::default(),
            resistors_kohm: [10.0; 16],
            settings: [USUAL; 16],
            driven: Default::default(),
            heard: String::new(),
            command: Vec::new(),
            counter: 0,
            n_sent: 0,
        }
    }
}

impl Firmware for Cyton {
    /// A crystal that is 200 ppm fast.
    const PACKETS_PER_SECOND: f64 = 250.05;

    fn baud(&self) -> u32 {
        115_200
    }

    fn hear(&mut self, byte: u8) -> Vec<u8> {
        self.heard.push(byte.into());
        if !self.is_powered {
            return b"Failure: Communications timeout - Device failed to poll Host$$$".into();
        }
        self.command.push(byte);
        let length = match (self.command[0], self.version) {
            (b'x', _) => 9,
            (b'z', _) => 5,
            (b'/', 2..) | (b'~', 3..) => 2,
            _ => 1,
        };
        if self.command.len() < length {
            return Vec::new();
        }
        let command = std::mem::take(&mut self.command);
        let reply = self.obey(&command).filter(|_| !self.is_streaming);
        reply.unwrap_or_default().into()
    }

    fn packet(&mut self, tick: u64) -> Vec<u8> {
        if !(self.is_powered && self.is_streaming) {
            return Vec::new();
        }
        let counter = self.counter;
        self.n_sent += 1;
        self.counter = counter.wrapping_add(1);
        let is_upper = self.uses_daisy && counter.is_multiple_of(2);
        let inputs = if is_upper { 8..16 } else { 0..8 };
        let values = inputs.flat_map(|input| {
            let earlier = tick.saturating_sub(self.uses_daisy.into());
            let count = (self.count(input, tick) + self.count(input, earlier)) / 2;
            count.to_be_bytes().into_iter().skip(1)
        });
        let (spare, footer): ([i16; 3], _) = match (self.mode, counter % 10) {
            (b'0', 0) => ([-800, 1600, 8000], 0xc0),
            (b'0', _) => ([0; 3], 0xc0),
            _ => ([512; 3], 0xc1),
        };
        let spare = spare.into_iter().flat_map(i16::to_be_bytes);
        let start = [0xa0, counter].into_iter();
        start.chain(values).chain(spare).chain([footer]).collect()
    }
}

impl Cyton {
    /// Back as it is when switched on.
    pub fn power_cycle(&mut self) {
        (self.rate_code, self.mode) = (b'6', b'0');
        self.reset_converters();
        self.drive_alternates = true;
    }

    fn reset_converters(&mut self) {
        self.is_streaming = false;
        self.uses_daisy = self.has_daisy;
        self.settings = [USUAL; 16];
        self.driven = Default::default();
        (self.generator_runs, self.drive_alternates) = (false, false);
    }

    fn obey(&mut self, command: &[u8]) -> Option<String> {
        let input = |letter| LETTERS.iter().position(|known| known == letter);
        match command {
            b"s" => self.is_streaming = false,
            b"b" => {
                // The radio carries no more than 250 packets a second.
                if std::mem::replace(&mut self.rate_code, b'6') != b'6' {
                    self.reset_converters();
                }
                (self.is_streaming, self.counter) = (true, 0);
            }
            b"v" => {
                self.reset_converters();
                self.drive_alternates = true;
                return Some(self.banner());
            }
            b"d" => {
                (self.settings, self.driven) = ([USUAL; 16], Default::default());
                return Some(self.ended("updating channel settings to default"));
            }
            b"c" if self.uses_daisy => {
                self.uses_daisy = false;
                return Some(self.ended("daisy removed"));
            }
            b"C" => {
                let used_daisy = std::mem::replace(&mut self.uses_daisy, self.has_daisy);
                let reply = match (used_daisy, self.has_daisy) {
                    (_, false) => "no daisy to attach!8$$$",
                    (false, true) => "daisy attached16$$$",
                    (true, true) => "16$$$",
                };
                return Some(reply.into());
            }
            b"-" => {
                self.generator_runs = true;
                self.settings.iter_mut().for_each(|digits| digits[2] = b'5');
                let reply = "Success: Configured internal test signal.$$$";
                return (self.version == 3).then(|| reply.into());
            }
            [b'~', code] => {
                if *code != b'~' {
                    self.rate_code = *code;
                    self.reset_converters();
                }
                let rate_hz = 16_000 >> (self.rate_code - b'0');
                return Some(format!("Success: Sample rate is {rate_hz}Hz$$$"));
            }
            b"/0" if self.version == 3 => {
                self.mode = b'0';
                return Some("Success: default$$$".into());
            }
            [b'x', letter, digits @ .., b'X'] => {
                let input = input(letter)?;
                self.settings[input].copy_from_slice(digits);
                // Each chip has one switch for SRB1.
                let chip = &mut self.settings[input / 8 * 8..][..8];
                chip.iter_mut().for_each(|other| other[5] = digits[5]);
                return Some(self.confirmation("Channel", input));
            }
            [b'z', letter, positive, negative, b'Z'] => {
                self.driven[input(letter)?] = [*positive == b'1', *negative == b'1'];
                return Some(self.confirmation("Lead off", input(letter)?));
            }
            [_] => {}
            _ => return Some("Failure: invalid command$$$".into()),
        }
        None
    }

    fn ended(&self, text: &str) -> String {
        format!("{text}{}", if self.version == 1 { "\r\n" } else { "$$$" })
    }

    fn confirmation(&self, what: &str, input: usize) -> String {
        let number = input + 1;
        match self.version {
            1 => format!("load setting for channel {number}\r\n0 with 0\r\nupdating settings\r\n"),
            2 => format!("{what} set for {number}\r\n$$$"),
            _ => format!("Success: {what} set for {number}$$$"),
        }
    }

    fn banner(&self) -> String {
        let lines = [
            (true, "OpenBCI V3 8-16 channel\r\n"),
            (true, "On Board ADS1299 Device ID: 0x3E\r\n"),
            (self.has_daisy, "On Daisy ADS1299 Device ID: 0x3E\r\n"),
            (true, "LIS3DH Device ID: 0x33\r\n"),
            (self.version == 2, "Firmware: v2.0.1\r\n"),
            (self.version == 3, "Firmware: v3.1.2\r\n"),
            (true, "$$$"),
        ];
        let lines = lines.iter().filter(|line| line.0);
        lines.map(|line| line.1).collect()
    }

    fn count(&self, input: usize, tick: u64) -> i32 {
        let [power_down, gain, source, ..] = self.settings[input].map(|digit| digit - b'0');
        let value_uv = match source {
            0 => self.pins_uv(input, tick),
            5 if self.generator_runs => [TEST_UV, -TEST_UV][(tick / 128 % 2) as usize],
            _ => 0.0,
        };
        let count = value_uv * GAINS[usize::from(gain)] / 4.5e6 * 8_388_607.0;
        (count.round() as i32).clamp(-0x80_0000, 0x7f_ffff) * i32::from(power_down == 0)
    }

    /// P minus N. SRB2 puts the reference on P, and the electrode is then on N.
    fn pins_uv(&self, input: usize, tick: u64) -> f64 {
        let [.., bias, srb2, srb1] = self.settings[input].map(|digit| digit - b'0');
        let mut value_uv = self.electrode_uv(input, tick);
        if self.driven[input][usize::from(srb2)] && self.drive_alternates {
            // In the bias, or without its reference, an input reads its resistor wrongly.
            let is_right = bias == 0 && srb1 != srb2;
            let share = if is_right { 1.0 } else { 0.5 };
            let tone_uv = share * 6.0 * (self.resistors_kohm[input] + 2.2);
            value_uv += tone_uv * (TAU * tick as f64 / 8.0).sin();
        }
        if srb2 == 1 { -value_uv } else { value_uv }
    }

    fn electrode_uv(&self, input: usize, tick: u64) -> f64 {
        let wave = |hz: f64| (TAU * hz * tick as f64 / 250.0).sin();
        let rhythm = wave(9.0 + input as f64);
        let background_uv = offset_uv(input) + 8.0 * noise(tick, input) + 5.0 * wave(50.0);
        match self.electrodes[input] {
            _ if input == CLOCK_INPUT => UV_PER_TICK * tick as f64,
            Electrode::Sound => background_uv + 20.0 * rhythm,
            Electrode::Quiet => background_uv + 2.0 * rhythm,
            Electrode::Flat => 0.0,
            Electrode::BridgedTo(other) => self.electrode_uv(other, tick),
            Electrode::OffsetUv(offset_uv) => background_uv + offset_uv,
        }
    }
}
