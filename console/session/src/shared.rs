//! What the session's threads share, and the status that is put together from it.

use std::{
    collections::VecDeque,
    path::PathBuf,
    sync::{
        Mutex, OnceLock,
        atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::SeqCst},
        mpsc::{Receiver, Sender, channel},
    },
};

use anyhow::Result;
use inion_api::{
    command::Command,
    now_s,
    plugin::{Decision, Panel},
    status::{self, LogLine, ProtocolState, StageState, Status, Work},
    wire::{Catalogue, Ending, Reply},
};
use inion_engine::{
    bus::Wakeup,
    lock,
    pipeline::{CandidateChain, Pipeline, Stage},
    sandbox::Watch,
};

use crate::{
    disk::Disk,
    display::{Display, ScreenFault},
    monitor::Monitor,
};

const LOG_LINES: usize = 100;
/// Without samples for this long, a source counts as stalled.
const STALL_S: f64 = 2.0;

/// To the thread that runs the pipeline.
pub enum Message {
    Command {
        command: Command,
        directory: PathBuf,
        reply: Sender<Result<Reply>>,
    },
    Page(inion_page::Report),
}

#[derive(Clone)]
pub struct Mailbox {
    sender: Sender<Message>,
    pub wakeup: Wakeup,
}

impl Mailbox {
    pub fn new() -> (Self, Receiver<Message>) {
        let (sender, receiver) = channel();
        (
            Self {
                sender,
                wakeup: Wakeup::default(),
            },
            receiver,
        )
    }

    pub fn send(&self, message: Message) {
        // If nobody receives it the session is ending, which the dropped reply channel tells.
        let _ = self.sender.send(message);
        self.wakeup.wake();
    }
}

/// The pipeline's side of the status. It stays readable during a long fit.
#[derive(Default)]
pub struct Board {
    pub status: Status,
    pub panels: Vec<(String, Panel)>,
    pub decision: Option<Decision>,
    pub catalogue: Catalogue,
    pub generation: u64,
    pub log: VecDeque<LogLine>,
    /// The channels that feed the pipeline now, and those that did at first.
    pub used: Vec<usize>,
    pub first_used: Vec<usize>,
    /// Each channel's last measurement, with its time.
    pub impedances: Vec<Option<(Option<f64>, f64)>>,
    /// Of the swap that is being prepared.
    pub swap_watch: Option<Watch>,
    pub shadow_watch: Option<Watch>,
    /// How far a resumed session has replayed its past.
    pub restoring: Option<Work>,
}

pub struct Shared {
    pub board: Mutex<Board>,
    pub display: Mutex<Display>,
    pub monitor: Monitor,
    pub disk: Disk,
    pub mailbox: Mailbox,
    pub watch: Watch,
    pub acquired: Acquired,
    pub consoles: AtomicUsize,
    /// Commands whose replies have not been written yet.
    pub replies_due: AtomicUsize,
    pub quitting: AtomicBool,
    /// How often SIGTERM or SIGINT has come.
    pub stop_signals: AtomicUsize,
    /// Set once the files are closed.
    pub ending: OnceLock<Ending>,
    /// When the session first began, on this boot's clock.
    pub began_s: f64,
}

/// Counted on the acquisition thread, so that it is right even when the pipeline is behind.
#[derive(Default)]
pub struct Acquired {
    pub samples: AtomicU64,
    pub lost: AtomicU64,
    pub ended: AtomicBool,
    pub latest_s: Mutex<f64>,
    pub trouble: Mutex<Option<String>>,
    pub marker_troubles: Mutex<Vec<String>>,
}

/// A finding of the pre-run check.
pub struct Fault {
    /// Stays the same while the fault lasts.
    pub what: String,
    figures: Option<String>,
}

impl Fault {
    pub fn texts(faults: &[Self]) -> Vec<String> {
        let text = |Self { what, figures }: &Self| match figures {
            Some(figures) => format!("{what} ({figures})"),
            None => what.clone(),
        };
        faults.iter().map(text).collect()
    }
}

impl Acquired {
    /// Why no samples are coming, unless a file has simply ended.
    pub fn stall(&self) -> Option<String> {
        let silent = now_s() - *lock(&self.latest_s) > STALL_S && !self.ended.load(SeqCst);
        silent.then(|| {
            lock(&self.trouble)
                .clone()
                .unwrap_or_else(|| "no samples are arriving".into())
        })
    }
}

