//! A shrinkage LDA on the features of another stage, such as band power.

use std::collections::VecDeque;

use inion_math::{
    lda::{self, Shrinkage},
    linear::Linear,
};
use inion_sdk::{
    Decision, Description, EventKind, Features, HISTORY_S, Input, Layout, Output, Plugin, PortKind,
    Purpose, Request, Result, Role, Setup, Span, State, params,
};

use crate::motor::{
    model::{Identity, Model},
    validation::{Label, Scores, Validation, flatten, mean_scores},
};

params! {
    pub struct Settings {
        /// The least time between the feature vectors that are learnt from.
        train_step_s: f64 = 0.5, 0.0..=10.0;
    }
}

enum Want {
    Trial(Label),
    Probe(u32),
}

/// A span that has not ended yet, with the vectors that lie inside it so far.
struct Wanted {
    span: Span,
    want: Want,
    inside: Vec<Features>,
}

impl Wanted {
    fn offer(&mut self, features: &Features, step: u64) {
        let is_due = self
            .inside
            .last()
            .is_none_or(|last| features.span.end >= last.span.end + step);
        if is_due && self.span.start <= features.span.start && features.span.end <= self.span.end {
            self.inside.push(features.clone());
        }
    }
}

pub struct Lda {
    identity: Identity,
    step: u64,
    keep: u64,
    recent: VecDeque<Features>,
    wanted: Vec<Wanted>,
    /// Trials × vectors × features.
    trials: Vec<Vec<Vec<f64>>>,
    labels: Vec<Label>,
    /// The number of trials at the latest fit.
    n_fitted: usize,
    model: Option<Model<Linear>>,
    announced: bool,
}

impl Plugin for Lda {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(
            Role::Decoder,
            "lda",
            "Shrinkage LDA on the features of another stage",
        )
        .inputs(&[PortKind::Features])
        .outputs(&[PortKind::Decisions, PortKind::Panel])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        Ok(Self {
            identity: Identity::new("lda", setup.features.clone(), &setup.classes)?,
            step: setup.samples(settings.train_step_s),
            keep: setup.samples(HISTORY_S + 1.0),
            recent: VecDeque::new(),
            wanted: Vec::new(),
            trials: Vec::new(),
            labels: Vec::new(),
            n_fitted: 0,
            model: None,
            announced: false,
        })
    }

    fn layout(&self, _: &Setup) -> Layout {
        Layout::features(Vec::new())
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        if !std::mem::replace(&mut self.announced, true) {
            let ready = self.model.is_some();
            output.condition(
                ready,
                if ready {
                    "model loaded"
                } else {
                    "waiting for training trials"
                },
            );
        }
        let (mut now, mut rest) = (input.span.start, &input.features[..]);
        for event in &input.events {
            now = event.at.clamp(now, input.span.end);
            let due;
            (due, rest) = rest.split_at(rest.partition_point(|features| features.span.end <= now));
            self.advance(due, now, output);
            if let Err(reason) = self.hear(&event.what, output) {
                output.alarm(self.model.is_some(), format!("not fitted: {reason}"));
            }
        }
        self.advance(rest, input.span.end, output);
        Ok(())
    }

    fn save(&self) -> State {
        self.identity.save(&self.model)
    }

    fn restore(&mut self, state: &State) -> Result {
        self.model = self.identity.restore(state)?;
        (self.trials, self.labels, self.n_fitted, self.announced) = Default::default();
        Ok(())
    }
}

fn review(linear: &Linear, trial: &[Vec<f64>]) -> Scores {
    trial.iter().map(|vector| linear.scores(vector)).collect()
}

impl Lda {
    fn advance(&mut self, arrived: &[Features], now: u64, output: &mut Output) {
        for features in arrived {
            self.collect(features.span.end.saturating_sub(1), output);
            self.wanted
                .iter_mut()
                .for_each(|wanted| wanted.offer(features, self.step));
            self.recent.push_back(features.clone());
            if let Some(model) = &self.model {
                output
                    .decisions
                    .push(model.decision(features.span, model.classifier.scores(&features.values)));
            }
        }
        self.collect(now, output);
        while self
            .recent
            .front()
            .is_some_and(|old| old.span.end + self.keep < now)
        {
            self.recent.pop_front();
        }
    }

    fn collect(&mut self, now: u64, output: &mut Output) {
        for Wanted { span, want, inside } in
            self.wanted.extract_if(.., |wanted| wanted.span.end <= now)
        {
            let vectors: Vec<_> = inside.into_iter().map(|features| features.values).collect();
            match (want, &self.model) {
                (Want::Trial(label), _) if !vectors.is_empty() => {
                    self.trials.push(vectors);
                    self.labels.push(label);
                }
                (Want::Trial(_), _) => output
                    .log
                    .push("left out a training trial that holds no whole window".into()),
                (Want::Probe(id), Some(model)) => output.decisions.push(Decision {
                    probe: Some(id),
                    ..model.decision(span, mean_scores(&review(&model.classifier, &vectors)))
                }),
                (Want::Probe(_), None) => {}
            }
        }
    }

    fn hear(&mut self, what: &EventKind, output: &mut Output) -> Result {
        match what {
            EventKind::Example(example) if example.purpose == Purpose::Train => {
                if let Some(class) = self.identity.class(&example.class) {
                    let group = example.group;
                    self.want(example.span, Want::Trial(Label { class, group }));
                }
            }
            EventKind::Probe(probe) => self.want(probe.span, Want::Probe(probe.id)),
            EventKind::Fit => self.fit(output)?,
            EventKind::Request(Request::RefitBias) => self.refit_bias(output)?,
            _ => {}
        }
        Ok(())
    }

    fn want(&mut self, span: Span, want: Want) {
        let inside = Vec::new();
        let mut wanted = Wanted { span, want, inside };
        self.recent
            .iter()
            .for_each(|features| wanted.offer(features, self.step));
        self.wanted.push(wanted);
    }

    fn fit(&mut self, output: &mut Output) -> Result {
        let (trials, labels, n_classes) = (&self.trials, &self.labels, self.identity.classes.len());
        self.identity.check_covered(labels)?;
        let fit = |chosen: &[usize]| {
            let (vectors, classes) = flatten(trials, labels, chosen);
            lda::fit(&vectors, &classes, n_classes, Shrinkage::Auto)
        };
        let linear = fit(&(0..trials.len()).collect::<Vec<_>>())?;
        let validation = Validation::run(labels, &mut |fold| {
            let linear = fit(&fold.train)?;
            Ok(fold
                .test
                .iter()
                .map(|&trial| review(&linear, &trials[trial]))
                .collect())
        })?;
        let scores: Vec<_> = trials.iter().map(|trial| review(&linear, trial)).collect();
        self.model = Some(Model::new(linear, &scores, labels, n_classes)?);
        self.n_fitted = trials.len();
        let summary = validation.report(trials.len(), n_classes, Vec::new(), output);
        output.condition(true, summary);
        Ok(())
    }

    fn refit_bias(&mut self, output: &mut Output) -> Result {
        let Some(model) = &mut self.model else {
            return self.fit(output);
        };
        let (trials, labels) = (&self.trials[self.n_fitted..], &self.labels[self.n_fitted..]);
        self.identity.check_covered(labels)?;
        let scores: Vec<_> = trials
            .iter()
            .map(|trial| review(&model.classifier, trial))
            .collect();
        model.refit_bias(&scores, labels)?;
        output.condition(true, format!("biases refitted on {} trials", trials.len()));
        Ok(())
    }
}
