//! Scores a self-paced decoder window by window (Lotte 2008, §5.4).

use inion_sdk::{Content, Description, Input, Output, Plugin, PortKind, Result, Role, Row, Setup};

use inion_sdk::{self_paced::Roc, text::percent};

use super::timeline::{Judged, Settings, Timeline};

/// The rate of false acceptance at which decoders are compared.
const COMPARED_AT: f64 = 0.1;

pub struct Acceptance {
    timeline: Timeline,
}

impl Plugin for Acceptance {
    type Params = Settings;

    fn describe() -> Description {
        Description::new(
            Role::Monitor,
            "acceptance",
            "Scores true and false acceptance, and the partial ROC area",
        )
        .inputs(&[PortKind::Decisions, PortKind::Events])
        .outputs(&[PortKind::Panel])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        Ok(Self {
            timeline: Timeline::new(settings, setup),
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        if let Some(windows) = self.timeline.push(input) {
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
    let mut figures = vec![
        ("true_acceptance", "true acceptance", true_rate),
        ("false_acceptance", "false acceptance", false_rate),
        ("precision", "precision", truly / (truly + falsely)),
        (
            "accepted_accuracy",
            "accuracy when accepted",
            rightly / truly,
        ),
    ];

    // A window that could not be judged is rejected at every threshold.
    let scored = |window: &Judged| (window.score.unwrap_or(f64::MIN), window.task.is_some());
    let roc = Roc::new(&windows.iter().map(scored).collect::<Vec<_>>());
    let mut area = None;
    if roc.has_both_sides() && windows.iter().any(|window| window.score.is_some()) {
        let (_, rate) = roc.rates(roc.threshold_for_false_rate(COMPARED_AT));
        figures.push((
            "true_acceptance_at_10",
            "true acceptance at 10% false",
            rate,
        ));
        area = Some(roc.partial_area());
        output.panel("ROC of this run", roc.plot((false_rate, true_rate)));
    }

    let mut rows = Vec::new();
    for (metric, label, share) in figures.into_iter().filter(|figure| figure.2.is_finite()) {
        output.metric(metric, share);
        rows.push(Row::new(vec![label.into(), percent(share)]));
    }
    if let Some(area) = area {
        output.metric("partial_roc_area", area);
        let label = "ROC area to 20% (chance 0.02)";
        rows.push(Row::new(vec![label.into(), format!("{area:.3}")]));
    }
    output.panel(
        "Acceptance",
        Content::table(&["windows of this run", ""], rows, None),
    );
}
