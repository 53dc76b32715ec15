//! Sending and receiving many values at a time.

use core::future::poll_fn;
use core::pin::{Pin, pin};
use core::task::{Context, Poll, ready};
use std::collections::VecDeque;
use std::vec::Vec;

use pin_project_lite::pin_project;

use super::flavor::Effort;
use super::shared::SMALL_CAPACITY;
use super::ticket::{Rank, Side};
use super::{Channel, Receiver, SendFuture, Sender};
use crate::backoff::{Backoff, spin_briefly};
use crate::channel::{RecvError, SendError};
use crate::task::budget;

/// The values that are still to be sent. Dropping it puts them back in the caller's vector.
struct Unsent<'a, T> {
    rest: VecDeque<T>,
    home: &'a mut Vec<T>,
}

impl<'a, T> Unsent<'a, T> {
    fn new(home: &'a mut Vec<T>) -> Self {
        Self { rest: core::mem::take(home).into(), home }
    }

    /// Sends for as long as that takes no waiting.
    #[inline]
    fn send_runs(&mut self, sender: &Sender<T>, effort: Effort) {
        let allowance = |limit| sender.channel.allowance(Side::Senders, Rank::Newcomer, limit);
        while let limit @ 1.. = allowance(self.rest.len())
            && sender.channel.send_run(&mut self.rest, limit, effort)
        {}
    }

    /// Spins until a run has been sent. A batch fills a buffer far sooner than single sends do, so their
    /// long first pause would leave the receivers idle. The rows of batches at capacity 1,024 need this.
    fn await_room_briefly(&mut self, sender: &Sender<T>) -> bool {
        let (left, channel) = (self.rest.len(), &sender.channel);
        let send =
            || (self.send_runs(sender, Effort::Patient), self.rest.len() < left).1.then_some(());
        let capacity = channel.capacity().filter(|&capacity| capacity > SMALL_CAPACITY && left > 0);
        capacity.and_then(|capacity| spin_briefly(Backoff::for_room(capacity / 8), send)).is_some()
    }

    fn refuse(&mut self, error: SendError<T>) -> SendError<()> {
        self.rest.push_front(error.0);
        SendError(())
    }
}

impl<T> Drop for Unsent<'_, T> {
    fn drop(&mut self) {
        *self.home = core::mem::take(&mut self.rest).into();
    }
}

pin_project! {
    /// The state of [`Sender::send_many_async`].
    struct SendingMany<'a, T> {
        sender: &'a Sender<T>,
        unsent: Unsent<'a, T>,
        // The value that found no room.
        #[pin]
        next: Option<SendFuture<'a, T>>,
    }

    impl<T> PinnedDrop for SendingMany<'_, T> {
        fn drop(this: Pin<&mut Self>) {
            let this = this.project();
            if let Some(value) = this.next.as_pin_mut().and_then(SendFuture::cancel) {
                this.unsent.rest.push_front(value);
            }
        }
    }
}

impl<T> SendingMany<'_, T> {
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<(), SendError<()>>> {
        let mut this = self.project();
        loop {
            if let Some(next) = this.next.as_mut().as_pin_mut() {
                let sent = ready!(next.poll(context));
                this.next.set(None);
                sent.map_err(|error| this.unsent.refuse(error))?;
            }
            let runs = |_: &mut Context<'_>| {
                this.unsent.send_runs(this.sender, Effort::Brief);
                Poll::Ready(())
            };
            ready!(budget::spend(context, runs));
            let Some(value) = this.unsent.rest.pop_front() else { return Poll::Ready(Ok(())) };
            this.next.set(Some(this.sender.send_async(value)));
        }
    }
}

impl<T> Sender<T> {
    /// Sends all of `values` in order, and blocks while the channel is full.
    ///
    /// If the channel is disconnected, it returns an error, and the unsent values stay in the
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
        loop {
            unsent.send_runs(self, Effort::Patient);
            if unsent.await_room_briefly(self) {
                continue;
            }
            let Some(value) = unsent.rest.pop_front() else { return Ok(()) };
            self.send(value).map_err(|error| unsent.refuse(error))?;
        }
    }

    /// Like [`send_many`](Self::send_many), but waits asynchronously instead of blocking.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped, the vector holds exactly the values that were not sent.
    pub async fn send_many_async(&self, values: &mut Vec<T>) -> Result<(), SendError<()>> {
        let mut sending =
            pin!(SendingMany { sender: self, unsent: Unsent::new(values), next: None });
        poll_fn(|context| sending.as_mut().poll(context)).await
    }
}

impl<T> Receiver<T> {
    /// Blocks until a value is available, and then appends up to `limit` available values to `values`.
    ///
    /// It returns how many it appended, or an error once the channel is empty and disconnected.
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

    /// Like [`recv_many`](Self::recv_many), but for a hand-written future or stream, as
    /// [`poll_recv`](Self::poll_recv) is.
    pub fn poll_recv_many(
        &mut self,
        context: &mut Context<'_>,
        values: &mut Vec<T>,
        limit: usize,
    ) -> Poll<Result<usize, RecvError>> {
        if limit == 0 {
            return Poll::Ready(Ok(0));
        }
        self.poll_recv(context).map_ok(|first| self.append_after(first, values, limit))
    }

    /// Appends `first`, and then those of the values that are there now which are not reserved.
    fn append_after(&self, first: T, values: &mut Vec<T>, limit: usize) -> usize {
        let before = values.len();
        values.push(first);
        match self.channel() {
            None => {}
            Some(channel) if matches!(**channel, Channel::Rendezvous(_)) => {
                let is_allowed = || channel.allowance(Side::Receivers, Rank::Newcomer, 1) > 0;
                values.extend(
                    (1..limit).map_while(|_| is_allowed().then(|| self.try_recv_weak().ok())?),
                );
            }
            Some(channel) => {
                let mut left = channel.batch_size(limit - 1);
                while left > 0
                    && let count @ 1.. = channel.recv_run(values, left)
                {
                    left -= count;
                }
            }
        }
        values.len() - before
    }
}
