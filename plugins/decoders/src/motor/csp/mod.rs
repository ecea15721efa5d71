//! Common spatial patterns with a shrinkage LDA, and the ways to calibrate them on fewer trials
//! (Lotte 2016, chapter 1).

mod artificial;
mod band;
mod member;
mod settings;
mod training;
mod transfer;

use inion_math::{
    Matrix,
    covariance::sample,
    csp::{Projection, smoothness_penalty},
    filter::Sos,
    lda::Shrinkage,
    montage,
};
use inion_sdk::{
    Content, Decision, Mood, Plot, Result, Series, Setup, State,
    decoder::{Calibration, Config, Excerpt, Method, Progress, Saved, Window, samples},
};
use serde::{Deserialize, Serialize};

use super::{Trial, quality};
use artificial::Domain;
use band::{Band, Search, Selector};
use member::{Member, Recipe};
pub use settings::Settings;
use settings::{Penalty, Transfer};

/// The most channels² × artificial trials that fit in a stage's memory beside the real ones.
const MAX_ARTIFICIAL_ENTRIES: usize = 3_400_000;

#[derive(Serialize, Deserialize)]
pub struct CspModel {
    member: Member,
    band: Option<(Band, Sos)>,
    strength: f64,
    n_others: usize,
}

impl CspModel {
    fn filter(&self) -> Option<&Sos> {
        self.band.as_ref().map(|(_, filter)| filter)
    }
}

pub struct CspLda {
    settings: Settings,
    config: Config,
    setup: Setup,
    /// Without the penalty, whose strength is chosen at each fit.
    recipe: Recipe,
    /// The penalty at strength 1, where the settings fix it.
    penalty: Option<Matrix>,
    selector: Option<Selector>,
    projection: Option<Projection>,
}

fn check(settings: &Settings, config: &Config) -> Result {
    let strengths = &settings.strengths;
    if !(1..=20).contains(&strengths.len())
        || !strengths
            .iter()
            .all(|strength| (0.0..=1e6).contains(strength))
    {
        return Err("strengths needs 1 to 20 numbers from 0 to 1e6, such as [0.01]".into());
    }
    if settings.band != Search::Fixed && settings.transfer != Transfer::None {
        return Err(
            "other people's trials are kept in one band: set band to fixed, or transfer to none"
                .into(),
        );
    }
    let most = MAX_ARTIFICIAL_ENTRIES / (config.n_classes().max(1) * config.n_channels.pow(2));
    if settings.artificial != Domain::None && settings.artificial_trials > most {
        return Err(format!(
            "with {} channels, artificial_trials can be at most {most}",
            config.n_channels
        ));
    }
    Ok(())
}

fn penalty(settings: &Settings, setup: &Setup) -> Result<Option<Matrix>> {
    let mut prices = vec![1.0; setup.channels().len()];
    match settings.penalty {
        Penalty::None => return Ok(None),
        Penalty::Weighted if settings.prices.0.is_empty() => return Ok(None),
        Penalty::Tikhonov => {}
        Penalty::Weighted => {
            for (row, number) in settings.prices.0.iter().zip(1..) {
                let price = row.get(1).and_then(|price| price.trim().parse().ok());
                let price = price.filter(|price| (0.0..=1e6).contains(price));
                let price = price.ok_or(format!(
                    "row {number} of prices needs a channel and a number from 0 to 1e6"
                ))?;
                prices[setup.channel(&montage::canonical(&row[0]))?] = price;
            }
        }
        Penalty::Spatial => {
            let places = quality::places(setup)
                .into_iter()
                .zip(setup.channels())
                .map(|(place, channel)| {
                    let name = &channel.name;
                    place.ok_or(format!(
                        "the spatial penalty needs the place of {name}; give it a 10-10 name"
                    ))
                });
            return Ok(Some(smoothness_penalty(
                &places.collect::<Result<Vec<_>>>()?,
                settings.radius,
            )));
        }
    }
    Ok(Some(training::price_matrix(prices)))
}

impl Method for CspLda {
    const NAME: &str = "csp-lda";
    const ABOUT: &str = "Common spatial patterns and shrinkage LDA, for two classes or more";
    type Params = Settings;
    type Measurement = Matrix;
    type Model = CspModel;

    fn new(settings: Settings, setup: &Setup, config: &mut Config) -> Result<Self> {
        check(&settings, config)?;
        let searches = settings.band != Search::Fixed;
        config.keeps_signal = searches || settings.artificial != Domain::None;
        config.saves_trials =
            settings.transfer != Transfer::None || settings.penalty == Penalty::Weighted;
        Ok(Self {
            config: config.clone(),
            setup: setup.clone(),
            recipe: Recipe {
                n_classes: config.n_classes(),
                n_pairs: settings.pairs,
                average: settings.average,
                shrinkage: if settings.shrinkage {
                    Shrinkage::Auto
                } else {
                    Shrinkage::Fixed(0.0)
                },
                penalty: None,
            },
            penalty: penalty(&settings, setup)?,
            selector: searches
                .then(|| Selector::new(settings.band, &settings.band_channels, setup))
                .transpose()?,
            projection: None,
            settings,
        })
    }

