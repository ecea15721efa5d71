//! Scores trials and runs. This is done outside the decoders, which never see a test label.
//!
//! A trial that the system spoilt or cut off is void: it is counted apart, and is in no figure.

mod cues;
mod evidence;
mod figures;
mod metrics;
mod outages;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use inion_api::{
    plugin::{self, Control, Decision, EventKind, GapKind, Span},
    status::{Run, RunState, Trial, VoidReason, VoidTrial},
};

pub use metrics::Reported;

use crate::{
    plan::{Plan, Rules},
    step::{SentEvent, Step},
};
use cues::OpenCues;
use evidence::{Evidence, is_judged};
use figures::Tally;
use outages::Outages;

/// How long decisions and gaps are kept for a trial that is reported late.
const MEMORY_S: f64 = 180.0;

/// What the stages made of a step, as far as the scores depend on it.
#[derive(Default)]
pub struct Outputs<'a> {
    /// The plugin of the scored stage, if there is such a stage.
    pub plugin: Option<&'a str>,
    pub decisions: &'a [Decision],
    /// The scored stage has failed, or a stage that feeds it.
    pub decoder_failed: bool,
    pub protocol_failed: bool,
    pub metrics: Vec<Reported<'a>>,
    /// The first stimulus that a scene asks to have timed.
    pub stimulus: Option<u32>,
}

/// The trials that one step brought to an end.
#[derive(Default)]
pub struct Ended {
    pub trials: Vec<Trial>,
    /// Also those that [`Scorer::counts`] leaves out, whose cues still have to be marked.
    pub void: Vec<VoidTrial>,
}

/// A trial that its protocol has reported, and whose signal may not all have arrived.
struct Waiting {
    run_index: usize,
    trial: plugin::Trial,
    cue: Option<u64>,
}

pub struct Scorer {
    classes: Vec<String>,
    rate_hz: f64,
    rules: Rules,
    /// A protocol's outcomes were reached with other decisions than this scorer's.
    is_shadow: bool,
    runs: Vec<Run>,
    tallies: Vec<Tally>,
    owners: Vec<metrics::Owners>,
    paused: bool,
    decisions: VecDeque<Decision>,
    outages: Outages,
    cues: OpenCues,
    /// From the step before, whose cues arrive with this one.
    stimulus: Option<u32>,
    dropped_frames: VecDeque<(u64, u64)>,
    waiting: Vec<Waiting>,
}

impl Scorer {
    pub fn new(plan: &Plan) -> Self {
        Self {
            classes: plan.classes.clone(),
            rate_hz: plan.rate_hz,
            rules: plan.rules,
            is_shadow: false,
            runs: Vec::new(),
            tallies: Vec::new(),
            owners: Vec::new(),
            paused: false,
            decisions: VecDeque::new(),
            outages: Outages::default(),
            cues: OpenCues::new(plan.rate_hz),
            stimulus: None,
            dropped_frames: VecDeque::new(),
            waiting: Vec::new(),
        }
    }

    /// For decisions that the participant never saw. A game's trials get no verdict from it.
    pub fn for_shadow(plan: &Plan) -> Self {
        Self {
            is_shadow: true,
            ..Self::new(plan)
        }
    }

    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// Whether a cue has been given whose trial is not complete.
    pub fn has_trial_under_way(&self) -> bool {
        !self.cues.is_empty()
    }

    /// Whether a trial has been interrupted, and will be declared void with the next step.
    pub fn is_unsettled(&self) -> bool {
        self.cues.is_unsettled()
    }

    /// Whether a void trial is counted and stored. Like other trials, it must be of a known class.
    pub fn counts(&self, void: &VoidTrial) -> bool {
        self.voids_trials() && self.classes.contains(&void.class)
    }

    /// Sets a shadow's figures beside the live ones.
    pub fn compare(&mut self, shadow: &[Run]) {
        for (run, shadow) in self.runs.iter_mut().zip(shadow) {
            run.shadow = Some(Box::new(shadow.clone()));
        }
    }

