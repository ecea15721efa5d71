//! How a protocol moves from one state to the next.

use super::{Deferred, Protocol, RunPlan, Status, Step, Turn, step::Arrival};
use crate::{Control, Event, EventKind, GapKind, Input, Output, Run, interface};

impl<P: Clone> Protocol<P> {
    /// Moves on to the next thing that the plugin must deal with. Call it until it gives none.
    pub fn next<'a>(&mut self, step: &mut Step<'a>, output: &mut Output) -> Option<Turn<'a, P>> {
        if !std::mem::replace(&mut step.opened, true) {
            self.open_step(step.input, output);
        }
        loop {
            let turn = if let Some(work) = self.progress.deferred.pop_front() {
                self.do_deferred(work, output)
            } else {
                // The first step is spent learning of a loaded model.
                if self.progress.steps_seen > 1 {
                    self.announce(output);
                }
                let timer = self.progress.timer.filter(|at| *at <= step.input.span.end);
                if let Some((at, arrival)) = step.pop_before(timer) {
                    self.pass_time(at);
                    match arrival {
                        Arrival::Decision(decision) => Some(Turn::Decision(decision)),
                        Arrival::Event(event) => self.receive(event, output),
                    }
                } else if let Some(at) = timer {
                    self.pass_time(at);
                    self.time_is_up(output)
                } else {
                    self.pass_time(step.input.span.end);
                    self.show(output);
                    return None;
                }
            };
            if turn.is_some() {
                return turn;
            }
        }
    }

    fn open_step(&mut self, input: &Input, output: &mut Output) {
        self.step_end = input.span.end;
        if self.progress.steps_seen == 0 && self.place != 0 {
            self.ask_for_floor(input.span.start, output);
        }
        self.progress.steps_seen = self.progress.steps_seen.saturating_add(1);
        if (input.events.iter()).any(|event| interface::is_model_loaded(&event.what)) {
            let before = self.next_run().cloned();
            self.progress.model_loaded = true;
            if self.status() == Status::Waiting && self.next_run() != before.as_ref() {
                self.progress.announced = false;
            }
        }
        if input.span.start != self.now() {
            // It was swapped in, or it has waited for its turn.
            self.progress.steps_seen = self.progress.steps_seen.max(3);
            self.progress.now = input.span.start;
            self.progress.timer = self.progress.timer.map(|_| self.now() + self.lead_in);
            self.redo_trial();
        }
    }

    fn pass_time(&mut self, to: u64) {
        let n_samples = to.saturating_sub(self.now());
        self.progress.now += n_samples;
        if self.is_running() {
            self.progress.run_samples += n_samples;
        }
    }

    /// Says once what comes next, or that nothing does.
    pub(super) fn announce(&mut self, output: &mut Output) {
        if self.status() == Status::Finished && self.next_run().is_some() {
            self.wait_anew();
        }
        if self.status() != Status::Waiting || self.progress.announced {
            return;
        }
        // What is announced after the first step is dated to that step's start.
        let at = if self.run_number() == 0 && self.progress.steps_seen <= 2 {
            0
        } else {
            self.now()
        };
        self.progress.announced = true;
        self.progress.timer = None;
        self.drawn = None;
        match self.next_run().map(|run| (run.at_once, run.name.clone())) {
            Some((true, _)) => {
                let mut begins = self.now() + self.lead_in;
                if !self.progress.has_asked {
                    // inion answers after this step, by not calling again until the floor is free.
                    self.ask_for_floor(at, output);
                    begins = begins.max(self.step_end + 1);
                }
                self.progress.timer = Some(begins);
            }
            Some((false, name)) => {
                self.progress.has_asked = true;
                output.emit(at, EventKind::Waiting(name));
            }
            None => {
                self.progress.status = Status::Finished;
                self.progress.has_asked = false;
                output.emit(at, EventKind::Finished);
            }
        }
    }

    fn ask_for_floor(&mut self, at: u64, output: &mut Output) {
        self.progress.has_asked = true;
        output.emit(at, interface::take_place(self.place));
    }

    fn receive<'a>(&mut self, event: &'a Event, output: &mut Output) -> Option<Turn<'a, P>> {
        match &event.what {
            EventKind::Control(Control::Abort | Control::Repeat) if self.is_led_from_outside => {}
            EventKind::Control(control) => {
                self.announce(output);
                return self.obey(*control, output);
            }
            EventKind::Gap(gap) if gap.kind != GapKind::Lost => self.redo_trial(),
            _ => {}
        }
        Some(Turn::Event(event))
    }

    fn obey<'a>(&mut self, control: Control, output: &mut Output) -> Option<Turn<'a, P>> {
        match (control, self.status()) {
            (Control::Start, Status::Waiting) => return self.start_run(output),
            (Control::Start, Status::Paused) => {
                self.begin_lead_in(output);
                return Some(Turn::Resumed);
            }
            (Control::Pause, Status::Running) => {
                self.interrupt();
                self.progress.status = Status::Paused;
            }
            (Control::Pause, Status::Waiting) if self.progress.timer.is_some() => {
                self.progress.timer = None;
                let name = self.next_run().map(|run| run.name.clone());
                output.emit(self.now(), EventKind::Waiting(name.unwrap_or_default()));
            }
            (Control::Abort, _) => self.stop_run(false, false),
            (Control::Repeat, Status::Running | Status::Paused) => self.stop_run(false, true),
            (Control::Repeat, _) if self.run_number() > 0 && self.progress.timer.is_none() => {
                self.queue_again();
                return self.start_run(output);
            }
            _ => {}
        }
        None
    }

    fn time_is_up<'a>(&mut self, output: &mut Output) -> Option<Turn<'a, P>> {
        self.progress.timer = None;
        if self.status() == Status::Waiting {
            return self.start_run(output);
        }
        if let Some(phase) = self.phase() {
            return Some(Turn::Elapsed(phase.clone()));
        }
        if (self.n_trials()).is_some_and(|n_trials| self.trials_done() >= n_trials) {
            if self.now() < self.progress.open_until {
                self.progress.timer = Some(self.progress.open_until);
            } else {
                self.end_run(true);
            }
            return None;
        }
        self.progress.serial += 1;
        self.progress.trial_start = Some(self.now());
        Some(Turn::TrialStart)
    }

    fn start_run<'a>(&mut self, output: &mut Output) -> Option<Turn<'a, P>> {
        let mut run = match self.progress.added.pop_front() {
            Some(run) => run,
            None => {
                let mut planned = self.progress.next_planned..self.plan.len();
                let index = planned.find(|&index| !self.skips(&self.plan[index]))?;
                self.progress.next_planned = index + 1;
                self.plan[index].clone()
            }
        };
        if run.shuffled {
            self.shuffle(&mut run.classes);
        }
        let start = Run {
            name: run.name.clone(),
            training: run.training,
        };
        output.emit(self.now(), EventKind::RunStart(start));
        self.progress.has_asked = true;
        self.progress.run = run;
        self.progress.run_number += 1;
        self.progress.run_samples = 0;
        self.progress.trials_done = 0;
        self.progress.added_trials.clear();
        self.begin_lead_in(output);
        Some(Turn::RunStart)
    }

    /// Begins a run between two turns. No run may be open.
    pub fn open_run_now(&mut self, run: RunPlan, output: &mut Output) {
        self.set_next_run(Some(run));
        self.start_run(output);
    }

    /// Ends any open run between two turns. What comes next is not announced.
    pub fn close_run_now(&mut self, completed: bool, output: &mut Output) {
        if self.is_in_run() {
            self.progress.trial_start = None;
            self.interrupt();
            (self.progress.status, self.progress.announced) = (Status::Waiting, true);
            output.emit(self.now(), EventKind::RunEnd(completed));
        }
    }

    fn begin_lead_in(&mut self, output: &mut Output) {
        self.progress.status = Status::Running;
        self.progress.timer = Some(self.now() + self.lead_in);
        self.drawn = None;
        output.scene = Some(self.idle_scene());
    }

    fn queue_again(&mut self) {
        self.progress.added.push_front(self.run().clone().at_once());
        self.progress.run_number -= 1;
    }

    fn do_deferred<'a>(&mut self, work: Deferred, output: &mut Output) -> Option<Turn<'a, P>> {
        match work {
            Deferred::TellInterrupted => {
                output.scene = Some(self.idle_scene());
                Some(Turn::Interrupted)
            }
            Deferred::TellRunEnd { completed } => Some(Turn::RunEnd { completed }),
            Deferred::CloseRun { completed, again } => {
                output.emit(self.now(), EventKind::RunEnd(completed));
                if again {
                    self.queue_again();
                } else if self.run().fit {
                    output.emit(self.now(), EventKind::Fit);
                }
                self.progress.announced = false;
                self.announce(output);
                None
            }
        }
    }

    fn show(&mut self, output: &mut Output) {
        let view = Some(self.status());
        if !self.is_running() && self.drawn != view {
            self.drawn = view;
            output.scene = Some(self.idle_scene());
        }
        let summary = self.summary();
        if summary != self.last_summary {
            output.condition(true, summary.as_str());
            self.last_summary = summary;
        }
    }
}

impl<P> Protocol<P> {
    pub(super) fn wait_anew(&mut self) {
        self.progress.status = Status::Waiting;
        self.progress.announced = false;
    }

    pub(super) fn interrupt(&mut self) {
        self.progress.timer = None;
        self.progress.phase = None;
        if self.progress.trial_start.take().is_some() {
            self.progress.deferred.push_back(Deferred::TellInterrupted);
        }
    }

    pub(super) fn stop_run(&mut self, completed: bool, again: bool) {
        if self.is_in_run() {
            self.interrupt();
            self.progress.status = Status::Waiting;
            self.progress.deferred.extend([
                Deferred::TellRunEnd { completed },
                Deferred::CloseRun { completed, again },
            ]);
        }
    }
}
