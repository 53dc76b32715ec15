//! The reader-writer lock.
//!
//! A guard of lock_api 0.4 has no room for atomkit's `ReadToken`. So every token is pooled as soon as it
//! is made, which is what the methods for pooled reads demand.

use std::time::{Duration, Instant};

use atomkit::lock::ReadToken;
use raw_api::{
    RawRwLock as _, RawRwLockDowngrade as _, RawRwLockFair as _, RawRwLockTimed as _,
    RawRwLockUpgrade as _, RawRwLockUpgradeDowngrade as _, RawRwLockUpgradeFair as _,
    RawRwLockUpgradeTimed as _,
};

use crate::{GuardMarker, HELD};

/// A lock that admits many readers or one writer. A waiting writer keeps new readers out, except for
/// those that call `read_recursive`.
pub type RwLock<T> = lock_api::RwLock<RawRwLock, T>;
/// Shared access to the value in a [`RwLock`].
pub type RwLockReadGuard<'a, T> = lock_api::RwLockReadGuard<'a, RawRwLock, T>;
/// Exclusive access to the value in a [`RwLock`].
pub type RwLockWriteGuard<'a, T> = lock_api::RwLockWriteGuard<'a, RawRwLock, T>;
/// Shared access to the value in a [`RwLock`], which can become exclusive.
pub type RwLockUpgradableReadGuard<'a, T> = lock_api::RwLockUpgradableReadGuard<'a, RawRwLock, T>;
/// A [`RwLockReadGuard`] mapped to a part of the value.
pub type MappedRwLockReadGuard<'a, T> = lock_api::MappedRwLockReadGuard<'a, RawRwLock, T>;
/// A [`RwLockWriteGuard`] mapped to a part of the value.
pub type MappedRwLockWriteGuard<'a, T> = lock_api::MappedRwLockWriteGuard<'a, RawRwLock, T>;

/// The same as `RwLock::new`.
pub const fn const_rwlock<T>(value: T) -> RwLock<T> {
    RwLock::new(value)
}

/// The state of a [`RwLock`], without a value.
pub struct RawRwLock(atomkit::lock::RawRwLock);

impl RawRwLock {
    /// Keeps the read that `acquire` gets, and returns whether it got one.
    ///
    /// # Safety
    /// The token must come from the lock that `acquire` is given.
    #[inline]
    unsafe fn keep(
        &self,
        acquire: impl FnOnce(&atomkit::lock::RawRwLock) -> Option<ReadToken>,
    ) -> bool {
        // SAFETY: the token is this lock's, and every token comes through here.
        acquire(&self.0).map(|token| unsafe { self.0.pool_read(token) }).is_some()
    }
}

// SAFETY: each method is that of atomkit's lock, whose traits make the same promises.
unsafe impl lock_api::RawRwLock for RawRwLock {
    const INIT: Self = Self(atomkit::lock::RawRwLock::INIT);
    type GuardMarker = GuardMarker;

    #[inline]
    fn lock_shared(&self) {
        // SAFETY: the token is that lock's.
        unsafe { self.keep(|raw| Some(raw.lock_shared())) };
    }

    #[inline]
    fn try_lock_shared(&self) -> bool {
        // SAFETY: the token is that lock's.
        unsafe { self.keep(|raw| raw.try_lock_shared()) }
    }

    #[inline]
    unsafe fn unlock_shared(&self) {
        // SAFETY: the caller has a read, and every read is pooled.
        unsafe { self.0.unlock_pooled_read() }
    }

    #[inline]
    fn lock_exclusive(&self) {
        self.0.lock_exclusive();
    }

    #[inline]
    fn try_lock_exclusive(&self) -> bool {
        self.0.try_lock_exclusive().is_some()
    }

    #[inline]
    unsafe fn unlock_exclusive(&self) {
        // SAFETY: the caller is the writer.
        unsafe { self.0.unlock_exclusive(HELD) }
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.0.is_locked_pooled()
    }

