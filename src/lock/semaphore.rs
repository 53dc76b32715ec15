//! The semaphore.
//!
//! `state` is the number of free permits, and a `QUEUED` bit that is set while threads wait. With the
//! bit set only the holder of the queue's mutex takes permits, for the first waiter, so nobody can
//! overtake. Whoever returns permits or leaves the queue then serves as many waiters as it can.

use core::fmt;
use core::mem::ManuallyDrop;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Mutex;
use super::wait_queue::WaitQueue;
use crate::atomic::Atomic;
use crate::sys::const_fn;
use crate::wait::Deadline;

const QUEUED: usize = 1;
const PERMIT: usize = 2;

/// A number of permits that threads take and give back, served in the order they asked.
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
/// A large request is never starved: while it waits, later ones wait behind it, even if they would
/// fit. One for more permits than exist waits until they are [added](Self::add_permits).
///
/// With no waiter, taking and giving back are one locked instruction each. Strict order makes a busy
/// semaphore slower than a [`Mutex`], so use that for plain exclusion.
pub struct Semaphore {
    state: Atomic<usize>,
    /// The permits that are free or held. Bounding this keeps `state` from overflowing.
    total: Atomic<usize>,
    /// Each waiter's payload is the number of permits that it wants.
    queue: Mutex<WaitQueue<usize>>,
}

impl Semaphore {
    /// The most permits that a semaphore can have.
    pub const MAX_PERMITS: usize = usize::MAX / PERMIT;

    const_fn! {
        /// Makes a semaphore with this many free permits.
        ///
        /// # Panics
        ///
        /// If that is above [`MAX_PERMITS`](Self::MAX_PERMITS).
        #[must_use]
        #[track_caller]
        pub const fn new(permits: usize) -> Self {
            assert!(permits <= Self::MAX_PERMITS, "too many permits for a semaphore");
            Self {
                state: Atomic::new(permits * PERMIT),
                total: Atomic::new(permits),
                queue: Mutex::new(WaitQueue::new()),
            }
        }
    }

    /// How many permits were free a moment ago.
    #[must_use]
    pub fn available_permits(&self) -> usize {
        self.state.load(Relaxed) / PERMIT
    }

    /// Makes new permits.
    ///
    /// # Panics
    ///
    /// If there would then be more than [`MAX_PERMITS`](Self::MAX_PERMITS), free and held.
    #[track_caller]
    pub fn add_permits(&self, count: usize) {
        let grow = |total: usize| total.checked_add(count).filter(|&sum| sum <= Self::MAX_PERMITS);
        assert!(
            self.total.try_update(Relaxed, Relaxed, grow).is_ok(),
            "too many permits for a semaphore"
        );
        self.give_back(count);
    }

