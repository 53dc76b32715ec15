//! Sending and receiving in a task.
//!
//! A future first tries as a thread would, and only builds its waiter if that fails.

use core::pin::Pin;
use core::task::{Context, Poll, ready};

use super::condition::Queued;
use super::flavor::Effort;
use super::parcel::{Parcel, ParcelRef};
use super::ticket::{Rank, Role, Side};
use super::waiting::Polled;
use super::{Channel, Receiver, Sender, Source, Typed};
use crate::channel::{RecvError, SendError};
use crate::formatting::format_as_name;
use crate::task::budget;
use crate::wait::Wait;
use crate::wait::alarm::Alarm;

pub const FINISHED: &str = "the future was polled after it had finished";

/// The future that [`Sender::send_async`] returns. It does not allocate.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let (sender, receiver) = atomkit::channel::bounded(1);
/// let sending: atomkit::channel::SendFuture<'_, u8> = sender.send_async(7);
/// assert!(receiver.is_empty());
/// sending.await.unwrap();
/// assert_eq!(receiver.try_recv(), Ok(7));
/// # }
/// ```
///
/// # Panics
///
/// Panics if it is polled again after it has finished.
///
/// # Cancel safety
///
/// See [`Sender::send_async`].
#[must_use = "futures do nothing until they are awaited"]
pub struct SendFuture<'a, T> {
    /// Declared first, so that it leaves the queue before the value is dropped.
    wait: Wait<Queued<&'a Channel>>,
    /// It belongs to the channel unless the wait is idle.
    parcel: Parcel<T>,
    channel: &'a Typed<T>,
    is_finished: bool,
}

// SAFETY: no method takes `&self` and reaches the value.
unsafe impl<T: Send> Sync for SendFuture<'_, T> {}

impl<'a, T> SendFuture<'a, T> {
    #[inline(always)]
    pub(super) fn new(sender: &'a Sender<T>, value: T) -> Self {
        let channel = &sender.channel;
        let wait = Wait::new(Queued { holder: &**channel, role: Role::Send });
        Self { wait, parcel: Parcel::of(value), channel, is_finished: false }
    }

    #[inline(always)]
    fn parts(self: Pin<&mut Self>) -> (Pin<&mut Wait<Queued<&'a Channel>>>, &Parcel<T>, &mut bool) {
        // SAFETY: nothing is moved. The parcel is only shared, as the channel may be using it.
        unsafe {
            let this = self.get_unchecked_mut();
            (Pin::new_unchecked(&mut this.wait), &this.parcel, &mut this.is_finished)
        }
    }

    /// Gives up, and returns the value unless it has been sent.
    pub(super) fn cancel(self: Pin<&mut Self>) -> Option<T> {
        let (wait, parcel, _) = self.parts();
        wait.abandon();
        parcel.take()
    }
}

impl<T> Future for SendFuture<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let channel = self.channel;
        let (wait, parcel, is_finished) = self.parts();
        assert!(!*is_finished, "{FINISHED}");
        budget::spend(context, |context| {
            if wait.is_idle()
                && parcel.is_full()
                && let Some(run) = channel.claim_room_quickly(Rank::Newcomer, 1, Effort::Brief)
            {
                // SAFETY: the run was claimed for sending, from a buffer of `T`s, and the parcel is full.
                unsafe { run.fill(0, parcel.take().unwrap_unchecked()) };
                channel.notify(Side::Receivers, 1);
                *is_finished = true;
                return Poll::Ready(Ok(()));
            }
            // SAFETY: the channel is one of `T`s. The parcel is pinned, and outlives the wait.
            _ = ready!(channel.poll_send(wait, &unsafe { parcel.lend() }, context.waker()));
            *is_finished = true;
            Poll::Ready(parcel.take().map_or(Ok(()), |value| Err(SendError(value))))
        })
    }
}

