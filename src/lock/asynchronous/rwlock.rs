//! The async reader-writer lock.

use core::fmt;
use core::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::guard::{Guarded, lock_in};
use super::raw::{Access, Order};
use super::readers::{ReaderBias, TableReader};
use super::{AsyncMutexGuard, AsyncRwLockReadGuard, AsyncRwLockWriteGuard};
use crate::lock::generic::describe;
use crate::sys::const_fn;

/// An async reader-writer lock, whose guards can be held across an `.await`. It admits many readers
/// or one writer, and threads can also block on it.
///
/// ```
/// use atomkit::lock::AsyncRwLock;
///
/// static HOSTS: AsyncRwLock<Vec<&str>> = AsyncRwLock::new(Vec::new());
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// HOSTS.write().await.push("a");
///
/// let hosts = HOSTS.read().await;
/// let in_thread = std::thread::spawn(|| HOSTS.read_blocking().len());
/// assert_eq!(in_thread.join().unwrap(), hosts.len());
/// assert!(HOSTS.try_write().is_none());
/// # }
/// ```
///
/// It works with any async runtime. It is never poisoned: a panic releases the lock and leaves the
/// value as it is.
///
/// # Cost
///
/// It adds 56 bytes to the value on 64-bit Linux, and never calls the allocator. Without contention,
/// locking and unlocking take one atomic read-modify-write each.
///
/// After a few hundred reads with no write, readers stop writing to the lock. They use the same table
/// as those of a [`RwLock`](crate::lock::RwLock), and so scale over many cores. The next writer scans
/// that table, and the reads then have to earn the bias again.
///
/// # Fairness
///
/// Waiters are woken in first-in, first-out order, and consecutive readers in the queue are woken
/// together. New readers queue behind a writer that is waiting for earlier readers. A running task or
/// thread can take the lock ahead of one that is waking up, within the same bounds as for an
/// [`AsyncMutex`](super::AsyncMutex#fairness). So neither readers nor writers starve. For strict
/// order, use [`new_fifo`](Self::new_fifo).
///
/// # When to pick something else
///
/// If no guard is held across an `.await`, a [`RwLock`](crate::lock::RwLock) is smaller and its reads
/// are cheaper. Readers of an [`Rcu`](crate::Rcu) never wait.
pub struct AsyncRwLock<T: ?Sized> {
    bias: ReaderBias,
    lock: Guarded<T>,
}

// SAFETY: readers share the value, and a writer has it as if it were sent there.
unsafe impl<T: ?Sized + Send + Sync> Sync for AsyncRwLock<T> {}

// As for the blocking locks.
impl<T: ?Sized> UnwindSafe for AsyncRwLock<T> {}
impl<T: ?Sized> RefUnwindSafe for AsyncRwLock<T> {}

/// An [`AsyncRwLockWriteGuard`] mapped to a part of the value.
///
/// ```
/// use atomkit::lock::{AsyncRwLock, AsyncRwLockWriteGuard, MappedAsyncRwLockWriteGuard};
///
/// let pair = AsyncRwLock::new((1, 2));
/// let mut first: MappedAsyncRwLockWriteGuard<'_, u8> =
///     AsyncRwLockWriteGuard::map(pair.write_blocking(), |pair| &mut pair.0);
/// *first = 5;
/// drop(first);
/// assert_eq!(pair.into_inner(), (5, 2));
/// ```
pub type MappedAsyncRwLockWriteGuard<'a, T, O = ()> = AsyncMutexGuard<'a, T, O>;

/// An [`AsyncRwLockReadGuard`] that keeps its lock alive. `U` is the type that it dereferences to,
/// which differs from `T` after a `map`.
///
/// ```
/// use atomkit::lock::{ArcAsyncRwLockReadGuard, AsyncRwLock};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let count = std::sync::Arc::new(AsyncRwLock::new(1));
/// let reader: ArcAsyncRwLockReadGuard<u8> = count.read_arc().await;
/// assert_eq!(tokio::spawn(async move { *reader }).await.unwrap(), 1);
/// # }
/// ```
pub type ArcAsyncRwLockReadGuard<T, U = T> = AsyncRwLockReadGuard<'static, U, Arc<AsyncRwLock<T>>>;

