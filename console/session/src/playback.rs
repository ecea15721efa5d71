//! Plays a finished session for consoles to watch. Nothing is written.

use std::{
    path::Path,
    sync::{Arc, atomic::Ordering::SeqCst},
    time::Duration,
};

use anyhow::{Result, anyhow};
use inion_api::{command::Command, now_s, status::Status};
use inion_drivers::{Reading, SourceChannel, Stream};
use inion_engine::{
    archive::Archive,
    bus::{Overflow, Topic},
    journal::Entry,
    library::Library,
    lock,
    replay::Replay,
    step::Step,
};

use crate::{
    arrival::Arrival,
    display::{self, Display},
    launch::{RING, share, spawn},
    recorder::marker,
    resume::lost_samples,
    server::{Socket, reply},
    session::await_replies,
    shared::{Mailbox, Message, Shared},
};

/// Playback ends when no console has been attached for this long.
const LONELY_S: f64 = 10.0;

/// Calls `ready` once consoles can attach, and returns when they quit or leave.
pub fn play_back(
    folder: &Path,
    speed: Option<f64>,
    library: &Library,
    ready: impl FnOnce(Status),
) -> Result<()> {
    let archive = Archive::open(folder)?;
    let (manifest, plan) = (&archive.manifest, &archive.manifest.plan);
    let mut replay = Replay::open(&archive, library)?;
    let channels = plan.channels.iter().map(|channel| SourceChannel {
        name: channel.name.clone(),
        kind: channel.kind.clone(),
        unit: "uV".into(),
        full_scale: None,
    });
    let stream = Stream {
        description: format!("replay of {}", manifest.device),
        rate_hz: plan.rate_hz,
        channels: channels.collect(),
        live: false,
        simulated: manifest.simulated,
        polarity: plan.polarity.clone(),
        measures_impedance: false,
    };
    let (socket, (mailbox, messages)) = (Socket::bind(None, "replay")?, Mailbox::new());
    let shared = share(
        manifest,
        &archive.folder,
        &socket,
        &stream,
        &replay.pipeline,
        Display::new(None),
        mailbox,
    )?;
    let mut topic = Topic::default();
    let (arrivals, watching) = (topic.subscribe(RING, Overflow::Skip, None), shared.clone());
    spawn("monitor", move || watching.monitor.run(arrivals))?;
    let mut board = lock(&shared.board);
    (board.status.replay, board.status.speed) = (true, speed);
    board.show(&mut replay.pipeline);
    drop(board);
    socket.serve(shared.clone())?;
    ready(shared.status());

    let (mut playing, mut due_s, mut watched_s) = (true, now_s(), now_s());
    while now_s() - watched_s < LONELY_S {
        let quitting = shared.quitting.load(SeqCst);
        for message in messages.try_iter() {
            let Message::Command {
                command,
                reply: answer,
                ..
            } = message
            else {
                continue;
            };
            let _ = answer.send(match command {
                Command::Start { .. } | Command::Pause | Command::Quit => {
                    playing = matches!(command, Command::Start { .. });
                    Ok(reply(if playing { "playing" } else { "stopped" }))
                }
                _ => Err(anyhow!(
                    "this is a replay: it can only be paused, started and quit"
                )),
            });
        }
        if quitting {
            break;
        }
        if shared.consoles.load(SeqCst) > 0 {
            watched_s = now_s();
        }
        *lock(&shared.acquired.latest_s) = now_s();
        if !playing || shared.acquired.ended.load(SeqCst) {
            due_s = now_s() + 0.05;
        } else if let Some(step) = replay
            .step()
            .unwrap_or_else(|error| end_with(&shared, &error))
        {
            due_s = speed.map_or(0.0, |speed| {
                due_s.max(now_s() - 0.5) + plan.seconds(step.span.len() as u64) / speed
            });
            show(&shared, &mut replay, &step);
            topic.publish(Arc::new(Arrival {
                index: step.span.start,
                time_s: now_s(),
                reading: Reading::Samples(step.samples.clone()),
            }));
        } else {
            shared.acquired.ended.store(true, SeqCst);
            lock(&shared.board).say(
                plan.seconds(replay.pipeline.now()),
                "the replay has ended".into(),
            );
        }
        std::thread::sleep(Duration::from_secs_f64((due_s - now_s()).max(0.0)));
    }
    drop((socket, messages));
    await_replies(&shared);
    Ok(())
}

fn end_with(shared: &Shared, error: &anyhow::Error) -> Option<Arc<Step>> {
    *lock(&shared.acquired.trouble) = Some(format!("{error:#}"));
    None
}

fn show(shared: &Shared, replay: &mut Replay, step: &Step) {
    let chain = &replay.pipeline.chain;
    shared.acquired.samples.store(step.span.end, SeqCst);
    shared.acquired.lost.fetch_add(
        replay
            .entries()
            .filter_map(Entry::gap)
            .map(lost_samples)
            .sum(),
        SeqCst,
    );
    for sent in &step.events {
        marker(&sent.event.what)
            .into_iter()
            .for_each(|label| shared.monitor.mark(sent.event.at, label));
    }
    if chain
        .stages
        .iter()
        .any(|stage| stage.output.scene.is_some())
    {
        lock(&shared.display).show(display::merge(&chain.stages));
    }
    let mut board = lock(&shared.board);
    for text in replay.entries().filter_map(Entry::describe) {
        board.say(chain.plan.seconds(step.span.start), text);
    }
    if let Some(decision) = chain
        .scored()
        .and_then(|stage| chain.stages[stage].output.decisions.last())
    {
        board.decision = Some(decision.clone());
    }
    board.show(&mut replay.pipeline);
}
