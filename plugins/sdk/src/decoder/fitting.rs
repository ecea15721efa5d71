//! Gathering trials, fitting, and telling the operator how it went.

use std::rc::Rc;

use inion_learn::{Progress, Sample, validation::Validation};
use inion_math::stats::column_means;

use super::{
    Bias, Decoder, Excerpt, Limits, Measured, Method, Trial, Use,
    examples::{count_windows, remove_outliers, retain_windows},
};
use crate::{Content, Mood, Output, PortKind, Result, Row, Span};

/// What a fit has come to, for [`Method::conclude`] to read and add to.
pub struct Calibration<'a, W> {
    /// The participant's own trials, or all if those lack a class.
    pub trials: &'a [Trial<W>],
    /// All that the model was fitted on.
    pub all: &'a [Trial<W>],
    pub held_out: Vec<Sample>,
    pub validation: Option<Validation>,
    /// Further rows of the panel.
    pub rows: Vec<Row>,
    /// A doubt about the model, which raises an alarm.
    pub warning: Option<String>,
    /// For further panels, metrics and lines of log.
    pub output: Output,
}

impl<W> Calibration<'_, W> {
    /// The title of its panel.
    pub const TITLE: &'static str = "Calibration";

    pub fn row(&mut self, name: &str, value: impl ToString, mood: Mood) {
        let cells = vec![name.into(), value.to_string()];
        self.rows.push(Row::new(cells).mood(mood));
    }

    /// Puts the cross-validated figures before the other rows, and returns them in a few words.
    fn report_validation(&mut self) -> String {
        let percent = |share: f64| format!("{:.0}%", 100.0 * share);
        let others = std::mem::take(&mut self.rows);
        let mut words = String::new();
        if let Some(found) = self.validation {
            let mood = match found.chance_limit {
                Some(_) if found.beats_chance() => Mood::Good,
                _ => Mood::Warning,
            };
            self.row("Cross-validated, trials", percent(found.accuracy), mood);
            self.row(
                "Cross-validated, windows",
                percent(found.window_accuracy),
                Mood::Plain,
            );
            let limit = (found.chance_limit).map_or("too few independent trials".into(), percent);
            self.row("Chance limit (p = 0.05)", limit, Mood::Plain);
            self.output.metric("cv_accuracy", found.accuracy);
            (self.output).metric("cv_window_accuracy", found.window_accuracy);
            if let Some(auc) = found.auc {
                self.row("Cross-validated, AUC", format!("{auc:.2}"), Mood::Plain);
                self.output.metric("cv_auc", auc);
            }
            words = format!(", {} cross-validated", percent(found.accuracy));
        } else {
            self.row("Cross-validated", "too few trials", Mood::Warning);
        }
        self.rows.extend(others);
        words
    }
}

impl<M: Method> Decoder<M> {
    pub(super) fn take_example(&mut self, span: Span, purpose: Use, group: u32) {
        let (Use::Train(class) | Use::Observe(class)) = purpose;
        let run = self.run_at(span.end);
        let parts = self.windows_in(span, self.config.step).into_iter();
        let windows = parts.filter_map(|part| self.measure(part, span.start));
        let mut trials = vec![Trial {
            // Another run may use the same group numbers again.
            group: group ^ run.rotate_right(12),
            run,
            windows: windows.collect(),
            span: Some(span),
            fresh: true,
            ..Trial::new(class, [])
        }];
        // Training trials are screened at the fit, when the limits are learnt from them all.
        match purpose {
            Use::Train(_) => drop(retain_windows(&mut trials, |_| true)),
            Use::Observe(_) => drop(self.screen(&mut trials, &self.gate.limits)),
        }
        let signal = match self.config.keeps_signal {
            true => Excerpt::of(&self.recent.history, span, self.config.rate_hz),
            false => Some(Excerpt::default()),
        };
        let Some((trial, signal)) = trials.pop().zip(signal) else {
            self.counts.unusable += usize::from(purpose == Use::Train(class));
            return;
        };
        self.method.observe(&trial, purpose);
        if purpose == Use::Train(class) {
            self.keep(Trial { signal, ..trial });
        }
    }