impl Shared {
    pub fn quit(&self) {
        self.quitting.store(true, SeqCst);
        self.watch.abandon();
        self.mailbox.wakeup.wake();
    }

    pub fn status(&self) -> Status {
        let board = lock(&self.board);
        let mut status = board.status.clone();
        status.log = board.log.iter().cloned().collect();
        status.work = self
            .watch
            .work()
            .or_else(|| board.swap_watch.as_ref()?.work())
            .or_else(|| board.restoring.clone())
            .or_else(|| board.shadow_work());
        status.channels = self.channels(&board);
        let processed = status.samples;
        drop(board);

        status.samples = self.acquired.samples.load(SeqCst);
        status.lost_samples = self.acquired.lost.load(SeqCst);
        status.timing.behind_s = status.samples.saturating_sub(processed) as f64 / status.rate_hz;
        status.cap_on_s = now_s() - self.began_s;
        status.consoles = self.consoles.load(SeqCst);
        status.faults = Fault::texts(&self.faults());

        let stall = self.acquired.stall();
        let mut alarms = Vec::new();
        if let Some(disk) = self.disk.condition() {
            status.recording = disk.is_saving
                && stall.is_none()
                && !self.acquired.ended.load(SeqCst)
                && !self.quitting.load(SeqCst);
            (status.directory, status.mirror, alarms) = (disk.folder, disk.mirror, disk.alarms);
        }
        alarms.extend(stall.or_else(|| lock(&self.acquired.trouble).clone()));
        alarms.extend(self.monitor.alarm(&lock(&self.board).used.clone()));
        alarms.append(&mut status.alarms);
        alarms.extend(lock(&self.acquired.marker_troubles).iter().cloned());
        if status.timing.behind_s > 1.0 {
            alarms.push(format!(
                "the pipeline is {:.0} s behind; nothing is lost",
                status.timing.behind_s
            ));
        }
        let display = lock(&self.display);
        (status.screen, status.flicker) = (display.screen(), display.flicker());
        alarms.extend(display.warnings());
        let unheard = |fault: &ScreenFault| *fault != ScreenFault::Muted || display.is_auditory();
        if status.protocol.state == ProtocolState::Running {
            alarms.extend(
                display
                    .fault()
                    .filter(unheard)
                    .map(|fault| fault.to_string()),
            );
        }
        Status { alarms, ..status }
    }

    /// The pre-run check.
    pub fn faults(&self) -> Vec<Fault> {
        let screen_fault = lock(&self.display).fault();
        let board = lock(&self.board);
        let limit_kohm = board.status.impedance.bad_above_kohm;
        let mut faults = Vec::new();
        faults.extend(self.acquired.stall().map(|stall| Fault {
            what: format!("all channels are missing: {stall}"),
            figures: None,
        }));
        for channel in self.channels(&board).iter().filter(|channel| channel.used) {
            if channel.quality.is_bad() {
                faults.push(Fault {
                    what: format!("{} is {}", channel.name, channel.quality.word()),
                    figures: Some(channel.reason.clone()),
                });
            } else if let Some(kohm) = channel.impedance_kohm.filter(|kohm| *kohm > limit_kohm) {
                faults.push(Fault {
                    what: format!("{} has a high impedance", channel.name),
                    figures: Some(format!("{kohm:.0} kΩ")),
                });
            }
        }
        faults.extend(screen_fault.map(|fault| Fault {
            what: fault.to_string(),
            figures: None,
        }));
        faults
    }

    pub fn channels(&self, board: &Board) -> Vec<status::Channel> {
        let mut channels = self.monitor.channels();
        for (index, (channel, impedance)) in channels.iter_mut().zip(&board.impedances).enumerate()
        {
            channel.used = board.used.contains(&index);
            channel.excluded = !channel.used && board.first_used.contains(&index);
            channel.impedance_kohm = impedance.and_then(|(kohm, _)| kohm);
            channel.impedance_age_s = impedance.map(|(_, time_s)| now_s() - time_s);
        }
        channels
    }
}

impl Board {
    pub fn say(&mut self, at_s: f64, text: String) {
        if self.log.len() == LOG_LINES {
            self.log.pop_front();
        }
        self.log.push_back(LogLine {
            at_s,
            text: inion_api::text::printable(&text),
        });
    }

