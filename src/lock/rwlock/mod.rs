//! The reader-writer lock.

#[cfg(all(test, loom))]
mod models;
mod owned;
mod pool;
mod raw;
mod read_guard;
mod state;
mod upgradable;
mod waiting;

use core::fmt;
use std::time::{Duration, Instant};

pub use owned::{ArcRwLockReadGuard, ArcRwLockWriteGuard};
pub use raw::{RawRwLock, ReadToken};
pub use read_guard::RwLockReadGuard;
pub use upgradable::RwLockUpgradableReadGuard;

use super::generic::describe;
use super::{Guard, Lock, MappedGuard};
use crate::sys::const_fn;
use crate::wait::Deadline;

/// A reader-writer lock, which admits many readers or one writer. While writes are rare, its
/// readers do not slow each other down.
///
/// ```
/// use atomkit::lock::{RwLock, RwLockWriteGuard};
///
/// let routes = RwLock::new(vec!["/"]);
///
/// let mut writing = routes.write();
/// writing.push("/health");
/// let reading = RwLockWriteGuard::downgrade(writing);
/// assert_eq!(routes.read().len(), reading.len());
/// assert!(routes.try_write().is_none());
/// ```
///
/// To read first and then perhaps write, with no other writer in between, use
/// [`upgradable_read`](Lock::upgradable_read).
///
/// # Fairness
///
/// A waiting writer keeps new readers out, so readers cannot starve it. For the same reason, a
/// thread that already holds a read guard can deadlock if it calls `read` again.
///
/// A running thread can take the lock ahead of one that is waking up, which keeps a busy lock fast.
/// No waiter starves: once a reader or a writer has run out of patience, the lock is
/// handed directly to it when its turn comes.
///
/// # Cost
///
/// It adds 32 bytes to the value on a 64-bit target. While writes are frequent, readers increment a
/// counter in the lock, as in std's `RwLock`. Once reads far outnumber writes, the lock becomes
/// *biased* towards readers. Each reader then records itself, with one atomic read-modify-write, in
/// a cache line that no other running thread uses. A writer has to scan about two such lines per
/// CPU. The lock switches between the two modes by itself as the share of writes changes.
///
/// All `RwLock`s share one table of those cache lines. It takes 36 KiB of address space, which is
/// mapped from the system once and does not come from the global allocator.
///
/// # When to pick something else
///
/// If the value can be replaced whole, an [`Rcu`](crate::Rcu) reads faster and its readers never
/// wait. If most accesses are writes, a [`Mutex`](super::Mutex) is smaller.
#[doc(alias = "ShardedLock")]
pub type RwLock<T> = Lock<RawRwLock, T>;
/// A [`RwLockReadGuard`] mapped to a part of the value. Mapping does not change a read guard's
/// type, so this is only an alias.
///
/// ```
/// use atomkit::lock::{MappedRwLockReadGuard, RwLock, RwLockReadGuard};
///
/// fn name(user: &RwLock<(u32, String)>) -> MappedRwLockReadGuard<'_, str> {
///     RwLockReadGuard::map(user.read(), |user| user.1.as_str())
/// }
/// assert_eq!(&*name(&RwLock::new((0, "root".into()))), "root");
/// ```
pub type MappedRwLockReadGuard<'a, T> = RwLockReadGuard<'a, T>;
/// Exclusive access to the value in a [`RwLock`]. Dropping it releases the lock.
///
/// ```
/// use atomkit::lock::{RwLock, RwLockWriteGuard};
///
/// let count = RwLock::new(0);
/// let mut guard: RwLockWriteGuard<'_, u32> = count.write();
/// *guard += 1;
/// assert!(count.try_write().is_none());
/// drop(guard);
/// assert_eq!(*count.write(), 1);
/// ```
pub type RwLockWriteGuard<'a, T> = Guard<'a, RawRwLock, T>;
/// A [`RwLockWriteGuard`] mapped to a part of the value.
///
/// ```
/// use atomkit::lock::{MappedRwLockWriteGuard, RwLock, RwLockWriteGuard};
///
/// fn first(pair: &RwLock<(u8, u8)>) -> MappedRwLockWriteGuard<'_, u8> {
///     RwLockWriteGuard::map(pair.write(), |pair| &mut pair.0)
/// }
/// let pair = RwLock::new((1, 2));
/// *first(&pair) = 5;
/// assert_eq!(pair.into_inner(), (5, 2));
/// ```
pub type MappedRwLockWriteGuard<'a, T> = MappedGuard<'a, RawRwLock, T>;

