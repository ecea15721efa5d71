//! The filter that lets a covariance tell one flicker from another.

use inion_sdk::{Channel, Description, Input, Layout, Output, Plugin, Result, Setup, params};

use inion_sdk::{
    FilterBank,
    flicker::{Target, target_bank},
};

params! {
    pub struct Settings {
        /// Width of the band around each frequency.
        width_hz: f64 = 1.0, 0.1..=3.0;
        /// Bands for each target: 1 is its own frequency, 2 adds twice that.
        harmonics: usize = 1, 1..=4;
        /// With more channels than this, those nearest to Oz are used.
        max_channels: usize = 9, 1..=64;
    }
}

pub struct TargetBands {
    bank: FilterBank,
    bands: Vec<Target>,
}

impl Plugin for TargetBands {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Stacks copies of the signal, each filtered around one SSVEP target";
        Description::filter("target-bands", about)
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        let (bank, bands) = target_bank(
            setup,
            settings.max_channels,
            settings.width_hz,
            settings.harmonics,
        )?;
        Ok(Self { bank, bands })
    }

    fn layout(&self, setup: &Setup) -> Layout {
        let copies = self.bands.iter().flat_map(|band| {
            self.bank.chosen.iter().map(move |&index| {
                let channel = setup.channels()[index].clone();
                Channel {
                    name: format!("{}@{}Hz", channel.name, band.frequency_hz),
                    ..channel
                }
            })
        });
        Layout::channels(copies.collect())
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let (bands, n_chosen) = (self.bank.filter(input), self.bank.chosen.len());
        for sample in 0..input.span.len() {
            for band in &bands {
                output.signal.extend(&band[sample * n_chosen..][..n_chosen]);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use inion_math::random::Random;
    use inion_sdk::{
        EventKind, Gap, GapKind, Setup, Span,
        testing::{self, Rig},
    };

    use super::*;

    const CLASSES: [&str; 3] = ["12Hz", "15Hz", "20Hz"];

    fn setup(rate_hz: f64, classes: &[&str]) -> Setup {
        testing::setup(rate_hz, &["O1", "Oz", "O2", "copy", "flat"], classes)
    }

    /// Four seconds of a response at a tenth of the noise's power, on an offset and strong hum, with
    /// one duplicated and one flat channel.
    fn gaze(frequency_hz: Option<f64>, rate_hz: f64, random: &mut Random) -> Vec<f32> {
        let sample = |index| {
            let angle = TAU * f64::from(index) / rate_hz;
            let wave = |hz: f64| 0.45 * (hz * angle + 1.0).sin() + 0.2 * (2.0 * hz * angle).sin();
            let response = frequency_hz.map_or(0.0, wave);
            let hum = 3.0 * (60.0 * angle).sin();
            let [left, middle, right] =
                [(1.0, 1.0), (1.2, -0.5), (0.8, 0.0)].map(|(gain, pickup)| {
                    (500.0 + gain * response + pickup * hum + random.normal()) as f32
                });
            [left, middle, right, right, 0.0]
        };
        (0..4 * rate_hz as u32).flat_map(sample).collect()
    }

    #[test]
    fn the_bands_start_afresh_at_a_cut_wherever_the_steps_fall() {
        let signal = gaze(Some(15.0), 250.0, &mut Random::new(1));
        let filtered = |step, cut: Option<u64>, signal: &[f32]| {
            let mut rig = Rig::<TargetBands>::new(Default::default(), &setup(250.0, &CLASSES));
            rig.step = step;
            if let Some(at) = cut {
                let (span, kind) = (Span::new(at, at), GapKind::Cut);
                rig.send(EventKind::Gap(Gap { span, kind }));
            }
            rig.feed(signal);
            rig.output.signal
        };
        let whole = filtered(7, Some(100), &signal);
        assert_eq!(whole, filtered(50, Some(100), &signal));
        assert_eq!(whole[100 * 15..], filtered(9, None, &signal[100 * 5..]));
    }
}
