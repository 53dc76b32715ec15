//! The buffer of a bounded channel: a ring of stamped places, after Dmitry Vyukov's queue.
//!
//! A *position* names a place and a lap: `lap * self.lap + index * STEP`. `tail` is the next position
//! to fill and `head` the next to empty. The low bit of `tail` is `CLOSED`.
//!
//! | a place's stamp | meaning |
//! |---|---|
//! | `position` | empty, for whoever claims `position` from `tail` |
//! | `position + FILLED` | full, for whoever claims `position` from `head` |
//!
//! A thread claims a position only after it has seen the right stamp, so it never waits.

use core::cell::UnsafeCell;
use core::cmp::Ordering;
use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::boxed::Box;

use super::buffered::{Buffer, OnLoss};
use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::channel::TrySendError;
use crate::sys::{Padded, Tracker};
use crate::wait::Prospect;

/// Wide on every target: one that came round again would let a stalled thread claim a stale place.
type Position = u64;

const CLOSED: Position = 1;
const FILLED: Position = 1;
const STEP: Position = 2;

struct Place<T> {
    stamp: Atomic<Position>,
    value: UnsafeCell<MaybeUninit<T>>,
    tracker: Tracker,
}

impl<T> Place<T> {
    /// Whether the place is behind `stamp`, at it, or has moved on.
    #[inline]
    fn compare(&self, stamp: Position) -> Ordering {
        // Acquire pairs with the stores of the stamp.
        self.stamp.load(Acquire).wrapping_sub(stamp).cast_signed().cmp(&0)
    }
}

/// It drops no values: the last receiver has emptied it.
pub struct Ring<T> {
    head: Padded<Atomic<Position>>,
    tail: Padded<Atomic<Position>>,
    places: Box<[Place<T>]>,
    /// The distance between a place's positions: a power of two.
    lap: Position,
}

impl<T> Ring<T> {
    pub fn new(capacity: usize) -> Self {
        let places = (0..capacity).map(|index| Place {
            stamp: Atomic::new(index as Position * STEP),
            value: UnsafeCell::new(MaybeUninit::uninit()),
            tracker: Tracker::new(),
        });
        Self {
            head: Padded::default(),
            tail: Padded::default(),
            places: places.collect(),
            lap: capacity.next_power_of_two() as Position * STEP,
        }
    }

    pub fn capacity(&self) -> usize {
        self.places.len()
    }

    #[inline]
    fn index(&self, position: Position) -> usize {
        ((position & (self.lap - 1)) / STEP) as usize
    }

    #[inline]
    fn place(&self, position: Position) -> &Place<T> {
        &self.places[self.index(position)]
    }

    #[inline]
    fn after(&self, position: Position) -> Position {
        if self.index(position) + 1 < self.places.len() {
            position + STEP
        } else {
            (position | (self.lap - 1)).wrapping_add(1)
        }
    }

    /// Claims the position in `end` once its stamp is `position + offset`. Fails with the position
    /// if the place is not ready, or `end` is closed.
    #[inline]
    fn claim(
        &self,
        end: &Atomic<Position>,
        offset: Position,
    ) -> Result<(Position, &Place<T>), Position> {
        let mut backoff = Backoff::contended();
        loop {
            let position = end.load(Relaxed);
            let place = self.place(position);
            match place.compare(position + offset) {
                _ if position & CLOSED != 0 => return Err(position),
                Ordering::Less => return Err(position),
                // Pairs with the other side's prospect.
                Ordering::Equal
                    if end
                        .compare_exchange_weak(position, self.after(position), SeqCst, Relaxed)
                        .is_ok() =>
                {
                    place.tracker.write();
                    return Ok((position, place));
                }
                _ => backoff.retry(),
            }
        }
    }

    fn prospect(&self, position: Position, offset: Position) -> Prospect {
        if self.place(position).compare(position + offset).is_lt() {
            Prospect::Soon
        } else {
            Prospect::Ready
        }
    }
}