    pub fn shadow_work(&self) -> Option<Work> {
        let work = self.shadow_watch.as_ref()?.work()?;
        let what = format!("shadow: {}", work.what);
        Some(Work { what, ..work })
    }

    /// Copies all that can be read off the pipeline.
    pub fn show(&mut self, pipeline: &mut Pipeline) {
        self.status.runs = pipeline.runs().to_vec();
        let (chain, protocol_position, status) = (
            &pipeline.chain,
            &pipeline.protocol_position,
            &mut self.status,
        );
        let speed = status.speed.unwrap_or(1.0);
        let describe =
            |stage: &Stage| stage_status(stage, &chain.stages, chain.plan.steps_per_second * speed);
        status.samples = pipeline.now();
        status.stages = chain.stages.iter().map(describe).collect();
        let shadow = pipeline.shadow.as_ref();
        self.shadow_watch = shadow.map(|shadow| shadow.watch.clone());
        // A shadow that is in the middle of a step is shown as it was.
        status.shadow = shadow.and_then(|shadow| {
            let looked = shadow.peek(|CandidateChain { chain, change, .. }| {
                let index = chain.plan.position(&change.stages.first()?.id).ok()?;
                Some(describe(&chain.stages[index]))
            });
            looked.unwrap_or(status.shadow.take())
        });
        status.timing.load = status.stages.iter().map(|stage| stage.load).sum();

        let open = status.runs.last().filter(|_| protocol_position.run_is_open);
        status.protocol.state = protocol_position.state;
        status.protocol.run = open
            .map(|run| run.name.clone())
            .or(protocol_position.next.clone());
        status.protocol.trials = open.map_or(0, |run| run.trials);
        status.protocol.cue = protocol_position.cue.as_ref().map(|cue| cue.class.clone());
        status.alarms = chain.stages.iter().filter_map(alarm).collect();
        if status.timing.load > 0.7 {
            let percent = 100.0 * status.timing.load;
            status.alarms.push(format!(
                "the pipeline needs {percent:.0}% of real time, and may fall behind"
            ));
        }

        self.used.clone_from(&chain.plan.used);
        let panels = chain.stages.iter().flat_map(|stage| {
            stage
                .panels
                .iter()
                .map(|panel| (stage.spec.id.clone(), panel.clone()))
        });
        self.panels = panels.collect();
        let known = self
            .catalogue
            .stages
            .iter()
            .map(|(_, description)| description);
        if !known.eq(chain.stages.iter().map(|stage| &*stage.description)) {
            self.catalogue.stages = chain
                .stages
                .iter()
                .map(|stage| (stage.spec.id.clone(), (*stage.description).clone()))
                .collect();
            self.generation += 1;
        }
    }
}

fn alarm(stage: &Stage) -> Option<String> {
    match stage.failure() {
        Some(reason) => Some(format!("{} failed: {reason}", stage.spec.id)),
        None => Some(format!(
            "{}: {}",
            stage.spec.id,
            stage.condition.as_ref()?.alarm.as_ref()?
        )),
    }
}

fn stage_status(stage: &Stage, all: &[Stage], steps_per_second: f64) -> status::Stage {
    let said = stage
        .condition
        .as_ref()
        .map(|condition| condition.text.as_str());
    let mut inputs: Vec<String> = stage
        .wires
        .stages()
        .map(|parent| all[parent].spec.id.clone())
        .collect();
    if stage.wires.reads_source() {
        inputs.insert(0, "source".into());
    }
    let settings = stage.spec.all_settings(&stage.description);
    status::Stage {
        id: stage.spec.id.clone(),
        plugin: stage.spec.plugin.clone(),
        state: match stage.failure() {
            Some(_) => StageState::Failed,
            None if stage.starved => StageState::Starved,
            None => StageState::Running,
        },
        detail: stage.failure().or(said).unwrap_or_default().into(),
        ready: stage.is_ready(),
        inputs,
        cost_us: stage.cost_s * 1e6,
        load: stage.cost_s * steps_per_second,
        memory_bytes: stage.memory_bytes(),
        watched: false,
        settings: settings
            .into_iter()
            .map(|setting| (setting.name, setting.value.to_string()))
            .collect(),
    }
}
