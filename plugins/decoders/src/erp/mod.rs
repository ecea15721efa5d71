//! Classifies single epochs, whether they are asked for before or after they happen.

#[cfg(test)]
mod tests;

use inion_learn::{
    Classifier, Extractor, Sample,
    classifier::Lda,
    extractor::evoked::{Evoked, Filters, bin},
    sample,
};
use inion_math::{
    Matrix,
    lda::Shrinkage,
    stats::{by_class, mean, percentile, variance},
};
use inion_sdk::{
    Condition, Content, Decision, EventKind, Mood, Output, Result, Setup, Span, State, choice,
    decode,
    decoder::{self, Calibration, Config, Cut, Progress, Saved, Trial, Window, samples},
    params,
};
use serde::{Deserialize, Serialize};

const EPOCH_RANGE_S: std::ops::RangeInclusive<f64> = 0.1..=5.0;
/// Epochs whose lengths differ by less than this are taken as equally long.
const SLACK_S: f64 = 0.03;
const N_STRETCHES: usize = 5;

choice! {
    pub enum Method {
        XdawnTangent = "xdawn-tangent",
        XdawnLda = "xdawn-lda",
        FisherLda = "fisher-lda",
    }
}

choice! {
    pub enum Reject { Training = "training", Always = "always" }
}

params! {
    pub struct Settings {
        /// The spatial filters, and what the shrinkage LDA is given.
        method: Method = Method::XdawnTangent;
        /// Spatial filters; 0 means 4 for xDAWN (of each class in tangent space), and 5 for Fisher's.
        filters: usize = 0, 0..=8;
        /// Epochs are averaged down to this rate; 0 means 64 in tangent space, and else 32.
        feature_rate_hz: f64 = 0.0, 0.0..=128.0;
        /// An epoch that goes beyond this amplitude is an artefact.
        limit_uv: f64 = 100.0, 1.0..=1e9;
        /// Whether artefacts are only kept out of training, or also get no verdict.
        reject: Reject = Reject::Training;
    }
}

impl Settings {
    fn filters(&self) -> Filters {
        let count = |usual| {
            if self.filters == 0 {
                usual
            } else {
                self.filters
            }
        };
        match self.method {
            Method::XdawnTangent => Filters::XdawnTangent(count(4)),
            Method::XdawnLda => Filters::Xdawn(count(4)),
            Method::FisherLda => Filters::Fisher(count(5)),
        }
    }

    fn feature_rate_hz(&self) -> f64 {
        match self.method {
            _ if self.feature_rate_hz > 0.0 => self.feature_rate_hz,
            Method::XdawnTangent => 64.0,
            _ => 32.0,
        }
    }
}

/// The length of the epochs, in terms that hold at any sampling rate.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Extent {
    seconds: f64,
    n_bins: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Epoch {
    /// Channels × bins.
    binned: Matrix,
    peak_uv: f64,
}

#[derive(Serialize, Deserialize)]
pub struct ErpModel {
    extractor: Evoked,
    classifier: Lda,
    /// The log likelihood ratio is slope·(margin − middle).
    slope: f64,
    middle: f64,
    cv_auc: Option<f64>,
    extent: Extent,
}

pub struct Erp {
    settings: Settings,
    rate_hz: f64,
    /// Set by the first example.
    extent: Option<Extent>,
    /// Why an epoch was left out.
    trouble: Option<String>,
    /// In the latest fit.
    n_beyond_limit: usize,
}

impl decoder::Method for Erp {
    const NAME: &str = "erp";
    const ABOUT: &str = "Evoked potentials by xDAWN or Fisher filters and shrinkage LDA";
    const WINDOW_SETTINGS: bool = false;
    type Params = Settings;
    type Measurement = Epoch;
    type Model = ErpModel;

    fn new(settings: Settings, setup: &Setup, config: &mut Config) -> Result<Self> {
        setup.need_two_classes("the rare one second")?;
        // A model from an oddball serves a speller, whatever they call their classes.
        config.scope.classes.clear();
        (config.cut, config.decisions_per_second) = (Cut::Whole, 0.0);
        (config.noun, config.min_trials, config.shortest) = ("epochs", 5, 1);
        (config.refits_bias, config.max_bytes) = (false, 200 << 20);
        Ok(Self {
            settings,
            rate_hz: setup.rate_hz,
            extent: None,
            trouble: None,
            n_beyond_limit: 0,
        })
    }

    fn measure(&mut self, window: Window) -> Option<Epoch> {
        let seconds = self.seconds(window.span);
        if !EPOCH_RANGE_S.contains(&seconds) {
            let (least, most) = EPOCH_RANGE_S.into_inner();
            self.trouble = Some(format!(
                "an epoch of {seconds:.2} s was left out; they must last {least} to {most} s"
            ));
            return None;
        }
        let n_bins = (seconds * self.settings.feature_rate_hz().min(self.rate_hz)).round() as usize;
        let extent = *self.extent.get_or_insert(Extent {
            seconds,
            n_bins: n_bins.max(2),
        });
        self.epoch(window, extent)
    }

    fn select(&mut self, trials: &mut Vec<Trial<Epoch>>) -> Result {
        // One noisy channel must not leave nothing to learn from, so at most a third is rejected.
        let peaks: Vec<f64> = samples(trials)
            .iter()
            .map(|one| one.value.peak_uv)
            .collect();
        let limit_uv = self.settings.limit_uv.max(percentile(&peaks, 200.0 / 3.0));
        trials.retain(|trial| trial.values().all(|epoch| epoch.peak_uv <= limit_uv));
        self.n_beyond_limit = peaks.len() - trials.len();
        group_by_time(trials);
        Ok(())
    }

