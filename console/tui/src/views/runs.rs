//! The runs' figures: a table, a chart against chance, and the selected run in full.

use inion_api::status::{Run, RunState};
use ratatui::{
    layout::Rect,
    style::Stylize,
    text::{Line, Span},
};

use crate::{
    look::{ACCENT, BAD, FAINT, GOOD, SPECIAL, WARNING, series_colour},
    paint::{
        Pen, bar, cells,
        chart::{Chart, Curve},
        format::{self, fixed, number, percent},
        padded, split_left, split_top,
        table::{Row, Table},
        wrapped,
    },
    state::App,
};

const EMPTY: &str = "No run yet.";

pub fn view(pen: &mut Pen, area: Rect, app: &App) {
    let status = app.status();
    let Some(selected) = status.runs.get(app.selected_run()) else {
        let inside = pen.boxed(area, "Runs", "");
        return pen.placeholder(inside, EMPTY);
    };
    let mut rows = Vec::new();
    let mut selected_row = None;
    for run in &status.runs {
        selected_row = selected_row.or((run.number == selected.number).then_some(rows.len()));
        rows.push(row(run, name(run)));
        rows.extend(
            run.shadow
                .iter()
                .map(|shadow| row(shadow, "  └ shadow".fg(SPECIAL))),
        );
    }
    let (above, below) = split_top(
        area,
        cells(rows.len() + 3).clamp(6, (area.height * 2 / 5).max(6)),
    );
    let inside = pen.boxed(above, "Runs", "* reaches the chance limit (p ≤ 0.05)");
    let columns = [
        "run", "plugin", ">trials", ">right ", ">limit", ">window", ">kappa", ">bit/min", ">AUC",
        ">time",
    ];
    Table::new(&columns, rows)
        .select(selected_row)
        .draw(pen, inside);

    let (left, right) = split_left(below, below.width / 2);
    let inside = pen.boxed(left, "Accuracy", "");
    chart(pen, inside, &status.runs);
    let note = if selected.training { "training" } else { "" };
    let inside = pen.boxed(
        right,
        &format!("Run {}: {}", selected.number, selected.name),
        note,
    );
    details(pen, inside, selected, &status.classes);
}

fn name(run: &Run) -> Span<'static> {
    let name = format!("{} {}", run.number, run.name);
    match run.state {
        RunState::Open => format!("{name}…").fg(ACCENT),
        RunState::Completed => name.into(),
        RunState::Aborted => format!("✕ {name}").fg(WARNING),
    }
}

fn beats_chance(run: &Run) -> bool {
    run.accuracy
        .zip(run.chance_limit)
        .is_some_and(|(accuracy, limit)| accuracy >= limit)
}

fn accuracy(run: &Run) -> Line<'static> {
    match beats_chance(run) {
        true => format!("{}*", percent(run.accuracy)).fg(GOOD).into(),
        false => format!("{} ", percent(run.accuracy)).into(),
    }
}

/// The trials that count, and after them the void ones, as in `18+2`.
fn trials(run: &Run) -> Line<'static> {
    let void = (run.void_trials > 0).then(|| format!("+{}", run.void_trials).fg(WARNING));
    [run.trials.to_string().into()]
        .into_iter()
        .chain(void)
        .collect::<Vec<Span>>()
        .into()
}

