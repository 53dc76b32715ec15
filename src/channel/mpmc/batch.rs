//! Sending and receiving many values at a time.

use core::future::poll_fn;
use core::pin::{Pin, pin};
use core::task::{Poll, Waker, ready};
use std::collections::VecDeque;
use std::vec::Vec;

use super::flavor::buffer::Buffer;
use super::flavor::buffered::{Buffered, Room};
use super::flavor::wait_list::Rank;
use super::future::Waiting;
use super::shared::by_kind;
use super::{Channel, Receiver, Sender, Source};
use crate::channel::{RecvError, SendError};
use crate::wait::Deadline;

/// The values that are still to be sent. Dropping it puts them back in the caller's vector.
struct Unsent<'a, T> {
    rest: VecDeque<T>,
    home: &'a mut Vec<T>,
}

impl<'a, T> Unsent<'a, T> {
    fn new(home: &'a mut Vec<T>) -> Self {
        Self { rest: core::mem::take(home).into(), home }
    }

    /// # Safety
    /// `room` must come from `channel`, with a limit of no more than what is left.
    #[inline]
    unsafe fn fill<B: Buffer<Value = T>>(
        &mut self,
        channel: &Buffered<B>,
        room: Room<B>,
    ) -> Result<(), SendError<()>> {
        let run = room.map_err(|_| SendError(()))?;
        for (index, value) in self.rest.drain(..run.len).enumerate() {
            // SAFETY: the run was claimed for sending, and each of its slots is filled once.
            unsafe { run.fill(index, value) };
        }
        channel.receivers.notify(run.len);
        Ok(())
    }

    fn refuse(&mut self, value: T) -> SendError<()> {
        self.rest.push_front(value);
        SendError(())
    }
}

impl<T> Drop for Unsent<'_, T> {
    fn drop(&mut self) {
        *self.home = core::mem::take(&mut self.rest).into();
    }
}

/// The state of [`Sender::send_many_async`].
struct SendingMany<'a, T> {
    channel: &'a Channel<T>,
    unsent: Unsent<'a, T>,
    waiting: Waiting<'a, T>,
}

impl<'a, T> SendingMany<'a, T> {
    fn parts(
        self: Pin<&mut Self>,
    ) -> (&'a Channel<T>, &mut Unsent<'a, T>, Pin<&mut Waiting<'a, T>>) {
        // SAFETY: `waiting` stays pinned, and the other fields never are.
        unsafe {
            let Self { channel, unsent, waiting } = self.get_unchecked_mut();
            (*channel, unsent, Pin::new_unchecked(waiting))
        }
    }

    fn poll(self: Pin<&mut Self>, waker: &Waker) -> Poll<Result<(), SendError<()>>> {
        let (channel, unsent, mut waiting) = self.parts();
        by_kind!(
            channel,
            |channel| while !unsent.rest.is_empty() {
                let room = ready!(waiting.as_mut().poll_room(channel, unsent.rest.len(), waker));
                // SAFETY: the room is this channel's, for no more than what is left.
                unsafe { unsent.fill(channel, room) }?;
            },
            |channel| loop {
                if matches!(*waiting, Waiting::Not) {
                    let Some(value) = unsent.rest.pop_front() else { break };
                    waiting.as_mut().exchange(&channel.senders).replace(Some(value));
                }
                let refused =
                    ready!(channel.poll_send(waiting.as_mut().exchange(&channel.senders), waker));
                waiting.set(Waiting::Not);
                refused.map_or(Ok(()), |value| Err(unsent.refuse(value)))?;
            },
        );
        Poll::Ready(Ok(()))
    }
}

impl<T> Drop for SendingMany<'_, T> {
    fn drop(&mut self) {
        // SAFETY: the value is dropped where it is.
        let (channel, unsent, waiting) = unsafe { Pin::new_unchecked(self) }.parts();
        if let Channel::Rendezvous(channel) = channel
            && let Some(value) = channel.cancel_send(waiting.exchange(&channel.senders))
        {
            unsent.refuse(value);
        }
    }
}

