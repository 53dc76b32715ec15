//! The semaphore.
//!
//! `state` is the number of free permits, and a `QUEUED` bit. The bit changes only under the
//! queue's lock, and is set exactly while the queue has a waiter. With the bit set only the holder
//! of that lock takes permits, for the first waiter, so nobody can overtake. Whoever returns
//! permits or leaves the queue then serves as many waiters as it can. While the bit is clear, a
//! newcomer spins briefly before it queues.

use core::fmt;
use core::mem::ManuallyDrop;
use core::pin::{Pin, pin};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::asynchronous::cancel::{Cancel, served};
use super::asynchronous::fast_path::attempt_or_wait;
use crate::atomic::Atomic;
use crate::backoff::{Backoff, spin_briefly};
use crate::drain::drain;
use crate::sys::const_fn;
use crate::wait::Deadline;
use crate::wait::queue::{Departure, End, Locked, WaitQueue, Waiter, Wakeup};

const QUEUED: usize = 1;
const PERMIT: usize = 2;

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
    /// Each waiter's payload is the number of permits that it wants.
    queue: WaitQueue<usize>,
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
                queue: WaitQueue::new(),
            }
        }
    }

    /// Returns the number of free permits. The answer may be out of date at once.
    #[must_use]
    pub fn available_permits(&self) -> usize {
        self.state.load(Relaxed) / PERMIT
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

    /// Blocks until it acquires one permit.
    pub fn acquire(&self) -> Permit<'_> {
        self.acquire_many(1)
    }

    /// Blocks until it acquires `count` permits, all at once.
    pub fn acquire_many(&self, count: usize) -> Permit<'_> {
        self.acquire_by(count, || Deadline::NEVER).expect("there is no deadline")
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
        attempt_or_wait(move || self.try_acquire_many(count), self.wait_async(count))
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
    /// are waiting. A request for zero permits always succeeds.
    #[inline]
    #[must_use]
    pub fn try_acquire_many(&self, count: usize) -> Option<Permit<'_>> {
        self.try_take(count).then(|| Permit { semaphore: self, count })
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
        count == 0 || self.state.try_update(Acquire, Relaxed, |state| admit(state, count)).is_ok()
    }

    /// Returns whether it got the permits before the deadline.
    #[cold]
    fn wait(&self, count: usize, deadline: Deadline) -> bool {
        let mut waiter = pin!(Waiter::new(&self.queue, count));
        if self.take_or_join(count, waiter.as_mut()) || waiter.as_mut().wait(deadline) {
            return true;
        }
        match waiter.leave() {
            Departure::Served => true,
            departure => {
                self.cancel(count, departure);
                false
            }
        }
    }

    async fn wait_async(&self, count: usize) -> Permit<'_> {
        let mut waiter = pin!(Waiter::new(&self.queue, count));
        if !self.take_or_join(count, waiter.as_mut()) {
            served(self, waiter).await;
        }
        Permit { semaphore: self, count }
    }

    /// Takes the permits and returns `true`, or else puts the waiter in the queue.
    #[cold]
    fn take_or_join(&self, count: usize, waiter: Pin<&mut Waiter<'_, usize>>) -> bool {
        // Once one waiter is queued, everybody has to queue behind it. So a newcomer spins for as
        // long as there is none.
        let is_queued = || self.state.load(Relaxed) & QUEUED != 0;
        let attempt =
            || if is_queued() { Some(false) } else { self.try_take(count).then_some(true) };
        if !is_queued() && spin_briefly(Backoff::brisk(), attempt) == Some(true) {
            return true;
        }
        let mut queue = self.queue.lock();
        let next = |state| admit(state, count).unwrap_or(state | QUEUED);
        // Acquire pairs with `release`.
        let taken = admit(self.state.update(Acquire, Relaxed, next), count).is_some();
        if !taken {
            waiter.join(&mut queue, End::Back, None);
        }
        taken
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
        drain(|| {
            // Every waiter wants at least one permit, and whoever releases one later calls this
            // too.
            let state = self.state.load(Relaxed);
            let may_serve = state & QUEUED != 0 && state >= PERMIT;
            may_serve.then(|| self.serve_first(&mut self.queue.lock()))?
        });
    }

    fn serve_first(&self, queue: &mut Locked<'_, usize>) -> Option<Wakeup> {
        let mut first = queue.first()?;
        let count = *first.payload();
        // Acquire pairs with `release`, and serving passes that on to the waiter.
        self.state.try_update(Acquire, Relaxed, |state| without(state, count)).ok()?;
        let wakeup = first.serve();
        self.clear_queued_if_empty(queue);
        Some(wakeup)
    }

    fn clear_queued_if_empty(&self, queue: &Locked<'_, usize>) {
        if queue.is_empty() {
            self.state.fetch_and(!QUEUED, Relaxed);
        }
    }
}

