//! The guard of a read.

use core::marker::PhantomData;
use core::ops::Deref;
use core::ptr::NonNull;
use std::sync::Arc;

use super::Node;
use crate::formatting::format_as_target;
use crate::reclaim::Hazard;

/// A value that was read from an [`Rcu`](super::Rcu). It stays alive and unchanged while the guard
/// does, whatever is stored meanwhile, and it blocks nobody.
///
/// ```
/// let limit = atomkit::Rcu::new(1);
/// let old = limit.read();
/// limit.store(2);
/// assert_eq!((*old, *limit.read()), (1, 2));
/// ```
///
/// The guard can move to another thread, so it can be held across an `.await`.
#[must_use]
pub struct RcuGuard<'a, T: ?Sized> {
    value: NonNull<T>,
    /// With none, `value` is an `Arc` turned raw.
    hazard: Option<Hazard>,
    borrow: PhantomData<&'a Arc<T>>,
}

// SAFETY: it gives `&T`, and may drop a counted `Arc`. Any thread may empty a hazard's slot.
unsafe impl<T: ?Sized + Send + Sync> Send for RcuGuard<'_, T> {}
// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync> Sync for RcuGuard<'_, T> {}

impl<T: ?Sized> RcuGuard<'_, T> {
    /// # Safety
    /// `hazard` must protect `node`, in a cell that outlives the guard.
    #[inline(always)]
    pub(super) unsafe fn protected(node: NonNull<Node<T>>, hazard: Hazard) -> Self {
        // SAFETY: the caller's promise.
        let node = unsafe { node.as_ref() };
        node.lifetime.visit();
        Self { value: NonNull::from(&*node.value), hazard: Some(hazard), borrow: PhantomData }
    }

    pub(super) fn counted(value: Arc<T>) -> Self {
        // SAFETY: an `Arc`'s pointer is not null.
        let value = unsafe { NonNull::new_unchecked(Arc::into_raw(value).cast_mut()) };
        Self { value, hazard: None, borrow: PhantomData }
    }
}

impl<T: ?Sized> Deref for RcuGuard<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: the hazard or the count keeps the value alive.
        unsafe { self.value.as_ref() }
    }
}

impl<T: ?Sized> Drop for RcuGuard<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.hazard.is_none() {
            core::hint::cold_path();
            // SAFETY: `counted` made this pointer, and it is not used again.
            drop(unsafe { Arc::from_raw(self.value.as_ptr()) });
        }
    }
}

format_as_target!([T: ?Sized] RcuGuard<'_, T>);
