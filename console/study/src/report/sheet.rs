//! All runs as one table for a statistics program.

use std::collections::BTreeSet;

use anyhow::Result;
use inion_api::text::printable;
use serde_json::Value;

use super::Report;

const OF_SESSION: [&str; 5] = ["subject", "visit", "profile", "started", "simulated"];
const OF_RUN: [&str; 16] = [
    "number",
    "name",
    "training",
    "state",
    "seconds",
    "trials",
    "correct",
    "accuracy",
    "chance_limit",
    "balanced_accuracy",
    "window_accuracy",
    "kappa",
    "itr_bits_per_minute",
    "auc",
    "mean_index",
    "void_trials",
];

/// Text that a spreadsheet would take for a formula gets an apostrophe.
fn inert(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) {
        "'"
    } else {
        ""
    };
    format!("{guard}{}", printable(text))
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => inert(text),
        other => other.to_string(),
    }
}

impl Report<'_> {
    /// A row per run, with a column for each figure that any run has.
    pub fn csv(&self) -> Result<Vec<u8>> {
        let runs = self.sessions.iter().flat_map(|session| &session.runs);
        let metrics: BTreeSet<&str> = runs
            .flat_map(|run| run.metrics.keys().map(String::as_str))
            .collect();
        let mut sheet = csv::Writer::from_writer(Vec::new());
        let own = [&OF_SESSION[..], &OF_RUN].concat();
        let of_metrics = metrics.iter().map(|name| match own.contains(name) {
            true => format!("metric_{name}"),
            false => inert(name),
        });
        sheet.write_record(own.iter().map(|name| name.to_string()).chain(of_metrics))?;
        for session in self.sessions {
            let about = serde_json::to_value(session)?;
            for run in about["runs"].as_array().into_iter().flatten() {
                let values = (OF_SESSION.iter().map(|name| &about[name]))
                    .chain(OF_RUN.iter().map(|name| &run[name]))
                    .chain(metrics.iter().map(|name| &run["metrics"][name]));
                sheet.write_record(values.map(cell))?;
            }
        }
        Ok(sheet.into_inner()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_formula_stays_text_and_a_negative_number_stays_a_number() {
        assert_eq!(
            [cell(&"=1+1".into()), cell(&(-0.5).into())],
            ["'=1+1", "-0.5"]
        );
    }
}
