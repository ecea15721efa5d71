//! Which way up a signal is.
//!
//! With its default reference, a Cyton's converter gives the reference minus the electrode.
//! inion 0.1.0 recorded that as it came, and its models learnt from it.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::{Header, header::some_of, store};

/// How inion 0.1.0 began the `device` of a session with a Cyton.
const CYTON: &str = "OpenBCI Cyton";
const MAX_MANIFEST_BYTES: u64 = 16 << 20;

/// Channels are counted from 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Polarity {
    /// As another program or a file gave it.
    #[default]
    AsDelivered,
    /// The electrode minus the reference. The converter had these channels the other way up.
    Upright { corrected: Vec<usize> },
    /// These channels are the reference minus the electrode.
    Inverted { channels: Vec<usize> },
}

/// The polarity in which a pipeline gets its signal, and in which a model has learnt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SignConvention {
    Upright,
    /// As the amplifier's converter gives it.
    Converter,
}

impl SignConvention {
    /// For what was stored without one.
    pub fn of_first_release() -> Self {
        Self::Converter
    }
}

impl Polarity {
    /// The channels whose sign must change to follow a convention.
    pub fn to_negate(&self, convention: SignConvention) -> &[usize] {
        match (self, convention) {
            (Self::Upright { corrected }, SignConvention::Converter) => corrected,
            (Self::Inverted { channels }, SignConvention::Upright) => channels,
            _ => &[],
        }
    }

    pub fn word(&self) -> &'static str {
        match self {
            Self::AsDelivered => "as-delivered",
            Self::Upright { .. } => "upright",
            Self::Inverted { .. } => "inverted",
        }
    }

    /// The names and texts of the elements that state it in an XDF stream's `desc`.
    pub fn elements(&self) -> Vec<(String, String)> {
        let list = match self {
            Self::AsDelivered => None,
            Self::Upright { corrected } => Some(("corrected_channels", corrected)),
            Self::Inverted { channels } => Some(("inverted_channels", channels)),
        };
        let list = list.map(|(name, channels)| {
            let numbers = channels.iter().map(|channel| (channel + 1).to_string());
            (name.into(), Vec::from_iter(numbers).join(" "))
        });
        let word = ("polarity".into(), self.word().into());
        [word].into_iter().chain(list).collect()
    }

    /// Undoes [`elements`](Self::elements). None if they are absent.
    pub(crate) fn from_elements<'a>(text_of: impl Fn(&str) -> &'a str) -> Option<Self> {
        let channels = |name| {
            let numbers = text_of(name).split_whitespace();
            let channels = numbers.filter_map(|text| text.parse::<usize>().ok()?.checked_sub(1));
            channels.collect()
        };
        Some(match text_of("polarity") {
            "" => return None,
            "upright" => Self::Upright {
                corrected: channels("corrected_channels"),
            },
            "inverted" => Self::Inverted {
                channels: channels("inverted_channels"),
            },
            _ => Self::AsDelivered,
        })
    }

    /// For a recording that states none, by the device that it names. The settings are in the
    /// manifest beside it; without one, the defaults are assumed.
    pub(crate) fn of_unstated(recording: &Path, device: &str, names: &[&str]) -> Self {
        if !device.starts_with(CYTON) {
            return Self::AsDelivered;
        }
        let manifest = recording.with_file_name(store::MANIFEST);
        let manifest = crate::text::read(&manifest, MAX_MANIFEST_BYTES).unwrap_or_default();
        let manifest: serde_json::Value = serde_json::from_str(&manifest).unwrap_or_default();
        let setting = |name: &str| manifest["connections"]["options"][name].as_str();
        Self::of_first_release(device, |name| setting(name).unwrap_or(""), names)
    }

    /// For a session of inion 0.1.0, from its device, its `device:` settings and its channels.
    pub fn of_first_release<'a>(
        device: &str,
        setting: impl Fn(&str) -> &'a str,
        names: &[&str],
    ) -> Self {
        if !device.starts_with(CYTON) {
            return Self::AsDelivered;
        }
        let items = |name| setting(name).split(',').map(str::trim);
        let inputs = items("channels").filter(|name| !name.is_empty());
        let inputs: Vec<(usize, &str)> = match setting("channels") {
            "" => {
                let electrodes = names.iter().filter(|name| !name.starts_with("Accel"));
                electrodes.copied().enumerate().collect()
            }
            _ => (inputs.enumerate())
                .filter(|(_, name)| !name.eq_ignore_ascii_case("off"))
                .collect(),
        };
        // A setting is one value for all, one for each input, or exceptions such as `C3=false`.
        let is_one_of = |key, (input, name): (usize, &str), words: &[&str]| {
            let plain = Vec::from_iter(items(key).filter(|it| !it.contains('=') && !it.is_empty()));
            let mut named = items(key).filter_map(|item| item.split_once('='));
            let named = named.rfind(|(own, _)| own.trim().eq_ignore_ascii_case(name));
            let value = named.map(|(_, value)| value.trim());
            let value = value.or(plain.get(input).or(plain.first()).copied());
            value.is_some_and(|value| words.contains(&value.to_lowercase().as_str()))
        };
        let is_inverted = |input| {
            !is_one_of("srb1", input, &["true", "yes"])
                && !is_one_of("srb2", input, &["false", "no"])
                && !is_one_of("input", input, &["test", "shorted"])
        };
        let inverted = (0..inputs.len()).filter(|&channel| is_inverted(inputs[channel]));
        match Vec::from_iter(inverted) {
            none if none.is_empty() => Self::Upright { corrected: none },
            channels => Self::Inverted { channels },
        }
    }
}

