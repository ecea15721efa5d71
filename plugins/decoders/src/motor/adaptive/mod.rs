//! FgMDM on covariances that are recentred without labels: first on the day's baseline, then on
//! their own running mean (Benaroch 2021, §3.2.4). The classifier itself never changes.

mod reference;

use inion_learn::Sample;
use inion_math::{
    Matrix,
    covariance::ledoit_wolf_standardised,
    fgmdm::Discriminant,
    kernel::congruence,
    spd::{distance, riemannian_mean_within},
};
use inion_sdk::{
    Action, Condition, Content, Decision, Description, EventKind, Example, GapKind, History, Mood,
    Output, Purpose, Result, Row, Setup, State,
    decoder::{Calibration, Config, Method, Progress, Saved, Use, Window, samples},
    params,
};
use serde::{Deserialize, Serialize};

use super::{
    Trial, quality,
    riemann::{FgMdm, Riemannian, TangentModel, Weights},
};
use reference::Reference;

/// What a reference from another recording counts as, against the signal that now comes in.
const STALE_S: f64 = 1.0;
/// The most that a baseline counts as: rest is like the task, but not the same.
const BASELINE_S: f64 = 15.0;
/// The signal taken in between two updates of the panel.
const PANEL_S: f64 = 2.0;

params! {
    pub struct Settings {
        /// Recentre on the session's baseline, once a protocol has marked one.
        baseline: bool = true;
        /// Follow the running mean of the signal.
        rebias: bool = true;
        /// The running mean forgets with this time constant; 0 never forgets.
        memory_s: f64 = 60.0, 0.0..=36_000.0;
        /// A class at distance d weighs exp(-d²) (softmax) or 1/d² (inverse).
        weights: Weights = Weights::Softmax;
    }
}

#[derive(Serialize, Deserialize)]
pub struct AdaptiveModel {
    fgmdm: TangentModel<Discriminant>,
    anchor: Anchor,
    /// Along which windows are whitened; see [`Reference::whitener`].
    axes: Matrix,
}

/// Where the reference stood at the fit.
#[derive(Clone, Serialize, Deserialize)]
struct Anchor {
    mean: Matrix,
    /// The same, recentred on that day's baseline.
    from_baseline: Option<Matrix>,
}

pub struct Adaptive {
    settings: Settings,
    fgmdm: Riemannian<FgMdm>,
    setup: Setup,
    /// The time between two training windows.
    step_s: f64,
    frozen: bool,
    reference: Option<Reference>,
    /// The reference's whitener, from its first use until the reference or the classifier changes.
    whitener: Option<Matrix>,
    baseline: Option<Reference>,
    /// The next stretch of baseline belongs to the same one.
    in_baseline: bool,
    /// The reference at the end of each run, by the run's number.
    past: Vec<(u32, Matrix)>,
    anchor: Option<Anchor>,
    unreported_s: f64,
}

impl Method for Adaptive {
    const NAME: &str = "adaptive-fgmdm";
    const ABOUT: &str = "FgMDM that follows shifts between and within sessions, without labels";
    type Params = Settings;
    type Measurement = Matrix;
    type Model = AdaptiveModel;

    fn describe(description: Description) -> Description {
        description
            .action(Action::new("freeze", "Stop or resume adapting").key('f'))
            .action(Action::new(
                "recentre",
                "Adapt afresh, as after mending an electrode",
            ))
    }

    fn new(settings: Settings, setup: &Setup, config: &mut Config) -> Result<Self> {
        config.adapts = true;
        let weights = settings.weights;
        Ok(Self {
            fgmdm: Riemannian::new(FgMdm { weights }, setup, config)?,
            settings,
            setup: setup.clone(),
            step_s: config.step as f64 / config.rate_hz,
            frozen: false,
            reference: None,
            whitener: None,
            baseline: None,
            in_baseline: false,
            past: Vec::new(),
            anchor: None,
            unreported_s: 0.0,
        })
    }

    fn measure(&mut self, window: Window) -> Option<Matrix> {
        Some(ledoit_wolf_standardised(window.samples, window.n_channels))
    }

