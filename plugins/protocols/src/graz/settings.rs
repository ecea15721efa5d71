//! The design of a Graz session.

use inion_sdk::{HISTORY_S, Result, Setup, params, protocol::RunPlan};

use crate::rest;

/// Tags of the runs that are neither calibration nor plain feedback.
pub const BASELINE_RUN: u32 = 1;
pub const BIAS_RUN: u32 = 2;

params! {
    pub struct Settings {
        /// Runs that gather examples, followed by a fit. A loaded model skips them.
        calibration_runs: usize = 2, 0..=100;
        /// Runs with real feedback.
        feedback_runs: usize = 4, 0..=100;
        /// Trials of each class in a run.
        trials_per_class: usize = 20, 1..=1000;
        /// Rest with open eyes before the first run, for decoders that adapt to it; 0 for none.
        baseline_s: f64 = 0.0, 0.0..=1800.0;
        /// How long the cross stands before the cue.
        fixation_s: f64 = 3.0, 0.0..=60.0;
        /// How long before the cue the beep sounds; 0 for no beep.
        beep_s: f64 = 1.0, 0.0..=60.0;
        /// How long the arrow is shown.
        cue_s: f64 = 1.25, 0.1..=10.0;
        /// How long the bar is shown after the arrow.
        feedback_s: f64 = 3.75, 0.1..=19.0;
        /// Examples and verdicts use the signal from this long after the cue to the bar's end.
        from_s: f64 = 0.5, 0.0..=19.0;
        /// The shortest blank between trials.
        rest_min_s: f64 = 1.5, 0.0..=600.0;
        /// The longest blank between trials.
        rest_max_s: f64 = 3.5, 0.0..=600.0;
        /// Show a random bar in calibration, so that the eyes see what they will see later.
        sham: bool = true;
        /// Show the bar only while it points to the cued class.
        positive_only: bool = false;
        /// With a loaded model, open with an extra run after which the decoder refits its biases.
        refit_bias: bool = false;
        /// Calibrate even with a loaded model, as when it holds other people's trials.
        recalibrate: bool = false;
        /// Give the time between calibration trials as examples of this class; empty for none.
        rest_class: String = String::new();
        /// How long after a trial those examples begin.
        rest_margin_s: f64 = 0.5, 0.0..=60.0;
        /// Run before the profile's main protocol, as the calibration for a game.
        warm_up: bool = false;
        /// The class whose trials show numbers to subtract.
        subtraction_class: String = "subtraction".into();
        /// The class whose trials show a figure to turn in the mind.
        rotation_class: String = "rotation".into();
    }
}

impl Settings {
    pub fn check(&self, setup: &Setup) -> Result {
        let task_s = self.cue_s + self.feedback_s;
        if setup.classes.len() < 2 {
            Err("the Graz protocol needs two or more classes; list them under `classes`".into())
        } else if task_s > HISTORY_S {
            Err(format!(
                "cue_s and feedback_s add up to {task_s} s; the most is {HISTORY_S} s"
            ))
        } else if self.from_s >= task_s {
            Err(format!(
                "from_s is {}; it must be less than cue_s + feedback_s, which is {task_s}",
                self.from_s
            ))
        } else if self.rest_min_s > self.rest_max_s {
            Err(format!(
                "rest_min_s is {}; it must not exceed rest_max_s, which is {}",
                self.rest_min_s, self.rest_max_s
            ))
        } else {
            Ok(())
        }
    }

    pub fn plan(&self, n_classes: usize) -> Vec<RunPlan> {
        let (n_pieces, _) = rest::pieces(self.baseline_s);
        let baseline = RunPlan::training("baseline")
            .trials(n_pieces)
            .instruction("Rest with your eyes on the cross.")
            .tag(BASELINE_RUN);
        let calibration = RunPlan {
            calibration: !self.recalibrate,
            ..self.with_trials(RunPlan::training("calibration"), n_classes)
        };
        let feedback = self.with_trials(RunPlan::test("feedback"), n_classes);
        (baseline.times(n_pieces.min(1)))
            .chain(calibration.then_fit().times(self.calibration_runs))
            .chain(feedback.times(self.feedback_runs))
            .collect()
    }

    pub fn bias_run(&self, n_classes: usize) -> RunPlan {
        self.with_trials(RunPlan::test("bias refit").tag(BIAS_RUN), n_classes)
    }

    fn with_trials(&self, run: RunPlan, n_classes: usize) -> RunPlan {
        run.balanced(n_classes, self.trials_per_class)
            .instruction("Do the task that the arrow points to\nuntil the screen goes blank.")
    }
}
