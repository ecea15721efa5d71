//! The calibration's windows: fitting to them, and judging the fit on whole blocks.

use inion_math::{
    score::auc,
    stats::{grouped_folds, mean},
};
use inion_sdk::{Content, Result, ScalpMap, progress};
use serde::{Deserialize, Serialize};

use super::{
    Settings,
    bank::Window,
    model::{Labelled, Model},
};

const MAX_FOLDS: usize = 6;
const MIN_WINDOWS_PER_CLASS: usize = 4;
/// Well under the memory that a stage may use.
const MAX_BYTES: usize = 256 << 20;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Validation {
    /// The mean of the two classes' shares of right windows.
    pub accuracy: f64,
    pub auc: f64,
    pub n_folds: usize,
}

#[derive(Default)]
pub struct Calibration {
    examples: Vec<Labelled>,
    /// For each example, how many blocks of its class came before its own.
    pairs: Vec<u32>,
    n_blocks: [u32; 2],
    last_block: Option<(usize, u64)>,
    pub n_artefacts: usize,
    pub n_without_room: usize,
}

impl Calibration {
    /// A block is a stretch of one class within one recording, whatever groups the protocol
    /// names: markers of an outside program make a group of each letter.
    pub fn add(&mut self, window: Window, class: usize, recording: u64) {
        let bytes: usize = window
            .covariances
            .iter()
            .map(|matrix| 8 * matrix.len())
            .sum();
        if bytes * self.examples.len() > MAX_BYTES {
            self.n_without_room += 1;
            return;
        }
        if self.last_block.replace((class, recording)) != Some((class, recording)) {
            self.n_blocks[class] += 1;
        }
        self.pairs.push(self.n_blocks[class] - 1);
        self.examples.push(Labelled { window, class });
    }

    pub fn len(&self) -> usize {
        self.examples.len()
    }

    fn of_class(&self, class: usize) -> impl Iterator<Item = &Window> {
        let own = self.examples.iter().filter(move |one| one.class == class);
        own.map(|one| &one.window)
    }

    pub fn fit(
        &self,
        usage: &[Window],
        settings: &Settings,
        classes: &[String],
    ) -> Result<(Model, Option<Validation>)> {
        for (class, name) in classes.iter().enumerate() {
            let count = self.of_class(class).count();
            if count < MIN_WINDOWS_PER_CLASS {
                return Err(format!(
                    "{name} has {count} clean windows and needs {MIN_WINDOWS_PER_CLASS} \
                     ({} windows were artefacts); check the signal and repeat a block",
                    self.n_artefacts
                ));
            }
        }
        let validation = self.validate(usage, settings)?;
        let all: Vec<&Labelled> = self.examples.iter().collect();
        Ok((Model::fit(&all, usage, settings)?, validation))
    }

    /// Holds out the nth easy block together with the nth hard one. Windows of one block share
    /// its slow drifts, so dividing a block would measure those rather than workload.
    fn validate(&self, usage: &[Window], settings: &Settings) -> Result<Option<Validation>> {
        if self.n_blocks.iter().any(|&count| count < 2) {
            return Ok(None);
        }
        let labels: Vec<usize> = self.examples.iter().map(|one| one.class).collect();
        let folds = grouped_folds(&labels, &self.pairs, MAX_FOLDS);
        let mut scores = Vec::new();
        for (number, fold) in folds.iter().enumerate() {
            if !progress(number as f32 / folds.len() as f32, "cross-validating") {
                return Err("the fit was cancelled".into());
            }
            let train: Vec<&Labelled> = fold.train.iter().map(|&at| &self.examples[at]).collect();
            let model = Model::fit(&train, usage, settings)?;
            let held_out = fold.test.iter().map(|&at| &self.examples[at]);
            scores.extend(held_out.map(|one| (model.odds(&one.window), one.class == 1)));
        }
        let share_right = |high: bool| {
            let own = scores.iter().filter(|score| score.1 == high);
            let right = own.map(|&(odds, _)| f64::from((odds > 0.0) == high));
            mean(&right.collect::<Vec<_>>())
        };
        Ok(auc(&scores).map(|auc| Validation {
            accuracy: (share_right(false) + share_right(true)) / 2.0,
            auc,
            n_folds: folds.len(),
        }))
    }

    /// How each band's power differs between high and low load, in decibels.
    pub fn maps(&self, bands: &[[f64; 2]], channels: &[String]) -> Content {
        let level = |class, band: usize, channel: usize| {
            let powers = self
                .of_class(class)
                .map(|window| window.powers[band][channel]);
            let levels: Vec<f64> = powers
                .map(|power| 10.0 * power.max(1e-12).log10())
                .collect();
            mean(&levels)
        };
        let map = |(band, [low, high]): (usize, &[f64; 2])| ScalpMap {
            name: format!("{low}-{high} Hz"),
            channels: channels.to_vec(),
            values: (0..channels.len())
                .map(|channel| (level(1, band, channel) - level(0, band, channel)) as f32)
                .collect(),
        };
        Content::Maps(bands.iter().enumerate().map(map).collect())
    }
}
