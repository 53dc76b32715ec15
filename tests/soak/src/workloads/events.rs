//! `Notify` and `CancellationToken`. Each step ends in a wait with no timeout, so a lost wake-up is a
//! hang.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use atomkit::event::{CancellationToken, Notify};

use super::{Census, Tally, Worker, Workload};
use crate::worker::block_on;

/// Each step has a partner add a ticket, and then waits for any ticket.
#[derive(Default)]
pub struct Notified(Arc<(AtomicU64, Notify)>);

impl Workload for Notified {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let theirs = Arc::clone(&self.0);
        let wake =
            [Notify::notify_one, Notify::notify_last, Notify::notify_waiters][worker.index(3)];
        worker.ask_partner(move || {
            theirs.0.fetch_add(1, Relaxed);
            wake(&theirs.1);
        });
        let (tickets, added) = &*self.0;
        loop {
            let notified = added.notified();
            if let Ok(before) = tickets.try_update(Relaxed, Relaxed, |count| count.checked_sub(1)) {
                // Several notifications may have been stored as one.
                if before > 1 {
                    added.notify_one();
                }
                return 0;
            }
            match worker.below(4) {
                0 => notified.wait(),
                1 => block_on(notified),
                2 => _ = worker.cancel_soon(notified),
                _ => _ = worker.timed(|timeout| notified.wait_timeout(timeout).then_some(())),
            }
        }
    }

    fn finish(self: Box<Self>, _: Tally) {
        assert_eq!(self.0.0.load(Relaxed), 0, "a ticket was left");
    }
}

/// The steps hang their tokens in one tree, whose inner nodes keep being replaced.
#[derive(Default)]
pub struct Tokens(Mutex<CancellationToken>);

impl Workload for Tokens {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let shared = self.0.lock().unwrap().clone();
        assert!(!shared.is_cancelled(), "a child cancelled its parent");
        if worker.one_in(4) {
            *self.0.lock().unwrap() = shared.child_token();
        }
        let top = shared.child_token();
        let middle = top.child_token();
        let leaf = middle.child_token();
        let guard = top.drop_guard();
        worker.ask_partner(move || drop(guard));
        drop((shared, middle));
        match worker.below(3) {
            0 => _ = worker.cancel_soon(leaf.cancelled()),
            1 => _ = worker.timed(|timeout| leaf.wait_timeout(timeout).then_some(())),
            _ => {}
        }
        match worker.below(3) {
            0 => leaf.wait(),
            1 => block_on(leaf.cancelled()),
            _ => assert!(leaf.as_receiver().recv().is_err()),
        }
        assert!(leaf.is_cancelled(), "a wait ended early");
        0
    }
}
