//! The guards of the async locks.
//!
//! Each has a [`Hold`], a pointer to the value or a part of it, and an owner. The owner is `()`
//! where the lock is borrowed for `'a`, and else the `Arc` that keeps it alive. It is the last
//! field, so it is dropped after the lock is released.
//!
//! The guard types do not require `T: 'a`, because an owned guard has `'a = 'static` whatever its
//! value borrows. So every mapping function must require `T: 'a` and `U: 'a` itself. Otherwise its
//! closure could return a reference that lives only as long as a lifetime in `T` or `U`, and the
//! guard would keep it for all of `'a`.

use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ops::{Deref, DerefMut};
use core::ptr::NonNull;

use super::AsyncRwLock;
use super::raw::{Access, RawAsyncLock};
use crate::formatting::format_as_target;

/// Releases the lock when it is dropped.
struct Hold<'a, const WRITES: bool> {
    /// Not a reference, which would have to stay valid while an owned guard drops its `Arc`.
    raw: NonNull<RawAsyncLock>,
    borrow: PhantomData<&'a RawAsyncLock>,
}

impl<const WRITES: bool> Hold<'_, WRITES> {
    /// # Safety
    /// The caller must hold the lock with this access, and hands that over. The lock must stay where
    /// it is until the result is dropped.
    #[inline]
    unsafe fn new(raw: NonNull<RawAsyncLock>) -> Self {
        Self { raw, borrow: PhantomData }
    }

    #[inline]
    fn raw(&self) -> &RawAsyncLock {
        // SAFETY: the promise of `new`.
        unsafe { self.raw.as_ref() }
    }
}

impl<const WRITES: bool> Drop for Hold<'_, WRITES> {
    #[inline]
    fn drop(&mut self) {
        let raw = self.raw();
        if WRITES {
            raw.tracker.write()
        } else {
            raw.tracker.read()
        }
        // SAFETY: the lock is held with this access. No thread owns it, so any may release it.
        unsafe { raw.release(if WRITES { Access::Write } else { Access::Read }) }
    }
}

/// Exclusive access to the value in an [`AsyncMutex`](super::AsyncMutex), or to a part of the value
/// in either async lock. Dropping it releases the lock, and any thread may do so.
///
/// ```
/// use atomkit::lock::{AsyncMutex, AsyncMutexGuard};
///
/// async fn first(pair: &AsyncMutex<(u8, u8)>) -> AsyncMutexGuard<'_, u8> {
///     AsyncMutexGuard::map(pair.lock().await, |pair| &mut pair.0)
/// }
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let pair = AsyncMutex::new((1, 2));
/// *first(&pair).await = 5;
/// assert_eq!(pair.into_inner(), (5, 2));
/// # }
/// ```
///
/// It is `Send` if `T` is. The type `O` keeps the lock alive: it is `()` if the guard borrows the
/// lock, and an `Arc` in an [`ArcAsyncMutexGuard`](super::ArcAsyncMutexGuard).
#[must_use = "the lock is released at once if the guard is not kept"]
#[clippy::has_significant_drop]
#[doc(alias = "MappedAsyncMutexGuard")]
pub struct AsyncMutexGuard<'a, T: ?Sized, O = ()> {
    hold: Hold<'a, true>,
    value: NonNull<T>,
    invariant: PhantomData<*mut T>,
    owner: O,
}

/// Exclusive access to the whole value in an [`AsyncRwLock`]. Dropping it releases the lock, and
/// any thread may do so.
///
/// ```
/// use atomkit::lock::{AsyncRwLock, AsyncRwLockWriteGuard};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let count = AsyncRwLock::new(1);
/// let mut writer = count.write().await;
/// *writer += 1;
/// let reader = AsyncRwLockWriteGuard::downgrade(writer);
/// assert_eq!((*reader, *count.read().await), (2, 2));
/// # }
/// ```
///
/// It is `Send` if `T` is `Send` and `Sync`. The type `O` keeps the lock alive: it is `()` if the
/// guard borrows the lock, and an `Arc` in an
/// [`ArcAsyncRwLockWriteGuard`](super::ArcAsyncRwLockWriteGuard).
#[must_use = "the lock is released at once if the guard is not kept"]
#[clippy::has_significant_drop]
pub struct AsyncRwLockWriteGuard<'a, T: ?Sized, O = ()>(pub(super) AsyncMutexGuard<'a, T, O>);

