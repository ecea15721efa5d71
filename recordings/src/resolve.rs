//! From what a file declares to the channels that the user gets: their names, kinds and units.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use crate::channel::{Declared, MICROVOLTS, Preview, Verdict, microvolts_per};
use crate::header::some_of;
use crate::{Channel, ChannelKind, Header, ReadOptions};

/// Scalp EEG strays further than this from its median, in microvolts, even in a narrow band.
const LEAST_SPREAD_UV: f64 = 0.1;
/// Scalp EEG changes by less than this from one sample to the next, even under mains hum.
const MOST_STEP_UV: f64 = 2500.0;

/// Sets the header's channels, and returns for each the factor that gives its unit.
pub(crate) fn channels(
    declared: &[Declared],
    preview: &Preview,
    options: &ReadOptions,
    header: &mut Header,
) -> Result<Vec<f64>> {
    let names = unique_names(declared, header);
    options.check_kinds(&names)?;
    let given = options.unit.as_deref().and_then(microvolts_per);

    let mut unscaled: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    let (mut factors, mut doubtful) = (Vec::new(), Vec::new());
    for ((channel, name), verdict) in declared.iter().zip(names).zip(preview.verdicts(declared)) {
        let told = options.kind_of(&name);
        let verdict = told.map_or(verdict, |kind| Verdict::new(kind, "--kind says so"));
        let (kind, unit) = (verdict.kind, channel.unit.trim());
        let mut factor = microvolts_per(unit);
        if kind == ChannelKind::Eeg || (kind.is_voltage() && factor.is_none()) {
            factor = given.or(factor);
        }
        if factor.is_none() && kind.is_voltage() {
            unscaled.entry(unit).or_default().push(name.clone());
        }
        if verdict.is_doubtful {
            doubtful.push(name.clone());
        }
        if channel.is_bad && told.is_none() {
            header.bad_channels.push(name.clone());
        }
        let (unit, factor) = match (kind, factor) {
            (ChannelKind::Trigger, _) => ("", 1.0),
            (_, Some(factor)) => (MICROVOLTS, factor),
            (_, None) => (unit, 1.0),
        };
        factors.push(factor);
        header.kind_reasons.push(verdict.reason);
        header.channels.push(Channel {
            name,
            kind,
            unit: unit.into(),
        });
    }

    for (unit, names) in unscaled {
        let names = some_of(&names);
        header.warn(match unit {
            "" => format!(
                "{names}: no unit is stated, so values are passed on unchanged; --unit gives \
                 the unit of the EEG"
            ),
            _ => format!(
                "{names}: `{unit}` is not a known voltage, so values are passed on unchanged"
            ),
        });
    }
    if !doubtful.is_empty() {
        header.warn(format!(
            "{}: not taken for EEG; `inion info` says why, and --kind NAME=eeg overrules it",
            some_of(&doubtful)
        ));
    }
    if !header.bad_channels.is_empty() {
        header.warn(format!(
            "{}: marked as bad, and so not among the default channels; --channels or --kind \
             brings them back",
            some_of(&header.bad_channels)
        ));
    }
    check_size(preview, &factors, header);
    Ok(factors)
}

/// Warns if the size of the EEG contradicts its unit.
fn check_size(preview: &Preview, factors: &[f64], header: &mut Header) {
    let eeg = (0..factors.len()).filter(|&index| header.channels[index].kind == ChannelKind::Eeg);
    let eeg: Vec<(usize, f64)> = eeg.map(|index| (index, factors[index])).collect();
    let Some((step, spread)) = preview.size(&eeg) else {
        return;
    };
    if spread < LEAST_SPREAD_UV {
        header.warn(format!(
            "the EEG varies by only {spread:.1e}, which is too little for microvolts: if the \
             file holds volts or millivolts, add --unit V or --unit mV"
        ));
    } else if step > MOST_STEP_UV {
        header.warn(format!(
            "the EEG changes by {step:.1e} from sample to sample, which is too much for \
             microvolts: either the electrodes were off, or --unit should give the file's true unit"
        ));
    }
}

fn unique_names(declared: &[Declared], header: &mut Header) -> Vec<String> {
    let mut taken = BTreeSet::new();
    let mut repeats: BTreeMap<String, usize> = BTreeMap::new();
    let mut renamed = Vec::new();
    let mut names = Vec::new();
    for (index, channel) in declared.iter().enumerate() {
        let base = match channel.name.trim() {
            "" => format!("Ch{}", index + 1),
            name => name.to_owned(),
        };
        let mut name = base.clone();
        while !taken.insert(name.to_lowercase()) {
            let count = repeats.entry(base.clone()).or_insert(1);
            *count += 1;
            name = format!("{base}-{count}");
        }
        if name != base {
            renamed.push(name.clone());
        }
        names.push(name);
    }
    if !renamed.is_empty() {
        header.warn(format!(
            "repeated channel names were numbered: {}",
            some_of(&renamed)
        ));
    }
    names
}
