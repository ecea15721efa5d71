//! Moving through a list.

use crossterm::event::KeyCode;

/// Where an arrow or paging key moves a selection among `count` things; none for other keys.
pub fn moved(selected: usize, count: usize, page: usize, key: KeyCode) -> Option<usize> {
    let target = match key {
        KeyCode::Up => selected.saturating_sub(1),
        KeyCode::Down => selected + 1,
        KeyCode::PageUp => selected.saturating_sub(page),
        KeyCode::PageDown => selected + page,
        KeyCode::Home => 0,
        KeyCode::End => count,
        _ => return None,
    };
    Some(target.min(count.saturating_sub(1)))
}
