//! FgMDM on covariances that are recentred without labels: first on the day's baseline, then on
//! their own running mean (Benaroch 2021, §3.2.4). The classifier itself never changes.

mod reference;

use inion_math::{
    Matrix,
    covariance::ledoit_wolf_standardised,
    fgmdm::Discriminant,
    kernel::congruence,
    spd::{distance, riemannian_mean_within},
};
use inion_sdk::{Action, Content, History, Mood, Output, Result, Setup, Span, params};
use serde::{Deserialize, Serialize};

use crate::motor::{
    decoder::{Learnt, Method, Trial, Windows, labels},
    riemann::{self, Filtered, Weights},
    validation::{Scores, row},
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
pub struct Classifier {
    fgmdm: riemann::Classifier<Discriminant>,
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
    rule: Filtered,
    windows: Windows,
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
    const ADAPTS: bool = true;
    type Params = Settings;
    type Classifier = Classifier;

    fn new(settings: Settings, _: &Setup, windows: Windows) -> Result<Self> {
        Ok(Self {
            rule: Filtered {
                weights: settings.weights,
            },
            settings,
            windows,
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

    fn covariance(samples: &[f32], n_channels: usize) -> Matrix {
        ledoit_wolf_standardised(samples, n_channels)
    }

    fn learn(&self, trials: &[Trial]) -> Result<Learnt<Classifier>> {
        let reference = self
            .reference
            .as_ref()
            .ok_or("no clean signal has come in")?;
        let axes = reference.axes();
        let windows = trials
            .iter()
            .map(|trial| self.recentred(trial, &axes))
            .collect();
        let learnt = riemann::learn(&self.rule, windows, &labels(trials), self.windows)?;
        let anchor = Anchor {
            mean: reference.mean.clone(),
            from_baseline: self
                .baseline
                .as_ref()
                .map(|baseline| baseline.recentre(&reference.mean)),
        };
        Ok(Learnt {
            classifier: Classifier {
                fgmdm: learnt.classifier,
                anchor,
                axes,
            },
            used: learnt.used,
            validation: learnt.validation,
            csp: None,
        })
    }

    fn review(&self, classifier: &Classifier, trial: &Trial) -> Scores {
        let windows = self.recentred(trial, &classifier.axes).into_iter();
        windows
            .map(|window| classifier.fgmdm.scores(&self.rule, &window))
            .collect()
    }

    fn decide(
        &mut self,
        classifier: &Classifier,
        history: &History,
        span: Span,
    ) -> Option<Vec<f64>> {
        let covariance = Self::covariance(history.get(span)?, self.windows.n_channels);
        let reference = self.reference.as_ref()?;
        let whitener = self
            .whitener
            .get_or_insert_with(|| reference.whitener(&classifier.axes));
        let recentred = congruence(whitener, &covariance);
        Some(classifier.fgmdm.scores(&self.rule, &recentred))
    }

    fn adopt(&mut self, classifier: &Classifier, restored: bool) {
        self.anchor = Some(classifier.anchor.clone());
        self.whitener = None;
        if restored {
            self.reference = Some(Reference::new(classifier.anchor.mean.clone(), STALE_S));
            self.past.clear();
            self.start_from_baseline();
        }
    }

    fn follow(&mut self, samples: &[f32], seconds: f64, output: &mut Output) {
        // Without rebias or baseline, the training trials still need a mean to be recentred on.
        let needed = self.anchor.is_none() && self.baseline.is_none();
        if needed || (self.settings.rebias && !self.frozen) {
            let covariance = Self::covariance(samples, self.windows.n_channels);
            absorb(&mut self.reference, covariance, seconds);
            self.whitener = None;
        }
        if self.settings.memory_s > 0.0 {
            self.limit_weight(self.settings.memory_s);
        }
        self.unreported_s += seconds;
        if self.unreported_s >= PANEL_S {
            self.show(output);
        }
    }

    fn baseline(&mut self, windows: &[Matrix], seconds: f64) {
        if !self.settings.baseline || windows.is_empty() {
            return;
        }
        if !std::mem::replace(&mut self.in_baseline, true) {
            self.baseline = None;
        }
        absorb(
            &mut self.baseline,
            riemannian_mean_within(windows, 0.01),
            seconds,
        );
        self.start_from_baseline();
    }

    fn end_run(&mut self, run: u32, cut: bool) {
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

    fn actions() -> Vec<Action> {
        vec![
            Action::new("freeze", "Stop or resume adapting").key('f'),
            Action::new("recentre", "Adapt afresh, as after mending an electrode"),
        ]
    }

    fn act(&mut self, action: &str, output: &mut Output) -> Result<String> {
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
        self.show(output);
        Ok(format!("adaptation is {}", self.mode()))
    }
}

fn absorb(mean: &mut Option<Reference>, covariance: Matrix, seconds: f64) {
    match mean {
        Some(mean) => mean.absorb(&covariance, seconds),
        None => *mean = Some(Reference::new(covariance, seconds)),
    }
}

impl Adaptive {
    /// A trial's windows, recentred on the reference of their own run.
    fn recentred(&self, trial: &Trial, axes: &Matrix) -> Vec<Matrix> {
        let past = self.past.iter().find(|(run, _)| *run == trial.run);
        let past = past.map(|(_, mean)| Reference::new(mean.clone(), 0.0));
        let reference = past.as_ref().or(self.reference.as_ref());
        match reference.map(|reference| reference.whitener(axes)) {
            Some(whitener) => trial
                .covariances()
                .map(|window| congruence(&whitener, window))
                .collect(),
            None => trial.covariances().cloned().collect(),
        }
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

    fn show(&mut self, output: &mut Output) {
        self.unreported_s = 0.0;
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
