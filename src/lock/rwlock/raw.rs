//! The reader-writer state machine.
//!
//! | file | holds |
//! |---|---|
//! | `state` | the bits of the state word |
//! | this one | locking, unlocking, upgrading and downgrading |
//! | `waiting` | sleeping, waking and fairness |
//! | `pool` | readers that keep no token, and recursive reads |
//! | `lock::bias` | when a lock is biased, and the table where its readers then are |
//!
//! **Invariant.** A thread has exclusive access only if it has closed the lock, and after that has
//! seen no reader in the count or the table. A reader is either counted while the lock is open, or
//! fills a slot and then sees that the lock is open and biased. Closing, scanning, filling and that
//! check are all `SeqCst`, so a writer and a reader cannot miss each other.

use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr;
use core::sync::atomic::Ordering::{Relaxed, Release, SeqCst};

use super::state::{
    Access, BIASED, DRAINED, OWNED, OWNER, PROBING, QUEUED, READER, READS_PER_BATCH, TENURE, TICK,
    TICKS, UPGRADABLE, is_closed, is_exclusive, is_free, may_use_table,
};
use super::waiting::{Entered, Handoff, RwLockTicket, fence_under_loom};
use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::formatting::format_as_name;
use crate::lock::RawLock;
use crate::lock::bias::{Bias, Column, LockId, ReaderSlot, ReaderTable};
use crate::lock::raw::{Acquire, relock_after};
use crate::sys::const_fn;
use crate::wait::Deadline;
use crate::wait::queue::WaitQueue;

/// The raw lock of a [`RwLock`](super::RwLock), for use with `lock_api`. It holds the lock's state
/// but no value.
///
/// ```
/// let count = lock_api::RwLock::<atomkit::lock::RawRwLock, _>::new(1);
/// assert_eq!(*count.read() + *count.read(), 2);
/// ```
pub struct RawRwLock {
    pub(super) state: Atomic<u32>,
    /// This and `account` make up its [`Bias`].
    pub(super) id: Atomic<Option<LockId>>,
    account: Atomic<*mut ReaderTable>,
    pub(super) queue: WaitQueue<RwLockTicket>,
}

/// A record of one reader's access to a [`RawRwLock`], which is needed to release that access.
/// `lock_api` keeps it in its read guard.
///
/// ```
/// use atomkit::lock::{RawRwLock, ReadToken};
/// use lock_api::RawRwLock as _;
///
/// let raw = RawRwLock::INIT;
/// let token: ReadToken = raw.lock_shared();
/// assert!(raw.try_lock_exclusive().is_none());
/// // SAFETY: the token is from this lock.
/// unsafe { raw.unlock_shared(token) };
/// assert!(raw.try_lock_exclusive().is_some());
/// ```
pub struct ReadToken {
    pub(super) slot: Option<ReaderSlot>,
    not_send: PhantomData<*const ()>,
}

// SAFETY: a shared token gives nothing.
unsafe impl Sync for ReadToken {}

impl ReadToken {
    const COUNTED: Self = Self { slot: None, not_send: PhantomData };

    #[inline]
    fn in_table(slot: ReaderSlot) -> Self {
        Self { slot: Some(slot), not_send: PhantomData }
    }
}

impl RawRwLock {
    const_fn! {
        pub(in crate::lock) const fn new() -> Self {
            Self {
                state: Atomic::new(0),
                id: Atomic::new(None),
                account: Atomic::new(ptr::null_mut()),
                queue: WaitQueue::new(),
            }
        }
    }

    /// Whether a writer holds the lock, or has closed it and waits for the readers.
    #[inline]
    fn has_writer(&self) -> bool {
        is_closed(self.state.load(Relaxed))
    }

    #[inline]
    pub(in crate::lock) fn is_held_exclusively(&self) -> bool {
        is_exclusive(self.state.load(Relaxed))
    }

    /// If this is `false` while the lock is closed, all that the readers did is visible.
    #[inline]
    pub(super) fn has_readers(&self) -> bool {
        // Pairs with `unlock_read`, and with the end of `probe`.
        let state = self.state.load(SeqCst);
        // A recursive read may be counted during the scan. This pairs with `count_reader`.
        let is_counted_now = || self.state.load(SeqCst) >= READER;
        state >= READER
            || state & PROBING != 0
            || state & BIASED != 0
                && (self.column().is_some_and(Column::has_reader) || is_counted_now())
    }
}