    pub fn drop_frames(&mut self, at: u64, count: u64) {
        self.dropped_frames.push_back((at, count));
        if let Some(run) = self.open() {
            self.runs[run].dropped_frames = self.runs[run].dropped_frames.saturating_add(count);
        }
    }

    /// Takes in a step that the stages have just made.
    pub fn observe(&mut self, step: &Step, outputs: &Outputs) -> Ended {
        let (mut cut_off, mut closed_run) = (Vec::new(), None);
        for sent in &step.events {
            let at = sent.event.at;
            match &sent.event.what {
                EventKind::RunStart(run) => {
                    cut_off.extend(self.cues.end_run(false, at));
                    self.begin(run, at);
                }
                EventKind::RunEnd(completed) => {
                    cut_off.extend(self.cues.end_run(*completed, at));
                    closed_run = self.close(*completed, at).or(closed_run);
                }
                _ => self.hear(sent, step, outputs),
            }
        }
        if let Some(reason) = step.interruption {
            self.cues.interrupt(reason, step.span.start);
        }
        cut_off.extend(self.cues.end_step());
        self.stimulus = outputs.stimulus;
        if outputs.decoder_failed {
            self.outages.add_failure(step.span);
        }
        self.take_outputs(step.span, outputs, closed_run);

        let mut ended = Ended::default();
        let is_due = |waiting: &mut Waiting| waiting.trial.span.end <= step.span.end;
        for waiting in self.waiting.extract_if(.., is_due).collect::<Vec<_>>() {
            match self.void_reason(&waiting, step.span.end) {
                None => ended.trials.extend(self.score(&waiting, outputs.plugin)),
                Some(reason) => ended.void.push(self.count_void(VoidTrial {
                    run: waiting.run_index + 1,
                    start: waiting.trial.span.start,
                    end: waiting.trial.span.end,
                    class: waiting.trial.class,
                    reason,
                    completed: true,
                    cue: waiting.cue,
                })),
            }
        }
        for mut void in cut_off {
            // The session pauses when its source stalls, and hears of the gap only afterwards.
            let since = Span::new(void.end, u64::MAX);
            if void.reason == VoidReason::Paused && self.outages.has_gap(since) {
                void.reason = VoidReason::LostSignal;
            }
            ended.void.push(self.count_void(void));
        }
        let n_remembered = (MEMORY_S * self.rate_hz) as u64;
        self.forget_before(step.span.end.saturating_sub(n_remembered));
        ended
    }

    fn voids_trials(&self) -> bool {
        self.rules >= Rules::Version2
    }

    fn hear(&mut self, sent: &SentEvent, step: &Step, outputs: &Outputs) {
        let (at, from_protocol) = (sent.event.at, sent.from.is_some());
        let mut interruption = None;
        match (&sent.event.what, self.open()) {
            // Outside cues go on during a pause, and are ignored.
            (EventKind::Cue(cue), Some(index)) if from_protocol || !self.paused => {
                let stimulus = self.stimulus.filter(|_| from_protocol);
                self.cues.add(index + 1, cue, stimulus, from_protocol);
            }
            (EventKind::Shown(shown), _) => self.cues.note_shown(shown.stimulus, at),
            (EventKind::Trial(trial), Some(run_index)) => {
                let cue = self.cues.complete(trial);
                if cue.is_some() || !self.voids_trials() || !self.cues.was_cut_off(trial) {
                    self.waiting.push(Waiting {
                        run_index,
                        trial: trial.clone(),
                        cue,
                    });
                }
            }
            (EventKind::Gap(gap), _) => {
                self.outages.add_gap(*gap);
                interruption = match gap.kind {
                    GapKind::Lost => None,
                    GapKind::Impedance => Some(VoidReason::Impedance),
                    GapKind::Cut => Some(VoidReason::Cut),
                };
            }
            (EventKind::Control(control), _) => {
                self.paused = *control == Control::Pause;
                let has_failed = outputs.decoder_failed || outputs.protocol_failed;
                interruption = match control {
                    Control::Start => None,
                    Control::Pause if has_failed => Some(VoidReason::StageFailed),
                    Control::Pause => Some(VoidReason::Paused),
                    Control::Abort | Control::Repeat => Some(VoidReason::Aborted),
                };
            }
            // A training file may end with cues that were not wanted, as there were enough.
            (EventKind::RecordingEnd, Some(index)) if !self.runs[index].training => {
                interruption = Some(VoidReason::Cut)
            }
            _ => {}
        }
        if let Some(reason) = interruption {
            self.cues.interrupt(step.interruption.unwrap_or(reason), at);
        }
    }

