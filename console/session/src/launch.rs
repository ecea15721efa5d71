//! Connects a session to the world, and starts its threads.

use std::{
    fs::{self, File},
    panic,
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex,
        atomic::Ordering::SeqCst,
        mpsc::{Receiver, channel},
    },
    thread::{self, JoinHandle},
};

use anyhow::{Result, ensure};
use inion_api::{
    now_s,
    plugin::{Channel, PortKind},
    status::{Impedance, Status},
    text::printable,
};
use inion_drivers::{Clock, MarkerInput, Outlet, OutletInfo, Reading, Source, Stream};
use inion_engine::{
    archive::Manifest,
    bus::{Overflow, Topic},
    library::Library,
    lock,
    pipeline::Pipeline,
    plan,
    profile::{Connections, ScreenUse},
    stimuli::Kind,
};
use inion_page::Page;
use inion_recordings::ReadOptions;
use signal_hook::{
    consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ},
    iterator::Signals,
};

use crate::{
    Session,
    acquisition::Acquisition,
    clock::local_time,
    conductor::{Conductor, Log, Parts},
    display::{Display, Needs, PageParts, remember_address},
    monitor::Monitor,
    recorder::{Earlier, Recorder, Streams},
    server::Socket,
    shared::{Acquired, Board, Mailbox, Message, Shared},
};

/// Messages in each subscriber's ring.
pub(crate) const RING: usize = 4096;

/// How a session is run. None of it changes the pipeline's results.
#[derive(Clone, Default)]
pub struct Options {
    pub name: Option<String>,
    /// Times real time; none is as fast as possible.
    pub speed: Option<f64>,
    /// Start each run without waiting for the operator.
    pub auto_start: bool,
    /// End when the protocol or the file does.
    pub headless: bool,
    /// End when no console has been attached for a while.
    pub ends_when_alone: bool,
    /// End after this much signal.
    pub seconds: Option<f64>,
    pub allow_flicker: bool,
    pub read: ReadOptions,
    /// The study that gets a second copy of the session.
    pub mirror: Option<PathBuf>,
}

pub(crate) fn open_source(
    connections: &Connections,
    seed: u64,
    options: &Options,
) -> Result<Box<dyn Source>> {
    let driver = inion_drivers::Options {
        settings: connections.options.clone(),
        seed,
        read: options.read.clone(),
        has_marker_inputs: !connections.markers.is_empty(),
    };
    let source = inion_drivers::open(&connections.source, &driver)?;
    ensure!(
        !source.stream().live || options.speed == Some(1.0),
        "an amplifier keeps its own pace; leave out --speed"
    );
    Ok(source)
}

/// A session may be resumed from another folder, so a file's path must be absolute.
pub(crate) fn absolute_source(source: &str) -> Result<String> {
    Ok(match source.strip_prefix("file:") {
        Some(path) => format!("file:{}", std::path::absolute(path)?.display()),
        None => source.into(),
    })
}

/// A source's channels as plugins see them.
pub fn channels_of(stream: &Stream) -> Vec<Channel> {
    stream
        .channels
        .iter()
        .map(|channel| plan::channel(&channel.name, &channel.kind))
        .collect()
}

/// The stage whose signal an output would send; none for the source's own.
pub(crate) fn stage_of_output(spec: &str, pipeline: &Pipeline) -> Result<Option<usize>> {
    let stages = &pipeline.chain.stages;
    let stage = match spec.strip_prefix("lsl:signal:") {
        Some("source") => None,
        Some(stage) => Some(pipeline.plan().position(stage)?),
        None => stages
            .iter()
            .rposition(|stage| stage.description.puts_out(PortKind::Signal)),
    };
    ensure!(
        stage.is_none_or(|stage| !stages[stage].layout.channels.is_empty()),
        "the output {spec} names a stage that puts out no signal"
    );
    Ok(stage)
}

/// Everything that a session is connected to.
pub(crate) struct Endpoints {
    pub source: Box<dyn Source>,
    markers: Vec<MarkerInput>,
    outlets: Vec<(Outlet, Option<usize>)>,
    page: Option<Page>,
    mailbox: Mailbox,
    messages: Receiver<Message>,
}