    fn measure(&mut self, span: Span, origin: u64) -> Option<Measured<M::Measurement>> {
        let window = self.recent.unbroken(span)?;
        Some(Measured {
            value: Rc::new(self.method.measure(window)?),
            span: Span::new(span.start - origin, span.end - origin),
            levels: self.gate.levels(span, window.samples),
            sizes: self.method.sizes(window).into(),
        })
    }

    /// Adds a trial, and drops the oldest ones if there is no room.
    pub(super) fn keep(&mut self, mut trial: Trial<M::Measurement>) {
        let size = |first| postcard::experimental::serialized_size(first).unwrap_or(0);
        let window_bytes = trial.windows.first().map_or(0, size);
        trial.bytes = window_bytes * trial.windows.len() + 4 * trial.signal.samples.len();
        trial.number = self.counts.seen;
        self.counts.seen += 1;
        self.trials.push(trial);
        let mut bytes: usize = self.trials.iter().map(|trial| trial.bytes).sum();
        while bytes > self.config.max_bytes {
            bytes -= self.trials.remove(0).bytes;
            self.counts.dropped += 1;
        }
    }

    /// Takes out the windows that the gate rejects, then the outliers, and returns both counts.
    fn screen(&self, trials: &mut Vec<Trial<M::Measurement>>, limits: &Limits) -> (usize, usize) {
        let n_rejected = retain_windows(trials, |one| self.gate.passes(&one.levels, limits));
        let n_outliers =
            remove_outliers(trials, self.outlier_ratio, M::INPUT == PortKind::Features);
        (n_rejected, n_outliers)
    }

    /// Fails, naming a class, unless each has enough trials.
    fn check_counts(&self, trials: &[Trial<M::Measurement>]) -> Result {
        let (least, noun) = (self.config.min_trials, self.config.noun);
        for (class, name) in self.config.classes.iter().enumerate() {
            let count = trials.iter().filter(|trial| trial.class == class).count();
            if count < least {
                let advice = match self.counts.unusable {
                    0 => "record a calibration run".into(),
                    lost => {
                        format!("{lost} were too short or held gaps or artefacts; check the signal")
                    }
                };
                return Err(format!(
                    "{name} has {count} usable {noun} and needs {least}; {advice}"
                ));
            }
        }
        Ok(())
    }

    /// The mean scores on the trials of each class.
    fn class_means(&self, model: &M::Model, trials: &[Trial<M::Measurement>]) -> Vec<Vec<f64>> {
        let of_class = |class: usize| {
            let own = trials.iter().filter(|trial| trial.class == class);
            column_means(own.map(|trial| column_means(self.method.trial_scores(model, trial))))
        };
        (0..self.config.n_classes()).map(of_class).collect()
    }

