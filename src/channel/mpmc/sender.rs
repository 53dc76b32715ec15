//! The sending end.

use std::time::{Duration, Instant};

use super::flavor::buffer::{Buffer, IfBusy, Refusal};
use super::shared::by_kind;
use super::{Channel, SendFuture};
use crate::channel::{SendError, SendTimeoutError, TrySendError};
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
pub struct Sender<T>(pub(super) Channel<T>);

#[inline(always)]
fn try_error<T>(refusal: Refusal, value: T) -> TrySendError<T> {
    match refusal {
        Refusal::Full => TrySendError::Full(value),
        Refusal::Closed => TrySendError::Disconnected(value),
    }
}

impl<T> Sender<T> {
    /// Sends `value`, and blocks while the channel is full.
    ///
    /// If every receiver has been dropped, the value is handed back in the error.
    #[inline]
    pub fn send(&self, value: T) -> Result<(), SendError<T>> {
        by_kind!(
            &self.0,
            // SAFETY: the room is this channel's, and for one value.
            |channel| unsafe {
                channel.send(channel.room_by(1, || Deadline::NEVER), value, |_, value| {
                    SendError(value)
                })
            },
            |channel| channel
                .send(value, Deadline::NEVER)
                .map_err(|error| SendError(error.into_inner())),
        )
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
    /// may have arrived even though the future never completed.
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
        by_kind!(
            &self.0,
            // SAFETY: the room is this channel's, and for one value.
            |channel| unsafe { channel.send(channel.room_now(), value, try_error) },
            |channel| channel.try_send(value),
        )
    }

    /// Like [`try_send`](Self::try_send), but it may fail spuriously.
    ///
    /// Where `try_send` would wait for another thread to finish an operation, this returns `Full`,
    /// even on an unbounded channel.
    #[inline]
    pub fn try_send_weak(&self, value: T) -> Result<(), TrySendError<T>> {
        by_kind!(
            &self.0,
            // SAFETY: the room is this channel's, and for one value.
            |channel| unsafe {
                channel.send(channel.buffer.claim_room(1, IfBusy::Fail), value, try_error)
            },
            |channel| channel.try_send_weak(value),
        )
    }

    /// Like [`send`](Self::send), but gives up after `timeout` and hands the value back.
    pub fn send_timeout(&self, value: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        self.send_by(value, || Deadline::after(timeout))
    }

    /// Like [`send`](Self::send), but gives up at `deadline` and hands the value back.
    pub fn send_deadline(&self, value: T, deadline: Instant) -> Result<(), SendTimeoutError<T>> {
        self.send_by(value, || Deadline::at(deadline))
    }

    #[inline]
    fn send_by(
        &self,
        value: T,
        deadline: impl FnOnce() -> Deadline,
    ) -> Result<(), SendTimeoutError<T>> {
        let result = by_kind!(
            &self.0,
            // SAFETY: the room is this channel's, and for one value.
            |channel| unsafe { channel.send(channel.room_by(1, deadline), value, try_error) },
            |channel| channel.send(value, deadline()),
        );
        result.map_err(|error| match error {
            TrySendError::Full(value) => SendTimeoutError::Timeout(value),
            TrySendError::Disconnected(value) => SendTimeoutError::Disconnected(value),
        })
    }

    /// Returns the number of queued values, as it was at some moment during the call.
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Returns `true` if no value is queued. A channel of capacity 0 is always empty.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns `true` if [`len`](Self::len) equals the capacity. A channel of capacity 0 is always
    /// full.
    #[must_use]
    pub fn is_full(&self) -> bool {
        self.capacity().is_some_and(|capacity| self.len() == capacity)
    }

    /// Returns how many values can be queued, or `None` if the channel is unbounded.
    #[must_use]
    pub fn capacity(&self) -> Option<usize> {
        self.0.capacity()
    }

    /// Returns `true` if both senders belong to the same channel.
    #[must_use]
    pub fn same_channel(&self, other: &Self) -> bool {
        self.0.is(&other.0)
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        let channel = self.0.clone();
        channel.counts().senders.add();
        Self(channel)
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        if self.0.counts().senders.remove() {
            by_kind!(&self.0, |channel| channel.disconnect_senders());
        }
    }
}

format_as_name!([T] Sender<T>, "Sender");
