//! The semaphore.
//!
//! `state` is the number of free permits, and a `QUEUED` bit. The bit changes only under the
//! queue's lock, and is set exactly while the queue has a waiter. With the bit set only the holder
//! of that lock takes permits, for the first waiter, so nobody can overtake. Whoever returns
//! permits or leaves the queue then serves as many waiters as it can. While the bit is clear, a
//! newcomer spins briefly before it queues.
//!
//! Closing is for `atomkit-tokio`. It sets `is_closed` and the bit under the queue's lock, and neither is ever cleared. So every
//! later request comes to that lock, where it is refused, and no fast path has to test for a close.

mod permit;

use core::fmt;
use core::pin::Pin;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::task::{Context, Poll};
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use permit::{OwnedPermit, Permit};
use pin_project_lite::pin_project;

use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::sys::const_fn;
use crate::wait::queue::{End, Locked, WaitQueue, Wakeup};
use crate::wait::{Condition, Deadline, Prelude, Wait, block};

const QUEUED: usize = 1;
const PERMIT: usize = 2;

const CLOSED: &str = "the semaphore has been closed";

/// A counting semaphore, from which threads and async tasks acquire permits in first-in, first-out
/// order.
///
/// ```
/// use atomkit::lock::Semaphore;
///
/// static CONNECTIONS: Semaphore = Semaphore::new(3);
///
/// let two = CONNECTIONS.acquire_many(2);
/// assert!(CONNECTIONS.try_acquire_many(2).is_none());
/// drop(two);
/// assert_eq!(CONNECTIONS.available_permits(), 3);
/// ```
///
/// A request for many permits never starves. While it waits, later requests wait behind it, even if
/// enough permits are free for them. A request for more permits than the semaphore has waits until
/// more are [added](Self::add_permits).
///
/// # Cost
///
/// Blocked threads and [waiting tasks](Self::acquire_async) share one queue, and waiting does not
/// allocate. Without contention, acquiring and releasing take one atomic read-modify-write each.
/// While the queue is empty, a request spins briefly before it joins, and requests are ordered only
/// from then on. The strict order makes a busy semaphore slower than a [`Mutex`](super::Mutex), so
/// prefer a mutex for plain mutual exclusion.
pub struct Semaphore {
    state: Atomic<usize>,
    /// The permits that are free or held. Bounding this keeps `state` from overflowing.
    total: Atomic<usize>,
    is_closed: Atomic<bool>,
    queue: WaitQueue<PermitTicket>,
}

impl Semaphore {
    /// The most permits that a semaphore can have.
    pub const MAX_PERMITS: usize = usize::MAX / PERMIT;

    const_fn! {
        /// Creates a semaphore with `permits` free permits.
        ///
        /// # Panics
        ///
        /// Panics if `permits` exceeds [`MAX_PERMITS`](Self::MAX_PERMITS).
        #[must_use]
        #[track_caller]
        pub const fn new(permits: usize) -> Self {
            assert!(permits <= Self::MAX_PERMITS, "too many permits for a semaphore");
            Self {
                state: Atomic::new(permits * PERMIT),
                total: Atomic::new(permits),
                is_closed: Atomic::new(false),
                queue: WaitQueue::new(),
            }
        }
    }

    /// Returns the number of free permits. The answer may be out of date at once.
    #[must_use]
    pub fn available_permits(&self) -> usize {
        self.state.load(Relaxed) / PERMIT
    }

    /// Returns whether a request is waiting, so that any free permits are due to it. The answer may
    /// be out of date at once.
    #[doc(hidden)]
    #[must_use]
    pub fn has_waiters(&self) -> bool {
        self.state.load(Relaxed) & QUEUED != 0 && !self.is_closed.load(Relaxed)
    }

    /// Refuses the requests that are waiting, and all later ones.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let slots = atomkit::lock::Semaphore::new(0);
    /// let (permit, ()) = tokio::join!(slots.acquire_unless_closed_async(1), async { slots.close() });
    /// assert!(permit.is_none());
    /// # }
    /// ```
    ///
    /// The `try_` methods and [`acquire_unless_closed_async`](Self::acquire_unless_closed_async)
    /// then return `None`. The other ways to acquire cannot report a failure, and **panic**. Permits
    /// that are held stay valid, and are counted again when they are released.
    #[doc(hidden)]
    pub fn close(&self) {
        let queue = self.queue.lock();
        // Release pairs with `is_closed`.
        self.is_closed.store(true, Release);
        if self.state.fetch_or(QUEUED, Relaxed) & QUEUED == 0 {
            return;
        }
        drop(queue);
        self.queue.serve_while(|queue| {
            let mut first = queue.first()?;
            first.payload().answer = Some(Answer::Refused);
            Some(first.serve())
        });
    }

