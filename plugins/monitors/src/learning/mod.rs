//! Is the participant learning? Measures of each run's EEG, apart from any decoder.

mod measures;
mod panels;
#[cfg(test)]
mod tests;

use inion_math::{
    Matrix, covariance,
    filter::{Filter, Sos},
    montage,
    stats::{mean, order, variance},
};
use inion_sdk::{
    Description, Epoch, Epochs, EventKind, Input, Output, Plugin,
    PortKind::{Events, Signal},
    Result, ScalpMap, Setup, Span, State, channel_samples, decode, encode, params,
};

use crate::valid_trials::ValidTrials;
use measures::{Geometry, fisher_score};

const BANDS: [(&str, f64, f64); 3] = [
    ("alpha", 8.0, 12.0),
    ("low_beta", 13.0, 20.0),
    ("high_beta", 21.0, 30.0),
];

/// The filters settle over this much signal before a trial, and at most that much of it is used.
const SETTLE_S: f64 = 0.5;
const LONGEST_S: f64 = 10.0;

/// Trials of each class: fewer give no estimate of spread, and beyond the limit the oldest go.
const MIN_TRIALS: usize = 3;
const MAX_TRIALS: usize = 200;

/// A narrow band of one trial holds too few independent samples for a larger matrix.
const DEFAULT_CHANNELS: usize = 24;

params! {
    pub struct Settings {
        /// The channels of the covariance matrices; empty for the 24 nearest to the vertex.
        channels: Vec<String> = Vec::new();
        /// Leave out a trial that exceeds this amplitude in any of the bands.
        reject_uv: f64 = 70.0, 0.0..=1e12;
        /// The class with which each task is compared, if the profile has it.
        rest_class: String = "rest".into();
    }
}

/// One trial in one band.
#[derive(Clone)]
struct Observation {
    covariance: Matrix,
    /// Of every channel.
    powers: Vec<f64>,
}

/// The trials of each class, each in the three bands.
type Trials = Vec<Vec<[Observation; 3]>>;

