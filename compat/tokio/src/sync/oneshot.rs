//! A channel for one value.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use atomkit::channel::{self, oneshot};
use atomkit::lock::Mutex;

use self::error::{RecvError, TryRecvError};
use crate::blocking::assert_may_block;
use crate::forward::debug_as;

/// The errors of a oneshot channel.
pub mod error {
    pub use tokio::sync::oneshot::error::TryRecvError;

    crate::forward::plain_error! {
        /// The sender was dropped without sending, or the channel was closed first.
        #[derive(Clone, PartialEq, Eq)]
        RecvError: "channel closed"
    }
}

const TERMINATED: &str = "called after complete";

/// Creates a channel for one value.
#[inline]
pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = channel::oneshot();
    (Sender(sender), Receiver(Mutex::new(Some(receiver))))
}

/// The sending end of a oneshot channel.
pub struct Sender<T>(oneshot::Sender<T>);

impl<T> Sender<T> {
    /// Sends the value, or hands it back if the channel is closed.
    #[inline]
    pub fn send(self, t: T) -> Result<(), T> {
        self.0.send(t).map_err(|error| error.0)
    }

    /// Waits until the receiver is closed or dropped.
    pub fn closed(&mut self) -> impl Future<Output = ()> {
        self.0.wait_disconnected_async()
    }

    /// Returns whether the receiver has been closed or dropped.
    pub fn is_closed(&self) -> bool {
        self.0.is_disconnected()
    }

    /// Like [`closed`](Self::closed), for a hand-written future.
    pub fn poll_closed(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        self.0.poll_disconnected(cx)
    }
}

/// The receiving end of a oneshot channel, and the future of its value.
// The mutex makes it `Sync`. Only the methods that take `&self` lock it.
pub struct Receiver<T>(Mutex<Option<oneshot::Receiver<T>>>);

impl<T> Receiver<T> {
    /// Makes a later send fail. A value that has been sent can still be received.
    pub fn close(&mut self) {
        self.0.get_mut().iter().for_each(oneshot::Receiver::close);
    }

    /// Returns whether the receiver has given its result, after which polling it panics.
    pub fn is_terminated(&self) -> bool {
        self.0.lock().is_none()
    }

    /// Returns `true` unless a value is there to receive.
    pub fn is_empty(&self) -> bool {
        self.0.lock().as_ref().is_none_or(oneshot::Receiver::is_empty)
    }

    /// Receives the value without waiting.
    #[inline]
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        let live = self.0.get_mut();
        let answer = live.as_ref().ok_or(TryRecvError::Closed)?.try_recv();
        if let Err(channel::TryRecvError::Empty) = answer {
            return Err(TryRecvError::Empty);
        }
        *live = None;
        answer.or(Err(TryRecvError::Closed))
    }

    /// Blocks until the value arrives.
    #[track_caller]
    pub fn blocking_recv(self) -> Result<T, RecvError> {
        assert_may_block();
        self.0.into_inner().expect(TERMINATED).recv().or(Err(RecvError(())))
    }
}

impl<T> Future for Receiver<T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let live = self.get_mut().0.get_mut();
        let answer = ready!(Pin::new(live.as_mut().expect(TERMINATED)).poll(cx));
        *live = None;
        Poll::Ready(answer.or(Err(RecvError(()))))
    }
}

debug_as!(Sender<T> => "Sender { .. }", Receiver<T> => "Receiver { .. }");
