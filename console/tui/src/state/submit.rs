//! Opens the `:` line, and turns what was typed there into a command.

use clap::Parser;
use inion_api::command::{Command, Flicker, Line};

use super::{App, complete::CommandLine, dialog::Dialog};

impl App {
    pub(super) fn open_line(&mut self, text: &str) {
        self.dialog = Some(Dialog::Line(CommandLine::new(text, self)));
    }

    pub(super) fn enter_line(&mut self, text: &str) {
        if text.is_empty() {
            return;
        }
        self.history.retain(|earlier| earlier != text);
        self.history.push(text.into());
        match parse(text) {
            Ok(Command::Quit) => self.quit(),
            Ok(Command::Flicker {
                permission: Flicker::Allow,
            }) => self.ask_about_flicker(false),
            Ok(command) => self.send(command),
            Err(error) => self.report(error.to_string(), !text.ends_with("--help")),
        }
    }
}

fn parse(text: &str) -> anyhow::Result<Command> {
    // A note is prose, in which an apostrophe opens no quotation.
    if let Some(note) = text.strip_prefix("note ") {
        return Ok(Command::Note {
            text: vec![note.trim().into()],
        });
    }
    let words =
        shlex::split(text).ok_or_else(|| anyhow::anyhow!("a quotation mark is not closed"))?;
    Ok(Line::try_parse_from(words)?.command)
}
