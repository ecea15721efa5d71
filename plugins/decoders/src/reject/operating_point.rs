//! Where on its ROC the decoder works, and how the operator moves that.

use inion_sdk::{Action, ArgumentKind, Result};
use serde::{Deserialize, Serialize};

use super::settings::Held;
use inion_sdk::{self_paced::Roc, text::percent};

/// The rates that the keys step through, in percent. They are finer where false acceptance is usable.
const STOPS: [u8; 19] = [
    0, 1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90, 95, 100,
];

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct OperatingPoint {
    pub held: Held,
    pub rate: f64,
}

impl OperatingPoint {
    pub fn actions() -> [Action; 4] {
        let setter = |held: Held, help| {
            Action::new(held.word(), help).argument("rate", ArgumentKind::Number)
        };
        [
            Action::new("stricter", "Accept fewer windows").key('['),
            Action::new("looser", "Accept more windows").key(']'),
            setter(
                Held::FalseAcceptance,
                "Accept this share of rest, from 0 to 1",
            ),
            setter(
                Held::TrueAcceptance,
                "Accept this share of control, from 0 to 1",
            ),
        ]
    }

    /// The arguments with which `stricter` and `looser` lead here from any other point.
    pub fn arguments(self) -> Vec<String> {
        vec![self.held.word().into(), self.rate.to_string()]
    }

    pub fn moved(self, action: &str, arguments: &[String]) -> Result<Self> {
        let mut stops = STOPS.iter().map(|&stop| f64::from(stop) / 100.0);
        let rate = match (action, Held::from_word(action), arguments) {
            ("stricter" | "looser", _, [held, _]) => return self.moved(held, &arguments[1..]),
            ("stricter", ..) => stops.rfind(|&stop| stop < self.rate).unwrap_or(0.0),
            ("looser", ..) => stops.find(|&stop| stop > self.rate).unwrap_or(1.0),
            (_, Some(held), [text]) => {
                let rate = text.parse().ok().filter(|rate| (0.0..=1.0).contains(rate));
                let rate =
                    rate.ok_or_else(|| format!("the rate must be from 0 to 1, not {text}"))?;
                return Ok(Self { held, rate });
            }
            _ => return Err(format!("{action} does not take these arguments")),
        };
        Ok(Self { rate, ..self })
    }

    pub fn threshold(self, roc: &Roc) -> f64 {
        match self.held {
            Held::FalseAcceptance => roc.threshold_for_false_rate(self.rate),
            Held::TrueAcceptance => roc.threshold_for_true_rate(self.rate),
        }
    }

    /// What to expect, going by the calibration.
    pub fn summary(self, roc: Option<&Roc>) -> String {
        match roc.filter(|roc| roc.has_both_sides()) {
            Some(roc) => {
                let (rest, control) = roc.rates(self.threshold(roc));
                format!(
                    "set to accept {} of control, {} of rest",
                    percent(control),
                    percent(rest)
                )
            }
            None => format!("set to {} {}", percent(self.rate), self.held.word()),
        }
    }
}
