//! Gathering trials, fitting, and telling the operator how it went.

use inion_math::Matrix;
use inion_sdk::{Mood, Output, Result, Span};

use super::{Decoder, Excerpt, Method, Trial, Window, gate::Limits, labels};
use crate::motor::{
    model::Model,
    quality::Inspection,
    validation::{Label, proceed, row},
};

/// Beyond this the oldest trials are dropped, so that a fit stays within a stage's memory.
const MAX_BYTES: usize = 48 << 20;

impl<M: Method> Decoder<M> {
    /// The windows of a span that hold no filled-in samples.
    fn windows_of(&self, span: Span) -> Vec<Window> {
        let window = |part: Span| {
            let samples = self
                .history
                .get(part)
                .filter(|_| !self.history.is_broken(part))?;
            Some(Window {
                covariance: M::covariance(samples, self.windows.n_channels),
                span: Span::new(part.start - span.start, part.end - span.start),
                levels: self.gate.levels(part, samples),
            })
        };
        let long_enough = |part: &Span| part.len() >= 4;
        self.windows
            .within(span)
            .filter(long_enough)
            .filter_map(window)
            .collect()
    }

    pub(super) fn add_trial(&mut self, span: Span, label: Label, output: &mut Output) {
        let windows = self.windows_of(span);
        let signal = match self.method.needs_signal() {
            true => Excerpt::of(&self.history, span, self.windows.rate_hz),
            false => Some(Excerpt::default()),
        };
        let Some(signal) = signal.filter(|_| !windows.is_empty()) else {
            return output
                .log
                .push("left out a training trial whose signal is missing".into());
        };
        let run = self.run_at(span.end);
        self.trials.push(Trial {
            // Another run may use the same group numbers again.
            label: Label {
                group: label.group ^ run.rotate_right(12),
                ..label
            },
            run,
            restored: false,
            windows,
            signal,
        });
        while self.trials.iter().map(Trial::bytes).sum::<usize>() > MAX_BYTES {
            self.trials.remove(0);
            self.n_dropped += 1;
            output.log.push(format!(
                "dropped the oldest training trial, to stay within {} MB",
                MAX_BYTES >> 20
            ));
        }
        self.n_fresh = (self.n_fresh + 1).min(self.trials.len());
        if self.model.is_none() {
            output.condition(false, format!("training trials: {}", self.trials.len()));
        }
    }

    pub(super) fn add_baseline(&mut self, span: Span) {
        let windows = self.windows_of(span).into_iter();
        let clean = windows.filter(|window| self.gate.passes(&window.levels, &self.gate.limits));
        let covariances: Vec<Matrix> = clean.map(|window| window.covariance).collect();
        let seconds = (covariances.len() * self.windows.step) as f64 / self.windows.rate_hz;
        self.method.baseline(&covariances, seconds);
    }

    /// The trials without the windows that the gate rejects.
    fn clean(&self, trials: &[Trial], limits: &Limits) -> Vec<Trial> {
        let mut trials = trials.to_vec();
        for trial in &mut trials {
            trial
                .windows
                .retain(|window| self.gate.passes(&window.levels, limits));
        }
        trials.retain(|trial| !trial.windows.is_empty());
        trials
    }

    /// Fits on all trials so far. If that fails, the last model stays.
    pub(super) fn fit(&mut self, output: &mut Output) -> Result<String> {
        proceed(0.0, "fitting")?;
        let all_windows = self.trials.iter().flat_map(|trial| &trial.windows);
        let levels: Vec<_> = all_windows.map(|window| &window.levels).collect();
        let limits = Limits::learn(&levels, self.gate.eog_limit);
        let gated = self.gate.is_on().then(|| self.clean(&self.trials, &limits));
        let trials = gated.as_ref().unwrap_or(&self.trials);
        self.identity.check_covered(&labels(trials))?;

        let learnt = self.method.learn(trials)?;
        let used: Vec<&Trial> = learnt.used.iter().map(|&index| &trials[index]).collect();
        let scores: Vec<_> = used
            .iter()
            .map(|trial| self.method.review(&learnt.classifier, trial))
            .collect();
        let n_classes = self.windows.n_classes;
        let model = Model::new(
            learnt.classifier,
            &scores,
            &labels(used.iter().copied()),
            n_classes,
        )?;
        let refilter = |trial: &&Trial| self.method.refiltered(&model.classifier, trial);
        let refiltered: Option<Vec<Trial>> = used.iter().map(refilter).collect();
        let seen = refiltered
            .as_ref()
            .map_or(used.clone(), |trials| trials.iter().collect());
        let inspection = Inspection::of(&seen, learnt.csp, &self.head, &self.identity.classes)?;

        let mut rows = self.method.report(&model.classifier, output);
        if self.gate.is_on() {
            let n_rejected = levels.len()
                - trials
                    .iter()
                    .map(|trial| trial.windows.len())
                    .sum::<usize>();
            let mood = if 4 * n_rejected > levels.len() {
                Mood::Warning
            } else {
                Mood::Plain
            };
            rows.push(
                row(
                    "Windows rejected",
                    format!("{n_rejected} of {}", levels.len()),
                )
                .mood(mood),
            );
            output.metric(
                "rejected_training_share",
                n_rejected as f64 / levels.len() as f64,
            );
        }
        if self.n_dropped > 0 {
            let advice = format!(
                "{}; raise train_step_s or use fewer channels",
                self.n_dropped
            );
            rows.push(row("Oldest trials dropped", advice).mood(Mood::Warning));
            output.metric("dropped_training_trials", self.n_dropped as f64);
        }
        let warning = inspection.warning();
        rows.extend(
            warning
                .iter()
                .map(|warning| row("Warning", warning.clone()).mood(Mood::Bad)),
        );
        let summary = learnt
            .validation
            .report(used.len(), n_classes, rows, output);
        inspection.report(output);
        // A decoder at chance has learnt nothing, and so no artefact either.
        match warning.filter(|_| learnt.validation.beats_chance(n_classes)) {
            Some(warning) => output.alarm(true, format!("{summary}, but {warning}")),
            None => output.condition(true, summary.clone()),
        }
        self.method.adopt(&model.classifier, false);
        (self.model, self.gate.limits, self.n_fresh) = (Some(model), limits, 0);
        Ok(summary)
    }

    pub(super) fn refit_bias(&mut self, output: &mut Output) -> Result<String> {
        let fresh = self.clean(
            &self.trials[self.trials.len() - self.n_fresh..],
            &self.gate.limits,
        );
        let Some(model) = &mut self.model else {
            return self.fit(output);
        };
        self.identity.check_covered(&labels(&fresh))?;
        let scores: Vec<_> = fresh
            .iter()
            .map(|trial| self.method.review(&model.classifier, trial))
            .collect();
        model.refit_bias(&scores, &labels(&fresh))?;
        let summary = format!("biases refitted on {} trials", fresh.len());
        output.log.push(summary.clone());
        output.condition(true, summary.clone());
        Ok(summary)
    }
}
