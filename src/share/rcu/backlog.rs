//! Replaced nodes, and when to spend a heavy fence on them.
//!
//! A node is *retired* until a sweep finds that nobody announces it, and *unreachable* from then
//! until it is dropped. A store sweeps at once while the cell has credit, which builds up with time.
//! With no credit it sweeps only when `BATCH` nodes are retired.

use core::ptr::NonNull;
use core::time::Duration;
use std::time::Instant;
use std::vec::Vec;

use crate::reclaim::{Announced, Fencing, Owned};
use crate::sys;

const BATCH: usize = if sys::MODELLED { 2 } else { 500 };
/// How many stores in quick succession still count as occasional.
const CREDIT: u32 = if sys::MODELLED { 1 } else { 16 };
/// How long a credit takes to come back. A sweep takes a few percent of this at worst.
const REFILL: Duration = Duration::from_millis(1);

#[derive(PartialEq)]
pub enum Urgency {
    /// An occasional store: leave nothing behind.
    DropAll,
    /// Part of a burst.
    DropOne,
}

pub struct Backlog<N> {
    retired: Vec<NonNull<N>>,
    unreachable: Vec<Owned<N>>,
    credit: u32,
    last_store: Option<Instant>,
}

// SAFETY: the pointers are boxes.
unsafe impl<N: Send> Send for Backlog<N> {}

impl<N> Backlog<N> {
    pub const fn new() -> Self {
        Self { retired: Vec::new(), unreachable: Vec::new(), credit: CREDIT, last_store: None }
    }

    /// # Safety
    /// `node` must be a box that the caller has unlinked, and that only hazards can still reach.
    pub unsafe fn retire(&mut self, node: NonNull<N>) -> Urgency {
        self.retired.push(node);
        let now = sys::now();
        if let Some((now, last)) = now.zip(core::mem::replace(&mut self.last_store, now)) {
            // Only a pause earns credit, so a steady stream of stores shares every sweep.
            let pause = now.saturating_duration_since(last);
            if pause >= REFILL {
                let earned = u32::try_from(pause.as_nanos() / REFILL.as_nanos()).unwrap_or(CREDIT);
                self.credit = self.credit.saturating_add(earned).min(CREDIT);
            }
        }

        let occasional = self.credit > 0;
        self.credit = self.credit.saturating_sub(1);
        if occasional || self.retired.len() >= BATCH {
            self.sweep();
        }
        if occasional || self.unreachable.len() > BATCH {
            Urgency::DropAll
        } else {
            Urgency::DropOne
        }
    }

    /// Finds the retired nodes that have no reader.
    pub fn sweep(&mut self) {
        if self.retired.is_empty() {
            return;
        }
        let announced = Announced::now(Fencing::Asymmetric);
        let free = self.retired.extract_if(.., |&mut node| !announced.contains(node));
        // SAFETY: each is a box that nobody can reach any more.
        self.unreachable.extend(free.map(|node| unsafe { Owned::new(node) }));
    }

    pub fn pop_unreachable(&mut self) -> Option<Owned<N>> {
        self.unreachable.pop()
    }
}

impl<N> Drop for Backlog<N> {
    fn drop(&mut self) {
        // SAFETY: the cell is being dropped, so it has no reader.
        let retired = self.retired.drain(..).map(|node| unsafe { Owned::new(node) });
        self.unreachable.extend(retired);
    }
}
