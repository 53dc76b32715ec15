//! The receiving end.

use std::time::{Duration, Instant};

use super::{Channel, Iter, TryIter, each_kind};
use crate::channel::{RecvError, RecvTimeoutError, TryRecvError};
use crate::formatting::format_as_name;
use crate::share::Arc;
use crate::wait::Deadline;

/// Receives from a [`bounded`](super::bounded) or [`unbounded`](super::unbounded) channel, in the
/// order of sending. Clone or share it to receive on several threads: each value goes to one.
///
/// ```
/// let (sender, receiver) = atomkit::channel::bounded(2);
/// let helper = receiver.clone();
/// (1..=2).try_for_each(|job| sender.send(job)).unwrap();
/// assert_eq!((helper.recv(), receiver.recv()), (Ok(1), Ok(2)));
/// ```
///
/// When the last receiver is dropped, so are the queued values, and senders get an error.
pub struct Receiver<T>(pub(super) Arc<Channel<T>>);

impl<T> Receiver<T> {
    /// Waits for a value. It fails once there is none and no sender is left.
    #[inline]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.recv_by(|| Deadline::NEVER).map_err(|_| RecvError)
    }

    /// Takes a value if that can be done at once.
    ///
    /// It never waits for another thread. So while the oldest value is still being written, the
    /// channel counts as empty, even if later sends have finished.
    #[inline]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        each_kind!(self.0, |kind| kind.try_recv())
    }

    /// Waits for a value, for `timeout` at most.
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_by(|| Deadline::after(timeout))
    }

    /// Waits for a value, until `deadline` at most.
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_by(|| Deadline::at(deadline))
    }

    #[inline]
    fn recv_by(&self, deadline: impl FnOnce() -> Deadline) -> Result<T, RecvTimeoutError> {
        each_kind!(self.0, |kind| kind.recv(deadline))
    }

    /// Waits for each value in turn, until no sender is left.
    pub fn iter(&self) -> Iter<'_, T> {
        Iter(self)
    }

    /// Takes the values that can be had at once.
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter(self)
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

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        let channel = self.0.clone();
        channel.receivers.add();
        Self(channel)
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        if self.0.receivers.remove() {
            each_kind!(self.0, |kind| kind.disconnect_receivers());
        }
    }
}

format_as_name!([T] Receiver<T>, "Receiver");
