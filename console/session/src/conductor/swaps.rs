//! Hot swaps and shadows. New stages are compiled and brought up to date on another thread, and
//! take over between two steps.

use std::{
    collections::BTreeMap,
    fs, mem,
    path::{Path, PathBuf},
    sync::{
        Arc,
        mpsc::{Receiver, Sender, channel},
    },
    thread::{self, JoinHandle},
    time::{Duration, SystemTime},
};

use anyhow::{Context, Result, anyhow, ensure};
use inion_api::{
    command::{Candidate, Command, Moment},
    now_s,
    status::Work,
    wire::Reply,
};
use inion_engine::{
    journal::Entry,
    lock,
    pipeline::{Background, CandidateChain},
    sandbox::Watch,
    step::Step,
};
use serde_json::json;

use super::{Answer, Conductor, prepare::Job};
use crate::server::reply;

const WATCH_EVERY_S: f64 = 0.3;
/// A candidate that keeps pace lags by no more steps.
const USUAL_LAG: usize = 2;
/// How long the live stages wait for it to make those.
const LEVEL_PATIENCE: Duration = Duration::from_millis(30);

type Caught = Result<(CandidateChain, Receiver<Arc<Step>>)>;

#[derive(Clone, Copy, PartialEq)]
enum Aim {
    Swap,
    Undo,
    Shadow,
    Promote,
}

enum Progress {
    CatchingUp(JoinHandle<Caught>, Sender<Arc<Step>>),
    /// It follows the live stages, and waits for its moment.
    Following(Background),
    /// The shadow does that by itself.
    Shadowing,
}

struct Pending {
    aim: Aim,
    moment: Moment,
    progress: Progress,
    watch: Watch,
    asker: Option<Answer>,
}

/// A file's size and time of change.
type Stamp = Option<(u64, SystemTime)>;

struct Watched {
    path: PathBuf,
    loaded: Stamp,
    last_seen: Stamp,
}

#[derive(Default)]
pub struct Swaps {
    pending: Option<Pending>,
    watched: BTreeMap<String, Watched>,
    looked_s: f64,
}

impl Swaps {
    pub fn is_watching(&self, stage: &str) -> bool {
        self.watched.contains_key(stage)
    }

    /// The candidate that waits for its moment, unless that is the shadow.
    pub fn following(&self) -> Option<&Background> {
        match &self.pending.as_ref()?.progress {
            Progress::Following(candidate) => Some(candidate),
            _ => None,
        }
    }

    pub fn is_pending(&self) -> bool {
        self.pending.is_some()
    }

    pub fn is_catching_up(&self) -> bool {
        matches!(
            self.pending,
            Some(Pending {
                progress: Progress::CatchingUp(..),
                ..
            })
        )
    }
}

impl Conductor {
    /// Takes the commands that change the stages. Most are answered once they have taken effect.
    pub(super) fn change(
        &mut self,
        command: Command,
        directory: &Path,
        answer: &Answer,
    ) -> Result<Option<Reply>> {
        let (aim, moment) = match &command {
            Command::Watch { stage, off } => return self.watch(stage, *off).map(Some),
            Command::Unshadow => {
                ensure!(self.parts.pipeline.shadow.is_some(), "no shadow is running");
                self.stop_shadow(Entry::Unshadow);
                return Ok(Some(reply("the shadow is stopped")));
            }
            Command::Swap { at, .. } | Command::Set { at, .. } => (Aim::Swap, *at),
            Command::Promote { at } => (Aim::Promote, *at),
            Command::Shadow(_) => (Aim::Shadow, Moment::Now),
            Command::Undo => (Aim::Undo, Moment::Now),
            _ => (Aim::Swap, Moment::Now),
        };
        ensure!(
            self.swaps.pending.is_none(),
            "another change is under way; wait for it, or `cancel` it"
        );
        self.prepare(command, aim, moment, directory, Some(answer.clone()))?;
        Ok(None)
    }

    fn prepare(
        &mut self,
        command: Command,
        aim: Aim,
        moment: Moment,
        directory: &Path,
        asker: Option<Answer>,
    ) -> Result<()> {
        let (parts, watch) = (&self.parts, Watch::default());
        let progress = if aim == Aim::Promote {
            ensure!(
                parts.pipeline.shadow.is_some(),
                "no shadow is running; start one with `shadow STAGE PLUGIN`"
            );
            Progress::Shadowing
        } else {
            let job = Job {
                command,
                undo: parts.pipeline.undo_list().changes().to_vec(),
                first_used: lock(&parts.shared.board).first_used.clone(),
                snapshot: parts.pipeline.snapshot(),
                library: parts.library.clone(),
                shared: parts.shared.clone(),
                directory: directory.into(),
                watch: watch.clone(),
            };
            let ((feed, steps), wakeup) = (channel(), parts.shared.mailbox.wakeup.clone());
            let worker = thread::Builder::new().name("swap".into()).spawn(move || {
                let caught = job.run(&steps).map(|candidate| (candidate, steps));
                wakeup.wake();
                caught
            })?;
            Progress::CatchingUp(worker, feed)
        };
        lock(&parts.shared.board).swap_watch = Some(watch.clone());
        self.swaps.pending = Some(Pending {
            aim,
            moment,
            progress,
            watch,
            asker,
        });
        Ok(())
    }

