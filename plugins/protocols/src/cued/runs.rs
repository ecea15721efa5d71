//! What begins and ends a run: files, markers and the operator.

use inion_sdk::{
    Control, Event, EventKind, GapKind, Recording, Request,
    protocol::{RunPlan, Shell, Status},
};

use super::{CALIBRATION, Cued, Memory};

impl Cued {
    pub(super) fn receive(&self, event: &Event, shell: &mut Shell<Self>) {
        match &event.what {
            EventKind::RecordingStart(recording) => self.open_file(recording, shell),
            EventKind::RecordingEnd => {
                match is_training_file(shell.run()) {
                    true => shell.close_run(true),
                    false => finish(shell),
                }
                shell.memory.file = None;
            }
            EventKind::Control(Control::Abort) if shell.is_in_run() => {
                self.end_live_run(false, shell)
            }
            EventKind::Control(Control::Repeat) if shell.is_in_run() => {
                self.open_run(shell.run().clone(), shell);
            }
            EventKind::Control(Control::Repeat) => self.open_live_run(shell),
            EventKind::Marker(text) => self.read_marker(text, event.at, shell),
            EventKind::Cue(cue) if shell.is_running() => self.take_cue(cue, shell),
            EventKind::Gap(gap) if gap.kind != GapKind::Lost => {
                let memory = &mut shell.memory;
                memory.pending.retain(|one| !one.span.overlaps(gap.span));
                memory.clean_from = memory.clean_from.max(gap.span.end);
                memory.idle_from = memory.idle_from.max(gap.span.end);
                self.next_block(shell);
            }
            EventKind::Request(Request::ModelLoaded) if !self.settings.recalibrate => {
                shell.memory.calibrated = true;
                if shell.is_running() && shell.run().tag == CALIBRATION {
                    self.open_live_run(shell);
                }
            }
            _ => {}
        }
    }

    /// The trials of each class after which live calibration ends, unless it goes by runs.
    pub(super) fn calibration_target(&self) -> Option<usize> {
        let target = match self.settings.trials_per_class {
            0 => self.settings.calibration_trials,
            limit => self.settings.calibration_trials.min(limit),
        };
        (target > 0 && self.settings.calibration_runs == 0).then_some(target)
    }

    /// The run that comes next, unless a file says what it is for.
    pub(super) fn live_run(&self, memory: &Memory) -> RunPlan {
        let calibrates = self.settings.calibration_runs > 0 || self.calibration_target().is_some();
        if calibrates && !memory.calibrated && memory.file_class().is_none() {
            return RunPlan::training("calibration").tag(CALIBRATION);
        }
        match &memory.file {
            Some((name, _)) => RunPlan::test(name),
            None => RunPlan::test(format!("cued {}", memory.scored_runs + 1)),
        }
    }

    pub(super) fn plan_next_run(&self, shell: &mut Shell<Self>) {
        if shell.status() == Status::Waiting {
            let run = self.live_run(&shell.memory);
            shell.set_next_run(Some(run));
        }
    }

    fn open_file(&self, recording: &Recording, shell: &mut Shell<Self>) {
        let class = (recording.class.as_ref()).and_then(|class| shell.setup.class_index(class));
        let memory = &mut shell.memory;
        memory.file = Some((recording.name.clone(), class));
        memory.last_id += 1;
        memory.file_group = memory.last_id;
        match recording.training {
            Some(true) => self.open_run(RunPlan::training(&recording.name), shell),
            Some(false) => self.open_run(RunPlan::test(&recording.name), shell),
            None => self.open_live_run(shell),
        }
    }

    fn read_marker(&self, text: &str, at: u64, shell: &mut Shell<Self>) {
        let is = |marker: &String| !marker.is_empty() && marker.trim() == text.trim();
        let (starts, ends) = (
            is(&self.settings.start_marker),
            is(&self.settings.end_marker),
        );
        let was_open = shell.is_in_run();
        if is(&self.settings.finish_marker) {
            finish(shell);
        } else if self.settings.rest_markers.iter().any(is) {
            self.take_rest_marker(at, shell);
        } else if !is_training_file(shell.run()) {
            // A run that the operator opened ahead of the program is the one that it now begins.
            if was_open && (ends || starts && shell.memory.n_trials > 0) {
                self.end_live_run(true, shell);
            }
            if starts && !(ends && was_open) && shell.status() == Status::Waiting {
                self.open_live_run(shell);
            }
        }
    }

    pub(super) fn open_live_run(&self, shell: &mut Shell<Self>) {
        self.open_run(self.live_run(&shell.memory), shell);
    }

    fn open_run(&self, run: RunPlan, shell: &mut Shell<Self>) {
        shell.open_run(run);
        self.start_run(shell);
    }

    pub(super) fn start_run(&self, shell: &mut Shell<Self>) {
        shell.memory.n_trials = 0;
        self.drop_pending(shell);
    }

    fn end_live_run(&self, completed: bool, shell: &mut Shell<Self>) {
        shell.close_run(completed);
        if shell.run().tag == CALIBRATION {
            shell.memory.calibration_runs += 1;
            if shell.memory.calibration_runs == self.settings.calibration_runs {
                fit(shell);
            }
        } else {
            shell.memory.scored_runs += 1;
            if shell.memory.scored_runs == self.settings.scored_runs {
                return finish(shell);
            }
        }
        shell.announce_run(Some(self.live_run(&shell.memory)));
    }
}

fn is_training_file(run: &RunPlan) -> bool {
    run.training && run.tag != CALIBRATION
}

pub(super) fn fit(shell: &mut Shell<Cued>) {
    shell.memory.calibrated = true;
    shell.emit(EventKind::Fit);
}

fn finish(shell: &mut Shell<Cued>) {
    if shell.status() == Status::Finished {
        return;
    }
    shell.close_run(true);
    if shell.run().tag == CALIBRATION && !shell.memory.calibrated {
        shell.output.log.push(format!(
            "The cues ended during calibration, after {} trials, so nothing was scored. \
             Check which events are which classes, or lower calibration_trials.",
            shell.memory.learnt.iter().sum::<usize>()
        ));
        fit(shell);
    }
    shell.announce_run(None);
}
