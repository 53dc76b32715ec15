//! The guards of `RwLock`. Each drops its hold on the lock first, and then its pass.

use std::marker::PhantomData;
use std::sync::Arc;

use atomkit::lock::{AsyncRwLockReadGuard, AsyncRwLockWriteGuard, MappedAsyncRwLockWriteGuard};

use super::RwLock;
use super::gate::Pass;
use crate::forward::guard_of;

/// Defines a guard over one of atomkit's. `$borrow` gives it the bounds that a reference implies.
macro_rules! guard {
    ($(#[$attribute:meta])* $name:ident[$($generics:tt)*]($inner:ty, $borrow:ty)) => {
        $(#[$attribute])*
        #[clippy::has_significant_drop]
        pub struct $name<$($generics)*> {
            pub(super) inner: $inner,
            pub(super) pass: Pass,
            pub(super) borrow: PhantomData<$borrow>,
        }
    };
}

/// Makes a guard from its parts.
macro_rules! assemble {
    ($name:ident, $inner:expr, $pass:expr) => {
        $name { inner: $inner, pass: $pass, borrow: std::marker::PhantomData }
    };
}
pub(super) use assemble;

guard! {
    /// Shared access to the value of a [`RwLock`], or to a part of it.
    #[must_use = "the lock is released at once if the guard is not kept"]
    RwLockReadGuard['a, T: ?Sized](AsyncRwLockReadGuard<'a, T>, &'a T)
}
guard! {
    /// Exclusive access to the value of a [`RwLock`].
    #[must_use = "the lock is released at once if the guard is not kept"]
    RwLockWriteGuard['a, T: ?Sized](AsyncRwLockWriteGuard<'a, T>, &'a mut T)
}
guard! {
    /// A [`RwLockWriteGuard`] for a part of the value. It cannot be downgraded.
    #[must_use = "the lock is released at once if the guard is not kept"]
    RwLockMappedWriteGuard['a, T: ?Sized](MappedAsyncRwLockWriteGuard<'a, T>, &'a mut T)
}
guard! {
    /// A [`RwLockReadGuard`] that keeps its lock alive.
    OwnedRwLockReadGuard[T: ?Sized, U: ?Sized = T](
        AsyncRwLockReadGuard<'static, U, Arc<RwLock<T>>>, ()
    )
}
guard! {
    /// A [`RwLockWriteGuard`] that keeps its lock alive.
    OwnedRwLockWriteGuard[T: ?Sized](AsyncRwLockWriteGuard<'static, T, Arc<RwLock<T>>>, ())
}
guard! {
    /// A [`RwLockMappedWriteGuard`] that keeps its lock alive.
    OwnedRwLockMappedWriteGuard[T: ?Sized, U: ?Sized = T](
        MappedAsyncRwLockWriteGuard<'static, U, Arc<RwLock<T>>>, ()
    )
}

guard_of!([T: ?Sized] RwLockReadGuard<'_, T> => T);
guard_of!(mut [T: ?Sized] RwLockWriteGuard<'_, T> => T);
guard_of!(mut [T: ?Sized] RwLockMappedWriteGuard<'_, T> => T);
guard_of!([T: ?Sized, U: ?Sized] OwnedRwLockReadGuard<T, U> => U);
guard_of!(mut [T: ?Sized] OwnedRwLockWriteGuard<T> => T);
guard_of!(mut [T: ?Sized, U: ?Sized] OwnedRwLockMappedWriteGuard<T, U> => U);

/// `map` and `try_map`, for a guard that wraps `$inner` and gives access to `$from`.
macro_rules! narrowing {
    ($inner:ident, &$life:lifetime $([$mut:tt])? $from:ident => $to:ident<$first:tt, _>) => {
        /// Narrows the guard to the part of the value that `f` returns.
        #[inline]
        pub fn map<F, V: ?Sized + $life>(this: Self, f: F) -> $to<$first, V>
        where
            F: FnOnce(&$($mut)? $from) -> &$($mut)? V,
            $from: $life,
        {
            assemble!($to, $inner::map(this.inner, f), this.pass)
        }

        /// Like [`map`](Self::map), but hands the guard back if `f` returns `None`.
        #[inline]
        pub fn try_map<F, V: ?Sized + $life>(this: Self, f: F) -> Result<$to<$first, V>, Self>
        where
            F: FnOnce(&$($mut)? $from) -> Option<&$($mut)? V>,
            $from: $life,
        {
            match $inner::filter_map(this.inner, f) {
                Ok(inner) => Ok(assemble!($to, inner, this.pass)),
                Err(inner) => Err(assemble!(Self, inner, this.pass)),
            }
        }
    };
}

/// The ways to turn a write guard into a read guard.
macro_rules! downgrading {
    ($life:lifetime => $to:ident<$first:tt, _>) => {
        /// Turns exclusive access into shared access, and lets no writer in between.
        pub fn downgrade(self) -> $to<$first, T> {
            assemble!($to, AsyncRwLockWriteGuard::downgrade(self.inner), self.pass.downgrade())
        }

        /// Like [`downgrade`](Self::downgrade), for the part of the value that `f` returns. `f` runs
        /// before any reader is let in.
        pub fn downgrade_map<F, V: ?Sized + $life>(this: Self, f: F) -> $to<$first, V>
        where
            F: FnOnce(&T) -> &V,
            T: $life,
        {
            Self::try_downgrade_map(this, |value| Some(f(value))).ok().expect("a part was picked")
        }

        /// Like [`downgrade_map`](Self::downgrade_map), but hands the write guard back if `f`
        /// returns `None`.
        pub fn try_downgrade_map<F, V: ?Sized + $life>(
            this: Self,
            f: F,
        ) -> Result<$to<$first, V>, Self>
        where
            F: FnOnce(&T) -> Option<&V>,
            T: $life,
        {
            match AsyncRwLockWriteGuard::filter_downgrade(this.inner, f) {
                Ok(inner) => Ok(assemble!($to, inner, this.pass.downgrade())),
                Err(inner) => Err(assemble!(Self, inner, this.pass)),
            }
        }
    };
}

impl<'a, T: ?Sized> RwLockReadGuard<'a, T> {
    narrowing!(AsyncRwLockReadGuard, &'a T => RwLockReadGuard<'a, _>);
}

impl<'a, T: ?Sized> RwLockWriteGuard<'a, T> {
    narrowing!(AsyncRwLockWriteGuard, &'a [mut] T => RwLockMappedWriteGuard<'a, _>);
    downgrading!('a => RwLockReadGuard<'a, _>);

    /// Returns a mapped guard for the whole value.
    pub fn into_mapped(this: Self) -> RwLockMappedWriteGuard<'a, T> {
        Self::map(this, |value| value)
    }
}

impl<'a, T: ?Sized> RwLockMappedWriteGuard<'a, T> {
    narrowing!(MappedAsyncRwLockWriteGuard, &'a [mut] T => RwLockMappedWriteGuard<'a, _>);
}

impl<T: ?Sized, U: ?Sized> OwnedRwLockReadGuard<T, U> {
    narrowing!(AsyncRwLockReadGuard, &'static U => OwnedRwLockReadGuard<T, _>);

    /// Returns the lock that the guard holds.
    pub fn rwlock(this: &Self) -> &Arc<RwLock<T>> {
        AsyncRwLockReadGuard::owner(&this.inner)
    }
}

impl<T: ?Sized> OwnedRwLockWriteGuard<T> {
    narrowing!(AsyncRwLockWriteGuard, &'static [mut] T => OwnedRwLockMappedWriteGuard<T, _>);
    downgrading!('static => OwnedRwLockReadGuard<T, _>);

    /// Returns a mapped guard for the whole value.
    pub fn into_mapped(this: Self) -> OwnedRwLockMappedWriteGuard<T>
    where
        T: 'static,
    {
        Self::map(this, |value| value)
    }

    /// Returns the lock that the guard holds.
    pub fn rwlock(this: &Self) -> &Arc<RwLock<T>> {
        AsyncRwLockWriteGuard::owner(&this.inner)
    }
}

impl<T: ?Sized, U: ?Sized> OwnedRwLockMappedWriteGuard<T, U> {
    narrowing!(MappedAsyncRwLockWriteGuard, &'static [mut] U => OwnedRwLockMappedWriteGuard<T, _>);

    /// Returns the lock that the guard holds.
    pub fn rwlock(this: &Self) -> &Arc<RwLock<T>> {
        MappedAsyncRwLockWriteGuard::owner(&this.inner)
    }
}
