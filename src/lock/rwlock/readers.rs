//! The table in which readers of a biased lock show themselves.
//!
//! Each thread has a row, which is a cache line, and each lock a column. A reader writes the lock's
//! id in the cell where they meet. Rows and columns are dealt round and may be shared: a reader that
//! finds its cell taken just counts itself in the lock. Nobody waits for the table.
//!
//! Threads do not use their seats here, because taking a seat can allocate. Locks are not known by
//! their address, because a leaked guard would then block whichever lock came to live there.

use core::cell::Cell;
use core::num::NonZero;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::atomic::Atomic;
use crate::sys::{self, Padded, array_of, global, per_thread};

const ROWS: usize = if sys::MODELLED { 2 } else { 256 };
const COLUMNS: usize = if sys::MODELLED { 1 } else { 32 };
pub const VACANT: u32 = 0;

/// Tells one lock's readers from another's.
pub type LockId = NonZero<u32>;

struct Readers {
    rows: [Padded<[Atomic<u32>; COLUMNS]>; ROWS],
    /// Rows from here on have never been dealt.
    rows_in_use: Atomic<usize>,
    threads: Atomic<usize>,
    locks: Atomic<u32>,
}

global! {
    fn readers() -> &Readers = Readers {
        rows: array_of!(Padded(array_of!(Atomic::new(VACANT)))),
        rows_in_use: Atomic::new(0),
        threads: Atomic::new(0),
        locks: Atomic::new(0),
    };
}

per_thread! {
    static ROW: Cell<usize> = Cell::new(usize::MAX);
}

/// `None` once four billion locks have had one.
pub fn new_id() -> Option<LockId> {
    LockId::MIN.checked_add(
        readers().locks.try_update(Relaxed, Relaxed, |count| count.checked_add(1)).ok()?,
    )
}

#[inline]
fn column(id: LockId) -> usize {
    const { assert!(COLUMNS.is_power_of_two()) };
    id.get() as usize & (COLUMNS - 1)
}

/// Shows the calling thread as a reader of the lock, and returns the cell to vacate.
#[inline]
pub fn enter(id: LockId) -> Option<&'static Atomic<u32>> {
    let row = readers().rows.get(ROW.try_with(Cell::get).ok()?).unwrap_or_else(deal_row);
    let cell = &row[column(id)];
    // Pairs with `any`: either the writer sees this, or the caller then sees the writer.
    cell.compare_exchange(VACANT, id.get(), SeqCst, Relaxed).ok().map(|_| cell)
}

#[cold]
fn deal_row() -> &'static Padded<[Atomic<u32>; COLUMNS]> {
    let readers = readers();
    let row = readers.threads.fetch_add(1, Relaxed) % ROWS;
    // Pairs with `any`, as the exchange in `enter` does.
    readers.rows_in_use.fetch_max(row + 1, SeqCst);
    let _ = ROW.try_with(|own| own.set(row));
    &readers.rows[row]
}

/// Whether the lock has a reader in the table. If not, all that its readers did is visible.
pub fn any(id: LockId) -> bool {
    let readers = readers();
    let rows = &readers.rows[..readers.rows_in_use.load(SeqCst)];
    rows.iter().any(|row| row[column(id)].load(SeqCst) == id.get())
}
