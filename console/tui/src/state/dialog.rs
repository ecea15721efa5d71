//! Questions, menus and prompts, which take the keys while they are open.

use crossterm::event::{KeyCode, KeyEvent};
use inion_api::{
    command::{Candidate, Command},
    plugin::{Action, Description},
};

use super::{App, complete::CommandLine, editor::Editor, form::Form, selection::moved};

pub enum Dialog {
    Help {
        scroll: usize,
    },
    Answer {
        text: String,
        bad: bool,
        scroll: usize,
    },
    Question {
        title: String,
        text: String,
        yes: Command,
    },
    Prompt {
        title: String,
        editor: Editor,
        purpose: Purpose,
    },
    Menu(Menu),
    Form(Form),
    Line(CommandLine),
}

/// What becomes of a typed or chosen word.
#[derive(Clone)]
pub enum Purpose {
    Note,
    Mark,
    Swap(String),
    Shadow(String),
    Begin(Call),
    Argument(Call),
    Send(Command),
}

/// An action with the arguments given so far.
#[derive(Clone)]
pub struct Call {
    pub stage: String,
    pub action: Action,
    pub arguments: Vec<String>,
}

pub struct Choice {
    pub word: String,
    pub help: String,
    pub purpose: Purpose,
}

pub struct Menu {
    pub title: String,
    pub choices: Vec<Choice>,
    /// One digit chooses; otherwise typing narrows the list.
    pub numbered: bool,
    pub filter: Editor,
    /// Among the matching choices.
    pub selected: usize,
    /// For typed text that matches nothing, such as a path.
    pub otherwise: Option<Purpose>,
}

impl Menu {
    pub fn new(title: &str, choices: Vec<Choice>) -> Self {
        Self {
            title: title.into(),
            choices,
            numbered: false,
            filter: Editor::default(),
            selected: 0,
            otherwise: None,
        }
    }

    /// An exact match comes first, so that `mdm` does not choose `fgmdm`.
    pub fn matching(&self) -> Vec<&Choice> {
        let typed = self.filter.text().to_lowercase();
        let matches = |choice: &&Choice| choice.word.to_lowercase().contains(&typed);
        let mut matching: Vec<&Choice> = self.choices.iter().filter(matches).collect();
        matching.sort_by_key(|choice| choice.word.to_lowercase() != typed);
        matching
    }

    /// Returns what was chosen, if this key chose.
    fn press(&mut self, key: KeyEvent) -> Option<(Purpose, String)> {
        let matching = self.matching();
        let chosen = |index: usize| {
            let choice = matching.get(index)?;
            Some((choice.purpose.clone(), choice.word.clone()))
        };
        match key.code {
            KeyCode::Enter => {
                let typed = || Some((self.otherwise.clone()?, self.filter.text().to_owned()));
                return chosen(self.selected).or_else(typed);
            }
            KeyCode::Char(digit @ '1'..='9') if self.numbered => {
                return chosen(digit as usize - '1' as usize);
            }
            code => match moved(self.selected, matching.len(), 10, code) {
                Some(selected) => self.selected = selected,
                None if self.numbered => {}
                None => {
                    self.filter.press(key);
                    self.selected = 0;
                }
            },
        }
        None
    }
}

impl Dialog {
    pub fn editor(&mut self) -> Option<&mut Editor> {
        match self {
            Self::Prompt { editor, .. } => Some(editor),
            Self::Menu(menu) if !menu.numbered => Some(&mut menu.filter),
            Self::Form(form) => Some(&mut form.fields[form.selected].editor),
            Self::Line(line) => Some(&mut line.editor),
            _ => None,
        }
    }
}

impl App {
    /// Opens a dialog that leads to a command, unless this console may send none.
    pub(super) fn open(&mut self, dialog: Dialog) {
        if self.may_command() {
            self.dialog = Some(dialog);
        }
    }

    pub(super) fn confirm(&mut self, title: &str, text: impl Into<String>, yes: Command) {
        let (title, text) = (title.into(), text.into());
        self.open(Dialog::Question { title, text, yes });
    }

    pub(super) fn prompt(&mut self, title: &str, purpose: Purpose) {
        let (title, editor) = (title.into(), Editor::default());
        self.open(Dialog::Prompt {
            title,
            editor,
            purpose,
        });
    }

