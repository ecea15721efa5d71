//! The protocol: where it stands, what the participant sees, and what the decoder makes of it.

use inion_api::{
    plugin::Decision,
    status::{FlickerState, ProtocolState, RunState, Screen, Status},
};
use ratatui::{
    layout::Rect,
    style::{Color, Stylize},
    text::{Line, Span},
};

use super::{chrome::badge, panels};
use crate::{
    look::{ACCENT, BAD, FAINT, GOOD, WARNING, series_colour},
    paint::{
        Pen, bar, cells, format, padded, picture, split_bottom, split_right, split_top, wrap,
        wrapped,
    },
    state::App,
};

pub fn view(pen: &mut Pen, area: Rect, app: &App) {
    let status = app.status();
    // Outside any box, so that a mouse selects the address and nothing else.
    let address = status.screen.as_ref().map_or("", |screen| &screen.address);
    let address = if address.is_empty() {
        Vec::new()
    } else {
        wrap(&format!(" Page: {address}"), area.width)
    };
    let (area, footer) = split_bottom(area, cells(address.len()));
    pen.lines(footer, address.into_iter().map(Line::from));

    let (left, right) = split_right(area, (area.width * 2 / 5).min(56));
    let inside = pen.boxed(left, "Participant sees", flicker_note(app));
    scene(pen, inside, app);

    let width = right.width.saturating_sub(4);
    let lines = standing(app, width);
    let (above, rest) = split_top(right, cells(lines.len() + 2).max(10));
    let inside = pen.boxed(above, "Protocol", state(status));
    pen.lines(padded(inside), lines);

    pen.wants.panels = true;
    let mut lines = decision(app, width);
    lines.insert(0, verdict(app));
    let (middle, below) = split_top(rest, cells(lines.len() + 2));
    let room_for_panels = below.height >= 6 && !app.frame.panels.is_empty();
    let inside = pen.boxed(if room_for_panels { middle } else { rest }, "Decision", "");
    pen.lines(padded(inside), lines);
    if room_for_panels {
        panels::some(pen, below, app, |_| true);
    }
}

/// For the overview.
pub fn summary(pen: &mut Pen, area: Rect, app: &App) {
    let status = app.status();
    let mut note = cue(status);
    note.extend(state(status).spans);
    let inside = pen.boxed(
        area,
        "Protocol",
        if note.width() + 15 <= area.width.into() {
            note
        } else {
            state(status)
        },
    );
    let width = padded(inside).width;
    let mut lines = decision(app, width);
    if cells(lines.len()) * 3 > inside.height {
        lines = vec![verdict(app)];
    }
    let (rest, weights) = split_bottom(inside, cells(lines.len()));
    pen.lines(padded(weights), lines);

    let (heading, stage) = split_top(rest, 1);

    let account = status
        .stages
        .iter()
        .find(|stage| app.leads_protocol(stage) && !stage.detail.is_empty());
    pen.line(
        padded(heading),
        0,
        match (status.protocol.holds.first(), account) {
            (Some(hold), _) => format!("held: {hold}").fg(BAD),
            // The end, with the trial's number, matters more than the run's name.
            (None, Some(stage)) => format::tail(&stage.detail, width.into()).into(),
            (None, None) => status.protocol.run.as_deref().unwrap_or_default().into(),
        },
    );

    scene(pen, stage, app);
}

fn scene(pen: &mut Pen, area: Rect, app: &App) {
    pen.wants.scene = true;
    match &app.frame.scene {
        Some(scene) => picture::draw(pen, area, &scene.shapes),
        None if app.status().protocol.state == ProtocolState::None => {
            pen.placeholder(area, "This profile has no protocol.");
        }
        None => pen.placeholder(area, "Nothing is shown to the participant."),
    }
}

/// The console itself never flickers, so it says what does.
fn flicker_note(app: &App) -> String {
    let shapes = app.frame.scene.iter().flat_map(|scene| &scene.shapes);
    let mut rates: Vec<f32> = shapes
        .filter(|shape| !shape.operator_only)
        .filter_map(|shape| shape.flicker_hz.filter(|hz| *hz > 0.0))
        .collect();
    rates.sort_by(f32::total_cmp);
    rates.dedup();
    let rates: Vec<String> = rates
        .into_iter()
        .map(|rate| format::number(rate.into()))
        .collect();
    match rates.is_empty() {
        true => String::new(),
        false => format!("flicker at {} Hz", rates.join(", ")),
    }
}

fn state(status: &Status) -> Line<'static> {
    match status.protocol.state {
        ProtocolState::None => "".into(),
        ProtocolState::Waiting => badge("WAITING", WARNING),
        ProtocolState::Running => badge("RUNNING", GOOD),
        ProtocolState::Paused => badge("PAUSED", WARNING),
        ProtocolState::Finished => badge("FINISHED", ACCENT),
    }
    .into()
}

fn class_colour(status: &Status, class: &str) -> Color {
    let index = status.classes.iter().position(|known| known == class);
    index.map_or(Color::Reset, series_colour)
}

fn cue(status: &Status) -> Line<'static> {
    status
        .protocol
        .cue
        .as_ref()
        .map_or_else(Line::default, |cue| {
            vec![
                "cue ".fg(FAINT),
                format!("{cue} ").fg(class_colour(status, cue)).bold(),
            ]
            .into()
        })
}

