//! The reader bias of `AsyncRwLock`.
//!
//! The [table](crate::lock::bias) as a whole holds the lock as one reader would. So a writer waits for
//! it in the queue, like for any other holder, and never has to poll.
//!
//! | flag | new readers | ends when |
//! |---|---|---|
//! | neither | count themselves | a counted reader finds that the reads have earned the bias |
//! | `BIASED` | use the table | a writer arrives |
//! | `REVOKING` | count themselves, or queue | a scan finds no reader |
//!
//! The writer makes the first scan, and each reader that leaves the table makes another.
//!
//! **Invariant.** A reader in the table holds the lock only while one of the flags is set. It fills its
//! slot and then sees `BIASED`, or else a scan has admitted it. While `REVOKING` is set and no scan is
//! under way, an admitted reader has yet to make its scan. The flags change and the scans are made under
//! the queue's lock, so no scan's result is out of date by a whole bias.

use core::ptr;
use core::sync::atomic::Ordering::{Relaxed, Release, SeqCst};

use super::raw::{Access, BIASED, LockedQueue, REVOKING, RawAsyncLock, WAITERS};
use crate::atomic::Atomic;
use crate::lock::bias::{Bias, Column, LockId, ReaderSlot, ReaderTable};
use crate::sys::{self, const_fn};

/// Only a run of this many reads counts towards the bias. That keeps the row "`AsyncRwLock`, 10%
/// writes" unbiased.
const READS_PER_RUN: u32 = if sys::MODELLED { 2 } else { 64 };

/// Each method must always be given the same lock.
pub struct ReaderBias {
    id: Atomic<Option<LockId>>,
    account: Atomic<*mut ReaderTable>,
    /// The counted reads since the last write or the last full run. Racing updates may be lost.
    run: Atomic<u32>,
}

/// A reader that holds the lock through the table. Its slot has the lock's id, and so it fits in two registers.
pub struct TableReader {
    slot: ReaderSlot,
    table: &'static ReaderTable,
}

impl ReaderBias {
    const_fn! {
        pub const fn new() -> Self {
            Self { id: Atomic::new(None), account: Atomic::new(ptr::null_mut()), run: Atomic::new(0) }
        }
    }

    #[inline]
    fn credit(&self) -> Bias<'_> {
        Bias { id: &self.id, account: &self.account }
    }

    /// Takes the lock for reading, if it is biased and the calling thread's slot is free.
    #[inline]
    pub fn enter(&self, lock: &RawAsyncLock) -> Option<TableReader> {
        if lock.state.load(Relaxed) & BIASED == 0 {
            return None;
        }
        let column = self.credit().column()?;
        let slot = column.try_enter().or_else(|| enter_after_collision(column))?;
        // Pairs with `revoke_locked`, and acquires the last writer's release.
        let is_biased = lock.state.load(SeqCst) & BIASED != 0;
        // A reader that can withdraw has not been found by a scan, so nobody waits for it.
        let slot = if is_biased { slot } else { slot.withdraw().err()? };
        Some(TableReader { slot, table: column.table })
    }

    pub fn has_reader(&self, lock: &RawAsyncLock) -> bool {
        // A reader that came before this call has seen the column, and so this call sees it too.
        lock.state.load(Relaxed) & (BIASED | REVOKING) != 0
            && self.credit().column().is_some_and(Column::has_reader)
    }

    /// The caller is a counted reader.
    #[inline]
    pub fn count_read(&self, lock: &RawAsyncLock) {
        let run = (self.run.load(Relaxed) + 1) % READS_PER_RUN;
        self.run.store(run, Relaxed);
        if run == 0 {
            self.credit_run(lock);
        }
    }

    #[inline]
    pub fn count_write(&self) {
        self.run.store(0, Relaxed);
    }

    #[cold]
    fn credit_run(&self, lock: &RawAsyncLock) {
        let may_start = || lock.state.load(Relaxed) & (BIASED | REVOKING | WAITERS) == 0;
        if may_start() && self.credit().credit_reads(READS_PER_RUN as usize) {
            self.credit().forfeit_credit();
            let _queue = lock.queue.lock();
            if may_start() {
                // The queue's lock publishes the column to the scans. A reader that misses it is counted.
                lock.state.fetch_or(BIASED, Relaxed);
            }
        }
    }

    #[inline]
    pub fn try_write(&self, lock: &RawAsyncLock) -> bool {
        lock.take_uncontended(Access::Write) || self.revoke_and_try_write(lock)
    }

    #[cold]
    fn revoke_and_try_write(&self, lock: &RawAsyncLock) -> bool {
        self.revoke(lock);
        lock.try_acquire(Access::Write)
    }

    /// Ends the bias. It also waits for a scan that is under way, so that `REVOKING` then stands for a
    /// real reader.
    pub fn revoke(&self, lock: &RawAsyncLock) {
        if lock.state.load(Relaxed) & (BIASED | REVOKING) != 0 {
            self.revoke_locked(lock, &mut lock.queue.lock());
        }
    }

    /// No writer is queued while the lock is biased, so this leaves nobody to be served.
    pub fn revoke_locked(&self, lock: &RawAsyncLock, queue: &mut LockedQueue<'_>) {
        if lock.state.load(Relaxed) & BIASED != 0 {
            let column = self.credit().column().expect("a biased lock has a column");
            // Pairs with the second load in `enter`.
            lock.state.fetch_xor(BIASED | REVOKING, SeqCst);
            release_table_if_empty(lock, queue, column);
        }
    }
}

