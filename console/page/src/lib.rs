//! The participant's browser page and its server.
//!
//! The page (`web/`) draws scenes and sends back keys, pointer events and display times. It has no
//! way to send an operator's command.

mod clock;
mod content;
mod flicker;
mod http;
mod scenes;
mod socket;

use std::{
    fs,
    io::Write,
    net::{SocketAddr, TcpListener},
    os::unix::net::UnixStream,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread::{self, JoinHandle},
    time::Duration,
};

use anyhow::{Context, Result, anyhow};
use inion_api::{
    now_s,
    plugin::{Pointer, Scene},
    status::Screen,
};
use serde::{Deserialize, Serialize};

pub use content::{Content, StimulusFile};
pub use flicker::flicker_warnings;
use scenes::Scenes;

const FAREWELL_S: f64 = 0.5;

/// What the page tells the session. Times are on [`inion_api::now_s`].
#[derive(Clone, Debug, PartialEq)]
pub enum Report {
    Response {
        key: String,
        time_s: f64,
    },
    Pointer {
        pointer: Pointer,
        time_s: f64,
    },
    Shown {
        stimulus: u32,
        time_s: f64,
    },
    /// So many more frames were missed.
    DroppedFrames(u64),
}

/// The parts of the page's address that a resumed session takes over.
#[derive(Clone, Serialize, Deserialize)]
pub struct Access {
    pub port: u16,
    pub token: String,
}

/// The server, which stops when this is dropped.
pub struct Page {
    shared: Arc<Shared>,
    /// The listening thread, which ends when this stream is closed.
    listening: Option<(UnixStream, JoinHandle<()>)>,
}

struct Shared {
    access: Access,
    content: Content,
    report: Box<dyn Fn(Report) + Send + Sync>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    screen: Screen,
    scenes: Scenes,
    /// Wakes the thread of the page that is connected. There is one at most: the newest.
    viewer: Option<UnixStream>,
    /// Counts connections, so that a thread can tell that it has been replaced.
    turn: u64,
    stopped: bool,
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Page {
    /// Without a token it draws a new one. `report` is called on the server's threads.
    pub fn serve(
        listen: SocketAddr,
        token: Option<String>,
        content: Content,
        report: impl Fn(Report) + Send + Sync + 'static,
    ) -> Result<Self> {
        let listener = TcpListener::bind(listen).with_context(|| {
            format!(
                "cannot serve the participant's page on {listen}; choose another address or port"
            )
        })?;
        listener.set_nonblocking(true)?;
        let token = token.map_or_else(secret, Ok)?;
        let mut state = State::default();
        state.screen.address = format!(
            "http://{}/?token={token}",
            authority(listener.local_addr()?)
        );
        let shared = Arc::new(Shared {
            access: Access {
                port: listener.local_addr()?.port(),
                token,
            },
            content,
            report: Box::new(report),
            state: Mutex::new(state),
        });

        let (stop, stopping) = UnixStream::pair()?;
        let thread = thread::Builder::new().name("page".into()).spawn({
            let shared = Arc::clone(&shared);
            move || http::listen(&listener, &stopping, &shared)
        })?;
        Ok(Self {
            shared,
            listening: Some((stop, thread)),
        })
    }

    /// Never waits for the page. A scene may be skipped for a newer one, unless it has tones or a
    /// stimulus number, or starts a sound.
    pub fn show(&self, scene: &Scene) {
        let state = &mut *self.shared.state();
        state.scenes.push(scene.clone(), now_s());
        match &mut state.viewer {
            // If this would block, the thread has been woken already.
            Some(viewer) => drop(viewer.write(&[0])),
            None => state.scenes.waiting.clear(),
        }
    }

    /// Tells the page that the session has ended, and waits briefly until that has been sent.
    pub fn end(&self) {
        let mut state = self.shared.state();
        state.stopped = true;
        state.viewer = None;
        drop(state);
        let deadline_s = now_s() + FAREWELL_S;
        while self.shared.state().screen.connected && now_s() < deadline_s {
            thread::sleep(Duration::from_millis(2));
        }
    }

    pub fn access(&self) -> Access {
        self.shared.access.clone()
    }

    pub fn screen(&self) -> Screen {
        self.shared.state().screen.clone()
    }
}

impl Drop for Page {
    fn drop(&mut self) {
        self.end();
        if let Some((stop, thread)) = self.listening.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

/// 128 random bits, in hexadecimal.
fn secret() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)
        .map_err(|error| anyhow!("no randomness for the page's token: {error}"))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

/// `0.0.0.0` is no use to a browser on another machine, so this one is named instead.
fn authority(address: SocketAddr) -> String {
    if !address.ip().is_unspecified() {
        return address.to_string();
    }
    let host =
        fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_else(|_| "localhost".into());
    format!("{}:{}", host.trim(), address.port())
}
