//! Stereoscopic visual comfort (Lotte 2016, §3.2.3). This plugin leads the trials, and an outside
//! program draws the objects that its markers ask for.

use inion_sdk::{
    Colour, Cue, Description, Event, EventKind, Input, Output, Plugin, Point, PortKind, Result,
    Role, Scene, Setup, Shape, Span, State, choice, decode, encode, params,
    protocol::{Protocol, RunPlan, Step, Turn},
};
use serde::{Deserialize, Serialize};

use crate::stimuli::{Stimuli, cross, runs};

const CROSS_S: [f64; 2] = [1.0, 1.5];
const OBJECT_S: [f64; 2] = [2.5, 3.0];
const QUESTION_S: f64 = 1.5;

/// Each depth with its key. An object level with the screen is always comfortable, so it is last.
const DEPTHS: [(&str, &str); 3] = [
    ("front", "ArrowDown"),
    ("behind", "ArrowUp"),
    ("level", " "),
];

choice! {
    pub enum Display { Outside = "outside", Rehearsal = "rehearsal" }
}

params! {
    pub struct Settings {
        /// Who draws the objects: the stereo program, or inion, which can only rehearse with flat ones.
        display: Display = Display::Outside;
        /// The marker with which the stereo program says that the object has appeared.
        onset_marker: String = "onset".into();
        /// Runs to learn from.
        calibration_runs: usize = 2, 0..=20;
        /// Runs that are scored.
        test_runs: usize = 2, 0..=100;
        /// Trials of each class in a run.
        trials_per_class: usize = 40, 1..=500;
        /// The signal after the onset that is classified.
        epoch_s: f64 = 1.0, 0.2..=2.5;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
    Cross,
    Object,
    Question,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Memory {
    stimulus: u32,
    depth: usize,
    appeared: bool,
    answer: Option<usize>,
    /// Counted over the run.
    n_right: usize,
    n_without_onset: usize,
    alarmed: bool,
}

pub struct Comfort {
    settings: Settings,
    setup: Setup,
    protocol: Protocol<Phase>,
    stimuli: Stimuli,
    memory: Memory,
}

impl Plugin for Comfort {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Objects inside and outside the zone of stereoscopic comfort";
        Description::new(Role::Protocol, "visual-comfort", about)
            .inputs(&[PortKind::Events])
            .outputs(&[PortKind::Events, PortKind::Scene])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        setup.need_two_classes("the rare one second")?;
        let filled = |run: RunPlan| {
            run.balanced(2, settings.trials_per_class).instruction(
                "At the question mark, say where the object was:\n\
                 down for in front, up for behind,\n\
                 space for level with the screen.",
            )
        };
        let plan = runs(settings.calibration_runs, settings.test_runs, filled);
        Ok(Self {
            protocol: Protocol::new(plan, setup),
            stimuli: Stimuli::new(settings.epoch_s, setup),
            memory: Memory::default(),
            setup: setup.clone(),
            settings,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        let was_alarmed = self.memory.alarmed;
        let mut step = Step::new(input);
        while let Some(turn) = self.protocol.next(&mut step, output) {
            match turn {
                Turn::RunStart => self.memory = Memory::default(),
                Turn::TrialStart => {
                    self.show("cross", Scene::new(cross()), output);
                    self.enter(Phase::Cross, CROSS_S);
                }
                Turn::Elapsed(Phase::Cross) => self.present(output),
                Turn::Elapsed(Phase::Object) => self.ask(output),
                Turn::Elapsed(Phase::Question) => self.complete(output),
                Turn::Interrupted => {
                    self.stimuli.forget();
                    self.tell_program("nothing", output);
                }
                Turn::RunEnd { completed: true } => self.tell_program("nothing", output),
                Turn::Event(event) => self.hear(event, output),
                _ => {}
            }
        }
        if self.memory.alarmed && (output.condition.is_some() || !was_alarmed) {
            let text = format!(
                "no \"{}\" marker came from the stereo program; without one, set display=rehearsal",
                self.settings.onset_marker
            );
            output.alarm(true, text);
        } else if was_alarmed && !self.memory.alarmed {
            output.condition(true, self.protocol.summary());
        }
        Ok(())
    }

    fn save(&self) -> State {
        encode(1, &(self.protocol.progress(), &self.stimuli, &self.memory))
    }

    fn restore(&mut self, state: &State) -> Result {
        let (progress, stimuli, memory) = decode(1, state)?;
        self.protocol.restore(progress);
        self.stimuli.restore(stimuli);
        self.memory = memory;
        Ok(())
    }
}

impl Comfort {
    fn enter(&mut self, phase: Phase, range_s: [f64; 2]) {
        let [least, most] = range_s.map(|seconds| self.setup.samples(seconds));
        let length = self.protocol.random(least, most);
        self.protocol.enter(phase, length);
    }

    fn tell_program(&self, what: &str, output: &mut Output) {
        output.emit(
            self.protocol.now(),
            EventKind::Marker(format!("show/{what}")),
        );
    }

    fn show(&self, what: &str, rehearsal: Scene, output: &mut Output) {
        self.tell_program(what, output);
        if self.settings.display == Display::Rehearsal {
            output.scene = Some(rehearsal);
        }
    }

    fn present(&mut self, output: &mut Output) {
        let comfortable = self.protocol.class() == 0;
        let depth = self.protocol.random(0, if comfortable { 2 } else { 1 }) as usize;
        let class = self.setup.classes[self.protocol.class()].as_str();
        let stimulus = (self.stimuli).cue(Some(class), Some(class), &self.protocol, output);
        (self.memory.stimulus, self.memory.depth) = (stimulus, depth);
        (self.memory.appeared, self.memory.answer) = (false, None);
        // Size stands in for depth.
        let size = 0.4 + [0.12, -0.12, 0.0][depth] * if comfortable { 1.0 } else { 2.5 };
        let object = Shape::rectangle(Point::CENTRE, size, size, Colour::BLUE);
        let scene = Scene::new(vec![object]).stimulus(stimulus);
        self.show(&format!("{class}/{}", DEPTHS[depth].0), scene, output);
        self.enter(Phase::Object, OBJECT_S);
    }

    fn ask(&mut self, output: &mut Output) {
        let mark = Shape::label(Point::CENTRE, "?", 0.3, Colour::WHITE);
        self.show("question", Scene::new(vec![mark]), output);
        let (now, length) = (self.protocol.now(), self.setup.samples(QUESTION_S));
        let cue = Cue {
            class: "question".into(),
            span: Span::new(now, now + length),
            key: Some(DEPTHS[self.memory.depth].1.into()),
        };
        output.emit(now, EventKind::Cue(cue));
        self.protocol.enter(Phase::Question, length);
    }

    fn hear(&mut self, event: &Event, output: &mut Output) {
        let outside = self.settings.display == Display::Outside;
        let onset = match &event.what {
            EventKind::Shown(shown) => !outside && shown.stimulus == self.memory.stimulus,
            EventKind::Marker(label) => outside && label.trim() == self.settings.onset_marker,
            _ => false,
        };
        let answer = DEPTHS.iter().position(|(name, key)| match &event.what {
            EventKind::Response(pressed) => pressed == key,
            EventKind::Marker(label) => label.trim().strip_prefix("answer/") == Some(name),
            _ => false,
        });
        match self.protocol.phase() {
            Some(Phase::Object) if onset => {
                self.memory.appeared = true;
                let now = self.protocol.now();
                (self.stimuli).appeared(self.memory.stimulus, event.at, now, output);
            }
            Some(Phase::Question) => self.memory.answer = self.memory.answer.or(answer),
            _ => {}
        }
    }

    fn complete(&mut self, output: &mut Output) {
        self.stimuli.complete(self.protocol.now(), output);
        self.stimuli.forget();
        self.protocol.complete_trial(0);
        let memory = &mut self.memory;
        memory.alarmed = !memory.appeared && self.settings.display == Display::Outside;
        memory.n_without_onset += usize::from(!memory.appeared);
        memory.n_right += usize::from(memory.answer == Some(memory.depth));
        let n_trials = self.protocol.trials_done() as f64;
        output.metric("depth_accuracy", memory.n_right as f64 / n_trials);
        output.metric("trials_without_onset", memory.n_without_onset as f64);
    }
}

#[cfg(test)]
mod tests {
    use inion_sdk::{EventKind, Span, testing::Rig};

    use super::*;
    use crate::testing::*;

    #[test]
    fn visual_comfort_takes_onsets_and_answers_from_the_stereo_program() {
        let mut rig = started::<Comfort>(Settings::default());
        let until = |rig: &mut Rig<_>, prefix: &str| loop {
            rig.output
                .events
                .retain(|one| !matches!(one.what, EventKind::Marker(_)));
            rig.wait(4);
            for event in &rig.output.events {
                match &event.what {
                    EventKind::Marker(label) if label.starts_with(prefix) => return label.clone(),
                    _ => {}
                }
            }
        };
        until(&mut rig, "show/cross");
        let request = until(&mut rig, "show/");
        let [_, class, depth] = request.split('/').collect::<Vec<_>>()[..] else {
            panic!("{request}")
        };
        rig.wait(24);
        let onset = rig.now;
        rig.send(EventKind::Marker("onset".into()));
        until(&mut rig, "show/question");
        rig.send(EventKind::Marker(format!("answer/{depth}")));
        until(&mut rig, "show/cross");
        assert_eq!(metric(&rig.output, "depth_accuracy"), Some(1.0));

        until(&mut rig, "show/cross");
        let found: Vec<_> = trials(&rig.output)
            .iter()
            .map(|one| (&one.class[..], one.span))
            .collect();
        assert_eq!(found, [(class, Span::new(onset, onset + 128))]);
        assert!(
            rig.output
                .condition
                .unwrap()
                .alarm
                .unwrap()
                .contains("no \"onset\" marker")
        );
    }
}
