//! Turns the samples of a marker stream into labels.

use anyhow::{Result, bail};
use inion_recordings::{ChannelKind, channel_kinds, one_hot_labels};
use labstream_wire::{Format, Value};

use super::{Description, inlet::number};

/// On a line that has never rested, a code that comes again after this long is a new marker.
const LEAST_PAUSE_S: f64 = 0.1;

pub enum Labeller {
    /// Each sample is a marker.
    Plain,
    /// MNE-LSL's annotations, with the label that each channel stands for.
    OneHot(Vec<String>),
    Line(Line),
}

/// Numbers with a rate, which hold each code for many samples.
pub struct Line {
    channels: Vec<usize>,
    pause_s: f64,
    has_rested: bool,
    last: Option<(f64, String)>,
}

impl Labeller {
    pub fn new(description: &Description) -> Result<Self> {
        let channels = &description.channels;
        let is_numeric = description.format != Format::String;
        let is_named = channels.iter().all(|channel| !channel.label.is_empty());
        if is_numeric && is_named && description.kind.eq_ignore_ascii_case("annotations") {
            let labels = channels.iter().map(|channel| channel.label.clone());
            return Ok(Self::OneHot(labels.collect()));
        }
        if !is_numeric || description.rate_hz == 0.0 {
            return Ok(Self::Plain);
        }
        Ok(Self::Line(Line {
            channels: code_channels(description)?,
            pause_s: LEAST_PAUSE_S.max(5.0 / description.rate_hz),
            has_rested: false,
            last: None,
        }))
    }

    pub fn labels(&mut self, time_s: f64, values: &[Value]) -> Vec<String> {
        let label = match self {
            Self::Plain => Some(joined(values.iter())),
            Self::Line(line) => line.change(time_s, values),
            Self::OneHot(names) => {
                let set = one_hot_labels(names, &Vec::from_iter(values.iter().map(number)));
                return set.into_iter().map(|(label, _)| label).collect();
            }
        };
        Vec::from_iter(label.filter(|label| !label.is_empty()))
    }
}

impl Line {
    fn change(&mut self, time_s: f64, values: &[Value]) -> Option<String> {
        let codes = || self.channels.iter().map(|&channel| &values[channel]);
        let is_resting = codes().map(number).all(|code| code == 0.0 || code.is_nan());
        self.has_rested |= is_resting;
        let label = joined(codes());
        // Some programs declare a rate and still send one sample for each marker.
        let last = self.last.replace((time_s, label.clone()));
        let is_held = last.is_some_and(|(last_s, last_label)| {
            last_label == label && (self.has_rested || time_s - last_s < self.pause_s)
        });
        (!is_resting && !is_held).then_some(label)
    }
}

/// All channels, unless the stream is an amplifier's and only some of them carry codes.
fn code_channels(description: &Description) -> Result<Vec<usize>> {
    let all = 0..description.channels.len();
    if description.carries_markers() || all.len() == 1 {
        return Ok(all.collect());
    }
    let declared = description.channels.iter();
    let declared = declared.map(|it| (it.label.as_str(), it.kind.as_str(), it.unit.as_str()));
    let kinds = channel_kinds(&Vec::from_iter(declared), &description.kind);
    let triggers = Vec::from_iter(all.clone().filter(|&at| kinds[at] == ChannelKind::Trigger));
    match triggers.is_empty() {
        false => Ok(triggers),
        true if description.kind.eq_ignore_ascii_case("EEG") => bail!(
            "the LSL stream `{}` carries EEG and has no trigger channel; name a marker stream \
             (`inion devices` lists them)",
            description.name
        ),
        true => Ok(all.collect()),
    }
}

fn joined<'a>(values: impl Iterator<Item = &'a Value>) -> String {
    let texts = values.map(|value| match value {
        // Programs in C often send a text with its closing zero.
        Value::Str(bytes) => {
            let text = String::from_utf8_lossy(bytes);
            text.trim_end_matches('\0').trim().to_owned()
        }
        Value::F32(value) => value.to_string(),
        Value::I64(value) => value.to_string(),
        value => number(value).to_string(),
    });
    Vec::from_iter(texts.filter(|text| !text.is_empty())).join(",")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lsl::ChannelDescription;

    /// Each row is a time and its values. Gives `LABEL@TIME` for each marker.
    fn labels(kind: &str, rate_hz: f64, names: &[&str], rows: &[&[f64]]) -> Result<String> {
        let channels = names.iter().map(|&name| ChannelDescription {
            label: name.into(),
            ..Default::default()
        });
        let mut labeller = Labeller::new(&Description {
            rate_hz,
            ..Description::new("cues", kind, Format::Double64, channels.collect())
        })?;
        let markers = rows.iter().flat_map(|row| {
            let values = Vec::from_iter(row[1..].iter().copied().map(Value::F64));
            let labels = labeller.labels(row[0], &values).into_iter();
            labels.map(|label| format!("{label}@{}", row[0]))
        });
        Ok(Vec::from_iter(markers).join(" "))
    }

    #[test]
    fn annotations_are_named_by_their_channels() {
        let rows: [&[f64]; 3] = [&[1.0, -1.0, 0.0], &[2.0, 0.0, 0.25], &[3.0, 2.0, -1.0]];
        let found = labels("annotations", 0.0, &["left", "right"], &rows).unwrap();
        assert_eq!(found, "left@1 right@2 left@3 right@3");
    }

    #[test]
    fn a_repeated_code_is_kept_when_the_declared_rate_is_not() {
        let sparse: [&[f64]; 3] = [&[1.0, 5.0], &[1.01, 5.0], &[2.0, 5.0]];
        assert_eq!(labels("Markers", 100.0, &[""], &sparse).unwrap(), "5@1 5@2");
        let stalled: [&[f64]; 3] = [&[0.0, 0.0], &[1.0, 5.0], &[2.0, 5.0]];
        assert_eq!(labels("Markers", 100.0, &[""], &stalled).unwrap(), "5@1");
    }

    #[test]
    fn of_an_amplifiers_stream_only_the_trigger_channel_gives_markers() {
        let rows: [&[f64]; 3] = [&[1.0, 3.3, 0.0], &[2.0, 4.1, 7.0], &[3.0, 2.9, 7.0]];
        assert_eq!(labels("EEG", 1.0, &["Cz", "TRG"], &rows).unwrap(), "7@2");
        let refusal = labels("EEG", 1.0, &["Cz", "Pz"], &rows).unwrap_err();
        assert!(refusal.to_string().contains("no trigger channel"));
    }
}
