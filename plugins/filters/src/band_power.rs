//! The power of each channel in each band, over a sliding window.

use inion_math::spectrum::{Welch, band_power};
use inion_sdk::{
    Cadence, Description, Features, History, Input, Layout, Output, Plugin, PortKind, Result, Role,
    Rows, Setup, channel_samples, params,
};

/// The power, in µV², that a flat channel counts as, so that its logarithm is finite.
const FLOOR: f64 = 1e-12;
const MAX_BANDS: usize = 1000;

params! {
    pub struct Settings {
        /// The bands to measure.
        bands: Rows = Rows::new(&[&["mu", "8", "13"], &["beta", "13", "30"]]), columns ["name", "low_hz", "high_hz"];
        /// The length of signal that each value is taken from.
        window_s: f64 = 1.0, 0.1..=20.0;
        /// How often values are put out.
        per_second: f64 = 16.0, 0.05..=100.0;
        /// Put out the natural logarithm of the power in µV², rather than the power itself.
        log: bool = true;
    }
}

struct Band {
    name: String,
    low_hz: f64,
    high_hz: f64,
}

pub struct BandPower {
    bands: Vec<Band>,
    log: bool,
    n_channels: usize,
    window_len: u64,
    cadence: Cadence,
    history: History,
    welch: Welch,
}

impl Plugin for BandPower {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(
            Role::Filter,
            "band-power",
            "The power of each channel in each frequency band",
        )
        .inputs(&[PortKind::Signal])
        .outputs(&[PortKind::Features])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        let highest_hz = setup.rate_hz / 2.0;
        let bands = settings.bands.read("bands", MAX_BANDS, |[name, low, high]| {
            match (name.into(), low.parse(), high.parse()) {
                (name, Ok(low_hz), Ok(high_hz)) if 0.0 <= low_hz && low_hz < high_hz && high_hz <= highest_hz => {
                    Ok(Band { name, low_hz, high_hz })
                }
                _ => Err(format!(
                    "it is \"{name}, {low}, {high}\", and needs a name and two rising frequencies up to {highest_hz} Hz"
                )),
            }
        })?;
        if bands.is_empty() {
            return Err("bands needs at least one row, such as [mu, 8, 13]".into());
        }
        let n_channels = setup.channels().len();
        let window_len = setup.samples(settings.window_s).max(2);
        Ok(Self {
            bands,
            log: settings.log,
            n_channels,
            window_len,
            cadence: Cadence::new(setup.rate_hz, settings.per_second),
            history: History::new(n_channels, window_len as usize),
            welch: Welch::new(window_len.min(setup.samples(1.0)) as usize, setup.rate_hz),
        })
    }

    fn layout(&self, setup: &Setup) -> Layout {
        let names = setup.channels().iter().flat_map(|channel| {
            self.bands
                .iter()
                .map(|band| format!("{} {}", channel.name, band.name))
        });
        Layout::features(names.collect())
    }

    // Features are made even while catching up, because a later stage may learn from them.
    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.history.push(input, input.signal());
        for moment in self.cadence.within(input.span) {
            if let Some((span, samples)) = self.history.window(moment, self.window_len)
                && !self.history.is_broken(span)
            {
                let values = self.powers(samples);
                output.features.push(Features { span, values });
            }
        }
        Ok(())
    }
}

impl BandPower {
    fn powers(&self, samples: &[f32]) -> Vec<f64> {
        let mut powers = Vec::with_capacity(self.n_channels * self.bands.len());
        for channel in 0..self.n_channels {
            let density = self
                .welch
                .density(&channel_samples(samples, channel, self.n_channels));
            powers.extend(self.bands.iter().map(|band| {
                let power = band_power(&density, self.welch.step_hz(), band.low_hz, band.high_hz);
                if self.log {
                    power.max(FLOOR).ln()
                } else {
                    power
                }
            }));
        }
        powers
    }
}
