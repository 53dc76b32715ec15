//! The mutex with a strict order, which is a semaphore with one permit.

use std::time::{Duration, Instant};

use atomkit::lock::{Permit, Semaphore};

use crate::GuardMarker;

/// A mutual exclusion lock that serves its waiters in the order in which they queued.
pub type FairMutex<T> = lock_api::Mutex<RawFairMutex, T>;
/// The guard of a [`FairMutex`].
pub type FairMutexGuard<'a, T> = lock_api::MutexGuard<'a, RawFairMutex, T>;
/// A [`FairMutexGuard`] mapped to a part of the value.
pub type MappedFairMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawFairMutex, T>;

/// The same as `FairMutex::new`.
pub const fn const_fair_mutex<T>(value: T) -> FairMutex<T> {
    FairMutex::new(value)
}

/// The state of a [`FairMutex`], without a value.
pub struct RawFairMutex(Semaphore);

// SAFETY: there is one permit, which is added again only by its holder. Acquiring a permit
// synchronises with its release.
unsafe impl lock_api::RawMutex for RawFairMutex {
    const INIT: Self = Self(Semaphore::new(1));
    type GuardMarker = GuardMarker;

    #[inline]
    fn lock(&self) {
        self.0.acquire().forget();
    }

    #[inline]
    fn try_lock(&self) -> bool {
        self.0.try_acquire().map(Permit::forget).is_some()
    }

    #[inline]
    unsafe fn unlock(&self) {
        self.0.add_permits(1);
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.0.available_permits() == 0
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawMutexFair for RawFairMutex {
    #[inline]
    unsafe fn unlock_fair(&self) {
        self.0.add_permits(1);
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawMutexTimed for RawFairMutex {
    type Duration = Duration;
    type Instant = Instant;

    #[inline]
    fn try_lock_for(&self, timeout: Duration) -> bool {
        self.0.try_acquire_for(timeout).map(Permit::forget).is_some()
    }

    #[inline]
    fn try_lock_until(&self, deadline: Instant) -> bool {
        self.0.try_acquire_until(deadline).map(Permit::forget).is_some()
    }
}
