//! The calling thread's seat.
//!
//! | state | meaning |
//! |---|---|
//! | `UNSEATED` | the thread has not asked for a seat |
//! | `CLAIMING` | it is inside `claim`, which has called back into us through an allocator |
//! | a position | it owns that entry of every table |
//! | `LEFT` | it is ending and has given its seat back, but other destructors may still run |
//!
//! No two live threads have the same seat, and all that one owner did happens before the next gets
//! it. Entries outlive their threads: the next owner carries on with what it finds.

use core::cell::Cell;
use core::ffi::c_void;
use core::ptr;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::indices::Indices;
pub use super::table::Position;
use crate::atomic::Atomic;
use crate::sys::atomic::compiler_fence;
use crate::sys::{exit_hook, global, per_thread};

const UNSEATED: Position = Position::nowhere(0);
const CLAIMING: Position = Position::nowhere(1);
const LEFT: Position = Position::nowhere(2);

struct Seats {
    indices: Indices,
    /// One more than the highest seat ever taken.
    peak: Atomic<usize>,
}

global! {
    fn seats() -> &Seats = Seats { indices: Indices::new(), peak: Atomic::new(0) };
}

per_thread! {
    /// Has no destructor, so reading it is one load, and works to the thread's very end.
    static SEAT: Cell<Position> = Cell::new(UNSEATED);
}
per_thread! {
    static MEMO: Cell<*const ()> = Cell::new(ptr::null());
}
per_thread! {
    static LEASE: Lease = Lease(Cell::new(None));
}

/// Gives the seat back when the thread ends.
struct Lease(Cell<Option<(usize, &'static Seats)>>);

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some((index, seats)) = self.0.take() {
            leave(index, seats);
        }
    }
}

/// Does the same where the platform has a hook. The argument is one more than the index.
extern "C" fn at_exit(argument: *mut c_void) {
    leave(argument.addr() - 1, seats());
}

fn leave(index: usize, seats: &Seats) {
    set_memo(ptr::null());
    set(LEFT);
    seats.indices.give_back(index);
}

fn set(state: Position) {
    // The fences pair with a signal handler's call of `current`.
    compiler_fence(SeqCst);
    let _ = SEAT.try_with(|seat| seat.set(state));
    compiler_fence(SeqCst);
}

fn take(seats: &Seats) -> Option<usize> {
    let index = seats.indices.take()?;
    seats.peak.fetch_max(index + 1, Relaxed);
    Some(index)
}

/// This thread's seat. If it has none, the position is in no table.
#[inline(always)]
pub fn current() -> Position {
    SEAT.try_with(Cell::get).unwrap_or(LEFT)
}

/// A pointer that the thread keeps for as long as its seat, and else null. It spares the hazard
/// pointers a look-up in their table, and nothing else may use it.
#[inline(always)]
pub fn memo() -> *const () {
    MEMO.try_with(Cell::get).unwrap_or(ptr::null())
}

/// Only for a thread that has a seat of its own.
pub fn set_memo(entry: *const ()) {
    let _ = MEMO.try_with(|memo| memo.set(entry));
}

/// Like [`current`], but first takes a seat if the thread can have one.
pub fn claim() -> Position {
    if current() == UNSEATED {
        set(CLAIMING);
        set(take(seats()).map_or(UNSEATED, lease));
    }
    current()
}

/// Arranges for the seat to be given back, which may allocate, and returns the thread's new state.
fn lease(index: usize) -> Position {
    let seats = seats();
    // Where thread-locals are emulated, `SEAT` can be made anew while the lease still lives.
    let by_destructor =
        |lease: &Lease| lease.0.get().is_none() && lease.0.replace(Some((index, seats))).is_none();
    if exit_hook::register(at_exit, ptr::without_provenance_mut(index + 1))
        || LEASE.try_with(by_destructor).unwrap_or(false)
    {
        return Position::of(index);
    }
    seats.indices.give_back(index);
    LEFT
}

/// A seat for one operation.
pub struct Sitting {
    pub position: Position,
    /// The seat's number, if it must be given back.
    borrowed: Option<usize>,
}

impl Sitting {
    /// This thread's seat, or a borrowed one if it can have none. `None` if memory has run out.
    pub fn own_or_borrowed() -> Option<Self> {
        match claim() {
            UNSEATED | CLAIMING | LEFT => Self::borrowed(),
            position => Some(Self { position, borrowed: None }),
        }
    }

    pub fn is_own(&self) -> bool {
        self.borrowed.is_none()
    }

    /// A seat that no thread has at the moment.
    pub fn borrowed() -> Option<Self> {
        take(seats()).map(|index| Self { position: Position::of(index), borrowed: Some(index) })
    }
}

impl Drop for Sitting {
    fn drop(&mut self) {
        if let Some(index) = self.borrowed {
            seats().indices.give_back(index);
        }
    }
}

/// How many different seats have been in use.
pub fn peak() -> usize {
    seats().peak.load(Relaxed)
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::vec::Vec;

    use super::{Sitting, current, peak};

    #[test]
    fn seats_come_back_from_ended_threads_and_from_borrowers() {
        let sit = || {
            let (own, borrowed) =
                (Sitting::own_or_borrowed().unwrap(), Sitting::borrowed().unwrap());
            assert!(own.is_own() && !borrowed.is_own());
            assert!(own.position == current() && borrowed.position != current());
        };
        (0..200).for_each(|_| std::thread::spawn(sit).join().unwrap());
        // Other tests' threads have seats too, but far fewer than this many at a time.
        assert!(peak() < 100);
        let held: Vec<_> = (0..100).map(|_| Sitting::borrowed()).collect();
        assert!(peak() >= held.len());
    }
}
