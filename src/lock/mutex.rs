//! The mutex.
//!
//! | state | meaning |
//! |---|---|
//! | `FREE` | not held |
//! | `HELD` | held, and unlocking need wake nobody |
//! | `CONTENDED` | held, and a thread may be asleep |
//!
//! Unlocking wakes one sleeper and forgets the rest. So a thread that has slept sets `CONTENDED`
//! again on their behalf, whether it then gets the lock, sleeps on, or gives up.

use core::sync::atomic::Ordering::{self, Relaxed, Release};

use super::raw::Acquire;
use super::{Exclusive, Guard, Lock, MappedGuard, RawLock};
use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::formatting::format_as_name;
use crate::sys::const_fn;
use crate::wait::{Address, Deadline, linger, sleep};

const FREE: u32 = 0;
const HELD: u32 = 1;
const CONTENDED: u32 = 2;

/// A lock that gives one thread at a time its value, and lets the others sleep.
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
/// It adds four bytes to the value. Locking and unlocking are one locked instruction each, with no
/// system call unless a thread waits. It is not fair: a running thread can take the lock ahead of
/// one that is waking up.
///
/// For a value that is mostly read, see [`RwLock`](super::RwLock) and [`Rcu`](crate::Rcu). For strict
/// turns, use a [`Semaphore`](super::Semaphore) with one permit.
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
/// A [`MutexGuard`] narrowed to a part of the value.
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
        /// Makes an unlocked mutex.
        #[inline]
        pub const fn new(value: T) -> Self {
            Self::with_raw(RawMutex::new(), value)
        }
    }
}

/// The state of a [`Mutex`], for use with `lock_api`.
///
/// ```
/// let count = lock_api::Mutex::<atomkit::lock::RawMutex, _>::new(1);
/// assert_eq!(*count.lock(), 1);
/// ```
pub struct RawMutex {
    state: Atomic<u32>,
}

impl RawMutex {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self { state: Atomic::new(FREE) }
        }
    }

    #[inline]
    fn take_as(&self, state: u32) -> bool {
        // Acquire pairs with `release`.
        self.state.compare_exchange(FREE, state, Ordering::Acquire, Relaxed).is_ok()
    }
}

// SAFETY: only one thread can replace `FREE`, and it acquires the swap that wrote it.
unsafe impl Acquire for RawMutex {
    const NAME: &str = "Mutex";

    #[inline]
    fn acquire(&self) {
        if !self.try_acquire() {
            self.acquire_by(Deadline::NEVER);
        }
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        self.take_as(HELD)
    }

    #[cold]
    fn acquire_by(&self, deadline: Deadline) -> bool {
        let (mut held, mut in_time) = (HELD, true);
        loop {
            let take = || (!self.is_held() && self.take_as(held)).then_some(());
            if linger(deadline, Backoff::contended(), take).is_some() {
                return true;
            }
            // Acquire pairs with `release`.
            if self.state.swap(CONTENDED, Ordering::Acquire) == FREE {
                return true;
            }
            if !in_time {
                return false;
            }
            in_time = sleep(&self.state, CONTENDED, deadline);
            held = CONTENDED;
        }
    }

    #[inline]
    unsafe fn release(&self) {
        let address = Address::of(&self.state);
        // Release pairs with whichever operation next replaces `FREE`.
        if self.state.swap(FREE, Release) == CONTENDED {
            address.wake_one();
        }
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.state.load(Relaxed) != FREE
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
