//! The async mutex.

use core::fmt;
use std::sync::Arc;

use super::guard::{AsyncMutexGuard, Guarded, lock_in};
use super::raw::{Access, Order};
use crate::lock::generic::describe;
use crate::sys::const_fn;

/// An async mutex, whose guard can be held across an `.await`. Threads can also block on it.
///
/// ```
/// use atomkit::lock::AsyncMutex;
///
/// static LOG: AsyncMutex<Vec<&str>> = AsyncMutex::new(Vec::new());
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// std::thread::spawn(|| LOG.lock_blocking().push("from a thread")).join().unwrap();
///
/// let task = tokio::spawn(async {
///     let mut log = LOG.lock().await;
///     tokio::task::yield_now().await;
///     log.push("from a task");
/// });
/// task.await.unwrap();
/// assert_eq!(LOG.lock().await.len(), 2);
/// # }
/// ```
///
/// It works with any async runtime. It is never poisoned: a panic releases the lock and leaves the
/// value as it is.
///
/// # Cost
///
/// It adds 40 bytes to the value on 64-bit Linux, and never allocates. Without contention, locking
/// and unlocking take one atomic read-modify-write each.
///
/// # Fairness
///
/// Each release wakes the waiter that has waited longest. A running task or thread can take the lock
/// before that one gets to it, which keeps a busy lock fast. No waiter starves: once it has been woken
/// in vain, or has been overtaken a few hundred times, the others give way to it for a short while.
/// This is true even if a competing task never yields to its runtime, and it does not depend on a
/// clock. For strict order, use [`new_fifo`](Self::new_fifo).
///
/// # When to pick something else
///
/// If the guard is never held across an `.await` and the work under it is short, a
/// [`Mutex`](crate::lock::Mutex) is smaller and faster, even in async code.
pub struct AsyncMutex<T: ?Sized>(Guarded<T>);

// SAFETY: the inner lock is never taken for reading. So one thread at a time has the value, which is
// the same as sending it there.
unsafe impl<T: ?Sized + Send> Sync for AsyncMutex<T> {}

/// An [`AsyncMutexGuard`] that keeps its mutex alive. `U` is the type that it dereferences to,
/// which differs from `T` after a `map`.
///
/// ```
/// use atomkit::lock::{ArcAsyncMutexGuard, AsyncMutex};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let pair = std::sync::Arc::new(AsyncMutex::new((1, 'a')));
/// let mut first: ArcAsyncMutexGuard<(u8, char), u8> =
///     ArcAsyncMutexGuard::map(pair.lock_arc().await, |pair| &mut pair.0);
/// tokio::spawn(async move { *first += 1 });
/// assert_eq!(*pair.lock().await, (2, 'a'));
/// # }
/// ```
pub type ArcAsyncMutexGuard<T, U = T> = AsyncMutexGuard<'static, U, Arc<AsyncMutex<T>>>;

impl<T> AsyncMutex<T> {
    const_fn! {
        /// Creates an unlocked mutex.
        #[inline]
        pub const fn new(value: T) -> Self {
            Self(Guarded::new(value, Order::Overtaking))
        }
    }

    const_fn! {
        /// Creates an unlocked mutex that is acquired in strict first-in, first-out order, as tokio's
        /// is. A future takes its place when it is first polled.
        ///
        /// A release hands the lock to the first waiter, and it stands idle until that one runs. So a
        /// busy lock is slower, and a future that is kept but no longer polled blocks everybody
        /// once its turn has come.
        #[inline]
        pub const fn new_fifo(value: T) -> Self {
            Self(Guarded::new(value, Order::Fifo))
        }
    }

    /// Consumes the lock and returns its value.
    #[inline]
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

impl<T: ?Sized> AsyncMutex<T> {
    /// Acquires the lock asynchronously. This deadlocks if the calling task already holds it.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future removes it from the queue. If it had been woken, the next waiter is
    /// woken instead. A future that is leaked, or is kept but no longer polled, uses up one wake-up.
    /// Others can still take the lock, and the next release wakes the next waiter. With
    /// [`new_fifo`](Self::new_fifo), such a future blocks the others as a guard would.
    #[inline]
    pub fn lock(&self) -> impl Future<Output = AsyncMutexGuard<'_, T>> {
        // SAFETY: only called once the lock has been acquired.
        self.0.raw.acquire_async::<true, _>(None, move |_| unsafe { self.0.exclusive_guard() })
    }