    /// Returns whether the semaphore has been [closed](Self::close).
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn is_closed(&self) -> bool {
        // Acquire pairs with `close`, which takes effect once it has set the bit too.
        self.is_closed.load(Acquire) && self.state.load(Relaxed) & QUEUED != 0
    }

    /// Adds `count` new permits, and wakes the waiters that they satisfy.
    ///
    /// # Panics
    ///
    /// Panics if the free and the held permits together would exceed
    /// [`MAX_PERMITS`](Self::MAX_PERMITS).
    #[track_caller]
    pub fn add_permits(&self, count: usize) {
        let grow = |total: usize| total.checked_add(count).filter(|&sum| sum <= Self::MAX_PERMITS);
        assert!(
            self.total.try_update(Relaxed, Relaxed, grow).is_ok(),
            "too many permits for a semaphore"
        );
        self.release(count);
    }

    /// Removes up to `count` free permits permanently, and returns how many it removed. It never
    /// waits. While a request is waiting it removes none, because the free permits are due to that
    /// request.
    ///
    /// ```
    /// let workers = atomkit::lock::Semaphore::new(3);
    /// let _busy = workers.acquire();
    /// assert_eq!(workers.forget_permits(5), 2);
    /// ```
    pub fn forget_permits(&self, count: usize) -> usize {
        let removed = |state| count.min(state / PERMIT);
        let take = if self.is_closed() { without } else { admit };
        let before = self.state.try_update(Relaxed, Relaxed, |state| take(state, removed(state)));
        let count = before.map_or(0, removed);
        Permit { semaphore: self, count }.forget();
        count
    }

