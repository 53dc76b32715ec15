//! The ring of values, and each receiver's place in it.
//!
//! A value's *position* is the number of sends before it, and `tail` is the next position. The ring has
//! the last `capacity` of them, each in the slot `position % capacity`. How a receiver keeps a sender
//! from replacing the value that it is cloning depends on the kind of slot: see `counted` and `cursors`.
//!
//! **Invariant.** The slots' values, `tail` and the count of receivers change only under the senders'
//! lock. So a value is for exactly the receivers that were counted when it was sent, and a receiver that
//! holds the lock can tell exactly how many it has missed.

use core::mem::needs_drop;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::Ordering::{Relaxed, Release, SeqCst};
use std::boxed::Box;
use std::vec::Vec;

use super::RecvError;
use super::counted::CountedSlot;
use super::cursors::{Cursors, PlainSlot, Reader};
use crate::atomic::Atomic;
use crate::channel::SendError;
use crate::channel::fanout::{Audience, Count, Ends, Feed};
use crate::drain::drain;
use crate::lock::Mutex;

/// In a shorter ring, cursors would take more memory than counts, and be scanned on most sends.
const SHORTEST_WITH_CURSORS: usize = if crate::sys::MODELLED { 1 } else { 8 };

enum Ring<T> {
    Counted(Box<[CountedSlot<T>]>),
    /// Only if `T` is `Sync` and has no destructor.
    Plain(Box<[PlainSlot<T>]>),
}

/// What the senders' lock guards.
struct Writer {
    /// The slot of `tail`.
    index: usize,
    /// Present for a plain ring.
    cursors: Option<Box<Cursors>>,
}

impl Writer {
    #[inline]
    fn cursors(&mut self) -> &mut Cursors {
        self.cursors.as_mut().expect("a plain ring has cursors")
    }
}

/// The fields that seldom change keep `ring`, which every receive reads, a cache line away from those
/// that every send writes.
#[repr(C)]
pub struct Shared<T> {
    ring: Ring<T>,
    pub ends: Ends,
    pub audience: Audience,
    tail: Atomic<u64>,
    writer: Mutex<Writer>,
}

// SAFETY: one thread at a time has the value in a counted slot, which is the same as sending it there.
// Threads share the value in a plain slot, and only `new` makes those, for a `T` that is `Sync`.
unsafe impl<T: Send> Sync for Shared<T> {}
impl<T> UnwindSafe for Shared<T> {}
impl<T> RefUnwindSafe for Shared<T> {}

/// One receiver's progress. It is only used with the channel that made it.
pub struct Place {
    next: u64,
    /// The slot of `next`.
    index: usize,
    /// A value that `tail` has had, and at least `next`. Up to there, receiving does not read `tail`.
    known_tail: u64,
    /// Present for a plain ring.
    reader: Option<Reader>,
}

impl Place {
    #[inline]
    pub fn next(&self) -> u64 {
        self.next
    }
}

#[track_caller]
fn allocate<S>(capacity: usize, new: impl FnMut() -> S) -> Box<[S]> {
    assert!(capacity > 0, "a broadcast channel's capacity must be at least 1");
    let mut slots = Vec::new();
    let has_room = isize::try_from(capacity).is_ok() && slots.try_reserve_exact(capacity).is_ok();
    assert!(has_room, "no memory for a broadcast channel of capacity {capacity}");
    slots.resize_with(capacity, new);
    slots.into_boxed_slice()
}

#[inline(always)]
fn after(index: usize, capacity: usize) -> usize {
    if index + 1 == capacity { 0 } else { index + 1 }
}

impl<T> Shared<T> {
    #[track_caller]
    pub fn new(capacity: usize) -> Self
    where
        T: Sync,
    {
        if needs_drop::<T>() || capacity < SHORTEST_WITH_CURSORS {
            return Self::counted(capacity);
        }
        Self::with(Ring::Plain(allocate(capacity, PlainSlot::new)), Some(Box::new(Cursors::new())))
    }

    #[track_caller]
    pub fn counted(capacity: usize) -> Self {
        Self::with(Ring::Counted(allocate(capacity, CountedSlot::new)), None)
    }

    fn with(ring: Ring<T>, cursors: Option<Box<Cursors>>) -> Self {
        let writer = Mutex::new(Writer { index: 0, cursors });
        Self { ring, ends: Ends::new(), audience: Audience::new(), tail: Atomic::new(0), writer }
    }

    #[inline]
    pub fn capacity(&self) -> usize {
        match &self.ring {
            Ring::Counted(slots) => slots.len(),
            Ring::Plain(slots) => slots.len(),
        }
    }

    fn index_of(&self, position: u64) -> usize {
        (position % self.capacity() as u64) as usize
    }

    /// The position of the oldest value that the ring has while its tail is `tail`.
    fn oldest(&self, tail: u64) -> u64 {
        tail.saturating_sub(self.capacity() as u64)
    }