/// An [`AsyncRwLockWriteGuard`] that keeps its lock alive.
///
/// ```
/// use atomkit::lock::{ArcAsyncRwLockWriteGuard, AsyncRwLock};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let count = std::sync::Arc::new(AsyncRwLock::new(1));
/// let mut writer: ArcAsyncRwLockWriteGuard<u8> = count.write_arc().await;
/// tokio::spawn(async move { *writer += 1 });
/// assert_eq!(*count.read().await, 2);
/// # }
/// ```
pub type ArcAsyncRwLockWriteGuard<T> = AsyncRwLockWriteGuard<'static, T, Arc<AsyncRwLock<T>>>;

impl<T> AsyncRwLock<T> {
    const_fn! {
        /// Creates an unlocked reader-writer lock.
        #[inline]
        pub const fn new(value: T) -> Self {
            Self { bias: ReaderBias::new(), lock: Guarded::new(value, Order::Overtaking) }
        }
    }

    const_fn! {
        /// Creates an unlocked reader-writer lock that is acquired in strict first-in, first-out
        /// order, as tokio's is. Consecutive readers in the queue acquire it together.
        ///
        /// It has the same costs as [`AsyncMutex::new_fifo`](super::AsyncMutex::new_fifo).
        #[inline]
        pub const fn new_fifo(value: T) -> Self {
            Self { bias: ReaderBias::new(), lock: Guarded::new(value, Order::Fifo) }
        }
    }

    /// Consumes the lock and returns its value.
    #[inline]
    pub fn into_inner(self) -> T {
        self.lock.into_inner()
    }
}

