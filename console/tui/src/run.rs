//! The main loop: keys, frames, answers and signals arrive as one kind of message.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, Receiver, SyncSender},
    },
    thread,
    time::Duration,
};

use anyhow::Result;
use crossterm::event::{self, Event, KeyEventKind};
use inion_api::{
    command::Command,
    now_s,
    wire::{Role, View},
};
use signal_hook::{
    consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM},
    iterator::Signals,
};

use crate::{
    Exit,
    link::{Link, Message},
    look::Look,
    pace::Pace,
    paint::picture,
    state::App,
    terminal::Terminal,
    views,
};

/// How often the picture is drawn while the session gives no answer.
const IDLE_S: f64 = 0.5;

pub fn run(name: &str, role: Role, look: Look) -> Result<Exit> {
    let (sender, messages) = mpsc::sync_channel(256);
    let mut link = Link::connect(name, role, sender.clone())?;
    let mut signals = Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM])?;
    let mut terminal = Terminal::take()?;

    let closed = Arc::new(AtomicBool::new(false));
    let signal_handle = signals.handle();
    thread::spawn({
        let (sender, closed) = (sender.clone(), Arc::clone(&closed));
        move || read_input(&sender, &closed)
    });
    thread::spawn(move || {
        signals
            .forever()
            .try_for_each(|_| sender.send(Message::Leave))
            .is_ok()
    });

    let mut app = App::new(role, look, now_s());
    let exit = turn(&mut app, &mut terminal, &mut link, &messages);
    closed.store(true, Ordering::Relaxed);
    finish_commands(&mut app, &messages);
    signal_handle.close();
    Ok(exit)
}

fn turn(
    app: &mut App,
    terminal: &mut Terminal,
    link: &mut Link,
    messages: &Receiver<Message>,
) -> Exit {
    let mut pace = Pace::default();
    let (mut wanted, mut asked) = (View::default(), View::default());
    let mut fetching = false;
    let mut pressed = false;
    loop {
        // The first picture, and a key that changes what is needed, are followed up at once.
        let hurry = (pressed || asked == View::default()) && asked != wanted;
        let due_s = if hurry {
            0.0
        } else {
            pace.next_s(app.frames_per_s())
        };
        if !fetching && now_s() >= due_s {
            link.fetch(wanted.clone());
            pace.asked(now_s());
            (asked, fetching, pressed) = (wanted.clone(), true, false);
        }
        let wait_s = if fetching {
            IDLE_S
        } else {
            (due_s - now_s()).max(0.0)
        };
        let first = messages.recv_timeout(Duration::from_secs_f64(wait_s)).ok();
        if first.is_none() && !fetching {
            continue;
        }

        app.now_s = now_s();
        for message in first.into_iter().chain(messages.try_iter()) {
            fetching &= !matches!(message, Message::Frame(..) | Message::Trouble(_));
            pressed |= matches!(message, Message::Input(_));
            handle(app, terminal, message);
            app.outbox.drain(..).for_each(|command| link.send(command));
            if let Some(exit) = app.exit {
                return exit;
            }
        }
        if std::mem::take(&mut app.repaint) {
            terminal.forget_picture();
        }
        let Some(bytes) = terminal.draw(|frame| wanted = views::draw(frame, app)) else {
            return Exit::Detached;
        };
        pace.spend(bytes, app.now_s, app.look.low_bandwidth);
    }
}

fn handle(app: &mut App, terminal: &mut Terminal, message: Message) {
    match message {
        Message::Input(Event::Key(key)) if key.kind != KeyEventKind::Release => app.press(key),
        Message::Input(Event::Paste(text)) => app.paste(&text),
        Message::Input(Event::Mouse(mouse)) => {
            let cell = (mouse.column, mouse.row).into();
            app.point(mouse.kind, picture::point_at(terminal.area(), cell));
        }
        Message::Input(_) => {}
        Message::Frame(view, frame) => {
            if app.role == Role::Participant && !frame.tones.is_empty() {
                terminal.ring();
            }
            app.receive(view, *frame);
            terminal.capture_mouse(!app.pointer_use().is_off());
        }
        Message::Catalogue(catalogue) => app.catalogue = catalogue,
        Message::Answer(command, answer) => app.answered(&command, answer),
        Message::Trouble(text) => app.complain(text),
        Message::Ended => app.exit = Some(Exit::Ended),
        Message::Leave => app.exit = Some(Exit::Detached),
    }
}

/// Gives a note that was typed just before leaving the time to reach the session, and a `quit`
/// the time to close the files.
fn finish_commands(app: &mut App, messages: &Receiver<Message>) {
    let quitting = app.pending.contains(&Command::Quit);
    let deadline_s = now_s() + if quitting { 30.0 } else { 1.0 };
    while !app.pending.is_empty() {
        let left = Duration::from_secs_f64((deadline_s - now_s()).max(0.0));
        match messages.recv_timeout(left) {
            Ok(Message::Answer(command, answer)) => app.answered(&command, answer),
            Ok(_) => {}
            Err(_) => return,
        }
    }
}

fn read_input(sender: &SyncSender<Message>, closed: &AtomicBool) {
    while !closed.load(Ordering::Relaxed) {
        let input = event::poll(Duration::from_millis(200))
            .and_then(|ready| ready.then(event::read).transpose());
        let message = match input {
            Ok(None) => continue,
            Ok(Some(event)) => Message::Input(event),
            Err(_) => Message::Leave,
        };
        if sender.send(message).is_err() {
            return;
        }
    }
}
