//! Fitting a model to the gathered epochs, and finding out how far to trust it.

use inion_math::{
    Matrix,
    score::auc,
    stats::{by_class, grouped_folds, mean, percentile, pick, variance},
};
use inion_sdk::{Result, progress};
use serde::{Deserialize, Serialize};

use super::{Settings, model::Model};

const N_FOLDS: usize = 5;
const MIN_EPOCHS_PER_CLASS: usize = 5;

pub struct Labelled {
    /// Channels × bins.
    pub epoch: Matrix,
    pub class: usize,
    pub group: u32,
    pub peak_uv: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fitted {
    model: Model,
    /// The log likelihood ratio is slope·(margin − middle).
    slope: f64,
    middle: f64,
    pub cv_auc: Option<f64>,
    pub n_epochs: [usize; 2],
    pub n_rejected: usize,
}

impl Fitted {
    pub fn new(examples: &[Labelled], settings: &Settings, classes: &[String]) -> Result<Self> {
        // One noisy channel must not leave nothing to learn from, so at most a third is rejected.
        let peaks: Vec<f64> = examples.iter().map(|one| one.peak_uv).collect();
        let limit_uv = settings.limit_uv.max(percentile(&peaks, 200.0 / 3.0));
        let kept: Vec<&Labelled> = examples
            .iter()
            .filter(|one| one.peak_uv <= limit_uv)
            .collect();
        let n_epochs = [0, 1].map(|class| kept.iter().filter(|one| one.class == class).count());
        if let Some(class) = n_epochs
            .iter()
            .position(|&count| count < MIN_EPOCHS_PER_CLASS)
        {
            return Err(format!(
                "{} has {} clean epochs and needs {MIN_EPOCHS_PER_CLASS}; repeat the calibration",
                classes[class], n_epochs[class]
            ));
        }
        let epochs: Vec<&Matrix> = kept.iter().map(|one| &one.epoch).collect();
        let labels: Vec<usize> = kept.iter().map(|one| one.class).collect();
        let fit = |epochs: &[&Matrix], labels: &[usize]| {
            Model::fit(epochs, labels, settings.method, settings.n_filters())
        };
        let mut held_out: Vec<(f64, bool)> = Vec::new();
        for (number, fold) in grouped_folds(&labels, &stretches(&kept), N_FOLDS)
            .iter()
            .enumerate()
        {
            if !progress(number as f32 / (N_FOLDS + 1) as f32, "cross-validating") {
                return Err("the fit was cancelled".into());
            }
            // A fold that holds all of one class cannot be judged by the others.
            if let Ok(model) = fit(&pick(&epochs, &fold.train), &pick(&labels, &fold.train)) {
                let score = |&at: &usize| (model.margin(epochs[at]), labels[at] == 1);
                held_out.extend(fold.test.iter().map(score));
            }
        }
        let (slope, middle) = calibrate(&held_out).unwrap_or((1.0, 0.0));
        Ok(Self {
            model: fit(&epochs, &labels)?,
            slope,
            middle,
            cv_auc: auc(&held_out),
            n_epochs,
            n_rejected: examples.len() - kept.len(),
        })
    }

    /// ln(p(epoch | second class)/p(epoch | first class)).
    pub fn evidence(&self, epoch: &Matrix) -> f64 {
        self.slope * (self.model.margin(epoch) - self.middle)
    }
}

/// Numbers each example by the fifth of the calibration in which its group began. Neighbouring
/// epochs overlap, so folds must be stretches of time.
fn stretches(examples: &[&Labelled]) -> Vec<u32> {
    let groups = examples.chunk_by(|one, next| one.group == next.group);
    groups.fold(Vec::new(), |mut numbers, group| {
        let number = numbers.len() * N_FOLDS / examples.len();
        numbers.resize(numbers.len() + group.len(), number as u32);
        numbers
    })
}

/// Fits two Gaussians of one variance to held-out margins. An LDA is too sure of itself on new
/// epochs, and a speller that added up its raw margins would stop too soon.
fn calibrate(held_out: &[(f64, bool)]) -> Option<(f64, f64)> {
    let (margins, labels): (Vec<f64>, Vec<usize>) = (held_out.iter())
        .map(|&(margin, second)| (margin, usize::from(second)))
        .unzip();
    let classes = by_class(&margins, &labels, 2).ok()?;
    let (first, second) = (mean(&classes[0]), mean(&classes[1]));
    let spread = (variance(&classes[0]) + variance(&classes[1])) / 2.0;
    // The floor keeps the order of the epochs when the calibration shows nothing.
    let slope = ((second - first) / spread.max(1e-12)).clamp(1e-3, 1.0);
    Some((slope, (first + second) / 2.0))
}
