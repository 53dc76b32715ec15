//! A channel whose every receiver gets every value, unless it falls too far behind.

use atomkit::channel::broadcast;
pub use tokio::sync::broadcast::error;

use self::error::{RecvError, SendError, TryRecvError};
use crate::blocking::assert_may_block;
use crate::forward::{converted, debug_as};

/// Creates a channel that keeps the latest `capacity` values, rounded up to a power of two. It panics
/// if `capacity` is 0, or more than `usize::MAX / 2`.
#[track_caller]
pub fn channel<T: Clone>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    pair(capacity)
}

#[track_caller]
fn pair<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    assert!(capacity > 0, "broadcast channel capacity cannot be zero");
    assert!(capacity <= usize::MAX / 2, "broadcast channel capacity exceeded `usize::MAX / 2`");
    let (sender, receiver) = broadcast::channel_unsync(capacity.next_power_of_two());
    (Sender(sender), Receiver(receiver))
}

/// A sending end of a broadcast channel.
pub struct Sender<T>(broadcast::Sender<T>);

impl<T> Sender<T> {
    /// Like [`channel`], but with no receiver yet.
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        pair(capacity).0
    }

    /// Sends `value`, and returns the number of receivers. With none, it hands the value back.
    #[inline]
    pub fn send(&self, value: T) -> Result<usize, SendError<T>> {
        self.0.send(value).map_err(|error| SendError(error.0))
    }

    /// Creates a receiver for the values that are sent from now on.
    pub fn subscribe(&self) -> Receiver<T> {
        Receiver(self.0.subscribe())
    }

    /// Creates a handle that does not keep the channel open.
    #[must_use]
    pub fn downgrade(&self) -> WeakSender<T> {
        WeakSender(self.0.downgrade())
    }

    /// Returns the number of kept values that some receiver has yet to get.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Returns whether every receiver has had every kept value.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns the number of receivers.
    pub fn receiver_count(&self) -> usize {
        self.0.receiver_count()
    }

    /// Returns whether both belong to one channel.
    pub fn same_channel(&self, other: &Self) -> bool {
        self.0.same_channel(&other.0)
    }

    /// Waits until there is no receiver.
    pub fn closed(&self) -> impl Future<Output = ()> {
        self.0.wait_disconnected_async()
    }

    /// Returns the number of senders.
    pub fn strong_count(&self) -> usize {
        self.0.sender_count()
    }

    /// Returns the number of weak senders.
    pub fn weak_count(&self) -> usize {
        self.0.weak_sender_count()
    }
}

/// A handle that does not keep its channel open.
pub struct WeakSender<T>(broadcast::WeakSender<T>);

impl<T> WeakSender<T> {
    /// Returns a new sender, unless every sender has been dropped.
    #[must_use]
    pub fn upgrade(&self) -> Option<Sender<T>> {
        self.0.upgrade().map(Sender)
    }

    /// Returns the number of senders.
    pub fn strong_count(&self) -> usize {
        self.0.sender_count()
    }

    /// Returns the number of weak senders.
    pub fn weak_count(&self) -> usize {
        self.0.weak_sender_count()
    }
}

/// A receiving end of a broadcast channel.
pub struct Receiver<T>(broadcast::Receiver<T>);

impl<T> Receiver<T> {
    /// Returns the number of values that it has not received, including any that it has missed.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Returns whether it has received every value.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns whether both belong to one channel.
    pub fn same_channel(&self, other: &Self) -> bool {
        self.0.same_channel(&other.0)
    }

    /// Returns the number of senders.
    pub fn sender_strong_count(&self) -> usize {
        self.0.sender_count()
    }

    /// Returns the number of weak senders.
    pub fn sender_weak_count(&self) -> usize {
        self.0.weak_sender_count()
    }

    /// Returns whether there is no sender.
    pub fn is_closed(&self) -> bool {
        self.0.is_disconnected()
    }
}

impl<T: Clone> Receiver<T> {
    /// Creates a receiver for the values that are sent from now on.
    pub fn resubscribe(&self) -> Self {
        Self(self.0.resubscribe())
    }

    /// Waits for the next value.
    #[inline]
    pub fn recv(&mut self) -> impl Future<Output = Result<T, RecvError>> {
        converted(self.0.recv_async(), |answer| answer.map_err(recv_error))
    }

    /// Receives the next value without waiting.
    #[inline]
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        self.0.try_recv().map_err(|error| match error {
            broadcast::TryRecvError::Empty => TryRecvError::Empty,
            broadcast::TryRecvError::Lagged(count) => TryRecvError::Lagged(count),
            broadcast::TryRecvError::Disconnected => TryRecvError::Closed,
        })
    }

    /// Blocks until the next value arrives.
    #[track_caller]
    pub fn blocking_recv(&mut self) -> Result<T, RecvError> {
        assert_may_block();
        self.0.recv().map_err(recv_error)
    }
}

#[inline]
fn recv_error(error: broadcast::RecvError) -> RecvError {
    match error {
        broadcast::RecvError::Lagged(count) => RecvError::Lagged(count),
        broadcast::RecvError::Disconnected => RecvError::Closed,
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Clone for WeakSender<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

debug_as! {
    Sender<T> => "broadcast::Sender",
    WeakSender<T> => "broadcast::WeakSender",
    Receiver<T> => "broadcast::Receiver",
}
