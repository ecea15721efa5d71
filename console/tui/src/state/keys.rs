//! What each key does.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use inion_api::{
    command::{Command, Flicker, Moment},
    plugin::Content,
    status::{FlickerState, PHOTOSENSITIVITY_WARNING},
    wire::Role,
};

use super::{
    App, Tab,
    dialog::{Dialog, Purpose},
    form::Form,
    participant::browser_name,
    selection::moved,
};
use crate::Exit;

impl App {
    pub fn press(&mut self, key: KeyEvent) {
        let control = key.modifiers.contains(KeyModifiers::CONTROL);
        let interrupt = control && key.code == KeyCode::Char('c');
        if self.role == Role::Participant {
            match browser_name(key.code) {
                _ if interrupt => self.exit = Some(Exit::Detached),
                Some(key) if !control => self.send(Command::Respond { key }),
                _ => {}
            }
            return;
        }
        if key.code == KeyCode::Char('!') {
            // In a seizure there is no time to close a dialog first.
            let typing = self.dialog.as_mut().and_then(Dialog::editor).is_some();
            if !typing || self.status().flicker == FlickerState::Allowed {
                return self.send(Command::Flicker {
                    permission: Flicker::Stop,
                });
            }
        }
        match self.dialog.take() {
            Some(_) if interrupt => {}
            Some(dialog) => self.press_in_dialog(dialog, key),
            None if interrupt => self.quit(),
            None if control => self.repaint |= key.code == KeyCode::Char('l'),
            None => self.press_in_view(key.code),
        }
    }

    fn press_in_view(&mut self, key: KeyCode) {
        let tab = self.tab as usize;
        match key {
            KeyCode::Char(digit @ '1'..='8') => self.show(digit as usize - '1' as usize),
            KeyCode::Tab => self.show(tab + 1),
            KeyCode::BackTab => self.show(tab + Tab::ALL.len() - 1),
            KeyCode::Char('?') | KeyCode::F(1) => self.dialog = Some(Dialog::Help { scroll: 0 }),
            KeyCode::Char(':') => self.open_line(""),
            KeyCode::Char('s') => self.send(Command::Start { force: false }),
            KeyCode::Char('p') => self.send(Command::Pause),
            KeyCode::Char('n') => self.prompt("Note", Purpose::Note),
            KeyCode::Char('d') => self.exit = Some(Exit::Detached),
            KeyCode::Char('q') => self.quit(),
            KeyCode::Char(capital) if capital.is_ascii_uppercase() => self.press_capital(capital),
            KeyCode::Char(letter) if self.tab.has_plugin_keys() => self.press_action_key(letter),
            _ => match self.tab {
                Tab::Overview | Tab::Signal => self.press_in_traces(key),
                Tab::Quality => self.press_in_quality(key),
                Tab::Pipeline => self.press_in_pipeline(key),
                Tab::Protocol => {}
                Tab::Runs => {
                    let count = self.status().runs.len();
                    if let Some(run) = moved(self.selected_run(), count, 10, key) {
                        self.run = (run + 1 < count).then_some(run);
                    }
                }
                Tab::Panels => self.press_in_panels(key),
                Tab::Log => {
                    let count = self.status().log.len();
                    let last = count.saturating_sub(1);
                    if let Some(line) = moved(last.saturating_sub(self.log_scroll), count, 10, key)
                    {
                        self.log_scroll = last - line;
                    }
                }
            },
        }
    }

    fn show(&mut self, tab: usize) {
        self.tab = Tab::ALL[tab % Tab::ALL.len()];
        // A frozen picture elsewhere could be taken for the live signal.
        self.scope.frozen &= self.tab == Tab::Signal;
    }

    fn press_capital(&mut self, capital: char) {
        match capital {
            'A' => self.confirm(
                "Abort the run?",
                "Its completed trials are kept.",
                Command::Abort,
            ),
            'R' => self.confirm(
                "Repeat the run?",
                "The present or last run is done again.",
                Command::Repeat,
            ),
            'M' => self.prompt("Marker", Purpose::Mark),
            'F' => self.ask_about_flicker(false),
            'K' => self.send(Command::Check),
            'I' => {
                self.show(Tab::Quality as usize);
                self.press_in_quality(KeyCode::Char('i'));
            }
            'U' => self.send(Command::Undo),
            'P' => self.send(Command::Promote { at: self.moment }),
            'C' => self.send(Command::Cancel),
            'W' => self.open_line("save-model "),
            'L' => self.open_line("load-model "),
            'X' => self.list_actions(),
            'B' => self.look.low_bandwidth = !self.look.low_bandwidth,
            'G' => {
                self.look.glyphs = self.look.glyphs.next();
                self.repaint = true;
                self.tell(format!("Glyphs: {:?}", self.look.glyphs));
            }
            _ => {}
        }
    }

