//! OpenBCI's Cyton, with or without its Daisy.

mod board;
mod input;
pub mod packet;
pub mod reply;

use std::f64::consts::PI;

use anyhow::Result;
use inion_recordings::{ChannelKind, GapKind, Polarity, SignConvention, negate};

use self::{
    board::Board,
    input::Input,
    packet::{Decoder, Frame, INPUTS_PER_CHIP, PACKETS_PER_SECOND},
};
use super::{Device, Layout, port::Port};
use crate::{
    Measure, Reading, SourceChannel,
    device_settings::{DeviceSettings, used_inputs},
    impedance::{DRIVE_HZ, Meter},
    live::{Evidence, Timeline},
};

/// The sites that OpenBCI's headsets and software assume.
const NAMES: [&str; 16] = [
    "Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2", "F7", "F8", "F3", "F4", "T7", "T8", "P3",
    "P4",
];
/// 32 cycles of the drive.
const IMPEDANCE_WINDOW_S: f64 = 1.024;
/// How long the signal stays marked after a measurement, while the restored input settles.
const RECOVERY_S: f64 = 0.5;

pub struct Cyton {
    layout: Layout,
    board: Board,
    /// The number and the setting of each channel's input.
    inputs: Vec<(usize, Input)>,
    has_accelerometer: bool,
    has_usual_names: bool,
    decoder: Decoder,
    meter: Meter,
    driven: Option<usize>,
    /// Samples until a measurement is over, once the settings are restored.
    n_recovering: Option<usize>,
}

impl Device for Cyton {
    const BAUD: u32 = 115_200;
    const MEASURES_IMPEDANCE: bool = true;
    const SILENCE_FIX: &str = "check the Cyton's battery, and bring it nearer to the dongle";

    fn start(port: &mut Port, settings: &DeviceSettings) -> Result<Self> {
        let board = Board::open(port, settings.daisy)?;
        let (model, n_chips, passed) = match board.has_daisy {
            // The Daisy's mean of two samples weakens the drive's tone.
            true => {
                let passed = (PI * DRIVE_HZ / PACKETS_PER_SECOND).cos();
                ("OpenBCI Cyton+Daisy", 2, passed)
            }
            false => ("OpenBCI Cyton", 1, 1.0),
        };
        let names = settings.names(&NAMES[..n_chips * INPUTS_PER_CHIP])?;
        let all_inputs = Input::all(settings, &names)?;
        board.configure(port, &all_inputs)?;
        board.send(port, "b")?;

        let used = used_inputs(&names).into_iter();
        let inputs: Vec<_> = used.map(|number| (number, all_inputs[number])).collect();
        let electrodes = inputs.iter().map(|(number, input)| SourceChannel {
            full_scale: Some(input.full_scale_uv()),
            ..SourceChannel::voltage(&names[*number])
        });
        let mut channels: Vec<_> = electrodes.collect();
        let has_accelerometer = settings.accelerometer.unwrap_or(true);
        if has_accelerometer {
            let axes = ["AccelX", "AccelY", "AccelZ"];
            channels.extend(axes.map(|name| SourceChannel::new(name, ChannelKind::Motion, "g")));
        }

        let rate_hz = PACKETS_PER_SECOND / n_chips as f64;
        let lap = packet::lap(board.has_daisy);
        Ok(Self {
            layout: Layout {
                model,
                rate_hz,
                channels,
                polarity: polarity(&inputs, settings),
                evidence: Evidence::Counter { lap },
            },
            inputs,
            has_accelerometer,
            has_usual_names: !settings.names_channels(),
            decoder: Decoder::new(board.has_daisy),
            meter: Meter::new(rate_hz, IMPEDANCE_WINDOW_S, passed),
            driven: None,
            n_recovering: None,
            board,
        })
    }

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn decode(&mut self, bytes: &[u8], time_s: f64, timeline: &mut Timeline) -> usize {
        let frames = self.decoder.push(bytes);
        for frame in &frames {
            let values = self.values(frame);
            if frame.skipped > 0 {
                self.meter.break_window();
            }
            let measured = self.driven.filter(|_| self.driven == self.meter.wanted());
            let result = measured.and_then(|channel| self.meter.push(values[channel]));
            timeline.push(frame.skipped, time_s, values);
            result.into_iter().for_each(|result| timeline.say(result));
        }
        if let Some(n_recovering) = &mut self.n_recovering {
            *n_recovering = n_recovering.saturating_sub(frames.len());
            if *n_recovering == 0 && timeline.is_settled() {
                self.end_measurement(timeline);
            }
        }
        frames.len()
    }

