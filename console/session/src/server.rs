//! The control socket. Each client has a thread of its own, so a frozen one delays nobody.

use std::{
    fs::{self, Permissions},
    io::{
        BufRead, BufReader,
        ErrorKind::{Interrupted, WouldBlock},
        Read, Write,
    },
    os::unix::{
        fs::PermissionsExt,
        net::{UnixListener, UnixStream},
    },
    path::PathBuf,
    sync::{Arc, atomic::Ordering::SeqCst, mpsc::channel},
    thread,
    time::Duration,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use inion_api::{
    client::socket_path,
    command::{Command, Flicker},
    plugin::Content,
    wire::{self, Ending, Frame, Hello, Reply, Request, Role, View},
};
use inion_engine::lock;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::json;

use crate::shared::{Fault, Message, Shared};

const MAX_REQUEST_BYTES: u64 = 1 << 20;

/// A session's name is taken for as long as this lives.
pub struct Socket {
    pub name: String,
    path: PathBuf,
    listener: UnixListener,
}

impl Socket {
    /// Takes the wanted name, or else `fallback` with the first free number.
    pub fn bind(wanted: Option<&str>, fallback: &str) -> Result<Self> {
        let plain: String = fallback
            .chars()
            .filter(|letter| letter.is_ascii_alphanumeric() || "-_".contains(*letter))
            .take(40)
            .collect();
        let plain = Some(plain.trim_start_matches('-'))
            .filter(|plain| !plain.is_empty())
            .unwrap_or("session");
        // Two sessions that start at once must not take each other's socket for a stale one.
        let folder = fs::File::open(inion_api::client::socket_directory()?)?;
        folder.lock()?;
        for number in 1.. {
            let name = wanted.map_or_else(
                || {
                    if number == 1 {
                        plain.into()
                    } else {
                        format!("{plain}-{number}")
                    }
                },
                String::from,
            );
            let path = socket_path(&name)?;
            if UnixStream::connect(&path).is_err() {
                let _ = fs::remove_file(&path);
                let listener = UnixListener::bind(&path)
                    .with_context(|| format!("cannot listen on {}", path.display()))?;
                fs::set_permissions(&path, Permissions::from_mode(0o600))?;
                return Ok(Self {
                    name,
                    path,
                    listener,
                });
            }
            if wanted.is_some() {
                break;
            }
        }
        bail!(
            "a session named {} is running; attach to it, or choose another --name",
            wanted.unwrap_or(plain)
        )
    }

    pub fn serve(&self, shared: Arc<Shared>) -> Result<()> {
        let listener = self.listener.try_clone()?;
        thread::Builder::new()
            .name("socket".into())
            .spawn(move || {
                for stream in listener.incoming() {
                    let Ok(stream) = stream else {
                        thread::sleep(Duration::from_millis(100));
                        continue;
                    };
                    let mut client = Client {
                        stream: BufReader::new(stream),
                        shared: shared.clone(),
                        tones_heard: None,
                        is_participants_screen: false,
                    };
                    // A client that breaks off or talks nonsense just loses its connection.
                    let _ = thread::Builder::new()
                        .name("client".into())
                        .spawn(move || client.converse());
                }
            })?;
        Ok(())
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

struct Client {
    stream: BufReader<UnixStream>,
    shared: Arc<Shared>,
    /// Set once the client has looked, which makes it a console.
    tones_heard: Option<u64>,
    is_participants_screen: bool,
}

impl Drop for Client {
    fn drop(&mut self) {
        self.shared
            .consoles
            .fetch_sub(self.tones_heard.iter().count(), SeqCst);
        lock(&self.shared.display).n_terminals -= usize::from(self.is_participants_screen);
    }
}

impl Client {
    fn converse(&mut self) -> Result<()> {
        let hello: Hello = self.read()?;
        if hello.version != wire::VERSION {
            return self.write::<()>(Err(anyhow!(
                "this session is run by another version of inion; use that one"
            )));
        }
        self.write(Ok(()))?;
        loop {
            match self.read()? {
                Request::View(view) => {
                    let frame = self.frame(&view, hello.role);
                    self.write(Ok(frame))?;
                }
                Request::Catalogue => {
                    let catalogue = lock(&self.shared.board).catalogue.clone();
                    self.write(Ok(catalogue))?;
                }
                Request::Ending => {
                    self.shared.replies_due.fetch_add(1, SeqCst);
                    let written = self.ending().and_then(|ending| self.write(Ok(ending)));
                    self.shared.replies_due.fetch_sub(1, SeqCst);
                    return written;
                }
                Request::Command(command) => {
                    self.shared.replies_due.fetch_add(1, SeqCst);
                    let written = self.write(self.command(command, &hello));
                    self.shared.replies_due.fetch_sub(1, SeqCst);
                    written?;
                }
            }
        }
    }

    /// Waits for the session's end, or until the client leaves.
    fn ending(&mut self) -> Result<Ending> {
        let stream = self.stream.get_mut();
        stream.set_read_timeout(Some(Duration::from_millis(50)))?;
        loop {
            if let Some(ending) = self.shared.ending.get() {
                return Ok(ending.clone());
            }
            match stream.read(&mut [0]) {
                Err(error) if matches!(error.kind(), WouldBlock | Interrupted) => {}
                _ => bail!("the client has left"),
            }
        }
    }

    fn read<T: DeserializeOwned>(&mut self) -> Result<T> {
        let mut line = String::new();
        self.stream
            .by_ref()
            .take(MAX_REQUEST_BYTES)
            .read_line(&mut line)?;
        Ok(serde_json::from_str(&line)?)
    }

    fn write<T: Serialize>(&self, answer: Result<T>) -> Result<()> {
        let line = serde_json::to_string(&answer.map_err(|error| format!("{error:#}")))? + "\n";
        Ok(self.stream.get_ref().write_all(line.as_bytes())?)
    }

    fn status(&self, role: Role) -> inion_api::status::Status {
        let mut status = self.shared.status();
        if let Some(screen) = status.screen.as_mut().filter(|_| role != Role::Operator) {
            screen.address.clear();
        }
        status
    }

    fn frame(&mut self, view: &View, role: Role) -> Frame {
        let shared = &self.shared;
        let mut display = lock(&shared.display);
        if role == Role::Participant && view.scene && !self.is_participants_screen {
            self.is_participants_screen = true;
            display.n_terminals += 1;
        }
        let heard = self.tones_heard.replace(display.tone_count());
        shared
            .consoles
            .fetch_add(usize::from(heard.is_none()), SeqCst);
        let tones = heard
            .map(|count| display.tones_after(count))
            .unwrap_or_default();
        let frame = Frame {
            scene: view.scene.then(|| match role {
                Role::Participant => display.participants_scene(),
                Role::Operator | Role::Observer => display.scene(),
            }),
            tones,
            ..Frame::default()
        };
        drop(display);
        if role == Role::Participant {
            return frame;
        }
        let status = self.status(role);
        let traces = view.traces.as_ref().map(|view| shared.monitor.traces(view));
        let spectra = view
            .spectra
            .iter()
            .filter_map(|&channel| shared.monitor.spectrum(channel))
            .collect();
        let board = lock(&shared.board);
        let panels = if view.panels {
            board.panels.clone()
        } else {
            Vec::new()
        };
        Frame {
            status,
            traces,
            spectra,
            panels,
            decision: board.decision.clone(),
            generation: board.generation,
            ..frame
        }
    }

    /// What can be done here is, so that it works while the pipeline is busy with a fit.
    fn command(&self, command: Command, hello: &Hello) -> Result<Reply> {
        let shared = &self.shared;
        match hello.role {
            Role::Operator => {}
            Role::Observer => ensure!(command.only_reads(), "an observer can only look"),
            Role::Participant => ensure!(
                matches!(command, Command::Respond { .. } | Command::Point { .. }),
                "a participant can only respond"
            ),
        }
        match command {
            Command::Status => {
                return Ok(Reply {
                    text: String::new(),
                    value: serde_json::to_value(self.status(hello.role))?,
                });
            }
            Command::Panels => return panels(shared),
            Command::Check => {
                let faults = Fault::texts(&shared.faults());
                let text = if faults.is_empty() {
                    "no bad, missing or bridged channel".into()
                } else {
                    faults.join("\n")
                };
                return Ok(Reply {
                    text,
                    value: json!({"faults": faults}),
                });
            }
            Command::Cancel => {
                let fitting = shared.watch.work().map(|_| shared.watch.clone());
                let board = lock(&shared.board);
                if let Some(watch) = fitting.or_else(|| board.swap_watch.clone()) {
                    watch.cancel(true);
                    shared.mailbox.wakeup.wake();
                    return Ok(reply("cancelled"));
                }
                // The journal must say where the shadow stopped, so the conductor does that.
                ensure!(board.shadow_work().is_some(), "nothing is under way");
            }
            Command::Flicker { permission } => {
                lock(&shared.display).allow_flicker(permission == Flicker::Allow)
            }
            _ => {}
        }
        let (sender, receiver) = channel();
        let quits = command == Command::Quit;
        shared.mailbox.send(Message::Command {
            command,
            directory: hello.directory.clone(),
            reply: sender,
        });
        if quits {
            shared.quit();
        }
        receiver.recv().context("the session has ended")?
    }
}

pub fn reply(text: impl Into<String>) -> Reply {
    let text = text.into();
    Reply {
        value: json!({"message": text}),
        text,
    }
}

fn panels(shared: &Shared) -> Result<Reply> {
    let panels = lock(&shared.board).panels.clone();
    let mut lines = Vec::new();
    for (stage, panel) in &panels {
        lines.push(format!("== {stage}: {}", panel.title));
        match &panel.content {
            Content::Text(text) => lines.extend(text.iter().cloned()),
            Content::Table(table) => {
                let rows = table.rows.iter().map(|row| row.cells.clone());
                lines.extend(inion_api::text::align(
                    [table.columns.clone()].into_iter().chain(rows).collect(),
                ));
            }
            Content::Gauge(gauge) => lines.push(gauge.text.clone()),
            _ => lines.push("(a picture: see the console, or --json)".into()),
        }
    }
    let value = panels.iter().map(
        |(stage, panel)| json!({"stage": stage, "title": panel.title, "content": panel.content}),
    );
    Ok(Reply {
        text: lines.join("\n"),
        value: value.collect(),
    })
}
