//! The threads that talk to the session, so that drawing never waits for it.

use std::{
    collections::BTreeMap,
    sync::mpsc::{self, Receiver, Sender, SyncSender},
    thread,
};

use anyhow::Result;
use crossterm::event::Event;
use inion_api::{
    client::Client,
    command::Command,
    wire::{Catalogue, Frame, Role, View},
};

/// All that the main loop waits for.
pub enum Message {
    Input(Event),
    Frame(View, Box<Frame>),
    Catalogue(Catalogue),
    Answer(Command, Result<String, String>),
    /// A frame could not be had, although the session is there.
    Trouble(String),
    Ended,
    /// A signal came, or the terminal is gone.
    Leave,
}

pub struct Link {
    name: String,
    role: Role,
    views: Sender<View>,
    queues: BTreeMap<Queue, Sender<Command>>,
    messages: SyncSender<Message>,
}

/// Commands of one queue keep their order. A slow swap or fit never delays a pause, and nothing
/// delays the stopping of flicker.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Queue {
    Flicker,
    Protocol,
    Actions,
}

fn queue(command: &Command) -> Option<Queue> {
    use Command::*;
    match command {
        Flicker { .. } => Some(Queue::Flicker),
        Start { .. } | Pause | Abort | Repeat => Some(Queue::Protocol),
        Note { .. } | Mark { .. } | Respond { .. } | Point { .. } => Some(Queue::Protocol),
        Do { .. } => Some(Queue::Actions),
        _ => None,
    }
}

impl Link {
    pub fn connect(name: &str, role: Role, messages: SyncSender<Message>) -> Result<Self> {
        let client = Client::connect(name, role)?;
        let (views, asked) = mpsc::channel();
        let (session, answers) = (name.to_owned(), messages.clone());
        thread::spawn(move || look(client, &session, role, &asked, &answers));
        Ok(Self {
            name: name.into(),
            role,
            views,
            queues: BTreeMap::new(),
            messages,
        })
    }

    /// Answered with a [`Message::Frame`] or [`Message::Trouble`], unless the session has ended.
    pub fn fetch(&self, view: View) {
        let _ = self.views.send(view);
    }

    /// Answered with a [`Message::Answer`].
    pub fn send(&mut self, command: Command) {
        let start = || {
            let (commands, queued) = mpsc::channel();
            let (name, role, answers) = (self.name.clone(), self.role, self.messages.clone());
            thread::spawn(move || carry(&name, role, queued, &answers));
            commands
        };
        let _ = match queue(&command) {
            Some(queue) => self.queues.entry(queue).or_insert_with(start).send(command),
            None => start().send(command),
        };
    }
}

fn look(
    mut client: Client,
    name: &str,
    role: Role,
    asked: &Receiver<View>,
    answers: &SyncSender<Message>,
) {
    let mut generation = None;
    for view in asked {
        let fetched = client.view(view.clone()).and_then(|frame| {
            if role != Role::Participant && generation != Some(frame.generation) {
                let _ = answers.send(Message::Catalogue(client.catalogue()?));
                generation = Some(frame.generation);
            }
            Ok(frame)
        });
        let _ = answers.send(match fetched {
            Ok(frame) => Message::Frame(view, Box::new(frame)),
            Err(error) => match Client::connect(name, role) {
                Ok(fresh) => {
                    client = fresh;
                    Message::Trouble(format!("{error:#}"))
                }
                Err(_) => Message::Ended,
            },
        });
    }
}

fn carry(name: &str, role: Role, queued: Receiver<Command>, answers: &SyncSender<Message>) {
    let mut kept = None;
    for command in queued {
        let client = kept.take().map_or_else(|| Client::connect(name, role), Ok);
        let answer = client.and_then(|mut client| {
            let reply = client.command(command.clone())?;
            kept = Some(client);
            Ok(reply.text)
        });
        let _ = answers.send(Message::Answer(
            command,
            answer.map_err(|error| format!("{error:#}")),
        ));
    }
}
