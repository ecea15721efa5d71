//! The plugins' own actions: their keys, and asking for their arguments.

use inion_api::{
    command::Command,
    plugin::{Action, Argument, ArgumentKind},
};

use super::{
    App,
    dialog::{Call, Choice, Dialog, Menu, Purpose},
    editor::Editor,
};

impl App {
    /// Every action with its stage, and its key unless the console or an earlier action has that.
    pub fn actions(&self) -> Vec<(&str, &Action, Option<char>)> {
        let mut taken = String::from("dnpqs:?! ");
        let mut actions = Vec::new();
        for (stage, description) in &self.catalogue.stages {
            for action in &description.actions {
                let key = action.key.filter(|&key| {
                    (key.is_lowercase() || key.is_ascii_punctuation()) && !taken.contains(key)
                });
                taken.extend(key);
                actions.push((stage.as_str(), action, key));
            }
        }
        actions
    }

    pub(super) fn press_action_key(&mut self, pressed: char) {
        let found = self
            .actions()
            .into_iter()
            .find(|(.., key)| *key == Some(pressed));
        if let Some(call) = found.map(|(stage, action, _)| Call::new(stage, action)) {
            self.go_on_with(call);
        }
    }

    pub(super) fn list_actions(&mut self) {
        let choice = |(stage, action, _): (&str, &Action, _)| Choice {
            word: format!("{stage} {}", action.name),
            help: action.help.clone(),
            purpose: Purpose::Begin(Call::new(stage, action)),
        };
        let choices: Vec<Choice> = self.actions().into_iter().map(choice).collect();
        match choices.is_empty() {
            true => self.tell("No stage has actions of its own."),
            false => self.open(Dialog::Menu(Menu::new("Actions", choices))),
        }
    }

    /// Asks for the next argument, or sends the action when it has them all.
    pub(super) fn go_on_with(&mut self, call: Call) {
        let Some(argument) = call.action.arguments.get(call.arguments.len()) else {
            return self.send(call.command());
        };
        let title = format!("{}: {}", call.action.name, argument.name);
        let words = self.argument_choices(argument);
        if words.is_empty() {
            let optional = if argument.optional { " (optional)" } else { "" };
            return self.open(Dialog::Prompt {
                title: format!("{title}{optional}"),
                editor: Editor::default(),
                purpose: Purpose::Argument(call),
            });
        }
        let choice = |word| Choice {
            word,
            help: String::new(),
            purpose: Purpose::Argument(call.clone()),
        };
        let mut choices: Vec<Choice> = words.into_iter().map(choice).collect();
        if argument.optional {
            choices.push(Choice {
                word: "(leave out)".into(),
                help: String::new(),
                purpose: Purpose::Send(call.command()),
            });
        }
        let mut menu = Menu::new(&title, choices);
        menu.numbered = menu.choices.len() <= 9;
        self.open(Dialog::Menu(menu));
    }

    pub(super) fn give_argument(&mut self, mut call: Call, text: &str) {
        let optional = call.action.arguments[call.arguments.len()].optional;
        if !text.is_empty() {
            call.arguments.push(text.into());
            self.go_on_with(call);
        } else if optional {
            self.send(call.command());
        }
    }

    pub(super) fn argument_choices(&self, argument: &Argument) -> Vec<String> {
        let mut words = match argument.kind {
            ArgumentKind::Class => self.status().classes.clone(),
            _ => Vec::new(),
        };
        for choice in &argument.choices {
            if !words.contains(choice) {
                words.push(choice.clone());
            }
        }
        words
    }
}

impl Call {
    fn new(stage: &str, action: &Action) -> Self {
        Self {
            stage: stage.into(),
            action: action.clone(),
            arguments: Vec::new(),
        }
    }

    fn command(&self) -> Command {
        Command::Do {
            stage: self.stage.clone(),
            action: self.action.name.clone(),
            arguments: self.arguments.clone(),
        }
    }
}
