//! Devices that stream without being asked.

use super::Firmware;

/// A ModularEEG whose first input counts the ticks, and whose others hold 100 times their number.
pub struct OpenEeg;

impl Firmware for OpenEeg {
    const PACKETS_PER_SECOND: f64 = 256.0;

    fn baud(&self) -> u32 {
        57_600
    }

    fn packet(&mut self, tick: u64) -> Vec<u8> {
        let values = [(tick % 1024) as u16, 200, 300, 400, 500, 600];
        let start = [0xa5, 0x5a, 2, tick as u8].into_iter();
        let values = values.into_iter().flat_map(u16::to_be_bytes);
        start.chain(values).chain([0b0101]).collect()
    }
}

/// A MindWave behind its USB dongle, which must be told to connect. Its raw value is always -200.
#[derive(Default)]
pub struct MindWave {
    /// A bare module on a serial line, which has no dongle.
    pub is_wired: bool,
    /// So many of the dongle's searches find no headset.
    pub n_searches_to_fail: usize,
    pub is_connected: bool,
    pub poor_signal: u8,
    /// So many of the next samples have a wrong checksum.
    pub n_to_damage: usize,
}

fn frame(payload: &[u8], is_sound: bool) -> Vec<u8> {
    let sum = payload
        .iter()
        .fold(0u8, |sum, byte| sum.wrapping_add(*byte));
    let checksum = if is_sound { !sum } else { sum };
    [&[0xaa, 0xaa, payload.len() as u8], payload, &[checksum]].concat()
}

impl Firmware for MindWave {
    const PACKETS_PER_SECOND: f64 = 512.0;

    fn baud(&self) -> u32 {
        if self.is_wired { 57_600 } else { 115_200 }
    }

    fn hear(&mut self, byte: u8) -> Vec<u8> {
        assert!(!self.is_wired, "a module takes {byte:#x} for a new setting");
        if byte != 0xc2 || self.is_connected {
            return frame(&[0xd3, 0], true);
        }
        self.is_connected = self.n_searches_to_fail == 0;
        self.n_searches_to_fail = self.n_searches_to_fail.saturating_sub(1);
        let outcome: &[u8] = match self.is_connected {
            true => &[0xd0, 2, 0x7b, 0x04],
            false => &[0xd1, 0],
        };
        [frame(&[0xd4, 1, 1], true), frame(outcome, true)].concat()
    }

    fn packet(&mut self, tick: u64) -> Vec<u8> {
        self.is_connected |= self.is_wired;
        let mut bytes = Vec::new();
        if tick.is_multiple_of(256) {
            let meters = [0x02, self.poor_signal, 0x83, 24]
                .into_iter()
                .chain([0xaa; 24]);
            let meters: Vec<u8> = meters.chain([0x04, 61, 0x05, 47]).collect();
            let standby = [0xd4, 1, 0];
            bytes = frame(if self.is_connected { &meters } else { &standby }, true);
        }
        if self.is_connected {
            bytes.extend(frame(&[0x80, 2, 0xff, 0x38], self.n_to_damage == 0));
            self.n_to_damage = self.n_to_damage.saturating_sub(1);
        }
        bytes
    }
}