/// The reader bias.
impl RawRwLock {
    #[inline]
    fn bias(&self) -> Bias<'_> {
        Bias { id: &self.id, account: &self.account }
    }

    #[inline]
    pub(super) fn column(&self) -> Option<Column> {
        self.bias().column()
    }

    /// Credits a batch of reads. The caller is a counted reader.
    #[cold]
    fn credit_reads(&self) {
        if self.bias().credit_reads(READS_PER_BATCH as usize) {
            // No scan is needed until this reader has left the count, which publishes the table and the id.
            self.state.fetch_or(BIASED, Relaxed);
        }
    }

    /// Charges for a write. The caller has exclusive access, and found the lock in `state`.
    #[inline]
    fn charge_write(&self, state: u32) {
        let end_bias = || _ = self.state.fetch_and(!BIASED, Relaxed);
        self.bias().charge_write(state & BIASED != 0, end_bias);
    }
}

/// Shared access.
impl RawRwLock {
    #[inline]
    pub(in crate::lock) fn read(&self) -> ReadToken {
        self.read_fast().unwrap_or_else(|slot| self.read_slow(slot))
    }

    #[inline]
    pub(crate) fn try_read(&self) -> Option<ReadToken> {
        self.read_fast().map_or_else(|slot| self.try_read_slow(slot), Some)
    }

    /// The two common cases. If neither applies, this returns the slot that it has filled, if any.
    #[inline]
    fn read_fast(&self) -> Result<ReadToken, Option<ReaderSlot>> {
        let only_biased = |state| state & (BIASED | OWNED | PROBING) == BIASED;
        let state = self.state.load(Relaxed);
        if only_biased(state) {
            let slot = self.column().and_then(Column::try_enter).ok_or(None)?;
            // Pairs with the closing of the lock, and acquires the last writer's release.
            let is_open = only_biased(self.state.load(SeqCst));
            return if is_open { Ok(ReadToken::in_table(slot)) } else { Err(Some(slot)) };
        }
        let next = state.wrapping_add(READER + TICK);
        // One test rules out an owner, the bias, the last read of a batch, and a count near its limit.
        // The exchange pairs with the last writer's release.
        let counted = (state | next) & (OWNED | BIASED | 1 << 31) == 0
            && self.state.compare_exchange_weak(state, next, SeqCst, Relaxed).is_ok();
        if counted { Ok(ReadToken::COUNTED) } else { Err(None) }
    }

    #[cold]
    fn read_slow(&self, slot: Option<ReaderSlot>) -> ReadToken {
        let token = self.try_read_slow(slot).or_else(|| self.read_by(Deadline::NEVER));
        token.expect("there is no deadline")
    }

    #[cold]
    fn try_read_slow(&self, slot: Option<ReaderSlot>) -> Option<ReadToken> {
        let enter = || may_use_table(self.state.load(Relaxed)).then(|| self.column()?.enter())?;
        if let Some(slot) = slot.or_else(enter) {
            // Pairs with the closing of the lock, and acquires the last writer's release.
            let kept =
                if may_use_table(self.state.load(SeqCst)) { Err(slot) } else { slot.withdraw() };
            match kept {
                Err(slot) => return Some(ReadToken::in_table(slot)),
                Ok(()) => self.left_table(),
            }
        }
        self.count_reader(|state| !is_closed(state))
    }

    /// Adds a reader to the count, if `allowed` agrees with the state.
    pub(super) fn count_reader(&self, allowed: impl Fn(u32) -> bool) -> Option<ReadToken> {
        let mut backoff = Backoff::contended();
        loop {
            let state = Some(self.state.load(Relaxed)).filter(|&state| allowed(state))?;
            let counted = state.checked_add(READER).expect("too many read guards of one RwLock");
            let next = counted & !TICKS | counted.wrapping_add(TICK) & TICKS;
            // Pairs with the last writer's release.
            if self.state.compare_exchange_weak(state, next, SeqCst, Relaxed).is_ok() {
                if next & (TICKS | BIASED) == 0 {
                    self.credit_reads();
                }
                return Some(ReadToken::COUNTED);
            }
            backoff.spin();
        }
    }

