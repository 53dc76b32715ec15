//! Slots that receivers read without writing to them, for `Sync` values with no destructor.
//!
//! Each receiver shows in its *cursor* which position it reads next, and whether it is reading it now.
//! Senders keep a `floor` that no listed cursor is below, and look at the cursors only when they are
//! about to replace the value there. A receiver that is still at that value is *lapped*.
//!
//! | a cursor is | set by | meaning |
//! |---|---|---|
//! | reading | its receiver | it is cloning the value at its position, or is about to check whether it may |
//! | stopped | a sender | its receiver must take the senders' lock before it reads again |
//! | unlisted | that sender | it was lapped, and later sends ignore it |
//!
//! **Invariant.** A slot is written only if each receiver is past the slot's value, or is stopped and
//! not reading. A receiver marks its cursor as reading and then checks that it is not stopped. A sender
//! stops the cursor and then waits until it is not reading. A fence on each side keeps them from missing
//! each other.
//!
//! **Fences.** A receiver that has kept up for a while changes to the light half of an asymmetric pair.
//! The sender that laps it pays for the heavy half, once, and the receiver then returns to full fences.

use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::channel::fanout::{Member, Roster};
use crate::fence::{self, Pairing};
use crate::share::Arc;
use crate::sys::{self, Tracker};

/// The low bit of a cursor's state. The position is in the others.
const READING: u64 = 1;
/// How many values a receiver reads with full fences, which together cost about one heavy fence.
const FENCED_READS: u32 = if sys::MODELLED { 2 } else { 2048 };

pub struct PlainSlot<T> {
    value: UnsafeCell<MaybeUninit<T>>,
    tracker: Tracker,
}

impl<T> PlainSlot<T> {
    pub fn new() -> Self {
        Self { value: UnsafeCell::new(MaybeUninit::uninit()), tracker: Tracker::new() }
    }

    /// # Safety
    /// The caller must hold the senders' lock, and have [cleared](Cursors::clear) the position of the
    /// value that it replaces, if there is one.
    #[inline]
    pub unsafe fn fill(&self, value: T) {
        self.tracker.write();
        // SAFETY: by the caller's promise, no other sender and no receiver has access.
        unsafe { self.value.get().write(MaybeUninit::new(value)) }
    }
}

struct Cursor {
    /// Written only by the receiver.
    state: Atomic<u64>,
    /// This and the next are written only under the senders' lock.
    is_stopped: Atomic<bool>,
    is_fenced: Atomic<bool>,
    /// Makes the allocation as long as a cache line, so that no two states share one.
    _spacing: [u64; 3],
}

impl Cursor {
    fn state(&self) -> u64 {
        // Acquire pairs with the drop of `Finish`, so that the receiver's clones come before a write.
        self.state.load(Acquire)
    }

    fn position(&self) -> u64 {
        self.state() >> 1
    }
}

/// The senders' view of the receivers. It is kept under their lock.
pub struct Cursors {
    floor: u64,
    listed: Roster<Cursor>,
}

impl Cursors {
    pub fn new() -> Self {
        Self { floor: 0, listed: Roster::new() }
    }

    /// Makes sure that no receiver reads the value at `position` from now on. It is the oldest value.
    #[inline]
    pub fn clear(&mut self, position: u64, tail: u64) {
        if position >= self.floor {
            self.raise_floor(position, tail);
        }
    }

    #[inline(never)]
    fn raise_floor(&mut self, oldest: u64, tail: u64) {
        let mut lowest = self.lowest();
        if lowest.is_some_and(|lowest| lowest <= oldest) {
            self.lap(oldest);
            lowest = self.lowest();
        }
        self.floor = lowest.unwrap_or(tail);
    }

    fn lowest(&self) -> Option<u64> {
        self.listed.iter().map(Cursor::position).min()
    }

    /// Unlists the receivers that have yet to read the value at `oldest`.
    #[cold]
    fn lap(&mut self, oldest: u64) {
        let mut are_fenced = true;
        for cursor in self.listed.iter().filter(|cursor| cursor.position() <= oldest) {
            cursor.is_stopped.store(true, Relaxed);
            are_fenced &= cursor.is_fenced.load(Relaxed);
        }
        // Pairs with the fence in `Reader::receive`.
        if are_fenced {
            fence::fence(SeqCst)
        } else {
            fence::heavy()
        }
        for cursor in self.listed.iter().filter(|cursor| cursor.is_stopped.load(Relaxed)) {
            let mut backoff = Backoff::new();
            while cursor.state() == oldest << 1 | READING {
                backoff.wait();
            }
            if cursor.position() > oldest {
                cursor.is_stopped.store(false, Relaxed);
            }
        }
        self.listed.retain(|cursor| !cursor.is_stopped.load(Relaxed));
    }

