//! `RwLock`.

mod gate;
pub(super) mod guards;

use std::fmt;
use std::num::NonZeroU32;
use std::sync::Arc;

use atomkit::lock::AsyncRwLock;
use gate::{Access, Gate};
use guards::{
    OwnedRwLockReadGuard, OwnedRwLockWriteGuard, RwLockReadGuard, RwLockWriteGuard, assemble,
};

use super::mutex::{TryLockError, describe};
use crate::blocking::{assert_may_block, block_on};

/// The highest limit on readers that tokio accepts.
const MAX_READERS: u32 = u32::MAX >> 3;

/// A reader-writer lock that can be held across an `.await`. Tasks get it in the order of their
/// arrival, so a reader waits behind a waiting writer.
pub struct RwLock<T: ?Sized> {
    gate: Gate,
    lock: AsyncRwLock<T>,
}

impl<T> RwLock<T> {
    /// Creates an unlocked lock.
    pub fn new(value: T) -> Self {
        Self::const_new(value)
    }

    /// Like [`new`](Self::new), for a `static`.
    pub const fn const_new(value: T) -> Self {
        Self { gate: Gate::new(None), lock: AsyncRwLock::new_fifo(value) }
    }

    /// Creates a lock that at most `max_reads` readers can hold at once, which makes it slower. It
    /// panics if that is 0, or more than `u32::MAX >> 3`.
    #[track_caller]
    pub fn with_max_readers(value: T, max_reads: u32) -> Self {
        Self::const_with_max_readers(value, max_reads)
    }

    /// Like [`with_max_readers`](Self::with_max_readers), for a `static`.
    #[track_caller]
    pub const fn const_with_max_readers(value: T, max_reads: u32) -> Self {
        assert!(max_reads != 0, "a RwLock may not be created with 0 readers");
        assert!(
            max_reads <= MAX_READERS,
            "a RwLock may not be created with more than 536870911 readers"
        );
        Self { gate: Gate::new(NonZeroU32::new(max_reads)), lock: AsyncRwLock::new_fifo(value) }
    }

    /// Takes the lock apart, and returns the value.
    pub fn into_inner(self) -> T {
        self.lock.into_inner()
    }
}

impl<T: ?Sized> RwLock<T> {
    /// Waits for shared access.
    #[inline]
    pub async fn read(&self) -> RwLockReadGuard<'_, T> {
        let pass = match self.gate.pass_freely() {
            Some(pass) => pass,
            None => self.gate.enter(Access::Read).await,
        };
        assemble!(RwLockReadGuard, self.lock.read().await, pass)
    }

    /// Blocks until it has shared access.
    #[track_caller]
    pub fn blocking_read(&self) -> RwLockReadGuard<'_, T> {
        assert_may_block();
        let pass = self.gate.enter_blocking(Access::Read);
        assemble!(RwLockReadGuard, self.lock.read_blocking(), pass)
    }

    /// Takes shared access without waiting.
    #[inline]
    pub fn try_read(&self) -> Result<RwLockReadGuard<'_, T>, TryLockError> {
        let pass = self.gate.try_enter(Access::Read)?;
        Ok(assemble!(RwLockReadGuard, self.lock.try_read().ok_or(TryLockError(()))?, pass))
    }

    /// Like [`read`](Self::read), but the guard keeps the lock alive.
    #[inline]
    pub async fn read_owned(self: Arc<Self>) -> OwnedRwLockReadGuard<T> {
        let pass = self.gate.enter(Access::Read).await;
        let inner = AsyncRwLock::read_via(self, |this| &this.lock).await;
        assemble!(OwnedRwLockReadGuard, inner, pass)
    }

    /// Like [`blocking_read`](Self::blocking_read), but the guard keeps the lock alive.
    #[track_caller]
    pub fn blocking_read_owned(self: Arc<Self>) -> OwnedRwLockReadGuard<T> {
        block_on(self.read_owned())
    }

    /// Like [`try_read`](Self::try_read), but the guard keeps the lock alive.
    #[inline]
    pub fn try_read_owned(self: Arc<Self>) -> Result<OwnedRwLockReadGuard<T>, TryLockError> {
        let pass = self.gate.try_enter(Access::Read)?;
        let inner = AsyncRwLock::try_read_via(self, |this| &this.lock).ok_or(TryLockError(()))?;
        Ok(assemble!(OwnedRwLockReadGuard, inner, pass))
    }

    /// Waits for exclusive access.
    #[inline]
    pub async fn write(&self) -> RwLockWriteGuard<'_, T> {
        let pass = match self.gate.pass_freely() {
            Some(pass) => pass,
            None => self.gate.enter(Access::Write).await,
        };
        assemble!(RwLockWriteGuard, self.lock.write().await, pass)
    }

    /// Blocks until it has exclusive access.
    #[track_caller]
    pub fn blocking_write(&self) -> RwLockWriteGuard<'_, T> {
        assert_may_block();
        let pass = self.gate.enter_blocking(Access::Write);
        assemble!(RwLockWriteGuard, self.lock.write_blocking(), pass)
    }

    /// Takes exclusive access without waiting.
    #[inline]
    pub fn try_write(&self) -> Result<RwLockWriteGuard<'_, T>, TryLockError> {
        let pass = self.gate.try_enter(Access::Write)?;
        Ok(assemble!(RwLockWriteGuard, self.lock.try_write().ok_or(TryLockError(()))?, pass))
    }

    /// Like [`write`](Self::write), but the guard keeps the lock alive.
    #[inline]
    pub async fn write_owned(self: Arc<Self>) -> OwnedRwLockWriteGuard<T> {
        let pass = self.gate.enter(Access::Write).await;
        let inner = AsyncRwLock::write_via(self, |this| &this.lock).await;
        assemble!(OwnedRwLockWriteGuard, inner, pass)
    }

    /// Like [`blocking_write`](Self::blocking_write), but the guard keeps the lock alive.
    #[track_caller]
    pub fn blocking_write_owned(self: Arc<Self>) -> OwnedRwLockWriteGuard<T> {
        block_on(self.write_owned())
    }

    /// Like [`try_write`](Self::try_write), but the guard keeps the lock alive.
    #[inline]
    pub fn try_write_owned(self: Arc<Self>) -> Result<OwnedRwLockWriteGuard<T>, TryLockError> {
        let pass = self.gate.try_enter(Access::Write)?;
        let inner = AsyncRwLock::try_write_via(self, |this| &this.lock).ok_or(TryLockError(()))?;
        Ok(assemble!(OwnedRwLockWriteGuard, inner, pass))
    }

    /// Returns the value, which needs no locking.
    pub fn get_mut(&mut self) -> &mut T {
        self.lock.get_mut()
    }
}

impl<T> From<T> for RwLock<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: Default> Default for RwLock<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for RwLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        describe(f, "RwLock", self.try_read())
    }
}
