//! Brings a resumed session's pipeline back, while the new signal is recorded and waits for it.

use anyhow::{Context, Result};
use inion_api::{
    plugin::{Control, EventKind, Gap, GapKind, Span},
    status::{VoidReason, Work},
};
use inion_engine::{
    archive::{Archive, SampleReader},
    journal::Entry,
    lock,
    replay::{Comparison, Past, Replay},
};

use super::Conductor;
use crate::clock::local_time;

/// Progress is shown once in so many steps.
const REPORT_EVERY: u64 = 64;

pub struct Restoration {
    pub archive: Archive,
    pub past: Past,
    /// In the recording, when the session was resumed.
    pub n_samples: u64,
    /// In the signal that the pipeline never reached.
    pub gaps: Vec<Gap>,
    /// To be journalled once the past has been replayed.
    pub entries: Vec<Entry>,
}

impl Conductor {
    pub fn restore_later(&mut self, restoration: Restoration) {
        self.restoration = Some(restoration);
        self.show_restoring(0, 0.0);
    }

    /// Does nothing in a new session, or a second time. Commands wait meanwhile.
    pub fn restore(&mut self) -> Result<()> {
        let Some(restoration) = self.restoration.take() else {
            return Ok(());
        };
        let Restoration {
            archive,
            past,
            n_samples,
            gaps,
            mut entries,
        } = restoration;
        let mut sample_reader = self.replay(&archive, past, &mut entries)?;
        self.journal(Entry::Resumed(local_time()));
        entries.into_iter().for_each(|entry| self.journal(entry));

        // The participant saw nothing of what follows, so the protocol is stopped first.
        self.give_up_trial(VoidReason::Crash);
        let connections = &self.parts.connections;
        // Unlike a file, an outside program has gone on, and may be in another run by now.
        let cues_went_on = connections.outside_cues && !connections.source.starts_with("file:");
        if cues_went_on && self.parts.pipeline.protocol_position.run_is_open {
            self.control(Control::Abort);
        } else {
            self.interrupt(self.parts.options.auto_start);
        }
        self.process_backlog(&mut sample_reader, n_samples, gaps)?;
        let cut = Gap {
            span: Span::new(n_samples, n_samples),
            kind: GapKind::Cut,
        };
        // The recorder has marked it already.
        self.post(n_samples, EventKind::Gap(cut), false);
        self.redraw();
        lock(&self.parts.shared.board).restoring = None;
        self.open();
        Ok(())
    }

    /// Takes the replayed pipeline for its own, and stores the outputs that are missing.
    fn replay(
        &mut self,
        archive: &Archive,
        past: Past,
        entries: &mut Vec<Entry>,
    ) -> Result<SampleReader> {
        let (library, horizon) = (self.parts.library.clone(), past.horizon());
        let mut replay = Replay::new(archive, past, &library)?;
        let mut comparison = Some(Comparison::open(archive)?);
        let mut unrecorded = Vec::new();
        for count in 0.. {
            let now = replay.pipeline.now();
            let is_over = replay.step()?.is_none();
            for text in replay.entries().filter_map(Entry::describe) {
                lock(&self.parts.shared.board).say(archive.manifest.plan.seconds(now), text);
            }
            if is_over {
                break;
            }
            match (comparison.as_mut()).map(|comparison| comparison.check(&replay.pipeline)) {
                Some(Ok(lines)) => unrecorded.extend(lines),
                Some(Err(difference)) => {
                    let remark = format!("the past did not replay as recorded: {difference}");
                    entries.push(Entry::Remark(inion_api::text::printable(&remark)));
                    comparison = None;
                }
                None => {}
            }
            if count % REPORT_EVERY == 0 {
                self.show_restoring(now, now as f64 / horizon.max(1) as f64);
            }
        }
        for line in unrecorded {
            self.parts.log.output(line);
        }
        self.parts.pipeline = replay.pipeline;
        (self.parts.pipeline).go_live(self.parts.shared.watch.clone());
        Ok(replay.sample_reader)
    }

    /// Makes the steps of the signal that was recorded but never processed.
    fn process_backlog(
        &mut self,
        sample_reader: &mut SampleReader,
        end: u64,
        gaps: Vec<Gap>,
    ) -> Result<()> {
        let mut gaps = gaps.into_iter().peekable();
        while self.parts.pipeline.now() < end {
            let (now, whole) = (self.parts.pipeline.now(), self.parts.pipeline.step_len());
            let n_samples = whole.min((end - now) as usize);
            while let Some(gap) = gaps.next_if(|gap| gap.span.start < now + n_samples as u64) {
                self.post(gap.span.start, EventKind::Gap(gap), false);
            }
            let samples = sample_reader.take(n_samples)?;
            let samples = samples.context("the recording ends too soon")?;
            self.step(samples, n_samples < whole);
        }
        Ok(())
    }

    fn show_restoring(&self, n_samples: u64, done: f64) {
        let mut board = lock(&self.parts.shared.board);
        board.status.samples = n_samples;
        board.restoring = Some(Work {
            stage: String::new(),
            what: "recording, and replaying the past".into(),
            done,
        });
    }
}
