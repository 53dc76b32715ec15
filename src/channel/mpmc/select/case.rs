//! One send or receive of a `select`, with the type of its values erased.

use core::mem::ManuallyDrop;
use core::ptr::NonNull;
use std::time::Instant;

use crate::channel::mpmc::any_value::AnyValue;
use crate::channel::mpmc::flavor::buffer::{Buffer, Refusal, Shortage};
use crate::channel::mpmc::flavor::buffered::Leftovers;
use crate::channel::mpmc::flavor::rendezvous::Side;
use crate::channel::mpmc::flavor::slot::{Run, SELECTED};
use crate::channel::mpmc::flavor::wait_list::{Rank, WaitList};
use crate::channel::mpmc::shared::by_kind;
use crate::channel::mpmc::{Channel, Receiver, Sender, Source};
use crate::channel::{TryRecvError, TrySendError};
use crate::wait::queue::{Signal, WaiterId};

/// What a case that went ahead has got hold of.
pub enum Claim {
    /// A receive has its value, or has found the senders gone. A send needs nothing, as the channel is
    /// unbounded or has no receiver.
    Nothing,
    /// A slot of a bounded channel. The type of its value is erased.
    Slot(Run<()>),
    /// A receiver that waits at a rendezvous.
    Promise(WaiterId),
}

/// How hard a case tries.
#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// It may fail because another thread is in the middle of a copy.
    Quick(Rank),
    /// It fails only if the channel was empty or full, or the rank does not suffice.
    Exact(Rank),
}

/// Where a case waits.
pub enum WaitTarget<'a> {
    WaitList(&'a WaitList),
    Rendezvous { own: &'a Side, other: &'a Side },
    Clock(Option<Instant>),
}

/// A sender or a receiver.
///
/// A `Select` calls these methods on any thread, even if the channel's values are not `Send`. So they
/// may move a value's bytes, but must not drop a value, not even while a waker's panic unwinds. The
/// one exception is `abandon` with [`Leftovers::Drop`].
pub trait ChannelEnd {
    /// A receive puts its value in `received`.
    fn attempt(&self, effort: Effort, received: &mut AnyValue) -> Option<Claim>;

    /// Whether the `try_` call would get an answer other than `Empty` or `Full`.
    fn is_ready(&self) -> bool;

    /// Whether to try again and not sleep. A thread that has joined the queues passes its signal.
    fn may_be_ready(&self, rank: Rank, signal: Option<&Signal>) -> bool;

    /// A number that grows whenever a call at this end uses up a value or a free slot. It stays at 0
    /// for a rendezvous, which holds neither.
    fn consumed(&self) -> u64;

    fn wait_target(&self) -> WaitTarget<'_>;

    /// Withdraws a send. A receive cannot be undone.
    ///
    /// # Safety
    /// The claim must come from this end, and `Leftovers::Drop` from a thread that may use this end.
    unsafe fn abandon(&self, _: Claim, _: Leftovers) {}
}

impl<T> ChannelEnd for Receiver<T> {
    #[inline]
    fn attempt(&self, effort: Effort, received: &mut AnyValue) -> Option<Claim> {
        let result = match (&self.0, effort) {
            (Source::Channel(channel), Effort::Quick(rank) | Effort::Exact(rank)) => by_kind!(
                channel,
                |channel| {
                    let claim = match effort {
                        Effort::Exact(_)
                            if channel.receivers.admits(rank, || channel.values_available()) =>
                        {
                            channel.value_now()
                        }
                        _ => channel.values_for(rank, 1),
                    };
                    // SAFETY: the claim is this channel's, and its one value is taken.
                    claim.map_err(Shortage::error).map(|run| unsafe {
                        let guard = channel.recv_guard(run);
                        ManuallyDrop::new(guard.run.take(0))
                    })
                },
                |channel| channel.try_recv_as(ManuallyDrop::new),
            ),
            _ => self.try_recv().map(ManuallyDrop::new),
        };
        (result.map(|value| received.put(ManuallyDrop::into_inner(value)))
            != Err(TryRecvError::Empty))
        .then_some(Claim::Nothing)
    }

    fn is_ready(&self) -> bool {
        match &self.0 {
            Source::Channel(channel) => by_kind!(
                channel,
                |channel| channel.len() > 0 || channel.values_available() == usize::MAX,
                |channel| channel.is_ready(&channel.senders, None),
            ),
            _ => !self.is_empty(),
        }
    }

