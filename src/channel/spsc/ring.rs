//! The ring, and what its two ends have in common.
//!
//! Each end has a *position*: the index of its next slot, and a top bit that flips with each lap. The
//! ring is empty if the positions are equal, and full if they differ only in that bit.
//!
//! # Invariants
//!
//! - The slots from the receiver's position up to the sender's hold values, and belong to the receiver.
//!   The others belong to the sender. An end gives slots to the other by storing its position.
//! - Each end remembers the other's position, and reads it again only when that leaves too few slots.
//! - Once the receiver is being dropped, either end may claim the queued values, by an exchange on
//!   `discarded`. Their slots never go back to the sender.
//! - The ring is freed by the second end to be dropped.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::mem::{MaybeUninit, needs_drop};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::bell::Bell;
use crate::atomic::Atomic;
use crate::drain::drain;
use crate::fence::Pairing;
use crate::sys::{self, LeakCheck, Padded, Tracker};

const LAP: usize = 1 << (usize::BITS - 1);

/// The arrays have the receiver's entry first, so that `SENDS` is the index.
struct Ring {
    positions: [Padded<Atomic<usize>>; 2],
    /// Both ends read this at each operation, and write it only around a sleep.
    common: Padded<Common>,
}

struct Common {
    /// Each end sleeps at its own bell, and rings the other's.
    bells: [Bell; 2],
    ends: Atomic<u32>,
    /// Once the receiver is closed, the position of the first value that neither end has claimed.
    discarded: Atomic<usize>,
    /// One for each slot under loom, and else none.
    trackers: Box<[Tracker]>,
    _leak_check: LeakCheck,
}

/// The sender if `SENDS`, and else the receiver.
pub struct End<T, const SENDS: bool> {
    ring: NonNull<Ring>,
    /// A `*mut` makes the ends invariant in `T`.
    slots: *mut MaybeUninit<T>,
    capacity: usize,
    position: usize,
    /// The position that this end cannot pass, as far as it knows.
    limit: usize,
    laps: usize,
    pairing: Pairing,
    quiet_rings: u32,
    /// How many values had passed this end when it last had to wait.
    waited_at: u32,
}

// SAFETY: values move from one end to the other, and the bells' rules are kept through `&mut self`.
unsafe impl<T: Send, const SENDS: bool> Send for End<T, SENDS> {}
// SAFETY: a shared end only reads atomics.
unsafe impl<T: Send, const SENDS: bool> Sync for End<T, SENDS> {}
impl<T, const SENDS: bool> UnwindSafe for End<T, SENDS> {}
impl<T, const SENDS: bool> RefUnwindSafe for End<T, SENDS> {}

#[track_caller]
pub fn new<T>(capacity: usize) -> (End<T, true>, End<T, false>) {
    assert!(capacity > 0, "a single-producer channel needs a capacity of at least 1");
    let mut slots = Vec::<MaybeUninit<T>>::new();
    assert!(
        capacity < LAP && slots.try_reserve_exact(capacity).is_ok(),
        "cannot allocate a channel with a capacity of {capacity}"
    );
    // SAFETY: there is room, and a slot needs no initialising.
    unsafe { slots.set_len(capacity) };
    let slots = Box::into_raw(slots.into_boxed_slice()).cast();
    let common = Common {
        bells: [Bell::new(), Bell::new()],
        ends: Atomic::new(2),
        discarded: Atomic::new(0),
        trackers: (0..if sys::MODELLED { capacity } else { 0 }).map(|_| Tracker::new()).collect(),
        _leak_check: LeakCheck::new(),
    };
    let positions = [0, 0].map(|start| Padded(Atomic::new(start)));
    let ring = NonNull::from(Box::leak(Box::new(Ring { positions, common: Padded(common) })));
    let pairing = Pairing::prepared();
    (
        End {
            ring,
            slots,
            capacity,
            position: 0,
            limit: LAP,
            laps: 0,
            pairing,
            quiet_rings: 0,
            waited_at: 0,
        },
        End {
            ring,
            slots,
            capacity,
            position: 0,
            limit: 0,
            laps: 0,
            pairing,
            quiet_rings: 0,
            waited_at: 0,
        },
    )
}

impl<T, const SENDS: bool> End<T, SENDS> {
    #[inline(always)]
    fn ring(&self) -> &Ring {
        // SAFETY: the ring lives as long as either end.
        unsafe { self.ring.as_ref() }
    }

    /// Where this end sleeps. Only the holder of `&mut self` may use the sleeper's side of it.
    #[inline(always)]
    pub fn own_bell(&self) -> &Bell {
        &self.ring().common.bells[usize::from(SENDS)]
    }

    #[inline(always)]
    fn other_bell(&self) -> &Bell {
        &self.ring().common.bells[usize::from(!SENDS)]
    }

