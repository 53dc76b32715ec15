//! `Semaphore` and its permits.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use atomkit::lock;

use super::TryAcquireError;
use crate::blocking::assert_may_block;
use crate::forward::{converted, plain_error};

const TOO_MANY: &str = "a semaphore may not have more than MAX_PERMITS permits";
const UNRELATED: &str = "merging permits from different semaphore instances";

plain_error! {
    /// The semaphore has been closed.
    AcquireError: "semaphore closed"
}

/// A counting semaphore that serves requests in the order of their arrival.
pub struct Semaphore(lock::Semaphore);

/// Checks the size of a request, which can be too large on a 32-bit target.
#[inline]
#[track_caller]
fn request(n: u32) -> usize {
    assert!(n as usize <= Semaphore::MAX_PERMITS, "{}", TOO_MANY);
    n as usize
}

impl Semaphore {
    /// The most permits that a semaphore can have.
    pub const MAX_PERMITS: usize = tokio::sync::Semaphore::MAX_PERMITS;

    /// Creates a semaphore. It panics if `permits` exceeds [`MAX_PERMITS`](Self::MAX_PERMITS).
    #[track_caller]
    pub fn new(permits: usize) -> Self {
        Self::const_new(permits)
    }

    /// Like [`new`](Self::new), for a `static`.
    #[track_caller]
    pub const fn const_new(permits: usize) -> Self {
        assert!(permits <= Self::MAX_PERMITS, "{}", TOO_MANY);
        Self(lock::Semaphore::new(permits))
    }

    /// Returns the number of permits that are neither held nor due to a waiting request.
    pub fn available_permits(&self) -> usize {
        if self.0.has_waiters() { 0 } else { self.0.available_permits() }
    }

    /// Adds `n` permits. It panics if more than [`MAX_PERMITS`](Self::MAX_PERMITS) would be free.
    #[track_caller]
    pub fn add_permits(&self, n: usize) {
        let room = Self::MAX_PERMITS.saturating_sub(self.available_permits());
        assert!(n <= room, "{}", TOO_MANY);
        self.0.add_permits(n);
    }

    /// Removes up to `n` available permits, and returns how many it removed.
    pub fn forget_permits(&self, n: usize) -> usize {
        self.0.forget_permits(n)
    }

    /// Makes the waiting requests fail, and all later ones.
    pub fn close(&self) {
        self.0.close();
    }

    /// Returns whether the semaphore has been closed.
    #[inline]
    pub fn is_closed(&self) -> bool {
        self.0.is_closed()
    }

    /// Waits for one permit.
    #[inline]
    pub fn acquire(&self) -> impl Future<Output = Result<SemaphorePermit<'_>, AcquireError>> {
        self.acquire_many(1)
    }

    /// Waits for `n` permits.
    #[inline]
    pub fn acquire_many(
        &self,
        n: u32,
    ) -> impl Future<Output = Result<SemaphorePermit<'_>, AcquireError>> {
        converted(self.0.acquire_unless_closed_async(request(n)), move |answer| self.settle(answer))
    }

    /// Takes one permit without waiting.
    #[inline]
    pub fn try_acquire(&self) -> Result<SemaphorePermit<'_>, TryAcquireError> {
        self.try_acquire_many(1)
    }

    /// Takes `n` permits without waiting.
    #[inline]
    pub fn try_acquire_many(&self, n: u32) -> Result<SemaphorePermit<'_>, TryAcquireError> {
        match self.0.try_acquire_many(request(n)) {
            Some(inner) => Ok(SemaphorePermit { inner, semaphore: self }),
            None if self.is_closed() => Err(TryAcquireError::Closed),
            None => Err(TryAcquireError::NoPermits),
        }
    }

    /// Blocks until it has one permit.
    #[track_caller]
    pub fn blocking_acquire(&self) -> Result<SemaphorePermit<'_>, AcquireError> {
        self.blocking_acquire_many(1)
    }

    /// Blocks until it has `n` permits.
    #[track_caller]
    pub fn blocking_acquire_many(&self, n: u32) -> Result<SemaphorePermit<'_>, AcquireError> {
        assert_may_block();
        self.settle(self.0.try_acquire_many_for(request(n), Duration::MAX))
    }

    /// Like [`acquire`](Self::acquire), but the permit keeps the semaphore alive.
    #[inline]
    pub fn acquire_owned(
        self: Arc<Self>,
    ) -> impl Future<Output = Result<OwnedSemaphorePermit, AcquireError>> {
        self.acquire_many_owned(1)
    }

    /// Like [`acquire_many`](Self::acquire_many), but the permits keep the semaphore alive.
    #[inline]
    pub async fn acquire_many_owned(
        self: Arc<Self>,
        n: u32,
    ) -> Result<OwnedSemaphorePermit, AcquireError> {
        self.acquire_many(n).await?.forget();
        Ok(self.owe(n))
    }

    /// Like [`try_acquire`](Self::try_acquire), but the permit keeps the semaphore alive.
    #[inline]
    pub fn try_acquire_owned(self: Arc<Self>) -> Result<OwnedSemaphorePermit, TryAcquireError> {
        self.try_acquire_many_owned(1)
    }

    /// Like [`try_acquire_many`](Self::try_acquire_many), but the permits keep the semaphore alive.
    #[inline]
    pub fn try_acquire_many_owned(
        self: Arc<Self>,
        n: u32,
    ) -> Result<OwnedSemaphorePermit, TryAcquireError> {
        self.try_acquire_many(n)?.forget();
        Ok(self.owe(n))
    }

    /// Blocks until it has one permit, which keeps the semaphore alive.
    #[track_caller]
    pub fn blocking_acquire_owned(self: Arc<Self>) -> Result<OwnedSemaphorePermit, AcquireError> {
        self.blocking_acquire_many_owned(1)
    }

    /// Blocks until it has `n` permits, which keep the semaphore alive.
    #[track_caller]
    pub fn blocking_acquire_many_owned(
        self: Arc<Self>,
        n: u32,
    ) -> Result<OwnedSemaphorePermit, AcquireError> {
        self.blocking_acquire_many(n)?.forget();
        Ok(self.owe(n))
    }

    /// A close also fails a request that has been served, if it has not finished yet.
    #[inline]
    fn settle<'a>(
        &'a self,
        answer: Option<lock::Permit<'a>>,
    ) -> Result<SemaphorePermit<'a>, AcquireError> {
        let inner = answer.filter(|_| !self.is_closed()).ok_or(AcquireError(()))?;
        Ok(SemaphorePermit { inner, semaphore: self })
    }

    /// Stands for `n` permits that have just been forgotten, and adds them again when dropped.
    #[inline]
    fn owe(self: Arc<Self>, n: u32) -> OwnedSemaphorePermit {
        OwnedSemaphorePermit { semaphore: self, count: n as usize }
    }
}