    /// The lowest position of these `receivers`, which is 0 if one of them has been lapped.
    pub fn slowest(&self, receivers: usize) -> Option<u64> {
        if self.listed.len() < receivers { Some(0) } else { self.lowest() }
    }
}

/// A receiver's hold on its cursor.
pub struct Reader {
    cursor: Arc<Member<Cursor>>,
    /// How many more reads it makes before it asks for the light fence, or 0 if it has that.
    fenced_reads: u32,
}

impl Reader {
    /// It starts out stopped, until it [joins](Self::join).
    pub fn new() -> Self {
        let (is_stopped, is_fenced) = (Atomic::new(true), Atomic::new(true));
        let cursor = Cursor { state: Atomic::new(0), is_stopped, is_fenced, _spacing: [0; _] };
        Self { cursor: Member::new(cursor), fenced_reads: FENCED_READS }
    }

    /// Starts, or starts again, at a position whose value has not been replaced.
    pub fn join(&mut self, cursors: &mut Cursors, position: u64) {
        cursors.listed.add(&self.cursor);
        cursors.floor = cursors.floor.min(position);
        self.fenced_reads = FENCED_READS;
        self.cursor.state.store(position << 1, Relaxed);
        self.cursor.is_fenced.store(true, Relaxed);
        self.cursor.is_stopped.store(false, Relaxed);
    }

    pub fn leave(&self, cursors: &mut Cursors) {
        cursors.listed.remove(&self.cursor);
    }

    /// Counts a read, and returns whether it is time to [`lighten`](Self::lighten).
    #[inline]
    pub fn has_kept_up(&mut self) -> bool {
        match self.fenced_reads {
            0 => false,
            1 => {
                self.fenced_reads = FENCED_READS;
                // Until the pair is asymmetric, the light fence would save nothing.
                sys::MODELLED || Pairing::prepared().is_asymmetric()
            }
            _ => {
                self.fenced_reads -= 1;
                false
            }
        }
    }

    /// Changes to the light fence. The argument shows that no sender is looking at the cursor.
    pub fn lighten(&mut self, _: &mut Cursors) {
        self.cursor.is_fenced.store(false, Relaxed);
        self.fenced_reads = 0;
    }

    /// Clones the value at `position` unless the cursor has been stopped. If it has not, `advance` is
    /// called first.
    ///
    /// # Safety
    /// `T` must be `Sync`, and the cursor must be at `position`. `slot` must be that position's in the
    /// channel that the cursor joined, and the caller must have acquired the sending of its value.
    #[inline]
    pub unsafe fn receive<T: Clone>(
        &self,
        slot: &PlainSlot<T>,
        position: u64,
        advance: impl FnOnce(),
    ) -> Option<T> {
        /// Ends the read at this position, also if `clone` panics.
        struct Finish<'a>(&'a Cursor, u64);

        impl Drop for Finish<'_> {
            #[inline]
            fn drop(&mut self) {
                // Release pairs with `Cursor::state`.
                self.0.state.store(self.1 << 1, Release);
            }
        }

        // Release passes the earlier reads on, as this store replaces that of `Finish`.
        self.cursor.state.store(position << 1 | READING, Release);
        let mut finish = Finish(&self.cursor, position);
        // Pairs with the fence in `Cursors::lap`.
        if self.fenced_reads == 0 {
            fence::light()
        } else {
            fence::fence(SeqCst)
        }
        if self.cursor.is_stopped.load(Relaxed) {
            return None;
        }
        finish.1 += 1;
        advance();
        slot.tracker.read();
        // SAFETY: the value has been written. The cursor is reading and was not stopped, so no sender
        // replaces it before `finish` is dropped. Other receivers only share it, and it is `Sync`.
        Some(unsafe { (*slot.value.get()).assume_init_ref() }.clone())
    }
}
