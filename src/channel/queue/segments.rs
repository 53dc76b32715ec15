//! The buffer of an unbounded channel: a list of segments, each used once.
//!
//! `tail` and `head` are each a segment's address with an index in its low bits, so one exchange
//! claims a place, and claiming a segment's last place also moves on to the next segment. The lowest
//! bit of `tail` is `CLOSED`.
//!
//! A sender touches a segment only while it has an unfilled place there, which keeps the segment
//! alive. The sender of the last place links the next segment before it fills that place. A
//! receiver looks at a place before claiming it, so that it never waits, and for that it protects
//! the segment with a hazard pointer. The receiver of the last place retires the segment.

use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::boxed::Box;

use super::buffered::{Buffer, OnLoss};
use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::channel::TrySendError;
use crate::reclaim::{Fencing, Hazard, Lifetime, Linked, Retired, by_address};
use crate::sys::{self, Padded, Tracker};
use crate::wait::Prospect;

const PLACES: usize = if sys::MODELLED { 2 } else { 128 };
const CLOSED: usize = 1;
const STEP: usize = 2;

struct Place<T> {
    filled: Atomic<bool>,
    value: UnsafeCell<MaybeUninit<T>>,
    tracker: Tracker,
}

#[repr(C, align(256))]
struct Segment<T> {
    places: [Place<T>; PLACES],
    next: Atomic<*mut Segment<T>>,
    /// How many segments came before, for `len`. It wraps.
    number: usize,
    lifetime: Lifetime,
}

const _: () = assert!(align_of::<Segment<()>>() >= PLACES * STEP);

impl<T> Segment<T> {
    /// Built in place, as a segment of large values would not fit on the stack.
    fn new() -> Box<Self> {
        let mut segment = Box::<Self>::new_uninit();
        let this = segment.as_mut_ptr();
        // SAFETY: every field is written, except the values, which may be uninitialised.
        unsafe {
            for index in 0..PLACES {
                (&raw mut (*this).places[index].filled).write(Atomic::new(false));
                (&raw mut (*this).places[index].tracker).write(Tracker::new());
            }
            (&raw mut (*this).next).write(Atomic::new(ptr::null_mut()));
            (&raw mut (*this).number).write(0);
            (&raw mut (*this).lifetime).write(Lifetime::new());
            segment.assume_init()
        }
    }

    fn into_exposed(self: Box<Self>) -> *mut Self {
        let segment = Box::into_raw(self);
        segment.expose_provenance();
        segment
    }
}

impl<T> Linked for Segment<T> {
    fn link(&self) -> &Atomic<*mut Self> {
        &self.next
    }
}

/// The value of `head` or `tail`.
type Cursor<T> = *mut Segment<T>;

#[inline]
fn segment_of<T>(cursor: Cursor<T>) -> *mut Segment<T> {
    // A sender advances `tail` with no hazard, so only a cursor's address can be trusted.
    by_address(cursor.map_addr(|address| address & !(PLACES * STEP - 1)))
}

#[inline]
fn index_of<T>(cursor: Cursor<T>) -> usize {
    cursor.addr() / STEP % PLACES
}

/// It drops no values: the last receiver has emptied it.
pub struct Segments<T> {
    head: Padded<Atomic<Cursor<T>>>,
    tail: Padded<Atomic<Cursor<T>>>,
    retired: Padded<Retired<Segment<T>>>,
}

/// Loads `end`, and returns its segment, which stays alive while `hazard` is borrowed.
#[inline]
fn protect<'a, T>(end: &Atomic<Cursor<T>>, hazard: &'a mut Hazard) -> (Cursor<T>, &'a Segment<T>) {
    // SAFETY: a cursor always points into a segment. That is retired only after both cursors have
    // left it, and is not freed while announced.
    unsafe {
        let node_of = |cursor: NonNull<_>| NonNull::new_unchecked(segment_of(cursor.as_ptr()));
        let cursor = hazard.protect(end, Fencing::Symmetric, node_of).unwrap_unchecked().as_ptr();
        let segment = &*segment_of(cursor);
        segment.lifetime.visit();
        (cursor, segment)
    }
}

impl<T> Segments<T> {
    pub fn new() -> Self {
        let first = Segment::new().into_exposed();
        Self {
            head: Padded(Atomic::new(first)),
            tail: Padded(Atomic::new(first)),
            retired: Padded(Retired::new()),
        }
    }

    /// Claims a place, and returns its cursor, unless the buffer is closed.
    #[inline]
    fn claim(&self, on_loss: OnLoss) -> Option<Cursor<T>> {
        let (mut backoff, mut spare) = (Backoff::contended(), None);
        loop {
            let tail = self.tail.load(Relaxed);
            if tail.addr() & CLOSED != 0 {
                return None;
            }
            let claimed = if index_of(tail) + 1 < PLACES {
                // Pairs with `value_prospect`, and acquires a segment that another sender made.
                self.tail
                    .compare_exchange_weak(tail, tail.wrapping_byte_add(STEP), SeqCst, Relaxed)
                    .ok()
            } else {
                self.claim_last(&mut spare)
            };
            match (claimed, on_loss) {
                (Some(cursor), _) => return Some(cursor),
                // Only after one loss in 64: a sender that always yields can be starved.
                (None, OnLoss::MayYield) if index_of(tail) % 64 == 32 => sys::yield_now(),
                (None, _) => backoff.spin(),
            }
        }
    }

