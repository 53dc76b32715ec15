//! The sending end.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::future::poll_fn;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use core::time::Duration;
use core::{fmt, mem};
use std::time::Instant;

use super::ring::End;
use super::waiting::{Turn, block};
use crate::channel::{SendError, SendTimeoutError, TrySendError};
use crate::wait::Deadline;

/// The sending end of a [single-producer channel](super). It cannot be cloned.
pub struct Sender<T>(pub(super) End<T, true>);

impl<T> Sender<T> {
    /// Sends a value if there is room. It never waits, allocates or locks.
    #[inline]
    pub fn try_send(&mut self, value: T) -> Result<(), TrySendError<T>> {
        try_send(&mut self.0, value)
    }

    /// Blocks until there is room, and sends a value. It fails if the receiver has been dropped.
    #[inline]
    pub fn send(&mut self, value: T) -> Result<(), SendError<T>> {
        self.send_by(value, || Deadline::NEVER).map_err(|error| SendError(error.into_inner()))
    }

    /// Like [`send`](Self::send), but waits for at most `timeout`.
    #[inline]
    pub fn send_timeout(&mut self, value: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        self.send_by(value, || Deadline::after(timeout))
    }

    /// Like [`send`](Self::send), but waits until `deadline` at the latest.
    #[inline]
    pub fn send_deadline(
        &mut self,
        value: T,
        deadline: Instant,
    ) -> Result<(), SendTimeoutError<T>> {
        self.send_by(value, || Deadline::at(deadline))
    }

    #[inline(always)]
    fn send_by(
        &mut self,
        value: T,
        deadline: impl FnOnce() -> Deadline,
    ) -> Result<(), SendTimeoutError<T>> {
        block(&mut self.0, deadline);
        self.try_send(value).map_err(|error| match error {
            TrySendError::Full(value) => SendTimeoutError::Timeout(value),
            TrySendError::Disconnected(value) => SendTimeoutError::Disconnected(value),
        })
    }

    /// Like [`send`](Self::send), for a task on any runtime.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped before it is ready, the value has not been sent, and is dropped too.
    #[inline]
    pub fn send_async(&mut self, value: T) -> SendFuture<'_, T> {
        SendFuture { turn: Turn::new(&mut self.0), value: Some(value) }
    }

    /// Sends all the values in order, and blocks whenever the channel is full.
    ///
    /// It leaves the vector empty, with its capacity. If the receiver is dropped, the vector keeps the
    /// values that were not sent.
    pub fn send_many(&mut self, values: &mut Vec<T>) -> Result<(), SendError<()>> {
        let mut unsent = Unsent::new(values);
        while !unsent.rest.is_empty() {
            block(&mut self.0, || Deadline::NEVER);
            unsent.send_some(&mut self.0)?;
        }
        Ok(())
    }

    /// Like [`send_many`](Self::send_many), for a task on any runtime.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped, the vector keeps the values that were not sent, in order.
    pub async fn send_many_async(&mut self, values: &mut Vec<T>) -> Result<(), SendError<()>> {
        let (mut unsent, mut turn) = (Unsent::new(values), Turn::new(&mut self.0));
        while !unsent.rest.is_empty() {
            poll_fn(|context| turn.poll(context)).await;
            unsent.send_some(turn.end)?;
        }
        Ok(())
    }

    /// Copies as many values as there is room for, from the start of `values`, and returns how many.
    /// It never waits, allocates or locks.
    ///
    /// It fails if the receiver has been dropped, or if the channel is full and `values` is not empty.
    /// [`Receiver::try_recv_slice`](super::Receiver::try_recv_slice) has an example.
    #[inline]
    pub fn try_send_slice(&mut self, values: &[T]) -> Result<usize, TrySendError<()>>
    where
        T: Copy,
    {
        if self.is_disconnected() {
            return Err(TrySendError::Disconnected(()));
        }
        match self.0.push_slice(values) {
            0 if !values.is_empty() => Err(TrySendError::Full(())),
            count => Ok(count),
        }
    }

    /// Returns how many values are queued. The receiver can lower that at any time.
    #[inline]
    #[must_use]
    pub fn len(&self) -> usize {
        self.capacity() - self.0.available()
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

    /// Returns whether the receiver has been dropped.
    #[inline]
    #[must_use]
    pub fn is_disconnected(&self) -> bool {
        self.0.is_disconnected()
    }
}

#[inline(always)]
fn try_send<T>(end: &mut End<T, true>, value: T) -> Result<(), TrySendError<T>> {
    if end.is_disconnected() {
        core::hint::cold_path();
        return Err(TrySendError::Disconnected(value));
    }
    end.push(value).map_err(TrySendError::Full)
}

/// The rest of a batch. It goes back into the caller's vector however the call ends.
struct Unsent<'a, T> {
    rest: VecDeque<T>,
    home: &'a mut Vec<T>,
}

impl<'a, T> Unsent<'a, T> {
    fn new(home: &'a mut Vec<T>) -> Self {
        Self { rest: mem::take(home).into(), home }
    }

    fn send_some(&mut self, end: &mut End<T, true>) -> Result<(), SendError<()>> {
        if end.is_disconnected() {
            return Err(SendError(()));
        }
        end.push_many(&mut self.rest);
        Ok(())
    }
}

impl<T> Drop for Unsent<'_, T> {
    fn drop(&mut self) {
        *self.home = mem::take(&mut self.rest).into();
    }
}

/// The future of [`Sender::send_async`]. It panics if it is polled again after it was ready.
///
/// # Cancel safety
///
/// If it is dropped before it is ready, the value has not been sent, and is dropped too.
#[must_use = "a future does nothing unless it is awaited"]
pub struct SendFuture<'a, T> {
    turn: Turn<'a, T, true>,
    value: Option<T>,
}

// The value is never pinned.
impl<T> Unpin for SendFuture<'_, T> {}

impl<T> Future for SendFuture<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        assert!(self.value.is_some(), "a send was polled after it was ready");
        ready!(self.turn.poll(context));
        let sent = self.value.take().map_or(Ok(()), |value| try_send(self.turn.end, value));
        Poll::Ready(sent.map_err(|error| SendError(error.into_inner())))
    }
}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (len, capacity) = (self.len(), self.capacity());
        f.debug_struct("Sender").field("len", &len).field("capacity", &capacity).finish()
    }
}

impl<T> fmt::Debug for SendFuture<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SendFuture").finish_non_exhaustive()
    }
}
