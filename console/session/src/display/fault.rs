//! What keeps the participant from seeing or hearing a run.

use std::fmt;

use inion_api::status::Screen;

#[derive(Clone, Debug, PartialEq)]
pub enum ScreenFault {
    NoScreen,
    Muted,
    Loading,
    Undecodable(String),
}

/// What a session asks of the participant's screen.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// The source is an amplifier, and the cues are inion's own.
    pub has_participant: bool,
    pub has_pictures: bool,
    pub has_sounds: bool,
}

impl ScreenFault {
    /// A participant's terminal will do for a screen, unless there are pictures or sounds.
    pub fn find(screen: &Screen, needs: Needs, has_terminal: bool) -> Option<Self> {
        if !(screen.connected && screen.visible) {
            let is_enough = has_terminal && !needs.has_pictures && !needs.has_sounds;
            (needs.has_participant && !is_enough).then_some(Self::NoScreen)
        } else if let Some(name) = &screen.undecodable {
            Some(Self::Undecodable(name.clone()))
        } else if screen.stimuli_loading > 0 {
            Some(Self::Loading)
        } else {
            // Nothing tells beforehand whether a protocol will play tones.
            (screen.muted && (needs.has_participant || needs.has_sounds)).then_some(Self::Muted)
        }
    }

    /// Whether `start --force` goes on in spite of it.
    pub fn can_be_overridden(&self) -> bool {
        matches!(self, Self::NoScreen | Self::Muted)
    }
}

impl fmt::Display for ScreenFault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NoScreen => out.write_str("the participant's page is not open, or is hidden"),
            Self::Muted => out.write_str("the participant's page is muted until it is clicked"),
            Self::Loading => out.write_str("the participant's page is loading the stimuli"),
            Self::Undecodable(name) => write!(
                out,
                "the participant's browser cannot decode `{name}`; try another browser, or save \
                 that file again and begin a new session"
            ),
        }
    }
}
