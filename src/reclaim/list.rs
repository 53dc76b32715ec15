//! A lock-free list, newest first, of nodes that carry their own link.
//!
//! Pushing and taking everything never read a node that the caller does not own, so neither needs
//! protection from reuse. Popping one node does, which is its caller's duty.

use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::sys::const_fn;
use crate::sys::provenance::{IS_CHECKED, Turn};

/// A node. The link is atomic because a thread that lost the race to pop a node may still read it.
pub trait Linked: Sized {
    fn link(&self) -> &Atomic<*mut Self>;
}

/// The pointer to the exposed node that is at this address now.
///
/// Between a push's load and its exchange, the head can be freed and another node pushed at the same
/// address. The push is still right, but the provenance that it loaded is the dead node's. So a link
/// counts as an address only, and its reader makes the pointer.
/// Where provenance [is checked](IS_CHECKED), pushes take turns instead, so that a link is never stale.
#[inline]
fn by_address<N>(link: *mut N) -> *mut N {
    if IS_CHECKED { link } else { ptr::with_exposed_provenance_mut(link.addr()) }
}

/// The list does not own its nodes: whoever holds it must take and free them.
pub struct List<N> {
    head: Atomic<*mut N>,
}

impl<N: Linked> List<N> {
    const_fn! {
        pub const fn new() -> Self {
            Self { head: Atomic::new(ptr::null_mut()) }
        }
    }

    /// The pointer to the newest node. An `Acquire` load of it pairs with that node's push.
    #[inline]
    pub fn head(&self) -> &Atomic<*mut N> {
        &self.head
    }

    /// # Safety
    /// `node` must be in no list, and stay valid until it has been taken out again.
    #[inline]
    pub unsafe fn push(&self, node: NonNull<N>) {
        let turn = IS_CHECKED.then(Turn::take);
        if turn.is_none() {
            node.expose_provenance();
        }
        let mut backoff = Backoff::contended();
        loop {
            let head = if IS_CHECKED { self.newest() } else { self.head.load(Relaxed) };
            // SAFETY: the node is valid, and ours until the exchange succeeds.
            unsafe { node.as_ref() }.link().store(head, Relaxed);
            // Release pairs with every taking of a node. Later exchanges continue its sequence.
            if self.head.compare_exchange_weak(head, node.as_ptr(), Release, Relaxed).is_ok() {
                return;
            }
            backoff.spin();
        }
    }

    /// Unlike a load, an exchange never gets a stale value from Miri.
    fn newest(&self) -> *mut N {
        let null = ptr::null_mut();
        self.head.compare_exchange(null, null, Relaxed, Relaxed).unwrap_or_else(|head| head)
    }

    /// Takes `node` out if it is still the newest, and returns whether it did.
    ///
    /// # Safety
    /// `node` must come from a load of the head that its push happened before. Since then it must
    /// not have been freed, or pushed to this list again.
    #[cfg(feature = "std")]
    #[inline]
    pub unsafe fn try_pop(&self, node: NonNull<N>) -> bool {
        // SAFETY: the caller keeps the node alive. If it has left the list, the exchange fails.
        let next = by_address(unsafe { node.as_ref() }.link().load(Relaxed));
        self.head.compare_exchange(node.as_ptr(), next, Relaxed, Relaxed).is_ok()
    }

    /// Empties the list. Each node is the caller's once the iterator has given it.
    pub fn take_all(&self) -> impl Iterator<Item = NonNull<N>> + use<N> {
        // SAFETY: a node stays valid until it has been given out. Acquire pairs with the pushes.
        unsafe { Self::chain(self.head.swap(ptr::null_mut(), Acquire)) }
    }

    /// The nodes, which stay in the list.
    ///
    /// # Safety
    /// No node may be taken out while the iterator is used.
    #[cfg(feature = "std")]
    pub unsafe fn iter(&self) -> impl Iterator<Item = NonNull<N>> + use<N> {
        // SAFETY: nodes are valid while they are in the list. Acquire pairs with the pushes.
        unsafe { Self::chain(self.head.load(Acquire)) }
    }

    /// # Safety
    /// Each node that the links lead to must be valid until the iterator has given it.
    unsafe fn chain(mut next: *mut N) -> impl Iterator<Item = NonNull<N>> + use<N> {
        core::iter::from_fn(move || {
            let node = NonNull::new(next)?;
            // SAFETY: the caller's promise.
            next = by_address(unsafe { node.as_ref() }.link().load(Relaxed));
            Some(node)
        })
    }
}

#[cfg(all(test, loom))]
mod models {
    use core::sync::atomic::AtomicUsize;
    use std::boxed::Box;

    use super::*;
    use crate::sys::race;

    #[derive(Default)]
    struct Node(Atomic<*mut Node>);

    impl Linked for Node {
        fn link(&self) -> &Atomic<*mut Self> {
            &self.0
        }
    }

    /// loom reports the use of a link whose making does not happen before it.
    #[test]
    fn each_node_is_taken_once_and_finished() {
        /// The list, and how many nodes have been taken from it.
        type Shared = (List<Node>, AtomicUsize);
        fn push_and_take((list, taken): &Shared) {
            // SAFETY: the box is new, and is freed by whoever takes it.
            unsafe { list.push(NonNull::from(Box::leak(Box::default()))) };
            // SAFETY: every node is such a box.
            let free = |node: &NonNull<Node>| drop(unsafe { Box::from_raw(node.as_ptr()) });
            taken.fetch_add(list.take_all().inspect(free).count(), Relaxed);
        }
        let make = || (List::new(), AtomicUsize::new(0));
        race(make, [push_and_take; 2], |(_, taken)| assert_eq!(taken.load(Relaxed), 2));
    }
}
