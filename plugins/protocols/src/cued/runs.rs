//! What begins and ends a run: files, markers and the operator.

use inion_sdk::{
    Control, Event, EventKind, GapKind, Output, Recording, Request, Run, protocol::Status,
};

use super::{Cued, RunKind};

impl Cued {
    pub(super) fn receive(&mut self, event: &Event, output: &mut Output) {
        match &event.what {
            EventKind::RecordingStart(recording) => self.open_file(recording, output),
            EventKind::RecordingEnd => self.close_file(output),
            EventKind::Control(control) => self.obey(*control, output),
            EventKind::Marker(text) => self.read_marker(text, event.at, output),
            EventKind::Cue(cue) if self.is_running() => self.take_cue(cue, output),
            EventKind::Gap(gap) if gap.kind != GapKind::Lost => {
                let progress = &mut self.progress;
                progress.pending.retain(|one| !one.span.overlaps(gap.span));
                progress.clean_from = progress.clean_from.max(gap.span.end);
                progress.idle_from = progress.idle_from.max(gap.span.end);
                self.next_block(output);
            }
            EventKind::Request(Request::ModelLoaded) if !self.settings.recalibrate => {
                self.progress.calibrated = true;
                if self.is_running() && self.progress.kind == RunKind::Calibration {
                    self.end_run(false, output);
                    self.begin_run(RunKind::Test, output);
                }
            }
            _ => {}
        }
    }

    pub(super) fn is_running(&self) -> bool {
        self.progress.status == Status::Running
    }

    /// The trials of each class after which live calibration ends, unless it goes by runs.
    pub(super) fn calibration_target(&self) -> Option<usize> {
        let target = match self.settings.trials_per_class {
            0 => self.settings.calibration_trials,
            limit => self.settings.calibration_trials.min(limit),
        };
        (target > 0 && self.settings.calibration_runs == 0).then_some(target)
    }

    pub(super) fn live_kind(&self) -> RunKind {
        let calibrates = self.settings.calibration_runs > 0 || self.calibration_target().is_some();
        if calibrates && !self.progress.calibrated && self.file_class().is_none() {
            RunKind::Calibration
        } else {
            RunKind::Test
        }
    }

    pub(super) fn file_class(&self) -> Option<usize> {
        self.progress.file.as_ref().and_then(|(_, class)| *class)
    }

    pub(super) fn run_name(&self, kind: RunKind) -> String {
        match (kind, &self.progress.file) {
            (RunKind::Calibration, _) => "calibration".into(),
            (_, Some((name, _))) => name.clone(),
            (_, None) => format!("cued {}", self.progress.scored_runs + 1),
        }
    }

    pub(super) fn announce(&mut self, output: &mut Output) {
        if self.progress.status == Status::Waiting && !self.progress.announced {
            self.progress.announced = true;
            let next = EventKind::Waiting(self.run_name(self.live_kind()));
            let first = self.progress.steps_seen <= 2;
            output.emit(if first { 0 } else { self.progress.now }, next);
        }
    }

    fn open_file(&mut self, recording: &Recording, output: &mut Output) {
        self.end_run(false, output);
        let class = recording.class.as_ref();
        let class = class.and_then(|class| self.class_index(class));
        self.progress.file = Some((recording.name.clone(), class));
        self.progress.serial += 1;
        self.progress.file_group = self.progress.serial;
        let kind = match recording.training {
            Some(true) => RunKind::Training,
            Some(false) => RunKind::Test,
            None => self.live_kind(),
        };
        self.begin_run(kind, output);
    }

    fn close_file(&mut self, output: &mut Output) {
        if self.progress.kind == RunKind::Training {
            self.end_run(true, output);
        } else {
            self.finish(output);
        }
        self.progress.file = None;
    }

    fn obey(&mut self, control: Control, output: &mut Output) {
        match (control, self.progress.status) {
            (Control::Start | Control::Repeat, Status::Waiting) => {
                self.announce(output);
                self.begin_run(self.live_kind(), output);
            }
            (Control::Start, Status::Paused) => {
                self.progress.status = Status::Running;
                self.start_afresh(output);
            }
            (Control::Pause, Status::Running) => {
                self.progress.status = Status::Paused;
                self.progress.pending.clear();
            }
            (Control::Abort, Status::Running | Status::Paused) => self.close_run(false, output),
            (Control::Repeat, Status::Running | Status::Paused) => {
                self.end_run(false, output);
                self.begin_run(self.progress.kind, output);
            }
            (Control::Repeat, Status::Finished) => self.begin_run(self.live_kind(), output),
            _ => {}
        }
    }

    fn read_marker(&mut self, text: &str, at: u64, output: &mut Output) {
        let is = |marker: &String| !marker.is_empty() && marker.trim() == text.trim();
        let (starts, ends) = (
            is(&self.settings.start_marker),
            is(&self.settings.end_marker),
        );
        let open = matches!(self.progress.status, Status::Running | Status::Paused);
        if is(&self.settings.finish_marker) {
            self.finish(output);
        } else if self.settings.rest_markers.iter().any(is) {
            self.take_rest_marker(at, output);
        } else if self.progress.kind != RunKind::Training {
            // A run that the operator opened ahead of the program is the one that it now begins.
            if open && (ends || starts && self.progress.trials_done > 0) {
                self.close_run(true, output);
            }
            if starts && !(ends && open) && self.progress.status == Status::Waiting {
                self.begin_run(self.live_kind(), output);
            }
        }
    }

    pub(super) fn begin_run(&mut self, kind: RunKind, output: &mut Output) {
        let run = Run {
            name: self.run_name(kind),
            training: kind != RunKind::Test,
        };
        output.emit(self.progress.now, EventKind::RunStart(run));
        self.progress.status = Status::Running;
        self.progress.announced = true;
        self.progress.kind = kind;
        self.progress.trials_done = 0;
        self.start_afresh(output);
    }

    pub(super) fn end_run(&mut self, completed: bool, output: &mut Output) {
        if matches!(self.progress.status, Status::Running | Status::Paused) {
            output.emit(self.progress.now, EventKind::RunEnd(completed));
            self.progress.status = Status::Waiting;
            self.progress.pending.clear();
        }
    }

    pub(super) fn fit(&mut self, output: &mut Output) {
        self.progress.calibrated = true;
        output.emit(self.progress.now, EventKind::Fit);
    }

    /// Ends a live run, and counts it.
    fn close_run(&mut self, completed: bool, output: &mut Output) {
        self.end_run(completed, output);
        if self.progress.kind == RunKind::Calibration {
            self.progress.calibration_runs += 1;
            if self.progress.calibration_runs == self.settings.calibration_runs {
                self.fit(output);
            }
        } else {
            self.progress.scored_runs += 1;
            if self.progress.scored_runs == self.settings.scored_runs {
                return self.finish(output);
            }
        }
        self.progress.announced = false;
        self.announce(output);
    }

    fn finish(&mut self, output: &mut Output) {
        if self.progress.status == Status::Finished {
            return;
        }
        self.end_run(true, output);
        if self.progress.kind == RunKind::Calibration && !self.progress.calibrated {
            output.log.push(format!(
                "The cues ended during calibration, after {} trials, so nothing was scored. \
                 Check which events are which classes, or lower calibration_trials.",
                self.progress.learnt.iter().sum::<usize>()
            ));
            self.fit(output);
        }
        self.progress.status = Status::Finished;
        output.emit(self.progress.now, EventKind::Finished);
    }
}
