//! `Mutex` and its guards.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use atomkit::lock::{AsyncMutex, AsyncMutexGuard};

use crate::blocking::{assert_may_block, block_on};
use crate::forward::{converted, guard_of, plain_error};

plain_error! {
    /// The lock could not be taken without waiting.
    TryLockError: "operation would block"
}

/// A mutex that can be held across an `.await`. Tasks get it in the order of their arrival.
pub struct Mutex<T: ?Sized>(AsyncMutex<T>);

impl<T> Mutex<T> {
    /// Creates an unlocked mutex.
    pub fn new(t: T) -> Self {
        Self::const_new(t)
    }

    /// Like [`new`](Self::new), for a `static`.
    pub const fn const_new(t: T) -> Self {
        Self(AsyncMutex::new_fifo(t))
    }

    /// Takes the mutex apart, and returns the value.
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

impl<T: ?Sized> Mutex<T> {
    /// Waits for the lock.
    #[inline]
    pub fn lock(&self) -> impl Future<Output = MutexGuard<'_, T>> {
        converted(self.0.lock(), move |inner| MutexGuard { inner, mutex: self })
    }

    /// Blocks until it has the lock.
    #[track_caller]
    pub fn blocking_lock(&self) -> MutexGuard<'_, T> {
        assert_may_block();
        MutexGuard { inner: self.0.lock_blocking(), mutex: self }
    }

    /// Takes the lock without waiting.
    #[inline]
    pub fn try_lock(&self) -> Result<MutexGuard<'_, T>, TryLockError> {
        Ok(MutexGuard { inner: self.0.try_lock().ok_or(TryLockError(()))?, mutex: self })
    }

    /// Like [`lock`](Self::lock), but the guard keeps the mutex alive.
    #[inline]
    pub fn lock_owned(self: Arc<Self>) -> impl Future<Output = OwnedMutexGuard<T>> {
        converted(AsyncMutex::lock_via(self, |this| &this.0), |inner| OwnedMutexGuard { inner })
    }

    /// Like [`blocking_lock`](Self::blocking_lock), but the guard keeps the mutex alive.
    #[track_caller]
    pub fn blocking_lock_owned(self: Arc<Self>) -> OwnedMutexGuard<T> {
        block_on(self.lock_owned())
    }

    /// Like [`try_lock`](Self::try_lock), but the guard keeps the mutex alive.
    #[inline]
    pub fn try_lock_owned(self: Arc<Self>) -> Result<OwnedMutexGuard<T>, TryLockError> {
        let inner = AsyncMutex::try_lock_via(self, |this| &this.0).ok_or(TryLockError(()))?;
        Ok(OwnedMutexGuard { inner })
    }

    /// Returns the value, which needs no locking.
    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }
}

impl<T> From<T> for Mutex<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: Default> Default for Mutex<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for Mutex<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        describe(f, "Mutex", self.try_lock())
    }
}

/// The `Debug` output of a lock, given an attempt to take it.
pub(super) fn describe(
    f: &mut fmt::Formatter<'_>,
    name: &str,
    attempt: Result<impl fmt::Debug, TryLockError>,
) -> fmt::Result {
    match attempt {
        Ok(guard) => f.debug_struct(name).field("data", &guard).finish(),
        Err(_) => f.debug_struct(name).field("data", &format_args!("<locked>")).finish(),
    }
}

/// Access to the value of a [`Mutex`]. Dropping it unlocks.
#[must_use = "the lock is released at once if the guard is not kept"]
#[clippy::has_significant_drop]
pub struct MutexGuard<'a, T: ?Sized> {
    inner: AsyncMutexGuard<'a, T>,
    mutex: &'a Mutex<T>,
}

/// A [`MutexGuard`] for a part of the value.
#[must_use = "the lock is released at once if the guard is not kept"]
#[clippy::has_significant_drop]
pub struct MappedMutexGuard<'a, T: ?Sized> {
    inner: AsyncMutexGuard<'a, T>,
    borrow: PhantomData<&'a mut T>,
}

/// A [`MutexGuard`] that keeps its mutex alive.
#[clippy::has_significant_drop]
pub struct OwnedMutexGuard<T: ?Sized> {
    inner: AsyncMutexGuard<'static, T, Arc<Mutex<T>>>,
}

/// An [`OwnedMutexGuard`] for a part of the value.
#[must_use = "the lock is released at once if the guard is not kept"]
#[clippy::has_significant_drop]
pub struct OwnedMappedMutexGuard<T: ?Sized, U: ?Sized = T> {
    inner: AsyncMutexGuard<'static, U, Arc<Mutex<T>>>,
}

