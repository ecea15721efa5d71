//! What a simulated participant perceives of the protocol's events and scenes.

use inion_api::plugin::{Colour, Control, Event, EventKind, Figure, Scene, Span};
use inion_drivers::Percept;

/// `base` is the session's index of the source's first sample.
pub fn percepts(events: Vec<Event>, scene: Option<&Scene>, base: u64) -> Vec<Percept> {
    let in_source = |index: u64| index.saturating_sub(base);
    let heard = events.into_iter().filter_map(|event| match event.what {
        EventKind::Cue(cue) => Some(Percept::Cue {
            class: cue.class,
            span: Span::new(in_source(cue.span.start), in_source(cue.span.end)),
            key: cue.key,
        }),
        EventKind::RunEnd(false) | EventKind::Control(Control::Pause | Control::Abort) => {
            let at = in_source(event.at);
            Some(Percept::Interruption { at })
        }
        _ => None,
    });
    let seen = scene.map(|scene| {
        let rates_hz = scene.shapes.iter().filter_map(|shape| shape.flicker_hz);
        let rates_hz = rates_hz.map(f64::from).collect();
        Percept::Flicker { rates_hz }
    });
    heard.chain(seen).chain(scene.and_then(flash)).collect()
}

/// The participant looks at the symbol that a stimulus rings for the operator. A lit one is white.
fn flash(scene: &Scene) -> Option<Percept> {
    scene.stimulus?;
    let gaze = scene.shapes.iter().find_map(|shape| match &shape.figure {
        Figure::Circle(ring) if shape.operator_only => Some(ring.centre),
        _ => None,
    })?;
    let is_attended = scene.shapes.iter().any(|shape| {
        let Colour { red, green, blue } = shape.colour;
        matches!(&shape.figure, Figure::Label(label) if label.centre == gaze)
            && [red, green, blue] == [u8::MAX; 3]
    });
    Some(Percept::Flash { is_attended })
}
