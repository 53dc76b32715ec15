//! Nodes that a structure has unlinked, and frees in batches once nobody announces them.
//!
//! They hold no values any more, so freeing one runs no user code. The structure's readers must use
//! [`Fencing::Symmetric`].

use core::ptr::NonNull;
use core::sync::atomic::Ordering::Relaxed;

use super::{Announced, Fencing, Linked, List, Owned};
use crate::atomic::Atomic;
use crate::sys::{self, const_fn};

pub struct Retired<N: Linked> {
    nodes: List<N>,
    /// Roughly how many came since the last sweep. Racing updates may be lost, to spare a locked
    /// instruction.
    fresh: Atomic<usize>,
}

impl<N: Linked> Retired<N> {
    /// A sweep reads a cache line per thread, so it waits for 64 nodes, or 4 KiB of larger ones.
    const BATCH: usize = match 4096 / size_of::<N>() {
        _ if sys::MODELLED => 1,
        64.. => 64,
        fewer => fewer,
    };

    const_fn! {
        pub const fn new() -> Self {
            Self { nodes: List::new(), fresh: Atomic::new(0) }
        }
    }

    /// # Safety
    /// `node` must be a box that the caller has unlinked, and that only hazards can still reach.
    #[inline]
    pub unsafe fn retire(&self, node: NonNull<N>) {
        // SAFETY: the node is in no list, and only a sweep frees it.
        unsafe { self.nodes.push(node) };
        let fresh = self.fresh.load(Relaxed) + 1;
        self.fresh.store(if fresh < Self::BATCH { fresh } else { 0 }, Relaxed);
        if fresh >= Self::BATCH {
            // SAFETY: all of these were retired.
            unsafe { self.sweep(self.nodes.take_all()) };
        }
    }

    /// Frees those of `nodes` that nobody announces, and keeps the rest for later.
    ///
    /// # Safety
    /// As for [`retire`](Self::retire), for each node. All must be unlinked before the call.
    #[inline(never)]
    pub unsafe fn sweep(&self, nodes: impl Iterator<Item = NonNull<N>>) {
        let announced = Announced::now(Fencing::Symmetric);
        for node in nodes {
            // SAFETY: the node is ours, and with no announcement nobody can reach it.
            unsafe {
                if announced.contains(node) {
                    self.nodes.push(node);
                } else {
                    drop(Owned::new(node));
                }
            }
        }
    }
}

impl<N: Linked> Drop for Retired<N> {
    fn drop(&mut self) {
        for node in self.nodes.take_all() {
            // SAFETY: the structure is being dropped, so it has no reader.
            drop(unsafe { Owned::new(node) });
        }
    }
}