    fn fit(&self, trials: &[Trial], progress: Progress) -> Result<AdaptiveModel> {
        let reference = self
            .reference
            .as_ref()
            .ok_or("no clean signal has come in")?;
        let axes = reference.axes();
        let from_baseline = |baseline: &Reference| baseline.recentre(&reference.mean);
        Ok(AdaptiveModel {
            fgmdm: self.fgmdm.fit(&self.recentred(trials, &axes), progress)?,
            anchor: Anchor {
                mean: reference.mean.clone(),
                from_baseline: self.baseline.as_ref().map(from_baseline),
            },
            axes,
        })
    }

    /// Of a covariance that is recentred already.
    fn scores(&self, model: &AdaptiveModel, recentred: &Matrix) -> Vec<f64> {
        self.fgmdm.scores(&model.fgmdm, recentred)
    }

    fn trial_scores(&self, model: &AdaptiveModel, trial: &Trial) -> Vec<Vec<f64>> {
        let recentred = self.recentred(std::slice::from_ref(trial), &model.axes);
        self.fgmdm.trial_scores(&model.fgmdm, &recentred[0])
    }

    fn validate(
        &self,
        model: &AdaptiveModel,
        trials: &[Trial],
        n_folds: usize,
        progress: Progress,
    ) -> Result<Vec<Sample>> {
        let recentred = self.recentred(trials, &model.axes);
        self.fgmdm
            .validate(&model.fgmdm, &recentred, n_folds, progress)
    }

    fn conclude(&mut self, _: &mut AdaptiveModel, calibration: &mut Calibration<Matrix>) -> Result {
        quality::inspect(&samples(calibration.trials), None, &self.setup, calibration)
    }

    fn decide(&mut self, model: &AdaptiveModel, window: Window) -> Option<Decision> {
        let (covariance, reference) = (self.measure(window)?, self.reference.as_ref()?);
        let whitener = self
            .whitener
            .get_or_insert_with(|| reference.whitener(&model.axes));
        let recentred = congruence(whitener, &covariance);
        Some(Decision::from_scores(
            window.span,
            &self.scores(model, &recentred),
        ))
    }

    fn adopt(&mut self, model: &AdaptiveModel, restored: bool, _: &mut Config) {
        self.anchor = Some(model.anchor.clone());
        self.whitener = None;
        if restored {
            self.reference = Some(Reference::new(model.anchor.mean.clone(), STALE_S));
            self.past.clear();
            self.start_from_baseline();
        }
    }

    fn adapt(&mut self, window: Window, seconds: f64, output: &mut Output) {
        // Without rebias or baseline, the training trials still need a mean to be recentred on.
        let needed = self.anchor.is_none() && self.baseline.is_none();
        if needed || (self.settings.rebias && !self.frozen) {
            let covariance = ledoit_wolf_standardised(window.samples, window.n_channels);
            absorb(&mut self.reference, covariance, seconds);
            self.whitener = None;
        }
        if self.settings.memory_s > 0.0 {
            self.limit_weight(self.settings.memory_s);
        }
        self.unreported_s += seconds;
        if self.unreported_s >= PANEL_S {
            self.unreported_s = 0.0;
            self.report(output);
        }
    }

    fn use_of(&self, example: &Example, config: &Config) -> Option<Use> {
        match example.purpose {
            Purpose::Train => config.class(&example.class).map(Use::Train),
            Purpose::Baseline if self.settings.baseline => Some(Use::Observe(0)),
            _ => None,
        }
    }

    /// Takes in a stretch of baseline.
    fn observe(&mut self, trial: &Trial, purpose: Use) {
        if purpose != Use::Observe(0) {
            return;
        }
        let windows: Vec<Matrix> = trial.values().cloned().collect();
        let seconds = windows.len() as f64 * self.step_s;
        if !std::mem::replace(&mut self.in_baseline, true) {
            self.baseline = None;
        }
        absorb(
            &mut self.baseline,
            riemannian_mean_within(&windows, 0.01),
            seconds,
        );
        self.start_from_baseline();
    }

