//! Sending and receiving in a task.
//!
//! A future first tries as a thread would, and only builds its waiter if that fails.

use core::pin::Pin;
use core::task::{Context, Poll, Waker, ready};

use super::flavor::buffer::{Buffer, Refusal, Shortage};
use super::flavor::buffered::{Buffered, Room, Values, settled};
use super::flavor::rendezvous::{Exchange, Side};
use super::flavor::wait_list::{Rank, Registration, WaitList};
use super::shared::by_kind;
use super::{Channel, Receiver, Sender, Source};
use crate::channel::{RecvError, SendError};
use crate::formatting::format_as_name;
use crate::wait::alarm::Alarm;

/// What a task keeps between polls. Which variant it needs depends only on the kind of channel.
pub enum Waiting<'a, T> {
    Not,
    InList(Registration<'a>),
    AtRendezvous(Exchange<'a, T>),
    ForAlarm(Alarm),
}

impl<'a, T> Waiting<'a, T> {
    #[inline]
    fn registration(mut self: Pin<&mut Self>, list: &'a WaitList) -> Pin<&mut Registration<'a>> {
        if !matches!(*self, Self::InList(_)) {
            self.set(Self::InList(Registration::new(list)));
        }
        // SAFETY: a variant's field is pinned with it, and only ever replaced by `Pin::set`.
        unsafe {
            self.map_unchecked_mut(|this| {
                if let Self::InList(registration) = this { registration } else { unreachable!() }
            })
        }
    }

    #[inline]
    pub fn exchange(mut self: Pin<&mut Self>, side: &'a Side) -> Pin<&mut Exchange<'a, T>> {
        if !matches!(*self, Self::AtRendezvous(_)) {
            self.set(Self::AtRendezvous(Exchange::new(side)));
        }
        // SAFETY: as in `registration`.
        unsafe {
            self.map_unchecked_mut(|this| {
                if let Self::AtRendezvous(exchange) = this { exchange } else { unreachable!() }
            })
        }
    }

    fn alarm(mut self: Pin<&mut Self>) -> &mut Alarm {
        if !matches!(*self, Self::ForAlarm(_)) {
            self.set(Self::ForAlarm(Alarm::new()));
        }
        // SAFETY: only an alarm is exposed, which may be moved.
        if let Self::ForAlarm(alarm) = unsafe { self.get_unchecked_mut() } {
            alarm
        } else {
            unreachable!()
        }
    }

    /// Claims room for up to `limit` values.
    #[inline(always)]
    pub fn poll_room<B: Buffer>(
        mut self: Pin<&mut Self>,
        channel: &'a Buffered<B>,
        limit: usize,
        waker: &Waker,
    ) -> Poll<Room<B>> {
        if matches!(*self, Self::Not)
            && let Some(room) = settled(channel.room_for(Rank::Newcomer, limit), Refusal::Full)
        {
            return Poll::Ready(room);
        }
        let room =
            ready!(channel.poll_room(limit, self.as_mut().registration(&channel.senders), waker));
        self.set(Self::Not);
        Poll::Ready(room)
    }

    /// Claims one value.
    #[inline(always)]
    fn poll_value<B: Buffer>(
        mut self: Pin<&mut Self>,
        channel: &'a Buffered<B>,
        waker: &Waker,
    ) -> Poll<Values<B>> {
        if matches!(*self, Self::Not)
            && let Some(value) = settled(channel.values_for(Rank::Newcomer, 1), Shortage::Empty)
        {
            return Poll::Ready(value);
        }
        let value =
            ready!(channel.poll_value(self.as_mut().registration(&channel.receivers), waker));
        self.set(Self::Not);
        Poll::Ready(value)
    }

    /// Receives. It can be polled again for the next value, and needs [`cancel_recv`](Self::cancel_recv)
    /// before it is dropped. Every call must pass the same receiver.
    #[inline(always)]
    pub fn poll_recv(
        self: Pin<&mut Self>,
        receiver: &'a Receiver<T>,
        waker: &Waker,
    ) -> Poll<Result<T, RecvError>> {
        match &receiver.0 {
            Source::Channel(channel) => by_kind!(
                channel,
                |channel| {
                    let value = ready!(self.poll_value(channel, waker));
                    // SAFETY: the claim is this channel's, and for one value.
                    Poll::Ready(unsafe { channel.recv(value, |_| RecvError) })
                },
                |channel| channel
                    .poll_recv(self.exchange(&channel.receivers), waker)
                    .map(|value| value.ok_or(RecvError)),
            ),
            Source::Timer(timer) => timer.poll_recv(self.alarm(), waker).map(Ok),
            Source::Never => Poll::Pending,
        }
    }

    #[inline]
    pub fn cancel_recv(self: Pin<&mut Self>, receiver: &'a Receiver<T>) {
        if let (Self::AtRendezvous(_), Source::Channel(Channel::Rendezvous(channel))) =
            (&*self, &receiver.0)
        {
            channel.cancel_recv(self.exchange(&channel.receivers));
        }
    }
}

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
#[must_use = "futures do nothing until they are awaited"]
pub struct SendFuture<'a, T> {
    sender: &'a Sender<T>,
    value: Option<T>,
    waiting: Waiting<'a, T>,
}

// SAFETY: no method takes `&self` and reaches the value.
unsafe impl<T: Send> Sync for SendFuture<'_, T> {}

impl<'a, T> SendFuture<'a, T> {
    #[inline(always)]
    pub(super) fn new(sender: &'a Sender<T>, value: T) -> Self {
        Self { sender, value: Some(value), waiting: Waiting::Not }
    }
}

const FINISHED: &str = "the future was polled after it had finished";

impl<T> Future for SendFuture<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        // SAFETY: `waiting` stays pinned, and the other fields never are.
        let (sender, value, mut waiting) = unsafe {
            let Self { sender, value, waiting } = self.get_unchecked_mut();
            (*sender, value, Pin::new_unchecked(waiting))
        };
        by_kind!(
            &sender.0,
            |channel| {
                assert!(value.is_some(), "{FINISHED}");
                let room = ready!(waiting.poll_room(channel, 1, context.waker()));
                // SAFETY: the room is this channel's, and for one value. That is still there.
                Poll::Ready(unsafe {
                    channel.send(room, value.take().unwrap_unchecked(), |_, value| SendError(value))
                })
            },
            |channel| {
                if matches!(*waiting, Waiting::Not) {
                    let value = value.take().expect(FINISHED);
                    waiting.as_mut().exchange(&channel.senders).replace(Some(value));
                }
                let unsent = ready!(
                    channel.poll_send(waiting.as_mut().exchange(&channel.senders), context.waker())
                );
                waiting.set(Waiting::Not);
                Poll::Ready(unsent.map_or(Ok(()), |value| Err(SendError(value))))
            },
        )
    }
}