    /// Lists the plugins that put out what the selected stage does. Any other can be typed.
    pub(super) fn choose_plugin(&mut self, title: &str, purpose: Purpose) {
        let present = self
            .selected_stage()
            .and_then(|stage| self.description(&stage.id));
        let fits = |offer: &&Description| present.is_none_or(|present| offer.can_replace(present));
        let choice = |offer: &Description| Choice {
            word: offer.name.clone(),
            help: offer.about.clone(),
            purpose: purpose.clone(),
        };
        let mut choices: Vec<Choice> = self
            .catalogue
            .offers
            .iter()
            .filter(fits)
            .map(choice)
            .collect();
        choices.sort_by(|a, b| a.word.cmp(&b.word));
        let mut menu = Menu::new(title, choices);
        menu.otherwise = Some(purpose);
        self.open(Dialog::Menu(menu));
    }

    pub fn paste(&mut self, text: &str) {
        if let Some(editor) = self.dialog.as_mut().and_then(Dialog::editor) {
            editor.insert(text.trim_end_matches(['\r', '\n']));
        }
    }

    /// The dialog has been taken out of the app, and is put back unless the key closes it.
    pub(super) fn press_in_dialog(&mut self, mut dialog: Dialog, key: KeyEvent) {
        match (&mut dialog, key.code) {
            (_, KeyCode::Esc) => return,
            (Dialog::Help { .. }, KeyCode::Char('?' | 'q') | KeyCode::Enter) => return,
            (Dialog::Answer { .. }, KeyCode::Char('q') | KeyCode::Enter) => return,
            (Dialog::Help { scroll }, code) => match moved(*scroll, self.help().len(), 10, code) {
                Some(row) => *scroll = row,
                None => return self.press(key),
            },
            (Dialog::Answer { text, scroll, .. }, code) => {
                match moved(*scroll, text.lines().count(), 10, code) {
                    Some(row) => *scroll = row,
                    None => return self.press(key),
                }
            }
            (Dialog::Question { yes, .. }, KeyCode::Char('y' | 'Y')) => {
                return self.send(yes.clone());
            }
            (Dialog::Question { .. }, KeyCode::Char('n' | 'N')) => return,
            (
                Dialog::Question {
                    yes: Command::Quit, ..
                },
                KeyCode::Char('d'),
            ) => return self.press(key),
            (Dialog::Question { .. }, _) => {}
            (
                Dialog::Prompt {
                    editor, purpose, ..
                },
                KeyCode::Enter,
            ) => {
                return self.fulfil(purpose.clone(), editor.text().trim());
            }
            (Dialog::Prompt { editor, .. }, _) => editor.press(key),
            (Dialog::Menu(menu), _) => {
                if let Some((purpose, word)) = menu.press(key) {
                    return self.fulfil(purpose, word.trim());
                }
            }
            (Dialog::Form(form), KeyCode::Enter) => match form.settings() {
                Some(settings) if settings.is_empty() => return self.tell("Nothing was changed."),
                Some(settings) => {
                    return self.send(Command::Set {
                        settings,
                        at: self.moment,
                    });
                }
                None => {}
            },
            (Dialog::Form(form), _) => form.press(key),
            (Dialog::Line(line), KeyCode::Enter) => {
                return self.enter_line(line.editor.text().trim());
            }
            (Dialog::Line(line), KeyCode::Backspace) if line.editor.text().is_empty() => return,
            (Dialog::Line(line), _) => line.press(key, self),
        }
        self.dialog = Some(dialog);
    }

    fn fulfil(&mut self, purpose: Purpose, word: &str) {
        let candidate = |stage| Candidate {
            stage,
            plugin: word.into(),
            settings: Vec::new(),
        };
        let command = match purpose {
            Purpose::Begin(call) => return self.go_on_with(call),
            Purpose::Argument(call) => return self.give_argument(call, word),
            _ if word.is_empty() => return,
            Purpose::Note => Command::Note {
                text: vec![word.into()],
            },
            Purpose::Mark => Command::Mark { label: word.into() },
            Purpose::Swap(stage) => Command::Swap {
                candidate: candidate(stage),
                at: self.moment,
            },
            Purpose::Shadow(stage) => Command::Shadow(candidate(stage)),
            Purpose::Send(command) => command,
        };
        self.send(command);
    }
}
