//! Using a channel from a hand-written future, stream or sink.

use core::panic::{RefUnwindSafe, UnwindSafe};
use core::task::{Context, Poll, ready};
use std::boxed::Box;

use super::condition::{Disconnection, Queued};
use super::flavor::Effort;
use super::ticket::{Rank, Role};
use super::{Channel, Receiver, Sender, Source};
use crate::channel::{RecvError, SendError, TrySendError};
use crate::task::budget;
use crate::wait::alarm::Alarm;
use crate::wait::{OwnedWait, Until};

pub struct ReceiverPolls {
    wait: OwnedWait<Queued<Channel>>,
    alarm: Alarm,
}

impl Default for ReceiverPolls {
    fn default() -> Self {
        Self { wait: OwnedWait::new(), alarm: Alarm::new() }
    }
}

impl<T> Receiver<T> {
    /// Receives a value if there is one, and otherwise has the context's waker woken when there may be.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let (sender, mut receiver) = atomkit::channel::bounded(8);
    /// std::thread::spawn(move || sender.send(7));
    /// assert_eq!(std::future::poll_fn(|context| receiver.poll_recv(context)).await, Ok(7));
    /// # }
    /// ```
    ///
    /// Only the waker of the latest call is woken. The receiver allocates the first time that it has to
    /// wait, and all its other methods go on working.
    ///
    /// # Cancel safety
    ///
    /// You can stop polling at any time. No value is lost, and no other receiver is held up. At capacity
    /// 0 one send may still succeed, whose value the channel keeps for the next receive.
    #[inline]
    pub fn poll_recv(&mut self, context: &mut Context<'_>) -> Poll<Result<T, RecvError>> {
        let Self { source, polls } = self;
        budget::spend(context, |context| {
            let Source::Channel(channel) = &*source else {
                return source.poll_timer(&mut polls.get_or_insert_default().alarm, context);
            };
            if polls.as_ref().is_none_or(|polls| polls.wait.is_idle())
                && let Some(value) = channel.recv_quickly(Rank::Newcomer, Effort::Brief)
            {
                return Poll::Ready(Ok(value));
            }
            channel.poll_recv_with(|channel, parcel| {
                let condition = || Queued { holder: channel.clone(), role: Role::Recv };
                let wait = polls.get_or_insert_default().wait.get(condition);
                channel.poll_recv_owned(wait, parcel, context.waker())
            })
        })
    }
}

pub struct SenderPolls {
    channel: Channel,
    room: OwnedWait<Queued<Channel>>,
    has_permit: bool,
    disconnection: OwnedWait<Disconnection<Channel>>,
}

// A panic leaves the channel working.
impl UnwindSafe for SenderPolls {}
impl RefUnwindSafe for SenderPolls {}

impl SenderPolls {
    fn of<'a>(polls: &'a mut Option<Box<Self>>, channel: &Channel) -> &'a mut Self {
        polls.get_or_insert_with(|| {
            let (room, disconnection) = (OwnedWait::new(), OwnedWait::new());
            Box::new(Self { channel: channel.clone(), room, has_permit: false, disconnection })
        })
    }

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), SendError<()>>> {
        if !self.has_permit {
            let condition = || Queued { holder: self.channel.clone(), role: Role::Reserve(1) };
            let (channel, wait) = (&self.channel, self.room.get(condition));
            let poll =
                |context: &mut Context<'_>| channel.poll_reserve_owned(wait, context.waker());
            ready!(budget::spend(context, poll)).or(Err(SendError(())))?;
            self.has_permit = true;
        }
        Poll::Ready(Ok(()))
    }

    fn cancel_ready(&mut self) {
        self.room.abandon();
        if core::mem::take(&mut self.has_permit) {
            // SAFETY: the flag stood for a permit of this channel.
            unsafe { self.channel.forgo(1) };
        }
    }
}

impl Drop for SenderPolls {
    fn drop(&mut self) {
        self.cancel_ready();
    }
}

impl<T> Sender<T> {
    /// Reserves room for one value, or has the context's waker woken when there may be some.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let (mut sender, receiver) = atomkit::channel::bounded(1);
    /// std::future::poll_fn(|context| sender.poll_ready(context)).await.unwrap();
    /// assert!(receiver.is_full());
    /// sender.start_send(7).unwrap();
    /// assert_eq!(receiver.recv(), Ok(7));
    /// # }
    /// ```
    ///
    /// This sender then holds a [`Permit`](super::Permit), until [`start_send`](Self::start_send),
    /// [`cancel_ready`](Self::cancel_ready) or its drop. Calling this again takes no more room, and a
    /// clone does not share the permit. It fails if the channel is disconnected first.
    ///
    /// # Cancel safety
    ///
    /// You can stop polling at any time. Until it has returned `Ready`, it holds up no other sender.
    pub fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), SendError<()>>> {
        SenderPolls::of(&mut self.polls, &self.channel).poll_ready(context)
    }

    /// Sends `value` into the room that [`poll_ready`](Self::poll_ready) reserved. That fails only if every
    /// receiver has been dropped. Without such room, it is [`try_send`](Self::try_send).
    pub fn start_send(&mut self, value: T) -> Result<(), TrySendError<T>> {
        if !self.polls.as_mut().is_some_and(|polls| core::mem::take(&mut polls.has_permit)) {
            return self.try_send(value);
        }
        // SAFETY: the flag stood for a permit of this channel.
        unsafe { self.channel.send_reserved(value) }.map_err(TrySendError::Disconnected)
    }

    /// Stops waiting for room, and gives back any that [`poll_ready`](Self::poll_ready) has reserved.
    pub fn cancel_ready(&mut self) {
        self.polls.iter_mut().for_each(|polls| polls.cancel_ready());
    }

    /// Like [`wait_disconnected`](Self::wait_disconnected), for a hand-written future. Only the waker of
    /// the latest call is woken.
    #[doc(alias = "poll_closed")]
    pub fn poll_disconnected(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let polls = SenderPolls::of(&mut self.polls, &self.channel);
        Disconnection(polls.channel.clone()).poll_owned(&mut polls.disconnection, context)
    }
}