/// The future that [`Receiver::recv_async`] returns. It has no room for a value, and allocates
/// only when it waits for a timer.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let (sender, receiver) = atomkit::channel::unbounded();
/// let receiving: atomkit::channel::RecvFuture<'_, u8> = receiver.recv_async();
/// sender.send(7).unwrap();
/// assert_eq!(receiving.await, Ok(7));
/// # }
/// ```
///
/// # Cancel safety
///
/// See [`Receiver::recv_async`].
#[must_use = "futures do nothing until they are awaited"]
pub struct RecvFuture<'a, T> {
    receiver: &'a Receiver<T>,
    /// Made by the first poll that is not simple.
    wait: Option<Wait<Queued<&'a Channel>>>,
    alarm: Alarm,
    is_finished: bool,
}

impl<'a, T> RecvFuture<'a, T> {
    #[inline(always)]
    pub(super) fn new(receiver: &'a Receiver<T>) -> Self {
        Self { receiver, wait: None, alarm: Alarm::new(), is_finished: false }
    }
}

impl<T> Future for RecvFuture<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        // SAFETY: `wait` stays pinned, and the other fields never are.
        let (receiver, mut wait, alarm, is_finished) = unsafe {
            let Self { receiver, wait, alarm, is_finished } = self.get_unchecked_mut();
            (*receiver, Pin::new_unchecked(wait), alarm, is_finished)
        };
        let output = budget::spend(context, |context| {
            let Source::Channel(channel) = &receiver.source else {
                return receiver.source.poll_timer(alarm, context);
            };
            if wait.as_ref().get_ref().as_ref().is_none_or(Wait::is_idle)
                && let Some(value) = channel.recv_quickly(Rank::Newcomer, Effort::Brief)
            {
                return Poll::Ready(Ok(value));
            }
            if wait.is_none() {
                let new = Some(Wait::new(Queued { holder: &**channel, role: Role::Recv }));
                // SAFETY: nothing that is pinned is overwritten. An assignment would copy the whole wait.
                unsafe { core::ptr::write(wait.as_mut().get_unchecked_mut(), new) };
            }
            let wait = wait.as_pin_mut().expect("it was set above");
            channel
                .poll_recv_with(|channel, parcel| channel.poll_recv(wait, parcel, context.waker()))
        });
        *is_finished = output.is_ready();
        output
    }
}

impl<T> Typed<T> {
    /// Like [`recv_with`](Self::recv_with), for one poll.
    #[inline(always)]
    pub fn poll_recv_with(
        &self,
        poll: impl FnOnce(&Channel, &ParcelRef) -> Polled,
    ) -> Poll<Result<T, RecvError>> {
        let parcel = Parcel::empty();
        // SAFETY: the channel is one of `T`s, and the parcel outlives the call.
        poll(self, &unsafe { parcel.lend() }).map(|_| parcel.take().ok_or(RecvError))
    }
}

impl<T> Source<T> {
    /// Polls a source that is not a channel.
    #[inline]
    pub fn poll_timer(
        &self,
        alarm: &mut Alarm,
        context: &Context<'_>,
    ) -> Poll<Result<T, RecvError>> {
        let Self::Timer(timer) = self else { return Poll::Pending };
        timer.poll_recv(alarm, context.waker()).map(|due| timer.typed(Some(due)).ok_or(RecvError))
    }
}

/// It leaves the queue, and passes on a wake-up that it has not used.
impl<T> Drop for RecvFuture<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {}
}

#[cfg(feature = "futures")]
impl<T> futures_core::FusedFuture for SendFuture<'_, T> {
    fn is_terminated(&self) -> bool {
        self.is_finished
    }
}

#[cfg(feature = "futures")]
impl<T> futures_core::FusedFuture for RecvFuture<'_, T> {
    fn is_terminated(&self) -> bool {
        self.is_finished
    }
}

format_as_name!([T] SendFuture<'_, T>, "SendFuture");
format_as_name!([T] RecvFuture<'_, T>, "RecvFuture");
