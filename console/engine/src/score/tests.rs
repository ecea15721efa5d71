use inion_api::plugin::{Cue, Event, Gap, Metric, Shown};

use super::*;

/// A scorer at 100 Hz that is given steps of ten samples, in an open run of the classes a and b.
struct Bench {
    scorer: Scorer,
    now: u64,
    events: Vec<SentEvent>,
    interruption: Option<VoidReason>,
    /// What the decoder says of each step; with no weights, that it cannot judge it.
    weights: Vec<f64>,
    failed: bool,
    stimulus: Option<u32>,
    void: Vec<VoidTrial>,
}

impl Bench {
    fn new(rules: Rules, training: bool) -> Self {
        let plan = Plan {
            class_properties: Default::default(),
            polarity: Default::default(),
            sign_convention: inion_recordings::SignConvention::Upright,
            stimuli: Default::default(),
            rules,
            rate_hz: 100.0,
            channels: Vec::new(),
            used: Vec::new(),
            classes: vec!["a".into(), "b".into()],
            cues: Vec::new(),
            steps_per_second: 10.0,
            score: None,
            seed: 0,
            stages: Vec::new(),
        };
        let mut bench = Self {
            scorer: Scorer::new(&plan),
            now: 0,
            events: Vec::new(),
            interruption: None,
            weights: vec![0.9, 0.1],
            failed: false,
            stimulus: None,
            void: Vec::new(),
        };
        let name = "run".into();
        bench.emit(EventKind::RunStart(plugin::Run { name, training }));
        bench
    }

    fn send(&mut self, from: Option<usize>, at: u64, what: EventKind) {
        let event = Event { at, what };
        self.events.push(SentEvent { from, event });
    }

    fn emit(&mut self, what: EventKind) {
        self.send(Some(0), self.now, what);
    }

    fn pause(&mut self) {
        self.send(None, self.now, EventKind::Control(Control::Pause));
    }

    fn lose(&mut self, n_samples: u64) {
        let (span, kind) = (Span::new(self.now, self.now + n_samples), GapKind::Lost);
        self.send(None, self.now, EventKind::Gap(Gap { span, kind }));
    }

    fn cue(&mut self, class: &str, start: u64, n_samples: u64) {
        let cue = Cue {
            class: class.into(),
            span: Span::new(start, start + n_samples),
            key: None,
        };
        self.send(Some(0), start, EventKind::Cue(cue));
    }

    fn complete(&mut self, class: &str, start: u64, end: u64) {
        self.emit(EventKind::Trial(plugin::Trial {
            class: class.into(),
            span: Span::new(start, end),
            probe: None,
            outcome: None,
            values: Vec::new(),
        }));
    }

    fn wait(&mut self, n_steps: usize) {
        for _ in 0..n_steps {
            let span = Span::new(self.now, self.now + 10);
            let step = Step {
                events: std::mem::take(&mut self.events),
                interruption: self.interruption.take(),
                ..Step::empty(span)
            };
            let decision = Decision {
                span,
                weights: self.weights.clone(),
                class: (self.weights.first()).map(|&first| u32::from(first < 0.5)),
                index: None,
                probe: None,
                margin: None,
                votes: Vec::new(),
            };
            let decisions = Vec::from_iter((!self.failed).then_some(decision));
            let outputs = Outputs {
                plugin: Some("decoder"),
                decisions: &decisions,
                decoder_failed: self.failed,
                stimulus: self.stimulus.take(),
                ..Outputs::default()
            };
            self.void.extend(self.scorer.observe(&step, &outputs).void);
            self.now += 10;
        }
    }

    /// A trial of two seconds that the decoder gets right, unless `disturb` prevents it.
    fn trial(&mut self, class: &str, disturb: impl FnOnce(&mut Self)) {
        let start = self.now;
        self.weights = Vec::from(if class == "a" { [0.9, 0.1] } else { [0.1, 0.9] });
        self.cue(class, start, 200);
        disturb(self);
        self.wait((start + 200 - self.now) as usize / 10);
        self.complete(class, start, self.now);
        self.failed = false;
        self.wait(5);
    }

    fn run(&self) -> &Run {
        &self.scorer.runs()[0]
    }

    fn reasons(&self) -> Vec<VoidReason> {
        self.void.iter().map(|void| void.reason).collect()
    }
}

fn outage(bench: &mut Bench) {
    bench.lose(200);
    bench.weights.clear();
}

#[test]
fn spoilt_trials_change_no_figure() {
    let (mut clean, mut spoilt) = (
        Bench::new(Rules::Version2, false),
        Bench::new(Rules::Version2, false),
    );
    clean.trial("a", |_| {});
    clean.trial("b", |_| {});
    spoilt.trial("a", |_| {});
    spoilt.trial("b", outage);
    spoilt.trial("b", |bench| bench.failed = true);
    // The decoder is right on made-up samples, which earns nothing either.
    spoilt.trial("a", |bench| bench.lose(20));
    spoilt.trial("b", |_| {});

    use VoidReason::{LostSignal, StageFailed};
    assert_eq!(spoilt.reasons(), [LostSignal, StageFailed, LostSignal]);
    assert_eq!((spoilt.void[0].cue, spoilt.void[0].end), (Some(250), 450));
    assert_eq!(clean.run().accuracy, Some(1.0));
    let expected = Run {
        void_trials: 3,
        seconds: spoilt.run().seconds,
        decisions: spoilt.run().decisions,
        ..clean.run().clone()
    };
    assert_eq!(*spoilt.run(), expected);
}

