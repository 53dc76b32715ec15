//! `lock_api`'s traits for the raw locks.

crate::sys::unless_modelled! {
    use super::raw::Acquire;

    macro_rules! raw_mutex {
        ($raw:ty) => {
            // SAFETY: `Acquire` makes the same promise.
            unsafe impl lock_api::RawMutex for $raw {
                const INIT: Self = Self::new();
                type Guard = ();

                #[inline]
                fn lock(&self) {
                    self.acquire();
                }
                #[inline]
                fn try_lock(&self) -> Option<()> {
                    self.try_acquire().then_some(())
                }
                #[inline]
                unsafe fn unlock(&self, (): ()) {
                    // SAFETY: the caller holds the lock.
                    unsafe { self.release() }
                }
                #[inline]
                fn is_locked(&self) -> bool {
                    self.is_held()
                }
            }

            #[cfg(feature = "std")]
            // SAFETY: as above.
            unsafe impl lock_api::RawMutexTimed for $raw {
                type Duration = Duration;
                type Instant = Instant;

                fn try_lock_for(&self, timeout: Duration) -> Option<()> {
                    acquire_by(self, Deadline::after(timeout))
                }
                fn try_lock_until(&self, deadline: Instant) -> Option<()> {
                    acquire_by(self, Deadline::at(deadline))
                }
            }
        };
    }

    raw_mutex!(super::RawSpinLock);
}

#[cfg(feature = "std")]
crate::sys::unless_modelled! {
    use std::time::{Duration, Instant};

    use super::{RawRwLock, ReadToken};
    use crate::wait::Deadline;

    fn acquire_by(raw: &impl Acquire, deadline: Deadline) -> Option<()> {
        (raw.try_acquire() || raw.acquire_by(deadline)).then_some(())
    }

    raw_mutex!(super::RawMutex);

    // SAFETY: `Acquire` excludes other writers, and the state machine excludes readers too.
    unsafe impl lock_api::RawRwLock for RawRwLock {
        const INIT: Self = Self::new();
        type SharedGuard = ReadToken;
        type ExclusiveGuard = ();

        #[inline]
        fn lock_shared(&self) -> ReadToken {
            self.read()
        }
        #[inline]
        fn try_lock_shared(&self) -> Option<ReadToken> {
            self.try_read()
        }
        #[inline]
        unsafe fn unlock_shared(&self, token: ReadToken) {
            // SAFETY: the caller got the token from this lock.
            unsafe { self.unlock_read(token) }
        }
        #[inline]
        fn lock_exclusive(&self) {
            self.acquire();
        }
        #[inline]
        fn try_lock_exclusive(&self) -> Option<()> {
            self.try_acquire().then_some(())
        }
        #[inline]
        unsafe fn unlock_exclusive(&self, (): ()) {
            // SAFETY: the caller holds the lock exclusively.
            unsafe { self.release() }
        }
        fn is_locked(&self) -> bool {
            self.is_held()
        }
        fn is_locked_exclusive(&self) -> bool {
            self.has_writer()
        }
    }

    // SAFETY: one swap turns the writer into a reader.
    unsafe impl lock_api::RawRwLockDowngrade for RawRwLock {
        unsafe fn downgrade(&self, (): ()) -> ReadToken {
            // SAFETY: the caller holds the lock exclusively.
            unsafe { self.downgrade() }
        }
    }

    // SAFETY: as for the untimed forms.
    unsafe impl lock_api::RawRwLockTimed for RawRwLock {
        type Duration = Duration;
        type Instant = Instant;

        fn try_lock_shared_for(&self, timeout: Duration) -> Option<ReadToken> {
            self.try_read().or_else(|| self.read_by(Deadline::after(timeout)))
        }
        fn try_lock_shared_until(&self, deadline: Instant) -> Option<ReadToken> {
            self.try_read().or_else(|| self.read_by(Deadline::at(deadline)))
        }
        fn try_lock_exclusive_for(&self, timeout: Duration) -> Option<()> {
            acquire_by(self, Deadline::after(timeout))
        }
        fn try_lock_exclusive_until(&self, deadline: Instant) -> Option<()> {
            acquire_by(self, Deadline::at(deadline))
        }
    }
}
