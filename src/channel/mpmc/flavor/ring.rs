//! The buffer of a bounded channel: a ring of stamped slots, after Dmitry Vyukov's queue.
//!
//! A position is the start of a lap, which is a multiple of `lap`, plus `index * STEP`. `tail` is the
//! next position to fill and `head` the next to empty.
//!
//! | a slot's stamp | meaning |
//! |---|---|
//! | the start of a lap | empty, for whoever claims its position in that lap from `tail` |
//! | that plus `SELECTED` | still empty, and claimed by a `select` that has yet to make its value |
//! | that plus `FILLED` or `ABANDONED` | for whoever claims the same position from `head` |
//!
//! A thread claims a position only after it has seen the right stamp, so it never waits. Stamps
//! start at zero, so a new ring is zeroed memory, which takes up no pages until it is used.

use core::alloc::Layout;
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::alloc::{alloc_zeroed, dealloc, handle_alloc_error};

use super::buffer::{Buffer, IfBusy, Miss, Refusal, Unfinished};
use super::cursor::{CLOSED, Cursor, Position, STEP, Spaced, snapshot};
use super::slot::{ABANDONED, FILLED, Run, SELECTED, Slot, Stamp};
use crate::backoff::Backoff;
use crate::sys;

/// The allocation behind the slots.
struct Slots<T> {
    first: NonNull<Slot<T>>,
    len: usize,
    /// Where the allocation starts. It is aligned by hand, because allocators clear strictly aligned
    /// memory instead of getting fresh pages.
    start: NonNull<u8>,
}

impl<T> Slots<T> {
    fn layout(len: usize) -> Option<Layout> {
        let (slots, natural) = (Layout::array::<Slot<T>>(len).ok()?, align_of::<usize>());
        let slack = slots.align().saturating_sub(natural);
        Layout::from_size_align(slots.size().checked_add(slack)?, natural).ok()
    }

    #[track_caller]
    fn new(len: usize) -> Self {
        let layout = Self::layout(len).expect("the channel's capacity is too large");
        // SAFETY: a slot has a stamp and `len` is not zero, so the layout has a size. The slack lets
        // `len` aligned slots fit.
        unsafe {
            let start =
                NonNull::new(alloc_zeroed(layout)).unwrap_or_else(|| handle_alloc_error(layout));
            let first = start
                .add(start.addr().get().wrapping_neg() % align_of::<Slot<T>>())
                .cast::<Slot<T>>();
            if sys::MODELLED {
                (0..len).for_each(|index| Slot::initialise(first.add(index).as_ptr()));
            }
            Self { first, len, start }
        }
    }
}

impl<T> Drop for Slots<T> {
    fn drop(&mut self) {
        let layout = Self::layout(self.len).expect("it was allocated with this layout");
        // SAFETY: the slots are valid, and are not used again.
        unsafe {
            NonNull::slice_from_raw_parts(self.first, self.len).drop_in_place();
            dealloc(self.start.as_ptr(), layout);
        }
    }
}

struct Shape<T> {
    slots: Slots<T>,
    /// The distance between a slot's positions: a power of two.
    lap: Position,
}

#[repr(C)]
pub struct Ring<T> {
    shape: Spaced<Shape<T>>,
    head: Spaced<Cursor>,
    tail: Spaced<Cursor>,
}

/// The position and the stamp that a claim could not use.
struct Obstacle {
    position: Position,
    stamp: Stamp,
}

