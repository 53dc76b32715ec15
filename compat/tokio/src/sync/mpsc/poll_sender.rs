//! tokio-util's `PollSender`.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_sink::Sink;

use super::Sender;
use crate::forward::debug_as;

/// The channel, or the [`PollSender`] itself, has been closed.
#[derive(Debug)]
pub struct PollSendError<T>(Option<T>);

impl<T> PollSendError<T> {
    /// Returns the value that was refused, if the call had one.
    pub fn into_inner(self) -> Option<T> {
        self.0
    }
}

impl<T> fmt::Display for PollSendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("channel closed")
    }
}

impl<T: fmt::Debug> std::error::Error for PollSendError<T> {}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Idle,
    Waiting,
    Reserved,
    /// It has been closed, and keeps its sender only to use the room that it has.
    LastReserved,
    /// It has been closed, or has found the channel closed.
    Ended,
}

/// A [`Sender`] for hand-written futures, and a `Sink`.
pub struct PollSender<T> {
    sender: Option<Sender<T>>,
    stage: Stage,
}

impl<T: Send> PollSender<T> {
    /// Wraps `sender`.
    pub fn new(sender: Sender<T>) -> Self {
        Self { sender: Some(sender), stage: Stage::Idle }
    }

    /// Polls for room for one value, and keeps it for [`send_item`](Self::send_item).
    pub fn poll_reserve(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), PollSendError<T>>> {
        if let (Stage::Idle | Stage::Waiting, Some(sender)) = (self.stage, &mut self.sender) {
            self.stage = Stage::Waiting;
            self.stage = ready!(sender.0.poll_ready(cx)).map_or(Stage::Ended, |()| Stage::Reserved);
        }
        Poll::Ready(if self.stage == Stage::Ended { Err(PollSendError(None)) } else { Ok(()) })
    }

    /// Sends `value` into the reserved room. It panics if there is none, unless it is closed.
    #[track_caller]
    pub fn send_item(&mut self, value: T) -> Result<(), PollSendError<T>> {
        match (self.stage, &mut self.sender) {
            (Stage::Idle | Stage::Waiting, _) => {
                panic!("`send_item` called without first calling `poll_reserve`")
            }
            (Stage::Ended, _) | (_, None) => Err(PollSendError(Some(value))),
            (Stage::Reserved | Stage::LastReserved, Some(sender)) => {
                // As with a permit, a value that nobody is left to receive is dropped.
                let _unwanted = sender.0.start_send(value);
                self.end_send();
                Ok(())
            }
        }
    }

    /// Returns whether it has been closed, or has found the channel closed.
    pub fn is_closed(&self) -> bool {
        matches!(self.stage, Stage::LastReserved | Stage::Ended)
    }

    /// Returns the sender, unless [`close`](Self::close) has been called.
    pub fn get_ref(&self) -> Option<&Sender<T>> {
        self.open_sender()
    }

    /// Gives up this sender. Room that is reserved already can still be used.
    pub fn close(&mut self) {
        match self.stage {
            Stage::Reserved | Stage::LastReserved => self.stage = Stage::LastReserved,
            _ => *self = Self::ENDED,
        }
    }

    /// Stops waiting for room, or gives it back. Returns whether there was either to do.
    pub fn abort_send(&mut self) -> bool {
        let was_sending = !matches!(self.stage, Stage::Idle | Stage::Ended);
        if was_sending {
            self.sender.iter_mut().for_each(|sender| sender.0.cancel_ready());
            self.end_send();
        }
        was_sending
    }
}

impl<T> PollSender<T> {
    const ENDED: Self = Self { sender: None, stage: Stage::Ended };

    fn open_sender(&self) -> Option<&Sender<T>> {
        self.sender.as_ref().filter(|_| self.stage != Stage::LastReserved)
    }

    fn end_send(&mut self) {
        match self.stage {
            Stage::LastReserved => *self = Self::ENDED,
            _ => self.stage = Stage::Idle,
        }
    }
}

/// The clone has no room reserved.
impl<T> Clone for PollSender<T> {
    fn clone(&self) -> Self {
        match self.open_sender() {
            Some(sender) => Self { sender: Some(sender.clone()), stage: Stage::Idle },
            None => Self::ENDED,
        }
    }
}

impl<T: Send> Sink<T> for PollSender<T> {
    type Error = PollSendError<T>;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.get_mut().poll_reserve(cx)
    }

    fn start_send(self: Pin<&mut Self>, item: T) -> Result<(), Self::Error> {
        self.get_mut().send_item(item)
    }

    /// A value is in the channel as soon as it is sent.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.get_mut().close();
        Poll::Ready(Ok(()))
    }
}

debug_as!(PollSender<T> => "PollSender { .. }");
