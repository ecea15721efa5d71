//! Nothing that a plugin returns is used before it has passed here.

use anyhow::{Result, ensure};
use inion_api::{
    plugin::{
        Content, Decision, Description, EventKind, Figure, Output, Point, PortKind, Request, Role,
        Scalar, Scene, Shape, Span, Trial,
    },
    text::printable,
};

use super::interface::Interface;

const MAX_EVENTS: usize = 1024;
const MAX_LOG_LINES: usize = 32;
const MAX_SHAPES: usize = 8192;
/// Of sounds and of levels in a scene, and of named values on a trial.
const MAX_NAMED: usize = 64;
const MAX_TEXT_BYTES: usize = 4096;
const MAX_PARAGRAPH_BYTES: usize = 4 * MAX_TEXT_BYTES;
/// No session is this long, and sums of such indices cannot overflow.
const MAX_INDEX: u64 = 1 << 48;

/// What a stage owes for one step.
pub struct Expected<'a> {
    pub description: &'a Description,
    pub span: Span,
    pub n_channels: usize,
    pub n_features: usize,
    pub n_classes: usize,
}

pub fn screen_description(
    mut description: Description,
    interface: Interface,
) -> Result<Description> {
    let ports = description.inputs.iter().map(|port| &port.name);
    let parameters = description
        .parameters
        .iter()
        .map(|parameter| &parameter.name);
    let actions = description.actions.iter().map(|action| &action.name);
    for name in ports
        .chain(parameters)
        .chain(actions)
        .chain([&description.name])
    {
        let allowed = |letter: char| letter.is_ascii_alphanumeric() || "-_".contains(letter);
        ensure!(
            (1..=64).contains(&name.len()) && name.chars().all(allowed),
            "it uses the name {name:?}; names are up to 64 letters, digits, `-` and `_`"
        );
    }
    let name = &description.name;
    let data = [PortKind::Signal, PortKind::Features, PortKind::Decisions];
    let labelled = description.takes(PortKind::Events) || description.puts_out(PortKind::Events);
    ensure!(
        !(labelled && data.iter().any(|kind| description.puts_out(*kind))),
        "{name} handles events, which carry test labels, so it may not put out signal, features or decisions"
    );
    for kind in [PortKind::Features, PortKind::Decisions, PortKind::Events] {
        let count = description
            .inputs
            .iter()
            .filter(|port| port.kind == kind)
            .count();
        ensure!(
            count <= 1 || (kind == PortKind::Decisions && interface != Interface::V1),
            "{name} has {count} {kind} inputs, and one is the most"
        );
    }
    ensure!(
        !description.takes(PortKind::Scene) && !description.takes(PortKind::Panel),
        "{name} has a scene or a panel as an input"
    );
    screen_role(&description)?;
    let helps = description
        .parameters
        .iter_mut()
        .map(|parameter| &mut parameter.help);
    let action_helps = description
        .actions
        .iter_mut()
        .map(|action| &mut action.help);
    tame(
        helps
            .chain(action_helps)
            .chain([&mut description.about, &mut description.version]),
    )?;
    tame(
        description
            .parameters
            .iter_mut()
            .flat_map(|parameter| &mut parameter.choices),
    )?;
    Ok(description)
}

/// Refuses ports that contradict the role.
fn screen_role(description: &Description) -> Result<()> {
    use PortKind::*;
    let puts_out = |kind| description.puts_out(kind);
    let (is_met, rule) = match description.role {
        Role::Protocol => (puts_out(Events), "put out events"),
        Role::Decoder => (puts_out(Decisions), "put out decisions"),
        Role::Postprocessor => (
            puts_out(Decisions) && description.takes(Decisions),
            "take and put out decisions",
        ),
        Role::Filter => (
            (puts_out(Signal) || puts_out(Features)) && !puts_out(Decisions),
            "put out signal or features, and no decisions",
        ),
        Role::Monitor => (
            ![Signal, Decisions, Events].into_iter().any(puts_out),
            "put out no signal, decisions or events",
        ),
    };
    let (name, role) = (&description.name, description.role);
    ensure!(is_met, "{name} is a {role}, so it must {rule}");
    Ok(())
}