    /// Blocks until it acquires one permit.
    pub fn acquire(&self) -> Permit<'_> {
        self.acquire_many(1)
    }

    /// Blocks until it acquires `count` permits, all at once.
    pub fn acquire_many(&self, count: usize) -> Permit<'_> {
        self.acquire_by(count, || Deadline::NEVER).expect(CLOSED)
    }

    /// Like [`acquire`](Self::acquire), but the permit keeps the semaphore alive.
    pub fn acquire_owned(self: &Arc<Self>) -> OwnedPermit {
        self.acquire_many_owned(1)
    }

    /// Like [`acquire_many`](Self::acquire_many), but the permits keep the semaphore alive.
    pub fn acquire_many_owned(self: &Arc<Self>, count: usize) -> OwnedPermit {
        self.acquire_many(count).into_owned(self)
    }

    /// Acquires one permit asynchronously. It works with any async runtime.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let downloads = atomkit::lock::Semaphore::new(4);
    /// let _permit = downloads.acquire_async().await;
    /// assert_eq!(downloads.available_permits(), 3);
    /// # }
    /// ```
    ///
    /// # Cancel safety
    ///
    /// The future joins the queue when it is first polled. Dropping it removes it from the queue
    /// and loses no permit: any that were already assigned to it go to the next waiter. A future
    /// that is leaked, or is kept but no longer polled, is still assigned its permits when its turn
    /// comes, and keeps them.
    #[inline]
    pub fn acquire_async(&self) -> impl Future<Output = Permit<'_>> {
        self.acquire_many_async(1)
    }

    /// Acquires `count` permits asynchronously, all at once.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has the same effect as for [`acquire_async`](Self::acquire_async). It
    /// also unblocks the smaller requests that were waiting behind it.
    #[inline]
    pub fn acquire_many_async(&self, count: usize) -> impl Future<Output = Permit<'_>> {
        PermitFuture::new(self, count, |permit: Option<_>| permit.expect(CLOSED))
    }

    /// Like [`acquire_many_async`](Self::acquire_many_async), but returns `None` if the semaphore is
    /// [closed](Self::close) before the permits are assigned.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has the same effect as for
    /// [`acquire_many_async`](Self::acquire_many_async).
    #[doc(hidden)]
    #[inline]
    pub fn acquire_unless_closed_async(
        &self,
        count: usize,
    ) -> impl Future<Output = Option<Permit<'_>>> {
        PermitFuture::new(self, count, |permit| permit)
    }

    /// Like [`acquire_async`](Self::acquire_async), but the future and the permit keep the
    /// semaphore alive, so they can be moved to a spawned task.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let downloads = std::sync::Arc::new(atomkit::lock::Semaphore::new(4));
    /// for _ in 0..10 {
    ///     let permit = downloads.acquire_owned_async().await;
    ///     tokio::spawn(async move { drop(permit) });
    /// }
    /// # }
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has the same effect as for [`acquire_async`](Self::acquire_async).
    #[inline]
    pub fn acquire_owned_async(self: &Arc<Self>) -> impl Future<Output = OwnedPermit> + use<> {
        self.acquire_many_owned_async(1)
    }

    /// Like [`acquire_many_async`](Self::acquire_many_async), but the future and the permits keep
    /// the semaphore alive.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has the same effect as for
    /// [`acquire_many_async`](Self::acquire_many_async).
    #[inline]
    pub fn acquire_many_owned_async(
        self: &Arc<Self>,
        count: usize,
    ) -> impl Future<Output = OwnedPermit> + use<> {
        let semaphore = self.clone();
        async move {
            core::mem::forget(semaphore.acquire_many_async(count).await);
            OwnedPermit { semaphore, count }
        }
    }

    /// Acquires one permit without waiting. Returns `None` if none is free or if others are
    /// waiting.
    #[must_use]
    pub fn try_acquire(&self) -> Option<Permit<'_>> {
        self.try_acquire_many(1)
    }

    /// Acquires `count` permits without waiting. Returns `None` if too few are free or if others
    /// are waiting. A request for zero permits succeeds unless the semaphore is closed.
    #[inline]
    #[must_use]
    pub fn try_acquire_many(&self, count: usize) -> Option<Permit<'_>> {
        self.try_take(count).then(|| Permit { semaphore: self, count })
    }

    /// Like [`try_acquire`](Self::try_acquire), but the permit keeps the semaphore alive.
    #[must_use]
    pub fn try_acquire_owned(self: &Arc<Self>) -> Option<OwnedPermit> {
        self.try_acquire_many_owned(1)
    }

    /// Like [`try_acquire_many`](Self::try_acquire_many), but the permits keep the semaphore alive.
    #[must_use]
    pub fn try_acquire_many_owned(self: &Arc<Self>, count: usize) -> Option<OwnedPermit> {
        Some(self.try_acquire_many(count)?.into_owned(self))
    }

    /// Blocks until it acquires one permit, or returns `None` after `timeout`.
    #[must_use]
    pub fn try_acquire_for(&self, timeout: Duration) -> Option<Permit<'_>> {
        self.try_acquire_many_for(1, timeout)
    }

    /// Blocks until it acquires one permit, or returns `None` at `deadline`.
    #[must_use]
    pub fn try_acquire_until(&self, deadline: Instant) -> Option<Permit<'_>> {
        self.try_acquire_many_until(1, deadline)
    }

    /// Blocks until it acquires `count` permits, or returns `None` after `timeout`.
    #[must_use]
    pub fn try_acquire_many_for(&self, count: usize, timeout: Duration) -> Option<Permit<'_>> {
        self.acquire_by(count, || Deadline::after(timeout))
    }

    /// Blocks until it acquires `count` permits, or returns `None` at `deadline`.
    #[must_use]
    pub fn try_acquire_many_until(&self, count: usize, deadline: Instant) -> Option<Permit<'_>> {
        self.acquire_by(count, || Deadline::at(deadline))
    }

    #[inline]
    fn acquire_by(&self, count: usize, deadline: impl FnOnce() -> Deadline) -> Option<Permit<'_>> {
        let taken = self.try_take(count) || self.wait(count, deadline());
        taken.then(|| Permit { semaphore: self, count })
    }

    #[inline]
    fn try_take(&self, count: usize) -> bool {
        // Acquire pairs with `release`.
        match count {
            0 => !self.is_closed(),
            _ => self.state.try_update(Acquire, Relaxed, |state| admit(state, count)).is_ok(),
        }
    }

    /// Returns whether it got the permits before the deadline.
    #[cold]
    fn wait(&self, count: usize, deadline: Deadline) -> bool {
        let request = PermitRequest { semaphore: self, count };
        let ticket = PermitTicket::new(count);
        block(request, ticket, deadline, |ticket| self.attempt(ticket)) == Some(Answer::Granted)
    }

    fn attempt(&self, ticket: &mut PermitTicket) -> Option<Answer> {
        ticket.answer.take().or_else(|| self.try_take(ticket.count).then_some(Answer::Granted))
    }

    #[inline]
    fn release(&self, count: usize) {
        // Release pairs with every taking of permits.
        if self.state.fetch_add(count * PERMIT, Release) & QUEUED != 0 {
            self.serve();
        }
    }

    #[cold]
    fn serve(&self) {
        // Every waiter wants at least one permit, and whoever releases one later calls this too.
        let state = self.state.load(Relaxed);
        if state & QUEUED != 0 && state >= PERMIT {
            self.queue.serve_while(|queue| self.serve_first(queue));
        }
    }

    fn serve_first(&self, queue: &mut Locked<'_, PermitTicket>) -> Option<Wakeup> {
        let mut first = queue.first()?;
        let count = first.payload().count;
        // Acquire pairs with `release`, and serving passes that on to the waiter.
        self.state.try_update(Acquire, Relaxed, |state| without(state, count)).ok()?;
        first.payload().answer = Some(Answer::Granted);
        let wakeup = first.serve();
        self.clear_queued_if_empty(queue);
        Some(wakeup)
    }

    fn clear_queued_if_empty(&self, queue: &Locked<'_, PermitTicket>) {
        if queue.is_empty() && !self.is_closed.load(Relaxed) {
            self.state.fetch_and(!QUEUED, Relaxed);
        }
    }
}

