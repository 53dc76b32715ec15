//! One end of a buffer: the position of its next slot.
//!
//! # When an operation takes effect
//!
//! A send or a receive claims its slot, copies the value, and then *finishes* by stamping the slot.
//! It takes effect at the first of these moments: when it finishes, when a later one at the same end
//! finishes, when the channel is closed, or when some call gives an answer that counts it. Such a call records that in
//! `counted`. Until then the other side may ignore the operation, and so need not wait for a thread
//! that was preempted in the middle of its copy.

use core::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::wait::WordLock;

/// A position never wraps around, so a stalled thread cannot claim a stale slot.
pub type Position = u64;

/// What one slot adds to a position. The bits below are flags.
pub const STEP: Position = 8;
/// In the tail: only a sender with a permit gets a slot.
pub const CLOSED: Position = 1;
/// In the tail: there may be permits, so senders take the tail's lock.
pub const GUARDED: Position = 2;
/// In the tail of a list of blocks: a sender is adding a block.
pub const LINKING: Position = 4;
pub const FLAGS: Position = STEP - 1;

#[derive(Default)]
pub struct Cursor {
    pub position: Atomic<Position>,
    /// Every operation before this position has taken effect.
    counted: Atomic<Position>,
    /// How many operations there had been when a caller at this end last had to wait.
    at_last_wait: Atomic<u32>,
}

/// The senders' end.
pub struct Tail {
    pub cursor: Cursor,
    /// How many permits there are. It only changes under the lock.
    pub permits: Atomic<usize>,
    lock: WordLock,
}

/// The tail's lock, held.
pub struct TailGuard<'a>(&'a WordLock);

impl Drop for TailGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: a guard is only made by taking the lock.
        unsafe { self.0.unlock() }
    }
}

impl Tail {
    #[inline]
    pub fn new() -> Self {
        Self { cursor: Cursor::default(), permits: Atomic::new(0), lock: WordLock::new() }
    }

    /// A sender with permits takes this twice for each value. The row "reserve and send" needs its rivals to
    /// leave it the cache line for a while.
    #[inline]
    pub fn lock(&self) -> TailGuard<'_> {
        self.lock.lock_with(Backoff::crowded());
        TailGuard(&self.lock)
    }

    #[inline]
    pub fn try_lock(&self) -> Option<TailGuard<'_>> {
        self.lock.try_lock().then(|| TailGuard(&self.lock))
    }

    /// Load the position first. A permit that is being used is then not counted twice.
    #[inline]
    pub fn permits(&self) -> usize {
        // Pairs with `Permits::forgo`.
        self.permits.load(SeqCst)
    }

    /// A number that changes when a sender uses up room.
    pub fn consumed(&self) -> u64 {
        self.cursor.count().wrapping_add(self.permits() as u64)
    }
}

impl Cursor {
    #[inline]
    pub fn get(&self) -> Position {
        // Pairs with the exchange that claims a slot.
        self.position.load(SeqCst) & !FLAGS
    }

    /// About how many operations there have been.
    #[inline]
    pub fn operations(&self) -> u64 {
        self.position.load(Relaxed) / STEP
    }

    /// About how many operations there have been since the last call of this.
    #[inline]
    pub fn operations_since_last_wait(&self) -> u64 {
        let (now, before) = (self.operations() as u32, self.at_last_wait.load(Relaxed));
        self.at_last_wait.store(now, Relaxed);
        now.wrapping_sub(before).into()
    }

    /// Like [`get`](Self::get), and every operation before the position takes effect.
    #[inline]
    pub fn count(&self) -> Position {
        let position = self.get();
        if !self.has_counted(position) {
            // Pairs with `has_counted`.
            self.counted.fetch_max(position, SeqCst);
        }
        position
    }

    /// Whether every operation before `position` has been counted.
    #[inline]
    pub fn has_counted(&self, position: Position) -> bool {
        // Pairs with `count`.
        self.counted.load(SeqCst) >= position
    }
}

/// The head and the tail at one moment, at which all operations before them had taken effect.
pub fn snapshot(head: &Cursor, tail: &Cursor) -> (Position, Position) {
    let mut first = head.count();
    loop {
        let end = tail.count();
        let again = head.count();
        if again == first || tail.get() == end {
            return (again, end);
        }
        first = again;
    }
}

/// Keeps a value's cache lines, and their neighbours, apart from what follows it. Unlike alignment,
/// that costs the allocator nothing. A gap of 48 bytes keeps only the lines themselves apart.
#[repr(C)]
pub struct Spaced<T, const GAP: usize = 112>(pub T, core::mem::MaybeUninit<[u8; GAP]>);

impl<T, const GAP: usize> Spaced<T, GAP> {
    #[inline]
    pub fn new(value: T) -> Self {
        Self(value, core::mem::MaybeUninit::uninit())
    }
}

impl<T, const GAP: usize> core::ops::Deref for Spaced<T, GAP> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}

#[cfg(all(test, loom))]
mod models {
    use super::*;
    use crate::sys::race;

    /// The flag stands for any `SeqCst` operation by which a caller could order the two calls.
    #[test]
    fn a_call_that_follows_a_count_knows_of_it() {
        type Shared = (Cursor, Atomic<bool>, core::sync::atomic::AtomicU32);
        let make = || {
            let shared = Shared::default();
            shared.0.position.store(STEP, Relaxed);
            shared
        };
        let count = |(cursor, flag, misses): &Shared| {
            cursor.count();
            misses.fetch_add(u32::from(!flag.load(SeqCst)), Relaxed);
        };
        let follow = |(cursor, flag, misses): &Shared| {
            flag.store(true, SeqCst);
            misses.fetch_add(u32::from(!cursor.has_counted(STEP)), Relaxed);
        };
        race(make, [count, follow], |(_, _, misses)| assert!(misses.load(Relaxed) < 2));
    }
}
