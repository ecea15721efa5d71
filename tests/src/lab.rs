//! A scratch folder with sessions of its own.

use std::{
    fs,
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
    process::{Command, Output, Stdio},
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

use crate::{Terminal, binary, poll, wait_for};

pub struct Lab {
    folder: TempDir,
}

impl Default for Lab {
    fn default() -> Self {
        let folder = tempfile::tempdir().expect("a scratch folder");
        fs::DirBuilder::new()
            .mode(0o700)
            .create(folder.path().join("sockets"))
            .expect("a socket folder");
        Self { folder }
    }
}

impl Lab {
    pub fn new() -> Self {
        Self::default()
    }

    /// Commands run in this folder.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Writes a file, and returns its path.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.path().join(name);
        fs::write(&path, content).expect("a scratch file");
        path.display().to_string()
    }

    /// Sets a program up to see this lab's sessions only, and to keep LSL on the machine.
    pub fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.path())
            .env("INION_RUNTIME_DIR", self.path().join("sockets"))
            .env("INION_RESCUE_DIR", self.path().join("rescued"))
            .env("INION_LSL_SCOPE", "machine")
            .env("TMPDIR", self.path())
            .stdin(Stdio::null());
        command
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.program(binary());
        command.args(arguments);
        command
    }

    fn output(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().expect("inion starts")
    }

    /// What a command that must succeed prints.
    pub fn text(&self, arguments: &[&str]) -> String {
        let done = self.output(arguments);
        assert!(
            done.status.success(),
            "{arguments:?} failed: {}",
            String::from_utf8_lossy(&done.stderr)
        );
        String::from_utf8(done.stdout).expect("text")
    }

    /// The same with `--json`.
    pub fn json(&self, arguments: &[&str]) -> Value {
        serde_json::from_str(&self.text(&[&["--json"], arguments].concat()))
            .expect("one JSON value")
    }

    /// The message of a command that must be refused, without a panic.
    pub fn error(&self, arguments: &[&str]) -> String {
        let done = self.output(arguments);
        let message = String::from_utf8_lossy(&done.stderr).into_owned();
        assert!(
            matches!(done.status.code(), Some(1 | 2)),
            "{arguments:?} was not refused: {:?} {message}",
            done.status
        );
        message
    }

    /// What a command prints with `--json` before it fails, and its message.
    pub fn json_and_error(&self, arguments: &[&str]) -> (Value, String) {
        let done = self.output(&[&["--json"], arguments].concat());
        let message = String::from_utf8_lossy(&done.stderr).into_owned();
        assert_eq!(done.status.code(), Some(1), "{arguments:?}: {message}");
        let printed = serde_json::from_slice(&done.stdout);
        (printed.expect(&message), message)
    }

    /// Starts a session with these arguments and `--detach`, as in `["run", "mi-csp"]`.
    pub fn start(&self, arguments: &[&str]) -> Session<'_> {
        self.adopt(&self.json(&[arguments, &["--detach"]].concat()))
    }

    /// The one running session, once there is one. For sessions that were started another way.
    pub fn only_session(&self) -> Session<'_> {
        self.adopt(&wait_for("a session", || {
            self.json(&["list"]).get(0).cloned()
        }))
    }

    fn adopt(&self, status: &Value) -> Session<'_> {
        let text = |key: &str| status[key].as_str().expect("a status").to_owned();
        Session {
            lab: self,
            name: text("name"),
            directory: text("directory").into(),
            pid: status["pid"].as_i64().expect("a pid") as i32,
        }
    }

    /// Runs the binary in a pseudo-terminal.
    pub fn terminal(&self, arguments: &[&str], columns: u16, rows: u16) -> Terminal {
        Terminal::spawn(self.command(arguments), columns, rows)
    }

    /// Verifies a session's replay, and returns the report.
    pub fn verify(&self, directory: impl AsRef<Path>) -> Value {
        self.json(&["replay", &directory.as_ref().to_string_lossy(), "--verify"])
    }
}

/// A running session. It is killed when the test ends.
pub struct Session<'a> {
    lab: &'a Lab,
    pub name: String,
    pub directory: PathBuf,
    pub pid: i32,
}

impl Session<'_> {
    /// The JSON reply to a command that must succeed.
    pub fn ctl(&self, arguments: &[&str]) -> Value {
        self.lab.json(&[&["ctl", &self.name], arguments].concat())
    }

    /// The reason why a command is refused.
    pub fn refusal(&self, arguments: &[&str]) -> String {
        self.lab.error(&[&["ctl", &self.name], arguments].concat())
    }

    pub fn status(&self) -> Value {
        self.ctl(&["status"])
    }

    /// The first status that meets the condition.
    pub fn wait_until(&self, what: &str, condition: impl Fn(&Value) -> bool) -> Value {
        poll(|| Some(self.status()).filter(&condition))
            .unwrap_or_else(|| panic!("gave up waiting for {what}: {}", self.status()))
    }

    /// Waits until the protocol is `waiting`, `running`, `paused` or `finished`.
    pub fn wait_for_state(&self, state: &str) -> Value {
        self.wait_until(state, |status| status["protocol"]["state"] == state)
    }

    /// Lets this much more signal arrive.
    pub fn wait_seconds(&self, seconds: f64) -> Value {
        let now_s =
            |status: &Value| crate::number(&status["samples"]) / crate::number(&status["rate_hz"]);
        let until_s = now_s(&self.status()) + seconds;
        self.wait_until("more signal", |status| now_s(status) >= until_s)
    }

    /// Sends a signal, and waits until the process has ended.
    pub fn end_with(&self, signal: Signal) {
        self.signal(signal);
        wait_for("the session's end", || (!self.is_alive()).then_some(()));
    }

    pub fn signal(&self, signal: Signal) {
        let _ = kill_process(Pid::from_raw(self.pid).expect("a pid"), signal);
    }

    /// Quits, and returns the report of a verified replay.
    pub fn quit_and_verify(&self) -> Value {
        self.ctl(&["quit"]);
        self.lab.verify(&self.directory)
    }

    fn is_alive(&self) -> bool {
        let tasks = fs::read_dir(format!("/proc/{}/task", self.pid))
            .into_iter()
            .flatten()
            .flatten();
        tasks
            .filter_map(|task| fs::read_to_string(task.path().join("stat")).ok())
            .any(|stat| !stat.contains(") Z "))
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        // The check keeps the signal from a stranger who has been given the same number since.
        let is_ours = fs::read_link(format!("/proc/{}/cwd", self.pid))
            .is_ok_and(|folder| folder == self.lab.path());
        if is_ours {
            self.signal(Signal::KILL);
        }
    }
}
