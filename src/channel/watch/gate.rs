//! The lock around a watched value, which a thread can take for reading more than once.
//!
//! An `RwLock` keeps new readers out while a writer waits, so a second read on one thread could
//! deadlock. A reader that must not wait therefore counts itself in a second word, the *bypass*.
//!
//! | the bypass has | meaning |
//! |---|---|
//! | a count | this many readers are in without the `RwLock` |
//! | `DRAINING` | a writer has the `RwLock`, and waits for the count to reach zero |
//! | `WRITING` | that writer has exclusive access |
//!
//! **Invariant.** A reader holds the `RwLock` or is counted. `WRITING` is set only by the holder of the
//! write lock, while the count is zero, and no reader is counted while it is set.
//!
//! Whether a thread holds a borrow already decides only how long it waits before it uses the bypass.
//! So a wrong answer, after a leak or from another copy of the crate, costs time and nothing else.

use core::cell::Cell;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::time::Duration;

use crate::atomic::Atomic;
use crate::backoff::Patience;
use crate::lock::{RwLock, RwLockReadGuard, RwLockWriteGuard};
use crate::sys::{self, Tracker, per_thread};
use crate::wait::queue::WaitQueue;
use crate::wait::{Deadline, Until};

const WRITING: u32 = 1;
const DRAINING: u32 = 2;
const READER: u32 = 4;

/// How long a thread with no borrow gives way to a waiting writer. That writer may be waiting for a
/// borrow whose holder waits for this thread.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

per_thread! {
    /// How many borrows this thread holds, of all channels.
    static BORROWS: Cell<usize> = Cell::new(0);
}

#[inline(always)]
fn count_borrows(change: isize) {
    _ = BORROWS.try_with(|count| count.set(count.get().wrapping_add_signed(change)));
}

pub struct Gate {
    lock: RwLock<()>,
    bypass: Atomic<u32>,
    /// The writer that is draining.
    writer: WaitQueue,
    tracker: Tracker,
}

impl Gate {
    pub fn new() -> Self {
        Self {
            lock: RwLock::new(()),
            bypass: Atomic::new(0),
            writer: WaitQueue::new(),
            tracker: Tracker::new(),
        }
    }

    #[inline]
    pub fn read(&self) -> Reading<'_> {
        let guard = self.lock.try_read().or_else(|| self.read_past_writer());
        count_borrows(1);
        self.tracker.read();
        Reading { gate: self, guard }
    }

    /// Returns `None` if the reader has been counted in the bypass.
    #[cold]
    fn read_past_writer(&self) -> Option<RwLockReadGuard<'_, ()>> {
        let patience = if matches!(BORROWS.try_with(Cell::get), Ok(0)) {
            Some(LONGEST_WAIT)
        } else {
            // The thread's borrow is then most likely of another channel. Without this pause, several
            // such threads could starve the writer.
            (self.bypass.load(Relaxed) & DRAINING != 0).then_some(Patience::LIMIT)
        };
        let patience = patience.filter(|_| sys::process::HAS_CLOCK);
        patience.and_then(|patience| self.lock.try_read_for(patience)).or_else(|| {
            let add = |state: u32| {
                (state & WRITING == 0).then(|| state.checked_add(READER).expect("too many borrows"))
            };
            // Acquire pairs with the drop of `Writing`. If a writer is in, this thread has no borrow
            // of this channel, and can wait.
            self.bypass.try_update(Acquire, Relaxed, add).is_err().then(|| self.lock.read())
        })
    }

    #[cold]
    fn leave_bypass(&self) {
        // Pairs with `try_close`, and with `holds`.
        if self.bypass.fetch_sub(READER, SeqCst) == READER | DRAINING {
            let wakeup = self.writer.lock().serve_first();
            drop(wakeup);
        }
    }

    #[inline]
    pub fn write(&self) -> Writing<'_> {
        let guard = self.lock.write();
        if !self.try_close(0) {
            self.drain();
        }
        Writing::new(self, guard)
    }

    pub fn try_write(&self) -> Option<Writing<'_>> {
        let guard = self.lock.try_write()?;
        self.try_close(0).then(|| Writing::new(self, guard))
    }

    #[inline]
    fn try_close(&self, from: u32) -> bool {
        // Acquire pairs with `leave_bypass`.
        self.bypass.compare_exchange(from, WRITING, Acquire, Relaxed).is_ok()
    }

    #[cold]
    fn drain(&self) {
        self.bypass.fetch_or(DRAINING, Relaxed);
        while !self.try_close(DRAINING) {
            self.wait_by(|| Deadline::NEVER);
        }
    }
}

/// The bypass has no reader.
impl Until for &Gate {
    fn waiters(&self) -> &WaitQueue {
        &self.writer
    }

    fn holds(&self) -> bool {
        // Pairs with `leave_bypass`.
        self.bypass.load(SeqCst) < READER
    }
}

/// Shared access. It stays on its thread.
pub struct Reading<'a> {
    gate: &'a Gate,
    /// `None` for a reader in the bypass.
    guard: Option<RwLockReadGuard<'a, ()>>,
}

impl Drop for Reading<'_> {
    #[inline]
    fn drop(&mut self) {
        self.gate.tracker.read();
        count_borrows(-1);
        if self.guard.is_none() {
            self.gate.leave_bypass();
        }
    }
}

/// Exclusive access.
pub struct Writing<'a> {
    gate: &'a Gate,
    _guard: RwLockWriteGuard<'a, ()>,
}

impl<'a> Writing<'a> {
    #[inline]
    fn new(gate: &'a Gate, guard: RwLockWriteGuard<'a, ()>) -> Self {
        gate.tracker.write();
        Self { gate, _guard: guard }
    }
}

impl Drop for Writing<'_> {
    #[inline]
    fn drop(&mut self) {
        self.gate.tracker.write();
        // Release pairs with `read_past_writer`. Nobody else writes the word while `WRITING` is set.
        self.gate.bypass.store(0, Release);
    }
}
