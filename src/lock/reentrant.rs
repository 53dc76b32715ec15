//! The reentrant mutex: a mutex, the id of the thread that holds it, and a count of its guards.
//!
//! Only a thread that holds the mutex stores its id, and it clears the id before it unlocks. So a
//! thread that loads its own id holds the mutex, and needs no ordering to know that.
//!
//! The exception is a thread that was given the id of one that ended with a guard leaked. It takes
//! that hold over. This is sound: the value is `Send`, the old thread has ended before the new one
//! starts, and whatever it lent to other threads was `Sync`.

use core::fmt;
use core::marker::PhantomData;
use core::ops::Deref;
use core::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::generic::describe;
use super::raw::{Acquire, relock_after};
use super::{Mutex, RawMutex};
use crate::atomic::Atomic;
use crate::formatting::format_as_target;
use crate::sys::const_fn;
use crate::sys::thread_id::{self, ThreadId};
use crate::wait::Deadline;

/// A mutex that a thread can lock again while it already holds it.
///
/// ```
/// use atomkit::lock::ReentrantMutex;
/// use std::cell::RefCell;
///
/// let log = ReentrantMutex::new(RefCell::new(Vec::new()));
/// let record = |line| log.lock().borrow_mut().push(line);
///
/// // No other thread's lines can come between these two.
/// let together = log.lock();
/// record("begin");
/// record("end");
/// assert_eq!(*together.borrow(), ["begin", "end"]);
/// ```
///
/// A thread may have several guards at once, so they give only `&T`. Put a `Cell` or a `RefCell`
/// inside to change the value. The mutex is unlocked when the thread's last guard is dropped.
///
/// If a thread ends with a guard leaked, the mutex stays locked. Only a later thread to which the
/// system gives the same id can then lock it. The child of a `fork` is likely to reuse the ids of the
/// parent's other threads, so a new thread there may enter a mutex that one of them held, and find
/// the value in the middle of a change.
///
/// # Cost
///
/// It adds two `usize`s and four bytes to the value. A thread's first `lock` costs about as much as
/// locking a [`Mutex`], and is as fair. Nested calls need no atomic read-modify-write.
///
/// # When to pick something else
///
/// If the code under the lock never locks it again, a [`Mutex`] gives `&mut T` directly.
#[doc(alias = "ReentrantLock", alias = "recursive")]
pub struct ReentrantMutex<T: ?Sized> {
    holder: Atomic<Option<ThreadId>>,
    /// How many guards the holder has besides its first. Only the holder uses it.
    depth: Atomic<usize>,
    mutex: Mutex<T>,
}

/// Shared access to the value in a [`ReentrantMutex`], for the one thread that holds it.
///
/// ```
/// use atomkit::lock::{ReentrantMutex, ReentrantMutexGuard};
///
/// let name = ReentrantMutex::new("root");
/// let [outer, inner]: [ReentrantMutexGuard<'_, _>; 2] = [name.lock(), name.lock()];
/// drop(outer);
/// assert!(*inner == "root" && name.is_locked());
/// ```
#[must_use = "the lock is released at once if the guard is not kept"]
#[clippy::has_significant_drop]
pub struct ReentrantMutexGuard<'a, T: ?Sized> {
    lock: &'a ReentrantMutex<T>,
    not_send: PhantomData<*const ()>,
}

// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync> Sync for ReentrantMutexGuard<'_, T> {}

impl<T> ReentrantMutex<T> {
    const_fn! {
        /// Creates an unlocked reentrant mutex.
        #[inline]
        pub const fn new(value: T) -> Self {
            Self { holder: Atomic::new(None), depth: Atomic::new(0), mutex: Mutex::new(value) }
        }
    }

    /// Consumes the lock and returns its value.
    #[inline]
    pub fn into_inner(self) -> T {
        self.mutex.into_inner()
    }
}

