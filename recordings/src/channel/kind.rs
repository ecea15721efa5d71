//! What a channel measures.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ChannelKind {
    Eeg,
    Eog,
    Emg,
    Ecg,
    Motion,
    Trigger,
    Other,
}

impl ChannelKind {
    pub(crate) const ALL: [Self; 7] = [
        Self::Eeg,
        Self::Eog,
        Self::Emg,
        Self::Ecg,
        Self::Motion,
        Self::Trigger,
        Self::Other,
    ];

    pub fn word(self) -> &'static str {
        match self {
            Self::Eeg => "eeg",
            Self::Eog => "eog",
            Self::Emg => "emg",
            Self::Ecg => "ecg",
            Self::Motion => "motion",
            Self::Trigger => "trigger",
            Self::Other => "other",
        }
    }

    /// The reverse of [`word`](Self::word), in any case. An unknown word is `Other`.
    pub fn from_word(word: &str) -> Self {
        Self::parse(word).unwrap_or(Self::Other)
    }

    pub(crate) fn parse(word: &str) -> Option<Self> {
        let mut kinds = Self::ALL.into_iter();
        kinds.find(|kind| kind.word().eq_ignore_ascii_case(word))
    }

    /// Whether it is measured with electrodes on the body.
    pub fn is_voltage(self) -> bool {
        matches!(self, Self::Eeg | Self::Eog | Self::Emg | Self::Ecg)
    }
}
