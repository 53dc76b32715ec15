//! The queue in which threads and tasks wait, first in, first out.
//!
//! A [`Waiter`] holds its own list node, on a thread's stack or inside a future, so waiting
//! allocates nothing. Each node has a payload that says what it waits for.
//!
//! # Protocol
//!
//! A waiter joins the queue, checks its condition again, and then sleeps. A notifier changes the
//! condition and then calls [`WaitQueue::has_waiters`]. If the check and the change are both
//! `SeqCst`, one side sees the other. A primitive may instead keep a flag in its own state word,
//! and set and clear it while it has the queue locked.
//!
//! # Invariants
//!
//! - A node's links, payload and waker belong to the holder of the queue's lock while the node is
//!   in the list, and else to its owner. The owner is pinned, and takes the node out before it goes.
//! - A node leaves the list once for each time that it joins: it is *served* by a notifier, or its
//!   owner *leaves*. Raising the signal is a notifier's last access to a node.
//! - No waker is cloned, woken or dropped under the lock. A [`Wakeup`] does that when it is dropped.

mod batches;
mod list;
#[cfg(all(test, loom))]
mod models;
mod signal;
mod waiter;

use core::cell::UnsafeCell;
use core::marker::PhantomData;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

use list::{List, Node};
pub use signal::{Signal, Wakeup};
pub use waiter::{Departure, Waiter};

use super::WordLock;
use crate::atomic::Atomic;
use crate::sys::{Tracker, const_fn};

/// Where a waiter joins.
#[derive(Clone, Copy, PartialEq)]
pub enum End {
    /// For one that was woken and then overtaken, and so keeps its turn.
    Front,
    Back,
}

/// Threads and tasks that wait in order. It takes 16 bytes on a 64-bit target.
pub struct WaitQueue<P = ()> {
    lock: WordLock,
    /// How many nodes the list has. It is only written under the lock.
    len: Atomic<u32>,
    list: UnsafeCell<List<P>>,
    tracker: Tracker,
}

// SAFETY: the list is only reached under the lock, whose holder has the payloads as if they were
// sent to it.
unsafe impl<P: Send> Send for WaitQueue<P> {}
// SAFETY: as above.
unsafe impl<P: Send> Sync for WaitQueue<P> {}
impl<P> UnwindSafe for WaitQueue<P> {}
impl<P> RefUnwindSafe for WaitQueue<P> {}

impl<P> WaitQueue<P> {
    const_fn! {
        pub const fn new() -> Self {
            Self {
                lock: WordLock::new(),
                len: Atomic::new(0),
                list: UnsafeCell::new(List::new()),
                tracker: Tracker::new(),
            }
        }
    }

    /// Costs one load, and takes no lock.
    #[inline]
    pub fn has_waiters(&self) -> bool {
        self.len() > 0
    }

    /// How many wait. Without the lock it may be too low, as only the first to join has a fence.
    #[inline]
    pub fn len(&self) -> usize {
        // Pairs with `Locked::announce`.
        self.len.load(SeqCst) as usize
    }

    #[inline]
    pub fn lock(&self) -> Locked<'_, P> {
        self.lock.lock();
        self.tracker.write();
        Locked { queue: self, not_send: PhantomData }
    }

    #[inline]
    pub fn try_lock(&self) -> Option<Locked<'_, P>> {
        self.lock.try_lock().then(|| {
            self.tracker.write();
            Locked { queue: self, not_send: PhantomData }
        })
    }
}

/// A locked [`WaitQueue`]. No user code may run while it lives.
pub struct Locked<'a, P> {
    queue: &'a WaitQueue<P>,
    not_send: PhantomData<*const ()>,
}

/// One waiter in a locked queue.
pub struct QueueEntry<'l, 'a, P> {
    locked: &'l mut Locked<'a, P>,
    node: NonNull<Node<P>>,
}

impl<'a, P> Locked<'a, P> {
    fn list(&mut self) -> &mut List<P> {
        // SAFETY: the lock is held, and `self` is borrowed.
        unsafe { &mut *self.queue.list.get() }
    }

    pub fn is_empty(&self) -> bool {
        self.queue.len.load(Relaxed) == 0
    }

    /// The waiter that has been there longest.
    pub fn first(&mut self) -> Option<QueueEntry<'_, 'a, P>> {
        self.find(|_| true)
    }

