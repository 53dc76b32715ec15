//! The table in which the readers of biased locks announce themselves.
//!
//! Each running thread has a row, which is a cache line, and each lock has a column. A reader writes
//! the lock's id in the slot where they meet, and a writer scans the column. Rows and columns are
//! shared: a reader that finds its slot taken counts itself in the lock instead, so nobody waits for
//! the table.
//!
//! | slot | meaning |
//! |---|---|
//! | `VACANT` | no reader |
//! | an id | a reader holds that lock, or is about to check whether it may |
//! | an id and `ADMITTED` | the reader holds that lock whatever its check finds, because a `try_write` has failed on its account |
//! | an id and `POOLED` | a reader has got the lock and left the slot to it, for any of its readers to vacate |
//!
//! The number of rows depends only on the number of CPUs. A row records which thread used it last,
//! and a thread that keeps finding another there moves on, until each running thread is alone.
//!
//! Each copy of the crate in a process maps one table and never frees it. A lock keeps the address
//! of the table that gave it its id, and every copy uses that one. Locks are not known by their own
//! address, because a leaked guard would then block whichever lock came to live there.

use core::cell::Cell;
use core::num::NonZero;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

use crate::atomic::Atomic;
use crate::sys::{self, Padded, PageAligned, global, pages, per_thread};

/// Spare rows let a thread find a free one quickly, but make a writer's scan longer.
const ROWS_PER_CPU: usize = 2;
/// How often a thread finds another in its row before it moves.
const COLLISIONS_PER_MOVE: u32 = 8;

const MAX_ROWS: usize = if sys::MODELLED { 2 } else { 256 };
const COLUMNS: usize = if sys::MODELLED { 2 } else { 32 };
/// This column holds the ticket of each row's last user, and belongs to no lock.
const LAST_USER: usize = 0;

const VACANT: u32 = 0;
const ADMITTED: u32 = 1 << 31;
/// It includes `ADMITTED`.
const POOLED: u32 = 3 << 30;
const ID_LIMIT: u32 = 1 << 30;

/// Tells one lock's readers from another's, within one table.
pub type LockId = NonZero<u32>;

type Row = Padded<[Atomic<u32>; COLUMNS]>;

#[repr(C)]
pub struct ReaderTable {
    /// Leaves a lock twelve bits beside the table's address.
    alignment: PageAligned,
    /// One less than the number of rows in use, which is a power of two. It never changes.
    row_mask: Atomic<u8>,
    last_id: Padded<Atomic<u32>>,
    rows: [Row; MAX_ROWS],
}

impl Default for ReaderTable {
    fn default() -> Self {
        let rows = core::array::from_fn(|_| Padded(core::array::from_fn(|_| Atomic::new(VACANT))));
        Self {
            alignment: PageAligned,
            row_mask: Atomic::new(0),
            last_id: Padded(Atomic::new(0)),
            rows,
        }
    }
}

/// What belongs to this copy of the crate.
struct Globals {
    table: Atomic<*mut ReaderTable>,
    /// Whether the system has refused the memory for it.
    refused: Atomic<bool>,
    last_ticket: Atomic<u32>,
}

/// A static is never dropped, so this runs only under loom, between executions.
impl Drop for Globals {
    fn drop(&mut self) {
        if let Some(table) = NonNull::new(self.table.load(Relaxed)) {
            // SAFETY: it came from `allocate(1)`, and the execution that used it is over.
            unsafe { pages::free(table, 1) }
        }
    }
}

global! {
    fn globals() -> &Globals = Globals {
        table: Atomic::new(ptr::null_mut()),
        refused: Atomic::new(false),
        last_ticket: Atomic::new(0),
    };
}

/// The ticket of a thread that has yet to draw one.
const NO_TICKET: u32 = u32::MAX;

per_thread! {
    /// Names this thread in the table. Its low bits choose the row.
    static TICKET: Cell<u32> = Cell::new(NO_TICKET);
}
per_thread! {
    static COLLISIONS: Cell<u32> = Cell::new(0);
}

