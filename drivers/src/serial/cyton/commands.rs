//! Talking to a Cyton through its dongle.

use std::{thread::sleep, time::Duration};

use anyhow::{Result, bail};
use inion_recordings::{now_s, printable};

use crate::{
    device_settings::{DeviceSettings, GAINS, is_used},
    serial::port::Port,
};

/// How commands name the sixteen inputs.
const INPUT_LETTERS: &[u8; 16] = b"12345678QWERTYUI";
const FULL_SCALE_COUNT: f64 = 8_388_607.0;
const REFERENCE_UV: f64 = 4.5e6;

const RESET_PATIENCE_S: f64 = 4.0;
const REPLY_PATIENCE_S: f64 = 2.0;
/// The first firmware loses characters that follow each other faster.
const OLD_FIRMWARE_PAUSE: Duration = Duration::from_millis(15);
const END_OF_REPLY: &str = "$$$";

/// How one input of the converter is set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Input {
    pub is_on: bool,
    gain: u8,
    source_code: u8,
    bias: bool,
    srb2: bool,
    srb1: bool,
}

impl Input {
    /// As after a reset.
    pub const USUAL: Self = Self {
        is_on: true,
        gain: 24,
        source_code: 0,
        bias: true,
        srb2: true,
        srb1: false,
    };

    /// This input during an impedance measurement. It must leave the bias and keep its reference,
    /// or low resistances read wrongly.
    pub fn measuring(self) -> Self {
        Self {
            gain: 1,
            bias: false,
            srb2: !self.srb1,
            srb1: self.srb1,
            ..Self::USUAL
        }
    }

    /// Switches the current into the electrode's pin: N beside SRB2, and P beside SRB1.
    pub fn drive_command(self, input: usize, is_on: bool) -> String {
        let [positive, negative] = [is_on && self.srb1, is_on && !self.srb1].map(u8::from);
        format!("z{}{positive}{negative}Z", char::from(INPUT_LETTERS[input]))
    }

    /// One for each of these names.
    pub fn all(settings: &DeviceSettings, names: &[String]) -> Result<Vec<Self>> {
        let usual = Self::USUAL;
        let gains = settings.gain.resolve("gain", names, || usual.gain)?;
        let sources = settings
            .input
            .resolve("input", names, || usual.source_code)?;
        let biases = settings.bias.resolve("bias", names, || usual.bias)?;
        // Both references at once would short every input.
        let srb2s = settings.srb2.resolve("srb2", names, || !settings.srb1)?;
        let inputs = names.iter().enumerate().map(|(input, name)| {
            // An open input would spoil the bias and the reference of the others.
            let is_on = is_used(name);
            Self {
                is_on,
                gain: gains[input],
                source_code: sources[input],
                bias: is_on && biases[input],
                srb2: is_on && srb2s[input],
                srb1: settings.srb1,
            }
        });
        Ok(inputs.collect())
    }

    pub fn full_scale_uv(self) -> f64 {
        REFERENCE_UV / f64::from(self.gain)
    }

    pub fn microvolts(self, count: i32) -> f32 {
        (f64::from(count) * self.full_scale_uv() / FULL_SCALE_COUNT) as f32
    }

    pub fn command(self, input: usize) -> String {
        let gain_code = GAINS.iter().take_while(|gain| gain.1 < self.gain).count();
        let [off, bias, srb2, srb1] = [!self.is_on, self.bias, self.srb2, self.srb1].map(u8::from);
        let (letter, source) = (char::from(INPUT_LETTERS[input]), self.source_code);
        format!("x{letter}{off}{gain_code}{source}{bias}{srb2}{srb1}X")
    }
}

/// A board that has answered.
#[derive(Debug)]
pub struct Board {
    pub has_daisy: bool,
    /// None for version 1, which does not say.
    pub firmware: Option<String>,
}

impl Board {
    /// Stops and resets the board, which may have been left streaming with any settings.
    pub fn reset(port: &mut Port, wants_daisy: Option<bool>) -> Result<Self> {
        port.write(b"s")?;
        drain(port)?;
        port.write(b"v")?;
        let Some(banner) = reply(port, "openbci", RESET_PATIENCE_S)? else {
            bail!(
                "nothing answers on {}; check that it is the Cyton's dongle, and that the \
                 dongle's switch is on GPIO 6",
                port.path
            );
        };
        let firmware = banner.split_once("firmware:").map(|(_, rest)| rest.trim());
        let mut board = Self {
            has_daisy: banner.contains("on daisy"),
            firmware: firmware.map(printable),
        };

        match wants_daisy {
            Some(true) if !board.has_daisy => {
                let answer = board.ask(port, "C")?;
                if !answer.is_some_and(|answer| answer.ends_with("16")) {
                    bail!(
                        "the Cyton finds no Daisy; seat it firmly, or set `device: daisy` to auto"
                    );
                }
            }
            Some(false) if board.has_daisy => drop(board.ask(port, "c")?),
            _ => {}
        }
        board.has_daisy = wants_daisy.unwrap_or(board.has_daisy);
        board.ask(port, "d")?;
        Ok(board)
    }

    /// Sends a setting to a stopped board, and makes sure that it was taken. A streaming board
    /// would not say.
    pub fn set(&self, port: &mut Port, command: &str) -> Result<()> {
        if self.firmware.is_none() {
            for letter in command.bytes() {
                port.write(&[letter])?;
                sleep(OLD_FIRMWARE_PAUSE);
            }
            return Ok(());
        }
        port.write(command.as_bytes())?;
        match reply(port, "success", REPLY_PATIENCE_S)? {
            Some(_) => Ok(()),
            None => bail!("the Cyton did not confirm `{command}`; bring it nearer to the dongle"),
        }
    }

    /// For commands whose answer differs between firmwares, and may be none.
    fn ask(&self, port: &mut Port, command: &str) -> Result<Option<String>> {
        port.write(command.as_bytes())?;
        reply(port, "", REPLY_PATIENCE_S / 2.0)
    }
}

/// Reads until the port falls silent, for a second at most.
fn drain(port: &mut Port) -> Result<()> {
    let end_s = now_s() + 1.0;
    while !port.read()?.is_empty() && now_s() < end_s {}
    Ok(())
}

/// The text from `opening` up to the end of a reply, in lower case; none if it does not come in
/// time. Packets before it are passed over, and they may contain the sign of the end.
fn reply(port: &mut Port, opening: &str, patience_s: f64) -> Result<Option<String>> {
    let end_s = now_s() + patience_s;
    let mut heard = String::new();
    while now_s() < end_s {
        heard += &String::from_utf8_lossy(&port.read()?).to_lowercase();
        let from = |word: &str| Some(heard[heard.find(word)?..].split_once(END_OF_REPLY)?.0);
        match from("failure") {
            Some(failure) if failure.contains("timeout") && failure.contains("poll") => bail!(
                "the dongle on {} hears no board; switch the Cyton on (to PC), charge its \
                 battery, and check that both use the same radio channel",
                port.path
            ),
            Some(failure) => bail!("the Cyton refused a command: {}", printable(failure)),
            None => {}
        }
        if let Some(text) = from(opening) {
            return Ok(Some(text.into()));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::Section;

    #[test]
    fn with_srb1_as_the_reference_the_other_pin_is_driven() {
        let mut settings = DeviceSettings::default();
        settings.set("srb1", "true").unwrap();
        let input = Input::all(&settings, &["Cz".into()]).unwrap()[0];
        assert_eq!(input.command(8), "xQ060101X");
        assert_eq!(input.measuring().command(8), "xQ000001X");
        assert_eq!(input.drive_command(8, true), "zQ10Z");
    }
}