impl Cancel<usize> for Semaphore {
    fn cancel(&self, count: usize, departure: Departure<'_, usize>) {
        match departure {
            Departure::Absent => {}
            Departure::Served => self.release(count),
            Departure::Left(queue) => {
                self.clear_queued_if_empty(&queue);
                drop(queue);
                self.serve();
            }
        }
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

/// One or more permits acquired from a [`Semaphore`]. Dropping it releases them.
///
/// ```
/// let slots = atomkit::lock::Semaphore::new(3);
/// let permit = slots.acquire_many(2);
/// assert_eq!((permit.count(), slots.available_permits()), (2, 1));
/// drop(permit);
/// assert_eq!(slots.available_permits(), 3);
/// ```
#[derive(Debug)]
#[must_use = "the permits go back at once if this is not kept"]
pub struct Permit<'a> {
    semaphore: &'a Semaphore,
    count: usize,
}

impl Permit<'_> {
    /// Returns the number of permits held.
    #[must_use]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Removes the permits from the semaphore permanently, instead of releasing them.
    pub fn forget(self) {
        self.semaphore.total.fetch_sub(self.count, Relaxed);
        core::mem::forget(self);
    }

    /// Converts this into an [`OwnedPermit`], which has no lifetime and so can be moved to a
    /// spawned thread or task.
    ///
    /// # Panics
    ///
    /// Panics if `semaphore` is not the one that the permits came from.
    #[track_caller]
    pub fn into_owned(self, semaphore: &Arc<Semaphore>) -> OwnedPermit {
        assert!(core::ptr::eq(self.semaphore, &**semaphore), "the permits are another semaphore's");
        OwnedPermit { semaphore: semaphore.clone(), count: ManuallyDrop::new(self).count }
    }
}

impl Drop for Permit<'_> {
    #[inline]
    fn drop(&mut self) {
        self.semaphore.release(self.count);
    }
}

/// A [`Permit`] that keeps its semaphore alive. Dropping it releases the permits.
///
/// ```
/// let slots = std::sync::Arc::new(atomkit::lock::Semaphore::new(1));
/// let permit = slots.acquire().into_owned(&slots);
/// std::thread::spawn(move || drop(permit)).join().unwrap();
/// assert_eq!(slots.available_permits(), 1);
/// ```
#[derive(Debug)]
#[must_use = "the permits go back at once if this is not kept"]
pub struct OwnedPermit {
    semaphore: Arc<Semaphore>,
    count: usize,
}

impl OwnedPermit {
    /// Returns the number of permits held.
    #[must_use]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Removes the permits from the semaphore permanently, instead of releasing them.
    pub fn forget(mut self) {
        Permit { semaphore: &self.semaphore, count: core::mem::take(&mut self.count) }.forget();
    }
}

impl Drop for OwnedPermit {
    fn drop(&mut self) {
        self.semaphore.release(self.count);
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
        semaphore.state.fetch_or(QUEUED, Relaxed);
        assert!(!semaphore.wait(1, now) && semaphore.available_permits() == 1);
    }
}
