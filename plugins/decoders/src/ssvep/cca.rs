//! The decoders that need no training.

use inion_math::{filter::Sos, stats::argmax};
use inion_sdk::{
    Cadence, Decision, Description, Epochs, EventKind, FilterBank, Input, Output, Plugin,
    PortKind::{Decisions, Panel, Signal},
    Result, Role, Setup, Span,
    flicker::{MAINS_HZ, Target, highest_hz, occipital, targets},
    params,
};

use super::{
    correlation::{Basis, band_weight},
    snr::Meter,
};

/// Sub-band n begins at n times this, less the guard (design M3 of Chen et al. 2015).
const BAND_STEP_HZ: f64 = 8.0;
const GUARD_HZ: f64 = 2.0;
const NOTCH_QUALITY: f64 = 30.0;

params! {
    pub struct Settings {
        /// The signal behind each decision.
        window_s: f64 = 3.0, 0.5..=20.0;
        /// Decisions in each second.
        decisions_per_second: f64 = 4.0, 0.1..=16.0;
        /// Multiples of each target's frequency to look for, its own included.
        harmonics: usize = 5, 1..=10;
        /// Sub-bands; 1 gives plain CCA.
        bands: usize = 5, 1..=10;
        /// Upper edge of every sub-band. It is lowered to suit the sampling rate.
        high_hz: f64 = 90.0, 20.0..=500.0;
        /// Mains frequencies to remove, unless a target lies there.
        mains_hz: Vec<f64> = MAINS_HZ.into();
        /// The best score must be this many times the mean of the others, or the output is rest.
        rest_ratio: f64 = 2.0, 1.0..=100.0;
        /// With more channels than this, those nearest to Oz are used.
        max_channels: usize = 9, 1..=64;
    }
}

pub struct FilterBankCca {
    targets: Vec<Target>,
    n_classes: usize,
    rest_ratio: f64,
    /// The frequencies to look for at each target, in cycles per sample.
    harmonics: Vec<Vec<f64>>,
    /// Their waves, as long as a window.
    waves: Vec<Basis>,
    window: u64,
    cadence: Cadence,
    bank: FilterBank,
    /// Keeps no samples: it finds the gaps, and the probes that are due.
    epochs: Epochs<u32>,
    meter: Meter,
    summary: Option<String>,
}

/// The filters of the sub-bands that fit below `high_hz`.
fn sub_bands(
    settings: &Settings,
    targets: &[Target],
    high_hz: f64,
    rate_hz: f64,
) -> Result<Vec<Sos>> {
    let frequencies = || targets.iter().map(|target| target.frequency_hz);
    // Hum is a perfect sine, and 60 Hz is a harmonic of most flickers that a screen can show.
    let mut notches = Sos::default();
    for &mains_hz in &settings.mains_hz {
        if mains_hz < rate_hz / 2.0 && frequencies().all(|hz| (hz - mains_hz).abs() > 1.0) {
            notches = notches.then(Sos::notch(mains_hz, NOTCH_QUALITY, rate_hz)?);
        }
    }
    let step_hz = frequencies().fold(BAND_STEP_HZ, f64::min);
    (1..=settings.bands)
        .map(|band| (band as f64 * step_hz - GUARD_HZ).max(1.0))
        .enumerate()
        .filter(|&(band, low_hz)| band == 0 || low_hz + step_hz < high_hz)
        .map(|(_, low_hz)| Sos::butterworth(4, Some(low_hz), Some(high_hz), rate_hz))
        .map(|band| Ok(notches.clone().then(band?)))
        .collect()
}

fn waves(harmonics: &[Vec<f64>], n_samples: usize) -> Vec<Basis> {
    let of_target = |frequencies: &Vec<f64>| Basis::of_waves(frequencies, n_samples);
    harmonics.iter().map(of_target).collect()
}

impl FilterBankCca {
    /// Σₙ w(n)·ρₙ² for each target.
    fn scores(&self, bands: &[&[f32]], n_samples: usize) -> Vec<f64> {
        let fresh =
            (n_samples != self.waves[0].n_samples()).then(|| waves(&self.harmonics, n_samples));
        let waves = fresh.as_ref().unwrap_or(&self.waves);
        let mut scores = vec![0.0; waves.len()];
        for (band, samples) in bands.iter().enumerate() {
            let signal = Basis::of_signal(samples, self.bank.chosen.len());
            for (score, waves) in scores.iter_mut().zip(waves) {
                *score += band_weight(band) * signal.squared_correlation(waves);
            }
        }
        scores
    }