impl Header {
    /// Drops channels that the file does not have from the polarity, and warns of inverted ones.
    pub(crate) fn check_polarity(&mut self) {
        let mut polarity = std::mem::take(&mut self.polarity);
        if let Polarity::Upright { corrected: list } | Polarity::Inverted { channels: list } =
            &mut polarity
        {
            list.retain(|&channel| channel < self.channels.len());
            list.sort_unstable();
            list.dedup();
        }
        let inverted = polarity.to_negate(SignConvention::Upright).iter();
        let names = Vec::from_iter(inverted.map(|&at| self.channels[at].name.clone()));
        if !names.is_empty() {
            self.warn(format!(
                "{}: the polarity is inverted (reference minus electrode, as a Cyton's converter \
                 gives it), so a P300 is negative. inion's decoders allow for that; in other \
                 programs, multiply these channels by -1",
                some_of(&names)
            ));
        }
        self.polarity = polarity;
    }
}

/// Changes the sign of some channels in samples whose channels lie together.
pub fn negate(samples: &mut [f32], n_channels: usize, channels: &[usize]) {
    for &channel in channels.iter().filter(|&&channel| channel < n_channels) {
        let values = samples.iter_mut().skip(channel).step_by(n_channels);
        values.for_each(|value| *value = -*value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_settings_of_an_old_cyton_session_tell_its_inverted_channels() {
        let names = ("channels", "C3,off,Cz,C4");
        for (setting, expected) in [
            (("gain", "8"), vec![0, 1, 2]),
            (("srb1", "Yes"), vec![]),
            (("srb2", "true,cz=false"), vec![0, 2]),
            (("srb2", "true,true,true,no"), vec![0, 1]),
            (("input", "shorted, C4=normal"), vec![2]),
        ] {
            let text_of = |name: &str| {
                let found = [names, setting].into_iter().find(|it| it.0 == name);
                found.map_or("", |it| it.1)
            };
            let polarity = Polarity::of_first_release("OpenBCI Cyton on COM3", text_of, &[]);
            assert_eq!(polarity.to_negate(SignConvention::Upright), expected);
        }
    }

    #[test]
    fn a_stated_polarity_is_read_back() {
        let (corrected, channels) = (vec![0, 3], vec![15]);
        for polarity in [
            Polarity::AsDelivered,
            Polarity::Upright { corrected },
            Polarity::Inverted { channels },
        ] {
            let elements = polarity.elements();
            let text_of = |name: &str| {
                let found = elements.iter().find(|it| it.0 == name);
                found.map_or("", |it| it.1.as_str())
            };
            assert_eq!(Polarity::from_elements(text_of), Some(polarity));
        }
    }
}