/// A run's name, and each of its measures in the three bands.
type Summary = (String, Vec<(&'static str, [f64; 3])>);

pub struct Learning {
    setup: Setup,
    reject_uv: f32,
    rest: Option<usize>,
    chosen: Vec<usize>,
    filters: Vec<Sos>,
    epochs: Epochs<usize>,
    valid_trials: ValidTrials,
    run: inion_sdk::Run,
    trials: Trials,
    n_rejected: usize,
    training: Trials,
    /// The training data in each band, once there has been a fit.
    reference: Vec<Geometry>,
    summaries: Vec<Summary>,
    maps: Vec<(String, Vec<ScalpMap>)>,
    stale: bool,
}

impl Plugin for Learning {
    type Params = Settings;

    fn describe() -> Description {
        let about = "How distinct and stable the classes' EEG is, run by run";
        Description::monitor("learning", about).inputs(&[Signal, Events])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        if setup.classes.len() < 2 {
            return Err("measures of learning need two or more classes".into());
        }
        let chosen = if settings.channels.is_empty() {
            let depth = |name: &String| montage::position(name).map_or(2.0, |[_, _, z]| -z);
            let depths: Vec<f64> = setup.channel_names().iter().map(depth).collect();
            order(&depths).into_iter().take(DEFAULT_CHANNELS).collect()
        } else {
            let named = settings.channels.iter().map(|name| setup.channel(name));
            named.collect::<Result<_>>()?
        };
        let design = |&(_, low_hz, high_hz): &(_, f64, f64)| {
            Sos::butterworth(4, Some(low_hz), Some(high_hz), setup.rate_hz)
        };
        Ok(Self {
            reject_uv: settings.reject_uv as f32,
            rest: setup.class_index(&setup.rest_name(&settings.rest_class)),
            filters: BANDS.iter().map(design).collect::<Result<_>>()?,
            epochs: Epochs::new(setup),
            valid_trials: ValidTrials::new(setup),
            run: inion_sdk::Run {
                name: String::new(),
                training: false,
            },
            trials: vec![Vec::new(); setup.classes.len()],
            n_rejected: 0,
            training: vec![Vec::new(); setup.classes.len()],
            reference: Vec::new(),
            summaries: Vec::new(),
            maps: Vec::new(),
            stale: false,
            setup: setup.clone(),
            chosen,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.epochs.push(input, input.signal());
        self.observe();
        for event in self.valid_trials.events(input) {
            match &event {
                EventKind::RunStart(run) => self.run = run.clone(),
                EventKind::Trial(trial) => self.want(&trial.class, trial.span),
                EventKind::RunEnd(_) => self.end_run(output),
                EventKind::Fit if is_enough(&self.training) => {
                    self.reference = geometries(&self.training).into();
                }
                _ => {}
            }
        }
        if self.stale && !input.catching_up {
            self.stale = false;
            panels::show(&self.summaries, &self.maps, output);
        }
        Ok(())
    }

    fn save(&self) -> State {
        encode(1, &(self.channels_and_classes(), &self.reference))
    }

    /// Training data of other channels or classes cannot be compared with, and is let go.
    fn restore(&mut self, state: &State) -> Result {
        let (saved, reference): (Vec<String>, _) = decode(1, state)?;
        if saved == self.channels_and_classes() {
            self.reference = reference;
        }
        Ok(())
    }
}

impl Learning {
    fn channels_and_classes(&self) -> Vec<String> {
        let channels = (self.chosen.iter()).map(|&index| &self.setup.channels()[index].name);
        channels.chain(&self.setup.classes).cloned().collect()
    }

    fn want(&mut self, class: &str, span: Span) {
        if let Some(class) = self.setup.class_index(class) {
            let start = (span.start).max(span.end.saturating_sub(self.setup.samples(LONGEST_S)));
            let early = start.saturating_sub(self.setup.samples(SETTLE_S));
            self.epochs.want(Span::new(early, span.end), class);
            self.observe();
        }
    }

    fn observe(&mut self) {
        for epoch in self.epochs.take() {
            let bands = [0, 1, 2].map(|band| self.in_band(&epoch, band));
            if let [Some(alpha), Some(low_beta), Some(high_beta)] = bands {
                keep(&mut self.trials[epoch.tag], [alpha, low_beta, high_beta]);
            } else {
                self.n_rejected += 1;
            }
        }
    }

    fn in_band(&self, epoch: &Epoch<usize>, band: usize) -> Option<Observation> {
        let n_channels = self.setup.channels().len();
        let mut samples = epoch.samples.clone();
        Filter::new(&self.filters[band], n_channels).apply(&mut samples);
        let samples = samples.get(self.setup.samples(SETTLE_S) as usize * n_channels..)?;
        let chosen: Vec<f32> = (samples.chunks_exact(n_channels))
            .flat_map(|sample| self.chosen.iter().map(|&channel| sample[channel]))
            .collect();
        let too_large = chosen.iter().any(|value| value.abs() > self.reject_uv);
        if epoch.broken || too_large || samples.len() < 2 * n_channels {
            return None;
        }
        let power = |channel| variance(&channel_samples(samples, channel, n_channels));
        Some(Observation {
            covariance: covariance::ledoit_wolf(&chosen, self.chosen.len()),
            powers: (0..n_channels).map(power).collect(),
        })
    }

    fn end_run(&mut self, output: &mut Output) {
        let trials: Trials = self.trials.iter_mut().map(std::mem::take).collect();
        let n_rejected = std::mem::take(&mut self.n_rejected);
        let n_clean: usize = trials.iter().map(Vec::len).sum();
        let counts = format!(
            "{}: {n_clean} clean trials, {n_rejected} left out",
            self.run.name
        );
        if is_enough(&trials) {
            self.measure(&trials, output);
            output.condition(true, counts);
        } else if n_clean + n_rejected > 0 {
            output.condition(true, format!("{counts}; each class needs {MIN_TRIALS}"));
        }
        if self.run.training {
            for (all, new) in self.training.iter_mut().zip(trials) {
                new.into_iter().for_each(|trial| keep(all, trial));
            }
        }
    }

    fn measure(&mut self, trials: &Trials, output: &mut Output) {
        let bands = geometries(trials);
        let each = |measure: &dyn Fn(&Geometry) -> f64| bands.each_ref().map(measure);
        let mut measures = vec![
            ("class_distinctiveness", each(&Geometry::distinctiveness)),
            ("class_stability", each(&Geometry::stability)),
        ];
        if !self.reference.is_empty() {
            let against = |measure: fn(&Geometry, &Geometry) -> f64| {
                [0, 1, 2].map(|band| measure(&bands[band], &self.reference[band]))
            };
            measures.push(("test_train_adaptation", against(Geometry::adaptation_to)));
            measures.push(("training_shift", against(Geometry::shift_from)));
        }
        let all: Vec<usize> = (0..trials.len()).collect();
        let scores = self.fisher_scores(trials, &all);
        measures.push(("fisher_score", scores.each_ref().map(|scores| mean(scores))));
        self.maps = vec![("Fisher score".into(), self.to_maps(scores))];
        if let Some(rest) = self.rest.filter(|_| all.len() > 2) {
            measures.push((
                "rest_distinctiveness",
                each(&|band| band.distinctiveness_from(rest)),
            ));
            for task in all.into_iter().filter(|&task| task != rest) {
                let title = format!("Fisher score: {} against rest", self.setup.classes[task]);
                let maps = self.to_maps(self.fisher_scores(trials, &[task, rest]));
                self.maps.push((title, maps));
            }
        }
        for (name, values) in &measures {
            for ((band, ..), value) in BANDS.iter().zip(values) {
                output.metric(&format!("{name}_{band}"), *value);
            }
        }
        self.summaries.push((self.run.name.clone(), measures));
        self.stale = true;
    }

    /// Of each channel in each band, between these classes.
    fn fisher_scores(&self, trials: &Trials, classes: &[usize]) -> [Vec<f64>; 3] {
        [0, 1, 2].map(|band| {
            let score = |channel: usize| {
                let powers = |&class: &usize| {
                    (trials[class].iter())
                        .map(|trial| trial[band].powers[channel])
                        .collect()
                };
                fisher_score(&classes.iter().map(powers).collect::<Vec<_>>())
            };
            (0..self.setup.channels().len()).map(score).collect()
        })
    }

    fn to_maps(&self, scores: [Vec<f64>; 3]) -> Vec<ScalpMap> {
        let map = |((_, low_hz, high_hz), scores): (&(_, f64, f64), Vec<f64>)| {
            let values = scores.iter().map(|score| score.min(1e9));
            ScalpMap::new(format!("{low_hz}-{high_hz} Hz"), &self.setup, values)
        };
        BANDS.iter().zip(scores).map(map).collect()
    }
}

fn keep<T>(trials: &mut Vec<T>, trial: T) {
    if trials.len() == MAX_TRIALS {
        trials.remove(0);
    }
    trials.push(trial);
}

fn is_enough(trials: &Trials) -> bool {
    trials.iter().all(|class| class.len() >= MIN_TRIALS)
}

fn geometries(trials: &Trials) -> [Geometry; 3] {
    [0, 1, 2].map(|band| {
        let matrices = |class: &Vec<[Observation; 3]>| {
            class
                .iter()
                .map(|trial| trial[band].covariance.clone())
                .collect()
        };
        Geometry::of(&trials.iter().map(matrices).collect::<Vec<_>>())
    })
}
