//! The settings of sources, as a profile gives them.

use std::{collections::BTreeMap, fmt::Display, ops::RangeInclusive, str::FromStr};

use inion_recordings::suggest;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The profile's `simulator:` section for the simulator, and its `device:` section for every
    /// other source. Lists are joined by commas.
    pub settings: BTreeMap<String, String>,
    pub seed: u64,
    /// The flags that correct what a file or a stream says of itself.
    pub read: inion_recordings::ReadOptions,
    /// Whether markers also come from other programs.
    pub has_marker_inputs: bool,
}

/// The keys of a profile's `simulator:` section, with their help.
pub const SIMULATOR_OPTIONS: &[(&str, &str)] = &[
    ("rate_hz", "samples a second, 100 to 16000 (256)"),
    ("channels", "10-10 and EOG names, or a count up to 1024"),
    ("skill", "0 (no response to cues) to 1 (0.8)"),
    ("mains_hz", "frequency of the hum (50)"),
    ("mains_uv", "height of the hum at 10 kOhm (2)"),
    ("blinks_per_minute", "0 to 60 (10)"),
    ("electrodes", "wet, saline, dry or active (wet)"),
    ("impedance_kohm", "one value for all, or such as C3=200"),
    ("dead", "channels that go flat: C3@20 (seconds), C3@20-40"),
    ("bridged", "pairs that carry the same signal, such as C3+C1"),
    ("drop_every_s", "seconds between losses of samples (never)"),
    ("drop_samples", "samples that go missing at each loss (8)"),
];

/// The keys of a profile's `device:` section, with their help.
pub const DEVICE_OPTIONS: &[(&str, &str)] = &[
    ("channels", "a name for each input; `off` leaves one out"),
    ("electrodes", "wet, saline, dry or active (wet)"),
    ("gain", "Cyton: 1, 2, 4, 6, 8, 12 or 24 (24)"),
    ("input", "Cyton: normal, shorted or test (normal)"),
    ("bias", "Cyton: whether a channel feeds the bias (true)"),
    ("srb2", "Cyton: whether SRB2 is its reference (true)"),
    ("srb1", "Cyton: SRB1 is the reference of all (false)"),
    ("polarity", "Cyton: upright or converter (upright)"),
    ("daisy", "Cyton: auto, true or false (auto)"),
    ("accelerometer", "Cyton: record its three axes (true)"),
    ("uv_per_count", "OpenEEG, LSL: microvolts per step"),
    ("baud", "serial: bits a second (the device's usual)"),
    ("wait_s", "LSL: seconds to look for the stream (10)"),
];

/// Electrode types, with the kΩ below which contact is good and above which it is bad.
const ELECTRODES: [(&str, (f64, f64)); 4] = [
    ("wet", (10.0, 30.0)),
    ("saline", (50.0, 100.0)),
    ("dry", (750.0, 2500.0)),
    ("active", (25.0, 60.0)),
];

/// The kΩ below which contact is good and above which it is bad. Unknown types count as wet.
pub fn impedance_limits_kohm(electrodes: &str) -> (f64, f64) {
    choice(electrodes, &ELECTRODES).unwrap_or(ELECTRODES[0].1)
}

/// A section of a profile, filled in key by key.
pub(crate) trait Section: Default {
    const OPTIONS: &[(&str, &str)];

    /// Takes the value of a key that is among the options.
    fn take(&mut self, name: &str, value: &str) -> Result<(), String>;

    fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        let names = || Self::OPTIONS.iter().map(|option| option.0);
        if !names().any(|known| known == name) {
            let advice = suggest(name, names());
            return Err(format!("unknown option `{name}`; {advice}"));
        }
        self.take(name, value.trim())
            .map_err(|fault| format!("`{name}`: {fault}"))
    }

    fn read(settings: &BTreeMap<String, String>) -> anyhow::Result<Self> {
        let mut section = Self::default();
        for (name, value) in settings {
            section.set(name, value).map_err(anyhow::Error::msg)?;
        }
        Ok(section)
    }
}

