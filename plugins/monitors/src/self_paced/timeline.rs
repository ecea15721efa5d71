//! Sets a run's decisions against what the participant was asked to do at the time.

use inion_sdk::{Control, Event, EventKind, Input, Setup, Span, params};

params! {
    pub struct Settings {
        /// The start of each task, which still counts as rest.
        reaction_s: f64 = 0.5, 0.0..=10.0;
        /// Windows whose middle is this near to the start or end of a task are not counted.
        margin_s: f64 = 0.0, 0.0..=10.0;
        /// Cues of this class are rest, as is all time between cues.
        rest_class: String = "rest".into();
    }
}

/// Decisions kept between runs, because a run's start is heard a little late.
const KEPT_BETWEEN_RUNS: usize = 256;

/// A decision with its truth.
pub struct Judged {
    pub end: u64,
    /// Since the decision before.
    pub seconds: f64,
    pub chosen: Option<u32>,
    pub score: Option<f64>,
    /// None is rest.
    pub task: Option<Task>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Task {
    /// From the cue.
    pub span: Span,
    /// None if it is void, or of a class that the profile lacks. Its windows are not counted.
    pub class: Option<u32>,
}

struct Window {
    span: Span,
    chosen: Option<u32>,
    score: Option<f64>,
}

pub struct Timeline {
    classes: Vec<String>,
    rest_class: String,
    rate_hz: f64,
    reaction: u64,
    margin: u64,
    windows: Vec<Window>,
    /// In the order of their starts.
    tasks: Vec<Task>,
    pauses: Vec<Span>,
    /// The gaps that a coming window may overlap.
    gaps: Vec<Span>,
    /// The present run, which has no end yet, or the last one.
    run: Span,
    next_report: u64,
}

impl Timeline {
    pub fn new(settings: Settings, setup: &Setup) -> Self {
        Self {
            classes: setup.classes.clone(),
            rate_hz: setup.rate_hz,
            reaction: setup.samples(settings.reaction_s),
            margin: setup.samples(settings.margin_s),
            rest_class: setup.rest_name(&settings.rest_class),
            windows: Vec::new(),
            tasks: Vec::new(),
            pauses: Vec::new(),
            gaps: Vec::new(),
            run: Span::new(0, 0),
            next_report: u64::MAX,
        }
    }

    /// Takes in a step. Gives the run's judged decisions when it ends, and about once a second
    /// before that: less often as it grows long, so that the cost stays the same.
    pub fn push(&mut self, input: &Input) -> Option<Vec<Judged>> {
        let stream = input.decisions.iter().filter(|d| d.probe.is_none());
        for event in &input.events {
            if let EventKind::Gap(gap) = &event.what {
                self.gaps.push(gap.span);
            }
        }
        for decision in stream {
            self.gaps.retain(|gap| gap.end >= decision.span.start);
            // Lost signal is neither a missed command nor a successful rest.
            if !self.gaps.iter().any(|gap| gap.overlaps(decision.span)) {
                self.windows.push(Window {
                    span: decision.span,
                    chosen: decision.class,
                    score: decision.index,
                });
            }
        }
        let mut report = None;
        for event in &input.events {
            self.note(event);
            if matches!(event.what, EventKind::RunEnd(_)) {
                report = Some(self.judge(event.at));
            }
        }
        if self.run.end != u64::MAX {
            let n_old = self.windows.len().saturating_sub(KEPT_BETWEEN_RUNS);
            self.windows.drain(..n_old);
        }
        while self.run.end == u64::MAX && input.span.end >= self.next_report {
            let at = self.next_report;
            if !input.catching_up {
                report = Some(self.judge(at));
            }
            self.next_report += (self.rate_hz.ceil() as u64).max((at - self.run.start) / 100);
        }
        report.filter(|judged| !judged.is_empty())
    }

    fn note(&mut self, event: &Event) {
        let paused = self
            .pauses
            .last()
            .is_some_and(|pause| pause.end == u64::MAX);
        match &event.what {
            EventKind::RunStart(_) => {
                self.run = Span::new(event.at, u64::MAX);
                self.next_report = event.at;
                self.windows.retain(|window| window.span.end > event.at);
                self.tasks.retain(|task| task.span.end >= event.at);
                self.pauses.clear();
            }
            EventKind::RunEnd(_) => self.run.end = event.at,
            EventKind::Cue(cue) if cue.class != self.rest_class => {
                let class = self.classes.iter().position(|own| *own == cue.class);
                let task = Task {
                    span: cue.span,
                    class: class.map(|class| class as u32),
                };
                self.tasks.insert(self.n_begun_by(cue.span.start), task);
            }
            // A marker from a file may have no duration; then the trial tells how long the task was.
            EventKind::Trial(trial) if trial.class != self.rest_class => {
                let n_begun = self.n_begun_by(trial.span.start);
                if let Some(task) = self.tasks[..n_begun].last_mut() {
                    task.span.end = task.span.end.max(trial.span.end);
                }
            }
            EventKind::Void(void) => {
                let spoilt = self
                    .tasks
                    .iter_mut()
                    .filter(|task| task.span.overlaps(void.span));
                spoilt.for_each(|task| task.class = None);
            }
            EventKind::Control(Control::Pause) if !paused => {
                self.pauses.push(Span::new(event.at, u64::MAX));
                if let Some(task) = self.tasks.last_mut() {
                    task.span.end = task.span.end.min(event.at);
                }
            }
            EventKind::Control(Control::Start) if paused => {
                if let Some(pause) = self.pauses.last_mut() {
                    pause.end = event.at;
                }
            }
            _ => {}
        }
    }

    fn n_begun_by(&self, at: u64) -> usize {
        self.tasks.partition_point(|task| task.span.start <= at)
    }

    /// A window has the truth of its middle, which is that of most of it.
    fn judge(&self, until: u64) -> Vec<Judged> {
        let task_at = |at: u64| {
            let latest = self.tasks[..self.n_begun_by(at)].last();
            latest.filter(|task| (task.span.start + self.reaction..task.span.end).contains(&at))
        };
        let mut previous_end = self.run.start;
        let mut judged = Vec::new();
        for window in self.windows.iter().filter(|w| w.span.end <= until) {
            let Span { start, end } = window.span;
            let n_new = end.saturating_sub(std::mem::replace(&mut previous_end, end).max(start));
            let middle = start.midpoint(end);
            let task = task_at(middle);
            let around = [middle.saturating_sub(self.margin), middle + self.margin];
            let counts = around.iter().all(|&at| task_at(at) == task)
                && task.is_none_or(|task| task.class.is_some())
                && !self.pauses.iter().any(|pause| pause.overlaps(window.span))
                && start >= self.run.start;
            if counts {
                judged.push(Judged {
                    end,
                    seconds: n_new as f64 / self.rate_hz,
                    chosen: window.chosen,
                    score: window.score,
                    task: task.copied(),
                });
            }
        }
        judged
    }
}
