//! The console against a made-up session, drawn on ratatui's test backend.

mod keys;
mod scenes;
mod session;
mod views;

use crossterm::event::{KeyCode, KeyEvent};
use inion_api::{
    command::Command,
    wire::{Frame, Role, View},
};
use ratatui::{Terminal, backend::TestBackend, buffer::Buffer};

use crate::{
    look::{Colours, Glyphs, Look},
    state::App,
};

struct Console {
    app: App,
    /// What the session would answer, apart from traces and spectra.
    frame: Frame,
    size: (u16, u16),
}

impl Console {
    fn new(role: Role) -> Self {
        let look = Look {
            colours: Colours::True,
            glyphs: Glyphs::Braille,
            low_bandwidth: false,
        };
        let mut app = App::new(role, look, 0.0);
        app.catalogue = session::catalogue();
        let mut console = Self {
            app,
            frame: session::frame(),
            size: (80, 24),
        };
        console.buffer();
        console
    }

    fn operator() -> Self {
        Self::new(Role::Operator)
    }

    /// Fetches and draws until the picture has all that it asks for.
    fn buffer(&mut self) -> Buffer {
        let mut terminal = Terminal::new(TestBackend::new(self.size.0, self.size.1)).unwrap();
        let mut wanted = View::default();
        for _ in 0..3 {
            self.app
                .receive(wanted.clone(), session::answer(&self.frame, &wanted));
            terminal
                .draw(|frame| wanted = crate::views::draw(frame, &self.app))
                .unwrap();
        }
        terminal.backend().buffer().clone()
    }

    fn text(&mut self) -> String {
        let buffer = self.buffer();
        let rows = buffer.content.chunks(usize::from(self.size.0.max(1)));
        rows.map(|row| row.iter().map(|cell| cell.symbol()).collect::<String>() + "\n")
            .collect()
    }

    #[track_caller]
    fn shows(&mut self, parts: &[&str]) {
        let text = self.text();
        for part in parts {
            assert!(text.contains(part), "no {part:?} in\n{text}");
        }
    }

    /// Presses keys, and returns the commands that they sent.
    fn press(&mut self, keys: &str) -> Vec<Command> {
        for letter in keys.chars() {
            self.app.press(KeyEvent::from(match letter {
                '\n' => KeyCode::Enter,
                '\t' => KeyCode::Tab,
                '\x1b' => KeyCode::Esc,
                '↑' => KeyCode::Up,
                '↓' => KeyCode::Down,
                '←' => KeyCode::Left,
                '→' => KeyCode::Right,
                _ => KeyCode::Char(letter),
            }));
        }
        std::mem::take(&mut self.app.outbox)
    }
}
