//! The slots of a buffer, and a thread's claim on some of them.

use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::atomic::Atomic;
use crate::sys::Tracker;

/// What state a slot is in. A buffer keeps its own data above the low two bits.
pub type Stamp = u64;

/// A `select` has claimed the slot, and its caller is making the value. Only a ring has such slots.
pub const SELECTED: Stamp = 1;
/// The slot holds a value.
pub const FILLED: Stamp = 2;
/// The slot was `SELECTED` and the send was withdrawn, so receivers skip it.
pub const ABANDONED: Stamp = 3;

/// Outside loom, zeroed memory is a slot with a stamp of 0.
pub struct Slot<T> {
    stamp: Atomic<Stamp>,
    tracker: Tracker,
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Slot<T> {
    /// Writes a stamp of 0, and leaves the value's bytes untouched.
    ///
    /// # Safety
    /// `this` must be valid for writes.
    #[inline]
    pub unsafe fn initialise(this: *mut Self) {
        // SAFETY: the caller's promise.
        unsafe {
            (&raw mut (*this).stamp).write(Atomic::new(0));
            (&raw mut (*this).tracker).write(Tracker::new());
        }
    }

    /// For a slot that no other thread can reach.
    #[inline]
    pub fn clear(&self) {
        self.stamp.store(0, Relaxed);
    }

    #[inline(always)]
    pub fn stamp(&self) -> Stamp {
        // Acquire pairs with `Run::set_stamp`.
        self.stamp.load(Acquire)
    }
}

/// Adjacent slots that one thread has claimed, to fill or to empty.
pub struct Run<T> {
    pub first: NonNull<Slot<T>>,
    pub len: usize,
    /// The stamp that the slots had when they were claimed.
    pub stamp: Stamp,
}

impl<T> Run<T> {
    /// Erases the type of the values, or restores it.
    #[inline]
    pub fn cast<U>(self) -> Run<U> {
        Run { first: self.first.cast(), len: self.len, stamp: self.stamp }
    }

    /// Fills a slot, and passes it on to the receivers.
    ///
    /// # Safety
    /// The run must have been claimed for sending, and `index` must be a slot of it that has not
    /// been passed on.
    #[inline(always)]
    pub unsafe fn fill(&self, index: usize, value: T) {
        // SAFETY: the claim makes the empty slot ours.
        unsafe {
            self.value(index).write(value);
            self.set_stamp(index, self.stamp + FILLED);
        }
    }

    /// Moves a value out.
    ///
    /// # Safety
    /// The run must have been claimed for receiving, and `index` must be a slot of it whose value
    /// has not been taken.
    #[inline(always)]
    pub unsafe fn take(&self, index: usize) -> T {
        // SAFETY: the claim makes the filled slot ours.
        unsafe { self.value(index).read() }
    }

    /// # Safety
    /// `index` must be a slot of the run that has not been passed on.
    #[inline(always)]
    unsafe fn value(&self, index: usize) -> *mut T {
        // SAFETY: a claimed slot is alive.
        let slot = unsafe { self.first.add(index).as_ref() };
        slot.tracker.write();
        slot.value.get().cast()
    }

    /// Every stamp but `SELECTED` passes the slot on to the other side, which may then free it.
    ///
    /// # Safety
    /// `index` must be a slot of the run that has not been passed on.
    #[inline(always)]
    pub unsafe fn set_stamp(&self, index: usize, stamp: Stamp) {
        // SAFETY: a claimed slot is alive, and only the atomic is borrowed. Release pairs with
        // `Slot::stamp`.
        unsafe { &(*self.first.add(index).as_ptr()).stamp }.store(stamp, Release);
    }
}
