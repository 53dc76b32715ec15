//! The state machine of `AsyncMutex` and `AsyncRwLock`.
//!
//! `state` holds the `WRITER` bit, a count of `READER`s, and two flags that change only under the
//! queue's lock:
//!
//! | flags | waiters | a newcomer |
//! |---|---|---|
//! | none | there are none | may take the lock |
//! | `CLOSED` | all are in the queue, and each release serves those that can go | must queue |
//! | `WOKEN` | the first is a writer that has been woken to compete for the lock | may take the lock |
//! | both | that writer's patience has run out, and the lock is kept for it | must queue |
//!
//! **Readers** are given the lock as they are served, so that none depends on another being polled.
//!
//! **A writer** is only woken, because a lock that is given to a sleeper stands idle until it runs,
//! and everybody else queues up meanwhile. If the writer finds the lock taken, it goes back to the
//! front of the queue. Nobody else is served while `WOKEN` is set, so the writer clears it when it
//! takes the lock, queues again or is cancelled.
//!
//! **Fairness.** A task that keeps taking the lock may never let its runtime poll the woken writer.
//! So it is those who overtake the writer that check its patience, when they release. Once they have
//! closed the lock they have to wait themselves, which lets the writer run.

use core::cell::UnsafeCell;
use core::panic::RefUnwindSafe;
use core::pin::{Pin, pin};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::cancel::{Cancel, served};
use crate::atomic::Atomic;
use crate::backoff::{Backoff, Patience, spin_briefly};
use crate::drain::drain;
use crate::sys::{self, Tracker, const_fn};
use crate::wait::Deadline;
use crate::wait::queue::{Departure, End, Locked, WaitQueue, Waiter, Wakeup};

const CLOSED: u32 = 1;
const WOKEN: u32 = 2;
const WRITER: u32 = 4;
const READER: u32 = 8;
const FLAGS: u32 = CLOSED | WOKEN;

/// Reading the clock costs more than locking, so a woken writer's patience is checked after 1, 2, 4
/// and so on overtakes, and from this many on at this interval.
const CHECK_INTERVAL: u32 = 32;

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
    fn enter(self, state: u32) -> Option<u32> {
        match self {
            Self::Read => state.checked_add(READER).filter(|_| state & WRITER == 0),
            Self::Write => (state & !FLAGS == 0).then_some(state | WRITER),
        }
    }

    /// Like [`enter`](Self::enter), for a newcomer, which may enter only while the lock is open.
    #[inline]
    fn barge(self, state: u32) -> Option<u32> {
        self.enter(state).filter(|_| state & CLOSED == 0)
    }
}

/// A waiter's payload.
#[derive(Clone, Copy)]
struct AsyncLockRequest {
    access: Access,
    patience: Patience,
    /// Set when it is served: a reader then has the lock, and a writer is the woken one.
    has_turn: bool,
}

pub struct RawAsyncLock {
    state: Atomic<u32>,
    /// Releases since the writer was woken. It only paces the checks, so racing updates may be lost.
    overtakes: Atomic<u32>,
    queue: WaitQueue<AsyncLockRequest>,
    /// The woken writer's patience. It belongs to the holder of the queue's lock.
    patience: UnsafeCell<Patience>,
    /// Shows loom the accesses to the locked value.
    pub tracker: Tracker,
}

// SAFETY: `patience` is only reached under the queue's lock, and the other fields are `Sync`.
unsafe impl Sync for RawAsyncLock {}
impl RefUnwindSafe for RawAsyncLock {}

impl RawAsyncLock {
    const_fn! {
        pub const fn new() -> Self {
            Self {
                state: Atomic::new(0),
                overtakes: Atomic::new(0),
                queue: WaitQueue::new(),
                patience: UnsafeCell::new(Patience::new()),
                tracker: Tracker::new(),
            }
        }
    }

    #[inline]
    pub fn is_locked(&self) -> bool {
        self.state.load(Relaxed) & !FLAGS != 0
    }

    #[inline]
    pub fn try_acquire(&self, access: Access) -> bool {
        self.take(|state| access.barge(state))
    }

    #[inline]
    fn take(&self, next: impl FnMut(u32) -> Option<u32>) -> bool {
        // Acquire pairs with `release` and `downgrade`.
        self.state.try_update(Acquire, Relaxed, next).is_ok()
    }

    #[inline]
    pub fn acquire_blocking(&self, access: Access) {
        if !self.try_acquire(access) {
            self.wait(access);
        }
    }

