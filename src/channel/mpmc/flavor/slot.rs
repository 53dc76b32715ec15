//! The slots of a buffer, and a thread's claim on some of them.

use core::alloc::Layout;
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::atomic::Atomic;
use crate::channel::mpmc::parcel::{Byte, ParcelRef, copy};
use crate::sys::Tracker;

/// What state a slot is in. A buffer keeps its own data above the lowest bit.
pub type Stamp = u64;

/// The slot holds a value.
pub const FILLED: Stamp = 1;

/// The start of a slot. The value follows. Outside loom, zeroed memory is a slot with a stamp of 0.
pub struct Slot {
    stamp: Atomic<Stamp>,
    tracker: Tracker,
}

/// The layout of the slots for one type of value.
#[derive(Clone, Copy)]
pub struct Shape {
    /// Of a whole slot. Its size is a multiple of its alignment.
    pub slot: Layout,
    pub value_size: usize,
}

impl Shape {
    pub const fn of<T>() -> Self {
        match Layout::new::<Slot>().extend(Layout::new::<T>()) {
            Ok((slot, _)) => Self { slot: slot.pad_to_align(), value_size: size_of::<T>() },
            Err(_) => panic!("the values are too large for a channel"),
        }
    }

    /// # Safety
    /// The allocation must have `count` more slots after `slot`.
    #[inline(always)]
    pub unsafe fn after(&self, slot: NonNull<Slot>, count: usize) -> NonNull<Slot> {
        // SAFETY: the caller's promise.
        unsafe { slot.byte_add(count * self.slot.size()) }
    }

    #[inline(always)]
    fn value_offset(&self) -> usize {
        (size_of::<Slot>() + self.slot.align() - 1) & !(self.slot.align() - 1)
    }
}

impl Slot {
    #[inline]
    pub fn new() -> Self {
        Self { stamp: Atomic::new(0), tracker: Tracker::new() }
    }

    /// For a slot that no other thread can reach.
    #[inline]
    pub fn clear(&self) {
        self.stamp.store(0, Relaxed);
    }

    #[inline(always)]
    pub fn stamp(&self) -> Stamp {
        #[cfg(test)]
        crate::sys::probe::reach(crate::sys::probe::Point::Scan);
        // Acquire pairs with `Run::set_stamp`.
        self.stamp.load(Acquire)
    }
}

/// Adjacent slots that one thread has claimed, to fill or to empty.
///
/// Each method needs the buffer's own shape or type of value, and the index of a slot of the run that
/// has not been passed on.
pub struct Run {
    pub first: NonNull<Slot>,
    pub len: usize,
    /// The stamp that the slots had when they were claimed.
    pub stamp: Stamp,
}

impl Run {
    /// Fills a slot, and passes it on to the receivers.
    ///
    /// # Safety
    /// See the type. The run must have been claimed for sending.
    #[inline(always)]
    pub unsafe fn fill<T>(&self, index: usize, value: T) {
        let shape = const { &Shape::of::<T>() };
        // SAFETY: the claim makes the empty slot ours.
        unsafe {
            self.value(shape, index).cast().write(value);
            self.set_stamp(shape, index, self.stamp + FILLED);
        }
    }

    /// Moves a value out.
    ///
    /// # Safety
    /// See the type. The run must have been claimed for receiving, and the value not yet taken.
    #[inline(always)]
    pub unsafe fn take<T>(&self, index: usize) -> T {
        // SAFETY: the claim makes the filled slot ours.
        unsafe { self.value(const { &Shape::of::<T>() }, index).cast().read() }
    }

    /// # Safety
    /// As for [`fill`](Self::fill), for the first slot.
    #[inline(always)]
    pub unsafe fn fill_from(&self, shape: &Shape, parcel: ParcelRef) {
        // SAFETY: the claim makes the empty slot ours.
        unsafe {
            parcel.unpack(|from| copy(from, self.value(shape, 0).as_mut()));
            self.set_stamp(shape, 0, self.stamp + FILLED);
        }
    }

    /// # Safety
    /// As for [`take`](Self::take), for the first slot.
    #[inline(always)]
    pub unsafe fn take_into(&self, shape: &Shape, parcel: ParcelRef) {
        // SAFETY: the claim makes the filled slot ours, and the parcel was lent to its channel.
        unsafe { parcel.pack(|to| copy(self.value(shape, 0).as_ref(), to)) }
    }

    /// # Safety
    /// See the type.
    #[inline(always)]
    unsafe fn value(&self, shape: &Shape, index: usize) -> NonNull<[Byte]> {
        // SAFETY: a claimed slot is alive.
        unsafe {
            let slot = shape.after(self.first, index);
            slot.as_ref().tracker.write();
            let start = slot.byte_add(shape.value_offset()).cast();
            NonNull::slice_from_raw_parts(start, shape.value_size)
        }
    }

    /// Passes a slot on to the other side, which may then free it.
    ///
    /// # Safety
    /// See the type.
    #[inline(always)]
    pub unsafe fn set_stamp(&self, shape: &Shape, index: usize, stamp: Stamp) {
        #[cfg(test)]
        crate::sys::probe::reach(crate::sys::probe::Point::Stamp);
        // SAFETY: a claimed slot is alive, and only the atomic is borrowed. Release pairs with
        // `Slot::stamp`.
        unsafe { &(*shape.after(self.first, index).as_ptr()).stamp }.store(stamp, Release);
    }
}
