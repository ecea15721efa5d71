//! The trained decoder: the nearest class mean of narrow-band covariances (Kalunga et al. 2016),
//! after spatial filters of our own.

use inion_math::{
    Matrix, covariance,
    kernel::congruence,
    mdm::Mdm,
    spd::{generalised_eigh, riemannian_mean},
};
use inion_sdk::{
    Cadence, Decision, Description, Epochs, EventKind, Input, Output, Plugin,
    PortKind::{Decisions, Signal},
    Purpose, Result, Role, Setup, Span, State, decode, encode, params,
};
use serde::{Deserialize, Serialize};

use inion_sdk::flicker::{Bank, Target};

const STATE_VERSION: u32 = 1;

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

#[derive(Clone, Copy)]
enum Wanted {
    Example(usize),
    Probe(u32),
}

/// What a model was made for, and only fits.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Shape {
    classes: Vec<String>,
    channels: Vec<String>,
    centres_hz: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct Learnt {
    shape: Shape,
    covariances: Vec<Matrix>,
    labels: Vec<usize>,
    /// The spatial filters of all bands, and the class means behind them.
    model: Option<(Matrix, Mdm)>,
}

pub struct Riemann {
    learnt: Learnt,
    bands: Vec<Target>,
    n_components: usize,
    shrinkage: f64,
    window: u64,
    cadence: Cadence,
    bank: Bank,
    epochs: Epochs<Wanted>,
    is_news: bool,
}

impl Riemann {
    /// One block for each band. Different bands are uncorrelated, so the rest would be noise.
    /// None for a flat signal.
    fn covariance(&self, stacked: &[f32]) -> Option<Matrix> {
        let (size, width) = (self.bank.chosen.len(), self.bank.width());
        let mut blocks = Matrix::zeros(width, width);
        for band in 0..self.bank.n_bands() {
            let block = covariance::sample(&self.bank.band(stacked, band), size);
            if !block.trace().is_normal() {
                return None;
            }
            blocks
                .view_mut((band * size, band * size), (size, size))
                .copy_from(&covariance::shrink(block, self.shrinkage));
        }
        Some(blocks)
    }

    fn decide(&self, span: Span, stacked: &[f32], probe: Option<u32>) -> Option<Decision> {
        let (filters, means) = self.learnt.model.as_ref()?;
        let weights = self
            .covariance(stacked)
            .map(|all| means.probabilities(&congruence(filters, &all)));
        Some(Decision {
            probe,
            ..Decision::from_weights(span, weights.unwrap_or_default())
        })
    }

    /// In each band, the mixes of channels whose power rises most while its target is looked at.
    /// A response has an amplitude and a phase on each channel, so two hold all of it; any more
    /// would only add their noise to the distances.
    fn spatial_filters(&self) -> Matrix {
        let (size, width) = (self.bank.chosen.len(), self.bank.width());
        if self.n_components == 0 {
            return Matrix::identity(width, width);
        }
        let count = self.n_components.min(size);
        let mut filters = Matrix::zeros(count * self.bands.len(), width);
        for (index, band) in self.bands.iter().enumerate() {
            let mean = |is_looked_at: bool| {
                let trials = self.learnt.covariances.iter().zip(&self.learnt.labels);
                let blocks = trials
                    .filter(|(_, label)| (**label == band.class) == is_looked_at)
                    .map(|(all, _)| all.view((index * size, index * size), (size, size)).into());
                riemannian_mean(&blocks.collect::<Vec<_>>())
            };
            let vectors = generalised_eigh(&mean(true), &mean(false)).vectors;
            filters
                .view_mut((index * count, index * size), (count, size))
                .tr_copy_from(&vectors.columns(size - count, count));
        }
        filters
    }

    fn fit(&mut self) -> Result {
        let learnt = &self.learnt;
        let classes = &learnt.shape.classes;
        if let Some(class) = (0..classes.len()).find(|class| !learnt.labels.contains(class)) {
            return Err(format!(
                "no trial of {} to learn from; calibrate first",
                classes[class]
            ));
        }
        let filters = self.spatial_filters();
        let filtered = learnt
            .covariances
            .iter()
            .map(|all| congruence(&filters, all));
        let means = Mdm::fit(&filtered.collect::<Vec<_>>(), &learnt.labels, classes.len())?;
        self.learnt.model = Some((filters, means));
        Ok(())
    }
}