    #[inline]
    fn is_locked_exclusive(&self) -> bool {
        self.0.is_locked_exclusive()
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawRwLockFair for RawRwLock {
    #[inline]
    unsafe fn unlock_shared_fair(&self) {
        // SAFETY: the caller has a read, and every read is pooled. A writer that waits for readers owns
        // the lock already, so this is fair.
        unsafe { self.0.unlock_pooled_read() }
    }

    #[inline]
    unsafe fn unlock_exclusive_fair(&self) {
        // SAFETY: the caller is the writer.
        unsafe { self.0.unlock_exclusive_fair(HELD) }
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawRwLockDowngrade for RawRwLock {
    #[inline]
    unsafe fn downgrade(&self) {
        // SAFETY: the caller is the writer, and the token is that lock's. There is no other reader, so
        // this cannot panic.
        unsafe { self.keep(|raw| Some(raw.downgrade(HELD))) };
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawRwLockTimed for RawRwLock {
    type Duration = Duration;
    type Instant = Instant;

    #[inline]
    fn try_lock_shared_for(&self, timeout: Duration) -> bool {
        // SAFETY: the token is that lock's.
        unsafe { self.keep(|raw| raw.try_lock_shared_for(timeout)) }
    }

    #[inline]
    fn try_lock_shared_until(&self, deadline: Instant) -> bool {
        // SAFETY: the token is that lock's.
        unsafe { self.keep(|raw| raw.try_lock_shared_until(deadline)) }
    }

    #[inline]
    fn try_lock_exclusive_for(&self, timeout: Duration) -> bool {
        self.0.try_lock_exclusive().or_else(|| self.0.try_lock_exclusive_for(timeout)).is_some()
    }

    #[inline]
    fn try_lock_exclusive_until(&self, deadline: Instant) -> bool {
        self.0.try_lock_exclusive_until(deadline).is_some()
    }
}

// SAFETY: as above. If the attempt fails, the caller holds no read, and so may wait as any reader does.
unsafe impl lock_api::RawRwLockRecursive for RawRwLock {
    #[inline]
    fn lock_shared_recursive(&self) {
        if !self.try_lock_shared_recursive() {
            lock_api::RawRwLock::lock_shared(self);
        }
    }

    #[inline]
    fn try_lock_shared_recursive(&self) -> bool {
        // SAFETY: every token is pooled.
        unsafe { self.0.try_add_pooled_read() }
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawRwLockRecursiveTimed for RawRwLock {
    #[inline]
    fn try_lock_shared_recursive_for(&self, timeout: Duration) -> bool {
        lock_api::RawRwLockRecursive::try_lock_shared_recursive(self)
            || lock_api::RawRwLockTimed::try_lock_shared_for(self, timeout)
    }

    #[inline]
    fn try_lock_shared_recursive_until(&self, deadline: Instant) -> bool {
        lock_api::RawRwLockRecursive::try_lock_shared_recursive(self)
            || lock_api::RawRwLockTimed::try_lock_shared_until(self, deadline)
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawRwLockUpgrade for RawRwLock {
    #[inline]
    fn lock_upgradable(&self) {
        self.0.lock_upgradable();
    }

    #[inline]
    fn try_lock_upgradable(&self) -> bool {
        self.0.try_lock_upgradable().is_some()
    }

    #[inline]
    unsafe fn unlock_upgradable(&self) {
        // SAFETY: the caller is the upgradable reader.
        unsafe { self.0.unlock_upgradable(HELD) }
    }

    #[inline]
    unsafe fn upgrade(&self) {
        // SAFETY: the caller is the upgradable reader.
        unsafe { self.0.upgrade(HELD) };
    }

    #[inline]
    unsafe fn try_upgrade(&self) -> bool {
        // SAFETY: the caller is the upgradable reader.
        unsafe { self.0.try_upgrade(HELD) }.is_ok()
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawRwLockUpgradeFair for RawRwLock {
    #[inline]
    unsafe fn unlock_upgradable_fair(&self) {
        // SAFETY: the caller is the upgradable reader.
        unsafe { self.0.unlock_upgradable_fair(HELD) }
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawRwLockUpgradeDowngrade for RawRwLock {
    #[inline]
    unsafe fn downgrade_upgradable(&self) {
        // If the count of readers is full, this panics, and the caller's guard then unlocks. atomkit's
        // own method would have unlocked already, as lock_api 0.5 demands.
        lock_api::RawRwLock::lock_shared(self);
        // SAFETY: the caller is the upgradable reader, which also means that the read did not wait.
        unsafe { self.0.unlock_upgradable(HELD) }
    }

    #[inline]
    unsafe fn downgrade_to_upgradable(&self) {
        // SAFETY: the caller is the writer.
        unsafe { self.0.downgrade_to_upgradable(HELD) };
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawRwLockUpgradeTimed for RawRwLock {
    #[inline]
    fn try_lock_upgradable_for(&self, timeout: Duration) -> bool {
        self.0.try_lock_upgradable_for(timeout).is_some()
    }

    #[inline]
    fn try_lock_upgradable_until(&self, deadline: Instant) -> bool {
        self.0.try_lock_upgradable_until(deadline).is_some()
    }

    #[inline]
    unsafe fn try_upgrade_for(&self, timeout: Duration) -> bool {
        // SAFETY: the caller is the upgradable reader.
        unsafe { self.0.try_upgrade_for(HELD, timeout) }.is_ok()
    }

    #[inline]
    unsafe fn try_upgrade_until(&self, deadline: Instant) -> bool {
        // SAFETY: the caller is the upgradable reader.
        unsafe { self.0.try_upgrade_until(HELD, deadline) }.is_ok()
    }
}
