//! The protocol of a `Notify`.
//!
//! One word holds two flags and, above them, the *round*: how often all waiters have been notified.
//!
//! | flag | meaning | set | cleared |
//! |---|---|---|---|
//! | `STORED` | a notification is kept for the next waiter | by a notifier that finds nobody | by the waiter that takes it |
//! | `WAITING` | the queue may have a waiter of this round | by a waiter, under the lock | with the next round, or under the lock by a notifier that finds nobody |
//!
//! # Invariants
//!
//! - The flags are never both set.
//! - A waiter belongs to the round in which it was created, and joins only during that round. So the
//!   queue is sorted by round.
//! - A waiter of an earlier round has been notified, even if it is still in the queue. It takes no
//!   other notification.

use core::ops::Deref;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crate::atomic::Atomic;
use crate::drain::Finally;
use crate::sys::const_fn;
use crate::wait::Condition;
use crate::wait::queue::{End, Locked, QueueEntry, WaitQueue, Wakeup};

const STORED: u64 = 1;
const WAITING: u64 = 2;
const ROUND: u64 = 4;

fn round_of(word: u64) -> u64 {
    word & !(STORED | WAITING)
}

pub struct State {
    word: Atomic<u64>,
    queue: WaitQueue<Ticket>,
}

pub struct Ticket {
    round: u64,
    received: Option<Notification>,
}

#[derive(Clone, Copy)]
enum Notification {
    /// For the waiter at this end of the queue. If that gives up, it is for the next one there.
    One(End),
    All,
}

impl State {
    const_fn! {
        pub const fn new() -> Self {
            Self { word: Atomic::new(0), queue: WaitQueue::new() }
        }
    }

    pub fn has_stored(&self) -> bool {
        self.word.load(Relaxed) & STORED != 0
    }

    #[inline]
    pub fn notify_one(&self, end: End) {
        // It writes even if `STORED` is set, so that the waiter who takes that sees our work too.
        // Pairs with the exchanges in `Interest`.
        let store = |word| (word & WAITING == 0).then_some(word | STORED);
        if self.word.try_update(AcqRel, Relaxed, store).is_err() {
            self.serve_one(end);
        }
    }

    #[inline(never)]
    fn serve_one(&self, end: End) {
        let mut queue = self.queue.lock();
        // Acquire pairs with `notify_all`, on whose behalf this may serve.
        let round = round_of(self.word.load(Acquire));
        if end == End::Front && queue.first().is_some_and(|mut first| first.payload().round < round)
        {
            drop(queue);
            return self.serve_earlier_and_one(round);
        }
        self.choose(queue, end, round);
    }

    /// Waiters of earlier rounds are served first, so that no call steps over many under the lock.
    #[cold]
    fn serve_earlier_and_one(&self, round: u64) {
        let _one = Finally(|| {
            let queue = self.queue.lock();
            self.choose(queue, End::Front, round_of(self.word.load(Relaxed)));
        });
        self.serve_before(round);
    }

    /// Serves the waiter of this round that is nearest to `end`, or else stores the notification.
    #[inline(always)]
    fn choose(&self, mut queue: Locked<'_, Ticket>, end: End, round: u64) {
        let is_current = |waiter: &mut QueueEntry<'_, '_, Ticket>| waiter.payload().round == round;
        let chosen = match end {
            End::Front => queue.find(is_current),
            End::Back => queue.last().and_then(|mut last| is_current(&mut last).then_some(last)),
        };
        let Some(waiter) = chosen else {
            // As in `notify_one`.
            self.word.update(AcqRel, Relaxed, |word| word & !WAITING | STORED);
            return;
        };
        let wakeup = serve(waiter, Notification::One(end));
        drop(queue);
        wakeup.deliver();
    }

    #[inline]
    pub fn notify_all(&self) {
        // Pairs with the loads of the round.
        let before = self.word.update(AcqRel, Relaxed, |word| (word & !WAITING) + ROUND);
        if before & WAITING != 0 {
            self.serve_before(round_of(before) + ROUND);
        }
    }

    #[inline(never)]
    fn serve_before(&self, round: u64) {
        self.queue.serve_while(|queue| serve_earlier(queue, round));
    }
}

fn serve_earlier(queue: &mut Locked<'_, Ticket>, round: u64) -> Option<Wakeup> {
    let mut first = queue.first()?;
    (first.payload().round < round).then(|| serve(first, Notification::All))
}

fn serve(mut waiter: QueueEntry<'_, '_, Ticket>, notification: Notification) -> Wakeup {
    waiter.payload().received = Some(notification);
    waiter.serve()
}

/// One waiter's interest in a `Notify`, which `S` borrows or owns.
#[derive(Clone, Copy)]
pub struct Interest<S> {
    state: S,
    round: u64,
}

impl<S: Deref<Target = State>> Interest<S> {
    #[inline]
    pub fn new(state: S) -> Self {
        // Acquire pairs with `notify_all`: what a round that we miss announced is visible to us.
        Self { round: round_of(state.word.load(Acquire)), state }
    }

    #[inline]
    pub fn ticket(&self) -> impl Fn() -> Ticket + use<S> {
        let round = self.round;
        move || Ticket { round, received: None }
    }

    /// Whether all waiters have been notified since this one was created.
    #[inline]
    pub fn is_over(&self) -> bool {
        // It is a hint. `admit` or the waiter's signal then acquires the notification.
        round_of(self.state.word.load(Relaxed)) != self.round
    }

    /// The first attempt. It takes a stored notification only if the waiter needs one.
    #[inline]
    pub fn try_receive(&self) -> Option<()> {
        // Both pair with the notifiers' updates.
        let word = self.state.word.load(Acquire);
        let take = || self.state.word.compare_exchange(word, self.round, AcqRel, Relaxed).is_ok();
        (round_of(word) != self.round || word & STORED != 0 && take()).then_some(())
    }
}

impl Ticket {
    /// Every attempt but the first.
    #[inline]
    pub fn redeem(&mut self) -> Option<()> {
        self.received.take().map(drop)
    }
}

impl<S: Deref<Target = State>> Condition for Interest<S> {
    type Ticket = Ticket;

    #[inline]
    fn is_settled_by_admit(&self) -> bool {
        true
    }

    #[inline]
    fn queue(&self) -> &WaitQueue<Ticket> {
        &self.state.queue
    }

    #[inline]
    fn admit(&self, _: &mut Locked<'_, Ticket>, ticket: &mut Ticket) -> Option<End> {
        let next = |word| match word ^ self.round {
            0 => Some(word | WAITING),
            STORED => Some(self.round),
            _ => None,
        };
        // Pairs with the notifiers' updates.
        let (Ok(word) | Err(word)) = self.state.word.try_update(AcqRel, Acquire, next);
        ticket.received = match word ^ self.round {
            0 | WAITING => return Some(End::Back),
            STORED => Some(Notification::One(End::Front)),
            _ => Some(Notification::All),
        };
        None
    }

    #[inline]
    fn must_queue(&self) -> bool {
        true
    }

    #[inline]
    fn abandon(&self, ticket: &mut Ticket) {
        if let Some(Notification::One(end)) = ticket.received.take() {
            self.state.notify_one(end);
        }
    }
}
