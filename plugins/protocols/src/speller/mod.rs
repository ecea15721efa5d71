//! The row and column speller (Farwell and Donchin 1988), with early stopping.

mod grid;
mod settings;
#[cfg(test)]
mod tests;

use inion_math::score::bits_per_trial;
use inion_sdk::{
    Action, ArgumentKind, Colour, Content, Decision, Description, Event, EventKind, Input, Output,
    Plugin, PortKind, Result, Role, Setup, State, decode, encode,
    protocol::{Protocol, Status, Step, Turn, notice},
};
use serde::{Deserialize, Serialize};

use crate::stimuli::Stimuli;
use grid::{ERASE, Evidence, Grid, N_CELLS, N_LINES, lights, line_name};
use settings::{FREE, Settings, copy_spelling};

/// Written when no flash of a character could be judged.
const UNKNOWN: char = '?';

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
    /// The target is shown in the first part of the pause.
    Prompt,
    Ready,
    Flash,
    Dark,
    Settling,
    /// After the last character of a run, so that its epochs can end.
    Result,
}

/// The character that is being spelt.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Character {
    /// The lines in the order of this repetition.
    order: Vec<usize>,
    /// Each flash's number and line.
    flashes: Vec<(u32, usize)>,
    evidence: Evidence,
}

/// The run so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Written {
    text: String,
    n_characters: usize,
    n_right: usize,
    n_flashes: usize,
    /// Spent on completed characters, the pause before each included.
    n_samples: u64,
}

pub struct Speller {
    settings: Settings,
    setup: Setup,
    grid: Grid,
    simulated: Vec<usize>,
    protocol: Protocol<Phase>,
    stimuli: Stimuli,
    character: Character,
    written: Written,
}

impl Plugin for Speller {
    type Params = Settings;