    pub fn pairing(&self) -> Pairing {
        self.pairing
    }

    #[inline(always)]
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// If this is true, the other end's last position is visible.
    #[inline(always)]
    pub fn is_disconnected(&self) -> bool {
        self.other_bell().is_closed()
    }

    /// About how many values have passed this end since the last call of this.
    pub fn operations_since_last_wait(&mut self) -> u64 {
        let before_this_lap = (self.laps as u64).wrapping_mul(self.capacity as u64);
        let now = before_this_lap.wrapping_add((self.position & !LAP) as u64) as u32;
        now.wrapping_sub(core::mem::replace(&mut self.waited_at, now)).into()
    }

    #[inline(always)]
    fn distance(&self, from: usize, to: usize) -> usize {
        let wrap = if (from ^ to) & LAP == 0 { 0 } else { self.capacity };
        (to & !LAP) + wrap - (from & !LAP)
    }

    #[inline(always)]
    fn read_limit(&self) -> usize {
        // Acquire pairs with `advance`, which gave up the slots before that position.
        self.ring().positions[usize::from(!SENDS)].load(Acquire) ^ if SENDS { LAP } else { 0 }
    }

    /// How many slots belong to this end now.
    #[inline]
    pub fn available(&self) -> usize {
        self.distance(self.position, self.read_limit())
    }

    /// Whether this end has a slot. It keeps that until it uses it.
    #[inline(always)]
    pub fn has_slot(&mut self) -> bool {
        if self.position == self.limit {
            self.limit = self.read_limit();
        }
        self.position != self.limit
    }

    /// Whether an operation can finish now, with a slot or with an error.
    #[inline(always)]
    pub fn is_ready(&mut self) -> bool {
        self.has_slot() || self.is_disconnected()
    }

    #[inline(always)]
    fn slot(&self, position: usize) -> *mut MaybeUninit<T> {
        if sys::MODELLED {
            self.ring().common.trackers[position & !LAP].write();
        }
        self.slots.wrapping_add(position & !LAP)
    }

    /// Gives up `count` slots, which must not pass the end of the buffer.
    #[inline(always)]
    fn advance(&mut self, count: usize) {
        let mut position = self.position + count;
        if position & !LAP == self.capacity {
            core::hint::cold_path();
            position = !position & LAP;
            self.laps = self.laps.wrapping_add(1);
        }
        self.position = position;
        // Release pairs with `read_limit`.
        self.ring().positions[usize::from(SENDS)].store(position, Release);
    }

    #[inline(always)]
    fn announce(&mut self) {
        if !self.other_bell().is_silent(self.pairing) {
            self.announce_with_fence();
        }
    }

    #[cold]
    #[inline(never)]
    fn announce_with_fence(&mut self) {
        // SAFETY: as in `ring`, whose borrow would cover all of `self`.
        let bell = &unsafe { self.ring.as_ref() }.common.bells[usize::from(!SENDS)];
        if !bell.is_closed() {
            bell.ring(self.pairing, &mut self.quiet_rings);
        }
        if SENDS && bell.is_closed() {
            // The receiver was dropped during this send, and may not have seen the value.
            self.discard();
        }
    }

    /// Passes up to `most` slots to `transfer`, in one run or two, and gives them to the other end.
    /// Returns how many.
    ///
    /// # Safety
    /// `transfer` must fill every slot for a sender. For a receiver it gets the values.
    #[inline]
    unsafe fn transfer(
        &mut self,
        most: usize,
        mut transfer: impl FnMut(&mut [MaybeUninit<T>]),
    ) -> usize {
        if self.distance(self.position, self.limit) < most {
            self.limit = self.read_limit();
        }
        let count = self.distance(self.position, self.limit).min(most);
        let first = count.min(self.capacity - (self.position & !LAP));
        for run in [first, count - first].into_iter().filter(|&run| run > 0) {
            if sys::MODELLED {
                (1..run).for_each(|offset| _ = self.slot(self.position + offset));
            }
            // SAFETY: these slots are in the buffer, and belong to this end.
            transfer(unsafe { core::slice::from_raw_parts_mut(self.slot(self.position), run) });
            self.advance(run);
        }
        if count > 0 {
            self.announce();
        }
        count
    }

    /// Drops the queued values. The receiver must have been closed.
    fn discard(&self) {
        if !needs_drop::<T>() {
            return;
        }
        let (ring, mut end) = (self.ring(), 0);
        // The load pairs with `advance`. The exchange pairs with itself, so that `end` is never behind
        // the position that the other end has claimed up to.
        let mut position = ring.common.discarded.update(AcqRel, Acquire, |_| {
            end = ring.positions[1].load(Acquire);
            end
        });
        drain(|| {
            (position != end).then(|| {
                // SAFETY: the slot holds a value, and the exchange made it ours.
                let value = unsafe { self.slot(position).read().assume_init() };
                position += 1;
                if position & !LAP == self.capacity {
                    position = !position & LAP;
                }
                value
            })
        });
    }
}

