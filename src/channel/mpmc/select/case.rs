//! One send or receive of a `select`.
//!
//! A `Select` uses its cases on any thread, even if a channel's values are not `Send`. That is sound
//! because nothing here knows their type: it may move a value's bytes, but can never drop the value.

use core::ptr::NonNull;
use std::time::Instant;

use crate::channel::mpmc::condition::Queued;
use crate::channel::mpmc::flavor::timer::Clock;
use crate::channel::mpmc::flavor::{Buffer, Effort, Refusal};
use crate::channel::mpmc::operations::Operation;
use crate::channel::mpmc::parcel::Inbox;
use crate::channel::mpmc::shared::by_flavor;
use crate::channel::mpmc::ticket::{Rank, Role, Side};
use crate::channel::mpmc::{Channel, Receiver, Sender, Source};
use crate::wait::queue::Signal;
use crate::wait::{Condition, Outlook};

/// What a case that went ahead has got hold of.
#[derive(Clone, Copy)]
pub enum Claim {
    /// A receive has its value, or has found the channel at its end. A send needs nothing, as the channel
    /// is unbounded or disconnected.
    Nothing,
    Permit,
    /// A receiver that waits at a rendezvous.
    Promise,
}

impl Claim {
    /// Withdraws a send.
    ///
    /// # Safety
    /// The claim must be this channel's, and is given up.
    pub unsafe fn withdraw(self, channel: &Channel) {
        match (self, channel) {
            // SAFETY: the caller's promise.
            (Self::Permit, _) => unsafe { channel.forgo(1) },
            (Self::Promise, Channel::Rendezvous(shared)) => shared.flavor.keep_promise(None),
            _ => {}
        }
    }
}

/// How a case tries.
#[derive(Clone, Copy)]
pub struct Manner {
    pub rank: Rank,
    pub effort: Effort,
    pub would_wait: bool,
}

#[derive(Clone, Copy)]
pub enum Target<'a> {
    Channel(&'a Channel),
    Timer(&'a Clock),
    Never,
}

/// A send or a receive, and the number that its caller knows it by.
#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub(super) target: Target<'a>,
    pub(super) side: Side,
    pub(super) index: usize,
    /// The sender or the receiver. It is only compared.
    end: NonNull<()>,
}

impl<'a> Case<'a> {
    /// A send.
    #[inline]
    pub fn send<T>(index: usize, sender: &'a Sender<T>) -> Self {
        let (target, end) = (Target::Channel(&sender.channel), NonNull::from(sender).cast());
        Self { target, side: Side::Senders, index, end }
    }

    /// A receive.
    #[inline]
    pub fn recv<T>(index: usize, receiver: &'a Receiver<T>) -> Self {
        let target = match &receiver.source {
            Source::Channel(channel) => Target::Channel(channel),
            Source::Timer(timer) => Target::Timer(timer),
            Source::Never => Target::Never,
        };
        Self { target, side: Side::Receivers, index, end: NonNull::from(receiver).cast() }
    }

    /// Whether the case was made from this very end. If so it has that type, as the end is borrowed.
    #[inline]
    pub(super) fn is_on<E>(&self, end: &E, side: Side) -> bool {
        self.side == side && self.end == NonNull::from(end).cast()
    }

    /// A receive puts its value in the inbox, which must be empty.
    #[inline(always)]
    pub(super) fn attempt(&self, manner: Manner, inbox: &mut Inbox) -> Option<Claim> {
        // Nearly every case receives from a buffer, and nothing stands in its way.
        if let (Target::Channel(channel), Side::Receivers) = (self.target, self.side)
            && manner.effort < Effort::Exact
            && !matches!(channel, Channel::Rendezvous(_))
            && inbox.has_room_for(channel.value_size())
            && channel.list(Side::Receivers).reservations.kept() == 0
        {
            // SAFETY: the inbox has room, and the operation is over when the call returns.
            let parcel = unsafe { inbox.lend(channel.value_size()) };
            let answer = channel.transfer(Side::Receivers, parcel, Effort::Patient);
            if answer.is_ok() {
                channel.notify(Side::Senders, 1);
            }
            return Refusal::settled(answer).map(|_| Claim::Nothing);
        }
        self.attempt_in_general(manner, inbox)
    }

