//! A buffer that is allocated at once: a ring of stamped slots, after Dmitry Vyukov's queue.
//!
//! A position is the start of a lap, which is a multiple of `lap`, plus `index * STEP`. `tail` is the
//! next position to fill and `head` the next to empty.
//!
//! | a slot's stamp | meaning |
//! |---|---|
//! | the start of a lap | empty, for whoever claims its position in that lap from `tail` |
//! | that plus `FILLED` | for whoever claims the same position from `head` |
//!
//! A thread claims a position only after it has seen the right stamp, so it never waits. Stamps
//! start at zero, so a new ring is zeroed memory, which takes up no pages until it is used.

use core::alloc::Layout;
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::alloc::{alloc_zeroed, dealloc, handle_alloc_error};

use super::buffer::{Buffer, Effort, Miss, Unfinished};
use super::cursor::{Cursor, FLAGS, Position, STEP, Spaced, Tail, snapshot};
use super::slot::{FILLED, Run, Shape, Slot, Stamp};
use crate::sys;

/// The allocation behind the slots.
#[repr(C)]
struct RingSlots {
    first: NonNull<Slot>,
    len: usize,
    /// The distance between a slot's positions: a power of two.
    lap: Position,
    shape: Shape,
    /// Where the allocation starts. It is aligned by hand, because allocators clear strictly aligned
    /// memory instead of getting fresh pages.
    start: NonNull<u8>,
}

// SAFETY: it owns the allocation, whose stamps are atomic and whose values it never touches.
unsafe impl Send for RingSlots {}
// SAFETY: as above.
unsafe impl Sync for RingSlots {}

impl RingSlots {
    fn layout(shape: Shape, len: usize) -> Option<Layout> {
        let natural = align_of::<usize>();
        let slack = shape.slot.align().saturating_sub(natural);
        Layout::from_size_align(shape.slot.size().checked_mul(len)?.checked_add(slack)?, natural)
            .ok()
    }

    #[track_caller]
    fn new(shape: Shape, len: usize) -> Self {
        assert!(len > 0);
        let layout = Self::layout(shape, len).expect("the channel's capacity is too large");
        // SAFETY: a slot has a stamp and `len` is not zero, so the layout has a size. The slack lets
        // `len` aligned slots fit.
        unsafe {
            let start =
                NonNull::new(alloc_zeroed(layout)).unwrap_or_else(|| handle_alloc_error(layout));
            let first =
                start.add(start.addr().get().wrapping_neg() & (shape.slot.align() - 1)).cast();
            if sys::MODELLED {
                (0..len).for_each(|index| shape.after(first, index).write(Slot::new()));
            }
            Self { first, len, lap: len.next_power_of_two() as Position * STEP, shape, start }
        }
    }
}

impl Drop for RingSlots {
    fn drop(&mut self) {
        let layout = Self::layout(self.shape, self.len).expect("it was allocated with this layout");
        // SAFETY: the slots are valid, and are not used again.
        unsafe {
            if sys::MODELLED {
                (0..self.len).for_each(|index| self.shape.after(self.first, index).drop_in_place());
            }
            dealloc(self.start.as_ptr(), layout);
        }
    }
}

#[repr(C)]
pub struct Ring {
    slots: Spaced<RingSlots>,
    head: Spaced<Cursor>,
    tail: Spaced<Tail, 48>,
}

impl Ring {
    #[inline]
    #[track_caller]
    pub fn new(shape: Shape, capacity: usize) -> Self {
        Self {
            slots: Spaced::new(RingSlots::new(shape, capacity)),
            head: Spaced::new(Cursor::default()),
            tail: Spaced::new(Tail::new()),
        }
    }

    /// Asks for the cache line of the next slot at `end`, which the caller will write if it can claim it.
    #[inline(always)]
    pub fn prefetch(&self, end: &Cursor) {
        let index = self.index(end.operations() * STEP);
        let offset = index * self.slots.shape.slot.size();
        sys::prefetch::for_write(self.slots.first.as_ptr().wrapping_byte_add(offset));
    }

    #[inline(always)]
    fn index(&self, position: Position) -> usize {
        ((position & (self.slots.lap - 1)) / STEP) as usize
    }

    #[inline(always)]
    fn lap_start(&self, position: Position) -> Position {
        position & !(self.slots.lap - 1)
    }

    /// The position `count` slots on, with the same flags. `count` must not exceed the capacity.
    #[inline(always)]
    fn advance(&self, position: Position, count: usize) -> Position {
        let next = position + count as Position * STEP;
        if self.index(position) + count < self.slots.len {
            next
        } else {
            next + self.slots.lap - self.slots.len as Position * STEP
        }
    }

    /// How many slots lie between two positions, or 0 if they are the wrong way round.
    #[inline]
    fn distance(&self, from: Position, to: Position) -> usize {
        if to <= from {
            return 0;
        }
        let number = |position: Position| {
            let laps = position >> self.slots.lap.trailing_zeros();
            laps * self.slots.len as Position + self.index(position) as Position
        };
        usize::try_from(number(to) - number(from)).unwrap_or(usize::MAX)
    }

