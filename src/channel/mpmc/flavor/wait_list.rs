//! The senders that wait for room, or the receivers that wait for a value.
//!
//! Each value sent, or slot freed, wakes one waiter, which then tries again. Nothing is handed to
//! it, so a cancelled waiter has only a wake-up to pass on.
//!
//! # Relaying wake-ups
//!
//! Waking a thread is a system call. So while a thread that blocks on this channel alone is waking
//! up, nobody else is woken. When that thread runs, it counts what is available, and *relays* the
//! wake-up to further waiters if there is more than it needs. Tasks and `select`s never relay.
//!
//! # Reservations
//!
//! A running thread may take a value before the woken waiter does, which keeps a busy channel fast.
//! To prevent starvation, a waiter whose [`Patience`] has run out makes a *reservation*. New callers
//! that are prepared to wait then take only what exceeds the reservations, and so do batches.
//!
//! That loses no wake-up. A waiter sleeps only after it has seen that nothing is available to it. So
//! for each reserved value or slot that is available, a waiter has been woken or will be by the
//! relay, and a woken waiter ignores reservations.

use core::pin::{Pin, pin};
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::task::{Poll, Waker};

use crate::atomic::Atomic;
use crate::backoff::{Backoff, Patience, Progress, spin_briefly, spin_phase};
use crate::drain::drain;
use crate::wait::Deadline;
use crate::wait::queue::{Departure, End, Signal, WaitQueue, Waiter};

/// What a list knows about a waiter.
struct WaiterState {
    patience: Patience,
    has_reserved: bool,
    relay: Relay,
}

/// Whether a waiter relays wake-ups.
#[derive(Clone, Copy, PartialEq)]
enum Relay {
    /// A task may never be polled again, and a `select` may choose another channel.
    Never,
    /// A thread that blocks on this channel alone.
    Able,
    /// It has been woken, and nobody else is until it runs.
    Pending,
}

pub struct WaitList {
    queue: WaitQueue<WaiterState>,
    reservations: Atomic<u32>,
    /// Whether a thread that will relay is waking up.
    is_waking: Atomic<bool>,
}

/// Whether a caller has to leave reserved values or slots alone.
#[derive(Clone, Copy, PartialEq)]
pub enum Rank {
    /// It is prepared to wait, and has not been woken yet.
    Newcomer,
    /// It has been woken, or it will not wait and so needs an exact answer.
    Entitled,
}

impl WaitList {
    #[inline]
    pub fn new() -> Self {
        Self {
            queue: WaitQueue::new(),
            reservations: Atomic::new(0),
            is_waking: Atomic::new(false),
        }
    }

    /// Call after a `SeqCst` claim has made `count` values or slots available.
    #[inline(always)]
    pub fn notify(&self, count: usize) {
        if self.queue.has_waiters() {
            self.wake(count);
        }
    }

    #[inline(never)]
    fn wake(&self, count: usize) {
        // Pairs with `wait_for`: the relaying thread counts our claim, or we see that it is done.
        if !self.is_waking.load(SeqCst) {
            self.serve(count);
        }
    }

    #[cold]
    #[inline(never)]
    fn serve(&self, mut count: usize) {
        drain(|| {
            count = count.checked_sub(1).filter(|_| self.queue.has_waiters())?;
            let mut queue = self.queue.lock();
            let mut entry = queue.find(|entry| entry.claim())?;
            let state = entry.payload();
            self.reserve_if_due(state);
            if state.relay == Relay::Able {
                (state.relay, count) = (Relay::Pending, 0);
                // A sender that misses this only wakes one waiter more.
                self.is_waking.store(true, Relaxed);
            }
            Some(entry.serve())
        });
    }

    /// Wakes everybody, once the other side has gone.
    pub fn close(&self) {
        self.queue.serve_all();
    }

    fn reserve_if_due(&self, state: &mut WaiterState) {
        if !state.has_reserved && state.patience.has_run_out() {
            state.has_reserved = true;
            self.reservations.fetch_add(1, Relaxed);
        }
    }

    /// Whether a caller may try to take something. `available` is seldom called.
    #[inline(always)]
    pub fn admits(&self, rank: Rank, available: impl FnOnce() -> usize) -> bool {
        rank == Rank::Entitled
            || self.reservations.load(Relaxed) == 0
            || self.offers(rank, available())
    }

