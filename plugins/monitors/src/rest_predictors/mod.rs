//! Predictors of BCI performance from resting EEG (Benaroch 2021, §6.2 and §6.3).

mod laplacian;
mod peaks;
#[cfg(test)]
mod tests;

use inion_math::{
    filter::{Filter, Sos},
    spectrum::{Welch, band_power},
    stats::{mean, median, variance},
};
use inion_sdk::{
    Content, Description, Epochs, EventKind, Input, Output, Plugin,
    PortKind::{Events, Signal},
    Result, Row, Series, Setup, State, channel_samples, decode, encode, params,
    text::cell,
};

use crate::valid_trials::ValidTrials;
use inion_sdk::labels::{EYES_CLOSED, EYES_OPEN, REST_EPOCH_S};

use self::{laplacian::Laplacian, peaks::SpectrumFit};

const EPOCH_STEP_S: f64 = 7.0;
const FITTED_HZ: std::ops::RangeInclusive<f64> = 2.0..=30.0;

/// The top stops short of 50 Hz, or gamma would measure the mains.
const BANDS: [(&str, f64, f64); 4] = [
    ("theta_share", 4.0, 8.0),
    ("alpha_share", 8.0, 13.0),
    ("beta_share", 13.0, 30.0),
    ("gamma_share", 30.0, 48.0),
];

params! {
    pub struct Settings {
        /// The centres of the Laplacians whose results are averaged.
        sites: Vec<String> = vec!["C3".into(), "C4".into()];
        /// Leave out an epoch whose range exceeds the median epoch's by this factor.
        reject_factor: f64 = 2.0, 1.0..=1000.0;
    }
}

/// Named figures of one rest, without their `_open` or `_closed`.
type Figures = Vec<(String, f64)>;

/// At each frequency, the spectrum and its floor in dB.
type Curves = Vec<(f64, [f64; 2])>;

/// Ten seconds at one site.
struct EpochSpectrum {
    range_uv: f64,
    density: Vec<f64>,
}

pub struct RestPredictors {
    reject_factor: f64,
    setup: Setup,
    laplacians: Vec<Laplacian>,
    high_pass: Sos,
    welch: Welch,
    /// Tagged with whether the eyes were closed.
    epochs: Epochs<bool>,
    valid_trials: ValidTrials,
    closed: bool,
    /// Unbroken signal that is not yet in an epoch, and where it ends.
    stretch: (Vec<f32>, u64),
    /// The open run's epochs, for each site.
    pieces: Vec<Vec<EpochSpectrum>>,
    /// With open eyes, then with closed eyes.
    figures: [Figures; 2],
    curves: [Vec<Series>; 2],
    stale: bool,
}

impl Plugin for RestPredictors {
    type Params = Settings;