impl<T> End<T, true> {
    /// Hands the value back if the ring is full.
    #[inline(always)]
    pub fn push(&mut self, value: T) -> Result<(), T> {
        if !self.has_slot() {
            return Err(value);
        }
        // SAFETY: the slot is in the buffer, and belongs to the sender.
        unsafe { self.slot(self.position).write(MaybeUninit::new(value)) };
        self.advance(1);
        self.announce();
        Ok(())
    }

    /// Moves values from the front of `values` for as long as there is room.
    pub fn push_many(&mut self, values: &mut VecDeque<T>) {
        let most = values.len();
        let fill = |run: &mut [MaybeUninit<T>]| {
            let values = values.drain(..run.len());
            run.iter_mut().zip(values).for_each(|(slot, value)| _ = slot.write(value));
        };
        // SAFETY: there is a value for each slot.
        unsafe { self.transfer(most, fill) };
    }

    #[inline]
    pub fn push_slice(&mut self, mut values: &[T]) -> usize
    where
        T: Copy,
    {
        let most = values.len();
        let fill = |run: &mut [MaybeUninit<T>]| {
            let first;
            (first, values) = values.split_at(run.len());
            run.write_copy_of_slice(first);
        };
        // SAFETY: each run is overwritten in full.
        unsafe { self.transfer(most, fill) }
    }
}

impl<T> End<T, false> {
    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        if !self.has_slot() {
            return None;
        }
        // SAFETY: the slot holds a value, which the receiver takes once.
        let value = unsafe { self.slot(self.position).read().assume_init() };
        self.advance(1);
        self.announce();
        Some(value)
    }

    pub fn pop_many(&mut self, values: &mut Vec<T>, most: usize) -> usize {
        // SAFETY: each slot holds a value, which is read once. If `extend` panics, it does so when it
        // reserves, before it has read any.
        unsafe {
            self.transfer(most, |run| values.extend(run.iter().map(|it| it.assume_init_read())))
        }
    }

    #[inline]
    pub fn pop_slice(&mut self, values: &mut [T]) -> usize
    where
        T: Copy,
    {
        let mut filled = 0;
        // SAFETY: each slot holds a value.
        unsafe {
            self.transfer(values.len(), |run| {
                values[filled..][..run.len()].copy_from_slice(run.assume_init_ref());
                filled += run.len();
            })
        }
    }
}

impl<T, const SENDS: bool> Drop for End<T, SENDS> {
    fn drop(&mut self) {
        /// Its destructor runs even if an earlier step panics, in a waker or in a value's destructor.
        struct Step<'a, T, const SENDS: bool>(&'a End<T, SENDS>, fn(&End<T, SENDS>));

        impl<T, const SENDS: bool> Drop for Step<'_, T, SENDS> {
            fn drop(&mut self) {
                self.1(self.0);
            }
        }

        if !SENDS {
            // Closing publishes this.
            self.ring().common.discarded.store(self.position, Relaxed);
        }
        let has_values_to_drop = !SENDS && needs_drop::<T>();
        self.own_bell().close(self.pairing, has_values_to_drop && !self.is_disconnected());
        let steps: [fn(&Self); 4] = [
            |end| end.other_bell().wake(),
            // A future that was leaked has left its waker there.
            |end| end.own_bell().leave(),
            |end| {
                if SENDS {
                } else {
                    end.discard()
                }
            },
            Self::release,
        ];
        let mut steps = steps.into_iter();
        drain(|| steps.next().map(|step| Step(self, step)));
    }
}

impl<T, const SENDS: bool> End<T, SENDS> {
    /// The last step of a drop.
    fn release(&self) {
        // Pairs with itself: the other end's last access comes before the freeing.
        if self.ring().common.ends.fetch_sub(1, AcqRel) == 1 {
            self.ring().common.trackers.iter().for_each(Tracker::write);
            let slots = core::ptr::slice_from_raw_parts_mut(self.slots, self.capacity);
            let _memory = Memory(self.ring, slots);
            // There are values left only if the system refused the receiver's barrier.
            self.discard();
        }
    }
}

/// Frees the ring and its slots.
struct Memory<T>(NonNull<Ring>, *mut [MaybeUninit<T>]);

impl<T> Drop for Memory<T> {
    fn drop(&mut self) {
        // SAFETY: both came from boxes in `new`, and both ends are done with them.
        drop(unsafe { (Box::from_raw(self.0.as_ptr()), Box::from_raw(self.1)) });
    }
}