impl ReaderTable {
    /// The table of this copy of the crate, or `None` if there is no memory for one.
    pub fn local() -> Option<&'static Self> {
        // Acquire pairs with the exchange in `map`.
        let table = NonNull::new(globals().table.load(Acquire)).or_else(Self::map)?;
        // SAFETY: a published table is never freed.
        Some(unsafe { table.as_ref() })
    }

    #[cold]
    fn map() -> Option<NonNull<Self>> {
        let globals = globals();
        if globals.refused.load(Relaxed) {
            return None;
        }
        let Some(table) = pages::allocate::<Self>(1) else {
            globals.refused.store(true, Relaxed);
            return None;
        };
        let rows = sys::cpus::online().saturating_mul(ROWS_PER_CPU).min(MAX_ROWS);
        // SAFETY: zero bytes are a valid table, and no other thread has this one.
        unsafe { table.as_ref() }.row_mask.store((rows.next_power_of_two() - 1) as u8, Relaxed);
        // Pairs with the load in `local`, and with itself.
        match globals.table.compare_exchange(ptr::null_mut(), table.as_ptr(), AcqRel, Acquire) {
            Ok(_) => Some(table),
            Err(winner) => {
                // SAFETY: it came from `allocate(1)`, and was never published.
                unsafe { pages::free(table, 1) };
                NonNull::new(winner)
            }
        }
    }

    #[inline]
    pub fn row_count(&self) -> usize {
        usize::from(self.row_mask.load(Relaxed)) + 1
    }

    /// `None` once a billion locks have had one.
    pub fn new_id(&self) -> Option<LockId> {
        let after = |id: u32| id + if (id + 1) as usize % COLUMNS == LAST_USER { 2 } else { 1 };
        let advance = |last| Some(after(last)).filter(|&id| id < ID_LIMIT);
        LockId::new(after(self.last_id.try_update(Relaxed, Relaxed, advance).ok()?))
    }

    #[inline]
    fn row(&self, ticket: u32) -> &Row {
        &self.rows[usize::from(ticket as u8 & self.row_mask.load(Relaxed))]
    }

    /// Settles which row the calling thread uses, after it has found another thread in its own.
    ///
    /// It mostly stays. The other thread may have left the CPU, and a new ticket would also cost
    /// this one its row in the table of any other copy of the crate.
    #[cold]
    fn collide(&self) {
        let count = |collisions: &Cell<u32>| collisions.replace(collisions.get().wrapping_add(1));
        let moves = COLLISIONS.try_with(count).is_ok_and(|n| n.is_multiple_of(COLLISIONS_PER_MOVE));
        let _ = TICKET.try_with(|ticket| {
            if moves {
                ticket.set(globals().last_ticket.fetch_add(1, Relaxed).wrapping_add(1));
            }
            self.row(ticket.get())[LAST_USER].store(ticket.get(), Relaxed);
        });
    }
}

/// One lock's part of a table.
#[derive(Clone, Copy)]
pub struct Column {
    pub table: &'static ReaderTable,
    pub id: LockId,
}

impl Column {
    #[inline]
    fn index(self) -> usize {
        self.id.get() as usize % COLUMNS
    }

    /// Announces the calling thread as a reader, if it has its row to itself and the slot is vacant.
    #[inline]
    pub fn try_enter(self) -> Option<ReaderSlot> {
        let ticket = TICKET.try_with(Cell::get).ok()?;
        let row = self.table.row(ticket);
        if row[LAST_USER].load(Relaxed) != ticket {
            return None;
        }
        let slot = &row[self.index()];
        // Pairs with the scans: either they see this, or the caller then sees the lock's new state.
        slot.compare_exchange(VACANT, self.id.get(), SeqCst, Relaxed).ok().map(|_| ReaderSlot(slot))
    }

    /// Like [`try_enter`](Self::try_enter), but tries again after dealing with a collision.
    pub fn enter(self) -> Option<ReaderSlot> {
        self.try_enter().or_else(|| {
            self.table.collide();
            self.try_enter()
        })
    }

    #[inline]
    fn slots(self) -> impl Iterator<Item = &'static Atomic<u32>> {
        self.table.rows[..self.table.row_count()].iter().map(move |row| &row[self.index()])
    }

    /// Whether the lock has a reader here. If not, all that its readers did is visible.
    #[inline]
    pub fn has_reader(self) -> bool {
        // Pairs with `try_enter` and `vacate`.
        self.slots().any(|slot| slot.load(SeqCst) & !POOLED == self.id.get())
    }

    /// Like [`has_reader`](Self::has_reader), but the reader that it finds is certain to get the lock.
    ///
    /// # Safety
    /// The lock must be biased, and no thread may have or gain exclusive access during the call.
    pub unsafe fn admit_reader(self) -> bool {
        let (waiting, admitted) = (self.id.get(), self.id.get() | ADMITTED);
        // Pairs with `try_enter` and `vacate`, and passes the last write on to `withdraw`.
        let admit = |reader| (reader == waiting).then_some(admitted);
        let is_ours = |reader: u32| reader & !POOLED == waiting;
        self.slots().any(|slot| slot.try_update(SeqCst, SeqCst, admit).err().is_none_or(is_ours))
    }

    /// Vacates the calling thread's slot if it is in the lock's pool, and returns whether it was.
    #[inline]
    pub fn vacate_pooled(self) -> bool {
        let row = self.table.row(TICKET.try_with(Cell::get).unwrap_or(NO_TICKET));
        // Release pairs with the scans.
        let pooled = self.id.get() | POOLED;
        row[self.index()].compare_exchange(pooled, VACANT, Release, Relaxed).is_ok()
    }

    /// Takes a slot of any row out of the lock's pool. It stays filled.
    pub fn take_pooled(self) -> Option<ReaderSlot> {
        let (pooled, admitted) = (self.id.get() | POOLED, self.id.get() | ADMITTED);
        let take = |reader| (reader == pooled).then_some(admitted);
        // Acquire pairs with `ReaderSlot::pool`, so that the next plain store passes that on to the scans.
        self.slots().find(|slot| slot.try_update(Acquire, Relaxed, take).is_ok()).map(ReaderSlot)
    }
}

