//! The senders that wait for room, or the receivers that wait for a value, and how they are served.
//!
//! **Invariant.** Nobody sleeps beside a value or a slot unless a waiter has been woken for it. Each
//! value sent, and each slot freed, wakes one waiter, which then tries again. So a stalled waiter delays
//! only that one. A stream is woken without counting, as it may never look.
//!
//! **Handing over.** In a channel of small capacity, a blocked thread would need a turn on a CPU for each
//! value. So whoever would wake it first finishes its operation for it. That puts the waiter ahead of running
//! threads, and so is done only by a thread whose spins fail, which probably has no such rival. A task is
//! only woken, so that cancelling it loses nothing.
//!
//! **Several permits** are given all at once, so a waiter that is set aside hoards none. While such a
//! *batch* is in the queue, new senders queue behind it, and nobody there is woken before it.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use super::flavor::{Buffer, Effort};
use super::shared::{Channel, SMALL_CAPACITY, by_flavor};
use super::ticket::{Caller, Rank, Role, Side, Ticket};
use crate::atomic::Atomic;
use crate::backoff::spins_in_vain;
use crate::drain::drain;
use crate::sys::MODELLED;
use crate::wait::Reservations;
use crate::wait::queue::{Locked, WaitQueue, Wakeup};

/// What is available once nobody has to wait any more.
pub const PLENTY: usize = usize::MAX;

/// Each hand-over can make another possible, so one call makes no more than this many.
const HAND_OVERS: usize = 8;

/// How often a task may be woken in vain, and how many values pass between two favours. Each reservation
/// sends the running tasks back to their runtime, so smaller numbers slow the async rows with 4 to 4.
const MOST_DISAPPOINTMENTS: u8 = 255;
const VALUES_PER_FAVOUR: u32 = 16_384;

pub struct WaitList {
    pub queue: WaitQueue<Ticket>,
    pub reservations: Reservations,
    /// How many waiters in the queue need more than one slot. It is only written under the lock.
    batches: Atomic<u32>,
    /// The count of operations from which a task gets the favour. It is only used under the lock.
    next_favour: AtomicU32,
}

impl WaitList {
    #[inline]
    pub fn new() -> Self {
        Self {
            queue: WaitQueue::new(),
            reservations: Reservations::new(),
            batches: Atomic::new(0),
            next_favour: AtomicU32::new(0),
        }
    }

    #[inline(always)]
    pub fn has_batches(&self) -> bool {
        self.batches.load(Relaxed) != 0
    }

    /// Whether a newcomer may take whatever it finds.
    #[inline(always)]
    pub fn is_open(&self) -> bool {
        self.reservations.kept() == 0 && !self.has_batches()
    }

    /// Call under the lock, as a waiter joins.
    #[inline]
    pub fn enter(&self, ticket: &Ticket) {
        if ticket.role.needs() > 1 {
            self.batches.fetch_add(1, Relaxed);
        }
    }

    /// Call under the lock, as a waiter is served or leaves.
    #[inline]
    pub fn exit(&self, ticket: &Ticket) {
        if ticket.role.needs() > 1 {
            self.batches.fetch_sub(1, Relaxed);
        }
    }
}

/// What one call of [`Channel::serve`] still has to do for one side.
#[derive(Clone, Copy, Default)]
struct Duty {
    wakeups: usize,
    /// Bounds the waiters that use up no wake-up, by the length of the queue when it was first locked.
    /// Those that join later have seen the change. They stand behind the earlier ones, except for a batch,
    /// which serves the queue itself.
    waiters: Option<usize>,
}

impl Duty {
    #[inline]
    fn is_done(self) -> bool {
        self.wakeups == 0 || self.waiters == Some(0)
    }
}

impl Channel {
    /// How many values or slots a waiter could get. It may err on the high side, and is up to date if
    /// it is less than `wanted`.
    #[inline(always)]
    pub fn available(&self, side: Side, wanted: usize) -> usize {
        match side {
            Side::Senders if self.is_closed() => PLENTY,
            Side::Receivers if self.has_ended() => PLENTY,
            Side::Senders => {
                by_flavor!(self, |buffer| buffer.room(wanted), |m| m.spare_receivers())
            }
            Side::Receivers => by_flavor!(self, |buffer| buffer.values_claimed(), |m| m.backlog()),
        }
    }

    /// How many of `limit` values or slots a caller of this rank may take.
    #[inline]
    pub fn allowance(&self, side: Side, rank: Rank, limit: usize) -> usize {
        let list = self.list(side);
        if list.is_open() || rank == Rank::Entitled {
            limit
        } else {
            limit.min(self.unreserved(side))
        }
    }

    #[cold]
    fn unreserved(&self, side: Side) -> usize {
        match self.available(side, 1) {
            PLENTY => PLENTY,
            _ if self.list(side).has_batches() => 0,
            available => available.saturating_sub(self.list(side).reservations.kept()),
        }
    }

    /// How many of the values that are in a buffer now a batch may take, up to `limit`.
    pub fn batch_size(&self, limit: usize) -> usize {
        let queued = by_flavor!(self, |buffer| buffer.values_claimed(), |_| 0);
        limit.min(queued.saturating_sub(self.list(Side::Receivers).reservations.kept()))
    }

    /// Call after `count` values or slots have become available to `side`.
    #[inline(always)]
    pub fn notify(&self, side: Side, count: usize) {
        if self.list(side).queue.has_waiters() {
            self.serve(side, count);
        }
    }