    fn tend(
        &mut self,
        port: &mut Port,
        request: Option<Measure>,
        timeline: &mut Timeline,
    ) -> Result<()> {
        if let Some(request) = request {
            self.meter.request(request);
            // Even a measurement that is stopped before it has begun must be seen to end.
            if self.driven.is_none() {
                self.n_recovering.get_or_insert(0);
            }
        }
        let wanted = self.meter.wanted();
        if wanted == self.driven {
            return Ok(());
        }
        // The board is stopped for the change, because only then does it confirm a setting.
        timeline.interrupt(GapKind::Impedance);
        timeline.set_driven(true);
        self.board.send(port, "s")?;
        self.restore(port)?;
        self.driven = wanted;
        self.n_recovering = Some((RECOVERY_S * self.layout.rate_hz) as usize);
        if let Some(channel) = wanted {
            self.n_recovering = None;
            timeline.say(Reading::Driving(wanted));
            let (number, input) = self.inputs[channel];
            self.board.set(port, &input.measuring().command(number))?;
            self.board.set(port, &input.drive_command(number, true))?;
        }
        self.decoder.restart();
        self.board.send(port, "b")
    }

    fn remark(&self) -> Option<String> {
        let firmware = &self.board.firmware;
        let naming = match self.has_usual_names {
            true => "; its channels have OpenBCI's usual names until `device: channels` is set",
            false => "",
        };
        Some(format!("the Cyton runs firmware {firmware}{naming}"))
    }

    fn stop(&mut self, port: &mut Port, timeline: &mut Timeline) {
        let was_measuring = self.driven.is_some() || self.n_recovering.is_some();
        // A board that cannot be reached now is reset at the next connection.
        let _ = self.board.send(port, "s").and_then(|()| self.restore(port));
        if was_measuring {
            self.end_measurement(timeline);
        }
    }
}

impl Cyton {
    fn values(&self, frame: &Frame) -> Vec<f32> {
        let inputs = self.inputs.iter().enumerate();
        let electrodes = inputs.map(|(channel, &(number, input))| {
            let is_driven = self.driven == Some(channel);
            let input = if is_driven { input.measuring() } else { input };
            input.microvolts(frame.counts[number])
        });
        let axes = frame.acceleration_g.into_iter();
        let axes = axes.filter(|_| self.has_accelerometer);
        let mut values: Vec<f32> = electrodes.chain(axes).collect();
        let corrected = self.layout.polarity.to_negate(SignConvention::Converter);
        negate(&mut values, self.layout.channels.len(), corrected);
        values
    }

    /// Takes the current off the driven input, and gives it its own settings back.
    fn restore(&self, port: &mut Port) -> Result<()> {
        let Some(channel) = self.driven else {
            return Ok(());
        };
        let (number, input) = self.inputs[channel];
        self.board.set(port, &input.drive_command(number, false))?;
        self.board.set(port, &input.command(number))
    }

    fn end_measurement(&mut self, timeline: &mut Timeline) {
        self.n_recovering = None;
        timeline.set_driven(false);
        timeline.say(Reading::Driving(None));
    }
}

fn polarity(inputs: &[(usize, Input)], settings: &DeviceSettings) -> Polarity {
    let channels = (0..inputs.len()).filter(|&channel| inputs[channel].1.is_inverting());
    let channels = Vec::from_iter(channels);
    match settings.polarity {
        Some(SignConvention::Converter) if !channels.is_empty() => Polarity::Inverted { channels },
        _ => Polarity::Upright {
            corrected: channels,
        },
    }
}
