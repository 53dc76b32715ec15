//! Readers that keep no token, and recursive reads.
//!
//! Each reader adds a *share* to the lock: a unit of the count, or a slot in the table. A reader that
//! gives up its token puts its share in the lock's *pool*, and later removes any one share from there.
//! That is nearly always its own, but it need not be, so any thread can unlock.
//!
//! **Invariant.** The pool has at least as many shares as there are readers that have yet to remove one.
//! A share of a closed lock is added only to the count, and only while another share is certain to stay:
//! the count is not zero, or the adder has taken a slot out of the pool. So a writer that finds no reader
//! in the table, and after that none in the count, has exclusive access.

use core::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::state::{BIASED, PROBING, QUEUED, READER, is_closed, is_free};
use super::{RawRwLock, ReadToken};
use crate::backoff::Backoff;
use crate::lock::bias::Column;
use crate::lock::raw::Acquire;

/// Shared access without a token, for interfaces that have nowhere to keep one, such as `lock_api` 0.4.
///
/// ```
/// use atomkit::lock::RawRwLock;
/// use lock_api::RawRwLock as _;
///
/// let raw = RawRwLock::INIT;
/// // SAFETY: every read of this lock is pooled, and each is released once.
/// unsafe {
///     raw.pool_read(raw.lock_shared());
///     assert!(raw.try_add_pooled_read() && raw.is_locked_pooled());
///     std::thread::scope(|scope| drop(scope.spawn(|| raw.unlock_pooled_read())));
///     raw.unlock_pooled_read();
/// }
/// assert!(raw.try_lock_exclusive().is_some());
/// ```
impl RawRwLock {
    /// Gives up a token and keeps its access, which [`unlock_pooled_read`](Self::unlock_pooled_read)
    /// then releases.
    ///
    /// # Safety
    ///
    /// `token` must come from this lock. Every token of this lock must be pooled as soon as it is made.
    #[doc(hidden)]
    #[inline]
    pub unsafe fn pool_read(&self, token: ReadToken) {
        if let Some(slot) = token.slot {
            slot.pool(self.id.load(Relaxed).expect("the slot holds the lock's id"));
        }
    }

    /// Releases one pooled read, which any thread may have acquired.
    ///
    /// # Safety
    ///
    /// The caller must have the access of a pooled read of this lock, and gives that up.
    #[doc(hidden)]
    #[inline]
    pub unsafe fn unlock_pooled_read(&self) {
        if self.state.load(Relaxed) & BIASED != 0
            && self.column().is_some_and(Column::vacate_pooled)
        {
            self.left_table();
        } else if !self.try_uncount_reader() {
            self.remove_any_share();
        }
    }

    #[inline]
    fn try_uncount_reader(&self) -> bool {
        // Pairs with `has_readers`.
        let before = self.state.try_update(SeqCst, Relaxed, |state| state.checked_sub(READER));
        before.map(|before| self.left_count(before)).is_ok()
    }

    /// A round fails only if other readers have come and gone meanwhile, or one has borrowed a slot.
    #[cold]
    fn remove_any_share(&self) {
        let mut backoff = Backoff::new();
        while !self.try_uncount_reader() {
            if let Some(slot) = self.column().and_then(Column::take_pooled) {
                slot.vacate();
                return self.left_table();
            }
            backoff.wait();
        }
    }

    /// Adds a pooled read even if a writer is waiting, and returns whether it did. It fails only if, at
    /// some time during the call, no thread had shared access and a writer owned the lock.
    ///
    /// So a thread that holds a read can take another without deadlock. Such reads can starve a writer.
    ///
    /// # Panics
    ///
    /// Panics if the count of readers is full.
    ///
    /// # Safety
    ///
    /// Every token of this lock must be [pooled](Self::pool_read) as soon as it is made.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub unsafe fn try_add_pooled_read(&self) -> bool {
        // SAFETY: the token is this lock's, and the rest is the caller's promise.
        self.try_read().map(|token| unsafe { self.pool_read(token) }).is_some()
            || self.overtake_writer()
    }

    /// A round fails only if the lock has opened, or a reader in the table has yet to settle.
    #[cold]
    fn overtake_writer(&self) -> bool {
        let mut backoff = Backoff::new();
        loop {
            if self.count_reader(|state| !is_closed(state) || state >= READER).is_some() {
                return true;
            }
            if let Some(has_joined) = self.join_table_reader() {
                return has_joined;
            }
            backoff.wait();
        }
    }

    /// Counts a reader while a slot keeps the writer out. `Some(false)` means that there is no reader.
    fn join_table_reader(&self) -> Option<bool> {
        // With `QUEUED` set, the writer needs the queue to open the lock. So no new reader can put a share
        // behind the scan and remove one ahead of it.
        let _stays_closed = self.queue.lock();
        let keep_closed = |state| is_closed(state).then_some(state | QUEUED);
        self.state.try_update(Relaxed, Relaxed, keep_closed).ok()?;
        let taken = self.column().and_then(|column| Some((column.take_pooled()?, column.id)));
        let Some((slot, id)) = taken else { return (!self.has_readers()).then_some(false) };
        // A count that is not zero is left to the next round, because a panic here would lose the slot.
        let has_joined = self.count_reader(|state| state < READER).is_some();
        slot.pool(id);
        has_joined.then_some(true)
    }

    /// Returns whether any thread holds the lock. `is_locked` can miss a pooled read while others come
    /// and go, and this cannot. The answer may be out of date at once.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn is_locked_pooled(&self) -> bool {
        self.is_held() || self.state.load(Relaxed) & BIASED != 0 && self.scan_again()
    }

    /// Scans while new readers go to the count, so that no share can appear behind the scan.
    #[cold]
    fn scan_again(&self) -> bool {
        let _one_at_a_time = self.queue.lock();
        let begin = |state| (is_free(state, 0) && state & BIASED != 0).then_some(state | PROBING);
        // Pairs with the readers' check of the state.
        if let Err(state) = self.state.try_update(SeqCst, Relaxed, begin) {
            return !is_free(state, 0);
        }
        let is_read = self.column().is_some_and(Column::has_reader);
        // Pairs with `has_readers`.
        !is_free(self.state.fetch_and(!PROBING, SeqCst), 0) || is_read
    }
}
