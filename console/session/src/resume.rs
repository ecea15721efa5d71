//! Goes on with a session after a crash: its past is replayed, and then it is live again.

use std::{fs, path::Path, sync::Arc};

use anyhow::{Context, Result, bail, ensure};
use inion_api::plugin::{Event, EventKind, GapKind};
use inion_drivers::{Reading, Source};
use inion_engine::{
    archive::{Archive, Tape},
    journal::Entry,
    library::Library,
    plan::Plan,
    replay::{Comparison, Replay},
};
use inion_recordings::store::{self, set_tail_aside};

use crate::{
    Options, Session,
    launch::{Start, World, channels_of, open_source},
    recorder::Earlier,
    server::Socket,
};

/// `source` replaces the session's own, as when the amplifier is now on another port.
pub fn resume(
    folder: &Path,
    source: Option<String>,
    options: Options,
    library: Arc<Library>,
) -> Result<Session> {
    let archive = Archive::open(folder)?;
    let (folder, mut manifest) = (archive.folder.clone(), archive.manifest.clone());
    let claim = store::claim(&folder)?;
    let socket = Socket::bind(options.name.as_deref(), &manifest.name)?;
    let recording = folder.join(store::RECORDING);
    let last_written = fs::metadata(&recording)
        .and_then(|found| found.modified())
        .with_context(|| format!("cannot read {}", recording.display()))?;

    let mut replay = Replay::open(&archive, &library)?;
    let mut comparison = Some(Comparison::open(&archive)?);
    let (mut unrecorded, mut remarks, mut n_entries, mut lost) = (Vec::new(), Vec::new(), 0, 0);
    loop {
        let stepped = replay.step()?.is_some();
        // A short step whose samples never reached the disk did not happen.
        let undone = !stepped && matches!(replay.entries.last(), Some(Entry::ShortStep { .. }));
        n_entries += replay.entries.len() - usize::from(undone);
        lost += replay.entries.iter().map(lost_samples).sum::<u64>();
        if !stepped {
            break;
        }
        match comparison
            .as_mut()
            .map(|comparison| comparison.check(&replay.pipeline))
        {
            Some(Ok(lines)) => unrecorded.extend(lines),
            Some(Err(difference)) => {
                remarks.push(format!("the past did not replay as recorded: {difference}"));
                comparison = None;
            }
            None => {}
        }
    }
    let Replay {
        pipeline, mut tape, ..
    } = replay;
    pipeline.watch.be_patient(false);
    let backlog = tape.rest()?;
    let index = pipeline.now() + (backlog.len() / manifest.plan.channels.len()) as u64;
    let streams = inion_recordings::open(&recording, &Default::default())
        .map(|opened| opened.header().streams.clone());
    let count = |id| {
        streams
            .iter()
            .flatten()
            .find(|stream| stream.id == id)
            .map_or(0, |stream| stream.samples)
    };
    let counts = [1, 2, 3].map(count);
    ensure!(
        counts[0] <= index,
        "{} is damaged after {:.0} s, and holds more beyond that, so it cannot be continued. \
         `inion export --to xdf` recovers it, and `inion run --model` carries its model into a new session",
        recording.display(),
        manifest.plan.seconds(index)
    );

    manifest.connections.source = source.unwrap_or(manifest.connections.source);
    let mut source = open_source(&manifest.connections, manifest.plan.seed, &options)?;
    check_source(&*source, &manifest.plan, manifest.simulated)?;
    skip(&mut *source, index)?;
    let world = World::open(source, &manifest.connections, &pipeline, &socket.name)?;

    // Only now that nothing can be refused any more are the files touched.
    let mut journal = archive.journal()?;
    journal
        .by_ref()
        .take(n_entries)
        .try_for_each(|line| line.map(drop))?;
    let (mut outputs, mut outputs_bytes) = (archive.outputs()?, 0);
    while outputs
        .next()
        .transpose()?
        .is_some_and(|line| line.at <= pipeline.now())
    {
        outputs_bytes = outputs.whole_bytes();
    }
    let whole = [
        (store::RECORDING, tape.follower.whole_bytes()),
        (store::JOURNAL, journal.whole_bytes()),
        (store::OUTPUTS, outputs_bytes),
    ];
    for (name, bytes) in whole {
        let aside = set_tail_aside(&folder.join(name), bytes)?;
        remarks.extend(
            aside.map(|aside| format!("the torn end of {name} is kept as {}", aside.display())),
        );
    }
    let pause_s = last_written
        .elapsed()
        .map_or(0.0, |pause| pause.as_secs_f64())
        .max(1.0);
    let earlier = first_stamp(&archive)?
        .zip(tape.follower.last_time())
        .map(|(first_s, last_s)| Earlier {
            first_s,
            last_s,
            pause_s,
            counts,
        });

    let start = Start {
        manifest,
        folder,
        claim,
        socket,
        world,
        pipeline,
        library,
        options,
        earlier,
        index,
        lost,
    };
    start.launch(|conductor| {
        conductor.resume(unrecorded, backlog, remarks);
        Ok(())
    })
}

pub(crate) fn lost_samples(entry: &Entry) -> u64 {
    match entry {
        Entry::Event(Event {
            what: EventKind::Gap(gap),
            ..
        }) if gap.kind == GapKind::Lost => gap.span.len() as u64,
        _ => 0,
    }
}

fn check_source(source: &dyn Source, plan: &Plan, simulated: bool) -> Result<()> {
    let stream = source.stream();
    let names = |channels: &[inion_api::plugin::Channel]| {
        channels
            .iter()
            .map(|channel| channel.name.as_str())
            .collect::<Vec<_>>()
            .join(",")
    };
    let (old, new) = (names(&plan.channels), names(&channels_of(stream)));
    ensure!(
        stream.rate_hz == plan.rate_hz && old == new,
        "the session has {old} at {} Hz, and the source has {new} at {} Hz; name the right one with --source",
        plan.rate_hz,
        stream.rate_hz
    );
    ensure!(
        stream.simulated == simulated,
        "simulated and real signal cannot share a session; start a new one"
    );
    Ok(())
}

/// Winds a file or a simulation on to where the session stopped.
fn skip(source: &mut dyn Source, mut n_samples: u64) -> Result<()> {
    while n_samples > 0 && !source.stream().live {
        let count = n_samples.min(1024);
        if source.read(count as usize)?.contains(&Reading::End) {
            bail!("the file was played to its end, so there is nothing to resume");
        }
        n_samples -= count;
    }
    Ok(())
}

fn first_stamp(archive: &Archive) -> Result<Option<f64>> {
    let plan = &archive.manifest.plan;
    let mut tape = Tape::open(&archive.folder, plan)?;
    let count = tape.follower.read(&mut Vec::new())? as u64;
    Ok(tape
        .follower
        .last_time()
        .map(|last_s| last_s - plan.seconds(count.saturating_sub(1))))
}