    /// The slow path of a thread.
    #[cold]
    fn wait(&self, access: Access) {
        let mut waiter = pin!(self.waiter(access));
        while !self.take_or_join(waiter.as_mut()) {
            waiter.as_mut().wait(Deadline::NEVER);
        }
    }

    /// The slow path of a task.
    pub async fn wait_async(&self, access: Access) {
        let mut waiter = pin!(self.waiter(access));
        while !self.take_or_join(waiter.as_mut()) {
            served(self, waiter.as_mut()).await;
        }
    }

    fn waiter(&self, access: Access) -> Waiter<'_, AsyncLockRequest> {
        Waiter::new(
            &self.queue,
            AsyncLockRequest { access, patience: Patience::new(), has_turn: false },
        )
    }

    /// Returns `true` if the waiter has the lock, and else puts it in the queue.
    #[cold]
    fn take_or_join(&self, mut waiter: Pin<&mut Waiter<'_, AsyncLockRequest>>) -> bool {
        let request = waiter.as_mut().payload();
        match (core::mem::take(&mut request.has_turn), request.access) {
            (false, access) => self.arrive(access, waiter),
            (true, Access::Read) => true,
            (true, Access::Write) => self.compete(waiter),
        }
    }

    /// A newcomer spins for as long as the lock is open, and then joins at the back.
    fn arrive(&self, access: Access, mut waiter: Pin<&mut Waiter<'_, AsyncLockRequest>>) -> bool {
        let is_closed = || self.state.load(Relaxed) & CLOSED != 0;
        let attempt =
            || if is_closed() { Some(false) } else { self.try_acquire(access).then_some(true) };
        if !sys::MODELLED {
            if !is_closed() && spin_briefly(Backoff::contended(), attempt) == Some(true) {
                return true;
            }
            // Under loom patience ends as soon as it starts. There it starts at the first wake-up,
            // so that the models cover overtaking as well.
            waiter.as_mut().payload().patience.start();
        }
        let mut queue = self.queue.lock();
        let queued = |state| if state & WOKEN == 0 { state | CLOSED } else { state };
        // Acquire pairs with `release` and `downgrade`.
        let before = self
            .state
            .update(Acquire, Relaxed, |state| access.barge(state).unwrap_or(queued(state)));
        let taken = access.barge(before).is_some();
        if !taken {
            waiter.join(&mut queue, End::Back, None);
        }
        taken
    }

    /// The woken writer takes the lock, or goes back to the front.
    fn compete(&self, waiter: Pin<&mut Waiter<'_, AsyncLockRequest>>) -> bool {
        let enter = |state| Access::Write.enter(state);
        let attempt = || self.take(enter).then_some(());
        let early = attempt().or_else(|| spin_briefly(Backoff::new(), attempt)).is_some();
        let mut queue = self.queue.lock();
        // Nobody can enter once the lock is closed, and the present holders will serve the queue.
        self.set_flags(CLOSED);
        let taken = early || self.take(enter);
        if taken {
            self.open_if_empty(&queue);
        } else {
            waiter.join(&mut queue, End::Front, None);
        }
        taken
    }

    /// # Safety
    /// The caller must hold the lock with this access, and gives it up.
    #[inline]
    pub unsafe fn release(&self, access: Access) {
        // Release pairs with `take` and `arrive`.
        let before = self.state.fetch_sub(access.share(), Release);
        if before & FLAGS != 0 {
            self.release_contended(before & FLAGS);
        }
    }

    #[cold]
    fn release_contended(&self, flags: u32) {
        match flags {
            CLOSED => self.serve(),
            WOKEN => self.note_overtake(),
            // The lock is kept for a writer that is on its way.
            _ => {}
        }
    }

    /// Turns the writer into a reader. The caller must then [`serve`](Self::serve) the queue.
    ///
    /// # Safety
    /// The caller must hold the lock for writing, and stops writing.
    #[inline]
    pub unsafe fn downgrade(&self) {
        // Release pairs with `take` and `arrive`.
        self.state.fetch_add(READER - WRITER, Release);
    }

    fn note_overtake(&self) {
        let count = self.overtakes.load(Relaxed).wrapping_add(1);
        self.overtakes.store(count, Relaxed);
        if count.is_power_of_two() || count.is_multiple_of(CHECK_INTERVAL) {
            let _queue = self.queue.lock();
            // SAFETY: the queue is locked.
            let patience = unsafe { *self.patience.get() };
            if self.state.load(Relaxed) & FLAGS == WOKEN && patience.has_run_out() {
                self.set_flags(WOKEN | CLOSED);
            }
        }
    }

    /// Lets in the readers at the front of the queue, or wakes the writer there, if the holders
    /// allow it. Wakers run here, so it may panic, but only after it has served all that it can.
    pub fn serve(&self) {
        drain(|| self.needs_serving().then(|| self.serve_first(&mut self.queue.lock()))?);
    }

    fn needs_serving(&self) -> bool {
        self.state.load(Relaxed) & FLAGS == CLOSED
    }

    fn serve_first(&self, queue: &mut Locked<'_, AsyncLockRequest>) -> Option<Wakeup> {
        let mut first = queue.first().filter(|_| self.needs_serving())?;
        let request = first.payload();
        let access = request.access;
        match access {
            // Serving passes on to the reader what this acquires.
            Access::Read => self.take(|state| access.enter(state)).then_some(())?,
            Access::Write if self.is_locked() => return None,
            Access::Write => {
                self.overtakes.store(0, Relaxed);
                self.set_flags(if request.patience.has_run_out() { WOKEN | CLOSED } else { WOKEN });
                request.patience.start();
                // SAFETY: the queue is locked.
                unsafe { *self.patience.get() = request.patience };
            }
        }
        request.has_turn = true;
        let wakeup = first.serve();
        self.open_if_empty(queue);
        Some(wakeup)
    }

    /// The queue must be locked, so that only the holders' part of the state can change meanwhile.
    fn set_flags(&self, flags: u32) {
        let changed = self.state.load(Relaxed) & FLAGS ^ flags;
        self.state.fetch_xor(changed, Relaxed);
    }

    fn open_if_empty(&self, queue: &Locked<'_, AsyncLockRequest>) {
        if queue.is_empty() && self.needs_serving() {
            self.set_flags(0);
        }
    }
}

