//! The operator's view of how far each target stands out of the spectrum.

use inion_math::{kernel::add_scaled, spectrum::Welch, stats::mean};
use inion_sdk::{Content, Decision, Mood, Output, Plot, Row, Series, Setup};

use inion_sdk::flicker::Target;

/// How many bins away the noise is measured. A Hann window spreads a sine over two on each side.
const NEIGHBOURS: std::ops::RangeInclusive<usize> = 3..=7;
const BAR_CELLS: f64 = 12.0;

/// 10·log₁₀ of the density in a bin over the mean density of its neighbours on both sides.
pub fn snr_db(density: &[f64], bin: usize) -> Option<f64> {
    let neighbours: Vec<f64> = NEIGHBOURS
        .flat_map(|away| [bin.checked_sub(away), Some(bin + away)])
        .filter_map(|index| density.get(index?).copied())
        .collect();
    Some(10.0 * (density.get(bin)? / mean(&neighbours)).log10()).filter(|db| db.is_finite())
}

pub struct Meter {
    targets: Vec<(Target, String)>,
    welch: Welch,
    high_hz: f64,
    /// Samples between two updates.
    pace: u64,
    last: u64,
}

impl Meter {
    pub fn new(setup: &Setup, targets: &[Target], window: usize, high_hz: f64) -> Self {
        let named = |target: &Target| (*target, setup.classes[target.class].clone());
        Self {
            targets: targets.iter().map(named).collect(),
            welch: Welch::new(window, setup.rate_hz),
            high_hz,
            pace: setup.samples(0.5).max(1),
            last: 0,
        }
    }

    /// Whether the window that ends here is to be shown.
    pub fn is_due(&mut self, end: u64) -> bool {
        let tick = end / self.pace;
        std::mem::replace(&mut self.last, tick) != tick
    }

    /// The mean density of the channels.
    fn density(&self, samples: &[f32], n_channels: usize) -> Vec<f64> {
        let mut sum = Vec::new();
        for channel in 0..n_channels {
            let own = samples.iter().skip(channel).step_by(n_channels);
            let density = (self.welch).density(&own.map(|&x| f64::from(x)).collect::<Vec<_>>());
            sum.resize(density.len(), 0.0);
            add_scaled(&mut sum, 1.0 / n_channels as f64, &density);
        }
        sum
    }

    pub fn show(&self, window: &[f32], n_channels: usize, now: &Decision, output: &mut Output) {
        let density = self.density(window, n_channels);
        let step_hz = self.welch.step_hz();
        let snr = |hz: f64| {
            let db = snr_db(&density, (hz / step_hz).round() as usize);
            db.filter(|_| hz <= self.high_hz)
                .map_or("-".into(), |db| format!("{db:+.1} dB"))
        };
        let row = |(target, name): &(Target, String)| {
            let weight = now.weights.get(target.class).copied().unwrap_or(0.0);
            let chosen = now.class == Some(target.class as u32);
            let cells = vec![
                format!("{} {name}", if chosen { '>' } else { ' ' }),
                snr(target.frequency_hz),
                snr(2.0 * target.frequency_hz),
                format!(
                    "{weight:.2} {:<12}",
                    "#".repeat((weight * BAR_CELLS).round() as usize)
                ),
            ];
            Row::new(cells).mood(if chosen { Mood::Good } else { Mood::Plain })
        };
        let rows = self.targets.iter().map(row).collect();
        let columns = ["target", "SNR", "at twice", "weight"];
        output.panel("Signal to noise", Content::table(&columns, rows, None));

        let frequencies = self.targets.iter().map(|(target, _)| target.frequency_hz);
        let top_hz = (2.0 * frequencies.fold(0.0, f64::max) + 4.0).min(self.high_hz);
        let points = (density.iter().enumerate())
            .map(|(bin, power)| (bin as f64 * step_hz, 10.0 * power.log10()))
            .filter(|(hz, _)| (5.0..=top_hz).contains(hz));
        let plot = Plot {
            x_label: "Hz".into(),
            y_label: "dB".into(),
            series: vec![Series::new("occipital", points)],
        };
        output.panel("Spectrum", Content::Plot(plot));
    }
}
