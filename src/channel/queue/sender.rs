//! The sending end.

use std::time::{Duration, Instant};

use super::{Channel, each_kind};
use crate::channel::{SendError, SendTimeoutError, TrySendError};
use crate::formatting::format_as_name;
use crate::share::Arc;
use crate::wait::Deadline;

/// Sends into a [`bounded`](super::bounded) or [`unbounded`](super::unbounded) channel. Clone or
/// share it to send from several threads.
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
pub struct Sender<T>(pub(super) Arc<Channel<T>>);

impl<T> Sender<T> {
    /// Sends `value`, waiting for room if need be. It comes back if there is no receiver.
    #[inline]
    pub fn send(&self, value: T) -> Result<(), SendError<T>> {
        self.send_by(value, || Deadline::NEVER).map_err(|error| SendError(error.into_inner()))
    }

    /// Sends `value` if that can be done at once.
    ///
    /// It never waits for another thread. So a place that a receiver is still emptying counts as full.
    #[inline]
    pub fn try_send(&self, value: T) -> Result<(), TrySendError<T>> {
        each_kind!(self.0, |kind| kind.try_send(value))
    }

    /// Sends `value`, waiting for `timeout` at most.
    pub fn send_timeout(&self, value: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        self.send_by(value, || Deadline::after(timeout))
    }

    /// Sends `value`, waiting until `deadline` at most.
    pub fn send_deadline(&self, value: T, deadline: Instant) -> Result<(), SendTimeoutError<T>> {
        self.send_by(value, || Deadline::at(deadline))
    }

    #[inline]
    fn send_by(
        &self,
        value: T,
        deadline: impl FnOnce() -> Deadline,
    ) -> Result<(), SendTimeoutError<T>> {
        each_kind!(self.0, |kind| kind.send(value, deadline))
    }

    /// About how many values are queued. It is exact while nobody sends or receives.
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether [`len`](Self::len) is 0.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many values can be queued, or `None` if there is no limit.
    #[must_use]
    pub fn capacity(&self) -> Option<usize> {
        self.0.capacity()
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        let channel = self.0.clone();
        channel.senders.add();
        Self(channel)
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        if self.0.senders.remove() {
            each_kind!(self.0, |kind| kind.disconnect_senders());
        }
    }
}

format_as_name!([T] Sender<T>, "Sender");