impl<T> Ring<T> {
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        assert!(capacity > 0);
        let slots = Slots::new(capacity);
        let lap = capacity.next_power_of_two() as Position * STEP;
        let cursor = || Spaced::new(Cursor::default());
        Self { shape: Spaced::new(Shape { slots, lap }), head: cursor(), tail: cursor() }
    }

    #[inline(always)]
    fn size(&self) -> usize {
        self.shape.slots.len
    }

    #[inline(always)]
    fn index(&self, position: Position) -> usize {
        ((position & (self.shape.lap - 1)) / STEP) as usize
    }

    #[inline(always)]
    fn lap_start(&self, position: Position) -> Position {
        position & !(self.shape.lap - 1)
    }

    /// The position `count` slots on, which must not pass the end of the lap.
    #[inline(always)]
    fn advance(&self, position: Position, count: usize) -> Position {
        if self.index(position) + count < self.size() {
            position + count as Position * STEP
        } else {
            self.lap_start(position) + self.shape.lap
        }
    }

    /// How many slots lie between two positions, or 0 if they are the wrong way round.
    fn distance(&self, from: Position, to: Position) -> usize {
        let number = |position: Position| {
            let laps = position >> self.shape.lap.trailing_zeros();
            laps * self.size() as Position + self.index(position) as Position
        };
        usize::try_from(number(to).saturating_sub(number(from))).unwrap_or(usize::MAX)
    }

    /// # Safety
    /// `index` must be below the capacity, as that of every position in a cursor is.
    #[inline(always)]
    unsafe fn slot(&self, index: usize) -> NonNull<Slot<T>> {
        // SAFETY: the caller's promise.
        unsafe { self.shape.slots.first.add(index) }
    }

    /// Claims up to `limit` slots at `end` whose stamp is their lap's start plus `state`.
    #[inline(always)]
    fn claim(
        &self,
        end: &Cursor,
        state: Stamp,
        limit: usize,
        if_busy: IfBusy,
    ) -> Result<Run<T>, Obstacle> {
        let mut backoff = Backoff::contended();
        loop {
            let position = end.position.load(Relaxed);
            let (index, wanted) = (self.index(position), self.lap_start(position) + state);
            // SAFETY: the position is a cursor's, and the slots live as long as the ring.
            let (first, stamp) = unsafe { (self.slot(index), self.slot(index).as_ref().stamp()) };
            if stamp == wanted && position & CLOSED == 0 {
                // SAFETY: these offsets stay below the capacity.
                let is_ready =
                    |&offset: &usize| unsafe { first.add(offset).as_ref() }.stamp() == wanted;
                let len = 1 + (1..limit.min(self.size() - index)).take_while(is_ready).count();
                let next = self.advance(position, len);
                // Pairs with the check of a waiter on the other side, in `Cursor::get`.
                if end.position.compare_exchange_weak(position, next, SeqCst, Relaxed).is_ok() {
                    return Ok(Run { first, len, stamp });
                }
            } else if stamp < wanted
                || position & CLOSED != 0
                || state == FILLED && stamp == self.lap_start(position) + ABANDONED
            {
                return Err(Obstacle { position, stamp });
            }
            core::hint::cold_path();
            if_busy.retry(&mut backoff, end);
        }
    }

    /// Whether the side at `own` has nothing to claim. The cursor of the `other` side lags by `lag`
    /// when that is so, and its finished operations leave stamps of `state`.
    fn is_exhausted(
        &self,
        own: &Cursor,
        other: &Cursor,
        lag: Position,
        state: Stamp,
        unfinished: Unfinished,
    ) -> bool {
        let mut position = own.count();
        let end = other.get() + lag;
        if position >= end {
            return true;
        }
        if unfinished == Unfinished::Count || other.has_counted((position + 1).saturating_sub(lag))
        {
            return false;
        }
        // SAFETY: each position is a cursor's, or follows from one.
        let stamp = |position| unsafe { self.slot(self.index(position)).as_ref() }.stamp();
        while position < end && stamp(position) < self.lap_start(position) + state {
            position = self.advance(position, 1);
        }
        position >= end
    }
}

// SAFETY: one exchange takes each position, after a stamp has shown that the slot's last user is done.
unsafe impl<T> Buffer for Ring<T> {
    type Value = T;
    const BOUNDED: bool = true;

    #[inline(always)]
    fn claim_room(&self, limit: usize, if_busy: IfBusy) -> Result<Run<T>, Refusal> {
        self.claim(&self.tail, 0, limit, if_busy).map_err(|Obstacle { position, .. }| {
            if position & CLOSED != 0 { Refusal::Closed } else { Refusal::Full }
        })
    }

    #[inline(always)]
    fn claim_values(&self, limit: usize, if_busy: IfBusy) -> Result<Run<T>, Miss> {
        self.claim(&self.head, FILLED, limit, if_busy).map_err(|Obstacle { position, stamp }| {
            if stamp != self.lap_start(position) + ABANDONED {
                return Miss::Empty;
            }
            self.skip_abandoned();
            Miss::Skipped
        })
    }

    #[inline(always)]
    unsafe fn release(&self, run: &Run<T>) {
        let next_lap = self.lap_start(run.stamp) + self.shape.lap;
        // SAFETY: the slots are the caller's, and have been emptied.
        (0..run.len).for_each(|index| unsafe { run.set_stamp(index, next_lap) });
    }

    #[cold]
    fn skip_abandoned(&self) -> bool {
        // SAFETY: the slot is ours, and has no value.
        self.claim(&self.head, ABANDONED, 1, IfBusy::Wait)
            .map(|run| unsafe { self.release(&run) })
            .is_ok()
    }

    fn is_head_selected(&self) -> bool {
        let head = self.head.get();
        // SAFETY: the position is a cursor's, and the slots live as long as the ring.
        unsafe { self.slot(self.index(head)).as_ref() }.stamp() == self.lap_start(head) + SELECTED
    }

    fn values_claimed(&self) -> usize {
        let head = self.head.get();
        self.distance(head, self.tail.get())
    }

    fn room_unclaimed(&self) -> usize {
        // Pairs with `close`.
        let tail = self.tail.position.load(SeqCst);
        if tail & CLOSED != 0 {
            usize::MAX
        } else {
            self.distance(tail, self.head.get() + self.shape.lap)
        }
    }

    fn is_empty(&self, unfinished: Unfinished) -> bool {
        self.is_exhausted(&self.head, &self.tail, 0, FILLED, unfinished)
    }

    fn is_full(&self, unfinished: Unfinished) -> bool {
        self.is_exhausted(&self.tail, &self.head, self.shape.lap, 0, unfinished)
    }

    fn len(&self) -> usize {
        let (head, tail) = snapshot(&self.head, &self.tail);
        self.distance(head, tail)
    }

    fn head(&self) -> &Cursor {
        &self.head
    }

    fn tail(&self) -> &Cursor {
        &self.tail
    }

    fn capacity(&self) -> Option<usize> {
        Some(self.size())
    }

    fn close(&self) {
        // Pairs with `room_unclaimed`.
        self.tail.position.fetch_or(CLOSED, SeqCst);
    }
}
