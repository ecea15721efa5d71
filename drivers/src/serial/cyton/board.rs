//! Talking to a Cyton through its dongle.

use std::{thread::sleep, time::Duration};

use anyhow::{Context, Result, bail, ensure};
use inion_recordings::{now_s, printable};

use super::{
    input::Input,
    reply::{self, Banner, Reply},
};
use crate::{device_settings::InputSource, serial::port::Port};

const RESET_TIMEOUT_S: f64 = 4.0;
const REPLY_TIMEOUT_S: f64 = 2.0;
/// For a question that may go unanswered.
const QUESTION_TIMEOUT_S: f64 = 1.0;
/// Firmware 1 loses characters that follow each other faster.
const FIRMWARE_1_PAUSE: Duration = Duration::from_millis(15);

/// A board that has answered.
#[derive(Debug)]
pub struct Board {
    pub has_daisy: bool,
    pub firmware: String,
    major_version: u32,
}

impl Board {
    /// Stops the board and gives it its defaults, whatever another program has left it with.
    pub fn open(port: &mut Port, wants_daisy: Option<bool>) -> Result<Self> {
        port.write(b"s")?;
        drain(port)?;
        let mut board = Self::reset(port)?;
        if board.major_version >= 3 {
            board.restore_rate_and_mode(port)?;
        }
        board.choose_daisy(port, wants_daisy)?;
        board.ask(port, "d")?;
        Ok(board)
    }

    /// Sets every input of a board that has its defaults.
    pub fn configure(&self, port: &mut Port, inputs: &[Input]) -> Result<()> {
        let mut present = Input::DEFAULT;
        // An input's own command only connects it to the generator. This one starts the
        // generator, and connects every input to it.
        if inputs.iter().any(|input| input.source == InputSource::Test) {
            self.send(port, "-")?;
            match self.major_version {
                ..3 => drain(port)?,
                _ => confirm(port, "-", "test signal")?,
            }
            present = Input::TESTING;
        }
        for (number, input) in inputs.iter().enumerate() {
            if *input != present {
                self.set(port, &input.command(number))?;
            }
        }
        Ok(())
    }

    /// Sends an `x` or `z` command to a stopped board, and makes sure that it was taken. A
    /// streaming board would not say.
    pub fn set(&self, port: &mut Port, command: &str) -> Result<()> {
        self.send(port, command)?;
        match self.major_version {
            ..2 => drain(port),
            _ => confirm(port, command, "set for"),
        }
    }

    pub fn send(&self, port: &mut Port, command: &str) -> Result<()> {
        if self.major_version >= 2 {
            return port.write(command.as_bytes());
        }
        for letter in command.bytes() {
            port.write(&[letter])?;
            sleep(FIRMWARE_1_PAUSE);
        }
        Ok(())
    }

    fn reset(port: &mut Port) -> Result<Self> {
        port.write(b"v")?;
        let text = await_reply(port, "openbci", RESET_TIMEOUT_S)?.with_context(|| {
            format!(
                "nothing answers on {}; check that it is the Cyton's dongle with its switch on \
                 GPIO 6, and switch the board off and on",
                port.path
            )
        })?;
        let banner = Banner::parse(&text);
        ensure!(
            banner.has_converter,
            "the Cyton's converter does not answer; charge the battery, and switch the board off \
             and on"
        );
        Ok(Self {
            has_daisy: banner.has_daisy,
            firmware: banner.firmware,
            major_version: banner.major_version,
        })
    }

    /// A reset keeps both. At another rate, the command to start would silently set every input
    /// back to its defaults; in another mode there is no accelerometer.
    fn restore_rate_and_mode(&mut self, port: &mut Port) -> Result<()> {
        let rate = self.ask(port, "~~")?;
        if rate.is_some_and(|rate| !rate.ends_with(" 250hz")) {
            self.send(port, "~6")?;
            confirm(port, "~6", "250hz")?;
            // A change of rate turns the impedance current into DC until the next reset.
            *self = Self::reset(port)?;
        }
        self.ask(port, "/0").map(drop)
    }

    fn choose_daisy(&mut self, port: &mut Port, wanted: Option<bool>) -> Result<()> {
        // With a Daisy, the banner of firmware 2.0.0 may come scrambled.
        if !self.has_daisy && (wanted == Some(true) || self.major_version < 3) {
            let answer = self.ask(port, "C")?.unwrap_or_default();
            // Only a reset sets up the reference and the impedance current of a Daisy found late.
            if answer.contains("daisy attached") {
                *self = Self::reset(port)?;
            } else {
                self.has_daisy = answer.ends_with("16");
            }
        }
        ensure!(
            self.has_daisy || wanted != Some(true),
            "the Cyton finds no Daisy; seat it firmly, or set `device: daisy` to auto"
        );
        if self.has_daisy && wanted == Some(false) {
            self.ask(port, "c")?;
            self.has_daisy = false;
        }
        Ok(())
    }

    fn ask(&self, port: &mut Port, command: &str) -> Result<Option<String>> {
        self.send(port, command)?;
        await_reply(port, "", QUESTION_TIMEOUT_S)
    }
}

/// Reads until the port falls silent, for a second at most.
fn drain(port: &mut Port) -> Result<()> {
    let end_s = now_s() + 1.0;
    while !port.read()?.is_empty() && now_s() < end_s {}
    Ok(())
}

fn confirm(port: &mut Port, command: &str, words: &str) -> Result<()> {
    ensure!(
        await_reply(port, words, REPLY_TIMEOUT_S)?.is_some(),
        "the Cyton did not confirm `{command}`; bring it nearer to the dongle"
    );
    Ok(())
}

/// The reply from `opening` on, in lower case; none if it does not come in time.
fn await_reply(port: &mut Port, opening: &str, timeout_s: f64) -> Result<Option<String>> {
    let end_s = now_s() + timeout_s;
    let mut heard = String::new();
    while now_s() < end_s {
        heard += &String::from_utf8_lossy(&port.read()?).to_lowercase();
        match reply::find(&heard, opening) {
            Some(Reply::Text(text)) => return Ok(Some(text.into())),
            Some(Reply::NoBoard) => bail!(
                "the dongle on {} hears no board; switch the Cyton on (to PC), charge its \
                 battery, and check that both use the same radio channel",
                port.path
            ),
            Some(Reply::Refusal(text)) => bail!("the Cyton refused a command: {}", printable(text)),
            None => {}
        }
    }
    Ok(None)
}
