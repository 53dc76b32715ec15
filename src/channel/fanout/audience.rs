//! How receivers wait for a send, and how a sender wakes them all.
//!
//! A thread waits in a queue, through the driver. A task does not, because every send would then make
//! each task clone its waker and take the queue's lock. Its receiver instead has a *listener*, which
//! holds the waker and stays in a roster from one wait to the next.
//!
//! | a listener is | set by | meaning |
//! |---|---|---|
//! | armed | its receiver | the next send must wake the task |
//! | idle | a sender that goes on to wake the task, or its receiver | sends pass it by |
//! | unlisted | a sender that found most listeners idle | it joins the roster again when it is armed |
//!
//! **Invariant.** A waiter arms its listener or joins the queue, makes sure that `has_waiters` is set,
//! and then checks for news. A sender publishes its news, and if `has_waiters` is set, clears it and
//! wakes whoever is armed or queued. So a waiter that misses the news is woken, by that sender or by
//! one that cleared the flag before it.
//!
//! A listener's waker never changes, and a sender walks a shared snapshot of the roster. So it wakes
//! by reference, with no lock held. Whoever changes the roster during a walk first copies it, which
//! happens at most once for each walk.

use core::future::poll_fn;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::task::{Poll, Waker};

use super::{Count, Member, Roster, serve_present};
use crate::atomic::Atomic;
use crate::backoff::{Activity, Backoff};
use crate::drain::drain;
use crate::lock::Mutex;
use crate::share::Arc;
use crate::task::{self, budget};
use crate::wait::queue::WaitQueue;
use crate::wait::{Condition, Deadline, Outlook, Prelude, block};

/// A walk may pass this many idle listeners, and `IDLE_PER_WOKEN` for each task that it wakes. Beyond
/// that the idle ones are unlisted, so that a send does not pay for receivers that have stopped waiting.
const IDLE_ALLOWED: usize = if crate::sys::MODELLED { 0 } else { 128 };
const IDLE_PER_WOKEN: usize = if crate::sys::MODELLED { 0 } else { 4 };

/// A channel, as its waiting receivers see it.
pub trait Feed: Sized {
    fn audience(&self) -> &Audience;

    fn senders(&self) -> &Count;

    /// How many sends there have been, by a `SeqCst` load.
    fn sent(&self) -> u64;

    /// Sets `flag`, so that each send either finds it set or is counted by a later call of `sent`.
    fn set_flag(&self, flag: &Atomic<bool>);

    /// Blocks until `attempt` succeeds, which it must once the count of sends differs from `seen` or no
    /// sender is left. The caller has just made an attempt of its own, and has received `streak` values
    /// since it last had to wait.
    #[inline(never)]
    fn block<R>(
        &self,
        seen: u64,
        streak: u64,
        deadline: Deadline,
        mut attempt: impl FnMut() -> Option<R>,
    ) -> Option<R> {
        block(News { feed: self, seen, streak }, (), deadline, |()| attempt())
    }
}

#[inline]
fn note_waiter(feed: &impl Feed) {
    let flag = &feed.audience().has_waiters;
    // Pairs with the clearing in `wake_flagged`: a sender that clears it later sees this waiter.
    if !flag.load(SeqCst) {
        feed.set_flag(flag);
    }
}

/// What a thread waits for.
struct News<'a, F> {
    feed: &'a F,
    seen: u64,
    streak: u64,
}

impl<F: Feed> Condition for News<'_, F> {
    type Ticket = ();

    fn queue(&self) -> &WaitQueue {
        &self.feed.audience().threads
    }

    fn prelude(&self, (): &mut ()) -> Prelude {
        Prelude::SpinAndYield(Backoff::for_queue(self.streak))
    }

    fn activity(&self) -> Activity {
        Activity::of(self.feed.sent())
    }

    fn outlook(&self) -> Outlook {
        let has_news = self.feed.sent() != self.seen || self.feed.senders().is_zero();
        if has_news { Outlook::Open } else { Outlook::Blocked }
    }

    fn joined(&self) {
        note_waiter(self.feed);
    }
}

struct Listener {
    is_armed: Atomic<bool>,
    waker: Waker,
}

impl Listener {
    #[inline]
    fn is_armed(&self) -> bool {
        // Pairs with `Seat::arm`.
        self.is_armed.load(SeqCst)
    }
}

/// Wakes a listener's task when it is dropped.
struct Call<'a>(&'a Listener);

impl Drop for Call<'_> {
    #[inline]
    fn drop(&mut self) {
        // This may undo a later arming. A wake happens before the poll that follows it, which arms again.
        self.0.is_armed.store(false, Relaxed);
        task::wake_by_ref(&self.0.waker);
    }
}

