//! A running session, and its orderly end.

use std::{
    fs::File,
    panic::{self, AssertUnwindSafe},
    path::PathBuf,
    sync::{Arc, atomic::Ordering::SeqCst, mpsc::Receiver},
    thread::{self, JoinHandle},
    time::Duration,
};

use anyhow::{Context, Result, anyhow};
use inion_api::{command::Command, now_s, status::Status};
use inion_engine::{bus::Subscriber, lock};

use crate::{
    arrival::Arrival,
    conductor::Conductor,
    server::{Socket, reply},
    shared::{Message, Shared},
};

/// A session that is recording, and that clients can reach.
pub struct Session {
    pub folder: PathBuf,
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

    /// Runs the pipeline on this thread until the session ends, and closes the files.
    pub fn finish(self) -> Result<Status> {
        let Self {
            mut conductor,
            arrivals,
            messages,
            shared,
            ..
        } = self;
        let broke =
            panic::catch_unwind(AssertUnwindSafe(|| conductor.run(arrivals, &messages))).is_err();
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
            for message in messages.try_iter() {
                if let Message::Command {
                    command: Command::Quit,
                    reply,
                    ..
                } = message
                {
                    quitters.push(reply);
                }
            }
            if over {
                break;
            }
            thread::sleep(Duration::from_millis(50));
        }
        self.helpers
            .into_iter()
            .for_each(|helper| drop(helper.join()));
        let saved = self
            .recorder
            .join()
            .map_err(|_| anyhow!("the recorder crashed; see crash.txt"))
            .flatten();
        drop((self.socket, self.claim));

        let late = messages.try_iter().filter_map(|message| match message {
            Message::Command {
                command: Command::Quit,
                reply,
                ..
            } => Some(reply),
            _ => None,
        });
        for quitter in quitters.into_iter().chain(late) {
            let closed = saved
                .as_ref()
                .map(|()| reply(format!("closed {}", self.folder.display())));
            let _ = quitter.send(closed.map_err(|error| anyhow!("{error:#}")));
        }
        drop(messages);
        await_replies(&shared);
        saved
            .and(failure.map_or(Ok(()), |failure| Err(anyhow!(failure))))
            .with_context(|| format!("in {}", self.folder.display()))?;
        Ok(Status {
            recording: false,
            ..shared.status()
        })
    }
}

/// Gives the clients' threads a moment to write their last replies before the process exits.
pub(crate) fn await_replies(shared: &Shared) {
    let deadline_s = now_s() + 2.0;
    while shared.replies_due.load(SeqCst) > 0 && now_s() < deadline_s {
        thread::sleep(Duration::from_millis(5));
    }
}
