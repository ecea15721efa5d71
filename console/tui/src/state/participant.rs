//! The keys and the mouse of `inion attach --participant`.

use crossterm::event::{KeyCode, MouseButton, MouseEventKind};
use inion_api::{
    command::Command,
    plugin::{Point, PointerPhase, PointerUse},
    wire::Role,
};

use super::App;

impl App {
    /// An operator's mouse stays the terminal's, to select text with.
    pub fn pointer_use(&self) -> PointerUse {
        let scene = self.frame.scene.as_ref();
        let own_scene = scene.filter(|_| self.role == Role::Participant);
        own_scene.map_or(PointerUse::Off, |scene| scene.pointer)
    }

    pub fn point(&mut self, kind: MouseEventKind, Point { x, y }: Point) {
        let (phase, least) = match kind {
            MouseEventKind::Down(MouseButton::Left) => (PointerPhase::Down, PointerUse::Presses),
            MouseEventKind::Drag(MouseButton::Left) => (PointerPhase::Move, PointerUse::Strokes),
            MouseEventKind::Up(MouseButton::Left) => (PointerPhase::Up, PointerUse::Strokes),
            _ => return,
        };
        if self.pointer_use() >= least {
            let phase = Some(phase);
            self.send(Command::Point { x, y, phase });
        }
    }
}

/// A key's name in a browser, so that paradigms get the same from the page and the terminal.
pub fn browser_name(key: KeyCode) -> Option<String> {
    let name = match key {
        KeyCode::Char(letter) => return Some(letter.into()),
        KeyCode::Left => "ArrowLeft",
        KeyCode::Right => "ArrowRight",
        KeyCode::Up => "ArrowUp",
        KeyCode::Down => "ArrowDown",
        KeyCode::Enter => "Enter",
        KeyCode::Esc => "Escape",
        KeyCode::Backspace => "Backspace",
        KeyCode::Delete => "Delete",
        KeyCode::Tab => "Tab",
        KeyCode::Home => "Home",
        KeyCode::End => "End",
        KeyCode::PageUp => "PageUp",
        KeyCode::PageDown => "PageDown",
        _ => return None,
    };
    Some(name.into())
}