impl fmt::Debug for Semaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Semaphore").field("permits", &self.available_permits()).finish()
    }
}

/// Permits of a [`Semaphore`]. Dropping this releases them.
#[must_use]
#[clippy::has_significant_drop]
#[derive(Debug)]
pub struct SemaphorePermit<'a> {
    inner: lock::Permit<'a>,
    semaphore: &'a Semaphore,
}

impl SemaphorePermit<'_> {
    /// Removes the permits from the semaphore, instead of releasing them.
    #[inline]
    pub fn forget(self) {
        self.inner.forget();
    }

    /// Takes over the permits of `other`. It panics if they are another semaphore's.
    #[track_caller]
    pub fn merge(&mut self, other: Self) {
        assert!(self.inner.merge(other.inner).is_ok(), "{}", UNRELATED);
    }

    /// Moves `n` permits into a value of their own, if that many are held.
    pub fn split(&mut self, n: usize) -> Option<Self> {
        Some(Self { inner: self.inner.split(n)?, semaphore: self.semaphore })
    }

    /// Returns the semaphore that the permits came from.
    pub fn semaphore(&self) -> &Semaphore {
        self.semaphore
    }

    /// Returns the number of permits held.
    pub fn num_permits(&self) -> usize {
        self.inner.count()
    }
}

/// A [`SemaphorePermit`] that keeps its semaphore alive.
#[must_use]
#[clippy::has_significant_drop]
#[derive(Debug)]
pub struct OwnedSemaphorePermit {
    semaphore: Arc<Semaphore>,
    count: usize,
}

impl OwnedSemaphorePermit {
    /// Removes the permits from the semaphore, instead of releasing them.
    pub fn forget(mut self) {
        self.count = 0;
    }

    /// Takes over the permits of `other`. It panics if they are another semaphore's.
    #[track_caller]
    pub fn merge(&mut self, mut other: Self) {
        assert!(Arc::ptr_eq(&self.semaphore, &other.semaphore), "{}", UNRELATED);
        self.count = self.count.checked_add(other.count).expect(TOO_MANY);
        other.count = 0;
    }

    /// Moves `n` permits into a value of their own, if that many are held.
    pub fn split(&mut self, n: usize) -> Option<Self> {
        self.count = self.count.checked_sub(n)?;
        Some(Self { semaphore: self.semaphore.clone(), count: n })
    }

    /// Returns the semaphore that the permits came from.
    pub fn semaphore(&self) -> &Arc<Semaphore> {
        &self.semaphore
    }

    /// Returns the number of permits held.
    pub fn num_permits(&self) -> usize {
        self.count
    }
}

impl Drop for OwnedSemaphorePermit {
    #[inline]
    fn drop(&mut self) {
        self.semaphore.0.add_permits(self.count);
    }
}
