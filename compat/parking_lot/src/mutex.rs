//! The mutex.

use std::time::{Duration, Instant};

use raw_api::{RawMutex as _, RawMutexFair as _, RawMutexTimed as _};

use crate::{GuardMarker, HELD};

/// A mutual exclusion lock. A running thread may overtake a waiter, until that runs out of patience.
pub type Mutex<T> = lock_api::Mutex<RawMutex, T>;
/// The guard of a [`Mutex`].
pub type MutexGuard<'a, T> = lock_api::MutexGuard<'a, RawMutex, T>;
/// A [`MutexGuard`] mapped to a part of the value.
pub type MappedMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawMutex, T>;

/// The same as `Mutex::new`.
pub const fn const_mutex<T>(value: T) -> Mutex<T> {
    Mutex::new(value)
}

/// The state of a [`Mutex`], without a value.
pub struct RawMutex(pub(crate) atomkit::lock::RawMutex);

// SAFETY: each method is that of atomkit's lock, whose traits make the same promises.
unsafe impl lock_api::RawMutex for RawMutex {
    const INIT: Self = Self(atomkit::lock::RawMutex::INIT);
    type GuardMarker = GuardMarker;

    #[inline]
    fn lock(&self) {
        self.0.lock();
    }

    #[inline]
    fn try_lock(&self) -> bool {
        self.0.try_lock().is_some()
    }

    #[inline]
    unsafe fn unlock(&self) {
        // SAFETY: the caller holds the lock.
        unsafe { self.0.unlock(HELD) }
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawMutexFair for RawMutex {
    #[inline]
    unsafe fn unlock_fair(&self) {
        // SAFETY: the caller holds the lock.
        unsafe { self.0.unlock_fair(HELD) }
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawMutexTimed for RawMutex {
    type Duration = Duration;
    type Instant = Instant;

    #[inline]
    fn try_lock_for(&self, timeout: Duration) -> bool {
        self.0.try_lock().or_else(|| self.0.try_lock_for(timeout)).is_some()
    }

    #[inline]
    fn try_lock_until(&self, deadline: Instant) -> bool {
        self.0.try_lock_until(deadline).is_some()
    }
}
