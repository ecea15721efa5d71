//! The row and column speller (Farwell and Donchin 1988), with early stopping.

mod grid;
mod settings;
#[cfg(test)]
mod tests;

use inion_math::score::bits_per_trial;
use inion_sdk::{
    Action, ArgumentKind, Colour, Content, Description, EventKind, PortKind, Result, Scene, Setup,
    Trial,
    protocol::{Paradigm, Protocol, Shell, Status, Turn, notice},
};
use serde::{Deserialize, Serialize};

use grid::{ERASE, Evidence, Grid, N_CELLS, N_LINES, lights, line_name, ring};
use settings::{FREE, Settings, copy_spelling};

/// Written when no flash of a character could be judged.
const UNKNOWN: char = '?';

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Phase {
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
#[derive(Default, Serialize, Deserialize)]
struct Character {
    /// The lines in the order of this repetition.
    order: Vec<usize>,
    /// Each flash's number and line.
    flashes: Vec<(u32, usize)>,
    n_void: usize,
    evidence: Evidence,
}

impl Character {
    fn line_of(&self, flash: u32) -> Option<usize> {
        Some(self.flashes.iter().rfind(|one| one.0 == flash)?.1)
    }
}

/// The run so far.
#[derive(Default, Serialize, Deserialize)]
pub struct Memory {
    character: Character,
    text: String,
    n_characters: usize,
    n_right: usize,
    n_flashes: usize,
    /// Spent on completed characters, the pause before each included.
    seconds: f64,
}

pub struct Speller {
    settings: Settings,
    grid: Grid,
    intended: Vec<usize>,
}

impl Paradigm for Speller {
    type Params = Settings;
    type Phase = Phase;
    type Memory = Memory;

    fn describe() -> Description {
        let copy = Action::new("copy", "Add a run that copies a text").key('t');
        Description::protocol(
            "speller",
            "The 6 by 6 P300 speller, with copy and free spelling",
        )
        .inputs(&[PortKind::Decisions])
        .outputs(&[PortKind::Panel])
        .action(copy.argument("text", ArgumentKind::Text))
        .action(Action::new("erase", "Take back the last freely spelt character").key('e'))
        .action(Action::new("finish", "Complete the run of free spelling").key('f'))
    }

    fn new(settings: Settings, setup: &Setup) -> Result<(Self, Protocol<Phase>)> {
        setup.need_two_classes("the rare one second")?;
        let grid = Grid::new(&settings.symbols)?;
        let protocol = Protocol::new(settings.plan(&grid)?, setup);
        let intended = grid.cells(&settings.simulated_text)?;
        Ok((
            Self {
                settings,
                grid,
                intended,
            },
            protocol,
        ))
    }

    fn turn(&self, turn: Turn<Phase>, shell: &mut Shell<Self>) {
        match turn {
            Turn::RunStart => shell.memory = Memory::default(),
            // A pause while the last result was shown brings its trial round again.
            Turn::TrialStart if shell.memory.n_characters > shell.trials_done() => {
                shell.end_trial(0.0)
            }
            Turn::TrialStart => {
                shell.memory.character = Character::default();
                self.show_panel(shell);
                shell.begin(Phase::Prompt, 0.7 * self.settings.pause_s);
            }
            Turn::Elapsed(phase) => self.leave(phase, shell),
            Turn::RunEnd { .. } if !shell.run().training => {
                shell
                    .output
                    .log
                    .push(format!("spelt {}", shell.memory.text));
            }
            Turn::Decision(decision) => {
                let character = &mut shell.memory.character;
                let line = decision.probe.and_then(|flash| character.line_of(flash));
                if let (Some(line), &[other, target]) = (line, &decision.weights[..]) {
                    character.evidence.add(line, (target / other).ln());
                }
            }
            Turn::Event(event) => {
                if let EventKind::Shown(shown) = &event.what
                    && let Some(line) = shell.memory.character.line_of(shown.stimulus)
                {
                    let marker = format!("flash/{}", line_name(line));
                    shell.output.emit(event.at, EventKind::Marker(marker));
                }
            }
            _ => {}
        }
    }

    fn scene(&self, shell: &Shell<Self>) -> Scene {
        let (target, flash) = (target(shell), shell.memory.character.flashes.last());
        let heading = target.map_or(String::new(), |cell| {
            format!("{} ({})", self.wanted_text(shell), self.grid.symbol(cell))
        });
        let mut scene = self.grid.scene([&heading, &shell.memory.text], |cell| {
            match shell.phase()? {
                Phase::Prompt => (Some(cell) == target).then_some(Colour::GREEN),
                Phase::Flash => lights(flash?.1, cell).then_some(Colour::WHITE),
                _ => None,
            }
        });
        let intended = self
            .intended
            .get(shell.trials_done())
            .filter(|_| is_free(shell));
        scene
            .shapes
            .extend(intended.map(|&cell| ring(cell).operator_only()));
        scene
    }

    fn idle_scene(&self, shell: &Shell<Self>) -> Scene {
        match shell.status() {
            Status::Finished => notice("Finished. Thank you.", &shell.memory.text),
            _ => shell.idle_scene(),
        }
    }

    fn flicker_hz(&self) -> Vec<f32> {
        vec![0.0]
    }

    /// Void flashes are made up for by further repetitions of the same character.
    fn redo(&self, flash: &Trial, _: usize, shell: &mut Shell<Self>) {
        if flash.span.start >= shell.trial_span().start {
            shell.memory.character.n_void += 1;
        }
    }

    fn act(&self, action: &str, arguments: &[String], shell: &mut Shell<Self>) -> Result<String> {
        let text = arguments.join(" ");
        match action {
            "copy" if text.trim().is_empty() => Err("give the text to copy".into()),
            "copy" => {
                shell.add_run(copy_spelling(&text, &self.grid)?);
                Ok(format!("{text} is added to the runs"))
            }
            "erase" | "finish" if !(shell.is_in_run() && is_free(shell)) => {
                Err("no run of free spelling is open".into())
            }
            "erase" => {
                let erased = shell.memory.text.pop().ok_or("nothing is written yet")?;
                Ok(format!("{erased} is taken back"))
            }
            "finish" => {
                shell.end_run(true);
                Ok("free spelling is complete".into())
            }
            _ => Err(format!("no action named {action}")),
        }
    }
}

fn is_free(shell: &Shell<Speller>) -> bool {
    shell.run().tag == FREE
}

/// The cell that the participant is asked to look at. There is none in free spelling.
fn target(shell: &Shell<Speller>) -> Option<usize> {
    shell.class_of(shell.trials_done())
}

impl Speller {
    fn wanted_text(&self, shell: &Shell<Self>) -> String {
        shell
            .run()
            .classes
            .iter()
            .map(|&cell| self.grid.symbol(cell))
            .collect()
    }

    fn leave(&self, phase: Phase, shell: &mut Shell<Self>) {
        let (settings, character) = (&self.settings, &shell.memory.character);
        let n_flashes = character.flashes.len();
        let n_added = character
            .n_void
            .div_ceil(N_LINES)
            .min(settings.repetitions.div_ceil(2));
        let has_flashed_enough = n_flashes >= (settings.repetitions + n_added) * N_LINES;
        match phase {
            Phase::Prompt => shell.begin(Phase::Ready, 0.3 * settings.pause_s),
            Phase::Flash => {
                // Counted from the first flash, so that rounding to samples does not add up.
                let onset = |count: usize| shell.setup.samples(count as f64 * settings.interval_s);
                let interval = onset(n_flashes) - onset(n_flashes - 1);
                shell.begin_until(Phase::Dark, shell.phase_span().start + interval);
            }
            Phase::Dark if self.is_sure(&character.evidence) => self.choose(shell),
            Phase::Dark if has_flashed_enough => {
                shell.await_epochs(Phase::Settling, settings.epoch_s)
            }
            Phase::Settling if has_flashed_enough => self.choose(shell),
            Phase::Ready | Phase::Dark | Phase::Settling => self.flash(shell),
            Phase::Result => shell.end_trial(0.0),
        }
    }

    fn flash(&self, shell: &mut Shell<Self>) {
        let place = shell.memory.character.flashes.len() % N_LINES;
        if place == 0 {
            let mut order: Vec<usize> = (0..N_LINES).collect();
            shell.shuffle(&mut order);
            // A line that flashed twice running would be seen as one flash.
            if shell.memory.character.order.last() == order.first() {
                order.rotate_left(1);
            }
            shell.memory.character.order = order;
            self.show_panel(shell);
        }
        let line = shell.memory.character.order[place];
        let class = target(shell).map(|cell| usize::from(lights(line, cell)));
        let symbol = self.grid.symbol(shell.class()).to_string();
        let values = [("flash", line_name(line)), ("symbol", symbol)];
        let flash = shell.present_with_epoch(class, self.settings.epoch_s, &values);
        shell.memory.character.flashes.push((flash, line));
        shell.begin(Phase::Flash, self.settings.flash_s);
    }

    fn is_sure(&self, evidence: &Evidence) -> bool {
        let stop_at = self.settings.stop_at;
        evidence.n_flashes >= self.settings.min_repetitions * N_LINES
            && stop_at < 1.0
            && evidence.best().is_some_and(|(_, chance)| chance >= stop_at)
    }

    fn choose(&self, shell: &mut Shell<Self>) {
        if shell.run().training {
            return shell.end_trial(0.0);
        }
        let character = std::mem::take(&mut shell.memory.character);
        let chosen = character.evidence.best().map(|(cell, _)| cell);
        let symbol = chosen.map_or(UNKNOWN, |cell| self.grid.symbol(cell));
        shell.mark(format!("spelt/{symbol}"));
        if chosen.is_none() {
            let text = "no flash could be judged: is the decoder calibrated?";
            shell.output.log.push(text.into());
        }
        let (target, seconds) = (target(shell), shell.seconds(shell.trial_span()));
        let memory = &mut shell.memory;
        if symbol == ERASE && target.is_none() {
            memory.text.pop();
        } else {
            memory.text.push(symbol);
        }
        memory.n_characters += 1;
        memory.n_right += usize::from(chosen.is_some() && chosen == target);
        memory.n_flashes += character.flashes.len();
        memory.seconds += seconds;
        for (name, value) in figures(shell) {
            shell.output.metric(name, value);
        }
        self.show_panel(shell);
        match Some(shell.memory.n_characters) == shell.run().trials {
            true => shell.await_epochs(Phase::Result, self.settings.epoch_s),
            false => shell.end_trial(0.0),
        }
    }

    fn show_panel(&self, shell: &mut Shell<Self>) {
        let mut lines = Vec::new();
        if !is_free(shell) {
            lines.push(format!("asked  {}", self.wanted_text(shell)));
        }
        if !shell.run().training {
            lines.push(format!("spelt  {}", shell.memory.text));
        }
        if let Some((cell, chance)) = shell.memory.character.evidence.best() {
            let symbol = self.grid.symbol(cell);
            lines.push(format!("now    {symbol} at {:.0}%", 100.0 * chance));
        }
        if shell.memory.n_characters > 0 {
            lines.push(String::new());
            for (name, value) in figures(shell) {
                let rounded = (value * 100.0).round() / 100.0;
                lines.push(format!("{} {rounded}", name.replace('_', " ")));
            }
        }
        shell.output.panel("Speller", Content::Text(lines));
    }
}

fn figures(shell: &Shell<Speller>) -> Vec<(&'static str, f64)> {
    let memory = &shell.memory;
    let count = memory.n_characters as f64;
    let (per_minute, accuracy) = (60.0 * count / memory.seconds, memory.n_right as f64 / count);
    let repetitions = memory.n_flashes as f64 / N_LINES as f64 / count;
    let mut figures = vec![
        ("characters", count),
        ("characters_per_minute", per_minute),
        ("repetitions", repetitions),
    ];
    if !is_free(shell) {
        let bits = bits_per_trial(N_CELLS, accuracy);
        figures.push(("character_accuracy", accuracy));
        figures.push(("bits_per_minute", bits * per_minute));
    }
    figures
}
