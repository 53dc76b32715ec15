//! The guards of the async locks.
//!
//! Each has a hold on the lock, a pointer to the value or a part of it, and an owner. The owner is `()`
//! where the lock is borrowed for `'a`, and else the `Arc` that keeps it alive. It is the last
//! field, so it is dropped after the lock is released.
//!
//! The guard types do not require `T: 'a`, because an owned guard has `'a = 'static` whatever its
//! value borrows. So every mapping function must require `T: 'a` and `U: 'a` itself. Otherwise its
//! closure could return a reference that lives only as long as a lifetime in `T` or `U`, and the
//! guard would keep it for all of `'a`.

use core::cell::UnsafeCell;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ops::{Deref, DerefMut};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr::NonNull;
use std::sync::Arc;

use super::raw::{Access, Order, RawAsyncLock};
use super::readers::TableReader;
use crate::formatting::format_as_target;
use crate::sys::const_fn;

/// What keeps a guard's lock alive.
struct Owner<O>(O);

/// The lock may be one that the owner only borrows. `Arc` lets such a borrow end before it is dropped,
/// and this destructor does not.
impl<O> Drop for Owner<O> {
    #[inline]
    fn drop(&mut self) {}
}

/// The lock that `pick` finds in `owner`, as a reference that lets the `Arc` move.
///
/// # Safety
/// The reference must only be used while this `Arc` exists, and is not lent mutably.
#[inline]
pub(super) unsafe fn lock_in<'a, O: ?Sized + 'a, L: ?Sized>(
    owner: &Arc<O>,
    pick: fn(&O) -> &L,
) -> &'a L {
    // SAFETY: by the caller's promise, the `Arc` keeps its value in place and shared.
    pick(unsafe { &*Arc::as_ptr(owner) })
}

/// A lock that is held. `WriteHold` and `ReadHold` release it when they are dropped.
#[derive(Clone, Copy)]
struct Hold<'a> {
    /// Not a reference, which would have to stay valid while an owned guard drops its `Arc`.
    raw: NonNull<RawAsyncLock>,
    borrow: PhantomData<&'a RawAsyncLock>,
}

impl Hold<'_> {
    /// # Safety
    /// The lock must stay where it is for as long as the result is used.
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

struct WriteHold<'a>(Hold<'a>);

impl Drop for WriteHold<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.raw().tracker.write();
        // SAFETY: the lock is held for writing. No thread owns it, so any may release it.
        unsafe { self.0.raw().release(Access::Write) }
    }
}

/// The reader is in the table, or else in the lock's count.
struct ReadHold<'a>(Hold<'a>, Option<TableReader>);

impl Drop for ReadHold<'_> {
    #[inline]
    fn drop(&mut self) {
        let raw = self.0.raw();
        raw.tracker.read();
        // SAFETY: this lock is held for reading in that way. No thread owns it, so any may release it.
        unsafe {
            match self.1.take() {
                Some(reader) => reader.leave(raw),
                None => raw.release(Access::Read),
            }
        }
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
    hold: WriteHold<'a>,
    value: NonNull<T>,
    invariant: PhantomData<*mut T>,
    owner: Owner<O>,
}

/// Exclusive access to the whole value in an [`AsyncRwLock`](super::AsyncRwLock). Dropping it releases the lock, and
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

/// Shared access to the value in an [`AsyncRwLock`](super::AsyncRwLock), or to a part of it. Dropping it releases the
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
    hold: ReadHold<'a>,
    value: NonNull<T>,
    owner: Owner<O>,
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

/// A value and its lock, which is all of a mutex and most of a reader-writer lock.
pub(super) struct Guarded<T: ?Sized> {
    pub raw: RawAsyncLock,
    value: UnsafeCell<T>,
}

// As for the blocking locks.
impl<T: ?Sized> UnwindSafe for Guarded<T> {}
impl<T: ?Sized> RefUnwindSafe for Guarded<T> {}

impl<T> Guarded<T> {
    const_fn! {
        #[inline]
        pub const fn new(value: T, order: Order) -> Self {
            Self { raw: RawAsyncLock::new(order), value: UnsafeCell::new(value) }
        }
    }

    #[inline]
    pub fn into_inner(self) -> T {
        self.raw.tracker.write();
        self.value.into_inner()
    }
}

impl<T: ?Sized> Guarded<T> {
    #[inline]
    pub fn get_mut(&mut self) -> &mut T {
        self.raw.tracker.write();
        self.value.get_mut()
    }

