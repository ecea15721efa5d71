//! Begins a new session.

use std::{path::PathBuf, sync::Arc};

use anyhow::Result;
use inion_api::{now_s, text::printable};
use inion_engine::{
    archive::{self, Manifest, store_plugins},
    library::Library,
    model::Model,
    profile::{Profile, Vocabulary, resolved_yaml},
};
use inion_recordings::store;

use crate::{
    Options, Session,
    check::pipeline_for,
    clock::local_time,
    display::PageParts,
    launch::{Endpoints, Start, absolute_source, open_source},
    recorder,
    server::Socket,
};

/// What only a new session needs.
pub struct Beginning {
    pub profile: Profile,
    pub subject: String,
    pub visit: Option<u32>,
    pub out: PathBuf,
    pub seed: u64,
    pub model: Option<Model>,
}

/// The drivers' words, for checking profiles.
pub struct Drivers;

impl Vocabulary for Drivers {
    fn option(&self, simulator: bool, name: &str, value: &str) -> Result<(), String> {
        inion_drivers::check_option(simulator, name, value)
    }

    fn marker_input(&self, spec: &str) -> Result<(), String> {
        inion_drivers::check_marker_spec(spec)
    }

    fn output(&self, spec: &str) -> Result<(), String> {
        inion_drivers::check_outlet_spec(spec)
    }
}

/// Starts a new session. Its folder is made only once everything has been checked.
pub fn begin(beginning: Beginning, options: Options, library: Arc<Library>) -> Result<Session> {
    let Beginning {
        profile,
        subject,
        visit,
        out,
        seed,
        model,
    } = beginning;
    let subject = store::participant_id(&subject)?;
    let mut connections = profile.connections.clone();
    connections.source = absolute_source(&connections.source)?;
    let socket = Socket::bind(options.name.as_deref(), &profile.name)?;
    let source = open_source(&connections, seed, &options)?;
    let (plan, pipeline) = pipeline_for(&profile, &*source, seed, &library)?;
    if let Some(model) = &model {
        pipeline.check_model(model, &library)?;
    }
    let page = PageParts::new(profile.stimuli.clone());
    let endpoints = Endpoints::open(source, &connections, &pipeline, &socket.name, page)?;

    let (folder, visit) = store::create(&out, &subject, visit, &profile.name)?;
    let stream = endpoints.source.stream();
    let manifest = Manifest {
        format: archive::FORMAT.into(),
        version: archive::VERSION,
        id: Some(archive::new_id()),
        mirror: options.mirror.clone(),
        inion: env!("CARGO_PKG_VERSION").into(),
        name: socket.name.clone(),
        subject,
        visit,
        profile: profile.name.clone(),
        started: local_time(),
        device: printable(&stream.description),
        simulated: stream.simulated,
        connections,
        read: options.read.to_stored(),
        plan,
    };
    let resolved = resolved_yaml(
        &profile.name,
        &manifest.plan,
        &manifest.connections,
        &library,
    )?;
    store_plugins(&folder, &manifest.plan.stages, &library)?;
    profile.stimuli.store(&folder)?;
    store::write_new(&folder.join(store::PROFILE), resolved.as_bytes())?;
    store::write_new(
        &folder.join(store::RECORDING),
        &recorder::headers(&manifest, stream, now_s()),
    )?;
    store::write_new(
        &folder.join(store::MANIFEST),
        &serde_json::to_vec_pretty(&manifest)?,
    )?;

    let claim = store::claim(&folder)?;
    let start = Start {
        manifest,
        folder,
        claim,
        socket,
        endpoints,
        pipeline,
        library,
        options,
        earlier: None,
        early: Vec::new(),
        lost: 0,
    };
    start.launch(|conductor| {
        model.map_or(Ok(()), |model| conductor.load_model(model))?;
        conductor.open();
        Ok(())
    })
}
