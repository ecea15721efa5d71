//! The `:` line: its completion and its history.

use std::{fs, path::Path};

use clap::CommandFactory;
use crossterm::event::{KeyCode, KeyEvent};
use inion_api::command::Line;

use super::{App, editor::Editor, form};

/// A word that could be typed, and what it means.
pub type Suggestion = (String, String);

#[derive(Default)]
pub struct CommandLine {
    pub editor: Editor,
    pub suggestions: Vec<Suggestion>,
    /// The suggestion that Tab put in.
    pub selected: Option<usize>,
    /// Where the word being completed begins, in bytes.
    start: usize,
    /// Lines back in the history.
    recalled: usize,
}

impl CommandLine {
    pub fn new(text: &str, app: &App) -> Self {
        let mut line = Self {
            editor: Editor::new(text),
            ..Self::default()
        };
        line.suggest(app);
        line
    }

    pub fn press(&mut self, key: KeyEvent, app: &App) {
        match key.code {
            KeyCode::Tab => return self.complete(true, app),
            KeyCode::BackTab => return self.complete(false, app),
            KeyCode::Up => self.recall(self.recalled + 1, &app.history),
            KeyCode::Down if self.recalled > 0 => self.recall(self.recalled - 1, &app.history),
            _ => self.editor.press(key),
        }
        self.suggest(app);
    }

    fn recall(&mut self, back: usize, history: &[String]) {
        if back <= history.len() {
            self.recalled = back;
            self.editor = Editor::new(history.get(history.len() - back).map_or("", String::as_str));
        }
    }

    fn suggest(&mut self, app: &App) {
        let typed = self.editor.before_cursor();
        self.start = typed.rfind(' ').map_or(0, |space| space + 1);
        let (earlier, word) = typed.split_at(self.start);
        let earlier = shlex::split(earlier).unwrap_or_default();
        let earlier: Vec<&str> = earlier.iter().map(String::as_str).collect();
        let lower_case = word.to_lowercase();
        self.suggestions = app.words_after(&earlier, word);
        self.suggestions
            .retain(|(full, _)| full.to_lowercase().starts_with(&lower_case));
        self.selected = None;
    }

    /// Puts in the only suggestion, or steps through several.
    fn complete(&mut self, forward: bool, app: &App) {
        if self.selected.is_none() {
            self.suggest(app);
        }
        let count = self.suggestions.len();
        let index = match (self.selected, forward) {
            _ if count == 0 => return,
            (None, true) => 0,
            (None, false) => count - 1,
            (Some(index), true) => (index + 1) % count,
            (Some(index), false) => (index + count - 1) % count,
        };
        let mut word = self.suggestions[index].0.clone();
        let finished = count == 1 && !word.ends_with(['=', '/']);
        if word.contains([' ', '\'', '"']) {
            word = shlex::try_quote(&word).unwrap_or_default().into_owned();
        }
        let start = self.start.min(self.editor.before_cursor().len());
        self.editor
            .replace_from(start, &(word + if finished { " " } else { "" }));
        self.selected = Some(index);
        if count == 1 {
            self.suggest(app);
        }
    }
}

impl App {
    /// What may follow these words; `word` is the part of it that has been typed.
    fn words_after(&self, earlier: &[&str], word: &str) -> Vec<Suggestion> {
        let status = self.status();
        let grammar = Line::command();
        match earlier {
            [] => {
                let describe = |command: &clap::Command| {
                    let about = command.get_about().unwrap_or_default();
                    (command.get_name().to_owned(), about.to_string())
                };
                grammar.get_subcommands().map(describe).collect()
            }
            [command, ..] if word.starts_with('-') => {
                let command = grammar.find_subcommand(command);
                let flag = |argument: &clap::Arg| {
                    let help = argument.get_help().unwrap_or_default();
                    Some((format!("--{}", argument.get_long()?), help.to_string()))
                };
                command
                    .into_iter()
                    .flat_map(clap::Command::get_arguments)
                    .filter_map(flag)
                    .collect()
            }
            [.., "--at"] => plain(["now", "trial"]),
            ["flicker"] => plain(["allow", "stop"]),
            ["swap" | "shadow" | "restart" | "watch" | "do"] => {
                let acts = |id| {
                    self.description(id)
                        .is_some_and(|found| !found.actions.is_empty())
                };
                let stages = status
                    .stages
                    .iter()
                    .filter(|stage| earlier != ["do"] || acts(&stage.id));
                stages
                    .map(|stage| (stage.id.clone(), stage.plugin.clone()))
                    .collect()
            }
            ["swap" | "shadow", stage] => {
                let present = self.description(stage);
                let offers = self.catalogue.offers.iter();
                let mut words: Vec<Suggestion> = offers
                    .filter(|offer| present.is_none_or(|present| offer.can_replace(present)))
                    .map(|offer| (offer.name.clone(), offer.about.clone()))
                    .collect();
                if !word.is_empty() {
                    words.extend(paths(word, ".wasm"));
                }
                words
            }
            [command @ ("impedance" | "exclude" | "include")] => status
                .channels
                .iter()
                .filter(|channel| {
                    *command == "impedance" || channel.excluded == (*command == "include")
                })
                .map(|channel| (channel.name.clone(), channel.quality.word().into()))
                .collect(),
            ["set", ..] => self.settings(word),
            ["do", stage, given @ ..] => self.action_words(stage, given).unwrap_or_default(),
            ["save-model" | "load-model"] => paths(word, ""),
            _ => Vec::new(),
        }
    }

    fn settings(&self, word: &str) -> Vec<Suggestion> {
        let mut words = Vec::new();
        for (stage, description) in &self.catalogue.stages {
            for parameter in &description.parameters {
                let name = format!("{stage}.{}=", parameter.name);
                if word.starts_with(&name) {
                    let values = form::choices(parameter);
                    words.extend(plain(values.iter().map(|value| format!("{name}{value}"))));
                } else {
                    words.push((name, parameter.help.clone()));
                }
            }
        }
        words
    }

    fn action_words(&self, stage: &str, given: &[&str]) -> Option<Vec<Suggestion>> {
        let mut actions = self.description(stage)?.actions.iter();
        let Some((name, arguments)) = given.split_first() else {
            return Some(
                actions
                    .map(|action| (action.name.clone(), action.help.clone()))
                    .collect(),
            );
        };
        let action = actions.find(|action| action.name == *name)?;
        Some(plain(
            self.argument_choices(action.arguments.get(arguments.len())?),
        ))
    }
}

fn plain<S: ToString>(words: impl IntoIterator<Item = S>) -> Vec<Suggestion> {
    words
        .into_iter()
        .map(|word| (word.to_string(), String::new()))
        .collect()
}

/// The folders, and the files with this ending, in the folder that `word` names.
fn paths(word: &str, ending: &str) -> Vec<Suggestion> {
    let (folder, begun) = word.split_at(word.rfind('/').map_or(0, |slash| slash + 1));
    let entries = fs::read_dir(Path::new(".").join(folder))
        .into_iter()
        .flatten()
        .flatten();
    let mut found: Vec<String> = entries
        .take(5000)
        .filter_map(|entry| {
            let name = entry.file_name().into_string().ok()?;
            if !name.starts_with(begun) || (begun.is_empty() && name.starts_with('.')) {
                None
            } else if entry.path().is_dir() {
                Some(format!("{folder}{name}/"))
            } else {
                name.ends_with(ending).then(|| format!("{folder}{name}"))
            }
        })
        .collect();
    found.sort();
    plain(found)
}