    fn on_event(&mut self, _: Option<&AdaptiveModel>, event: &EventKind, run: u32, _: &mut Output) {
        let cut = matches!(event, EventKind::Gap(gap) if gap.kind == GapKind::Cut);
        if !(cut || matches!(event, EventKind::RunEnd(_))) {
            return;
        }
        self.past.extend(
            self.reference
                .iter()
                .map(|reference| (run, reference.mean.clone())),
        );
        self.in_baseline = false;
        if cut {
            self.limit_weight(STALE_S);
        }
    }

    fn show(&self, _: Option<&AdaptiveModel>, _: usize, _: &mut Condition, output: &mut Output) {
        self.report(output);
    }

    fn act(
        &mut self,
        _: &mut Option<AdaptiveModel>,
        _: &History,
        action: &str,
        _: &[String],
    ) -> Result<String> {
        if !self.settings.rebias {
            return Err("rebias is off, so the decoder does not adapt".into());
        }
        match action {
            "freeze" => self.frozen = !self.frozen,
            "recentre" => {
                self.frozen = false;
                self.limit_weight(STALE_S);
            }
            _ => return Err(format!("no action named {action}")),
        }
        Ok(format!("adaptation is {}", self.mode()))
    }

    fn upgrade(&self, state: &State, saved: &mut Saved<Self::Model, Matrix>) -> Result {
        crate::motor::upgrade(state, saved)
    }
}

fn absorb(mean: &mut Option<Reference>, covariance: Matrix, seconds: f64) {
    match mean {
        Some(mean) => mean.absorb(&covariance, seconds),
        None => *mean = Some(Reference::new(covariance, seconds)),
    }
}

impl Adaptive {
    /// Each trial's windows, recentred on the reference of their own run.
    fn recentred(&self, trials: &[Trial], axes: &Matrix) -> Vec<Trial> {
        let recentre = |trial: &Trial| {
            let past = self.past.iter().find(|(run, _)| *run == trial.run);
            let past = past.map(|(_, mean)| Reference::new(mean.clone(), 0.0));
            let reference = past.as_ref().or(self.reference.as_ref());
            match reference.map(|reference| reference.whitener(axes)) {
                Some(whitener) => trial.remeasured(|one| Some(congruence(&whitener, &one.value))),
                None => trial.clone(),
            }
        };
        trials.iter().map(recentre).collect()
    }

    /// Puts the reference where it stood, relative to the baseline, on the day of training.
    fn start_from_baseline(&mut self) {
        let Some(baseline) = &self.baseline else {
            return;
        };
        let offset = self
            .anchor
            .as_ref()
            .and_then(|anchor| anchor.from_baseline.as_ref());
        let mean = offset.map_or_else(|| baseline.mean.clone(), |offset| baseline.restore(offset));
        self.reference = Some(Reference::new(mean, baseline.weight_s.min(BASELINE_S)));
        self.whitener = None;
    }

    fn limit_weight(&mut self, most_s: f64) {
        if let Some(reference) = &mut self.reference {
            reference.weight_s = reference.weight_s.min(most_s);
        }
    }

    fn mode(&self) -> &'static str {
        match (self.settings.rebias, self.frozen) {
            (false, _) => "off",
            (true, true) => "frozen",
            (true, false) => "running",
        }
    }

    fn report(&self, output: &mut Output) {
        let row = |name: &str, value: String| Row::new(vec![name.into(), value]);
        let mood = if self.frozen {
            Mood::Warning
        } else {
            Mood::Plain
        };
        let baseline = self
            .baseline
            .as_ref()
            .map(|baseline| format!("{:.0} s", baseline.weight_s));
        let mut rows = vec![
            row("Rebias", self.mode().into()).mood(mood),
            row("Baseline", baseline.unwrap_or_else(|| "none".into())),
        ];
        if let (Some(anchor), Some(reference)) = (&self.anchor, &self.reference) {
            let shift = distance(&anchor.mean, &reference.mean);
            rows.push(row("Shift since the fit", format!("{shift:.2}")));
            output.metric("adaptation_shift", shift);
        }
        output.panel(
            "Adaptation",
            Content::table(&["Figure", "Value"], rows, None),
        );
    }
}