fn standing(app: &App, width: u16) -> Vec<Line<'static>> {
    let status = app.status();
    let protocol = &status.protocol;
    let mut lines = Vec::new();
    let mut field = |name: &str, value: Span| {
        for (index, part) in wrap(&value.content, width.saturating_sub(8))
            .into_iter()
            .enumerate()
        {
            let name = if index == 0 { name } else { "" };
            lines.push(Line::from(vec![
                format!("{name:8}").fg(FAINT),
                Span::styled(part, value.style),
            ]));
        }
    };
    let name = protocol.run.as_deref().unwrap_or(format::NONE);
    field(
        if protocol.state == ProtocolState::Waiting {
            "next"
        } else {
            "run"
        },
        name.bold(),
    );
    if let Some(run) = status.runs.last().filter(|run| run.state == RunState::Open) {
        field(
            "trials",
            format!("{} done in {}", protocol.trials, format::clock(run.seconds)).into(),
        );
        if run.void_trials > 0 {
            field(
                "void",
                format!("{}, not scored", run.void_trials).fg(WARNING),
            );
        }
        let cue = protocol.cue.as_deref().unwrap_or(format::NONE);
        field("cue", cue.fg(class_colour(status, cue)).bold());
        if let Some(correct) = run.correct {
            field(
                "right",
                format!(
                    "{correct} of {}, {}",
                    run.trials,
                    format::percent(run.accuracy)
                )
                .into(),
            );
        }
    }
    if let Some(screen) = &status.screen {
        field("page", page(screen));
        if let Some(delay) = &screen.photodiode {
            let colour = if delay.missed > 0 { WARNING } else { GOOD };
            field("diode", delay.to_string().fg(colour));
        }
    }
    if let Some(scene) = &app.frame.scene {
        let share =
            |name: &str, share: f32| format!("{name} {}", format::percent(Some(share.into())));
        let sounds = scene.sounds.iter().map(|one| share(&one.name, one.volume));
        let levels = scene.levels.iter().map(|one| share(&one.name, one.value));
        for (name, parts) in [
            ("sound", Vec::from_iter(sounds)),
            ("level", levels.collect()),
        ] {
            field(name, parts.join(", ").into());
        }
    }
    match status.flicker {
        FlickerState::Unused => {}
        FlickerState::Withheld => field("flicker", "withheld; F allows it".fg(WARNING)),
        FlickerState::Allowed => field("flicker", "allowed; ! stops it".fg(WARNING)),
    }
    for stage in status
        .stages
        .iter()
        .filter(|stage| app.leads_protocol(stage))
    {
        lines.extend(wrapped(&stage.detail, width, FAINT));
    }
    for hold in &protocol.holds {
        lines.extend(wrapped(&format!("Held: {hold}"), width, BAD));
    }
    lines
}

fn page(screen: &Screen) -> Span<'static> {
    let rate = screen
        .refresh_hz
        .map_or("shown".into(), |rate_hz| format!("{rate_hz:.1} Hz"));
    match (screen.connected, screen.visible, screen.dropped_frames) {
        (false, ..) => "not open".fg(FAINT),
        (true, false, _) => "hidden".fg(WARNING),
        _ if screen.stimuli_loading > 0 => {
            format!("{} to load", screen.stimuli_loading).fg(WARNING)
        }
        _ if screen.muted => format!("{rate}, muted").fg(WARNING),
        (true, true, 0) => rate.fg(GOOD),
        (true, true, dropped) => format!(
            "{rate}, {} dropped",
            format::counted(dropped as usize, "frame")
        )
        .fg(WARNING),
    }
}

fn verdict(app: &App) -> Line<'static> {
    let status = app.status();
    let Some(decision) = &app.frame.decision else {
        return "no decision yet".fg(FAINT).into();
    };
    let word = match decision
        .class
        .and_then(|class| status.classes.get(class as usize))
    {
        Some(class) => class.clone().fg(class_colour(status, class)).bold(),
        None if decision.weights.is_empty() && decision.index.is_none() => "not judged".fg(WARNING),
        None => "no class".into(),
    };
    vec!["decoded ".fg(FAINT), word].into()
}

/// A bar for each class, with a tick at the weight that a class must pass, and one for the index.
fn decision(app: &App, width: u16) -> Vec<Line<'static>> {
    let Some(Decision {
        weights,
        class,
        index,
        margin,
        ..
    }) = &app.frame.decision
    else {
        return Vec::new();
    };
    let classes = &app.status().classes;
    let name_width = classes
        .iter()
        .map(|name| name.chars().count())
        .fold(5, usize::max)
        .min(12);
    let bar_width = width.saturating_sub(cells(name_width + 8));
    let line = |name: &str, chosen: bool, bar: Vec<Span<'static>>, value: String| {
        let name = format!(
            "{name:name_width$.name_width$}{} ",
            if chosen { '▸' } else { ' ' }
        );
        let mut line = Line::from(if chosen { name.bold() } else { name.fg(FAINT) });
        line.extend(bar);
        line.push_span(format!("{value:>6}"));
        line
    };
    let threshold = margin.map(|margin| 1.0 / classes.len().max(1) as f64 + margin);
    let mut lines = Vec::new();
    // An unjudged window keeps the rows, so that nothing jumps.
    for (number, name) in classes
        .iter()
        .enumerate()
        .filter(|_| index.is_none() || !weights.is_empty())
    {
        let weight = weights.get(number).copied();
        let bar = bar(
            weight.unwrap_or(0.0),
            bar_width,
            series_colour(number),
            threshold.as_slice(),
        );
        lines.push(line(
            name,
            *class == Some(number as u32),
            bar,
            format::fixed(weight, 2),
        ));
    }
    if let Some(index) = index {
        let bar = bar((index + 1.0) / 2.0, bar_width, ACCENT, &[0.5]);
        lines.push(line("index", false, bar, format!("{index:+.2}")));
    }
    lines
}
