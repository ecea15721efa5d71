//! A filter that takes each channel's slow drift away.

use inion_sdk::{Description, Role, Input, Output, Plugin, PortKind::Signal, Result, Setup, params};

params! {
    pub struct Settings {
        /// How quickly the estimate of the drift follows the signal.
        time_constant_s: f64 = 0.05, 0.01..=10.0;
    }
}

pub struct Detrend {
    follow: f32,
    drift: Vec<f32>,
}

impl Plugin for Detrend {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(Role::Filter, "my-plugin", "Takes slow drift away")
            .inputs(&[Signal])
            .outputs(&[Signal])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        Ok(Self {
            follow: (1.0 / (1.0 + settings.time_constant_s * setup.rate_hz)) as f32,
            drift: vec![0.0; setup.channels().len()],
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        // All channels of one sample lie together.
        for sample in input.signal().chunks(self.drift.len()) {
            for (value, drift) in sample.iter().zip(&mut self.drift) {
                *drift += self.follow * (value - *drift);
                output.signal.push(value - *drift);
            }
        }
        Ok(())
    }
}

inion_sdk::bundle!(Detrend);

#[cfg(test)]
mod tests {
    use inion_sdk::testing::{Rig, setup};

    use super::*;

    #[test]
    fn an_offset_fades() {
        let mut rig = Rig::<Detrend>::new(Settings::default(), &setup(100.0, &["Cz"], &[]));
        rig.feed(&[500.0; 200]);
        assert!(rig.output.signal[199].abs() < 0.01);
    }
}
