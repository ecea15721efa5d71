//! The three reject options (Lotte 2008, §5.3), each reduced to one control score per window.
//!
//! Commands are the classes `0..n_commands`, and rest is the class `n_commands`.

use inion_learn::{
    Progress, Result,
    sample::{self, Sample},
    spectrum::Spectrum,
    validation::{Folds, cross_validate},
};
use inion_math::stats::{argmax, median, percentile};
use serde::{Deserialize, Serialize};

use super::{
    ladder::Ladder,
    recogniser::Recogniser,
    settings::{RejectOption, Settings},
};
use inion_sdk::self_paced::Roc;

const N_FOLDS: usize = 5;

/// What is made of one window.
pub struct Reading {
    /// One for each command.
    pub reliabilities: Vec<f64>,
    pub command: usize,
    /// Higher for control, lower for rest.
    pub control: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RejectModel {
    pub classifiers: Classifiers,
    ladder: Option<Ladder>,
    /// Of windows that were held out of the whole training, the choice of bands included.
    pub roc: Roc,
}

impl RejectModel {
    pub fn train(
        windows: &[Sample<&Spectrum>],
        n_commands: usize,
        settings: &Settings,
        seed: u64,
        progress: Progress,
    ) -> Result<Self> {
        let train = |windows: &[Sample<&Spectrum>], part| {
            Classifiers::train(windows, n_commands, settings, seed, part)
        };
        let folds = Folds::for_tuning(windows, N_FOLDS);
        let held_out = cross_validate(
            windows,
            &folds,
            progress.part(0.0, 0.8),
            |kept, test, part| {
                let classifiers = train(kept, part)?;
                Ok(sample::map(test, |spectrum| classifiers.read(spectrum).1))
            },
        )?;
        let is_control = |sample: &Sample| sample.label.class < n_commands;
        let side = |control: bool| -> Vec<&[f64]> {
            let own = held_out
                .iter()
                .filter(|sample| is_control(sample) == control);
            own.map(|sample| &sample.value[..]).collect()
        };
        let ladder = match settings.option {
            RejectOption::Amtl1 => Some(Ladder::learn(&side(true), &side(false))),
            RejectOption::Amtl2 => Some(Ladder::learn(&side(true), &[])),
            _ => None,
        };
        let scored = |sample: &Sample| (verdict(&ladder, &sample.value).1, is_control(sample));
        Ok(Self {
            classifiers: train(windows, progress.part(0.8, 1.0))?,
            roc: Roc::new(&held_out.iter().map(scored).collect::<Vec<_>>()),
            ladder,
        })
    }

    pub fn read(&self, spectrum: &Spectrum) -> Reading {
        let (reliabilities, evidence) = self.classifiers.read(spectrum);
        let (command, control) = verdict(&self.ladder, &evidence);
        Reading {
            reliabilities,
            command,
            control,
        }
    }
}

/// The command and its control score.
fn verdict(ladder: &Option<Ladder>, evidence: &[f64]) -> (usize, f64) {
    let levels = ladder.as_ref().map(|ladder| ladder.levels(evidence));
    let scores = levels.as_deref().unwrap_or(evidence);
    let command = argmax(scores);
    (command, scores[command])
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Classifiers {
    n_commands: usize,
    /// Of the commands, and of rest too when that is a class.
    pub recogniser: Recogniser,
    /// The specialised classifier of control against rest.
    pub gate: Option<Recogniser>,
    /// The median and the spread of the evidence on the training windows of rest, or on all if there
    /// is no rest. Taking them out lets a threshold found with the folds' classifiers hold for the
    /// final one.
    centre: f64,
    spread: f64,
}

impl Classifiers {
    fn train(
        windows: &[Sample<&Spectrum>],
        n_commands: usize,
        settings: &Settings,
        seed: u64,
        progress: Progress,
    ) -> Result<Self> {
        let n_classes = n_commands + usize::from(settings.option == RejectOption::Class);
        let mut own = windows.to_vec();
        own.retain(|window| window.label.class < n_classes);
        let recogniser = Recogniser::train(&own, n_classes, settings, seed, progress.nth(0, 2))?;
        let gate = (settings.option == RejectOption::Specialised).then(|| {
            let mut sides = windows.to_vec();
            for Sample { label, .. } in &mut sides {
                label.class = usize::from(label.class == n_commands);
            }
            Recogniser::train(&sides, 2, settings, seed, progress.nth(1, 2))
        });
        let unscaled = Self {
            n_commands,
            recogniser,
            gate: gate.transpose()?,
            centre: 0.0,
            spread: 1.0,
        };
        let best = |window: &Sample<&Spectrum>| verdict(&None, &unscaled.read(window.value).1).1;
        let is_rest = |window: &&Sample<&Spectrum>| window.label.class == n_commands;
        let scores: Vec<f64> = match windows.iter().any(|window| is_rest(&window)) {
            true => windows.iter().filter(is_rest).map(best).collect(),
            false => windows.iter().map(best).collect(),
        };
        Ok(Self {
            centre: median(&scores),
            spread: (percentile(&scores, 90.0) - percentile(&scores, 10.0)).max(1e-9),
            ..unscaled
        })
    }

    /// Each command's reliability, and the evidence that it was meant.
    fn read(&self, spectrum: &Spectrum) -> (Vec<f64>, Vec<f64>) {
        let mut reliabilities = self.recogniser.reliabilities(spectrum);
        let rest = reliabilities.split_off(self.n_commands).pop();
        let against = match &self.gate {
            // The gate alone sets the best command's evidence.
            Some(gate) => {
                let sides = gate.reliabilities(spectrum);
                reliabilities[argmax(&reliabilities)] - (sides[0] - sides[1])
            }
            None => rest.unwrap_or(0.0),
        };
        let scaled = |reliability: &f64| (reliability - against - self.centre) / self.spread;
        let evidence = reliabilities.iter().map(scaled).collect();
        (reliabilities, evidence)
    }
}