    fn open(&self) -> Option<usize> {
        self.runs
            .len()
            .checked_sub(1)
            .filter(|&last| self.runs[last].state == RunState::Open)
    }

    fn begin(&mut self, run: &plugin::Run, at: u64) {
        self.close(false, at);
        self.tallies.push(Tally::new(at));
        self.owners.push(metrics::Owners::default());
        self.runs.push(Run {
            number: self.tallies.len(),
            name: run.name.clone(),
            training: run.training,
            start_s: at as f64 / self.rate_hz,
            ..Run::default()
        });
    }

    fn close(&mut self, completed: bool, at: u64) -> Option<usize> {
        let index = self.open()?;
        self.runs[index].state = if completed {
            RunState::Completed
        } else {
            RunState::Aborted
        };
        self.runs[index].seconds =
            at.saturating_sub(self.tallies[index].start) as f64 / self.rate_hz;
        Some(index)
    }

    /// `closed_run` is the run that ended with this step.
    fn take_outputs(&mut self, span: Span, outputs: &Outputs, closed_run: Option<usize>) {
        for decision in outputs.decisions {
            // The answers to a run's last probes come in the step that ends it.
            let late = closed_run.filter(|_| decision.probe.is_some());
            if let Some(index) = late.or(self.open()) {
                self.count_decision(index, decision, outputs.plugin);
            }
            self.decisions.push_back(Decision {
                weights: decision.weights.clone(),
                votes: Vec::new(),
                ..*decision
            });
        }
        if let Some(index) = self.open() {
            let tally = &mut self.tallies[index];
            if self.paused {
                tally.paused += span.len() as u64;
            }
            self.runs[index].seconds = span.end.saturating_sub(tally.start) as f64 / self.rate_hz;
        }
        let Some(index) = closed_run.or(self.runs.len().checked_sub(1)) else {
            return;
        };
        let metrics = &mut self.runs[index].metrics;
        for reported in &outputs.metrics {
            if self.rules >= Rules::Version2 {
                self.owners[index].record(metrics, reported);
            } else {
                for metric in reported.metrics {
                    metrics::insert(metrics, &metric.name, metric.value);
                }
            }
        }
    }

    fn count_decision(&mut self, index: usize, decision: &Decision, plugin: Option<&str>) {
        let is_spoilt = self.voids_trials() && self.outages.damage(decision.span).is_some();
        let (run, tally) = (&mut self.runs[index], &mut self.tallies[index]);
        run.decisions += 1;
        if let Some(plugin) = plugin.filter(|plugin| !run.plugins.iter().any(|old| old == plugin)) {
            run.plugins.push(plugin.into());
        }
        // A probe's answer repeats signal that the running decisions have covered.
        if let Some(value) = (decision.index).filter(|_| decision.probe.is_none() && !is_spoilt) {
            tally.index_sum += value;
            tally.n_indices += 1;
            run.mean_index = Some(tally.index_sum / tally.n_indices as f64);
        }
    }