    /// How many values or slots, up to `limit`, a batch may take and still leave the reserved ones.
    #[inline(always)]
    pub fn unreserved(&self, limit: usize, available: impl FnOnce() -> usize) -> usize {
        match self.reservations.load(Relaxed) {
            0 => limit,
            reserved => limit.min(available().saturating_sub(reserved as usize)),
        }
    }

    /// Whether a caller that has just counted `available` should try, and not sleep.
    pub fn offers(&self, rank: Rank, available: usize) -> bool {
        // Pairs with `Registration::leave`. A count that lacks a waiter's value is never held
        // against a reservation that the waiter gave up before it took that value.
        available > if rank == Rank::Entitled { 0 } else { self.reservations.load(SeqCst) as usize }
    }

    /// Repeats `attempt` until it gives a result or the deadline passes.
    ///
    /// `available` counts claims with `SeqCst` loads. While it is above zero an attempt can only
    /// fail for as long as another thread takes to finish a copy.
    pub fn wait_for<R>(
        &self,
        deadline: Deadline,
        backoff: Backoff,
        progress: Progress<'_>,
        available: impl Fn() -> usize,
        mut attempt: impl FnMut() -> Option<R>,
    ) -> Option<R> {
        let mut attempt = |rank| self.admits(rank, &available).then(&mut attempt).flatten();
        if let Some(result) =
            spin_phase(deadline.instant(), backoff, Some(progress), || attempt(Rank::Newcomer))
        {
            return Some(result);
        }
        let mut registration = pin!(Registration::new(self));
        let mut backoff = Backoff::new();
        loop {
            if self.offers(registration.rank, available()) {
                backoff.wait_until(deadline.instant());
            } else {
                registration.as_mut().start_clock();
                registration.as_mut().waiter().payload().relay = Relay::Able;
                registration.as_mut().join(None);
                if !self.offers(registration.rank, available()) {
                    registration.as_mut().waiter().sleep(deadline);
                    backoff = Backoff::new();
                }
                registration.as_mut().leave();
                if registration.as_mut().waiter().payload().relay == Relay::Pending {
                    // Pairs with `wake`.
                    self.is_waking.store(false, SeqCst);
                    self.notify(available().saturating_sub(1));
                }
            }
            if let Some(result) = attempt(registration.rank) {
                registration.settle();
                return Some(result);
            }
            if deadline.has_passed() {
                return None;
            }
        }
    }
}

/// The state of one call that waits in a [`WaitList`]. Dropping it passes on a wake-up that was not
/// used.
pub struct Registration<'a> {
    list: &'a WaitList,
    waiter: Waiter<'a, WaiterState>,
    pub rank: Rank,
    /// Whether others may be asleep because this waiter was woken, or had a reservation.
    owes_wakeup: bool,
    /// For a task that finds another thread in the middle of a copy.
    backoff: Backoff,
}

impl<'a> Registration<'a> {
    #[inline]
    pub fn new(list: &'a WaitList) -> Self {
        let state =
            WaiterState { patience: Patience::new(), has_reserved: false, relay: Relay::Never };
        Self::with_waiter(list, Waiter::new(&list.queue, state), Rank::Newcomer)
    }

    /// For a thread that waits in several lists at once.
    ///
    /// # Safety
    /// As for [`Waiter::sharing`].
    pub unsafe fn sharing(
        list: &'a WaitList,
        rank: Rank,
        patience: Patience,
        signal: &Signal,
    ) -> Self {
        let state = WaiterState { patience, has_reserved: false, relay: Relay::Never };
        // SAFETY: the caller's promise.
        Self::with_waiter(list, unsafe { Waiter::sharing(&list.queue, state, signal) }, rank)
    }

    #[inline]
    fn with_waiter(list: &'a WaitList, waiter: Waiter<'a, WaiterState>, rank: Rank) -> Self {
        Self { list, waiter, rank, owes_wakeup: false, backoff: Backoff::new() }
    }

