//! Taking the terminal over, and giving it back whatever happens.

use std::{
    cell::Cell,
    io::{self, IsTerminal, Write},
    panic,
    rc::Rc,
    sync::{
        Once,
        atomic::{AtomicBool, Ordering},
    },
};

use anyhow::{Result, ensure};
use crossterm::{
    cursor::Show,
    event::{DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture},
    execute,
    style::{Attribute, SetAttribute},
    terminal::{self, Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen},
};
use ratatui::{Frame, backend::CrosstermBackend, layout::Rect};

static TAKEN: AtomicBool = AtomicBool::new(false);
static HAS_MOUSE: AtomicBool = AtomicBool::new(false);

pub struct Terminal {
    inner: ratatui::Terminal<CrosstermBackend<Output>>,
    meter: Rc<Meter>,
}

impl Terminal {
    pub fn take() -> Result<Self> {
        ensure!(
            io::stdin().is_terminal() && io::stdout().is_terminal(),
            "the console needs a terminal; use `ssh -t`, or `inion ctl` in scripts"
        );
        static HOOK: Once = Once::new();
        HOOK.call_once(|| {
            let report = panic::take_hook();
            panic::set_hook(Box::new(move |panic| {
                give_back();
                report(panic);
            }));
        });

        let meter = Rc::new(Meter::default());
        let output = Output {
            pending: Vec::new(),
            meter: Rc::clone(&meter),
        };
        let inner = ratatui::Terminal::new(CrosstermBackend::new(output))?;
        let taken = Self { inner, meter };
        terminal::enable_raw_mode()?;
        TAKEN.store(true, Ordering::SeqCst);
        // Bracketed, so that the letters of pasted text are not taken for commands.
        execute!(
            io::stdout(),
            EnterAlternateScreen,
            Clear(ClearType::All),
            EnableBracketedPaste
        )?;
        Ok(taken)
    }

    /// Returns the bytes that were sent, or none when the terminal is gone.
    pub fn draw(&mut self, render: impl FnOnce(&mut Frame)) -> Option<usize> {
        let drawn = TAKEN.load(Ordering::SeqCst) && self.inner.draw(render).is_ok();
        (drawn && !self.meter.broken.get()).then(|| self.meter.bytes.take())
    }

    pub fn area(&mut self) -> Rect {
        self.inner.get_frame().area()
    }

    pub fn capture_mouse(&mut self, wanted: bool) {
        // A terminal that is gone shows at the next draw.
        let _ = match (HAS_MOUSE.swap(wanted, Ordering::SeqCst), wanted) {
            (false, true) => execute!(self.inner.backend_mut(), EnableMouseCapture),
            (true, false) => execute!(self.inner.backend_mut(), DisableMouseCapture),
            _ => Ok(()),
        };
    }

    /// Makes the next frame a whole one.
    pub fn forget_picture(&mut self) {
        let area = self.area();
        // A terminal that is gone shows at the next draw.
        let _ = self.inner.resize(area);
    }

    pub fn ring(&mut self) {
        let _ = self.inner.backend_mut().write_all(b"\x07");
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        give_back();
    }
}

/// Errors are ignored: after a hang-up there is nothing left to restore.
fn give_back() {
    if TAKEN.swap(false, Ordering::SeqCst) {
        if HAS_MOUSE.swap(false, Ordering::SeqCst) {
            let _ = execute!(io::stdout(), DisableMouseCapture);
        }
        let _ = terminal::disable_raw_mode();
        let reset = SetAttribute(Attribute::Reset);
        let _ = execute!(
            io::stdout(),
            reset,
            DisableBracketedPaste,
            LeaveAlternateScreen,
            Show
        );
    }
}

#[derive(Default)]
struct Meter {
    bytes: Cell<usize>,
    broken: Cell<bool>,
}

/// Sends each frame in one piece and counts it. A failure is noted rather than returned, because
/// ratatui would print it to the very terminal that is gone, and panic.
struct Output {
    pending: Vec<u8>,
    meter: Rc<Meter>,
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.pending.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let mut out = io::stdout().lock();
        if out
            .write_all(&self.pending)
            .and_then(|()| out.flush())
            .is_err()
        {
            self.meter.broken.set(true);
        }
        self.meter.bytes.update(|bytes| bytes + self.pending.len());
        self.pending.clear();
        Ok(())
    }
}
