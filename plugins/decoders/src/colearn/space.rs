//! From a stretch of signal to its average epoch, in components fitted on the references.

use inion_math::{
    Matrix,
    covariance::{centre, shrink, signal_matrix},
    kernel::{add_scaled, congruence, gram, product},
    spd::euclidean_mean,
    spectrum::Welch,
    stats::argmax,
};
use inion_sdk::Setup;

use super::ica;
use super::settings::{Average, Compared, Settings};

/// ICA sees at most this many samples, so that a refit stays quick.
const ICA_SAMPLES: usize = 4000;
/// A bin is in the band when the references have this share of their peak power there (−23 dB).
const IN_BAND: f64 = 0.005;
const MIN_BINS: usize = 5;

/// Cuts signal into epochs.
#[derive(Clone, Copy)]
pub struct Cutter {
    n_channels: usize,
    epoch_len: usize,
    n_epochs: usize,
}

impl Cutter {
    pub fn new(settings: &Settings, setup: &Setup) -> Self {
        Self {
            n_channels: setup.channels().len(),
            epoch_len: (setup.samples(settings.epoch_s) as usize).max(2),
            n_epochs: settings.epochs,
        }
    }

    /// Centred epochs (channels × samples), spread evenly. A long stretch gets more of them, so
    /// that none of it is skipped; one shorter than an epoch is padded with zeros.
    pub fn epochs(&self, samples: &[f32]) -> Vec<Matrix> {
        let n_samples = samples.len() / self.n_channels;
        let len = self.epoch_len.min(n_samples);
        let count = self.n_epochs.max(n_samples.div_ceil(self.epoch_len));
        let epoch = |index: usize| {
            let start = index * (n_samples - len) / (count - 1).max(1);
            let own = &samples[start * self.n_channels..][..len * self.n_channels];
            let mut epoch = signal_matrix(own, self.n_channels);
            centre(&mut epoch);
            epoch.resize_horizontally(self.epoch_len, 0.0)
        };
        (0..count).map(epoch).collect()
    }
}

pub fn covariance(epoch: &Matrix) -> Matrix {
    gram(epoch) / epoch.ncols() as f64
}

fn mean_covariance(epochs: &[Matrix]) -> Matrix {
    euclidean_mean(&epochs.iter().map(covariance).collect::<Vec<_>>())
}

fn mean_waveform(epochs: &[Matrix]) -> Matrix {
    epochs.iter().sum::<Matrix>() / epochs.len() as f64
}

fn rows(matrix: &Matrix) -> Vec<Vec<f64>> {
    (matrix.row_iter().map(|row| row.iter().copied().collect())).collect()
}

pub struct Space {
    cutter: Cutter,
    settings: Settings,
    /// Dimensions × channels. Both covariance distances are blind to any further mixing, so an ICA
    /// rotation would not change them.
    principal: Matrix,
    /// Components × channels.
    unmixing: Matrix,
    welch: Welch,
    /// The bins of the band that the filter before this stage lets through.
    band: Vec<usize>,
}

impl Space {
    pub fn fit(references: &[&[f32]], settings: &Settings, setup: &Setup) -> Self {
        let cutter = Cutter::new(settings, setup);
        let n_channels = cutter.n_channels;
        let n_samples = references.iter().map(|one| one.len()).sum::<usize>() / n_channels;
        let every = || references.iter().flat_map(|one| one.chunks(n_channels));
        let thinned = every().step_by(n_samples.div_ceil(ICA_SAMPLES).max(1));
        let mut signal = signal_matrix(&thinned.collect::<Vec<_>>().concat(), n_channels);
        centre(&mut signal);
        let of_reference = |samples: &&[f32]| mean_covariance(&cutter.epochs(samples));
        let pooled = euclidean_mean(&references.iter().map(of_reference).collect::<Vec<_>>());
        let mut space = Self {
            principal: ica::principal(&pooled, settings.dimensions).0,
            unmixing: ica::unmixing(&signal, settings.components, setup.seed),
            welch: Welch::new(cutter.epoch_len, setup.rate_hz),
            settings: settings.clone(),
            band: Vec::new(),
            cutter,
        };
        let mut power = vec![0.0; cutter.epoch_len / 2 + 1];
        for samples in references {
            for spectrum in space.spectra(&cutter.epochs(samples)) {
                add_scaled(&mut power, 1.0, &spectrum);
            }
        }
        let peak = argmax(&power);
        let inside = |&bin: &usize| {
            power[bin] >= IN_BAND * power[peak] || bin.abs_diff(peak) <= MIN_BINS / 2
        };
        space.band = (0..power.len()).filter(inside).collect();
        space
    }

    /// For each component, the sum of the epochs' spectra.
    fn spectra(&self, epochs: &[Matrix]) -> Vec<Vec<f64>> {
        let mut sums = vec![vec![0.0; self.cutter.epoch_len / 2 + 1]; self.unmixing.nrows()];
        for epoch in epochs {
            for (sum, series) in sums.iter_mut().zip(rows(&product(&self.unmixing, epoch))) {
                add_scaled(sum, 1.0, &self.welch.density(&series));
            }
        }
        sums
    }

    fn average_epochs(&self, samples: &[f32]) -> Vec<Matrix> {
        let epochs = self.cutter.epochs(samples);
        match self.settings.average {
            Average::Power => epochs,
            Average::Waveform => vec![mean_waveform(&epochs)],
        }
    }

    /// The average epoch's covariance, over the principal components.
    pub fn covariance(&self, samples: &[f32]) -> Matrix {
        let covariance = mean_covariance(&self.average_epochs(samples));
        shrink(
            congruence(&self.principal, &covariance),
            self.settings.shrinkage,
        )
    }

    /// The average epoch's spectrum or waveform, for each independent component.
    pub fn components(&self, samples: &[f32]) -> Vec<Vec<f64>> {
        let epochs = self.average_epochs(samples);
        match self.settings.spearman {
            Compared::Waveforms => rows(&product(&self.unmixing, &mean_waveform(&epochs))),
            Compared::Spectra => {
                let in_band = |all: &Vec<f64>| self.band.iter().map(|&bin| all[bin]).collect();
                self.spectra(&epochs).iter().map(in_band).collect()
            }
        }
    }
}
