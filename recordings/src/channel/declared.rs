//! A channel as its file describes it.

use super::kind::ChannelKind;

#[derive(Clone, Debug, Default)]
pub(crate) struct Declared {
    pub name: String,
    pub unit: String,
    /// The channel's own declared type.
    pub kind: Option<ChannelKind>,
    /// The declared type of the stream that it belongs to.
    pub stream_kind: Option<ChannelKind>,
    /// A kind that only the user can overrule, as in inion's own files.
    pub settled: Option<Verdict>,
    pub is_bad: bool,
    pub codes: Codes,
}

/// How a channel's values become trigger codes, if it turns out to hold some.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Codes {
    #[default]
    Exact,
    /// They were stored as scaled integers, which leaves them slightly off.
    Rounded,
    /// BioSemi's `Status`, whose codes are events even beside annotations.
    Status,
}

#[derive(Clone, Debug)]
pub(crate) struct Verdict {
    pub kind: ChannelKind,
    pub reason: String,
    /// The user may well have meant it for EEG, and is warned.
    pub is_doubtful: bool,
}

impl Declared {
    pub fn new(name: impl Into<String>, unit: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            unit: unit.into(),
            ..Self::default()
        }
    }
}

impl Verdict {
    pub fn new(kind: ChannelKind, reason: impl Into<String>) -> Self {
        Self {
            kind,
            reason: reason.into(),
            is_doubtful: false,
        }
    }

    /// What a file of inion's own declares.
    pub fn recorded(kind: ChannelKind) -> Self {
        Self::new(kind, "inion stored it so")
    }

    pub fn doubtful(reason: impl Into<String>) -> Self {
        Self {
            is_doubtful: true,
            ..Self::new(ChannelKind::Other, reason)
        }
    }
}