    fn describe() -> Description {
        let copy = Action::new("copy", "Add a run that copies a text").key('t');
        Description::new(
            Role::Protocol,
            "speller",
            "The 6 by 6 P300 speller, with copy and free spelling",
        )
        .inputs(&[PortKind::Decisions, PortKind::Events])
        .outputs(&[PortKind::Events, PortKind::Scene, PortKind::Panel])
        .action(copy.argument("text", ArgumentKind::Text))
        .action(Action::new("erase", "Take back the last freely spelt character").key('e'))
        .action(Action::new("finish", "Complete the run of free spelling").key('f'))
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        setup.need_two_classes("the rare one second")?;
        let grid = Grid::new(&settings.symbols)?;
        Ok(Self {
            protocol: Protocol::new(settings.plan(&grid)?, setup),
            simulated: grid.cells(&settings.simulated_text)?,
            stimuli: Stimuli::new(settings.epoch_s, setup),
            character: Character::default(),
            written: Written::default(),
            setup: setup.clone(),
            settings,
            grid,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        self.stimuli.open_step(output);
        let mut step = Step::new(input);
        while let Some(turn) = self.protocol.next(&mut step, output) {
            let now = self.protocol.now();
            match turn {
                Turn::RunStart => self.written = Written::default(),
                Turn::TrialStart => self.prompt(output),
                Turn::Elapsed(phase) => {
                    self.stimuli.complete(now, output);
                    self.go_on(phase, output);
                }
                Turn::Interrupted => self.stimuli.forget(),
                Turn::RunEnd { .. } if !self.protocol.run().training => {
                    output.log.push(format!("spelt {}", self.written.text));
                }
                Turn::Decision(decision) => self.weigh(decision),
                Turn::Event(Event {
                    at,
                    what: EventKind::Shown(shown),
                }) => {
                    self.stimuli.appeared(shown.stimulus, *at, now, output);
                    if let Some(line) = self.line_of(shown.stimulus) {
                        output.emit(*at, EventKind::Marker(format!("flash/{}", line_name(line))));
                    }
                }
                _ => {}
            }
        }
        let ended = self.protocol.status() == Status::Finished && !self.written.text.is_empty();
        if ended
            && output
                .scene
                .as_ref()
                .is_some_and(|scene| !scene.shapes.is_empty())
        {
            output.scene = Some(notice("Finished. Thank you.", &self.written.text));
        }
        self.protocol.announce_flicker([0.0], output);
        Ok(())
    }

    fn act(&mut self, action: &str, arguments: &[String]) -> Result<String> {
        let in_run = matches!(self.protocol.status(), Status::Running | Status::Paused);
        let text = arguments.join(" ");
        match action {
            "copy" if text.trim().is_empty() => Err("give the text to copy".into()),
            "copy" => {
                self.protocol.add_run(copy_spelling(&text, &self.grid)?);
                Ok(format!("{text} is added to the runs"))
            }
            "erase" | "finish" if !(in_run && self.is_free()) => {
                Err("no run of free spelling is open".into())
            }
            "erase" => {
                let erased = self.written.text.pop().ok_or("nothing is written yet")?;
                Ok(format!("{erased} is taken back"))
            }
            "finish" => {
                self.protocol.end_run(true);
                Ok("free spelling is complete".into())
            }
            _ => Err(format!("no action named {action}")),
        }
    }

    fn save(&self) -> State {
        let progress = self.protocol.progress();
        encode(
            1,
            &(progress, &self.stimuli, &self.character, &self.written),
        )
    }

    fn restore(&mut self, state: &State) -> Result {
        let (progress, stimuli);
        (progress, stimuli, self.character, self.written) = decode(1, state)?;
        self.protocol.restore(progress);
        self.stimuli.restore(stimuli);
        Ok(())
    }
}

impl Speller {
    fn is_free(&self) -> bool {
        self.protocol.run().tag == FREE
    }

    /// The cell that the participant is asked to look at.
    fn target(&self) -> Option<usize> {
        (!self.is_free()).then(|| self.protocol.class())
    }

    fn line_of(&self, flash: u32) -> Option<usize> {
        let mut flashes = self.character.flashes.iter().rev();
        flashes.find(|one| one.0 == flash).map(|one| one.1)
    }

    fn wanted_text(&self) -> String {
        let cells = self.protocol.run().classes.iter();
        cells.map(|&cell| self.grid.symbol(cell)).collect()
    }

    fn scene(&self, colour: impl Fn(usize) -> Option<Colour>) -> inion_sdk::Scene {
        let heading = self.target().map_or(String::new(), |cell| {
            format!("{} ({})", self.wanted_text(), self.grid.symbol(cell))
        });
        self.grid.scene([&heading, &self.written.text], colour)
    }

    fn enter(&mut self, phase: Phase, seconds: f64) {
        self.protocol.enter(phase, self.setup.samples(seconds));
    }

    fn prompt(&mut self, output: &mut Output) {
        self.character = Character::default();
        // A pause while the last result was shown brings its trial round again.
        if self.written.n_characters > self.protocol.trials_done() {
            return self.protocol.complete_trial(0);
        }
        let target = self.target();
        let scene = self.scene(|cell| (Some(cell) == target).then_some(Colour::GREEN));
        self.stimuli.draw(scene, output);
        self.show_panel(output);
        self.enter(Phase::Prompt, 0.7 * self.settings.pause_s);
    }

    fn go_on(&mut self, phase: Phase, output: &mut Output) {
        let n_flashes = self.character.flashes.len();
        match phase {
            Phase::Prompt => {
                self.stimuli.draw(self.scene(|_| None), output);
                self.enter(Phase::Ready, 0.3 * self.settings.pause_s);
            }
            Phase::Flash => {
                self.stimuli.draw(self.scene(|_| None), output);
                // Counted from the first flash, so that rounding to samples does not add up.
                let onset =
                    |count: usize| self.setup.samples(count as f64 * self.settings.interval_s);
                let interval = onset(n_flashes) - onset(n_flashes - 1);
                let lit = self.protocol.phase_span().len() as u64;
                self.protocol
                    .enter(Phase::Dark, interval.saturating_sub(lit));
            }
            Phase::Dark if self.is_sure() => self.choose(output),
            Phase::Dark if n_flashes >= self.settings.repetitions * N_LINES => {
                (self.protocol).enter(Phase::Settling, self.stimuli.settling_time());
            }
            Phase::Ready | Phase::Dark => self.flash(output),
            Phase::Settling => self.choose(output),
            Phase::Result => self.protocol.complete_trial(0),
        }
    }

    fn flash(&mut self, output: &mut Output) {
        let place = self.character.flashes.len() % N_LINES;
        if place == 0 {
            let mut order: Vec<usize> = (0..N_LINES).collect();
            self.protocol.shuffle(&mut order);
            // A line that flashed twice running would be seen as one flash.
            if self.character.order.last() == order.first() {
                order.rotate_left(1);
            }
            self.character.order = order;
            self.show_panel(output);
        }
        let line = self.character.order[place];
        let class = |cell| self.setup.classes[usize::from(lights(line, cell))].as_str();
        let simulated = self.simulated.get(self.protocol.trials_done()).copied();
        let (cued, label) = (
            self.target().or(simulated).map(class),
            self.target().map(class),
        );
        let id = self.stimuli.cue(cued, label, &self.protocol, output);
        self.character.flashes.push((id, line));
        let scene = self.scene(|cell| lights(line, cell).then_some(Colour::WHITE));
        self.stimuli.draw(scene.stimulus(id), output);
        self.enter(Phase::Flash, self.settings.flash_s);
    }

    fn weigh(&mut self, decision: &Decision) {
        let line = decision.probe.and_then(|flash| self.line_of(flash));
        if let (Some(line), &[other, target]) = (line, &decision.weights[..]) {
            self.character.evidence.add(line, (target / other).ln());
        }
    }

    fn is_sure(&self) -> bool {
        let (evidence, stop_at) = (&self.character.evidence, self.settings.stop_at);
        evidence.n_flashes >= self.settings.min_repetitions * N_LINES
            && stop_at < 1.0
            && evidence.best().is_some_and(|(_, chance)| chance >= stop_at)
    }

    fn choose(&mut self, output: &mut Output) {
        if self.protocol.run().training {
            return self.protocol.complete_trial(0);
        }
        let chosen = self.character.evidence.best().map(|(cell, _)| cell);
        let symbol = chosen.map_or(UNKNOWN, |cell| self.grid.symbol(cell));
        let (now, target) = (self.protocol.now(), self.target());
        output.emit(now, EventKind::Marker(format!("spelt/{symbol}")));
        if chosen.is_none() {
            output
                .log
                .push("no flash could be judged: is the decoder calibrated?".into());
        }
        let written = &mut self.written;
        if symbol == ERASE && target.is_none() {
            written.text.pop();
        } else {
            written.text.push(symbol);
        }
        written.n_characters += 1;
        written.n_right += usize::from(chosen.is_some() && chosen == target);
        written.n_flashes += self.character.flashes.len();
        written.n_samples += now - self.protocol.trial_start().unwrap_or(now);
        for (name, value) in self.figures() {
            output.metric(name, value);
        }
        self.character = Character::default();
        self.show_panel(output);
        if Some(self.written.n_characters) == self.protocol.run().trials {
            self.stimuli.draw(self.scene(|_| None), output);
            (self.protocol).enter(Phase::Result, self.stimuli.settling_time());
        } else {
            self.protocol.complete_trial(0);
        }
    }

    fn figures(&self) -> Vec<(&'static str, f64)> {
        let count = self.written.n_characters as f64;
        let per_minute = 60.0 * count * self.setup.rate_hz / self.written.n_samples as f64;
        let accuracy = self.written.n_right as f64 / count;
        let mut figures = vec![
            ("characters", count),
            ("characters_per_minute", per_minute),
            (
                "repetitions",
                self.written.n_flashes as f64 / N_LINES as f64 / count,
            ),
        ];
        if !self.is_free() {
            figures.push(("character_accuracy", accuracy));
            figures.push((
                "bits_per_minute",
                bits_per_trial(N_CELLS, accuracy) * per_minute,
            ));
        }
        figures
    }

    fn show_panel(&self, output: &mut Output) {
        let mut lines = Vec::new();
        if !self.is_free() {
            lines.push(format!("asked  {}", self.wanted_text()));
        }
        if !self.protocol.run().training {
            lines.push(format!("spelt  {}", self.written.text));
        }
        if let Some((cell, chance)) = self.character.evidence.best() {
            lines.push(format!(
                "now    {} at {:.0}%",
                self.grid.symbol(cell),
                100.0 * chance
            ));
        }
        if self.written.n_characters > 0 {
            lines.push(String::new());
            let line = |(name, value): (&str, f64)| {
                format!(
                    "{} {}",
                    name.replace('_', " "),
                    (value * 100.0).round() / 100.0
                )
            };
            lines.extend(self.figures().into_iter().map(line));
        }
        output.panel("Speller", Content::Text(lines));
    }
}