impl<T: ?Sized> AsyncRwLock<T> {
    /// Acquires shared access asynchronously. A task that already holds a read guard deadlocks here
    /// if a writer has started to wait in the meantime.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has the same effect as for [`AsyncMutex::lock`](super::AsyncMutex::lock),
    /// and so has leaking it or no longer polling it.
    #[inline]
    pub fn read(&self) -> impl Future<Output = AsyncRwLockReadGuard<'_, T>> {
        // SAFETY: only called once the lock has been acquired.
        let guard = move |reader| unsafe { self.read_guard(reader) };
        self.lock.raw.acquire_async::<false, _>(Some(&self.bias), guard)
    }

    /// Acquires exclusive access asynchronously. This deadlocks if the calling task already holds
    /// the lock.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has the same effect as for [`AsyncMutex::lock`](super::AsyncMutex::lock),
    /// and so has leaking it or no longer polling it. Dropping it also unblocks the readers that were
    /// waiting only for it.
    #[inline]
    pub fn write(&self) -> impl Future<Output = AsyncRwLockWriteGuard<'_, T>> {
        // SAFETY: only called once the lock has been acquired.
        let guard = move |_| unsafe { self.write_guard() };
        self.lock.raw.acquire_async::<true, _>(Some(&self.bias), guard)
    }

    /// Blocks the thread until it has shared access, waiting in the same queue as async tasks.
    ///
    /// Do not call this in async code. It can deadlock there, because a task that is ahead in the
    /// queue may need this thread in order to run.
    #[doc(alias = "blocking_read")]
    #[inline]
    pub fn read_blocking(&self) -> AsyncRwLockReadGuard<'_, T> {
        let reader = self.bias.enter(&self.lock.raw);
        if reader.is_none() {
            self.lock.raw.acquire_blocking(Access::Read, Some(&self.bias));
        }
        // SAFETY: just acquired.
        unsafe { self.read_guard(reader) }
    }

    /// Blocks the thread until it has exclusive access, waiting in the same queue as async tasks.
    ///
    /// Do not call this in async code. It can deadlock there, because a task that is ahead in the
    /// queue may need this thread in order to run.
    #[doc(alias = "blocking_write")]
    #[inline]
    pub fn write_blocking(&self) -> AsyncRwLockWriteGuard<'_, T> {
        self.lock.raw.acquire_blocking(Access::Write, Some(&self.bias));
        // SAFETY: just acquired.
        unsafe { self.write_guard() }
    }

    /// Acquires shared access without waiting. Returns `None` if a writer holds the lock or a
    /// waiter has to go first.
    #[inline]
    #[must_use]
    pub fn try_read(&self) -> Option<AsyncRwLockReadGuard<'_, T>> {
        let reader = self.bias.enter(&self.lock.raw);
        let taken = reader.is_some() || self.lock.raw.try_acquire(Access::Read);
        // SAFETY: only made if just acquired.
        taken.then(|| unsafe { self.read_guard(reader) })
    }

    /// Acquires exclusive access without waiting. Returns `None` if the lock is held or is reserved
    /// for a waiter.
    #[inline]
    #[must_use]
    pub fn try_write(&self) -> Option<AsyncRwLockWriteGuard<'_, T>> {
        // SAFETY: only made if just acquired.
        self.bias.try_write(&self.lock.raw).then(|| unsafe { self.write_guard() })
    }

    /// Like [`read`](Self::read), but the future and the guard keep the lock alive.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has the same effect as for [`read`](Self::read).
    #[doc(alias = "read_owned")]
    #[inline]
    pub fn read_arc(self: &Arc<Self>) -> impl Future<Output = ArcAsyncRwLockReadGuard<T>> + use<T> {
        Self::read_via(self.clone(), |lock| lock)
    }

    /// Like [`read_arc`](Self::read_arc), for the lock that `pick` finds in `owner`.
    /// [`AsyncMutex::lock_via`](super::AsyncMutex::lock_via) has an example.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has the same effect as for [`read`](Self::read).
    #[doc(hidden)]
    #[inline]
    pub async fn read_via<O: ?Sized>(
        owner: Arc<O>,
        pick: fn(&O) -> &Self,
    ) -> AsyncRwLockReadGuard<'static, T, Arc<O>> {
        // SAFETY: the `Arc` outlasts the wait, then moves into the guard, and keeps the lock in place.
        unsafe {
            let guard = lock_in(&owner, pick).read().await;
            guard.owned_by(owner)
        }
    }

    /// Like [`write`](Self::write), but the future and the guard keep the lock alive.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has the same effect as for [`write`](Self::write).
    #[doc(alias = "write_owned")]
    #[inline]
    pub fn write_arc(
        self: &Arc<Self>,
    ) -> impl Future<Output = ArcAsyncRwLockWriteGuard<T>> + use<T> {
        Self::write_via(self.clone(), |lock| lock)
    }

    /// Like [`write_arc`](Self::write_arc), for the lock that `pick` finds in `owner`.
    /// [`AsyncMutex::lock_via`](super::AsyncMutex::lock_via) has an example.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has the same effect as for [`write`](Self::write).
    #[doc(hidden)]
    #[inline]
    pub async fn write_via<O: ?Sized>(
        owner: Arc<O>,
        pick: fn(&O) -> &Self,
    ) -> AsyncRwLockWriteGuard<'static, T, Arc<O>> {
        // SAFETY: the `Arc` outlasts the wait, then moves into the guard, and keeps the lock in place.
        unsafe {
            let guard = lock_in(&owner, pick).write().await;
            AsyncRwLockWriteGuard(guard.0.owned_by(owner))
        }
    }

    /// Like [`read_blocking`](Self::read_blocking), but the guard keeps the lock alive.
    #[inline]
    pub fn read_arc_blocking(self: &Arc<Self>) -> ArcAsyncRwLockReadGuard<T> {
        // SAFETY: the `Arc` keeps the lock in place.
        unsafe { self.read_blocking().owned_by(self.clone()) }
    }

    /// Like [`write_blocking`](Self::write_blocking), but the guard keeps the lock alive.
    #[inline]
    pub fn write_arc_blocking(self: &Arc<Self>) -> ArcAsyncRwLockWriteGuard<T> {
        // SAFETY: the `Arc` keeps the lock in place.
        AsyncRwLockWriteGuard(unsafe { self.write_blocking().0.owned_by(self.clone()) })
    }

    /// Like [`try_read`](Self::try_read), but the guard keeps the lock alive.
    #[inline]
    #[must_use]
    pub fn try_read_arc(self: &Arc<Self>) -> Option<ArcAsyncRwLockReadGuard<T>> {
        // SAFETY: the `Arc` keeps the lock in place.
        Some(unsafe { self.try_read()?.owned_by(self.clone()) })
    }

    /// Like [`try_write`](Self::try_write), but the guard keeps the lock alive.
    #[inline]
    #[must_use]
    pub fn try_write_arc(self: &Arc<Self>) -> Option<ArcAsyncRwLockWriteGuard<T>> {
        // SAFETY: the `Arc` keeps the lock in place.
        Some(AsyncRwLockWriteGuard(unsafe { self.try_write()?.0.owned_by(self.clone()) }))
    }

    /// Like [`try_read_arc`](Self::try_read_arc), for the lock that `pick` finds in `owner`.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn try_read_via<O: ?Sized>(
        owner: Arc<O>,
        pick: fn(&O) -> &Self,
    ) -> Option<AsyncRwLockReadGuard<'static, T, Arc<O>>> {
        // SAFETY: the `Arc` moves into the guard, and keeps the lock in place.
        Some(unsafe { lock_in(&owner, pick).try_read()?.owned_by(owner) })
    }

    /// Like [`try_write_arc`](Self::try_write_arc), for the lock that `pick` finds in `owner`.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn try_write_via<O: ?Sized>(
        owner: Arc<O>,
        pick: fn(&O) -> &Self,
    ) -> Option<AsyncRwLockWriteGuard<'static, T, Arc<O>>> {
        // SAFETY: the `Arc` moves into the guard, and keeps the lock in place.
        Some(AsyncRwLockWriteGuard(unsafe { lock_in(&owner, pick).try_write()?.0.owned_by(owner) }))
    }

    /// Returns a mutable reference to the value. No locking is needed, because the borrow is
    /// exclusive.
    #[inline]
    pub fn get_mut(&mut self) -> &mut T {
        self.lock.get_mut()
    }

    /// Returns whether a reader or a writer holds the lock. The answer may be out of date at once.
    #[inline]
    #[must_use]
    pub fn is_locked(&self) -> bool {
        self.lock.raw.is_locked() || self.bias.has_reader(&self.lock.raw)
    }

    /// # Safety
    /// As for [`Guarded::read_guard`].
    #[inline]
    unsafe fn read_guard(&self, reader: Option<TableReader>) -> AsyncRwLockReadGuard<'_, T> {
        if reader.is_none() {
            self.bias.count_read(&self.lock.raw);
        }
        // SAFETY: the caller's promise.
        unsafe { self.lock.read_guard(reader) }
    }

    /// # Safety
    /// As for [`Guarded::exclusive_guard`].
    #[inline]
    unsafe fn write_guard(&self) -> AsyncRwLockWriteGuard<'_, T> {
        self.bias.count_write();
        // SAFETY: the caller's promise.
        AsyncRwLockWriteGuard(unsafe { self.lock.exclusive_guard() })
    }
}

impl<T> From<T> for AsyncRwLock<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: Default> Default for AsyncRwLock<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for AsyncRwLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        describe(f, "AsyncRwLock", self.try_read().as_deref())
    }
}
