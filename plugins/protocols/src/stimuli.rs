//! Stimuli whose epochs are still open. They are timed by when they reached the participant.

use inion_sdk::{
    Colour, Cue, EventKind, Example, Output, Point, Probe, Purpose, Scene, Setup, Shape, Span,
    Trial,
    protocol::{Protocol, RunPlan},
};
use serde::{Deserialize, Serialize};

/// A stimulus whose onset is unknown for this long is given up.
const PATIENCE_S: f64 = 4.0;
/// A probe takes a step to reach the decoder, whose answer must precede the trial.
const ANSWER_S: f64 = 0.2;
/// The longest that the report of an onset usually takes.
const REPORT_S: f64 = 0.6;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Stimulus {
    id: u32,
    /// None when nobody knows what the participant attends to.
    class: Option<String>,
    group: u32,
    training: bool,
    epoch: Option<Span>,
    /// When it can be completed, or given up if its epoch is still unknown.
    due: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stimuli {
    epoch: u64,
    rate_hz: f64,
    last_id: u32,
    open: Vec<Stimulus>,
    /// A scene that would have replaced a stimulus before it was drawn.
    deferred: Option<Scene>,
}

impl Stimuli {
    pub fn new(epoch_s: f64, setup: &Setup) -> Self {
        Self {
            epoch: setup.samples(epoch_s),
            rate_hz: setup.rate_hz,
            last_id: 0,
            open: Vec::new(),
            deferred: None,
        }
    }

    /// Takes over saved stimuli, and keeps its own epoch length.
    pub fn restore(&mut self, saved: Self) {
        (self.last_id, self.open) = (saved.last_id, saved.open);
    }

    fn samples(&self, seconds: f64) -> u64 {
        (seconds * self.rate_hz) as u64
    }

    /// How long after the last stimulus all epochs are complete.
    pub fn settling_time(&self) -> u64 {
        self.epoch + self.samples(REPORT_S + ANSWER_S)
    }

    /// Call at the start of each step.
    pub fn open_step(&mut self, output: &mut Output) {
        output.scene = self.deferred.take();
    }

    /// Shows a scene, but never in place of a stimulus of the same step.
    pub fn draw(&mut self, scene: Scene, output: &mut Output) {
        let waits = output
            .scene
            .as_ref()
            .is_some_and(|old| old.stimulus.is_some());
        if waits && scene.stimulus.is_none() {
            self.deferred = Some(scene);
        } else {
            (output.scene, self.deferred) = (Some(scene), None);
        }
    }

    /// Cues a stimulus of the present trial, and gives its number. `label` is the class under
    /// which it is learnt from and scored.
    pub fn cue<P>(
        &mut self,
        cued: Option<&str>,
        label: Option<&str>,
        protocol: &Protocol<P>,
        output: &mut Output,
    ) -> u32 {
        let now = protocol.now();
        if let Some(class) = cued {
            let cue = Cue {
                class: class.into(),
                span: Span::new(now, now + self.epoch),
                key: None,
            };
            output.emit(now, EventKind::Cue(cue));
        }
        self.last_id += 1;
        self.open.push(Stimulus {
            id: self.last_id,
            class: label.map(String::from),
            group: protocol.serial(),
            training: protocol.run().training,
            epoch: None,
            due: now + self.samples(PATIENCE_S),
        });
        self.last_id
    }

    /// Learns at `now` that a stimulus appeared at `onset`.
    pub fn appeared(&mut self, id: u32, onset: u64, now: u64, output: &mut Output) {
        let (span, answered) = (
            Span::new(onset, onset + self.epoch),
            now + self.samples(ANSWER_S),
        );
        let awaited = |one: &&mut Stimulus| one.id == id && one.epoch.is_none();
        let Some(stimulus) = self.open.iter_mut().find(awaited) else {
            return;
        };
        (stimulus.epoch, stimulus.due) = (Some(span), span.end.max(answered));
        if !stimulus.training {
            output.emit(now, EventKind::Probe(Probe { id, span }));
        }
    }

    /// Emits the example and the trial of each epoch that is over.
    pub fn complete(&mut self, now: u64, output: &mut Output) {
        for stimulus in self.open.extract_if(.., |one| one.due <= now) {
            let (Some(class), Some(span)) = (stimulus.class, stimulus.epoch) else {
                continue;
            };
            if stimulus.training {
                let example = Example {
                    class: class.clone(),
                    span,
                    purpose: Purpose::Train,
                    group: stimulus.group,
                };
                output.emit(now, EventKind::Example(example));
            }
            let trial = Trial {
                values: Vec::new(),
                class,
                span,
                probe: (!stimulus.training).then_some(stimulus.id),
                outcome: None,
            };
            output.emit(now, EventKind::Trial(trial));
        }
    }

    /// Gives up the open epochs, as when a pause has cut into them.
    pub fn forget(&mut self) {
        self.open.clear();
        self.deferred = None;
    }
}

/// A fixation cross.
pub fn cross() -> Vec<Shape> {
    let bar = |width, height| Shape::rectangle(Point::CENTRE, width, height, Colour::GREY);
    vec![bar(0.1, 0.012), bar(0.012, 0.1)]
}

/// Calibration runs, the fit, and test runs. `fill` gives each its trials.
pub fn runs(
    n_calibration: usize,
    n_test: usize,
    fill: impl Fn(RunPlan) -> RunPlan,
) -> Vec<RunPlan> {
    let calibration = fill(RunPlan::calibration("calibration").then_fit()).times(n_calibration);
    calibration
        .chain(fill(RunPlan::test("test")).times(n_test))
        .collect()
}
