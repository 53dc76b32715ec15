//! The reader-writer lock.

mod raw;
mod read_guard;
mod readers;

use core::fmt;
use std::time::{Duration, Instant};

pub use raw::{RawRwLock, ReadToken};
pub use read_guard::RwLockReadGuard;

use super::generic::describe;
use super::{Guard, Lock, MappedGuard};
use crate::sys::const_fn;
use crate::wait::Deadline;

/// A lock for many readers or one writer, whose readers do not slow each other down.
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
/// A waiting writer keeps new readers out, so readers cannot starve it. For the same reason a thread
/// that takes a second read guard may wait for ever.
///
/// # Cost
///
/// It adds 20 bytes to the value. While writes are frequent it works like std's. After 256 reads in
/// a row, each reader marks a cache line of its own thread instead, with one locked instruction and
/// no shared write. The next writer then has to look at one line per thread, up to 256.
///
/// # When to pick something else
///
/// If the value can be replaced whole, an [`Rcu`](crate::Rcu) reads faster and its readers never
/// wait. If most sections write, a [`Mutex`](super::Mutex) is smaller.
#[doc(alias = "ShardedLock")]
pub type RwLock<T> = Lock<RawRwLock, T>;
/// A [`RwLockReadGuard`] narrowed to a part of the value, which is the same type.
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
/// The guard of a [`RwLock`]'s writer.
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
/// A [`RwLockWriteGuard`] narrowed to a part of the value.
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
        /// Makes an unlocked reader-writer lock.
        #[inline]
        pub const fn new(value: T) -> Self {
            Self::with_raw(RawRwLock::new(), value)
        }
    }
}

impl<T: ?Sized> RwLock<T> {
    /// Waits for shared access.
    ///
    /// # Panics
    ///
    /// Every form of reading panics if four million read guards are alive or were leaked.
    #[inline]
    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        // SAFETY: the token is this lock's.
        unsafe { RwLockReadGuard::new(self, self.raw.read()) }
    }

    /// Takes shared access, unless a writer holds the lock or is taking it.
    #[inline]
    #[must_use]
    pub fn try_read(&self) -> Option<RwLockReadGuard<'_, T>> {
        // SAFETY: the token is this lock's.
        self.raw.try_read().map(|token| unsafe { RwLockReadGuard::new(self, token) })
    }

    /// Waits for shared access, for `timeout` at most.
    #[inline]
    #[must_use]
    pub fn try_read_for(&self, timeout: Duration) -> Option<RwLockReadGuard<'_, T>> {
        self.try_read().or_else(|| self.read_by(Deadline::after(timeout)))
    }

    /// Waits for shared access, until `deadline` at most.
    #[inline]
    #[must_use]
    pub fn try_read_until(&self, deadline: Instant) -> Option<RwLockReadGuard<'_, T>> {
        self.try_read().or_else(|| self.read_by(Deadline::at(deadline)))
    }

    fn read_by(&self, deadline: Deadline) -> Option<RwLockReadGuard<'_, T>> {
        // SAFETY: the token is this lock's.
        self.raw.read_by(deadline).map(|token| unsafe { RwLockReadGuard::new(self, token) })
    }

    /// Waits for exclusive access.
    #[inline]
    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        self.acquire()
    }

    /// Takes exclusive access, unless another thread holds the lock or is just taking it.
    #[inline]
    #[must_use]
    pub fn try_write(&self) -> Option<RwLockWriteGuard<'_, T>> {
        self.try_acquire()
    }

    /// Waits for exclusive access, for `timeout` at most.
    #[inline]
    #[must_use]
    pub fn try_write_for(&self, timeout: Duration) -> Option<RwLockWriteGuard<'_, T>> {
        self.acquire_by(|| Deadline::after(timeout))
    }

    /// Waits for exclusive access, until `deadline` at most.
    #[inline]
    #[must_use]
    pub fn try_write_until(&self, deadline: Instant) -> Option<RwLockWriteGuard<'_, T>> {
        self.acquire_by(|| Deadline::at(deadline))
    }
}

impl<'a, T: ?Sized> RwLockWriteGuard<'a, T> {
    /// Turns exclusive access into shared access, with no other writer in between.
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