impl Endpoints {
    pub fn open(
        source: Box<dyn Source>,
        connections: &Connections,
        pipeline: &Pipeline,
        name: &str,
        page: PageParts,
    ) -> Result<Self> {
        let (mailbox, messages) = Mailbox::new();
        let (plan, stages) = (pipeline.plan(), &pipeline.chain.stages);
        let outlet = |spec: &String| {
            let stage = stage_of_output(spec, pipeline)?;
            let channels = stage.map_or(&plan.channels, |stage| &stages[stage].layout.channels);
            let channels = channels
                .iter()
                .map(|channel| channel.name.clone())
                .collect();
            let info = OutletInfo {
                session: name.into(),
                rate_hz: plan.rate_hz,
                channels,
                classes: plan.classes.clone(),
            };
            Ok((Outlet::open(spec, &info)?, stage))
        };
        let draws = stages
            .iter()
            .any(|stage| stage.description.puts_out(PortKind::Scene));
        let to_conductor = mailbox.clone();
        let page = (draws && connections.screen != ScreenUse::Off).then(|| {
            page.serve(connections, move |report| {
                to_conductor.send(Message::Page(report))
            })
        });
        let signal_clock = source.sender_clock();
        Ok(Self {
            source,
            markers: connections
                .markers
                .iter()
                .map(|spec| MarkerInput::open(spec, signal_clock.clone()))
                .collect::<Result<_>>()?,
            outlets: connections
                .outputs
                .iter()
                .map(outlet)
                .collect::<Result<_>>()?,
            page: page.transpose()?,
            mailbox,
            messages,
        })
    }
}

/// A session, new or resumed, just before its threads start.
pub(crate) struct Start {
    pub manifest: Manifest,
    pub folder: PathBuf,
    pub claim: File,
    pub socket: Socket,
    pub endpoints: Endpoints,
    pub pipeline: Pipeline,
    pub library: Arc<Library>,
    pub options: Options,
    pub earlier: Option<Earlier>,
    /// What the source has delivered already.
    pub early: Vec<Reading>,
    /// How many of the recording's samples so far were lost.
    pub lost: u64,
}

impl Start {
    /// `open` gets the conductor before the first sample does.
    pub fn launch(self, open: impl FnOnce(&mut Conductor) -> Result<()>) -> Result<Session> {
        let Self {
            manifest,
            folder,
            claim,
            socket,
            endpoints,
            pipeline,
            library,
            options,
            earlier,
            early,
            lost,
        } = self;
        let index = (earlier.as_ref()).map_or(0, |earlier| earlier.extent.n_samples());
        let (stream, plan) = (endpoints.source.stream().clone(), manifest.plan.clone());
        if let Some(page) = &endpoints.page {
            remember_address(page, &manifest);
        }
        let mut display = Display::new(endpoints.page);
        let has = |kind| plan.stimuli.values().any(|one| one.format.kind() == kind);
        display.needs = Needs {
            has_participant: stream.live && !manifest.connections.outside_cues,
            has_pictures: has(Kind::Picture),
            has_sounds: has(Kind::Sound),
        };
        if options.allow_flicker {
            display.allow_flicker(true);
        }
        let shared = share(
            &manifest,
            &folder,
            &socket,
            &stream,
            &pipeline,
            display,
            endpoints.mailbox,
        )?;
        shared.acquired.samples.store(index, SeqCst);
        shared.acquired.lost.store(lost, SeqCst);
        lock(&shared.board).status.speed = options.speed;

        // The recorder subscribes first, so it has every sample before the pipeline speaks of it.
        let (mut topic, mut records) = (Topic::default(), Topic::default());
        let for_recorder = (
            topic.subscribe(RING, Overflow::Keep, None),
            records.subscribe(RING, Overflow::Keep, None),
        );
        let arrivals = topic.subscribe(RING, Overflow::Keep, Some(shared.mailbox.wakeup.clone()));
        let for_monitor = topic.subscribe(RING, Overflow::Skip, None);

        let streams = Streams::new(
            &manifest,
            Clock {
                index,
                time_s: now_s(),
                rate_hz: plan.rate_hz,
            },
            earlier,
        );
        let bytes_per_s = (plan.rate_hz * (4 * plan.channels.len() + 9) as f64 + 5000.0)
            * options.speed.unwrap_or(1.0);
        let mirror = options.mirror.clone().or(manifest.mirror.clone());
        shared.disk.open(&folder, mirror, bytes_per_s)?;
        let recorder = Recorder::new(streams, stream.live, shared.clone());
        let attended = !options.headless && !options.ends_when_alone;
        let (orders, order_receiver) = channel();
        let acquisition = Acquisition {
            source: endpoints.source,
            markers: endpoints.markers,
            topic,
            orders: order_receiver,
            shared: shared.clone(),
            plan,
            speed: options.speed,
            base: if stream.live { index } else { 0 },
            index,
        };
        acquisition.report_markers();
        let mut conductor = Conductor::new(Parts {
            pipeline,
            library: library.clone(),
            shared: shared.clone(),
            stream,
            connections: manifest.connections,
            options,
            outlets: endpoints.outlets,
            log: Log::new(records),
            orders,
        });
        open(&mut conductor)?;

        let log = folder.join("crash.txt");
        panic::set_hook(Box::new(move |panic| {
            let earlier = fs::read_to_string(&log).unwrap_or_default();
            let _ = fs::write(&log, format!("{earlier}{} {panic}\n", local_time()));
        }));
        let (watching, listing) = (shared.clone(), shared.clone());
        spawn("catalogue", move || {
            let offers = library.all();
            let mut board = lock(&listing.board);
            board.catalogue.plugins = offers.iter().map(|offer| offer.name.clone()).collect();
            board.catalogue.offers = offers;
            board.generation += 1;
        })?;
        let session = Session {
            recorder: spawn("recorder", move || {
                recorder.run(for_recorder.0, for_recorder.1)
            })?,
            helpers: vec![
                spawn("acquisition", || acquisition.run(early))?,
                spawn("monitor", move || watching.monitor.run(for_monitor))?,
            ],
            conductor,
            arrivals,
            messages: endpoints.messages,
            attended,
            claim,
            shared: shared.clone(),
            socket,
        };
        session.socket.serve(shared)?;
        Ok(session)
    }
}

