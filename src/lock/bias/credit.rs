//! When readers use the table, after BRAVO (Dice and Kogan, 2019).
//!
//! The bias saves each reader two writes to the lock's cache line, and costs each writer a scan of
//! the table. A *credit* weighs the one against the other:
//!
//! | the lock is | a read | a write | until |
//! |---|---|---|---|
//! | unbiased | earns 1 | costs what its scan would have, in reads | the credit reaches a threshold |
//! | biased | is not counted, which keeps it cheap | costs 1 for each row that it scans | the credit, which started full, is spent |
//!
//! So the bias outlasts a write, but lapses after a bounded amount of scanning, and the reads then
//! have to earn it again.
//!
//! The credit has twelve bits. With more than `MOST_ROWS_COUNTED` rows, an unbiased lock therefore
//! counts both its reads and its writes in larger units.

use core::ptr;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::table::{Column, LockId, ReaderTable};
use crate::atomic::Atomic;
use crate::sys;

/// How many biased reads it takes to make up for scanning one row.
pub const READS_PER_ROW: usize = 2;
/// The bias starts once the reads have paid for this many writes in advance.
const WRITES_IN_ADVANCE: usize = if sys::MODELLED { 0 } else { 32 };
/// How many rows the writers scan before the bias lapses.
pub const FULL_CREDIT: usize = if sys::MODELLED { 4 } else { CREDIT_BITS };

const CREDIT_BITS: usize = align_of::<ReaderTable>() - 1;

/// The most rows for which the threshold fits in the credit's bits.
const MOST_ROWS_COUNTED: usize = 32;

/// How many reads make one unit of an unbiased lock's credit. It divides every batch of reads.
fn reads_per_unit(rows: usize) -> usize {
    rows.div_ceil(MOST_ROWS_COUNTED)
}

/// What a write costs an unbiased lock.
fn cost_of_write(rows: usize) -> usize {
    rows * READS_PER_ROW / reads_per_unit(rows)
}

/// The address of a lock's table, which is set once, with the credit in its low bits.
#[derive(Clone, Copy)]
struct Account(*mut ReaderTable);

impl Account {
    fn new(table: &'static ReaderTable, credit: usize) -> Self {
        Self(ptr::from_ref(table).cast_mut().map_addr(|address| address | credit.min(CREDIT_BITS)))
    }

    #[inline]
    fn table(self) -> Option<&'static ReaderTable> {
        // SAFETY: the address is null or that of a table, and tables are never freed.
        unsafe { self.0.map_addr(|address| address & !CREDIT_BITS).as_ref() }
    }

    #[inline]
    fn credit(self) -> usize {
        self.0.addr() & CREDIT_BITS
    }
}

/// The two words that a lock keeps for its bias. Both start as zero, and only this type uses them.
///
/// They are borrowed from the lock so that it can pack the id beside a 32-bit state. A struct that
/// owned both would have four bytes of padding.
#[derive(Clone, Copy)]
pub struct Bias<'a> {
    /// The id that the lock's readers write in the table. It is set once, before the first bias.
    pub id: &'a Atomic<Option<LockId>>,
    /// The lock's table, and its credit towards the bias.
    pub account: &'a Atomic<*mut ReaderTable>,
}

impl Bias<'_> {
    #[inline]
    fn account(self) -> Account {
        // Acquire pairs with the updates below, and makes the table's size visible.
        Account(self.account.load(Acquire))
    }

    /// The lock's column, which it has from before it is first biased.
    #[inline]
    pub fn column(self) -> Option<Column> {
        Some(Column { table: self.account().table()?, id: self.id.load(Relaxed)? })
    }

    /// Credits a batch of reads. The caller is a counted reader, so no write is being charged.
    ///
    /// Returns whether the bias has been earned. If so, the lock has a column, which the caller must
    /// publish to whoever scans.
    #[inline]
    #[must_use]
    pub fn credit_reads(self, reads: usize) -> bool {
        let account = self.account();
        let Some(table) = account.table().or_else(ReaderTable::local) else { return false };
        let credit = account.credit() + reads / reads_per_unit(table.row_count());
        let pays = credit >= WRITES_IN_ADVANCE * cost_of_write(table.row_count());
        let new = Account::new(table, if pays { FULL_CREDIT } else { credit });
        // Pairs with `account`. If another reader is crediting too, this batch is not counted.
        if self.account.compare_exchange(account.0, new.0, AcqRel, Relaxed).is_err() || !pays {
            return false;
        }
        if self.id.load(Relaxed).is_none() {
            let Some(id) = table.new_id() else { return false };
            let _ = self.id.compare_exchange(None, Some(id), Relaxed, Relaxed);
        }
        true
    }

    /// For a lock whose bias ends at its next write, and then has to be earned from nothing.
    pub fn forfeit_credit(self) {
        if let Some(table) = self.account().table() {
            // Release pairs with `account`.
            self.account.store(Account::new(table, 0).0, Release);
        }
    }

    /// Charges for a write, and calls `end_bias` if that spends the credit of a `biased` lock.
    /// The caller has exclusive access.
    #[inline]
    pub fn charge_write(self, biased: bool, end_bias: impl FnOnce()) {
        let account = self.account();
        if account.credit() > 0 {
            self.debit(account, biased, end_bias);
        }
    }

    #[inline(never)]
    fn debit(self, account: Account, biased: bool, end_bias: impl FnOnce()) {
        let Some(table) = account.table() else { return };
        let cost = if biased { table.row_count() } else { cost_of_write(table.row_count()) };
        let left = account.credit().saturating_sub(cost);
        // Release pairs with `account`.
        self.account.store(Account::new(table, left).0, Release);
        if biased && left == 0 {
            end_bias();
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn the_reads_pay_for_as_many_scans_in_advance_however_long_a_scan_is() {
        for rows in (1..=8).map(|power| 1 << power) {
            let threshold = WRITES_IN_ADVANCE * cost_of_write(rows);
            assert!(threshold <= CREDIT_BITS && 32usize.is_multiple_of(reads_per_unit(rows)));
            assert_eq!(threshold * reads_per_unit(rows), WRITES_IN_ADVANCE * READS_PER_ROW * rows);
        }
    }
}
