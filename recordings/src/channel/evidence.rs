//! Weighing a channel's name, declared type, unit and values, to say what kind it is and why.

use super::declared::{Declared, Verdict};
use super::kind::ChannelKind::{self, Eeg, Other};
use super::names::{Name, fits};
use super::units::{measures_something_else, microvolts_per};
use super::values::{Shape, Values};
use super::vendors::Vendor;
use crate::median::median;

/// The verdict on each channel. Without `values`, names, types and units decide alone.
pub(super) fn judge(channels: &[Declared], values: Option<&[Values]>) -> Vec<Verdict> {
    let vendor = Vendor::of(&Vec::from_iter(channels.iter().map(|it| &it.name)));
    let names: Vec<Name> = channels.iter().map(|it| Name::of(&it.name)).collect();
    let may_be_eeg = |index: &usize| {
        !matches!(names[*index], Name::Means(..) | Name::Spare)
            && channels[*index].kind.is_none_or(|kind| kind == Eeg)
    };
    let candidates = || (0..channels.len()).filter(may_be_eeg);
    let file = File {
        has_volts: candidates().any(|index| microvolts_per(&channels[index].unit).is_some()),
        has_named_eeg: candidates().any(|index| names[index].suggests_eeg()),
        has_sites: names.iter().filter(|&&name| name == Name::Site).count() >= 2,
        usual_step: values.and_then(|values| {
            let varying = candidates().filter(|&index| values[index].shape == Shape::Varies);
            median(varying.map(|index| values[index].step))
        }),
    };

    let verdict = |(index, channel): (usize, &Declared)| {
        let by_vendor = || {
            let vendor = vendor.filter(|_| channel.kind.is_none_or(|kind| kind == Eeg))?;
            let rule = vendor.rule(&channel.name)?;
            let reason = format!("{} in the layout of {}", rule.meaning, vendor.name);
            Some(Verdict::new(rule.role.kind(), reason))
        };
        (channel.settled.clone())
            .or_else(by_vendor)
            .or_else(|| file.by_description(channel, names[index]))
            .unwrap_or_else(|| file.by_values(channel, names[index], values.map(|all| all[index])))
    };
    channels.iter().enumerate().map(verdict).collect()
}

/// What the other channels of the file are like.
struct File {
    has_volts: bool,
    has_named_eeg: bool,
    has_sites: bool,
    usual_step: Option<f64>,
}

impl File {
    fn by_description(&self, channel: &Declared, name: Name) -> Option<Verdict> {
        let declared = |kind: ChannelKind| Verdict::new(kind, "its declared type");
        let unit = channel.unit.trim();
        let is_foreign = match name == Name::Eeg || channel.kind == Some(Eeg) {
            true => false,
            false => self.has_volts && !unit.is_empty() && microvolts_per(unit).is_none(),
        };
        Some(match (channel.kind, name, channel.stream_kind) {
            (Some(kind), ..) if kind != Eeg => declared(kind),
            // Many programs call every channel EEG, so a telling name weighs more.
            (_, Name::Means(kind, meaning), _) => {
                Verdict::new(kind, format!("its name means {meaning}"))
            }
            (None, Name::Spare, _) => {
                Verdict::new(Other, "its name means a spare input or a reference")
            }
            (None, _, Some(kind)) if kind != Eeg => Verdict::new(kind, "the type of its stream"),
            _ if is_foreign || measures_something_else(unit) => {
                Verdict::doubtful(format!("its unit, {unit}, is no voltage"))
            }
            (None, Name::Eeg, _) if self.has_sites && fits("exg*", &channel.name) => {
                Verdict::doubtful("a loose electrode, which can be anywhere on the body")
            }
            (_, Name::Site, _) => Verdict::new(Eeg, "its name is a place on the scalp"),
            _ => return None,
        })
    }

    fn by_values(&self, channel: &Declared, name: Name, values: Option<Values>) -> Verdict {
        let support = if channel.kind.or(channel.stream_kind) == Some(Eeg) {
            Some("its declared type")
        } else if name == Name::Eeg {
            Some("its name says so")
        } else if microvolts_per(&channel.unit).is_some() {
            Some("a voltage whose name says nothing else")
        } else if name == Name::Numbered {
            Some("a numbered input")
        } else {
            None
        };
        let is_tiny = values.zip(self.usual_step).is_some_and(|(values, usual)| {
            usual >= 1.0 && values.peak <= 16.0 && 30.0 * values.step < usual
        });
        // A flat electrode stays EEG, so that the files of one study keep the same channels.
        match (values.map(|values| values.shape), support) {
            (Some(Shape::Counts), _) => Verdict::doubtful("its values count up, as a clock's do"),
            (Some(Shape::Codes), _) => Verdict::doubtful("its values are a few whole numbers"),
            (Some(Shape::Held), _) if name != Name::Eeg => {
                Verdict::doubtful("its values change only now and then")
            }
            (_, Some(reason)) => Verdict::new(Eeg, reason),
            (Some(Shape::Constant), None) => Verdict::doubtful("its value does not change"),
            _ if is_tiny => Verdict::doubtful("its values are far smaller than the others'"),
            _ if self.has_named_eeg => {
                Verdict::doubtful("unlike its neighbours, it is not named as an electrode")
            }
            (Some(Shape::Varies), None) => Verdict::new(Eeg, "it varies as a signal does"),
            _ => Verdict::new(Eeg, "nothing speaks against it"),
        }
    }
}
