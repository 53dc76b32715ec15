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

    use super::raw::relock_after;
    use super::{RawRwLock, ReadToken};
    use crate::wait::Deadline;

    fn acquire_by(raw: &impl Acquire, deadline: Deadline) -> Option<GuardNoSend> {
        (raw.try_acquire() || raw.acquire_by(deadline)).then(GuardNoSend::new)
    }

    raw_mutex!(super::RawMutex);

    // SAFETY: a fair unlock only restricts which thread takes the lock next.
    unsafe impl lock_api::RawMutexFair for super::RawMutex {
        #[inline]
        unsafe fn unlock_fair(&self, _: GuardNoSend) {
            // SAFETY: the caller holds the lock.
            unsafe { self.word.unlock_fair() }
        }
    }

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
            self.is_held_exclusively()
        }
    }

    // SAFETY: a fair unlock only restricts which threads take the lock next.
    unsafe impl lock_api::RawRwLockFair for RawRwLock {
        #[inline]
        unsafe fn unlock_shared_fair(&self, token: ReadToken) {
            // SAFETY: the caller got the token from this lock. A writer that waits for readers owns the
            // lock already, so every such unlock is fair.
            unsafe { self.unlock_read(token) }
        }
        #[inline]
        unsafe fn unlock_exclusive_fair(&self, _: GuardNoSend) {
            // SAFETY: the caller is the writer, and gives that up.
            unsafe { self.disown_fairly() }
        }
    }

    // SAFETY: as above.
    unsafe impl lock_api::RawRwLockUpgradeFair for RawRwLock {
        #[inline]
        unsafe fn unlock_upgradable_fair(&self, _: GuardNoSend) {
            // SAFETY: the caller is the upgradable reader.
            unsafe { self.disown_fairly() }
        }
    }

    // SAFETY: the writer counts itself as a reader before it unlocks.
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

    // SAFETY: an upgradable reader owns the lock, which excludes writers and other upgradable readers,
    // and it becomes a writer only once the readers have left.
    unsafe impl lock_api::RawRwLockUpgrade for RawRwLock {
        type UpgradableGuard = GuardNoSend;

        #[inline]
        fn lock_upgradable(&self) -> GuardNoSend {
            self.upgradable_read();
            GuardNoSend::new()
        }
        #[inline]
        fn try_lock_upgradable(&self) -> Option<GuardNoSend> {
            self.try_upgradable_read().then(GuardNoSend::new)
        }
        #[inline]
        unsafe fn unlock_upgradable(&self, _: GuardNoSend) {
            // SAFETY: the caller is the upgradable reader.
            unsafe { self.disown() }
        }
        #[inline]
        unsafe fn upgrade(&self, guard: GuardNoSend) -> GuardNoSend {
            // SAFETY: the caller is the upgradable reader. With no deadline the upgrade succeeds.
            unsafe { self.upgrade_by(Deadline::NEVER) };
            guard
        }
        #[inline]
        unsafe fn try_upgrade(&self, guard: GuardNoSend) -> Upgraded {
            // SAFETY: the caller is the upgradable reader.
            if unsafe { self.try_upgrade() } { Ok(guard) } else { Err(guard) }
        }
    }

    // SAFETY: the caller stays the owner, or counts itself as a reader before it unlocks.
    unsafe impl lock_api::RawRwLockUpgradeDowngrade for RawRwLock {
        unsafe fn downgrade_upgradable(&self, _: GuardNoSend) -> ReadToken {
            // This unlocks even if the count of readers is full, as the trait demands.
            // SAFETY: the caller is the upgradable reader, so the lock is open and the read does not wait.
            relock_after(|| self.read(), || unsafe { self.disown() })
        }
        unsafe fn downgrade_to_upgradable(&self, guard: GuardNoSend) -> GuardNoSend {
            // SAFETY: the caller is the writer, and gives that up.
            unsafe { self.downgrade_to_upgradable() };
            guard
        }
    }

    // SAFETY: as for the untimed forms.
    unsafe impl lock_api::RawRwLockUpgradeTimed for RawRwLock {
        fn try_lock_upgradable_for(&self, timeout: Duration) -> Option<GuardNoSend> {
            self.upgradable_read_by(Deadline::after(timeout)).then(GuardNoSend::new)
        }
        fn try_lock_upgradable_until(&self, deadline: Instant) -> Option<GuardNoSend> {
            self.upgradable_read_by(Deadline::at(deadline)).then(GuardNoSend::new)
        }
        unsafe fn try_upgrade_for(&self, guard: GuardNoSend, timeout: Duration) -> Upgraded {
            // SAFETY: the caller is the upgradable reader.
            if unsafe { self.upgrade_by(Deadline::after(timeout)) } { Ok(guard) } else { Err(guard) }
        }
        unsafe fn try_upgrade_until(&self, guard: GuardNoSend, deadline: Instant) -> Upgraded {
            // SAFETY: the caller is the upgradable reader.
            if unsafe { self.upgrade_by(Deadline::at(deadline)) } { Ok(guard) } else { Err(guard) }
        }
    }

    /// The state of the writer's guard, or that of the upgradable reader's.
    type Upgraded = Result<GuardNoSend, GuardNoSend>;
}