    #[inline]
    fn waiter(self: Pin<&mut Self>) -> Pin<&mut Waiter<'a, WaiterState>> {
        // SAFETY: the waiter is pinned whenever the registration is, and is never moved out of it.
        unsafe { self.map_unchecked_mut(|registration| &mut registration.waiter) }
    }

    /// The fields that are not pinned.
    #[inline]
    fn state(self: Pin<&mut Self>) -> (&mut Rank, &mut bool, &mut Backoff) {
        // SAFETY: the waiter is not touched.
        let Self { rank, owes_wakeup, backoff, .. } = unsafe { self.get_unchecked_mut() };
        (rank, owes_wakeup, backoff)
    }

    fn start_clock(self: Pin<&mut Self>) {
        self.waiter().payload().patience.start();
    }

    /// Joins the list. The caller has just found nothing available, so it owes nothing.
    pub fn join(mut self: Pin<&mut Self>, waker: Option<Waker>) {
        let (list, was_overtaken) = (self.list, self.rank == Rank::Entitled);
        *self.as_mut().state().1 = false;
        if was_overtaken {
            list.reserve_if_due(self.as_mut().waiter().payload());
        }
        let end = if was_overtaken { End::Front } else { End::Back };
        self.waiter().join(&mut list.queue.lock(), end, waker);
    }

    /// Leaves the list after a [`join`](Self::join), and gives up any reservation.
    pub fn leave(mut self: Pin<&mut Self>) {
        let served = !matches!(self.as_mut().waiter().leave(), Departure::Left(_));
        let reserved = core::mem::take(&mut self.as_mut().waiter().payload().has_reserved);
        if reserved {
            // Pairs with `WaitList::offers`.
            self.list.reservations.fetch_sub(1, SeqCst);
        }
        if served || reserved {
            let (rank, owes_wakeup, _) = self.state();
            (*rank, *owes_wakeup) = (Rank::Entitled, true);
        }
    }

    /// Notes that the caller has taken what it was woken for, or that nothing is left.
    #[inline]
    pub fn settle(self: Pin<&mut Self>) {
        *self.state().1 = false;
    }

    /// Does for a task what [`WaitList::wait_for`] does for a thread.
    pub fn poll<R>(
        mut self: Pin<&mut Self>,
        waker: &Waker,
        backoff: Backoff,
        available: impl Fn() -> usize,
        mut attempt: impl FnMut() -> Option<R>,
    ) -> Poll<R> {
        let list = self.list;
        if self.waiter.has_joined() {
            core::task::ready!(self.as_mut().waiter().poll(waker));
            self.as_mut().leave();
        } else if self.rank == Rank::Newcomer {
            // Waking a task on another thread takes far longer than that thread's next operation.
            let attempt = || list.admits(Rank::Newcomer, &available).then(&mut attempt).flatten();
            if let Some(result) = spin_briefly(backoff, attempt) {
                return Poll::Ready(result);
            }
        }
        loop {
            if list.admits(self.rank, &available)
                && let Some(result) = attempt()
            {
                self.settle();
                return Poll::Ready(result);
            }
            if list.offers(self.rank, available()) {
                // The other thread may already have looked for waiters, and a task has no timer.
                let backoff = self.as_mut().state().2;
                let is_brief = backoff.is_worth_spinning();
                backoff.wait();
                if is_brief {
                    continue;
                }
                waker.wake_by_ref();
                return Poll::Pending;
            }
            // A task that is never polled again must not hold a reservation, and reading the clock
            // is slow. So its patience starts only once it has been overtaken.
            if self.rank == Rank::Entitled {
                self.as_mut().start_clock();
            }
            self.as_mut().join(Some(waker.clone()));
            if !list.offers(self.rank, available()) {
                *self.state().2 = Backoff::new();
                return Poll::Pending;
            }
            self.as_mut().leave();
        }
    }
}

impl Drop for Registration<'_> {
    #[inline]
    fn drop(&mut self) {
        /// Leaving drops the waker. If that panics, this still gives up the reservation and passes
        /// the wake-up on.
        struct Finish<'t, 'a>(Pin<&'t mut Registration<'a>>);

        impl Drop for Finish<'_, '_> {
            #[inline]
            fn drop(&mut self) {
                if self.0.waiter.has_joined() {
                    self.0.as_mut().leave();
                }
                if self.0.owes_wakeup {
                    self.0.list.notify(1);
                }
            }
        }

        // SAFETY: the value is being dropped, so it never moves again.
        let mut finish = Finish(unsafe { Pin::new_unchecked(self) });
        if finish.0.waiter.has_joined() {
            finish.0.as_mut().leave();
        }
    }
}