pub(crate) fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<JoinHandle<T>> {
    Ok(thread::Builder::new().name(name.into()).spawn(work)?)
}

/// Also makes SIGTERM and SIGINT end the session properly. A hang-up does not end it.
pub(crate) fn share(
    manifest: &Manifest,
    folder: &Path,
    socket: &Socket,
    stream: &Stream,
    pipeline: &Pipeline,
    display: Display,
    mailbox: Mailbox,
) -> Result<Arc<Shared>> {
    let plan = &manifest.plan;
    let electrodes = manifest
        .connections
        .options
        .get("electrodes")
        .map_or("wet", String::as_str);
    let (good_below_kohm, bad_above_kohm) = inion_drivers::impedance_limits_kohm(electrodes);
    let status = Status {
        pid: std::process::id(),
        name: socket.name.clone(),
        directory: folder.into(),
        profile: manifest.profile.clone(),
        subject: manifest.subject.clone(),
        source: printable(&stream.description),
        simulated: manifest.simulated,
        rate_hz: plan.rate_hz,
        classes: plan.classes.clone(),
        impedance: Impedance {
            supported: stream.measures_impedance,
            measuring: None,
            electrodes: electrodes.into(),
            good_below_kohm,
            bad_above_kohm,
        },
        ..Status::default()
    };
    let board = Board {
        status,
        used: pipeline.plan().used.clone(),
        first_used: plan.used.clone(),
        impedances: vec![None; plan.channels.len()],
        ..Board::default()
    };
    let started: jiff::Timestamp = manifest
        .started
        .parse()
        .unwrap_or_else(|_| jiff::Timestamp::now());
    let shared = Arc::new(Shared {
        board: Mutex::new(board),
        display: Mutex::new(display),
        monitor: Monitor::new(plan.rate_hz, &stream.channels, &plan.channels),
        disk: Default::default(),
        mailbox,
        watch: pipeline.watch.clone(),
        acquired: Acquired {
            latest_s: Mutex::new(now_s()),
            ..Acquired::default()
        },
        consoles: 0.into(),
        replies_due: 0.into(),
        quitting: false.into(),
        stop_signals: 0.into(),
        ending: Default::default(),
        began_s: now_s() - jiff::Timestamp::now().duration_since(started).as_secs_f64(),
    });
    // SIGXFSZ comes with a quota on file size, which is then handled as a full disk.
    let (mut signals, to_quit) = (
        Signals::new([SIGTERM, SIGINT, SIGHUP, SIGXFSZ])?,
        shared.clone(),
    );
    spawn("signals", move || {
        signals
            .forever()
            .filter(|signal| [SIGTERM, SIGINT].contains(signal))
            .for_each(|_| {
                to_quit.stop_signals.fetch_add(1, SeqCst);
                to_quit.quit();
            })
    })?;
    Ok(shared)
}