impl<T> Buffer for Ring<T> {
    type Value = T;
    const BOUNDED: bool = true;

    #[inline]
    fn push(&self, value: T, _: OnLoss) -> Result<(), TrySendError<T>> {
        match self.claim(&self.tail, 0) {
            Ok((position, place)) => {
                // SAFETY: the claim makes the empty place ours.
                unsafe { place.value.get().cast::<T>().write(value) };
                // Release pairs with `Place::compare`.
                place.stamp.store(position + FILLED, Release);
                Ok(())
            }
            Err(tail) if tail & CLOSED != 0 => Err(TrySendError::Disconnected(value)),
            Err(_) => Err(TrySendError::Full(value)),
        }
    }

    #[inline]
    fn pop(&self) -> Option<T> {
        let (position, place) = self.claim(&self.head, FILLED).ok()?;
        // SAFETY: the claim makes the full place ours.
        let value = unsafe { place.value.get().cast::<T>().read() };
        // Release pairs with `Place::compare`.
        place.stamp.store(position.wrapping_add(self.lap), Release);
        Some(value)
    }

    fn value_prospect(&self) -> Prospect {
        // A stale head only makes the waiter look again.
        let head = self.head.load(Relaxed);
        if self.tail.load(SeqCst) & !CLOSED == head {
            Prospect::Later
        } else {
            self.prospect(head, FILLED)
        }
    }

    fn room_prospect(&self) -> Prospect {
        let tail = self.tail.load(SeqCst);
        if tail & CLOSED != 0 {
            Prospect::Ready
        } else if self.head.load(SeqCst).wrapping_add(self.lap) == tail {
            Prospect::Later
        } else {
            self.prospect(tail, 0)
        }
    }

    fn close(&self) {
        self.tail.fetch_or(CLOSED, SeqCst);
    }

    fn len(&self) -> usize {
        // Acquire pairs with a receiver's claim, so that the tail is not seen behind the head.
        let (head, tail) = (self.head.load(Acquire), self.tail.load(Relaxed) & !CLOSED);
        let laps = (tail & !(self.lap - 1)).wrapping_sub(head & !(self.lap - 1)) / self.lap;
        let span = laps.min(2) as usize * self.capacity() + self.index(tail);
        span.saturating_sub(self.index(head)).min(self.capacity())
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use core::time::Duration;

    use super::*;
    use crate::channel::queue::Buffered;
    use crate::channel::{RecvTimeoutError, TryRecvError};
    use crate::wait::Deadline;

    #[test]
    fn a_receiver_does_not_wait_for_a_sender_that_stalls_after_its_claim() {
        let channel = Buffered::new(Ring::new(2));
        assert!(channel.buffer.claim(&channel.buffer.tail, 0).is_ok());
        assert_eq!(channel.try_send(1), Ok(()));
        assert_eq!(channel.try_recv(), Err(TryRecvError::Empty));
        assert!(channel.buffer.value_prospect() == Prospect::Soon);
        let soon = || Deadline::after(Duration::from_millis(5));
        assert_eq!(channel.recv(soon), Err(RecvTimeoutError::Timeout));
    }

    /// A wrong prospect loses no value, but makes a blocked call spin.
    #[test]
    fn a_waiter_is_told_to_sleep_only_until_the_other_side_acts() {
        use Prospect::{Later, Ready, Soon};
        let channel = Buffered::new(Ring::new(1));
        let ring = &channel.buffer;
        let prospects = || (ring.room_prospect(), ring.value_prospect());
        assert!(prospects() == (Ready, Later));
        assert!(channel.try_send(1).is_ok() && prospects() == (Later, Ready));
        assert!(ring.claim(&ring.head, FILLED).is_ok() && prospects() == (Soon, Later));
        ring.close();
        assert!(prospects() == (Ready, Later));
    }
}