#[derive(PartialEq)]
enum Answer {
    /// The permits have been taken for the waiter.
    Granted,
    Refused,
}

struct PermitTicket {
    count: usize,
    /// What the waiter has yet to collect.
    answer: Option<Answer>,
}

impl PermitTicket {
    #[inline]
    fn new(count: usize) -> Self {
        Self { count, answer: None }
    }
}

struct PermitRequest<'a> {
    semaphore: &'a Semaphore,
    count: usize,
}

impl Condition for PermitRequest<'_> {
    type Ticket = PermitTicket;

    #[inline]
    fn is_settled_by_admit(&self) -> bool {
        true
    }

    fn queue(&self) -> &WaitQueue<PermitTicket> {
        &self.semaphore.queue
    }

    /// Once one waiter is queued, everybody has to queue behind it, and spinning is of no use.
    fn prelude(&self, _: &mut PermitTicket) -> Prelude {
        let is_queued = self.semaphore.state.load(Relaxed) & QUEUED != 0;
        if is_queued { Prelude::None } else { Prelude::Spin(Backoff::contended()) }
    }

    fn admit(&self, _: &mut Locked<'_, PermitTicket>, ticket: &mut PermitTicket) -> Option<End> {
        if self.semaphore.is_closed.load(Relaxed) {
            ticket.answer = Some(Answer::Refused);
            return None;
        }
        let next = |state| admit(state, self.count).unwrap_or(state | QUEUED);
        // Acquire pairs with `release`.
        let before = self.semaphore.state.update(Acquire, Relaxed, next);
        ticket.answer = admit(before, self.count).map(|_| Answer::Granted);
        ticket.answer.is_none().then_some(End::Back)
    }

    fn must_queue(&self) -> bool {
        self.count > 0 && admit(self.semaphore.state.load(Relaxed), self.count).is_none()
    }

    fn withdrawn(&self, queue: Locked<'_, PermitTicket>, _: &mut PermitTicket) {
        self.semaphore.clear_queued_if_empty(&queue);
        drop(queue);
        self.semaphore.serve();
    }

    fn abandon(&self, ticket: &mut PermitTicket) {
        if ticket.answer.take() == Some(Answer::Granted) {
            self.semaphore.release(self.count);
        }
    }
}

pin_project! {
    /// Not an `async` block, whose polling would stay a call instead of being inlined.
    struct PermitFuture<'a, F> {
        #[pin]
        wait: Wait<PermitRequest<'a>>,
        finish: F,
    }
}

impl<'a, F> PermitFuture<'a, F> {
    #[inline]
    fn new(semaphore: &'a Semaphore, count: usize, finish: F) -> Self {
        Self { wait: Wait::new(PermitRequest { semaphore, count }), finish }
    }
}

impl<'a, R, F: Fn(Option<Permit<'a>>) -> R> Future for PermitFuture<'a, F> {
    type Output = R;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<R> {
        let PermitRequest { semaphore, count } = *self.wait.condition();
        let first = |_: &_| semaphore.try_take(count).then_some(Answer::Granted);
        let attempt = move |ticket: &mut _| semaphore.attempt(ticket);
        let this = self.project();
        let answer = this.wait.poll(context, first, move || PermitTicket::new(count), attempt);
        let permit = |answer| (answer == Answer::Granted).then(|| Permit { semaphore, count });
        answer.map(permit).map(this.finish)
    }
}

/// The state after a newcomer has taken `count` permits, if it may.
#[inline]
fn admit(state: usize, count: usize) -> Option<usize> {
    without(state, count).filter(|_| state & QUEUED == 0)
}

/// `state` less `count` permits, if it has that many.
#[inline]
fn without(state: usize, count: usize) -> Option<usize> {
    (count <= state / PERMIT).then(|| state - count * PERMIT)
}

impl fmt::Debug for Semaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Semaphore").field("available_permits", &self.available_permits()).finish()
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    /// Permits can come back between a failed try and the queue's lock, and then nobody serves.
    #[test]
    fn queueing_takes_permits_that_have_come_back_unless_others_wait() {
        let (semaphore, now) = (Semaphore::new(3), Deadline::after(Duration::ZERO));
        assert!(semaphore.wait(2, now) && semaphore.available_permits() == 1);
        let large = core::pin::pin!(semaphore.acquire_many_async(2));
        assert!(large.poll(&mut Context::from_waker(core::task::Waker::noop())).is_pending());
        assert!(!semaphore.wait(1, now) && semaphore.available_permits() == 1);
    }
}