    /// Blocks the thread until it has the lock, waiting in the same queue as async tasks.
    ///
    /// Do not call this in async code. It can deadlock there, because a task that is ahead in the
    /// queue may need this thread in order to run.
    #[doc(alias = "blocking_lock")]
    #[inline]
    pub fn lock_blocking(&self) -> AsyncMutexGuard<'_, T> {
        self.0.raw.acquire_blocking(Access::Write, None);
        // SAFETY: just acquired.
        unsafe { self.0.exclusive_guard() }
    }

    /// Acquires the lock without waiting. Returns `None` if it is held, or for a bounded number
    /// of calls while it is reserved for a waiter. With a strict order, it also fails while anybody waits.
    #[inline]
    #[must_use]
    pub fn try_lock(&self) -> Option<AsyncMutexGuard<'_, T>> {
        // SAFETY: only made if just acquired.
        self.0.raw.try_acquire(Access::Write).then(|| unsafe { self.0.exclusive_guard() })
    }

    /// Like [`lock`](Self::lock), but the future and the guard keep the mutex alive.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has the same effect as for [`lock`](Self::lock).
    #[doc(alias = "lock_owned")]
    #[inline]
    pub fn lock_arc(self: &Arc<Self>) -> impl Future<Output = ArcAsyncMutexGuard<T>> + use<T> {
        Self::lock_via(self.clone(), |mutex| mutex)
    }

    /// Like [`lock_arc`](Self::lock_arc), for a mutex that is a part of a larger shared value. `pick`
    /// finds it in `owner`, which the guard keeps alive.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// use atomkit::lock::{AsyncMutex, AsyncMutexGuard};
    ///
    /// let account = std::sync::Arc::new(("savings", AsyncMutex::new(10)));
    /// let mut balance = AsyncMutex::lock_via(account, |account| &account.1).await;
    /// *balance += 1;
    /// assert_eq!((AsyncMutexGuard::owner(&balance).0, *balance), ("savings", 11));
    /// # }
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has the same effect as for [`lock`](Self::lock).
    #[doc(hidden)]
    #[inline]
    pub async fn lock_via<O: ?Sized>(
        owner: Arc<O>,
        pick: fn(&O) -> &Self,
    ) -> AsyncMutexGuard<'static, T, Arc<O>> {
        // SAFETY: the `Arc` outlasts the wait, then moves into the guard, and keeps the mutex in place.
        unsafe {
            let guard = lock_in(&owner, pick).lock().await;
            guard.owned_by(owner)
        }
    }

    /// Like [`lock_blocking`](Self::lock_blocking), but the guard keeps the mutex alive.
    #[inline]
    pub fn lock_arc_blocking(self: &Arc<Self>) -> ArcAsyncMutexGuard<T> {
        // SAFETY: the `Arc` keeps the mutex in place.
        unsafe { self.lock_blocking().owned_by(self.clone()) }
    }

    /// Like [`try_lock`](Self::try_lock), but the guard keeps the mutex alive.
    #[inline]
    #[must_use]
    pub fn try_lock_arc(self: &Arc<Self>) -> Option<ArcAsyncMutexGuard<T>> {
        // SAFETY: the `Arc` keeps the mutex in place.
        Some(unsafe { self.try_lock()?.owned_by(self.clone()) })
    }

    /// Like [`try_lock_arc`](Self::try_lock_arc), for the mutex that `pick` finds in `owner`.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn try_lock_via<O: ?Sized>(
        owner: Arc<O>,
        pick: fn(&O) -> &Self,
    ) -> Option<AsyncMutexGuard<'static, T, Arc<O>>> {
        // SAFETY: the `Arc` moves into the guard, and keeps the mutex in place.
        Some(unsafe { lock_in(&owner, pick).try_lock()?.owned_by(owner) })
    }

    /// Returns a mutable reference to the value. No locking is needed, because the borrow is
    /// exclusive.
    #[inline]
    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }

    /// Returns whether the lock is held. The answer may be out of date at once.
    #[inline]
    #[must_use]
    pub fn is_locked(&self) -> bool {
        self.0.raw.is_locked()
    }
}

impl<T> From<T> for AsyncMutex<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: Default> Default for AsyncMutex<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for AsyncMutex<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        describe(f, "AsyncMutex", self.try_lock().as_deref())
    }
}