    /// Fits on all trials so far. If that fails, the last model stays.
    pub(super) fn fit(&mut self, output: &mut Output) -> Result<String> {
        if self.method.untrained().is_some() {
            return Ok("this decoder needs no training".into());
        }
        let progress = Progress::new(crate::progress);
        progress.report("fitting")?;
        let mut trials = match M::KEEPS_TRIALS {
            true => self.trials.clone(),
            false => std::mem::take(&mut self.trials),
        };
        let windows = trials.iter().flat_map(|trial| &trial.windows);
        let levels: Vec<_> = windows.map(|window| &window.levels).collect();
        let (limits, n_windows) = (
            Limits::learn(&levels, self.gate.eog_limit),
            count_windows(&trials),
        );
        let (n_rejected, n_outliers) = self.screen(&mut trials, &limits);
        self.method.select(&mut trials)?;
        self.check_counts(&trials)?;

        let n_folds = self.config.n_folds;
        let share = 1.0 / (1 + n_folds) as f64;
        let mut model = self.method.fit(&trials, progress.part(0.0, share))?;
        let held_out =
            (self.method).validate(&model, &trials, n_folds, progress.part(share, 1.0))?;
        let own: Vec<_> = trials
            .iter()
            .filter(|trial| !trial.foreign)
            .cloned()
            .collect();
        let mut calibration = Calibration {
            trials: if self.check_counts(&own).is_ok() {
                &own
            } else {
                &trials
            },
            validation: Validation::of(&held_out, self.config.n_classes()),
            all: &trials,
            held_out,
            rows: Vec::new(),
            warning: None,
            output: Output::default(),
        };
        self.method.conclude(&mut model, &mut calibration)?;
        if self.config.refits_bias {
            self.bias = Bias::new(&self.class_means(&model, calibration.trials));
        }
        self.method.adopt(&model, false, &mut self.config);
        (self.model, self.gate.limits) = (Some(model), limits);
        self.trials.iter_mut().for_each(|trial| trial.fresh = false);

        if self.gate.is_on() {
            let share = n_rejected as f64 / n_windows as f64;
            let mood = if share > 0.25 {
                Mood::Warning
            } else {
                Mood::Plain
            };
            calibration.row(
                "Windows rejected",
                format!("{n_rejected} of {n_windows}"),
                mood,
            );
            output.metric("rejected_training_share", share);
        }
        Ok(self.report(calibration, trials.len(), n_outliers, output))
    }

    fn report(
        &mut self,
        mut calibration: Calibration<M::Measurement>,
        n_trials: usize,
        n_outliers: usize,
        output: &mut Output,
    ) -> String {
        let counts = &self.counts;
        for (name, metric, count) in [
            (
                "Outlier windows set aside",
                "outlier_training_windows",
                n_outliers,
            ),
            ("Void trials left out", "void_training_trials", counts.void),
            (
                "Left out for gaps or artefacts",
                "unusable_training_trials",
                counts.unusable,
            ),
            (
                "Oldest dropped to save memory",
                "dropped_training_trials",
                counts.dropped,
            ),
        ] {
            if count > 0 {
                calibration.row(name, count, Mood::Warning);
                output.metric(metric, count as f64);
            }
        }
        let mut summary = format!("fitted on {n_trials} {}", self.config.noun);
        if self.config.n_folds > 0 {
            summary += &calibration.report_validation();
            let first = Row::new(vec!["Trials".into(), n_trials.to_string()]);
            let rows = [vec![first], calibration.rows].concat();
            let table = Content::table(&["Figure", "Value"], rows, None);
            output.panel(Calibration::<()>::TITLE, table);
        }
        if n_outliers > 0 {
            summary += &format!("; outlier windows set aside: {n_outliers}");
        }
        output.panels.extend(calibration.output.panels);
        output.metrics.extend(calibration.output.metrics);
        output.log.extend(calibration.output.log);
        output.log.push(summary.clone());
        self.alarm = (calibration.warning).map(|warning| format!("{summary}, but {warning}"));
        self.summary = Some(summary.clone());
        summary
    }

    /// Keeps the weights, and fits the bias to the trials since the last fit.
    pub(super) fn refit_bias(&mut self, output: &mut Output) -> Result {
        let model = match &self.model {
            None if self.config.refits_bias => return self.fit(output).map(drop),
            Some(model) if self.bias.can_refit() => model,
            _ => return Ok(()),
        };
        let mut fresh: Vec<_> = self
            .trials
            .iter()
            .filter(|trial| trial.fresh)
            .cloned()
            .collect();
        self.screen(&mut fresh, &self.gate.limits);
        self.check_counts(&fresh)?;
        let class_means = self.class_means(model, &fresh);
        self.bias.refit(&class_means);
        let summary = format!("biases refitted on {} {}", fresh.len(), self.config.noun);
        output.log.push(summary.clone());
        (self.summary, self.alarm) = (Some(summary), None);
        Ok(())
    }
}
