//! A shrinkage LDA on the features of another stage, such as band power.

use inion_learn::{Classifier, classifier::Lda, sample};
use inion_math::lda::Shrinkage;
use inion_sdk::{
    PortKind, Result, Setup, State, decode,
    decoder::{Bias, Config, Method, Progress, Saved, Trial, Window, samples},
    params,
};

params! {
    pub struct Settings {
        /// The least time between the feature vectors that are learnt from.
        train_step_s: f64 = 0.5, 0.0..=10.0;
    }
}

pub struct FeatureLda {
    n_classes: usize,
}

impl Method for FeatureLda {
    const NAME: &str = "lda";
    const ABOUT: &str = "Shrinkage LDA on the features of another stage";
    const INPUT: PortKind = PortKind::Features;
    const WINDOW_SETTINGS: bool = false;
    type Params = Settings;
    type Measurement = Vec<f64>;
    type Model = Lda;

    fn new(settings: Settings, setup: &Setup, config: &mut Config) -> Result<Self> {
        config.step = setup.samples(settings.train_step_s) as usize;
        Ok(Self {
            n_classes: config.n_classes(),
        })
    }

    fn measure(&mut self, window: Window) -> Option<Vec<f64>> {
        Some(window.features.to_vec())
    }

    fn fit(&self, trials: &[Trial<Vec<f64>>], _: Progress) -> Result<Lda> {
        let vectors = sample::map(&samples(trials), |vector| vector.to_vec());
        Lda::fit(&vectors, self.n_classes, &Shrinkage::Auto)
    }

    fn scores(&self, lda: &Lda, features: &Vec<f64>) -> Vec<f64> {
        lda.scores(features)
    }

    fn upgrade(&self, state: &State, saved: &mut Saved<Lda, Vec<f64>>) -> Result {
        let scope = &mut saved.scope;
        let fitted: Option<(Lda, Bias)>;
        (scope.plugin, scope.inputs, scope.classes, fitted) = decode(1, state)?;
        if let Some((lda, bias)) = fitted {
            (saved.model, saved.bias) = (Some(lda), bias);
        }
        Ok(())
    }
}