    #[inline(never)]
    fn attempt_in_general(&self, manner: Manner, inbox: &mut Inbox) -> Option<Claim> {
        let Manner { rank, effort, would_wait } = manner;
        let channel = match self.target {
            Target::Channel(channel) => channel,
            Target::Timer(clock) => {
                let due = clock.try_recv(would_wait)?;
                inbox.put_instant(due);
                return Some(Claim::Nothing);
            }
            Target::Never => return None,
        };
        let attempt = |operation| match channel.attempt(operation, rank, Effort::Patient) {
            Err(Refusal::NotNow) if effort == Effort::Exact => {
                channel.attempt(operation, rank, effort)
            }
            answer => answer,
        };
        let is_rendezvous = matches!(channel, Channel::Rendezvous(_));
        let (answer, claim) = match (self.side, channel) {
            (Side::Senders, Channel::Rendezvous(shared)) => {
                (shared.flavor.promise(), Claim::Promise)
            }
            (Side::Senders, _) if channel.capacity().is_none() => (Ok(()), Claim::Nothing),
            (Side::Senders, _) => (attempt(Operation::Reserve(1)), Claim::Permit),
            (Side::Receivers, _) => {
                inbox.make_room_for(channel.value_size());
                // SAFETY: the inbox has room, and the operation is over when the call returns.
                let parcel = unsafe { inbox.lend(channel.value_size()) };
                let recv = Operation::Recv(&parcel);
                match is_rendezvous {
                    true => (channel.insist(recv, rank), Claim::Nothing),
                    false => (attempt(recv), Claim::Nothing),
                }
            }
        };
        // Other cases may keep the thread so busy that it never gets to defer in the driver.
        let reservations = &channel.list(self.side).reservations;
        if answer == Err(Refusal::NotNow)
            && reservations.kept() > 0
            && channel.available(self.side, 1) > 0
        {
            reservations.defer();
        }
        Refusal::settled(answer).map(|answer| answer.map_or(Claim::Nothing, |()| claim))
    }

    /// Whether the `try_` call would get an answer other than `Empty` or `Full`.
    pub(super) fn is_ready(&self) -> bool {
        match (self.target, self.side) {
            (Target::Channel(channel), Side::Senders) => by_flavor!(
                channel,
                |_| channel.room() != Some(0) || channel.is_closed(),
                |meeting| meeting.is_ready(Side::Senders, None),
            ),
            (Target::Channel(channel), Side::Receivers) => {
                by_flavor!(channel, |buffer| buffer.len() > 0, |meeting| meeting
                    .is_ready(Side::Receivers, None)
                    || meeting.backlog() > 0,)
                    || channel.has_ended()
            }
            (Target::Timer(clock), _) => clock.is_due(),
            (Target::Never, _) => false,
        }
    }

    /// What the case waits for in its channel, if it has one.
    #[inline]
    pub(super) fn condition(&self, only_watches: bool) -> Option<Queued<&'a Channel>> {
        let Target::Channel(holder) = self.target else { return None };
        let role = match (self.side, holder) {
            _ if only_watches => Role::Watch(self.side),
            (Side::Receivers, _) => Role::Recv,
            (Side::Senders, Channel::Rendezvous(_)) => Role::Send,
            (Side::Senders, _) => Role::Reserve(1),
        };
        Some(Queued { holder, role })
    }

    /// A thread that has joined the queues passes its signal. A timer ends the sleep when it is due.
    #[inline]
    pub(super) fn outlook(&self, only_watches: bool, signal: Option<&Signal>) -> Outlook {
        let Some(condition) = self.condition(only_watches) else { return Outlook::Blocked };
        match (condition.channel(), self.side) {
            (Channel::Rendezvous(shared), Side::Receivers) if shared.flavor.backlog() > 0 => {
                condition.outlook()
            }
            (Channel::Rendezvous(shared), side) if shared.flavor.is_ready(side, signal) => {
                Outlook::Open
            }
            (Channel::Rendezvous(_), Side::Senders) => Outlook::Blocked,
            _ => condition.outlook(),
        }
    }

    pub(super) fn due(&self) -> Option<Instant> {
        if let Target::Timer(clock) = self.target { clock.due() } else { None }
    }

    /// A number that grows whenever a call at this end uses up a value or a free slot. It stays at 0
    /// for a rendezvous, which holds neither.
    pub(super) fn consumed(&self) -> u64 {
        match (self.target, self.side) {
            (Target::Channel(channel), Side::Senders) => {
                by_flavor!(channel, |buffer| buffer.tail().consumed(), |_| 0)
            }
            (Target::Channel(channel), Side::Receivers) => {
                by_flavor!(channel, |buffer| buffer.head().count(), |_| 0)
            }
            (Target::Timer(clock), _) => clock.receives(),
            (Target::Never, _) => 0,
        }
    }
}

crate::formatting::format_as_name!([] Case<'_>, "Case");
