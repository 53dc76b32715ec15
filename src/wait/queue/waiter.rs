//! One thread's or task's entry in a wait queue.

use core::cell::Cell;
use core::pin::Pin;
use core::ptr::{self, NonNull};
use core::task::{Poll, RawWakerVTable, Waker};

use super::{End, Locked, Node, Signal, WaitQueue};
use crate::backoff::Progress;
use crate::sys::futex::Role;
use crate::wait::Deadline;

/// A thread or a task that may wait in one queue, any number of times.
///
/// Dropping it takes it out of the queue, which is enough for soundness. But a waiter that was
/// served has been given a wake-up or a resource, and one that was first may have held others back.
/// So a future calls [`leave`](Self::leave) when it is dropped, and acts on the answer.
pub struct Waiter<'q, P> {
    queue: &'q WaitQueue<P>,
    node: Node<P>,
    /// Whether it has joined, and has not yet learnt how that wait ended.
    joined: Cell<bool>,
    /// Which waker the node was given, so that polling with the same one needs no lock. A notifier
    /// drops that waker only after it has raised the signal. So if another waker has got its address,
    /// the poll finds the signal raised.
    waker: Cell<Option<WakerId>>,
}

// SAFETY: the payload moves with the waiter, and a waker can be sent. Other threads reach the node
// only under the queue's lock.
unsafe impl<P: Send> Send for Waiter<'_, P> {}
// SAFETY: a shared waiter gives only `has_joined` and the queue, and `joined` changes only through
// `Pin<&mut Self>`.
unsafe impl<P: Send> Sync for Waiter<'_, P> {}

#[derive(Clone, Copy, PartialEq)]
struct WakerId(*const (), *const RawWakerVTable);

impl WakerId {
    fn of(waker: &Waker) -> Self {
        Self(waker.data(), waker.vtable())
    }
}

/// How a wait in the queue ended.
pub enum Departure<'q, P> {
    /// The waiter was not in the queue.
    Absent,
    /// A notifier served it first.
    Served,
    /// It took itself out. The queue is still locked, so that the caller can update its own state. A
    /// task's waker must be dropped after that lock.
    Left(Locked<'q, P>, Option<Waker>),
}

impl<'q, P> Waiter<'q, P> {
    #[inline]
    pub fn new(queue: &'q WaitQueue<P>, payload: P) -> Self {
        Self::with_node(queue, Node::new(payload, None))
    }

    /// One of several waiters of a thread, of which at most one will be served. The thread waits on
    /// `signal`, and then calls [`leave`](Self::leave) on each to find out which.
    ///
    /// # Safety
    /// `signal` must stay where it is until the waiter has left or been dropped. The waiter may
    /// join only once.
    pub unsafe fn sharing(queue: &'q WaitQueue<P>, payload: P, signal: &Signal) -> Self {
        Self::with_node(queue, Node::new(payload, Some(signal.into())))
    }

    #[inline]
    fn with_node(queue: &'q WaitQueue<P>, node: Node<P>) -> Self {
        Self { queue, node, joined: Cell::new(false), waker: Cell::new(None) }
    }

    #[inline]
    pub fn has_joined(&self) -> bool {
        self.joined.get()
    }

