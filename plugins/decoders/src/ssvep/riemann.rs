//! The trained decoder: the nearest class mean of narrow-band covariances (Kalunga et al. 2016),
//! after spatial filters of our own.

use inion_learn::{Sample, sample};
use inion_math::{
    Matrix, covariance,
    kernel::congruence,
    mdm::{self, Mdm},
    spd::{generalised_eigh, riemannian_mean},
};
use inion_sdk::{
    FilterBank, Input, Result, Setup, State, decode,
    decoder::{Config, Cut, Method, Progress, Saved, Trial, Window, samples},
    flicker::{Target, target_bank},
    params,
};

params! {
    pub struct Settings {
        /// The signal behind each decision.
        window_s: f64 = 3.0, 0.5..=20.0;
        /// Decisions in each second.
        decisions_per_second: f64 = 4.0, 0.1..=16.0;
        /// Width of the band around each frequency.
        width_hz: f64 = 1.0, 0.1..=3.0;
        /// Bands for each target: 1 is its own frequency, 2 adds twice that.
        harmonics: usize = 2, 1..=4;
        /// Spatial filters learnt for each band; 0 keeps the channels as they are.
        components: usize = 2, 0..=32;
        /// Share by which a covariance is pulled towards the identity.
        shrinkage: f64 = 0.01, 0.0..=1.0;
        /// With more channels than this, those nearest to Oz are used.
        max_channels: usize = 9, 1..=32;
    }
}

/// The spatial filters of all bands, and the class means behind them.
type FiltersAndMeans = (Matrix, Mdm);

pub struct Riemann {
    bank: FilterBank,
    bands: Vec<Target>,
    n_classes: usize,
    n_components: usize,
    shrinkage: f64,
}

fn describe_bands(centres_hz: &[f64]) -> String {
    format!("bands at {centres_hz:?} Hz")
}

impl Method for Riemann {
    const NAME: &str = "ssvep-riemann";
    const ABOUT: &str = "Learns the SSVEP targets, and rest, from narrow-band covariances";
    const WINDOW_SETTINGS: bool = false;
    type Params = Settings;
    type Measurement = Matrix;
    type Model = FiltersAndMeans;

    fn new(settings: Settings, setup: &Setup, config: &mut Config) -> Result<Self> {
        let (bank, bands) = target_bank(
            setup,
            settings.max_channels,
            settings.width_hz,
            settings.harmonics,
        )?;
        let centres_hz: Vec<f64> = bands.iter().map(|band| band.frequency_hz).collect();
        config.scope.inputs = inion_math::stats::pick(&config.scope.inputs, &bank.chosen);
        config.scope.settings = describe_bands(&centres_hz);
        config.set_window(settings.window_s, settings.decisions_per_second);
        (config.cut, config.saves_trials, config.max_bytes) = (Cut::Whole, true, 200 << 20);
        Ok(Self {
            bank,
            bands,
            n_classes: config.n_classes(),
            n_components: settings.components,
            shrinkage: settings.shrinkage,
        })
    }

    fn push(&mut self, input: &Input) {
        self.bank.push(input);
    }

    fn sizes(&self, window: Window) -> Vec<f64> {
        self.bank.ranges(window.span)
    }

    /// One block for each band. Different bands are uncorrelated, so the rest would be noise.
    /// None for a flat signal.
    fn measure(&mut self, window: Window) -> Option<Matrix> {
        let size = self.bank.chosen.len();
        let mut blocks = Matrix::zeros(self.width(), self.width());
        for (band, samples) in self.bank.get(window.span)?.into_iter().enumerate() {
            let block = covariance::sample(samples, size);
            if !block.trace().is_normal() {
                return None;
            }
            blocks
                .view_mut((band * size, band * size), (size, size))
                .copy_from(&covariance::shrink(block, self.shrinkage));
        }
        Some(blocks)
    }

    fn fit(&self, trials: &[Trial<Matrix>], _: Progress) -> Result<FiltersAndMeans> {
        let trials = samples(trials);
        let filters = self.spatial_filters(&trials);
        let (filtered, labels) =
            sample::columns(&sample::map(&trials, |all| congruence(&filters, all)));
        Ok((filters, Mdm::fit(&filtered, &labels, self.n_classes)?))
    }

    fn scores(&self, (filters, means): &FiltersAndMeans, covariance: &Matrix) -> Vec<f64> {
        mdm::scores(&means.distances(&congruence(filters, covariance)))
    }

    fn upgrade(&self, state: &State, saved: &mut Saved<FiltersAndMeans, Matrix>) -> Result {
        let (centres_hz, covariances, labels): (Vec<f64>, Vec<Matrix>, Vec<usize>);
        let scope = &mut saved.scope;
        (
            scope.classes,
            scope.inputs,
            centres_hz,
            covariances,
            labels,
            saved.model,
        ) = decode(1, state)?;
        scope.settings = describe_bands(&centres_hz);
        let trials = labels.into_iter().zip(covariances);
        saved.trials = trials
            .map(|(class, one)| Trial::new(class, [one]))
            .collect();
        Ok(())
    }
}

impl Riemann {
    fn width(&self) -> usize {
        self.bands.len() * self.bank.chosen.len()
    }

    /// In each band, the mixes of channels whose power rises most while its target is looked at.
    /// A response has an amplitude and a phase on each channel, so two hold all of it; any more
    /// would only add their noise to the distances.
    fn spatial_filters(&self, trials: &[Sample<&Matrix>]) -> Matrix {
        let (size, width) = (self.bank.chosen.len(), self.width());
        if self.n_components == 0 {
            return Matrix::identity(width, width);
        }
        let count = self.n_components.min(size);
        let mut filters = Matrix::zeros(count * self.bands.len(), width);
        for (index, band) in self.bands.iter().enumerate() {
            let mean = |is_looked_at: bool| {
                let blocks = trials
                    .iter()
                    .filter(|trial| (trial.label.class == band.class) == is_looked_at)
                    .map(|trial| {
                        trial
                            .value
                            .view((index * size, index * size), (size, size))
                            .into()
                    });
                riemannian_mean(&blocks.collect::<Vec<_>>())
            };
            let vectors = generalised_eigh(&mean(true), &mean(false)).vectors;
            filters
                .view_mut((index * count, index * size), (count, size))
                .tr_copy_from(&vectors.columns(size - count, count));
        }
        filters
    }
}