// SAFETY: a writer has the value as if it were sent there, and readers share it.
unsafe impl<T: ?Sized + Send + Sync> Sync for RwLock<T> {}

impl<T> RwLock<T> {
    const_fn! {
        /// Creates an unlocked reader-writer lock.
        #[inline]
        pub const fn new(value: T) -> Self {
            Self::with_raw(RawRwLock::new(), value)
        }
    }
}

impl<T: ?Sized> RwLock<T> {
    /// Blocks until it has shared access.
    ///
    /// # Panics
    ///
    /// This and the other read methods panic if about two million read guards are alive or were
    /// leaked.
    #[inline]
    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        // SAFETY: the token is this lock's.
        unsafe { RwLockReadGuard::new(self, self.raw.read()) }
    }

    /// Acquires shared access without waiting. Returns `None` if a writer holds the lock or is
    /// waiting for the current readers to leave.
    #[inline]
    #[must_use]
    pub fn try_read(&self) -> Option<RwLockReadGuard<'_, T>> {
        // SAFETY: the token is this lock's.
        self.raw.try_read().map(|token| unsafe { RwLockReadGuard::new(self, token) })
    }

    /// For a reader that keeps only its token, which is smaller than a guard.
    #[inline(always)]
    pub(crate) fn raw(&self) -> &RawRwLock {
        &self.raw
    }

    /// Blocks until it has shared access, or returns `None` after `timeout`.
    #[inline]
    #[must_use]
    pub fn try_read_for(&self, timeout: Duration) -> Option<RwLockReadGuard<'_, T>> {
        self.try_read().or_else(|| self.read_by(Deadline::after(timeout)))
    }

    /// Blocks until it has shared access, or returns `None` at `deadline`.
    #[inline]
    #[must_use]
    pub fn try_read_until(&self, deadline: Instant) -> Option<RwLockReadGuard<'_, T>> {
        self.try_read().or_else(|| self.read_by(Deadline::at(deadline)))
    }

    fn read_by(&self, deadline: Deadline) -> Option<RwLockReadGuard<'_, T>> {
        // SAFETY: the token is this lock's.
        self.raw.read_by(deadline).map(|token| unsafe { RwLockReadGuard::new(self, token) })
    }

    /// Blocks until it has exclusive access. This deadlocks if the calling thread already holds the
    /// lock.
    #[inline]
    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        self.acquire()
    }

    /// Acquires exclusive access without waiting. Returns `None` if the lock is held or has been
    /// handed to a waiting thread.
    ///
    /// A failed attempt does not keep any reader out, even briefly.
    #[inline]
    #[must_use]
    pub fn try_write(&self) -> Option<RwLockWriteGuard<'_, T>> {
        self.try_acquire()
    }

    /// Blocks until it has exclusive access, or returns `None` after `timeout`.
    #[inline]
    #[must_use]
    pub fn try_write_for(&self, timeout: Duration) -> Option<RwLockWriteGuard<'_, T>> {
        self.acquire_by(|| Deadline::after(timeout))
    }

    /// Blocks until it has exclusive access, or returns `None` at `deadline`.
    #[inline]
    #[must_use]
    pub fn try_write_until(&self, deadline: Instant) -> Option<RwLockWriteGuard<'_, T>> {
        self.acquire_by(|| Deadline::at(deadline))
    }

    /// Returns whether a writer holds the lock. One that still waits for readers to leave does not.
    /// The answer may be out of date at once.
    ///
    /// ```
    /// let lock = atomkit::lock::RwLock::new(0);
    /// let reading = lock.read();
    /// assert!(lock.is_locked() && !lock.is_locked_exclusive());
    /// drop(reading);
    /// let _writing = lock.write();
    /// assert!(lock.is_locked_exclusive());
    /// ```
    #[inline]
    #[must_use]
    pub fn is_locked_exclusive(&self) -> bool {
        self.raw.is_held_exclusively()
    }
}

impl<'a, T: ?Sized> RwLockWriteGuard<'a, T> {
    /// Turns exclusive access into shared access atomically, so that no other writer can get in
    /// between.
    pub fn downgrade(guard: Self) -> RwLockReadGuard<'a, T> {
        let lock = Self::into_held(guard);
        // SAFETY: the guard held the lock exclusively, and the token is this lock's.
        unsafe { RwLockReadGuard::new(lock, lock.raw.downgrade()) }
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for RwLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        describe(f, "RwLock", self.try_read().as_deref())
    }
}
