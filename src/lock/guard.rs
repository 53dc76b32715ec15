//! The guards of exclusive access.
//!
//! They are not `lock_api`'s, whose value loom cannot watch and whose locks it cannot construct.

use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ops::{Deref, DerefMut};
use core::ptr::NonNull;

use super::{Lock, RawLock};
use crate::formatting::format_as_target;
use crate::sys::Tracker;

/// Exclusive access to the value in a [`Lock`]. Dropping it releases the lock.
///
/// ```
/// use atomkit::lock::{Guard, RawLock, RwLock, SpinLock};
///
/// fn bump<R: RawLock>(mut count: Guard<'_, R, u32>) -> u32 {
///     *count += 1;
///     *count
/// }
/// assert_eq!((bump(SpinLock::new(1).lock()), bump(RwLock::new(2).write())), (2, 3));
/// ```
#[must_use = "the lock is released at once if the guard is not kept"]
#[clippy::has_significant_drop]
pub struct Guard<'a, R: RawLock, T: ?Sized> {
    pub(super) lock: &'a Lock<R, T>,
    not_send: PhantomData<*const ()>,
}

/// Exclusive access to a part of the value in a [`Lock`]. Dropping it releases the lock.
///
/// ```
/// use atomkit::lock::{Mutex, MutexGuard};
///
/// let pair = Mutex::new((1, 2));
/// let mut second = MutexGuard::map(pair.lock(), |pair| &mut pair.1);
/// *second = 5;
/// drop(second);
/// assert_eq!(*pair.lock(), (1, 5));
/// ```
#[must_use = "the lock is released at once if the guard is not kept"]
#[clippy::has_significant_drop]
pub struct MappedGuard<'a, R: RawLock, T: ?Sized> {
    raw: &'a R,
    tracker: &'a Tracker,
    /// Not a reference, which would have to stay exclusive past the unlock in `drop`.
    part: NonNull<T>,
    invariant: PhantomData<&'a mut T>,
}

// SAFETY: a shared guard gives only `&T`.
unsafe impl<R: RawLock, T: ?Sized + Sync> Sync for Guard<'_, R, T> {}
// SAFETY: a shared guard gives only `&T`.
unsafe impl<R: RawLock, T: ?Sized + Sync> Sync for MappedGuard<'_, R, T> {}

impl<'a, R: RawLock, T: ?Sized> Guard<'a, R, T> {
    /// # Safety
    /// The caller must hold the lock exclusively, and hands that over.
    #[inline]
    pub(super) unsafe fn new(lock: &'a Lock<R, T>) -> Self {
        Self { lock, not_send: PhantomData }
    }

    /// Ends the guard, and leaves the lock held.
    #[inline]
    pub(super) fn into_held(guard: Self) -> &'a Lock<R, T> {
        guard.lock.tracker.write();
        ManuallyDrop::new(guard).lock
    }

    /// Releases the lock while `work` runs. The lock is acquired again afterwards, even if `work`
    /// panics.
    ///
    /// ```
    /// use atomkit::lock::{SpinLock, SpinLockGuard};
    ///
    /// let count = SpinLock::new(0);
    /// let mut guard = count.lock();
    /// SpinLockGuard::unlocked(&mut guard, || *count.lock() += 1);
    /// assert_eq!(*guard, 1);
    /// ```
    #[inline]
    pub fn unlocked<U>(guard: &mut Self, work: impl FnOnce() -> U) -> U {
        // SAFETY: the guard holds the lock, and stays borrowed.
        unsafe { guard.lock.unlocked(work) }
    }

    /// Makes a guard for the part of the value that `pick` returns, such as a field.
    ///
    /// ```
    /// use atomkit::lock::{SpinLock, SpinLockGuard};
    ///
    /// let pair = SpinLock::new((1, 'a'));
    /// *SpinLockGuard::map(pair.lock(), |pair| &mut pair.0) += 1;
    /// assert_eq!(pair.into_inner(), (2, 'a'));
    /// ```
    #[inline]
    pub fn map<U: ?Sized>(
        guard: Self,
        pick: impl FnOnce(&mut T) -> &mut U,
    ) -> MappedGuard<'a, R, U> {
        MappedGuard::map(Self::whole(guard), pick)
    }

    /// Like [`map`](Self::map), but returns the original guard as the error if `pick` returns
    /// `None`.
    #[doc(alias = "try_map")]
    #[inline]
    pub fn filter_map<U: ?Sized>(
        mut guard: Self,
        pick: impl FnOnce(&mut T) -> Option<&mut U>,
    ) -> Result<MappedGuard<'a, R, U>, Self> {
        match pick(&mut guard).map(NonNull::from) {
            // SAFETY: the part is borrowed from the value, which stays locked.
            Some(part) => Ok(unsafe { Self::whole(guard).narrow(part) }),
            None => Err(guard),
        }
    }

    #[inline]
    fn whole(guard: Self) -> MappedGuard<'a, R, T> {
        let Lock { raw, tracker, value } = Self::into_held(guard);
        // SAFETY: a pointer to a field is not null.
        let part = unsafe { NonNull::new_unchecked(value.get()) };
        MappedGuard { raw, tracker, part, invariant: PhantomData }
    }
}