    #[inline(never)]
    fn serve(&self, side: Side, count: usize) {
        if count == 1 && !self.hands_over() {
            let mut queue = self.list(side).queue.lock();
            let is_simple = |ticket: &Ticket| ticket.counts() && ticket.role.needs() == 1;
            if let Some(mut first) = queue.first()
                && is_simple(first.payload())
                && first.claim()
            {
                self.prepare_to_wake(side, first.payload(), false);
                let wakeup = first.serve();
                drop(queue);
                return wakeup.deliver();
            }
        }
        self.serve_several(side, count);
    }

    #[inline(never)]
    fn serve_several(&self, side: Side, count: usize) {
        let duty = |wakeups| Duty { wakeups, waiters: None };
        if count > HAND_OVERS {
            let mut duty = duty(count);
            let queue = &self.list(side).queue;
            return queue
                .serve_while(|queue| Some(self.serve_first(queue, side, &mut duty, false)?.0));
        }
        let mut duties = [Duty::default(); 2];
        duties[side as usize] = duty(count);
        let mut hand_overs = if self.hands_over() { HAND_OVERS } else { 0 };
        drain(|| {
            [side, side.other()].into_iter().find_map(|side| {
                let (duty_here, queue) = (&mut duties[side as usize], &self.list(side).queue);
                if duty_here.is_done() || !queue.has_waiters() {
                    *duty_here = Duty::default();
                    return None;
                }
                let (wakeup, has_handed_over) =
                    self.serve_first(&mut queue.lock(), side, duty_here, hand_overs > 0)?;
                if has_handed_over {
                    let other = &mut duties[side.other() as usize];
                    *other = duty(other.wakeups.saturating_add(1));
                    hand_overs -= 1;
                }
                Some(wakeup)
            })
        });
    }

    #[inline]
    pub fn hands_over(&self) -> bool {
        matches!(self, Self::Ring(ring) if ring.flavor.capacity() <= Some(SMALL_CAPACITY))
            && spins_in_vain()
    }

    /// Whether newcomers have gone ahead of a waiter for long enough. Call it under the queue's lock, when
    /// the waiter is served and when it comes back in vain.
    ///
    /// A task has no clock. It gets the channel's *favour* if that has not been given for a while, and
    /// otherwise has to come back in vain many times. Under loom it always gets the favour.
    #[inline]
    pub fn is_due(&self, ticket: &mut Ticket) -> bool {
        match ticket.role {
            Role::Watch(_) => false,
            _ if !ticket.is_task() => ticket.patience.has_run_out(),
            // Whoever reserves room cares about its place in line, and so need not be overtaken first.
            // All who are woken before the next send share the favour. A rendezvous counts no sends, so
            // there everybody has it.
            Role::Reserve(_) if !ticket.is_served && ticket.caller == Caller::Future => {
                let next = self.list(Side::Senders).next_favour.load(Relaxed);
                next.wrapping_sub(self.operations() as u32) == VALUES_PER_FAVOUR
                    || self.takes_favour(Side::Senders)
            }
            _ if !ticket.is_served => false,
            role => {
                ticket.disappointments = ticket.disappointments.saturating_add(1);
                ticket.disappointments == MOST_DISAPPOINTMENTS
                    || ticket.reservation.is_made()
                    || self.takes_favour(role.side())
            }
        }
    }

    fn takes_favour(&self, side: Side) -> bool {
        if MODELLED {
            return true;
        }
        let (now, next) = (self.operations() as u32, &self.list(side).next_favour);
        let is_due = next.load(Relaxed).wrapping_sub(now).wrapping_sub(1) >= VALUES_PER_FAVOUR;
        is_due.then(|| next.store(now.wrapping_add(VALUES_PER_FAVOUR), Relaxed)).is_some()
    }

    /// About how many values have been sent, if the channel has a buffer.
    pub fn operations(&self) -> u64 {
        by_flavor!(self, |buffer| buffer.tail().cursor.operations(), |_| 0)
    }

    /// Also returns whether it finished the waiter's operation.
    #[inline]
    fn serve_first(
        &self,
        queue: &mut Locked<'_, Ticket>,
        side: Side,
        duty: &mut Duty,
        may_finish: bool,
    ) -> Option<(Wakeup, bool)> {
        if duty.is_done() {
            return None;
        }
        let (Duty { mut wakeups, waiters }, list) = (core::mem::take(duty), self.list(side));
        let mut waiters = waiters.unwrap_or_else(|| list.queue.len());
        let mut first = queue.find(|entry| entry.claim())?;
        let ticket = first.payload();
        match ticket.role.needs() {
            1 if ticket.counts() => wakeups -= 1,
            1 => waiters -= 1,
            // A batch is never a `select`, so its claim need not be followed by serving it.
            needs => {
                (wakeups, waiters) = (self.available(side, needs).checked_sub(needs)?, waiters - 1)
            }
        }
        let parcel = ticket.parcel.filter(|_| may_finish && ticket.caller == Caller::Thread);
        let is_finished =
            parcel.is_some_and(|parcel| self.transfer(side, parcel, Effort::Weak).is_ok());
        self.prepare_to_wake(side, ticket, is_finished);
        *duty = Duty { wakeups, waiters: Some(waiters) };
        Some((first.serve(), is_finished))
    }

    #[inline(always)]
    fn prepare_to_wake(&self, side: Side, ticket: &mut Ticket, is_finished: bool) {
        let list = self.list(side);
        if !is_finished && !ticket.reservation.is_made() && self.is_due(ticket) {
            list.reservations.make(&mut ticket.reservation);
        }
        ticket.mark_served();
        list.exit(ticket);
    }
}
