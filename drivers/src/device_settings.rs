//! A profile's `device:` section.

use anyhow::{Result, ensure};
use inion_recordings::SignConvention;

use crate::options::{
    DEVICE_OPTIONS, PerChannel, Section, check_distinct, check_electrodes, choice, flag, items,
    number,
};

/// The Cyton's gains, in the order of their codes.
pub const GAINS: [(&str, u8); 7] = [
    ("1", 1),
    ("2", 2),
    ("4", 4),
    ("6", 6),
    ("8", 8),
    ("12", 12),
    ("24", 24),
];

/// What an input of the Cyton is connected to, with the code of each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum InputSource {
    Normal = 0,
    Shorted = 1,
    Test = 5,
}

const INPUTS: [(&str, InputSource); 3] = [
    ("normal", InputSource::Normal),
    ("shorted", InputSource::Shorted),
    ("test", InputSource::Test),
];

const POLARITIES: [(&str, SignConvention); 2] = [
    ("upright", SignConvention::Upright),
    ("converter", SignConvention::Converter),
];

/// What stands in place of a name for an input that is not used.
const OFF: &str = "off";

#[derive(Clone, Debug, Default)]
pub struct DeviceSettings {
    channels: Vec<String>,
    pub gain: PerChannel<u8>,
    pub input: PerChannel<InputSource>,
    pub bias: PerChannel<bool>,
    pub srb2: PerChannel<bool>,
    pub srb1: bool,
    pub polarity: Option<SignConvention>,
    pub daisy: Option<bool>,
    pub accelerometer: Option<bool>,
    pub uv_per_count: Option<f64>,
    pub baud: Option<u32>,
    pub wait_s: Option<f64>,
}

impl Section for DeviceSettings {
    const OPTIONS: &[(&str, &str)] = DEVICE_OPTIONS;

    fn take(&mut self, name: &str, value: &str) -> Result<(), String> {
        match name {
            "channels" => {
                let used = || items(value).filter(|name| is_used(name));
                check_distinct(used())?;
                if used().next().is_none() {
                    return Err("name at least one channel".into());
                }
                self.channels = items(value).map(String::from).collect();
            }
            "gain" => self.gain = PerChannel::parse(value, |text| choice(text, &GAINS))?,
            "input" => self.input = PerChannel::parse(value, |text| choice(text, &INPUTS))?,
            "bias" => self.bias = PerChannel::parse(value, flag)?,
            "srb2" => self.srb2 = PerChannel::parse(value, flag)?,
            "srb1" => self.srb1 = flag(value)?,
            "polarity" => self.polarity = Some(choice(value, &POLARITIES)?),
            "daisy" if value.eq_ignore_ascii_case("auto") => self.daisy = None,
            "daisy" => self.daisy = Some(flag(value)?),
            "accelerometer" => self.accelerometer = Some(flag(value)?),
            "uv_per_count" => self.uv_per_count = Some(number(value, 1e-6..=1e6)?),
            "baud" => self.baud = Some(number(value, 1200..=4_000_000)?),
            "wait_s" => self.wait_s = Some(number(value, 0.5..=3600.0)?),
            _ => check_electrodes(value)?,
        }
        Ok(())
    }
}

impl DeviceSettings {
    /// A name for each input of a device: the profile's, or else the device's own.
    pub fn names<S: AsRef<str>>(&self, own: &[S]) -> Result<Vec<String>> {
        if self.channels.is_empty() {
            return Ok(own.iter().map(|name| name.as_ref().into()).collect());
        }
        ensure!(
            self.channels.len() == own.len(),
            "`device: channels` has {} names, but the device has {} inputs; \
             name each in order, with `{OFF}` for those not in use",
            self.channels.len(),
            own.len()
        );
        Ok(self.channels.clone())
    }

    pub fn names_channels(&self) -> bool {
        !self.channels.is_empty()
    }
}

pub fn is_used(name: &str) -> bool {
    !name.eq_ignore_ascii_case(OFF)
}

/// The numbers of the inputs that are in use, counted from 0.
pub fn used_inputs(names: &[String]) -> Vec<usize> {
    let inputs = 0..names.len();
    inputs.filter(|&input| is_used(&names[input])).collect()
}
