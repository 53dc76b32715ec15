//! The reader-writer state machine, with the reader bias of BRAVO (Dice and Kogan, 2019).
//!
//! | bits of `state` | meaning |
//! |---|---|
//! | `WRITER` | a writer holds the lock, or has closed it and waits for the readers to leave |
//! | streak | reads since the last write. It overflows into `BIASED` and stops there |
//! | `BIASED` | readers may be in the shared table, and not in the count |
//! | count | readers that hold the lock |
//!
//! A writer sets `WRITER` whatever readers there are, so they cannot starve it. Only a writer that
//! has seen them all leave clears `BIASED`.
//!
//! Readers and writers that wait for `WRITER` to clear sleep apart, and both kinds are notified
//! whenever it does. No flag says who is waiting, so none can go stale. Every access to `state` that
//! decides something is `SeqCst`, as [`Event`] and the table require.

use core::marker::PhantomData;
use core::sync::atomic::Ordering::{Relaxed, Release, SeqCst};

use super::readers::{self, LockId, VACANT};
use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::formatting::format_as_name;
use crate::lock::RawLock;
use crate::lock::raw::Acquire;
use crate::sys::{self, const_fn};
use crate::wait::{Deadline, Event, Prospect};

const WRITER: u32 = 1;
const STREAK: u32 = 1 << 1;
const BIASED: u32 = STREAK * if sys::MODELLED { 2 } else { 256 };
const READER: u32 = BIASED << 1;

/// The state of a [`RwLock`](super::RwLock), for use with `lock_api`.
///
/// ```
/// let count = lock_api::RwLock::<atomkit::lock::RawRwLock, _>::new(1);
/// assert_eq!(*count.read() + *count.read(), 2);
/// ```
pub struct RawRwLock {
    state: Atomic<u32>,
    /// Set, once, before `BIASED` first is. Without one, readers stay out of the table.
    id: Atomic<Option<LockId>>,
    readable: Event,
    writable: Event,
    /// For the one writer that waits for readers to leave.
    drained: Event,
}

/// How a reader holds a [`RawRwLock`]. `lock_api` keeps it in its guard.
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
    cell: Option<&'static Atomic<u32>>,
    not_send: PhantomData<*const ()>,
}

// SAFETY: a shared token gives nothing.
unsafe impl Sync for ReadToken {}

impl ReadToken {
    const COUNTED: Self = Self { cell: None, not_send: PhantomData };
}

/// The count of readers is full.
struct TooManyReaders;

impl RawRwLock {
    const_fn! {
        pub(in crate::lock) const fn new() -> Self {
            Self {
                state: Atomic::new(0),
                id: Atomic::new(None),
                readable: Event::new(),
                writable: Event::new(),
                drained: Event::new(),
            }
        }
    }

    #[inline]
    pub(in crate::lock) fn read(&self) -> ReadToken {
        self.try_read().or_else(|| self.read_by(Deadline::NEVER)).expect("there is no deadline")
    }

    #[inline]
    pub(in crate::lock) fn try_read(&self) -> Option<ReadToken> {
        self.enter().map(or_panic)
    }

    #[cold]
    pub(in crate::lock) fn read_by(&self, deadline: Deadline) -> Option<ReadToken> {
        let entered =
            self.readable.wait_for(deadline, Backoff::brisk(), || self.enter(), || self.open());
        entered.map(or_panic)
    }

    #[inline]
    fn enter(&self) -> Option<Result<ReadToken, TooManyReaders>> {
        let state = self.state.load(Relaxed);
        let next = state.wrapping_add(READER + STREAK);
        // One test rules out a writer, the bias, the read that starts it, and a count near its limit.
        if (state | next) & (WRITER | BIASED | 1 << 31) == 0 {
            // Pairs with the writer's release.
            if self.state.compare_exchange_weak(state, next, SeqCst, Relaxed).is_ok() {
                return Some(Ok(ReadToken::COUNTED));
            }
        } else if state & (BIASED | WRITER) == BIASED
            && let Some(token) = self.enter_table()
        {
            return Some(Ok(token));
        }
        self.enter_count()
    }

    #[inline]
    fn enter_table(&self) -> Option<ReadToken> {
        let cell = readers::enter(self.id.load(Relaxed)?)?;
        // Pairs with the writer's closing of the lock, and acquires the last writer's release.
        if self.state.load(SeqCst) & (BIASED | WRITER) == BIASED {
            return Some(ReadToken { cell: Some(cell), not_send: PhantomData });
        }
        self.leave_table(cell);
        None
    }

    #[cold]
    fn enter_count(&self) -> Option<Result<ReadToken, TooManyReaders>> {
        let mut backoff = Backoff::contended();
        loop {
            let state = self.state.load(Relaxed);
            if state & WRITER != 0 {
                return None;
            }
            let step = if state & BIASED == 0 { READER + STREAK } else { READER };
            let Some(next) = state.checked_add(step) else { return Some(Err(TooManyReaders)) };
            if next & BIASED != 0 && self.id.load(Relaxed).is_none() {
                let _ = self.id.compare_exchange(None, readers::new_id(), Relaxed, Relaxed);
            }
            // Pairs with the writer's release, and passes the id on to the next writer.
            if self.state.compare_exchange_weak(state, next, SeqCst, Relaxed).is_ok() {
                return Some(Ok(ReadToken::COUNTED));
            }
            backoff.spin();
        }
    }

