//! The condition variable.

use std::time::{Duration, Instant};

use crate::{GuardMarker, RawMutex};

/// Lets threads sleep until the value in a [`Mutex`](crate::Mutex) changes. No wait ends spuriously.
pub type Condvar = lock_api::Condvar<RawCondvar>;

/// The state of a [`Condvar`].
pub struct RawCondvar(atomkit::lock::Condvar);

// SAFETY: a waiter joins the queue before it unlocks, and locks again or aborts. A guard has no state.
unsafe impl lock_api::RawCondvar for RawCondvar {
    const INIT: Self = Self(atomkit::lock::Condvar::new());
    type RawMutex = RawMutex;

    #[inline]
    unsafe fn wait(&self, mutex: &RawMutex, _: &mut GuardMarker) {
        // SAFETY: the caller holds the mutex, and does not use its value meanwhile.
        unsafe { self.0.wait_raw(&mutex.0, None) };
    }

    #[inline]
    fn notify_one(&self) -> bool {
        self.0.notify_up_to(1) == 1
    }

    #[inline]
    fn notify_all(&self) -> usize {
        self.0.notify_up_to(usize::MAX)
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawCondvarTimed for RawCondvar {
    #[inline]
    fn checked_duration_to_instant(timeout: &Duration) -> Option<Instant> {
        Instant::now().checked_add(*timeout)
    }

    #[inline]
    unsafe fn wait_until(&self, mutex: &RawMutex, _: &mut GuardMarker, deadline: &Instant) -> bool {
        // SAFETY: the caller holds the mutex, and does not use its value meanwhile.
        unsafe { self.0.wait_raw(&mutex.0, Some(*deadline)) }.timed_out()
    }
}