    fn may_be_ready(&self, rank: Rank, signal: Option<&Signal>) -> bool {
        match &self.0 {
            Source::Channel(channel) => by_kind!(
                channel,
                |channel| channel.receivers.offers(rank, channel.values_available()),
                |channel| channel.is_ready(&channel.senders, signal),
            ),
            // The sleep ends when the timer is due.
            _ => false,
        }
    }

    fn consumed(&self) -> u64 {
        match &self.0 {
            Source::Channel(channel) => {
                by_kind!(channel, |channel| channel.buffer.head().count(), |_| 0)
            }
            Source::Timer(timer) => timer.receives(),
            Source::Never => 0,
        }
    }

    fn wait_target(&self) -> WaitTarget<'_> {
        match &self.0 {
            Source::Channel(channel) => {
                by_kind!(channel, |channel| WaitTarget::WaitList(&channel.receivers), |channel| {
                    WaitTarget::Rendezvous { own: &channel.receivers, other: &channel.senders }
                },)
            }
            Source::Timer(timer) => WaitTarget::Clock(timer.due()),
            Source::Never => WaitTarget::Clock(None),
        }
    }
}

impl<T> ChannelEnd for Sender<T> {
    #[inline]
    fn attempt(&self, effort: Effort, _: &mut AnyValue) -> Option<Claim> {
        match &self.0 {
            Channel::Bounded(channel) => {
                let room = match effort {
                    Effort::Exact(rank)
                        if channel.senders.admits(rank, || channel.buffer.room_unclaimed()) =>
                    {
                        channel.room_now()
                    }
                    Effort::Exact(rank) | Effort::Quick(rank) => channel.room_for(rank, 1),
                };
                match room {
                    Ok(run) => {
                        // SAFETY: the slot was just claimed, and this stamp does not pass it on.
                        unsafe { run.set_stamp(0, run.stamp + SELECTED) };
                        Some(Claim::Slot(run.cast()))
                    }
                    Err(refusal) => (refusal == Refusal::Closed).then_some(Claim::Nothing),
                }
            }
            Channel::Unbounded(_) => Some(Claim::Nothing),
            Channel::Rendezvous(channel) => match channel.promise() {
                Ok(receiver) => Some(Claim::Promise(receiver)),
                Err(error) => {
                    matches!(error, TrySendError::Disconnected(())).then_some(Claim::Nothing)
                }
            },
        }
    }

    fn is_ready(&self) -> bool {
        by_kind!(
            &self.0,
            |channel| !self.is_full() || channel.buffer.room_unclaimed() == usize::MAX,
            |channel| channel.is_ready(&channel.receivers, None),
        )
    }

    fn may_be_ready(&self, rank: Rank, signal: Option<&Signal>) -> bool {
        by_kind!(
            &self.0,
            |channel| channel.senders.offers(rank, channel.buffer.room_unclaimed()),
            |channel| channel.is_ready(&channel.receivers, signal),
        )
    }

    fn consumed(&self) -> u64 {
        by_kind!(&self.0, |channel| channel.buffer.tail().count(), |_| 0)
    }

    fn wait_target(&self) -> WaitTarget<'_> {
        by_kind!(&self.0, |channel| WaitTarget::WaitList(&channel.senders), |channel| {
            WaitTarget::Rendezvous { own: &channel.senders, other: &channel.receivers }
        },)
    }

    unsafe fn abandon(&self, claim: Claim, leftovers: Leftovers) {
        match (&self.0, claim) {
            // SAFETY: the caller's promise.
            (Channel::Bounded(channel), Claim::Slot(run)) => unsafe {
                channel.abandon(run.cast(), leftovers)
            },
            (Channel::Rendezvous(channel), Claim::Promise(receiver)) => {
                drop(channel.deliver(receiver, None))
            }
            _ => {}
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Send,
    Recv,
}

/// A send or a receive, and the number that its caller knows it by.
#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub(super) end: &'a dyn ChannelEnd,
    pub(super) direction: Direction,
    pub(super) index: usize,
}

impl<'a> Case<'a> {
    /// A send.
    #[inline]
    pub fn send<T>(index: usize, sender: &'a Sender<T>) -> Self {
        Self { end: sender, direction: Direction::Send, index }
    }

    /// A receive.
    #[inline]
    pub fn recv<T>(index: usize, receiver: &'a Receiver<T>) -> Self {
        Self { end: receiver, direction: Direction::Recv, index }
    }

    /// Whether the case was made from this very end. If so it has that type, as the end is borrowed.
    #[inline]
    pub(super) fn is_on<E>(&self, end: &E, direction: Direction) -> bool {
        self.direction == direction && NonNull::from(self.end).cast::<E>() == NonNull::from(end)
    }
}

crate::formatting::format_as_name!([] Case<'_>, "Case");
