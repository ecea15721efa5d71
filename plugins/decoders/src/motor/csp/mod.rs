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
    stats::pick,
};
use inion_sdk::{Content, History, Mood, Output, Plot, Result, Row, Series, Setup, Span};
use serde::{Deserialize, Serialize};

use crate::motor::{
    decoder::{Excerpt, Learnt, Method, Trial, Windows, labels},
    quality::Head,
    validation::{Scores, Validation, row},
};
use artificial::Domain;
use band::{Band, Search, Selector};
use member::Member;
pub use member::{Recipe, features};
pub use settings::{Average, Settings};
use settings::{Penalty, Transfer};

/// The most channels² × artificial trials that fit in a stage's memory beside the real ones.
const MAX_ARTIFICIAL_ENTRIES: usize = 3_400_000;

#[derive(Serialize, Deserialize)]
pub struct Classifier {
    member: Member,
    band: Option<(Band, Sos)>,
    strength: f64,
    n_others: usize,
}

pub struct CspLda {
    settings: Settings,
    windows: Windows,
    seed: u64,
    /// Without the penalty, whose strength is chosen at each fit.
    recipe: Recipe,
    /// The penalty at strength 1, where the settings fix it.
    penalty: Option<Matrix>,
    selector: Option<Selector>,
    projection: Option<Projection>,
    /// The classifier filters to a band of its own, as a loaded one may whatever the settings.
    has_band: bool,
}

fn check(settings: &Settings, windows: Windows) -> Result {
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
    let most = MAX_ARTIFICIAL_ENTRIES / (windows.n_classes * windows.n_channels.pow(2));
    if settings.artificial != Domain::None && settings.artificial_trials > most {
        return Err(format!(
            "with {} channels, artificial_trials can be at most {most}",
            windows.n_channels
        ));
    }
    Ok(())
}

fn penalty(settings: &Settings, setup: &Setup) -> Result<Option<Matrix>> {
    let head = Head::of(setup.channels());
    let mut prices = vec![1.0; head.names.len()];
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
            let places = head.places.iter().zip(&head.names).map(|(place, name)| {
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
    type Classifier = Classifier;

    fn new(settings: Settings, setup: &Setup, windows: Windows) -> Result<Self> {
        check(&settings, windows)?;
        let searches = settings.band != Search::Fixed;
        Ok(Self {
            windows,
            seed: setup.seed,
            recipe: Recipe {
                n_classes: windows.n_classes,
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
            has_band: false,
            settings,
        })
    }

    fn covariance(samples: &[f32], n_channels: usize) -> Matrix {
        sample(samples, n_channels)
    }

    fn needs_signal(&self) -> bool {
        self.has_band || self.selector.is_some() || self.settings.artificial != Domain::None
    }

    fn shares_trials(&self) -> bool {
        self.settings.transfer != Transfer::None || self.settings.penalty == Penalty::Weighted
    }

    fn learn(&self, trials: &[Trial]) -> Result<Learnt<Classifier>> {
        let (mut used, others) = self.divide(trials);
        let all: Vec<&Trial> = trials.iter().collect();
        let own = pick(&all, &used);
        let people: Vec<_> = others.iter().map(|person| pick(&all, person)).collect();
        let transfer = self.settings.transfer;
        if matches!(transfer, Transfer::Pooled | Transfer::Ensemble) && !people.is_empty() {
            used.extend(others.concat());
        } else if self.recipe.class_means(&own).is_err() {
            return Err("the participant needs own trials of every class; check other_runs".into());
        }
        let classifier = self.train(&own, &people)?;
        let validation = Validation::run(&labels(own.iter().copied()), &mut |fold| {
            let classifier = self.train(&pick(&own, &fold.train), &people)?;
            Ok(fold
                .test
                .iter()
                .map(|&trial| self.review(&classifier, own[trial]))
                .collect())
        })?;
        let is_single = people.is_empty() || matches!(transfer, Transfer::None | Transfer::Pooled);
        Ok(Learnt {
            csp: is_single.then(|| classifier.member.csp.clone()),
            classifier,
            used,
            validation,
        })
    }

    fn review(&self, classifier: &Classifier, trial: &Trial) -> Scores {
        classifier
            .member
            .scores(self.refiltered(classifier, trial).as_ref().unwrap_or(trial))
    }

    fn refiltered(&self, classifier: &Classifier, trial: &Trial) -> Option<Trial> {
        classifier
            .band
            .as_ref()
            .map(|(_, filter)| self.narrow(trial, filter))
    }

    fn decide(
        &mut self,
        classifier: &Classifier,
        history: &History,
        span: Span,
    ) -> Option<Vec<f64>> {
        let features = match &classifier.band {
            // Filtering each window afresh keeps a decision free of all that came before it.
            Some((_, filter)) => {
                let samples =
                    self.filtered(Excerpt::of(history, span, self.windows.rate_hz)?, filter);
                Projection::new(&classifier.member.csp.filters).features(0, &samples)
            }
            None => self
                .projection
                .as_mut()?
                .features(span.start, history.get(span)?),
        };
        Some(classifier.member.linear.scores(&features))
    }

    fn adopt(&mut self, classifier: &Classifier, _: bool) {
        self.projection = Some(Projection::new(&classifier.member.csp.filters));
        self.has_band = classifier.band.is_some();
    }

    fn report(&self, classifier: &Classifier, output: &mut Output) -> Vec<Row> {
        let mut rows = Vec::new();
        if self.settings.penalty != Penalty::None {
            rows.push(row(
                "Penalty",
                format!("{} {}", self.settings.penalty.word(), classifier.strength),
            ));
        }
        if self.shares_trials() {
            let mood = if classifier.n_others == 0 {
                Mood::Warning
            } else {
                Mood::Plain
            };
            rows.push(row("Other people's runs", classifier.n_others.to_string()).mood(mood));
            output.metric("other_runs", classifier.n_others as f64);
        }
        if let Some((band, _)) = &classifier.band {
            rows.push(row(
                "Band",
                format!("{} to {} Hz", band.low_hz, band.high_hz),
            ));
            output.metric("band_low_hz", band.low_hz);
            output.metric("band_high_hz", band.high_hz);
            output.metric("band_peak_hz", band.peak_hz);
            output.metric("band_peak", band.peak);
            let inside = band
                .curve
                .iter()
                .filter(|(hz, _)| (band.low_hz..=band.high_hz).contains(hz));
            let plot = Plot {
                x_label: "Hz".into(),
                y_label: "correlation".into(),
                series: vec![
                    Series::new("all", band.curve.iter().copied()),
                    Series::new("chosen", inside.copied()),
                ],
            };
            output.panel("Discriminant band", Content::Plot(plot));
        }
        rows
    }
}