    /// # Safety
    /// The caller must hold the lock for writing, and hands that over.
    #[inline]
    pub(super) unsafe fn exclusive_guard(&self) -> AsyncMutexGuard<'_, T> {
        // SAFETY: the caller's promise, and the lock is borrowed.
        let hold = WriteHold(unsafe { Hold::new(NonNull::from(&self.raw)) });
        AsyncMutexGuard {
            hold,
            value: self.value_pointer(),
            invariant: PhantomData,
            owner: Owner(()),
        }
    }

    /// # Safety
    /// The caller must hold the lock for reading, as `reader` or else in the count, and hands that over.
    #[inline]
    pub(super) unsafe fn read_guard(
        &self,
        reader: Option<TableReader>,
    ) -> AsyncRwLockReadGuard<'_, T> {
        // SAFETY: the caller's promise, and the lock is borrowed.
        let hold = ReadHold(unsafe { Hold::new(NonNull::from(&self.raw)) }, reader);
        AsyncRwLockReadGuard { hold, value: self.value_pointer(), owner: Owner(()) }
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
        let hold = WriteHold(unsafe { Hold::new(ManuallyDrop::new(self.hold).0.raw) });
        AsyncMutexGuard { hold, value: self.value, invariant: PhantomData, owner: Owner(owner) }
    }
}

impl<T: ?Sized> AsyncRwLockReadGuard<'_, T> {
    /// # Safety
    /// `owner` must keep the lock where it is.
    #[inline]
    pub(super) unsafe fn owned_by<O>(self, owner: O) -> AsyncRwLockReadGuard<'static, T, O> {
        let mut old = ManuallyDrop::new(self.hold);
        // SAFETY: the old hold is not dropped, and the owner takes the place of the borrow.
        let hold = ReadHold(unsafe { Hold::new(old.0.raw) }, old.1.take());
        AsyncRwLockReadGuard { hold, value: self.value, owner: Owner(owner) }
    }
}

impl<'a, T: ?Sized, O> AsyncMutexGuard<'a, T, O> {
    /// Returns what keeps the lock alive, such as its `Arc`.
    #[doc(hidden)]
    #[inline]
    pub fn owner(guard: &Self) -> &O {
        &guard.owner.0
    }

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
    /// Returns what keeps the lock alive, such as its `Arc`.
    #[doc(hidden)]
    #[inline]
    pub fn owner(guard: &Self) -> &O {
        &guard.0.owner.0
    }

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
        let hold = ManuallyDrop::new(hold).0;
        hold.raw().tracker.write();
        // SAFETY: the guard held the lock for writing and is gone. Its pointer is to the whole value,
        // and its borrow or owner passes to the reader.
        unsafe { hold.raw().downgrade() };
        let reader = AsyncRwLockReadGuard { hold: ReadHold(hold, None), value, owner };
        // If a waker panics here, dropping `reader` unlocks.
        reader.hold.0.raw().serve();
        reader
    }

    /// Like [`downgrade`](Self::downgrade), for the part of the value that `pick` returns. `pick`
    /// runs before any reader is let in. If it returns `None`, the guard comes back as the error.
    #[doc(alias = "try_downgrade_map")]
    pub fn filter_downgrade<U: ?Sized + 'a>(
        guard: Self,
        pick: impl FnOnce(&T) -> Option<&U>,
    ) -> Result<AsyncRwLockReadGuard<'a, U, O>, Self>
    where
        T: 'a,
    {
        let Some(value) = pick(&guard).map(NonNull::from) else { return Err(guard) };
        let AsyncRwLockReadGuard { hold, owner, .. } = Self::downgrade(guard);
        Ok(AsyncRwLockReadGuard { hold, value, owner })
    }
}

impl<'a, T: ?Sized, O> AsyncRwLockReadGuard<'a, T, O> {
    /// Returns what keeps the lock alive, such as its `Arc`.
    #[doc(hidden)]
    #[inline]
    pub fn owner(guard: &Self) -> &O {
        &guard.owner.0
    }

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
        self.hold.0.raw().tracker.write();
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
        self.hold.0.raw().tracker.read();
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

/// ```compile_fail,E0597
/// use atomkit::lock::AsyncMutex;
/// let _guard;
/// let lock = AsyncMutex::new(());
/// _guard = AsyncMutex::try_lock_via(std::sync::Arc::new(&lock), |lock| lock);
/// ```
#[cfg(doctest)]
struct GuardsDoNotOutliveWhatTheirOwnerBorrows;
