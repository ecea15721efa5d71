//! Goes on with a session after a crash. It records first, and replays its past meanwhile.

use std::{fs, path::Path, sync::Arc, thread};

use anyhow::{Context, Result, anyhow, ensure};
use inion_api::plugin::{Channel, Gap, GapKind, Span};
use inion_drivers::{Reading, Source};
use inion_engine::{
    archive::Archive,
    journal::{Entry, Line},
    library::Library,
    pipeline::Pipeline,
    plan::Plan,
    replay::{Past, Recovery, read_journal},
};
use inion_recordings::{
    store::{self, SIGNAL_STREAM, set_tail_aside},
    xdf::Extent,
};

use crate::{
    Options, Session,
    conductor::Restoration,
    display::PageParts,
    launch::{Endpoints, Start, absolute_source, channels_of, open_source},
    recorder::{DECISION_STREAM, Earlier},
    server::Socket,
};

/// `source` replaces the session's own, as when the amplifier is now on another port.
pub fn resume(
    folder: &Path,
    source: Option<String>,
    mut options: Options,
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

    let journal = read_journal(&archive)?;
    let (last_source, last_read) = (journal.iter().rev())
        .find_map(|(line, _)| match &line.entry {
            Entry::Source { source, read } => Some((source, read)),
            _ => None,
        })
        .unwrap_or((&archive.manifest.connections.source, &archive.manifest.read));
    manifest.connections.source = absolute_source(source.as_ref().unwrap_or(last_source))?;
    options.read = options.read.or_stored(last_read)?;
    let mut entries = vec![Entry::Source {
        source: manifest.connections.source.clone(),
        read: options.read.to_stored(),
    }];
    let page = PageParts::stored(&folder, &manifest)?;
    let mut source = open_source(&manifest.connections, manifest.plan.seed, &options)?;
    check_source(&*source, &manifest.plan, manifest.simulated)?;

    let ((extent, recovery, pipeline), early) = read_meanwhile(&mut *source, || {
        let (extent, recovery) = examine(&archive, journal)?;
        archive.load_plugins(&library)?;
        let pipeline = Pipeline::new(manifest.plan.clone(), &library)?;
        Ok((extent, recovery, pipeline))
    })?;
    let index = extent.n_samples();
    ensure!(
        source.skip(index)?,
        "the file was played to its end, so there is nothing to resume"
    );
    let endpoints = Endpoints::open(source, &manifest.connections, &pipeline, &socket.name, page)?;

    // Only now that nothing can be refused any more are the files touched.
    let whole = [
        (store::RECORDING, extent.whole_bytes),
        (store::JOURNAL, recovery.journal_bytes),
        (store::OUTPUTS, recovery.outputs_bytes),
    ];
    for (name, n_bytes) in whole
        .into_iter()
        .filter(|(name, _)| folder.join(name).exists())
    {
        if let Some(aside) = set_tail_aside(&folder.join(name), n_bytes)? {
            let aside = aside.file_name().unwrap_or_default().display();
            let remark = format!("the unusable end of {name} is kept as {aside}");
            entries.push(Entry::Remark(remark));
        }
    }

    let gaps = unjournalled_gaps(&extent, &recovery.past);
    let journalled = (recovery.past.journal.iter()).filter_map(|line| line.entry.gap());
    let lost = journalled
        .chain(gaps.iter().copied())
        .map(lost_samples)
        .sum();
    let pause = last_written.elapsed().unwrap_or_default();
    let pause_s = pause.as_secs_f64().max(1.0);
    let restoration = Restoration {
        archive,
        past: recovery.past,
        n_samples: index,
        gaps,
        entries,
    };
    let start = Start {
        manifest,
        folder,
        claim,
        socket,
        endpoints,
        pipeline,
        library,
        options,
        earlier: Some(Earlier { extent, pause_s }),
        early,
        lost,
    };
    start.launch(|conductor| {
        conductor.restore_later(restoration);
        Ok(())
    })
}

/// Keeps what an amplifier delivers during the work, however long that takes.
fn read_meanwhile<T: Send>(
    source: &mut dyn Source,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<(T, Vec<Reading>)> {
    thread::scope(|scope| {
        let (worker, mut readings) = (scope.spawn(work), Vec::new());
        while source.stream().live && !worker.is_finished() {
            readings.extend(source.read(1)?);
        }
        let done = worker.join();
        let done = done.map_err(|_| anyhow!("reading the session's files broke down"))?;
        Ok((done?, readings))
    })
}

fn examine(archive: &Archive, journal: Vec<(Line, u64)>) -> Result<(Extent, Recovery)> {
    let path = archive.folder.join(store::RECORDING);
    let extent = Extent::measure(&path)?;
    let n_samples = extent.n_samples();
    ensure!(
        !extent.continues,
        "{} is damaged after {:.0} s, and holds more beyond that, so it cannot be continued. \
         `inion export --to xdf` recovers it, and `inion run --model` carries its model into a new session",
        path.display(),
        archive.manifest.plan.seconds(n_samples)
    );
    ensure!(
        (SIGNAL_STREAM..=DECISION_STREAM).all(|id| extent.stream(id).is_some()),
        "{} has lost its headers; restore it from a copy, or start a new session",
        path.display()
    );
    let decisions = extent.stream(DECISION_STREAM).filter(|all| all.count > 0);
    let last_decision = decisions.and_then(|all| Some(extent.index_at(all.last_s)? + 1));
    let recovery = Recovery::new(archive, journal, n_samples, last_decision.unwrap_or(0))?;
    Ok((extent, recovery))
}

/// The gaps that were recorded while the pipeline was behind, so that it never heard of them.
fn unjournalled_gaps(extent: &Extent, past: &Past) -> Vec<Gap> {
    let journalled: Vec<Gap> = (past.journal.iter())
        .filter_map(|line| line.entry.gap())
        .collect();
    let recorded = extent.gaps().filter_map(|event| {
        let kind = match event.gap()? {
            "lost" => GapKind::Lost,
            "impedance" => GapKind::Impedance,
            _ => GapKind::Cut,
        };
        let span = Span::new(event.sample, event.sample.saturating_add(event.n_samples));
        Some(Gap { span, kind })
    });
    recorded
        .filter(|gap| gap.span.start >= past.horizon() && !journalled.contains(gap))
        .collect()
}

pub(crate) fn lost_samples(gap: Gap) -> u64 {
    match gap.kind {
        GapKind::Lost => gap.span.len() as u64,
        _ => 0,
    }
}

fn check_source(source: &dyn Source, plan: &Plan, simulated: bool) -> Result<()> {
    let stream = source.stream();
    let names = |channels: &[Channel]| {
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