    #[cold]
    pub(crate) fn read_by(&self, deadline: Deadline) -> Option<ReadToken> {
        let attempt = || if self.has_writer() { None } else { self.try_read() };
        Some(match self.wait_for_owner(Access::Read, deadline, attempt)? {
            Entered::ByAttempt(token) => token,
            Entered::ByGrant => ReadToken::COUNTED,
        })
    }

    /// # Safety
    /// `token` must come from this lock.
    #[inline]
    pub(crate) unsafe fn unlock_read(&self, token: ReadToken) {
        if let Some(slot) = token.slot {
            slot.vacate();
            return self.left_table();
        }
        // Pairs with `has_readers`.
        self.left_count(self.state.fetch_sub(READER, SeqCst));
    }

    /// For a reader that has taken itself from the count in the state `before`.
    #[inline]
    pub(super) fn left_count(&self, before: u32) {
        if before & OWNED != 0 && before / READER == 1 {
            self.notify_writer();
        }
    }

    /// Gives up shared access, runs `work`, and takes it again, even if `work` panics.
    ///
    /// # Safety
    /// `token` must come from this lock, and no borrow that relies on it may be alive.
    #[inline]
    pub(super) unsafe fn without_read<U>(
        &self,
        token: &mut ManuallyDrop<ReadToken>,
        work: impl FnOnce() -> U,
    ) -> U {
        // SAFETY: the caller's promise. The token is replaced before anyone can see it again.
        unsafe { self.unlock_read(ManuallyDrop::take(token)) };
        relock_after(work, || *token = ManuallyDrop::new(self.read()))
    }

    #[inline]
    pub(super) fn left_table(&self) {
        fence_under_loom();
        self.notify_writer();
    }
}

/// Ownership, as a writer or an upgradable reader.
impl RawRwLock {
    /// Becomes the owner if there is none.
    #[inline]
    fn try_own(&self, access: Access) -> bool {
        let own = |state| (state & OWNED == 0).then_some(state | access.owner_bits());
        // Pairs with the last owner's release, and with the readers' check of the state.
        self.state.try_update(SeqCst, Relaxed, own).is_ok()
    }

    #[cold]
    fn own_by(&self, access: Access, deadline: Deadline) -> bool {
        self.wait_for_owner(access, deadline, || self.try_own(access).then_some(())).is_some()
    }

    /// # Safety
    /// The caller must own the lock, and must not write to the value afterwards.
    #[inline]
    pub(in crate::lock) unsafe fn disown(&self) {
        let state = self.state.load(Relaxed) & !QUEUED;
        // Release pairs with every way of taking the lock.
        if self.state.compare_exchange_weak(state, state & !TENURE, Release, Relaxed).is_err() {
            // SAFETY: the caller's promise.
            unsafe { self.change_owner(Handoff::WhenDue) }
        }
    }

    /// Like [`disown`](Self::disown), but hands the lock to the threads in its queue.
    ///
    /// # Safety
    /// As for [`disown`](Self::disown).
    #[inline]
    #[cfg_attr(loom, allow(dead_code, reason = "`lock_api`'s traits are left out under loom"))]
    pub(in crate::lock) unsafe fn disown_fairly(&self) {
        // SAFETY: the caller's promise.
        unsafe { self.change_owner(Handoff::Now) }
    }

    /// Releases the lock, or stays its owner as an upgradable reader.
    ///
    /// # Safety
    /// As for [`disown`](Self::disown).
    #[inline(never)]
    unsafe fn change_owner(&self, handoff: Handoff) {
        let owner = if handoff == Handoff::StayUpgradable { OWNER } else { 0 };
        let change = |state| (state & QUEUED == 0).then_some(state & !TENURE | owner);
        // Release pairs with every way of taking the lock.
        if self.state.try_update(Release, Relaxed, change).is_err() {
            // SAFETY: the caller's promise.
            unsafe { self.release_to_waiters(handoff) }
        }
    }

