//! The conversation with one page: scenes go out, and times, keys and pointer events come back.

use std::{
    collections::VecDeque,
    io::{self, Read},
    net::TcpStream,
    os::unix::net::UnixStream,
};

use anyhow::{Result, ensure};
use inion_api::{
    now_s,
    plugin::{Point, Pointer, PointerPhase},
};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use serde::{Deserialize, Serialize};
use tungstenite::{
    Error, Message, WebSocket,
    protocol::{Role, WebSocketConfig},
};

use crate::{
    Report, Shared,
    clock::Clock,
    scenes::{MAX_WAITING, PageScene},
};

const ASK_EVERY_S: f64 = 0.25;
/// A page that leaves a question unanswered for this long is gone.
const SILENCE_S: f64 = 3.0;
const MAX_MESSAGE_BYTES: usize = 512;
const MAX_MESSAGES_PER_S: u32 = 500;
const MAX_UNSENT_BYTES: usize = 16 << 20;
const MAX_KEY_BYTES: usize = 32;

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
enum ToPage {
    Scene(PageScene),
    /// Asks for the page's clock and state.
    Ask,
    /// Another page has taken over, so this one must not reconnect by itself.
    Replaced,
    Ended,
}

/// All that a page can say. Its times are milliseconds on its own clock.
#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
enum FromPage {
    Answer {
        time_ms: f64,
        visible: bool,
        refresh_hz: Option<f64>,
        #[serde(default)]
        muted: bool,
        #[serde(default)]
        n_loading: usize,
        /// A place in the list of stimuli.
        undecodable: Option<usize>,
    },
    Pointer {
        point: Point,
        phase: PointerPhase,
        time_ms: f64,
    },
    Response {
        key: String,
        time_ms: f64,
    },
    Shown {
        stimulus: u32,
        time_ms: f64,
    },
    Dropped {
        frames: u16,
    },
}

struct Conversation<'a> {
    socket: WebSocket<TcpStream>,
    shared: &'a Shared,
    turn: u64,
    clock: Clock,
    /// When the page was last asked, and whether it has answered that.
    asked_s: f64,
    answered: bool,
    /// The stimuli that were sent and have not been reported as shown.
    unreported: VecDeque<u32>,
    /// When the present second of counting began, and the messages in it.
    counted: (f64, u32),
}

/// Makes this connection the participant's screen, until it fails or another takes over.
pub fn attend(stream: TcpStream, shared: &Shared) -> Result<()> {
    stream.set_nonblocking(true)?;
    let (waker, woken) = UnixStream::pair()?;
    waker.set_nonblocking(true)?;
    woken.set_nonblocking(true)?;
    let limits = WebSocketConfig::default()
        .read_buffer_size(4096)
        .max_message_size(Some(MAX_MESSAGE_BYTES))
        .max_frame_size(Some(MAX_MESSAGE_BYTES))
        .max_write_buffer_size(MAX_UNSENT_BYTES);

    let mut state = shared.state();
    state.turn += 1;
    state.viewer = Some(waker);
    state.scenes.begin_anew(now_s());
    (state.screen.connected, state.screen.visible) = (true, false);
    let mut conversation = Conversation {
        socket: WebSocket::from_raw_socket(stream, Role::Server, Some(limits)),
        shared,
        turn: state.turn,
        clock: Clock::default(),
        asked_s: 0.0,
        answered: true,
        unreported: VecDeque::new(),
        counted: (0.0, 0),
    };
    drop(state);

    let outcome = conversation.go_on(&woken);
    let mut state = shared.state();
    if state.turn == conversation.turn {
        state.viewer = None;
        state.scenes.waiting.clear();
        state.screen.undecodable = None;
        (state.screen.connected, state.screen.visible) = (false, false);
    }
    outcome
}