/// Shared access to the value in an [`AsyncRwLock`], or to a part of it. Dropping it releases the
/// lock, and any thread may do so.
///
/// ```
/// use atomkit::lock::{AsyncRwLock, AsyncRwLockReadGuard};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let name = AsyncRwLock::new(String::from(" padded "));
/// let trimmed = AsyncRwLockReadGuard::map(name.read().await, |name| name.trim());
/// assert_eq!(&*trimmed, "padded");
/// # }
/// ```
///
/// It is `Send` if `T` is `Sync`. The type `O` keeps the lock alive: it is `()` if the guard
/// borrows the lock, and an `Arc` in an
/// [`ArcAsyncRwLockReadGuard`](super::ArcAsyncRwLockReadGuard).
#[must_use = "the lock is released at once if the guard is not kept"]
#[clippy::has_significant_drop]
pub struct AsyncRwLockReadGuard<'a, T: ?Sized, O = ()> {
    hold: Hold<'a, false>,
    value: NonNull<T>,
    owner: O,
}

// SAFETY: the guard is a `&mut T` and an `O`, and any thread may release the lock.
unsafe impl<T: ?Sized + Send, O: Send> Send for AsyncMutexGuard<'_, T, O> {}
// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync, O: Sync> Sync for AsyncMutexGuard<'_, T, O> {}
// SAFETY: as for the guard inside. `T` must also be `Sync`, because after a downgrade the new thread
// reads it together with the one that the guard came from.
unsafe impl<T: ?Sized + Send + Sync, O: Send> Send for AsyncRwLockWriteGuard<'_, T, O> {}
// SAFETY: the guard is a `&T` and an `O`, and any thread may release the lock.
unsafe impl<T: ?Sized + Sync, O: Send> Send for AsyncRwLockReadGuard<'_, T, O> {}
// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync, O: Sync> Sync for AsyncRwLockReadGuard<'_, T, O> {}

impl<T: ?Sized> AsyncRwLock<T> {
    /// # Safety
    /// The caller must hold the lock for writing, and hands that over.
    #[inline]
    pub(super) unsafe fn exclusive_guard(&self) -> AsyncMutexGuard<'_, T> {
        // SAFETY: the caller's promise, and the lock is borrowed.
        let hold = unsafe { Hold::new(NonNull::from(&self.raw)) };
        AsyncMutexGuard { hold, value: self.value_pointer(), invariant: PhantomData, owner: () }
    }

    /// # Safety
    /// The caller must hold the lock for reading, and hands that over.
    #[inline]
    pub(super) unsafe fn read_guard(&self) -> AsyncRwLockReadGuard<'_, T> {
        // SAFETY: the caller's promise, and the lock is borrowed.
        let hold = unsafe { Hold::new(NonNull::from(&self.raw)) };
        AsyncRwLockReadGuard { hold, value: self.value_pointer(), owner: () }
    }

    #[inline]
    fn value_pointer(&self) -> NonNull<T> {
        // SAFETY: a pointer to a field is not null.
        unsafe { NonNull::new_unchecked(self.value.get()) }
    }
}

impl<T: ?Sized> AsyncMutexGuard<'_, T> {
    /// # Safety
    /// `owner` must keep the lock where it is.
    #[inline]
    pub(super) unsafe fn owned_by<O>(self, owner: O) -> AsyncMutexGuard<'static, T, O> {
        // SAFETY: the old hold is not dropped, and the owner takes the place of the borrow.
        let hold = unsafe { Hold::new(ManuallyDrop::new(self.hold).raw) };
        AsyncMutexGuard { hold, value: self.value, invariant: PhantomData, owner }
    }
}

impl<T: ?Sized> AsyncRwLockReadGuard<'_, T> {
    /// # Safety
    /// `owner` must keep the lock where it is.
    #[inline]
    pub(super) unsafe fn owned_by<O>(self, owner: O) -> AsyncRwLockReadGuard<'static, T, O> {
        // SAFETY: the old hold is not dropped, and the owner takes the place of the borrow.
        let hold = unsafe { Hold::new(ManuallyDrop::new(self.hold).raw) };
        AsyncRwLockReadGuard { hold, value: self.value, owner }
    }
}

