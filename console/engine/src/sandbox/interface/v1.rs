//! `inion:plugin@1.0.0`.

use inion_api::plugin as own;
use wasmtime::{Result, component::Linker};

use super::convert::{Convert, cases, common_types, exports, outputs, records, variants};
use crate::sandbox::host::Host;
use bindings::inion::plugin::{host, types as wit};

#[allow(unsafe_code)] // Wasmtime's typed calls are built from checked but unsafe casts.
mod bindings {
    wasmtime::component::bindgen!({ path: "../../plugins/wit/plugin.wit", world: "bundle" });
}

impl wit::Host for Host {}

impl host::Host for Host {
    fn progress(&mut self, done: f32, what: String) -> bool {
        // This version has no call for a panic, so its SDK sends Rust's message as progress.
        if what.starts_with("panicked") {
            self.note_panic(&what);
        }
        self.note_progress(done, &what)
    }
}

exports!(|bundle| bundle);
common_types!();
records! {
    Setup { rate_hz signals features classes settings seed + class_properties }
    Trial { class span probe outcome + values }
}
outputs! {
    Example { class span purpose group }
    Event { at what }
    Shape { figure colour filled flicker_hz + operator_only }
    Scene { shapes tones stimulus + sounds + levels + pointer }
}
cases!(wit::Purpose => own::Purpose { Train Review Context });
cases!(wit::Figure => own::Figure { Circle(x) Polygon(x) Line(x) Label(x) });
cases!(wit::Happening => own::EventKind {
    RunStart(x) RunEnd(x) Example(x) Probe(x) Fit Request(x) Gap(x) Control(x) RecordingStart(x)
    RecordingEnd Marker(x) Cue(x) Trial(x) Response(x) Shown(x) Answer(x) Waiting(x) Finished
});

impl Convert<own::Description> for wit::Description {
    fn convert(self) -> own::Description {
        own::Description {
            role: role_by_ports(&self),
            name: self.name,
            version: self.version,
            about: self.about,
            inputs: self.inputs.convert(),
            outputs: self.outputs.convert(),
            parameters: self.parameters.convert(),
            actions: self.actions.convert(),
        }
    }
}

/// Plugins of this version state no role.
fn role_by_ports(description: &wit::Description) -> own::Role {
    use wit::PortKind::*;
    let puts_out = |kind| description.outputs.contains(&kind);
    let takes = |kind| description.inputs.iter().any(|port| port.kind == kind);
    if puts_out(Events) {
        own::Role::Protocol
    } else if puts_out(Decisions) && takes(Decisions) {
        own::Role::Postprocessor
    } else if puts_out(Decisions) {
        own::Role::Decoder
    } else if puts_out(Signal) || (puts_out(Features) && !puts_out(Scene)) {
        own::Role::Filter
    } else {
        own::Role::Monitor
    }
}

impl Convert<own::Request> for wit::Request {
    fn convert(self) -> own::Request {
        let Self { name, arguments } = self;
        own::CustomRequest { name, arguments }.into()
    }
}

impl Convert<wit::Input> for own::Input {
    fn convert(self) -> wit::Input {
        let events = self.events.into_iter().filter_map(|event| {
            let what = known_event(event.what)?;
            Some(wit::Event { at: event.at, what })
        });
        wit::Input {
            span: self.span.convert(),
            signals: self.signals,
            features: self.features.convert(),
            decisions: self.decisions.convert(),
            events: events.collect(),
            unheard: self.catching_up,
        }
    }
}

/// None for the kinds of event that came after this version.
fn known_event(what: own::EventKind) -> Option<wit::Happening> {
    use own::EventKind as Own;
    use wit::Happening as Wit;
    Some(match what {
        Own::RunStart(run) => Wit::RunStart(run.convert()),
        Own::RunEnd(completed) => Wit::RunEnd(completed),
        Own::Example(example) => Wit::Example(example.convert()),
        Own::Probe(probe) => Wit::Probe(probe.convert()),
        Own::Fit => Wit::Fit,
        Own::Request(request) => {
            let own::CustomRequest { name, arguments } = request.into();
            Wit::Request(wit::Request { name, arguments })
        }
        Own::Gap(gap) => Wit::Gap(gap.convert()),
        Own::Control(control) => Wit::Control(control.convert()),
        Own::RecordingStart(recording) => Wit::RecordingStart(recording.convert()),
        Own::RecordingEnd => Wit::RecordingEnd,
        Own::Marker(text) => Wit::Marker(text),
        Own::Cue(cue) => Wit::Cue(cue.convert()),
        Own::Trial(trial) => Wit::Trial(trial.convert()),
        Own::Response(key) => Wit::Response(key),
        Own::Shown(shown) => Wit::Shown(shown.convert()),
        Own::Answer(answer) => Wit::Answer(answer.convert()),
        Own::Waiting(next) => Wit::Waiting(next),
        Own::Finished => Wit::Finished,
        Own::Void(_) | Own::Pointer(_) => return None,
    })
}

/// This version marks a baseline as context of this class.
pub const BASELINE_CLASS: &str = "baseline";

impl Convert<wit::Example> for own::Example {
    fn convert(self) -> wit::Example {
        let (purpose, class) = match self.purpose {
            own::Purpose::Train => (wit::Purpose::Train, self.class),
            own::Purpose::Review => (wit::Purpose::Review, self.class),
            own::Purpose::Context => (wit::Purpose::Context, self.class),
            own::Purpose::Baseline => (wit::Purpose::Context, BASELINE_CLASS.into()),
        };
        wit::Example {
            class,
            span: self.span.convert(),
            purpose,
            group: self.group,
        }
    }
}