impl Conversation<'_> {
    fn go_on(&mut self, mut woken: &UnixStream) -> Result<()> {
        loop {
            while let Some(message) = ready(self.socket.read())? {
                self.hear(&message)?;
            }
            let _ = woken.read(&mut [0; 256]);
            let mut state = self.shared.state();
            if state.stopped || state.turn != self.turn {
                let farewell = if state.stopped {
                    ToPage::Ended
                } else {
                    ToPage::Replaced
                };
                drop(state);
                self.say(&farewell)?;
                return Ok(self.socket.close(None)?);
            }
            let scenes = std::mem::take(&mut state.scenes.waiting);
            drop(state);

            for scene in scenes {
                self.unreported.extend(scene.scene.stimulus);
                if self.unreported.len() > MAX_WAITING {
                    self.unreported.pop_front();
                }
                self.say(&ToPage::Scene(scene))?;
            }
            let waited_s = now_s() - self.asked_s;
            ensure!(self.answered || waited_s < SILENCE_S, "the page is silent");
            if self.answered && (waited_s >= ASK_EVERY_S || !self.clock.is_settled()) {
                (self.asked_s, self.answered) = (now_s(), false);
                self.say(&ToPage::Ask)?;
            }

            let interest = match ready(self.socket.flush())? {
                Some(()) => PollFlags::IN,
                None => PollFlags::IN | PollFlags::OUT,
            };
            let mut waited = [
                PollFd::new(self.socket.get_ref(), interest),
                PollFd::new(&woken, PollFlags::IN),
            ];
            // An interrupted wait is only an early turn of the loop.
            let _ = poll(
                &mut waited,
                Some(&Timespec {
                    tv_sec: 0,
                    tv_nsec: 125_000_000,
                }),
            );
        }
    }

    fn say(&mut self, message: &ToPage) -> Result<()> {
        ready(
            self.socket
                .write(Message::text(serde_json::to_string(message)?)),
        )?;
        Ok(())
    }

    /// Anything that our page would not say ends the connection.
    fn hear(&mut self, message: &Message) -> Result<()> {
        let heard_s = now_s();
        if heard_s - self.counted.0 > 1.0 {
            self.counted = (heard_s, 0);
        }
        self.counted.1 += 1;
        ensure!(
            self.counted.1 <= MAX_MESSAGES_PER_S,
            "the page floods the session"
        );
        if message.is_ping() || message.is_pong() {
            return Ok(());
        }

        // Nothing that the page reports can lie ahead, or further back than it may be silent.
        let session_s = |time_ms: f64| {
            let time_s = self.clock.session_s(time_ms / 1000.0).unwrap_or(heard_s);
            time_s.clamp(heard_s - SILENCE_S, heard_s)
        };
        let report = match serde_json::from_str(message.to_text()?)? {
            FromPage::Answer {
                time_ms,
                visible,
                refresh_hz,
                muted,
                n_loading,
                undecodable,
            } => {
                ensure!(!self.answered, "an answer to no question");
                self.answered = true;
                self.clock.add(self.asked_s, time_ms / 1000.0, heard_s);
                let mut state = self.shared.state();
                if state.turn == self.turn {
                    state.screen.visible = visible && self.clock.is_settled();
                    let measured_hz = refresh_hz.filter(|rate| (1.0..=2000.0).contains(rate));
                    state.screen.refresh_hz = measured_hz.or(state.screen.refresh_hz);
                    (state.screen.muted, state.screen.stimuli_loading) = (muted, n_loading);
                    let failed = undecodable.and_then(|at| self.shared.content.stimuli.get(at));
                    state.screen.undecodable = failed.map(|file| file.name.clone());
                }
                return Ok(());
            }
            FromPage::Response { key, time_ms } => {
                let plain = !key.contains(char::is_control);
                ensure!(
                    plain && (1..=MAX_KEY_BYTES).contains(&key.len()),
                    "not the name of a key"
                );
                Report::Response {
                    key,
                    time_s: session_s(time_ms),
                }
            }
            FromPage::Pointer {
                point,
                phase,
                time_ms,
            } => Report::Pointer {
                pointer: Pointer { point, phase },
                time_s: session_s(time_ms),
            },
            FromPage::Shown { stimulus, time_ms } => {
                let Some(index) = self.unreported.iter().position(|sent| *sent == stimulus) else {
                    return Ok(());
                };
                self.unreported.remove(index);
                Report::Shown {
                    stimulus,
                    time_s: session_s(time_ms),
                }
            }
            FromPage::Dropped { frames } => {
                self.shared.state().screen.dropped_frames += u64::from(frames);
                Report::DroppedFrames(frames.into())
            }
        };
        (self.shared.report)(report);
        Ok(())
    }
}

/// None when the socket would have had to wait.
fn ready<T>(result: Result<T, Error>) -> Result<Option<T>> {
    match result {
        Err(Error::Io(error)) if error.kind() == io::ErrorKind::WouldBlock => Ok(None),
        other => Ok(Some(other?)),
    }
}