    fn fit(&self, trials: &[Trial<Epoch>], _: Progress) -> Result<ErpModel> {
        let epochs = samples(trials);
        let epochs = sample::map(&epochs, |epoch| &epoch.binned);
        let extractor = Evoked::fit(&epochs, &self.settings.filters())?;
        let features = sample::map(&epochs, |epoch| extractor.features(epoch));
        Ok(ErpModel {
            classifier: Lda::fit(&features, 2, &Shrinkage::Auto)?,
            extractor,
            slope: 1.0,
            middle: 0.0,
            cv_auc: None,
            extent: self.extent.ok_or("there is no epoch")?,
        })
    }

    /// 0, and ln(p(epoch | second class)/p(epoch | first class)).
    fn scores(&self, model: &ErpModel, epoch: &Epoch) -> Vec<f64> {
        let margin = model
            .classifier
            .0
            .margin(&model.extractor.features(&epoch.binned));
        vec![0.0, model.slope * (margin - model.middle)]
    }

    fn conclude(&mut self, model: &mut ErpModel, calibration: &mut Calibration<Epoch>) -> Result {
        (model.slope, model.middle) = calibrate(&calibration.held_out).unwrap_or((1.0, 0.0));
        model.cv_auc = calibration.validation.and_then(|found| found.auc);
        calibration.row("Beyond limit_uv", self.n_beyond_limit, Mood::Plain);
        Ok(())
    }

    fn adopt(&mut self, _: &ErpModel, _: bool, _: &mut Config) {
        self.trouble = None;
    }

    fn decide(&mut self, model: &ErpModel, window: Window) -> Option<Decision> {
        let epoch = self.epoch(window, model.extent)?;
        let rejected =
            self.settings.reject == Reject::Always && epoch.peak_uv > self.settings.limit_uv;
        (!rejected).then(|| Decision::from_scores(window.span, &self.scores(model, &epoch)))
    }

    fn on_event(
        &mut self,
        model: Option<&ErpModel>,
        event: &EventKind,
        _: u32,
        output: &mut Output,
    ) {
        if matches!(event, EventKind::RunStart(run) if !run.training) {
            output.panel(Calibration::<Epoch>::TITLE, Content::Nothing);
            if let Some(auc) = model.and_then(|model| model.cv_auc) {
                output.metric("cv_auc", auc);
            }
        }
    }

    fn show(
        &self,
        model: Option<&ErpModel>,
        n_trials: usize,
        condition: &mut Condition,
        _: &mut Output,
    ) {
        if let Some(auc) = model.and_then(|model| model.cv_auc) {
            condition.text += &format!("; AUC {auc:.2}");
        }
        if self.trouble.is_some() && (condition.alarm.is_none() || n_trials == 0) {
            condition.alarm = self.trouble.clone();
        }
    }

    fn upgrade(&self, state: &State, saved: &mut Saved<ErpModel, Epoch>) -> Result {
        /// The numbers of epochs of each class and of rejected ones, and the method's name.
        type Account = ([usize; 2], usize, String);
        let old: Option<(_, _, _, _, _, Account, _, _)> = decode(1, state)?;
        if let Some((extractor, classifier, slope, middle, cv_auc, _, channels, extent)) = old {
            saved.scope.inputs = channels;
            saved.model = Some(ErpModel {
                extractor,
                classifier,
                slope,
                middle,
                cv_auc,
                extent,
            });
        }
        Ok(())
    }
}

impl Erp {
    fn seconds(&self, span: Span) -> f64 {
        span.len() as f64 / self.rate_hz
    }

    /// None, with an alarm, for an epoch that is not as long as the others.
    fn epoch(&mut self, window: Window, extent: Extent) -> Option<Epoch> {
        let (seconds, usual) = (self.seconds(window.span), extent.seconds);
        if (seconds - usual).abs() > SLACK_S {
            self.trouble = Some(format!(
                "an epoch lasts {seconds:.2} s, and those of the calibration {usual:.2} s"
            ));
            return None;
        }
        Some(Epoch {
            binned: bin(window.samples, window.n_channels, extent.n_bins),
            peak_uv: peak_uv(window.samples),
        })
    }
}

/// Regroups the trials by the fifth of the calibration in which their group began. Neighbouring
/// epochs overlap, so folds must be stretches of time.
pub fn group_by_time<W>(trials: &mut [Trial<W>]) {
    let (n_trials, mut n_before) = (trials.len(), 0);
    for group in trials.chunk_by_mut(|one, next| one.group == next.group) {
        let stretch = (n_before * N_STRETCHES / n_trials) as u32;
        group.iter_mut().for_each(|trial| trial.group = stretch);
        n_before += group.len();
    }
}

/// Fits two Gaussians of one variance to held-out margins. An LDA is too sure of itself on new
/// epochs, and a speller that added up its raw margins would stop too soon.
fn calibrate(held_out: &[Sample]) -> Option<(f64, f64)> {
    let (margins, labels) = sample::columns(&sample::map(held_out, |scores| scores[1]));
    let classes = by_class(&margins, &labels, 2).ok()?;
    let (first, second) = (mean(&classes[0]), mean(&classes[1]));
    let spread = (variance(&classes[0]) + variance(&classes[1])) / 2.0;
    // The floor keeps the order of the epochs when the calibration shows nothing.
    let slope = ((second - first) / spread.max(1e-12)).clamp(1e-3, 1.0);
    Some((slope, (first + second) / 2.0))
}

/// The greatest amplitude in any channel.
fn peak_uv(samples: &[f32]) -> f64 {
    f64::from(
        samples
            .iter()
            .fold(0.0_f32, |peak, value| peak.max(value.abs())),
    )
}
