//! The reader-writer locks.
//!
//! A guard of parking_lot's has no state, and recursive reads need none. So every token of atomkit's lock
//! is pooled as soon as it is made, which is what the methods for pooled reads demand.

use std::time::{Duration, Instant};

use atomkit::lock::ReadToken;
use lock_api::RawRwLock as _;

use crate::{GuardMarker, HELD, guard};

/// A lock that admits many readers or one writer. A waiting writer keeps new readers out.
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

/// A [`RwLock`] whose readers get in whenever another holds it, so they can starve a writer.
pub type RecursiveRwLock<T> = lock_api::RwLock<RawRwLockRecursive, T>;
/// Shared access to the value in a [`RecursiveRwLock`].
pub type RecursiveRwLockReadGuard<'a, T> = lock_api::RwLockReadGuard<'a, RawRwLockRecursive, T>;
/// Exclusive access to the value in a [`RecursiveRwLock`].
pub type RecursiveRwLockWriteGuard<'a, T> = lock_api::RwLockWriteGuard<'a, RawRwLockRecursive, T>;
/// Shared access to the value in a [`RecursiveRwLock`], which can become exclusive.
pub type RecursiveRwLockUpgradableReadGuard<'a, T> =
    lock_api::RwLockUpgradableReadGuard<'a, RawRwLockRecursive, T>;
/// A [`RecursiveRwLockReadGuard`] mapped to a part of the value.
pub type MappedRecursiveRwLockReadGuard<'a, T> =
    lock_api::MappedRwLockReadGuard<'a, RawRwLockRecursive, T>;
/// A [`RecursiveRwLockWriteGuard`] mapped to a part of the value.
pub type MappedRecursiveRwLockWriteGuard<'a, T> =
    lock_api::MappedRwLockWriteGuard<'a, RawRwLockRecursive, T>;

/// The state of a [`RwLock`], without a value.
pub struct RawRwLock<const RECURSIVE: bool = false>(atomkit::lock::RawRwLock);
/// The state of a [`RecursiveRwLock`], without a value.
pub type RawRwLockRecursive = RawRwLock<true>;

impl<const RECURSIVE: bool> RawRwLock<RECURSIVE> {
    /// Joins the readers if this lock is recursive and can, and else keeps the read that `acquire` gets.
    /// A caller that cannot join them holds no read, and so may wait as any reader does.
    ///
    /// # Safety
    /// The token must come from the lock that `acquire` is given.
    #[inline]
    unsafe fn read(
        &self,
        acquire: impl FnOnce(&atomkit::lock::RawRwLock) -> Option<ReadToken>,
    ) -> Option<GuardMarker> {
        // SAFETY: every token is pooled, and the caller's is this lock's.
        unsafe {
            if RECURSIVE && self.0.try_add_pooled_read() {
                return Some(GuardMarker::new());
            }
            acquire(&self.0).map(|token| self.keep(token))
        }
    }

    /// # Safety
    /// The token must come from this lock.
    #[inline]
    unsafe fn keep(&self, token: ReadToken) -> GuardMarker {
        // SAFETY: the token is this lock's, and every token comes through here.
        unsafe { self.0.pool_read(token) };
        GuardMarker::new()
    }
}

/// The state of the writer's guard, or that of the upgradable reader's.
type Upgraded = Result<GuardMarker, GuardMarker>;

// SAFETY: each method is that of atomkit's lock, whose traits make the same promises.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLock for RawRwLock<RECURSIVE> {
    const INIT: Self = Self(atomkit::lock::RawRwLock::INIT);
    type SharedGuard = GuardMarker;
    type ExclusiveGuard = GuardMarker;

    #[inline]
    fn lock_shared(&self) -> GuardMarker {
        // SAFETY: the token is that lock's.
        unsafe { self.read(|raw| Some(raw.lock_shared())) }.expect("there is no deadline")
    }

    #[inline]
    fn try_lock_shared(&self) -> Option<GuardMarker> {
        // SAFETY: the token is that lock's.
        unsafe { self.read(|raw| raw.try_lock_shared()) }
    }

    #[inline]
    unsafe fn unlock_shared(&self, _: GuardMarker) {
        // SAFETY: the caller has a read, and every read is pooled.
        unsafe { self.0.unlock_pooled_read() }
    }

    #[inline]
    fn lock_exclusive(&self) -> GuardMarker {
        guard(self.0.lock_exclusive())
    }

    #[inline]
    fn try_lock_exclusive(&self) -> Option<GuardMarker> {
        self.0.try_lock_exclusive().map(guard)
    }

    #[inline]
    unsafe fn unlock_exclusive(&self, _: GuardMarker) {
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
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockFair for RawRwLock<RECURSIVE> {
    #[inline]
    unsafe fn unlock_shared_fair(&self, _: GuardMarker) {
        // SAFETY: the caller has a read, and every read is pooled. A writer that waits for readers owns
        // the lock already, so this is fair.
        unsafe { self.0.unlock_pooled_read() }
    }

    #[inline]
    unsafe fn unlock_exclusive_fair(&self, _: GuardMarker) {
        // SAFETY: the caller is the writer.
        unsafe { self.0.unlock_exclusive_fair(HELD) }
    }
}

// SAFETY: as above.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockDowngrade for RawRwLock<RECURSIVE> {
    #[inline]
    unsafe fn downgrade(&self, _: GuardMarker) -> GuardMarker {
        // SAFETY: the caller is the writer, and the token is this lock's.
        unsafe { self.keep(self.0.downgrade(HELD)) }
    }
}