    /// Never looks at whether the verdict is right, which would bias the figures.
    fn void_reason(&self, waiting: &Waiting, now: u64) -> Option<VoidReason> {
        let (trial, span) = (&waiting.trial, waiting.trial.span);
        if !self.voids_trials() {
            return None;
        }
        let damage = self.outages.damage(span);
        // A decoder that is started again learns from the calibration that it missed.
        if damage.is_some() || self.runs[waiting.run_index].training {
            return damage;
        }
        let evidence = Evidence::of(trial, &self.decisions);
        let awaits_answer = trial.probe.is_some() && !evidence.has_answer();
        let needed = Span::new(span.start, if awaits_answer { now } else { span.end });
        if self.outages.has_failure(needed) {
            return Some(VoidReason::StageFailed);
        }
        let is_decoding = !self.decisions.is_empty();
        (is_decoding && !evidence.is_judged() && self.outages.has_gap(span))
            .then_some(VoidReason::LostSignal)
    }

    fn count_void(&mut self, void: VoidTrial) -> VoidTrial {
        if self.counts(&void) {
            self.runs[void.run - 1].void_trials += 1;
            self.tallies[void.run - 1].end_void_trial(void.end);
        }
        void
    }

    /// None for a trial of a class that the profile does not have, such as a baseline.
    fn score(&mut self, waiting: &Waiting, plugin: Option<&str>) -> Option<Trial> {
        let (trial, span) = (&waiting.trial, waiting.trial.span);
        let position = |name: &String| self.classes.iter().position(|class| class == name);
        let (class, n_classes) = (position(&trial.class)?, self.classes.len());
        let skips_gaps = self.voids_trials();
        let evidence = Evidence::of(trial, &self.decisions);
        let (run, tally) = (
            &mut self.runs[waiting.run_index],
            &mut self.tallies[waiting.run_index],
        );
        let (verdict, has_say) = match &trial.outcome {
            Some(outcome) => (outcome.chosen.as_ref().and_then(position), !self.is_shadow),
            None => (evidence.verdict(n_classes), !evidence.is_empty()),
        };
        let decoded = has_say && !run.training;
        let (verdict, score) = match decoded {
            true => (verdict, evidence.score()),
            false => (None, None),
        };
        let gap = self.outages.has_gap(span);

        run.trials += 1;
        run.trials_with_gaps += usize::from(gap);
        if !run.training {
            run.confusion.resize(n_classes, vec![0; n_classes + 1]);
            run.confusion[class][verdict.unwrap_or(n_classes)] += 1;
            tally.decoded |= decoded;
            tally.end_trial(span.end);
            tally.scores.extend(score.map(|score| (score, class == 1)));
            for window in &evidence.windows {
                let is_lost = skips_gaps && !is_judged(window) && self.outages.has_gap(window.span);
                tally.n_windows += usize::from(!is_lost);
                tally.n_windows_right += usize::from(window.class == Some(class as u32));
            }
            tally.summarise(run, self.rate_hz);
        }
        let in_span =
            (self.dropped_frames.iter()).filter(|(at, _)| (span.start..=span.end).contains(at));
        Some(Trial {
            run: run.number,
            number: run.trials,
            start: span.start,
            end: span.end,
            class: trial.class.clone(),
            verdict: verdict.map(|class| self.classes[class].clone()),
            correct: decoded.then_some(verdict == Some(class)),
            score,
            seconds: trial.outcome.as_ref().map(|outcome| outcome.seconds),
            plugin: plugin.filter(|_| decoded).map(String::from),
            gap,
            dropped_frames: in_span.fold(0, |sum, (_, count)| count.saturating_add(sum)),
        })
    }

    fn forget_before(&mut self, sample: u64) {
        let decisions = &mut self.decisions;
        while (decisions.pop_front_if(|decision| decision.span.end < sample)).is_some() {}
        self.dropped_frames.retain(|(at, _)| *at >= sample);
        self.outages.forget_before(sample);
        self.cues.forget_before(sample);
    }
}
