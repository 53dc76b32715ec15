//! `Barrier`. Arrivals are numbered, and each run of `size` numbers is one group.

use std::pin::pin;

use atomkit::Atomic;
use atomkit::Ordering::SeqCst;

use super::Notify;

/// Holds tasks back until a given number of them have arrived. It can be used again and again.
#[derive(Debug)]
pub struct Barrier {
    size: u64,
    arrivals: Atomic<u64>,
    group_is_full: Notify,
}

/// What [`Barrier::wait`] returns.
#[derive(Clone, Debug)]
pub struct BarrierWaitResult(bool);

impl Barrier {
    /// Creates a barrier for groups of `n` tasks. A size of 0 is taken as 1.
    pub fn new(n: usize) -> Self {
        Self { size: n.max(1) as u64, arrivals: Atomic::new(0), group_is_full: Notify::new() }
    }

    /// Waits for the rest of the group. A task that stops waiting still counts as having arrived.
    pub async fn wait(&self) -> BarrierWaitResult {
        // Pairs with the load below, so that each task sees what its whole group did before.
        let number = self.arrivals.fetch_add(1, SeqCst);
        let end = number - number % self.size + self.size;
        let is_leader = number + 1 == end;
        if is_leader {
            self.group_is_full.notify_waiters();
        }
        let is_full = || self.arrivals.load(SeqCst) >= end;
        while !is_full() {
            // The future is made before the last look, so that a later arrival completes it.
            let notified = pin!(self.group_is_full.notified());
            if !is_full() {
                notified.await;
            }
        }
        BarrierWaitResult(is_leader)
    }
}

impl BarrierWaitResult {
    /// Returns `true` for exactly one task of each group.
    pub fn is_leader(&self) -> bool {
        self.0
    }
}
