//! Finding running sessions and talking to them.

use std::{
    env, fs,
    io::{BufRead, BufReader, Write},
    os::unix::{
        fs::{DirBuilderExt, MetadataExt},
        net::UnixStream,
    },
    path::PathBuf,
    time::Duration,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    command::Command,
    text::suggest,
    wire::{self, Catalogue, Ending, Frame, Hello, Reply, Request, Role, View},
};

/// The folder of this user's control sockets, which nobody else may enter.
///
/// It is not under `XDG_RUNTIME_DIR`, which is removed when the last SSH connection drops.
pub fn socket_directory() -> Result<PathBuf> {
    let user = rustix::process::geteuid().as_raw();
    let path = env::var_os("INION_RUNTIME_DIR")
        .map_or_else(|| format!("/tmp/inion-{user}").into(), PathBuf::from);
    fs::DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(&path)
        .with_context(|| format!("cannot make {}", path.display()))?;
    let found = fs::symlink_metadata(&path)?;
    ensure!(
        found.is_dir() && found.uid() == user && found.mode() & 0o077 == 0,
        "{} must be a folder of yours with mode 700; mend it, or set INION_RUNTIME_DIR to another",
        path.display()
    );
    Ok(path)
}

pub fn socket_path(name: &str) -> Result<PathBuf> {
    let allowed = |letter: char| letter.is_ascii_alphanumeric() || "-_.".contains(letter);
    ensure!(
        (1..=48).contains(&name.len())
            && name.chars().all(allowed)
            && !name.starts_with(['.', '-']),
        "{name:?} cannot name a session: use up to 48 letters, digits, `-`, `_` and `.`"
    );
    Ok(socket_directory()?.join(format!("{name}.sock")))
}

/// The names of this user's running sessions.
pub fn sessions() -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(socket_directory()?)? {
        let path = entry?.path();
        if path
            .extension()
            .is_some_and(|extension| extension == "sock")
            && UnixStream::connect(&path).is_ok()
        {
            names.extend(
                path.file_stem()
                    .map(|stem| stem.to_string_lossy().into_owned()),
            );
        }
    }
    names.sort();
    Ok(names)
}

/// One connection to a session. Each call waits for its answer, and a swap or a sweep of the
/// impedances takes a while, so a console keeps one connection to look and others for commands.
pub struct Client {
    stream: BufReader<UnixStream>,
}

impl Client {
    pub fn connect(name: &str, role: Role) -> Result<Self> {
        let Ok(stream) = UnixStream::connect(socket_path(name)?) else {
            match sessions()?.as_slice() {
                [] => bail!(
                    "no session named {name} is running, nor any other; start one with `inion run`"
                ),
                names => bail!(
                    "no session named {name} is running; {}",
                    suggest(name, names)
                ),
            }
        };
        let mut client = Self {
            stream: BufReader::new(stream),
        };
        let directory = env::current_dir().unwrap_or_default();
        client.set_patience(Some(Duration::from_secs(20)))?;
        client.ask::<()>(&Hello {
            version: wire::VERSION,
            role,
            directory,
        })?;
        client.set_patience(None)?;
        Ok(client)
    }

    /// How long to wait for an answer; by default, for ever.
    pub fn set_patience(&mut self, limit: Option<Duration>) -> Result<()> {
        Ok(self.stream.get_ref().set_read_timeout(limit)?)
    }

    pub fn command(&mut self, command: Command) -> Result<Reply> {
        self.ask(&Request::Command(command))
    }

    pub fn view(&mut self, view: View) -> Result<Frame> {
        self.ask(&Request::View(view))
    }

    pub fn catalogue(&mut self) -> Result<Catalogue> {
        self.ask(&Request::Catalogue)
    }

    /// Waits for the session's end. It fails if the session is killed.
    pub fn ending(&mut self) -> Result<Ending> {
        self.ask(&Request::Ending)
    }

    fn ask<T: DeserializeOwned>(&mut self, request: &impl Serialize) -> Result<T> {
        let mut line = serde_json::to_string(request)? + "\n";
        self.stream
            .get_mut()
            .write_all(line.as_bytes())
            .context("the session has ended")?;
        line.clear();
        self.stream
            .read_line(&mut line)
            .context("the session does not answer")?;
        ensure!(!line.is_empty(), "the session has ended");
        serde_json::from_str::<Result<T, String>>(&line)?.map_err(|refusal| anyhow!(refusal))
    }
}
