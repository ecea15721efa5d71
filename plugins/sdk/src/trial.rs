//! A trial's outcome and named values.

use crate::{Outcome, Scalar, Trial};

impl Trial {
    /// The names of the values that [`Trial::response`] adds. The second is the one that BIDS uses.
    pub const RESPONSE_CORRECT: &str = "response_correct";
    pub const RESPONSE_TIME: &str = "response_time";

    /// For a result that the protocol reached by its own rules, as in a game.
    pub fn outcome(self, chosen: Option<String>, seconds: f64) -> Self {
        let outcome = Some(Outcome { chosen, seconds });
        Self { outcome, ..self }
    }

    /// Whether the outcome is the trial's own class.
    pub fn is_won(&self) -> bool {
        (self.outcome.as_ref()).is_some_and(|outcome| outcome.chosen.as_ref() == Some(&self.class))
    }

    /// Like [`Trial::value`]. Without a value, the trial's cell in the exports stays empty.
    pub fn value_if(self, name: &str, value: Option<impl Into<Scalar>>) -> Self {
        match value {
            Some(value) => self.value(name, value),
            None => self,
        }
    }

    /// Adds the participant's response, whether it is the right one, and its time in seconds.
    pub fn response(self, response: Option<(&str, f64)>, right: &str) -> Self {
        let (given, seconds) = response.unzip();
        self.value_if("response", given)
            .value(Self::RESPONSE_CORRECT, given == Some(right))
            .value_if(Self::RESPONSE_TIME, seconds)
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        self.values.iter().find_map(|named| match named.value {
            Scalar::Number(number) if named.name == name => Some(number),
            _ => None,
        })
    }

    /// Whether the trial has this value, and it is true.
    pub fn flag(&self, name: &str) -> bool {
        self.number(name) == Some(1.0)
    }
}

/// True is 1, and false is 0.
impl From<bool> for Scalar {
    fn from(flag: bool) -> Self {
        Self::Number(f64::from(flag))
    }
}

impl From<usize> for Scalar {
    fn from(count: usize) -> Self {
        Self::Number(count as f64)
    }
}

impl From<String> for Scalar {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}
