//! The names, kinds and scales of an LSL signal's channels.

use anyhow::Result;
use inion_recordings::{
    ChannelKind, ReadOptions, channel_kinds, microvolts_per, stream_channel_names,
};

use super::Description;
use crate::{
    SourceChannel,
    device_settings::{DeviceSettings, used_inputs},
};

/// What senders write when they have no unit to state.
const NO_UNITS: [&str; 6] = ["", "unknown", "none", "n/a", "na", "undefined"];

/// A channel of the stream that is in use.
#[derive(Clone, Copy, Debug)]
pub struct Input {
    /// Its place in a sample.
    pub number: usize,
    /// The factor that brings its values to its unit.
    pub scale: f64,
}

pub fn channels(
    description: &Description,
    settings: &DeviceSettings,
    flags: &ReadOptions,
) -> Result<(Vec<SourceChannel>, Vec<Input>)> {
    let names = settings.names(&labels(description))?;
    let used = used_inputs(&names);
    let declared = Vec::from_iter(used.iter().map(|&number| {
        let channel = &description.channels[number];
        let unit = channel.unit.as_str();
        let is_stated = !NO_UNITS.iter().any(|none| none.eq_ignore_ascii_case(unit));
        let unit = if is_stated { unit } else { "" };
        (names[number].as_str(), channel.kind.as_str(), unit)
    }));
    // Counts and powers of ten say nothing against EEG.
    let evidence = declared.iter().map(|&(name, kind, unit)| {
        let is_telling = settings.uv_per_count.is_none() && power_of_ten(unit).is_none();
        (name, kind, if is_telling { unit } else { "" })
    });
    let mut kinds = channel_kinds(&Vec::from_iter(evidence), &description.kind);
    // Senders often call every channel EEG, so a spare input is known by its name alone.
    for (kind, (name, ..)) in kinds.iter_mut().zip(&declared) {
        if *kind == ChannelKind::Eeg {
            *kind = ChannelKind::from_name(name).unwrap_or(*kind);
        }
    }
    flags.override_kinds(&Vec::from_iter(declared.iter().map(|it| it.0)), &mut kinds)?;

    let given = flags.unit.as_deref().and_then(microvolts_per);
    let eeg_unit = kinds.iter().position(|kind| *kind == ChannelKind::Eeg);
    let eeg_unit = eeg_unit.map(|first| declared[first].2);
    let channels = used.iter().zip(declared.iter().zip(kinds));
    let channels = channels.map(|(&number, (&(name, _, unit), kind))| {
        // A sender that is wrong about the EEG's unit is wrong wherever it states that unit.
        let given = given.filter(|_| {
            kind == ChannelKind::Eeg || Some(unit) == eeg_unit || voltage(unit).is_none()
        });
        let scale = match kind {
            _ if kind.is_voltage() => {
                // Floats without a unit are microvolts, by the convention of LSL.
                let usual = (unit.is_empty() && description.format.is_float()).then_some(1.0);
                settings.uv_per_count.or(given).or(voltage(unit)).or(usual)
            }
            // A spare input with a declared voltage may hold an electrode too, as on the Muse.
            ChannelKind::Other => microvolts_per(unit).map(|own| given.unwrap_or(own)),
            _ => None,
        };
        let unit = match scale {
            Some(_) => "uV",
            None if kind.is_voltage() && unit.is_empty() => "counts",
            None if kind == ChannelKind::Trigger || power_of_ten(unit).is_some() => "",
            None => unit,
        };
        let scale = scale.unwrap_or(1.0);
        (
            SourceChannel::new(name, kind, unit),
            Input { number, scale },
        )
    });
    Ok(channels.unzip())
}

/// The microvolts in one of an electrode's unit.
fn voltage(unit: &str) -> Option<f64> {
    microvolts_per(unit).or(power_of_ten(unit).map(|power| 10f64.powi(power + 6)))
}

/// MNE-LSL states a unit as the power of ten that gives the SI unit.
fn power_of_ten(unit: &str) -> Option<i32> {
    unit.parse().ok().filter(|power| (-15..=0).contains(power))
}

/// The stream's labels, made distinct, with numbers for those that are missing.
fn labels(description: &Description) -> Vec<String> {
    let own = &description.channels;
    if own.iter().all(|channel| channel.label.is_empty())
        && let Some(known) = stream_channel_names(&description.name, own.len())
    {
        return known;
    }
    let mut taken = std::collections::BTreeSet::new();
    let labels = own.iter().zip(1..).map(|(channel, number)| {
        let mut label = match channel.label.as_str() {
            "" => format!("Ch{number}"),
            label => inion_math::montage::canonical(label),
        };
        while !taken.insert(label.to_lowercase()) {
            label = format!("{label}-{number}");
        }
        label
    });
    labels.collect()
}

#[cfg(test)]
mod tests {
    use labstream_wire::Format;

    use super::*;
    use crate::lsl::ChannelDescription;

    /// Takes `LABEL TYPE UNIT` for each channel, and gives `KIND UNIT SCALE`.
    fn read(stream_type: &str, sent: &str, unit_flag: Option<&str>) -> String {
        let sent = sent.split(", ").map(|channel| {
            let mut words = channel.split(' ').map(|word| word.replace('_', " "));
            let [label, kind, unit] = [(); 3].map(|()| words.next().unwrap_or_default());
            ChannelDescription { label, unit, kind }
        });
        let description = Description::new("amp", stream_type, Format::Float32, sent.collect());
        let flags = ReadOptions {
            unit: unit_flag.map(String::from),
            ..ReadOptions::default()
        };
        let (channels, inputs) = channels(&description, &Default::default(), &flags).unwrap();
        let told = channels.iter().zip(inputs);
        let told = told.map(|(it, input)| format!("{} {} {}", it.kind, it.unit, input.scale));
        Vec::from_iter(told).join(", ")
    }

    #[test]
    fn each_programs_channels_get_their_kind_and_scale() {
        for (program, stream_type, sent, expected) in [
            (
                "OpenViBE",
                "signal",
                "C3 signal unknown, Channel_2 signal unknown, EOG1 signal unknown",
                "eeg uV 1, eeg uV 1, eog uV 1",
            ),
            (
                "BioSemi",
                "EEG",
                "Trig1 Trigger microvolts, A1 EEG microvolts, EX1 EXG microvolts",
                "trigger  1, eeg uV 1, other uV 1",
            ),
            (
                "MNE-LSL",
                "",
                "Cz eeg 0, Pz eeg -6, belt resp 0, STI_014 stim 0",
                "eeg uV 1000000, eeg uV 1, other  1, trigger  1",
            ),
            (
                "muse-lsl",
                "EEG",
                "TP9 EEG microvolts, AF7 EEG microvolts, AF8 EEG microvolts, \
                 TP10 EEG microvolts, Right_AUX EEG microvolts",
                "eeg uV 1, eeg uV 1, eeg uV 1, eeg uV 1, other uV 1",
            ),
            ("OpenBCI GUI", "EEG", "", "eeg uV 1"),
        ] {
            assert_eq!(read(stream_type, sent, None), expected, "{program}");
        }
    }

    #[test]
    fn the_unit_flag_corrects_all_that_share_the_eegs_unit() {
        let sent = "Cz EEG microvolts, VEOG EOG microvolts, ECG ECG mV, AccX ACC g";
        assert_eq!(
            read("EEG", sent, Some("V")),
            "eeg uV 1000000, eog uV 1000000, ecg uV 1000, motion g 1"
        );
    }
}
