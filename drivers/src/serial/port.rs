//! A serial port, and what to tell the operator when it cannot be used.

use std::{
    fs,
    io::{self, Read, Write},
    path::Path,
    time::Duration,
};

use anyhow::{Result, anyhow};
use rustix::fs::{Access, access};
use serialport::{ClearBuffer, ErrorKind, SerialPort, TTYPort};

use crate::worker::is_silence;

pub struct Port {
    pub path: String,
    tty: TTYPort,
}

impl Port {
    /// Opens it for this process alone, and drops what it had received before.
    pub fn open(path: &str, baud: u32) -> Result<Self> {
        let builder = serialport::new(path, baud).timeout(Duration::from_millis(50));
        let tty = builder
            .open_native()
            .map_err(|error| anyhow!(explain(path, &error)))?;
        tty.clear(ClearBuffer::Input).map_err(|_| unplugged(path))?;
        let path = path.into();
        Ok(Self { path, tty })
    }

    /// What arrives within 50 ms, as soon as there is any.
    pub fn read(&mut self) -> Result<Vec<u8>> {
        let mut block = [0; 4096];
        match self.tty.read(&mut block) {
            Ok(n_bytes @ 1..) => Ok(block[..n_bytes].to_vec()),
            Err(error) if is_silence(&error) => Ok(Vec::new()),
            _ => Err(unplugged(&self.path)),
        }
    }

    /// Also drops what came in at the rate before.
    pub fn set_baud(&mut self, baud: u32) -> Result<()> {
        let changed = self.tty.set_baud_rate(baud);
        let cleared = changed.and_then(|()| self.tty.clear(ClearBuffer::Input));
        cleared.map_err(|_| unplugged(&self.path))
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.tty.write_all(bytes).map_err(|_| unplugged(&self.path))
    }
}

fn unplugged(path: &str) -> anyhow::Error {
    anyhow!("{path} was unplugged; plug it in again, and the session will go on")
}

fn explain(path: &str, error: &serialport::Error) -> String {
    match error.kind() {
        ErrorKind::Io(io::ErrorKind::NotFound) => format!(
            "there is no port {path}; plug the dongle or cable in (`inion devices` lists the ports)"
        ),
        ErrorKind::Io(io::ErrorKind::PermissionDenied) => no_permission(path),
        ErrorKind::NoDevice => format!(
            "{path} is in use by another program; close it (`inion list` shows running sessions, \
             and `fuser {path}` any other)"
        ),
        _ => format!("{path} is not a serial port ({error}); `inion devices` lists the ports"),
    }
}

fn no_permission(path: &str) -> String {
    format!(
        "no permission to use {path}; join its group with `sudo usermod -aG dialout $USER` (`uucp` \
         on Arch), then log in again"
    )
}

pub fn access_fault(path: &str) -> Option<String> {
    let refusal = access(path, Access::READ_OK | Access::WRITE_OK).err();
    (refusal == Some(rustix::io::Errno::ACCESS)).then(|| no_permission(path))
}

/// Where Linux keeps the time for which an FTDI adapter collects bytes before it hands them on.
fn latency_file(path: &str) -> String {
    let device = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let name = Path::new(device.file_name().unwrap_or_default()).display();
    format!("/sys/bus/usb-serial/devices/{name}/latency_timer")
}

pub fn latency_fix(path: &str) -> String {
    let file = latency_file(path);
    format!("lower the adapter's latency timer with `echo 1 | sudo tee {file}`")
}

pub fn latency_fault(path: &str) -> Option<String> {
    let setting = fs::read_to_string(latency_file(path)).ok()?;
    let latency_ms: u32 = setting.trim().parse().ok()?;
    (latency_ms > 2).then(|| {
        format!(
            "{path} holds data for {latency_ms} ms; {}",
            latency_fix(path)
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Root may open anything, so the end-to-end tests cannot rely on meeting this error.
    #[test]
    fn a_refused_port_names_the_group_to_join() {
        let refusal = serialport::Error::new(ErrorKind::Io(io::ErrorKind::PermissionDenied), "");
        let message = explain("/dev/ttyUSB0", &refusal);
        assert!(message.starts_with("no permission to use /dev/ttyUSB0"));
        assert!(message.contains("usermod -aG dialout"));
    }
}