    /// Every position here is a cursor's, or follows from one by `advance`.
    #[inline(always)]
    fn slot(&self, position: Position) -> (NonNull<Slot>, Stamp) {
        debug_assert!(self.index(position) < self.slots.len);
        // SAFETY: the index of such a position is below the capacity, and the slots live as long as
        // the ring.
        unsafe {
            let slot = self.slots.shape.after(self.slots.first, self.index(position));
            (slot, slot.as_ref().stamp())
        }
    }

    /// Tries once to claim up to `limit` slots at `end` whose stamp is their lap's start plus `state`.
    #[inline(always)]
    fn try_claim(
        &self,
        end: &Cursor,
        position: Position,
        state: Stamp,
        limit: usize,
    ) -> Result<Run, Miss> {
        let ((first, stamp), wanted) = (self.slot(position), self.lap_start(position) + state);
        if stamp != wanted {
            return Err(if stamp < wanted { Miss::Nothing } else { Miss::Lost });
        }
        let is_ready =
            |&offset: &usize| self.slot(position + offset as Position * STEP).1 == wanted;
        let more = 1..limit.min(self.slots.len - self.index(position));
        let len = 1 + more.take_while(is_ready).count();
        let next = self.advance(position, len);
        // Pairs with the check of a waiter on the other side, in `Cursor::get`.
        match end.position.compare_exchange_weak(position, next, SeqCst, Relaxed) {
            Ok(_) => Ok(Run { first, len, stamp }),
            Err(_) => Err(Miss::Lost),
        }
    }

    /// Whether there is nothing to claim at `position`. The cursor of the `other` side lags by `lag`
    /// when that is so, and its finished operations leave stamps of `state`.
    fn is_exhausted(
        &self,
        mut position: Position,
        other: &Cursor,
        lag: Position,
        state: Stamp,
        unfinished: Unfinished,
    ) -> bool {
        let end = other.get() + lag;
        if position >= end {
            return true;
        }
        if unfinished == Unfinished::Count || other.has_counted((position + 1).saturating_sub(lag))
        {
            return false;
        }
        while position < end && self.slot(position).1 < self.lap_start(position) + state {
            position = self.advance(position, 1);
        }
        position >= end
    }
}

// SAFETY: one exchange takes each position, after a stamp has shown that the slot's last user is done.
unsafe impl Buffer for Ring {
    #[inline(always)]
    fn try_claim_room(&self, limit: usize) -> Result<Run, Miss> {
        match self.tail.cursor.position.load(Relaxed) {
            tail if tail & FLAGS != 0 => Err(Miss::Flagged),
            tail => self.try_claim(&self.tail.cursor, tail, 0, limit),
        }
    }

    #[inline]
    unsafe fn claim_room_at(&self, tail: Position, limit: usize) -> Option<Run> {
        self.try_claim(&self.tail.cursor, tail, 0, limit).ok()
    }

    #[inline]
    fn count_free(&self, tail: Position, skipped: usize, wanted: usize) -> usize {
        assert!(self.index(tail) < self.slots.len);
        let is_free = |&count: &usize| {
            let position = self.advance(tail, count);
            self.slot(position).1 == self.lap_start(position)
        };
        (skipped..self.slots.len).take(wanted).take_while(is_free).count()
    }

    #[inline(always)]
    fn try_claim_values(&self, limit: usize, _: Effort) -> Result<Run, Miss> {
        self.try_claim(&self.head, self.head.position.load(Relaxed), FILLED, limit)
    }

    #[inline(always)]
    unsafe fn release(&self, run: &Run) {
        let next_lap = run.stamp - FILLED + self.slots.lap;
        // SAFETY: the slots are the caller's, and have been emptied.
        (0..run.len).for_each(|index| unsafe { run.set_stamp(self.shape(), index, next_lap) });
    }

    fn values_claimed(&self) -> usize {
        let head = self.head.get();
        self.distance(head, self.tail.cursor.get())
    }

    fn room(&self, _: usize) -> usize {
        let (tail, permits) = (self.tail.cursor.get(), self.tail.permits());
        self.distance(tail, self.head.get() + self.slots.lap).saturating_sub(permits)
    }

    fn is_empty(&self, unfinished: Unfinished) -> bool {
        self.is_exhausted(self.head.count(), &self.tail.cursor, 0, FILLED, unfinished)
    }

    fn lacks_room(&self, wanted: usize, unfinished: Unfinished) -> bool {
        let (tail, permits) = (self.tail.cursor.count(), self.tail.permits());
        let last = self.advance(tail, permits.saturating_add(wanted - 1).min(self.slots.len));
        self.is_exhausted(last, &self.head, self.slots.lap, 0, unfinished)
    }

    fn len(&self) -> usize {
        let (head, tail) = snapshot(&self.head, &self.tail.cursor);
        self.distance(head, tail)
    }

    #[inline(always)]
    fn head(&self) -> &Cursor {
        &self.head
    }

    #[inline(always)]
    fn tail(&self) -> &Tail {
        &self.tail
    }

    #[inline(always)]
    fn capacity(&self) -> Option<usize> {
        Some(self.slots.len)
    }

    #[inline(always)]
    fn shape(&self) -> &Shape {
        &self.slots.shape
    }
}
