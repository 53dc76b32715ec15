//! One end of a buffer: the position of its next slot.
//!
//! # When an operation takes effect
//!
//! A send or a receive claims its slot, copies the value, and then *finishes* by stamping the slot.
//! It takes effect at the first of three moments: when it finishes, when a later one at the same end
//! finishes, or when some call gives an answer that counts it. Such a call records that in
//! `counted`. Until then the other side may ignore the operation, and so need not wait for a thread
//! that was preempted in the middle of its copy.

use core::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::atomic::Atomic;

/// A position never wraps around, so a stalled thread cannot claim a stale slot.
pub type Position = u64;

/// What one slot adds to a position. The bits below are flags.
pub const STEP: Position = 4;
/// In the tail: the receivers are gone.
pub const CLOSED: Position = 1;

#[inline(always)]
pub fn without_flags(position: Position) -> Position {
    position & !(STEP - 1)
}

#[derive(Default)]
pub struct Cursor {
    pub position: Atomic<Position>,
    /// Every operation before this position has taken effect.
    counted: Atomic<Position>,
}

impl Cursor {
    #[inline]
    pub fn get(&self) -> Position {
        // Pairs with the exchange that claims a slot.
        without_flags(self.position.load(SeqCst))
    }

    /// About how many operations there have been.
    pub fn operations(&self) -> u64 {
        self.position.load(Relaxed) / STEP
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
/// that costs the allocator nothing.
#[repr(C)]
pub struct Spaced<T>(pub T, core::mem::MaybeUninit<[u8; 112]>);

impl<T> Spaced<T> {
    #[inline]
    pub fn new(value: T) -> Self {
        Self(value, core::mem::MaybeUninit::uninit())
    }
}

impl<T> core::ops::Deref for Spaced<T> {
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
