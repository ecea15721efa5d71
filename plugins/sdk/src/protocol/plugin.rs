//! The plugin around a paradigm: its steps, its drawing and its saved state.

use std::mem;

use super::{Paradigm, Shell, Step, Turn, shell::Reported};
use crate::{
    Description, EventKind, Input, Output, Plugin, Result, Scene, Setup, Span, State, decode,
    encode, interface::is_model_loaded,
};

/// List it in the bundle: `bundle!(ProtocolPlugin<Graz>)`.
pub struct ProtocolPlugin<P: Paradigm> {
    pub paradigm: P,
    pub shell: Shell<P>,
    has_stepped: bool,
    /// The scene that was last put out, without its tones and stimulus number.
    drawn: Option<Scene>,
    /// The summary and the alarm that were last put out.
    condition: (String, Option<String>),
}

impl<P: Paradigm> Plugin for ProtocolPlugin<P> {
    type Params = P::Params;

    fn describe() -> Description {
        P::describe()
    }

    fn new(params: P::Params, setup: &Setup) -> Result<Self> {
        let (paradigm, protocol) = P::new(params, setup)?;
        let shell = Shell {
            setup: setup.clone(),
            memory: P::Memory::default(),
            output: Output::default(),
            protocol,
            stimuli: Default::default(),
            reported: Reported::default(),
            tones: Vec::new(),
            trials_have_changed: false,
        };
        Ok(Self {
            paradigm,
            shell,
            has_stepped: false,
            drawn: Some(Scene::new(Vec::new())),
            condition: Default::default(),
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.open_step(input);
        let (mut step, mut stimulus) = (Step::new(input), None);
        while let Some(turn) = self.shell.protocol.next(&mut step, &mut self.shell.output) {
            if matches!(turn, Turn::Interrupted | Turn::RunEnd { .. }) {
                stimulus = None;
            }
            self.take_turn(turn);
            if let Some(number) = self.shell.stimuli.take_new() {
                stimulus = Some(self.paradigm.scene(&self.shell).stimulus(number));
            }
        }
        *output = mem::take(&mut self.shell.output);
        output.scene = self.new_scene(stimulus);
        self.shell
            .announce_flicker(self.paradigm.flicker_hz(), output);
        self.set_condition(output);
        Ok(())
    }

    fn act(&mut self, action: &str, arguments: &[String]) -> Result<String> {
        self.paradigm.act(action, arguments, &mut self.shell)
    }

    fn save(&self) -> State {
        let shell = &self.shell;
        let own = (&shell.stimuli, &shell.reported, &shell.output.events);
        let state = (&shell.setup.classes, shell.progress(), own, &shell.memory);
        encode(P::STATE_VERSION, &state)
    }

    fn restore(&mut self, state: &State) -> Result {
        let (classes, progress, own, mut memory): (Vec<String>, _, _, _) =
            decode(P::STATE_VERSION, state)?;
        let shell = &mut self.shell;
        if classes != shell.setup.classes {
            let classes = classes.join(", ");
            return Err(format!("the saved protocol has other classes: {classes}"));
        }
        self.paradigm.check_memory(&mut memory)?;
        shell.restore(progress);
        (shell.stimuli, shell.reported, shell.output.events) = own;
        (shell.memory, self.drawn) = (memory, None);
        Ok(())
    }
}

impl<P: Paradigm> ProtocolPlugin<P> {
    fn open_step(&mut self, input: &Input) {
        let (paradigm, shell) = (&self.paradigm, &mut self.shell);
        if !mem::replace(&mut self.has_stepped, true) {
            paradigm.configured(shell);
        }
        if !shell.model_loaded() && input.events.iter().any(|one| is_model_loaded(&one.what)) {
            paradigm.model_loaded(shell);
        }
        for event in &mut shell.output.events {
            event.at = input.span.start;
        }
    }

    fn take_turn(&mut self, turn: Turn<P::Phase>) {
        match &turn {
            Turn::RunStart => self.shell.reported = Reported::default(),
            Turn::TrialStart => self.shell.reported.probe = None,
            Turn::Elapsed(_) => self.shell.complete_epochs(),
            Turn::Interrupted => self.shell.drop_epochs(),
            Turn::Event(event) => match &event.what {
                EventKind::Shown(shown) => self.shell.note_onset(shown.stimulus, event.at),
                EventKind::Void(void) => self.withdraw_trial(void.span),
                _ => {}
            },
            _ => {}
        }
        self.paradigm.turn(turn, &mut self.shell);
        if mem::take(&mut self.shell.trials_have_changed) {
            self.paradigm.figures(&mut self.shell);
        }
    }

    /// A trial that was cut off was never reported, and starts again by itself.
    fn withdraw_trial(&mut self, span: Span) {
        let trials = &mut self.shell.reported.trials;
        if let Some(index) = trials.iter().rposition(|(trial, _)| trial.span == span) {
            let (trial, class) = trials.remove(index);
            self.shell.trials_have_changed = true;
            self.paradigm.redo(&trial, class, &mut self.shell);
        }
    }

    /// What follows a stimulus within its step is drawn in the next one.
    fn new_scene(&mut self, stimulus: Option<Scene>) -> Option<Scene> {
        let mut scene = match stimulus {
            Some(scene) => scene,
            None if self.shell.is_running() => self.paradigm.scene(&self.shell),
            None => self.paradigm.idle_scene(&self.shell),
        };
        if self.drawn.as_ref() == Some(&scene) && self.shell.tones.is_empty() {
            return None;
        }
        self.drawn = Some(Scene {
            stimulus: None,
            ..scene.clone()
        });
        scene.tones.append(&mut self.shell.tones);
        Some(scene)
    }

    fn set_condition(&mut self, output: &mut Output) {
        let (paradigm, shell) = (&self.paradigm, &self.shell);
        let condition = (paradigm.summary(shell), paradigm.alarm(shell));
        match &condition {
            _ if condition == self.condition => output.condition = None,
            (_, Some(alarm)) => output.alarm(true, alarm),
            (summary, None) => output.condition(true, summary),
        }
        self.condition = condition;
    }
}