    pub(super) fn quit(&mut self) {
        if self.role == Role::Observer {
            self.exit = Some(Exit::Detached);
        } else if self.in_run() || self.status().pid == 0 {
            let text = "A run is under way. Quitting ends it, stops the recording and closes the \
                files. To leave the session running, press d.";
            self.confirm("End the session?", text, Command::Quit);
        } else {
            self.send(Command::Quit);
        }
    }

    pub(super) fn ask_about_flicker(&mut self, then_start: bool) {
        self.start_after_flicker = then_start;
        let text =
            format!("{PHOTOSENSITIVITY_WARNING}\n\nThe key ! stops it at once. Allow flicker?");
        self.confirm(
            "Photosensitivity warning",
            text,
            Command::Flicker {
                permission: Flicker::Allow,
            },
        );
    }

    fn press_in_traces(&mut self, key: KeyCode) {
        let key = match (self.tab, key) {
            (Tab::Overview, KeyCode::Up) => KeyCode::PageUp,
            (Tab::Overview, KeyCode::Down) => KeyCode::PageDown,
            _ => key,
        };
        match moved(
            self.channel,
            self.status().channels.len(),
            self.scope.page_size(),
            key,
        ) {
            Some(channel) => (self.channel, self.scope.frozen) = (channel, false),
            None => self.scope.press(key),
        }
    }

    fn press_in_quality(&mut self, key: KeyCode) {
        let status = self.status();
        let Some(selected) = status.channels.get(self.channel) else {
            return;
        };
        let channel = selected.name.clone();
        let command = match key {
            KeyCode::Char('i') => Command::Impedance {
                channel: None,
                stop: false,
            },
            KeyCode::Char('w') => {
                let stop = status.impedance.measuring.is_some();
                Command::Impedance {
                    channel: (!stop).then_some(channel),
                    stop,
                }
            }
            KeyCode::Char('x') if selected.excluded => Command::Include { channel },
            KeyCode::Char('x') => Command::Exclude { channel },
            KeyCode::Char('m') => return self.map_impedance = !self.map_impedance,
            _ => {
                return self.channel =
                    moved(self.channel, status.channels.len(), 10, key).unwrap_or(self.channel);
            }
        };
        self.send(command);
    }

    fn press_in_pipeline(&mut self, key: KeyCode) {
        let Some(selected) = self.selected_stage() else {
            return;
        };
        let stage = selected.id.clone();
        match key {
            KeyCode::Char('e') | KeyCode::Enter => {
                match self
                    .description(&stage)
                    .and_then(|description| Form::new(selected, description))
                {
                    Some(form) => self.open(Dialog::Form(form)),
                    None => self.tell(format!("{stage} has no parameters.")),
                }
            }
            KeyCode::Char('w') => {
                self.choose_plugin(&format!("Swap {stage} for"), Purpose::Swap(stage))
            }
            KeyCode::Char('h') => {
                self.choose_plugin(&format!("Shadow {stage} with"), Purpose::Shadow(stage))
            }
            KeyCode::Char('x') => self.send(Command::Unshadow),
            KeyCode::Char('r') => self.send(Command::Restart { stage }),
            KeyCode::Char('f') => self.send(Command::Watch {
                stage,
                off: selected.watched,
            }),
            KeyCode::Char('t') => {
                self.moment = match self.moment {
                    Moment::Now => Moment::Trial,
                    Moment::Trial => Moment::Now,
                };
            }
            _ => {
                self.stage =
                    moved(self.stage, self.status().stages.len(), 10, key).unwrap_or(self.stage)
            }
        }
    }

    fn press_in_panels(&mut self, key: KeyCode) {
        let count = self.frame.panels.len().max(1);
        let rows = match self.selected_panel().map(|(_, panel)| &panel.content) {
            Some(Content::Text(lines)) => lines.len(),
            Some(Content::Table(table)) => table.rows.len(),
            _ => 0,
        };
        match (key, self.zoom) {
            (KeyCode::Enter, None) => self.zoom = Some(0),
            (KeyCode::Enter | KeyCode::Esc, _) => self.zoom = None,
            (KeyCode::Right, zoom) | (KeyCode::Down, zoom @ None) => {
                (self.panel, self.zoom) = ((self.panel + 1) % count, zoom.and(Some(0)));
            }
            (KeyCode::Left, zoom) | (KeyCode::Up, zoom @ None) => {
                (self.panel, self.zoom) = ((self.panel + count - 1) % count, zoom.and(Some(0)));
            }
            (_, Some(row)) => self.zoom = Some(moved(row, rows, 10, key).unwrap_or(row)),
            _ => {}
        }
    }
}
