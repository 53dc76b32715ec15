//! The receiving end.

use core::convert::identity;
use std::time::{Duration, Instant};

use super::flavor::buffer::IfBusy;
use super::flavor::timer::sleep_until;
use super::shared::by_kind;
use super::{Iter, RecvFuture, Source, TryIter};
use crate::channel::{RecvError, RecvTimeoutError, TryRecvError};
use crate::formatting::format_as_name;
use crate::share::Arc;
use crate::wait::Deadline;

/// The receiving end of a channel. Values arrive in the order in which they were sent.
///
/// Both threads and async tasks can use it. Clone it, or share a reference, to receive on several.
/// Each value goes to only one of them.
///
/// ```
/// let (sender, receiver) = atomkit::channel::bounded(2);
/// let helper = receiver.clone();
/// (1..=2).try_for_each(|job| sender.send(job)).unwrap();
/// assert_eq!((helper.recv(), receiver.recv()), (Ok(1), Ok(2)));
/// ```
///
/// When the last receiver is dropped, so are the queued values, and senders get an error.
pub struct Receiver<T>(pub(super) Source<T>);

impl<T> Receiver<T> {
    /// Receives a value, and blocks while the channel is empty.
    ///
    /// It returns an error once the channel is empty and every sender has been dropped.
    #[inline]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.recv_by(|| Deadline::NEVER, |_| RecvError)
    }

    /// Like [`recv`](Self::recv), but returns a future instead of blocking. It works on any runtime.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let (sender, receiver) = atomkit::channel::bounded(0);
    /// std::thread::spawn(move || sender.send("from a thread"));
    /// assert_eq!(receiver.recv_async().await, Ok("from a thread"));
    /// # }
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses no value. On a channel of capacity 0, a sender may already have
    /// handed a value to the future. The channel then keeps that value for the next receive, so it can
    /// arrive after later values that other receivers took in the meantime.
    #[inline]
    pub fn recv_async(&self) -> RecvFuture<'_, T> {
        RecvFuture::new(self)
    }

    /// Receives a value if one is available.
    ///
    /// It never misses a send that finished before the call. So if that value is queued behind one
    /// that another sender is still writing, the call waits for that sender. On a channel of capacity
    /// 0, it can also pair up with a `select` that offers to send, and then waits while that computes
    /// its value.
    #[inline]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        match &self.0 {
            Source::Channel(channel) => by_kind!(
                channel,
                // SAFETY: the claim is this channel's, and for one value.
                |channel| unsafe { channel.recv(channel.value_now(), identity) },
                |channel| channel.try_recv(),
            ),
            Source::Timer(timer) => timer.try_recv().ok_or(TryRecvError::Empty),
            Source::Never => Err(TryRecvError::Empty),
        }
    }

    /// Like [`try_recv`](Self::try_recv), but it may fail spuriously.
    ///
    /// Where `try_recv` would wait for another thread to finish an operation, this returns `Empty`,
    /// even if later sends have finished.
    #[inline]
    pub fn try_recv_weak(&self) -> Result<T, TryRecvError> {
        match &self.0 {
            Source::Channel(channel) => by_kind!(
                channel,
                // SAFETY: the claim is this channel's, and for one value.
                |channel| unsafe { channel.recv(channel.values_weakly(1, IfBusy::Fail), identity) },
                |channel| channel.try_recv_weak(),
            ),
            Source::Timer(timer) => timer.try_recv().ok_or(TryRecvError::Empty),
            Source::Never => Err(TryRecvError::Empty),
        }
    }

    /// Like [`recv`](Self::recv), but gives up after `timeout`.
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_by(|| Deadline::after(timeout), timeout_error)
    }

    /// Like [`recv`](Self::recv), but gives up at `deadline`.
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_by(|| Deadline::at(deadline), timeout_error)
    }

    /// `error` is given `Empty` if the deadline has passed.
    #[inline(always)]
    fn recv_by<E>(
        &self,
        deadline: impl FnOnce() -> Deadline,
        error: impl FnOnce(TryRecvError) -> E,
    ) -> Result<T, E> {
        match &self.0 {
            Source::Channel(channel) => by_kind!(
                channel,
                // SAFETY: the claim is this channel's, and for one value.
                |channel| unsafe { channel.recv(channel.value_by(deadline), error) },
                |channel| channel.recv(deadline()).map_err(error),
            ),
            Source::Timer(timer) => {
                timer.recv(deadline()).ok_or_else(|| error(TryRecvError::Empty))
            }
            Source::Never => {
                sleep_until(deadline());
                Err(error(TryRecvError::Empty))
            }
        }
    }

    /// Returns an iterator that blocks for each value. It ends once the channel is empty and every
    /// sender has been dropped.
    pub fn iter(&self) -> Iter<'_, T> {
        Iter(self)
    }

    /// Returns an iterator that yields values for as long as [`try_recv`](Self::try_recv) finds one.
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter(self)
    }

    /// Returns the number of queued values, as it was at some moment during the call.
    #[must_use]
    pub fn len(&self) -> usize {
        match &self.0 {
            Source::Channel(channel) => channel.len(),
            Source::Timer(timer) => timer.is_due().into(),
            Source::Never => 0,
        }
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
        match &self.0 {
            Source::Channel(channel) => channel.capacity(),
            Source::Timer(_) => Some(1),
            Source::Never => Some(0),
        }
    }

    /// Returns `true` if both receivers belong to the same channel.
    #[must_use]
    pub fn same_channel(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Source::Channel(own), Source::Channel(other)) => own.is(other),
            (Source::Timer(own), Source::Timer(other)) => Arc::ptr_eq(own, other),
            (Source::Never, Source::Never) => true,
            _ => false,
        }
    }
}

fn timeout_error(error: TryRecvError) -> RecvTimeoutError {
    match error {
        TryRecvError::Empty => RecvTimeoutError::Timeout,
        TryRecvError::Disconnected => RecvTimeoutError::Disconnected,
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        Self(match &self.0 {
            Source::Channel(channel) => {
                let channel = channel.clone();
                channel.counts().receivers.add();
                Source::Channel(channel)
            }
            Source::Timer(timer) => Source::Timer(timer.clone()),
            Source::Never => Source::Never,
        })
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        if let Source::Channel(channel) = &self.0
            && channel.counts().receivers.remove()
        {
            by_kind!(channel, |channel| channel.disconnect_receivers());
        }
    }
}

format_as_name!([T] Receiver<T>, "Receiver");
