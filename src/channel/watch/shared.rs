//! The watched value and its version.
//!
//! **Invariant.** The version counts the sends, and changes only under exclusive access. So a borrower
//! knows which version it has.

use core::cell::UnsafeCell;
use core::marker::PhantomData;
use core::ops::Deref;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::gate::{Courtesy, Gate, Reading, Writing};
use crate::atomic::Atomic;
use crate::channel::fanout::{Audience, Count, Ends, Feed};
use crate::formatting::format_as_target;
use crate::wait::Deadline;

pub struct Shared<T> {
    pub gate: Gate,
    version: Atomic<u64>,
    value: UnsafeCell<T>,
    pub ends: Ends,
    pub audience: Audience,
}

// SAFETY: a sender has the value as if it were sent there, and borrowers share it.
unsafe impl<T: Send + Sync> Sync for Shared<T> {}
// As for the locks: nothing is poisoned.
impl<T> UnwindSafe for Shared<T> {}
impl<T> RefUnwindSafe for Shared<T> {}

impl<T> Shared<T> {
    pub fn new(value: T) -> Self {
        Self {
            gate: Gate::new(),
            version: Atomic::new(0),
            value: UnsafeCell::new(value),
            ends: Ends::new(),
            audience: Audience::new(),
        }
    }

    /// Borrows the value. `is_new` is given its version.
    #[inline(always)]
    pub fn borrow(&self, is_new: impl FnOnce(u64) -> bool) -> Ref<'_, T> {
        self.borrow_by(Courtesy::Full, || Deadline::NEVER, is_new).expect("there is no deadline")
    }

    /// Returns `None` if a sender is in the way.
    #[inline(always)]
    pub fn borrow_by(
        &self,
        courtesy: Courtesy,
        deadline: impl FnOnce() -> Deadline,
        is_new: impl FnOnce(u64) -> bool,
    ) -> Option<Ref<'_, T>> {
        let reading = self.gate.read(courtesy, deadline)?;
        let (value, has_changed) = (NonNull::from(&self.value).cast(), is_new(self.version()));
        Some(Ref { _reading: reading, value, has_changed, borrow: PhantomData })
    }

    /// For a caller that has shared or exclusive access.
    #[inline]
    fn version(&self) -> u64 {
        self.version.load(Relaxed)
    }

    /// Calls `modify`, and if that returns `true`, tells the receivers.
    #[inline]
    pub fn modify(&self, modify: impl FnOnce(&mut T) -> bool) -> bool {
        self.modify_under(self.gate.write(), modify)
    }

    /// Exchanges the values, unless that would have to wait.
    pub fn try_swap(&self, value: &mut T) -> bool {
        let swap = |current: &mut T| {
            core::mem::swap(current, value);
            true
        };
        self.gate.try_write().is_some_and(|writing| self.modify_under(writing, swap))
    }

    #[inline]
    fn modify_under(&self, writing: Writing<'_>, modify: impl FnOnce(&mut T) -> bool) -> bool {
        // SAFETY: both callers have `writing` from this value's gate, so nobody else has access.
        let is_modified = modify(unsafe { &mut *self.value.get() });
        if is_modified {
            // Pairs with `sent`, and comes before the check for waiters.
            self.version.store(self.version() + 1, SeqCst);
            drop(writing);
            self.audience.wake();
        }
        is_modified
    }
}

impl<T> Feed for Shared<T> {
    #[inline]
    fn audience(&self) -> &Audience {
        &self.audience
    }

    #[inline]
    fn senders(&self) -> &Count {
        &self.ends.senders
    }

    #[inline]
    fn sent(&self) -> u64 {
        // Pairs with `modify_under`.
        self.version.load(SeqCst)
    }

    #[inline]
    fn set_flag(&self, flag: &Atomic<bool>) {
        // Pairs with `Audience::wake`, and comes before the waiter's check of the version.
        flag.store(true, SeqCst);
    }
}

/// A borrow of the value in a [`watch`](super) channel. Senders wait until it is dropped.
///
/// ```
/// let (sender, receiver) = atomkit::channel::watch::channel("old");
/// sender.send("new").unwrap();
/// let value = receiver.borrow();
/// assert!(*value == "new" && value.has_changed());
/// ```
///
/// It is not `Send`. Keep it briefly, and not across an `.await`.
#[must_use = "the borrow ends at once if this is not kept"]
#[clippy::has_significant_drop]
pub struct Ref<'a, T> {
    _reading: Reading<'a>,
    /// Not a reference, which would have to stay frozen past the unlock.
    value: NonNull<T>,
    has_changed: bool,
    borrow: PhantomData<&'a T>,
}

// SAFETY: a shared borrow gives only `&T`.
unsafe impl<T: Sync> Sync for Ref<'_, T> {}

impl<T> Ref<'_, T> {
    /// Returns whether the receiver had not seen this value before the borrow. For a sender's borrow it
    /// is `false`.
    #[inline]
    #[must_use]
    pub fn has_changed(&self) -> bool {
        self.has_changed
    }
}

impl<T> Deref for Ref<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the channel is borrowed, and no sender has access while `_reading` lives.
        unsafe { self.value.as_ref() }
    }
}

format_as_target!([T] Ref<'_, T>);
