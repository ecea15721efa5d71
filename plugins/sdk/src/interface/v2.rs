//! `inion:plugin@2.0.0`, and the helpers for what it adds.

use crate::{
    Alignment, ClassProperties, Colour, Description, EventKind, Figure, Level, NamedValue, Output,
    Paragraph, Picture, Point, PointerUse, Request, Role, Scalar, Scene, Setup, Shape, Sound, Span,
    Trial,
};

/// The code generated from the WIT interface.
#[doc(hidden)]
#[allow(unsafe_code)] // The canonical ABI moves values through raw linear memory.
#[allow(clippy::too_many_arguments)] // It also passes a record field by field.
pub mod bindings {
    wit_bindgen::generate!({
        path: "../wit/2.0.0",
        world: "bundle",
        additional_derives: [PartialEq, serde::Serialize, serde::Deserialize],
        pub_export_macro: true,
        default_bindings_module: "inion_sdk::bindings",
    });
}

pub(crate) use bindings::exports::inion::plugin::stage::Guest;
#[cfg(target_arch = "wasm32")]
pub(crate) use bindings::inion::plugin::host::report_panic;

/// Like `println!`, whose text goes nowhere in the sandbox: writes a line in the session's log.
#[macro_export]
macro_rules! log {
    ($($arguments:tt)*) => { $crate::print(&::std::format!($($arguments)*)) };
}

/// Writes a line in the session's log, or on standard output in a native test.
pub fn print(line: &str) {
    #[cfg(target_arch = "wasm32")]
    bindings::inion::plugin::host::print(line);
    #[cfg(not(target_arch = "wasm32"))]
    println!("{line}");
}

pub(crate) fn take_place(place: i32) -> EventKind {
    EventKind::Request(Request::TakePlace(place))
}

pub(crate) fn is_model_loaded(what: &EventKind) -> bool {
    *what == EventKind::Request(Request::ModelLoaded)
}

impl Description {
    pub fn new(role: Role, name: &str, about: &str) -> Self {
        Self {
            name: name.into(),
            version: "1".into(),
            about: about.into(),
            role,
            inputs: Vec::new(),
            outputs: Vec::new(),
            parameters: Vec::new(),
            actions: Vec::new(),
        }
    }
}

impl Setup {
    /// The first class in which the participant does nothing.
    pub fn rest_class(&self) -> Option<usize> {
        self.class_properties.iter().position(|class| class.rest)
    }

    /// What the participant reads for each class.
    pub fn labels(&self) -> Vec<String> {
        let label = |class: &ClassProperties| class.label.clone();
        self.class_properties.iter().map(label).collect()
    }
}

impl Output {
    pub fn request(&mut self, at: u64, request: Request) {
        self.emit(at, EventKind::Request(request));
    }
}

impl Trial {
    /// A trial that inion scores by the decisions in its span.
    pub fn new(class: impl Into<String>, span: Span) -> Self {
        Self {
            class: class.into(),
            span,
            probe: None,
            outcome: None,
            values: Vec::new(),
        }
    }

    /// Adds a column to the trial's row in the exports.
    pub fn value(mut self, name: &str, value: impl Into<Scalar>) -> Self {
        self.values.push(NamedValue {
            name: name.into(),
            value: value.into(),
        });
        self
    }
}

impl From<f64> for Scalar {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Scalar {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl Shape {
    pub(crate) fn of(figure: Figure, colour: Colour) -> Self {
        Self {
            figure,
            colour,
            filled: true,
            flicker_hz: None,
            operator_only: false,
        }
    }

    /// Centred text that is wrapped to a width. `size` is the height of a letter.
    pub fn paragraph(
        centre: Point,
        width: f32,
        text: impl Into<String>,
        size: f32,
        colour: Colour,
    ) -> Self {
        let paragraph = Paragraph {
            centre,
            width,
            text: text.into(),
            size,
            alignment: Alignment::Centre,
        };
        Self::of(Figure::Paragraph(paragraph), colour)
    }

    /// One of the profile's stimuli, fitted into a box.
    pub fn picture(name: &str, centre: Point, width: f32, height: f32) -> Self {
        let picture = Picture {
            name: name.into(),
            centre,
            width,
            height,
            opacity: 1.0,
            blur: 0.0,
        };
        Self::of(Figure::Picture(picture), Colour::WHITE)
    }

    /// Keeps the shape from the participant.
    pub fn operator_only(self) -> Self {
        Self {
            operator_only: true,
            ..self
        }
    }
}

impl Scene {
    pub fn new(shapes: Vec<Shape>) -> Self {
        Self {
            shapes,
            tones: Vec::new(),
            stimulus: None,
            sounds: Vec::new(),
            levels: Vec::new(),
            pointer: PointerUse::Off,
        }
    }

    /// Plays one of the profile's stimuli once, for as long as the scenes hold it.
    pub fn sound(mut self, name: &str, volume: f32) -> Self {
        self.sounds.push(Sound {
            name: name.into(),
            volume,
            looped: false,
        });
        self
    }

    pub fn level(mut self, name: &str, value: f32) -> Self {
        self.levels.push(Level {
            name: name.into(),
            value,
        });
        self
    }

    /// Asks for the participant's pointer events while this scene is shown.
    pub fn pointer(self, pointer: PointerUse) -> Self {
        Self { pointer, ..self }
    }
}

/// In a test, the classes `left`, `right`, `hands`, `feet` and `rest` and those like `13Hz` have
/// the properties that inion gives them.
#[cfg(not(target_arch = "wasm32"))]
pub(crate) fn bare_setup(rate_hz: f64, classes: Vec<String>) -> Setup {
    let properties = |name: &String| ClassProperties {
        label: name.clone(),
        direction: match name.as_str() {
            "left" => Some(Point::new(-1.0, 0.0)),
            "right" => Some(Point::new(1.0, 0.0)),
            "hands" => Some(Point::new(0.0, 1.0)),
            "feet" | "rest" => Some(Point::new(0.0, -1.0)),
            _ => None,
        },
        flicker_hz: name.strip_suffix("Hz").and_then(|hz| hz.parse().ok()),
        rest: name == "rest",
    };
    Setup {
        rate_hz,
        signals: Vec::new(),
        features: Vec::new(),
        class_properties: classes.iter().map(properties).collect(),
        classes,
        settings: Vec::new(),
        seed: 1,
    }
}

#[cfg(not(target_arch = "wasm32"))]
pub(crate) fn bare_input(span: Span) -> crate::Input {
    crate::Input {
        span,
        signals: Vec::new(),
        features: Vec::new(),
        decisions: Vec::new(),
        further_decisions: Vec::new(),
        events: Vec::new(),
        catching_up: false,
    }
}
