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

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicU32, AtomicUsize};
use core::time::Duration;

use super::borrows::{Holding, Key};
use crate::atomic::Atomic;
use crate::backoff::{Backoff, Patience, spin_in_poll};
use crate::lock::{ReadToken, RwLock, RwLockWriteGuard};
use crate::sys::{self, Tracker};
use crate::wait::queue::WaitQueue;
use crate::wait::{Deadline, Reservation, Reservations, Until};

const WRITING: u32 = 1;
const DRAINING: u32 = 2;
const READER: u32 = 4;

/// How long a thread with no borrow gives way to a waiting writer. That writer may be waiting for a
/// borrow whose holder waits for this thread.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

/// How many pauses a writer makes at most for tasks that have reserved a turn.
const MOST_DEFERRALS: usize = 64;

/// How long a reader gives way to a writer that is waiting for the lock.
#[derive(Clone, Copy)]
pub enum Courtesy {
    None,
    /// For a thread's patience, and only if the writer is waiting for the bypass. Without that, several
    /// such readers could starve the writer.
    Brief,
    /// For `LONGEST_WAIT`, unless the thread holds a borrow, or may hold one.
    Full,
}

/// How a reader got in.
enum Entry {
    Lock(ReadToken),
    Bypass,
}

pub struct Gate {
    lock: RwLock<()>,
    bypass: Atomic<u32>,
    /// The writer that is draining.
    writer: WaitQueue,
    /// Made by tasks that writers keep overtaking.
    pub reservations: Reservations,
    /// The thread on which the latest of those was made. This and `writes` are advice, which loom is not shown.
    reserved_on: AtomicUsize,
    /// How many writers have had exclusive access, wrapping.
    writes: AtomicU32,
    tracker: Tracker,
}

impl Gate {
    pub fn new() -> Self {
        Self {
            lock: RwLock::new(()),
            bypass: Atomic::new(0),
            writer: WaitQueue::new(),
            reservations: Reservations::new(),
            reserved_on: AtomicUsize::new(0),
            writes: AtomicU32::new(0),
            tracker: Tracker::new(),
        }
    }

    /// Returns `None` if a writer keeps the reader out until the deadline.
    #[inline(always)]
    pub fn read(
        &self,
        courtesy: Courtesy,
        deadline: impl FnOnce() -> Deadline,
    ) -> Option<Reading<'_>> {
        let entry = match self.lock.raw().try_read() {
            Some(token) => Entry::Lock(token),
            None => self.read_past_writer(courtesy, deadline())?,
        };
        Key::of(self).begin_borrow();
        self.tracker.read();
        Some(Reading { gate: self, entry })
    }

    #[cold]
    fn read_past_writer(&self, courtesy: Courtesy, deadline: Deadline) -> Option<Entry> {
        let read_by = |deadline| self.lock.raw().read_by(deadline).map(Entry::Lock);
        let pause = match (courtesy, Key::of(self).holding()) {
            (Courtesy::None, _) | (_, Holding::Yes) => None,
            (Courtesy::Full, Holding::No) => Some(LONGEST_WAIT),
            _ => (self.bypass.load(Relaxed) & DRAINING != 0).then_some(Patience::LIMIT),
        };
        let pause = pause.filter(|_| sys::process::HAS_CLOCK);
        let attempt = || match pause {
            Some(_) => self.lock.raw().try_read().map(Entry::Lock),
            None => self.enter_bypass(),
        };
        if deadline == Deadline::PASSED {
            return attempt().or_else(|| spin_in_poll(Backoff::new(), attempt));
        } else if let Some(pause) = pause {
            let entry = read_by(deadline.or_after(pause));
            if entry.is_some() || deadline.has_passed() {
                return entry;
            }
        }
        // If the bypass is closed a writer is in, so this thread has no borrow of this channel and can wait.
        self.enter_bypass().or_else(|| read_by(deadline))
    }

    fn enter_bypass(&self) -> Option<Entry> {
        let add = |state: u32| {
            (state & WRITING == 0).then(|| state.checked_add(READER).expect("too many borrows"))
        };
        // Acquire pairs with the drop of `Writing`.
        self.bypass.try_update(Acquire, Relaxed, add).ok().map(|_| Entry::Bypass)
    }

    #[cold]
    fn leave_bypass(&self) {
        // Release pairs with `try_close`.
        if self.bypass.fetch_sub(READER, Release) == READER | DRAINING {
            let wakeup = self.writer.lock().serve_first();
            drop(wakeup);
        }
    }

    #[inline]
    pub fn write(&self) -> Writing<'_> {
        let guard = self.lock.write();
        if self.reservations.kept() > 0 {
            self.give_way();
        }
        if !self.try_close(0) {
            self.drain();
        }
        Writing::new(self, guard)
    }

    /// Leaves the bypass open for tasks that have reserved a turn. The caller has the `RwLock`, which writers
    /// may hand to each other without its ever being free.
    #[cold]
    fn give_way(&self) {
        // A task that was last polled here is likely to need this very thread.
        if self.reserved_on.load(Relaxed) == sys::thread_id::current().get() {
            return;
        }
        let mut pauses = Backoff::new();
        for _ in (0..MOST_DEFERRALS).take_while(|_| self.reservations.kept() > 0) {
            self.reservations.defer();
            pauses.nap(None);
        }
    }

    #[inline]
    pub fn writes(&self) -> u32 {
        self.writes.load(Relaxed)
    }

    /// Makes or renews the reservation of a task that this thread is polling.
    pub fn reserve(&self, reservation: &mut Reservation) {
        self.reserved_on.store(sys::thread_id::current().get(), Relaxed);
        self.reservations.make(reservation);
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
        // `leave_bypass` takes the queue's lock whether or not it sees a waiter, which orders this.
        self.bypass.load(Relaxed) < READER
    }
}

/// Shared access. It stays on its thread.
pub struct Reading<'a> {
    gate: &'a Gate,
    entry: Entry,
}

impl Drop for Reading<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.gate.tracker.read();
        Key::of(self.gate).end_borrow();
        match core::mem::replace(&mut self.entry, Entry::Bypass) {
            // SAFETY: the token is this lock's.
            Entry::Lock(token) => unsafe { self.gate.lock.raw().unlock_read(token) },
            Entry::Bypass => self.gate.leave_bypass(),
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
        gate.writes.store(gate.writes().wrapping_add(1), Relaxed);
        Self { gate, _guard: guard }
    }
}

impl Drop for Writing<'_> {
    #[inline]
    fn drop(&mut self) {
        self.gate.tracker.write();
        // Release pairs with `enter_bypass`. Nobody else writes the word while `WRITING` is set.
        self.gate.bypass.store(0, Release);
    }
}