    /// Returns how many receivers the value is for.
    #[inline]
    pub fn send(&self, value: T) -> Result<usize, SendError<T>> {
        let mut writer = self.writer.lock_briefly();
        let (receivers, tail) = (self.ends.receivers.get(), self.tail.load(Relaxed));
        if receivers == 0 {
            return Err(SendError(value));
        }
        let replaced = match &self.ring {
            Ring::Counted(slots) => slots[writer.index].fill(tail, receivers as u32, value),
            Ring::Plain(slots) => {
                if let Some(oldest) = tail.checked_sub(slots.len() as u64) {
                    writer.cursors().clear(oldest, tail);
                }
                // SAFETY: the lock is held, and the position of the slot's last value was just cleared.
                unsafe { slots[writer.index].fill(value) };
                None
            }
        };
        writer.index = after(writer.index, self.capacity());
        // Release pairs with `sent`. No fence is needed before the check for waiters: see `set_flag`.
        self.tail.store(tail + 1, Release);
        drop(writer);
        self.audience.wake();
        drop(replaced);
        Ok(receivers)
    }

    /// How many of the ring's values some receiver has yet to receive.
    pub fn len(&self) -> usize {
        let mut writer = self.writer.lock_briefly();
        let tail = self.tail.load(Relaxed);
        match &self.ring {
            // Receivers go in order, so the values that all have had come first.
            Ring::Counted(slots) => {
                let (newer, older) = slots.split_at(writer.index);
                let awaited = |part: &[CountedSlot<T>]| {
                    part.len() - part.partition_point(|slot| !slot.is_awaited())
                };
                awaited(older) + awaited(newer)
            }
            Ring::Plain(_) => {
                let slowest = writer.cursors().slowest(self.ends.receivers.get());
                slowest.map_or(0, |slowest| (tail - slowest.max(self.oldest(tail))) as usize)
            }
        }
    }

    pub fn subscribe(&self) -> Place {
        let mut reader = matches!(self.ring, Ring::Plain(_)).then(Reader::new);
        let mut writer = self.writer.lock_briefly();
        self.ends.receivers.add();
        let tail = self.tail.load(Relaxed);
        if let Some(reader) = &mut reader {
            reader.join(writer.cursors(), tail);
        }
        Place { next: tail, index: writer.index, known_tail: tail, reader }
    }

    /// Drops the values that only this receiver had yet to receive, even if some of the drops panic.
    pub fn unsubscribe(&self, place: &Place) {
        let mut writer = self.writer.lock_briefly();
        let (is_last, tail) = (self.ends.receivers.remove(), self.tail.load(Relaxed));
        if let Some(reader) = &place.reader {
            reader.leave(writer.cursors());
        }
        drop(writer);
        let _announce = is_last.then(|| self.ends.announce_on_drop());
        if let Ring::Counted(slots) = &self.ring {
            let mut unread = place.next.max(self.oldest(tail))..tail;
            drain(|| unread.find_map(|position| slots[self.index_of(position)].release(position)));
        }
    }

    /// Returns `None` if there is nothing to report yet.
    ///
    /// # Safety
    /// `place` must come from this channel, and must not have been unsubscribed.
    #[inline(always)]
    pub unsafe fn try_recv(&self, place: &mut Place) -> Option<Result<T, RecvError>>
    where
        T: Clone,
    {
        if place.next == place.known_tail {
            // Read first, so that the last sender's values are not missed.
            let is_disconnected = self.ends.senders.is_zero();
            place.known_tail = self.sent();
            if place.next == place.known_tail {
                return is_disconnected.then_some(Err(RecvError::Disconnected));
            }
        }
        // A receiver that was stopped but not lapped has got further than the sender thought. If it is
        // stopped again at the same position, it has been lapped. So this repeats at most once.
        loop {
            let (position, index) = (place.next, place.index);
            let mut advance =
                |capacity| (place.next, place.index) = (position + 1, after(index, capacity));
            let value = match (&self.ring, &mut place.reader) {
                (Ring::Counted(slots), _) => {
                    slots[index].receive(position, || advance(slots.len()))
                }
                (Ring::Plain(slots), Some(reader)) => {
                    if reader.has_kept_up() {
                        self.lighten(reader);
                    }
                    // SAFETY: the ring is plain, so `T` is `Sync`. The cursor has joined this channel, and
                    // moves with `next`. That is below a tail that was acquired.
                    unsafe { reader.receive(&slots[index], position, || advance(slots.len())) }
                }
                (Ring::Plain(_), None) => unreachable!("a plain ring's receivers have cursors"),
            };
            if let Some(value) = value {
                return Some(Ok(value));
            }
            if let missed @ 1.. = self.catch_up(place) {
                return Some(Err(RecvError::Lagged(missed)));
            }
        }
    }

    #[cold]
    fn lighten(&self, reader: &mut Reader) {
        reader.lighten(self.writer.lock_briefly().cursors());
    }

    /// Moves past the values that have been replaced, and returns how many those are.
    #[cold]
    fn catch_up(&self, place: &mut Place) -> u64 {
        let mut writer = self.writer.lock_briefly();
        place.known_tail = self.tail.load(Relaxed);
        let missed = self.oldest(place.known_tail).saturating_sub(place.next);
        place.next += missed;
        place.index = self.index_of(place.next);
        if let Some(reader) = &mut place.reader {
            reader.join(writer.cursors(), place.next);
        }
        missed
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
        // Acquires the store in `send`.
        self.tail.load(SeqCst)
    }

    /// Under the senders' lock, each send either is over or will find the flag.
    fn set_flag(&self, flag: &Atomic<bool>) {
        let _writer = self.writer.lock_briefly();
        // Release passes the earlier sends on to a waiter that finds the flag set, and this waiter on to
        // the sender that clears it.
        flag.store(true, Release);
    }
}