impl Plugin for Riemann {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Learns the SSVEP targets, and rest, from narrow-band covariances";
        Description::new(Role::Decoder, "ssvep-riemann", about)
            .inputs(&[Signal])
            .outputs(&[Decisions])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        let Settings {
            max_channels,
            width_hz,
            harmonics,
            ..
        } = settings;
        let (bank, bands) = Bank::around_targets(setup, max_channels, width_hz, harmonics)?;
        let name = |&index: &usize| setup.channels()[index].name.to_lowercase();
        let shape = Shape {
            classes: setup.classes.clone(),
            channels: bank.chosen.iter().map(name).collect(),
            centres_hz: bands.iter().map(|band| band.frequency_hz).collect(),
        };
        Ok(Self {
            learnt: Learnt {
                shape,
                covariances: Vec::new(),
                labels: Vec::new(),
                model: None,
            },
            bands,
            n_components: settings.components,
            shrinkage: settings.shrinkage,
            window: setup.samples(settings.window_s),
            cadence: Cadence::new(setup.rate_hz, settings.decisions_per_second),
            epochs: Epochs::with_channels(setup, bank.width()),
            bank,
            is_news: true,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.epochs.push(input, &self.bank.apply(input));
        let mut must_fit = false;
        for event in &input.events {
            match &event.what {
                EventKind::Example(example) if example.purpose == Purpose::Train => {
                    let classes = &self.learnt.shape.classes;
                    if let Some(class) = classes.iter().position(|name| *name == example.class) {
                        self.epochs.want(example.span, Wanted::Example(class));
                    }
                }
                EventKind::Probe(probe) => self.epochs.want(probe.span, Wanted::Probe(probe.id)),
                EventKind::Fit => must_fit = true,
                _ => {}
            }
        }
        for epoch in self.epochs.take() {
            match epoch.tag {
                Wanted::Example(class) => {
                    if let Some(covariance) = self.covariance(&epoch.samples) {
                        self.learnt.covariances.push(covariance);
                        self.learnt.labels.push(class);
                        self.is_news = true;
                    }
                }
                Wanted::Probe(id) => {
                    let answer = self.decide(epoch.span, &epoch.samples, Some(id));
                    output.decisions.extend(answer);
                }
            }
        }
        let trouble = must_fit.then(|| self.fit()).and_then(Result::err);
        if std::mem::take(&mut self.is_news) || must_fit {
            let (ready, n_trials) = (self.learnt.model.is_some(), self.learnt.labels.len());
            match trouble {
                Some(trouble) => output.alarm(ready, trouble),
                None if ready => output.condition(true, format!("fitted; {n_trials} trials")),
                None => output.condition(false, format!("not fitted; {n_trials} trials")),
            }
        }
        for end in self
            .cadence
            .within(input.span)
            .filter(|_| !input.catching_up)
        {
            if let Some((span, stacked)) = self.epochs.history.window(end, self.window) {
                output.decisions.extend(self.decide(span, stacked, None));
            }
        }
        (output.decisions).sort_by_key(|decision| (decision.span.end, decision.probe));
        Ok(())
    }

    fn save(&self) -> State {
        encode(STATE_VERSION, &self.learnt)
    }

    fn restore(&mut self, state: &State) -> Result {
        let learnt: Learnt = decode(STATE_VERSION, state)?;
        if learnt.shape != self.learnt.shape {
            let shape = learnt.shape;
            return Err(format!(
                "the model is for the classes [{}], the channels [{}] and bands at {:?} Hz; use \
                 the same, or calibrate again",
                shape.classes.join(", "),
                shape.channels.join(", "),
                shape.centres_hz
            ));
        }
        self.learnt = learnt;
        self.is_news = true;
        Ok(())
    }
}
