//! Checks a profile as the beginning of a session does, without starting one.

use anyhow::{Result, ensure};
use inion_api::{plugin::PortKind, text::printable};
use inion_drivers::Source;
use inion_engine::{
    evaluate::own_cues,
    library::Library,
    pipeline::Pipeline,
    plan::{self, Plan},
    profile::Profile,
};
use inion_recordings::ReadOptions;

use crate::{
    Options,
    launch::{channels_of, open_source, stage_of_output},
};

/// Returns the plan, unless the source is an amplifier that is not to be opened: it may be off, or
/// in use. Ports for markers, outputs and the screen are never opened.
pub fn check(
    profile: &Profile,
    read: ReadOptions,
    opens_device: bool,
    library: &Library,
) -> Result<Option<Plan>> {
    let connections = &profile.connections;
    if inion_drivers::is_device(&connections.source) && !opens_device {
        let named = connections.outputs.iter();
        for name in named.filter_map(|spec| spec.strip_prefix("lsl:signal:")) {
            if name != "source" {
                let stage = &profile.stages[plan::position(&profile.stages, name)?];
                ensure!(
                    stage.load(library)?.description.puts_out(PortKind::Signal),
                    "the output lsl:signal:{name} names a stage that puts out no signal"
                );
            }
        }
        return Ok(None);
    }
    let options = Options {
        speed: Some(1.0),
        read,
        ..Options::default()
    };
    let source = open_source(connections, 0, &options)?;
    let (plan, pipeline) = pipeline_for(profile, &*source, 0, library)?;
    for spec in &connections.outputs {
        stage_of_output(spec, &pipeline)?;
    }
    Ok(Some(plan))
}

/// Fits a profile to its source. A file must hold the events that cue the classes, unless another
/// program sends them.
pub(crate) fn pipeline_for(
    profile: &Profile,
    source: &dyn Source,
    seed: u64,
    library: &Library,
) -> Result<(Plan, Pipeline)> {
    let connections = &profile.connections;
    if let Some(labels) = source.event_labels()
        && !profile.cues.is_empty()
        && connections.markers.is_empty()
    {
        profile.check_cues(&labels.into_iter().map(printable).collect())?;
    }
    let stream = source.stream();
    let mut plan = profile.plan(stream.rate_hz, channels_of(stream), seed)?;
    plan.polarity = stream.polarity.clone();
    if connections.outside_cues && plan.cues.is_empty() {
        plan.cues = own_cues(&plan.classes);
    }
    let pipeline = Pipeline::new(plan.clone(), library).map_err(|error| profile.locate(error))?;
    Ok((plan, pipeline))
}
