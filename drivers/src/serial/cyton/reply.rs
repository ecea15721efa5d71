//! The texts with which a Cyton and its dongle answer, in lower case.
//!
//! | Command | Firmware 3 | Firmware 2 | Firmware 1 |
//! |---|---|---|---|
//! | `v` | banner with a version | the same | banner without one |
//! | `x…X` | `Success: Channel set for 1` | `Channel set for 1` | lines without an end |
//! | `z…Z` | `Success: Lead off set for 1` | `Lead off set for 1` | lines without an end |
//! | `-` | `Success: Configured internal test signal.` | nothing | nothing |
//! | `~~`, `/0` | the rate, the mode | not known | not known |

use inion_recordings::printable;

const END: &str = "$$$";
/// How the refusals of firmware 2 and 3 and of the dongle begin.
const REFUSALS: [&str; 3] = ["failure", "err:", "timeout processing"];

#[derive(Debug, PartialEq)]
pub enum Reply<'a> {
    Text(&'a str),
    /// From the dongle, which could not pass the command on.
    NoBoard,
    Refusal(&'a str),
}

/// The first whole reply that has `opening` in it, from there on. Packets before it are passed
/// over, and they may contain the sign that ends a reply.
pub fn find<'a>(heard: &'a str, opening: &str) -> Option<Reply<'a>> {
    let from = |word: &str| Some(heard[heard.find(word)?..].split_once(END)?.0.trim());
    match REFUSALS.into_iter().find_map(from) {
        Some(text) if text.contains("failed to poll") => Some(Reply::NoBoard),
        Some(text) => Some(Reply::Refusal(text)),
        None => from(opening).map(Reply::Text),
    }
}

/// What a board says of itself after a reset.
#[derive(Debug, PartialEq)]
pub struct Banner {
    pub has_daisy: bool,
    /// Such as `v3.1.2`.
    pub firmware: String,
    pub major_version: u32,
    /// A converter without power reads as all zeros or all ones.
    pub has_converter: bool,
}

impl Banner {
    pub fn parse(text: &str) -> Self {
        let word_after = |label| text.split_once(label)?.1.split_whitespace().next();
        let firmware = word_after("firmware:").unwrap_or("v1");
        let major = firmware.trim_start_matches('v').split('.').next();
        Self {
            has_daisy: text.contains("on daisy"),
            firmware: printable(firmware),
            // A version that cannot be read is not the first, which states none.
            major_version: major.and_then(|major| major.parse().ok()).unwrap_or(2),
            has_converter: !matches!(word_after("ads1299 device id:"), Some("0x0" | "0xff")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_firmwares_answers_are_understood() {
        let set = || Some(Reply::Text("set for 1"));
        let refusal = |text| Some(Reply::Refusal(text));
        for (heard, expected) in [
            ("success: channel set for 1$$$", set()),
            ("\u{fffd}$$$lead off set for 1\r\n$$$", set()),
            ("channel set for 1\r\n$$", None),
            ("err: 9th char not x\r\n$$$", refusal("err: 9th char not x")),
            (
                "lead off failure: too few chars$$$",
                refusal("failure: too few chars"),
            ),
            (
                "failure: communications timeout - device failed to poll host$$$",
                Some(Reply::NoBoard),
            ),
        ] {
            assert_eq!(find(heard, "set for"), expected, "{heard}");
        }
    }

    #[test]
    fn the_banner_tells_the_firmware_the_daisy_and_a_dead_converter() {
        let first = Banner::parse("openbci v3 16 channel\r\non board ads1299 device id: 0x0\r\n");
        assert_eq!((first.major_version, first.has_converter), (1, false));
        let expected = Banner {
            has_daisy: true,
            firmware: "v3.1.2".into(),
            major_version: 3,
            has_converter: true,
        };
        let text = "openbci v3 8-16 channel\non board ads1299 device id: 0x3e\n\
                    on daisy ads1299 device id: 0x3e\nlis3dh device id: 0x33\nfirmware: v3.1.2\n";
        assert_eq!(Banner::parse(text), expected);
    }
}