    /// For an owner that has closed the lock. Returns whether it has gained exclusive access.
    #[inline]
    fn drain(&self, deadline: Deadline) -> bool {
        // Pairs with `unlock_read`.
        let state = self.state.load(SeqCst);
        if state >= BIASED {
            return self.drain_slow(deadline);
        }
        self.charge_write(state);
        true
    }

    #[inline(never)]
    fn drain_slow(&self, deadline: Deadline) -> bool {
        let drained = !self.has_readers() || self.wait_for_readers(deadline);
        if drained {
            let state = self.state.load(Relaxed);
            if state & BIASED != 0 {
                self.state.fetch_or(DRAINED, Relaxed);
            }
            self.charge_write(state);
        }
        drained
    }

    /// Gains exclusive access if there is no reader, and the owner bits are `mine`. It never closes
    /// the lock and opens it again, so a failure does not turn a reader away.
    #[inline]
    fn try_close(&self, mine: u32) -> bool {
        let close = |state| (is_free(state, mine) && state & BIASED == 0).then(|| closed(state));
        // Pairs with the last release of any kind.
        let before = match self.state.try_update(SeqCst, Relaxed, close) {
            Ok(before) => Some(before),
            Err(state) if is_free(state, mine) => self.probe(mine),
            Err(_) => None,
        };
        before.map(|state| self.charge_write(state)).is_some()
    }

    /// [`try_close`](Self::try_close) for a lock that was biased. Returns the state that it closed.
    #[inline(never)]
    fn probe(&self, mine: u32) -> Option<u32> {
        let _one_at_a_time = self.queue.lock();
        let begin = |state| {
            let next = if state & BIASED == 0 { closed(state) } else { state | PROBING };
            is_free(state, mine).then_some(next)
        };
        // Pairs with the last release of any kind, and with the readers' check of the state.
        let before = self.state.try_update(SeqCst, Relaxed, begin).ok()?;
        if before & BIASED == 0 {
            return Some(before);
        }
        // SAFETY: nobody had exclusive access when `PROBING` was set, and nobody gains it or clears
        // `BIASED` until that is cleared.
        let is_read = self.column().is_some_and(|column| unsafe { column.admit_reader() });
        let succeeds = |state| !is_read && is_free(state, mine);
        let end =
            |state| (if succeeds(state) { closed(state) | DRAINED } else { state }) & !PROBING;
        // Pairs with `has_readers`, and with the release of a reader that came and went meanwhile.
        Some(self.state.update(SeqCst, Relaxed, end)).filter(|&state| succeeds(state))
    }

    /// Turns the owner into a reader, with no writer in between.
    ///
    /// # Panics
    /// If the count of readers is full. The caller is then still the owner.
    ///
    /// # Safety
    /// As for [`disown`](Self::disown).
    pub(in crate::lock) unsafe fn downgrade(&self) -> ReadToken {
        let token = self.count_reader(|_| true).expect("the owner is always allowed");
        // SAFETY: the caller's promise.
        unsafe { self.disown() };
        token
    }
}

#[inline]
fn closed(state: u32) -> u32 {
    state & !UPGRADABLE | OWNED
}

/// Upgradable access, which [`disown`](Self::disown) ends.
impl RawRwLock {
    #[inline]
    pub(in crate::lock) fn upgradable_read(&self) {
        if !self.try_upgradable_read() {
            self.upgradable_read_by(Deadline::NEVER);
        }
    }

    #[inline]
    pub(in crate::lock) fn try_upgradable_read(&self) -> bool {
        self.try_own(Access::Upgradable)
    }

    #[inline]
    pub(in crate::lock) fn upgradable_read_by(&self, deadline: Deadline) -> bool {
        self.own_by(Access::Upgradable, deadline)
    }

    /// Returns whether the caller has become the writer. If not, it is still an upgradable reader.
    ///
    /// # Safety
    /// The caller must be the upgradable reader.
    #[inline]
    pub(in crate::lock) unsafe fn upgrade_by(&self, deadline: Deadline) -> bool {
        // Pairs with the readers' check of the state.
        self.state.fetch_and(!UPGRADABLE, SeqCst);
        let upgraded = self.drain(deadline);
        if !upgraded {
            // SAFETY: the caller owns the lock, and has no right to write.
            unsafe { self.downgrade_to_upgradable() }
        }
        upgraded
    }