impl<T: ?Sized> ReentrantMutex<T> {
    /// Blocks until it acquires the lock. It returns at once if this thread already holds it.
    ///
    /// # Panics
    ///
    /// This and the other locking methods panic if this thread has leaked `usize::MAX` guards.
    #[inline]
    pub fn lock(&self) -> ReentrantMutexGuard<'_, T> {
        let acquire = |raw: &RawMutex| {
            raw.acquire();
            true
        };
        self.enter(acquire).expect("there is no deadline")
    }

    /// Acquires the lock without waiting, or returns `None` if another thread holds it.
    #[inline]
    #[must_use]
    pub fn try_lock(&self) -> Option<ReentrantMutexGuard<'_, T>> {
        self.enter(RawMutex::try_acquire)
    }

    /// Blocks until it acquires the lock, or returns `None` after `timeout`.
    #[inline]
    #[must_use]
    pub fn try_lock_for(&self, timeout: Duration) -> Option<ReentrantMutexGuard<'_, T>> {
        self.enter(|raw| raw.try_acquire() || raw.acquire_by(Deadline::after(timeout)))
    }

    /// Blocks until it acquires the lock, or returns `None` at `deadline`.
    #[inline]
    #[must_use]
    pub fn try_lock_until(&self, deadline: Instant) -> Option<ReentrantMutexGuard<'_, T>> {
        self.enter(|raw| raw.try_acquire() || raw.acquire_by(Deadline::at(deadline)))
    }

    /// Returns a mutable reference to the value. No locking is needed, because the borrow is
    /// exclusive.
    #[inline]
    pub fn get_mut(&mut self) -> &mut T {
        self.mutex.get_mut()
    }

    /// Returns whether any thread holds the lock. The answer may be out of date at once.
    #[inline]
    #[must_use]
    pub fn is_locked(&self) -> bool {
        self.mutex.is_locked()
    }

    /// Returns whether the calling thread holds the lock.
    #[inline]
    #[must_use]
    pub fn is_owned_by_current_thread(&self) -> bool {
        self.holder.load(Relaxed) == Some(thread_id::current())
    }

    /// `acquire` returns whether it has locked the mutex.
    #[inline]
    fn enter(&self, acquire: impl FnOnce(&RawMutex) -> bool) -> Option<ReentrantMutexGuard<'_, T>> {
        let me = Some(thread_id::current());
        if self.holder.load(Relaxed) == me {
            let depth = self.depth.load(Relaxed).checked_add(1);
            self.depth.store(depth.expect("too many guards of one ReentrantMutex"), Relaxed);
        } else if acquire(&self.mutex.raw) {
            self.holder.store(me, Relaxed);
        } else {
            return None;
        }
        Some(ReentrantMutexGuard { lock: self, not_send: PhantomData })
    }

    /// # Safety
    /// The calling thread must give up one of its guards.
    #[inline]
    unsafe fn leave(&self) {
        self.mutex.tracker.write();
        if let Some(depth) = self.depth.load(Relaxed).checked_sub(1) {
            return self.depth.store(depth, Relaxed);
        }
        self.holder.store(None, Relaxed);
        // SAFETY: this thread holds the mutex, and that was its last guard.
        unsafe { self.mutex.raw.release() }
    }
}

impl<T: ?Sized> ReentrantMutexGuard<'_, T> {
    /// Releases this guard while `work` runs, and acquires it again afterwards, even if `work`
    /// panics. The mutex stays locked during `work` if the thread has another guard.
    #[inline]
    pub fn unlocked<U>(guard: &mut Self, work: impl FnOnce() -> U) -> U {
        // SAFETY: the guard stays borrowed until it counts again.
        unsafe { guard.lock.leave() };
        relock_after(work, || core::mem::forget(guard.lock.lock()))
    }
}

impl<T: ?Sized> Deref for ReentrantMutexGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: only the guard's thread holds the mutex, and its guards give no `&mut T`.
        unsafe { &*self.lock.mutex.value.get() }
    }
}

impl<T: ?Sized> Drop for ReentrantMutexGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: a guard stays on the thread that took it.
        unsafe { self.lock.leave() }
    }
}

impl<T> From<T> for ReentrantMutex<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: Default> Default for ReentrantMutex<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for ReentrantMutex<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        describe(f, "ReentrantMutex", self.try_lock().as_deref())
    }
}

format_as_target!([T: ?Sized] ReentrantMutexGuard<'_, T>);
