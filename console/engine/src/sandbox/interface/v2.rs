//! `inion:plugin@2.0.0`.

use inion_api::plugin as own;
use wasmtime::{Result, component::Linker};

use super::{
    convert::{Convert, cases, common_types, exports, outputs, records, variants},
    v1::BASELINE_CLASS,
};
use crate::sandbox::host::Host;
use bindings::inion::plugin::{host, types as wit};

#[allow(unsafe_code)] // Wasmtime's typed calls are built from checked but unsafe casts.
mod bindings {
    wasmtime::component::bindgen!({ path: "../../plugins/wit/2.0.0", world: "bundle" });
}

impl wit::Host for Host {}

impl host::Host for Host {
    fn progress(&mut self, done: f32, what: String) -> bool {
        self.note_progress(done, &what)
    }

    fn print(&mut self, line: String) {
        self.note_print(&line);
    }

    fn report_panic(&mut self, message: String) {
        self.note_panic(&message);
    }
}

exports!(|bundle| bundle.inion_plugin_stage());
common_types!();
variants! {
    Purpose { Train Review Context Baseline }
    Scalar { Number(x) Text(x) }
    PointerPhase { Down Move Up }
    Request {
        ModelLoaded RefitBias DiscardExamples AllowFeedback(x) ShowFeedback(x) TakePlace(x) Custom(x)
    }
    EventKind {
        RunStart(x) RunEnd(x) Example(x) Probe(x) Fit Request(x) Gap(x) Control(x) RecordingStart(x)
        RecordingEnd Marker(x) Cue(x) Trial(x) Response(x) Shown(x) Answer(x) Waiting(x) Finished
        Void(x) Pointer(x)
    }
}
records! {
    ClassProperties { label direction flicker_hz rest }
    Setup { rate_hz signals features classes class_properties settings seed }
    AllowedFeedback { to_participant to_decoder }
    CustomRequest { name arguments }
    NamedValue { name value }
    Trial { class span probe outcome values }
    Void { span reason }
    Pointer { point phase }
    Event { at what }
    Input { span signals features decisions further_decisions events catching_up }
}
outputs! {
    Description { name version about role inputs outputs parameters actions }
    Example { class span purpose group }
    Paragraph { centre width text size alignment }
    Picture { name centre width height opacity blur }
    Shape { figure colour filled flicker_hz operator_only }
    Sound { name volume looped }
    Level { name value }
    Scene { shapes tones stimulus sounds levels pointer }
}
cases!(wit::Role => own::Role { Filter Decoder Postprocessor Protocol Monitor });
cases!(wit::Alignment => own::Alignment { Start Centre End });
cases!(wit::PointerUse => own::PointerUse { Off Presses Strokes });
cases!(wit::Figure => own::Figure {
    Circle(x) Polygon(x) Line(x) Label(x) Paragraph(x) Picture(x)
});

impl Convert<wit::Example> for own::Example {
    fn convert(self) -> wit::Example {
        // A protocol of version 1.0.0 may lead a decoder of this one.
        let is_baseline = self.purpose == own::Purpose::Context && self.class == BASELINE_CLASS;
        wit::Example {
            class: self.class,
            span: self.span.convert(),
            purpose: match is_baseline {
                true => wit::Purpose::Baseline,
                false => self.purpose.convert(),
            },
            group: self.group,
        }
    }
}