    fn describe() -> Description {
        let about = "The SMR predictor and band ratios of resting EEG";
        Description::monitor("rest-predictors", about).inputs(&[Signal, Events])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        if settings.sites.is_empty() || setup.rate_hz < 100.0 {
            return Err("the predictors need at least one site, and 100 samples a second".into());
        }
        let laplacians = (settings.sites.iter()).map(|site| Laplacian::around(site, setup));
        Ok(Self {
            laplacians: (laplacians.collect::<Result<_>>())
                .map_err(|error| format!("{error}; choose among them with `sites`"))?,
            reject_factor: settings.reject_factor,
            high_pass: Sos::butterworth(4, Some(1.0), None, setup.rate_hz)?,
            welch: Welch::new(setup.samples(2.0) as usize, setup.rate_hz),
            epochs: Epochs::with_channels(setup, settings.sites.len()),
            valid_trials: ValidTrials::new(setup),
            closed: false,
            stretch: (Vec::new(), 0),
            pieces: settings.sites.iter().map(|_| Vec::new()).collect(),
            figures: Default::default(),
            curves: Default::default(),
            stale: true,
            setup: setup.clone(),
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let samples = input.signal().chunks_exact(self.setup.channels().len());
        let sites: Vec<f32> = samples
            .flat_map(|sample| self.laplacians.iter().map(|site| site.of(sample)))
            .collect();
        self.epochs.push(input, &sites);
        for event in self.valid_trials.events(input) {
            match &event {
                EventKind::Trial(trial) if [EYES_OPEN, EYES_CLOSED].contains(&&*trial.class) => {
                    self.epochs.want(trial.span, trial.class == EYES_CLOSED);
                    self.gather(output);
                }
                EventKind::RunEnd(_) => self.end_rest(output),
                _ => {}
            }
        }
        self.gather(output);
        if self.stale && !input.catching_up {
            self.stale = false;
            self.show(output);
        }
        Ok(())
    }

    fn save(&self) -> State {
        encode(1, &(&self.figures, &self.curves))
    }

    fn restore(&mut self, state: &State) -> Result {
        (self.figures, self.curves) = decode(1, state)?;
        self.stale = true;
        Ok(())
    }
}

impl RestPredictors {
    /// Joins adjoining trials, and cuts them into epochs of ten seconds that overlap by three.
    fn gather(&mut self, output: &mut Output) {
        let n_sites = self.laplacians.len();
        let n_values = |seconds: f64| (seconds * self.setup.rate_hz).round() as usize * n_sites;
        let (epoch_len, step_len) = (n_values(REST_EPOCH_S), n_values(EPOCH_STEP_S));
        for trial in self.epochs.take().into_iter().filter(|trial| !trial.broken) {
            if self.closed != trial.tag {
                self.end_rest(output);
                self.closed = trial.tag;
            }
            let (stretch, end) = &mut self.stretch;
            if std::mem::replace(end, trial.span.end) != trial.span.start {
                stretch.clear();
            }
            stretch.extend(trial.samples);
            while stretch.len() >= epoch_len {
                let mut epoch = stretch[..epoch_len].to_vec();
                stretch.drain(..step_len);
                Filter::new(&self.high_pass, n_sites).apply(&mut epoch);
                for (site, pieces) in self.pieces.iter_mut().enumerate() {
                    let signal = channel_samples(&epoch, site, n_sites);
                    let top = signal.iter().copied().fold(f64::MIN, f64::max);
                    pieces.push(EpochSpectrum {
                        range_uv: top - signal.iter().copied().fold(f64::MAX, f64::min),
                        density: self.welch.density(&signal),
                    });
                }
            }
        }
    }

    fn end_rest(&mut self, output: &mut Output) {
        self.stretch.0.clear();
        let all: Vec<Vec<EpochSpectrum>> = self.pieces.iter_mut().map(std::mem::take).collect();
        if all.iter().all(Vec::is_empty) {
            return;
        }
        let eyes = usize::from(self.closed);
        let sites: Vec<_> = all.iter().filter_map(|site| self.analyse(site)).collect();
        if sites.len() < all.len() {
            return output.alarm(
                true,
                "a site was flat during the rest: mend it and repeat the run",
            );
        }
        let over_sites = |index: usize| -> Vec<f64> {
            sites.iter().map(|(figures, _)| figures[index].1).collect()
        };
        let names = sites[0].0.iter().enumerate();
        self.figures[eyes] = names
            .map(|(index, (name, _))| (name.clone(), mean(&over_sites(index))))
            .collect();
        let condition = ["open", "closed"][eyes];
        self.curves[eyes] = (0..2)
            .map(|curve| {
                let n_sites = sites.len() as f64;
                let points = sites[0].1.iter().enumerate().map(|(bin, point)| {
                    let sum: f64 = sites.iter().map(|(_, points)| points[bin].1[curve]).sum();
                    (point.0, sum / n_sites)
                });
                Series::new(&format!("{} {condition}", ["eyes", "floor"][curve]), points)
            })
            .collect();
        for (name, value) in &self.figures[eyes] {
            output.metric(&format!("{name}_{condition}"), *value);
        }
        if let Some(value) = self.rsp() {
            output.metric("rsp", value);
        }
        self.stale = true;
    }

    /// One site's results; none if it is flat.
    fn analyse(&self, pieces: &[EpochSpectrum]) -> Option<(Figures, Curves)> {
        let ranges: Vec<f64> = pieces.iter().map(|piece| piece.range_uv).collect();
        let limit_uv = self.reject_factor * median(&ranges);
        let kept: Vec<&EpochSpectrum> = (pieces.iter())
            .filter(|piece| piece.range_uv > 1e-12 && piece.range_uv <= limit_uv)
            .collect();
        let over_epochs = |bin: usize| kept.iter().map(|piece| piece.density[bin]).sum::<f64>();
        let density: Vec<f64> = (0..kept.first()?.density.len())
            .map(|bin| over_epochs(bin) / kept.len() as f64)
            .collect();
        let step_hz = self.welch.step_hz();
        let decibels = |density: &[f64]| -> Vec<(f64, f64)> {
            let bins = density.iter().enumerate();
            bins.map(|(bin, power)| (bin as f64 * step_hz, 10.0 * power.max(1e-30).log10()))
                .filter(|(frequency_hz, _)| FITTED_HZ.contains(frequency_hz))
                .collect()
        };
        let read = |model: &SpectrumFit| {
            [
                model.height_db(5.0, 15.0),
                model.height_db(15.0, 30.0),
                model.exponent(),
            ]
        };
        let spectrum = decibels(&density);
        let model = SpectrumFit::fit(&spectrum);
        let by_epoch: Vec<[f64; 3]> = (kept.iter())
            .map(|piece| read(&SpectrumFit::fit(&decibels(&piece.density))))
            .collect();

        let mut figures = Figures::new();
        for (index, name) in ["smr_db", "beta_db", "exponent"].into_iter().enumerate() {
            let values: Vec<f64> = by_epoch.iter().map(|epoch| epoch[index]).collect();
            figures.push((name.into(), read(&model)[index]));
            figures.push((format!("{name}_variance"), variance(&values)));
        }
        // In dB, a power law is the limit of λ at 0, so its slope says what λ cannot.
        let fall_db = model.floor_db(2.0) - model.floor_db(20.0);
        figures.push(("floor_db_per_decade".into(), fall_db));
        let powers =
            BANDS.map(|(_, low_hz, high_hz)| band_power(&density, step_hz, low_hz, high_hz));
        let total: f64 = powers.iter().sum();
        figures
            .extend((BANDS.iter().zip(powers)).map(|(band, power)| (band.0.into(), power / total)));
        let [theta, alpha, beta, gamma] = powers;
        figures.push(("alpha_theta_ratio".into(), alpha / theta));
        figures.push(("pp_factor".into(), (alpha + beta) / (theta + gamma)));
        figures.push(("clean_epochs".into(), kept.len() as f64));
        let curves = (spectrum.iter()).map(|&(hz, db)| (hz, [db, model.floor_db(hz)]));
        Some((figures, curves.collect()))
    }

    fn figure(&self, eyes: usize, name: &str) -> Option<f64> {
        let mut figures = self.figures[eyes].iter();
        Some(figures.find(|figure| figure.0 == name)?.1)
    }

    /// RSP = (α_open + α_closed)/(θ_open + β_open + β_closed) (Kwon et al. 2020).
    fn rsp(&self) -> Option<f64> {
        let both = |name| Some(self.figure(0, name)? + self.figure(1, name)?);
        Some(both("alpha_share")? / (self.figure(0, "theta_share")? + both("beta_share")?))
    }

    fn show(&self, output: &mut Output) {
        let formulas: Vec<&str> = (self.laplacians.iter())
            .map(|site| site.formula.as_str())
            .collect();
        output.condition(true, formulas.join("; "));
        let Some(names) = self.figures.iter().find(|figures| !figures.is_empty()) else {
            return;
        };
        let cell = |value| cell(value, |value| format!("{value:.2}"));
        let row = |(name, _): &(String, f64)| {
            let [open, closed] = [0, 1].map(|eyes| cell(self.figure(eyes, name)));
            Row::new(vec![name.replace('_', " "), open, closed])
        };
        let mut rows: Vec<Row> = names.iter().map(row).collect();
        rows.push(Row::of(&[&"rsp (both)", &cell(self.rsp()), &""]));
        let columns = ["predictor", "eyes open", "eyes closed"];
        output.panel("Resting predictors", Content::table(&columns, rows, None));
        output.panel(
            "Resting spectrum",
            Content::plot("Hz", "dB", self.curves.concat()),
        );
    }
}
