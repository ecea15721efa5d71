//! `inion:plugin@1.0.0`, for source that was written against it. Nothing is added here.

use crate::{Colour, Description, EventKind, Figure, Input, Request, Scene, Setup, Shape, Span};

/// The code generated from the WIT interface.
#[doc(hidden)]
#[allow(unsafe_code)] // The canonical ABI moves values through raw linear memory.
#[allow(clippy::too_many_arguments)] // It also passes a record field by field.
pub mod bindings {
    wit_bindgen::generate!({
        path: "../wit/plugin.wit",
        world: "bundle",
        additional_derives: [PartialEq, serde::Serialize, serde::Deserialize],
        pub_export_macro: true,
        default_bindings_module: "inion_sdk::bindings",
    });
}

pub(crate) use bindings::Guest;

/// The request that follows the loading of a model.
pub const MODEL_LOADED: &str = "model-loaded";

/// A protocol's place among the others, for one that does not use
/// [`Protocol`](crate::protocol::Protocol).
#[deprecated = "inion itself gives the floor to one protocol at a time"]
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Queue {
    place: i32,
    is_announced: bool,
}

#[allow(deprecated)]
impl Queue {
    pub fn new(place: i32) -> Self {
        Self {
            place,
            is_announced: false,
        }
    }

    /// Always true: inion does not call a protocol that waits for its turn.
    pub fn has_floor(&self) -> bool {
        true
    }

    /// Call at the start of each step.
    pub fn update(&mut self, input: &Input, _finished: bool, output: &mut crate::Output) {
        if !std::mem::replace(&mut self.is_announced, true) {
            output.emit(input.span.start, take_place(self.place));
        }
    }
}

pub(crate) fn take_place(place: i32) -> EventKind {
    EventKind::Request(Request {
        name: "take-place".into(),
        arguments: vec![place.to_string()],
    })
}

pub(crate) fn is_model_loaded(what: &EventKind) -> bool {
    matches!(what, EventKind::Request(request) if request.name == MODEL_LOADED)
}

/// This version has no call for it, so the message goes out as the last progress.
#[cfg(target_arch = "wasm32")]
pub(crate) fn report_panic(message: &str) {
    crate::progress(1.0, message);
}

impl Description {
    pub fn new(name: &str, about: &str) -> Self {
        Self {
            name: name.into(),
            version: "1".into(),
            about: about.into(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            parameters: Vec::new(),
            actions: Vec::new(),
        }
    }
}

impl Shape {
    pub(crate) fn of(figure: Figure, colour: Colour) -> Self {
        Self {
            figure,
            colour,
            filled: true,
            flicker_hz: None,
        }
    }
}

impl Scene {
    pub fn new(shapes: Vec<Shape>) -> Self {
        Self {
            shapes,
            tones: Vec::new(),
            stimulus: None,
        }
    }
}

#[cfg_attr(target_arch = "wasm32", allow(dead_code))] // For tests.
pub(crate) fn bare_setup(rate_hz: f64, classes: Vec<String>) -> Setup {
    Setup {
        rate_hz,
        signals: Vec::new(),
        features: Vec::new(),
        classes,
        settings: Vec::new(),
        seed: 1,
    }
}

#[cfg_attr(target_arch = "wasm32", allow(dead_code))] // For tests.
pub(crate) fn bare_input(span: Span) -> Input {
    Input {
        span,
        signals: Vec::new(),
        features: Vec::new(),
        decisions: Vec::new(),
        events: Vec::new(),
        unheard: false,
    }
}
