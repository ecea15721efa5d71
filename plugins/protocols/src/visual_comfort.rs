//! Stereoscopic visual comfort (Lotte 2016, §3.2.3). This plugin leads the trials, and an outside
//! program draws the objects that its markers ask for.

use inion_math::stats::mean;
use inion_sdk::{
    Colour, Description, Event, EventKind, Point, Result, Scene, Setup, Shape, Span, Trial, choice,
    params,
    protocol::{Paradigm, Protocol, RunPlan, Shell, Turn},
};
use serde::{Deserialize, Serialize};

use crate::shapes::small_cross;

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
pub enum Phase {
    Cross,
    Object,
    Question,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Memory {
    depth: usize,
    /// Known once the object has appeared.
    epoch: Option<Span>,
    /// The depth that the participant chose, and after how many seconds.
    answer: Option<(usize, f64)>,
    /// The run's trials in which no object was seen to appear: whether each was answered rightly.
    without_onset: Vec<bool>,
    last_had_no_onset: bool,
}

pub struct Comfort(Settings);

impl Paradigm for Comfort {
    type Params = Settings;
    type Phase = Phase;
    type Memory = Memory;

    fn describe() -> Description {
        let about = "Objects inside and outside the zone of stereoscopic comfort";
        Description::protocol("visual-comfort", about)
    }

    fn new(settings: Settings, setup: &Setup) -> Result<(Self, Protocol<Phase>)> {
        setup.need_two_classes("the comfortable one first")?;
        let filled = |run: RunPlan| {
            run.balanced(2, settings.trials_per_class).instruction(
                "At the question mark, say where the object was:\n\
                 down for in front, up for behind,\n\
                 space for level with the screen.",
            )
        };
        let runs =
            RunPlan::calibration_and_test(settings.calibration_runs, settings.test_runs, filled);
        Ok((Self(settings), Protocol::new(runs, setup)))
    }

    fn turn(&self, turn: Turn<Phase>, shell: &mut Shell<Self>) {
        match turn {
            Turn::RunStart => shell.memory = Memory::default(),
            Turn::TrialStart => {
                shell.mark("show/cross");
                let cross_s = shell.random_seconds(1.0, 1.5);
                shell.begin(Phase::Cross, cross_s);
            }
            Turn::Elapsed(Phase::Cross) => self.show_object(shell),
            Turn::Elapsed(Phase::Object) => {
                shell.mark("show/question");
                shell.cue_key("question", QUESTION_S, Some(DEPTHS[shell.memory.depth].1));
                shell.begin(Phase::Question, QUESTION_S);
            }
            Turn::Elapsed(Phase::Question) => self.complete(shell),
            Turn::Interrupted | Turn::RunEnd { completed: true } => shell.mark("show/nothing"),
            Turn::Event(event) => self.receive(event, shell),
            _ => {}
        }
    }

    fn scene(&self, shell: &Shell<Self>) -> Scene {
        let phase = shell
            .phase()
            .filter(|_| self.0.display == Display::Rehearsal);
        Scene::new(match phase {
            None => Vec::new(),
            Some(Phase::Cross) => small_cross(),
            Some(Phase::Object) => {
                // Size stands in for depth.
                let size = 0.4 + [0.12, -0.12, 0.0][shell.memory.depth] * [1.0, 2.5][shell.class()];
                vec![Shape::rectangle(Point::CENTRE, size, size, Colour::BLUE)]
            }
            Some(Phase::Question) => vec![Shape::label(Point::CENTRE, "?", 0.3, Colour::WHITE)],
        })
    }

    fn figures(&self, shell: &mut Shell<Self>) {
        let reported = shell
            .trials()
            .map(|trial| trial.flag(Trial::RESPONSE_CORRECT));
        let answers = reported.chain(shell.memory.without_onset.iter().copied());
        let accuracy = mean(&answers.map(f64::from).collect::<Vec<_>>());
        shell.output.metric("depth_accuracy", accuracy);
        shell.output.metric(
            "trials_without_onset",
            shell.memory.without_onset.len() as f64,
        );
    }

    fn alarm(&self, shell: &Shell<Self>) -> Option<String> {
        let marker = &self.0.onset_marker;
        (shell.memory.last_had_no_onset && self.0.display == Display::Outside).then(|| {
            format!("no \"{marker}\" marker came from the stereo program; without one, set display=rehearsal")
        })
    }
}

impl Comfort {
    fn show_object(&self, shell: &mut Shell<Self>) {
        let deepest = if shell.class() == 0 { 2 } else { 1 };
        let (depth, class) = (shell.random(0, deepest) as usize, shell.class_name());
        (shell.memory.depth, shell.memory.epoch, shell.memory.answer) = (depth, None, None);
        shell.cue(&class, self.0.epoch_s);
        shell.mark(format!("show/{class}/{}", DEPTHS[depth].0));
        if self.0.display == Display::Rehearsal {
            shell.present();
        }
        let object_s = shell.random_seconds(2.5, 3.0);
        shell.begin(Phase::Object, object_s);
    }

    fn receive(&self, event: &Event, shell: &mut Shell<Self>) {
        let is_onset = match (&event.what, self.0.display) {
            (EventKind::Shown(_), Display::Rehearsal) => shell.onset().is_some(),
            (EventKind::Marker(label), Display::Outside) => label.trim() == self.0.onset_marker,
            _ => false,
        };
        let answer = DEPTHS.iter().position(|(name, key)| match &event.what {
            EventKind::Response(pressed) => pressed == key,
            EventKind::Marker(label) => label.trim().strip_prefix("answer/") == Some(name),
            _ => false,
        });
        match shell.phase() {
            Some(Phase::Object) if is_onset && shell.memory.epoch.is_none() => {
                let epoch = Span::new(event.at, event.at + shell.setup.samples(self.0.epoch_s));
                shell.memory.epoch = Some(epoch);
                shell.probe(epoch);
            }
            Some(Phase::Question) if shell.memory.answer.is_none() => {
                let seconds = shell.seconds(Span::new(shell.phase_span().start, event.at));
                shell.memory.answer = answer.map(|depth| (depth, seconds));
            }
            _ => {}
        }
    }

    fn complete(&self, shell: &mut Shell<Self>) {
        let Memory {
            depth,
            epoch,
            answer,
            ..
        } = shell.memory;
        shell.memory.last_had_no_onset = epoch.is_none();
        if let Some(epoch) = epoch {
            let response = answer.map(|(chosen, seconds)| (DEPTHS[chosen].0, seconds));
            let trial = Trial::new(shell.class_name(), epoch).value("depth", DEPTHS[depth].0);
            shell.learn_or_score(trial.response(response, DEPTHS[depth].0));
        } else {
            let is_right = answer.is_some_and(|(chosen, _)| chosen == depth);
            shell.memory.without_onset.push(is_right);
            self.figures(shell);
        }
        shell.end_trial(0.0);
    }
}

#[cfg(test)]
mod tests {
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