guard_of!(mut [T: ?Sized] MutexGuard<'_, T> => T);
guard_of!(mut [T: ?Sized] MappedMutexGuard<'_, T> => T);
guard_of!(mut [T: ?Sized] OwnedMutexGuard<T> => T);
guard_of!(mut [T: ?Sized, U: ?Sized] OwnedMappedMutexGuard<T, U> => U);

impl<'a, T: ?Sized> MutexGuard<'a, T> {
    /// Returns the mutex that the guard holds.
    pub fn mutex(this: &Self) -> &'a Mutex<T> {
        this.mutex
    }

    /// Narrows the guard to the part of the value that `f` returns.
    #[inline]
    pub fn map<U: ?Sized + 'a, F>(this: Self, f: F) -> MappedMutexGuard<'a, U>
    where
        F: FnOnce(&mut T) -> &mut U,
    {
        MappedMutexGuard { inner: AsyncMutexGuard::map(this.inner, f), borrow: PhantomData }
    }

    /// Like [`map`](Self::map), but hands the guard back if `f` returns `None`.
    #[inline]
    pub fn try_map<U: ?Sized + 'a, F>(this: Self, f: F) -> Result<MappedMutexGuard<'a, U>, Self>
    where
        F: FnOnce(&mut T) -> Option<&mut U>,
    {
        match AsyncMutexGuard::filter_map(this.inner, f) {
            Ok(inner) => Ok(MappedMutexGuard { inner, borrow: PhantomData }),
            Err(inner) => Err(Self { inner, mutex: this.mutex }),
        }
    }
}

impl<'a, T: ?Sized> MappedMutexGuard<'a, T> {
    /// Narrows the guard to the part of the value that `f` returns.
    #[inline]
    pub fn map<U: ?Sized + 'a, F>(this: Self, f: F) -> MappedMutexGuard<'a, U>
    where
        F: FnOnce(&mut T) -> &mut U,
    {
        MappedMutexGuard { inner: AsyncMutexGuard::map(this.inner, f), borrow: PhantomData }
    }

    /// Like [`map`](Self::map), but hands the guard back if `f` returns `None`.
    #[inline]
    pub fn try_map<U: ?Sized + 'a, F>(this: Self, f: F) -> Result<MappedMutexGuard<'a, U>, Self>
    where
        F: FnOnce(&mut T) -> Option<&mut U>,
    {
        match AsyncMutexGuard::filter_map(this.inner, f) {
            Ok(inner) => Ok(MappedMutexGuard { inner, borrow: PhantomData }),
            Err(inner) => Err(Self { inner, borrow: PhantomData }),
        }
    }
}

impl<T: ?Sized> OwnedMutexGuard<T> {
    /// Returns the mutex that the guard holds.
    pub fn mutex(this: &Self) -> &Arc<Mutex<T>> {
        AsyncMutexGuard::owner(&this.inner)
    }

    /// Narrows the guard to the part of the value that `f` returns.
    #[inline]
    pub fn map<U: ?Sized + 'static, F>(this: Self, f: F) -> OwnedMappedMutexGuard<T, U>
    where
        F: FnOnce(&mut T) -> &mut U,
        T: 'static,
    {
        OwnedMappedMutexGuard { inner: AsyncMutexGuard::map(this.inner, f) }
    }

    /// Like [`map`](Self::map), but hands the guard back if `f` returns `None`.
    #[inline]
    pub fn try_map<U: ?Sized + 'static, F>(
        this: Self,
        f: F,
    ) -> Result<OwnedMappedMutexGuard<T, U>, Self>
    where
        F: FnOnce(&mut T) -> Option<&mut U>,
        T: 'static,
    {
        match AsyncMutexGuard::filter_map(this.inner, f) {
            Ok(inner) => Ok(OwnedMappedMutexGuard { inner }),
            Err(inner) => Err(Self { inner }),
        }
    }
}

impl<T: ?Sized, U: ?Sized> OwnedMappedMutexGuard<T, U> {
    /// Narrows the guard to the part of the value that `f` returns.
    #[inline]
    pub fn map<S: ?Sized + 'static, F>(this: Self, f: F) -> OwnedMappedMutexGuard<T, S>
    where
        F: FnOnce(&mut U) -> &mut S,
        U: 'static,
    {
        OwnedMappedMutexGuard { inner: AsyncMutexGuard::map(this.inner, f) }
    }

    /// Like [`map`](Self::map), but hands the guard back if `f` returns `None`.
    #[inline]
    pub fn try_map<S: ?Sized + 'static, F>(
        this: Self,
        f: F,
    ) -> Result<OwnedMappedMutexGuard<T, S>, Self>
    where
        F: FnOnce(&mut U) -> Option<&mut S>,
        U: 'static,
    {
        match AsyncMutexGuard::filter_map(this.inner, f) {
            Ok(inner) => Ok(OwnedMappedMutexGuard { inner }),
            Err(inner) => Err(Self { inner }),
        }
    }
}
