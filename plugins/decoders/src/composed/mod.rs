//! The `composed` decoder: any features with any classifier.

mod features;
pub mod settings;

use inion_learn::{
    Classifier,
    classifier::AnyClassifier,
    mrmr,
    sample::{self, log_shares},
};
use inion_math::stats::pick;
use inion_sdk::{
    Description, FilterBank, Input, PortKind, Result, Setup,
    decoder::{Calibration, Config, Cut, Method, Progress, Trial, Window, samples},
};
use serde::{Deserialize, Serialize};

use crate::{erp::group_by_time, motor::quality};
use features::{AnyExtractor, Measurement};
use settings::{Kind, Settings};

#[derive(Serialize, Deserialize)]
pub struct ComposedModel {
    extractors: Vec<AnyExtractor>,
    /// The features that the classifier gets.
    chosen: Vec<usize>,
    classifier: AnyClassifier,
}

pub struct Composed {
    settings: Settings,
    setup: Setup,
    bank: FilterBank,
    overlap: f64,
}

fn all_features(extractors: &[AnyExtractor], window: &Measurement) -> Vec<f64> {
    extractors
        .iter()
        .flat_map(|extractor| extractor.features(window))
        .collect()
}

impl Method for Composed {
    const NAME: &str = "composed";
    const ABOUT: &str =
        "Any of CSP, FBCSP, tangent, band-power and xDAWN features with any classifier";
    type Params = Settings;
    type Measurement = Measurement;
    type Model = ComposedModel;

    fn describe(description: Description) -> Description {
        description.optional_input("features", PortKind::Features)
    }

    fn new(settings: Settings, setup: &Setup, config: &mut Config) -> Result<Self> {
        let words: Vec<&str> = settings.features.0.iter().map(|kind| kind.word()).collect();
        if words.is_empty() || (1..words.len()).any(|at| words[..at].contains(&words[at])) {
            return Err(
                "features needs one kind or more, each once, such as [csp, band-power]".into(),
            );
        }
        let bands_hz = settings.bands_hz()?;
        config.scope.settings = format!("the features {}", words.join(", "));
        if !bands_hz.is_empty() {
            config.scope.settings += &format!(" in the bands {bands_hz:?}");
        }
        if settings.uses(Kind::Input) {
            if setup.features.is_empty() {
                return Err("features has input, and no earlier stage puts out features; add one such as band-power".into());
            }
            config.scope.inputs.extend(setup.features.iter().cloned());
        }
        // An evoked potential is locked to its stimulus, so a sliding window would mean nothing.
        if settings.uses(Kind::Xdawn) {
            config.scope.settings += &format!(" in {} bins", settings.bins);
            (config.cut, config.decisions_per_second) = (Cut::Whole, 0.0);
        }
        config.max_bytes = 128 << 20;
        Ok(Self {
            bank: FilterBank::band_passes(setup, &bands_hz)?,
            setup: setup.clone(),
            overlap: config.overlap(),
            settings,
        })
    }

    fn push(&mut self, input: &Input) {
        self.bank.push(input);
    }

    fn sizes(&self, window: Window) -> Vec<f64> {
        [window.ranges(), self.bank.ranges(window.span)].concat()
    }

    fn measure(&mut self, window: Window) -> Option<Measurement> {
        Measurement::of(window, &self.bank.get(window.span)?, &self.settings)
    }

    fn select(&mut self, trials: &mut Vec<Trial<Measurement>>) -> Result {
        if self.settings.uses(Kind::Xdawn) {
            group_by_time(trials);
        }
        Ok(())
    }

    fn fit(&self, trials: &[Trial<Measurement>], progress: Progress) -> Result<ComposedModel> {
        let (windows, settings) = (samples(trials), &self.settings);
        let fit = |&kind: &Kind| AnyExtractor::fit(kind, &windows, settings);
        let extractors: Vec<_> = settings.features.0.iter().map(fit).collect::<Result<_>>()?;
        progress.nth(1, 2).report("training the classifier")?;
        let rows = sample::map(&windows, |window| all_features(&extractors, window));
        let chosen: Vec<usize> = match (rows[0].value.len(), settings.max_features()) {
            (count, most) if count <= most => (0..count).collect(),
            (_, most) => {
                let (features, classes) = sample::columns(&rows);
                mrmr::select(&features, &classes, most)
            }
        };
        let rows = sample::map(&rows, |row| pick(row, &chosen));
        let classifier = AnyClassifier::fit(
            &rows,
            self.setup.classes.len(),
            &settings.choice(self.overlap),
        )?;
        Ok(ComposedModel {
            extractors,
            chosen,
            classifier,
        })
    }

    fn scores(&self, model: &ComposedModel, window: &Measurement) -> Vec<f64> {
        let features = pick(&all_features(&model.extractors, window), &model.chosen);
        let scores = model.classifier.scores(&features);
        match model.classifier {
            // A rule's fulfilment falls without bound, so one wild window could outvote a trial.
            AnyClassifier::Fuzzy(_) => log_shares(&scores),
            _ => scores,
        }
    }

    fn conclude(
        &mut self,
        model: &mut ComposedModel,
        calibration: &mut Calibration<Measurement>,
    ) -> Result {
        let csp = model
            .extractors
            .iter()
            .find_map(|extractor| match extractor {
                AnyExtractor::Csp(csp) => Some(csp.clone()),
                _ => None,
            });
        let windows = samples(calibration.trials);
        let covariances = sample::map(&windows, |window| &window.covariance);
        quality::inspect(&covariances, csp, &self.setup, calibration)?;
        // The warnings are about rhythms, and say nothing of an evoked potential.
        calibration
            .warning
            .take_if(|_| self.settings.uses(Kind::Xdawn));
        Ok(())
    }
}
