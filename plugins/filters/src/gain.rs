//! Scales the signal.

use inion_sdk::{
    Description, Input, Output, Plugin, PortKind::Signal, Result, Role, Setup, params,
};

params! {
    pub struct Settings {
        /// What every sample is multiplied by.
        factor: f64 = 1.0, -1e9..=1e9;
    }
}

pub struct Gain {
    factor: f32,
}

impl Plugin for Gain {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(Role::Filter, "gain", "Scales the signal")
            .inputs(&[Signal])
            .outputs(&[Signal])
    }

    fn new(settings: Settings, _: &Setup) -> Result<Self> {
        Ok(Self {
            factor: settings.factor as f32,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        output.signal = input
            .signal()
            .iter()
            .map(|sample| sample * self.factor)
            .collect();
        Ok(())
    }
}
