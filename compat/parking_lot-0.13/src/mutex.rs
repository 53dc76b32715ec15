//! The mutex.

use std::time::{Duration, Instant};

use lock_api::RawMutex as _;

use crate::{GuardMarker, HELD, guard};

/// A mutual exclusion lock. A running thread may overtake a waiter, until that runs out of patience.
pub type Mutex<T> = lock_api::Mutex<RawMutex, T>;
/// The guard of a [`Mutex`].
pub type MutexGuard<'a, T> = lock_api::MutexGuard<'a, RawMutex, T>;
/// A [`MutexGuard`] mapped to a part of the value.
pub type MappedMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawMutex, T>;

/// The state of a [`Mutex`], without a value.
pub struct RawMutex(pub(crate) atomkit::lock::RawMutex);

// SAFETY: each method is that of atomkit's lock, whose traits make the same promises.
unsafe impl lock_api::RawMutex for RawMutex {
    const INIT: Self = Self(atomkit::lock::RawMutex::INIT);
    type Guard = GuardMarker;

    #[inline]
    fn lock(&self) -> GuardMarker {
        guard(self.0.lock())
    }

    #[inline]
    fn try_lock(&self) -> Option<GuardMarker> {
        self.0.try_lock().map(guard)
    }

    #[inline]
    unsafe fn unlock(&self, _: GuardMarker) {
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
    unsafe fn unlock_fair(&self, _: GuardMarker) {
        // SAFETY: the caller holds the lock.
        unsafe { self.0.unlock_fair(HELD) }
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawMutexTimed for RawMutex {
    type Duration = Duration;
    type Instant = Instant;

    #[inline]
    fn try_lock_for(&self, timeout: Duration) -> Option<GuardMarker> {
        self.0.try_lock().or_else(|| self.0.try_lock_for(timeout)).map(guard)
    }

    #[inline]
    fn try_lock_until(&self, deadline: Instant) -> Option<GuardMarker> {
        self.0.try_lock_until(deadline).map(guard)
    }
}
