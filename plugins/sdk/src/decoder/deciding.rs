//! Decisions at a steady pace, and answers to probes.

use inion_math::stats::{column_means, softmax};

use super::{Cut, Decoder, Method};
use crate::{Decision, Output, PortKind, Span};

/// How often the gate and an adaptive method take in a window.
const ADAPTATIONS_PER_SECOND: f64 = 4.0;

impl Decision {
    /// From log weights. Without any, or with one that is not finite, the span is unjudged.
    pub fn from_scores(span: Span, scores: &[f64]) -> Self {
        match scores.iter().all(|score| score.is_finite()) {
            true => Self::from_weights(span, softmax(scores)),
            false => Self::unjudged(span),
        }
    }
}

impl<M: Method> Decoder<M> {
    /// The windows of a trial or a probe.
    pub(super) fn windows_in(&self, span: Span, step: usize) -> Vec<Span> {
        match M::INPUT {
            PortKind::Features => self.recent.feature_spans(span, self.config.step),
            _ => self.config.windows(span, step),
        }
    }

    /// None for a window that holds a gap or an artefact.
    fn judge(&mut self, span: Span) -> Option<Decision> {
        let (model, window) = (self.model.as_ref()?, self.recent.unbroken(span)?);
        let gate = &self.gate;
        if gate.is_on() && !gate.passes(&gate.levels(span, window.samples), &gate.limits) {
            return None;
        }
        self.method.decide(model, window)
    }

    pub(super) fn decide_and_follow(&mut self, span: Span, catching_up: bool, output: &mut Output) {
        let decides =
            self.model.is_some() && (!catching_up || self.config.decides_while_catching_up);
        let mut decision =
            decides.then(|| self.judge(span).unwrap_or_else(|| Decision::unjudged(span)));
        let Some(window) = self.recent.window(span) else {
            return;
        };
        decision.iter_mut().for_each(|one| self.bias.apply(one));
        let decided = self.model.as_ref().zip(decision.as_mut());
        self.changed |= self.method.follow(window, decided, output);
        output.decisions.extend(decision);
        self.adapt(span, output);
    }

    pub(super) fn answer(&mut self, span: Span, id: u32) -> Option<Decision> {
        self.model.as_ref().and(self.recent.window(span))?;
        let parts = self.windows_in(span, self.config.window / 4).into_iter();
        let mut judged: Vec<Decision> = parts.filter_map(|part| self.judge(part)).collect();
        judged.retain(|one| !one.weights.is_empty());
        let mut decision = match self.config.cut {
            // The model knows windows of one length only.
            Cut::Sliding => {
                let logs = |one: &Decision| one.weights.iter().map(|w| w.ln()).collect::<Vec<_>>();
                Decision::from_scores(span, &column_means(judged.iter().map(logs)))
            }
            _ => judged.pop().unwrap_or_else(|| Decision::unjudged(span)),
        };
        self.bias.apply(&mut decision);
        decision.probe = Some(id);
        Some(decision)
    }

    fn adapt(&mut self, span: Span, output: &mut Output) {
        let (config, gate) = (&self.config, &mut self.gate);
        let count =
            |index: u64| ((index + 1) as f64 * ADAPTATIONS_PER_SECOND / config.rate_hz) as u64;
        if !(config.adapts || gate.is_on()) || count(span.end) == count(self.last_adapted) {
            return;
        }
        self.last_adapted = span.end;
        let Some(window) = self.recent.unbroken(span) else {
            return;
        };
        let (levels, was_shut) = (gate.levels(span, window.samples), gate.is_shut());
        let is_clean = gate.follow(&levels) && !gate.is_outlier(&levels, self.outlier_ratio);
        self.changed |= gate.is_shut() != was_shut;
        // Between runs the participant talks and moves, which is nothing to adapt to.
        if config.adapts && is_clean && !self.between_runs {
            let seconds = (config.hop() as f64 / config.rate_hz).max(1.0 / ADAPTATIONS_PER_SECOND);
            self.method.adapt(window, seconds, output);
        }
    }
}
