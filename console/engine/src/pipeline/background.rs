//! A candidate that follows the live stages on a thread of its own.

use std::{
    collections::VecDeque,
    panic::{self, AssertUnwindSafe},
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    thread,
    time::Duration,
};

use anyhow::{Context, Result, anyhow, bail};

use super::candidate::CandidateChain;
use crate::{lock, sandbox::Watch, step::Step};

/// Dropping it stops the thread, even in the middle of a fit.
pub struct Background {
    /// Shows the candidate's long work, and cancels it.
    pub watch: Watch,
    shared: Arc<Shared>,
    /// Steps that end here or later are not followed.
    limit: u64,
}

struct Shared {
    /// Locked while a step is made.
    candidate: Mutex<Option<CandidateChain>>,
    queue: Mutex<Queue>,
    queue_changed: Condvar,
}

#[derive(Default)]
struct Queue {
    /// A step stays here until it has been made.
    steps: VecDeque<Arc<Step>>,
    failure: Option<String>,
    closed: bool,
}

impl Background {
    pub fn start(candidate: CandidateChain) -> Result<Self> {
        let watch = candidate.watch.clone();
        let shared = Arc::new(Shared {
            candidate: Mutex::new(Some(candidate)),
            queue: Mutex::default(),
            queue_changed: Condvar::new(),
        });
        let for_thread = shared.clone();
        let builder = thread::Builder::new().name("candidate".into());
        builder.spawn(move || for_thread.work())?;
        Ok(Self {
            watch,
            shared,
            limit: u64::MAX,
        })
    }

    /// Never waits.
    pub fn follow(&self, step: &Arc<Step>) {
        let mut queue = lock(&self.shared.queue);
        if step.span.end < self.limit && queue.failure.is_none() {
            queue.steps.push_back(step.clone());
            self.shared.queue_changed.notify_all();
        }
    }

    /// Leaves out the steps that end at this sample or later.
    pub fn stop_before(&mut self, sample: u64) {
        self.limit = sample;
    }

    /// The number of steps that it has yet to make.
    pub fn lag(&self) -> usize {
        lock(&self.shared.queue).steps.len()
    }

    /// The end of the first of those steps.
    pub fn next_end(&self) -> Option<u64> {
        (lock(&self.shared.queue).steps.front()).map(|step| step.span.end)
    }

    pub fn failure(&self) -> Option<String> {
        lock(&self.shared.queue).failure.clone()
    }

    /// Waits until it lags by no more than so many steps, or has failed. False if time runs out.
    pub fn wait(&self, n_steps: usize, limit: Duration) -> bool {
        let lags = |queue: &mut Queue| queue.steps.len() > n_steps && queue.failure.is_none();
        let waited =
            (self.shared.queue_changed).wait_timeout_while(lock(&self.shared.queue), limit, lags);
        waited.is_ok_and(|(_queue, time)| !time.timed_out())
    }

    /// Looks at the candidate, unless it is in the middle of a step.
    pub fn peek<T>(&self, look: impl FnOnce(&CandidateChain) -> T) -> Option<T> {
        self.shared.candidate.try_lock().ok()?.as_ref().map(look)
    }

    /// Waits until it has made every step, and hands the candidate back.
    pub fn finish(mut self) -> Result<CandidateChain> {
        self.wait(0, Duration::MAX);
        if let Some(failure) = self.failure() {
            bail!(failure);
        }
        // The candidate lives on, so its own watch must not be abandoned.
        self.watch = Watch::default();
        let candidate = lock(&self.shared.candidate).take();
        candidate.context("the candidate is gone")
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.watch.abandon();
        lock(&self.shared.queue).closed = true;
        self.shared.queue_changed.notify_all();
    }
}

impl Shared {
    fn work(&self) {
        while let Some(step) = self.next_step() {
            let follow =
                || (lock(&self.candidate).iter_mut()).try_for_each(|one| one.follow(&step));
            let followed = panic::catch_unwind(AssertUnwindSafe(follow))
                .unwrap_or_else(|_| Err(anyhow!("its thread crashed")));
            let mut queue = lock(&self.queue);
            match followed {
                Ok(()) => drop(queue.steps.pop_front()),
                Err(error) => queue.failure = Some(format!("{error:#}")),
            }
            self.queue_changed.notify_all();
        }
        // Giving memory back takes time, which the live thread should not spend.
        lock(&self.candidate).take();
    }

    fn next_step(&self) -> Option<Arc<Step>> {
        let is_idle = |queue: &mut Queue| {
            !queue.closed && (queue.steps.is_empty() || queue.failure.is_some())
        };
        let queue: MutexGuard<Queue> = (self.queue_changed.wait_while(lock(&self.queue), is_idle))
            .unwrap_or_else(PoisonError::into_inner);
        queue.steps.front().filter(|_| !queue.closed).cloned()
    }
}