impl<'a, R: RawLock, T: ?Sized> MappedGuard<'a, R, T> {
    /// Makes a guard for a still smaller part of the value, which `pick` returns.
    #[inline]
    pub fn map<U: ?Sized>(
        mut guard: Self,
        pick: impl FnOnce(&mut T) -> &mut U,
    ) -> MappedGuard<'a, R, U> {
        let part = pick(&mut guard).into();
        // SAFETY: the part is borrowed from the value, which stays locked.
        unsafe { guard.narrow(part) }
    }

    /// Like [`map`](Self::map), but returns the original guard as the error if `pick` returns
    /// `None`.
    #[doc(alias = "try_map")]
    #[inline]
    pub fn filter_map<U: ?Sized>(
        mut guard: Self,
        pick: impl FnOnce(&mut T) -> Option<&mut U>,
    ) -> Result<MappedGuard<'a, R, U>, Self> {
        match pick(&mut guard).map(NonNull::from) {
            // SAFETY: the part is borrowed from the value, which stays locked.
            Some(part) => Ok(unsafe { guard.narrow(part) }),
            None => Err(guard),
        }
    }

    /// # Safety
    /// `part` must be exclusively ours for as long as the lock is held.
    #[inline]
    unsafe fn narrow<U: ?Sized>(self, part: NonNull<U>) -> MappedGuard<'a, R, U> {
        let this = ManuallyDrop::new(self);
        MappedGuard { raw: this.raw, tracker: this.tracker, part, invariant: PhantomData }
    }
}

impl<R: RawLock, T: ?Sized> Deref for Guard<'_, R, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard holds the lock.
        unsafe { &*self.lock.value.get() }
    }
}

impl<R: RawLock, T: ?Sized> DerefMut for Guard<'_, R, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.lock.tracker.write();
        // SAFETY: the guard holds the lock exclusively.
        unsafe { &mut *self.lock.value.get() }
    }
}

impl<R: RawLock, T: ?Sized> Drop for Guard<'_, R, T> {
    #[inline]
    fn drop(&mut self) {
        self.lock.tracker.write();
        // SAFETY: the guard holds the lock exclusively.
        unsafe { self.lock.raw.release() }
    }
}

impl<R: RawLock, T: ?Sized> Deref for MappedGuard<'_, R, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the part is ours while the guard holds the lock.
        unsafe { self.part.as_ref() }
    }
}

impl<R: RawLock, T: ?Sized> DerefMut for MappedGuard<'_, R, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.tracker.write();
        // SAFETY: the part is exclusively ours while the guard holds the lock.
        unsafe { self.part.as_mut() }
    }
}

impl<R: RawLock, T: ?Sized> Drop for MappedGuard<'_, R, T> {
    #[inline]
    fn drop(&mut self) {
        self.tracker.write();
        // SAFETY: the guard holds the lock exclusively.
        unsafe { self.raw.release() }
    }
}

format_as_target!([R: RawLock, T: ?Sized] Guard<'_, R, T>);
format_as_target!([R: RawLock, T: ?Sized] MappedGuard<'_, R, T>);
