//! The conditions of the co-learning study.

use inion_sdk::{AllowedFeedback, EventKind, Request, choice};

choice! {
    /// The paper's groups G1 to G4.
    pub enum Condition {
        Standard = "standard",
        CoLearning = "co-learning",
        PolygonOnly = "polygon-only",
        FeedbackOnly = "feedback-only",
    }
}

impl Condition {
    /// Refuses a correction where it would spoil the comparison between groups.
    pub fn allow_feedback(self) -> inion_sdk::Result {
        match self {
            Self::CoLearning | Self::FeedbackOnly => Ok(()),
            Self::Standard | Self::PolygonOnly => Err(format!(
                "the study's condition is {}, which allows no feedback to the decoder",
                self.word()
            )),
        }
    }

    pub fn to_request(self) -> EventKind {
        EventKind::Request(Request::AllowFeedback(AllowedFeedback {
            to_participant: matches!(self, Self::CoLearning | Self::PolygonOnly),
            to_decoder: self.allow_feedback().is_ok(),
        }))
    }
}
