//! Scales the signal.

use inion_sdk::{Description, Input, Output, Plugin, Result, Setup, params};

params! {
    pub struct Settings {
        /// What every sample is multiplied by.
        factor: f64 = 1.0, -1e9..=1e9;
    }
}

pub struct Gain(Settings);

impl Plugin for Gain {
    type Params = Settings;

    fn describe() -> Description {
        Description::filter("gain", "Scales the signal")
    }

    fn new(settings: Settings, _: &Setup) -> Result<Self> {
        Ok(Self(settings))
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let factor = self.0.factor as f32;
        output.signal = input.signal().iter().map(|value| value * factor).collect();
        Ok(())
    }
}