impl Cancel<AsyncLockRequest> for RawAsyncLock {
    fn cancel(&self, request: AsyncLockRequest, departure: Departure<'_, AsyncLockRequest>) {
        let queue = match (departure, request.access) {
            (Departure::Absent, _) => return,
            // SAFETY: a reader that was served holds the lock.
            (Departure::Served, Access::Read) => return unsafe { self.release(Access::Read) },
            (Departure::Served, Access::Write) => {
                let queue = self.queue.lock();
                self.set_flags(CLOSED);
                queue
            }
            (Departure::Left(queue), _) => queue,
        };
        self.open_if_empty(&queue);
        drop(queue);
        self.serve();
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use core::task::{Context, Waker};

    use super::*;

    #[test]
    fn a_reader_waits_while_the_count_is_full() {
        let (lock, full) = (RawAsyncLock::new(), !(READER - 1));
        lock.state.store(full, Relaxed);
        assert!(!lock.try_acquire(Access::Read));
        let mut reader = pin!(lock.wait_async(Access::Read));
        let mut poll = || reader.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        assert!(poll().is_pending());
        // SAFETY: the state says that readers hold the lock.
        unsafe { lock.release(Access::Read) };
        assert!(poll().is_ready());
        assert_eq!(lock.state.load(Relaxed), full);
    }

    /// The waiter's patience never starts, so the clock has no say.
    #[test]
    fn a_woken_writer_that_was_overtaken_keeps_its_turn() {
        let lock = RawAsyncLock::new();
        assert!(lock.try_acquire(Access::Write));
        let mut waiters = [(); 2].map(|()| std::boxed::Box::pin(lock.waiter(Access::Write)));
        for waiter in &mut waiters {
            waiter.as_mut().join(&mut lock.queue.lock(), End::Back, None);
        }
        lock.state.fetch_or(CLOSED, Relaxed);
        let is_served = |waiter: Pin<&mut Waiter<'_, _>>| waiter.poll(Waker::noop()).is_ready();
        let [first, second] = &mut waiters;

        // SAFETY: the lock was taken above.
        unsafe { lock.release(Access::Write) };
        assert!(is_served(first.as_mut()) && lock.try_acquire(Access::Write));
        assert!(!lock.take_or_join(first.as_mut()));
        // SAFETY: the lock was taken again.
        unsafe { lock.release(Access::Write) };
        assert!(is_served(first.as_mut()) && !is_served(second.as_mut()));
        assert!(lock.take_or_join(first.as_mut()));
    }
}
