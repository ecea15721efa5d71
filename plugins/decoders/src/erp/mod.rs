//! Classifies single epochs, whether they are asked for before or after they happen.

mod model;
mod spatial;
#[cfg(test)]
mod tests;
mod training;

use inion_math::stats::softmax;
use inion_sdk::{
    Decision, Description, Epoch, Epochs, EventKind, HISTORY_S, Input, Output, Plugin, PortKind,
    Purpose, Result, Role, Setup, Span, State, choice, decode, encode, params,
};
use serde::{Deserialize, Serialize};

use model::{Method, bin};
use training::{Fitted, Labelled};

const EPOCH_RANGE_S: std::ops::RangeInclusive<f64> = 0.1..=5.0;
/// Epochs whose lengths differ by less than this are taken as equally long.
const SLACK_S: f64 = 0.03;
/// Well under the memory that a stage may use.
const MAX_BYTES: usize = 200 << 20;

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
    fn n_filters(&self) -> usize {
        match (self.filters, self.method) {
            (0, Method::FisherLda) => 5,
            (0, _) => 4,
            (count, _) => count,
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

#[derive(Clone, Copy)]
enum Job {
    Probe(u32),
    Train { class: usize, group: u32 },
}

/// The length of the epochs, in terms that hold at any sampling rate.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Extent {
    seconds: f64,
    n_bins: usize,
}

/// What is saved.
#[derive(Clone, Serialize, Deserialize)]
struct Learnt {
    fitted: Fitted,
    method: String,
    channels: Vec<String>,
    extent: Extent,
}

pub struct Erp {
    settings: Settings,
    rate_hz: f64,
    classes: Vec<String>,
    channels: Vec<String>,
    epochs: Epochs<Job>,
    examples: Vec<Labelled>,
    /// Set by the first example.
    extent: Option<Extent>,
    learnt: Option<Learnt>,
    trouble: Option<String>,
    changed: bool,
}

impl Plugin for Erp {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Evoked potentials by xDAWN or Fisher filters and shrinkage LDA";
        Description::new(Role::Decoder, "erp", about)
            .inputs(&[PortKind::Signal])
            .outputs(&[PortKind::Decisions])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        setup.need_two_classes("the rare one second")?;
        if setup.channels().is_empty() {
            return Err("erp needs at least one EEG channel".into());
        }
        Ok(Self {
            settings,
            rate_hz: setup.rate_hz,
            classes: setup.classes.clone(),
            channels: setup
                .channels()
                .iter()
                .map(|one| one.name.clone())
                .collect(),
            epochs: Epochs::new(setup),
            examples: Vec::new(),
            extent: None,
            learnt: None,
            trouble: None,
            changed: true,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.epochs.push(input, input.signal());
        let mut fit_at = None;
        for event in &input.events {
            match &event.what {
                EventKind::Example(example) if example.purpose == Purpose::Train => {
                    let group = example.group;
                    if let Some(class) = self.classes.iter().position(|name| *name == example.class)
                    {
                        self.want(example.span, Job::Train { class, group }, event.at);
                    }
                }
                EventKind::Probe(probe) => {
                    self.want(probe.span, Job::Probe(probe.id), event.at);
                }
                EventKind::Fit => fit_at = Some(event.at.max(input.span.start)),
                EventKind::RunStart(run) if !run.training => self.report_validation(output),
                _ => {}
            }
        }
        let mut complete = self.epochs.take();
        complete.sort_by_key(|epoch| epoch.span.end);
        for epoch in complete {
            if fit_at.take_if(|at| *at < epoch.span.end).is_some() {
                self.fit(output);
            }
            match epoch.tag {
                Job::Train { class, group } => self.gather(&epoch, class, group),
                Job::Probe(_) if input.catching_up => {}
                Job::Probe(id) => output.decisions.extend(self.judge(&epoch, id)),
            }
        }
        if fit_at.is_some() {
            self.fit(output);
        }
        if std::mem::take(&mut self.changed) {
            match &self.trouble {
                Some(trouble) => output.alarm(self.learnt.is_some(), trouble),
                None => output.condition(self.learnt.is_some(), self.account()),
            }
        }
        Ok(())
    }

    fn save(&self) -> State {
        encode(1, &self.learnt)
    }

    fn restore(&mut self, state: &State) -> Result {
        let learnt: Option<Learnt> = decode(1, state)?;
        if let Some(other) = learnt.as_ref().filter(|one| one.channels != self.channels) {
            return Err(format!(
                "the saved model is for the channels {}, and these are {}",
                other.channels.join(", "),
                self.channels.join(", ")
            ));
        }
        self.learnt = learnt;
        self.complain(None);
        Ok(())
    }
}

impl Erp {
    fn complain(&mut self, trouble: Option<String>) {
        (self.trouble, self.changed) = (trouble, true);
    }

    fn seconds(&self, span: Span) -> f64 {
        span.len() as f64 / self.rate_hz
    }

    fn want(&mut self, span: Span, job: Job, at: u64) {
        let seconds = self.seconds(span);
        if !EPOCH_RANGE_S.contains(&seconds) {
            self.complain(Some(format!(
                "an epoch of {seconds:.2} s was left out; they must last {} to {} s",
                EPOCH_RANGE_S.start(),
                EPOCH_RANGE_S.end()
            )));
        } else if self.seconds(Span::new(span.start, at)) > HISTORY_S {
            let text = format!("an epoch was left out: its marker came over {HISTORY_S} s late");
            self.complain(Some(text));
        } else {
            self.epochs.want(span, job);
        }
    }

    /// Raises the alarm when an epoch is not as long as the others.
    fn has_extent(&mut self, span: Span, extent: Extent) -> bool {
        let seconds = self.seconds(span);
        let fits = (seconds - extent.seconds).abs() <= SLACK_S;
        if !fits {
            self.complain(Some(format!(
                "an epoch lasts {seconds:.2} s, and those of the calibration {:.2} s",
                extent.seconds
            )));
        }
        fits
    }

    fn gather(&mut self, epoch: &Epoch<Job>, class: usize, group: u32) {
        let seconds = self.seconds(epoch.span);
        let n_bins = (seconds * self.settings.feature_rate_hz().min(self.rate_hz)).round() as usize;
        let extent = *self.extent.get_or_insert(Extent {
            seconds,
            n_bins: n_bins.max(2),
        });
        if 8 * self.channels.len() * extent.n_bins * self.examples.len() > MAX_BYTES {
            let text = format!("no memory for more than {} epochs", self.examples.len());
            self.complain(Some(text));
        } else if self.has_extent(epoch.span, extent) && !epoch.broken {
            self.changed = true;
            self.examples.push(Labelled {
                epoch: bin(&epoch.samples, self.channels.len(), extent.n_bins),
                class,
                group,
                peak_uv: peak_uv(&epoch.samples),
            });
        }
    }

    fn judge(&mut self, epoch: &Epoch<Job>, probe: u32) -> Option<Decision> {
        let extent = self.learnt.as_ref()?.extent;
        let rejected = self.settings.reject == Reject::Always
            && peak_uv(&epoch.samples) > self.settings.limit_uv;
        let decision = if self.has_extent(epoch.span, extent) && !epoch.broken && !rejected {
            let binned = bin(&epoch.samples, self.channels.len(), extent.n_bins);
            let evidence = self.learnt.as_ref()?.fitted.evidence(&binned);
            Decision::from_weights(epoch.span, softmax(&[0.0, evidence]))
        } else {
            Decision::unjudged(epoch.span)
        };
        Some(Decision {
            probe: Some(probe),
            ..decision
        })
    }

    fn fit(&mut self, output: &mut Output) {
        match (
            Fitted::new(&self.examples, &self.settings, &self.classes),
            self.extent,
        ) {
            (Ok(fitted), Some(extent)) => {
                self.learnt = Some(Learnt {
                    fitted,
                    method: self.settings.method.word().into(),
                    channels: self.channels.clone(),
                    extent,
                });
                self.complain(None);
                self.report_validation(output);
                output.log.push(self.account());
            }
            (refusal, _) => {
                let reason = self.trouble.clone().filter(|_| self.examples.is_empty());
                let reason = reason.or(refusal.err()).unwrap_or_default();
                let reason = reason.trim_start_matches("not fitted: ");
                self.complain(Some(format!("not fitted: {reason}")));
            }
        }
    }

    fn report_validation(&self, output: &mut Output) {
        if let Some(auc) = self.learnt.as_ref().and_then(|learnt| learnt.fitted.cv_auc) {
            output.metric("cv_auc", auc);
        }
    }

    fn account(&self) -> String {
        let Some(Learnt { fitted, method, .. }) = &self.learnt else {
            return format!("not calibrated: {} epochs so far", self.examples.len());
        };
        let [first, second] = fitted.n_epochs;
        let auc = fitted
            .cv_auc
            .map(|auc| format!("cross-validated AUC {auc:.2}; "));
        format!(
            "{}{method} on {first} + {second} epochs, {} rejected",
            auc.unwrap_or_default(),
            fitted.n_rejected
        )
    }
}

/// The greatest amplitude in any channel.
fn peak_uv(samples: &[f32]) -> f64 {
    f64::from(
        samples
            .iter()
            .fold(0.0_f32, |peak, value| peak.max(value.abs())),
    )
}
