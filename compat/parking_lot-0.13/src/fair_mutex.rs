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

/// The state of a [`FairMutex`], without a value.
pub struct RawFairMutex(Semaphore);

#[inline]
fn keep(permit: Permit<'_>) -> GuardMarker {
    permit.forget();
    GuardMarker::new()
}

// SAFETY: there is one permit, which is added again only by its holder. Acquiring a permit
// synchronises with its release.
unsafe impl lock_api::RawMutex for RawFairMutex {
    const INIT: Self = Self(Semaphore::new(1));
    type Guard = GuardMarker;

    #[inline]
    fn lock(&self) -> GuardMarker {
        keep(self.0.acquire())
    }

    #[inline]
    fn try_lock(&self) -> Option<GuardMarker> {
        self.0.try_acquire().map(keep)
    }

    #[inline]
    unsafe fn unlock(&self, _: GuardMarker) {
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
    unsafe fn unlock_fair(&self, _: GuardMarker) {
        self.0.add_permits(1);
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawMutexTimed for RawFairMutex {
    type Duration = Duration;
    type Instant = Instant;

    #[inline]
    fn try_lock_for(&self, timeout: Duration) -> Option<GuardMarker> {
        self.0.try_acquire_for(timeout).map(keep)
    }

    #[inline]
    fn try_lock_until(&self, deadline: Instant) -> Option<GuardMarker> {
        self.0.try_acquire_until(deadline).map(keep)
    }
}