/// The future that [`Receiver::recv_async`] returns. It allocates only when it waits for a timer, or
/// is dropped after a rendezvous channel has handed it a value.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let (sender, receiver) = atomkit::channel::unbounded();
/// let receiving: atomkit::channel::RecvFuture<'_, u8> = receiver.recv_async();
/// sender.send(7).unwrap();
/// assert_eq!(receiving.await, Ok(7));
/// # }
/// ```
#[must_use = "futures do nothing until they are awaited"]
pub struct RecvFuture<'a, T> {
    receiver: &'a Receiver<T>,
    waiting: Waiting<'a, T>,
}

impl<'a, T> RecvFuture<'a, T> {
    #[inline(always)]
    pub(super) fn new(receiver: &'a Receiver<T>) -> Self {
        Self { receiver, waiting: Waiting::Not }
    }
}

impl<T> Future for RecvFuture<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let receiver = self.receiver;
        // SAFETY: `waiting` is pinned whenever the future is, and is never moved out of it.
        unsafe { self.map_unchecked_mut(|this| &mut this.waiting) }
            .poll_recv(receiver, context.waker())
    }
}

impl<T> Drop for RecvFuture<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the field is dropped where it is.
        unsafe { Pin::new_unchecked(&mut self.waiting) }.cancel_recv(self.receiver);
    }
}

format_as_name!([T] SendFuture<'_, T>, "SendFuture");
format_as_name!([T] RecvFuture<'_, T>, "RecvFuture");