    #[inline]
    pub fn lock_queue(&self) -> Locked<'q, P> {
        self.queue.lock()
    }

    /// The payload, as the last notifier left it.
    ///
    /// # Panics
    /// If the waiter has joined the queue and not left it.
    #[inline]
    pub fn payload(self: Pin<&mut Self>) -> &mut P {
        assert!(!self.has_joined(), "the payload is the queue's");
        // SAFETY: outside the list the payload is the owner's, and it is not pinned.
        unsafe { &mut *self.node.payload() }
    }

    /// Joins the queue. A task passes a waker that it cloned before it locked the queue.
    ///
    /// # Panics
    /// If `locked` is another queue, or the waiter has joined already.
    #[inline(always)]
    pub fn join(self: Pin<&mut Self>, locked: &mut Locked<'_, P>, end: End, waker: Option<Waker>) {
        locked.announce();
        self.join_unordered(locked, end, waker);
    }

    /// Like [`join`](Self::join), for a queue whose notifiers do not rely on `has_waiters` alone.
    #[inline(always)]
    pub fn join_unordered(
        self: Pin<&mut Self>,
        locked: &mut Locked<'_, P>,
        end: End,
        waker: Option<Waker>,
    ) {
        assert!(ptr::eq(locked.queue, self.queue) && !self.joined.replace(true));
        self.node.own.reset();
        self.waker.set(waker.as_ref().map(WakerId::of));
        // Serving and leaving both take the waker, so this drops none.
        self.node.replace_waker(waker);
        // SAFETY: the node is in no list. It is pinned, and `drop` takes it out.
        unsafe { locked.push(NonNull::from(&self.node), end) };
    }

    /// Blocks the thread, with a spin phase first. Returns `true` once the waiter has been served.
    /// After `false` the deadline has passed, and the caller should [`leave`](Self::leave).
    pub fn wait(self: Pin<&mut Self>, deadline: Deadline, progress: Progress<'_>) -> bool {
        self.note_served(self.node.own.wait(deadline, progress))
    }

    /// Like [`wait`](Self::wait), for a thread that went through its spin phase before it joined.
    pub fn sleep(self: Pin<&mut Self>, deadline: Deadline) -> bool {
        self.note_served(self.node.own.sleep(deadline))
    }

    /// Like [`sleep`](Self::sleep), for a thread that may be [moved](super::Wakeup::move_to) to a lock.
    /// There it must not take a wake-up that is meant for the heir.
    pub fn sleep_movably(self: Pin<&mut Self>, deadline: Deadline) -> bool {
        let role = Role::Contender { heir: false, watcher: false };
        self.note_served(self.node.own.sleep_as(role, deadline))
    }

    #[inline]
    fn note_served(&self, served: bool) -> bool {
        self.joined.set(self.joined.get() && !served);
        served
    }

    /// Whether it is out of the queue, which it also is once it has been served.
    #[inline]
    pub fn is_out(self: Pin<&mut Self>) -> bool {
        !self.has_joined() || self.note_served(self.node.own.is_raised())
    }

    /// Ready once the waiter has been served. Until then, it is `waker` that will be woken.
    #[inline]
    pub fn poll(self: Pin<&mut Self>, waker: &Waker) -> Poll<()> {
        let served = !self.has_joined()
            || self.node.own.is_raised()
            || self.waker.get() != Some(WakerId::of(waker)) && !self.change_waker(waker);
        if self.note_served(served) { Poll::Ready(()) } else { Poll::Pending }
    }

    /// Returns whether the node is still in the list.
    #[cold]
    fn change_waker(&self, waker: &Waker) -> bool {
        let mut spare = Some(waker.clone());
        let locked = self.queue.lock();
        let linked = self.node.is_linked();
        if linked {
            self.waker.set(spare.as_ref().map(WakerId::of));
            spare = self.node.replace_waker(spare);
        }
        drop(locked);
        drop(spare);
        linked
    }

    /// Leaves the queue, after a time-out or when a future is dropped.
    #[inline]
    pub fn leave(self: Pin<&mut Self>) -> Departure<'q, P> {
        self.leave_if(|_| true).expect("the waiter always agrees")
    }

    /// Like [`leave`](Self::leave), but stays and returns `None` if `agree` rejects the payload.
    #[inline]
    pub fn leave_if(self: Pin<&mut Self>, agree: impl Fn(&P) -> bool) -> Option<Departure<'q, P>> {
        if !self.has_joined() {
            return Some(Departure::Absent);
        }
        self.depart(agree)
    }

    #[inline]
    fn depart(&self, agree: impl Fn(&P) -> bool) -> Option<Departure<'q, P>> {
        let locked = (!self.node.own.is_raised()).then(|| self.queue.lock());
        let Some(mut locked) = locked.filter(|_| self.node.is_linked()) else {
            self.joined.set(false);
            return Some(Departure::Served);
        };
        // SAFETY: the payload of a node in the list belongs to the lock's holder.
        if !agree(unsafe { &*self.node.payload() }) {
            return None;
        }
        // SAFETY: the node is linked, and only ever joins this queue.
        unsafe { locked.remove(NonNull::from(&self.node)) };
        self.joined.set(false);
        Some(Departure::Left(locked, self.node.replace_waker(None)))
    }

    #[cold]
    fn depart_on_drop(&self) {
        self.depart(|_| true);
    }
}

impl<P> Drop for Waiter<'_, P> {
    #[inline]
    fn drop(&mut self) {
        if self.has_joined() {
            self.depart_on_drop();
        }
        self.node.retire();
    }
}
