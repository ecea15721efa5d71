//! Typed topics, with one ring per subscriber. Publishing never waits for a reader.

use std::{
    collections::VecDeque,
    sync::{
        Arc, Condvar, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use ringbuf::{
    HeapCons, HeapProd, HeapRb,
    traits::{Consumer, Observer, Producer, Split},
};

use crate::lock;

/// What happens to a message that finds a subscriber's ring full.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Overflow {
    /// It waits in memory: the recorder and the pipeline lose nothing.
    Keep,
    /// It is dropped: viewers may skip.
    Skip,
}

/// Wakes a thread that reads from several places.
#[derive(Clone, Default)]
pub struct Wakeup(Arc<(Mutex<bool>, Condvar)>);

impl Wakeup {
    pub fn wake(&self) {
        *lock(&self.0.0) = true;
        self.0.1.notify_one();
    }

    /// Returns at once if it was woken since the last wait.
    pub fn wait(&self, limit: Duration) {
        if let Ok((mut woken, _)) = self
            .0
            .1
            .wait_timeout_while(lock(&self.0.0), limit, |woken| !*woken)
        {
            *woken = false;
        }
    }
}

struct Spill<T> {
    queue: Mutex<VecDeque<T>>,
    len: AtomicUsize,
}

struct Outlet<T> {
    ring: HeapProd<T>,
    spill: Option<Arc<Spill<T>>>,
    wakeup: Option<Wakeup>,
}

pub struct Topic<T> {
    outlets: Vec<Outlet<T>>,
}

impl<T> Default for Topic<T> {
    fn default() -> Self {
        Self {
            outlets: Vec::new(),
        }
    }
}

impl<T: Clone> Topic<T> {
    /// Subscribers get each message in the order in which they subscribed.
    pub fn subscribe(
        &mut self,
        capacity: usize,
        overflow: Overflow,
        wakeup: Option<Wakeup>,
    ) -> Subscriber<T> {
        let (producer, ring) = HeapRb::new(capacity).split();
        let spill = (overflow == Overflow::Keep).then(|| {
            Arc::new(Spill {
                queue: Mutex::default(),
                len: AtomicUsize::new(0),
            })
        });
        self.outlets.push(Outlet {
            ring: producer,
            spill: spill.clone(),
            wakeup,
        });
        Subscriber { ring, spill }
    }

    pub fn publish(&mut self, message: T) {
        for outlet in self
            .outlets
            .iter_mut()
            .filter(|outlet| outlet.ring.read_is_held())
        {
            // Once a message has spilled, later ones follow it, so that the order holds.
            let left_over = if outlet.spill.as_deref().is_some_and(Spill::is_used) {
                Err(message.clone())
            } else {
                outlet.ring.try_push(message.clone())
            };
            if let (Err(message), Some(spill)) = (left_over, &outlet.spill) {
                let mut queue = lock(&spill.queue);
                queue.push_back(message);
                spill.len.store(queue.len(), Ordering::SeqCst);
            }
            if let Some(wakeup) = &outlet.wakeup {
                wakeup.wake();
            }
        }
    }

    /// Whether a subscriber that loses nothing is more than a ring behind.
    pub fn is_congested(&self) -> bool {
        let mut alive = self
            .outlets
            .iter()
            .filter(|outlet| outlet.ring.read_is_held());
        alive.any(|outlet| outlet.spill.as_deref().is_some_and(Spill::is_used))
    }
}

impl<T> Spill<T> {
    fn is_used(&self) -> bool {
        self.len.load(Ordering::SeqCst) > 0
    }
}

/// Iterates over the messages that are there now; it can be iterated again later.
pub struct Subscriber<T> {
    ring: HeapCons<T>,
    spill: Option<Arc<Spill<T>>>,
}

impl<T> Subscriber<T> {
    /// Whether the publisher is gone. Its last messages may still be unread.
    pub fn is_closed(&self) -> bool {
        !self.ring.write_is_held()
    }
}

impl<T> Iterator for Subscriber<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        // Looked at before the ring: while the spill is in use, nothing new enters the ring.
        let spill = self.spill.as_deref().filter(|spill| spill.is_used());
        self.ring.try_pop().or_else(|| {
            let spill = spill?;
            let mut queue = lock(&spill.queue);
            let message = queue.pop_front();
            spill.len.store(queue.len(), Ordering::SeqCst);
            message
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_reader_loses_nothing_and_a_viewer_skips() {
        let mut topic = Topic::default();
        let wakeup = Wakeup::default();
        let mut recorder = topic.subscribe(4, Overflow::Keep, Some(wakeup.clone()));
        let viewer = topic.subscribe(4, Overflow::Skip, None);
        let publisher =
            std::thread::spawn(move || (0..100_000).for_each(|number| topic.publish(number)));
        let mut received = Vec::new();
        while received.len() < 100_000 {
            wakeup.wait(Duration::from_millis(10));
            received.extend(&mut recorder);
        }
        publisher.join().unwrap();
        assert!(received.into_iter().eq(0..100_000));
        assert!(recorder.is_closed());
        assert_eq!(viewer.collect::<Vec<_>>(), [0, 1, 2, 3]);
    }
}