// SAFETY: as above.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockTimed for RawRwLock<RECURSIVE> {
    type Duration = Duration;
    type Instant = Instant;

    #[inline]
    fn try_lock_shared_for(&self, timeout: Duration) -> Option<GuardMarker> {
        // SAFETY: the token is that lock's.
        unsafe { self.read(|raw| raw.try_lock_shared_for(timeout)) }
    }

    #[inline]
    fn try_lock_shared_until(&self, deadline: Instant) -> Option<GuardMarker> {
        // SAFETY: the token is that lock's.
        unsafe { self.read(|raw| raw.try_lock_shared_until(deadline)) }
    }

    #[inline]
    fn try_lock_exclusive_for(&self, timeout: Duration) -> Option<GuardMarker> {
        self.0.try_lock_exclusive().or_else(|| self.0.try_lock_exclusive_for(timeout)).map(guard)
    }

    #[inline]
    fn try_lock_exclusive_until(&self, deadline: Instant) -> Option<GuardMarker> {
        self.0.try_lock_exclusive_until(deadline).map(guard)
    }
}

// SAFETY: as above.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockUpgrade for RawRwLock<RECURSIVE> {
    type UpgradableGuard = GuardMarker;

    #[inline]
    fn lock_upgradable(&self) -> GuardMarker {
        guard(self.0.lock_upgradable())
    }

    #[inline]
    fn try_lock_upgradable(&self) -> Option<GuardMarker> {
        self.0.try_lock_upgradable().map(guard)
    }

    #[inline]
    unsafe fn unlock_upgradable(&self, _: GuardMarker) {
        // SAFETY: the caller is the upgradable reader.
        unsafe { self.0.unlock_upgradable(HELD) }
    }

    #[inline]
    unsafe fn upgrade(&self, _: GuardMarker) -> GuardMarker {
        // SAFETY: the caller is the upgradable reader.
        guard(unsafe { self.0.upgrade(HELD) })
    }

    #[inline]
    unsafe fn try_upgrade(&self, _: GuardMarker) -> Upgraded {
        // SAFETY: the caller is the upgradable reader.
        unsafe { self.0.try_upgrade(HELD) }.map(guard).map_err(guard)
    }
}

// SAFETY: as above.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockUpgradeFair for RawRwLock<RECURSIVE> {
    #[inline]
    unsafe fn unlock_upgradable_fair(&self, _: GuardMarker) {
        // SAFETY: the caller is the upgradable reader.
        unsafe { self.0.unlock_upgradable_fair(HELD) }
    }
}

// SAFETY: as above.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockUpgradeDowngrade for RawRwLock<RECURSIVE> {
    #[inline]
    unsafe fn downgrade_upgradable(&self, _: GuardMarker) -> GuardMarker {
        // SAFETY: the caller is the upgradable reader, and the token is this lock's.
        unsafe { self.keep(self.0.downgrade_upgradable(HELD)) }
    }

    #[inline]
    unsafe fn downgrade_to_upgradable(&self, _: GuardMarker) -> GuardMarker {
        // SAFETY: the caller is the writer.
        guard(unsafe { self.0.downgrade_to_upgradable(HELD) })
    }
}

// SAFETY: as above.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockUpgradeTimed for RawRwLock<RECURSIVE> {
    #[inline]
    fn try_lock_upgradable_for(&self, timeout: Duration) -> Option<GuardMarker> {
        self.0.try_lock_upgradable_for(timeout).map(guard)
    }

    #[inline]
    fn try_lock_upgradable_until(&self, deadline: Instant) -> Option<GuardMarker> {
        self.0.try_lock_upgradable_until(deadline).map(guard)
    }

    #[inline]
    unsafe fn try_upgrade_for(&self, _: GuardMarker, timeout: Duration) -> Upgraded {
        // SAFETY: the caller is the upgradable reader.
        unsafe { self.0.try_upgrade_for(HELD, timeout) }.map(guard).map_err(guard)
    }

    #[inline]
    unsafe fn try_upgrade_until(&self, _: GuardMarker, deadline: Instant) -> Upgraded {
        // SAFETY: the caller is the upgradable reader.
        unsafe { self.0.try_upgrade_until(HELD, deadline) }.map(guard).map_err(guard)
    }
}