/// Refuses wrong shapes, numbers that are not finite, floods and control characters.
pub fn screen(output: &mut Output, expected: &Expected) -> Result<()> {
    for (kind, used) in [
        (PortKind::Features, !output.features.is_empty()),
        (PortKind::Decisions, !output.decisions.is_empty()),
        (PortKind::Events, !output.events.is_empty()),
        (PortKind::Scene, output.scene.is_some()),
        (PortKind::Panel, !output.panels.is_empty()),
    ] {
        ensure!(
            !used || expected.description.puts_out(kind),
            "it put out {kind} without having that output"
        );
    }
    let n_values = expected.span.len() * expected.n_channels;
    ensure!(
        output.signal.len() == n_values,
        "its signal has the wrong shape: {} values where {n_values} were due",
        output.signal.len()
    );
    // Without an early exit, the compiler checks many values at once.
    ensure!(
        output
            .signal
            .iter()
            .fold(true, |all, value| all & value.is_finite()),
        "its signal holds NaN or infinity"
    );

    let n_messages =
        output.events.len() + output.metrics.len() + output.decisions.len() + output.features.len();
    let allowed = MAX_EVENTS + expected.span.len();
    ensure!(
        n_messages <= allowed,
        "it flooded the bus with {n_messages} messages in one step; the limit is {allowed}"
    );
    ensure!(
        output.log.len() <= MAX_LOG_LINES,
        "it flooded the log with {} lines in one step; the limit is {MAX_LOG_LINES}",
        output.log.len()
    );
    for features in &output.features {
        ensure!(
            features.values.len() == expected.n_features,
            "its features have the wrong shape: {} values for {} names",
            features.values.len(),
            expected.n_features
        );
        finite("features", features.values.iter().copied())?;
    }
    for decision in &output.decisions {
        screen_decision(decision, expected)?;
    }
    for event in &mut output.events {
        ensure!(
            event.at < MAX_INDEX,
            "it placed an event at sample {}",
            event.at
        );
        screen_event(&mut event.what)?;
    }
    finite("metrics", output.metrics.iter().map(|metric| metric.value))?;
    words(output.metrics.iter_mut().map(|metric| &mut metric.name))?;
    if let Some(scene) = &mut output.scene {
        screen_scene(scene)?;
    }
    for panel in &mut output.panels {
        words([&mut panel.title])?;
        screen_content(&mut panel.content)?;
    }
    if let Some(condition) = &mut output.condition {
        words(condition.alarm.iter_mut().chain([&mut condition.text]))?;
    }
    words(&mut output.log)
}

fn screen_decision(decision: &Decision, expected: &Expected) -> Result<()> {
    let n_classes = expected.n_classes;
    for weights in decision
        .votes
        .iter()
        .map(|vote| &vote.weights)
        .chain([&decision.weights])
    {
        ensure!(
            weights.is_empty() || weights.len() == n_classes,
            "its decision has the wrong shape: {} weights for {n_classes} classes",
            weights.len()
        );
        finite("decision", weights.iter().copied())?;
        ensure!(
            weights.iter().all(|weight| *weight >= 0.0),
            "its decision has a negative weight"
        );
    }
    finite(
        "decision",
        decision.index.into_iter().chain(decision.margin),
    )?;
    ensure!(
        decision
            .class
            .is_none_or(|class| (class as usize) < n_classes),
        "it chose a class that is not one of the {n_classes}"
    );
    ensure!(
        decision.span.start <= decision.span.end && decision.span.end <= expected.span.end,
        "its decision claims samples that have not yet arrived"
    );
    Ok(())
}

fn screen_event(what: &mut EventKind) -> Result<()> {
    let span = match what {
        EventKind::Example(example) => Some(example.span),
        EventKind::Probe(probe) => Some(probe.span),
        EventKind::Cue(cue) => Some(cue.span),
        EventKind::Trial(trial) => Some(trial.span),
        _ => None,
    };
    ensure!(
        span.is_none_or(|span| span.start <= span.end && span.end < MAX_INDEX),
        "it put out an impossible span"
    );
    match what {
        EventKind::RunStart(run) => words([&mut run.name]),
        EventKind::Example(example) => words([&mut example.class]),
        EventKind::Request(Request::Custom(custom)) => {
            words(custom.arguments.iter_mut().chain([&mut custom.name]))?;
            // Stored under a built-in request's name, it would be read back as that request.
            *what = EventKind::Request(custom.clone().into());
            Ok(())
        }
        EventKind::Marker(text) | EventKind::Waiting(text) | EventKind::Response(text) => {
            words([text])
        }
        EventKind::Cue(cue) => words(cue.key.iter_mut().chain([&mut cue.class])),
        EventKind::Trial(trial) => screen_trial(trial),
        EventKind::Answer(answer) => words([
            &mut answer.questionnaire,
            &mut answer.item,
            &mut answer.value,
        ]),
        EventKind::RunEnd(_)
        | EventKind::Probe(_)
        | EventKind::Fit
        | EventKind::Request(_)
        | EventKind::Finished
        | EventKind::Control(_) => Ok(()),
        EventKind::Gap(_)
        | EventKind::RecordingStart(_)
        | EventKind::RecordingEnd
        | EventKind::Void(_)
        | EventKind::Pointer(_)
        | EventKind::Shown(_) => {
            anyhow::bail!("it put out an event that only inion itself may send")
        }
    }
}

fn screen_trial(trial: &mut Trial) -> Result<()> {
    if let Some(outcome) = &mut trial.outcome {
        finite("outcome", [outcome.seconds])?;
        words(&mut outcome.chosen)?;
    }
    ensure!(
        trial.values.len() <= MAX_NAMED,
        "its trial has more than {MAX_NAMED} values"
    );
    for named in &mut trial.values {
        words([&mut named.name])?;
        match &mut named.value {
            Scalar::Number(number) => finite("trial's values", [*number])?,
            Scalar::Text(text) => words([text])?,
        }
    }
    words([&mut trial.class])
}