    /// Hands a step that the live stages have made to the waiting ones.
    pub(super) fn follow_with_swap(&mut self, step: &Arc<Step>) {
        match self.swaps.pending.as_ref().map(|pending| &pending.progress) {
            Some(Progress::CatchingUp(_, feed)) => drop(feed.send(step.clone())),
            Some(Progress::Following(candidate)) => candidate.follow(step),
            Some(Progress::Shadowing) | None => {}
        }
        self.advance_swap();
    }

    pub(super) fn tend_swaps(&mut self) {
        self.advance_swap();
        if self.swaps.pending.is_none() && now_s() - self.swaps.looked_s > WATCH_EVERY_S {
            self.swaps.looked_s = now_s();
            self.look_at_files();
        }
    }

    fn advance_swap(&mut self) {
        let Some(mut pending) = self.swaps.pending.take() else {
            return;
        };
        if pending.watch.is_cancelled() {
            return self.conclude(pending, Err(anyhow!("it was cancelled")));
        }
        pending.progress = match mem::replace(&mut pending.progress, Progress::Shadowing) {
            Progress::CatchingUp(worker, _) if worker.is_finished() => match follow_on(worker) {
                Ok(candidate) => Progress::Following(candidate),
                Err(error) => return self.conclude(pending, Err(error)),
            },
            progress => progress,
        };
        let candidate = match &pending.progress {
            Progress::CatchingUp(..) => {
                self.swaps.pending = Some(pending);
                return;
            }
            Progress::Following(candidate) => Some(candidate),
            Progress::Shadowing => self.parts.pipeline.shadow.as_ref(),
        };
        if let Some(reason) = candidate.and_then(|candidate| self.failure_of(candidate)) {
            return self.conclude(pending, Err(anyhow!(reason)));
        }
        let is_due =
            pending.moment == Moment::Now || self.parts.pipeline.protocol_position.at_boundary;
        let awaited = match candidate {
            Some(_) if !is_due => Some("waiting for the trial to end"),
            Some(candidate) if !is_level(candidate) => Some("waiting for it to catch up"),
            _ => None,
        };
        if let Some(what) = awaited {
            pending.watch.report(Some(Work {
                stage: String::new(),
                what: what.into(),
                done: 1.0,
            }));
            self.swaps.pending = Some(pending);
            return;
        }
        let done = match mem::replace(&mut pending.progress, Progress::Shadowing) {
            Progress::Following(candidate) => candidate.finish().map(Some),
            _ => Ok(None),
        };
        // A fit that was cancelled has ended early, which no replay could repeat.
        if pending.watch.is_cancelled() {
            return self.conclude(pending, Err(anyhow!("it was cancelled")));
        }
        let done = done.and_then(|candidate| self.take_over(pending.aim, candidate));
        self.conclude(pending, done);
    }

    fn start_shadow(&mut self, candidate: CandidateChain) -> Result<String> {
        let (entry, lost) = (
            Entry::Shadow(candidate.change.clone()),
            candidate.not_repeated.clone(),
        );
        self.parts.pipeline.start_shadow(candidate)?;
        let text = entry.describe().unwrap_or_default();
        Ok(self.journal_change(entry, text, &lost))
    }

    /// Returns the text for the operator. `lost` is what the new stages could not repeat.
    fn journal_change(&mut self, entry: Entry, text: String, lost: &[String]) -> String {
        self.journal_incidents(self.parts.pipeline.now());
        self.journal(entry);
        if lost.is_empty() {
            return text;
        }
        let remark = format!("not carried over: {}", lost.join("; "));
        self.remark(remark.clone());
        format!("{text} ({remark})")
    }