#[test]
fn a_few_lost_samples_void_a_trial_only_if_they_leave_the_decoder_nothing() {
    let mut bench = Bench::new(Rules::Version2, false);
    bench.trial("a", |bench| {
        let weights = std::mem::take(&mut bench.weights);
        bench.lose(2);
        bench.wait(1);
        bench.weights = weights;
    });
    let run = bench.run();
    assert_eq!((run.trials_with_gaps, run.void_trials), (1, 0));
    assert_eq!(run.window_accuracy, Some(1.0));

    bench.trial("a", |bench| {
        bench.lose(2);
        bench.weights.clear();
    });
    // Without a gap, a trial that cannot be judged is the participant's artefact.
    bench.trial("a", |bench| bench.weights.clear());
    let run = bench.run();
    assert_eq!((run.trials, run.correct, run.void_trials), (2, Some(1), 1));
}

#[test]
fn calibration_trials_are_void_for_lost_signal_and_not_for_a_failed_decoder() {
    let mut bench = Bench::new(Rules::Version2, true);
    bench.trial("a", outage);
    bench.trial("a", |bench| bench.failed = true);
    assert_eq!((bench.run().trials, bench.run().void_trials), (1, 1));
}

#[test]
fn version_1_scores_every_trial_that_was_completed() {
    let mut bench = Bench::new(Rules::Version1, false);
    bench.trial("a", |_| {});
    bench.trial("b", outage);
    bench.trial("a", Bench::pause);
    let run = bench.run();
    assert_eq!((run.trials, run.correct, run.void_trials), (3, Some(2), 0));
}

#[test]
fn an_interruption_voids_the_cues_under_way_where_they_were_shown() {
    let mut bench = Bench::new(Rules::Version2, false);
    for stimulus in 0..4 {
        let start = bench.now;
        bench.stimulus = Some(stimulus);
        bench.wait(1);
        bench.cue("a", start, 60);
        let measured = true;
        let shown = EventKind::Shown(Shown { stimulus, measured });
        bench.send(None, start + 3, shown);
        bench.wait(1);
    }
    bench.complete("a", 3, 63);
    bench.interruption = Some(VoidReason::Crash);
    bench.pause();
    bench.wait(1);
    assert!(bench.void.is_empty() && bench.scorer.is_unsettled());
    // The protocol emitted these two just before it heard of the pause.
    bench.complete("a", 23, 80);
    bench.cue("b", 80, 60);
    bench.wait(1);

    let cues: Vec<_> = bench.void.iter().filter_map(|void| void.cue).collect();
    assert_eq!(cues, [43, 63, 80]);
    assert_eq!(bench.reasons(), [VoidReason::Crash; 3]);
    assert_eq!((bench.run().trials, bench.run().void_trials), (2, 3));
    assert!(!bench.scorer.has_trial_under_way());
}

#[test]
fn a_trial_that_goes_on_in_spite_of_a_pause_is_void_once() {
    let mut bench = Bench::new(Rules::Version2, false);
    bench.trial("a", |bench| {
        bench.wait(5);
        bench.pause();
    });
    assert_eq!((bench.run().trials, bench.run().void_trials), (0, 1));
}

#[test]
fn only_a_run_that_is_aborted_voids_its_open_cue() {
    for (completed, n_void) in [(true, 0), (false, 1)] {
        let mut bench = Bench::new(Rules::Version2, false);
        bench.cue("a", 0, 200);
        bench.wait(5);
        bench.emit(EventKind::RunEnd(completed));
        bench.wait(2);
        assert_eq!(bench.run().void_trials, n_void);
    }
}

#[test]
fn two_stages_keep_their_metrics_of_one_name() {
    let after = |rules, reports: &[(&str, usize, f64)]| {
        let mut bench = Bench::new(rules, false);
        bench.wait(1);
        for &(stage, rank, value) in reports {
            let name = "cv".into();
            let metrics = &[Metric { name, value }];
            let outputs = Outputs {
                metrics: vec![Reported {
                    stage,
                    rank,
                    metrics,
                }],
                ..Outputs::default()
            };
            (bench.scorer).observe(&Step::empty(Span::new(10, 10)), &outputs);
        }
        format!("{:?}", bench.run().metrics)
    };
    let reports = [("x", 0, 1.0), ("x", 0, 2.0), ("y", 1, 3.0), ("x", 0, 4.0)];
    assert_eq!(after(Rules::Version2, &reports[..2]), r#"{"cv": 2.0}"#);
    assert_eq!(
        after(Rules::Version2, &reports),
        r#"{"cv": 3.0, "x.cv": 4.0, "y.cv": 3.0}"#
    );
    assert_eq!(after(Rules::Version1, &reports), r#"{"cv": 4.0}"#);
}
