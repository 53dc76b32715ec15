//! The mutex. Its states are those of [`WordLock`].

use super::raw::Acquire;
use super::{Exclusive, Guard, Lock, MappedGuard, RawLock};
use crate::backoff::wait_for_lock;
use crate::formatting::format_as_name;
use crate::sys::const_fn;
use crate::wait::{Deadline, WordLock};

/// A mutual exclusion lock. One thread at a time can access the value, and threads that wait for it
/// sleep.
///
/// ```
/// use atomkit::lock::Mutex;
/// use std::time::Duration;
///
/// static NAMES: Mutex<Vec<&str>> = Mutex::new(Vec::new());
///
/// let mut names = NAMES.lock();
/// names.push("first");
/// assert!(NAMES.try_lock_for(Duration::from_millis(1)).is_none());
/// drop(names);
/// assert_eq!(NAMES.lock().len(), 1);
/// ```
///
/// # Cost
///
/// It adds four bytes to the value. Without contention, locking is one atomic read-modify-write,
/// unlocking is a load and a plain store, and neither makes a system call. While a thread waits
/// on a [`Condvar`](super::Condvar) with this mutex, unlocking may be a read-modify-write too.
///
/// A running thread can take the lock ahead of one that is waking up, which keeps a busy lock fast.
/// No waiter starves: once a thread has run out of patience, the lock is handed directly
/// to it when its turn comes. A thread that seldom has to wait asks for that handoff at once. One
/// that spends much of its time waiting for locks first offers its CPU to other runnable threads.
///
/// If a thread is preempted in the middle of unlocking, it can miss a new waiter. That waiter then
/// wakes by a timeout, and is late by little more than the length of the preemption.
///
/// # When to pick something else
///
/// For a value that is mostly read, see [`RwLock`](super::RwLock) and [`Rcu`](crate::Rcu). For
/// strict first-in, first-out order, use a [`Semaphore`](super::Semaphore) with one permit.
pub type Mutex<T> = Lock<RawMutex, T>;
/// The guard of a [`Mutex`].
///
/// ```
/// use atomkit::lock::{Mutex, MutexGuard};
///
/// let count = Mutex::new(0);
/// let mut guard: MutexGuard<'_, u32> = count.lock();
/// *guard += 1;
/// assert!(count.try_lock().is_none());
/// drop(guard);
/// assert_eq!(*count.lock(), 1);
/// ```
pub type MutexGuard<'a, T> = Guard<'a, RawMutex, T>;
/// A [`MutexGuard`] mapped to a part of the value.
///
/// ```
/// use atomkit::lock::{MappedMutexGuard, Mutex, MutexGuard};
///
/// fn first(pair: &Mutex<(u8, u8)>) -> MappedMutexGuard<'_, u8> {
///     MutexGuard::map(pair.lock(), |pair| &mut pair.0)
/// }
/// let pair = Mutex::new((1, 2));
/// *first(&pair) = 5;
/// assert_eq!(pair.into_inner(), (5, 2));
/// ```
pub type MappedMutexGuard<'a, T> = MappedGuard<'a, RawMutex, T>;

impl<T> Mutex<T> {
    const_fn! {
        /// Creates an unlocked mutex.
        #[inline]
        pub const fn new(value: T) -> Self {
            Self::with_raw(RawMutex::new(), value)
        }
    }
}

/// The raw lock of a [`Mutex`], for use with `lock_api`. It holds the lock's state but no value.
///
/// ```
/// let count = lock_api::Mutex::<atomkit::lock::RawMutex, _>::new(1);
/// assert_eq!(*count.lock(), 1);
/// ```
///
/// On Linux, `unlock_fair` hands the lock to a thread that sleeps on it, if there is one. Other systems
/// hand it over only to a thread that has asked for that, as every unlock does.
pub struct RawMutex {
    pub(super) word: WordLock,
}

impl RawMutex {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self { word: WordLock::new() }
        }
    }

    #[cold]
    fn acquire_contended(&self) {
        self.acquire_by(Deadline::NEVER);
    }
}

impl<T: ?Sized> Mutex<T> {
    /// Like `lock`, for the crate's own short sections. A task may be the caller, so this does not give its
    /// thread away when the lock is [crowded](wait_for_lock).
    #[inline]
    pub(crate) fn lock_briefly(&self) -> MutexGuard<'_, T> {
        if !self.raw.word.try_lock() {
            self.raw.word.lock_by(Deadline::NEVER);
        }
        // SAFETY: this thread has just taken the lock.
        unsafe { Guard::new(self) }
    }
}

// SAFETY: one thread at a time holds a `WordLock`, and taking it acquires the last release.
unsafe impl Acquire for RawMutex {
    const NAME: &str = "Mutex";

    #[inline]
    fn acquire(&self) {
        if !self.word.try_lock() {
            self.acquire_contended();
        }
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        self.word.try_lock()
    }

    fn acquire_by(&self, deadline: Deadline) -> bool {
        wait_for_lock(deadline.instant(), || self.word.lock_by(deadline))
    }

    #[inline]
    unsafe fn release(&self) {
        // SAFETY: the caller holds the lock.
        unsafe { self.word.unlock() }
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.word.is_locked()
    }
}

impl RawLock for RawMutex {}
impl Exclusive for RawMutex {}

impl Default for RawMutex {
    fn default() -> Self {
        Self::new()
    }
}

format_as_name!([] RawMutex, "RawMutex");
