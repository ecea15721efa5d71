//! Scores a self-paced decoder window by window (Lotte 2008, §5.4).

use inion_sdk::{Content, Description, Input, Output, Plugin, PortKind, Result, Row, Setup};

use inion_sdk::{self_paced::Roc, text::percent};

use super::timeline::{Judged, Settings, Timeline};

/// The rate of false acceptance at which decoders are compared.
const COMPARED_AT: f64 = 0.1;

pub struct Acceptance(Timeline);

impl Plugin for Acceptance {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Scores true and false acceptance, and the partial ROC area";
        Description::monitor("acceptance", about).inputs(&[PortKind::Decisions, PortKind::Events])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        Ok(Self(Timeline::new(settings, setup)))
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        if let Some(windows) = self.0.push(input) {
            score(&windows, output);
        }
        Ok(())
    }
}

fn score(windows: &[Judged], output: &mut Output) {
    let count = |holds: fn(&Judged) -> bool| windows.iter().filter(|w| holds(w)).count() as f64;
    let truly = count(|window| window.task.is_some() && window.chosen.is_some());
    let falsely = count(|window| window.task.is_none() && window.chosen.is_some());
    let rightly = count(|window| window.task.is_some_and(|task| task.class == window.chosen));
    let true_rate = truly / count(|window| window.task.is_some());
    let false_rate = falsely / count(|window| window.task.is_none());
    let mut rows = Vec::new();
    let mut add = |metric: &str, label: &str, share: f64| {
        output.metric(metric, share);
        rows.extend(
            share
                .is_finite()
                .then(|| Row::of(&[&label, &percent(share)])),
        );
    };
    add("true_acceptance", "true acceptance", true_rate);
    add("false_acceptance", "false acceptance", false_rate);
    add("precision", "precision", truly / (truly + falsely));
    add(
        "accepted_accuracy",
        "accuracy when accepted",
        rightly / truly,
    );

    // A window that could not be judged is rejected at every threshold.
    let scored = |window: &Judged| (window.score.unwrap_or(f64::MIN), window.task.is_some());
    let roc = Roc::new(&windows.iter().map(scored).collect::<Vec<_>>());
    if roc.has_both_sides() && windows.iter().any(|window| window.score.is_some()) {
        let (_, rate) = roc.rates(roc.threshold_for_false_rate(COMPARED_AT));
        add(
            "true_acceptance_at_10",
            "true acceptance at 10% false",
            rate,
        );
        let (label, area) = ("ROC area to 20% (chance 0.02)", roc.partial_area());
        rows.push(Row::of(&[&label, &format!("{area:.3}")]));
        output.metric("partial_roc_area", area);
        output.panel("ROC of this run", roc.plot((false_rate, true_rate)));
    }
    let columns = ["windows of this run", ""];
    output.panel("Acceptance", Content::table(&columns, rows, None));
}
