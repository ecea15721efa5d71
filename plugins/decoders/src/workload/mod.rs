//! The workload index, from −1 (low load) to +1 (high load).

mod artefact;
mod context;
mod model;
mod settings;
#[cfg(test)]
mod tests;
mod usage;

use inion_math::{
    covariance::{ledoit_wolf, mean_squares},
    stats::{mean, pick},
};
use inion_sdk::{
    Condition, Content, Decision, EventKind, Example, FilterBank, Input, Output, Purpose, Result,
    ScalpMap, Setup, State, decode,
    decoder::{Calibration, Config, Cut, Method, Progress, Saved, Trial, Use, Window, samples},
};
use serde::{Deserialize, Serialize};

use artefact::{Artefact, Gate};
use model::{Bands, Index};
use settings::{Context, Kind, Settings};
use usage::Usage;

const MAPS: &str = "High minus low load, dB";
/// Artefacts for this long, without a clean window, raise an alarm.
const ARTEFACT_ALARM_S: f64 = 20.0;

#[derive(Serialize, Deserialize)]
pub struct WorkloadModel {
    index: Index,
    /// The cross-validated accuracy and AUC.
    figures: Option<(f64, f64)>,
}

pub struct Workload {
    settings: Settings,
    channels: Vec<String>,
    /// The channels of theta and of alpha.
    regions: [Vec<usize>; 2],
    bands_hz: Vec<[f64; 2]>,
    bank: FilterBank,
    gate: Gate,
    usage: Usage,
    /// How many windows of context the latest fit has used.
    n_context: usize,
    /// The latest reading's artefact, and how many readings in a row have had one.
    artefacts: Option<(Artefact, u32)>,
}

fn describe_model(kind: &str, bands_hz: &[[f64; 2]]) -> String {
    format!("model={kind} with the bands {bands_hz:?}")
}

impl Method for Workload {
    const NAME: &str = "workload";
    const ABOUT: &str = "A workload index from -1 to 1, with gaps at artefacts";
    const WINDOW_SETTINGS: bool = false;
    type Params = Settings;
    type Measurement = Bands;
    type Model = WorkloadModel;

    fn new(settings: Settings, setup: &Setup, config: &mut Config) -> Result<Self> {
        setup.need_two_classes("low load first")?;
        settings.check()?;
        let (bands_hz, channels) = (settings.bands_hz()?, config.scope.inputs.clone());
        // A model serves any task with a low and a high load, whatever it calls them.
        config.scope.classes.clear();
        config.scope.settings = describe_model(settings.model.word(), &bands_hz);
        config.set_window(settings.window_s, settings.per_second);
        (config.cut, config.shortest) = (Cut::Consecutive, config.window / 2);
        (config.noun, config.min_trials, config.n_folds) = ("windows", 4, 6);
        (config.refits_bias, config.max_bytes) = (false, 256 << 20);
        Ok(Self {
            channels,
            regions: [
                setup.choose_channels(&settings.theta_channels, |y| y > 0.1),
                setup.choose_channels(&settings.alpha_channels, |y| y < -0.1),
            ],
            bank: FilterBank::band_passes(setup, &bands_hz)?,
            gate: Gate::new(&settings, setup)?,
            usage: Usage::default(),
            n_context: 0,
            artefacts: None,
            bands_hz,
            settings,
        })
    }

    fn untrained(&self) -> Option<WorkloadModel> {
        let [front, back] = self.regions.clone();
        (self.settings.model == Kind::ThetaAlpha).then(|| WorkloadModel {
            index: Index::theta_over_alpha(front, back),
            figures: None,
        })
    }

    fn push(&mut self, input: &Input) {
        self.bank.push(input);
        self.gate.push(input);
    }

    fn sizes(&self, window: Window) -> Vec<f64> {
        self.bank.ranges(window.span)
    }

    fn measure(&mut self, window: Window) -> Option<Bands> {
        let is_clean = self.gate.judge(window.span, window.history).is_none();
        let bands = self.bank.get(window.span).filter(|_| is_clean)?;
        let spatial = bands.iter().filter(|_| self.settings.model == Kind::Fbcsp);
        Some(Bands {
            powers: bands
                .iter()
                .map(|band| mean_squares(band, window.n_channels))
                .collect(),
            covariances: spatial
                .map(|band| ledoit_wolf(band, window.n_channels))
                .collect(),
        })
    }

    fn use_of(&self, example: &Example, config: &Config) -> Option<Use> {
        match example.purpose {
            _ if self.settings.model == Kind::ThetaAlpha => None,
            Purpose::Train => config.class(&example.class).map(Use::Train),
            Purpose::Context if self.settings.context == Context::Practice => Some(Use::Observe(0)),
            _ => None,
        }
    }

    fn observe(&mut self, trial: &Trial<Bands>, purpose: Use) {
        match purpose {
            Use::Observe(_) => trial.values().for_each(|one| self.usage.offer(one.clone())),
            Use::Train(_) if self.settings.context == Context::Recording => {
                self.usage = Usage::default()
            }
            Use::Train(_) => {}
        }
    }

    /// Groups the nth easy block with the nth hard one. Windows of one block share its slow drifts,
    /// so dividing a block would measure those rather than workload.
    ///
    /// A block is a stretch of one class within one run, whatever groups the protocol names:
    /// markers of an outside program make a group of each letter.
    fn select(&mut self, trials: &mut Vec<Trial<Bands>>) -> Result {
        let mut n_blocks = [0; 2];
        for block in trials.chunk_by_mut(|a, b| (a.class, a.run) == (b.class, b.run)) {
            let count = &mut n_blocks[block[0].class];
            block.iter_mut().for_each(|trial| trial.group = *count);
            *count += 1;
        }
        Ok(())
    }

