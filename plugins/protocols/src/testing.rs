//! What the tests of the protocols share.

pub use inion_sdk::testing::{metric, run_start};
use inion_sdk::{
    Control, EventKind, Output, Request, Setup, Trial,
    protocol::{Paradigm, ProtocolPlugin},
    testing,
};

pub type Rig<P> = testing::Rig<ProtocolPlugin<P>>;

pub const START: EventKind = EventKind::Control(Control::Start);
pub const PAUSE: EventKind = EventKind::Control(Control::Pause);

pub fn model_loaded() -> EventKind {
    EventKind::Request(Request::ModelLoaded)
}

/// Each event in a few words.
pub fn story(output: &Output) -> Vec<String> {
    let span = |span: &inion_sdk::Span| format!("{}-{}", span.start, span.end);
    let words = output.events.iter().map(|event| match &event.what {
        EventKind::RunStart(run) if run.training => "train".into(),
        EventKind::RunStart(_) => "test".into(),
        EventKind::RunEnd(true) => "end".into(),
        EventKind::RunEnd(false) => "aborted".into(),
        EventKind::Cue(cue) => format!("cue {} {}", cue.class, span(&cue.span)),
        EventKind::Example(one) => format!("example {} {}", one.class, span(&one.span)),
        EventKind::Trial(trial) => format!("trial {} {}", trial.class, span(&trial.span)),
        EventKind::Probe(probe) => format!("probe {}", span(&probe.span)),
        EventKind::Request(Request::RefitBias) => "refit-bias".into(),
        EventKind::Request(Request::TakePlace(_)) => "take-place".into(),
        EventKind::Marker(text) => text.clone(),
        EventKind::Waiting(_) => "waiting".into(),
        EventKind::Fit => "fit".into(),
        EventKind::Finished => "finished".into(),
        other => format!("{other:?}"),
    });
    words.collect()
}

/// The first word of each event.
pub fn outline(output: &Output) -> String {
    let story = story(output);
    let kinds = story.iter().filter_map(|words| words.split(' ').next());
    kinds.collect::<Vec<_>>().join(" ")
}

pub fn setup() -> Setup {
    testing::setup(128.0, &["Fz", "Cz", "Pz", "Oz"], &["nontarget", "target"])
}

pub fn started<P: Paradigm>(params: P::Params) -> Rig<P> {
    let mut rig = Rig::new(params, &setup());
    rig.step = 4;
    rig.wait(12);
    rig.send(EventKind::Control(Control::Start));
    rig
}

pub fn trials(output: &Output) -> Vec<&Trial> {
    let trials = output.events.iter().filter_map(|event| match &event.what {
        EventKind::Trial(trial) => Some(trial),
        _ => None,
    });
    trials.collect()
}

/// Whether the scene before the first run tells inion that the run will flash.
pub fn announces_flashes<P: Paradigm>(params: P::Params) -> bool {
    let mut rig = Rig::<P>::new(params, &setup());
    rig.step = 4;
    rig.wait(12);
    let shapes = rig.output.scene.unwrap().shapes;
    shapes.iter().any(|shape| shape.flicker_hz == Some(0.0))
}
