//! The state machine of `AsyncMutex` and `AsyncRwLock`.
//!
//! `state` holds the `WRITER` bit, a count of `READER`s, and flags that change only under the queue's
//! lock:
//!
//! | flag | is set while |
//! |---|---|
//! | `QUEUED` | the queue has a waiter |
//! | `WRITER_QUEUED` | one of those is a writer |
//! | `WOKEN` | a waiter has been woken and has not come back, so that releases count as overtaking it |
//! | `FIFO` | always or never: the lock has a strict order |
//! | `BIASED`, `REVOKING` | readers may be in the table, which holds the lock as one reader would; see `readers` |
//!
//! **Invariant.** A waiter joins the queue in the same step in which it finds the lock held, or in a
//! strict order finds others queued. Whoever then releases the lock, leaves the queue or gives up a
//! turn serves the front of the queue: one writer, or a run of readers.
//!
//! **With overtaking**, serving only wakes. A lock that is given to a sleeper stands idle until it
//! runs, and for ever if that is a future that nobody polls. Newcomers take the lock whenever they
//! can, except that readers do not join other readers while a writer is queued. A woken waiter that
//! finds the lock taken goes back to the front. `woken` bounds the overtaking.
//!
//! **In strict order**, serving takes the lock for the waiter, and newcomers queue behind any waiter.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::waiting::{LockTicket, Turn};
use super::woken::WokenWaiters;
use crate::atomic::Atomic;
use crate::sys::{Tracker, const_fn};
use crate::wait::Outlook;
use crate::wait::queue::{Locked, WaitQueue, Wakeup};

pub const QUEUED: u32 = 1;
pub const WRITER_QUEUED: u32 = 1 << 1;
pub const WOKEN: u32 = 1 << 2;
pub const FIFO: u32 = 1 << 3;
const WRITER: u32 = 1 << 4;
pub const BIASED: u32 = 1 << 5;
pub const REVOKING: u32 = 1 << 6;
const READER: u32 = 1 << 7;

pub const WAITERS: u32 = QUEUED | WOKEN;
const HOLDERS: u32 = !(WRITER - 1);

/// The queue of an async lock, locked.
pub type LockedQueue<'a> = Locked<'a, LockTicket>;

pub enum Order {
    Overtaking,
    Fifo,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    Write,
}

impl Access {
    /// What one holder adds to the state.
    #[inline]
    fn share(self) -> u32 {
        match self {
            Self::Read => READER,
            Self::Write => WRITER,
        }
    }

    /// The state with one more holder, if the present ones allow it. When the count of readers is
    /// full, the next one waits.
    #[inline]
    pub fn enter(self, state: u32) -> Option<u32> {
        match self {
            Self::Read => state.checked_add(READER).filter(|_| state & WRITER == 0),
            Self::Write => (state & HOLDERS == 0).then_some(state | WRITER),
        }
    }

    /// Like [`enter`](Self::enter), for one whose turn has not come.
    pub fn barge(self, state: u32) -> Option<u32> {
        let must_queue = match state & FIFO {
            0 => state & WRITER_QUEUED != 0 && state & HOLDERS != 0,
            _ => state & QUEUED != 0,
        };
        self.enter(state).filter(|_| !must_queue)
    }
}

pub struct RawAsyncLock {
    pub(super) state: Atomic<u32>,
    /// It is only used under the queue's lock, so loom need not see it.
    queued_writers: AtomicU32,
    pub(super) queue: WaitQueue<LockTicket>,
    pub(super) woken: WokenWaiters,
    /// Shows loom the accesses to the locked value.
    pub tracker: Tracker,
}

impl RawAsyncLock {
    const_fn! {
        pub const fn new(order: Order) -> Self {
            Self {
                state: Atomic::new(if matches!(order, Order::Fifo) { FIFO } else { 0 }),
                queued_writers: AtomicU32::new(0),
                queue: WaitQueue::new(),
                woken: WokenWaiters::new(),
                tracker: Tracker::new(),
            }
        }
    }

    /// It does not look in the table of a biased lock.
    #[inline]
    pub fn is_locked(&self) -> bool {
        self.state.load(Relaxed) & HOLDERS & !BIASED != 0
    }

    /// For a caller that will not wait. If it gives way to a reservation, that counts as a deferral.
    #[inline]
    pub fn try_acquire(&self, access: Access) -> bool {
        self.take_uncontended(access) || self.overtake_or_defer(access)
    }

    /// The attempt of a caller that is prepared to wait, and has not been woken.
    #[inline]
    pub(super) fn arrive(&self, access: Access) -> bool {
        self.take_uncontended(access) || self.overtake(access)
    }

    #[inline]
    pub(super) fn take_uncontended(&self, access: Access) -> bool {
        // One test rules out waiters, conflicting holders, and a count of readers near its limit.
        let obstacles = WAITERS | if access == Access::Read { WRITER | 1 << 31 } else { HOLDERS };
        self.take(|state| (state & obstacles == 0).then(|| state + access.share()))
    }

    #[cold]
    pub(super) fn overtake(&self, access: Access) -> bool {
        !self.woken.has_reservation() && self.take(|state| access.barge(state))
    }

    #[cold]
    fn overtake_or_defer(&self, access: Access) -> bool {
        if self.outlook(access) == Outlook::Reserved {
            self.woken.reservations.defer();
            return false;
        }
        self.overtake(access)
    }

    /// What a caller whose turn has not come can expect.
    pub(super) fn outlook(&self, access: Access) -> Outlook {
        self.woken.reservations.outlook(access.barge(self.state.load(Relaxed)).is_some().into())
    }

