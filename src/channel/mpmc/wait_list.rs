//! The senders that wait for room, or the receivers that wait for a value, and how they are served.
//!
//! **Invariant.** Nobody sleeps beside a value or a slot unless a waiter has been woken for it. Each
//! value sent, and each slot freed, wakes one waiter, which then tries again. So a stalled waiter delays
//! only that one. A stream is woken without counting, as it may never look.
//!
//! **Handing over.** In a channel of small capacity, a blocked thread would need a turn on a CPU for each
//! value. So whoever would wake it first finishes its operation for it. A task is only woken, so that
//! cancelling it loses nothing.
//!
//! **Several permits** are given all at once, so a waiter that is set aside hoards none. While such a
//! *batch* is in the queue, new senders queue behind it, and nobody there is woken before it.

use core::sync::atomic::Ordering::Relaxed;

use super::flavor::{Buffer, Effort};
use super::shared::{Channel, SMALL_CAPACITY, by_flavor};
use super::ticket::{Caller, Rank, Side, Ticket};
use crate::atomic::Atomic;
use crate::drain::drain;
use crate::wait::Reservations;
use crate::wait::queue::{Locked, WaitQueue, Wakeup};

/// What is available once nobody has to wait any more.
pub const PLENTY: usize = usize::MAX;

/// Each hand-over can make another possible, so one call makes no more than this many.
const HAND_OVERS: usize = 8;

pub struct WaitList {
    pub queue: WaitQueue<Ticket>,
    pub reservations: Reservations,
    /// How many waiters in the queue need more than one slot. It is only written under the lock.
    batches: Atomic<u32>,
}

impl WaitList {
    #[inline]
    pub fn new() -> Self {
        Self { queue: WaitQueue::new(), reservations: Reservations::new(), batches: Atomic::new(0) }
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
        match list.is_open() || rank == Rank::Entitled {
            true => limit,
            false => match self.available(side, 1) {
                PLENTY => limit,
                _ if list.has_batches() => 0,
                available => limit.min(available.saturating_sub(list.reservations.kept())),
            },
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
        if !is_finished && !ticket.reservation.is_made() && ticket.is_due() {
            list.reservations.make(&mut ticket.reservation);
        }
        ticket.mark_served();
        list.exit(ticket);
        *duty = Duty { wakeups, waiters: Some(waiters) };
        Some((first.serve(), is_finished))
    }
}
