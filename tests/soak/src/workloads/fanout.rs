//! Channels in which a send concerns every receiver.

use std::sync::{Arc, Mutex};

use atomkit::channel::broadcast::{self, RecvError, RecvTimeoutError};
use atomkit::channel::watch;

use super::{Census, Tally, Worker, Workload, untorn};
use crate::value::Value;
use crate::worker::block_on;

/// The value counts the sends. A step returns 1 if it sent.
#[derive(Default)]
pub struct Watch(watch::Sender<(u64, Option<Value>)>);

fn bump(sender: &watch::Sender<(u64, Option<Value>)>, census: &'static Census) {
    sender.send_modify(|(count, value)| {
        *count += 1;
        *value = Some(census.value(*count));
    });
}

impl Workload for Watch {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        let mut receiver = self.0.subscribe();
        let outer = receiver.borrow();
        worker.dawdle();
        let count = outer.0;
        assert_eq!(self.0.borrow().1.as_ref().map_or(0, Value::get), count, "a borrow saw a send");
        drop(outer);
        match worker.below(8) {
            0 => _ = worker.timed(|timeout| receiver.changed_timeout(timeout).ok()),
            1 => _ = worker.cancel_soon(receiver.changed_async()),
            2..5 => {
                let sender = self.0.clone();
                worker.ask_partner(move || bump(&sender, census));
                let is_later = |value: &(u64, _)| value.0 > count;
                let later = match worker.one_in(2) {
                    true => receiver.wait_for(is_later).map(|value| value.0),
                    false => block_on(receiver.wait_for_async(is_later)).map(|value| value.0),
                };
                assert!(later.is_ok_and(|later| later <= self.0.borrow().0), "the value went back");
                return 1;
            }
            _ => {}
        }
        0
    }

    fn finish(self: Box<Self>, tally: Tally) {
        assert_eq!(self.0.borrow().0, tally.total, "a send was lost");
        assert_eq!((self.0.sender_count(), self.0.receiver_count()), (1, 0), "an end was lost");
    }
}

/// A value that says at which position it was sent.
pub trait Numbered: Clone + Send + Sync + 'static {
    fn new(position: u64, census: &'static Census) -> Self;
    fn position(&self) -> u64;
}

impl Numbered for [u64; 12] {
    fn new(position: u64, _: &'static Census) -> Self {
        [position; _]
    }

    fn position(&self) -> u64 {
        untorn(self)
    }
}

impl Numbered for Arc<Value> {
    fn new(position: u64, census: &'static Census) -> Self {
        Arc::new(census.value(position))
    }

    fn position(&self) -> u64 {
        self.get()
    }
}

/// Each step subscribes, has a few values sent, and follows the channel at least that far.
pub struct Broadcast<T>(Arc<Mutex<(broadcast::Sender<T>, u64)>>);

impl<T: Numbered> Default for Broadcast<T> {
    fn default() -> Self {
        Self(Arc::new(Mutex::new((broadcast::channel(9).0, 0))))
    }
}

impl<T: Numbered> Workload for Broadcast<T> {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        let (mut receiver, mut next) = {
            let (sender, sent) = &*self.0.lock().unwrap();
            (sender.subscribe(), *sent)
        };
        let (shared, count) = (Arc::clone(&self.0), 1 + worker.below(20));
        worker.ask_partner(move || {
            for _ in 0..count {
                let (sender, sent) = &mut *shared.lock().unwrap();
                *sent += u64::from(sender.send(T::new(*sent, census)).is_ok());
            }
        });
        let end = next + 1 + worker.below(count);
        while next < end {
            let outcome = match worker.below(4) {
                0 => Some(receiver.recv()),
                1 => Some(block_on(receiver.recv_async())),
                2 => worker.cancel_soon(receiver.recv_async()),
                _ => worker.timed(|timeout| match receiver.recv_timeout(timeout) {
                    Ok(value) => Some(Ok(value)),
                    Err(RecvTimeoutError::Timeout) => None,
                    Err(RecvTimeoutError::Lagged(missed)) => Some(Err(RecvError::Lagged(missed))),
                    Err(RecvTimeoutError::Disconnected) => Some(Err(RecvError::Disconnected)),
                }),
            };
            match outcome {
                Some(Ok(value)) => {
                    assert_eq!(value.position(), next, "a value was skipped or repeated");
                    next += 1;
                }
                Some(Err(RecvError::Lagged(missed))) => next += missed,
                Some(Err(RecvError::Disconnected)) => panic!("the sender was lost"),
                None => {}
            }
        }
        0
    }

    fn finish(self: Box<Self>, _: Tally) {
        let (sender, _) = &*self.0.lock().unwrap();
        assert!(sender.is_empty() && sender.is_disconnected(), "a receiver was lost");
    }
}
