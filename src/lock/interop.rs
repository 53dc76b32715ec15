//! `lock_api`'s traits for the raw locks.

crate::sys::unless_modelled! {
    use lock_api::GuardNoSend;

    use super::raw::Acquire;

    macro_rules! raw_mutex {
        ($raw:ty) => {
            // SAFETY: `Acquire` makes the same promise.
            unsafe impl lock_api::RawMutex for $raw {
                const INIT: Self = Self::new();
                type Guard = GuardNoSend;

                #[inline]
                fn lock(&self) -> GuardNoSend {
                    self.acquire();
                    GuardNoSend::new()
                }
                #[inline]
                fn try_lock(&self) -> Option<GuardNoSend> {
                    self.try_acquire().then(GuardNoSend::new)
                }
                #[inline]
                unsafe fn unlock(&self, _: GuardNoSend) {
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

                fn try_lock_for(&self, timeout: Duration) -> Option<GuardNoSend> {
                    acquire_by(self, Deadline::after(timeout))
                }
                fn try_lock_until(&self, deadline: Instant) -> Option<GuardNoSend> {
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

    fn acquire_by(raw: &impl Acquire, deadline: Deadline) -> Option<GuardNoSend> {
        (raw.try_acquire() || raw.acquire_by(deadline)).then(GuardNoSend::new)
    }

    raw_mutex!(super::RawMutex);

    // SAFETY: `Acquire` excludes other writers, and the state machine excludes readers too.
    unsafe impl lock_api::RawRwLock for RawRwLock {
        const INIT: Self = Self::new();
        type SharedGuard = ReadToken;
        type ExclusiveGuard = GuardNoSend;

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
        fn lock_exclusive(&self) -> GuardNoSend {
            self.acquire();
            GuardNoSend::new()
        }
        #[inline]
        fn try_lock_exclusive(&self) -> Option<GuardNoSend> {
            self.try_acquire().then(GuardNoSend::new)
        }
        #[inline]
        unsafe fn unlock_exclusive(&self, _: GuardNoSend) {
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
        unsafe fn downgrade(&self, _: GuardNoSend) -> ReadToken {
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
        fn try_lock_exclusive_for(&self, timeout: Duration) -> Option<GuardNoSend> {
            acquire_by(self, Deadline::after(timeout))
        }
        fn try_lock_exclusive_until(&self, deadline: Instant) -> Option<GuardNoSend> {
            acquire_by(self, Deadline::at(deadline))
        }
    }
}
