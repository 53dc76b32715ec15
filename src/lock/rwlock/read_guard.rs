//! The guard of shared access.

use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ops::Deref;
use core::ptr::NonNull;

use super::{RawRwLock, ReadToken, RwLock};
use crate::formatting::format_as_target;
use crate::sys::Tracker;

/// Shared access to the value in a [`RwLock`], or to a part of it. Dropping it releases the lock.
///
/// ```
/// use atomkit::lock::{RwLock, RwLockReadGuard};
///
/// let user = RwLock::new((7, String::from("root")));
/// let name = RwLockReadGuard::map(user.read(), |user| user.1.as_str());
/// assert!(&*name == "root" && user.try_write().is_none());
/// ```
#[must_use = "the lock is released at once if the guard is not kept"]
#[clippy::has_significant_drop]
pub struct RwLockReadGuard<'a, T: ?Sized> {
    hold: Hold<'a>,
    /// Not a reference, which would have to stay frozen past the unlock.
    part: NonNull<T>,
    extent: Extent,
    borrow: PhantomData<&'a T>,
}

/// It fills a word. A byte would be copied with its padding when the guard moves, and that load stalls.
#[derive(PartialEq)]
#[repr(usize)]
enum Extent {
    Whole,
    Mapped,
}

// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync> Sync for RwLockReadGuard<'_, T> {}

struct Hold<'a> {
    raw: &'a RawRwLock,
    tracker: &'a Tracker,
    token: ManuallyDrop<ReadToken>,
}

impl Drop for Hold<'_> {
    #[inline]
    fn drop(&mut self) {
        self.tracker.read();
        // SAFETY: the token is this lock's, and is not used again.
        unsafe { self.raw.unlock_read(ManuallyDrop::take(&mut self.token)) }
    }
}

impl<'a, T: ?Sized> RwLockReadGuard<'a, T> {
    /// # Safety
    /// `token` must stand for shared access to `lock`.
    #[inline]
    pub(super) unsafe fn new(lock: &'a RwLock<T>, token: ReadToken) -> Self {
        let hold = Hold { raw: &lock.raw, tracker: &lock.tracker, token: ManuallyDrop::new(token) };
        // SAFETY: a pointer to a field is not null.
        let part = unsafe { NonNull::new_unchecked(lock.value.get()) };
        Self { hold, part, extent: Extent::Whole, borrow: PhantomData }
    }

    /// Releases the lock while `work` runs. Shared access is acquired again afterwards, even if
    /// `work` panics.
    ///
    /// ```
    /// use atomkit::lock::{RwLock, RwLockReadGuard};
    ///
    /// let count = RwLock::new(0);
    /// let mut guard = count.read();
    /// RwLockReadGuard::unlocked(&mut guard, || *count.write() += 1);
    /// assert_eq!(*guard, 1);
    /// ```
    ///
    /// # Panics
    ///
    /// Panics if the guard came from [`map`](Self::map) or [`filter_map`](Self::filter_map),
    /// because a writer could destroy the part that it points to. The lock then stays held.
    #[inline]
    #[track_caller]
    pub fn unlocked<U>(guard: &mut Self, work: impl FnOnce() -> U) -> U {
        assert!(guard.extent == Extent::Whole, "a mapped guard cannot be unlocked for a while");
        guard.hold.tracker.read();
        // SAFETY: the token is this lock's, and the guard stays borrowed. It points to the whole
        // value, which no writer can move.
        unsafe { guard.hold.raw.without_read(&mut guard.hold.token, work) }
    }

    /// # Safety
    /// `part` must stay valid for reads for as long as the lock is held.
    #[inline]
    unsafe fn narrow<U: ?Sized>(self, part: NonNull<U>) -> RwLockReadGuard<'a, U> {
        RwLockReadGuard { hold: self.hold, part, extent: Extent::Mapped, borrow: PhantomData }
    }

    /// Makes a guard for the part of the value that `pick` returns, such as a field.
    #[inline]
    pub fn map<U: ?Sized>(guard: Self, pick: impl FnOnce(&T) -> &U) -> RwLockReadGuard<'a, U> {
        let part = pick(&guard).into();
        // SAFETY: the part is borrowed from the value, which stays locked.
        unsafe { guard.narrow(part) }
    }

    /// Like [`map`](Self::map), but returns the original guard as the error if `pick` returns
    /// `None`.
    #[doc(alias = "try_map")]
    #[inline]
    pub fn filter_map<U: ?Sized>(
        guard: Self,
        pick: impl FnOnce(&T) -> Option<&U>,
    ) -> Result<RwLockReadGuard<'a, U>, Self> {
        match pick(&guard).map(NonNull::from) {
            // SAFETY: the part is borrowed from the value, which stays locked.
            Some(part) => Ok(unsafe { guard.narrow(part) }),
            None => Err(guard),
        }
    }
}

impl<T: ?Sized> Deref for RwLockReadGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: no writer can get in while the guard lives.
        unsafe { self.part.as_ref() }
    }
}

format_as_target!([T: ?Sized] RwLockReadGuard<'_, T>);
