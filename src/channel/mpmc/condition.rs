//! A channel as something that the driver waits for.

use core::borrow::Borrow;

use super::flavor::{Buffer, Rendezvous};
use super::shared::{Channel, by_flavor};
use super::ticket::{Rank, Role, Side, Ticket};
use super::wait_list::{PLENTY, WaitList};
use crate::backoff::{Activity, Backoff};
use crate::wait::queue::{End, Locked, WaitQueue};
use crate::wait::{Condition, Outlook, Prelude, Until};

/// One role's wait for a channel, which `H` borrows or keeps alive.
pub struct Queued<H> {
    pub holder: H,
    pub role: Role,
}

impl<H: Borrow<Channel>> Queued<H> {
    #[inline(always)]
    pub fn channel(&self) -> &Channel {
        self.holder.borrow()
    }

    #[inline(always)]
    fn list(&self) -> &WaitList {
        self.channel().list(self.role.side())
    }

    #[inline(always)]
    fn outlook_for(&self, rank: Rank) -> Outlook {
        if self.role == Role::Send && self.meeting().is_some() {
            return Outlook::Blocked;
        }
        let (list, needs) = (self.list(), self.role.needs());
        match self.channel().available(self.role.side(), needs) {
            PLENTY => Outlook::Open,
            available if rank == Rank::Entitled && available >= needs => Outlook::Open,
            _ if list.has_batches() => Outlook::Blocked,
            available => list.reservations.outlook(available.saturating_sub(needs - 1)),
        }
    }

    /// The rendezvous, if the caller waits there for a partner, and not in a list.
    #[inline(always)]
    pub fn meeting(&self) -> Option<&Rendezvous> {
        match (self.channel(), self.role) {
            (Channel::Rendezvous(shared), Role::Send | Role::Recv) => Some(&shared.flavor),
            _ => None,
        }
    }
}

/// The pauses between a waiter's attempts.
#[inline(always)]
fn pauses(buffer: &impl Buffer, side: Side) -> Backoff {
    match (buffer.capacity(), side) {
        (Some(1), _) | (None, Side::Senders) => Backoff::eager(),
        (Some(capacity), Side::Senders) => Backoff::for_room(capacity),
        // Only in a long queue can the sender get some cache lines ahead.
        (Some(..32), Side::Receivers) => Backoff::new(),
        (_, Side::Receivers) => Backoff::for_queue(buffer.head().operations_since_last_wait()),
    }
}

impl<H: Borrow<Channel>> Condition for Queued<H> {
    type Ticket = Ticket;

    #[inline(always)]
    fn is_settled_by_admit(&self) -> bool {
        self.meeting().is_some()
    }

    #[inline(always)]
    fn queue(&self) -> &WaitQueue<Ticket> {
        self.meeting().map_or(&self.list().queue, |meeting| &meeting.queue)
    }

    #[inline(always)]
    fn prelude(&self, ticket: &mut Ticket) -> Prelude {
        // The task that something is reserved for may need this very thread.
        if ticket.has_joined || ticket.is_task() && !self.list().is_open() {
            return Prelude::None;
        }
        // The other side can only finish the operation of a thread that has joined.
        let joins_soon = ticket.is_task() || self.channel().hands_over();
        let prelude = |pauses| match joins_soon {
            true => Prelude::Spin(pauses),
            false => Prelude::SpinAndYield(pauses),
        };
        let side = self.role.side();
        by_flavor!(self.channel(), |buffer| prelude(pauses(buffer, side)), |_| Prelude::None)
    }

    fn activity(&self) -> Activity {
        let is_full = by_flavor!(
            self.channel(),
            |buffer| buffer.capacity().is_some_and(|capacity| buffer.values_claimed() >= capacity),
            |_| false,
        );
        Activity { operations: self.channel().operations(), is_full }
    }

    #[inline(always)]
    fn outlook(&self) -> Outlook {
        self.outlook_for(Rank::Newcomer)
    }

    #[inline(always)]
    fn outlook_before_joining(&self, ticket: &Ticket) -> Outlook {
        self.outlook_for(ticket.rank)
    }

    #[inline(always)]
    fn defer(&self) {
        self.list().reservations.defer();
    }

    #[inline(always)]
    fn admit(&self, queue: &mut Locked<'_, Ticket>, ticket: &mut Ticket) -> Option<End> {
        let (channel, list) = (self.channel(), self.list());
        match self.meeting() {
            Some(meeting) => meeting.admit(queue, ticket)?,
            None => list.enter(ticket),
        }
        if ticket.is_served && channel.is_due(ticket) || self.role.needs() > 1 {
            list.reservations.make(&mut ticket.reservation);
        }
        // A sender at a rendezvous cannot be overtaken, and a receiver there is given its value.
        if !ticket.is_task() && self.meeting().is_none() {
            ticket.patience.start();
        }
        ticket.is_served = false;
        // One that does not count stays behind those who were there, which bounds `Channel::serve`.
        let keeps_turn = core::mem::replace(&mut ticket.has_joined, true) && ticket.counts();
        Some(if keeps_turn { End::Front } else { End::Back })
    }

    #[inline(always)]
    fn joined(&self) {
        let (channel, side) = (self.channel(), self.role.side());
        match self.meeting() {
            Some(meeting) => {
                meeting.pair_with_select();
                channel.notify(side.other(), 1);
            }
            // The outlook is always `Blocked` then, so this is the second look.
            None if self.list().has_batches() => channel.notify(side, channel.available(side, 1)),
            None => {}
        }
    }

    fn may_leave(ticket: &Ticket) -> bool {
        !ticket.is_promised
    }

    #[inline(always)]
    fn withdrawn(&self, queue: Locked<'_, Ticket>, ticket: &mut Ticket) {
        match self.meeting() {
            Some(meeting) => meeting.exit(ticket),
            None => self.list().exit(ticket),
        }
        drop(queue);
        ticket.is_promised = false;
    }

    fn abandon(&self, ticket: &mut Ticket) {
        let (channel, side) = (self.channel(), self.role.side());
        self.list().reservations.release(&mut ticket.reservation);
        match self.meeting() {
            _ if self.role.needs() > 1 => channel.notify(side, channel.available(side, 1)),
            _ if !(ticket.is_served && ticket.counts()) => {}
            Some(meeting) => meeting.pass_on(),
            None => channel.notify(side, 1),
        }
    }
}

/// The disconnection of a channel, which `H` borrows or keeps alive.
#[derive(Clone)]
pub struct Disconnection<H>(pub H);

impl<H: Borrow<Channel> + Clone> Until for Disconnection<H> {
    fn waiters(&self) -> &WaitQueue {
        &self.0.borrow().mourners
    }

    fn holds(&self) -> bool {
        self.0.borrow().is_closed()
    }
}