    fn fit(&self, trials: &[Trial<Bands>], _: Progress) -> Result<WorkloadModel> {
        let index = Index::fit(&samples(trials), &self.usage.windows, &self.settings)?;
        Ok(WorkloadModel {
            index,
            figures: None,
        })
    }

    fn scores(&self, model: &WorkloadModel, window: &Bands) -> Vec<f64> {
        vec![0.0, model.index.odds(window)]
    }

    fn conclude(
        &mut self,
        model: &mut WorkloadModel,
        calibration: &mut Calibration<Bands>,
    ) -> Result {
        if let Some(found) = &mut calibration.validation {
            // The windows of a block are not independent, so the binomial limit does not hold.
            found.chance_limit = None;
            model.figures = found.auc.map(|auc| (found.accuracy, auc));
        }
        let usage = &self.usage.windows;
        self.n_context = 0;
        let warning = match (self.settings.model, self.settings.context, usage.len()) {
            (_, Context::Recording, 0) => {
                Some("without context: no clean signal followed the calibration")
            }
            (_, _, 0) => None,
            (Kind::Fbcsp, context, count) => {
                if context == Context::Recording {
                    model.index.stretch_over(usage);
                }
                self.n_context = count;
                None
            }
            _ => Some("the practice is not used: only model=fbcsp takes a context"),
        };
        calibration.warning = warning.map(String::from);
        calibration
            .output
            .panel(MAPS, self.maps(calibration.trials));
        Ok(())
    }

    fn decide(&mut self, model: &WorkloadModel, window: Window) -> Option<Decision> {
        let odds = model.index.odds(&self.measure(window)?);
        odds.is_finite().then(|| Decision {
            index: Some(model.index.scaled(odds)),
            ..Decision::from_scores(window.span, &[0.0, odds])
        })
    }

    fn follow(
        &mut self,
        window: Window,
        _: Option<(&WorkloadModel, &mut Decision)>,
        _: &mut Output,
    ) -> bool {
        let artefact = self.gate.judge(window.span, window.history);
        self.gate.remember(window.span, window.history);
        let n_before = self.artefacts.map_or(0, |(_, count)| count);
        self.artefacts = artefact.map(|artefact| (artefact, n_before + 1));
        if self.settings.context == Context::Recording
            && let Some(bands) = self.measure(window)
        {
            self.usage.offer(bands);
        }
        n_before > 0
    }

    fn on_event(
        &mut self,
        model: Option<&WorkloadModel>,
        event: &EventKind,
        _: u32,
        output: &mut Output,
    ) {
        if matches!(event, EventKind::RunStart(run) if !run.training) {
            if let Some((accuracy, auc)) = model.and_then(|model| model.figures) {
                output.metric("cv_accuracy", accuracy);
                output.metric("cv_auc", auc);
            }
            // From here on, the operator's first panels should be the gauges.
            output.panel(Calibration::<Bands>::TITLE, Content::Nothing);
            output.panel(MAPS, Content::Nothing);
        }
    }

    fn show(&self, _: Option<&WorkloadModel>, _: usize, condition: &mut Condition, _: &mut Output) {
        if self.settings.model == Kind::ThetaAlpha {
            let [theta, alpha] =
                (self.regions.each_ref()).map(|one| pick(&self.channels, one).join(" "));
            condition.text = format!("theta at {theta} against alpha at {alpha}");
        } else if self.n_context > 0 {
            condition.text += &format!("; context from {} windows", self.n_context);
        }
        let reason = match self.artefacts {
            Some((_, count)) if f64::from(count) < ARTEFACT_ALARM_S * self.settings.per_second => {
                return;
            }
            None => return,
            Some((Artefact::Gap, _)) => "samples are missing".into(),
            Some((Artefact::Flat, _)) => "the signal is flat".into(),
            Some((Artefact::Muscle, _)) => "muscle activity".into(),
            Some((Artefact::Amplitude { channel }, _)) => format!(
                "{} is beyond {} µV; mend or exclude it",
                self.channels[channel], self.settings.limit_uv
            ),
        };
        condition.alarm = Some(format!(
            "no clean window for {ARTEFACT_ALARM_S} s: {reason}"
        ));
    }

    fn upgrade(&self, state: &State, saved: &mut Saved<WorkloadModel, Bands>) -> Result {
        type Version1 = (
            Index,
            String,
            Vec<String>,
            Vec<[f64; 2]>,
            Option<(f64, f64)>,
        );
        if let Some((index, kind, channels, bands_hz, figures)) =
            decode::<Option<Version1>>(1, state)?
        {
            (saved.scope.inputs, saved.scope.settings) =
                (channels, describe_model(&kind, &bands_hz));
            saved.model = Some(WorkloadModel { index, figures });
        }
        Ok(())
    }
}

impl Workload {
    /// How each band's power differs between high and low load, in decibels.
    fn maps(&self, trials: &[Trial<Bands>]) -> Content {
        let windows = samples(trials);
        let level = |class, band: usize, channel: usize| {
            let own = windows.iter().filter(|one| one.label.class == class);
            let levels = own.map(|one| 10.0 * one.value.powers[band][channel].max(1e-12).log10());
            mean(&levels.collect::<Vec<_>>())
        };
        let map = |(band, [low, high]): (usize, &[f64; 2])| ScalpMap {
            name: format!("{low}-{high} Hz"),
            channels: self.channels.clone(),
            values: (0..self.channels.len())
                .map(|channel| (level(1, band, channel) - level(0, band, channel)) as f32)
                .collect(),
        };
        Content::Maps(self.bands_hz.iter().enumerate().map(map).collect())
    }
}