pub(crate) fn number<T>(text: &str, range: RangeInclusive<T>) -> Result<T, String>
where
    T: FromStr + PartialOrd + Display,
{
    let number = text.trim().parse().ok();
    number.filter(|value| range.contains(value)).ok_or_else(|| {
        let (least, most) = (range.start(), range.end());
        format!("expected a number from {least} to {most}, not `{text}`")
    })
}

pub(crate) fn choice<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let found = choices
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
    found.map(|(_, value)| *value).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        format!("expected one of {}, not `{text}`", names.join(", "))
    })
}

pub(crate) fn flag(text: &str) -> Result<bool, String> {
    let words = [
        ("true", true),
        ("false", false),
        ("yes", true),
        ("no", false),
    ];
    choice(text, &words)
}

pub(crate) fn check_electrodes(text: &str) -> Result<(), String> {
    choice(text, &ELECTRODES).map(drop)
}

pub(crate) fn items(list: &str) -> impl Iterator<Item = &str> {
    let items = list.split(',').map(str::trim);
    items.filter(|item| !item.is_empty())
}

/// Refuses a list in which a channel's name comes twice.
pub(crate) fn check_distinct<'a>(names: impl IntoIterator<Item = &'a str>) -> Result<(), String> {
    let mut seen = std::collections::BTreeSet::new();
    let mut names = names.into_iter();
    match names.find(|name| !seen.insert(name.to_lowercase())) {
        Some(name) => Err(format!("the channel `{name}` is named twice")),
        None => Ok(()),
    }
}

pub(crate) fn find_channel(name: &str, names: &[String]) -> Result<usize, String> {
    let found = names
        .iter()
        .position(|known| known.eq_ignore_ascii_case(name));
    found.ok_or_else(|| format!("there is no channel `{name}`; {}", suggest(name, names)))
}

/// A setting written as one value for all channels, as a value for each in order, or with
/// exceptions by name: `24`, `24, 24, 12, 8` or `24, C3=12`.
#[derive(Clone, Debug)]
pub(crate) struct PerChannel<T> {
    plain: Vec<T>,
    named: Vec<(String, T)>,
}

impl<T> Default for PerChannel<T> {
    fn default() -> Self {
        Self {
            plain: Vec::new(),
            named: Vec::new(),
        }
    }
}

impl<T: Copy> PerChannel<T> {
    pub fn parse(list: &str, value: impl Fn(&str) -> Result<T, String>) -> Result<Self, String> {
        let mut setting = Self::default();
        for item in items(list) {
            match item.split_once('=') {
                Some((name, text)) => setting.named.push((name.trim().into(), value(text)?)),
                None => setting.plain.push(value(item)?),
            }
        }
        Ok(setting)
    }

    /// The value for each of these channels; `usual` makes those that the setting leaves open.
    pub fn resolve(
        &self,
        option: &str,
        names: &[String],
        usual: impl FnMut() -> T,
    ) -> anyhow::Result<Vec<T>> {
        let mut values: Vec<T> = match self.plain[..] {
            [] => std::iter::repeat_with(usual).take(names.len()).collect(),
            [all] => vec![all; names.len()],
            _ => self.plain.clone(),
        };
        anyhow::ensure!(
            values.len() == names.len(),
            "`{option}` has {} values for {} channels; give one for all, one for each, or NAME=VALUE",
            values.len(),
            names.len()
        );
        for (name, value) in &self.named {
            let channel = find_channel(name, names)
                .map_err(|fault| anyhow::anyhow!("`{option}`: {fault}"))?;
            values[channel] = *value;
        }
        Ok(values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_goes_to_all_to_each_or_by_name() {
        let names = ["C3", "Cz", "C4"].map(String::from);
        let resolve = |list| {
            let setting = PerChannel::parse(list, |text| number(text, 0..=24)).unwrap();
            setting.resolve("gain", &names, || 24)
        };
        assert_eq!(resolve("c4=2").unwrap(), [24, 24, 2]);
        assert_eq!(resolve("8, Cz=2").unwrap(), [8, 2, 8]);
        assert_eq!(resolve("1,2,4").unwrap(), [1, 2, 4]);
        assert!(resolve("1,2").is_err());
        assert!(resolve("C5=1").is_err());
    }
}
