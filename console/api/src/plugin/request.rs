//! What is asked of other stages, beyond a fit.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct AllowedFeedback {
    pub to_participant: bool,
    pub to_decoder: bool,
}

/// A request as a name with arguments. Every request is stored in this form, and plugins of
/// interface 1.0.0 know no other.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CustomRequest {
    pub name: String,
    pub arguments: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "CustomRequest", into = "CustomRequest")]
pub enum Request {
    ModelLoaded,
    RefitBias,
    DiscardExamples,
    AllowFeedback(AllowedFeedback),
    ShowFeedback(bool),
    TakePlace(i32),
    Custom(CustomRequest),
}

impl From<Request> for CustomRequest {
    fn from(request: Request) -> Self {
        let (name, argument) = match request {
            Request::Custom(custom) => return custom,
            Request::ModelLoaded => ("model-loaded", None),
            Request::RefitBias => ("refit-bias", None),
            Request::DiscardExamples => ("discard-examples", None),
            Request::ShowFeedback(true) => ("show-polygon", None),
            Request::ShowFeedback(false) => ("hide-polygon", None),
            Request::TakePlace(place) => ("take-place", Some(place.to_string())),
            Request::AllowFeedback(allowed) => {
                let condition = match (allowed.to_participant, allowed.to_decoder) {
                    (false, false) => "standard",
                    (true, true) => "co-learning",
                    (true, false) => "polygon-only",
                    (false, true) => "feedback-only",
                };
                ("study-condition", Some(condition.into()))
            }
        };
        Self {
            name: name.into(),
            arguments: argument.into_iter().collect(),
        }
    }
}

/// Only an exact spelling becomes a typed request, so that it is stored as it came.
impl From<CustomRequest> for Request {
    fn from(custom: CustomRequest) -> Self {
        let allow = |to_participant, to_decoder| {
            Self::AllowFeedback(AllowedFeedback {
                to_participant,
                to_decoder,
            })
        };
        let place = custom.arguments.first().and_then(|text| text.parse().ok());
        [
            Self::ModelLoaded,
            Self::RefitBias,
            Self::DiscardExamples,
            Self::ShowFeedback(true),
            Self::ShowFeedback(false),
            Self::TakePlace(place.unwrap_or(0)),
            allow(false, false),
            allow(false, true),
            allow(true, false),
            allow(true, true),
        ]
        .into_iter()
        .find(|typed| CustomRequest::from(typed.clone()) == custom)
        .unwrap_or(Self::Custom(custom))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_requests_are_typed_and_written_back_as_they_were() {
        let polygon_only = AllowedFeedback {
            to_participant: true,
            to_decoder: false,
        };
        for (stored, expected) in [
            (
                r#"{"name":"model-loaded","arguments":[]}"#,
                Some(Request::ModelLoaded),
            ),
            (
                r#"{"name":"refit-bias","arguments":[]}"#,
                Some(Request::RefitBias),
            ),
            (
                r#"{"name":"discard-examples","arguments":[]}"#,
                Some(Request::DiscardExamples),
            ),
            (
                r#"{"name":"hide-polygon","arguments":[]}"#,
                Some(Request::ShowFeedback(false)),
            ),
            (
                r#"{"name":"take-place","arguments":["-2"]}"#,
                Some(Request::TakePlace(-2)),
            ),
            (
                r#"{"name":"study-condition","arguments":["polygon-only"]}"#,
                Some(Request::AllowFeedback(polygon_only)),
            ),
            (r#"{"name":"take-place","arguments":["+2"]}"#, None),
            (r#"{"name":"refit-bias","arguments":["twice"]}"#, None),
            (r#"{"name":"ours","arguments":["a","b"]}"#, None),
        ] {
            let request: Request = serde_json::from_str(stored).unwrap();
            match expected {
                Some(expected) => assert_eq!(request, expected),
                None => assert!(matches!(request, Request::Custom(_)), "{stored}"),
            }
            assert_eq!(serde_json::to_string(&request).unwrap(), stored);
        }
    }
}
