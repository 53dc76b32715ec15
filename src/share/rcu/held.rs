//! Replaced nodes that guards still hold, where their last guard can find them.
//!
//! | an entry holds | meaning |
//! |---|---|
//! | null | it is free |
//! | a node | the node waits for its last guard |
//! | `CLAIMED` | a thread is checking for the last time that the node has no guard |
//!
//! Whoever puts a node in an entry, and whoever withdraws a hazard, then fences and looks at both.
//! So one of them finds the node with no hazard. Entries are reused, and freed with the cell, so
//! looking through them needs no protection and waits for nobody.

use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{AcqRel, Relaxed, Release, SeqCst};
use std::boxed::Box;

use super::node::{Header, Unread};
use crate::atomic::Atomic;
use crate::fence::fence;
use crate::reclaim::{Linked, List};

const CLAIMED: *mut Header = ptr::without_provenance_mut(1);

struct HeldEntry {
    node: Atomic<*mut Header>,
    link: Atomic<*mut HeldEntry>,
}

impl Linked for HeldEntry {
    fn link(&self) -> &Atomic<*mut Self> {
        &self.link
    }
}

pub struct Held {
    entries: List<HeldEntry>,
    /// No fewer than the entries that are not free.
    count: Atomic<usize>,
}

impl Held {
    pub fn new() -> Self {
        Self { entries: List::new(), count: Atomic::new(0) }
    }

    fn entries(&self) -> impl Iterator<Item = &Atomic<*mut Header>> {
        // SAFETY: entries leave the list only when it is dropped.
        unsafe { self.entries.iter().map(|entry| &entry.as_ref().node) }
    }

    /// Takes over `node`. The caller must then call [`take`](Self::take) for it, as its guards may
    /// have gone meanwhile.
    pub fn insert(&self, node: NonNull<Header>) {
        self.count.fetch_add(1, Relaxed);
        // Release pairs with the claim in `take`.
        let fill = |entry: &Atomic<*mut Header>| {
            entry.load(Relaxed).is_null()
                && entry.compare_exchange(ptr::null_mut(), node.as_ptr(), Release, Relaxed).is_ok()
        };
        if !self.entries().any(fill) {
            let entry = HeldEntry { node: Atomic::new(node.as_ptr()), link: Atomic::default() };
            // SAFETY: the entry is new, and lives as long as the list.
            unsafe { self.entries.push(Box::leak(Box::new(entry)).into()) };
        }
        // Pairs with the fence of a guard that has withdrawn its hazard.
        fence(SeqCst);
    }

    /// Takes `node` out, if it is here and has no guard. It need not be alive. The caller must have
    /// fenced since withdrawing its own hazard.
    pub fn take(&self, node: NonNull<Header>, has_guard: impl Fn() -> bool) -> Option<Unread> {
        if self.count.load(Relaxed) == 0 {
            return None;
        }
        let entry = self.entries().find(|entry| entry.load(Relaxed) == node.as_ptr())?;
        while !has_guard() {
            // Acquire pairs with `insert` and the store below, and so follows the replacing store.
            let found = entry.compare_exchange(node.as_ptr(), CLAIMED, AcqRel, Relaxed).ok()?;
            // Only this check counts: before the claim, the address may have passed to a new node.
            if !has_guard() {
                entry.store(ptr::null_mut(), Relaxed);
                self.count.fetch_sub(1, Relaxed);
                return NonNull::new(found).map(Unread);
            }
            entry.store(found, Release);
            // As in `insert`.
            fence(SeqCst);
        }
        None
    }

    /// The nodes that were here a moment ago.
    pub fn nodes(&self) -> impl Iterator<Item = NonNull<Header>> {
        let nodes = self.entries().map(|entry| entry.load(Relaxed));
        nodes.filter(|&node| node != CLAIMED).filter_map(NonNull::new)
    }
}

/// The nodes are their cell's to drop.
impl Drop for Held {
    fn drop(&mut self) {
        for entry in self.entries.take_all() {
            // SAFETY: `insert` made this box, and the borrow is exclusive.
            drop(unsafe { Box::from_raw(entry.as_ptr()) });
        }
    }
}