    /// Without a candidate, the shadow takes over.
    fn take_over(&mut self, aim: Aim, candidate: Option<CandidateChain>) -> Result<String> {
        let (began_s, pipeline) = (now_s(), &mut self.parts.pipeline);
        let had_failed = pipeline.chain.has_failed_protocol();
        let (entry, replaced) = match candidate {
            Some(candidate) if aim == Aim::Shadow => return self.start_shadow(candidate),
            Some(mut candidate) => {
                pipeline.take_over(&mut candidate, aim == Aim::Undo)?;
                match aim {
                    Aim::Undo => (Entry::Undo, candidate),
                    _ => (Entry::Change(candidate.change.clone()), candidate),
                }
            }
            None => {
                let had_shadow = pipeline.shadow.is_some();
                match pipeline.promote() {
                    Ok(candidate) => (Entry::Promote, candidate),
                    Err(error) => {
                        if had_shadow && pipeline.shadow.is_none() {
                            self.stop_shadow(Entry::Unshadow);
                        }
                        return Err(error);
                    }
                }
            }
        };
        let pause_ms = 1e3 * (now_s() - began_s);
        let revived = had_failed && !pipeline.chain.has_failed_protocol();
        let text = self.journal_change(entry, replaced.change.text.clone(), &replaced.not_repeated);
        if revived {
            // It was not there to hear the pause.
            self.interrupt(self.is_held());
        }
        self.redraw();
        lock(&self.parts.shared.board).status.timing.swap_pause_ms = Some(pause_ms);
        // Giving memory back takes time too.
        thread::spawn(move || drop(replaced));
        Ok(text)
    }

    pub(super) fn drop_swap(&mut self, reason: &str) {
        if let Some(pending) = self.swaps.pending.take() {
            self.conclude(pending, Err(anyhow!("{reason}")));
        }
    }

    fn conclude(&mut self, pending: Pending, done: Result<String>) {
        if done.is_err() {
            pending.watch.abandon();
        }
        lock(&self.parts.shared.board).swap_watch = None;
        let at = self.parts.pipeline.now();
        let answer = match done {
            Ok(text) => Ok(Reply {
                text: format!("{text}, at sample {at}"),
                value: json!({"message": text, "at": at}),
            }),
            Err(error) => {
                self.remark(format!("a change was refused: {error:#}"));
                Err(anyhow!("{error:#}. Nothing was changed"))
            }
        };
        self.steer();
        self.refresh();
        let _ = pending.asker.map(|asker| asker.send(answer));
    }

    fn watch(&mut self, stage: &str, off: bool) -> Result<Reply> {
        let plan = self.parts.pipeline.plan();
        let spec = &plan.stages[plan.position(stage)?];
        if off {
            self.swaps.watched.remove(&spec.id);
            return Ok(reply(format!("{} is no longer watched", spec.id)));
        }
        let path = spec
            .file
            .clone()
            .with_context(|| format!("{} is built in; swap in a .wasm file first", spec.plugin))?;
        let text = format!("{} is swapped whenever {} changes", spec.id, path.display());
        self.swaps.watched.insert(
            spec.id.clone(),
            Watched {
                loaded: stamp(&path),
                last_seen: stamp(&path),
                path,
            },
        );
        Ok(reply(text))
    }

    /// Swaps a watched stage whose file has changed, and has then stayed the same for a moment.
    fn look_at_files(&mut self) {
        let stages = &self.parts.pipeline.plan().stages;
        self.swaps.watched.retain(|id, watched| {
            stages
                .iter()
                .any(|spec| spec.id == *id && spec.file.as_ref() == Some(&watched.path))
        });
        let changed = self.swaps.watched.iter_mut().find_map(|(stage, watched)| {
            let seen = stamp(&watched.path);
            let settled = mem::replace(&mut watched.last_seen, seen) == seen && seen.is_some();
            (settled && mem::replace(&mut watched.loaded, seen) != seen).then(|| Candidate {
                stage: stage.clone(),
                plugin: watched.path.to_string_lossy().into(),
                settings: Vec::new(),
            })
        });
        if let Some(candidate) = changed {
            let command = Command::Swap {
                candidate,
                at: Moment::Now,
            };
            if let Err(error) = self.prepare(command, Aim::Swap, Moment::Now, Path::new(""), None) {
                self.remark(format!("a change was refused: {error:#}"));
            }
        }
    }
}

fn stamp(path: &Path) -> Stamp {
    fs::metadata(path)
        .and_then(|found| Ok((found.len(), found.modified()?)))
        .ok()
}

/// Lets a candidate go on, with the few steps that came while the worker was finishing.
fn follow_on(worker: JoinHandle<Caught>) -> Result<Background> {
    let (candidate, steps) = worker
        .join()
        .map_err(|_| anyhow!("preparing it broke down"))??;
    let candidate = Background::start(candidate)?;
    steps.try_iter().for_each(|step| candidate.follow(&step));
    Ok(candidate)
}

/// Whether it has made every step. The live stages wait for it only if it usually keeps pace.
fn is_level(candidate: &Background) -> bool {
    candidate.lag() <= USUAL_LAG && candidate.wait(0, LEVEL_PATIENCE)
}