impl<'a, T: ?Sized, O> AsyncMutexGuard<'a, T, O> {
    /// Makes a guard for the part of the value that `pick` returns, such as a field.
    ///
    /// Both `T` and `U` must outlive `'a`. The alias
    /// [`ArcAsyncMutexGuard`](super::ArcAsyncMutexGuard) sets `'a` to `'static`. If either type
    /// contains a borrow, call this as `AsyncMutexGuard::map`, which lets the compiler choose a
    /// shorter `'a`.
    #[inline]
    pub fn map<U: ?Sized + 'a>(
        mut guard: Self,
        pick: impl FnOnce(&mut T) -> &mut U,
    ) -> AsyncMutexGuard<'a, U, O>
    where
        T: 'a,
    {
        let value = pick(&mut guard).into();
        AsyncMutexGuard { hold: guard.hold, value, invariant: PhantomData, owner: guard.owner }
    }

    /// Like [`map`](Self::map), but returns the original guard as the error if `pick` returns
    /// `None`.
    #[doc(alias = "try_map")]
    #[inline]
    pub fn filter_map<U: ?Sized + 'a>(
        mut guard: Self,
        pick: impl FnOnce(&mut T) -> Option<&mut U>,
    ) -> Result<AsyncMutexGuard<'a, U, O>, Self>
    where
        T: 'a,
    {
        let Some(value) = pick(&mut guard).map(NonNull::from) else { return Err(guard) };
        Ok(AsyncMutexGuard { hold: guard.hold, value, invariant: PhantomData, owner: guard.owner })
    }
}

impl<'a, T: ?Sized, O> AsyncRwLockWriteGuard<'a, T, O> {
    /// Makes a guard for the part of the value that `pick` returns, such as a field. The result
    /// cannot be downgraded.
    #[inline]
    pub fn map<U: ?Sized + 'a>(
        guard: Self,
        pick: impl FnOnce(&mut T) -> &mut U,
    ) -> AsyncMutexGuard<'a, U, O>
    where
        T: 'a,
    {
        AsyncMutexGuard::map(guard.0, pick)
    }

    /// Like [`map`](Self::map), but returns the original guard as the error if `pick` returns
    /// `None`.
    #[doc(alias = "try_map")]
    #[inline]
    pub fn filter_map<U: ?Sized + 'a>(
        guard: Self,
        pick: impl FnOnce(&mut T) -> Option<&mut U>,
    ) -> Result<AsyncMutexGuard<'a, U, O>, Self>
    where
        T: 'a,
    {
        AsyncMutexGuard::filter_map(guard.0, pick).map_err(Self)
    }

    /// Turns exclusive access into shared access atomically, so that no other writer can get in
    /// between. Any readers at the front of the queue are woken to share the lock.
    pub fn downgrade(guard: Self) -> AsyncRwLockReadGuard<'a, T, O> {
        let AsyncMutexGuard { hold, value, owner, .. } = guard.0;
        let hold = ManuallyDrop::new(hold);
        hold.raw().tracker.write();
        // SAFETY: the guard held the lock for writing and is gone. Its pointer is to the whole value,
        // and its borrow or owner passes to the reader.
        let reader = unsafe {
            hold.raw().downgrade();
            AsyncRwLockReadGuard { hold: Hold::new(hold.raw), value, owner }
        };
        // If a waker panics here, dropping `reader` unlocks.
        reader.hold.raw().serve();
        reader
    }
}

