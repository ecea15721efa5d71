//! How one input of the Cyton's converter is set, and the commands that set it.

use anyhow::Result;

use crate::device_settings::{DeviceSettings, GAINS, InputSource, is_used};

/// How commands name the sixteen inputs.
const INPUT_LETTERS: &[u8; 16] = b"12345678QWERTYUI";
const FULL_SCALE_COUNT: f64 = 8_388_607.0;
const REFERENCE_UV: f64 = 4.5e6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Input {
    is_on: bool,
    gain: u8,
    pub source: InputSource,
    bias: bool,
    srb2: bool,
    srb1: bool,
}

impl Input {
    /// As after a reset.
    pub const DEFAULT: Self = Self {
        is_on: true,
        gain: 24,
        source: InputSource::Normal,
        bias: true,
        srb2: true,
        srb1: false,
    };

    /// As after the command that starts the test signal.
    pub const TESTING: Self = Self {
        source: InputSource::Test,
        ..Self::DEFAULT
    };

    /// One for each of these names.
    pub fn all(settings: &DeviceSettings, names: &[String]) -> Result<Vec<Self>> {
        let default = Self::DEFAULT;
        let gains = settings.gain.resolve("gain", names, || default.gain)?;
        let sources = settings.input.resolve("input", names, || default.source)?;
        let biases = settings.bias.resolve("bias", names, || default.bias)?;
        // Both references at once would short every input.
        let srb2s = settings.srb2.resolve("srb2", names, || !settings.srb1)?;
        let inputs = names.iter().enumerate().map(|(input, name)| {
            // An open input would spoil the bias and the reference of the others.
            let is_on = is_used(name);
            Self {
                is_on,
                gain: gains[input],
                source: sources[input],
                bias: is_on && biases[input],
                srb2: is_on && srb2s[input],
                srb1: settings.srb1,
            }
        });
        Ok(inputs.collect())
    }

    /// This input during an impedance measurement. It must leave the bias and keep its reference,
    /// or low resistances read wrongly.
    pub fn measuring(self) -> Self {
        Self {
            gain: 1,
            bias: false,
            srb2: !self.srb1,
            srb1: self.srb1,
            ..Self::DEFAULT
        }
    }

    /// Whether the converter gives the reference minus the electrode. It measures P minus N, and
    /// SRB2 puts the reference on P.
    pub fn is_inverting(self) -> bool {
        self.source == InputSource::Normal && self.srb2 && !self.srb1
    }

    pub fn full_scale_uv(self) -> f64 {
        REFERENCE_UV / f64::from(self.gain)
    }

    /// P minus N.
    pub fn microvolts(self, count: i32) -> f32 {
        (f64::from(count) * self.full_scale_uv() / FULL_SCALE_COUNT) as f32
    }

    pub fn command(self, input: usize) -> String {
        let gain_code = GAINS.iter().take_while(|gain| gain.1 < self.gain).count();
        let [off, bias, srb2, srb1] = [!self.is_on, self.bias, self.srb2, self.srb1].map(u8::from);
        let (letter, source) = (char::from(INPUT_LETTERS[input]), self.source as u8);
        format!("x{letter}{off}{gain_code}{source}{bias}{srb2}{srb1}X")
    }

    /// Switches the current into the electrode's pin: N beside SRB2, and P beside SRB1.
    pub fn drive_command(self, input: usize, is_on: bool) -> String {
        let [positive, negative] = [is_on && self.srb1, is_on && !self.srb1].map(u8::from);
        format!("z{}{positive}{negative}Z", char::from(INPUT_LETTERS[input]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::Section;

    fn input_with(name: &str, value: &str) -> Input {
        let mut settings = DeviceSettings::default();
        settings.set(name, value).unwrap();
        Input::all(&settings, &["Cz".into()]).unwrap()[0]
    }

    #[test]
    fn with_srb1_as_the_reference_the_other_pin_is_driven() {
        let input = input_with("srb1", "true");
        assert_eq!(input.command(8), "xQ060101X");
        assert_eq!(input.measuring().command(8), "xQ000001X");
        assert_eq!(input.drive_command(8, true), "zQ10Z");
    }

    #[test]
    fn only_an_electrode_against_srb2_is_inverted() {
        assert!(input_with("gain", "8").is_inverting());
        for (name, value) in [("srb1", "true"), ("srb2", "false"), ("input", "test")] {
            assert!(!input_with(name, value).is_inverting(), "{name}");
        }
    }
}
