//! A receiver as a `Stream`.

use core::pin::Pin;
use core::ptr::NonNull;
use core::task::{Context, Poll};
use std::boxed::Box;

use futures_core::{FusedStream, Stream};

use super::Receiver;
use super::future::Waiting;
use crate::formatting::format_as_name;

/// A `futures_core::Stream` of the values of a [`Receiver`]. It ends once the channel is empty and
/// every sender has been dropped.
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
/// It makes one allocation, when it is created.
///
/// # Cancel safety
///
/// No value is lost, whenever the stream or a future for its next item is dropped. A stream that
/// has returned `Pending` stays in the queue of waiting receivers, so poll it again or drop it.
#[must_use = "streams do nothing until they are polled"]
pub struct RecvStream<T> {
    /// A pinned box. Its borrows are of the channel behind `receiver`, which does not move with it.
    waiting: NonNull<Waiting<'static, T>>,
    receiver: Receiver<T>,
    has_ended: bool,
}

// SAFETY: it owns a receiver and a future's state, which can both be sent if `T` can.
unsafe impl<T: Send> Send for RecvStream<T> {}
// SAFETY: a shared stream gives only a flag.
unsafe impl<T: Send> Sync for RecvStream<T> {}

impl<T> Receiver<T> {
    /// Turns the receiver into a stream. This needs the feature `futures`.
    pub fn into_stream(self) -> RecvStream<T> {
        let waiting = Box::leak(Box::new(Waiting::<'_, T>::Not));
        RecvStream { waiting: NonNull::from(waiting).cast(), receiver: self, has_ended: false }
    }
}

impl<T> RecvStream<T> {
    fn parts(&mut self) -> (Pin<&mut Waiting<'_, T>>, &Receiver<T>) {
        // SAFETY: the box is ours and never moves. What it borrows from `receiver` lies in the
        // channel's own allocation, which outlives it.
        (unsafe { Pin::new_unchecked(self.waiting.cast().as_mut()) }, &self.receiver)
    }
}

impl<T> Stream for RecvStream<T> {
    type Item = T;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<T>> {
        let (waiting, receiver) = self.parts();
        let next = waiting.poll_recv(receiver, context.waker()).map(Result::ok);
        self.has_ended = matches!(next, Poll::Ready(None));
        next
    }
}

impl<T> FusedStream for RecvStream<T> {
    fn is_terminated(&self) -> bool {
        self.has_ended
    }
}

impl<T> Drop for RecvStream<T> {
    fn drop(&mut self) {
        // SAFETY: this is the box that `into_stream` made, and it is not used again.
        let mut waiting =
            unsafe { Box::into_pin(Box::from_raw(self.waiting.cast::<Waiting<'_, T>>().as_ptr())) };
        waiting.as_mut().cancel_recv(&self.receiver);
    }
}

format_as_name!([T] RecvStream<T>, "RecvStream");