fn row(run: &Run, name: Span<'static>) -> Row<'static> {
    vec![
        name.into(),
        run.plugins.join("+").fg(ACCENT).into(),
        trials(run),
        accuracy(run),
        percent(run.chance_limit).fg(FAINT).into(),
        percent(run.window_accuracy).into(),
        fixed(run.kappa, 2).into(),
        fixed(run.itr_bits_per_minute, 1).into(),
        fixed(run.auc, 2).into(),
        format::clock(run.seconds).fg(FAINT).into(),
    ]
}

fn chart(pen: &mut Pen, area: Rect, runs: &[Run]) {
    let curve = |name, colour, mark: Option<char>, share: fn(&Run) -> Option<f64>| {
        let points = runs
            .iter()
            .filter_map(|run| Some((run.number as f64, 100.0 * share(run)?)));
        Curve {
            mark,
            ..Curve::new(name, colour, points)
        }
    };
    // Each run has its own limit, drawn as a step across it.
    let steps = runs
        .iter()
        .filter_map(|run| Some((run.number as f64, 100.0 * run.chance_limit?)));
    let limit = Curve::new(
        "limit",
        BAD,
        steps.flat_map(|(x, y)| [(x - 0.5, y), (x + 0.5, y)]),
    );
    let chart = Chart {
        x_label: "run",
        y_label: "%",
        curves: vec![
            curve("trial", GOOD, Some('●'), |run| run.accuracy),
            curve("shadow", SPECIAL, Some('s'), |run| {
                run.shadow.as_ref()?.accuracy
            }),
            curve("window", ACCENT, Some('○'), |run| run.window_accuracy),
            Curve {
                dashed: true,
                ..limit
            },
        ],
        x_range: Some((0.5, runs.len() as f64 + 0.5)),
        y_range: Some((0.0, 100.0)),
    };
    chart.draw(pen, area);
}

fn details(pen: &mut Pen, area: Rect, run: &Run, classes: &[String]) {
    let mut rest = area;
    if run.correct.is_some() && !run.confusion.is_empty() {
        let (matrix, below) = split_top(area, cells(run.confusion.len() + 2));
        confusion(pen, matrix, run, classes);
        rest = below;
    }
    if let Some(shadow) = &run.shadow
        && let Some((live, other)) = run.accuracy.zip(shadow.accuracy)
    {
        let text = format!(
            "Shadow {}: {:+.1} points on {}. P promotes it.",
            shadow.plugins.join("+"),
            100.0 * (other - live),
            format::counted(shadow.trials, "trial"),
        );
        let lines = wrapped(&text, padded(rest).width, SPECIAL);
        let (place, below) = split_top(rest, cells(lines.len()));
        pen.lines(padded(place), lines);
        rest = below;
    }

    let mut figures: Vec<(String, String)> = Vec::new();
    let faults = [
        ("void trials", run.void_trials as u64),
        ("trials with gaps", run.trials_with_gaps as u64),
        ("dropped frames", run.dropped_frames),
    ];
    let faults = faults.into_iter().filter(|(_, count)| *count > 0);
    figures.extend(faults.map(|(name, count)| (format!("! {name}"), count.to_string())));
    figures.extend(
        run.metrics
            .iter()
            .map(|(name, value)| (name.replace('_', " "), number(*value))),
    );
    let own = [
        ("mean index", run.mean_index),
        ("balanced accuracy", run.balanced_accuracy),
        ("AUC", run.auc),
        ("kappa", run.kappa),
        ("bits per minute", run.itr_bits_per_minute),
        ("decisions", Some(run.decisions as f64)),
    ];
    figures.extend(
        own.into_iter()
            .filter_map(|(name, value)| Some((name.into(), number(value?)))),
    );

    // In two columns when one would not hold them.
    let half = if figures.len() > usize::from(rest.height) {
        figures.len().div_ceil(2)
    } else {
        figures.len()
    };
    let rows = (0..half).map(|index| {
        let pairs = figures.iter().skip(index).step_by(half);
        pairs
            .flat_map(|(name, value)| [name.clone().fg(FAINT).into(), value.clone().into()])
            .collect()
    });
    Table::new(&["", ">", "", ">"], rows).draw(pen, rest);
}

fn confusion(pen: &mut Pen, area: Rect, run: &Run, classes: &[String]) {
    let room = (usize::from(area.width).saturating_sub(14) / (classes.len() + 1)).max(3) - 1;
    let mut columns = vec!["cue ↓ as →".to_owned()];
    columns.extend(
        classes
            .iter()
            .map(String::as_str)
            .chain(["none"])
            .map(|class| format!(">{class:.room$}")),
    );
    columns.extend([">".into(), String::new()]);
    let rows = run
        .confusion
        .iter()
        .zip(classes)
        .enumerate()
        .map(|(cued, (counts, class))| {
            let count = |(verdict, count): (usize, &usize)| match count.to_string() {
                text if *count == 0 => text.fg(FAINT).into(),
                text if verdict == cued => text.fg(GOOD).bold().into(),
                text => text.fg(WARNING).into(),
            };
            let mut row: Row = vec![class.as_str().into()];
            row.extend(counts.iter().enumerate().map(count));
            let total: usize = counts.iter().sum();
            if let Some(&right) = counts.get(cued).filter(|_| total > 0) {
                let share = right as f64 / total as f64;
                row.extend([
                    percent(Some(share)).into(),
                    bar(share, 14, series_colour(cued), &[]).into(),
                ]);
            }
            row
        });
    Table::new(&columns, rows).draw(pen, area);
}

/// For the overview: the latest runs, with a bar that has a tick at the chance limit.
pub fn summary(pen: &mut Pen, area: Rect, app: &App) {
    let runs = &app.status().runs;
    let inside = pen.boxed(area, "Runs", "");
    if runs.is_empty() {
        return pen.placeholder(inside, EMPTY);
    }
    let indexed = runs.iter().all(|run| run.accuracy.is_none())
        && runs.iter().any(|run| run.mean_index.is_some());
    let row = |run: &Run, name: Span<'static>| -> Row {
        let colour = if beats_chance(run) { GOOD } else { FAINT };
        let bar = run.accuracy.map(|share| {
            bar(
                share,
                (inside.width / 4).min(inside.width.saturating_sub(29)),
                colour,
                run.chance_limit.as_slice(),
            )
        });
        let figure = if indexed {
            fixed(run.mean_index, 2).into()
        } else {
            accuracy(run)
        };
        vec![
            name.into(),
            trials(run),
            figure,
            bar.unwrap_or_default().into(),
        ]
    };
    let rows = runs.iter().flat_map(|run| {
        let shadow = run
            .shadow
            .iter()
            .map(|shadow| row(shadow, "  └ shadow".fg(SPECIAL)));
        [row(run, name(run))].into_iter().chain(shadow)
    });
    let columns = ["run", ">n", if indexed { ">index" } else { ">right " }, ""];
    Table::new(&columns, rows)
        .scroll(Some(usize::MAX))
        .draw(pen, inside);
}