impl<T> Sender<T> {
    /// Sends all of `values` in order, and blocks while the channel is full.
    ///
    /// If every receiver has been dropped, it returns an error, and the unsent values stay in the
    /// vector.
    ///
    /// ```
    /// let (sender, receiver) = atomkit::channel::bounded(64);
    /// let mut outgoing = vec![1, 2, 3];
    /// sender.send_many(&mut outgoing).unwrap();
    /// assert!(outgoing.is_empty());
    ///
    /// let mut incoming = Vec::new();
    /// assert_eq!(receiver.recv_many(&mut incoming, 2), Ok(2));
    /// assert_eq!(incoming, [1, 2]);
    /// ```
    ///
    /// It claims a run of adjacent free slots with one atomic operation, and repeats that until all
    /// values are sent. Other senders' values can come between two runs. The vector keeps its
    /// capacity.
    pub fn send_many(&self, values: &mut Vec<T>) -> Result<(), SendError<()>> {
        let mut unsent = Unsent::new(values);
        by_kind!(
            &self.0,
            |channel| while !unsent.rest.is_empty() {
                let room = channel.room_by(unsent.rest.len(), || Deadline::NEVER);
                // SAFETY: the room is this channel's, for no more than what is left.
                unsafe { unsent.fill(channel, room) }?;
            },
            |channel| while let Some(value) = unsent.rest.pop_front() {
                channel
                    .send(value, Deadline::NEVER)
                    .map_err(|error| unsent.refuse(error.into_inner()))?;
            },
        );
        Ok(())
    }

    /// Like [`send_many`](Self::send_many), but waits asynchronously instead of blocking.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped, the vector holds exactly the values that were not sent.
    pub async fn send_many_async(&self, values: &mut Vec<T>) -> Result<(), SendError<()>> {
        let (unsent, waiting) = (Unsent::new(values), Waiting::Not);
        let mut sending = pin!(SendingMany { channel: &self.0, unsent, waiting });
        poll_fn(|context| sending.as_mut().poll(context.waker())).await
    }
}

/// Appends up to `limit` of the values that are there now.
fn append_runs<B: Buffer>(channel: &Buffered<B>, values: &mut Vec<B::Value>, limit: usize) {
    // Growing the vector can panic, so it must come before a claim.
    let queued = channel.buffer.values_claimed();
    let mut left = channel.receivers.unreserved(limit.min(queued), || queued);
    values.reserve(left);
    while left > 0
        && let Ok(run) = channel.values_for(Rank::Entitled, left)
    {
        left -= run.len;
        // SAFETY: the run is this channel's, and each of its values is taken once.
        unsafe {
            let guard = channel.recv_guard(run);
            values.extend((0..guard.run.len).map(|index| guard.run.take(index)));
        }
    }
}

impl<T> Receiver<T> {
    /// Blocks until a value is available, and then appends up to `limit` available values to `values`.
    ///
    /// It returns how many it appended, or an error once the channel is empty and every sender has
    /// been dropped.
    ///
    /// With a limit of 0 it returns 0 at once. [`Sender::send_many`] has an example.
    pub fn recv_many(&self, values: &mut Vec<T>, limit: usize) -> Result<usize, RecvError> {
        if limit == 0 {
            return Ok(0);
        }
        Ok(self.append_after(self.recv()?, values, limit))
    }

    /// Like [`recv_many`](Self::recv_many), but waits asynchronously instead of blocking.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses no value. It changes the vector only in the poll that completes it.
    pub async fn recv_many_async(
        &self,
        values: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, RecvError> {
        if limit == 0 {
            return Ok(0);
        }
        Ok(self.append_after(self.recv_async().await?, values, limit))
    }

    fn append_after(&self, first: T, values: &mut Vec<T>, limit: usize) -> usize {
        let before = values.len();
        values.push(first);
        if let Source::Channel(channel) = &self.0 {
            by_kind!(channel, |channel| append_runs(channel, values, limit - 1), |channel| values
                .extend((1..limit).map_while(|_| channel.try_recv_weak().ok())),);
        }
        values.len() - before
    }
}