    /// The waiter at the back.
    pub fn last(&mut self) -> Option<QueueEntry<'_, 'a, P>> {
        self.list().last().map(|node| QueueEntry { locked: self, node })
    }

    /// The first waiter that `accept` returns `true` for. It sees them in order.
    pub fn find(
        &mut self,
        mut accept: impl FnMut(&mut QueueEntry<'_, 'a, P>) -> bool,
    ) -> Option<QueueEntry<'_, 'a, P>> {
        let mut next = self.list().first();
        while let Some(node) = next {
            if accept(&mut QueueEntry { locked: self, node }) {
                return Some(QueueEntry { locked: self, node });
            }
            // SAFETY: the node is still in the list, as only an owned entry can be served.
            next = unsafe { self.list().after(node) };
        }
        None
    }

    /// Serves the first waiter that is not being served by another queue.
    pub fn serve_first(&mut self) -> Option<Wakeup> {
        self.find(|entry| entry.claim()).map(QueueEntry::serve)
    }

    /// Orders the joining that follows before the waiter's next `SeqCst` load.
    #[inline]
    fn announce(&mut self) {
        if self.is_empty() {
            // Pairs with `WaitQueue::len`. A later waiter's check comes after this store too.
            self.queue.len.store(1, SeqCst);
        }
    }

    /// # Safety
    /// As for [`List::push`].
    #[inline]
    unsafe fn push(&mut self, node: NonNull<Node<P>>, end: End) {
        let before = self.list().first().map_or(0, |_| self.queue.len.load(Relaxed));
        self.queue.len.store(before.checked_add(1).expect("too many waiters"), Relaxed);
        // SAFETY: the caller's promise.
        unsafe { self.list().push(node, end) };
    }

    /// # Safety
    /// The node must be in this list.
    unsafe fn remove(&mut self, node: NonNull<Node<P>>) {
        // SAFETY: the caller's promise.
        unsafe { self.list().remove(node) };
        self.queue.len.store(self.queue.len.load(Relaxed) - 1, Relaxed);
    }
}

impl<P> Drop for Locked<'_, P> {
    #[inline]
    fn drop(&mut self) {
        self.queue.tracker.write();
        // SAFETY: this guard holds the lock.
        unsafe { self.queue.lock.unlock() }
    }
}

impl<P> QueueEntry<'_, '_, P> {
    fn node(&self) -> &Node<P> {
        // SAFETY: a node in the list is alive, as its owner needs the lock to take it out.
        unsafe { self.node.as_ref() }
    }

    pub fn payload(&mut self) -> &mut P {
        // SAFETY: the payload of a node in the list belongs to the lock's holder.
        unsafe { &mut *self.node().payload() }
    }

    /// Whether a thread that waits in this queue alone has gone to sleep. It may do so at any moment.
    pub fn is_asleep(&self) -> bool {
        self.node().own.is_asleep()
    }

    /// Whether the waiter can still be claimed by a thread that itself waits on `own`.
    pub fn is_open_to(&self, own: Option<&Signal>) -> bool {
        // SAFETY: a shared signal lives for as long as any node that names it is in a list.
        self.node().shared.is_none_or(|signal| unsafe {
            !own.is_some_and(|own| core::ptr::eq(own, signal.as_ptr()))
                && !signal.as_ref().is_claimed()
        })
    }

    /// Reserves a waiter that is in several queues for this one, and returns whether that worked.
    /// The caller must then serve it. A waiter in one queue needs no claim.
    pub fn claim(&mut self) -> bool {
        // SAFETY: a shared signal lives for as long as any node that names it is in a list.
        self.node().shared.is_none_or(|signal| unsafe { signal.as_ref() }.claim())
    }

    /// Takes the waiter out of the queue, with its payload as it is now. All that the caller has
    /// done happens before the waiter goes on.
    #[inline]
    pub fn serve(self) -> Wakeup {
        // SAFETY: the node is in the list, and alive until its signal is raised. That comes last,
        // and borrows only the signal's atomic.
        unsafe {
            self.locked.remove(self.node);
            let node = self.node.as_ptr();
            let waker = (*node).replace_waker(None);
            let signal = (*node).shared.map_or(&raw const (*node).own, |shared| shared.as_ptr());
            Signal::raise(signal, waker)
        }
    }
}
