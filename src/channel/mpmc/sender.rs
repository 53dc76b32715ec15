//! The sending end.

use std::boxed::Box;
use std::time::{Duration, Instant};

use super::flavor::{Effort, Refusal};
use super::operations::Operation;
use super::polling::SenderPolls;
use super::ticket::{Rank, Side};
use super::{SendFuture, Typed};
use crate::channel::{SendError, SendTimeoutError, TrySendError};
use crate::drain::Finally;
use crate::formatting::format_as_name;
use crate::wait::Deadline;

/// The sending end of a [`bounded`](super::bounded) or [`unbounded`](super::unbounded) channel.
///
/// Both threads and async tasks can use it. Clone it, or share a reference, to send from several.
///
/// ```
/// let (sender, receiver) = atomkit::channel::unbounded();
/// for sender in [sender.clone(), sender] {
///     std::thread::spawn(move || sender.send(1));
/// }
/// assert_eq!(receiver.iter().sum::<u8>(), 2);
/// ```
///
/// When the last sender is dropped, receivers get what is queued and then an error.
#[doc(alias = "SyncSender")]
pub struct Sender<T> {
    pub(super) channel: Typed<T>,
    /// What the `poll_` methods keep, from the first call of one.
    pub(super) polls: Option<Box<SenderPolls>>,
}

impl Refusal {
    #[inline(always)]
    pub(super) fn for_try<T>(self, value: T) -> TrySendError<T> {
        match self {
            Self::NotNow => TrySendError::Full(value),
            Self::Disconnected => TrySendError::Disconnected(value),
        }
    }

    #[inline(always)]
    pub(super) fn for_timed<T>(self, value: T) -> SendTimeoutError<T> {
        match self {
            Self::NotNow => SendTimeoutError::Timeout(value),
            Self::Disconnected => SendTimeoutError::Disconnected(value),
        }
    }
}

impl<T> Sender<T> {
    /// The channel must have counted this end.
    #[inline]
    pub(super) fn new(channel: Typed<T>) -> Self {
        Self { channel, polls: None }
    }

    /// Sends `value`, and blocks while the channel is full.
    ///
    /// If the channel is [disconnected](Self::is_disconnected), the value is handed back in the error.
    #[inline]
    pub fn send(&self, value: T) -> Result<(), SendError<T>> {
        self.send_by(value, || Deadline::NEVER, |_, value| SendError(value))
    }

    /// Like [`send`](Self::send), but returns a future instead of blocking. It works on any runtime.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let (sender, receiver) = atomkit::channel::bounded(1);
    /// let adder = std::thread::spawn(move || receiver.iter().sum::<u32>());
    /// for number in 1..=4 {
    ///     sender.send_async(number).await.unwrap();
    /// }
    /// drop(sender);
    /// assert_eq!(adder.join().unwrap(), 10);
    /// # }
    /// ```
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped while it waits, the value is dropped with it and never arrives. On a
    /// channel of capacity 0, however, a receiver can take the value between two polls, so the value
    /// may have arrived even though the future never completed. To keep the value if the wait is
    /// cancelled, await [`reserve_async`](Self::reserve_async) instead.
    #[inline]
    pub fn send_async(&self, value: T) -> SendFuture<'_, T> {
        SendFuture::new(self, value)
    }

    /// Sends `value` if there is room, and otherwise hands it back in the error.
    ///
    /// It returns `Full` only if the channel really was full at some moment during the call. To be
    /// sure of that, it may wait for a receiver that is in the middle of copying a value out.
    #[inline]
    pub fn try_send(&self, value: T) -> Result<(), TrySendError<T>> {
        self.try_send_with(value, Effort::Exact)
    }

    /// Like [`try_send`](Self::try_send), but it may fail spuriously.
    ///
    /// Where `try_send` would wait for another thread to finish an operation, this returns `Full`,
    /// even on an unbounded channel.
    #[inline]
    pub fn try_send_weak(&self, value: T) -> Result<(), TrySendError<T>> {
        self.try_send_with(value, Effort::Weak)
    }

    #[inline(always)]
    fn try_send_with(&self, value: T, effort: Effort) -> Result<(), TrySendError<T>> {
        let Err(value) = self.channel.send_quickly(value, Rank::Entitled, effort) else {
            return Ok(());
        };
        self.channel
            .send_with(value, |channel, parcel| {
                channel.attempt(Operation::Send(&parcel), Rank::Entitled, effort)
            })
            .map_err(|(refusal, value)| refusal.for_try(value))
    }

    /// Like [`send`](Self::send), but gives up after `timeout` and hands the value back.
    pub fn send_timeout(&self, value: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        self.send_by(value, || Deadline::after(timeout), Refusal::for_timed)
    }

    /// Like [`send`](Self::send), but gives up at `deadline` and hands the value back.
    pub fn send_deadline(&self, value: T, deadline: Instant) -> Result<(), SendTimeoutError<T>> {
        self.send_by(value, || Deadline::at(deadline), Refusal::for_timed)
    }

    #[inline(always)]
    fn send_by<E>(
        &self,
        value: T,
        deadline: impl FnOnce() -> Deadline,
        error: impl FnOnce(Refusal, T) -> E,
    ) -> Result<(), E> {
        let Err(value) = self.channel.send_quickly(value, Rank::Newcomer, Effort::Patient) else {
            return Ok(());
        };
        self.channel
            .send_with(value, |channel, parcel| channel.wait(Operation::Send(&parcel), deadline()))
            .map_err(|(refusal, value)| error(refusal, value))
    }

    /// Returns the number of queued values, as it was at some moment during the call.
    #[must_use]
    pub fn len(&self) -> usize {
        self.channel.len()
    }

    /// Returns `true` if no value is queued. A channel of capacity 0 is always empty.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns `true` if there is no [`room`](Self::room). A channel of capacity 0 is always full.
    #[must_use]
    pub fn is_full(&self) -> bool {
        self.room() == Some(0)
    }

    /// Returns the capacity less the queued values and the [permits](Self::reserve), or `None` if the
    /// channel is unbounded.
    #[must_use]
    pub fn room(&self) -> Option<usize> {
        self.channel.room()
    }

    /// Returns whether a new send of `count` values would have to wait behind senders that have been
    /// waiting. The `try_` methods take any room that they find, so calling them in a tight loop can
    /// starve such a sender. Ask this first to prevent that.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn must_give_way(&self, count: usize) -> bool {
        self.channel.allowance(Side::Senders, Rank::Newcomer, count) < count
    }

    /// Returns how many values can be queued, or `None` if the channel is unbounded.
    #[must_use]
    pub fn capacity(&self) -> Option<usize> {
        self.channel.capacity()
    }

    /// Returns `true` if both senders belong to the same channel.
    #[must_use]
    pub fn same_channel(&self, other: &Self) -> bool {
        self.channel.is(&other.channel)
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        let channel = self.channel.clone();
        channel.sender_count.add();
        Self::new(channel)
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        leave(&self.channel, &mut self.polls);
    }
}

fn leave(channel: &super::Channel, polls: &mut Option<Box<SenderPolls>>) {
    let _close = Finally(|| _ = channel.sender_count.remove().then(|| channel.close()));
    *polls = None;
}

format_as_name!([T] Sender<T>, "Sender");
