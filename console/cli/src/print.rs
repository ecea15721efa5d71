//! Standard output for people and for programs, and progress on standard error.

use std::{io::Write, time::Duration};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use inion_api::{
    status::{Run, RunState, Status},
    text::{align, printable},
};
use serde::Serialize;

/// Prints lines of harmless text. A closed pipe, as after `| head`, is no error.
pub fn text(text: &str) {
    let mut out = std::io::stdout().lock();
    let _ = text
        .lines()
        .try_for_each(|line| writeln!(out, "{}", printable(line)));
}

pub fn json(value: &impl Serialize) -> Result<()> {
    let _ = writeln!(
        std::io::stdout(),
        "{}",
        serde_json::to_string_pretty(value)?
    );
    Ok(())
}

pub fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) {
    let header = header.iter().map(|title| title.to_string()).collect();
    text(&align(std::iter::once(header).chain(rows).collect()).join("\n"));
}

pub fn warn(text: &str) {
    let _ = writeln!(std::io::stderr(), "warning: {}", printable(text));
}

/// A bar that shows only in a terminal, and only on work that takes a while.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {wide_msg}");
        Self(
            ProgressBar::new(1000)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())),
        )
    }

    pub fn show(&self, what: &str, share: f64) {
        if self.0.elapsed() > Duration::from_millis(500) {
            self.0.set_message(printable(what));
            self.0.set_position((1000.0 * share) as u64);
        }
    }

    pub fn warn(&self, text: &str) {
        self.0.suspend(|| warn(text));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

pub fn status(status: &Status) {
    let simulated = if status.simulated {
        " (SIMULATED: its accuracy is no evidence for a method)"
    } else {
        ""
    };
    let recording = if status.recording {
        "recording"
    } else {
        "not recording"
    };
    let seconds = status.samples as f64 / status.rate_hz;
    text(&format!(
        "{}: {} on {}{simulated}",
        status.name, status.profile, status.source
    ));
    text(&format!(
        "{recording}, {seconds:.1} s, {} samples, {} lost",
        status.samples, status.lost_samples
    ));
    let protocol = &status.protocol;
    text(&format!(
        "protocol: {} {}",
        word(&protocol.state),
        protocol.run.as_deref().unwrap_or_default()
    ));
    text(&format!("folder: {}", status.directory.display()));
    if let Some(mirror) = &status.mirror {
        text(&format!("mirror: {}", mirror.display()));
    }
    if let Some(screen) = status
        .screen
        .as_ref()
        .filter(|screen| status.recording && !screen.address.is_empty())
    {
        text(&format!("participant's page: {}", screen.address));
    }
    status
        .alarms
        .iter()
        .chain(&protocol.holds)
        .for_each(|alarm| text(&format!("ALARM: {alarm}")));
    let doubtful = status
        .channels
        .iter()
        .filter(|channel| channel.quality > inion_api::status::Quality::Good);
    for channel in doubtful {
        text(&format!(
            "{}: {}, {}",
            channel.name,
            channel.quality.word(),
            channel.reason
        ));
    }
    if !status.stages.is_empty() {
        text(" ");
        let rows = status.stages.iter().map(|stage| {
            vec![
                stage.id.clone(),
                stage.plugin.clone(),
                word(&stage.state),
                format!("{:.0} µs", stage.cost_us),
                stage.detail.clone(),
            ]
        });
        table(&["stage", "plugin", "state", "step", ""], rows);
    }
    if !status.runs.is_empty() {
        text(" ");
        runs(&status.runs);
    }
}

/// A table without the columns that are empty in every row, and then the plugins' own figures.
pub fn runs(runs: &[Run]) {
    let percent = |share: Option<f64>| share.map(|share| format!("{:.1}%", 100.0 * share));
    let number = |value: Option<f64>, digits: usize| value.map(|value| format!("{value:.digits$}"));
    let cells = |name: String, run: &Run| {
        [
            ("run", Some(name)),
            (
                "plugin",
                Some(run.plugins.join("+")).filter(|plugins| !plugins.is_empty()),
            ),
            ("trials", Some(run.trials.to_string())),
            (
                "void",
                (run.void_trials > 0).then(|| run.void_trials.to_string()),
            ),
            ("accuracy", percent(run.accuracy)),
            ("chance limit", percent(run.chance_limit)),
            (
                "balanced",
                percent(
                    run.balanced_accuracy
                        .filter(|_| run.itr_bits_per_minute.is_none()),
                ),
            ),
            ("windows", percent(run.window_accuracy)),
            ("kappa", number(run.kappa, 2)),
            ("AUC", number(run.auc, 3)),
            ("bit/min", number(run.itr_bits_per_minute, 1)),
            ("index", number(run.mean_index, 2)),
        ]
    };
    let mut rows = Vec::new();
    for run in runs {
        let state = if run.state == RunState::Completed {
            String::new()
        } else {
            format!(" ({})", word(&run.state))
        };
        rows.push(cells(format!("{} {}{state}", run.number, run.name), run));
        rows.extend(
            run.shadow
                .iter()
                .filter(|shadow| shadow.decisions > 0)
                .map(|shadow| cells("  beside it".into(), shadow)),
        );
    }
    let Some(first) = rows.first() else { return };
    let filled: Vec<usize> = (0..first.len())
        .filter(|&column| rows.iter().any(|row| row[column].1.is_some()))
        .collect();
    table(
        &filled
            .iter()
            .map(|&column| first[column].0)
            .collect::<Vec<_>>(),
        rows.iter().map(|row| {
            filled
                .iter()
                .map(|&column| row[column].1.clone().unwrap_or("-".into()))
                .collect()
        }),
    );
    let (few, many): (Vec<&Run>, _) = runs.iter().partition(|run| run.metrics.len() <= 10);
    for run in few.iter().filter(|run| !run.metrics.is_empty()) {
        let metrics: Vec<String> = run
            .metrics
            .iter()
            .map(|(name, value)| format!("{name} {}", (value * 1e3).round() / 1e3))
            .collect();
        text(&format!("run {}: {}", run.number, metrics.join(", ")));
    }
    if !many.is_empty() {
        text("The plugins have more figures: see --json, or `inion report`.");
    }
}

/// An enum's name as JSON has it.
pub fn word(value: &impl Serialize) -> String {
    serde_json::to_value(value)
        .ok()
        .and_then(|value| value.as_str().map(String::from))
        .unwrap_or_default()
}
