//! What the two ends share, and who may touch it when.
//!
//! | bit | set by | meaning |
//! |---|---|---|
//! | `DONE` | sender | it has finished, with or without a value, and will touch nothing again |
//! | `GONE` | receiver | it has been dropped, and will touch nothing again |
//! | `ASLEEP` | receiver | it may be sleeping on the state |
//! | `WAKER` | receiver | there is a waker, which whoever clears this bit may take |
//! | `WAKING` | sender | it has cleared `WAKER`, and `DONE` is about to follow |
//!
//! The value belongs to the sender until `DONE`, and then to the receiver, unless that is `GONE`.
//! The end that finds the other's final bit already set cleans up. The sender moves the waker to its
//! own stack before it sets `DONE`, because the channel may be freed from that moment on.

use core::cell::UnsafeCell;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use core::task::Waker;

use crate::atomic::Atomic;
use crate::sys::{LeakCheck, Tracker, const_fn};
#[cfg(feature = "std")]
use crate::{
    backoff::Backoff,
    wait::{Address, Deadline, sleep, spin_phase},
};

const DONE: u32 = 1;
const GONE: u32 = 2;
#[cfg(feature = "std")]
const ASLEEP: u32 = 4;
const WAKER: u32 = 8;
const WAKING: u32 = 16;

/// A cell that only one end may access at a time. The state says which.
pub struct OptionCell<T>(UnsafeCell<Option<T>>, Tracker);

impl<T> OptionCell<T> {
    const_fn! {
        const fn new() -> Self {
            Self(UnsafeCell::new(None), Tracker::new())
        }
    }

    /// # Safety
    /// The cell must be the caller's.
    #[inline]
    pub unsafe fn replace(&self, value: Option<T>) -> Option<T> {
        self.1.write();
        // SAFETY: the caller's promise.
        unsafe { self.0.get().replace(value) }
    }
}

pub struct Shared<T> {
    state: Atomic<u32>,
    pub value: OptionCell<T>,
    pub waker: OptionCell<Waker>,
    _leak: LeakCheck,
}

impl<T> Shared<T> {
    const_fn! {
        #[inline]
        pub const fn new() -> Self {
            Self {
                state: Atomic::new(0),
                value: OptionCell::new(),
                waker: OptionCell::new(),
                _leak: LeakCheck::new(),
            }
        }
    }

    /// Ends the sender's part and wakes the receiver. Returns whether that was already gone.
    ///
    /// # Safety
    /// Only the sender may call this, once. Unless it returns `true`, `*this` may have been freed.
    #[inline]
    pub unsafe fn finish(this: *const Self) -> bool {
        // SAFETY: the channel lives until `DONE` is set, and only the atomic is borrowed for that.
        // Release pairs with `is_done` and `leave`.
        unsafe {
            (*this)
                .state
                .compare_exchange(0, DONE, Release, Relaxed)
                .is_err_and(|state| Self::finish_from(this, state))
        }
    }

    /// # Safety
    /// As for [`finish`](Self::finish).
    #[inline(never)]
    unsafe fn finish_from(this: *const Self, mut state: u32) -> bool {
        // SAFETY: the channel lives until `DONE` is set, and only the atomic is borrowed past that.
        let word = unsafe { &(*this).state };
        #[cfg(feature = "std")]
        let address = Address::of(word);
        let mut waker = None;
        loop {
            let next = if state & WAKER != 0 { state ^ WAKER ^ WAKING } else { state | DONE };
            // Release pairs with `is_done` and `leave`, and Acquire with `leave` and `register`.
            match word.compare_exchange_weak(state, next, AcqRel, Relaxed) {
                Ok(_) if next & DONE != 0 => break,
                Ok(_) => {
                    // SAFETY: we cleared `WAKER`, and have not set `DONE`.
                    waker = unsafe { (*this).waker.replace(None) };
                    state = next;
                }
                Err(seen) => state = seen,
            }
        }
        if state & GONE != 0 {
            return true;
        }
        #[cfg(feature = "std")]
        if state & ASLEEP != 0 {
            address.wake_one();
        }
        if let Some(waker) = waker {
            crate::task::wake(waker);
        }
        false
    }

    /// Ends the receiver's part. Returns whether the sender was already done.
    ///
    /// # Safety
    /// Only the receiver may call this, once. Unless it returns `true`, `*this` may have been freed.
    #[inline]
    pub unsafe fn leave(this: *const Self) -> bool {
        // SAFETY: the caller's promise.
        unsafe { (*this).is_done() || Self::leave_early(this) }
    }

    /// # Safety
    /// As for [`leave`](Self::leave).
    #[inline(never)]
    unsafe fn leave_early(this: *const Self) -> bool {
        // SAFETY: the channel lives until `GONE` is set, and only the atomic is borrowed past that.
        unsafe {
            // Dropped last, so that its destructor cannot cut this short.
            let _waker = (*this).withdraw_waker().then(|| (*this).waker.replace(None));
            // Pairs with the exchange in `finish`, both ways.
            (*this).state.fetch_or(GONE, AcqRel) & DONE != 0
        }
    }

    /// If so, the value is the receiver's.
    #[inline]
    pub fn is_done(&self) -> bool {
        // Acquire pairs with the exchange in `finish`.
        self.state.load(Acquire) & DONE != 0
    }

    pub fn is_gone(&self) -> bool {
        self.state.load(Relaxed) & GONE != 0
    }

    /// Returns whether the waker's cell is now the receiver's.
    fn withdraw_waker(&self) -> bool {
        let state = self.state.load(Relaxed);
        (if state & WAKER == 0 { state } else { self.state.fetch_and(!WAKER, Relaxed) }) & WAKING
            == 0
    }

    /// Has `waker` woken when the sender is done, unless that is so soon that it is better to look
    /// again. Returns whether it did.
    ///
    /// # Safety
    /// Only the receiver may call this.
    pub unsafe fn register(&self, waker: &Waker) -> bool {
        let waker = waker.clone();
        if !self.withdraw_waker() {
            return false;
        }
        // SAFETY: neither `WAKER` nor `WAKING` is set, so the sender will not touch it.
        let _old = unsafe { self.waker.replace(Some(waker)) };
        // Release pairs with the exchange in `finish`.
        self.state.fetch_or(WAKER, Release) & DONE == 0
    }

    /// Returns once the sender is done, or the deadline has passed.
    #[cfg(feature = "std")]
    #[cold]
    pub fn wait(&self, deadline: Deadline) {
        if spin_phase(deadline, Backoff::new(), || self.is_done().then_some(())).is_some() {
            return;
        }
        loop {
            let state = self.state.fetch_or(ASLEEP, Relaxed) | ASLEEP;
            if state & DONE != 0 || !sleep(&self.state, state, deadline) {
                return;
            }
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_waker_is_withdrawn_unless_the_sender_has_it() {
        for (before, withdrawn, after) in
            [(0, true, 0), (WAKER, true, 0), (WAKER | DONE, true, DONE), (WAKING, false, WAKING)]
        {
            let shared = Shared::<()> { state: Atomic::new(before), ..Shared::new() };
            assert_eq!((shared.withdraw_waker(), shared.state.load(Relaxed)), (withdrawn, after));
        }
    }
}