    /// Each class weighs its score. A class for rest weighs what the best target has to beat.
    fn decide(&self, span: Span, probe: Option<u32>) -> Decision {
        let Some(bands) = (self.bank.get(span)).filter(|_| !self.epochs.history.is_broken(span))
        else {
            return Decision {
                probe,
                ..Decision::unjudged(span)
            };
        };
        let scores = self.scores(&bands, span.len());
        let best = scores[argmax(&scores)];
        let n_others = (scores.len() - 1) as f64;
        let bar = self.rest_ratio * (scores.iter().sum::<f64>() - best) / n_others;
        let mut weights = vec![bar; self.n_classes];
        for (target, score) in self.targets.iter().zip(&scores) {
            weights[target.class] = *score;
        }
        let mut decision = Decision::from_weights(span, weights);
        decision.probe = probe;
        if self.n_classes == scores.len() && probe.is_none() {
            let least_weight = self.rest_ratio / (self.rest_ratio + n_others);
            decision.margin = Some(least_weight - 1.0 / self.n_classes as f64);
            decision.class = decision.class.filter(|_| best >= bar);
        }
        decision
    }
}

impl Plugin for FilterBankCca {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Finds the SSVEP target by filter-bank canonical correlation, without training";
        Description::new(Role::Decoder, "fbcca", about)
            .inputs(&[Signal])
            .outputs(&[Decisions, Panel])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        let targets = targets(setup)?;
        let high_hz = settings.high_hz.min(highest_hz(setup));
        let mut harmonics = Vec::new();
        for &Target { frequency_hz, .. } in &targets {
            if frequency_hz > high_hz {
                return Err(format!(
                    "high_hz is {high_hz}, below the target at {frequency_hz} Hz; raise it"
                ));
            }
            let multiples = (1..=settings.harmonics).map(|number| number as f64 * frequency_hz);
            let usable = multiples.filter(|hz| *hz <= high_hz);
            harmonics.push(usable.map(|hz| hz / setup.rate_hz).collect());
        }
        let designs = sub_bands(&settings, &targets, high_hz, setup.rate_hz)?;
        let chosen = occipital(setup.channels(), settings.max_channels);
        let bank = FilterBank::new(setup, chosen, &designs)?;
        let window = setup.samples(settings.window_s);
        Ok(Self {
            n_classes: setup.classes.len(),
            rest_ratio: settings.rest_ratio,
            waves: waves(&harmonics, window as usize),
            harmonics,
            window,
            cadence: Cadence::new(setup.rate_hz, settings.decisions_per_second),
            epochs: Epochs::with_channels(setup, 0),
            meter: Meter::new(setup, &targets, window as usize, high_hz),
            summary: Some(format!(
                "{} targets, {} channels, {}",
                targets.len(),
                bank.chosen.len(),
                match bank.n_bands() {
                    1 => "1 band".into(),
                    n_bands => format!("{n_bands} bands"),
                }
            )),
            targets,
            bank,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        if let Some(summary) = self.summary.take_if(|_| !input.catching_up) {
            output.condition(true, summary);
        }
        self.bank.push(input);
        self.epochs.push(input, &[]);
        for event in &input.events {
            if let EventKind::Probe(probe) = &event.what {
                self.epochs.want(probe.span, probe.id);
            }
        }
        let probes = self.epochs.take();
        if input.catching_up {
            return Ok(());
        }
        for end in self.cadence.within(input.span) {
            if let Some((span, _)) = self.epochs.history.window(end, self.window) {
                let decision = self.decide(span, None);
                if self.meter.is_due(end)
                    && let Some(bands) = self.bank.get(span)
                {
                    let n_channels = self.bank.chosen.len();
                    self.meter.show(bands[0], n_channels, &decision, output);
                }
                output.decisions.push(decision);
            }
        }
        for probe in probes {
            let answer = self.decide(probe.span, Some(probe.tag));
            output.decisions.push(answer);
        }
        output.decisions.sort_by_key(|decision| decision.span.end);
        Ok(())
    }
}

params! {
    pub struct PlainSettings {
        /// The signal behind each decision.
        window_s: f64 = 3.0, 0.5..=20.0;
        /// Multiples of each target's frequency to look for, its own included.
        harmonics: usize = 3, 1..=10;
        /// The best ρ² must be this many times the mean of the others, or the output is rest.
        rest_ratio: f64 = 2.5, 1.0..=100.0;
    }
}

/// The filter bank with one band.
pub struct Cca(FilterBankCca);

impl Plugin for Cca {
    type Params = PlainSettings;

    fn describe() -> Description {
        Description {
            name: "cca".into(),
            about: "Finds the SSVEP target by canonical correlation, without training".into(),
            ..FilterBankCca::describe()
        }
    }

    fn new(plain: PlainSettings, setup: &Setup) -> Result<Self> {
        let settings = Settings {
            window_s: plain.window_s,
            harmonics: plain.harmonics,
            rest_ratio: plain.rest_ratio,
            bands: 1,
            ..Settings::default()
        };
        FilterBankCca::new(settings, setup).map(Self)
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.0.process(input, output)
    }
}