    /// Tries once to claim a segment's last place, and links the next segment if it does.
    #[inline(never)]
    fn claim_last(&self, spare: &mut Option<Box<Segment<T>>>) -> Option<Cursor<T>> {
        let next = spare.get_or_insert_with(Segment::new);
        let mut hazard = Hazard::brief();
        let (tail, segment) = protect(&self.tail, &mut hazard);
        if tail.addr() & CLOSED != 0 || index_of(tail) + 1 < PLACES {
            return None;
        }
        next.number = segment.number.wrapping_add(1);
        let next = spare.take()?.into_exposed();
        // Pairs with `value_prospect`, and releases the new segment to the other senders.
        if self.tail.compare_exchange(tail, next, SeqCst, Relaxed).is_err() {
            // SAFETY: it was never shared.
            *spare = Some(unsafe { Box::from_raw(next) });
            return None;
        }
        // The receiver reads this after it has acquired the place.
        segment.next.store(next, Relaxed);
        Some(tail)
    }
}

impl<T> Buffer for Segments<T> {
    type Value = T;
    const BOUNDED: bool = false;

    #[inline]
    fn push(&self, value: T, on_loss: OnLoss) -> Result<(), TrySendError<T>> {
        let Some(cursor) = self.claim(on_loss) else {
            return Err(TrySendError::Disconnected(value));
        };
        // SAFETY: the place is ours, and keeps its segment alive until it is marked as filled. Only
        // the atomic is borrowed for that.
        unsafe {
            (*segment_of(cursor)).lifetime.visit();
            let place = &raw const (*segment_of(cursor)).places[index_of(cursor)];
            (*place).tracker.write();
            (*place).value.get().cast::<T>().write(value);
            // Release pairs with the load in `pop`.
            (*place).filled.store(true, Release);
        }
        Ok(())
    }

    #[inline]
    fn pop(&self) -> Option<T> {
        let (mut hazard, mut backoff) = (Hazard::brief(), Backoff::contended());
        loop {
            let (head, segment) = protect(&self.head, &mut hazard);
            let place = &segment.places[index_of(head)];
            // Acquire pairs with the store in `push`.
            if !place.filled.load(Acquire) {
                return None;
            }
            let last = index_of(head) + 1 == PLACES;
            let next = if last { segment.next.load(Relaxed) } else { head.wrapping_byte_add(STEP) };
            // Pairs with `value_prospect`, and passes the next segment on to the other receivers. No
            // model sees that: loom's `SeqCst` fences, in `protect`, order more than the language's do.
            if self.head.compare_exchange_weak(head, next, SeqCst, Relaxed).is_err() {
                backoff.spin();
                continue;
            }
            place.tracker.write();
            // SAFETY: the claim makes the filled place ours, and the hazard keeps it alive.
            let value = unsafe { place.value.get().cast::<T>().read() };
            if last {
                drop(hazard);
                // SAFETY: both cursors have left the segment, and every sender is done with it.
                unsafe { self.retired.retire(NonNull::new_unchecked(segment_of(head))) };
            }
            return Some(value);
        }
    }

    fn value_prospect(&self) -> Prospect {
        let mut hazard = Hazard::brief();
        let (head, segment) = protect(&self.head, &mut hazard);
        if self.tail.load(SeqCst).addr() & !CLOSED == head.addr() {
            Prospect::Later
        } else if segment.places[index_of(head)].filled.load(Relaxed) {
            Prospect::Ready
        } else {
            Prospect::Soon
        }
    }

    fn room_prospect(&self) -> Prospect {
        Prospect::Ready
    }

    fn close(&self) {
        // No sender ever waits for room here, so none has to be told.
        self.tail.fetch_or(CLOSED, Relaxed);
    }

    fn len(&self) -> usize {
        let mut hazard = Hazard::brief();
        let [popped, claimed] = [&self.head, &self.tail].map(|end| {
            let (cursor, segment) = protect(end, &mut hazard);
            segment.number.wrapping_mul(PLACES) + index_of(cursor)
        });
        claimed.wrapping_sub(popped)
    }
}

impl<T> Drop for Segments<T> {
    fn drop(&mut self) {
        // SAFETY: the buffer is empty, so this is the one segment that has not been retired.
        drop(unsafe { Box::from_raw(segment_of(self.head.load(Relaxed))) });
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_receiver_does_not_wait_for_a_sender_that_stalls_after_its_claim() {
        let buffer = Segments::new();
        assert!(buffer.claim(OnLoss::Spin).is_some() && buffer.push(1, OnLoss::Spin).is_ok());
        assert!(buffer.pop().is_none() && buffer.value_prospect() == Prospect::Soon);
    }
}
