//! Causal Butterworth and notch filters.

use inion_math::filter::Sos;
use inion_sdk::{Description, FilterBank, Input, Output, Plugin, Result, Setup, params};

fn on_every_channel(design: Sos, setup: &Setup) -> Result<FilterBank> {
    FilterBank::new(setup, (0..setup.channels().len()).collect(), &[design])
}

params! {
    pub struct Band {
        /// Lower edge of the pass band; 0 for none.
        low_hz: f64 = 8.0, 0.0..=100_000.0;
        /// Upper edge of the pass band; 0 for none.
        high_hz: f64 = 30.0, 0.0..=100_000.0;
        /// Poles at each edge, as in SciPy.
        order: usize = 4, 1..=16;
    }
}

pub struct Butterworth(FilterBank);

impl Plugin for Butterworth {
    type Params = Band;

    fn describe() -> Description {
        let about = "Causal band-pass, high-pass or low-pass filter";
        Description::filter("butterworth", about)
    }

    fn new(band: Band, setup: &Setup) -> Result<Self> {
        let [low_hz, high_hz] = [band.low_hz, band.high_hz].map(|hz| (hz > 0.0).then_some(hz));
        let design = Sos::butterworth(band.order, low_hz, high_hz, setup.rate_hz)?;
        on_every_channel(design, setup).map(Self)
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        output.signal = self.0.filter(input).remove(0);
        Ok(())
    }
}

params! {
    pub struct Mains {
        /// The frequency to remove: 50 or 60 for mains hum.
        frequency_hz: f64 = 50.0, 0.1..=100_000.0;
        /// The frequency divided by the notch's width.
        quality: f64 = 30.0, 1.0..=1000.0;
        /// Multiples to remove, counting the frequency itself, as far as the sampling rate allows.
        harmonics: usize = 1, 1..=20;
    }
}

pub struct Notch(FilterBank);

impl Plugin for Notch {
    type Params = Mains;

    fn describe() -> Description {
        Description::filter("notch", "Removes mains hum")
    }

    fn new(mains: Mains, setup: &Setup) -> Result<Self> {
        let mut design = Sos::notch(mains.frequency_hz, mains.quality, setup.rate_hz)?;
        let multiples = (2..=mains.harmonics).map(|multiple| multiple as f64 * mains.frequency_hz);
        for frequency_hz in multiples.take_while(|&hz| hz < setup.rate_hz / 2.0) {
            design = design.then(Sos::notch(frequency_hz, mains.quality, setup.rate_hz)?);
        }
        on_every_channel(design, setup).map(Self)
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        output.signal = self.0.filter(input).remove(0);
        Ok(())
    }
}