/// A slot that a reader has filled. Any thread may vacate it.
pub struct ReaderSlot(&'static Atomic<u32>);

impl ReaderSlot {
    /// For a reader that has held the lock. Where a writer's timer can make up for it, it is a plain store.
    #[inline]
    pub fn vacate(self) {
        if !sys::futex::CAN_WATCH {
            self.vacate_in_order();
            return;
        }
        self.replace(VACANT);
    }

    /// Leaves the slot to the pool of the lock with this id, which the caller holds through it.
    #[inline]
    pub fn pool(self, id: LockId) {
        self.replace(id.get() | POOLED);
    }

    #[inline]
    fn replace(self, reader: u32) {
        // Release pairs with the scans. loom does not order a store after another thread's exchange,
        // as every CPU does.
        let order = Release;
        if sys::MODELLED { _ = self.0.swap(reader, order) } else { self.0.store(reader, order) }
    }

    /// Like [`vacate`](Self::vacate), for a lock whose writers have no timer to fall back on. Either a
    /// scan finds the slot vacant, or the caller sees all that came before that scan's admitting it.
    /// Returns the id that the slot had.
    #[inline]
    pub fn vacate_in_order(self) -> Option<LockId> {
        // Pairs with the scans.
        LockId::new(self.0.swap(VACANT, SeqCst) & !POOLED)
    }

    /// For a reader that may not enter. It gets the slot back if it has been admitted after all.
    pub fn withdraw(self) -> Result<(), Self> {
        let vacate = |reader| (reader & ADMITTED == 0).then_some(VACANT);
        // Acquire pairs with `admit_reader`.
        self.0.try_update(Relaxed, Acquire, vacate).map(drop).map_err(|_| self)
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::boxed::Box;

    use super::*;

    fn table_of(rows: u8) -> &'static ReaderTable {
        static KEPT: std::sync::Mutex<std::vec::Vec<&ReaderTable>> =
            std::sync::Mutex::new(std::vec![]);
        let table = Box::leak(Box::<ReaderTable>::default());
        table.row_mask.store(rows - 1, Relaxed);
        KEPT.lock().unwrap().push(table);
        table
    }

    #[test]
    fn ids_avoid_the_column_of_last_users_and_never_repeat() {
        let table = table_of(1);
        let ids = |count| core::iter::from_fn(|| table.new_id()).take(count).map(LockId::get);
        assert!(ids(62).eq((1..32).chain(33..64)));
        table.last_id.store(ID_LIMIT - 3, Relaxed);
        assert!(ids(5).eq([ID_LIMIT - 2, ID_LIMIT - 1]));
    }

    #[test]
    fn a_reader_that_was_admitted_cannot_withdraw() {
        let column = Column { table: table_of(1), id: LockId::MIN };
        assert!(column.enter().unwrap().withdraw().is_ok() && !column.has_reader());
        let slot = column.enter().unwrap();
        // SAFETY: no lock has this column.
        assert!(unsafe { column.admit_reader() });
        assert!(slot.withdraw().is_err() && column.has_reader());
    }

    #[test]
    fn a_thread_moves_away_from_a_slot_that_stays_taken() {
        let table = table_of(128);
        let column = Column { table, id: table.new_id().unwrap() };
        let taken = column.enter().unwrap();
        let other = (0..100 * COLLISIONS_PER_MOVE).find_map(|_| column.enter()).unwrap();
        taken.vacate();
        assert!(column.has_reader());
        other.vacate();
        assert!(!column.has_reader());
    }

    #[test]
    fn a_thread_settles_in_the_tables_of_several_copies() {
        let columns = [4, 4, 8].map(table_of).map(|table| Column { table, id: LockId::MIN });
        for column in columns.iter().cycle().take(9) {
            column.enter().unwrap().vacate();
        }
        assert_eq!(columns.map(|column| column.try_enter().is_some()), [true; 3]);
    }
}
