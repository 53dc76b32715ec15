//! A receiver as a `Stream`, and a sender as a `Sink`.

use core::pin::Pin;
use core::task::{Context, Poll};

use futures_core::{FusedStream, Stream};
use futures_sink::Sink;

use super::{Receiver, Sender};
use crate::channel::TrySendError;
use crate::formatting::format_as_name;

/// A `futures_core::Stream` of the values of a [`Receiver`]. It ends once the channel is empty and
/// disconnected.
///
/// ```
/// use futures_core::Stream;
/// use std::{future::poll_fn, pin::Pin};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let (sender, receiver) = atomkit::channel::unbounded();
/// std::thread::spawn(move || sender.send(7));
///
/// let mut stream = receiver.into_stream();
/// assert_eq!(poll_fn(|context| Pin::new(&mut stream).poll_next(context)).await, Some(7));
/// assert_eq!(poll_fn(|context| Pin::new(&mut stream).poll_next(context)).await, None);
/// # }
/// ```
///
/// It is [`Receiver::poll_recv`] behind a trait, and allocates the first time that it has to wait.
///
/// # Cancel safety
///
/// No value is lost, whenever the stream or a future for its next item is dropped. A stream that
/// is no longer polled holds up no other receiver.
#[must_use = "streams do nothing until they are polled"]
pub struct RecvStream<T> {
    receiver: Receiver<T>,
    has_ended: bool,
}

// SAFETY: it owns a receiver, which can be sent if `T` can.
unsafe impl<T: Send> Send for RecvStream<T> {}
// SAFETY: a shared stream gives only a flag and a shared receiver.
unsafe impl<T: Send> Sync for RecvStream<T> {}

impl<T> Receiver<T> {
    /// Turns the receiver into a stream. This needs the feature `futures`.
    pub fn into_stream(self) -> RecvStream<T> {
        RecvStream { receiver: self, has_ended: false }
    }
}

impl<T> RecvStream<T> {
    /// Returns the receiver, for example to ask for its length or to close the channel.
    #[must_use]
    pub fn get_ref(&self) -> &Receiver<T> {
        &self.receiver
    }

    /// Turns the stream back into a receiver.
    #[must_use]
    pub fn into_inner(mut self) -> Receiver<T> {
        core::mem::replace(&mut self.receiver, super::never())
    }
}

impl<T> Stream for RecvStream<T> {
    type Item = T;

    #[inline]
    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<T>> {
        let next = self.receiver.poll_recv(context).map(Result::ok);
        self.has_ended = matches!(next, Poll::Ready(None));
        next
    }
}

impl<T> FusedStream for RecvStream<T> {
    fn is_terminated(&self) -> bool {
        self.has_ended
    }
}

/// It drops the receiver.
impl<T> Drop for RecvStream<T> {
    fn drop(&mut self) {}
}

format_as_name!([T] RecvStream<T>, "RecvStream");

/// This is [`Sender::poll_ready`] and [`Sender::start_send`] behind a trait. It needs the feature
/// `futures`.
///
/// The error holds the value if there is one. A value is in the channel once `start_send` has
/// returned, so there is nothing to flush. Closing the sink gives back any room that it has reserved.
/// It leaves the channel open for the other senders, so drop the sender afterwards.
impl<T> Sink<T> for Sender<T> {
    type Error = TrySendError<Option<T>>;

    fn poll_ready(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Result<(), Self::Error>> {
        Self::poll_ready(self.get_mut(), context).map_err(|_| TrySendError::Disconnected(None))
    }

    fn start_send(self: Pin<&mut Self>, value: T) -> Result<(), Self::Error> {
        Self::start_send(self.get_mut(), value).map_err(|error| match error {
            TrySendError::Full(value) => TrySendError::Full(Some(value)),
            TrySendError::Disconnected(value) => TrySendError::Disconnected(Some(value)),
        })
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.get_mut().cancel_ready();
        Poll::Ready(Ok(()))
    }
}