impl<'a, T: ?Sized, O> AsyncRwLockReadGuard<'a, T, O> {
    /// Makes a guard for the part of the value that `pick` returns, such as a field.
    ///
    /// The lifetime bounds are explained at [`AsyncMutexGuard::map`].
    #[inline]
    pub fn map<U: ?Sized + 'a>(
        guard: Self,
        pick: impl FnOnce(&T) -> &U,
    ) -> AsyncRwLockReadGuard<'a, U, O>
    where
        T: 'a,
    {
        let value = pick(&guard).into();
        AsyncRwLockReadGuard { hold: guard.hold, value, owner: guard.owner }
    }

    /// Like [`map`](Self::map), but returns the original guard as the error if `pick` returns
    /// `None`.
    #[doc(alias = "try_map")]
    #[inline]
    pub fn filter_map<U: ?Sized + 'a>(
        guard: Self,
        pick: impl FnOnce(&T) -> Option<&U>,
    ) -> Result<AsyncRwLockReadGuard<'a, U, O>, Self>
    where
        T: 'a,
    {
        let Some(value) = pick(&guard).map(NonNull::from) else { return Err(guard) };
        Ok(AsyncRwLockReadGuard { hold: guard.hold, value, owner: guard.owner })
    }
}

impl<T: ?Sized, O> Deref for AsyncMutexGuard<'_, T, O> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the value is ours while the guard holds the lock.
        unsafe { self.value.as_ref() }
    }
}

impl<T: ?Sized, O> DerefMut for AsyncMutexGuard<'_, T, O> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.hold.raw().tracker.write();
        // SAFETY: the value is exclusively ours while the guard holds the lock.
        unsafe { self.value.as_mut() }
    }
}

impl<T: ?Sized, O> Deref for AsyncRwLockWriteGuard<'_, T, O> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: ?Sized, O> DerefMut for AsyncRwLockWriteGuard<'_, T, O> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T: ?Sized, O> Deref for AsyncRwLockReadGuard<'_, T, O> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.hold.raw().tracker.read();
        // SAFETY: no writer has the value while the guard holds the lock.
        unsafe { self.value.as_ref() }
    }
}

format_as_target!([T: ?Sized, O] AsyncMutexGuard<'_, T, O>);
format_as_target!([T: ?Sized, O] AsyncRwLockWriteGuard<'_, T, O>);
format_as_target!([T: ?Sized, O] AsyncRwLockReadGuard<'_, T, O>);

/// Mapping cannot make a guard that outlives what it points to.
///
/// ```compile_fail,E0597
/// use atomkit::lock::{AsyncMutex, AsyncMutexGuard as Guard};
/// let lock = AsyncMutex::new(());
/// let dangling = {
///     let mut local = 7;
///     let leaked = Box::leak(Box::new(&mut local));
///     let outer = Guard::map(lock.lock_blocking(), move |_| leaked);
///     Guard::map(outer, |local| &mut **local)
/// };
/// assert_eq!(*dangling, 7);
/// ```
///
/// ```compile_fail
/// use atomkit::lock::{AsyncRwLock, AsyncRwLockReadGuard as Guard};
/// fn swap<'a, 'b>(guard: Guard<'a, &'b ()>, local: &'b u8) -> Guard<'a, u8> {
///     Guard::map(guard, move |_| local)
/// }
/// let lock = AsyncRwLock::new(&());
/// let dangling = {
///     let local = 7;
///     swap(lock.read_blocking(), &local)
/// };
/// assert_eq!(*dangling, 7);
/// ```
///
/// ```compile_fail,E0597
/// use atomkit::lock::{AsyncMutex, AsyncMutexGuard as Guard};
/// let lock = AsyncMutex::new(());
/// let dangling = {
///     let mut local = 7;
///     let leaked = Box::leak(Box::new(&mut local));
///     let outer = Guard::filter_map(lock.lock_blocking(), move |_| Some(leaked)).unwrap();
///     Guard::filter_map(outer, |local| Some(&mut **local)).unwrap()
/// };
/// assert_eq!(*dangling, 7);
/// ```
///
/// ```compile_fail
/// use atomkit::lock::{AsyncRwLock, AsyncRwLockReadGuard as Guard};
/// fn swap<'a, 'b>(guard: Guard<'a, &'b ()>, local: &'b u8) -> Guard<'a, u8> {
///     Guard::filter_map(guard, move |_| Some(local)).unwrap()
/// }
/// let lock = AsyncRwLock::new(&());
/// let dangling = {
///     let local = 7;
///     swap(lock.read_blocking(), &local)
/// };
/// assert_eq!(*dangling, 7);
/// ```
#[cfg(doctest)]
struct MappedGuardsDoNotDangle;