fn screen_scene(scene: &mut Scene) -> Result<()> {
    screen_shapes(&mut scene.shapes)?;
    let tones = scene.tones.iter();
    finite(
        "tones",
        tones.flat_map(|tone| [tone.frequency_hz, tone.seconds]),
    )?;
    ensure!(
        scene.sounds.len().max(scene.levels.len()) <= MAX_NAMED,
        "its scene has more than {MAX_NAMED} sounds or levels"
    );
    let sounds = (scene.sounds.iter_mut()).map(|sound| (&mut sound.name, &mut sound.volume));
    let levels = (scene.levels.iter_mut()).map(|level| (&mut level.name, &mut level.value));
    for (name, share) in sounds.chain(levels) {
        words([name])?;
        finite("sounds or levels", [*share])?;
        *share = share.clamp(0.0, 1.0);
    }
    Ok(())
}

fn screen_shapes(shapes: &mut [Shape]) -> Result<()> {
    ensure!(
        shapes.len() <= MAX_SHAPES,
        "it drew {} shapes; the limit is {MAX_SHAPES}",
        shapes.len()
    );
    let parts = |point: &Point| [point.x, point.y];
    for shape in shapes {
        finite("drawing", shape.flicker_hz)?;
        match &mut shape.figure {
            Figure::Circle(circle) => {
                finite("drawing", [circle.centre.x, circle.centre.y, circle.radius])?
            }
            Figure::Polygon(points) | Figure::Line(points) => {
                finite("drawing", points.iter().flat_map(parts))?
            }
            Figure::Label(label) => {
                finite("drawing", [label.centre.x, label.centre.y, label.size])?;
                words([&mut label.text])?;
            }
            Figure::Paragraph(paragraph) => {
                let sizes = [paragraph.width, paragraph.size];
                finite("drawing", parts(&paragraph.centre).into_iter().chain(sizes))?;
                ensure!(
                    paragraph.text.len() <= MAX_PARAGRAPH_BYTES,
                    "one of its paragraphs is longer than {MAX_PARAGRAPH_BYTES} bytes"
                );
                let mut lines: Vec<String> = paragraph.text.lines().map(String::from).collect();
                words(&mut lines)?;
                paragraph.text = lines.join("\n");
            }
            Figure::Picture(picture) => {
                let numbers = [picture.width, picture.height, picture.opacity, picture.blur];
                finite("drawing", parts(&picture.centre).into_iter().chain(numbers))?;
                picture.opacity = picture.opacity.clamp(0.0, 1.0);
                words([&mut picture.name])?;
            }
        }
    }
    Ok(())
}

fn screen_content(content: &mut Content) -> Result<()> {
    match content {
        Content::Text(lines) => words(lines),
        Content::Table(table) => words(
            table
                .rows
                .iter_mut()
                .flat_map(|row| &mut row.cells)
                .chain(&mut table.columns),
        ),
        Content::Gauge(gauge) => {
            finite(
                "gauge",
                [gauge.min, gauge.max]
                    .into_iter()
                    .chain(gauge.value)
                    .chain(gauge.threshold),
            )?;
            words([&mut gauge.text])
        }
        Content::Plot(plot) => {
            for series in &mut plot.series {
                ensure!(
                    series.x.len() == series.y.len(),
                    "its plot has the wrong shape: x and y differ in length"
                );
                finite(
                    "plot",
                    series.x.iter().chain(series.y.iter().flatten()).copied(),
                )?;
                words([&mut series.name])?;
            }
            words([&mut plot.x_label, &mut plot.y_label])
        }
        Content::Maps(maps) => maps.iter_mut().try_for_each(|map| {
            ensure!(
                map.channels.len() == map.values.len(),
                "its scalp map has the wrong shape"
            );
            finite("scalp map", map.values.iter().copied())?;
            words(map.channels.iter_mut().chain([&mut map.name]))
        }),
        Content::Drawing(shapes) => screen_shapes(shapes),
        Content::Nothing => Ok(()),
    }
}

fn finite<T: Into<f64>>(what: &str, values: impl IntoIterator<Item = T>) -> Result<()> {
    ensure!(
        values.into_iter().all(|value| value.into().is_finite()),
        "there is NaN or infinity in its {what}"
    );
    Ok(())
}

/// Escape codes stop the stage; line breaks and the like are only flattened.
fn words<'a>(texts: impl IntoIterator<Item = &'a mut String>) -> Result<()> {
    for text in texts {
        ensure!(
            !text
                .chars()
                .any(|letter| letter.is_control() && !letter.is_ascii_whitespace()),
            "its text holds an escape code or another control character"
        );
        tame([text])?;
    }
    Ok(())
}

fn tame<'a>(texts: impl IntoIterator<Item = &'a mut String>) -> Result<()> {
    for text in texts {
        ensure!(
            text.len() <= MAX_TEXT_BYTES,
            "one of its texts is longer than {MAX_TEXT_BYTES} bytes"
        );
        if !text.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
            *text = printable(text);
        }
    }
    Ok(())
}