/// The receivers that wait for a send.
pub struct Audience {
    threads: WaitQueue,
    tasks: Mutex<Option<Arc<Roster<Listener>>>>,
    has_waiters: Atomic<bool>,
}

impl Audience {
    pub fn new() -> Self {
        Self { threads: WaitQueue::new(), tasks: Mutex::new(None), has_waiters: Atomic::new(false) }
    }

    /// For a sender that has published its news. With nobody waiting, it costs one load.
    #[inline]
    pub fn wake(&self) {
        // Pairs with `Feed::set_flag`.
        if self.has_waiters.load(SeqCst) {
            self.wake_flagged();
        }
    }

    #[inline(never)]
    fn wake_flagged(&self) {
        // Pairs with `note_waiter` and `Feed::set_flag`.
        if self.has_waiters.swap(false, SeqCst) {
            self.wake_all();
        }
    }

    /// Does not rely on the flag, so any `SeqCst` write can be the news. A waker that panics does not
    /// keep the others asleep.
    pub fn wake_all(&self) {
        serve_present(&self.threads);
        let Some(tasks) = self.tasks.lock_briefly().clone() else { return };
        let (mut armed, mut woken) = (tasks.iter().filter(|listener| listener.is_armed()), 0);
        drain(|| armed.next().inspect(|_| woken += 1).map(Call));
        let idle = tasks.len() - woken;
        drop(armed);
        drop(tasks);
        if idle > IDLE_ALLOWED + IDLE_PER_WOKEN * woken {
            self.change_roster(|roster| roster.retain(Listener::is_armed));
        }
    }

    fn change_roster(&self, change: impl FnOnce(&mut Roster<Listener>)) {
        let mut tasks = self.tasks.lock_briefly();
        change(Arc::make_mut(tasks.get_or_insert_with(|| Arc::new(Roster::new()))));
    }
}

/// A receiver's listener, once a task has waited with it. The receiver must [leave](Self::leave).
#[derive(Default)]
pub struct Seat(Option<Arc<Member<Listener>>>);

impl Seat {
    /// Awaits a successful `attempt`, under the task's budget. A failed attempt must have checked the
    /// feed's counts of sends and of senders.
    #[inline(always)]
    pub fn wait<R>(
        &mut self,
        feed: &impl Feed,
        mut attempt: impl FnMut(&Waker) -> Option<R>,
    ) -> impl Future<Output = R> {
        let mut wait = TaskWait { seat: self, has_armed: false };
        poll_fn(move |context| {
            budget::spend(context, |context| {
                let waker = context.waker();
                let output = attempt(waker).or_else(|| wait.arm(feed, waker, &mut attempt));
                output.map_or(Poll::Pending, |output| {
                    wait.disarm();
                    Poll::Ready(output)
                })
            })
        })
    }

    #[inline]
    fn arm(&mut self, audience: &Audience, waker: &Waker) {
        let listener = match &self.0 {
            Some(listener) if listener.waker.will_wake(waker) => listener,
            _ => self.change_waker(audience, waker),
        };
        // Pairs with `Listener::is_armed`.
        listener.is_armed.store(true, SeqCst);
        if !listener.is_listed() {
            audience.change_roster(|roster| roster.add(listener));
        }
    }

    #[cold]
    fn change_waker(&mut self, audience: &Audience, waker: &Waker) -> &Arc<Member<Listener>> {
        self.leave(audience);
        self.0.insert(Member::new(Listener { is_armed: Atomic::new(false), waker: waker.clone() }))
    }

    /// Gives up the listener, and with it the waker.
    #[inline]
    pub fn leave(&mut self, audience: &Audience) {
        if let Some(listener) = self.0.take() {
            listener.is_armed.store(false, Relaxed);
            audience.change_roster(|roster| roster.remove(&listener));
        }
    }
}

/// One future's use of a seat.
struct TaskWait<'a> {
    seat: &'a mut Seat,
    has_armed: bool,
}

impl TaskWait<'_> {
    /// Asks to be woken, and then attempts once more.
    #[inline(never)]
    fn arm<R>(
        &mut self,
        feed: &impl Feed,
        waker: &Waker,
        attempt: impl FnOnce(&Waker) -> Option<R>,
    ) -> Option<R> {
        self.has_armed = true;
        self.seat.arm(feed.audience(), waker);
        note_waiter(feed);
        attempt(waker)
    }

    #[inline(always)]
    fn disarm(&mut self) {
        if core::mem::take(&mut self.has_armed)
            && let Some(listener) = &self.seat.0
        {
            listener.is_armed.store(false, Relaxed);
        }
    }
}

impl Drop for TaskWait<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.disarm();
    }
}
