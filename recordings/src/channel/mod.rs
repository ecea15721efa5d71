//! Channels: what they measure, and in which unit.

mod declared;
mod evidence;
mod kind;
mod names;
mod units;
mod values;
pub(crate) mod vendors;

pub(crate) use declared::{Codes, Declared, Verdict};
pub use kind::ChannelKind;
pub(crate) use names::{Name, fits, words};
pub(crate) use units::MICROVOLTS;
pub use units::microvolts_per;
use values::{Shape, Values};

use crate::median::median;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Channel {
    /// As in the file, without padding spaces; a repeated name gets `-2`, `-3`, and so on.
    pub name: String,
    pub kind: ChannelKind,
    /// `uV` for every voltage whose scale is known; otherwise what the file says.
    pub unit: String,
}

/// The kinds of a live stream's channels, each given as its name, declared type and unit.
pub fn channel_kinds(channels: &[(&str, &str, &str)], stream_type: &str) -> Vec<ChannelKind> {
    let declared = channels.iter().map(|&(name, kind, unit)| Declared {
        kind: ChannelKind::from_type(kind),
        stream_kind: ChannelKind::from_type(stream_type),
        ..Declared::new(name, unit)
    });
    presumed_kinds(&declared.collect::<Vec<_>>())
}

/// The names of the channels of a stream that is known to leave them out.
pub fn stream_channel_names(stream_name: &str, n_channels: usize) -> Option<Vec<String>> {
    let is_unicorn = stream_name.starts_with("UN-") || stream_name.starts_with("Unicorn");
    let board = vendors::Board::of(vendors::Writer::Unicorn, n_channels);
    board.filter(|_| is_unicorn).map(vendors::Board::names)
}

/// The kinds before any value has been seen.
pub(crate) fn presumed_kinds(channels: &[Declared]) -> Vec<ChannelKind> {
    let verdicts = evidence::judge(channels, None);
    verdicts.into_iter().map(|verdict| verdict.kind).collect()
}

/// The first samples of all channels, in the units that their file declares.
pub(crate) struct Preview(Vec<Values>);

impl Preview {
    pub fn of(samples: &[f32], n_channels: usize) -> Self {
        let column = |index| samples.iter().skip(index).step_by(n_channels).copied();
        Self(Vec::from_iter(
            (0..n_channels).map(|index| Values::of(column(index))),
        ))
    }

    pub fn verdicts(&self, channels: &[Declared]) -> Vec<Verdict> {
        evidence::judge(channels, Some(&self.0))
    }

    /// What stands for the values that are missing before a channel's first one.
    pub fn first_values(&self, factors: &[f64]) -> Vec<f32> {
        let firsts = self
            .0
            .iter()
            .zip(factors)
            .map(|(values, factor)| (values.first * factor) as f32);
        Vec::from_iter(firsts.map(|first| if first.is_finite() { first } else { 0.0 }))
    }

    /// The usual step and spread of some channels, each given with its factor.
    pub fn size(&self, channels: &[(usize, f64)]) -> Option<(f64, f64)> {
        let usual = |figure: fn(&Values) -> f64| {
            let all = channels.iter().map(|&(at, factor)| (&self.0[at], factor));
            let varying = all.filter(|(values, _)| values.shape == Shape::Varies);
            median(varying.map(|(values, factor)| figure(values) * factor))
        };
        usual(|values| values.step).zip(usual(|values| values.spread))
    }
}
