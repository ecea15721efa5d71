//! A running session, and its orderly end.

use std::{
    fs::File,
    panic::{self, AssertUnwindSafe},
    sync::{
        Arc,
        atomic::Ordering::SeqCst,
        mpsc::{Receiver, Sender},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use anyhow::{Result, anyhow};
use inion_api::{
    command::Command,
    now_s,
    status::Status,
    wire::{Ending, Reply},
};
use inion_engine::{bus::Subscriber, lock};
use serde_json::json;

use crate::{
    arrival::Arrival,
    conductor::Conductor,
    server::Socket,
    shared::{Message, Shared},
};

const POLL: Duration = Duration::from_millis(50);
/// A session without an operator waits this long for room on a disk, and then fails.
const UNATTENDED_PATIENCE_S: f64 = 5.0;

/// Gets its answer once the files are closed.
type Quitter = Sender<Result<Reply>>;

/// A session that is recording, and that clients can reach.
pub struct Session {
    /// Somebody can be asked to make room if the disk is full at the end.
    pub(crate) attended: bool,
    pub(crate) conductor: Conductor,
    pub(crate) arrivals: Subscriber<Arc<Arrival>>,
    pub(crate) messages: Receiver<Message>,
    pub(crate) recorder: JoinHandle<Result<()>>,
    pub(crate) helpers: Vec<JoinHandle<()>>,
    pub(crate) shared: Arc<Shared>,
    pub(crate) socket: Socket,
    pub(crate) claim: File,
}

impl Session {
    pub fn status(&self) -> Status {
        self.shared.status()
    }

    /// Waits until a resumed session has replayed its past. It records meanwhile. If the past
    /// cannot be replayed, the session is closed.
    pub fn restored(mut self) -> Result<Self> {
        let restored = panic::catch_unwind(AssertUnwindSafe(|| self.conductor.restore()));
        let Err(error) = restored.unwrap_or_else(|_| Err(anyhow!("see crash.txt"))) else {
            return Ok(self);
        };
        self.conductor.failure = Some(format!(
            "the past cannot be replayed ({error:#}); `inion run --model` carries its model into a new session"
        ));
        self.shared.quit();
        Err(self.run().err().unwrap_or(error))
    }

    /// Runs the pipeline on this thread until the session ends, and closes the files.
    pub fn finish(self) -> Result<Status> {
        self.restored()?.run()
    }

    fn run(self) -> Result<Status> {
        let Self {
            mut conductor,
            arrivals,
            messages,
            shared,
            ..
        } = self;
        let broke = conductor.failure.is_none()
            && panic::catch_unwind(AssertUnwindSafe(|| conductor.run(arrivals, &messages)))
                .is_err();
        let (mut quitters, mut failure) = (
            std::mem::take(&mut conductor.quitters),
            conductor.failure.take(),
        );
        drop(conductor);
        if broke {
            let alarm = "the pipeline has crashed (see crash.txt), and the recording goes on; quit, then `inion resume`";
            lock(&shared.board).status.alarms = vec![alarm.into()];
            failure = Some(alarm.into());
        }
        loop {
            let over = shared.quitting.load(SeqCst);
            quitters.extend(quits_among(&messages));
            if over {
                break;
            }
            thread::sleep(POLL);
        }
        self.helpers
            .into_iter()
            .for_each(|helper| drop(helper.join()));
        let recorded = self
            .recorder
            .join()
            .map_err(|_| anyhow!("the recorder crashed; see crash.txt"))
            .flatten();
        let saved = close_store(&shared, &messages, &mut quitters, self.attended).and(recorded);
        lock(&shared.display).end();
        drop((self.socket, self.claim));

        let status = shared.status();
        let unsaved = saved.err().map(|error| format!("{error:#}"));
        let ending = Ending {
            directory: status.directory.clone(),
            warnings: shared
                .disk
                .condition()
                .map_or(Vec::new(), |disk| disk.alarms),
            failure: unsaved
                .clone()
                .or(failure.map(|failure| format!("in {}: {failure}", status.directory.display()))),
        };
        for quitter in quitters.into_iter().chain(quits_among(&messages)) {
            let _ = quitter.send(match &unsaved {
                Some(reason) => Err(anyhow!("{reason}")),
                None => Ok(closed_reply(&ending)),
            });
        }
        drop(messages);
        let failure = shared.ending.get_or_init(|| ending).failure.clone();
        await_replies(&shared);
        failure.map_or(Ok(status), |failure| Err(anyhow!(failure)))
    }
}

/// Takes the waiting messages. Any but `quit` is dropped, which tells its sender that it is too late.
fn quits_among(messages: &Receiver<Message>) -> impl Iterator<Item = Quitter> {
    messages.try_iter().filter_map(|message| match message {
        Message::Command {
            command: Command::Quit,
            reply,
            ..
        } => Some(reply),
        _ => None,
    })
}

/// If no place takes the session, it stays in memory until one does or the operator insists.
fn close_store(
    shared: &Shared,
    messages: &Receiver<Message>,
    quitters: &mut Vec<Quitter>,
    attended: bool,
) -> Result<()> {
    let writer = shared.disk.writer()?;
    if writer.close() {
        return shared.disk.verdict();
    }
    quitters.extend(quits_among(messages));
    if attended {
        let refusal = shared.disk.refusal()?;
        for quitter in quitters.drain(..) {
            let _ = quitter.send(Err(anyhow!("{refusal}")));
        }
        lock(&shared.board).status.alarms = vec![refusal];
    }
    let (n_signals, began_s) = (shared.stop_signals.load(SeqCst), now_s());
    while !writer.close() {
        quitters.extend(quits_among(messages));
        let is_over = match attended {
            true => !quitters.is_empty(),
            false => now_s() - began_s > UNATTENDED_PATIENCE_S,
        };
        if is_over || shared.stop_signals.load(SeqCst) > n_signals {
            break;
        }
        thread::sleep(POLL);
    }
    shared.disk.verdict()
}

fn closed_reply(ending: &Ending) -> Reply {
    let message = format!("closed {}", ending.directory.display());
    let warnings = ending.warnings.iter();
    Reply {
        text: warnings.fold(message.clone(), |text, warning| {
            format!("{text}\nwarning: {warning}")
        }),
        value: json!({"message": message, "directory": ending.directory, "warnings": ending.warnings}),
    }
}

/// Gives the clients' threads a moment to write their last replies before the process exits.
pub(crate) fn await_replies(shared: &Shared) {
    let deadline_s = now_s() + 2.0;
    while shared.replies_due.load(SeqCst) > 0 && now_s() < deadline_s {
        thread::sleep(Duration::from_millis(5));
    }
}
