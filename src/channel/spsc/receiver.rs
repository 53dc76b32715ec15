//! The receiving end.

use alloc::vec::Vec;
use core::fmt;
use core::future::poll_fn;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use core::time::Duration;
use std::time::Instant;

use super::ring::End;
use super::waiting::{Turn, block};
use crate::channel::{RecvError, RecvTimeoutError, TryRecvError};
use crate::wait::Deadline;

/// The receiving end of a [single-producer channel](super). It cannot be cloned.
///
/// Dropping it drops the values that are still queued.
pub struct Receiver<T>(pub(super) End<T, false>);

impl<T> Receiver<T> {
    /// Takes the next value if there is one. It never waits, allocates or locks.
    #[inline]
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        self.expect_value()?;
        self.0.pop().ok_or(TryRecvError::Empty)
    }

    #[inline(always)]
    fn expect_value(&mut self) -> Result<(), TryRecvError> {
        if self.0.has_slot() {
            return Ok(());
        }
        if !self.is_disconnected() {
            return Err(TryRecvError::Empty);
        }
        // The sender's last values may have come between the two checks.
        if self.0.has_slot() { Ok(()) } else { Err(TryRecvError::Disconnected) }
    }

    /// Blocks until there is a value. It fails once the channel is empty and the sender has been dropped.
    #[inline]
    pub fn recv(&mut self) -> Result<T, RecvError> {
        self.recv_by(|| Deadline::NEVER).map_err(|_| RecvError)
    }

    /// Like [`recv`](Self::recv), but waits for at most `timeout`.
    #[inline]
    pub fn recv_timeout(&mut self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_by(|| Deadline::after(timeout))
    }

    /// Like [`recv`](Self::recv), but waits until `deadline` at the latest.
    #[inline]
    pub fn recv_deadline(&mut self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_by(|| Deadline::at(deadline))
    }

    #[inline(always)]
    fn recv_by(&mut self, deadline: impl FnOnce() -> Deadline) -> Result<T, RecvTimeoutError> {
        if !block(&mut self.0, deadline) {
            return Err(RecvTimeoutError::Timeout);
        }
        self.0.pop().ok_or(RecvTimeoutError::Disconnected)
    }

    /// Like [`recv`](Self::recv), for a task on any runtime.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses no value, because it takes one only in the poll that returns it.
    #[inline]
    pub fn recv_async(&mut self) -> RecvFuture<'_, T> {
        RecvFuture(Turn::new(&mut self.0))
    }

    /// Blocks until there is a value, and then appends up to `limit` queued values to `values`.
    ///
    /// It returns how many it appended, or an error once the channel is empty and the sender has been
    /// dropped. With a limit of 0 it returns 0 at once.
    pub fn recv_many(&mut self, values: &mut Vec<T>, limit: usize) -> Result<usize, RecvError> {
        if limit == 0 {
            return Ok(0);
        }
        block(&mut self.0, || Deadline::NEVER);
        append(&mut self.0, values, limit)
    }

    /// Like [`recv_many`](Self::recv_many), for a task on any runtime.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses no value, because it takes values only in the poll that returns.
    pub async fn recv_many_async(
        &mut self,
        values: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, RecvError> {
        if limit == 0 {
            return Ok(0);
        }
        let mut turn = Turn::new(&mut self.0);
        poll_fn(|context| turn.poll(context)).await;
        append(turn.end, values, limit)
    }

    /// Copies as many queued values as fit to the start of `values`, and returns how many. It never
    /// waits, allocates or locks.
    ///
    /// ```
    /// let (mut sender, mut receiver) = atomkit::channel::spsc::bounded(3);
    /// assert_eq!(sender.try_send_slice(&[0.1, 0.2, 0.3, 0.4]), Ok(3));
    ///
    /// let mut samples = [0.0f32; 4];
    /// assert_eq!(receiver.try_recv_slice(&mut samples), Ok(3));
    /// assert_eq!(samples, [0.1, 0.2, 0.3, 0.0]);
    /// ```
    ///
    /// It fails as [`try_recv`](Self::try_recv) does, except that it returns 0 for an empty slice.
    #[inline]
    pub fn try_recv_slice(&mut self, values: &mut [T]) -> Result<usize, TryRecvError>
    where
        T: Copy,
    {
        if values.is_empty() {
            return Ok(0);
        }
        self.expect_value()?;
        Ok(self.0.pop_slice(values))
    }

    /// Returns an iterator that blocks for each value, and ends when [`recv`](Self::recv) fails.
    pub fn iter(&mut self) -> impl Iterator<Item = T> {
        core::iter::from_fn(|| self.recv().ok())
    }

    /// Returns an iterator that ends when it finds the channel empty.
    pub fn try_iter(&mut self) -> impl Iterator<Item = T> {
        core::iter::from_fn(|| self.0.pop())
    }

    /// Returns how many values are queued. The sender can raise that at any time.
    #[inline]
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.available()
    }

    /// Returns whether no value is queued.
    #[inline]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns whether there is no room for another value.
    #[inline]
    #[must_use]
    pub fn is_full(&self) -> bool {
        self.len() == self.capacity()
    }

    /// Returns how many values the channel can hold.
    #[inline]
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }

    /// Returns whether the sender has been dropped. Its last values may still be queued.
    #[inline]
    #[must_use]
    pub fn is_disconnected(&self) -> bool {
        self.0.is_disconnected()
    }
}

/// For an end that is ready, so that finding no value means that none will come.
fn append<T>(
    end: &mut End<T, false>,
    values: &mut Vec<T>,
    limit: usize,
) -> Result<usize, RecvError> {
    Some(end.pop_many(values, limit)).filter(|&count| count > 0).ok_or(RecvError)
}

/// The future of [`Receiver::recv_async`].
///
/// # Cancel safety
///
/// Dropping it loses no value, because it takes one only in the poll that returns it.
#[must_use = "a future does nothing unless it is awaited"]
pub struct RecvFuture<'a, T>(Turn<'a, T, false>);

impl<T> Future for RecvFuture<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        ready!(self.0.poll(context));
        Poll::Ready(self.0.end.pop().ok_or(RecvError))
    }
}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (len, capacity) = (self.len(), self.capacity());
        f.debug_struct("Receiver").field("len", &len).field("capacity", &capacity).finish()
    }
}

impl<T> fmt::Debug for RecvFuture<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecvFuture").finish_non_exhaustive()
    }
}