#[cold]
fn enter_after_collision(column: Column) -> Option<ReaderSlot> {
    column.enter()
}

/// Ends a revocation if the column has no reader, and then returns the new state.
fn release_table_if_empty(
    lock: &RawAsyncLock,
    _: &mut LockedQueue<'_>,
    column: Column,
) -> Option<u32> {
    // SAFETY: `REVOKING` keeps writers out, and is only cleared under the queue's lock.
    let is_empty = lock.state.load(Relaxed) & REVOKING != 0 && !unsafe { column.admit_reader() };
    // Release pairs with `take`, and passes on what the scan acquired from the readers.
    is_empty.then(|| lock.state.fetch_and(!REVOKING, Release) & !REVOKING)
}

impl TableReader {
    /// # Safety
    /// `lock` must be the one that this reader holds.
    #[inline]
    pub unsafe fn leave(self, lock: &RawAsyncLock) {
        let id = self.slot.vacate_in_order();
        // A scan that has found this reader has marked its slot, so vacating that acquired the flag.
        if lock.state.load(Relaxed) & REVOKING != 0 {
            scan_and_serve(
                lock,
                Column { table: self.table, id: id.expect("the slot was filled") },
            );
        }
    }
}

#[cold]
fn scan_and_serve(lock: &RawAsyncLock, column: Column) {
    let released = release_table_if_empty(lock, &mut lock.queue.lock(), column);
    if let Some(state) = released {
        lock.serve_as_of(state);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::super::raw::Order;
    use super::*;

    #[test]
    #[cfg_attr(miri, ignore = "takes thousands of reads")]
    fn only_long_runs_of_reads_earn_the_bias_and_one_write_ends_it() {
        let (lock, bias) = (RawAsyncLock::new(Order::Overtaking), ReaderBias::new());
        let is_biased_after = |reads| {
            (0..reads).for_each(|_| bias.count_read(&lock));
            let is_biased = lock.state.load(Relaxed) & BIASED != 0;
            bias.revoke(&lock);
            bias.count_write();
            assert_eq!(lock.state.load(Relaxed), 0);
            is_biased
        };
        for _ in 0..2 {
            assert!((0..1000).all(|_| !is_biased_after(READS_PER_RUN - 1)));
            assert!(!is_biased_after(READS_PER_RUN) && is_biased_after(5000));
        }
    }
}
