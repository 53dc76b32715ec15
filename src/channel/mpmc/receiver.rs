//! The receiving end.

use std::boxed::Box;
use std::time::{Duration, Instant};

use super::flavor::timer::{Timer, sleep_until};
use super::flavor::{Effort, Refusal};
use super::polling::ReceiverPolls;
use super::ticket::Rank;
use super::{Iter, RecvFuture, TryIter, Typed};
use crate::channel::{RecvError, RecvTimeoutError, TryRecvError};
use crate::drain::Finally;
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
pub struct Receiver<T> {
    pub(super) source: Source<T>,
    /// What the `poll_` methods keep, from the first time that one has to wait.
    pub(super) polls: Option<Box<ReceiverPolls>>,
}

/// What a receiver receives from.
pub enum Source<T> {
    Channel(Typed<T>),
    Timer(Arc<Timer<T>>),
    Never,
}

impl<T> Receiver<T> {
    /// A channel must have counted this end.
    #[inline]
    pub(super) const fn new(source: Source<T>) -> Self {
        Self { source, polls: None }
    }

    #[inline(always)]
    pub(super) fn channel(&self) -> Option<&Typed<T>> {
        if let Source::Channel(channel) = &self.source { Some(channel) } else { None }
    }

    /// Receives a value, and blocks while the channel is empty.
    ///
    /// It returns an error once the channel is empty and [disconnected](Self::is_disconnected).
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
    /// handed a value to the future. The channel then keeps that value, in order, for the next
    /// receive.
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
        self.try_recv_with(Effort::Exact)
    }

    /// Like [`try_recv`](Self::try_recv), but it may fail spuriously.
    ///
    /// Where `try_recv` would wait for another thread to finish an operation, this returns `Empty`,
    /// even if later sends have finished.
    #[inline]
    pub fn try_recv_weak(&self) -> Result<T, TryRecvError> {
        self.try_recv_with(Effort::Weak)
    }

    #[inline(always)]
    fn try_recv_with(&self, effort: Effort) -> Result<T, TryRecvError> {
        let answer = match &self.source {
            Source::Channel(channel) => match channel.recv_quickly(Rank::Entitled, effort) {
                Some(value) => return Ok(value),
                None => channel.recv_with(|channel, operation| match effort {
                    Effort::Exact => channel.insist(operation, Rank::Entitled),
                    _ => channel.attempt(operation, Rank::Entitled, effort),
                }),
            },
            Source::Timer(timer) => timer.typed(timer.try_recv(false)).ok_or(Refusal::NotNow),
            Source::Never => Err(Refusal::NotNow),
        };
        answer.map_err(|refusal| match refusal {
            Refusal::NotNow => TryRecvError::Empty,
            Refusal::Disconnected => TryRecvError::Disconnected,
        })
    }

    /// Like [`recv`](Self::recv), but gives up after `timeout`.
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_by(|| Deadline::after(timeout), timeout_error)
    }

    /// Like [`recv`](Self::recv), but gives up at `deadline`.
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_by(|| Deadline::at(deadline), timeout_error)
    }

    #[inline(always)]
    fn recv_by<E>(
        &self,
        deadline: impl FnOnce() -> Deadline,
        error: impl FnOnce(Refusal) -> E,
    ) -> Result<T, E> {
        let answer = match &self.source {
            Source::Channel(channel) => match channel.recv_quickly(Rank::Newcomer, Effort::Patient)
            {
                Some(value) => return Ok(value),
                None => channel.recv_with(|channel, operation| channel.wait(operation, deadline())),
            },
            Source::Timer(timer) => timer.typed(timer.recv(deadline())).ok_or(Refusal::NotNow),
            Source::Never => {
                sleep_until(deadline());
                Err(Refusal::NotNow)
            }
        };
        answer.map_err(error)
    }

    /// Returns an iterator that blocks for each value. It ends once the channel is empty and
    /// disconnected.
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
        match &self.source {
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

    /// Returns `true` if there is no [`room`](Self::room). A channel of capacity 0 is always full.
    #[must_use]
    pub fn is_full(&self) -> bool {
        self.room() == Some(0)
    }

    /// Returns the capacity less the queued values and the [permits](super::Sender::reserve), or `None`
    /// if the channel is unbounded.
    #[must_use]
    pub fn room(&self) -> Option<usize> {
        match self.channel() {
            Some(channel) => channel.room(),
            None => self.capacity().map(|capacity| capacity - self.len()),
        }
    }

    /// Returns how many values can be queued, or `None` if the channel is unbounded.
    #[must_use]
    pub fn capacity(&self) -> Option<usize> {
        match &self.source {
            Source::Channel(channel) => channel.capacity(),
            Source::Timer(_) => Some(1),
            Source::Never => Some(0),
        }
    }

    /// Returns `true` if both receivers belong to the same channel.
    #[must_use]
    pub fn same_channel(&self, other: &Self) -> bool {
        match (&self.source, &other.source) {
            (Source::Channel(own), Source::Channel(other)) => own.is(other),
            (Source::Timer(own), Source::Timer(other)) => Arc::ptr_eq(own, other),
            (Source::Never, Source::Never) => true,
            _ => false,
        }
    }
}

fn timeout_error(refusal: Refusal) -> RecvTimeoutError {
    match refusal {
        Refusal::NotNow => RecvTimeoutError::Timeout,
        Refusal::Disconnected => RecvTimeoutError::Disconnected,
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        Self::new(match &self.source {
            Source::Channel(channel) => {
                let channel = channel.clone();
                channel.receiver_count.add();
                Source::Channel(channel)
            }
            Source::Timer(timer) => Source::Timer(timer.clone()),
            Source::Never => Source::Never,
        })
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        let Source::Channel(channel) = &self.source else { return };
        // Each step is taken even if a waker panics in the one before.
        let _leave = Finally(|| {
            if channel.receiver_count.remove() {
                let _values = Finally(|| channel.drop_values());
                channel.close();
            }
        });
        self.polls = None;
    }
}

format_as_name!([T] Receiver<T>, "Receiver");
