//! Scores the commands that come out of a dwell stage.

use inion_math::stats::median;
use inion_sdk::{Content, Description, Input, Output, Plugin, PortKind, Result, Row, Setup};

use super::timeline::{Judged, Settings, Timeline};

pub struct CommandRate {
    timeline: Timeline,
    rate_hz: f64,
}

impl Plugin for CommandRate {
    type Params = Settings;

    fn describe() -> Description {
        let about = "Scores false commands per minute, and tasks detected";
        Description::monitor("command-rate", about).inputs(&[PortKind::Decisions, PortKind::Events])
    }

    fn new(settings: Settings, setup: &Setup) -> Result<Self> {
        Ok(Self {
            timeline: Timeline::new(settings, setup),
            rate_hz: setup.rate_hz,
        })
    }

    fn process(&mut self, input: &Input, output: &mut Output) -> Result {
        if let Some(windows) = self.timeline.push(input) {
            self.score(&windows, output);
        }
        Ok(())
    }
}

impl CommandRate {
    fn score(&self, windows: &[Judged], output: &mut Output) {
        let (mut rest_s, mut n_false, mut n_wrong, mut n_tasks) = (0.0, 0, 0, 0);
        let mut latencies_s = Vec::new();
        for stretch in windows.chunk_by(|a, b| a.task == b.task) {
            let commands = stretch.iter().filter(|window| window.chosen.is_some());
            let Some(task) = stretch[0].task else {
                rest_s += stretch.iter().map(|window| window.seconds).sum::<f64>();
                n_false += commands.count();
                continue;
            };
            let (right, wrong): (Vec<_>, Vec<_>) = commands.partition(|w| w.chosen == task.class);
            let latency_s = |window: &&Judged| (window.end - task.span.start) as f64 / self.rate_hz;
            latencies_s.extend(right.first().map(latency_s));
            n_wrong += wrong.len();
            n_tasks += 1;
        }

        let n_detected = latencies_s.len();
        let per_minute = 60.0 * n_false as f64 / rest_s;
        output.metric("false_commands_per_minute", per_minute);
        output.metric("wrong_commands", n_wrong as f64);
        output.metric("tasks_detected", n_detected as f64 / f64::from(n_tasks));
        let mut rows = Vec::new();
        let mut add = |label: &str, value: String| rows.push(Row::of(&[&label, &value]));
        add("tasks detected", format!("{n_detected} of {n_tasks}"));
        add("wrong commands in tasks", n_wrong.to_string());
        add(
            "false commands at rest",
            format!("{n_false} in {rest_s:.0} s"),
        );
        if per_minute.is_finite() {
            add("false commands per minute", format!("{per_minute:.1}"));
        }
        if n_detected > 0 {
            let latency_s = median(&latencies_s);
            output.metric("command_latency_s", latency_s);
            add("median time from the cue", format!("{latency_s:.1} s"));
        }
        let columns = ["commands of this run", ""];
        output.panel("Commands", Content::table(&columns, rows, None));
    }
}