    fn measure(&mut self, window: Window) -> Option<Matrix> {
        Some(sample(window.samples, window.n_channels))
    }

    fn select(&mut self, trials: &mut Vec<Trial>) -> Result {
        let has_others = self.settings.other_runs > 0 || trials.iter().any(|trial| trial.foreign);
        *trials = self.divide(trials);
        let pools = matches!(
            self.settings.transfer,
            Transfer::Pooled | Transfer::Ensemble
        );
        let has_own = |class| trials.iter().any(|one| one.class == class && !one.foreign);
        if has_others && !pools && !(0..self.config.n_classes()).all(has_own) {
            return Err("the participant needs own trials of every class; check other_runs".into());
        }
        Ok(())
    }

    fn fit(&self, trials: &[Trial], _: Progress) -> Result<CspModel> {
        self.train(trials)
    }

    fn scores(&self, model: &CspModel, covariance: &Matrix) -> Vec<f64> {
        model.member.scores(covariance)
    }

    fn trial_scores(&self, model: &CspModel, trial: &Trial) -> Vec<Vec<f64>> {
        let narrowed = self.narrow(trial, model.filter());
        narrowed
            .values()
            .map(|one| self.scores(model, one))
            .collect()
    }

    fn conclude(&mut self, model: &mut CspModel, calibration: &mut Calibration<Matrix>) -> Result {
        let Settings {
            penalty, transfer, ..
        } = self.settings;
        if penalty != Penalty::None {
            let text = format!("{} {}", penalty.word(), model.strength);
            calibration.row("Penalty", text, Mood::Plain);
        }
        if self.config.saves_trials {
            let mood = if model.n_others == 0 {
                Mood::Warning
            } else {
                Mood::Plain
            };
            calibration.row("Other people's runs", model.n_others, mood);
            calibration
                .output
                .metric("other_runs", model.n_others as f64);
        }
        if let Some((band, _)) = &model.band {
            report_band(band, calibration);
        }
        let narrow = |trial| self.narrow(trial, model.filter());
        let seen: Vec<Trial> = calibration.trials.iter().map(narrow).collect();
        let is_single =
            model.n_others == 0 || matches!(transfer, Transfer::None | Transfer::Pooled);
        let csp = is_single.then(|| model.member.csp.clone());
        quality::inspect(&samples(&seen), csp, &self.setup, calibration)
    }

    fn adopt(&mut self, model: &CspModel, _: bool, config: &mut Config) {
        self.projection = Some(Projection::new(&model.member.csp.filters));
        // A loaded model may have a band of its own, whatever the settings.
        config.keeps_signal = self.config.keeps_signal || model.band.is_some();
    }

    fn decide(&mut self, model: &CspModel, window: Window) -> Option<Decision> {
        let features = match model.filter() {
            // Filtering each window afresh keeps a decision free of all that came before it.
            Some(filter) => {
                let excerpt = Excerpt::of(window.history, window.span, self.config.rate_hz)?;
                Projection::new(&model.member.csp.filters)
                    .features(0, &self.filtered(&excerpt, filter))
            }
            None => (self.projection.as_mut()?).features(window.span.start, window.samples),
        };
        Some(Decision::from_scores(
            window.span,
            &model.member.linear.scores(&features),
        ))
    }

    fn upgrade(&self, state: &State, saved: &mut Saved<Self::Model, Matrix>) -> Result {
        crate::motor::upgrade(state, saved)
    }
}

fn report_band(band: &Band, calibration: &mut Calibration<Matrix>) {
    let edges = format!("{} to {} Hz", band.low_hz, band.high_hz);
    calibration.row("Band", edges, Mood::Plain);
    let output = &mut calibration.output;
    output.metric("band_low_hz", band.low_hz);
    output.metric("band_high_hz", band.high_hz);
    output.metric("band_peak_hz", band.peak_hz);
    output.metric("band_peak", band.peak);
    let curve = || band.curve.iter().copied();
    let inside = curve().filter(|(hz, _)| (band.low_hz..=band.high_hz).contains(hz));
    let plot = Plot {
        x_label: "Hz".into(),
        y_label: "correlation".into(),
        series: vec![Series::new("all", curve()), Series::new("chosen", inside)],
    };
    output.panel("Discriminant band", Content::Plot(plot));
}