    /// # Safety
    /// `token` must come from this lock.
    #[inline]
    pub(in crate::lock) unsafe fn unlock_read(&self, token: ReadToken) {
        match token.cell {
            Some(cell) => self.leave_table(cell),
            None => {
                // Pairs with `readers_left`.
                let before = self.state.fetch_sub(READER, SeqCst);
                if before & WRITER != 0 && before / READER == 1 {
                    self.drained.notify();
                }
            }
        }
    }

    #[inline]
    fn leave_table(&self, cell: &Atomic<u32>) {
        // Release pairs with `readers::any`. `SeqCst` would be a second locked instruction, so the
        // writer naps instead.
        cell.store(VACANT, Release);
        self.drained.notify();
    }

    /// # Safety
    /// The caller must hold the lock exclusively.
    pub(in crate::lock) unsafe fn downgrade(&self) -> ReadToken {
        self.reopen(|state| state.swap(READER, SeqCst));
        ReadToken::COUNTED
    }

    pub(in crate::lock) fn has_writer(&self) -> bool {
        self.state.load(Relaxed) & WRITER != 0
    }

    fn open(&self) -> Prospect {
        Prospect::ready_if(self.state.load(SeqCst) & WRITER == 0)
    }

    /// Sets `WRITER` if it is clear and `allowed` agrees, and returns the state before.
    #[inline]
    fn close(&self, allowed: impl Fn(u32) -> bool) -> Option<u32> {
        let close = |state| (state & WRITER == 0 && allowed(state)).then_some(state | WRITER);
        // Pairs with the last release, and with `enter_table`.
        self.state.try_update(SeqCst, Relaxed, close).ok()
    }

    /// Runs `clear`, which must clear `WRITER`, and tells the waiters.
    #[inline]
    fn reopen(&self, clear: impl FnOnce(&Atomic<u32>) -> u32) {
        clear(&self.state);
        self.readable.notify();
        self.writable.notify();
    }

    fn readers_left(&self) -> Prospect {
        let state = self.state.load(SeqCst);
        if state >= READER {
            Prospect::Later
        } else if state & BIASED != 0 && self.id.load(Relaxed).is_some_and(readers::any) {
            Prospect::Soon
        } else {
            Prospect::Ready
        }
    }

    /// For a writer that has closed the lock: waits for the readers, or opens it again.
    #[cold]
    fn drain(&self, deadline: Option<Deadline>) -> bool {
        let left = || (self.readers_left() == Prospect::Ready).then_some(());
        let wait = |deadline| {
            self.drained.wait_for(deadline, Backoff::new(), left, || self.readers_left())
        };
        let drained = left().or_else(|| wait(deadline?)).is_some();
        if !drained {
            self.reopen(|state| state.fetch_and(!WRITER, SeqCst));
        }
        drained
    }
}

#[inline]
fn or_panic(entered: Result<ReadToken, TooManyReaders>) -> ReadToken {
    entered.unwrap_or_else(|TooManyReaders| panic!("too many read guards of one RwLock"))
}

// SAFETY: one writer at a time can set `WRITER`, which keeps new readers out, and it succeeds only
// after it has seen that there is no reader in the count or the table.
unsafe impl Acquire for RawRwLock {
    const NAME: &str = "RwLock";

    #[inline]
    fn acquire(&self) {
        // A blind write fetches the cache line once, where a load and an exchange fetch it twice.
        // Pairs with the last release, and with `enter_table`.
        if self.state.fetch_or(WRITER, SeqCst) & WRITER != 0 {
            self.acquire_by(Deadline::NEVER);
        } else if self.state.load(SeqCst) >= BIASED {
            self.drain(Some(Deadline::NEVER));
        }
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        // Looking at the table first spares the readers a closed lock when this is bound to fail.
        let unread = |state| state < BIASED || self.readers_left() == Prospect::Ready;
        self.close(unread).is_some_and(|before| before < BIASED || self.drain(None))
    }

    #[cold]
    fn acquire_by(&self, deadline: Deadline) -> bool {
        let close = || self.close(|_| true);
        let wait = || self.writable.wait_for(deadline, Backoff::brisk(), close, || self.open());
        close().or_else(wait).is_some() && self.drain(Some(deadline))
    }

    #[inline]
    unsafe fn release(&self) {
        self.reopen(|state| state.swap(0, SeqCst));
    }

    fn is_held(&self) -> bool {
        self.has_writer() || self.readers_left() != Prospect::Ready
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
    use super::{Acquire, RawRwLock};

    #[test]
    fn a_long_run_of_reads_moves_readers_to_the_table_until_the_next_write() {
        let lock = RawRwLock::new();
        let in_table = |_: &usize| {
            let (token, nested) = (lock.read(), lock.read());
            let found = token.cell.is_some();
            assert!(nested.cell.is_none() && !lock.has_writer() && !lock.try_acquire());
            // SAFETY: both tokens are this lock's.
            [token, nested].into_iter().for_each(|token| unsafe { lock.unlock_read(token) });
            found
        };
        for _ in 0..2 {
            assert!((0..1000).filter(in_table).eq(128..1000));
            assert!(lock.try_acquire() && lock.has_writer());
            // SAFETY: it was just acquired.
            unsafe { lock.release() };
        }
    }
}