    #[inline]
    pub(super) fn take(&self, next: impl FnMut(u32) -> Option<u32>) -> bool {
        // Acquire pairs with `release` and `downgrade`.
        self.state.try_update(Acquire, Relaxed, next).is_ok()
    }

    /// # Safety
    /// The caller must hold the lock with this access, and gives it up.
    #[inline]
    pub unsafe fn release(&self, access: Access) {
        // Release pairs with `take` and with `LockRequest::admit`.
        let before = self.state.fetch_sub(access.share(), Release);
        if before & WAITERS != 0 {
            self.release_contended(before - access.share());
        }
    }

    #[cold]
    fn release_contended(&self, state: u32) {
        if state & WOKEN != 0 && self.woken.count_overtake() {
            let mut queue = self.queue.lock();
            self.woken.reserve_or_write_off();
            self.update_flags(&mut queue);
        }
        self.serve_as_of(state);
    }

    /// Turns the writer into a reader. The caller must then [`serve`](Self::serve) the queue.
    ///
    /// # Safety
    /// The caller must hold the lock for writing, and stops writing.
    #[inline]
    pub unsafe fn downgrade(&self) {
        // Release pairs with `take` and with `LockRequest::admit`.
        self.state.fetch_add(READER - WRITER, Release);
    }

    /// Serves the writer or the readers at the front of the queue, if the holders allow it. Wakers run
    /// here, so it may panic, but only after it has served all that it should.
    pub fn serve(&self) {
        self.serve_as_of(self.state.load(Relaxed));
    }

    /// It wakes those that `state` would let in, even if the lock has been taken again. Otherwise two
    /// tasks that take turns could keep a waiter from ever being woken.
    pub(super) fn serve_as_of(&self, state: u32) {
        if state & QUEUED == 0 {
            return;
        }
        let (mut queue, mut last) = (self.queue.lock(), None);
        let Some(first) = self.serve_first(&mut queue, state, &mut last) else { return };
        if last == Some(Access::Write) {
            drop(queue);
            return first.deliver();
        }
        // Readers that were woken in vain come back to the front, so the run needs a bound. Whoever
        // joins later has found a holder, who will serve it. A strict order has neither property.
        let mut left = if state & FIFO == 0 { self.queue.len() } else { usize::MAX };
        self.queue.serve_after(queue, first, |queue| {
            left = left.checked_sub(1).filter(|_| last != Some(Access::Write))?;
            self.serve_first(queue, state, &mut last)
        });
    }

    /// `last` is the access of the waiter that this run served before.
    #[inline(always)]
    fn serve_first(
        &self,
        queue: &mut LockedQueue<'_>,
        state: u32,
        last: &mut Option<Access>,
    ) -> Option<Wakeup> {
        let mut first = queue.first()?;
        let ticket = first.payload();
        let access = ticket.access;
        if state & FIFO != 0 {
            // Serving passes on to the waiter what this acquires.
            self.take(|state| access.enter(state)).then_some(())?;
            ticket.turn = Turn::Granted;
        } else {
            access.enter(state).filter(|_| last.is_none_or(|last| last == access))?;
            ticket.turn = Turn::Woken(self.woken.add(ticket.patience, self.queue.len() - 1));
        }
        *last = Some(access);
        let wakeup = first.serve();
        self.note_departure(queue, access);
        Some(wakeup)
    }

    /// The waiter has set the flags itself.
    pub(super) fn note_joining(&self, _: &mut LockedQueue<'_>, access: Access) {
        let writers = self.queued_writers.load(Relaxed) + u32::from(access == Access::Write);
        self.queued_writers.store(writers, Relaxed);
    }

    #[inline]
    pub(super) fn note_departure(&self, queue: &mut LockedQueue<'_>, access: Access) {
        let writers = self.queued_writers.load(Relaxed) - u32::from(access == Access::Write);
        self.queued_writers.store(writers, Relaxed);
        self.update_flags(queue);
    }

    /// Makes the flags agree with the queue and the woken waiters.
    #[inline]
    pub(super) fn update_flags(&self, queue: &mut LockedQueue<'_>) {
        let flag = |flag, is_set| if is_set { flag } else { 0 };
        let flags = flag(QUEUED, !queue.is_empty())
            | flag(WRITER_QUEUED, self.queued_writers.load(Relaxed) > 0)
            | flag(WOKEN, self.woken.has_any());
        // Only the holders' part of the state can change meanwhile.
        let changed = self.state.load(Relaxed) & (WAITERS | WRITER_QUEUED) ^ flags;
        if changed != 0 {
            self.state.fetch_xor(changed, Relaxed);
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use core::pin::pin;
    use core::task::{Context, Waker};

    use super::*;

    #[test]
    fn a_reader_waits_while_the_count_is_full() {
        for order in [Order::Overtaking, Order::Fifo] {
            let lock = RawAsyncLock::new(order);
            let full = lock.state.fetch_or(!(READER - 1), Relaxed) | !(READER - 1);
            assert!(!lock.try_acquire(Access::Read));
            let mut reader = pin!(lock.acquire_async::<false, _>(None, drop));
            let mut poll = || reader.as_mut().poll(&mut Context::from_waker(Waker::noop()));
            assert!(poll().is_pending());
            // SAFETY: the state says that readers hold the lock.
            unsafe { lock.release(Access::Read) };
            assert!(poll().is_ready());
            assert_eq!(lock.state.load(Relaxed), full);
        }
    }
}