    /// Waits for one permit.
    pub fn acquire(&self) -> Permit<'_> {
        self.acquire_many(1)
    }

    /// Waits for `count` permits, and takes them all at once.
    pub fn acquire_many(&self, count: usize) -> Permit<'_> {
        self.acquire_by(count, || Deadline::NEVER).expect("there is no deadline")
    }

    /// Takes one permit, if one is free and nobody is waiting.
    #[must_use]
    pub fn try_acquire(&self) -> Option<Permit<'_>> {
        self.try_acquire_many(1)
    }

    /// Takes `count` permits, if they are free and nobody is waiting. Zero are always free.
    #[inline]
    #[must_use]
    pub fn try_acquire_many(&self, count: usize) -> Option<Permit<'_>> {
        let take = |state: usize| (state & QUEUED == 0).then(|| without(state, count)).flatten();
        // Acquire pairs with `give_back`.
        let taken = count == 0 || self.state.try_update(Acquire, Relaxed, take).is_ok();
        taken.then(|| Permit { semaphore: self, count })
    }

    /// Waits for one permit, for `timeout` at most.
    #[must_use]
    pub fn try_acquire_for(&self, timeout: Duration) -> Option<Permit<'_>> {
        self.try_acquire_many_for(1, timeout)
    }

    /// Waits for one permit, until `deadline` at most.
    #[must_use]
    pub fn try_acquire_until(&self, deadline: Instant) -> Option<Permit<'_>> {
        self.try_acquire_many_until(1, deadline)
    }

    /// Waits for `count` permits, for `timeout` at most.
    #[must_use]
    pub fn try_acquire_many_for(&self, count: usize, timeout: Duration) -> Option<Permit<'_>> {
        self.acquire_by(count, || Deadline::after(timeout))
    }

    /// Waits for `count` permits, until `deadline` at most.
    #[must_use]
    pub fn try_acquire_many_until(&self, count: usize, deadline: Instant) -> Option<Permit<'_>> {
        self.acquire_by(count, || Deadline::at(deadline))
    }

    #[inline]
    fn acquire_by(&self, count: usize, deadline: impl FnOnce() -> Deadline) -> Option<Permit<'_>> {
        self.try_acquire_many(count)
            .or_else(|| self.queue_up(count, deadline()).then(|| Permit { semaphore: self, count }))
    }

    #[cold]
    fn queue_up(&self, count: usize, deadline: Deadline) -> bool {
        let queue = self.queue.lock();
        let take = |state: usize| (state & QUEUED == 0).then(|| without(state, count)).flatten();
        // Acquire pairs with `give_back`.
        let before =
            self.state.update(Acquire, Relaxed, |state| take(state).unwrap_or(state | QUEUED));
        if take(before).is_some() {
            return true;
        }
        // SAFETY: the queue is the mutex's whole value, and is never replaced.
        let (_, gave_up) = unsafe { WaitQueue::wait(queue, |queue| queue, count, deadline) };
        gave_up.map(|mut queue| self.serve(&mut queue)).is_none()
    }

    #[inline]
    fn give_back(&self, count: usize) {
        // Release pairs with every taking of permits.
        if self.state.fetch_add(count * PERMIT, Release) & QUEUED != 0 {
            self.serve(&mut self.queue.lock());
        }
    }

    #[cold]
    fn serve(&self, queue: &mut WaitQueue<usize>) {
        while let Some(&mut count) = queue.front() {
            // Acquire pairs with `give_back`, and `WaitQueue::serve` passes that on.
            if self.state.try_update(Acquire, Relaxed, |state| without(state, count)).is_err() {
                return;
            }
            drop(queue.serve());
        }
        self.state.fetch_and(!QUEUED, Relaxed);
    }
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

/// Permits of a [`Semaphore`]. Dropping it gives them back.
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
    /// How many permits this is.
    #[must_use]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Takes the permits out of the semaphore for good.
    pub fn forget(self) {
        self.semaphore.total.fetch_sub(self.count, Relaxed);
        core::mem::forget(self);
    }

    /// Ends the borrow, so that the permits can move to another thread or task.
    ///
    /// # Panics
    ///
    /// If `semaphore` is not the one that the permits came from.
    #[track_caller]
    pub fn into_owned(self, semaphore: &Arc<Semaphore>) -> OwnedPermit {
        assert!(core::ptr::eq(self.semaphore, &**semaphore), "the permits are another semaphore's");
        OwnedPermit { semaphore: semaphore.clone(), count: ManuallyDrop::new(self).count }
    }
}

impl Drop for Permit<'_> {
    #[inline]
    fn drop(&mut self) {
        self.semaphore.give_back(self.count);
    }
}

/// A [`Permit`] that keeps its semaphore alive. Dropping it gives the permits back.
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
    /// How many permits this is.
    #[must_use]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Takes the permits out of the semaphore for good.
    pub fn forget(mut self) {
        Permit { semaphore: &self.semaphore, count: core::mem::take(&mut self.count) }.forget();
    }
}

impl Drop for OwnedPermit {
    fn drop(&mut self) {
        self.semaphore.give_back(self.count);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    /// Permits can come back between a failed try and the queue's mutex, and then nobody serves.
    #[test]
    fn queueing_takes_permits_that_have_come_back_unless_others_wait() {
        let (semaphore, now) = (Semaphore::new(3), Deadline::after(Duration::ZERO));
        assert!(semaphore.queue_up(2, now) && semaphore.available_permits() == 1);
        semaphore.state.fetch_or(QUEUED, Relaxed);
        assert!(!semaphore.queue_up(1, now) && semaphore.available_permits() == 1);
    }
}