    /// # Safety
    /// The caller must be the upgradable reader.
    #[inline]
    pub(in crate::lock) unsafe fn try_upgrade(&self) -> bool {
        self.try_close(OWNER)
    }

    /// # Safety
    /// As for [`disown`](Self::disown).
    #[inline]
    pub(in crate::lock) unsafe fn downgrade_to_upgradable(&self) {
        // SAFETY: the caller's promise.
        unsafe { self.change_owner(Handoff::StayUpgradable) }
    }
}

// SAFETY: one thread at a time owns the lock. It succeeds only once it has closed the lock and has
// seen that there is no reader in the count or the table.
unsafe impl Acquire for RawRwLock {
    const NAME: &str = "RwLock";

    #[inline]
    fn acquire(&self) {
        // A blind write fetches the cache line once, where a load and an exchange fetch it twice.
        // Pairs with the last owner's release, and with the readers' check of the state.
        if self.state.fetch_or(OWNED, SeqCst) & OWNED != 0 {
            self.acquire_by(Deadline::NEVER);
        } else {
            self.drain(Deadline::NEVER);
        }
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        self.try_close(0)
    }

    #[cold]
    fn acquire_by(&self, deadline: Deadline) -> bool {
        if !self.own_by(Access::Write, deadline) {
            return false;
        }
        let drained = self.drain(deadline);
        if !drained {
            // SAFETY: this thread owns the lock, and has no right to write.
            unsafe { self.disown() }
        }
        drained
    }

    #[inline]
    unsafe fn release(&self) {
        // SAFETY: the caller is the writer, and gives that up.
        unsafe { self.disown() }
    }

    fn is_held(&self) -> bool {
        // Pairs with every way of taking the lock.
        let state = self.state.load(SeqCst);
        state & OWNED != 0
            || state >= READER
            || state & BIASED != 0 && self.column().is_some_and(Column::has_reader)
    }
}

impl RawLock for RawRwLock {}

impl Default for RawRwLock {
    fn default() -> Self {
        Self::new()
    }
}

format_as_name!([] RawRwLock, "RawRwLock");
format_as_name!([] ReadToken, "ReadToken");

#[cfg(all(test, not(loom)))]
mod tests {
    use core::time::Duration;

    use super::*;
    use crate::lock::bias::{FULL_CREDIT, READS_PER_ROW};

    /// The scan may admit a reader. That race takes more preemptions than the models allow.
    #[test]
    fn a_writer_waits_for_the_scan_of_a_try_write() {
        let lock = RawRwLock::new();
        lock.state.store(BIASED | PROBING, Relaxed);
        assert!(!lock.acquire_by(Deadline::after(Duration::ZERO)));
        lock.state.fetch_and(!PROBING, Relaxed);
        assert!(lock.acquire_by(Deadline::after(Duration::ZERO)));
    }

    /// Reads `reads` times and writes once, and returns how many of the reads used the table.
    fn round(lock: &RawRwLock, reads: usize) -> usize {
        let in_table = |_: &usize| {
            let token = lock.read();
            let found = token.slot.is_some();
            assert!(lock.is_held() && !lock.try_acquire());
            // SAFETY: the token is this lock's.
            unsafe { lock.unlock_read(token) };
            found
        };
        let count = (0..reads).filter(in_table).count();
        lock.acquire();
        // SAFETY: it was just acquired.
        unsafe { lock.release() };
        count
    }

    #[test]
    #[cfg_attr(miri, ignore = "takes thousands of reads")]
    fn the_bias_follows_the_share_of_writes() {
        let (lock, rows) = (RawRwLock::new(), ReaderTable::local().unwrap().row_count());
        let is_biased = || lock.state.load(Relaxed) & BIASED != 0;
        for _ in 0..2 {
            assert!((0..2000).all(|_| round(&lock, 1) == 0 && !is_biased()));
            assert!((0..2000).any(|_| round(&lock, 2 * READS_PER_ROW * rows) > 0 || is_biased()));
            assert!(round(&lock, 10_000) > 0);
            let writes = (3..).find(|_| round(&lock, 0) == 0 && !is_biased());
            assert_eq!(writes, Some(FULL_CREDIT.div_ceil(rows)));
        }
    }
}
